"""Draws an episode's faults from a seed.

Each episode has only some kinds of fault, at some parts (swarm testing: Groce and others, 2012).
With all of them at once, some path is always broken, and nothing can be expected of the nodes.
"""

import random
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from noroshi.lab.faults.faults import PROFILES, Fault, FaultKind, FaultProfile
from noroshi.lab.faults.story import StoryStep
from noroshi.lab.faults.world import NODES, SILENCE_S

# These are over as soon as they have happened.
_MOMENTARY = (
    FaultKind.TELEGRAM_REPEAT,
    FaultKind.RELOAD,
    FaultKind.LINK_HALF_OPEN,
    FaultKind.CONSOLE_KILL,
)
_MEAN_LENGTHS_S = (
    0.05,
    0.05,
    0.1,
    0.1,
    0.3,
    0.3,
    1.5,
    1.5,
    6.0,
    20.0,
)  # the last outlasts every time-out
_GAP_S = 0.1  # between two faults of one part
_ATTEMPTS = 5  # to place a fault, for each that is wanted


class _Usage(NamedTuple):
    """Of one kind of fault in one episode."""

    targets: Sequence[str]
    weight: float
    mean_s: float


def _some_kinds(
    draw: random.Random, usable: dict[FaultKind, FaultProfile]
) -> dict[FaultKind, _Usage]:
    parts = sorted({(p.part, target) for p in usable.values() for target in p.targets})
    kinds: dict[FaultKind, _Usage] = {}
    while not kinds:
        share, struck = draw.uniform(0.25, 0.75), {part for part in parts if draw.random() < 0.7}
        for kind, profile in usable.items():
            targets = [target for target in profile.targets if (profile.part, target) in struck]
            if targets and draw.random() < share:
                weight = profile.weight * 2 ** draw.uniform(-2, 2)
                kinds[kind] = _Usage(targets, weight, draw.choice(_MEAN_LENGTHS_S))
    return kinds


def _absence(draw: random.Random, length_s: float) -> list[Fault]:
    """One node is down for long, so that it cannot make up for what the other fails to do."""
    if draw.random() < 0.5:
        return []
    at = round(0.1 + length_s * draw.random() ** 3 / 2, 3)
    lasts_s = round((length_s - at) * (1 - draw.random() ** 3 / 2), 2)
    return [Fault(at, FaultKind.NODE_KILL, draw.choice(NODES), lasts_s)]


def _overlap(one: Fault, other: Fault) -> bool:
    return one.at <= other.end + _GAP_S and other.at <= one.end + _GAP_S


def draw_faults(
    draw: random.Random, most: int, length_s: float, story: Sequence[StoryStep], *, real: bool
) -> list[Fault]:
    """They come in storms, with calms between in which the paths become whole and are judged.

    A quarter strike within moments of a step of the story.
    Real time is too scarce to leave kinds out, so even a short run in it has one of each.
    """
    usable = {k: p for k, p in PROFILES.items() if (p.real if real else p.simulated)}
    if real:
        usages, absent = {k: _Usage(p.targets, p.weight, 1.5) for k, p in usable.items()}, []
    else:
        usages, absent = _some_kinds(draw, usable), _absence(draw, length_s)
    kinds, weights = list(usages), [usage.weight for usage in usages.values()]
    period_s, storm_s = draw.uniform(30, 60), draw.uniform(4, 12)
    first_s = draw.uniform(0, min(period_s, length_s - storm_s))

    def moment() -> float:
        while True:
            at = draw.uniform(0, length_s)
            if draw.random() < 1 / 4:
                at = draw.choice(story).at + draw.choice((-1, 1, 1)) * draw.random() ** 4 / 2
            if 0 < at < length_s and (at - first_s) % period_s < storm_s:
                return round(at, 3)

    faults, taken = list(absent), defaultdict[tuple[str, str], list[Fault]](list)
    for _ in range(_ATTEMPTS * most):
        if len(faults) >= most:
            break
        in_turn = real and len(faults) < len(kinds) <= most
        kind = kinds[len(faults)] if in_turn else draw.choices(kinds, weights)[0]
        usage, at = usages[kind], moment()
        lasts_s = 0.05 + draw.expovariate(1 / usage.mean_s)
        lasts_s += 2 * SILENCE_S * (kind is FaultKind.ISOLATION)
        lasts_s = 0 if kind in _MOMENTARY else round(min(lasts_s, length_s + 5 - at), 2)
        target, value = draw.choice(usage.targets), draw.choice(usable[kind].values)
        fault = Fault(at, kind, target, lasts_s, value)
        # One that strikes a dead node would be counted, and test nothing.
        dead = (each for each in absent if each.target in target.split(":"))
        if not any(_overlap(fault, other) for other in (*taken[fault.part], *dead)):
            taken[fault.part].append(fault)
            faults.append(fault)
    return sorted(faults, key=lambda fault: fault.at)
