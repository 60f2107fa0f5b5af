"""Plays a plan and a story against a real pair, waiting for conditions and never for the clock."""

import asyncio
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from noroshi.lab.faults.injection import FaultInjector
from noroshi.lab.faults.judges import Breach, BrokenPromise, PromiseChecker
from noroshi.lab.faults.plan import FaultKind, Round, stages
from noroshi.lab.faults.story import Story, StoryStep
from noroshi.lab.pair.node import NOROSHI, true_within, until
from noroshi.lab.pair.pair import NODES, Pair
from noroshi.lab.pair.servers import PATIENCE_S

# Texts carry the story's tags. Two waits are shortened, so that rounds are short.
_CONFIG = """
[broadcast]
minimum_air_s = 0.5
answer_timeout_s = 0.3
town = { period_s = 10, duration_s = 3600 }
templates.earthquake.ja = "緊急地震速報 {epicentre}"
templates.tsunami.ja = "津波警報 {epicentre}"
templates.major_tsunami.ja = "大津波警報 {epicentre}"
"""
# Without this, a fault could be over before any process had run into it.
_SHORTEST_ROUND_S = 0.3
# How long a warning may take to be seen. An earthquake warning is on the air for no longer.
JUDGE_PATIENCE_S = 60.0


@dataclass
class CampaignResult:
    """What a campaign did, and the broken promises that it found."""

    faults: Counter[FaultKind] = field(default_factory=Counter)
    acts: Counter[str] = field(default_factory=Counter)
    most_at_once: int = 0
    counts: dict[str, int] = field(default_factory=dict)
    symptoms: dict[str, int] = field(default_factory=dict)
    findings: list[BrokenPromise] = field(default_factory=list)


class Campaign:
    """`command` starts a node in place of `noroshi`. `folder` gets their files and a log."""

    def __init__(
        self,
        folder: Path,
        seed: int,
        command: Sequence[str] = NOROSHI,
        patience_s: float = JUDGE_PATIENCE_S,
    ) -> None:
        self.result = CampaignResult()
        self._seed, self._patience_s = seed, patience_s
        self._pair = Pair(folder, _CONFIG, command, own_clocks=True)
        self._story, self._faults = Story(seed), FaultInjector(self._pair)
        self._checker = PromiseChecker(self._pair)
        self._orders: list[tuple[str, StoryStep]] = []  # towns' messages on the air, with their ids
        self._order_rounds = 0
        self._log = folder / "diary"

    async def run(
        self, faults: int, progress: Callable[[int, int], None] | None = None
    ) -> CampaignResult:
        """It ends early with the first stage that has a finding."""
        async with self._pair:
            pools = defaultdict(list)
            for server in self._pair.core.servers.values():
                pools[server.pool].append(server.name)
            for rounds in stages(self._seed, faults, NODES, pools):
                for each in rounds:
                    await asyncio.gather(self._play(each), asyncio.sleep(_SHORTEST_ROUND_S))
                    if progress:
                        progress(self.result.faults.total(), faults)
                await self._recover_and_check()
                if self.result.findings:
                    break
            self.result.counts = self._checker.counts()
            self.result.symptoms = self._checker.symptoms()
        return self.result

    def _note(self, text: str) -> None:
        with self._log.open("a", encoding="utf-8") as log:
            log.write(f"{datetime.now(UTC):%H:%M:%S.%f} {text}\n")

    def _record(self, findings: list[BrokenPromise]) -> None:
        self.result.findings += findings
        for finding in findings:
            self._note(f"FOUND {finding.breach}: {finding.detail}")

    async def _play(self, plan: Round) -> None:
        for fault in plan.healed:
            await self._faults.heal(fault)
            self._note(f"healed {fault}")
        survivor = self._pair.nodes[plan.survivor]
        await survivor.ready()
        if plan.approver:
            await survivor.console_ready()
        await until(
            lambda: survivor.line.connections if plan.feed == "line" else survivor.dmdata.sockets,
            f"node {survivor.name} to connect to {plan.feed}",
        )
        self._note(f"relying on {survivor.name} and its {plan.feed}")

        async def inject(*, before: bool) -> None:
            began = time.monotonic()
            for fault in sorted(plan.struck, key=lambda fault: fault.after_s or 0):
                if (fault.after_s is None) == before:
                    await asyncio.sleep(began + (fault.after_s or 0) - time.monotonic())
                    await self._faults.inject(fault)
                    self._note(f"struck {fault}")
                    self.result.faults[fault.kind] += 1

        await inject(before=True)
        act = await self._order(plan.approver) if plan.approver else self._publish()
        await inject(before=False)
        self.result.most_at_once = max(self.result.most_at_once, len(self._faults.active))
        await true_within(lambda: not self._checker.missed(act), self._patience_s)
        self._record(self._checker.missed(act))

    def _expect(self, act: StoryStep) -> StoryStep:
        self._checker.expect(act)
        self.result.acts[act.what] += 1
        self._note(f"{act.what} {act.tag} {act.event} {' '.join(act.withdraws)}")
        return act

    def _publish(self, act: StoryStep | None = None) -> StoryStep:
        act = self._expect(act or self._story.next_act(datetime.now(UTC)))
        for number, node in enumerate(self._pair.nodes.values()):
            on_line, on_dmdata = (act.forms[n % len(act.forms)] for n in (number, number + 1))
            node.line.publish(on_line, test=act.flagged_test)
            self._checker.sent_on_line(node, on_line)
            node.dmdata.publish(on_dmdata, test=act.flagged_test)
        return act

    async def _order(self, name: str) -> StoryStep:
        """Two towns' messages are approved for each that is stopped."""
        self._order_rounds += 1
        if self._order_rounds % 3 == 0 and self._orders:
            return await self._stop_order(name)
        act, node = self._expect(self._story.town_order()), self._pair.nodes[name]
        towns = sorted(act.rings) or ["13101"]
        order = await self._pair.send_order(node, f"避難指示 {act.tag}", towns, drill=act.drill)
        self._orders.append((order["id"], act))
        return act

    async def _stop_order(self, name: str) -> StoryStep:
        (number, order), node = self._orders.pop(0), self._pair.nodes[name]
        await node.console_ready()
        act = self._expect(
            StoryStep(f"stop of {order.tag}", "a town's stop", withdraws=(order.tag,))
        )
        # A stop that has yet to reach the store is promised only while its node lives.
        while (await self._pair.stop_order(node, number))["stop_is_local"]:
            await asyncio.sleep(0.1)
        return act

    async def _recover_and_check(self) -> None:
        """Heal everything and end every warning. Then nothing may be left, and nothing lost."""
        for fault in list(self._faults.active):
            await self._faults.heal(fault)
        self._note("calm")
        await self._pair.connected()
        self._publish(self._story.end_tsunami(datetime.now(UTC).replace(microsecond=0)))
        while self._orders:
            await self._stop_order(NODES[len(self._orders) % len(NODES)])
        for node in self._pair.nodes.values():
            await node.console_ready()
            # What came while the disk was full is acknowledged only when it is sent again.
            wait_s = 1.0
            while not await true_within(lambda: not node.line.unacknowledged, wait_s):  # noqa: B023
                if (wait_s := wait_s * 2) > PATIENCE_S:
                    self._record(
                        [BrokenPromise(Breach.ERROR, f"node {node.name} acknowledges nothing")]
                    )
                    return
                node.line.drop()
        await true_within(lambda: not self._checker.left_over(), self._patience_s)
        self._record([*self._checker.left_over(), *self._checker.verdicts()])
