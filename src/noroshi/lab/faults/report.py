"""What a run of episodes adds up to, whether simulated or real."""

import hashlib
from bisect import bisect_left
from collections import Counter
from dataclasses import dataclass, field
from typing import Self

from noroshi.lab.faults.breaches import BrokenPromise
from noroshi.lab.faults.coverage import meetings
from noroshi.lab.faults.faults import Fault
from noroshi.lab.faults.judges import Judgement
from noroshi.lab.faults.player import Played


@dataclass
class Failure:
    episode: int
    broken: list[BrokenPromise]
    timeline: str  # that shows the first of them


def _most_at_once(faults: list[Fault]) -> int:
    starts, ends = sorted(fault.at for fault in faults), sorted(fault.end for fault in faults)
    return max((n - bisect_left(ends, at) for n, at in enumerate(starts, 1)), default=0)


@dataclass
class FaultReport:
    faults: Counter[str] = field(default_factory=Counter)  # by kind
    acts: Counter[str] = field(default_factory=Counter)
    counts: Counter[str] = field(default_factory=Counter)
    meetings: Counter[tuple[str, str]] = field(default_factory=Counter)
    most_at_once: int = 0
    seconds: float = 0.0  # of the story
    digest: str = ""  # of all that the judges saw
    failures: list[Failure] = field(default_factory=list)

    @classmethod
    def of(cls, played: Played, verdict: Judgement) -> Self:
        seen, faults = played.seen, played.faults
        kept = (seen.air, seen.rings, seen.contacts, seen.signals, seen.probes)
        whole = [sorted(item for item in each.items() if item[1]) for each in kept]
        return cls(
            Counter(fault.kind.value for fault in faults),
            Counter(told.step.kind.value for told in played.told),
            verdict.counts,
            meetings(played),
            _most_at_once(faults),
            seen.end,
            hashlib.sha256(
                repr([*whole, seen.box_quakes, seen.said_on, seen.errors, seen.lost]).encode()
            ).hexdigest(),
        )

    def add(self, later: Self) -> None:
        self.faults += later.faults
        self.acts += later.acts
        self.counts += later.counts
        self.meetings += later.meetings
        self.most_at_once = max(self.most_at_once, later.most_at_once)
        self.seconds += later.seconds
        self.digest = hashlib.sha256(f"{self.digest}{later.digest}".encode()).hexdigest()
        self.failures += later.failures

    @property
    def broken(self) -> list[BrokenPromise]:
        return [promise for failure in self.failures for promise in failure.broken]
