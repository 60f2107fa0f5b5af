"""Alarms from the intensities that JMA reports after an earthquake."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from noroshi.reports.model import IntensityClass, IntensityReport, QuakeReport, Source
from noroshi.shaking.scale import UNKNOWN_CLASS
from noroshi.sites.alarms.batch import AlarmSubject, Figures, SignalContext
from noroshi.sites.alarms.bindings import Indices, Levels
from noroshi.sites.alarms.estimates import estimate
from noroshi.sites.alarms.events import DrillRun, EventAlarms, SavedEvent
from noroshi.sites.alarms.plan import OutputKey, SitePlan
from noroshi.sites.alarms.state import Outstanding
from noroshi.sites.signals import Hazard, Signal

# JMA's first report of intensities comes about this long after the origin.
DRILL_OBSERVED_S = 90.0

# An observation that had to wait for a restart still fires within this time, or its rule's hold.
_WORTH_TELLING_S = 600.0


@dataclass(frozen=True, slots=True)
class ReportedShaking:
    """All that JMA has reported of one quake. A later report replaces the places that it lists."""

    regions: dict[str, IntensityClass] = field(default_factory=dict)
    municipalities: dict[str, IntensityClass] = field(default_factory=dict)
    source: Source | None = None
    unofficial: bool = False

    def after(self, report: IntensityReport) -> "ReportedShaking":
        return ReportedShaking(
            regions={**self.regions, **report.regions},
            municipalities={**self.municipalities, **report.municipalities},
            source=report.source or self.source,
            unofficial=report.heading.unofficial,
        )

    def at_sites(self, plan: SitePlan) -> Levels:
        own = plan.municipalities.worst(self.municipalities, UNKNOWN_CLASS)
        return np.where(own >= 0, own, plan.regions.worst(self.regions, UNKNOWN_CLASS))


class SavedObserved(SavedEvent):
    seen: ReportedShaking
    virtual: QuakeReport | None = None


class ObservedAlarms(EventAlarms):
    """Apart from the forecast's alarms, as each has its own cancel."""

    def __init__(
        self,
        plan: SitePlan,
        event: str,
        drill: bool,
        now: float,
        run: DrillRun | None = None,
        reopened: int = 0,
    ) -> None:
        subject = AlarmSubject(Hazard.SHAKING, f"observed/{event}", drill)
        super().__init__(plan, plan.observed, subject, event, now, run, reopened)
        self._seen = ReportedShaking()
        self._virtual: QuakeReport | None = None

    def take(self, report: IntensityReport, now: float, *, late: bool = False) -> Sequence[Signal]:
        """`late`: it had to wait, and the next tick decides."""
        self._seen, self.heard = self._seen.after(report), now
        if late:
            self._due = now
            return ()
        return self._decide(now)

    def rehearse(self, report: QuakeReport) -> Self:
        """A drill's quake is observed just as it is predicted, when JMA would report it."""
        assert report.source
        assert report.source.origin
        self._virtual, self._seen = report, ReportedShaking(source=report.source)
        observed = report.source.origin.timestamp() + DRILL_OBSERVED_S
        self._due = self.heard = max(self.heard, observed)
        if not self._rising(self.heard)[0].size:
            self._due = math.inf  # or the drill would seem to run on for nothing
        return self

    def tick(self, now: float) -> tuple[Sequence[Signal], Sequence[Signal]]:
        released = self.expire(now)
        if now < self._due:
            return (), released
        if self._virtual and now < self.heard and not self.cancelled:
            self._due = self.heard
            return (), released
        return self._decide(now), released

    def _rising(self, now: float) -> tuple[Indices, Levels]:
        bindings, plan = self.state.bindings, self.plan
        classes = (
            estimate(plan, self._virtual).classes if self._virtual else self._seen.at_sites(plan)
        )
        level = classes.take(bindings.site)
        meets = (level >= bindings.floor) & (level >= self.state.next_level)
        meets &= self._listening(now).take(bindings.site)
        meets &= now < self.heard + np.maximum(bindings.hold_s, _WORTH_TELLING_S)
        if self.allowed is not None:
            meets &= self.allowed
        rows = np.flatnonzero(meets)
        return rows, level[rows]

    def _decide(self, now: float) -> Sequence[Signal]:
        self._due = math.inf
        if self.cancelled:
            return ()
        rows, levels = self._rising(now)
        until = now + self.state.bindings.hold_s[rows]
        return self.state.fire(rows, levels, until, self._context(now), Figures())

    def _context(self, now: float) -> SignalContext:
        unofficial = self.unofficial_cancel if self.cancelled else self._seen.unofficial
        return SignalContext.of(self.event, now, self._seen.source, unofficial)

    def outstanding(self, now: float, outputs: Collection[OutputKey] | None) -> Outstanding:
        return self.state.outstanding(self._context(now), Figures(), outputs)

    def save(self) -> SavedObserved:
        return SavedObserved.model_construct(
            seen=self._seen, virtual=self._virtual, **self._saved_fields()
        )

    @classmethod
    def load(cls, plan: SitePlan, saved: SavedObserved, now: float) -> tuple[Self, list[Signal]]:
        alarms = cls(plan, saved.event, saved.drill, saved.heard, saved.run, saved.reopened)
        alarms._seen, alarms._virtual = saved.seen, saved.virtual
        return alarms, alarms._load(saved, now)
