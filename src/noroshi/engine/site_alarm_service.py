"""The site alarms inside the engine: what they decide is saved, then handed to the outputs.

Their cause, such as a change of the hazards, is committed with the decision: one small row for any
number of sites. The alarms' states are saved afterwards, off the warning's path, and that commit
deletes the causes which they cover. A restart loads the states, and applies the causes left.
Until the sites are loaded, causes only gather, and the saved states are not touched.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from pydantic import TypeAdapter

from noroshi.engine.limits import MAX_WAITING_CAUSES
from noroshi.engine.offload import Offload
from noroshi.engine.site_corrections import LiveCorrections
from noroshi.hazards.changes import ObservedChange, QuakeChange, SiteChange, TsunamiChange
from noroshi.journal.events import DrillStopped, NodeEvent
from noroshi.journal.statements import Statement, drop_state, state_row
from noroshi.journal.writer import Journal, SavedState
from noroshi.reports.model import IntensityReport
from noroshi.seismometers.model import Reading
from noroshi.shaking.models import JmaModel
from noroshi.sites.alarms.forecast_step import may_add
from noroshi.sites.alarms.measured import StationShaking
from noroshi.sites.alarms.plan import AvailableOutputs, OutputKey, SitePlan
from noroshi.sites.alarms.quakes import plain
from noroshi.sites.alarms.site_alarms import SiteAlarms
from noroshi.sites.alarms.snapshot import Part, decode_part, encode_part
from noroshi.sites.alarms.step import AlarmStep
from noroshi.sites.alarms.unruled import SavedUnruled
from noroshi.wording.alarms import AlarmStepText

SiteSink = Callable[[AlarmStep], None]

PART = "site-alarms/"
_CAUSE = "site-cause/"
# After a save, the next waits this long for each output in it, so that a fleet's confirmations
# are written in a few steps.
_PAUSE_S = 1e-5
_SHORTEST_PAUSE_S = 0.001


@dataclass(frozen=True, slots=True)
class AlarmCause:
    """An input of the site alarms, saved until the states that it changed are."""

    at: float
    quake: QuakeChange | None = None
    tsunami: TsunamiChange | None = None
    stations: tuple[StationShaking, ...] = ()
    stepped_s: float = 0.0  # the clock was, and `at` is by the new one
    late: bool = False  # it came before the sites were loaded, so no output has heard of it
    observed: ObservedChange | None = None
    version: int = 3


_CAUSES = TypeAdapter(AlarmCause)


@dataclass(frozen=True, slots=True)
class RestoredAlarms:
    """The saved alarms in a plan, not yet in force."""

    alarms: SiteAlarms
    applied: frozenset[str]  # the causes
    damaged: list[tuple[str, str]]  # rows to set aside, and why


def _restore(
    plan: SitePlan, parts: Mapping[str, bytes], causes: Mapping[str, AlarmCause], now: float
) -> RestoredAlarms:
    alarms, damaged = SiteAlarms(plan), list[tuple[str, str]]()
    guard = SavedState(set_aside=lambda name, cause: damaged.append((name, cause)))
    unstepped = now - sum(cause.stepped_s for cause in causes.values())
    since = min((cause.at for cause in causes.values() if not cause.late), default=unstepped)
    for name, saved in parts.items():
        with guard.reading(name):
            part = name.removeprefix(PART)
            alarms.restore(part, decode_part(part, saved), since)
    _apply(alarms, list(causes.items()), guard, now)
    return RestoredAlarms(alarms, frozenset(causes), damaged)


def _apply(
    alarms: SiteAlarms, causes: Sequence[tuple[str, AlarmCause]], guard: SavedState, now: float
) -> None:
    """Their signals are not sent from here: they are recorded as owed."""
    now -= sum(cause.stepped_s for _, cause in causes)  # by the clock of the first
    for name, cause in causes:
        now += cause.stepped_s
        with guard.reading(name):
            if not cause.late:
                for _ in alarms.run_until(cause.at):
                    pass
            if cause.stepped_s:
                alarms.on_clock_step(cause.stepped_s, now)
            elif change := cause.quake or cause.tsunami or cause.observed:
                alarms.on_change(change, now if cause.late else cause.at, late=cause.late)
            else:
                alarms.on_shaking(cause.stations, cause.at)


class SiteAlarmService:
    def __init__(
        self,
        journal: Journal,
        sink: SiteSink,
        offload: Offload,
        record: Callable[[NodeEvent, str], object],
    ) -> None:
        self._record = record
        self.alarms = SiteAlarms(SitePlan([], [], JmaModel(), AvailableOutputs(None, ())))
        self._journal, self._sink, self._offload = journal, sink, offload
        self._causes: list[str] = []  # rows that no saved state covers yet
        self._number = 0
        self._corrections = LiveCorrections(offload)
        self._saving: tuple[Mapping[str, Part | None], list[str]] | None = None
        self._save_at = 0.0
        # Both only between `recover` and `resume`.
        self._saved: SavedState | None = None
        self._waiting: dict[str, AlarmCause] = {}

    @property
    def is_loaded(self) -> bool:
        return self._saved is None

    def recover(self, remembered: SavedState, now: float, step_s: float) -> None:
        """Keep what was saved until `resume`. The clock has since been set by `step_s`."""
        parts = {name: saved for name, saved in remembered.state.items() if name.startswith(PART)}
        self._saved = SavedState(parts, set_aside=remembered.set_aside)
        self._causes = sorted(name for name in remembered.state if name.startswith(_CAUSE))
        for name in self._causes:
            with remembered.reading(name):
                self._number = int(name.removeprefix(_CAUSE))
                self._waiting[name] = _CAUSES.validate_json(remembered.state[name])
        if step_s:
            self.on_clock_step(step_s, now)

    def restoring(self, plan: SitePlan, now: float) -> Callable[[], RestoredAlarms]:
        """The slow part of taking up the saved alarms, for any thread."""
        assert self._saved
        return partial(_restore, plan, self._saved.state, dict(self._waiting), now)

    def resume(self, restored: RestoredAlarms, standing: TsunamiChange | None, now: float) -> None:
        """Put the sites in force, and send them what they are owed."""
        assert self._saved
        for damage in restored.damaged:
            self._saved.set_aside(*damage)
        since = [each for each in self._waiting.items() if each[0] not in restored.applied]
        _apply(restored.alarms, since, self._saved, now)
        self.alarms, self._saved, self._waiting = restored.alarms, None, {}
        step = self.alarms.resume(now, standing)
        self.save_now()
        self.carry_out(step, [])  # a late cause must not outlive the signals that it gave
        self._repeat_forecasts(now)

    def _repeat_forecasts(self, now: float) -> None:
        """Or a terminal in mid-countdown would wait for the next report, or miss its cancel."""
        for forecasts in (*self.alarms.recent_cancels(now), *self.alarms.live_forecasts(now)):
            self._sink(AlarmStep(forecasts=replace(forecasts, resumed=True)))

    def _row_of(self, cause: AlarmCause) -> Statement:
        self._number += 1
        self._causes.append(name := f"{_CAUSE}{self._number:012}")
        if cause.late:
            self._waiting[name] = cause
        return state_row(name, _CAUSES.dump_json(cause))

    def cause_rows(self, change: SiteChange, now: float) -> list[Statement]:
        """What to commit with the decision, before `on_change` is called."""
        late = not self.is_loaded
        if late and change.not_news and not may_add(change):
            return []
        if not late and (not self.alarms.plan.sites or self.alarms.why_ignored(change)):
            return []
        if isinstance(change, TsunamiChange):
            cause = AlarmCause(now, tsunami=change, late=late)
        elif isinstance(change, QuakeChange):
            cause = AlarmCause(now, quake=replace(change, report=plain(change.report)), late=late)
        elif isinstance(change.report, IntensityReport):
            report = replace(change.report, stations=())  # thousands, which no rule reads
            cause = AlarmCause(now, observed=replace(change, report=report), late=late)
        else:
            return []
        return [*self._make_room(), self._row_of(cause)]

    def _make_room(self) -> list[Statement]:
        """While a mistaken table keeps the sites out, the oldest forecast gives way first."""
        if len(self._waiting) < MAX_WAITING_CAUSES:
            return []
        late = [name for name, cause in self._waiting.items() if cause.late and not cause.stepped_s]
        reports = {n: self._waiting[n].quake or self._waiting[n].observed for n in late}
        forecasts = (n for n, each in reports.items() if each and not each.report.heading.cancel)
        if (name := next(forecasts, next(iter(late), None))) is None:
            return []
        del self._waiting[name]
        self._causes.remove(name)
        return [drop_state(name)]

    def on_change(
        self, change: SiteChange | None, now: float, *, committed: bool
    ) -> AlarmStep | None:
        if not self.alarms.plan.sites:
            return None
        if change is None:
            return AlarmStep(reason=AlarmStepText.NOT_FOR_SITES())
        return self.carry_out(self.alarms.on_change(change, now), None if committed else [])

    def on_shaking(self, stations: Iterable[StationShaking], now: float) -> None:
        if not self.is_loaded:
            return  # shaking that goes on is in the next second's readings
        step = self.alarms.on_shaking(stations, now)
        if step.signals:
            cause = AlarmCause(now, stations=tuple(self.alarms.stations_shaking()))
            self.carry_out(step, [self._row_of(cause)])

    def on_readings(self, readings: Sequence[Reading], now: float) -> None:
        """Keep what stations measure, from which the next `tick` corrects predictions."""
        self._corrections.add(self.alarms.plan, readings, now)

    def _carry_out_saved(self, step: AlarmStep) -> None:
        """For signals that no saved cause would give again, as corrections are not kept."""
        if step.signals:
            self.save_now()
        self.carry_out(step, [])

    def carry_out(self, step: AlarmStep, first: list[Statement] | None = None) -> AlarmStep:
        """With `first`, the signals wait for that commit, and so for all before it."""
        # Terminals drop a repeated forecast, so it need not wait for the disk.
        if step.forecasts or step.withdrawn:
            self._sink(AlarmStep((), step.forecasts, step.withdrawn))
        if step.signals:
            if first is not None:
                self._journal.write(first, wait=True)
            self._sink(AlarmStep(step.signals))
        for drill in step.interrupted:
            self._record(DrillStopped("", by_alarm=True), drill)
        return step

    def replace(
        self,
        plan: SitePlan,
        changed: Collection[OutputKey],
        standing: TsunamiChange | None,
        now: float,
    ) -> None:
        self.carry_out(self.alarms.replace(plan, now, changed, standing))
        if changed:
            self._repeat_forecasts(now)

    def on_clock_step(self, seconds: float, now: float) -> None:
        if not self.is_loaded:
            self._journal.write([self._row_of(AlarmCause(now, stepped_s=seconds, late=True))])
            return
        step = self.alarms.on_clock_step(seconds, now)
        self._save_at = now
        self.save_now()  # the journal's times must all be by one clock
        self.carry_out(step)

    def tick(self, now: float) -> None:
        carry_out = self._carry_out_saved if self._corrections.in_use else self.carry_out
        carry_out(self.alarms.tick(now))
        self._corrections.renew(self.alarms, now)
        for event, view in self._corrections.take_finished():
            self._carry_out_saved(self.alarms.on_correction(event, view, now))
        if self._wants_saving() and self._save_at <= now:
            self._saving = job = self.alarms.take_unsaved(), self._causes
            self._causes = []
            parts = (p for p in job[0].values() if p and not isinstance(p, SavedUnruled))
            pause_s = _PAUSE_S * sum(len(part.fired.slot) for part in parts)
            self._save_at = now + pause_s if pause_s > _SHORTEST_PAUSE_S else 0.0
            self._offload(partial(_rows, *job), partial(self._write, job))

    def _wants_saving(self) -> bool:
        unsaved = bool(self._causes or not self.alarms.is_saved)
        return unsaved and self.is_loaded and self._saving is None

    def _write(self, job: object, rows: list[Statement]) -> None:
        if self._saving is job:  # else `save_now` has overtaken it
            self._saving = None
            self._journal.write(rows)

    def save_now(self) -> None:
        if not self.is_loaded:
            return
        if self._saving:
            self.alarms.mark_unsaved(self._saving[0])
            self._causes, self._saving = self._saving[1] + self._causes, None
        causes, self._causes = self._causes, []
        self._journal.write(_rows(self.alarms.take_unsaved(), causes))

    def next_deadline(self) -> float | None:
        moments = (self.alarms.next_deadline(), self._save_at if self._wants_saving() else None)
        return min((at for at in moments if at is not None), default=None)


def _rows(parts: Mapping[str, Part | None], causes: list[str]) -> list[Statement]:
    return [
        *(
            state_row(PART + name, encode_part(part)) if part else drop_state(PART + name)
            for name, part in parts.items()
        ),
        *map(drop_state, causes),
    ]
