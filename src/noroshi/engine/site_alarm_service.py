"""The site alarms inside the engine: what they decide is saved, then handed to the outputs.

Their cause, such as a change of the hazards, is committed with the decision: one small row for any
number of sites. The alarms' states are saved afterwards, off the warning's path, and that commit
deletes the causes which they cover. A restart loads the states, and applies the causes left.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial

from pydantic import TypeAdapter

from noroshi.engine.offload import Offload
from noroshi.hazards.changes import Change, QuakeChange, TsunamiChange
from noroshi.journal.statements import Statement, drop_state, state_row
from noroshi.journal.writer import Journal, SavedState
from noroshi.shaking.models import JmaModel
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
    version: int = 1


_CAUSES = TypeAdapter(AlarmCause)


class SiteAlarmService:
    def __init__(self, journal: Journal, sink: SiteSink, offload: Offload) -> None:
        self.alarms = SiteAlarms(SitePlan([], [], JmaModel(), AvailableOutputs(None, ())))
        self._journal, self._sink, self._offload = journal, sink, offload
        self._causes: list[str] = []  # rows that no saved state covers yet
        self._number = 0
        self._saving: tuple[Mapping[str, Part | None], list[str]] | None = None
        self._save_at = 0.0

    def recover(
        self,
        plan: SitePlan,
        remembered: SavedState,
        standing: TsunamiChange | None,
        now: float,
        step_s: float,
    ) -> None:
        """The clock has been set by `step_s` since `remembered` was saved."""
        self.alarms = alarms = SiteAlarms(plan)
        causes = []
        self._causes = sorted(name for name in remembered.state if name.startswith(_CAUSE))
        for name in self._causes:
            with remembered.reading(name):
                self._number = int(name.removeprefix(_CAUSE))
                causes.append((name, _CAUSES.validate_json(remembered.state[name])))
        since = min((cause.at for _, cause in causes), default=now - step_s)
        for name, saved in list(remembered.state.items()):
            if (part := name.removeprefix(PART)) != name:
                with remembered.reading(name):
                    alarms.restore(part, decode_part(part, saved), since)
        for name, cause in causes:
            with remembered.reading(name):
                self._apply(cause)
        if step_s:
            alarms.on_clock_step(step_s, now)
        step = alarms.resume(now, standing)
        self.save_now()
        self.carry_out(step)
        self._repeat_forecasts(now)

    def _repeat_forecasts(self, now: float) -> None:
        """Or a terminal in mid-countdown would wait for the next report, or miss its cancel."""
        for forecasts in (*self.alarms.recent_cancels(now), *self.alarms.live_forecasts(now)):
            self._sink(AlarmStep(forecasts=replace(forecasts, resumed=True)))

    def _apply(self, cause: AlarmCause) -> None:
        """Its signals are not sent from here: they are recorded as owed."""
        for _ in self.alarms.run_until(cause.at):
            pass
        if change := cause.quake or cause.tsunami:
            self.alarms.on_change(change, cause.at)
        else:
            self.alarms.on_shaking(cause.stations, cause.at)

    def _row_of(self, cause: AlarmCause) -> Statement:
        self._number += 1
        self._causes.append(name := f"{_CAUSE}{self._number:012}")
        return state_row(name, _CAUSES.dump_json(cause))

    def cause_rows(self, change: Change, now: float) -> list[Statement]:
        """What to commit with the decision, before `on_change` is called."""
        if not self.alarms.plan.sites or self.alarms.why_ignored(change):
            return []
        if isinstance(change, TsunamiChange):
            return [self._row_of(AlarmCause(now, tsunami=change))]
        return [self._row_of(AlarmCause(now, quake=replace(change, report=plain(change.report))))]

    def on_change(self, change: Change | None, now: float, *, committed: bool) -> AlarmStep | None:
        if not self.alarms.plan.sites:
            return None
        if change is None:
            return AlarmStep(reason=AlarmStepText.NOT_FOR_SITES())
        return self.carry_out(self.alarms.on_change(change, now), None if committed else [])

    def on_shaking(self, stations: Iterable[StationShaking], now: float) -> None:
        step = self.alarms.on_shaking(stations, now)
        if step.signals:
            cause = AlarmCause(now, stations=tuple(self.alarms.stations_shaking()))
            self.carry_out(step, [self._row_of(cause)])

    def carry_out(self, step: AlarmStep, first: list[Statement] | None = None) -> AlarmStep:
        """With `first`, the signals wait for that commit, and so for all before it."""
        # Terminals drop a repeated forecast, so it need not wait for the disk.
        if step.forecasts or step.withdrawn:
            self._sink(AlarmStep((), step.forecasts, step.withdrawn))
        if step.signals:
            if first is not None:
                self._journal.write(first, wait=True)
            self._sink(AlarmStep(step.signals))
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
        step = self.alarms.on_clock_step(seconds, now)
        self._save_at = now
        self.save_now()  # the journal's times must all be by one clock
        self.carry_out(step)

    def tick(self, now: float) -> None:
        self.carry_out(self.alarms.tick(now))
        if self._wants_saving() and self._save_at <= now:
            self._saving = job = self.alarms.take_unsaved(), self._causes
            self._causes = []
            parts = (p for p in job[0].values() if p and not isinstance(p, SavedUnruled))
            pause_s = _PAUSE_S * sum(len(part.fired.slot) for part in parts)
            self._save_at = now + pause_s if pause_s > _SHORTEST_PAUSE_S else 0.0
            self._offload(partial(_rows, *job), partial(self._write, job))

    def _wants_saving(self) -> bool:
        return self._saving is None and bool(self._causes or not self.alarms.is_saved)

    def _write(self, job: object, rows: list[Statement]) -> None:
        if self._saving is job:  # else `save_now` has overtaken it
            self._saving = None
            self._journal.write(rows)

    def save_now(self) -> None:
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
