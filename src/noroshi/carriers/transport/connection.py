"""Whole messages over one connected socket, SCTP or TCP, without ever blocking.

asyncio's transports would lose SCTP's message boundaries, so the socket is driven directly.
"""

import asyncio
import contextlib
import logging
import socket
import struct
from collections import deque
from collections.abc import Callable

from noroshi.carriers.codecs.envelope import StreamCutter
from noroshi.carriers.limits import (
    KEEPALIVE_PROBES,
    KEEPALIVE_S,
    MAX_BACKLOG_BYTES,
    MAX_MESSAGE_BYTES,
)
from noroshi.carriers.settings import Transport
from noroshi.carriers.transport.sctp import IPPROTO_SCTP, sctp_socket
from noroshi.errors import InputError
from noroshi.wording.carriers import CodecText, PeerLinkText
from noroshi.wording.text import CodedText, quoted

log = logging.getLogger(__name__)

_READ_BYTES = 64 * 1024  # a turn of the loop, so that a talkative peer delays nobody
_TCP_OPTIONS = {
    "TCP_NODELAY": 1,
    "TCP_KEEPIDLE": KEEPALIVE_S,
    "TCP_KEEPINTVL": KEEPALIVE_S,
    "TCP_KEEPCNT": KEEPALIVE_PROBES,
    "TCP_USER_TIMEOUT": 1000 * KEEPALIVE_S * (KEEPALIVE_PROBES + 1),
}


def new_socket(transport: Transport, family: int) -> socket.socket:
    if transport == "sctp":
        sock = sctp_socket(family)
    else:
        sock = socket.socket(family, socket.SOCK_STREAM)
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for name, value in _TCP_OPTIONS.items():
            if hasattr(socket, name):
                sock.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
    sock.setblocking(False)
    return sock


class PeerConnection:
    """`closed` is a future that gives the reason, so nobody is called back from within `send`."""

    def __init__(self, sock: socket.socket, on_message: Callable[[bytes], None]) -> None:
        self._loop = asyncio.get_running_loop()
        self._socket = sock
        self._on_message = on_message
        self._sctp = sock.proto == IPPROTO_SCTP
        self._cutter = StreamCutter()
        self._partial = bytearray()
        self._backlog: deque[memoryview] = deque()
        self.backlog_bytes = 0
        self.drained = asyncio.Event()
        self.drained.set()
        self.closed: asyncio.Future[CodedText] = self._loop.create_future()
        self.largest_message = (
            sock.getsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF) if self._sctp else None
        )
        sock.setblocking(False)
        self._loop.add_reader(sock.fileno(), self._read)

    @property
    def open(self) -> bool:
        return self._socket.fileno() >= 0

    def send(self, data: bytes) -> bool:
        """Write now what the socket takes, and queue the rest. False if it will never be sent."""
        if not self.open or len(data) > (self.largest_message or len(data)):
            return False
        if self.backlog_bytes + len(data) > MAX_BACKLOG_BYTES:
            self.close(PeerLinkText.STALLED(size=self.backlog_bytes))
            return False
        sent = 0 if self._backlog else self._write(data)
        if self.open and sent < len(data):
            if not self._backlog:
                self.drained.clear()
                self._loop.add_writer(self._socket.fileno(), self._flush)
            self._backlog.append(memoryview(data)[sent:])
            self.backlog_bytes += len(data) - sent
        return self.open

    def close(self, reason: CodedText, *, abort: bool = True) -> None:
        """Aborting discards what the kernel still holds: it could arrive after its own cancel."""
        if not self.open:
            return
        self._loop.remove_reader(self._socket.fileno())
        self._loop.remove_writer(self._socket.fileno())
        if abort:
            with contextlib.suppress(OSError):
                self._socket.setsockopt(
                    socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0)
                )
        self._socket.close()
        self._backlog.clear()
        self.backlog_bytes = 0
        self.drained.set()
        if not self.closed.done():
            self.closed.set_result(reason)

    def _write(self, data: bytes | memoryview) -> int:
        try:
            return self._socket.send(data)
        except BlockingIOError:
            return 0
        except OSError as error:
            self.close(quoted(error.strerror or error))
            return 0

    def _flush(self) -> None:
        while self._backlog:
            sent = self._write(head := self._backlog[0])
            if not self.open:
                return
            self.backlog_bytes -= sent
            if sent < len(head):
                self._backlog[0] = head[sent:]
                return
            self._backlog.popleft()
        self._loop.remove_writer(self._socket.fileno())
        self.drained.set()

    def _read(self) -> None:
        try:
            data, _, flags, _ = self._socket.recvmsg(_READ_BYTES)
            if not data:
                self.close(PeerLinkText.CLOSED_BY_PEER())
            elif self._sctp:
                self._reassemble(data, whole=bool(flags & socket.MSG_EOR))
            else:
                self._cutter.feed(data)
                while self.open and (message := self._cutter.take()) is not None:
                    self._deliver(message)
        except BlockingIOError:
            pass
        except OSError as error:
            self.close(quoted(error.strerror or error))
        except InputError as error:
            self.close(PeerLinkText.WRONG_PROTOCOL(cause=error))

    def _reassemble(self, data: bytes, *, whole: bool) -> None:
        self._partial += data
        if len(self._partial) > MAX_MESSAGE_BYTES:
            raise InputError(CodecText.MESSAGE_TOO_LONG(limit=MAX_MESSAGE_BYTES))
        if whole:
            message, self._partial = bytes(self._partial), bytearray()
            self._deliver(message)

    def _deliver(self, message: bytes) -> None:
        try:
            self._on_message(message)
        except Exception:
            log.exception("a message of %d bytes could not be handled", len(message))
