"""The hazard state: reports in any form and order go in, and changes come out.

Drills and tests have states of their own, so that neither can silence a real warning. So has
what unofficial feeds say: phones go by the official state alone, and sites by the two combined.
"""

import math
from collections.abc import Container
from dataclasses import dataclass, replace
from typing import NamedTuple

import orjson
from pydantic import TypeAdapter

from noroshi.errors import InputError
from noroshi.hazards.changes import (
    Change,
    NotNews,
    ObservedChange,
    QuakeChange,
    SiteChange,
    TooOld,
    TsunamiChange,
)
from noroshi.hazards.dating import TOLERANCE_S
from noroshi.hazards.limits import MAX_QUAKE_EVENTS
from noroshi.hazards.observations import ObservedQuakes
from noroshi.hazards.quakes import HeldQuake, QuakeTracker, beside_official, event_of
from noroshi.hazards.tsunami import Tsunamis
from noroshi.hazards.unofficial import UnofficialTsunamis
from noroshi.reports.model import (
    ObservedReport,
    QuakeReport,
    Report,
    Status,
    TsunamiLevel,
    TsunamiReport,
    WarningReport,
)
from noroshi.wording.hazards import HazardsText

PREFIX = "hazards/"
_VERSION = 1
_UNOFFICIAL_QUAKE, _UNOFFICIAL_TSUNAMI = "unofficial-quake", "unofficial-tsunami"

_HeldQuakes = dict[tuple[Status, str], HeldQuake]


@dataclass(frozen=True, slots=True)
class HazardSettings:
    quake_regions: Container[str]
    tsunami_regions: Container[str]
    max_quake_age_s: float
    max_tsunami_age_s: float
    max_observation_age_s: float = math.inf


class Changes(NamedTuple):
    """What one report changed for each audience. None: it is not for them."""

    phones: Change | None
    sites: SiteChange | None


class Hazards:
    def __init__(self, settings: HazardSettings) -> None:
        self.settings = settings
        self.tsunamis = {status: Tsunamis(status) for status in Status}
        self.quakes: dict[tuple[Status, str], HeldQuake] = {}
        self._unofficial_tsunamis: dict[Status, UnofficialTsunamis] = {}
        self._unofficial_quakes: dict[tuple[Status, str], HeldQuake] = {}
        self._tracker, self._unofficial_tracker = QuakeTracker(), QuakeTracker()
        self._observations = {status: ObservedQuakes(status) for status in Status}
        self._unsaved: dict[str, object] = {}

    def hear(
        self, report: Report, now: float, *, official_up: bool = True, filed: float | None = None
    ) -> Changes:
        """Any report. `official_up` matters only to an unofficial one.

        `filed` is when whoever passed it on had it, if that was not just now.
        """
        if isinstance(report, ObservedReport):
            return Changes(None, self.observe(report, now))
        if report.heading.unofficial:
            return Changes(None, self._take_unofficial(report, now, official_up))
        if not isinstance(report, WarningReport):
            return Changes(None, None)
        status = report.heading.status
        if isinstance(report, QuakeReport) or status not in self._unofficial_tsunamis:
            change = self.take(report, now, filed)
            return Changes(change, change)
        official, unofficial = self.tsunamis[status], self._changing_unofficial(status)
        before = unofficial.standing(official, now), official.standing()
        change = self.take(report, now, filed)
        assert isinstance(change, TsunamiChange)
        return Changes(change, unofficial.follow_official(change, *before, official, now))

    def _take_unofficial(self, report: Report, now: float, official_up: bool) -> Change | None:
        status, too_old = report.heading.status, self._too_old(report, now)
        if isinstance(report, TsunamiReport):
            official, known = self.tsunamis[status], self.settings.tsunami_regions
            return self._changing_unofficial(status).take(
                report, official, now, known, too_old, official_up=official_up
            )
        if not isinstance(report, QuakeReport):
            return None
        key = status, event_of(report)
        if (held := self.quakes.get(key)) and held.cancelled:
            why = NotNews.REPEATED if report.heading.cancel else NotNews.CANCELLED
            return QuakeChange(key[1], report, why)
        if held and official_up and report.heading.cancel:
            return QuakeChange(key[1], report, NotNews.OVERRULED)
        quake = self._unofficial_quakes.get(key) or HeldQuake(now)
        change = self._unofficial_tracker.take(quake, report, now, (), too_old)
        if not change.not_news:
            self._put(_UNOFFICIAL_QUAKE, self._unofficial_quakes, key, quake)
        return beside_official(replace(change, unknown=()), held, now, official_up=official_up)

    def _changing_unofficial(self, status: Status) -> UnofficialTsunamis:
        held = self._unofficial_tsunamis.setdefault(status, UnofficialTsunamis(Tsunamis(status)))
        self._unsaved[f"{PREFIX}{_UNOFFICIAL_TSUNAMI}/{status}"] = held
        return held

    def without_official_feeds(self, now: float) -> TsunamiChange | None:
        """For sites: the unofficial lowerings that were overruled while an official feed was up."""
        unofficial = self._unofficial_tsunamis.get(Status.NORMAL)
        change = (
            unofficial.follow_lowerings(self.tsunamis[Status.NORMAL], now) if unofficial else None
        )
        if change:
            self._changing_unofficial(Status.NORMAL)
        return change

    def take(self, report: WarningReport, now: float, filed: float | None = None) -> Change:
        """An official report."""
        status, settings, too_old = report.heading.status, self.settings, self._too_old(report, now)
        if isinstance(report, QuakeReport):
            return self._take_quake(report, now, too_old)
        self.put_tsunamis(tsunamis := self.tsunamis[status])
        return tsunamis.take(report, now, settings.tsunami_regions, too_old, filed)

    def observe(self, report: ObservedReport, now: float) -> ObservedChange:
        status = report.heading.status
        origins = {
            event: quake.origin
            for (of, event), quake in (self._unofficial_quakes | self.quakes).items()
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
        self._put("quake", self.quakes, (status, event), quake)

    def _put(
        self, kind: str, quakes: _HeldQuakes, key: tuple[Status, str], quake: HeldQuake
    ) -> None:
        quakes[key] = self._unsaved[_quake_name(kind, *key)] = quake
        if len(quakes) > MAX_QUAKE_EVENTS:
            oldest = min(quakes, key=lambda key: quakes[key].heard)
            del quakes[oldest]
            self._unsaved[_quake_name(kind, *oldest)] = None

    def _quakes_by_kind(self) -> dict[str, _HeldQuakes]:
        return {"quake": self.quakes, _UNOFFICIAL_QUAKE: self._unofficial_quakes}

    def tsunami_levels(self, now: float, status: Status = Status.NORMAL) -> dict[str, TsunamiLevel]:
        """As official feeds gave them."""
        return self.tsunamis[status].levels(now)

    def site_tsunami_levels(self, now: float) -> dict[str, TsunamiLevel]:
        """The real levels, from every feed."""
        official, unofficial = (
            self.tsunamis[Status.NORMAL],
            self._unofficial_tsunamis.get(Status.NORMAL),
        )
        return unofficial.levels(official, now) if unofficial else official.levels(now)

    def standing(self, now: float = 0.0) -> TsunamiChange | None:
        """The real tsunami alarms that stand; None if no such telegram is remembered."""
        tsunamis = self.tsunamis[Status.NORMAL]
        if unofficial := self._unofficial_tsunamis.get(Status.NORMAL):
            return unofficial.as_change(tsunamis, now)
        return tsunamis.as_change() if tsunamis.issued else None

    def on_clock_step(self, seconds: float) -> None:
        """Our clock was stepped."""
        self._tracker.distrust_clock()
        self._unofficial_tracker.distrust_clock()
        for status in self._unofficial_tsunamis:
            self._changing_unofficial(status).own.on_clock_step(seconds)
        for tsunamis in self.tsunamis.values():
            tsunamis.on_clock_step(seconds)
            self.put_tsunamis(tsunamis)
        for kind, quakes in self._quakes_by_kind().items():
            for key, quake in quakes.items():
                quake.heard += seconds
                quake.stamp = quake.stamp and quake.stamp.shifted(seconds)
                self._unsaved[_quake_name(kind, *key)] = quake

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
        if (quakes := self._quakes_by_kind().get(hazard)) is not None:
            quakes[Status(status), event[0]] = _QUAKE.validate_python(value)
        elif hazard == _UNOFFICIAL_TSUNAMI:
            self._unofficial_tsunamis[Status(status)] = _UNOFFICIAL.validate_python(value)
        elif hazard == "observed":
            self._observations[Status(status)] = _OBSERVATIONS.validate_python(value)
        else:
            self.tsunamis[Status(status)] = _TSUNAMIS.validate_python(value)


_QUAKE, _TSUNAMIS = TypeAdapter(HeldQuake), TypeAdapter(Tsunamis)
_OBSERVATIONS, _UNOFFICIAL = TypeAdapter(ObservedQuakes), TypeAdapter(UnofficialTsunamis)


def _quake_name(kind: str, status: Status, event: str) -> str:
    return f"{PREFIX}{kind}/{status}/{event}"
