"""What the warning process has lately pushed, kept for the streams to read at their own pace."""

import asyncio
import itertools
import time
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import orjson

from noroshi.console.limits import MAX_RECENT_EVENTS
from noroshi.console.quakes.figures import SiteFigures, figures_at
from noroshi.console.replies import worded
from noroshi.journal.events import DrillStarted, JournalEvent, SignalGiven, TelegramDecided
from noroshi.seismometers.model import Reading
from noroshi.sites.limits import MAX_QUAKES
from noroshi.sites.signals import Hazard, SignalKind, SiteForecasts

HEARTBEAT_S = 2.0
# The S wave crosses Japan within this time of a quake's last report.
FORECAST_LIFE_S = 300.0
# Consoles are woken this long after news, so that they get a burst as one write, once the warning
# has left. Displays are woken at once.
_GATHER_S = 0.05


@dataclass(frozen=True, eq=False)
class BufferedEvent:
    """An event that is encoded once, however many streams send it."""

    event: JournalEvent

    @cached_property
    def json(self) -> bytes:
        return orjson.dumps(self.event.to_json() | {"details": worded(self.event.details_json)})


@dataclass(frozen=True, eq=False)
class Forecast:
    """One report's figures, with each site's row in them."""

    report: SiteForecasts
    rows: dict[str, int]
    received: float

    def at(self, site: str) -> SiteFigures | None:
        return figures_at(self.report, self.rows[site]) if site in self.rows else None

    @classmethod
    def of(cls, report: SiteForecasts, like: "Forecast | None" = None) -> "Forecast":
        same = like and (like.report.sites is report.sites or like.report.sites == report.sites)
        rows = like.rows if like and same else dict(zip(report.sites, itertools.count()))
        return cls(report, rows, time.time())


class _LastSignal(NamedTuple):
    event_id: int
    signal: SignalGiven

    @property
    def is_alarm(self) -> bool:
        return self.signal.signal_kind is SignalKind.ALARM


class Notifier:
    """Wakes all who wait on `next`. One who took it before a busy spell still finds it set."""

    def __init__(self) -> None:
        self.next = asyncio.Event()

    def notify(self) -> None:
        self.next, waited = asyncio.Event(), self.next
        waited.set()


class EventBuffer:
    """Recent events, running forecasts, readings, and the alarms that are sounding."""

    def __init__(self) -> None:
        self.recent: deque[BufferedEvent] = deque(maxlen=MAX_RECENT_EVENTS)
        self.readings: dict[str, Reading] = {}
        self.versions = {"beat": 0}  # and of each thing that a page may need to fetch again
        self.consoles, self.displays = Notifier(), Notifier()
        self.closing = False
        self.last_telegram = 0
        self.drill_starts: dict[str, JournalEvent] = {}  # by the drill's event id
        self._forecasts: dict[tuple[str, bool], Forecast] = {}
        self._alarms: dict[str, dict[object, _LastSignal]] = {}
        self._gathering = False

    def touch(self, *topics: str) -> None:
        for topic in topics:
            self.versions[topic] = self.versions.get(topic, 0) + 1
        if not self._gathering:
            self._gathering = True
            asyncio.get_running_loop().call_later(_GATHER_S, self._wake_consoles)

    def _wake_consoles(self) -> None:
        self._gathering = False
        self.consoles.notify()

    def add_events(self, events: Sequence[JournalEvent]) -> None:
        self.recent.extend(map(BufferedEvent, events))
        self.add_signals(events)
        self.touch()
        for event in events:
            if isinstance(event.details, TelegramDecided):
                self.last_telegram = event.details.telegram
                self.touch("hazards")
            elif isinstance(event.details, DrillStarted):
                latest = [*self.drill_starts.items(), (event.about, event)][-MAX_QUAKES:]
                self.drill_starts = dict(latest)
                self.touch("hazards")
        shown = SignalGiven | TelegramDecided | DrillStarted
        if any(isinstance(event.details, shown) for event in events):
            self.displays.notify()

    def add_signals(self, events: Iterable[JournalEvent]) -> None:
        """In any order: of an alarm's signals, the last in the journal stands."""
        for event in events:
            if isinstance(signal := event.details, SignalGiven):
                alarms = self._alarms.setdefault(signal.site, {})
                key = (signal.event, signal.rule, signal.output, signal.drill)
                if key not in alarms or alarms[key].event_id <= event.id:
                    alarms[key] = _LastSignal(event.id, signal)

    def after(self, number: int) -> list[BufferedEvent] | None:
        """The events since that one; None if memory does not reach back so far."""
        if not self.recent or self.recent[0].event.id > number + 1:
            return None
        newer = itertools.takewhile(lambda e: e.event.id > number, reversed(self.recent))
        return list(newer)[::-1]

    def add_forecasts(self, report: SiteForecasts) -> None:
        forecast = Forecast.of(report, next(reversed(self._forecasts.values()), None))
        self._forecasts.pop((report.event, report.drill), None)
        self._forecasts[report.event, report.drill] = forecast
        while len(self._forecasts) > MAX_QUAKES:
            del self._forecasts[next(iter(self._forecasts))]
        self.touch("forecasts")
        self.displays.notify()

    def forecasts(self) -> list[Forecast]:
        return list(self._forecasts.values())

    def alarms(self, site: str) -> list[SignalGiven]:
        return [last.signal for last in self._alarms.get(site, {}).values() if last.is_alarm]

    def drills(self) -> dict[str, set[str]]:
        """The sites of each quake drill. An output can be held for days after the forecast."""
        sites = {
            report.event: {report.sites[row] for row in report.shown.nonzero()[0].tolist()}
            for report in (forecast.report for forecast in self.forecasts())
            if report.drill and not report.cancel
        }
        for site in self._alarms:
            for signal in self.alarms(site):
                if signal.drill and signal.hazard is Hazard.QUAKE:
                    sites.setdefault(signal.event, set()).add(site)
        return sites

    def beat(self) -> None:
        now = time.time()
        for key in [k for k, f in self._forecasts.items() if now - f.received > FORECAST_LIFE_S]:
            del self._forecasts[key]
            self.touch("forecasts")
        self._alarms = {
            site: live
            for site, alarms in self._alarms.items()
            if (live := {k: e for k, e in alarms.items() if e.is_alarm})
        }
        self.touch("beat")
        self.displays.notify()

    def close(self) -> None:
        self.closing = True
        self.consoles.notify()
        self.displays.notify()
