"""What a terminal knows: the live warnings, less second copies and late reports. No clocks."""

from dataclasses import dataclass
from enum import StrEnum

from noroshi.devices import limits
from noroshi.devices.terminals.protocol import AlertMessage, CancelMessage, ClearMessage
from noroshi.sites.signals import Hazard

EventKey = tuple[str, bool]  # and whether it is a drill

# How long an event is remembered once it is over, so that a late copy starts nothing.
_MEMORY_S = 900.0


class Verdict(StrEnum):
    """What a terminal did with a message. The values are printed in its JSON lines."""

    NEW = "new"
    RISE = "rise"
    UPDATE = "update"
    CANCELLED = "cancelled"
    CLEARED = "cleared"
    COPY = "dropped: a copy"
    LATE = "dropped: a later report is known"
    OVER = "dropped: the event was cancelled"
    UNKNOWN = "dropped: no such warning"
    NO_DRILLS = "dropped: drills are off"
    REAL_FIRST = "dropped: a real warning is live"


@dataclass(slots=True)
class Countdown:
    """One event's latest warning, and its times."""

    alert: AlertMessage
    raised: float  # when it began, or last rose
    highest: int
    arrival: float | None = None
    heard: float = 0.0
    cleared: bool = False

    def end(self, linger_s: float, unknown_s: float) -> float:
        """When it is over. A warning that comes after the S wave still gets its `linger_s`."""
        if self.alert.life_ms is not None:
            return self.heard + self.alert.life_ms / 1000
        if self.arrival is None:
            return self.raised + unknown_s + linger_s
        return max(self.arrival, self.raised) + linger_s


class Countdowns:
    def __init__(self, *, drills: bool, linger_s: float = 5.0, unknown_s: float = 30.0) -> None:
        self._drills = drills
        self._linger_s, self._unknown_s = linger_s, unknown_s
        self.events: dict[EventKey, Countdown] = {}
        self._cancelled: dict[EventKey, float] = {}
        self._seen: dict[tuple[EventKey, str], float] = {}

    def _end(self, countdown: Countdown) -> float:
        return countdown.end(self._linger_s, self._unknown_s)

    def live(self, now: float) -> list[Countdown]:
        """The soonest first."""
        live = [c for c in self.events.values() if not c.cleared and now < self._end(c)]
        return sorted(live, key=lambda countdown: countdown.arrival or 0.0)

    def take(self, message: AlertMessage | CancelMessage | ClearMessage, now: float) -> Verdict:
        if message.drill and not self._drills:
            return Verdict.NO_DRILLS
        self._forget(now)
        if isinstance(message, AlertMessage):
            return self._warn(message, now)
        if message.event is None:
            keys = [key for key in self.events if key[1] or not message.drill]
        else:
            keys = [(message.event, message.drill)]
        if message.ago_ms is not None:
            # A node that lags may repeat the end of an alarm that another has raised anew.
            ended = now - message.ago_ms / 1000
            if any(self.events[key].raised > ended for key in keys if key in self.events):
                return Verdict.LATE
        for key in keys if message.id else ():
            if (
                (key, message.id) in self._seen
                and key in self.events
                and not self.events[key].cleared
            ):
                # From a node that lags. If it goes on to the newer warning, that is no copy.
                self._seen.pop((key, self.events[key].alert.id), None)
            self._seen[key, message.id] = now
        if isinstance(message, ClearMessage):
            standing = [self.events[key] for key in keys if key in self.events]
            if message.event is not None and standing and standing[0].cleared:
                return Verdict.COPY
            for countdown in standing:
                countdown.cleared = True
            return Verdict.CLEARED if standing or message.event is None else Verdict.UNKNOWN
        repeated = keys and all(key in self._cancelled for key in keys)
        self._cancelled.update(dict.fromkeys(keys, now))
        if [key for key in keys if self.events.pop(key, None)] or message.event is None:
            return Verdict.CANCELLED
        return Verdict.COPY if repeated else Verdict.UNKNOWN

    def _warn(self, alert: AlertMessage, now: float) -> Verdict:
        key = alert.event, alert.drill
        known = self.events.get(key)
        level = alert.level
        # A tsunami warning that was withdrawn can be issued again; a cancelled quake cannot.
        if key in self._cancelled and alert.hazard is Hazard.QUAKE:
            return Verdict.OVER
        # A resumed warning may only prolong, so taking it twice is harmless.
        prolongs = alert.resumed and known is not None and not known.cleared
        rises = known is not None and level > known.highest
        if (key, alert.id) in self._seen and not (prolongs or rises):
            return Verdict.COPY
        if known and _is_older(alert, known.alert, rises=rises):
            return Verdict.LATE
        if alert.drill and any(not each.alert.drill for each in self.live(now)):
            return Verdict.REAL_FIRST
        if not alert.drill:
            self.events = {key: each for key, each in self.events.items() if not key[1]}
        if alert.id:
            self._seen[key, alert.id] = now
        self._cancelled.pop(key, None)
        # One with a life is a rule's decision, and so starts afresh once the last is over.
        if known is None or (
            alert.life_ms is not None and (known.cleared or now >= self._end(known))
        ):
            known = self.events[key] = Countdown(alert, now, level)
            verdict = Verdict.NEW
        elif rises:
            known.raised, known.highest, known.cleared = now, level, False
            verdict = Verdict.RISE
        else:
            verdict = Verdict.UPDATE
        known.alert, known.heard = alert, now
        known.arrival = None if alert.left_ms is None else now + alert.left_ms / 1000
        return verdict

    def _forget(self, now: float) -> None:
        since = now - _MEMORY_S
        events = [item for item in self.events.items() if self._end(item[1]) > since]
        events.sort(key=lambda item: self._end(item[1]))
        self.events = dict(events[-limits.MAX_EVENTS :])
        cancelled = [item for item in self._cancelled.items() if item[1] > since]
        self._cancelled = dict(cancelled[-limits.MAX_REMEMBERED :])
        seen = [item for item in self._seen.items() if item[1] > since]
        self._seen = dict(seen[-limits.MAX_REMEMBERED :])


def _is_older(alert: AlertMessage, known: AlertMessage, *, rises: bool) -> bool:
    if alert.report is not None and known.report is not None and alert.report != known.report:
        return alert.report < known.report
    return alert.issued_ms < known.issued_ms and not rises
