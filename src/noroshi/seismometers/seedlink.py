"""One connection to a SeedLink server, for all the stations that it carries."""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import Sequence

import pymseed
from seedlink_client import AsyncSeedLink, SeedLinkError

from noroshi.backoff import Backoff
from noroshi.health import Health, Level
from noroshi.seismometers import limits
from noroshi.seismometers.model import Packet
from noroshi.seismometers.settings import SeedLinkSource
from noroshi.seismometers.station import Station
from noroshi.settings import HostPort
from noroshi.shaking.formats.miniseed import block_of
from noroshi.shaking.waveform import component_of_channel
from noroshi.wording.seismometers import SeismometersText
from noroshi.wording.text import NO_TEXT, quoted

log = logging.getLogger(__name__)

_PACKETS_BETWEEN_YIELDS = 64


class SeedLinkFeed:
    def __init__(self, server: HostPort, stations: Sequence[Station]) -> None:
        self._server = server
        self._stations: dict[str, list[tuple[SeedLinkSource, Station]]] = defaultdict(list)
        for station in stations:
            if isinstance(source := station.settings.source, SeedLinkSource):
                self._stations[f"{source.network}_{source.station}"].append((source, station))
        self._locations: dict[Station, str] = {}
        self._problem = SeismometersText.NOT_CONNECTED()

    async def run(self) -> None:
        # The client outlives its connections: it holds the sequence numbers to resume from.
        client = AsyncSeedLink(
            self._server.host,
            self._server.port,
            timeout=limits.HANDSHAKE_S,
            keepalive=limits.IDLE_S / 3,
            clientname="Noroshi",
        )
        for code, members in self._stations.items():
            selectors = {f"{source.location or ''}{source.channels}?" for source, _ in members}
            client.add_stream(code, sorted(selectors))
        backoff, failures = Backoff(0.25, limits.RETRY_S), 1
        while True:
            began = time.monotonic()
            try:
                await self._receive(client)
                problem = SeismometersText.STREAM_ENDED()
            except (SeedLinkError, pymseed.PymseedError, OSError, ValueError) as error:
                problem = quoted(error) or SeismometersText.NO_DATA(seconds=limits.IDLE_S)
            finally:
                await client.close()
            if problem != self._problem:
                log.warning("SeedLink %s: %s", self._server, problem)
            self._problem = problem
            lasted = time.monotonic() - began > limits.RETRY_S
            failures = 1 if lasted else failures + 1
            await asyncio.sleep(backoff.after(failures))

    def health(self) -> Health:
        level: Level = "down" if self._problem else "ok"
        return Health("seismic link", f"SeedLink {self._server}", level, self._problem)

    async def _receive(self, client: AsyncSeedLink) -> None:
        await client.connect()
        await client.negotiate()
        self._problem = NO_TEXT
        loop, received = asyncio.get_running_loop(), 0
        renewed = loop.time()
        # The client's own idle time-out does not cover a server that stalls inside a packet.
        async with asyncio.timeout(limits.IDLE_S) as deadline:
            async for packet in client.collect(reconnect=False):
                # Not for every packet: a new timer costs a twentieth of a packet's whole work.
                if (now := loop.time()) - renewed > limits.IDLE_S / 100:
                    renewed = now
                    deadline.reschedule(now + limits.IDLE_S)
                self.deliver(packet.station_id, packet.payload, time.time())
                received += 1
                if received % _PACKETS_BETWEEN_YIELDS == 0:
                    await asyncio.sleep(0)  # a backlog can be read without ever waiting

    def deliver(self, code: str, payload: bytes, now: float) -> None:
        """Hand one miniSEED record of station NET_STA to whoever wants it."""
        members = self._stations.get(code, [])
        try:
            block = block_of(pymseed.MS3Record.parse(payload, unpack_data=True))
        except (pymseed.PymseedError, ValueError) as error:
            for _, station in members:
                station.refuse(SeismometersText.DAMAGED(cause=error))
            return
        if block is None or (component := component_of_channel(block.channel)) is None:
            return
        for source, station in members:
            if block.channel[:2] != source.channels or source.location not in (
                None,
                block.location,
            ):
                continue
            # Two sensors of one station, such as surface and borehole, must never be mixed.
            if self._locations.setdefault(station, block.location) == block.location:
                station.add(Packet(component, block.start, block.rate_hz, block.samples), now)
            else:
                station.refuse(SeismometersText.SECOND_LOCATION(location=block.location))
