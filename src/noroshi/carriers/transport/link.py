"""The connection to one MME or RNC, kept up for as long as the node runs."""

import asyncio
import contextlib
import errno
import logging
import os
import socket
from collections.abc import Callable
from typing import Any

from noroshi.backoff import Backoff, Reconnection
from noroshi.carriers.limits import (
    CONNECT_TIMEOUT_S,
    DRAIN_TIMEOUT_S,
    FIRST_RETRY_S,
    LONGEST_RETRY_S,
)
from noroshi.carriers.settings import PeerSettings
from noroshi.carriers.transport.connection import PeerConnection, new_socket
from noroshi.carriers.transport.sctp import add_local_address, sctp_available
from noroshi.errors import NoroshiError
from noroshi.health import Health
from noroshi.settings import HostPort
from noroshi.wording.carriers import PeerLinkText
from noroshi.wording.text import CodedText, joined, quoted

__all__ = ["PeerLink", "sctp_available"]

log = logging.getLogger(__name__)

# A cell and its tracking area; and fifteen pages of text with everything else in a request.
_OCTETS_A_CELL = 13
_OTHER_OCTETS = 1500


class BindError(NoroshiError):
    """A peer's local addresses cannot be used."""


class PeerLink:
    """`on_state` is called from the link's own task, never from within `send` or `reset`."""

    def __init__(
        self,
        settings: PeerSettings,
        on_data: Callable[[bytes], None],
        on_state: Callable[[bool], None],
    ) -> None:
        self.settings = settings
        self._on_data = on_data
        self._on_state = on_state
        self._connection: PeerConnection | None = None
        self._task: asyncio.Task[None] | None = None
        self._detail = PeerLinkText.NOT_CONNECTED_YET()

    @property
    def up(self) -> bool:
        return self._connection is not None and self._connection.open

    @property
    def backlog_bytes(self) -> int:
        """What `send` has taken and the socket has not."""
        return self._connection.backlog_bytes if self._connection else 0

    def start(self) -> None:
        if self._task is None:
            self._task = asyncio.create_task(self._run(), name=f"link to {self.settings.name}")

    async def close(self) -> None:
        """Give the backlog a moment to leave, then hang up. `on_state` is not called."""
        task, connection, self._task = self._task, self._connection, None
        try:
            if task:
                task.cancel()
                await asyncio.wait([task])
            if connection:
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(connection.drained.wait(), DRAIN_TIMEOUT_S)
        finally:
            if connection:
                connection.close(PeerLinkText.CLOSED(), abort=connection.backlog_bytes > 0)
            self._connection, self._detail = None, PeerLinkText.CLOSED()

    def send(self, data: bytes) -> bool:
        """Write one message at once. False if the link is down or cannot take it."""
        connection = self._connection
        if connection is None:
            return False
        taken = connection.send(data)
        if not taken and connection.open:
            log.error("%s: %s", self.settings.name, _too_small(connection, len(data)))
        return taken

    def reset(self, reason: CodedText) -> None:
        """Drop the connection with whatever is still unsent, and connect again."""
        if self._connection:
            self._connection.close(reason)

    def health(self) -> Health:
        connection, name = self._connection, self.settings.name
        if connection is None:
            return Health("peer", name, "down", self._detail)
        if not connection.open:
            return Health("peer", name, "down", connection.closed.result())
        longest = _OCTETS_A_CELL * self.settings.max_cells_per_request + _OTHER_OCTETS
        longest = min(longest, self.settings.max_request_octets)
        if longest > (connection.largest_message or longest):
            return Health("peer", name, "degraded", _too_small(connection, longest))
        return Health("peer", name, "ok", self._detail)

    async def _run(self) -> None:
        loop = asyncio.get_running_loop()
        waits = Reconnection(Backoff(FIRST_RETRY_S, LONGEST_RETRY_S))
        while True:
            lasted_s = 0.0
            if sock := await self._connect():
                since = loop.time()
                self._connection = PeerConnection(sock, self._on_data)
                self._report_state(True)
                reason = await asyncio.shield(self._connection.closed)
                self._connection = None
                self._set_detail(reason, logging.WARNING)
                self._report_state(False)
                lasted_s = loop.time() - since
            await asyncio.sleep(waits.after(lasted_s))

    async def _connect(self) -> socket.socket | None:
        failures = []
        for address in self.settings.addresses:
            try:
                async with asyncio.timeout(CONNECT_TIMEOUT_S):
                    sock = await self._dial(address)
            except TimeoutError:
                failures.append(PeerLinkText.DOES_NOT_ANSWER(address=str(address)))
            except (OSError, UnicodeError) as error:
                cause = quoted(getattr(error, "strerror", "") or error)
                failures.append(PeerLinkText.CANNOT_REACH(address=str(address), cause=cause))
            except NoroshiError as error:
                failures = [error.text]
            else:
                transport = self.settings.transport.upper()
                self._set_detail(
                    PeerLinkText.CONNECTED(address=str(address), transport=transport), logging.INFO
                )
                return sock
        self._set_detail(joined(failures), logging.WARNING)
        return None

    async def _dial(self, address: HostPort) -> socket.socket:
        found = await asyncio.get_running_loop().getaddrinfo(*address, type=socket.SOCK_STREAM)
        for family, *_, target in found[:-1]:
            with contextlib.suppress(OSError, BindError):
                return await _open(self._socket(family), target)
        return await _open(self._socket(found[-1][0]), found[-1][-1])

    def _socket(self, family: int) -> socket.socket:
        transport, given = self.settings.transport, self.settings.local_addresses
        own = [str(each) for each in given if (each.version == 6) == (family == socket.AF_INET6)]
        sock = new_socket(transport, family)
        try:
            if own:
                sock.bind((own[0], 0))
                for address in own[1:] if transport == "sctp" else ():
                    add_local_address(sock, address)
            elif given:
                raise OSError(errno.EAFNOSUPPORT, os.strerror(errno.EAFNOSUPPORT))
        except OSError as error:
            sock.close()
            cause = quoted(error.strerror)
            raise BindError(
                PeerLinkText.CANNOT_BIND(addresses=" ".join(map(str, given)), cause=cause)
            ) from None
        return sock

    def _set_detail(self, detail: CodedText, level: int) -> None:
        if detail != self._detail:
            log.log(level, "%s: %s", self.settings.name, detail)
        self._detail = detail

    def _report_state(self, up: bool) -> None:
        try:
            self._on_state(up)
        except Exception:
            log.exception("%s: a change of the link's state was not handled", self.settings.name)


def _too_small(connection: PeerConnection, size: int) -> CodedText:
    return PeerLinkText.SEND_BUFFER_TOO_SMALL(size=size, buffer=connection.largest_message)


async def _open(sock: socket.socket, target: Any) -> socket.socket:
    try:
        await asyncio.get_running_loop().sock_connect(sock, target)
        # With nobody listening, a local port can be connected to itself.
        if sock.getsockname() == sock.getpeername():
            raise OSError(errno.ECONNREFUSED, os.strerror(errno.ECONNREFUSED))
    except BaseException:
        sock.close()
        raise
    return sock
