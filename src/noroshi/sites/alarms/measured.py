"""Alarms from shaking that stations measure, on site or nearby.

This covers the near quake whose report comes too late, and a dead feed. As in JMA's PLUM method,
shaking within a rule's reach is taken to arrive undiminished.
"""

import math
from bisect import bisect_right
from collections.abc import Collection, Iterable, Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from noroshi.reports.model import JST, IntensityClass
from noroshi.settings import Settings
from noroshi.shaking.geodesy import EARTH_RADIUS_KM, Floats, unit_vectors
from noroshi.shaking.scale import classes_of
from noroshi.sites.alarms.batch import AlarmSubject, Figures, SignalContext
from noroshi.sites.alarms.bindings import Indices, Levels, Mask
from noroshi.sites.alarms.plan import OutputKey, SitePlan
from noroshi.sites.alarms.saved_state import SavedAlarmState
from noroshi.sites.alarms.state import AlarmState, Outstanding
from noroshi.sites.alarms.step import Signals
from noroshi.sites.limits import MAX_SHAKING_STATIONS
from noroshi.sites.rules.rule import Rule
from noroshi.sites.signals import Hazard, Signal

# A station that has said nothing for this long no longer counts as shaking.
READING_LIFE_S = 10.0


class StationShaking(NamedTuple):
    station: str
    lat: float
    lon: float
    intensity: float  # running instrumental intensity
    at: float | None = None  # of the newest sample


class SavedShaking(Settings):
    event: str
    fired: SavedAlarmState

    def shifted(self, seconds: float) -> "SavedShaking":
        return self.model_copy(update={"fired": self.fired.shifted(seconds)})


def _period(at: float, hold_s: float) -> int:
    """A stamp for measured shaking, which has no telegram for two nodes to share.

    An alarm cannot recur within its hold, so that is the longest period that keeps its ids apart,
    and so the likeliest to hold both nodes' moments.
    """
    return round(at // hold_s * hold_s)


class _Heard(NamedTuple):
    reading: StationShaking
    at: float
    level: int


class _Agreed:
    """The intensity that enough stations reach at a site: the Nth highest.

    It is worked out a few sites at a time, as their signals are built.
    """

    def __init__(self, plan: SitePlan, rule: Rule, stations: Floats) -> None:
        self._plan, self._rule, self._stations = plan, rule, stations

    def __getitem__(self, sites: Indices) -> Floats:
        at, (lat, lon, intensity) = self._plan.lat[sites], self._stations
        degrees = self._plan.reach.degrees
        band = (lat >= at.min() - degrees) & (lat <= at.max() + degrees)
        here, there = unit_vectors(at, self._plan.lon[sites]), unit_vectors(lat[band], lon[band])
        near = np.einsum("ki,kj->ij", here, there) >= np.cos(self._rule.within_km / EARTH_RADIUS_KM)
        # Stations are strongest first, so the Nth that is near decides.
        passed_over = (near.cumsum(axis=1, dtype=np.int16) < self._rule.stations).sum(axis=1)
        agreed: Floats = np.append(intensity[band], np.nan)[passed_over]
        return agreed


class _FigureCounts:
    """How many stations near each row reach its rule's figure, kept up by differences."""

    def __init__(self, plan: SitePlan) -> None:
        assert plan.measured.figure is not None
        self._reach = plan.reach
        # Of the figures in use, lowest first, how many a station must reach to count for the row.
        self._figures, rank = np.unique(plan.measured.figure, return_inverse=True)
        self._needed = rank + 1
        self._counts = np.zeros(len(rank), np.int16)
        self._counted: dict[tuple[str, float, float], int] = {}

    def enough(self, readings: Iterable[StationShaking]) -> Mask:
        figures = self._figures.tolist()
        counted = {(r.station, r.lat, r.lon): bisect_right(figures, r.intensity) for r in readings}
        for key in counted.keys() | self._counted.keys():
            was, is_now = self._counted.get(key, 0), counted.get(key, 0)
            if was != is_now:
                rows = self._reach.rows_near(*key[1:])
                self._counts[rows] += self._needed[rows] <= is_now
                self._counts[rows] -= self._needed[rows] <= was
        self._counted = counted
        return np.asarray(self._counts >= self._reach.needed)


class ShakingAlarms:
    def __init__(self, plan: SitePlan) -> None:
        self.plan = plan
        subject = AlarmSubject(Hazard.SHAKING, "shaking", drill=False)
        self.state = AlarmState(plan, plan.measured, subject)
        floors = (rule.floor for rule, _ in self.state.bindings.slots)
        self._lowest_class = int(min(floors, default=len(IntensityClass)))
        self.shaking: dict[str, _Heard] = {}
        # For each class from the lowest, how many stations near each row reach it. It is kept up
        # by differences, since few stations change class in any one second.
        shape = (len(IntensityClass) - self._lowest_class, len(self.state.bindings))
        self._reaching = np.zeros(shape, dtype=np.int16)
        self._counted: dict[tuple[str, float, float], int] = {}
        self._at_figure = _FigureCounts(plan) if plan.measured.figure is not None else None
        self._event = ""

    def take(
        self, stations: Iterable[StationShaking], now: float
    ) -> tuple[Sequence[Signal], Sequence[Signal]]:
        """The new alarms, and the holds that are prolonged because the shaking goes on."""
        self._note(list(stations), now)
        state, bindings = self.state, self.state.bindings
        if not self.shaking and not state.next_level.any():
            return (), ()

        level = self._agreed_classes()
        meets = (level >= bindings.floor) & self.plan.open_at(now).take(bindings.site)
        if self._at_figure:
            meets &= self._at_figure.enough(heard.reading for heard in self.shaking.values())
        # Once the ground is still and the alarm over, the next shaking is a new one.
        state.next_level[~meets & (state.expires == 0)] = 0
        rising = meets & (level >= state.next_level)
        lasting = meets & ~rising & (state.expires - now <= bindings.hold_s / 2)
        if not (rising.any() or lasting.any()):
            return (), ()

        if not state.is_live:
            newest = max(heard.at for heard in self.shaking.values())
            self._event = f"shaking-{datetime.fromtimestamp(newest, JST):%Y%m%d%H%M%S}"
        rows = np.flatnonzero(lasting)
        prolonged = state.fire(
            rows,
            state.next_level[rows] - 1,
            now + bindings.hold_s[rows],
            SignalContext(self._event, now, resumed=True),
            Figures(),
            int(now),
        )
        order = self.plan.reach.south_to_north  # so that neighbouring signals share their stations
        return self._fire(order[rising.take(order)], level, now), prolonged

    def _agreed_classes(self) -> Levels:
        counted = {
            (station, heard.reading.lat, heard.reading.lon): heard.level - self._lowest_class + 1
            for station, heard in self.shaking.items()
            if heard.level >= self._lowest_class
        }
        for key in counted.keys() | self._counted.keys():
            was, is_now = self._counted.get(key, 0), counted.get(key, 0)
            for step in range(min(was, is_now), max(was, is_now)):
                reaching = self._reaching[step]
                reaching[self.plan.reach.rows_near(*key[1:])] += 1 if is_now > was else -1
        self._counted = counted
        steps: Levels = (self._reaching >= self.plan.reach.needed).sum(axis=0, dtype=np.int8)
        return steps + np.int8(self._lowest_class - 1)

    def _fire(self, rising: Indices, level: Levels, now: float) -> Signals:
        bindings, context, fired = self.state.bindings, SignalContext(self._event, now), []
        readings = sorted((h.reading for h in self.shaking.values()), key=lambda r: -r.intensity)
        stations = np.array([(r.lat, r.lon, r.intensity) for r in readings]).T
        slots = bindings.slot.take(rising)
        # One site's rules may count different stations, so each slot has its own figures.
        for slot in np.flatnonzero(np.bincount(slots)).tolist():
            rows, (rule, _) = rising[slots == slot], bindings.slots[slot]
            until, figures = (
                now + bindings.hold_s[rows],
                Figures(_Agreed(self.plan, rule, stations)),
            )
            stamp = _period(now, rule.hold_s)
            fired.append(self.state.fire(rows, level[rows], until, context, figures, stamp))
        return Signals(fired)

    def _note(self, readings: Sequence[StationShaking], now: float) -> None:
        levels = classes_of(np.array([reading.intensity for reading in readings], dtype=float))
        for reading, level in zip(readings, levels.tolist(), strict=True):
            place_and_figure = reading.lat + reading.lon + reading.intensity
            if level < self._lowest_class or not math.isfinite(place_and_figure):
                self.shaking.pop(reading.station, None)
            elif len(self.shaking) < MAX_SHAKING_STATIONS or reading.station in self.shaking:
                at = now if reading.at is None else min(now, reading.at)
                self.shaking[reading.station] = _Heard(reading, at, level)
        self.shaking = {
            station: heard
            for station, heard in self.shaking.items()
            if now - heard.at <= READING_LIFE_S
        }

    def expire(self, now: float) -> Sequence[Signal]:
        released = self.state.expire(SignalContext(self._event, now))
        self._note((), now)
        if not self.shaking:
            self.state.next_level[self.state.expires == 0] = 0
        return released

    def outstanding(self, now: float, outputs: Collection[OutputKey] | None) -> Outstanding:
        return self.state.outstanding(SignalContext(self._event, now), Figures(), outputs)

    def save(self) -> SavedShaking:
        return SavedShaking.model_construct(event=self._event, fired=self.state.save())

    def load(self, saved: SavedShaking, now: float) -> list[Signal]:
        self._event = saved.event
        return self.state.load(saved.fired, SignalContext(self._event, now))
