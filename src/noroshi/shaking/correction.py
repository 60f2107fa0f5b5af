"""Corrects a prediction from stations that have already shaken.

A prediction's errors at two places are alike, the more so the nearer they lie (`Scatter`). So the
errors seen at stations move the estimate elsewhere and narrow it: this is simple kriging.
The same functions serve a running prediction, `predict --observed` and the map after the event.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from noroshi.shaking.estimate import Estimate
from noroshi.shaking.geodesy import EARTH_RADIUS_KM, Floats, unit_vectors
from noroshi.shaking.scatter import CALIBRATED

Indices = NDArray[np.intp]

# A larger error is more likely a knock or a broken sensor than the ground.
_LARGEST_ERROR = 2.0
# A station further than this many sigmas from what the others imply is trusted less.
_OUTLIER_SIGMAS = 2.5
# Among many stations, the sites of each tile use the nearest, and a sample of the rest.
_TILE_DEGREES = 0.5
_NEAREST, _SAMPLED = 96, 32
# Sites worked on at once, so that their covariances stay in the processor's cache.
_BLOCK = 2048


@dataclass(frozen=True, slots=True, eq=False)
class Shaken:
    """An entry in each array for each station."""

    lat: Floats
    lon: Floats
    observed: Floats  # the highest intensity so far; NaN where the station tells nothing
    predicted: Floats  # by the same model and report as the prediction being corrected
    settled: NDArray[np.bool_] | bool = True  # whether its strongest shaking has passed


def corrected(predicted: Floats, lat: Floats, lon: Floats, shaken: Shaken) -> Floats:
    """`predicted` at these positions, moved toward what the stations saw."""
    return predicted + _correction(lat, lon, shaken)[0]


def corrected_estimate(estimate: Estimate, lat: Floats, lon: Floats, shaken: Shaken) -> Estimate:
    """As `corrected`, and with the uncertainty that the stations leave."""
    change, explained = _correction(lat, lon, shaken)
    variance = np.maximum(np.square(estimate.sigma) - explained, CALIBRATED.own**2)
    return Estimate(estimate.intensity + change, np.sqrt(variance))


def _correction(lat: Floats, lon: Floats, shaken: Shaken) -> tuple[Floats, Floats]:
    """The change in intensity at each position, and the variance that the stations explain.

    A station that has not settled may yet shake harder, so it can raise a prediction but neither
    lower nor narrow it.
    """
    errors = np.clip(shaken.observed - shaken.predicted, -_LARGEST_ERROR, _LARGEST_ERROR)
    known, settled = np.isfinite(errors), np.broadcast_to(shaken.settled, errors.shape)
    change, explained = _kriged(lat, lon, shaken, errors, known & settled)
    if (rising := known & ~settled & (errors > 0)).any():
        change = np.maximum(change, _kriged(lat, lon, shaken, errors, known & settled | rising)[0])
    return change, explained


def _kriged(
    lat: Floats, lon: Floats, shaken: Shaken, errors: Floats, used: NDArray[np.bool_]
) -> tuple[Floats, Floats]:
    change, explained = np.zeros((2, len(lat)))
    if not used.any() or not len(lat):
        return change, explained
    sites = unit_vectors(lat, lon).T
    stations, errors = unit_vectors(shaken.lat[used], shaken.lon[used]).T, errors[used]
    for rows, chosen in _tiles(lat, lon, stations):
        inverse = _inverse_covariance(stations[chosen], errors[chosen])
        for first in range(0, len(rows), _BLOCK):
            block = rows[first : first + _BLOCK]
            shared = _covariance(sites[block], stations[chosen])
            weights = shared @ inverse
            change[block] = weights @ errors[chosen]
            explained[block] = np.einsum("ij,ij->i", weights, shared)
    return change, explained


def _tiles(lat: Floats, lon: Floats, stations: Floats) -> Iterator[tuple[Indices, Indices]]:
    """Rows of sites, each time with the stations that correct them."""
    if len(stations) <= _NEAREST + _SAMPLED:
        yield np.arange(len(lat)), np.arange(len(stations))
        return
    north, east = np.floor(lat / _TILE_DEGREES), np.floor(lon / _TILE_DEGREES)
    tile = north * 1000 + east
    order = np.argsort(tile)
    sample = np.linspace(_NEAREST, len(stations) - 1, _SAMPLED).astype(np.intp)
    for rows in np.split(order, np.flatnonzero(np.diff(tile[order])) + 1):
        centre = unit_vectors(*(np.array([north[rows[0]], east[rows[0]]]) + 0.5) * _TILE_DEGREES)
        nearest = np.argsort(-stations @ centre, kind="stable")
        yield rows, np.append(nearest[:_NEAREST], nearest[sample])


def _inverse_covariance(stations: Floats, errors: Floats) -> Floats:
    covariance = _covariance(stations, stations) + CALIBRATED.own**2 * np.eye(len(stations))
    return np.asarray(np.linalg.inv(covariance), np.float64)


def _covariance(points: Floats, stations: Floats) -> Floats:
    km = EARTH_RADIUS_KM * np.sqrt(np.maximum(2 - 2 * points @ stations.T, 0))
    regional = CALIBRATED.regional**2 * np.exp(km / -CALIBRATED.regional_km)
    local = CALIBRATED.local**2 * np.exp(km / -CALIBRATED.local_km)
    return np.asarray(CALIBRATED.event**2 + regional + local)
