"""What the warning process has lately pushed, kept for the streams to read at their own pace."""

import asyncio
import itertools
import time
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import orjson

from noroshi.console.limits import MAX_RECENT_EVENTS
from noroshi.console.quakes.figures import figures_at
from noroshi.console.replies import worded
from noroshi.ipc.client import Data
from noroshi.sites.limits import MAX_QUAKES
from noroshi.sites.signals import Hazard, SiteForecasts

HEARTBEAT_S = 2.0
# The S wave crosses Japan within this time of a quake's last report.
FORECAST_LIFE_S = 300.0
# Consoles are woken this long after news, so that they get a burst as one write, once the warning
# has left. Displays are woken at once.
_GATHER_S = 0.05


def frame(kind: str, data: object, number: int | None = None) -> bytes:
    head = f"event: {kind}\n" if number is None else f"id: {number}\nevent: {kind}\n"
    return head.encode() + b"data: " + orjson.dumps(data) + b"\n\n"


@dataclass(frozen=True, eq=False)
class BufferedEvent:
    event: Data

    @cached_property
    def frame(self) -> bytes:
        return frame("journal", worded(self.event), self.event["id"])


@dataclass(frozen=True, eq=False)
class Forecast:
    report: SiteForecasts
    rows: dict[str, int]
    received: float

    @property
    def heading(self) -> Data:
        names = ("event", "report_number", "issued", "cancel", "drill", "epicentre", "magnitude")
        return {name: getattr(self.report, name) for name in names}

    def at(self, site: str) -> Data | None:
        return figures_at(self.report, self.rows[site]) if site in self.rows else None

    @classmethod
    def of(cls, report: SiteForecasts, like: "Forecast | None" = None) -> "Forecast":
        same = like and (like.report.sites is report.sites or like.report.sites == report.sites)
        rows = like.rows if like and same else dict(zip(report.sites, itertools.count()))
        return cls(report, rows, time.time())


class Notifier:
    """Wakes all who wait. One who was busy meanwhile still finds that it has rung."""

    def __init__(self) -> None:
        self.next = asyncio.Event()

    def notify(self) -> None:
        self.next, rung = asyncio.Event(), self.next
        rung.set()


class EventBuffer:
    def __init__(self) -> None:
        self.recent: deque[BufferedEvent] = deque(maxlen=MAX_RECENT_EVENTS)
        self.readings: dict[str, Data] = {}
        self.versions = {"beat": 0}  # and of each thing that a page may need to fetch again
        self.consoles, self.displays = Notifier(), Notifier()
        self.closing = False
        self._forecasts: dict[tuple[str, bool], Forecast] = {}
        self._alarms: dict[str, dict[object, Data]] = {}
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

    def add_events(self, events: Sequence[Data]) -> None:
        self.recent.extend(map(BufferedEvent, events))
        self.add_signals(events)
        self.touch()
        if any(event["kind"] in ("signal", "telegram") for event in events):
            self.displays.notify()

    def add_signals(self, events: Iterable[Data]) -> None:
        """In any order: of an alarm's signals, the last in the journal stands."""
        for event in events:
            if event["kind"] == "signal":
                signal = event["details"]
                alarms = self._alarms.setdefault(signal["site"], {})
                key = (signal["event"], signal["rule"], signal["output"], signal["drill"])
                if alarms.get(key, event)["id"] <= event["id"]:
                    alarms[key] = event

    def after(self, number: int) -> list[BufferedEvent] | None:
        """The events since that one; None if memory does not reach back so far."""
        if not self.recent or self.recent[0].event["id"] > number + 1:
            return None
        newer = itertools.takewhile(lambda e: e.event["id"] > number, reversed(self.recent))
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

    def alarms(self, site: str) -> list[Data]:
        signals = (event["details"] for event in self._alarms.get(site, {}).values())
        return [signal for signal in signals if signal["kind"] == "alarm"]

    def drills(self) -> dict[str, set[str]]:
        """The sites of each quake drill. What it holds can outlast its forecast by days."""
        sites = {
            report.event: {report.sites[row] for row in report.shown.nonzero()[0].tolist()}
            for report in (forecast.report for forecast in self.forecasts())
            if report.drill and not report.cancel
        }
        for site in self._alarms:
            for signal in self.alarms(site):
                if signal["drill"] and signal["hazard"] == Hazard.QUAKE.value:
                    sites.setdefault(signal["event"], set()).add(site)
        return sites

    def beat(self) -> None:
        now = time.time()
        for key in [k for k, f in self._forecasts.items() if now - f.received > FORECAST_LIFE_S]:
            del self._forecasts[key]
            self.touch("forecasts")
        self._alarms = {
            site: live
            for site, alarms in self._alarms.items()
            if (live := {k: e for k, e in alarms.items() if e["details"]["kind"] == "alarm"})
        }
        self.touch("beat")
        self.displays.notify()

    def close(self) -> None:
        self.closing = True
        self.consoles.notify()
        self.displays.notify()
