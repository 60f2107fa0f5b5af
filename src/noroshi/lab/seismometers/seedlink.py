"""A SeedLink 3.1 server, with as much of the protocol as real-time clients use."""

import asyncio
import re
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

import pymseed

from noroshi.errors import NoroshiError
from noroshi.lab.seismometers.motion import ORIENTATIONS
from noroshi.seismometers.model import Packet
from noroshi.settings import HostPort
from noroshi.wording.lab import LabText

_SOFTWARE = "SeedLink v3.1 (Noroshi lab) :: SLPROTO:3.1"
_ORGANISATION = "Noroshi lab"
_RECORD_BYTES = 512
_SEQUENCES = 1 << 24
_BACKLOG_RECORDS = 20_000
_CLIENTS = 64
_COMMANDS = 30_000
_HANDSHAKE_S = 60.0
_FLUSH_S = 10.0
_UNSENT_BYTES = 32 * 2**20
_OK, _ERROR = b"OK\r\n", b"ERROR\r\n"


def miniseed_records(packet: Packet, network: str, station: str) -> list[bytes]:
    record = pymseed.MS3Record(reclen=_RECORD_BYTES, encoding=pymseed.DataEncoding.STEIM1)
    record.formatversion = 2
    record.sourceid = f"FDSN:{network}_{station}__H_N_{ORIENTATIONS[packet.component]}"
    record.samprate, record.starttime = packet.rate_hz, round(packet.start * 1e4) * 100_000
    return list(record.generate(packet.counts, "i"))


@dataclass(slots=True)
class _Request:
    selectors: list[str] = field(default_factory=list)
    sequence: int | None = None  # where to resume

    def wants(self, channel: str) -> bool:
        return not self.selectors or any(fnmatchcase(channel, s) for s in self.selectors)


class SeedLinkServer:
    def __init__(self, network: str = "XX", stations: Sequence[str] = ("LAB",)) -> None:
        self._network, self._stations = network, stations
        self._backlog: deque[tuple[int, str, str, bytes]] = deque(maxlen=_BACKLOG_RECORDS)
        self._sequence = 0
        self._connections: set[asyncio.StreamWriter] = set()
        self._streaming: dict[asyncio.StreamWriter, dict[str, _Request]] = {}
        self.subscribed = asyncio.Event()

    async def start(self, address: HostPort) -> HostPort:
        try:
            self._server = await asyncio.start_server(self._serve, address.host, address.port)
        except OSError as error:
            raise NoroshiError(
                LabText.CANNOT_LISTEN(address=address, cause=error.strerror or error)
            ) from None
        return HostPort(address.host, self._server.sockets[0].getsockname()[1])

    async def close(self) -> None:
        self._server.close()
        self.hang_up()
        deadline = time.monotonic() + _FLUSH_S
        while self._connections:
            if time.monotonic() > deadline:
                for writer in self._connections:
                    writer.transport.abort()
            await asyncio.sleep(0.01)

    def hang_up(self) -> None:
        """Drop every client, as a broken link would."""
        self._streaming.clear()
        self.subscribed.clear()
        for writer in self._connections:
            writer.close()

    def publish(self, station: str, packet: Packet) -> None:
        channel = f"HN{ORIENTATIONS[packet.component]}"
        for record in miniseed_records(packet, self._network, station):
            self._sequence = (self._sequence + 1) % _SEQUENCES
            frame = b"SL%06X" % self._sequence + record
            self._backlog.append((self._sequence, station, channel, frame))
            for writer, requests in self._streaming.items():
                if writer.transport.get_write_buffer_size() > _UNSENT_BYTES:
                    writer.transport.abort()
                request = requests.get(station)
                if request and request.wants(channel) and not writer.is_closing():
                    writer.write(frame)

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._connections.add(writer)
        try:
            with suppress(
                OSError, ValueError, asyncio.IncompleteReadError, asyncio.LimitOverrunError
            ):
                if len(self._connections) <= _CLIENTS:
                    await self._converse(reader, writer)
        finally:
            self._connections.discard(writer)
            self._streaming.pop(writer, None)
            writer.close()

    async def _converse(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        requests: dict[str, _Request] = {}
        request = _Request()
        for _ in range(_COMMANDS):
            async with asyncio.timeout(None if writer in self._streaming else _HANDSHAKE_S):
                line = await reader.readuntil(b"\r")
            match line.decode("ascii").upper().split():
                case ["BYE"]:
                    return
                case ["INFO", *_]:
                    writer.write(self._info())
                case _ if writer in self._streaming:
                    pass
                case ["HELLO"]:
                    writer.write(f"{_SOFTWARE}\r\n{_ORGANISATION}\r\n".encode())
                case ["STATION", station, *network] if station in self._stations and network in (
                    [],
                    [self._network],
                ):
                    request = requests[station] = _Request()
                    writer.write(_OK)
                case ["SELECT", selector] if found := re.fullmatch(
                    r"(?:\?\?|--)?([A-Z0-9?]{3})(?:\.[D?])?", selector
                ):
                    request.selectors.append(found[1])
                    writer.write(_OK)
                case ["DATA", *resume]:
                    request.sequence = int(resume[0], 16) if resume else None
                    if requests:
                        writer.write(_OK)
                    else:  # uni-station mode, which has neither an answer nor END
                        self._stream(writer, dict.fromkeys(self._stations, request))
                case ["END"]:
                    self._stream(writer, requests)
                case _:
                    writer.write(_ERROR)

    def _stream(self, writer: asyncio.StreamWriter, requests: dict[str, _Request]) -> None:
        for sequence, station, channel, frame in self._backlog:
            request = requests.get(station)
            if request is None or request.sequence is None or not request.wants(channel):
                continue
            if (sequence - request.sequence) % _SEQUENCES < _BACKLOG_RECORDS:
                writer.write(frame)
        self._streaming[writer] = requests
        self.subscribed.set()

    def _info(self) -> bytes:
        """The answer to INFO ID, which clients send to keep the link alive."""
        record = pymseed.MS3Record(reclen=_RECORD_BYTES, encoding=pymseed.DataEncoding.TEXT)
        record.formatversion, record.sourceid = 2, "FDSN:SL_INFO__I_N_F"
        record.starttime = int(time.time()) * 10**9
        xml = f'<seedlink software="{_SOFTWARE}" organization="{_ORGANISATION}"/>'
        return b"SLINFO  " + b"".join(record.generate(xml, "t"))
