"""A handset on UDP. One socket is its sidelink, and a second may stand for its cell."""

import asyncio
import math
import socket
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Any

from noroshi.errors import InputError
from noroshi.relay.handset import Action, Handset, Transmit
from noroshi.relay.limits import MAX_ENVELOPE_OCTETS
from noroshi.settings import HostPort
from noroshi.wording.relay import RelayText


def resolve(address: HostPort, family: int = socket.AF_UNSPEC) -> tuple[int, Any]:
    try:
        found = socket.getaddrinfo(address.host, address.port, family, socket.SOCK_DGRAM)[0]
    except (OSError, UnicodeError) as error:
        raise InputError(RelayText.CANNOT_RESOLVE(address=address, error=error)) from None
    return found[0], found[4]


class UdpHandset:
    """Being in radio range is being in `peers`: every frame goes to each of them."""

    def __init__(self, handset: Handset, report: Callable[[Action], None]) -> None:
        self._handset = handset
        self._report = report
        self._peers: list[Any] = []
        self._sidelink: socket.socket | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._cleanup = ExitStack()

    def open_sidelink(self, address: HostPort, peers: Sequence[HostPort]) -> HostPort:
        self._sidelink = self._bind(address, self._handset.from_peer)
        self._sidelink.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        self._peers = [resolve(peer, self._sidelink.family)[1] for peer in peers]
        return HostPort(*self._sidelink.getsockname()[:2])

    def open_cell(self, address: HostPort) -> HostPort:
        return HostPort(*self._bind(address, self._handset.from_network).getsockname()[:2])

    def _bind(
        self, address: HostPort, receive: Callable[[bytes, float], list[Action]]
    ) -> socket.socket:
        family, where = resolve(address)
        bound = self._cleanup.enter_context(socket.socket(family, socket.SOCK_DGRAM))
        bound.setblocking(False)
        try:
            bound.bind(where)
        except OSError as error:
            raise InputError(
                RelayText.CANNOT_LISTEN(address=address, error=error.strerror)
            ) from None

        def read() -> None:
            try:
                datagram = bound.recv(2 * MAX_ENVELOPE_OCTETS)
            except OSError:
                return
            self.act(receive(datagram, time.time()))

        loop = asyncio.get_running_loop()
        loop.add_reader(bound, read)
        self._cleanup.callback(loop.remove_reader, bound)
        return bound

    def act(self, actions: list[Action]) -> None:
        for action in actions:
            if isinstance(action, Transmit):
                self._transmit(action.frame)
            self._report(action)
        if self._timer:
            self._timer.cancel()
        if (deadline := self._handset.deadline) < math.inf:
            self._timer = asyncio.get_running_loop().call_later(
                deadline - time.time(), lambda: self.act(self._handset.tick(time.time()))
            )

    def _transmit(self, frame: bytes) -> None:
        assert self._sidelink
        for peer in self._peers:
            try:
                self._sidelink.sendto(frame, peer)
            except OSError:
                continue  # as on the air, a frame may be lost; the next hello mends it

    def close(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._cleanup.close()
