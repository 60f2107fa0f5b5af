"""One episode's story and faults, and their text, which a person can read and a test can keep."""

import itertools
import random
from collections.abc import Iterator
from typing import NamedTuple

from noroshi.lab.faults.drawing import draw_faults
from noroshi.lab.faults.faults import Fault
from noroshi.lab.faults.story import StoryStep, draw_story
from noroshi.lab.faults.timeline_text import VERSION, read_entries

HEADING = f"# Noroshi timeline, version {VERSION}"
_MOST_AN_EPISODE = 1000
_FAULTS_A_SECOND = 8.0
_REAL_FAULTS_A_SECOND = 1.25
_SHORTEST_S = 30.0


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
        return cls.of(read_entries(text, source))

    def __str__(self) -> str:
        return "\n".join([HEADING, *map(str, self.entries())])


def episodes(seed: int, faults: int, *, real: bool = False) -> Iterator[FaultTimeline]:
    """As many as it takes to strike exactly so many faults."""
    for number in itertools.count():
        if faults <= 0:
            return
        timeline = FaultTimeline.draw(seed, number, min(faults, _MOST_AN_EPISODE), real=real)
        faults -= len(timeline.faults)
        yield timeline
