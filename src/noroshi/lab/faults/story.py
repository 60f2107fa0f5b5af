"""What JMA and the towns do in one episode, drawn from a seed, and the telegrams that say it.

Any of the steps may be left out, and the rest still make a story that could happen.
"""

import itertools
import random
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from enum import StrEnum

from noroshi.lab.faults.world import TOWNS
from noroshi.lab.pair.plant import SITES, PlantSite
from noroshi.lab.telegrams.write import delivery_test_telegram, quake_telegram, tsunami_telegram
from noroshi.places.gazetteer import Places
from noroshi.reports.model import JST, Source, Status

MAJOR_WARNINGS = ("52", "53")
WARNINGS = ("51", *MAJOR_WARNINGS)
_ADVISORY, _LIFTED, _NOTHING = "62", "50", "00"
_OPEN_SEA = PlantSite("", 27.0, 146.0, "", -1, -1)
_WRITTEN_EPICENTRE = "南海トラフ".encode()
ORIGIN_BEFORE_S = 2  # a quake's first report


class StepKind(StrEnum):
    QUAKE = "earthquake"  # a report, which warns the regions that it names; with none, a forecast
    QUAKE_CORRECTION = "earthquake-correction"
    QUAKE_CANCEL = "earthquake-cancel"
    TSUNAMI = "tsunami"  # names REGION:KIND for each region that changes
    TSUNAMI_MERGE = "tsunami-merge"  # the same, as a second quake joins the event
    TSUNAMI_CORRECTION = "tsunami-correction"
    TSUNAMI_INFORMATION = "tsunami-information"
    TSUNAMI_CANCEL = "tsunami-cancel"
    ORDER = "town-message"
    ORDER_STOP = "town-stop"
    QUAKE_DRILL = "earthquake-drill"
    FLAGGED_TEST = "flagged-test"  # of normal status, but its feed says that it is a test
    TSUNAMI_DRILL = "tsunami-drill"
    ORDER_DRILL = "town-drill"
    SITE_DRILL = "site-drill"
    NOISE = "noise"  # a delivery test, or a warning cut short


QUAKES = (StepKind.QUAKE, StepKind.QUAKE_CORRECTION, StepKind.QUAKE_CANCEL)
TSUNAMIS = tuple(kind for kind in StepKind if kind.startswith("tsunami") and "drill" not in kind)
ORDERS = (StepKind.ORDER, StepKind.ORDER_STOP, StepKind.ORDER_DRILL)
DRILLS = (*(kind for kind in StepKind if "drill" in kind), StepKind.FLAGGED_TEST)


@dataclass(frozen=True, slots=True)
class StoryStep:
    at: float
    kind: StepKind
    event: int  # 0 for the tsunami, of which one stands at a time
    names: tuple[str, ...] = ()

    @property
    def under(self) -> PlantSite:
        """Where a quake is. Magnitude 7 is over 5- right above it, and under 4 at other sites."""
        return (*SITES, _OPEN_SEA)[self.event % (len(SITES) + 1)]

    def __str__(self) -> str:
        return " ".join([f"{self.at:8.3f}", self.kind, str(self.event), *self.names])


def _quake_regions() -> list[str]:
    table = Places.built_in().quake_regions
    towns = {town for pair in TOWNS for town in pair}
    return [code for code, region in table.items() if region.municipalities & towns]


def names_for(kind: StepKind) -> list[str]:
    """The places that a step of this kind can name."""
    if kind in TSUNAMIS[:2]:
        levels = (*WARNINGS, _ADVISORY, _LIFTED)
        return [f"{site.tsunami_region}:{level}" for site in SITES for level in levels]
    if kind in (StepKind.ORDER, StepKind.ORDER_DRILL):
        return [town for pair in TOWNS for town in pair]
    return _quake_regions() if kind is StepKind.QUAKE else []


def draw_story(draw: random.Random, length_s: float) -> list[StoryStep]:
    """Quakes may overlap. Whatever stands at the end is lifted."""
    events = itertools.accumulate(iter(lambda: draw.randint(1, 9), 0))
    regions, towns = names_for(StepKind.QUAKE), names_for(StepKind.ORDER)
    steps: list[StoryStep] = []

    def times(mean_s: float) -> Iterator[float]:
        at = 1.0
        while (at := round(at + draw.expovariate(1 / mean_s), 3)) < length_s:
            yield at

    def some(names: list[str], most: int) -> tuple[str, ...]:
        return tuple(draw.sample(names, draw.randint(1, most)))

    for at in times(20):
        warned = some(regions, 3) if draw.random() < 0.8 else ()
        steps.append(StoryStep(at, StepKind.QUAKE, event := next(events), warned))
        for kind in draw.sample([StepKind.QUAKE, *QUAKES], draw.randint(0, 3)):
            at = round(at + 1 + draw.expovariate(1 / 3), 3)
            steps.append(
                StoryStep(at, kind, event, some(regions, 2) if kind is StepKind.QUAKE else ())
            )
    for at in times(45):
        kind = StepKind.ORDER if draw.random() < 0.8 else StepKind.ORDER_DRILL
        steps.append(StoryStep(at, kind, event := next(events), some(towns, 3)))
        if draw.random() < 0.5:
            steps.append(StoryStep(round(at + draw.uniform(1, 30), 3), StepKind.ORDER_STOP, event))
    others = [StepKind.QUAKE_DRILL, StepKind.FLAGGED_TEST, StepKind.TSUNAMI_DRILL, StepKind.NOISE]
    for at in times(30):
        steps.append(StoryStep(at, draw.choice([*others, StepKind.SITE_DRILL]), next(events)))
    steps += _draw_tsunamis(draw, length_s)
    return sorted(steps, key=lambda step: step.at)


def _draw_tsunamis(draw: random.Random, length_s: float) -> Iterator[StoryStep]:
    coasts, at = [site.tsunami_region for site in SITES], 0.0
    lift = tuple(f"{coast}:{_LIFTED}" for coast in coasts)
    # JMA never issues two tsunami telegrams in one second.
    while (at := round(at + 1.2 + draw.expovariate(1 / 16), 3)) < length_s:
        kind = draw.choices(TSUNAMIS, (8, 1, 1, 1, 1))[0]
        levels = [*WARNINGS, "51", _ADVISORY, _LIFTED]
        changes = (f"{c}:{draw.choice(levels)}" for c in draw.sample(coasts, draw.randint(1, 3)))
        names = tuple(changes) if kind in TSUNAMIS[:2] else ()
        ends = kind is StepKind.TSUNAMI and draw.random() < 0.15
        yield StoryStep(at, kind, 0, lift if ends else names)
    yield StoryStep(length_s + 2, StepKind.TSUNAMI, 0, lift)


@dataclass(slots=True)
class ToldStep:
    """A step as it happened. Times are seconds from the episode's start."""

    step: StoryStep
    at: float
    event: str = ""  # JMA's id
    tag: str = ""  # what a phone's text would have between its number signs
    forms: tuple[bytes, ...] = ()  # the same news, as different feeds may bring it
    warned: frozenset[str] = frozenset()  # the regions or towns that it shows as warned
    levels: dict[str, str] = field(default_factory=dict)  # of the coasts, as JMA's codes
    misdated: bool = False
    sure_at: float = 0.0  # when a town's message was known to be approved


@dataclass
class _Quake:
    id: str
    origin: datetime
    warned: dict[str, None] = field(default_factory=dict)
    reports: int = 0


class Teller:
    """Writes each step's telegrams, given those before it."""

    def __init__(self) -> None:
        self._quakes: dict[int, _Quake] = {}
        self._ids: set[str] = set()
        self._tsunami_event = ""
        self._levels: dict[str, str] = {}
        self._last_kinds: dict[str, tuple[str, str]] = {}
        self._count = 0

    def tell(self, step: StoryStep, at: float, now: datetime, ahead_s: float = 0) -> ToldStep:
        """With `ahead_s`, it is misdated. One that has nothing to say has no `forms`."""
        self._count += 1
        now = now.replace(microsecond=0)
        told = ToldStep(step, at, tag=str(self._count), misdated=bool(ahead_s), sure_at=at)
        issued = now + timedelta(seconds=ahead_s)
        if step.kind in ORDERS:
            told.tag, told.warned = f"town {step.event}", frozenset(step.names)
        elif step.kind in TSUNAMIS:
            self._tsunami(told, now, issued)
        elif step.kind is StepKind.TSUNAMI_DRILL:
            kinds = {site.tsunami_region: ("53", _NOTHING) for site in SITES}
            told.event = self._new_id(now)
            body = tsunami_telegram(issued, told.event, kinds, status=Status.DRILL)
            told.forms = (body.replace(_WRITTEN_EPICENTRE, f"#{told.tag}#".encode()),)
        elif step.kind is StepKind.NOISE and step.event % 2:
            told.forms = (delivery_test_telegram(issued),)
        elif step.kind is not StepKind.SITE_DRILL:
            self._quake(told, now, issued)
        return told

    def _new_id(self, now: datetime) -> str:
        while (event := f"{now.astimezone(JST):%Y%m%d%H%M%S}") in self._ids:
            now -= timedelta(seconds=1)
        self._ids.add(event)
        return event

    def _quake(self, told: ToldStep, now: datetime, issued: datetime) -> None:
        step, real = told.step, told.step.kind in QUAKES
        if step.event not in self._quakes:
            if step.kind in QUAKES[1:]:
                return
            origin = now - timedelta(seconds=ORIGIN_BEFORE_S)
            self._quakes[step.event] = _Quake(self._new_id(origin), origin)
        quake = self._quakes[step.event]
        quake.warned |= dict.fromkeys(step.names if real else _quake_regions()[step.event % 4 :: 4])
        quake.reports += step.kind is not StepKind.QUAKE_CORRECTION
        told.event, told.warned = quake.id, frozenset(quake.warned)
        told.tag = f"{quake.id[8:10]}:{quake.id[10:12]}:{quake.id[12:]}"
        kinds = ("VXSE43", "VXSE45", "code-47") if quake.warned else ("VXSE44", "VXSE45", "code-37")
        xml_only = step.kind in (StepKind.FLAGGED_TEST, StepKind.NOISE)
        told.forms = tuple(
            quake_telegram(
                issued,
                quake.id,
                quake.reports,
                kind=kind,
                warned=quake.warned,
                source=Source(quake.origin, step.under.lat, step.under.lon, 10.0, 7.0, "震央"),
                status=Status.DRILL if step.kind is StepKind.QUAKE_DRILL else Status.NORMAL,
                cancel=step.kind is StepKind.QUAKE_CANCEL,
                correction=step.kind is StepKind.QUAKE_CORRECTION,
            )
            for kind in kinds[: 2 if xml_only else 3]
        )
        if step.kind is StepKind.NOISE:
            told.forms = tuple(form[: len(form) * 2 // 3] for form in told.forms)

    def _tsunami(self, told: ToldStep, now: datetime, issued: datetime) -> None:
        step, before = told.step, self._levels
        changes = dict(name.split(":") for name in step.names)
        changes = {c: kind for c, kind in changes.items() if kind != _LIFTED or c in before}
        if not (before or changes):
            return
        if not before or step.kind is StepKind.TSUNAMI_MERGE:
            joined = self._tsunami_event if before else ""
            self._tsunami_event = f"{joined} {self._new_id(now)}".strip()
        told.event = self._tsunami_event
        if step.kind is StepKind.TSUNAMI_CANCEL:
            self._levels = {}
            told.forms = (tsunami_telegram(issued, told.event, {}, cancel=True),)
            return
        after = before | changes
        informs = step.kind is StepKind.TSUNAMI_INFORMATION
        if not informs:  # which repeats the last warning's LastKind
            self._last_kinds = {c: (kind, before.get(c, _NOTHING)) for c, kind in after.items()}
        self._levels = {code: kind for code, kind in after.items() if kind != _LIFTED}
        told.levels = after
        told.warned = frozenset(code for code, kind in after.items() if kind in WARNINGS)
        body = tsunami_telegram(
            issued,
            told.event,
            {code: self._last_kinds[code] for code in after},
            kind="VTSE51" if informs else "VTSE41",
            correction=step.kind is StepKind.TSUNAMI_CORRECTION,
        )
        told.forms = (body.replace(_WRITTEN_EPICENTRE, f"#{told.tag}#".encode()),)
