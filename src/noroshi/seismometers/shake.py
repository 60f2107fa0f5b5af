"""Raspberry Shake's datacast: UDP text such as `{'ENZ', 1700000000.120, 3812, 3809, ...}`.

A datagram names no station and no sampling rate. The first follows from the port and the sender,
the second from the time between datagrams.
"""

import asyncio
import re
import socket
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from ipaddress import ip_address
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from noroshi.errors import InputError
from noroshi.health import Health
from noroshi.seismometers import limits
from noroshi.seismometers.model import Packet
from noroshi.seismometers.settings import ShakeSource
from noroshi.seismometers.station import Station
from noroshi.settings import HostPort
from noroshi.shaking.waveform import component_of_channel
from noroshi.wording.seismometers import SeismometersText
from noroshi.wording.text import NO_TEXT

_DATAGRAM = re.compile(
    rb"\s*\{\s*['\"](\w{3})['\"]\s*,\s*(\d{1,11}(?:\.\d*)?)\s*,([-\d, ]+)\}[\s\0]*"
)
# Time stamps have only milliseconds, so a rate this near a usual one is that one.
_USUAL_RATES_HZ = (20, 25, 40, 50, 62.5, 80, 100, 125, 200, 250, 400, 500, 1000)
_NEAR = 0.03
# Intervals that must agree to set the rate, and to change it: losses also stretch an interval.
_TO_SET, _TO_CHANGE = 3, 12
_RECEIVE_BUFFER_BYTES = 4 * 2**20


class Datagram(NamedTuple):
    channel: str
    start: float
    counts: NDArray[np.int64]


def parse_datagram(data: bytes) -> Datagram:
    if len(data) <= limits.DATAGRAM_BYTES and (match := _DATAGRAM.fullmatch(data)):
        with suppress(ValueError):
            counts = np.fromstring(match[3], dtype=np.int64, sep=",")
            return Datagram(match[1].decode(), float(match[2]), counts)
    raise InputError(SeismometersText.NOT_A_DATAGRAM(start=repr(data[:30])))


class ShakeDecoder:
    """Turns one Shake's datagrams into its station's packets."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._channels = station.settings.source.channels
        self._previous: dict[int, Datagram] = {}
        self._unrated: deque[tuple[int, Datagram]] = deque(maxlen=10 * _TO_CHANGE)
        self._rate_hz = self._candidate_hz = 0.0
        self._agreeing = 0

    def receive(self, data: bytes, now: float) -> None:
        try:
            datagram = parse_datagram(data)
        except InputError as error:
            self._station.refuse(error.text)
            return
        component = component_of_channel(datagram.channel)
        if component is None or not datagram.channel.startswith(self._channels):
            if not self._previous:
                self._station.refuse(
                    SeismometersText.OTHER_CHANNEL(channel=datagram.channel, prefix=self._channels)
                )
            return
        previous = self._previous.get(component)
        self._previous[component] = datagram
        if previous and datagram.start > previous.start:
            self._consider(len(previous.counts) / (datagram.start - previous.start))
        self._unrated.append((component, datagram))
        while self._rate_hz and self._unrated:
            component, datagram = self._unrated.popleft()
            packet = Packet(component, datagram.start, self._rate_hz, datagram.counts)
            self._station.add(packet, now)

    def _consider(self, rate_hz: float) -> None:
        if abs(rate_hz - self._candidate_hz) > _NEAR * self._candidate_hz:
            usual = (rate for rate in _USUAL_RATES_HZ if abs(rate_hz - rate) <= _NEAR * rate)
            self._candidate_hz, self._agreeing = next(usual, round(rate_hz)), 0
        self._agreeing += 1
        if self._agreeing >= (_TO_CHANGE if self._rate_hz else _TO_SET):
            self._rate_hz = float(self._candidate_hz)


class ShakeListener(asyncio.DatagramProtocol):
    """One UDP port, and the stations that send to it."""

    def __init__(self, address: HostPort, stations: Sequence[Station]) -> None:
        self._address = address
        self._decoders = {
            str(source.sender or ""): ShakeDecoder(station)
            for station in stations
            if isinstance(source := station.settings.source, ShakeSource)
        }
        self._problem = SeismometersText.NOT_LISTENING()
        self._refused, self._last_refused_host = 0, ""
        self.tried = asyncio.Event()

    async def run(self) -> None:
        loop = asyncio.get_running_loop()
        while True:
            try:
                transport, _ = await loop.create_datagram_endpoint(
                    lambda: self, local_addr=(self._address.host, self._address.port)
                )
                break
            except OSError as error:
                self._problem = SeismometersText.CANNOT_LISTEN(cause=error.strerror or error)
                self.tried.set()
                await asyncio.sleep(limits.RETRY_S)
        try:
            # Datagrams queue here while every station's intensity is being worked out.
            with suppress(OSError):
                transport.get_extra_info("socket").setsockopt(
                    socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER_BYTES
                )
            self._problem = NO_TEXT
            self.tried.set()
            await loop.create_future()
        finally:
            transport.close()

    def datagram_received(self, data: bytes, addr: tuple[str | Any, int]) -> None:
        host = addr[0]
        if host.startswith("::ffff:"):
            host = str(getattr(ip_address(host), "ipv4_mapped", host))
        if decoder := self._decoders.get(host) or self._decoders.get(""):
            decoder.receive(data, time.time())
        else:
            self._refused += 1
            self._last_refused_host = host

    def health(self) -> Health:
        name = f"Raspberry Shake port {self._address}"
        if self._problem:
            return Health("seismic link", name, "down", self._problem)
        refused = SeismometersText.REFUSED_DATAGRAMS(
            count=self._refused, host=self._last_refused_host
        )
        return Health("seismic link", name, "ok", refused if self._refused else NO_TEXT)
