"""Two real, linked nodes on loopback, sharing a PostgreSQL, a broker and the lab's equipment."""

import asyncio
import secrets
from collections.abc import Sequence
from contextlib import AsyncExitStack
from pathlib import Path
from typing import Self

from noroshi.broadcast.generated import generate_japan
from noroshi.errors import NoroshiError
from noroshi.lab.mobile.behaviour import LIVE
from noroshi.lab.network import LabNetwork
from noroshi.lab.pair.node import NOROSHI, PairNode, until
from noroshi.lab.pair.officers import Officers
from noroshi.lab.pair.plant import Plant
from noroshi.lab.pair.servers import Mosquitto, Postgres, free_address
from noroshi.lab.servers import LabCore
from noroshi.places.gazetteer import Places
from noroshi.wording.text import joined, quoted

NODES = ("a", "b")
POOLS = 4
MMES_A_POOL = 2
_CELLS = 6000

_NODE = """\
[node]
name = "{node.name}"
data = "data"

[cells]
generated_cells = {cells}
generated_pools = {pools}

[pair]
listen = "{node.link}"
partners = [{partners}]
secret = {{ file = "../pair-secret" }}

[web]
listen = "{node.console}"
output_addresses = ["127.0.0.1"]

[terminals]
listen = "{node.terminals}"
secret = {{ file = "../secret" }}

[[feeds]]
kind = "jma-socket"
name = "line"
listen = "{node.line.address}"

[[feeds]]
kind = "dmdata"
name = "dmdata"
url = "{node.dmdata.url}"
api_key = {{ file = "../dmdata-key" }}
"""
_PEER = """
[[peers]]
name = "{peer.name}"
pool = "{peer.pool}"
address = "{peer.address}"
transport = "tcp"
"""


class Pair:
    """`async with Pair(folder) as pair` gives both nodes with their feeds connected.

    `more_config` is added to each node's configuration. The network has no phones until asked.
    Without `shared_store` there is no PostgreSQL, and so no accounts and no towns' messages.
    """

    def __init__(
        self,
        folder: Path,
        more_config: str = "",
        command: Sequence[str] = NOROSHI,
        *,
        own_clocks: bool = False,
        shared_store: bool = True,
    ) -> None:
        needed = (Postgres, Mosquitto) if shared_store else (Mosquitto,)
        if causes := [cause for server in needed if (cause := server.missing())]:
            raise NoroshiError(joined(map(quoted, causes)))
        self.folder = folder = folder.absolute()
        self.postgres, self.broker = Postgres(), Mosquitto()
        self.officers = Officers(folder)
        self.network = LabNetwork(generate_japan(Places.built_in(), _CELLS, POOLS), LIVE)
        self.core = LabCore(self.network)
        self.plant = Plant(self.broker.address)
        self.nodes = {n: PairNode(n, folder / n, command, own_clock=own_clocks) for n in NODES}
        self._more_config, self._shared_store = more_config, shared_store
        self._stack = AsyncExitStack()

    async def __aenter__(self) -> Self:
        async with AsyncExitStack() as stack:
            stack.enter_context(self.broker)
            if self._shared_store:
                stack.enter_context(self.postgres)
            await self.core.start(mmes_per_pool=MMES_A_POOL, any_port=lambda: free_address().port)
            stack.push_async_callback(self.core.close)
            await self.plant.start(stack)
            for node in self.nodes.values():
                for provider in (node.line, node.dmdata):
                    await provider.start()
                    stack.push_async_callback(provider.close)
            self._write_files()
            stack.push_async_callback(self._close_nodes)
            for node in self.nodes.values():
                await node.start()
            if self._shared_store:
                await asyncio.to_thread(self.officers.make_accounts)
            await self.connected()
            self._stack = stack.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._stack.aclose()

    async def _close_nodes(self) -> None:
        await asyncio.gather(*(node.close() for node in self.nodes.values()))

    def _write_files(self) -> None:
        self.plant.write_files(self.folder)
        (secret := self.folder / "pair-secret").touch(0o600)
        secret.write_text(secrets.token_hex(32))
        shared = "".join(_PEER.format(peer=peer) for peer in self.core.peers())
        if self._shared_store:
            shared += self.officers.share_store(self.postgres)
        shared += self.plant.configuration() + self._more_config
        for node in self.nodes.values():
            (self.folder / "dmdata-key").write_text(node.dmdata.api_key)
            partners = ", ".join(f'"{n.link}"' for n in self.nodes.values() if n is not node)
            own = _NODE.format(node=node, partners=partners, cells=_CELLS, pools=POOLS)
            node.config.write_text(own + shared, encoding="utf-8")

    async def connected(self) -> None:
        """Until each node has both its feeds and every MME."""
        nodes = self.nodes.values()
        for node in nodes:
            await node.ready()
        await until(lambda: all(n.line.connections and n.dmdata.sockets for n in nodes), "feeds")
        servers = self.core.servers.values()
        await until(lambda: all(s.connections == len(nodes) for s in servers), "links to MMEs")

    def publish(self, body: bytes, *, test: bool = False) -> None:
        for node in self.nodes.values():
            node.line.publish(body, test=test)
            node.dmdata.publish(body, test=test)
