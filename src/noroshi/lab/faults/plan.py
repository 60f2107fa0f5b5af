"""Which faults are injected when. It follows from the seed alone, never from timing.

Time is counted in rounds, each with one telegram or town's message. Faults last for some rounds
and overlap. In each round one node with one feed, and one MME of each pool, stay able to work.
"""

import random
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple


class FaultKind(StrEnum):
    NODE_KILL = "node-kill"
    NODE_RESTART = "node-restart"
    NODE_FREEZE = "node-freeze"
    CONSOLE_KILL = "console-kill"
    LINE_CUT = "line-cut"
    LINE_SILENT = "line-silent"
    DMDATA_CUT = "dmdata-cut"
    DMDATA_SILENT = "dmdata-silent"
    MME_REFUSE = "mme-refuse"
    MME_HANG = "mme-hang"
    MME_RESTART = "mme-restart"
    POOL_REFUSE = "pool-refuse"
    DISK_FULL = "disk-full"
    DISK_STALL = "disk-stall"
    POSTGRES_STOP = "postgres-stop"
    POSTGRES_FREEZE = "postgres-freeze"
    CLOCK_STEP = "clock-step"


class FaultProfile(NamedTuple):
    """How the planner treats one kind of fault."""

    part: str  # a part has one fault at a time
    weight: int  # how often it is drawn, against the others
    recovery: int = 0  # rounds after its end for which nothing relies on the part


PROFILES = {
    FaultKind.NODE_KILL: FaultProfile("process", 2, 5),
    FaultKind.NODE_RESTART: FaultProfile("process", 1, 5),
    FaultKind.NODE_FREEZE: FaultProfile("process", 2),
    FaultKind.CONSOLE_KILL: FaultProfile("console", 1, 10),
    FaultKind.LINE_CUT: FaultProfile("line", 3),
    FaultKind.LINE_SILENT: FaultProfile("line", 2),
    FaultKind.DMDATA_CUT: FaultProfile("dmdata", 2, 10),
    FaultKind.DMDATA_SILENT: FaultProfile("dmdata", 2),
    FaultKind.MME_REFUSE: FaultProfile("mme", 4),
    FaultKind.MME_HANG: FaultProfile("mme", 4),
    FaultKind.MME_RESTART: FaultProfile("mme", 3, 5),
    FaultKind.POOL_REFUSE: FaultProfile("pool", 1),
    FaultKind.DISK_FULL: FaultProfile("space", 3),
    FaultKind.DISK_STALL: FaultProfile("disk", 3),
    FaultKind.POSTGRES_STOP: FaultProfile("postgres", 1, 2),
    FaultKind.POSTGRES_FREEZE: FaultProfile("postgres", 1),
    FaultKind.CLOCK_STEP: FaultProfile("clock", 4),
}
FEEDS = ("line", "dmdata")
CLOCK_STEPS_S = (-86_400, -3600, -400, -60, -5, 5, 60, 400, 3600, 86_400)
# A node whose clock is further ahead takes an earthquake warning to be too old, as it is meant to.
_WORKING_AHEAD_S = 60
FAULTS_A_STAGE = 100
_MOST_AT_ONCE = 4
_ORDER_EVERY = 7  # rounds, at the least


@dataclass(frozen=True, slots=True)
class Fault:
    kind: FaultKind
    target: str
    step_s: int = 0
    after_s: float | None = None  # from the round's telegram; None: before it

    @property
    def part(self) -> tuple[str, str]:
        return PROFILES[self.kind].part, self.target

    def __str__(self) -> str:
        return f"{self.kind} {self.target}{f' {self.step_s:+d} s' * bool(self.step_s)}".strip()


@dataclass(frozen=True, slots=True)
class Round:
    """One telegram or town's message, with the faults that end and begin around it."""

    healed: tuple[Fault, ...]
    struck: tuple[Fault, ...]
    survivor: str  # the node that can work throughout
    feed: str  # and its feed
    approver: str | None  # in a round for a town's message: the node whose console is used


class _Planner:
    """Draws each round's faults so that one path to the phones always works."""

    def __init__(self, seed: int, nodes: Sequence[str], pools: Mapping[str, Sequence[str]]) -> None:
        self.random = random.Random(f"faults {seed}")
        self.nodes, self.pools = nodes, pools
        self.upcoming: list[FaultKind] = []
        self.number = self.last_order = 0
        self.active: dict[tuple[str, str], tuple[Fault, int]] = {}  # with the round that heals it
        self.recovers: dict[tuple[str, str], int] = {}

    def works(self, part: str, target: str) -> bool:
        key = part, target
        return key not in self.active and self.recovers.get(key, 0) <= self.number

    def console_works(self, node: str) -> bool:
        """Whether its console can take a town's message."""
        parts = [("process", node), ("console", node), ("clock", node), ("postgres", "")]
        return all(self.works(*part) for part in parts)

    def survivors(self, *, order: bool) -> list[tuple[str, str]]:
        """Each node and feed that could carry this round's warning."""
        if not all(any(self.works("mme", mme) for mme in pool) for pool in self.pools.values()):
            return []
        ahead = {f.target for f, _ in self.active.values() if f.step_s > _WORKING_AHEAD_S}
        return [
            (node, feed)
            for node in self.nodes
            if self.works("process", node) and node not in ahead
            if self.console_works(node) or not order
            for feed in FEEDS
            if self.works(feed, node)
        ]

    def targets(self, kind: FaultKind) -> list[str]:
        part = PROFILES[kind].part
        every = {
            "mme": [mme for pool in self.pools.values() for mme in pool],
            "pool": list(self.pools),
            "postgres": [""],
        }.get(part, self.nodes)
        if part in ("console", "disk"):
            # A dead node has no console, and a frozen one may hold the journal's lock.
            every = [node for node in every if ("process", node) not in self.active]
        free = [target for target in every if (part, target) not in self.active]
        return self.random.sample(free, len(free))

    def try_fault(self, kind: FaultKind, *, order: bool) -> Fault | None:
        choose = self.random
        for target in self.targets(kind):
            step_s = choose.choice(CLOCK_STEPS_S) if kind is FaultKind.CLOCK_STEP else 0
            # Half come while the telegram is on its way, mostly in its first milliseconds.
            # A stall comes before them, since it needs a lock that a frozen node may hold.
            during = (order or choose.random() < 0.5) and kind is not FaultKind.DISK_STALL
            fault = Fault(kind, target, step_s, choose.random() ** 3 / 20 if during else None)
            # A few outlast every time-out.
            rounds = choose.randint(20, 30) if choose.random() < 0.04 else choose.randint(1, 5)
            if kind in (FaultKind.POOL_REFUSE, FaultKind.CONSOLE_KILL):
                rounds = 1  # they end by themselves
            self.active[fault.part] = fault, self.number + rounds
            if self.survivors(order=order):
                return fault
            del self.active[fault.part]
        return None

    def round(self, most: int) -> Round:
        self.number += 1
        healed = tuple(fault for fault, end in self.active.values() if end <= self.number)
        for fault in healed:
            del self.active[fault.part]
            recovered = self.number + PROFILES[fault.kind].recovery
            self.recovers[fault.part] = max(recovered, self.recovers.get(fault.part, 0))
        order = self.number >= self.last_order + _ORDER_EVERY and bool(self.survivors(order=True))
        consoles = [node for node in self.nodes if order and self.console_works(node)]
        self.last_order = self.number if order else self.last_order

        if len(self.upcoming) < _MOST_AT_ONCE:
            kinds = [kind for kind, profile in PROFILES.items() for _ in range(profile.weight)]
            self.upcoming += self.random.sample(kinds, len(kinds))
        wanted, struck = min(most, self.random.randint(1, _MOST_AT_ONCE)), list[Fault]()
        for kind in list(self.upcoming):
            if len(struck) < wanted and (drawn := self.try_fault(kind, order=order)):
                self.upcoming.remove(kind)
                struck.append(drawn)
        survivor, feed = self.random.choice(self.survivors(order=order))
        # Where it can be, the message is approved at the node that may be about to die.
        approver = min(consoles, key=lambda node: node == survivor, default=None)
        return Round(healed, tuple(struck), survivor, feed, approver)


def stages(
    seed: int, faults: int, nodes: Sequence[str], pools: Mapping[str, Sequence[str]]
) -> Iterator[list[Round]]:
    """Exactly this many faults. After each stage, everything is healed and judged."""
    planner = _Planner(seed, nodes, pools)
    for done in range(0, faults, FAULTS_A_STAGE):
        left, rounds = min(FAULTS_A_STAGE, faults - done), []
        while left:
            rounds.append(planner.round(left))
            left -= len(rounds[-1].struck)
        rounds.append(planner.round(0))  # so that the last faults meet a telegram too
        planner.active.clear()
        planner.recovers.clear()
        yield rounds
