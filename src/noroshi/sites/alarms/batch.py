"""Signals held as columns, and built only as they are read. Every signal's id is made here."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from noroshi.reports.model import IntensityClass, TsunamiLevel
from noroshi.shaking.geodesy import Floats
from noroshi.sites.alarms.plan import Indices, Levels, SitePlan
from noroshi.sites.signals import Hazard, Signal, SignalKind

# Tell apart, in ids, the times that one alarm reaches the same level. 0: there is no need.
Stamps = NDArray[np.int64]

_BUILT_AT_ONCE = 256


@dataclass(frozen=True, slots=True)
class SignalContext:
    """What the signals of one step have in common."""

    event: str
    at: float
    report_number: int | None = None
    resumed: bool = False


class BySite(Protocol):
    def __getitem__(self, sites: Indices, /) -> Floats: ...


@dataclass(frozen=True, slots=True, eq=False)
class Figures:
    """Columns with an entry a site."""

    intensity: BySite | None = None
    arrival: Floats | None = None


def signal_id(alarm: str, step: str, level: int, stamp: int) -> str:
    return f"{alarm}/{step}-{level}-{stamp}" if stamp else f"{alarm}/{step}-{level}"


def _part(name: str) -> str:
    return name.replace("%", "%25").replace("/", "%2F")


@dataclass(frozen=True, slots=True)
class AlarmSubject:
    """What one state's alarms are about."""

    hazard: Hazard
    key: str
    drill: bool

    def signal(
        self,
        kind: SignalKind,
        context: SignalContext,
        names: tuple[str, str, str, str],
        level: int,
        stamp: int,
        expires: float,
        intensity: float = math.nan,
        arrival: float = math.nan,
    ) -> Signal:
        site, site_name, rule, output = names
        alarm = f"{'drill/' if self.drill else ''}{self.key}/{rule}/{_part(site)}/{output}"
        tsunami = self.hazard is Hazard.TSUNAMI
        return Signal(
            id=signal_id(alarm, "resumed" if context.resumed else kind, level, stamp),
            alarm=alarm,
            kind=kind,
            hazard=self.hazard,
            site=site,
            site_name=site_name,
            output=output,
            rule=rule,
            event=context.event,
            at=context.at,
            expires=expires,
            intensity=None if math.isnan(intensity) else intensity,
            intensity_class=None if tsunami else IntensityClass(level),
            arrival=None if math.isnan(arrival) else arrival,
            report_number=context.report_number,
            tsunami=TsunamiLevel(level) if tsunami else None,
            drill=self.drill,
            resumed=context.resumed,
        )


@dataclass(frozen=True, eq=False)
class SignalBatch(Sequence[Signal]):
    """Signals of one kind, still as columns."""

    plan: SitePlan
    subject: AlarmSubject
    kind: SignalKind
    context: SignalContext
    figures: Figures
    rows: Indices
    levels: Levels
    stamps: Stamps
    expires: Floats
    order: Indices

    def __len__(self) -> int:
        return len(self.order)

    def __iter__(self) -> Iterator[Signal]:
        for start in range(0, len(self), _BUILT_AT_ONCE):
            yield from self._build(self.order[start : start + _BUILT_AT_ONCE])

    def __getitem__(self, index: int) -> Signal:  # type: ignore[override]
        return next(self._build(self.order[[index]]))

    def _build(self, chosen: Indices) -> Iterator[Signal]:
        bindings = self.plan.bindings[self.subject.hazard]
        sites = bindings.site[self.rows[chosen]]
        for row, slot, *figures in zip(
            sites.tolist(),
            bindings.slot[self.rows[chosen]].tolist(),
            self.levels[chosen].tolist(),
            self.stamps[chosen].tolist(),
            self.expires[chosen].tolist(),
            *(
                [math.nan] * len(sites) if column is None else column[sites].tolist()
                for column in (self.figures.intensity, self.figures.arrival)
            ),
            strict=True,
        ):
            site, (rule, output) = self.plan.sites[row], bindings.slots[slot]
            names = (site.id, site.name or site.id, rule.name, output)
            yield self.subject.signal(self.kind, self.context, names, *figures)


def soonest_first(arrival: Floats) -> Indices:
    """An order by arrival, to 10 ms. An unknown arrival may be now, so those lead."""
    # Whole hundredths in 16 bits get numpy's radix sort, which is linear.
    hundredths = arrival - np.fmin.reduce(arrival, initial=math.inf)
    hundredths *= 100
    hundredths += 1
    np.fmax(hundredths, 0, out=hundredths)
    np.minimum(hundredths, 65535, out=hundredths)
    return np.argsort(hundredths.astype(np.uint16), kind="stable")
