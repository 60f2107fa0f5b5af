"""Accepts terminals' connections, and bounds those that have not yet shown a token."""

import asyncio
import logging
import socket
import ssl
from collections import Counter
from collections.abc import Callable
from typing import TypeVar

from noroshi.devices import limits
from noroshi.devices.output import explain
from noroshi.devices.terminals.settings import TerminalSettings
from noroshi.errors import InputError, NoroshiError
from noroshi.settings import HostPort
from noroshi.wording.devices import TerminalsText
from noroshi.wording.text import NO_TEXT

log = logging.getLogger(__name__)

_BACKLOG = 4096


NOT_READY = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)

T = TypeVar("T")


async def _when_ready(connection: socket.socket, attempt: Callable[[], T]) -> T:
    loop, descriptor = asyncio.get_running_loop(), connection.fileno()
    while True:
        try:
            return attempt()
        except NOT_READY as error:
            writing = isinstance(error, ssl.SSLWantWriteError)
        ready = asyncio.Event()
        (loop.add_writer if writing else loop.add_reader)(descriptor, ready.set)
        try:
            await ready.wait()
        finally:
            (loop.remove_writer if writing else loop.remove_reader)(descriptor)


async def _first_line(connection: socket.socket) -> bytes:
    if isinstance(connection, ssl.SSLSocket):
        await _when_ready(connection, connection.do_handshake)
    data = b""
    while b"\n" not in data and len(data) <= limits.MAX_LINE_BYTES:
        if not (chunk := await _when_ready(connection, lambda: connection.recv(4096))):
            raise ConnectionResetError
        data += chunk
    return data.partition(b"\n")[0]


def server_tls(settings: TerminalSettings) -> ssl.SSLContext | None:
    if settings.certificate is None:
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    context.options |= ssl.OP_NO_RENEGOTIATION
    context.num_tickets = 0  # terminals stay for months, and resume nothing
    try:
        context.load_cert_chain(settings.certificate, settings.key, password="")
    except ssl.SSLError:
        cause = TerminalsText.BAD_CERTIFICATE()
        raise InputError(cause, source=settings.certificate) from None
    except OSError as error:
        cause = TerminalsText.CANNOT_READ_CERTIFICATE(cause=error.strerror)
        raise InputError(cause, source=settings.certificate) from None
    return context


class Acceptor:
    """`on_hello(connection, first_line)` is given each socket, which is then its to close."""

    def __init__(
        self,
        address: HostPort,
        tls: ssl.SSLContext | None,
        on_hello: Callable[[socket.socket, bytes], None],
    ) -> None:
        family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
        try:
            self._socket = socket.create_server(address, family=family, backlog=_BACKLOG)
        except OSError as error:
            raise NoroshiError(
                TerminalsText.CANNOT_LISTEN(address=str(address), cause=explain(error))
            ) from None
        self._socket.setblocking(False)
        self.address = HostPort(address.host, self._socket.getsockname()[1])
        self.tls = tls
        self.trouble = NO_TEXT
        self._on_hello = on_hello
        self._handshakes = asyncio.Semaphore(limits.MAX_HANDSHAKES)
        self._by_host: Counter[str] = Counter()
        self._tasks = {asyncio.create_task(self._accept())}

    async def _accept(self) -> None:
        loop = asyncio.get_running_loop()
        while True:
            await self._handshakes.acquire()
            try:
                connection, (host, *_) = await loop.sock_accept(self._socket)
            except OSError as error:  # most often, out of descriptors
                if not self.trouble:
                    log.warning("cannot accept terminals: %s", error)
                self.trouble = TerminalsText.CANNOT_ACCEPT(cause=error.strerror)
                self._handshakes.release()
                await asyncio.sleep(0.1)
                continue
            self.trouble = NO_TEXT
            if self._by_host[host] >= self._most_per_address():
                connection.close()
                self._handshakes.release()
            else:
                self._by_host[host] += 1
                task = asyncio.create_task(self._receive(connection, host))
                self._tasks.add(task)
                task.add_done_callback(self._tasks.discard)
            # One a turn: a TLS handshake costs a millisecond, and a warning may be waiting.
            await asyncio.sleep(0)

    def _most_per_address(self) -> int:
        if 2 * self._by_host.total() >= limits.MAX_HANDSHAKES:
            return limits.MAX_HANDSHAKES_PER_ADDRESS_WHEN_BUSY
        return limits.MAX_HANDSHAKES_PER_ADDRESS

    async def _receive(self, connection: socket.socket, host: str) -> None:
        try:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            # Small, or the kernel would hide a slow terminal behind megabytes of buffer.
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, limits.MAX_UNSENT_BYTES)
            if self.tls:
                connection = self.tls.wrap_socket(
                    connection, server_side=True, do_handshake_on_connect=False
                )
            async with asyncio.timeout(limits.MAX_HANDSHAKE_S):
                line = await _first_line(connection)
        except (OSError, asyncio.CancelledError):
            connection.close()
        else:
            self._on_hello(connection, line)
        finally:
            self._by_host -= Counter([host])
            self._handshakes.release()

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        self._socket.close()
