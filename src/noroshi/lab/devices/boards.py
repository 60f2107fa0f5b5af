"""Emulated towers and relay boards that speak the real bytes and record what they were told.

They share no code with the drivers, so that each checks the other.

    async with Tower() as tower:            # on a loopback port: tower.address
    async with LcusBoard() as board:        # on a pseudo-terminal: board.port
"""

import asyncio
import os
import struct
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Literal, NamedTuple, Self

from noroshi.settings import LOOPBACK, HostPort

Fault = Literal["hang", "refuse"]


class ContactChange(NamedTuple):
    at: float
    channel: int
    level: int


class Device(ABC):
    """Set `fault` to make it ignore or refuse requests. `stop` and `start` keep its state."""

    def __init__(self, on_change: Callable[[ContactChange], None] | None = None) -> None:
        self.levels: dict[int, int] = {}
        self.changes: list[ContactChange] = []
        self.requests: list[bytes] = []
        self.fault: Fault | None = None
        self.on_change = on_change

    @property
    def active(self) -> set[int]:
        return {channel for channel, level in self.levels.copy().items() if level}

    def closings(self, channel: int) -> int:
        return sum(change.channel == channel and change.level > 0 for change in self.changes)

    def set(self, channel: int, level: int) -> None:
        if self.levels.get(channel, 0) != level:
            self.levels[channel] = level
            self.changes.append(ContactChange(time.time(), channel, level))
            if self.on_change:
                self.on_change(self.changes[-1])

    def lose_power(self) -> None:
        for channel in self.active:
            self.set(channel, 0)

    @abstractmethod
    def frame_size(self, data: bytes) -> int:
        """The length of the request that `data` begins with, or more than it has."""

    @abstractmethod
    def answer(self, request: bytes) -> bytes: ...

    def feed(self, buffer: bytearray) -> bytes:
        replies = b""
        while buffer and (size := self.frame_size(bytes(buffer))) <= len(buffer):
            self.requests.append(bytes(buffer[:size]))
            del buffer[:size]
            if self.fault != "hang":
                replies += self.answer(self.requests[-1])
        return replies

    @abstractmethod
    async def start(self) -> None: ...

    @abstractmethod
    async def stop(self) -> None: ...

    async def __aenter__(self) -> Self:
        await self.start()
        return self

    async def __aexit__(self, *error: object) -> None:
        await self.stop()


class NetworkDevice(Device):
    def __init__(
        self,
        address: HostPort | None = None,
        on_change: Callable[[ContactChange], None] | None = None,
    ) -> None:
        super().__init__(on_change)
        self.address = address or HostPort(LOOPBACK, 0)
        self.connections: set[asyncio.StreamWriter] = set()
        self._server: asyncio.Server | None = None

    async def start(self) -> None:
        self._server = await asyncio.start_server(self._serve, *self.address)
        self.address = HostPort(self.address.host, self._server.sockets[0].getsockname()[1])

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self.connections.add(writer)
        buffer = bytearray()
        try:
            while (chunk := await reader.read(1024)) and not writer.is_closing():
                buffer += chunk
                writer.write(self.feed(buffer))
        except (ConnectionError, asyncio.CancelledError):
            pass
        finally:
            self.connections.discard(writer)
            writer.close()

    async def stop(self) -> None:
        if self._server:
            self._server.close()
        for writer in list(self.connections):
            writer.transport.abort()
        await asyncio.sleep(0)


class SerialDevice(Device):
    """On a pseudo-terminal, so POSIX only."""

    port = ""

    async def start(self) -> None:
        import tty

        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        self.port = os.ttyname(self._theirs)
        asyncio.get_running_loop().add_reader(self._ours, self._read, bytearray())

    def _read(self, buffer: bytearray) -> None:
        buffer += os.read(self._ours, 1024)
        os.write(self._ours, self.feed(buffer))

    async def stop(self) -> None:
        if self.port:
            self.port = ""
            asyncio.get_running_loop().remove_reader(self._ours)
            os.close(self._ours)
            os.close(self._theirs)


class Tower(NetworkDevice):
    """A Patlite tower, by PNS or PHN. Channels 0-4 are red to white, and 5 is the buzzer."""

    def frame_size(self, data: bytes) -> int:
        if data[:1] in b"AX":
            return 6 + int.from_bytes(data[4:6])
        return 2 if data[:1] == b"W" else 1

    def answer(self, request: bytes) -> bytes:
        if request[:2] in (b"AB", b"XX"):
            return b"\x15" if self.fault else self._pns(request[2:3], request[6:])
        if self.fault or request[:1] not in b"WR":
            return b"NAK"
        if request == b"R":
            bits = [(level, n) for n, level in self.levels.items() if level and n in (0, 1, 2, 5)]
            state = sum(4 << lv if n == 5 else (1 if lv == 1 else 32) << n for lv, n in bits)
            return b"R" + bytes([state & 0xFF])
        for lamp in range(3):
            self.set(lamp, 2 if request[1] & 32 << lamp else request[1] >> lamp & 1)
        self.set(5, request[1] >> 3 & 3)
        return b"ACK"

    def _pns(self, command: bytes, data: bytes) -> bytes:
        if command == b"G":
            return bytes(self.levels.get(channel, 0) for channel in range(6))
        if command == b"C":
            self.lose_power()
        elif command == b"S" and len(data) == 6:
            for channel, level in enumerate(data):
                if level != 9:
                    self.set(channel, level)
        else:
            return b"\x15"
        return b"\x06"


class _Coils(Device):
    """Eight coils, with Waveshare's timed pulse."""

    coils = 8

    def execute(self, pdu: bytes) -> bytes:
        function, code = pdu[0] if pdu else 0, 1
        if self.fault:
            code = 4
        elif function in (1, 5) and len(pdu) == 5:
            address, value = struct.unpack(">HH", pdu[1:])
            if function == 1 and 0 < value <= 8 and address + value <= self.coils:
                bits = sum(self.levels.get(address + n, 0) << n for n in range(value))
                return bytes([1, 1, bits])
            if function == 5 and address < self.coils and value in (0, 0xFF00):
                self.set(address, int(value > 0))
                return pdu
            if function == 5 and 0 <= (coil := address - 0x200) < self.coils:
                self.set(coil, 1)
                asyncio.get_running_loop().call_later(value / 10, self.set, coil, 0)
                return pdu
            code = 2
        return bytes([function | 0x80, code])


class ModbusTcpBoard(_Coils, NetworkDevice):
    def frame_size(self, data: bytes) -> int:
        return 6 + int.from_bytes(data[4:6])

    def answer(self, request: bytes) -> bytes:
        reply = request[6:7] + self.execute(request[7:])
        return request[:4] + len(reply).to_bytes(2) + reply


class _RtuCoils(_Coils):
    unit = 1

    def frame_size(self, data: bytes) -> int:
        return 8

    def answer(self, request: bytes) -> bytes:
        from pymodbus.framer import FramerRTU

        def sealed(frame: bytes) -> bytes:
            return frame + FramerRTU.compute_CRC(frame).to_bytes(2)

        if request[0] != self.unit or sealed(request[:-2]) != request:
            return b""
        return sealed(request[:1] + self.execute(request[1:-2]))


class ModbusRtuBoard(_RtuCoils, SerialDevice):
    """On an RS-485 line."""


class ModbusRtuOverTcpBoard(_RtuCoils, NetworkDevice):
    """As Waveshare's Ethernet boards ship: the serial line's frames, CRC and all, on TCP."""


class LcusBoard(SerialDevice):
    """Relays count from 1. It never answers."""

    def frame_size(self, data: bytes) -> int:
        return 4 if data[0] == 0xA0 else 1

    def answer(self, request: bytes) -> bytes:
        if len(request) == 4 and sum(request[:3]) % 256 == request[3] and not self.fault:
            self.set(request[1], request[2])
        return b""


class NumatoBoard(SerialDevice):
    """Relays count from 0. It echoes, and prompts with ">"."""

    def frame_size(self, data: bytes) -> int:
        return data.find(b"\r") + 1 or len(data) + 1

    def answer(self, request: bytes) -> bytes:
        reply = request.strip() + b"\n\r"
        match request.decode(errors="replace").split():
            case ["relay", verb, relay] if len(relay) == 1 and relay.isascii() and relay.isalnum():
                if verb == "read":
                    reply += b"on\n\r" if self.levels.get(int(relay, 36)) else b"off\n\r"
                elif verb in ("on", "off") and not self.fault:
                    self.set(int(relay, 36), int(verb == "on"))
        return reply + b">"
