"""Ties a station's record to the earthquake that caused it."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from noroshi.seismometers.model import ShakingRecord
from noroshi.shaking.attenuation import DEEPEST_KM, jma_intensity
from noroshi.shaking.geodesy import Floats, distance_km

# No wave outruns the first; the strongest shaking is over once one at the second has passed.
_FASTEST_KM_S, _SLOWEST_KM_S = 8.5, 2.5
_S_WAVE_KM_S = 3.7
_USUAL_DEPTH_KM = 10.0
# For clocks, and for origin times that an early report has only estimated.
_SLACK_S = 5.0
# A record this far above the formula is something else, such as a knock during a far quake.
_IMPLAUSIBLE = 3.5


@dataclass(frozen=True, slots=True)
class Origin:
    event: str
    time: float  # Unix seconds
    lat: float
    lon: float
    depth_km: float | None = None
    magnitude: float | None = None


def passage(origin: Origin, lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """When the shaking can begin at these positions, when it should peak, and by when it has."""
    depth_km = _USUAL_DEPTH_KM if origin.depth_km is None else origin.depth_km
    path = np.hypot(distance_km(origin.lat, origin.lon, lat, lon), depth_km)
    # A rupture lasts about 10 s at magnitude 7, and minutes at 9; early reports run low.
    rupture_s = 30 + 10 ** (0.5 * min(origin.magnitude or 7, 9.5) - 2.25)
    return (
        origin.time + path / _FASTEST_KM_S - _SLACK_S,
        origin.time + path / _S_WAVE_KM_S,
        origin.time + path / _SLOWEST_KM_S + rupture_s,
    )


def event_of(
    record: ShakingRecord, lat: float, lon: float, origins: Iterable[Origin]
) -> str | None:
    """The event whose waves best explain the peak of a record made at this position, if any."""
    misfits = {}
    for origin in origins:
        first, likeliest, last = map(float, passage(origin, lat, lon))
        if not first <= record.peak_at <= last:
            continue
        depth = _USUAL_DEPTH_KM if origin.depth_km is None else origin.depth_km
        excess = 0.0
        if origin.magnitude is not None and depth <= DEEPEST_KM:
            epicentral = distance_km(origin.lat, origin.lon, lat, lon)
            excess = record.intensity - float(jma_intensity(origin.magnitude, depth, epicentral, 1))
        if excess <= _IMPLAUSIBLE:
            misfits[origin.event] = abs(record.peak_at - likeliest) / 10 + abs(excess)
    return min(misfits, key=misfits.__getitem__, default=None)
