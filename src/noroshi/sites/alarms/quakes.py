"""One earthquake's alarms: which rules are due.

A rule fires when three things hold: the latest report that it trusts meets its conditions, the
class is above any at which it has fired, and it has nothing left to wait for. That is worked out
afresh at each report and each deadline, so the only memory is `AlarmState`.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from noroshi.reports.model import QuakeReport
from noroshi.settings import Settings
from noroshi.shaking.scale import UNKNOWN_CLASS
from noroshi.sites.alarms.batch import AlarmSubject, Figures, SignalContext
from noroshi.sites.alarms.estimates import Estimate, estimate
from noroshi.sites.alarms.plan import Indices, Mask, OutputKey, SitePlan
from noroshi.sites.alarms.saved_state import SavedAlarmState
from noroshi.sites.alarms.state import AlarmState, Departed, Outstanding
from noroshi.sites.alarms.step import Signals
from noroshi.sites.signals import Hazard, Signal, SignalKind, SiteForecasts

# An alarm with no countdown lasts at least this long: the shaking may still be on its way.
_UNKNOWN_LEAD_S = 30.0

# Deadlines are brought forward to a tenth of a second, so that many sites share one timer.
_DEADLINES_A_SECOND = 10


class DrillRun(Settings):
    """A virtual quake under way. It brings one report a second, all alike."""

    started: float
    reports: int
    sites: tuple[str, ...] | None


class SavedQuake(Settings):
    event: str
    drill: bool
    run: DrillRun | None
    reports: list[tuple[QuakeReport, float]]  # oldest first, each with how far it was ahead
    number: int | None
    cancelled: bool
    heard: float
    fired: SavedAlarmState
    departed: tuple[Departed, ...] = ()
    over: bool = False  # kept only for its cancel

    def shifted(self, seconds: float) -> "SavedQuake":
        run = self.run and self.run.model_copy(update={"started": self.run.started + seconds})
        # A report's own times stay. What changes is how far they are ahead of our clock.
        reports = [(report, ahead_s - seconds) for report, ahead_s in self.reports]
        moved = {"run": run, "reports": reports, "heard": self.heard + seconds}
        return self.model_copy(update=moved | {"fired": self.fired.shifted(seconds)})


def plain(report: QuakeReport) -> QuakeReport:
    """An XML report reads its regions late, from a tree that cannot be saved."""
    return replace(report, regions=dict(report.regions))


class QuakeAlarms:
    def __init__(
        self, plan: SitePlan, event: str, drill: bool, now: float, run: DrillRun | None = None
    ) -> None:
        self.plan = plan
        self.event = event
        self.drill = drill
        self.run = run
        self.heard = now
        self.cancelled = False
        self.state = AlarmState(plan, AlarmSubject(Hazard.QUAKE, f"quake/{event}", drill))
        self.latest: Estimate | None = None
        self.waiting = 0
        self._trusted: Estimate | None = None  # the latest from more than one station
        self._number: int | None = None
        self._due = math.inf
        self._audience: Mask | None = None
        self.allowed: Mask | None = self.state.bindings.takes_drills if drill else None
        if run is not None and run.sites is not None:
            rows = plan.rows_of(run.sites)
            self._audience = np.zeros(len(plan.sites), dtype=np.bool_)
            self._audience[rows[rows >= 0]] = True
        elif drill and run is None:
            self._audience = plan.jma_drills

    def take(
        self, report: QuakeReport, number: int | None, ahead_s: float, now: float
    ) -> Sequence[Signal]:
        self._number, self.heard = number, now
        self._hold(report, ahead_s)
        return self._decide(now, fresh=True)

    def take_late(
        self, report: QuakeReport, number: int | None, ahead_s: float, now: float
    ) -> Sequence[Signal]:
        """A report that had to wait. The next tick decides what is still worth sounding."""
        self._number, self.heard = number, now
        self._hold(report, ahead_s)
        self._due, self.waiting = now, max(1, self.waiting)
        return ()

    def _hold(self, report: QuakeReport, ahead_s: float) -> None:
        self.latest = estimate(self.plan, report, ahead_s)
        if not report.single_station:
            self._trusted = self.latest

    def end(self, kind: SignalKind, now: float) -> Sequence[Signal]:
        """Release everything, and let no later report of this event fire."""
        # Whoever was told of the quake hears of its cancel, even if that alarm has run out.
        told = kind is SignalKind.CANCEL and not self.cancelled
        rows = np.flatnonzero(self.state.next_level) if told else self.state.live_rows()
        self.cancelled, self.heard, self._due, self.waiting = True, now, math.inf, 0
        return self.state.release(rows, kind, self._context(now))

    def cancel_departed(self, now: float) -> Sequence[Signal]:
        """The cancels for outputs that it alarmed under a rule which has since gone."""
        return self.state.cancel_departed(self._context(now))

    def give_way(self, now: float) -> Sequence[Signal]:
        """Release what is live, to make room. A later report or a cancel still counts."""
        return self.state.release(self.state.live_rows(), SignalKind.CLEAR, self._context(now))

    def tick(self, now: float) -> tuple[Sequence[Signal], Sequence[Signal]]:
        """The alarms, and the releases, that are due."""
        released = self.expire(now)
        if now < min(self._due, self._next_drill_report()):
            return (), released
        while now >= self._next_drill_report():
            self._number = (self._number or 0) + 1
        return self._decide(now, fresh=False), released

    def expire(self, now: float) -> Sequence[Signal]:
        return self.state.expire(self._context(now))

    def deadline(self) -> float:
        return min(self._due, self.state.next_expiry, self._next_drill_report())

    def is_active(self, now: float) -> bool:
        """Whether an alarm is live or may still come without another report."""
        return self.deadline() < math.inf or self.counts_down(now)

    def counts_down(self, now: float) -> bool:
        """Whether a site that will feel the quake is still waiting for it."""
        if self.cancelled or self.latest is None:
            return False
        felt = (self.latest.classes > 0) & self._shown(self.latest, now)
        lead = np.nan_to_num(self.latest.arrival[felt], nan=self.latest.issued + _UNKNOWN_LEAD_S)
        return bool((lead > now).any())

    def _next_drill_report(self) -> float:
        if self.run is None or self.cancelled or (self._number or 0) >= self.run.reports:
            return math.inf
        return self.run.started + (self._number or 0)

    def _context(self, now: float) -> SignalContext:
        return SignalContext(self.event, now, report_number=self._number)

    def _shown(self, view: Estimate, now: float) -> Mask:
        shown = self.plan.open_at(now)
        if self._audience is not None:
            shown &= self._audience
        if view.report.single_station:
            shown &= self.plan.single_station
        return shown

    def forecasts(self, now: float) -> SiteForecasts | None:
        if (view := self.latest) is None:
            return None
        source = view.report.source
        # A cancel goes to every site that was shown any report.
        shown = self._shown((self.cancelled and self._trusted) or view, now)
        return SiteForecasts(
            event=self.event,
            report_number=self._number,
            issued=now if self.cancelled else view.issued,
            sites=self.plan.ids,
            intensity=view.intensity,
            intensity_class=view.classes,
            arrival=view.arrival,
            shown=shown,
            cancel=self.cancelled,
            correction=view.report.heading.correction,
            drill=self.drill,
            epicentre=source.name if source else "",
            magnitude=source.magnitude if source and not source.placeholder else None,
        )

    def _views(self) -> Iterator[tuple[Estimate, Mask | None]]:
        """Each report in use, with the rows that go by it."""
        if self.latest is None or self.cancelled:
            return
        if self.latest is self._trusted:
            yield self.latest, None
            return
        opted_in = self.state.bindings.single_station
        yield self.latest, opted_in
        if self._trusted is not None:
            yield self._trusted, ~opted_in

    def _decide(self, now: float, *, fresh: bool) -> Sequence[Signal]:
        self._due, self.waiting = math.inf, 0
        bindings, fired = self.state.bindings, []
        for view, among in self._views():
            shown = self._shown(view, now)
            classes = view.classes
            if not shown.all():
                classes = np.where(shown, classes, np.int8(UNKNOWN_CLASS))
            level = classes.take(bindings.site)
            meets = (level >= bindings.floor) & (level <= bindings.ceiling)
            meets &= level >= self.state.next_level
            for mask in (among, self.allowed):
                if mask is not None:
                    meets &= mask
            self._refine(meets, view, now)
            self._hold_back(meets, view, now)

            rows = np.flatnonzero(meets)
            arrival, hold_s = (
                view.arrival.take(bindings.site.take(rows)),
                bindings.hold_s.take(rows),
            )
            if not fresh:
                # After a long stop, or for a rule added since, the moment may have gone by.
                life = np.fmax(arrival, view.issued) + np.maximum(hold_s, _UNKNOWN_LEAD_S) > now
                rows, arrival, hold_s = rows[life], arrival[life], hold_s[life]
            until = np.fmax(arrival, now)
            until += hold_s
            np.maximum(until, now + _UNKNOWN_LEAD_S, out=until, where=np.isnan(arrival))
            figures = Figures(view.intensity, view.arrival)
            fired.append(
                self.state.fire(rows, level.take(rows), until, self._context(now), figures)
            )
        return Signals(fired)

    def _refine(self, meets: Mask, view: Estimate, now: float) -> None:
        """Apply the conditions that a class alone does not settle."""
        bindings = self.state.bindings
        if bindings.instrumental is None and bindings.min_left_s is None:
            return
        rows = np.flatnonzero(meets)
        sites = bindings.site.take(rows)
        if bindings.instrumental is not None:
            # Where only JMA's class is known the figure is NaN, and the class decides.
            meets[rows[view.intensity.take(sites) < bindings.instrumental.take(rows) - 0.005]] = (
                False
            )
        if bindings.min_left_s is not None:
            least = bindings.min_left_s.take(rows)
            meets[rows[(least > 0) & ~(view.arrival.take(sites) - now >= least)]] = False

    def _hold_back(self, meets: Mask, view: Estimate, now: float) -> None:
        """Take out the rows that can afford to wait for a better report, and set their timer."""
        if view.report.final:
            return
        bindings = self.state.bindings
        rows: Indices = np.flatnonzero(meets & bindings.waits & (self.state.next_level == 0))
        if bindings.wait_for_report is not None:
            rows = rows[bindings.wait_for_report.take(rows) > (self._number or 0)]
        due = view.arrival.take(bindings.site.take(rows))
        if bindings.needs_s is not None:
            due -= bindings.needs_s.take(rows)
        due = np.floor(due * _DEADLINES_A_SECOND) / _DEADLINES_A_SECOND
        later = due > now  # false where the arrival is unknown: there is no time to count on
        meets[rows[later]] = False
        self.waiting += int(np.count_nonzero(later))
        self._due = min(self._due, float(due.min(where=later, initial=math.inf)))

    def outstanding(self, now: float, outputs: Collection[OutputKey] | None) -> Outstanding:
        view = self._trusted or self.latest
        figures = Figures(view.intensity, view.arrival) if view else Figures()
        classes = view.classes if view else None
        return self.state.outstanding(self._context(now), figures, outputs, classes)

    def save(self) -> SavedQuake:
        views = [self.latest] if self.latest is self._trusted else [self._trusted, self.latest]
        return SavedQuake.model_construct(
            event=self.event,
            drill=self.drill,
            run=self.run,
            reports=[(plain(view.report), view.ahead_s) for view in views if view],
            number=self._number,
            cancelled=self.cancelled,
            heard=self.heard,
            fired=self.state.save(),
            departed=tuple(self.state.departed),
        )

    @classmethod
    def load(
        cls, plan: SitePlan, saved: SavedQuake, now: float
    ) -> tuple["QuakeAlarms", list[Signal]]:
        """The alarms, due at once so that the next tick decides afresh, and what is released."""
        alarms = cls(plan, saved.event, saved.drill, saved.heard, saved.run)
        alarms._number, alarms.cancelled = saved.number, saved.cancelled
        for report, ahead_s in saved.reports:
            alarms._hold(report, ahead_s)
        alarms._due, alarms.state.departed = now, list(saved.departed)
        return alarms, alarms.state.load(saved.fired, alarms._context(now))
