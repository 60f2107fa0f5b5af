"""The last minutes of every station's running intensity, and what they say of a quake under way."""

from collections import deque
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from noroshi.seismometers import limits
from noroshi.seismometers.events import Origin, passage
from noroshi.seismometers.model import Reading
from noroshi.seismometers.settings import StationSettings
from noroshi.shaking.correction import Shaken
from noroshi.shaking.geodesy import Floats

# Below this, a cheap sensor measures mostly its own noise.
_NOISE = 1.5
# A station that was shaking before the waves came tells of them only by rising this much.
_RISE = 0.5
# Readings that come within this time are kept as one round.
_ROUND_S = 0.4
# What was heard longer than this before a quake says nothing of it, even by a fast clock.
_BEFORE_S = 30.0


class _Round(NamedTuple):
    """The highest reading of every station in a moment. NaN stands for none."""

    heard: float
    at: Floats
    intensity: Floats
    whole: NDArray[np.bool_]


class RecentShaking:
    def __init__(self, stations: Sequence[StationSettings]) -> None:
        self.ids = [station.id for station in stations]
        table = np.array([(s.lat, s.lon, s.arv400) for s in stations], np.float64).reshape(-1, 3)
        self.lat, self.lon, self.arv400 = table.T
        self._columns = {name: column for column, name in enumerate(self.ids)}
        self._rounds: deque[_Round] = deque(maxlen=limits.REMEMBERED_READINGS)

    def add(self, readings: Iterable[Reading], now: float) -> None:
        """Take readings of all the stations or of some, as often as they come."""
        rounds, count = self._rounds, len(self.ids)
        if not rounds or not 0 <= now - rounds[-1].heard < _ROUND_S:
            whole = rounds[-1].whole.copy() if rounds else np.zeros(count, np.bool_)
            rounds.append(_Round(now, np.full(count, np.nan), np.full(count, np.nan), whole))
        _, at, intensity, whole = rounds[-1]
        for reading in readings:
            if (column := self._columns.get(reading.station)) is None:
                continue
            whole[column] = reading.state == "live" and reading.intensity is not None
            if reading.intensity is not None and not intensity[column] > reading.intensity:
                at[column], intensity[column] = reading.at, reading.intensity

    def during(self, origin: Origin, predicted: Floats) -> Shaken:
        """Each station's peak while this quake's waves were passing; NaN where it tells nothing."""
        rounds = [each for each in self._rounds if each.heard >= origin.time - _BEFORE_S]
        if not rounds:
            return Shaken(self.lat, self.lon, np.full(len(self.ids), np.nan), predicted)
        heard, at, intensity, whole = map(np.array, zip(*rounds, strict=True))
        first, _, last = passage(origin, self.lat, self.lon)

        def peak_between(start: Floats, end: Floats) -> Floats:
            return np.asarray(np.where((at >= start) & (at <= end), intensity, -np.inf).max(axis=0))

        peak, before = peak_between(first, last), peak_between(first - 2, first)
        informative = np.isfinite(peak) & (np.maximum(peak, predicted) >= _NOISE)
        informative &= (before < _NOISE) | (peak >= before + _RISE)
        # One that was out at any time may have missed its peak.
        passing = (heard[:, None] >= first) & (heard[:, None] <= last)
        settled = (heard[0] <= first) & (whole | ~passing).all(axis=0) & (at > last).any(axis=0)
        return Shaken(self.lat, self.lon, np.where(informative, peak, np.nan), predicted, settled)
