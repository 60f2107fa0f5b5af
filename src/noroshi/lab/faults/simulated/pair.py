"""Two real `Node`s in simulated processes, with the faults that only a simulation can have."""

import asyncio
import itertools
import math
import shutil
import time
import traceback
from collections.abc import Callable
from contextlib import AsyncExitStack, suppress
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from unittest.mock import patch

from noroshi.broadcast.compose import TownOrder
from noroshi.config.model import Config, load_config
from noroshi.console.backup import back_up
from noroshi.engine.tables import Tables, load_tables
from noroshi.errors import InputError
from noroshi.lab.faults import world
from noroshi.lab.faults.equipment import SECRET, Equipment
from noroshi.lab.faults.faults import Fault, FaultKind
from noroshi.lab.faults.player import Played, Player
from noroshi.lab.faults.simulated.disk import Disk, SimulatedJournal
from noroshi.lab.faults.simulated.environment import simulated
from noroshi.lab.faults.simulated.machines import Machine, Process, Simulation
from noroshi.lab.faults.simulated.sockets import NetworkLink, SimulatedNetwork
from noroshi.lab.faults.story import StepKind, ToldStep
from noroshi.lab.faults.timeline import FaultTimeline
from noroshi.lab.feeds.dmdata import DmdataServer
from noroshi.lab.feeds.jma_provider import JmaProvider
from noroshi.node import node as node_module
from noroshi.node.node import Node
from noroshi.settings import LOOPBACK, HostPort
from noroshi.sites.alarms.site_alarms import DrillRefused
from noroshi.sites.drills import VirtualQuake

_FIRST_PORT = 5000
_CONNECTING_S = 2.0
_CONSOLE_START_S = 0.5
_KILL_WITHIN_S = 0.05
_BACKUP_AGE_S = 20.0


@lru_cache(maxsize=64)
def _loaded(path: Path, *texts: str) -> tuple[Config, Tables]:
    """Reading the same files again at each start would be most of a restart's cost."""
    return (config := load_config(path)), load_tables(config)


class SimulatedNode:
    def __init__(
        self, name: str, folder: Path, simulation: Simulation, free: Callable[[], HostPort]
    ) -> None:
        self.name, self.config, self.data = name, folder / "noroshi.toml", folder / "data"
        self.console, self.link, self.callback = free(), free(), free()
        self.line = JmaProvider(connect=free(), check_interval_s=world.CHECK_S)
        self.dmdata = DmdataServer(free(), api_key=SECRET, ping_interval_s=world.CHECK_S)
        self.disk, self.machine = Disk(self.data), Machine(name)
        self.orders: dict[int, TownOrder] = {}  # as the shared store has them
        self._simulation = simulation
        self._process: Process | None = None
        self._node: Node | None = None
        self._stopping = asyncio.Event()
        self._reloads: list[asyncio.Task[None]] = []
        self.data.mkdir(parents=True)

    def _read(self) -> tuple[Config, Tables]:
        return _loaded(self.config, *(p.read_text() for p in self._files()))

    def _files(self) -> list[Path]:
        return [self.config, *(self.config.parents[1] / f"{n}.csv" for n in ("cells", "sites"))]

    async def start(self) -> None:
        while self._process and self._process.alive:
            await asyncio.sleep(0.1)
        self._process = process = Process(self._simulation, self.machine)
        self._node, self._stopping = None, asyncio.Event()
        self._serving = process.loop.create_task(self._serve(process))

    async def _serve(self, process: Process) -> None:
        try:
            with patch.object(
                node_module, "Journal", partial(SimulatedJournal, process, self.disk)
            ):
                node = Node(*self._read(), lab=False)
            await node.start()
            self._node = node
            process.loop.call_later(_CONSOLE_START_S, self._give_orders)
            await self._stopping.wait()
            self._node = None
            await node.close()
        except Exception as error:
            if process.alive:
                self._simulation.on_error(self.name, error)
        if process.alive:
            self.kill()

    async def ready(self) -> None:
        while self._process and self._process.alive and not self._node:
            await asyncio.sleep(0.02)

    def _within(self, action: Callable[[], object]) -> None:
        """As a signal or a call from the console would."""
        if self._process and self._process.alive:
            self._process.loop.call_soon(action)

    def kill(self, *, power: bool = False) -> None:
        if self._process and self._process.alive:
            self._process.end(quietly=power)
            self._node = None
            self.machine.boots += power
            self._simulation.at(self._simulation.now, partial(self.disk.stop, power=power))

    async def kill_at_write(self, count: int, *, power: bool) -> None:
        """In the middle of whatever it is doing, or soon if it does nothing."""
        writes = itertools.count()
        if self._process:
            self._process.on_write = lambda: (
                self.kill(power=power) if next(writes) >= count else None
            )
        await asyncio.sleep(_KILL_WITHIN_S)
        self.kill(power=power)
        await asyncio.sleep(0.001)

    def terminate(self) -> None:
        self._within(self._stopping.set)

    def freeze(self) -> None:
        if self._process:
            self._process.frozen = True

    def thaw(self) -> None:
        if self._process:
            self._process.frozen = False

    def reload(self) -> None:
        async def when_started() -> None:
            await self.ready()
            if self._node:
                await self._node.reload(lambda: self._read()[0])

        self._within(lambda: self._reloads.append(asyncio.create_task(when_started())))

    def set_clock(self, offset_s: int) -> None:
        self.machine.clock_error_s = offset_s

    def set_disk_full(self, full: bool) -> None:
        self.disk.full = full

    async def stall_disk(self) -> None:
        self.disk.stalled = True

    def free_disk(self) -> None:
        self.disk.stalled = False

    async def readiness(self) -> tuple[bool, frozenset[str]] | None:
        if not (self._node and self._process) or self._process.frozen:
            return None
        self._simulation.current = self._process
        feeds = frozenset(part.name for part in self._node.intake.health() if part.level == "ok")
        ready = not self._node.why_not_ready()
        self._simulation.current = self._simulation.lab
        return ready, feeds

    def give_orders(self) -> None:
        self._within(self._give_orders)

    def _give_orders(self) -> None:
        if node := self._node:
            node.follow_clock()
            node.engine.take_orders(
                o for o in self.orders.values() if o.key not in node.quiet_orders
            )
            node.run_deferred_soon()

    def start_drill(self, quake: VirtualQuake) -> None:
        def start() -> None:
            if node := self._node:
                node.follow_clock()
                with suppress(DrillRefused):
                    node.engine.start_drill(quake)
                node.run_deferred_soon()

        self._within(start)


class SimulatedPlayer(Player):
    def __init__(self, folder: Path, simulation: Simulation, network: SimulatedNetwork) -> None:
        ports = itertools.count(_FIRST_PORT)

        def free() -> HostPort:
            return HostPort(LOOPBACK, next(ports))

        self._nodes = {n: SimulatedNode(n, folder / n, simulation, free) for n in world.NODES}
        super().__init__(folder, Equipment(world.inventory(folder), free), self._nodes)
        self._network = network
        self._links: dict[str, NetworkLink] = {}

    async def run(self, timeline: FaultTimeline, until: float) -> Played:
        self._stack = AsyncExitStack()  # never closed: every process just ends
        await self.equipment.start(self._stack)
        self._name_links()
        await self.start(self._stack)
        await asyncio.sleep(_CONNECTING_S)
        for fault in timeline.faults:
            if fault.kind is FaultKind.RESTORE:
                asyncio.get_running_loop().call_later(
                    fault.at - _BACKUP_AGE_S, self._back_up, fault
                )
        return await self.play(timeline, until)

    def close(self) -> None:
        for node in self._nodes.values():
            if node.disk.journal:
                node.disk.journal.disconnect()

    def _name_links(self) -> None:
        lab, links = self.equipment, self._network.links
        ports = {name: server.address.port for name, server in lab.core.servers.items()}
        ports |= {"board": lab.board.address.port, "box": lab.box_address.port}
        ports |= {"broker": lab.broker.address.port, "hook": lab.hook.address.port}
        a, b = self._nodes.values()
        self._links["a:b"] = links["a", b.link.port] = links["b", a.link.port] = NetworkLink()
        for name, node in self._nodes.items():
            for far, port in (ports | {"dmdata": node.dmdata.address.port}).items():
                self._links[f"{name}:{far}"] = links[name, port] = NetworkLink()
            self._links[f"{name}:line"] = links["lab", node.line.address.port] = NetworkLink()
            links["lab", node.callback.port] = self._links[f"{name}:{world.AMF}"]

    def _backup_for(self, fault: Fault) -> Path:
        return self.folder / f"backup-{fault.target}-{fault.at}"

    def _back_up(self, fault: Fault) -> None:
        with suppress(InputError):  # of a damaged journal
            back_up(self._nodes[fault.target].data, self._backup_for(fault))

    async def switch(self, fault: Fault, on: bool) -> None:
        network = self._network
        match fault.kind:
            case FaultKind.ISOLATION:
                for name in (*(f"{fault.target}:{feed}" for feed in world.FEEDS), "a:b"):
                    network.silence(self._links[name], on)
            case FaultKind.LINK_SILENT:
                network.silence(self._links[fault.target], on)
            case FaultKind.LINK_CUT:
                self._links[fault.target].cuts += 1 if on else -1
                network.cut(self._links[fault.target]) if on else None
            case FaultKind.LINK_SLOW:
                self._links[fault.target].delay_s = on * fault.value / 1000
            case FaultKind.LINK_HALF_OPEN if on:
                network.half_open(self._links[fault.target], fault.target[0])
            case _ if on and fault.part[0] == "process":
                await self._stop(self._nodes[fault.target], fault)

    async def _stop(self, node: SimulatedNode, fault: Fault) -> None:
        await node.kill_at_write(fault.value % 12, power=fault.kind is FaultKind.POWER_CUT)
        if fault.kind is FaultKind.DISK_DAMAGE:
            node.disk.damage(fault.value)
        elif fault.kind is FaultKind.RESTORE:
            shutil.rmtree(node.data)
            backup = self._backup_for(fault)
            backup.rename(node.data) if backup.exists() else node.data.mkdir()

    async def act(self, told: ToldStep) -> None:
        step = told.step
        for node in self._nodes.values():
            if step.kind is StepKind.SITE_DRILL:
                at = step.under
                node.start_drill(VirtualQuake(lat=at.lat, lon=at.lon, magnitude=7, reports=2))
            elif step.kind is not StepKind.ORDER_STOP:
                node.orders[step.event] = TownOrder(
                    str(step.event),
                    f"#{told.tag}# 避難指示",
                    step.names,
                    step.event,
                    time.time() + world.TOWN_S,
                    drill=step.kind is StepKind.ORDER_DRILL,
                    duration_s=world.TOWN_S,
                )
            elif order := node.orders.get(step.event):
                node.orders[step.event] = replace(order, stopped=True)
            node.give_orders()


def play_simulated(timeline: FaultTimeline, folder: Path, until: float = math.inf) -> Played:
    """`folder` is for the nodes' files, and serves one episode after another."""
    shutil.rmtree(episode := folder / "episode", ignore_errors=True)
    errors: list[tuple[float, str]] = []

    def on_error(machine: str, error: BaseException) -> None:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if "noroshi" in f.filename]
        where = f" in {frames[-1].name} ({Path(frames[-1].filename).name})" if frames else ""
        errors.append((player.equipment.now(), f"{machine}: {type(error).__name__}{where}"))

    network = SimulatedNetwork(simulation := Simulation(on_error))
    with simulated(simulation, network):
        simulation.lab.enter()
        player = SimulatedPlayer(episode, simulation, network)
        try:
            played = simulation.run(player.run(timeline, until))
        finally:
            player.close()
    played.seen.errors += errors
    return played
