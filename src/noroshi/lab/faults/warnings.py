"""What the story warned of, for one town or one site: the judges' only source of truth.

It works from what was made up and from the table of regions. It reads no telegram, and uses none
of the rules that are being judged.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

from noroshi.lab.faults import world
from noroshi.lab.faults.story import ORIGIN_BEFORE_S, QUAKES, TSUNAMIS, StepKind, ToldStep
from noroshi.lab.pair.plant import PlantSite
from noroshi.places.gazetteer import Places

Hazard = Literal["quake", "tsunami", "town"]

# The S wave of a quake at 10 km takes about this long to the site above it, and is given to 1 s.
_S_WAVE_S = 3


@dataclass
class StoryWarning:
    hazard: Hazard
    start: float
    steps: list[int]  # each step that shows it; the first one raised it
    needed_s: float  # for which it must be on, unless it is ended
    lasts_s: float = math.inf  # after which a node ends it unasked, from when it had it
    end: float = math.inf
    ended_by: list[int] = field(default_factory=list)
    tags: set[str] = field(default_factory=set)  # on phones; at a site, JMA's event
    follows: list[int] = field(default_factory=list)  # the steps of its event before it
    # Whether a node that missed its first step must take any later one as news.
    any_step_raises: bool = True
    region: str = ""  # a tsunami's

    @property
    def name(self) -> str:
        return f"the {self.hazard} warning of {self.start:.3f} s"


def tsunamis(told: Sequence[ToldStep], region: str, needed_s: float) -> Iterator[StoryWarning]:
    rise: StoryWarning | None = None
    first = True
    for index, each in enumerate(told):
        if each.step.kind not in TSUNAMIS or not each.forms:
            continue
        if region in each.warned:
            if rise is None:
                rise = StoryWarning(
                    "tsunami", each.at, [], needed_s, any_step_raises=first, region=region
                )
                yield rise
            rise.steps.append(index)
            rise.tags.add(each.tag)
        elif rise:
            rise.end, rise.ended_by = each.at, [index]
            rise, first = None, False


def _quakes(told: Sequence[ToldStep]) -> Iterator[list[int]]:
    events: dict[int, list[int]] = {}
    for index, each in enumerate(told):
        if each.step.kind in QUAKES and each.forms:
            events.setdefault(each.step.event, []).append(index)
    yield from events.values()


def _quake(
    told: Sequence[ToldStep], event: list[int], shown: list[int], needed_s: float, lasts_s: float
) -> Iterator[StoryWarning]:
    cancels = [n for n in event if told[n].step.kind is StepKind.QUAKE_CANCEL]
    if steps := [n for n in shown if n not in cancels]:
        first, end = told[steps[0]], told[cancels[0]].at if cancels else math.inf
        before = [n for n in event if n < steps[0]]
        tags = {first.tag, first.event}
        yield StoryWarning("quake", first.at, steps, needed_s, lasts_s, end, cancels, tags, before)


def for_town(told: Sequence[ToldStep], town: str) -> list[StoryWarning]:
    places, found = Places.built_in(), list[StoryWarning]()
    for code, region in places.tsunami_regions.items():
        if town in region.municipalities:
            found += tsunamis(told, code, world.TSUNAMI_S)
    codes = {code for code, r in places.quake_regions.items() if town in r.municipalities}
    for event in _quakes(told):
        shown = [n for n in event if told[n].warned & codes]
        found += _quake(told, event, shown, world.EARTHQUAKE_S, world.EARTHQUAKE_S)
    for index, each in enumerate(told):
        if each.step.kind is StepKind.ORDER and town in each.warned:
            stop = StepKind.ORDER_STOP, each.step.event
            stops = [n for n, t in enumerate(told) if (t.step.kind, t.step.event) == stop]
            end = told[stops[0]].at if stops else math.inf
            lasts = world.TOWN_S
            found.append(
                StoryWarning("town", each.at, [index], lasts, lasts, end, stops, {each.tag})
            )
    return found


def for_site(told: Sequence[ToldStep], site: PlantSite, hazard: Hazard) -> list[StoryWarning]:
    if hazard == "tsunami":
        return list(tsunamis(told, site.tsunami_region, math.inf))
    hold_s = world.HOLD_S + _S_WAVE_S - ORIGIN_BEFORE_S
    return [
        warning
        for event in _quakes(told)
        if told[event[0]].step.under is site
        for warning in _quake(told, event, event, hold_s - 2, hold_s + 2)
    ]
