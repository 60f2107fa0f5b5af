"""What the alarms of one earthquake share, whether of its forecasts or of its observations."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from noroshi.settings import Settings
from noroshi.sites.alarms.batch import AlarmSubject, Departed, SignalContext
from noroshi.sites.alarms.bindings import Bindings, Mask
from noroshi.sites.alarms.plan import OutputKey, SitePlan
from noroshi.sites.alarms.saved_state import SavedAlarmState
from noroshi.sites.alarms.state import AlarmState, Outstanding
from noroshi.sites.signals import Signal, SignalKind, SiteForecasts, reopened_name


class DrillRun(Settings):
    """A virtual quake under way. It brings one report a second, all alike."""

    started: float
    reports: int
    sites: tuple[str, ...] | None


class SavedEvent(Settings):
    event: str
    drill: bool
    run: DrillRun | None
    cancelled: bool
    heard: float
    fired: SavedAlarmState
    departed: tuple[Departed, ...] = ()
    unofficial_cancel: bool = False
    reopened: int = 0
    over: bool = False  # kept only for its cancel

    def shifted(self, seconds: float) -> Self:
        run = self.run and self.run.model_copy(update={"started": self.run.started + seconds})
        moved = {"run": run, "heard": self.heard + seconds, "fired": self.fired.shifted(seconds)}
        return self.model_copy(update=moved)


class EventAlarms(ABC):
    """Each output fires once for the event, again on a rise, and hears of the event's cancel."""

    def __init__(
        self,
        plan: SitePlan,
        bindings: Bindings,
        subject: AlarmSubject,
        event: str,
        now: float,
        run: DrillRun | None,
        reopened: int,
    ) -> None:
        """`reopened`: how often an unofficial cancel has proved wrong."""
        subject = replace(subject, key=reopened_name(subject.key, reopened))
        self.plan = plan
        self.reopened = reopened
        self.unofficial_cancel = False
        self.event = event
        self.drill = subject.drill
        self.run = run
        self.heard = now
        self.cancelled = False
        self.state = AlarmState(plan, bindings, subject)
        self.waiting = 0  # outputs that will fire unless a later report says otherwise
        self.allowed: Mask | None = bindings.takes_drills if self.drill else None
        self._due = math.inf
        self._audience: Mask | None = None
        if run is not None and run.sites is not None:
            self._audience = np.isin(np.arange(len(plan.sites)), plan.rows_of(run.sites))
        elif self.drill and run is None:
            self._audience = plan.jma_drills

    @abstractmethod
    def tick(self, now: float) -> tuple[Sequence[Signal], Sequence[Signal]]:
        """The alarms, and the releases, that are due."""

    @abstractmethod
    def outstanding(self, now: float, outputs: Collection[OutputKey] | None) -> Outstanding: ...

    @abstractmethod
    def save(self) -> SavedEvent: ...

    @abstractmethod
    def _context(self, now: float) -> SignalContext: ...

    def forecasts(self, now: float) -> SiteForecasts | None:
        return None

    def end(self, kind: SignalKind, now: float, *, unofficial: bool = False) -> Sequence[Signal]:
        """Release everything, and let no later report of this event fire."""
        # Whoever was told of the quake hears of its cancel, even if that alarm has run out.
        told = kind is SignalKind.CANCEL and not self.cancelled
        rows = np.flatnonzero(self.state.next_level) if told else self.state.live_rows()
        self.unofficial_cancel = unofficial
        self.cancelled, self.heard, self._due, self.waiting = True, now, math.inf, 0
        return self.state.release(rows, kind, self._context(now))

    def cancel_departed(self, now: float) -> Sequence[Signal]:
        """The cancels for outputs that it alarmed under a rule which has since gone."""
        return self.state.cancel_departed(self._context(now))

    def give_way(self, now: float) -> Sequence[Signal]:
        """Release what is live, to make room. A later report or a cancel still counts."""
        return self.state.release(self.state.live_rows(), SignalKind.CLEAR, self._context(now))

    def expire(self, now: float) -> Sequence[Signal]:
        return self.state.expire(self._context(now))

    def deadline(self) -> float:
        return min(self._due, self.state.next_expiry)

    def is_active(self, now: float) -> bool:
        """Whether an alarm is live or may still come without another report."""
        return self.deadline() < math.inf

    def _listening(self, now: float) -> Mask:
        """The sites that hear of this event."""
        listening = self.plan.open_at(now)
        return listening if self._audience is None else listening & self._audience

    def _saved_fields(self) -> dict[str, Any]:
        return {
            "event": self.event,
            "drill": self.drill,
            "run": self.run,
            "cancelled": self.cancelled,
            "unofficial_cancel": self.unofficial_cancel,
            "reopened": self.reopened,
            "heard": self.heard,
            "fired": self.state.save(),
            "departed": tuple(self.state.departed),
        }

    def _load(self, saved: SavedEvent, now: float) -> list[Signal]:
        """Due at once, so that the next tick decides afresh. Returns what is released."""
        self.cancelled, self.unofficial_cancel = saved.cancelled, saved.unofficial_cancel
        self._due, self.state.departed = now, list(saved.departed)
        return self.state.load(saved.fired, self._context(now))
