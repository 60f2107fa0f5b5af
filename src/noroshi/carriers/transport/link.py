"""The connection to one MME or RNC, kept up for as long as the node runs."""

import asyncio
import contextlib
import errno
import logging
import os
import random
import socket
from collections.abc import Callable
from typing import Any

from noroshi.carriers.limits import (
    CONNECT_TIMEOUT_S,
    DRAIN_TIMEOUT_S,
    FIRST_RETRY_S,
    LONGEST_RETRY_S,
)
from noroshi.carriers.settings import PeerSettings
from noroshi.carriers.transport.connection import PeerConnection, new_socket
from noroshi.carriers.transport.sctp import sctp_available
from noroshi.errors import NoroshiError
from noroshi.health import Health
from noroshi.settings import HostPort

__all__ = ["PeerLink", "sctp_available"]

log = logging.getLogger(__name__)

# A cell and its tracking area; and fifteen pages of text with everything else in a request.
_OCTETS_A_CELL = 13
_OTHER_OCTETS = 1500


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
        self._channel: PeerConnection | None = None
        self._task: asyncio.Task[None] | None = None
        self._detail = "not connected yet"

    @property
    def up(self) -> bool:
        return self._channel is not None and self._channel.open

    @property
    def backlog_bytes(self) -> int:
        """What `send` has taken and the socket has not."""
        return self._channel.backlog_bytes if self._channel else 0

    def start(self) -> None:
        if self._task is None:
            self._task = asyncio.create_task(self._run(), name=f"link to {self.settings.name}")

    async def close(self) -> None:
        """Give the backlog a moment to leave, then hang up. `on_state` is not called."""
        task, channel, self._task = self._task, self._channel, None
        try:
            if task:
                task.cancel()
                await asyncio.wait([task])
            if channel:
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(channel.drained.wait(), DRAIN_TIMEOUT_S)
        finally:
            if channel:
                channel.close("closed", abort=channel.backlog_bytes > 0)
            self._channel, self._detail = None, "closed"

    def send(self, data: bytes) -> bool:
        """Write one message at once. False if the link is down or cannot take it."""
        channel = self._channel
        if channel is None:
            return False
        taken = channel.send(data)
        if not taken and channel.open:
            log.error("%s: %s", self.settings.name, _too_small(channel, len(data)))
        return taken

    def reset(self, reason: str) -> None:
        """Drop the connection with whatever is still unsent, and connect again."""
        if self._channel:
            self._channel.close(reason)

    def health(self) -> Health:
        channel, name = self._channel, self.settings.name
        if channel is None:
            return Health("peer", name, "down", self._detail)
        if not channel.open:
            return Health("peer", name, "down", channel.closed.result())
        longest = _OCTETS_A_CELL * self.settings.max_cells_per_request + _OTHER_OCTETS
        if longest > (channel.largest_message or longest):
            return Health("peer", name, "degraded", _too_small(channel, longest))
        return Health("peer", name, "ok", self._detail)

    async def _run(self) -> None:
        loop = asyncio.get_running_loop()
        wait_s = FIRST_RETRY_S
        while True:
            if sock := await self._connect():
                since = loop.time()
                self._channel = PeerConnection(sock, self._on_data)
                self._tell(True)
                reason = await asyncio.shield(self._channel.closed)
                self._channel = None
                self._note(reason, logging.WARNING)
                self._tell(False)
                # A peer that accepts and then hangs up is backed off from like one that refuses.
                if loop.time() - since > LONGEST_RETRY_S:
                    wait_s = FIRST_RETRY_S
            await asyncio.sleep(wait_s * random.uniform(0.5, 1))
            wait_s = min(2 * wait_s, LONGEST_RETRY_S)

    async def _connect(self) -> socket.socket | None:
        failures = []
        for address in self.settings.addresses:
            try:
                async with asyncio.timeout(CONNECT_TIMEOUT_S):
                    sock = await self._dial(address)
            except TimeoutError:
                failures.append(f"{address} does not answer")
            except (OSError, UnicodeError) as error:
                failures.append(
                    f"cannot reach {address}: {getattr(error, 'strerror', '') or error}"
                )
            except NoroshiError as error:
                failures = [str(error)]
            else:
                transport = self.settings.transport.upper()
                self._note(f"connected to {address} by {transport}", logging.INFO)
                return sock
        self._note("; ".join(failures), logging.WARNING)
        return None

    async def _dial(self, address: HostPort) -> socket.socket:
        found = await asyncio.get_running_loop().getaddrinfo(*address, type=socket.SOCK_STREAM)
        for family, *_, target in found[:-1]:
            with contextlib.suppress(OSError):
                return await _open(new_socket(self.settings.transport, family), target)
        return await _open(new_socket(self.settings.transport, found[-1][0]), found[-1][-1])

    def _note(self, detail: str, level: int) -> None:
        if detail != self._detail:
            log.log(level, "%s: %s", self.settings.name, detail)
        self._detail = detail

    def _tell(self, up: bool) -> None:
        try:
            self._on_state(up)
        except Exception:
            log.exception("%s: a change of the link's state was not handled", self.settings.name)


def _too_small(channel: PeerConnection, size: int) -> str:
    return (
        f"a request of {size:,} bytes does not fit SCTP's send buffer of"
        f" {channel.largest_message:,}: raise net.core.wmem_max, or lower max_cells_per_request"
    )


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
