"""One earthquake's forecast alarms: which rules are due.

A rule fires when three things hold: an estimate that it goes by meets its conditions, the level is
above any at which it has fired, and it has nothing left to wait for. That is worked out afresh at
each report and each deadline, so the only memory is `AlarmState`.

A rule goes by the latest report that it trusts. Two further estimates may add an alarm, and cannot
take one away: that report as corrected by stations, and an unofficial feed's newer report.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from noroshi.hazards.quakes import forecast_number
from noroshi.reports.model import QuakeReport
from noroshi.sites.alarms.batch import AlarmSubject, Figures, SignalContext
from noroshi.sites.alarms.bindings import Levels, Mask
from noroshi.sites.alarms.conditions import conditions_met, last_moments, levels_of
from noroshi.sites.alarms.estimates import RegionalForecast, ReportEstimate, estimate
from noroshi.sites.alarms.events import DrillRun, EventAlarms, SavedEvent
from noroshi.sites.alarms.plan import OutputKey, SitePlan
from noroshi.sites.alarms.state import Outstanding
from noroshi.sites.alarms.step import MergedSignals
from noroshi.sites.signals import Hazard, Signal, SiteForecasts

__all__ = ["DrillRun", "QuakeAlarms", "SavedQuake", "plain"]

# An alarm with no countdown lasts at least this long: the shaking may still be on its way.
_UNKNOWN_LEAD_S = 30.0


class SavedQuake(SavedEvent):
    reports: list[tuple[QuakeReport, float]]  # oldest first, each with how far it was ahead
    number: int | None
    regional: RegionalForecast = RegionalForecast()
    unofficial: tuple[QuakeReport, float, RegionalForecast] | None = None

    def shifted(self, seconds: float) -> Self:
        # A report's own times stay. What changes is how far they are ahead of our clock.
        reports = [(report, ahead_s - seconds) for report, ahead_s in self.reports]
        newer = self.unofficial
        newer = newer and (newer[0], newer[1] - seconds, newer[2])
        return super().shifted(seconds).model_copy(update={"reports": reports, "unofficial": newer})


def plain(report: QuakeReport) -> QuakeReport:
    """An XML report reads its regions late, from a tree that cannot be saved."""
    return replace(report, regions=dict(report.regions))


def _order(view: ReportEstimate) -> tuple[float, int]:
    issued = view.report.heading.issued.timestamp()
    return issued, forecast_number(view.report) or 0


class _Unofficial(NamedTuple):
    """An unofficial report that is newer than the last official one."""

    view: ReportEstimate
    regional: RegionalForecast


class _Verdict(NamedTuple):
    view: ReportEstimate
    level: Levels
    due: Mask


class QuakeAlarms(EventAlarms):
    def __init__(
        self,
        plan: SitePlan,
        event: str,
        drill: bool,
        now: float,
        run: DrillRun | None = None,
        reopened: int = 0,
    ) -> None:
        subject = AlarmSubject(Hazard.QUAKE, f"quake/{event}", drill)
        super().__init__(plan, plan.forecast, subject, event, now, run, reopened)
        self.latest: ReportEstimate | None = None
        self.trusted: ReportEstimate | None = None  # the latest from more than one station
        self.corrected: ReportEstimate | None = None  # `trusted`, by what stations have measured
        self._regional = RegionalForecast()
        self._unofficial: _Unofficial | None = None
        self._number: int | None = None

    def take(
        self,
        report: QuakeReport,
        number: int | None,
        ahead_s: float,
        now: float,
        *,
        raises_only: bool = False,
        late: bool = False,
    ) -> Sequence[Signal]:
        """`late`: it had to wait, and the next tick decides what is still worth sounding."""
        self._number, self.heard = max(number or 0, self._number or 0) or number, now
        newer = self._unofficial
        if raises_only and self.latest and not self.latest.unofficial:
            regional = newer.regional if newer else self._regional
            self._hold_unofficial(estimate(self.plan, report, ahead_s), regional.after(report))
            return self._decide_unless(late, now)
        if self.latest and self.latest.unofficial:
            newer = _Unofficial(self.latest, self._regional)
        self._regional = self._regional.after(report)
        self._hold(report, ahead_s)
        assert self.latest
        # An official feed may be a report or two behind an unofficial one.
        self._unofficial = None
        if newer and not self.latest.unofficial and _order(self.latest) < _order(newer.view):
            self._hold_unofficial(*newer)
        return self._decide_unless(late, now)

    def adds_regions(self, report: QuakeReport) -> bool:
        """Whether a late or repeated report has a warned region or a long-period class to add."""
        held = self._regional
        if self._unofficial and report.heading.unofficial:
            held = self._unofficial.regional
        return self.latest is not None and held.after(report, late=True).adds_to(held)

    def take_regions(self, report: QuakeReport, now: float, *, late: bool) -> Sequence[Signal]:
        """Take those from it, and keep the figures that are held."""
        assert self.latest
        newer = self._unofficial
        if report.heading.unofficial and not self.latest.unofficial:
            newer = newer or _Unofficial(self.latest, self._regional)
        else:
            self._regional = self._regional.after(report, late=True)
            for view in self._held():
                self._hold(view.report, view.ahead_s)
        if newer:
            self._hold_unofficial(newer.view, newer.regional.after(report, late=True))
        return self._decide_unless(late, now)

    def take_correction(self, corrected: ReportEstimate, now: float) -> Sequence[Signal]:
        """One that a later report has overtaken is dropped."""
        if self.trusted is None or corrected.report is not self.trusted.report:
            return ()
        self.corrected = corrected
        return self._decide(now, fresh=False)

    def _decide_unless(self, late: bool, now: float) -> Sequence[Signal]:
        if not late:
            return self._decide(now, fresh=True)
        self._due, self.waiting = now, max(1, self.waiting)
        return ()

    def _hold(self, report: QuakeReport, ahead_s: float) -> None:
        view = estimate(self.plan, report, ahead_s)
        self.latest = view.as_drill() if self.run else view.in_regions(self.plan, self._regional)
        if not report.single_station:
            self.trusted, self.corrected = self.latest, None

    def _hold_unofficial(self, view: ReportEstimate, regional: RegionalForecast) -> None:
        """Its warned regions are its own. Long-period classes come from official feeds alone."""
        warned = tuple(sorted({*regional.warned, *self._regional.warned}))
        regional = replace(self._regional, warned=warned)
        view = replace(view.in_regions(self.plan, regional), unofficial=True)
        self._unofficial = _Unofficial(view, regional)

    def _held(self) -> list[ReportEstimate]:
        """Oldest first."""
        views = [self.latest] if self.latest is self.trusted else [self.trusted, self.latest]
        return [view for view in views if view]

    def tick(self, now: float) -> tuple[Sequence[Signal], Sequence[Signal]]:
        released = self.expire(now)
        if now < min(self._due, self._next_drill_report()):
            return (), released
        while now >= self._next_drill_report():
            self._number = (self._number or 0) + 1
        return self._decide(now, fresh=False), released

    def deadline(self) -> float:
        return min(super().deadline(), self._next_drill_report())

    def is_active(self, now: float) -> bool:
        return super().is_active(now) or self.counts_down(now)

    def counts_down(self, now: float) -> bool:
        """Whether a site that will feel the quake is still waiting for it."""
        if self.cancelled or (view := self._displayed()) is None:
            return False
        felt = (view.classes > 0) & self._shown(view, now)
        lead = np.nan_to_num(view.arrival[felt], nan=view.issued + _UNKNOWN_LEAD_S)
        return bool((lead > now).any())

    def _next_drill_report(self) -> float:
        if self.run is None or self.cancelled or (self._number or 0) >= self.run.reports:
            return math.inf
        return self.run.started + (self._number or 0)

    def _context(self, now: float, view: ReportEstimate | None = None) -> SignalContext:
        view = view or self.latest
        source, unofficial = (view.report.source, view.unofficial) if view else (None, False)
        unofficial = self.unofficial_cancel if self.cancelled else unofficial
        return SignalContext.of(self.event, now, source, unofficial, self._number)

    def _shown(self, view: ReportEstimate, now: float) -> Mask:
        shown = self._listening(now)
        return shown & self.plan.single_station if view.report.single_station else shown

    def _displayed(self) -> ReportEstimate | None:
        if self._unofficial is None or self.latest is None:
            return self.latest
        if self._unofficial.view.report.single_station and not self.latest.report.single_station:
            return self.latest
        return self._unofficial.view.at_least(self.latest)

    def forecasts(self, now: float) -> SiteForecasts | None:
        if (view := self._displayed()) is None:
            return None
        context = self._context(now, view)
        # A cancel goes to every site that was shown any report.
        widest = self.trusted if self.cancelled and view.report.single_station else None
        return SiteForecasts(
            event=self.event,
            report_number=self._number,
            issued=now if self.cancelled else view.issued,
            sites=self.plan.ids,
            intensity=view.intensity,
            intensity_class=view.classes,
            arrival=view.arrival,
            shown=self._shown(widest or view, now),
            cancel=self.cancelled,
            correction=view.report.heading.correction,
            drill=self.drill,
            epicentre=context.epicentre,
            magnitude=context.magnitude,
            unofficial=context.unofficial,
            long_period=view.long_period,
            sigma=view.formula.sigma if view.formula else None,
            reopened=self.reopened,
        )

    def _views(self) -> Iterator[tuple[ReportEstimate, Mask | None]]:
        """Each estimate in use, with the rows that go by it. Of two that agree, the first fires."""
        if self.latest is None or self.cancelled:
            return
        opted_in, others = self.state.bindings.single_station, None
        if self.latest is not self.trusted:
            yield self.latest, opted_in
            others = ~opted_in
        yield from ((view, others) for view in (self.trusted, self.corrected) if view)
        if self._unofficial:
            view = self._unofficial.view
            yield view, opted_in if view.report.single_station else None

    def _decide(self, now: float, *, fresh: bool) -> Sequence[Signal]:
        bindings, state = self.state.bindings, self.state
        verdicts, held_back = list[_Verdict](), []
        for view, among in self._views():
            level = levels_of(bindings, view)
            due = conditions_met(bindings, view, level, now) & (level >= state.next_level)
            shown = self._shown(view, now)
            for mask in (among, self.allowed, None if shown.all() else shown.take(bindings.site)):
                if mask is not None:
                    due &= mask
            unfired = due & (state.next_level == 0)
            rows, until = last_moments(bindings, view, unfired, self._number or 0, now)
            due[rows] = False
            held_back.append((rows, until))
            if not fresh:
                # After a long stop, or for a rule added since, the moment may have gone by.
                rows = np.flatnonzero(due)
                began = np.fmax(view.arrival.take(bindings.site.take(rows)), view.issued)
                due[rows] = began + np.maximum(bindings.hold_s.take(rows), _UNKNOWN_LEAD_S) > now
            for earlier in verdicts:
                earlier.due[due & (level > earlier.level)] = False
                due &= ~earlier.due
            verdicts.append(_Verdict(view, level, due))

        fired = MergedSignals([self._fire(verdict, now) for verdict in verdicts])
        waiting = np.zeros(len(bindings), np.bool_)
        self._due = math.inf
        for rows, until in held_back:
            waiting[rows] = True
            self._due = min(self._due, float(until.min(initial=math.inf)))
        self.waiting = int(np.count_nonzero(waiting & (state.next_level == 0)))
        return fired

    def _fire(self, verdict: _Verdict, now: float) -> Sequence[Signal]:
        bindings, view, rows = self.state.bindings, verdict.view, np.flatnonzero(verdict.due)
        arrival = view.arrival.take(bindings.site.take(rows))
        until = np.fmax(arrival, now)
        until += bindings.hold_s.take(rows)
        np.maximum(until, now + _UNKNOWN_LEAD_S, out=until, where=np.isnan(arrival))
        context = self._context(now, view)
        return self.state.fire(rows, verdict.level.take(rows), until, context, view.figures)

    def outstanding(self, now: float, outputs: Collection[OutputKey] | None) -> Outstanding:
        view = self._unofficial.view if self._unofficial else self.trusted or self.latest
        if view is None:
            return self.state.outstanding(self._context(now), Figures(), outputs)
        levels = levels_of(self.state.bindings, view)
        return self.state.outstanding(self._context(now, view), view.figures, outputs, levels)

    def save(self) -> SavedQuake:
        newer = self._unofficial
        return SavedQuake.model_construct(
            reports=[(plain(view.report), view.ahead_s) for view in self._held()],
            number=self._number,
            regional=self._regional,
            unofficial=newer and (plain(newer.view.report), newer.view.ahead_s, newer.regional),
            **self._saved_fields(),
        )

    @classmethod
    def load(cls, plan: SitePlan, saved: SavedQuake, now: float) -> tuple[Self, list[Signal]]:
        """The alarms, and what is released."""
        alarms = cls(plan, saved.event, saved.drill, saved.heard, saved.run, saved.reopened)
        alarms._number, alarms._regional = saved.number, saved.regional
        for report, ahead_s in saved.reports:
            if "regional" not in saved.model_fields_set:  # saved before version 3
                alarms._regional = alarms._regional.after(report)
            alarms._hold(report, ahead_s)
        if saved.unofficial:
            report, ahead_s, regional = saved.unofficial
            alarms._hold_unofficial(estimate(plan, report, ahead_s), regional)
        return alarms, alarms._load(saved, now)
