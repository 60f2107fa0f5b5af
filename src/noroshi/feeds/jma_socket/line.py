"""One end of the JMA socket procedure, listening or connecting, for feeds and the splitter."""

import asyncio
import logging
import os
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from ipaddress import ip_address
from typing import Any, Generic, TypeVar, cast

from noroshi.backoff import Backoff, Reconnection
from noroshi.displacement import to_displace
from noroshi.errors import InputError, NoroshiError
from noroshi.feeds.feed import Counters, LinkFaults, stop
from noroshi.feeds.jma_socket.frames import HEALTH_ANSWER, HEALTH_CHECK, FrameReader, is_control
from noroshi.feeds.jma_socket.settings import LineSettings
from noroshi.feeds.limits import (
    CONNECT_TIMEOUT_S,
    LISTEN_QUEUE,
    MAX_BACKOFF_S,
    MAX_CONNECTIONS,
    MAX_FRAMES_A_TURN,
    MAX_UNFINISHED_BYTES,
    MAX_UNSENT_BYTES,
    MAX_UNSENT_CONTROL_BYTES,
)
from noroshi.settings import HostPort
from noroshi.wording.feeds import FeedsText, JmaSocketText
from noroshi.wording.text import CodedText, quoted

log = logging.getLogger(__name__)

# The kernel notices a vanished peer in about half a minute, however rare the health checks are.
_KEEPALIVE = {"TCP_KEEPIDLE": 15, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 3}


def os_cause(error: Exception) -> CodedText:
    if isinstance(error, TimeoutError):
        return FeedsText.TIMED_OUT()
    number = getattr(error, "errno", None) or 0
    return quoted(os.strerror(number) if number > 0 else error)


class Connection(asyncio.Protocol):
    """Frames in and out. A subclass says what they mean."""

    transport: asyncio.Transport

    def __init__(self, line: "SocketLine[Any]") -> None:
        self.line = line
        self.host = ""
        self.loop = asyncio.get_running_loop()
        self.heard = self.loop.time()
        self.has_spoken = False
        self.ended = asyncio.Event()
        self._reader = FrameReader()
        self._control_bytes = 0  # written since the write buffer was last empty
        self._timer: asyncio.TimerHandle | None = None

    @property
    def unfinished_bytes(self) -> int:
        return self._reader.held_bytes

    def opened(self) -> None:
        raise NotImplementedError

    def frame_received(self, frame: bytes) -> None:
        raise NotImplementedError

    def check_received(self) -> None:
        self.send(HEALTH_ANSWER)

    def finish(self) -> None:
        """No more frames will come."""
        self.transport.abort()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        self.host = (transport.get_extra_info("peername") or ("",))[0]
        if not self.line.admit(self):
            self.transport.abort()
            return
        with suppress(OSError):  # the peer may have gone already
            link = transport.get_extra_info("socket")
            link.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            for option, value in _KEEPALIVE.items():
                if hasattr(socket, option):
                    link.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), value)
        self.opened()

    def data_received(self, data: bytes) -> None:
        if self in self.line.connections:
            self._take(self._reader.feed(data))

    def _take(self, frames: Iterator[bytes]) -> None:
        """A few on each turn of the loop, so that a flood holds up no other connection."""
        try:
            for count, frame in enumerate(frames, 1):
                self.heard, self.has_spoken = self.loop.time(), True
                self.line.counters.last_heard = time.time()
                if frame == HEALTH_CHECK:
                    self.check_received()
                else:
                    self.frame_received(frame)
                if count == MAX_FRAMES_A_TURN:
                    if not self.transport.is_closing():
                        self.transport.pause_reading()
                    self.loop.call_soon(self._take_more, frames)
                    return
        except InputError as error:
            self.line.faults.report(JmaSocketText.DROPPED(host=self.host, cause=error))
            self.line.connections.discard(self)
            self.finish()
        if self.unfinished_bytes:
            self.line.limit_unfinished()

    def _take_more(self, frames: Iterator[bytes]) -> None:
        """What was received is acted on, even if the connection has since been lost."""
        if not self.transport.is_closing():
            self.transport.resume_reading()
        if not self.line.closed:
            self._take(frames)

    def eof_received(self) -> bool:
        if held := self.unfinished_bytes:
            self.line.faults.report(JmaSocketText.CUT_SHORT(host=self.host, count=held))
        self.line.connections.discard(self)
        self.finish()
        return True

    def connection_lost(self, exc: Exception | None) -> None:
        if self._timer:
            self._timer.cancel()
        if exc and self in self.line.connections:
            self.line.faults.report(JmaSocketText.LOST(host=self.host, cause=os_cause(exc)))
        self.line.connections.discard(self)
        self.ended.set()

    def send(self, frame: bytes) -> None:
        if self.transport.is_closing():
            return
        if not self.transport.get_write_buffer_size():
            self._control_bytes = 0
        elif is_control(frame):
            self._control_bytes += len(frame)
        self.transport.write(frame)
        if self.transport.get_write_buffer_size() > MAX_UNSENT_BYTES:
            self.cut(JmaSocketText.STALLED(most=MAX_UNSENT_BYTES))
        elif self._control_bytes > MAX_UNSENT_CONTROL_BYTES:
            self.cut(JmaSocketText.STALLED(most=MAX_UNSENT_CONTROL_BYTES))

    def cut(self, cause: CodedText) -> None:
        self.line.faults.report(JmaSocketText.DROPPED(host=self.host, cause=cause))
        self.line.connections.discard(self)
        self.transport.abort()

    def wake_in(self, delay_s: float, callback: Callable[[], None]) -> None:
        """Set this connection's one timer."""
        if self._timer:
            self._timer.cancel()
        self._timer = self.loop.call_later(delay_s, callback)


C = TypeVar("C", bound=Connection)


class SocketLine(Generic[C]):
    """Listens or connects, and keeps the open connections."""

    def __init__(
        self,
        settings: LineSettings,
        factory: Callable[[], C],
        counters: Counters,
        faults: LinkFaults,
    ) -> None:
        self.settings = settings
        self.counters = counters
        self.faults = faults
        self.connections: set[C] = set()
        self.address: HostPort | None = None
        self.closed = False
        self._factory = factory
        self._server: asyncio.Server | None = None
        self._calling: asyncio.Task[None] | None = None

    async def start(self) -> None:
        if self.settings.connect:
            self._calling = asyncio.create_task(self._stay_connected(self.settings.connect))
        elif listen := self.settings.listen:
            try:
                self._server = await asyncio.get_running_loop().create_server(
                    self._factory, listen.host, listen.port, backlog=LISTEN_QUEUE
                )
            except (OSError, UnicodeError) as error:
                cause = JmaSocketText.CANNOT_LISTEN(
                    name=self.settings.name, address=str(listen), cause=os_cause(error)
                )
                raise NoroshiError(cause) from None
            self.address = HostPort(*self._server.sockets[0].getsockname()[:2])

    async def close(self) -> None:
        self.closed = True
        if self._server:
            self._server.close()
        await stop(self._calling)
        connections, self.connections = self.connections, set()
        for connection in connections:
            connection.transport.abort()
        await asyncio.sleep(0)  # an abort closes its socket on the loop's next turn

    def describe(self) -> CodedText:
        if self.connections:
            return JmaSocketText.CONNECTED_TO(
                hosts=sorted({each.host for each in self.connections})
            )
        if self.settings.connect:
            return self.faults.explain(
                JmaSocketText.CONNECTING_TO(address=str(self.settings.connect))
            )
        return self.faults.explain(JmaSocketText.LISTENING(address=str(self.address)))

    def admit(self, connection: C) -> bool:
        if self.closed or not connection.host:
            return False
        peer = ip_address(connection.host)
        peer = getattr(peer, "ipv4_mapped", None) or peer
        if self.settings.listen and not any(peer in network for network in self.settings.allow):
            self.counters.refused += 1
            self.faults.report(JmaSocketText.NOT_ALLOWED(address=str(peer)))
            return False
        if len(self.connections) >= MAX_CONNECTIONS:
            # Dead connections must never lock the provider out.
            to_displace(self.connections).cut(JmaSocketText.QUIETEST(most=MAX_CONNECTIONS))
        self.connections.add(connection)
        self.counters.connections += 1
        log.info("%s: connected to %s", self.settings.name, peer)
        return True

    def limit_unfinished(self) -> None:
        if sum(each.unfinished_bytes for each in self.connections) > MAX_UNFINISHED_BYTES:
            largest = max(self.connections, key=lambda each: each.unfinished_bytes)
            largest.cut(JmaSocketText.LARGEST_UNFINISHED(most=MAX_UNFINISHED_BYTES))

    async def _stay_connected(self, address: HostPort) -> None:
        loop = asyncio.get_running_loop()
        backoff = Reconnection(Backoff(0.1, MAX_BACKOFF_S))
        while True:
            began = loop.time()
            try:
                async with asyncio.timeout(CONNECT_TIMEOUT_S):
                    _, connection = await loop.create_connection(self._factory, *address)
            except (OSError, UnicodeError) as error:
                self.faults.report(
                    FeedsText.CANNOT_CONNECT(address=str(address), cause=os_cause(error))
                )
            else:
                await connection.ended.wait()
                log.warning("%s: the connection to %s ended", self.settings.name, address)
            await asyncio.sleep(backoff.after(loop.time() - began))
