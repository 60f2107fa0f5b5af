"""Plays a timeline against a pair of nodes, real or simulated, and notes what really happened."""

import asyncio
import gzip
import math
import time
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Mapping
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Protocol

from noroshi.errors import InputError
from noroshi.journal.reader import JournalReader
from noroshi.lab.faults import world
from noroshi.lab.faults.equipment import SECRET, Equipment, Probe, Seen
from noroshi.lab.faults.faults import LOSES_JOURNAL, NODES_FEEDS, Fault, FaultKind
from noroshi.lab.faults.story import ORDERS, StepKind, StoryStep, Teller, ToldStep
from noroshi.lab.faults.timeline import FaultTimeline
from noroshi.lab.feeds.dmdata import DmdataServer
from noroshi.lab.feeds.jma_provider import JmaProvider
from noroshi.settings import HostPort

# After the last fault and step: long enough for every path to recover and every alarm to end.
CALM_S = 35.0
_RESENDING_S = 1.0
_PROBE_S = 3.0


class TestedNode(Protocol):
    name: str
    config: Path
    data: Path
    console: HostPort
    link: HostPort
    callback: HostPort
    line: JmaProvider
    dmdata: DmdataServer

    async def start(self) -> None: ...
    async def ready(self) -> None: ...
    def terminate(self) -> None: ...
    def freeze(self) -> None: ...
    def thaw(self) -> None: ...
    def reload(self) -> None: ...
    def set_clock(self, offset_s: int) -> None: ...
    def set_disk_full(self, full: bool) -> None: ...
    async def stall_disk(self) -> None: ...
    def free_disk(self) -> None: ...
    async def readiness(self) -> tuple[bool, frozenset[str]] | None: ...


@dataclass
class Played:
    """The episode as it happened."""

    told: list[ToldStep] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)  # with the times that they really had
    # When each step was given to each node's feed. A lost one is missing.
    given: dict[tuple[int, str, str], float] = field(default_factory=dict)
    seen: Seen = field(default_factory=Seen)


class Player(ABC):
    def __init__(self, folder: Path, equipment: Equipment, nodes: Mapping[str, TestedNode]) -> None:
        self.folder, self.equipment, self.nodes = folder, equipment, nodes
        self.played = Played(seen=equipment.seen)
        self.more_config = ""
        self._teller = Teller()
        self._changed: set[world.ReloadChange] = set()
        self._active: dict[tuple[str, str], Fault] = {}
        self._turns: dict[tuple[str, str], asyncio.Lock] = defaultdict(asyncio.Lock)
        self._held: dict[str, list[tuple[int, str]]] = defaultdict(list)  # steps and their ways
        self._on_line: dict[str, set[bytes]] = defaultdict(set)

    @abstractmethod
    async def switch(self, fault: Fault, on: bool) -> None:
        """Begin or end a fault that only this kind of pair can have."""

    @abstractmethod
    async def act(self, told: ToldStep) -> None:
        """Do what an officer or a manager does at the console."""

    async def start(self, stack: AsyncExitStack) -> None:
        """The providers and the nodes, once the equipment has started."""
        for node in self.nodes.values():
            for provider in (node.line, node.dmdata):
                await provider.start()
                stack.push_async_callback(provider.close)
        self._write_files()
        for node in self.nodes.values():
            await node.start()
        for node in self.nodes.values():
            await node.ready()

    def _write_files(self) -> None:
        world.write_shared_files(self.folder, SECRET, self._changed)
        for node, partner in zip(self.nodes.values(), [*self.nodes.values()][::-1], strict=True):
            listed = (node.console, node.link, partner.link, node.line.address)
            console, link, other, line = map(str, listed)
            own = world.NodeAddresses(
                console, link, other, line, node.dmdata.url, str(node.callback)
            )
            text = world.configuration(node.name, own, self.equipment.addresses(), self._changed)
            world.write_whole(node.config, text + self.more_config)

    async def play(self, timeline: FaultTimeline, until: float = math.inf) -> Played:
        """The calm at its end lasts no longer than `until`."""
        self.equipment.began = time.time()
        async with asyncio.TaskGroup() as probing:
            probes = [probing.create_task(self._probe(node)) for node in self.nodes.values()]
            async with asyncio.TaskGroup() as group:
                for entry in timeline.entries():
                    await asyncio.sleep(entry.at - self.equipment.now())
                    if isinstance(entry, Fault):
                        group.create_task(self._strike(entry))
                    elif (told := self._tell(entry)).step.kind in (*ORDERS, StepKind.SITE_DRILL):
                        group.create_task(self._act(told))
            for node in self.nodes.values():
                # What came while the disk was full is acknowledged only when it is sent again.
                if node.line.unacknowledged:
                    node.line.drop()
            await asyncio.sleep(min(CALM_S, max(_RESENDING_S, until - self.equipment.now())))
            for probe in probes:
                probe.cancel()
        self.equipment.finish()
        self.played.seen.lost = {node.name: self._lost(node) for node in self.nodes.values()}
        return self.played

    async def _probe(self, node: TestedNode) -> None:
        while True:
            await asyncio.sleep(_PROBE_S)
            asked = self.equipment.now()
            if said := await node.readiness():
                self.played.seen.probes[node.name].append(Probe(asked, *said))

    def _lost(self, node: TestedNode) -> int:
        kept: list[bytes] = []
        with suppress(InputError), JournalReader(node.data) as history:
            numbers = [entry.id for entry in history.telegrams() if entry.feed == "line"]
            kept = [found[1] for number in numbers if (found := history.telegram(number))]
        plain = {gzip.decompress(body) if body[:2] == b"\x1f\x8b" else body for body in kept}
        return max(0, len(self._on_line[node.name] - plain) - len(node.line.unacknowledged))

    # The story

    def _tell(self, step: StoryStep) -> ToldStep:
        misdating = self._active.get(("dating", ""))
        ahead_s = misdating.value if misdating and step.kind not in ORDERS else 0
        now = datetime.fromtimestamp(time.time(), UTC)
        told = self._teller.tell(step, self.equipment.now(), now, ahead_s)
        self.played.told.append(told)
        for way in NODES_FEEDS if told.forms else ():
            self._offer(len(self.played.told) - 1, way)
        return told

    def _offer(self, index: int, way: str) -> None:
        fault = self._active.get(("telegrams", way)) or self._active.get(("telegrams", ""))
        if fault is None:
            self._give(index, way)
        elif fault.kind is FaultKind.TELEGRAM_REORDERING:
            self._held[fault.target].append((index, way))

    async def _act(self, told: ToldStep) -> None:
        async with self._turns["officer", str(told.step.event)]:
            await self.act(told)
        told.sure_at = self.equipment.now()

    def _give(self, index: int, way: str) -> None:
        """Each node's line and socket carry another of the forms. Only a line carries codes."""
        (name, feed), told = way.split(":"), self.played.told[index]
        node, test = self.nodes[name], told.step.kind is StepKind.FLAGGED_TEST
        turn = told.step.event + world.NODES.index(name)
        if feed == "line":
            node.line.publish(body := told.forms[turn % len(told.forms)], test=test)
            self._on_line[name].add(body)
        else:
            node.dmdata.publish(told.forms[:2][turn % len(told.forms[:2]) - 1], test=test)
        self.played.given.setdefault((index, name, feed), self.equipment.now())

    # Faults

    async def _strike(self, fault: Fault) -> None:
        async with self._turns[fault.part]:
            began, self._active[fault.part] = self.equipment.now(), fault
            await self._switch(fault, True)
            await asyncio.sleep(began + fault.lasts_s - self.equipment.now())
            del self._active[fault.part]
            await self._switch(fault, False)
            self.played.faults.append(
                replace(fault, at=began, lasts_s=self.equipment.now() - began)
            )

    async def _switch(self, fault: Fault, on: bool) -> None:
        match fault.part[0]:
            case "peer" | "pool" | "behaviour" | "station" | "device":
                await self.equipment.switch(fault, on)
            case "telegrams" if not on:
                for index, way in reversed(self._held.pop(fault.target, [])):
                    self._give(index, way)
            case "repeat" if on:
                sent = [index for index, told in enumerate(self.played.told) if told.forms]
                for index in sent[::-1][fault.value : fault.value + 1]:
                    self._give(index, fault.target)
            case "reload" if on:
                self._changed ^= {world.ReloadChange(fault.target)}
                self._write_files()
                for node in self.nodes.values():
                    node.reload()
            case "process" | "disk" | "clock" | "line" | "dmdata":
                await self._switch_at(self.nodes[fault.target], fault, on)
            case "link" | "isolation" | "console" | "postgres":
                await self.switch(fault, on)

    async def _switch_at(self, node: TestedNode, fault: Fault, on: bool) -> None:
        match fault.kind:
            case FaultKind.NODE_FREEZE:
                node.freeze() if on else node.thaw()
            case FaultKind.DISK_FULL:
                node.set_disk_full(on)
            case FaultKind.DISK_STALL:
                await node.stall_disk() if on else node.free_disk()
            case FaultKind.CLOCK_STEP:
                node.set_clock(fault.value * on)
            case FaultKind.LINE_CUT | FaultKind.LINE_SILENT:
                cut = fault.kind is FaultKind.LINE_CUT
                node.line.refusing, node.line.silent = on and cut, on and not cut
                if cut == on:  # it calls anew, and sends again what was not acknowledged
                    node.line.drop()
            case FaultKind.DMDATA_CUT:
                node.dmdata.refusing = 503 if on else None
                if on:
                    node.dmdata.drop()
            case FaultKind.DMDATA_SILENT:
                node.dmdata.silent = on
                if not on:  # a socket cannot skip messages and go on
                    node.dmdata.drop()
            case FaultKind.NODE_RESTART if on:
                node.terminate()
            case _:
                await self.switch(fault, on)
                if not on:
                    if fault.kind in LOSES_JOURNAL:
                        self._on_line[node.name].clear()
                    await node.start()
                    await node.ready()
