"""The site alarms: changes, measured shaking and the time go in; forecasts and signals come out.

The caller sends each Outcome on, says what was delivered, saves `take_unsaved()`, and calls `tick`
at `next_deadline()`. Nothing here waits, reads a clock or touches a device.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime

from noroshi.broadcast.decision import counted
from noroshi.errors import InputError, NoroshiError
from noroshi.hazards.changes import Change, NotNews, QuakeChange, TsunamiChange
from noroshi.hazards.limits import MAX_QUAKE_EVENTS
from noroshi.reports.model import JST, QuakeReport, Status, TsunamiLevel
from noroshi.sites import drills
from noroshi.sites.alarms.measured import SavedShaking, ShakingAlarms, StationShaking
from noroshi.sites.alarms.plan import OutputKey, SitePlan
from noroshi.sites.alarms.quakes import QuakeAlarms, SavedQuake
from noroshi.sites.alarms.snapshot import (
    SHAKING,
    TSUNAMI,
    TSUNAMI_DRILL,
    UNRULED,
    Part,
    SavedUnruled,
    quake_part,
)
from noroshi.sites.alarms.state import RELEASE_LIFE_S, Outstanding
from noroshi.sites.alarms.step import AlarmStep, Signals
from noroshi.sites.alarms.tsunami import SavedTsunami, TsunamiAlarms
from noroshi.sites.drills import VirtualQuake
from noroshi.sites.limits import MAX_DEVICE_TESTS, MAX_DRILLS, MAX_QUAKES
from noroshi.sites.signals import Hazard, Signal, SignalKind, SiteForecasts

DEVICE_TEST_S = 3.0
# A quake's figures are kept this long after its last report, and then only who was alarmed.
_FIGURES_KEPT_S = 600.0

_NOT_NEWS = {
    NotNews.LATE: "a late report",
    NotNews.REPEATED: "a repeated report",
    NotNews.CANCELLED: "the event was cancelled",
}


class DrillRefused(NoroshiError):
    """A drill or a device test cannot start now."""


class SiteAlarms:
    def __init__(self, plan: SitePlan) -> None:
        self._unsaved: set[str] = set()
        self._delivered: list[Signal] = []
        self._past: dict[str, SavedQuake] = {}  # over, and kept for their cancels
        self._start_afresh(plan)

    def _start_afresh(self, plan: SitePlan) -> None:
        self.plan = plan
        self._quakes: dict[str, QuakeAlarms] = {}
        self._tsunami = TsunamiAlarms(plan, drill=False)
        self._tsunami_drill = TsunamiAlarms(plan, drill=True)
        self._shaking = ShakingAlarms(plan)
        self._tests: dict[str, Signal] = {}
        self._releases: dict[str, Signal] = {}  # owed, and belonging to no rule

    def _watches(self) -> dict[str, QuakeAlarms | TsunamiAlarms | ShakingAlarms]:
        return {
            **self._quakes,
            TSUNAMI: self._tsunami,
            TSUNAMI_DRILL: self._tsunami_drill,
            SHAKING: self._shaking,
        }

    # Hazards

    def why_ignored(self, change: Change) -> str:
        """Why no site hears of this change; "" if they do."""
        if isinstance(change, QuakeChange):
            status, cancel = change.report.heading.status, change.report.heading.cancel
        else:
            status, cancel = change.status, change.cancel
        if status is Status.TEST:
            return "a test telegram"
        if status is Status.DRILL and not cancel:
            if not self.plan.jma_drills.any():
                return "a drill telegram, which no site asks for"
            if self._real_alarm_at(self.plan.jma_drills.nonzero()[0].tolist()):
                return "a drill telegram, while a real alarm is live"
        if not change.not_news:
            return ""
        if isinstance(change, TsunamiChange):
            return "the telegram changes nothing on any coast"
        if change.too_old:
            return f"the report is {change.too_old.age_s:,.0f} s old"
        return _NOT_NEWS[change.not_news]

    def on_change(self, change: Change, now: float) -> AlarmStep:
        if reason := self.why_ignored(change):
            return AlarmStep(reason)
        if isinstance(change, TsunamiChange):
            return self._on_tsunami(change, now)
        return self._on_quake(change, now)

    def _on_quake(self, change: QuakeChange, now: float) -> AlarmStep:
        report = change.report
        drill = report.heading.status is Status.DRILL
        name = quake_part(change.event, drill)
        evicted: Sequence[Signal] = ()
        if name not in self._quakes:
            if report.heading.cancel and name not in self._past:
                return AlarmStep("cancelled: 0 outputs released")
            evicted = self._make_room(now)
            if past := self._past.pop(name, None):
                self._quakes[name], _ = QuakeAlarms.load(self.plan, past, now)
            else:
                self._quakes[name] = QuakeAlarms(self.plan, change.event, drill, now)
        watch = self._quakes[name]
        if watch.cancelled:
            return AlarmStep("the event was cancelled", evicted)

        self._unsaved.add(name)
        if report.heading.cancel:
            released = watch.end(SignalKind.CANCEL, now)
            reason = f"cancelled: {counted(len(released), 'output')} released"
            return AlarmStep(reason, Signals([released, evicted]), watch.forecasts(now))
        fired = watch.take(report, change.number, change.ahead_s, now)
        reason = _quake_reason(watch, report, len(fired))
        outcome = AlarmStep(reason, Signals([fired, evicted]), watch.forecasts(now))
        return outcome if drill else self._ending_drills(outcome, now)

    def _make_room(self, now: float) -> Sequence[Signal]:
        if len(self._quakes) < MAX_QUAKES:
            return ()
        # A quake with nothing live or due goes first, and of those the longest silent.
        name, watch = min(
            self._quakes.items(), key=lambda item: (item[1].deadline() < math.inf, item[1].heard)
        )
        released = watch.give_way(now)
        self._owe(watch.outstanding(now, None).releases)
        self._retire(name)
        return released

    def _retire(self, name: str) -> None:
        watch = self._quakes.pop(name)
        self._unsaved.add(name)
        if not (watch.cancelled or watch.run):
            self._past[name] = watch.save()
        if len(self._past) > MAX_QUAKE_EVENTS:
            # One that alarmed nobody goes first.
            oldest, _ = min(
                self._past.items(), key=lambda item: (len(item[1].ledger.slot) > 0, item[1].heard)
            )
            del self._past[oldest]
            self._unsaved.add(oldest)

    def _on_tsunami(self, change: TsunamiChange, now: float) -> AlarmStep:
        drill = change.status is Status.DRILL
        self._unsaved.add(TSUNAMI_DRILL if drill else TSUNAMI)
        signals = (self._tsunami_drill if drill else self._tsunami).take(change, now)
        reason = counted(len(signals), "signal")
        if change.too_old:
            age = f"{change.too_old.age_s:,.0f} s"
            return AlarmStep(f"the telegram is {age} old, so may only lower: {reason}", signals)
        threat = any(step.level >= TsunamiLevel.ADVISORY for step in change.steps)
        outcome = AlarmStep(reason, signals)
        return self._ending_drills(outcome, now) if threat and not drill else outcome

    def on_shaking(self, stations: Iterable[StationShaking], now: float) -> AlarmStep:
        """Take running intensities, from all stations or some, about once a second."""
        fired, prolonged = self._shaking.take((StationShaking(*each) for each in stations), now)
        reason = f"{counted(len(self._shaking.shaking), 'station')} shaking, "
        outcome = AlarmStep(reason + counted(len(fired), "alarm"), Signals([fired, prolonged]))
        if outcome.signals:
            self._unsaved.add(SHAKING)
        return self._ending_drills(outcome, now) if fired else outcome

    def stations_shaking(self) -> list[StationShaking]:
        return [heard.reading for heard in self._shaking.shaking.values()]

    # Time

    def next_deadline(self) -> float | None:
        deadline = min(
            self._tsunami.ledger.next_expiry,
            self._tsunami_drill.ledger.next_expiry,
            self._shaking.ledger.next_expiry,
            *(test.expires for test in self._tests.values()),
            *map(_deadline_of, self._quakes.values()),
        )
        return deadline if deadline < math.inf else None

    def tick(self, now: float) -> AlarmStep:
        deadline = self.next_deadline()
        if deadline is None or now < deadline:
            return AlarmStep("nothing is due")
        fired, released = self._tick(now)
        reason = f"{counted(len(fired), 'alarm')} due, {len(released):,} over"
        return AlarmStep(reason, Signals([fired, released]))

    def _tick(self, now: float) -> tuple[Signals, Signals]:
        fired, released = [], []
        for name, watch in self._watches().items():
            if isinstance(watch, QuakeAlarms):
                due = watch.deadline() <= now
                alarms, over = watch.tick(now)
                fired.append(alarms)
                if _deadline_of(watch) <= now:
                    self._retire(name)
            else:
                due, over = watch.ledger.next_expiry <= now, watch.expire(now)
            released.append(over)
            if due:
                self._unsaved.add(name)
        ended = [alarm for alarm, test in self._tests.items() if now >= test.expires]
        released.append(self._owe([_end_of_test(self._tests.pop(alarm), now) for alarm in ended]))
        return Signals(fired), Signals(released)

    def run_until(self, end: float) -> Iterator[AlarmStep]:
        """Tick at each deadline up to `end`, as a replay must between telegrams."""
        while (deadline := self.next_deadline()) is not None and deadline <= end:
            if (outcome := self.tick(deadline)).signals:
                yield outcome

    # Drills and tests

    def start_drill(self, quake: VirtualQuake, now: float) -> AlarmStep:
        """Begin a drill; its id is the outcome's `forecasts.event`."""
        event = first = f"drill-{datetime.fromtimestamp(now, JST):%Y%m%d%H%M%S}"
        for count in range(2, MAX_QUAKES + 2):
            if quake_part(event, True) not in self._quakes:
                break
            event = f"{first}-{count}"
        watch, report = drills.stage(self.plan, quake, event, now)
        rows = None if quake.sites is None else self.plan.rows_of(quake.sites).tolist()
        if self._real_alarm_at(rows):
            raise DrillRefused("a real alarm is live or about to fire at these sites")
        if len(self.drills(now)) >= MAX_DRILLS or len(self._quakes) >= MAX_QUAKES:
            raise DrillRefused("too many drills have been started; try again in a few minutes")
        self._quakes[name := quake_part(event, True)] = watch
        self._unsaved.add(name)
        fired = watch.take(report, 1, 0.0, now)
        return AlarmStep(_quake_reason(watch, report, len(fired)), fired, watch.forecasts(now))

    def drills(self, now: float) -> list[str]:
        """The ids of the earthquake drills under way, JMA's included."""
        return [w.event for w in self._quakes.values() if w.drill and w.is_active(now)]

    def stop_drill(self, now: float, event: str | None = None) -> AlarmStep:
        """End one drill, or all of them."""
        released = [self._tsunami_drill.end(now)] if event is None else []
        self._unsaved.update([TSUNAMI_DRILL] if any(released) else [])
        withdrawn = []
        for name, watch in self._quakes.items():
            if watch.drill and event in (None, watch.event) and not watch.cancelled:
                active = watch.is_active(now)
                released.append(watch.end(SignalKind.CLEAR, now))
                self._unsaved.add(name)
                if active and (forecasts := watch.forecasts(now)):
                    withdrawn.append(forecasts)
        signals = Signals(released)
        if not (signals or withdrawn):
            return AlarmStep("no such drill is running" if event else "no drill is running")
        return AlarmStep("the drill is ended", signals, withdrawn=tuple(withdrawn))

    def _ending_drills(self, real: AlarmStep, now: float) -> AlarmStep:
        ended = self.stop_drill(now)
        if not (ended.signals or ended.withdrawn):
            return real
        # The drill lets go first, so that a device which both drive sees the real alarm begin.
        signals = Signals([ended.signals, real.signals])
        return AlarmStep(f"{real.reason}; {ended.reason}", signals, real.forecasts, ended.withdrawn)

    def _real_alarm_at(self, rows: Sequence[int] | None) -> bool:
        quakes = [watch for watch in self._quakes.values() if not watch.drill]
        if any(watch.waiting for watch in quakes):
            return True
        ledgers = [self._tsunami.ledger, self._shaking.ledger, *(w.ledger for w in quakes)]
        alarmed = {row for each in ledgers for row in each.bindings.site[each.live_rows()].tolist()}
        return bool(alarmed if rows is None else alarmed.intersection(rows))

    def test_signal(self, site: str, output: str, now: float) -> AlarmStep:
        """Drive one output for a few seconds, marked as a test. `tick` releases it."""
        if site not in self.plan.row_of:
            raise InputError(f"there is no site {site!r}")
        if len(self._tests) >= MAX_DEVICE_TESTS:
            raise DrillRefused("too many device tests are running")
        at = self.plan.sites[self.plan.row_of[site]]
        alarm = f"test/{site}/{output}"
        self._tests[alarm] = signal = Signal(
            id=f"{alarm}/alarm-{now:.3f}",
            alarm=alarm,
            kind=SignalKind.ALARM,
            hazard=Hazard.TEST,
            site=site,
            site_name=at.name or site,
            output=output,
            rule="",
            event="test",
            at=now,
            expires=now + DEVICE_TEST_S,
        )
        self._unsaved.add(UNRULED)
        return AlarmStep("a device test", (signal,))

    # What is owed

    def confirm(self, signal: Signal) -> None:
        """The signal was delivered, or passed over on purpose, and is no longer owed."""
        if not signal.resumed:
            self._delivered.append(signal)

    def _enter_deliveries(self) -> None:
        """Confirmations come one by one, and are entered in the ledgers together."""
        by_part = defaultdict(list)
        for signal in self._delivered:
            if (owed := self._releases.get(signal.alarm)) and owed.id == signal.id:
                del self._releases[signal.alarm]
                self._unsaved.add(UNRULED)
            by_part[_part_of(signal)].append(signal)
        self._delivered = []
        for name, watch in self._watches().items():
            if name in by_part and watch.ledger.confirm(by_part[name]):
                self._unsaved.add(name)

    def _owe(self, releases: Sequence[Signal]) -> Sequence[Signal]:
        for signal in releases:
            self._releases[signal.alarm] = signal
            self._unsaved.add(UNRULED)
        return releases

    def outstanding(self, now: float, outputs: Collection[OutputKey] | None = None) -> Outstanding:
        """What these outputs, or all, must hold and are still owed."""
        self._enter_deliveries()
        parts = [watch.outstanding(now, outputs) for watch in self._watches().values()]
        unruled = [
            signal
            for signal in self._releases.values()
            if signal.expires > now
            and not self._is_ruled(signal)
            and (
                outputs is None or any((at, signal.output) in outputs for at in (signal.site, None))
            )
        ]
        return Outstanding(
            Signals(part.held for part in parts),
            Signals(part.alarms for part in parts),
            Signals([unruled, *(part.releases for part in parts)]),
        )

    def _is_ruled(self, signal: Signal) -> bool:
        """Whether its rule is back, with an alarm that this release must not end."""
        watch = self._watches().get(_part_of(signal))
        return watch is not None and watch.ledger.holds(signal)

    def live_forecasts(self, now: float) -> list[SiteForecasts]:
        """The latest figures of each quake under way, for a display that has just connected."""
        active = (watch for watch in self._quakes.values() if watch.is_active(now))
        return [forecasts for watch in active if (forecasts := watch.forecasts(now))]

    def recent_cancels(self, now: float) -> list[SiteForecasts]:
        cancelled = (watch for watch in self._quakes.values() if watch.cancelled)
        return [forecasts for watch in cancelled if (forecasts := watch.forecasts(now))]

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
        again = self.outstanding(now, changed)
        fired, over = self._catch_up(now, standing)
        reason = f"{counted(len(plan.sites), 'site')}, {counted(len(plan.rules), 'rule')}"
        # Alarms go before releases, so that an output held under a renamed rule never lets go.
        releases = [again.releases, over, self._owe(gone)]
        return AlarmStep(reason, Signals([again.held, again.alarms, fired, *releases]))

    def shift(self, seconds: float, now: float) -> AlarmStep:
        """The clock was stepped. Last moments and releases stay as far off as they were."""
        saved = {name: part.shifted(seconds) for name, part in self._save_live().items()}
        self._past = {name: part.shifted(seconds) for name, part in self._past.items()}
        self._unsaved.update(self._past)
        self._start_afresh(self.plan)
        self._load(saved, now)
        held = self.outstanding(now).held
        return AlarmStep("the clock was stepped", Signals([held, *self._catch_up(now)]))

    def restore(self, name: str, part: Part, now: float) -> None:
        """Take back one saved part. After the last, call `resume`."""
        if isinstance(part, SavedQuake) and part.over:
            self._past[name] = part
        else:
            self._owe(self._load({name: part}, now))

    def resume(self, now: float, standing: TsunamiChange | None) -> AlarmStep:
        """Hold what was held, send what is owed or fell due, and release what ran out."""
        self._catch_up(now, standing)
        held, alarms, releases = self.outstanding(now)
        reason = f"restored: {counted(len(held), 'alarm')} held, {len(alarms):,} owed"
        return AlarmStep(reason, Signals([held, alarms, releases]))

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
            tests, releases = list(self._tests.values()), list(self._releases.values())
            return SavedUnruled.model_construct(tests=tests, releases=releases)
        if past := self._past.get(name):
            return past.model_copy(update={"over": True})
        watch = self._watches().get(name)
        return watch.save() if watch else None

    def _save_live(self) -> dict[str, Part]:
        self._enter_deliveries()
        return {name: part for name in (*self._watches(), UNRULED) if (part := self._part(name))}

    def _load(self, saved: Mapping[str, Part], now: float) -> list[Signal]:
        """Returns the releases of what the plan no longer has."""
        self._unsaved.update(saved)
        gone = []
        for name, part in saved.items():
            match part:
                case SavedQuake():
                    self._quakes[name], released = QuakeAlarms.load(self.plan, part, now)
                    gone += released
                case SavedTsunami():
                    gone += (self._tsunami if name == TSUNAMI else self._tsunami_drill).load(
                        part, now
                    )
                case SavedShaking():
                    gone += self._shaking.load(part, now)
                case SavedUnruled():
                    self._tests = {test.alarm: test for test in part.tests}
                    self._releases |= {s.alarm: s for s in part.releases if s.expires > now}
        return gone


def _deadline_of(watch: QuakeAlarms) -> float:
    """When the quake next needs attention: to fire, to release, or at last to be put away."""
    if (deadline := watch.deadline()) < math.inf:
        return deadline
    return max(watch.heard + _FIGURES_KEPT_S, watch.ledger.last_owed)


def _part_of(signal: Signal) -> str:
    if signal.hazard is Hazard.QUAKE:
        return quake_part(signal.event, signal.drill)
    if signal.hazard is Hazard.TSUNAMI:
        return TSUNAMI_DRILL if signal.drill else TSUNAMI
    return SHAKING if signal.hazard is Hazard.SHAKING else UNRULED


def _quake_reason(watch: QuakeAlarms, report: QuakeReport, fired: int) -> str:
    notes = [counted(fired, "alarm")]
    if watch.waiting:
        notes.append(f"{watch.waiting:,} waiting for a better report")
    if report.single_station:
        notes.append("from a single station, so only for rules that opt in")
    if watch.latest and watch.latest.why_no_formula:
        notes.append(f"{watch.latest.why_no_formula}, so JMA's regional values are used")
    if watch.latest and watch.latest.ahead_s:
        notes.append(f"our clock is at least {watch.latest.ahead_s:,.0f} s slow")
    return "; ".join(notes)


def _end_of_test(test: Signal, now: float) -> Signal:
    release = f"{test.alarm}/clear-{test.at:.3f}"
    return replace(test, id=release, kind=SignalKind.CLEAR, at=now, expires=now + RELEASE_LIFE_S)
