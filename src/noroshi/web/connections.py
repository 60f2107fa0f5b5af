"""Keeps the console's connections within their limit by closing old ones, never the new one.

Refusing the new one would let idle connections shut out a monitor's probe.
"""

import asyncio
import resource
from itertools import islice
from typing import ClassVar

from uvicorn.protocols.http.h11_impl import H11Protocol

from noroshi.web.limits import MAX_CONNECTIONS

# Files kept free for the store, the journal, pages, and connections that are just arriving.
_SPARE_FILES = 256
# So many of the newest are left alone: their requests may be on the way.
_NEWEST = 64


def _room() -> int:
    files, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    if files == resource.RLIM_INFINITY:
        return MAX_CONNECTIONS
    return min(MAX_CONNECTIONS, max(files // 2, files - _SPARE_FILES))


class LimitedConnection(H11Protocol):
    """An HTTP connection that makes room for itself."""

    _open: ClassVar[dict["LimitedConnection", None]] = {}  # the longest unanswered first

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        if len(self._open) >= _room():
            older = islice(self._open, max(0, len(self._open) - _NEWEST))
            waiting = (each for each in older if each._waits_for_client())
            dropped = next(waiting, next(iter(self._open)))
            del self._open[dropped]
            dropped.transport.abort()
        self._open[self] = None

    def connection_lost(self, exc: Exception | None) -> None:
        self._open.pop(self, None)
        super().connection_lost(exc)

    def on_response_complete(self) -> None:
        if self in self._open:
            self._open[self] = self._open.pop(self)
        super().on_response_complete()

    def _waits_for_client(self) -> bool:
        """It is idle, has sent half a request, or does not read its answer."""
        cycle = self.cycle
        return not cycle or cycle.response_complete or cycle.more_body or self.flow.write_paused
