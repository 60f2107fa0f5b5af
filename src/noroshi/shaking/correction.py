"""Corrects a prediction from stations that have already shaken.

What the stations saw, less what was predicted for them, is split in two: a part common to the
event, which moves every site, and a local part, which fades with distance from each station.
The same function serves a running prediction and the map after the event.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from noroshi.shaking.geodesy import EARTH_RADIUS_KM, Floats, unit_vectors

# Weights are 1 / (km + _SOFTENING_KM)^2; "no change" has the weight of a station _DOUBT_KM away.
_SOFTENING_KM = 5.0
_DOUBT_KM = 30.0
_REACH_KM = 80.0
_NEIGHBOURS = 16
# The event's part is shrunk as if this many more stations had shown no error.
_DOUBT_STATIONS = 4
# A larger error is more likely a knock or a broken sensor than the ground.
_LARGEST_ERROR = 2.0
# Where little is predicted, only stations that shook unusually hard report at all.
_SURELY_REPORTED = 2.0


@dataclass(frozen=True, slots=True, eq=False)
class Shaken:
    """An entry in each array for each station."""

    lat: Floats
    lon: Floats
    observed: Floats  # the highest intensity so far
    predicted: Floats  # by the same model and report as the prediction being corrected
    settled: NDArray[np.bool_] | bool = True  # whether its strongest shaking has passed


def corrected(predicted: Floats, lat: Floats, lon: Floats, shaken: Shaken) -> Floats:
    """`predicted` at these positions, moved toward what the stations saw.

    A station that has not settled may yet shake harder, so it can raise a prediction but never
    lower one.
    """
    errors = np.clip(shaken.observed - shaken.predicted, -_LARGEST_ERROR, _LARGEST_ERROR)
    known, settled = np.isfinite(errors), np.broadcast_to(shaken.settled, errors.shape)
    change = _change(lat, lon, shaken, errors, known & settled)
    if (rising := known & ~settled & (errors > 0)).any():
        change = np.maximum(change, _change(lat, lon, shaken, errors, known & settled | rising))
    return predicted + change


def _change(
    lat: Floats, lon: Floats, shaken: Shaken, errors: Floats, rows: NDArray[np.bool_]
) -> Floats:
    from scipy.spatial import KDTree

    if not rows.any():
        return np.zeros(len(lat))
    reliable = errors[rows & (shaken.predicted >= _SURELY_REPORTED)]
    # One station says nothing of the event as a whole, and a median ignores a wrong one.
    shrinking = max(len(reliable) - 1, 0) / (len(reliable) + _DOUBT_STATIONS)
    common = float(np.median(reliable)) * shrinking if shrinking else 0.0

    tree = KDTree(unit_vectors(shaken.lat[rows], shaken.lon[rows]).T * EARTH_RADIUS_KM)
    km, index = tree.query(
        unit_vectors(lat, lon).T * EARTH_RADIUS_KM,
        list(range(1, min(_NEIGHBOURS, tree.n) + 1)),
        distance_upper_bound=_REACH_KM,
    )
    weights = np.maximum((km + _SOFTENING_KM) ** -2.0 - (_REACH_KM + _SOFTENING_KM) ** -2, 0)
    local = np.append(errors[rows] - common, 0)[index]
    doubt = (_DOUBT_KM + _SOFTENING_KM) ** -2
    return np.asarray(common + (weights * local).sum(axis=1) / (weights.sum(axis=1) + doubt))
