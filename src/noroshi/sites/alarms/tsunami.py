"""The alarms that follow from the tsunami levels in force."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from noroshi.hazards.changes import Standing, TsunamiChange
from noroshi.settings import Settings
from noroshi.sites.alarms.batch import AlarmSubject, Departed, Figures, SignalContext
from noroshi.sites.alarms.bindings import Levels, Mask
from noroshi.sites.alarms.plan import OutputKey, SitePlan
from noroshi.sites.alarms.saved_state import SavedAlarmState
from noroshi.sites.alarms.state import AlarmState, Outstanding
from noroshi.sites.alarms.step import Signals
from noroshi.sites.signals import Hazard, Signal, SignalKind


class TsunamiDrillRun(Settings):
    """A virtual tsunami warning, and the sites that take part; None for all."""

    event: str
    sites: tuple[str, ...] | None


class SavedTsunami(Settings):
    standing: dict[str, Standing]
    event: str
    issued: int
    fired: SavedAlarmState
    last_removal: int = 0
    unofficial: bool = False
    run: TsunamiDrillRun | None = None
    departed: tuple[Departed, ...] = ()

    def shifted(self, seconds: float) -> "SavedTsunami":
        standing = {
            code: Standing(at.level, at.until + seconds) for code, at in self.standing.items()
        }
        return self.model_copy(update={"standing": standing, "fired": self.fired.shifted(seconds)})


class TsunamiAlarms:
    """An alarm belongs to the coast and not to one event, since JMA merges events as it goes."""

    def __init__(self, plan: SitePlan, drill: bool, run: TsunamiDrillRun | None = None) -> None:
        self.plan = plan
        self.drill = drill
        self.run = run
        key = f"tsunami/{run.event}" if run else "tsunami"
        self.state = AlarmState(plan, plan.tsunami, AlarmSubject(Hazard.TSUNAMI, key, drill))
        self._audience: Mask | None = None
        if run is not None and run.sites is not None:
            self._audience = np.isin(np.arange(len(plan.sites)), plan.rows_of(run.sites))
        elif drill and run is None:
            self._audience = plan.jma_drills
        self._standing: Mapping[str, Standing] = {}  # as the last change gave it
        self._event = ""
        self._issued = 0
        self._unofficial = False
        self._last_removal = 0  # when a live alarm was last released with no telegram

    def follow(self, change: TsunamiChange) -> None:
        if int(change.issued) != self._issued:
            self._last_removal = 0
        self._standing, self._event, self._issued = (
            change.standing,
            change.event,
            int(change.issued),
        )

    def _note_removal(self, now: float) -> None:
        """Receivers drop an id that they know, so an alarm that comes back needs another."""
        self._last_removal = max(self._last_removal, self._issued, int(now)) + 1

    def take(self, change: TsunamiChange, now: float) -> Sequence[Signal]:
        self.follow(change)
        self._unofficial = change.unofficial
        before = {} if change.too_old else {step.region: step.before for step in change.steps}
        return self.decide(now, SignalKind.CANCEL if change.cancel else SignalKind.CLEAR, before)

    def _by_row(self, levels: Mapping[str, int]) -> Levels:
        """A site on several coasts takes the worst of them."""
        return self.plan.shores.worst(levels, 0).take(self.state.bindings.site)

    def _context(self, now: float) -> SignalContext:
        return SignalContext(self._event, now, unofficial=self._unofficial, issued=self._issued)

    def decide(
        self,
        now: float,
        release: SignalKind = SignalKind.CLEAR,
        before: Mapping[str, int] | None = None,
    ) -> Sequence[Signal]:
        """Bring the alarms into line with what stands. `before`: what each coast rose from."""
        state, bindings, context = self.state, self.state.bindings, self._context(now)
        standing = {code: at for code, at in self._standing.items() if now < at.until}
        levels: dict[str, int] = {code: at.level for code, at in standing.items()}
        level = self._by_row(levels)
        meets = level >= bindings.floor

        stamp = max(self._issued, self._last_removal)
        told = state.next_level > 0 if release is SignalKind.CANCEL else state.expires > 0
        released = state.release(np.flatnonzero(told & ~meets), release, context, stamp)
        if released and before is None:
            self._note_removal(now)
        # Lowered and raised again is a new alarm, even if we missed the lowering.
        kept = np.minimum(level, self._by_row({**levels, **before})) if before else level
        still = np.where(kept >= bindings.floor, np.minimum(state.next_level, kept + 1), 0)

        audience = self.plan.open_at(now)
        if self._audience is not None:
            audience &= self._audience
        if self.drill:
            meets &= bindings.takes_drills
        fires = meets & (level >= still) & audience.take(bindings.site)
        # What stays live keeps a level, for its release to name.
        stays = (state.expires > 0) & ~fires
        state.next_level[:] = np.where(stays, np.minimum(state.next_level, level + 1), still)
        rows = np.flatnonzero(fires)
        last = max((at.until for at in standing.values()), default=now)
        until = np.minimum(now + bindings.hold_s[rows], last)
        fired = state.fire(rows, level[rows], until, context, Figures(), stamp)
        return Signals([fired, released])

    def worst(self, now: float) -> Standing | None:
        """The highest level that stands on any coast."""
        return max((at for at in self._standing.values() if now < at.until), default=None)

    def end(self, now: float) -> Sequence[Signal]:
        """Lift everything, as when a real report ends a drill."""
        if not self._standing:
            return ()
        self._standing = {}
        return self.decide(now)

    def expire(self, now: float) -> Sequence[Signal]:
        return self.state.expire(self._context(now))

    def outstanding(self, now: float, outputs: Collection[OutputKey] | None) -> Outstanding:
        return self.state.outstanding(self._context(now), Figures(), outputs)

    def save(self) -> SavedTsunami:
        return SavedTsunami.model_construct(
            standing=dict(self._standing),
            event=self._event,
            issued=self._issued,
            fired=self.state.save(),
            last_removal=self._last_removal,
            unofficial=self._unofficial,
            run=self.run,
            departed=tuple(self.state.departed) if self.state.is_live else (),
        )

    def load(self, saved: SavedTsunami, now: float) -> list[Signal]:
        self._standing, self._event, self._issued = saved.standing, saved.event, saved.issued
        self._unofficial, self.state.departed = saved.unofficial, list(saved.departed)
        released = self.state.load(saved.fired, self._context(now))
        self._last_removal = saved.last_removal
        if released:
            self._note_removal(now)
        return released
