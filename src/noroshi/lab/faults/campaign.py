"""The simulation's story, faults and judges, on real processes, sockets, disks and time."""

import asyncio
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack
from pathlib import Path

from noroshi.lab.faults import world
from noroshi.lab.faults.equipment import SECRET, Equipment
from noroshi.lab.faults.faults import Fault, FaultKind
from noroshi.lab.faults.judges import judge
from noroshi.lab.faults.player import Played, Player
from noroshi.lab.faults.report import Failure, FaultReport
from noroshi.lab.faults.story import StepKind, ToldStep
from noroshi.lab.faults.timeline import FaultTimeline, episodes
from noroshi.lab.feeds.dmdata import DmdataServer
from noroshi.lab.feeds.jma_provider import JmaProvider
from noroshi.lab.pair.node import NOROSHI, PairNode
from noroshi.lab.pair.officers import Officers
from noroshi.lab.pair.servers import Postgres, free_address

# Added to every bound, since real processes share the machine with each other and with the lab.
SLACK_S = 2.0
_CONNECTING_S = 2.0
# What the nodes log when they run into a fault: the proof that the faults took effect.
_SYMPTOMS = {
    "messages taken up after a restart": '"message":"resumed"',
    "telegrams taken from a partner": '"feed":"partner ',
    "refusals by an MME": '"message":"refused"',
    "requests left unanswered": '"message":"no_answer"',
    "journal failures": "warnings still go out",
    "journal stalls": "the journal is slow",
    "store outages": "the store cannot be used",
    "steps of the clock": '"message":"clock_step"',
    "warnings taken as too old": '"too_old":true',
}


class _RealPlayer(Player):
    def __init__(self, folder: Path, command: Sequence[str]) -> None:
        self._postgres = Postgres()
        self._nodes = {n: PairNode(n, folder / n, command, own_clock=True) for n in world.NODES}
        for node in self._nodes.values():
            node.line = JmaProvider(connect=free_address(), check_interval_s=world.CHECK_S)
            node.dmdata = DmdataServer(api_key=SECRET, ping_interval_s=world.CHECK_S)
        super().__init__(folder, Equipment(world.inventory(folder), free_address), self._nodes)
        self._officers = Officers(folder)
        self._orders: dict[int, str] = {}

    async def run(self, timeline: FaultTimeline) -> Played:
        async with AsyncExitStack() as stack:
            stack.enter_context(self._postgres)
            self.more_config = self._officers.share_store(self._postgres)
            await self.equipment.start(stack)
            for node in self._nodes.values():
                stack.push_async_callback(node.close)
            await self.start(stack)
            await asyncio.to_thread(self._officers.make_accounts)
            for node in self._nodes.values():
                await node.console_ready()
            await asyncio.sleep(_CONNECTING_S)
            played = await self.play(timeline)
        for node in self._nodes.values():
            lines = node.log.read_text(errors="replace").splitlines()
            errors = (line for line in lines if "Traceback (most recent call last)" in line)
            played.seen.errors += [(0.0, f"node {node.name}: {line[-300:]}") for line in errors]
        return played

    def symptoms(self) -> Counter[str]:
        logs = "".join(node.log.read_text(errors="replace") for node in self._nodes.values())
        return Counter({name: logs.count(words) for name, words in _SYMPTOMS.items()})

    async def switch(self, fault: Fault, on: bool) -> None:
        postgres = self._postgres
        match fault.kind:
            case FaultKind.POSTGRES_STOP:
                await asyncio.to_thread(postgres.stop if on else postgres.start)
            case FaultKind.POSTGRES_FREEZE:
                postgres.freeze() if on else postgres.thaw()
            case FaultKind.CONSOLE_KILL if on:
                self._nodes[fault.target].kill_console()
            case FaultKind.NODE_KILL if on:
                await self._nodes[fault.target].kill()

    async def act(self, told: ToldStep) -> None:
        step, node = told.step, self._nodes[world.NODES[told.step.event % 2]]
        if step.kind in (StepKind.ORDER, StepKind.ORDER_DRILL):
            text, drill = f"#{told.tag}# 避難指示", step.kind is StepKind.ORDER_DRILL
            sent = await self._officers.send(node, text, step.names, drill=drill)
            self._orders[step.event] = sent["id"]
        elif step.kind is StepKind.ORDER_STOP:
            # A stop that has yet to reach the store is promised only while its node lives.
            while (await self._officers.stop(node, self._orders[step.event]))["stop_is_local"]:
                await asyncio.sleep(0.1)


class Campaign:
    """`command` starts a node in place of `noroshi`. `folder` gets their files and logs."""

    def __init__(self, folder: Path, seed: int, command: Sequence[str] = NOROSHI) -> None:
        self.report, self.symptoms = FaultReport(), Counter(dict.fromkeys(_SYMPTOMS, 0))
        self._folder, self._seed, self._command = folder, seed, command

    async def run(
        self, faults: int, progress: Callable[[int, int], None] | None = None
    ) -> FaultReport:
        for number, timeline in enumerate(episodes(self._seed, faults, real=True)):
            (folder := self._folder / f"episode-{number}").mkdir()
            player = _RealPlayer(folder, self._command)
            playing = asyncio.create_task(player.run(timeline))
            try:
                while not (await asyncio.wait([playing], timeout=0.5))[0]:
                    if progress:
                        progress(self.report.faults.total() + len(player.played.faults), faults)
            finally:
                playing.cancel()
                await asyncio.wait([playing])
            played = playing.result()
            report = FaultReport.of(played, verdict := judge(played, SLACK_S))
            happened = FaultTimeline(timeline.steps, tuple(played.faults))
            (folder / "timeline.txt").write_text(f"{happened}\n", encoding="utf-8")
            if verdict.broken:
                report.failures.append(Failure(number, verdict.broken, str(happened)))
            self.report.add(report)
            self.symptoms.update(player.symptoms())
        return self.report
