"""Corrects a prediction from stations that have already shaken.

A prediction's errors at two places are alike, the more so the nearer they lie (`Scatter`). So the
errors seen at stations move the estimate elsewhere and narrow it: this is simple kriging.
The same functions serve a running prediction, `predict --observed` and the map after the event.
"""

import math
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
# A station counts as no further than this many sigmas from what the others imply.
_OUTLIER_SIGMAS = 3.0
# Among many stations, the sites of each tile of the map use the nearest, and a sample of the rest.
_NEAREST, _SAMPLED = 112, 16
_LARGEST_TILE_DEGREES, _SMALLEST_TILE_DEGREES = 4.0, 1 / 16
# Sites worked on at once, so that their covariances stay in the processor's cache.
_BLOCK = 512


@dataclass(frozen=True, slots=True, eq=False)
class Shaken:
    """An entry in each array for each station."""

    lat: Floats
    lon: Floats
    observed: Floats  # the highest intensity so far; NaN where the station tells nothing
    predicted: Floats  # by the same model and report as the prediction being corrected
    settled: NDArray[np.bool_] | bool = True  # whether its strongest shaking has passed
    sigma: Floats | float = float(CALIBRATED.sigma(math.inf))  # of `predicted`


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
    variance = np.broadcast_to(np.square(shaken.sigma), used.shape)[used]
    # One station may be broken, so alone it says nothing of the event as a whole.
    withheld = CALIBRATED.event**2 if len(errors) == 1 else 0.0
    for rows, chosen in _tiles(lat, lon, np.arange(len(lat)), stations, _LARGEST_TILE_DEGREES):
        covariance = _covariance(stations[chosen], stations[chosen])
        np.fill_diagonal(covariance, variance[chosen])
        inverse = np.linalg.inv(covariance).astype(np.float64)
        trusted = _without_outliers(errors[chosen], inverse)
        for first in range(0, len(rows), _BLOCK):
            block = rows[first : first + _BLOCK]
            shared = _covariance(sites[block], stations[chosen]) - withheld
            weights = shared @ inverse
            change[block] = weights @ trusted
            explained[block] = np.einsum("ij,ij->i", weights, shared)
    return change, explained


def _tiles(
    lat: Floats, lon: Floats, rows: Indices, stations: Floats, degrees: float
) -> Iterator[tuple[Indices, Indices]]:
    """These rows of sites in groups, each with the stations that correct it.

    A tile is quartered until its nearest stations reach well past its edge. That depends on the
    stations alone, so a site's figure is the same in any table.
    """
    if len(stations) <= _NEAREST + _SAMPLED:
        yield rows, np.arange(len(stations))
        return
    north, east = np.floor(lat[rows] / degrees), np.floor(lon[rows] / degrees)
    tile = north * 10_000 + east
    order = np.argsort(tile)
    sample = np.linspace(_NEAREST, len(stations) - 1, _SAMPLED).astype(np.intp)
    for group in np.split(order, np.flatnonzero(np.diff(tile[order])) + 1):
        centre = unit_vectors((north[group[0]] + 0.5) * degrees, (east[group[0]] + 0.5) * degrees)
        cosine = stations @ centre
        nearest = np.argsort(-cosine, kind="stable")
        crowded = cosine[nearest[_NEAREST]] > math.cos(math.radians(degrees))
        if crowded and degrees > _SMALLEST_TILE_DEGREES:
            yield from _tiles(lat, lon, rows[group], stations, degrees / 2)
        else:
            yield rows[group], np.append(nearest[:_NEAREST], nearest[sample])


def _without_outliers(errors: Floats, inverse: Floats) -> Floats:
    """The errors, with those that the others make implausible drawn in, the worst first."""
    errors, precision = errors.copy(), np.sqrt(np.diag(inverse))
    for _ in errors:
        sigmas = inverse @ errors / precision  # each against its prediction from all the others
        worst = int(np.abs(sigmas).argmax())
        excess = abs(sigmas[worst]) - _OUTLIER_SIGMAS
        if excess < 0.01:
            break
        errors[worst] -= math.copysign(excess, sigmas[worst]) / precision[worst]
    return errors


def _covariance(points: Floats, stations: Floats) -> Floats:
    chord = np.sqrt(np.maximum(2 - 2 * (points @ stations.T), 0))
    return CALIBRATED.covariance(EARTH_RADIUS_KM * chord)
