"""Corrects the running quakes' predictions from live stations, off the warning's path."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from noroshi.engine.offload import Offload
from noroshi.seismometers.model import Reading
from noroshi.seismometers.recent import RecentShaking
from noroshi.seismometers.settings import StationSettings
from noroshi.shaking.correction import Shaken
from noroshi.shaking.geodesy import distance_km
from noroshi.sites.alarms.estimates import ReportEstimate
from noroshi.sites.alarms.plan import SitePlan
from noroshi.sites.alarms.site_alarms import SiteAlarms

# One station can be knocked, so it takes this many, each at this intensity, to add an alarm.
_LEAST_STATIONS, _LEAST_INTENSITY = 2, 1.5
# A quake is corrected for this long after its latest report, and at most this often between them.
_CORRECTED_FOR_S, _PAUSE_S = 300.0, 0.2


class _Attempt(NamedTuple):
    basis: ReportEstimate
    at: float
    shaken: Shaken | None  # from which it was last corrected


class LiveCorrections:
    """Give it readings, call `renew`, and hand what has finished back to the alarms."""

    def __init__(self, offload: Offload) -> None:
        self._offload = offload
        self._stations: Sequence[StationSettings] = ()
        self._recent = RecentShaking(())
        self._felt: dict[str, float] = {}  # when each station last shook
        self._attempts: dict[str, _Attempt] = {}
        self._running: set[str] = set()
        self._finished: list[tuple[str, ReportEstimate]] = []

    @property
    def in_use(self) -> bool:
        return any(attempt.shaken for attempt in self._attempts.values())

    def take_finished(self) -> list[tuple[str, ReportEstimate]]:
        finished, self._finished = self._finished, []
        return finished

    def _follow(self, plan: SitePlan) -> None:
        if plan.stations is not self._stations and plan.stations != self._stations:
            self._recent, self._felt = RecentShaking(plan.stations), {}
        self._stations = plan.stations

    def add(self, plan: SitePlan, readings: Sequence[Reading], now: float) -> None:
        self._follow(plan)
        self._recent.add(readings, now)
        self._felt |= {r.station: now for r in readings if (r.intensity or 0) >= _LEAST_INTENSITY}

    def renew(self, alarms: SiteAlarms, now: float) -> None:
        """Start a correction of each quake whose report or stations have changed."""
        if len(self._felt) < _LEAST_STATIONS or not len(alarms.plan.forecast):
            return
        self._follow(alarms.plan)
        bases = alarms.correctable()
        self._attempts = {event: at for event, at in self._attempts.items() if event in bases}
        for event, basis in bases.items():
            last = self._attempts.get(event)
            last = last if last and last.basis is basis else None
            too_soon = last is not None and 0 <= now - last.at < _PAUSE_S
            if too_soon or event in self._running or now > basis.issued + _CORRECTED_FOR_S:
                continue
            before = last.shaken if last else None
            shaken = self._shaken(alarms.plan, event, basis)
            self._attempts[event] = _Attempt(basis, now, shaken or before)
            if shaken and not (before and _alike(before, shaken)):
                self._running.add(event)
                work = partial(basis.corrected, alarms.plan, shaken)
                self._offload(work, partial(self._finish, event))

    def _finish(self, event: str, corrected: ReportEstimate) -> None:
        self._running.remove(event)
        self._finished.append((event, corrected))

    def _shaken(self, plan: SitePlan, event: str, basis: ReportEstimate) -> Shaken | None:
        origin, recent = basis.origin(event), self._recent
        if origin is None or sum(at > origin.time for at in self._felt.values()) < _LEAST_STATIONS:
            return None
        assert plan.station_predictor
        assert origin.depth_km is not None
        assert origin.magnitude is not None
        km = distance_km(origin.lat, origin.lon, recent.lat, recent.lon)
        source = origin.lat, origin.lon, origin.depth_km, origin.magnitude
        shaken = recent.during(origin, plan.station_predictor.intensity(*source, km))
        felt = np.count_nonzero(shaken.observed >= _LEAST_INTENSITY)
        return shaken if felt >= _LEAST_STATIONS else None


def _alike(old: Shaken, new: Shaken) -> bool:
    same_peaks = np.array_equal(old.observed, new.observed, equal_nan=True)
    return same_peaks and np.array_equal(old.settled, new.settled)
