"""A TCP connection or a serial port, on which one request is answered at a time."""

import asyncio
import os
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from noroshi.devices import limits
from noroshi.devices.boards.settings import SerialBoard
from noroshi.devices.output import DeviceError
from noroshi.settings import HostPort
from noroshi.wording.devices import DevicesText


class Exchange(NamedTuple):
    """One request, and how to recognise its reply."""

    request: bytes
    # True once the reply is whole and right; raises DeviceError if it is wrong. None: no reply.
    answered: Callable[[bytes], bool] | None
    quiet_s: float = 0.0  # the silence that a serial line needs before the next request


class DeviceLine(ABC):
    def __init__(self) -> None:
        self._lock = asyncio.Lock()
        self._is_open = False
        self.keep_open = True
        self.opened = 0  # how often

    async def ask(self, exchange: Exchange, timeout_s: float) -> None:
        async with self._lock:
            was_open = self._is_open
            try:
                await self._attempt(exchange, timeout_s)
            except ConnectionError:
                if not was_open:
                    raise
                # Devices drop idle connections. That is no fault, so try a fresh one at once.
                await self._attempt(exchange, timeout_s)

    async def _attempt(self, exchange: Exchange, timeout_s: float) -> None:
        try:
            async with asyncio.timeout(timeout_s):
                if not self._is_open:
                    await self._open()
                    self._is_open = True
                    self.opened += 1
                await self._write(exchange)
                reply = b""
                while exchange.answered and not (reply and exchange.answered(reply)):
                    reply += await self._read()
                    if len(reply) > limits.MAX_REPLY_BYTES:
                        raise DeviceError(DevicesText.REPLY_ENDLESS())
        except BaseException as error:
            if self._must_reopen_after(error):
                self.close()
            raise
        if not self.keep_open:
            self.close()

    def close(self) -> None:
        self._is_open = False
        self._close()

    @abstractmethod
    async def _open(self) -> None: ...

    @abstractmethod
    async def _write(self, exchange: Exchange) -> None: ...

    @abstractmethod
    async def _read(self) -> bytes: ...

    @abstractmethod
    def _close(self) -> None: ...

    @abstractmethod
    def _must_reopen_after(self, error: BaseException) -> bool: ...


class TcpLine(DeviceLine):
    def __init__(self, address: HostPort) -> None:
        super().__init__()
        self._address = address
        self._streams: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None

    async def _open(self) -> None:
        self._streams = await asyncio.open_connection(*self._address)

    async def _write(self, exchange: Exchange) -> None:
        if not self._streams or self._streams[1].is_closing():
            raise ConnectionResetError(DevicesText.DEVICE_CLOSED())
        self._streams[1].write(exchange.request)

    async def _read(self) -> bytes:
        if self._streams and (chunk := await self._streams[0].read(limits.MAX_REPLY_BYTES)):
            return chunk
        raise ConnectionResetError(DevicesText.DEVICE_CLOSED())

    def _close(self) -> None:
        if self._streams:
            self._streams[1].close()
            self._streams = None

    def _must_reopen_after(self, error: BaseException) -> bool:
        return True  # a late answer would be taken for the next request's


class SerialLine(DeviceLine):
    """A port with a thread of its own, since a USB driver can block in any call."""

    _POLL_S = 0.02

    def __init__(self, settings: SerialBoard) -> None:
        import serial  # late: it loads the system's own terminal modules, which only a port needs

        super().__init__()
        self._settings = settings
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="serial")
        self._port = serial.Serial(timeout=self._POLL_S, write_timeout=settings.timeout_s)
        self._quiet_s = 0.0
        self._last_heard = 0.0

    def configure(self, settings: SerialBoard) -> None:
        old, self._settings = self._settings, settings
        if any(getattr(old, key) != getattr(settings, key) for key in _FRAMING):
            self.close()

    async def _open(self) -> None:
        await asyncio.wrap_future(self._thread.submit(self._open_port))

    def _open_port(self) -> None:
        port, settings = self._port, self._settings
        port.close()
        port.port, port.baudrate = settings.port, settings.baud
        port.parity, port.stopbits = settings.parity, settings.stop_bits
        port.exclusive = True
        try:
            port.open()
        except OSError as error:  # SerialException is one
            cause = os.strerror(error.errno) if error.errno else str(error)
            raise OSError(DevicesText.CANNOT_OPEN_PORT(port=settings.port, cause=cause)) from None

    async def _write(self, exchange: Exchange) -> None:
        await asyncio.wrap_future(self._thread.submit(self._write_port, exchange))

    def _write_port(self, exchange: Exchange) -> None:
        time.sleep(max(0.0, self._last_heard + self._quiet_s - time.monotonic()))
        self._port.read(self._port.in_waiting)  # late answers; fails if the board is unplugged
        self._port.write(exchange.request)
        self._last_heard = time.monotonic()
        self._quiet_s = exchange.quiet_s

    async def _read(self) -> bytes:
        return await asyncio.wrap_future(self._thread.submit(self._read_port))

    def _read_port(self) -> bytes:
        if chunk := self._port.read(max(1, self._port.in_waiting)):
            self._last_heard = time.monotonic()
        return chunk

    def _close(self) -> None:
        self._thread.submit(self._port.close)

    def _must_reopen_after(self, error: BaseException) -> bool:
        # One silent unit on a bus is no reason to take the port from the others.
        return isinstance(error, OSError) and not isinstance(error, TimeoutError)


_FRAMING = ("baud", "parity", "stop_bits")
