"""TCP between simulated processes, over links that can be cut, silent, slow or half open."""

import errno
import itertools
import os
import selectors
import socket
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self

from noroshi.lab.faults.simulated.machines import Simulation
from noroshi.settings import LOOPBACK

_LATENCY_S = 0.001
_FIRST_FREE_PORT = 40_000
_KEEPALIVE = [getattr(socket, f"TCP_KEEP{name}", None) for name in ("IDLE", "INTVL", "CNT")]


@dataclass(eq=False)
class NetworkLink:
    """The way between one node and one other party."""

    cuts: int = 0  # faults that each refuse connections
    silences: int = 0  # faults that each hold everything back
    delay_s: float = 0.0
    held: list[Callable[[], None]] = field(default_factory=list)
    ends: dict["SimulatedSocket", None] = field(default_factory=dict)


class SimulatedNetwork:
    def __init__(self, simulation: Simulation) -> None:
        self.simulation = simulation
        self.listeners: dict[int, SimulatedSocket] = {}
        self.numbers, self.ports = itertools.count(1000), itertools.count(_FIRST_FREE_PORT)
        self.links: dict[tuple[str, int], NetworkLink] = {}  # by the caller's machine and the port
        self._unnamed = NetworkLink()

    def link_to(self, machine: str, port: int) -> NetworkLink:
        return self.links.get((machine, port), self._unnamed)

    def cut(self, link: NetworkLink) -> None:
        for end in list(link.ends):
            end.fail(errno.ECONNRESET)

    def half_open(self, link: NetworkLink, machine: str) -> None:
        """The other party loses its connections, and this machine is not told."""
        for end in list(link.ends):
            if end.process.machine.name != machine:
                end.fail(errno.ECONNRESET)
                end.abandon(quietly=True)

    def silence(self, link: NetworkLink, on: bool) -> None:
        link.silences += 1 if on else -1
        if on and link.silences == 1:
            link.held = []
            for end in link.ends:
                if patience_s := end.keepalive_s()[1]:
                    at = self.simulation.now + patience_s
                    self.simulation.at(at, self._time_out, link, link.held, end)
        elif not link.silences:
            held, link.held = link.held, []
            for resend in held:
                resend()

    def _time_out(self, link: NetworkLink, silence: object, end: "SimulatedSocket") -> None:
        if link.held is silence:
            end.fail(errno.ETIMEDOUT)


class SimulatedSocket:
    """As much of `socket.socket` as asyncio and our own links use."""

    network: SimulatedNetwork

    def __init__(
        self, family: int = socket.AF_INET, type: int = socket.SOCK_STREAM, proto: int = 0
    ) -> None:
        self.family, self.type, self.proto = family, type, proto
        self.process = self.network.simulation.current
        self._number = next(self.network.numbers)
        self.process.sockets[self._number] = self
        self._port = self._far_port = self._error = 0
        self._far: SimulatedSocket | None = None
        self._link = NetworkLink()
        self._received = bytearray()
        self._waiting: deque[SimulatedSocket] | None = None  # for a listener
        self._connected = self._ended = False
        self._gone = False  # so it answers whatever comes with a reset
        self._last_arrival = 0.0
        self._options: dict[tuple[int, int], Any] = {}

    # What the network does

    def events(self) -> int:
        readable = self._received or self._ended or self._error or self._waiting
        writable = self._connected or self._error
        return selectors.EVENT_READ * bool(readable) | selectors.EVENT_WRITE * bool(writable)

    def keepalive_s(self) -> tuple[float, float]:
        """Until its first probe, and until it gives up; zeros if it sends none."""
        idle, interval, count = (
            self._options.get((socket.IPPROTO_TCP, n or 0), 0) for n in _KEEPALIVE
        )
        return idle, idle + interval * count

    def fail(self, number: int) -> None:
        if not self._gone:
            self._error, self._gone = number, True
            self._link.ends.pop(self, None)
            self.process.stir(self._number)

    def abandon(self, *, quietly: bool) -> None:
        """Without the orderly close that would deliver what is still on its way."""
        far, was_open = self._far, not self._gone
        self._gone = True
        self._link.ends.pop(self, None)
        if self.network.listeners.get(self._port) is self:
            del self.network.listeners[self._port]
        for waiting in self._waiting or ():
            waiting.abandon(quietly=quietly)
        if far and not quietly and was_open:
            self._carry(far.fail, errno.ECONNRESET)
        elif far and (probe_s := far.keepalive_s()[0]):
            simulation = self.network.simulation
            simulation.at(simulation.now + probe_s, self._carry, far.fail, errno.ECONNRESET)

    def _carry(self, arrive: Callable[..., None], *arguments: object) -> None:
        simulation, link = self.network.simulation, self._link
        if link.silences:
            link.held.append(lambda: self._resend(arrive, arguments))
            return
        self._last_arrival = max(self._last_arrival, simulation.now + _LATENCY_S + link.delay_s)
        simulation.at(self._last_arrival, arrive, *arguments)

    def _resend(self, arrive: Callable[..., None], arguments: tuple[object, ...]) -> None:
        """What a dead or reset end had not got through is lost with it."""
        if not (self._gone and arguments and isinstance(arguments[0], bytes) and self._discards):
            self._carry(arrive, *arguments)

    @property
    def _discards(self) -> bool:
        lingers = (socket.SOL_SOCKET, socket.SO_LINGER) not in self._options
        return bool(self._error) or not (self.process.alive and lingers)

    def _arrive(self, data: bytes) -> None:
        """An empty one is the end of the stream."""
        if self._gone:
            if data and self._far:
                self._carry(self._far.fail, errno.ECONNRESET)
            return
        self._received += data
        self._ended |= not data
        self.process.stir(self._number)

    def _call(self, port: int) -> None:
        listener = self.network.listeners.get(port)
        if self._gone:
            return
        if self._link.cuts or listener is None or listener._waiting is None:
            self.fail(errno.ECONNREFUSED)
            return
        self.network.simulation.current = listener.process
        far = self._far = type(self)(self.family, self.type, listener.proto)
        far._far, far._link, far._port, far._far_port = self, self._link, port, self._port
        far._connected = self._connected = True
        self._link.ends |= {self: None, far: None}
        listener._waiting.append(far)
        listener.process.stir(listener._number)
        self.process.stir(self._number)

    # What programs do

    def bind(self, address: tuple[str, int]) -> None:
        if address[1] in self.network.listeners:
            raise OSError(errno.EADDRINUSE, os.strerror(errno.EADDRINUSE))
        self._port = address[1] or next(self.network.ports)

    def listen(self, backlog: int = 0) -> None:
        if self.process.alive and self._waiting is None:
            self.network.listeners[self._port], self._waiting = self, deque()

    def accept(self) -> tuple["SimulatedSocket", tuple[str, int]]:
        if not self._waiting:
            raise BlockingIOError
        return (sock := self._waiting.popleft()), sock.getpeername()

    def connect(self, address: tuple[str, int]) -> None:
        self._port, self._far_port = self._port or next(self.network.ports), address[1]
        self._link = self.network.link_to(self.process.machine.name, address[1])
        if self.process.alive:
            self._carry(self._call, address[1])
        raise BlockingIOError

    def send(self, data: bytes | bytearray | memoryview, flags: int = 0) -> int:
        if self.process.may_write():
            self._raise_error()
            if self._far and data and not self._gone:
                self._carry(self._far._arrive, bytes(data))
        return len(data)

    def sendmsg(self, buffers: Any) -> int:
        return self.send(b"".join(buffers))

    def recv(self, size: int, flags: int = 0) -> bytes:
        if data := bytes(self._received[:size]):
            del self._received[:size]
            return data
        self._raise_error()
        if self._ended:
            return b""
        raise BlockingIOError

    def recvmsg(self, size: int) -> tuple[bytes, list[object], int, None]:
        return self.recv(size), [], 0, None

    def _raise_error(self) -> None:
        if self._error:
            raise OSError(self._error, os.strerror(self._error))

    def shutdown(self, how: int) -> None:
        if self._far and not self._gone:
            self._carry(self._far._arrive, b"")

    def close(self) -> None:
        if self.process.sockets.pop(self._number, None) and self.process.alive:
            if self._far and not self._discards and not self._received:
                self.shutdown(socket.SHUT_WR)
                self._gone = True
                self._link.ends.pop(self, None)
            else:
                self.abandon(quietly=False)
        self._number = -1

    def fileno(self) -> int:
        return self._number

    def getsockname(self) -> tuple[str, int]:
        return LOOPBACK, self._port

    def getpeername(self) -> tuple[str, int]:
        return LOOPBACK, self._far_port

    def setsockopt(self, level: int, option: int, value: object) -> None:
        self._options[level, option] = value

    def getsockopt(self, level: int, option: int) -> Any:
        is_error = (level, option) == (socket.SOL_SOCKET, socket.SO_ERROR)
        return self._error if is_error else self._options.get((level, option), 0)

    def setblocking(self, blocking: bool) -> None:
        """None ever blocks."""

    def gettimeout(self) -> float:
        return 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
