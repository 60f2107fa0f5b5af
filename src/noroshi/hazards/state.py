"""The hazard state: reports in any form and order go in, and changes come out.

Drills and tests have states of their own, so that neither can silence a real warning.
"""

import math
from collections.abc import Container
from dataclasses import dataclass

import orjson
from pydantic import TypeAdapter

from noroshi.errors import InputError
from noroshi.hazards.changes import (
    Change,
    NotNews,
    ObservedChange,
    QuakeChange,
    TooOld,
    TsunamiChange,
)
from noroshi.hazards.dating import TOLERANCE_S
from noroshi.hazards.limits import MAX_QUAKE_EVENTS
from noroshi.hazards.observations import Observations
from noroshi.hazards.quakes import HeldQuake, QuakeTracker, event_of
from noroshi.hazards.tsunami import Tsunamis
from noroshi.reports.model import (
    ObservedReport,
    QuakeReport,
    Report,
    Status,
    TsunamiLevel,
    WarningReport,
)
from noroshi.wording.hazards import HazardsText

PREFIX = "hazards/"
_VERSION = 1


@dataclass(frozen=True, slots=True)
class HazardSettings:
    quake_regions: Container[str]
    tsunami_regions: Container[str]
    max_quake_age_s: float
    max_tsunami_age_s: float
    max_observation_age_s: float = math.inf


class Hazards:
    def __init__(self, settings: HazardSettings) -> None:
        self.settings = settings
        self.tsunamis = {status: Tsunamis(status) for status in Status}
        self.quakes: dict[tuple[Status, str], HeldQuake] = {}
        self._tracker = QuakeTracker()
        self._observations = {status: Observations(status) for status in Status}
        self._unsaved: dict[str, object] = {}

    def take(self, report: WarningReport, now: float) -> Change:
        status, settings, too_old = report.heading.status, self.settings, self._too_old(report, now)
        if isinstance(report, QuakeReport):
            return self._take_quake(report, now, too_old)
        self.put_tsunamis(tsunamis := self.tsunamis[status])
        return tsunamis.take(report, now, settings.tsunami_regions, too_old)

    def observe(self, report: ObservedReport, now: float) -> ObservedChange:
        status = report.heading.status
        origins = {
            event: quake.origin
            for (of, event), quake in self.quakes.items()
            if of is status and quake.origin and not quake.cancelled
        }
        observations = self._observations[status]
        change = observations.take(report, now, origins, self._too_old(report, now))
        if not change.not_news:
            self._unsaved[f"{PREFIX}observed/{status}"] = observations
        return change

    def _too_old(self, report: Report, now: float) -> TooOld | None:
        age_s, limit_s = now - report.heading.issued.timestamp(), self._age_limit_s(report)
        return TooOld(age_s, limit_s) if age_s > limit_s else None

    def _age_limit_s(self, report: Report) -> float:
        if isinstance(report, ObservedReport):
            return self.settings.max_observation_age_s
        is_quake = isinstance(report, QuakeReport)
        return self.settings.max_quake_age_s if is_quake else self.settings.max_tsunami_age_s

    def is_timely(self, report: Report, now: float) -> bool:
        return -TOLERANCE_S <= now - report.heading.issued.timestamp() <= self._age_limit_s(report)

    def withholds_timely_tsunami(self, now: float) -> bool:
        return any(
            coast.announced < coast.level
            and now - coast.listings[-1].at <= self.settings.max_tsunami_age_s
            for coast in self.tsunamis[Status.NORMAL].coasts.values()
        )

    def _take_quake(self, report: QuakeReport, now: float, too_old: TooOld | None) -> QuakeChange:
        key = report.heading.status, event_of(report)
        quake = self.quakes.get(key) or HeldQuake(now)
        change = self._tracker.take(quake, report, now, self.settings.quake_regions, too_old)
        if change.not_news is not NotNews.TOO_OLD and (change.new or not change.not_news):
            self.put_quake(*key, quake)
        return change

    def put_tsunamis(self, tsunamis: Tsunamis) -> None:
        self.tsunamis[tsunamis.status] = tsunamis
        self._unsaved[f"{PREFIX}tsunami/{tsunamis.status}"] = tsunamis

    def put_quake(self, status: Status, event: str, quake: HeldQuake) -> None:
        self.quakes[status, event] = self._unsaved[_quake_name(status, event)] = quake
        if len(self.quakes) > MAX_QUAKE_EVENTS:
            oldest = min(self.quakes, key=lambda key: self.quakes[key].heard)
            del self.quakes[oldest]
            self._unsaved[_quake_name(*oldest)] = None

    def tsunami_levels(self, now: float, status: Status = Status.NORMAL) -> dict[str, TsunamiLevel]:
        return self.tsunamis[status].levels(now)

    def standing(self) -> TsunamiChange | None:
        """The real tsunami alarms that stand; None if no such telegram is remembered."""
        tsunamis = self.tsunamis[Status.NORMAL]
        return tsunamis.as_change() if tsunamis.issued else None

    def on_clock_step(self, seconds: float) -> None:
        """Our clock was stepped."""
        self._tracker.distrust_clock()
        for tsunamis in self.tsunamis.values():
            tsunamis.on_clock_step(seconds)
            self.put_tsunamis(tsunamis)
        for key, quake in self.quakes.items():
            quake.heard += seconds
            quake.stamp = quake.stamp and quake.stamp.shifted(seconds)
            self._unsaved[_quake_name(*key)] = quake

    def take_unsaved(self) -> dict[str, bytes | None]:
        """By name, what must be saved with the decision. None: delete it."""
        unsaved, self._unsaved = self._unsaved, {}
        return {
            name: orjson.dumps([_VERSION, part], default=tuple) if part else None
            for name, part in unsaved.items()
        }

    def restore(self, name: str, saved: bytes) -> None:
        """Take back one of the values that `take_unsaved` gave."""
        version, value = orjson.loads(saved)
        if version != _VERSION:
            raise InputError(HazardsText.NEWER_STATE())
        hazard, status, *event = name.removeprefix(PREFIX).split("/", 2)
        if hazard == "quake":
            self.quakes[Status(status), event[0]] = _QUAKE.validate_python(value)
        elif hazard == "observed":
            self._observations[Status(status)] = _OBSERVATIONS.validate_python(value)
        else:
            self.tsunamis[Status(status)] = _TSUNAMIS.validate_python(value)


_QUAKE, _TSUNAMIS = TypeAdapter(HeldQuake), TypeAdapter(Tsunamis)
_OBSERVATIONS = TypeAdapter(Observations)


def _quake_name(status: Status, event: str) -> str:
    return f"{PREFIX}quake/{status}/{event}"
