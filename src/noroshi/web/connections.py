"""Keeps the console's connections within their limit by closing old ones, never the new one.

Refusing the new one would let idle connections shut out a monitor's probe. We accept them
ourselves, since uvicorn learns of a connection only after its TLS handshake.
"""

import asyncio
import resource
import socket
from contextlib import suppress
from itertools import islice

import uvicorn
from uvicorn.protocols.http.h11_impl import H11Protocol

from noroshi.console.limits import MAX_CONNECTIONS

# Files kept free for the store, the journal, pages, and connections that are closing.
_SPARE_FILES = 256
# Accepted in one turn of the loop. Twice as many are left alone: their requests may be on the way.
_BATCH = 32
_PAUSE_S = 0.05


def _room() -> int:
    files, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    if files == resource.RLIM_INFINITY:
        return MAX_CONNECTIONS
    return min(MAX_CONNECTIONS, max(files // 2, files - _SPARE_FILES))


class _HttpConnection(H11Protocol):
    """One connection, which keeps its place in the order of the open ones."""

    def __init__(self, server: uvicorn.Server, accepted: socket.socket, order: "_Order") -> None:
        super().__init__(server.config, server.server_state, {})
        self._socket, self._order = accepted, order
        order[self] = None

    async def open(self) -> None:
        try:
            await self.loop.connect_accepted_socket(lambda: self, self._socket, ssl=self.config.ssl)
        except OSError:  # its handshake failed
            self._order.pop(self, None)

    def connection_lost(self, exc: Exception | None) -> None:
        self._order.pop(self, None)
        super().connection_lost(exc)

    def on_response_complete(self) -> None:
        if self in self._order:
            self._order[self] = self._order.pop(self)
        super().on_response_complete()

    def waits_for_client(self) -> bool:
        """It is idle, has sent half a request, or does not read its answer."""
        cycle = self.cycle
        return not cycle or cycle.response_complete or cycle.more_body or self.flow.write_paused

    def drop(self) -> None:
        del self._order[self]
        if self.transport:
            self.transport.abort()
        else:
            with suppress(OSError):
                self._socket.shutdown(socket.SHUT_RDWR)


_Order = dict[_HttpConnection, None]  # the longest unanswered first


class ConsoleListener:
    """Accepts connections for a server that has been given no socket of its own."""

    def __init__(self, listener: socket.socket, server: uvicorn.Server) -> None:
        self._listener, self._server, self._room = listener, server, _room()
        self._order: _Order = {}
        self._opening: set[asyncio.Task[None]] = set()
        self._loop = asyncio.get_running_loop()
        listener.setblocking(False)
        self._listen()

    def _listen(self) -> None:
        if self._listener.fileno() >= 0:
            self._loop.add_reader(self._listener, self._accept)

    def close(self) -> None:
        self._loop.remove_reader(self._listener)
        self._listener.close()

    def _accept(self) -> None:
        for _ in range(_BATCH):
            try:
                accepted, _address = self._listener.accept()
            except (BlockingIOError, ConnectionError):
                return
            except OSError:  # out of files or memory
                self._drop_one()
                self._loop.remove_reader(self._listener)
                self._loop.call_later(_PAUSE_S, self._listen)
                return
            if len(self._order) >= self._room:
                self._drop_one()
            task = asyncio.create_task(_HttpConnection(self._server, accepted, self._order).open())
            self._opening.add(task)
            task.add_done_callback(self._opening.discard)

    def _drop_one(self) -> None:
        older = islice(self._order, max(0, len(self._order) - 2 * _BATCH))
        waiting = (each for each in older if each.waits_for_client())
        if dropped := next(waiting, next(iter(self._order), None)):
            dropped.drop()
