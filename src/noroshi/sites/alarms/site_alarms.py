"""The site alarms: changes, measured shaking and the time go in; forecasts and signals come out.

The caller sends each step on, says what was delivered, saves `take_unsaved()`, and calls `tick`
at `next_deadline()`. Nothing here waits, reads a clock or touches a device.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import groupby
from operator import attrgetter

from noroshi.errors import InputError, NoroshiError
from noroshi.hazards.changes import NotNews, ObservedChange, QuakeChange, SiteChange, TsunamiChange
from noroshi.hazards.limits import MAX_QUAKE_EVENTS
from noroshi.reports.model import JST, IntensityReport, Status, TsunamiLevel
from noroshi.sites import drills
from noroshi.sites.alarms.estimates import ReportEstimate
from noroshi.sites.alarms.events import EventAlarms
from noroshi.sites.alarms.forecast_step import NOT_NEWS, adds_to, take_forecast
from noroshi.sites.alarms.measured import SavedShaking, ShakingAlarms, StationShaking
from noroshi.sites.alarms.observed import ObservedAlarms, SavedObserved
from noroshi.sites.alarms.plan import OutputKey, SitePlan
from noroshi.sites.alarms.quakes import QuakeAlarms, SavedQuake
from noroshi.sites.alarms.snapshot import (
    SHAKING,
    TSUNAMI,
    TSUNAMI_DRILL,
    UNRULED,
    Part,
    observed_part,
    quake_part,
    tsunami_drill_part,
)
from noroshi.sites.alarms.state import Outstanding
from noroshi.sites.alarms.step import AlarmStep, Signals
from noroshi.sites.alarms.tsunami import SavedTsunami, TsunamiAlarms, TsunamiDrillRun
from noroshi.sites.alarms.unruled import SavedUnruled, UnruledSignals
from noroshi.sites.drills import TsunamiDrillInForce, VirtualQuake, VirtualTsunami
from noroshi.sites.limits import MAX_DEVICE_TESTS, MAX_DRILLS, MAX_QUAKES
from noroshi.sites.signals import Hazard, Signal, SignalKind, SiteForecasts, Trigger
from noroshi.wording.alarms import AlarmStepText, AlarmsText
from noroshi.wording.text import NO_TEXT, CodedText, joined

# A quake's figures are kept this long after its last report, and then only who was alarmed.
_FIGURES_KEPT_S = 600.0


class DrillRefused(NoroshiError):
    """A drill or a device test cannot start now."""


class SiteAlarms:
    """The alarms of every hazard, at every site of one plan."""

    def __init__(self, plan: SitePlan) -> None:
        self._unsaved: set[str] = set()
        self._delivered: list[Signal] = []
        self._past: dict[str, SavedQuake | SavedObserved] = {}  # over, kept for their cancels
        self._start_afresh(plan)

    def _start_afresh(self, plan: SitePlan) -> None:
        self.plan = plan
        self._quakes: dict[str, QuakeAlarms | ObservedAlarms] = {}
        self._tsunami = TsunamiAlarms(plan, drill=False)
        self._tsunami_drill = TsunamiAlarms(plan, drill=True)
        self._virtual_tsunamis: dict[str, TsunamiAlarms] = {}
        self._shaking = ShakingAlarms(plan)
        self._unruled = UnruledSignals()

    def _by_part(self) -> dict[str, EventAlarms | TsunamiAlarms | ShakingAlarms]:
        return {**self._quakes, **self._others()}

    def _others(self) -> dict[str, TsunamiAlarms | ShakingAlarms]:
        return {
            TSUNAMI: self._tsunami,
            TSUNAMI_DRILL: self._tsunami_drill,
            **self._virtual_tsunamis,
            SHAKING: self._shaking,
        }

    # Hazards

    def why_ignored(self, change: SiteChange) -> CodedText:
        """Why no site hears of this change; empty if they do."""
        if isinstance(change, TsunamiChange):
            status, cancel = change.status, change.cancel
        else:
            status, cancel = change.report.heading.status, change.report.heading.cancel
        if status is Status.TEST:
            return AlarmStepText.TEST_TELEGRAM()
        if isinstance(change, ObservedChange):
            if not isinstance(change.report, IntensityReport):
                return AlarmStepText.NOT_FOR_SITES()
            name = _part_changed(change)
            if not (len(self.plan.observed) or name in self._quakes or name in self._past):
                return AlarmStepText.NO_OBSERVED_RULE()
        if status is Status.DRILL and not cancel:
            if not self.plan.jma_drills.any():
                return AlarmStepText.UNWANTED_DRILL()
            if self._real_alarm_at(self.plan.jma_drills.nonzero()[0].tolist()):
                return AlarmStepText.DRILL_DURING_ALARM()
        if not change.not_news or (isinstance(change, QuakeChange) and self._adds_to_held(change)):
            return NO_TEXT
        if isinstance(change, TsunamiChange) and change.not_news is not NotNews.OVERRULED:
            return AlarmStepText.NO_CHANGE()
        if change.too_old:
            return AlarmStepText.OLD_REPORT(age_s=change.too_old.age_s)
        return NOT_NEWS[change.not_news]

    def _adds_to_held(self, change: QuakeChange) -> bool:
        quake = self._quakes.get(_part_changed(change))
        return isinstance(quake, QuakeAlarms) and adds_to(quake, change)

    def on_change(self, change: SiteChange, now: float, *, late: bool = False) -> AlarmStep:
        """`late`: it came before the sites were loaded, and `resume` will follow."""
        if reason := self.why_ignored(change):
            return AlarmStep(reason=reason)
        if isinstance(change, TsunamiChange):
            return self._on_tsunami(change, now)
        heading, name = change.report.heading, _part_changed(change)
        evicted: Sequence[Signal] = ()
        if name not in self._quakes:
            if heading.cancel and name not in self._past:
                return AlarmStep(reason=AlarmStepText.CANCELLED(outputs=0))
            evicted = self._make_room(now)
            past = self._past.pop(name, None)
            self._quakes[name] = self._loaded(past, now)[0] if past else self._begin(change, now)
        quake = self._quakes[name]
        if quake.unofficial_cancel and not heading.cancel:
            self._owe(quake.outstanding(now, None).releases)
            quake = self._quakes[name] = self._begin(change, now, quake.reopened + 1)
        if quake.cancelled:
            return AlarmStep(evicted, reason=AlarmStepText.EVENT_WAS_CANCELLED())

        self._unsaved.add(name)
        if heading.cancel:
            ended = quake.end(SignalKind.CANCEL, now, unofficial=heading.unofficial)
            released = Signals([ended, self._owe(quake.cancel_departed(now))])
            reason = AlarmStepText.CANCELLED(outputs=len(released))
            return AlarmStep(Signals([released, evicted]), quake.forecasts(now), reason=reason)
        if isinstance(change, QuakeChange):
            assert isinstance(quake, QuakeAlarms)
            step = take_forecast(quake, change, now, late)
        else:
            assert isinstance(quake, ObservedAlarms)
            assert isinstance(change.report, IntensityReport)
            fired = quake.take(change.report, now, late=late)
            step = AlarmStep(fired, reason=AlarmStepText.ALARMS(alarms=len(fired)))
        # JMA reports intensities many times a day, and most of them concern nobody.
        ends_drills = not quake.drill and (step.signals or isinstance(change, QuakeChange))
        step = replace(step, signals=Signals([step.signals, evicted]))
        return self._ending_drills(step, now) if ends_drills else step

    def _begin(
        self, change: QuakeChange | ObservedChange, now: float, reopened: int = 0
    ) -> QuakeAlarms | ObservedAlarms:
        kind = QuakeAlarms if isinstance(change, QuakeChange) else ObservedAlarms
        drill = change.report.heading.status is Status.DRILL
        return kind(self.plan, change.event, drill, now, reopened=reopened)

    def _loaded(
        self, part: SavedQuake | SavedObserved, now: float
    ) -> tuple[QuakeAlarms | ObservedAlarms, list[Signal]]:
        if isinstance(part, SavedQuake):
            return QuakeAlarms.load(self.plan, part, now)
        return ObservedAlarms.load(self.plan, part, now)

    def _make_room(self, now: float) -> Sequence[Signal]:
        if len(self._quakes) < MAX_QUAKES:
            return ()
        # A quake with nothing live or due goes first, and of those the longest silent.
        name, quake = min(
            self._quakes.items(), key=lambda item: (item[1].deadline() < math.inf, item[1].heard)
        )
        released = quake.give_way(now)
        self._owe(quake.outstanding(now, None).releases)
        self._retire(name)
        return released

    def _retire(self, name: str) -> None:
        quake = self._quakes.pop(name)
        self._unsaved.add(name)
        if not (quake.cancelled or quake.run):
            self._past[name] = quake.save()
        if len(self._past) > MAX_QUAKE_EVENTS:
            # One that alarmed nobody goes first.
            oldest, _ = min(
                self._past.items(), key=lambda item: (len(item[1].fired.slot) > 0, item[1].heard)
            )
            del self._past[oldest]
            self._unsaved.add(oldest)

    def _on_tsunami(self, change: TsunamiChange, now: float) -> AlarmStep:
        drill = change.status is Status.DRILL
        self._unsaved.add(TSUNAMI_DRILL if drill else TSUNAMI)
        signals = (self._tsunami_drill if drill else self._tsunami).take(change, now)
        reason = AlarmStepText.SIGNALS(signals=len(signals))
        if change.too_old:
            reason = AlarmStepText.OLD_TELEGRAM(age_s=change.too_old.age_s, signals=reason)
            return AlarmStep(signals, reason=reason)
        threat = any(step.level >= TsunamiLevel.ADVISORY for step in change.steps)
        step = AlarmStep(signals, reason=reason)
        return self._ending_drills(step, now) if threat and not drill else step

    def on_shaking(self, stations: Iterable[StationShaking], now: float) -> AlarmStep:
        """Take running intensities, from all stations or some, about once a second."""
        fired, prolonged = self._shaking.take((StationShaking(*each) for each in stations), now)
        step = AlarmStep(Signals([fired, prolonged]))
        if step.signals:
            self._unsaved.add(SHAKING)
        return self._ending_drills(step, now) if fired else step

    def correctable(self) -> dict[str, ReportEstimate]:
        """By event, the estimate that each real quake's rules go by."""
        quakes = (q for q in self._quakes.values() if isinstance(q, QuakeAlarms) and not q.drill)
        return {q.event: q.trusted for q in quakes if q.trusted and not q.cancelled}

    def on_correction(self, event: str, corrected: ReportEstimate, now: float) -> AlarmStep:
        """Take one of those back, as stations correct it. Only its alarms are saved."""
        quake = self._quakes.get(name := quake_part(event, False))
        if not isinstance(quake, QuakeAlarms):
            return AlarmStep()
        if not (fired := quake.take_correction(corrected, now)):
            return AlarmStep()
        self._unsaved.add(name)
        return self._ending_drills(AlarmStep(fired), now)

    def stations_shaking(self) -> list[StationShaking]:
        return [heard.reading for heard in self._shaking.shaking.values()]

    # Time

    def next_deadline(self) -> float | None:
        deadline = min(
            self._tsunami.state.next_expiry,
            self._tsunami_drill.state.next_expiry,
            *(each.state.next_expiry for each in self._virtual_tsunamis.values()),
            self._shaking.state.next_expiry,
            self._unruled.next_expiry(),
            *map(_deadline_of, self._quakes.values()),
        )
        return deadline if deadline < math.inf else None

    def tick(self, now: float) -> AlarmStep:
        deadline = self.next_deadline()
        if deadline is None or now < deadline:
            return AlarmStep()
        return AlarmStep(Signals(self._tick(now)))

    def _tick(self, now: float) -> tuple[Signals, Signals]:
        fired, released = [], []
        for name, hazard in self._by_part().items():
            if isinstance(hazard, EventAlarms):
                due = hazard.deadline() <= now
                alarms, over = hazard.tick(now)
                fired.append(alarms)
                if _deadline_of(hazard) <= now:
                    self._retire(name)
            else:
                due, over = hazard.state.next_expiry <= now, hazard.expire(now)
            released.append(over)
            if due:
                self._unsaved.add(name)
        released.append(self._owe(self._unruled.end_tests(now)))
        return Signals(fired), Signals(released)

    def run_until(self, end: float) -> Iterator[AlarmStep]:
        """Tick at each deadline up to `end`, as a replay must between telegrams."""
        while (deadline := self.next_deadline()) is not None and deadline <= end:
            if (step := self.tick(deadline)).signals:
                yield step

    # Drills and tests

    def start_drill(self, quake: VirtualQuake, now: float) -> AlarmStep:
        """Begin a drill; its id is the step's `forecasts.event`."""
        event = first = f"drill-{datetime.fromtimestamp(now, JST):%Y%m%d%H%M%S}"
        for count in range(2, MAX_QUAKES + 2):
            if quake_part(event, True) not in self._quakes:
                break
            event = f"{first}-{count}"
        drill, report = drills.stage(self.plan, quake, event, now)
        rows = None if quake.sites is None else self.plan.rows_of(quake.sites).tolist()
        if self._real_alarm_at(rows):
            raise DrillRefused(AlarmsText.REAL_ALARM_LIVE())
        if len(self.drills(now)) >= MAX_DRILLS or len(self._quakes) >= MAX_QUAKES:
            raise DrillRefused(AlarmsText.TOO_MANY_DRILLS())
        self._quakes[name := quake_part(event, True)] = drill
        self._unsaved.add(name)
        if len(self.plan.observed):
            observed = ObservedAlarms(self.plan, event, True, now, drill.run).rehearse(report)
            self._quakes[name := observed_part(event, True)] = observed
            self._unsaved.add(name)
        fired = drill.take(report, 1, 0.0, now)
        return AlarmStep(fired, drill.forecasts(now))

    def start_tsunami_drill(self, tsunami: VirtualTsunami, now: float) -> tuple[str, AlarmStep]:
        """Begin a tsunami drill. Returns its id too."""
        for name, over in list(self._virtual_tsunamis.items()):
            if not (over.worst(now) or over.state.is_live) and over.state.last_owed < now:
                del self._virtual_tsunamis[name]
                self._unsaved.add(name)
        first = f"drill-tsunami-{datetime.fromtimestamp(now, JST):%Y%m%d%H%M%S}"
        event, count = first, 1
        while tsunami_drill_part(event) in self._virtual_tsunamis:
            event = f"{first}-{(count := count + 1)}"
        change = drills.stage_tsunami(self.plan, tsunami, event, now)
        rows = None if tsunami.sites is None else self.plan.rows_of(tsunami.sites).tolist()
        if self._real_alarm_at(rows):
            raise DrillRefused(AlarmsText.REAL_ALARM_LIVE())
        if len(self.tsunami_drills(now)) >= MAX_DRILLS or len(self._virtual_tsunamis) >= MAX_QUAKES:
            raise DrillRefused(AlarmsText.TOO_MANY_DRILLS())
        drill = TsunamiAlarms(self.plan, True, TsunamiDrillRun(event=event, sites=tsunami.sites))
        self._virtual_tsunamis[name := tsunami_drill_part(event)] = drill
        self._unsaved.add(name)
        return event, AlarmStep(drill.take(change, now))

    def tsunami_drills(self, now: float) -> list[TsunamiDrillInForce]:
        return [
            TsunamiDrillInForce(each.run.event, *standing)
            for each in self._virtual_tsunamis.values()
            if each.run and (standing := each.worst(now))
        ]

    def drills(self, now: float) -> list[str]:
        """The ids of the earthquake drills under way, JMA's included."""
        active = (
            each.event for each in self._quakes.values() if each.drill and each.is_active(now)
        )
        return list(dict.fromkeys(active))

    def stop_drill(self, now: float, event: str | None = None) -> AlarmStep:
        """End one drill, or all of them."""
        released = [self._tsunami_drill.end(now)] if event is None else []
        self._unsaved.update([TSUNAMI_DRILL] if any(released) else [])
        for name, tsunami in self._virtual_tsunamis.items():
            if tsunami.worst(now) and (event is None or name == tsunami_drill_part(event)):
                released.append(tsunami.end(now))
                self._unsaved.add(name)
        withdrawn = []
        for name, quake in self._quakes.items():
            if quake.drill and event in (None, quake.event) and not quake.cancelled:
                active = quake.is_active(now)
                released.append(quake.end(SignalKind.CLEAR, now))
                self._unsaved.add(name)
                if active and (forecasts := quake.forecasts(now)):
                    withdrawn.append(forecasts)
        signals = Signals(released)
        return AlarmStep(signals, withdrawn=tuple(withdrawn))

    def _ending_drills(self, real: AlarmStep, now: float) -> AlarmStep:
        running = (*self.drills(now), *(each.event for each in self.tsunami_drills(now)))
        ended = self.stop_drill(now)
        if not (running or ended.signals or ended.withdrawn):
            return real
        # The drill is released first, so that a device which both drive sees the real alarm begin.
        signals = Signals([ended.signals, real.signals])
        return AlarmStep(
            signals,
            real.forecasts,
            ended.withdrawn,
            joined([real.reason, AlarmStepText.DRILL_ENDED()]),
            running,
        )

    def _real_alarm_at(self, rows: Sequence[int] | None) -> bool:
        quakes = [quake for quake in self._quakes.values() if not quake.drill]
        if any(quake.waiting for quake in quakes):
            return True
        states = [self._tsunami.state, self._shaking.state, *(w.state for w in quakes)]
        alarmed = {row for each in states for row in each.bindings.site[each.live_rows()].tolist()}
        return bool(alarmed if rows is None else alarmed.intersection(rows))

    def test_signal(self, site: str, output: str, now: float) -> AlarmStep:
        """Drive one output for a few seconds, marked as a test. `tick` releases it."""
        if site not in self.plan.row_of:
            raise InputError(AlarmsText.NO_SUCH_SITE(site=site))
        if len(self._unruled.tests) >= MAX_DEVICE_TESTS:
            raise DrillRefused(AlarmsText.TOO_MANY_TESTS())
        self._unsaved.add(UNRULED)
        return AlarmStep(
            [self._unruled.start_test(self.plan.sites[self.plan.row_of[site]], output, now)]
        )

    # What is owed

    def confirm(self, signal: Signal) -> None:
        """The signal was delivered, or passed over on purpose, and is no longer owed."""
        if not signal.resumed:
            self._delivered.append(signal)

    def _enter_deliveries(self) -> None:
        """Confirmations come one by one, and are entered together."""
        by_part = defaultdict[str, list[Signal]](list)
        delivered, self._delivered = self._delivered, []
        for hazard in self._by_part().values():
            self._owe(hazard.state.former_releases)
            hazard.state.former_releases.clear()
        if self._unruled.confirm(delivered):
            self._unsaved.add(UNRULED)
        for _, run in groupby(delivered, attrgetter("event", "trigger", "hazard", "drill")):
            signals = list(run)
            by_part[self._part_of(signals[0])] += signals
        for name, hazard in self._by_part().items():
            if name in by_part and hazard.state.confirm(by_part[name]):
                self._unsaved.add(name)

    def _owe(self, releases: Sequence[Signal]) -> Sequence[Signal]:
        if releases:
            self._unruled.owe(releases)
            self._unsaved.add(UNRULED)
        return releases

    def outstanding(self, now: float, outputs: Collection[OutputKey] | None = None) -> Outstanding:
        """What these outputs, or all, must hold and are still owed."""
        self._enter_deliveries()
        parts = [hazard.outstanding(now, outputs) for hazard in self._by_part().values()]
        unruled = [each for each in self._unruled.owed(now, outputs) if not self._is_ruled(each)]
        return Outstanding(
            Signals(part.held for part in parts),
            Signals(part.alarms for part in parts),
            Signals([unruled, *(part.releases for part in parts)]),
        )

    def _is_ruled(self, signal: Signal) -> bool:
        """Whether its rule is back, with an alarm that this release must not end."""
        hazard = self._by_part().get(self._part_of(signal))
        return hazard is not None and hazard.state.holds(signal)

    def _part_of(self, signal: Signal) -> str:
        virtual = tsunami_drill_part(signal.event)
        return virtual if virtual in self._virtual_tsunamis else _part_of(signal)

    def live_forecasts(self, now: float) -> list[SiteForecasts]:
        """The latest figures of each quake under way, for a display that has just connected."""
        active = (quake for quake in self._quakes.values() if quake.is_active(now))
        return [forecasts for quake in active if (forecasts := quake.forecasts(now))]

    def recent_cancels(self, now: float) -> list[SiteForecasts]:
        cancelled = (quake for quake in self._quakes.values() if quake.cancelled)
        return [forecasts for quake in cancelled if (forecasts := quake.forecasts(now))]

    # Changes of plan, clock and process

    def replace(
        self,
        plan: SitePlan,
        now: float,
        changed: Collection[OutputKey] = (),
        standing: TsunamiChange | None = None,
    ) -> AlarmStep:
        """Change sites and rules. Live alarms carry over, unless what they belong to went.

        The `changed` outputs were made anew, and know nothing of them.
        """
        readings, saved = self._shaking.shaking, self._save_live()
        self._start_afresh(plan)
        gone = self._load(saved, now)
        self._shaking.shaking = readings
        renamed = (key for each in self._by_part().values() for key in each.state.renamed)
        again = self.outstanding(now, {*changed, *renamed})
        fired, over = self._catch_up(now, standing)
        # Alarms go before releases, so that an output held under a renamed rule is never released.
        releases = [again.releases, over, self._owe(gone)]
        return AlarmStep(Signals([again.held, again.alarms, fired, *releases]))

    def on_clock_step(self, seconds: float, now: float) -> AlarmStep:
        """The clock was stepped. Last moments and releases stay as far off as they were."""
        saved = {name: part.shifted(seconds) for name, part in self._save_live().items()}
        self._past = {name: part.shifted(seconds) for name, part in self._past.items()}
        self._unsaved.update(self._past)
        self._start_afresh(self.plan)
        self._load(saved, now)
        held = self.outstanding(now).held
        return AlarmStep(Signals([held, *self._catch_up(now)]))

    def restore(self, name: str, part: Part, now: float) -> None:
        """Take back one saved part. After the last, call `resume`."""
        if isinstance(part, SavedQuake | SavedObserved) and part.over:
            self._past[name] = part
        else:
            self._owe(self._load({name: part}, now))

    def resume(self, now: float, standing: TsunamiChange | None) -> AlarmStep:
        """Hold what was held, send what is owed or fell due, and release what ran out."""
        self._catch_up(now, standing)
        held, alarms, releases = self.outstanding(now)
        return AlarmStep(Signals([held, alarms, releases]))

    def _catch_up(
        self, now: float, standing: TsunamiChange | None = None
    ) -> tuple[Signals, Signals]:
        fired, released = self._tick(now)
        if standing:
            self._tsunami.follow(standing)
        self._unsaved.update([TSUNAMI, TSUNAMI_DRILL])
        coasts = [self._tsunami.decide(now), self._tsunami_drill.decide(now)]
        return Signals([fired, *coasts]), released

    @property
    def is_saved(self) -> bool:
        return not (self._unsaved or self._delivered)

    def take_unsaved(self) -> dict[str, Part | None]:
        """Copies of the parts that have changed, to be encoded on any thread. None: delete it."""
        self._enter_deliveries()
        unsaved, self._unsaved = self._unsaved, set()
        return {name: self._part(name) for name in unsaved}

    def mark_unsaved(self, names: Iterable[str]) -> None:
        self._unsaved.update(names)

    def _part(self, name: str) -> Part | None:
        if name == UNRULED:
            return self._unruled.save()
        if past := self._past.get(name):
            return past.model_copy(update={"over": True})
        if quake := self._quakes.get(name):
            return quake.save()
        hazard = self._others().get(name)
        return hazard.save() if hazard else None

    def _save_live(self) -> dict[str, Part]:
        self._enter_deliveries()
        return {name: part for name in (*self._by_part(), UNRULED) if (part := self._part(name))}

    def _load(self, saved: Mapping[str, Part], now: float) -> list[Signal]:
        """Returns the releases of what the plan no longer has."""
        self._unsaved.update(saved)
        gone = []
        for name, part in saved.items():
            match part:
                case SavedQuake() | SavedObserved():
                    self._quakes[name], released = self._loaded(part, now)
                    gone += released
                case SavedTsunami(run=run) if run:
                    self._virtual_tsunamis[name] = TsunamiAlarms(self.plan, True, run)
                    gone += self._virtual_tsunamis[name].load(part, now)
                case SavedTsunami():
                    gone += (self._tsunami if name == TSUNAMI else self._tsunami_drill).load(
                        part, now
                    )
                case SavedShaking():
                    gone += self._shaking.load(part, now)
                case SavedUnruled():
                    self._unruled.load(part, now)
        return gone


def _deadline_of(quake: EventAlarms) -> float:
    """When the quake next needs attention: to fire, to release, or to have its figures dropped."""
    if (deadline := quake.deadline()) < math.inf:
        return deadline
    return max(quake.heard + _FIGURES_KEPT_S, quake.state.last_owed)


def _part_of(signal: Signal) -> str:
    if signal.hazard is Hazard.QUAKE:
        return quake_part(signal.event, signal.drill)
    if signal.trigger is Trigger.OBSERVED:
        return observed_part(signal.event, signal.drill)
    if signal.hazard is Hazard.TSUNAMI:
        return TSUNAMI_DRILL if signal.drill else TSUNAMI
    return SHAKING if signal.hazard is Hazard.SHAKING else UNRULED


def _part_changed(change: QuakeChange | ObservedChange) -> str:
    part = quake_part if isinstance(change, QuakeChange) else observed_part
    return part(change.event, change.report.heading.status is Status.DRILL)
