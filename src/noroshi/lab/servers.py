"""The lab network behind real sockets: MMEs, AMFs and RNCs that a node connects to on loopback."""

import asyncio
import itertools
import socket
import time
from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING, Self

from noroshi.carriers.settings import PeerKind, PeerSettings, Transport
from noroshi.carriers.transport.connection import PeerConnection, new_socket
from noroshi.errors import NoroshiError
from noroshi.lab.limits import MAX_CORE_CONNECTIONS, MAX_KEPT_REQUESTS
from noroshi.lab.mobile.behaviour import MmeBehaviour
from noroshi.lab.network import LabNetwork, NetworkNotice
from noroshi.settings import LOOPBACK, HostPort
from noroshi.wording.lab_network import LabNetworkText
from noroshi.wording.text import quoted

if TYPE_CHECKING:
    from noroshi.lab.mobile.amf_connection import LabAmfConnection

_TICK_S = 0.5


class LabServer:
    """One peer. Assign to `refuse`, `hang`, `indications` or `behaviour` at any time."""

    def __init__(
        self,
        core: "LabCore",
        name: str,
        pool: str,
        kind: PeerKind,
        transport: Transport,
        address: HostPort,
    ) -> None:
        self.name, self.pool, self.kind, self.transport = name, pool, kind, transport
        self.address = address
        self.refuse: int | None = None  # a cause with which to answer every request
        self.hang = False  # take requests in, do nothing and say nothing
        self.indications = True
        self.received: deque[bytes] = deque(maxlen=MAX_KEPT_REQUESTS)
        self._core = core
        self._listener: socket.socket | None = None
        self._connections: set[PeerConnection | LabAmfConnection] = set()

    @property
    def behaviour(self) -> MmeBehaviour:
        return self._core.network.behaviour_of(self.name)

    @behaviour.setter
    def behaviour(self, behaviour: MmeBehaviour) -> None:
        self._core.network.behaviours[self.name] = behaviour

    @property
    def connections(self) -> int:
        return sum(connection.open for connection in self._connections.copy())

    def settings(self) -> PeerSettings:
        return PeerSettings(
            name=self.name,
            kind=self.kind,
            address=self.address,
            transport=self.transport,
            pool=self.pool,
        )

    def start(self) -> None:
        """Listen; after `stop`, on the same port."""
        if self._listener:
            return
        family = socket.AF_INET6 if ":" in self.address.host else socket.AF_INET
        listener = new_socket(self.transport, family)
        try:
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            listener.bind(self.address)
            listener.listen(MAX_CORE_CONNECTIONS)
        except (OSError, OverflowError) as error:
            listener.close()
            raise NoroshiError(
                LabNetworkText.CANNOT_LISTEN(
                    name=self.name, address=str(self.address), cause=quoted(error)
                )
            ) from None
        self.address = HostPort(self.address.host, listener.getsockname()[1])
        self._listener = listener
        asyncio.get_running_loop().add_reader(listener.fileno(), self._accept, listener)

    def stop(self) -> None:
        """Go down: drop every connection and refuse new ones."""
        if self._listener:
            asyncio.get_running_loop().remove_reader(self._listener.fileno())
            self._listener.close()
            self._listener = None
        self.restart()

    def restart(self) -> None:
        """Drop every connection. The base stations carry on with what they have."""
        for connection in self._connections:
            connection.close(LabNetworkText.PEER_RESTARTED())

    def push(self, data: bytes) -> None:
        """Send a message unasked to every connected broadcast centre."""
        for connection in () if self.hang else self._connections:
            connection.send(data)

    def _accept(self, listener: socket.socket) -> None:
        try:
            sock, _ = listener.accept()
        except OSError:
            return
        if self.connections >= MAX_CORE_CONNECTIONS:
            sock.close()
            return
        connect: type[PeerConnection | LabAmfConnection] = PeerConnection
        if self.kind == "amf":
            from noroshi.lab.mobile import amf_connection

            connect = amf_connection.LabAmfConnection
        connection: PeerConnection | LabAmfConnection = connect(
            sock, lambda data: self._answer(connection, data)
        )
        connection.closed.add_done_callback(lambda _: self._connections.discard(connection))
        self._connections.add(connection)

    def _answer(self, connection: "PeerConnection | LabAmfConnection", data: bytes) -> None:
        self.received.append(data)
        if self.hang:
            return
        now, loop = self._core.clock(), asyncio.get_running_loop()

        def later(at: float, indication: bytes) -> None:
            loop.call_later(at - now, connection.send, indication)

        for answer in self._core.network.receive(
            self.pool,
            data,
            now,
            peer=self.name,
            later=later,
            kind=self.kind,
            refuse=self.refuse,
            indications=self.indications,
        ):
            connection.send(answer)


class LabCore:
    """A server for each pool of the network. Stations failed or restarted there are reported."""

    def __init__(self, network: LabNetwork, clock: Callable[[], float] = time.time) -> None:
        self.network = network
        self.clock = clock
        self.servers: dict[str, LabServer] = {}
        self._ticker: asyncio.Task[None] | None = None

    async def start(
        self,
        host: str = LOOPBACK,
        first_port: int = 0,
        *,
        transport: Transport = "tcp",
        mmes_per_pool: int = 1,
        pws_iwf: bool = False,
        any_port: Callable[[], int] = lambda: 0,
    ) -> None:
        """Listen on ports counted from `first_port`, or on those that `any_port` picks.

        A server is named after its pool, and a pool's further MMEs `POOL-2`, `POOL-3` and so on.
        With `pws_iwf`, 5G cells are behind a PWS-IWF and not an AMF.
        """
        pools = self.network.pools()
        try:
            for pool, kind in pools:
                kind = "pws-iwf" if pws_iwf and kind == "amf" else kind
                name = pool or kind
                if kind == "rnc" and not pool and ("", "mme") in pools:
                    # A node's pool is of one kind, and any pool reaches the cells that name none.
                    pool = name
                for _ in range(1 if kind == "rnc" else mmes_per_pool):
                    port = first_port + len(self.servers) if first_port else any_port()
                    address = HostPort(host, port)
                    carried = transport if kind in ("mme", "pws-iwf") else "tcp"
                    server = LabServer(self, self._unused(name), pool, kind, carried, address)
                    server.start()
                    self.servers[server.name] = server
        except NoroshiError:
            await self.close()
            raise
        self.network.on_notice = self._push
        self._ticker = asyncio.create_task(self._tick(), name="lab repetitions")

    async def close(self) -> None:
        for server in self.servers.values():
            server.stop()
        self.network.on_notice = None
        if ticker := self._ticker:
            self._ticker = None
            ticker.cancel()
            await asyncio.wait([ticker])

    async def __aenter__(self) -> Self:
        await self.start()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    def peers(self) -> list[PeerSettings]:
        """What a node needs to connect to every server."""
        return [server.settings() for server in self.servers.values()]

    def _unused(self, name: str) -> str:
        taken = set(self.network.inventory.pools) - {name} | self.servers.keys()
        names = (name if n == 1 else f"{name}-{n}" for n in itertools.count(1))
        return next(candidate for candidate in names if candidate not in taken)

    def _push(self, notice: NetworkNotice) -> None:
        for server in self.servers.values():
            if self.network.reports(notice, server.name, server.pool, server.kind):
                server.push(notice.data)

    async def _tick(self) -> None:
        while True:
            self.network.advance(self.clock())
            await asyncio.sleep(_TICK_S)
