"""Signals held as columns, and built only as they are read. Every signal's id is made here."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise, repeat
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from noroshi.reports.model import IntensityClass, Source, TsunamiLevel
from noroshi.shaking.estimate import Estimate
from noroshi.shaking.geodesy import Floats
from noroshi.sites.alarms.bindings import Bindings, Indices, Levels, Objects, objects
from noroshi.sites.alarms.plan import SitePlan
from noroshi.sites.signals import Hazard, Signal, SignalKind, Trigger, in_ids

# Tell apart, in ids, the times that one alarm reaches the same level. 0: there is no need.
Stamps = NDArray[np.int64]

# The first few leave before the rest are built.
_BUILT_FIRST, _BUILT_AT_ONCE = 32, 1024

_LEVELS = len(IntensityClass)
# Indexed by level, so that -1 gives None.
_CLASSES = objects([*IntensityClass, None])
_TSUNAMI_LEVELS = objects(TsunamiLevel)
_LONG_PERIOD_CLASSES = objects([*range(_LEVELS), None])


@dataclass(frozen=True, slots=True)
class SignalContext:
    """What the signals of one step have in common."""

    event: str
    at: float
    report_number: int | None = None
    resumed: bool = False
    unofficial: bool = False
    epicentre: str = ""
    magnitude: float | None = None
    issued: float | None = None

    @classmethod
    def of(
        cls,
        event: str,
        at: float,
        source: Source | None,
        unofficial: bool,
        number: int | None = None,
    ) -> Self:
        magnitude = source.magnitude if source and not source.placeholder else None
        return cls(event, at, number, False, unofficial, source.name if source else "", magnitude)


class BySite(Protocol):
    def __getitem__(self, sites: Indices, /) -> Floats: ...


@dataclass(frozen=True, slots=True, eq=False)
class Figures:
    """Columns with an entry a site."""

    intensity: BySite | None = None
    arrival: Floats | None = None
    classes: Levels | None = None  # shown where a rule's own level is something else
    long_period: Levels | None = None
    estimate: Estimate | None = None


class RowColumns(NamedTuple):
    """An entry a signal."""

    rows: Indices  # of the bindings
    levels: Levels
    stamps: Stamps
    expires: Floats

    def take(self, chosen: Indices) -> "RowColumns":
        rows, levels, stamps, expires = self
        return RowColumns(rows[chosen], levels[chosen], stamps[chosen], expires[chosen])


class Departed(NamedTuple):
    """An output that fired under a rule, or at a site, that has since gone."""

    site: str
    rule: str
    output: str
    level: int
    trigger: Trigger | None = None


def signal_id(alarm: str, step: str, level: int, stamp: int) -> str:
    return f"{alarm}/{step}-{level}-{stamp}" if stamp else f"{alarm}/{step}-{level}"


@dataclass(frozen=True, slots=True)
class AlarmSubject:
    """What one state's alarms are about."""

    hazard: Hazard
    key: str
    drill: bool

    @property
    def prefix(self) -> str:
        """An alarm's name is this, then its rule, site and output."""
        return f"drill/{self.key}" if self.drill else self.key

    def release(
        self, kind: SignalKind, context: SignalContext, of: Departed, stamp: int, expires: float
    ) -> Signal:
        alarm = f"{self.prefix}/{of.rule}/{in_ids(of.site)}/{of.output}"
        tsunami = self.hazard is Hazard.TSUNAMI
        classless = tsunami or of.trigger in (Trigger.WARNED, Trigger.LONG_PERIOD)
        return Signal(
            id=signal_id(alarm, kind, of.level, stamp),
            alarm=alarm,
            kind=kind,
            hazard=self.hazard,
            site=of.site,
            site_name=of.site,
            output=of.output,
            rule=of.rule,
            event=context.event,
            at=context.at,
            expires=expires,
            intensity_class=None if classless else IntensityClass(of.level),
            report_number=context.report_number,
            tsunami=TsunamiLevel(of.level) if tsunami else None,
            drill=self.drill,
            trigger=of.trigger,
            unofficial=context.unofficial,
            issued=context.issued,
        )


@dataclass(frozen=True, eq=False)
class SignalBatch(Sequence[Signal]):
    """Signals of one kind, still as columns. They are built a column at a time, in C."""

    plan: SitePlan
    bindings: Bindings
    subject: AlarmSubject
    kind: SignalKind
    context: SignalContext
    figures: Figures
    columns: RowColumns
    order: Indices

    def __len__(self) -> int:
        return len(self.order)

    def __iter__(self) -> Iterator[Signal]:
        starts = pairwise([0, *range(_BUILT_FIRST, len(self), _BUILT_AT_ONCE), len(self)])
        return chain.from_iterable(self._build(self.order[a:b]) for a, b in starts if a < b)

    def __getitem__(self, index: int) -> Signal:  # type: ignore[override]
        return next(self._build(self.order[[index]]))

    def _build(self, chosen: Indices) -> Iterator[Signal]:
        rows, levels, stamps, expires = self.columns.take(chosen)
        sites, slots = self.bindings.site.take(rows), self.bindings.slot.take(rows)
        plan, parts, context, figures = (
            self.plan,
            self.bindings.slot_columns,
            self.context,
            self.figures,
        )
        alarms = self._alarm_names(sites, slots)
        tsunami, none = self.subject.hazard is Hazard.TSUNAMI, repeat(None)
        probable = self.bindings.probabilities is not None
        # In the order of a signal's fields.
        fields: tuple[Iterable[Any], ...] = (
            (alarms + self._id_endings(levels, stamps)).tolist(),
            alarms.tolist(),
            repeat(self.kind),
            repeat(self.subject.hazard),
            plan.id_column.take(sites).tolist(),
            plan.name_column.take(sites).tolist(),
            parts.output.take(slots).tolist(),
            parts.rule.take(slots).tolist(),
            repeat(context.event),
            repeat(context.at),
            expires.tolist(),
            none if figures.intensity is None else _or_none(figures.intensity[sites]),
            none if tsunami else _CLASSES.take(self._classes(sites, slots, levels)).tolist(),
            none if figures.arrival is None else _or_none(figures.arrival[sites]),
            repeat(context.report_number),
            _TSUNAMI_LEVELS.take(levels).tolist() if tsunami else none,
            repeat(self.subject.drill),
            repeat(context.resumed),
            parts.trigger.take(slots).tolist(),
            repeat(context.unofficial),
            self._long_period(sites, slots, levels),
            self._probabilities(sites, slots) if probable else none,
            parts.probability_class.take(slots).tolist() if probable else none,
            repeat(context.epicentre),
            repeat(context.magnitude),
            repeat(context.issued),
        )
        return map(tuple.__new__, repeat(Signal), zip(*fields, strict=False))

    def _alarm_names(self, sites: Indices, slots: Indices) -> Objects:
        parts = self.bindings.slot_columns
        before = np.empty(len(parts.rule), np.object_)
        used = np.flatnonzero(np.bincount(slots))
        before[used] = f"{self.subject.prefix}/" + parts.rule.take(used) + "/"
        names: Objects = before.take(slots) + self.plan.escaped_ids.take(sites)
        names += parts.slash_output.take(slots)
        return names

    def _id_endings(self, levels: Levels, stamps: Stamps) -> Objects:
        step = "resumed" if self.context.resumed else self.kind.value
        pairs = stamps * _LEVELS + levels
        if stamps.any():
            used, which = np.unique(pairs, return_inverse=True)
        else:
            used, which = np.arange(_LEVELS), pairs
        endings = (signal_id("", step, n % _LEVELS, n // _LEVELS) for n in used.tolist())
        return objects(endings).take(which)

    def _classes(self, sites: Indices, slots: Indices, levels: Levels) -> Levels:
        parts = self.bindings.slot_columns
        if self.figures.classes is None:
            unknown = parts.regional.take(slots)
            if self.kind is not SignalKind.ALARM:
                # A rule with a probability may have fired on an estimate below its own class.
                unknown = unknown | (parts.probability_of.take(slots) == levels)
            return np.where(unknown, np.int8(-1), levels)
        other = parts.regional.take(slots) | (parts.probability_of.take(slots) >= 0)
        return np.where(other, self.figures.classes.take(sites), levels)

    def _long_period(self, sites: Indices, slots: Indices, levels: Levels) -> Iterable[int | None]:
        given = self.figures.long_period
        if given is None and not len(self.bindings.long_period):
            return repeat(None)
        own = self.bindings.slot_columns.long_period.take(slots)
        classes = np.where(own, levels, np.int8(-1) if given is None else given.take(sites))
        return list(_LONG_PERIOD_CLASSES.take(classes).tolist())

    def _probabilities(self, sites: Indices, slots: Indices) -> Iterable[float | None]:
        if (estimate := self.figures.estimate) is None:
            return repeat(None)
        of_class = self.bindings.slot_columns.probability_of.take(slots)
        chances = np.full(len(sites), math.nan)
        for level in np.unique(of_class[of_class >= 0]).tolist():
            at = sites[some := of_class == level]
            there = Estimate(estimate.intensity.take(at), estimate.sigma.take(at))
            chances[some] = there.probability(IntensityClass(level))
        if self.figures.intensity is not None:
            chances[np.isnan(self.figures.intensity[sites])] = math.nan  # JMA's class outranks it
        return _or_none(chances)


def _or_none(values: Floats) -> list[float | None]:
    listed: list[float | None] = values.tolist()
    for position in np.flatnonzero(np.isnan(values)).tolist():
        listed[position] = None
    return listed


def soonest_first(arrival: Floats) -> Indices:
    """An order by arrival, to 10 ms. An unknown arrival may be now, so those lead."""
    # Whole hundredths in 16 bits get numpy's radix sort, which is linear.
    hundredths = arrival - np.fmin.reduce(arrival, initial=math.inf)
    hundredths *= 100
    hundredths += 1
    np.fmax(hundredths, 0, out=hundredths)
    np.minimum(hundredths, 65535, out=hundredths)
    return np.argsort(hundredths.astype(np.uint16), kind="stable")
