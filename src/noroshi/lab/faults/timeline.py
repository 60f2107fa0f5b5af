"""One episode's story and faults, and their text, which a person can read and a test can keep."""

import itertools
import random
from collections.abc import Iterator
from typing import NamedTuple
from unicodedata import normalize

from noroshi.errors import InputError
from noroshi.lab.faults.drawing import draw_faults
from noroshi.lab.faults.faults import PROFILES, Fault, FaultKind
from noroshi.lab.faults.story import StepKind, StoryStep, draw_story
from noroshi.wording.stress import StressText

HEADING = "# Noroshi timeline, version 1"
_MOST_AN_EPISODE = 1000
_FAULTS_A_SECOND = 8.0
_REAL_FAULTS_A_SECOND = 1.25
_SHORTEST_S = 30.0
_LONGEST_S = 3600.0


class FaultTimeline(NamedTuple):
    steps: tuple[StoryStep, ...]
    faults: tuple[Fault, ...]

    @classmethod
    def draw(
        cls, seed: int, episode: int, most: int = _MOST_AN_EPISODE, *, real: bool = False
    ) -> "FaultTimeline":
        """It has fewer faults than `most` if its parts have no time for more."""
        draw = random.Random(f"{seed} {episode}")
        rate = _REAL_FAULTS_A_SECOND if real else _FAULTS_A_SECOND
        story = draw_story(draw, length_s := max(_SHORTEST_S, most / rate))
        return cls(tuple(story), tuple(draw_faults(draw, most, length_s, story, real=real)))

    @classmethod
    def of(cls, entries: "list[StoryStep | Fault]") -> "FaultTimeline":
        entries = sorted(entries, key=lambda entry: entry.at)
        steps = tuple(entry for entry in entries if isinstance(entry, StoryStep))
        return cls(steps, tuple(entry for entry in entries if isinstance(entry, Fault)))

    def entries(self) -> "list[StoryStep | Fault]":
        return sorted([*self.steps, *self.faults], key=lambda entry: entry.at)

    @classmethod
    def read(cls, text: str, source: str = "") -> "FaultTimeline":
        entries: list[StoryStep | Fault] = []
        for number, line in enumerate(text.splitlines(), 1):
            if words := normalize("NFKC", line).partition("#")[0].lower().split():
                try:
                    entries.append(_entry(*words))
                except (TypeError, ValueError):
                    cause = StressText.BAD_LINE(number=number, line=line.strip()[:80])
                    raise InputError(cause, source=source) from None
        return cls.of(entries)

    def __str__(self) -> str:
        return "\n".join([HEADING, *map(str, self.entries())])


def _entry(at: str, kind: str, *rest: str) -> StoryStep | Fault:
    if not 0 <= float(at) < _LONGEST_S:
        raise ValueError(at)
    if kind in [*StepKind]:
        event, *names = rest
        step = StoryStep(float(at), StepKind(kind), int(event), tuple(names))
        if not step.is_possible:
            raise ValueError(kind)
        return step
    target, lasts_s, value = rest
    fault = Fault(float(at), FaultKind(kind), target.strip("-"), float(lasts_s), int(value))
    profile = PROFILES[fault.kind]
    known = profile.simulated and fault.target in profile.targets and fault.value in profile.values
    if not (known and fault.at <= fault.end < _LONGEST_S):
        raise ValueError(target)
    return fault


def episodes(seed: int, faults: int, *, real: bool = False) -> Iterator[FaultTimeline]:
    """As many as it takes to strike exactly so many faults."""
    for number in itertools.count():
        if faults <= 0:
            return
        timeline = FaultTimeline.draw(seed, number, min(faults, _MOST_AN_EPISODE), real=real)
        faults -= len(timeline.faults)
        yield timeline
