"""Corrects a prediction from stations that have already shaken.

A prediction's errors at two places are alike, the more so the nearer they lie (`Scatter`). So the
errors seen at stations move the estimate elsewhere and narrow it: this is simple kriging.
The same functions serve a running prediction, `predict --observed` and the map after the event.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from noroshi.shaking.estimate import Estimate
from noroshi.shaking.geodesy import EARTH_RADIUS_KM, Floats, unit_vectors
from noroshi.shaking.scatter import CALIBRATED

Indices = NDArray[np.intp]

_SIGMA_WITHOUT_HISTORY = float(CALIBRATED.sigma(math.inf))
# A sensor on the site stands on the same ground, and so shares most of the site's own error. JMA's
# stations lie too far apart to fit this.
_SAME_GROUND_SHARE, _SAME_GROUND_KM = 0.95, 0.2
# Two sensors side by side differ by about this much.
_LEAST_SIGMA = 0.1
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
    sigma: Floats | float = _SIGMA_WITHOUT_HISTORY  # of `predicted`


def corrected(predicted: Floats, lat: Floats, lon: Floats, shaken: Shaken) -> Floats:
    """`predicted` at these positions, moved toward what the stations saw."""
    estimate = Estimate(predicted, np.full(len(predicted), _SIGMA_WITHOUT_HISTORY))
    return corrected_estimate(estimate, lat, lon, shaken).intensity


def corrected_estimate(estimate: Estimate, lat: Floats, lon: Floats, shaken: Shaken) -> Estimate:
    """As `corrected`, and with the uncertainty that the stations leave.

    A station that has not settled may yet shake harder, so it can raise a prediction but neither
    lower nor narrow it.
    """
    errors = np.clip(shaken.observed - shaken.predicted, -_LARGEST_ERROR, _LARGEST_ERROR)
    known, settled = np.isfinite(errors), np.broadcast_to(shaken.settled, errors.shape)
    if not known.any() or not len(lat):
        return estimate
    sites = _Points.at(lat, lon, estimate.sigma)
    stations = _Points.at(shaken.lat, shaken.lon, shaken.sigma)
    used = known & settled
    change, explained = _kriged(sites, stations.only(used), errors[used])
    if (rising := known & ~settled & (errors > 0)).any():
        used = used | rising
        change = np.maximum(change, _kriged(sites, stations.only(used), errors[used])[0])
    variance = np.maximum(np.square(estimate.sigma) - explained, _LEAST_SIGMA**2)
    return Estimate(estimate.intensity + change, np.sqrt(variance))


class _Points(NamedTuple):
    lat: Floats
    lon: Floats
    vectors: Floats
    own: Floats  # the standard deviation of what each shares with no other place

    @classmethod
    def at(cls, lat: Floats, lon: Floats, sigma: Floats | float) -> "_Points":
        own = np.sqrt(np.fmax(np.square(sigma) - CALIBRATED.shared_variance, CALIBRATED.own**2))
        return cls(lat, lon, unit_vectors(lat, lon).T, np.broadcast_to(own, lat.shape))

    def only(self, rows: Indices | NDArray[np.bool_]) -> "_Points":
        return _Points(*(column[rows] for column in self))

    def covariance(self, others: "_Points") -> Floats:
        km = EARTH_RADIUS_KM * np.sqrt(np.maximum(2 - 2 * (self.vectors @ others.vectors.T), 0))
        covariance = CALIBRATED.covariance(km)
        here, there = np.divmod(np.flatnonzero(km < 10 * _SAME_GROUND_KM), km.shape[1])
        alike = _SAME_GROUND_SHARE * np.exp(km[here, there] / -_SAME_GROUND_KM)
        covariance[here, there] += alike * np.minimum(self.own[here], others.own[there]) ** 2
        return covariance


def _kriged(sites: _Points, stations: _Points, errors: Floats) -> tuple[Floats, Floats]:
    """The change in intensity at each site, and the variance that the stations explain."""
    change, explained = np.zeros((2, len(sites.lat)))
    if not len(errors):
        return change, explained
    # One station may be broken, so alone it says nothing of the event as a whole.
    withheld = CALIBRATED.event**2 if len(errors) == 1 else 0.0
    everywhere = np.arange(len(sites.lat))
    for rows, chosen in _tiles(sites, everywhere, stations.vectors, _LARGEST_TILE_DEGREES):
        near = stations.only(chosen)
        covariance = near.covariance(near)
        np.fill_diagonal(covariance, CALIBRATED.shared_variance + np.square(near.own))
        inverse = np.linalg.inv(covariance - withheld).astype(np.float64)
        trusted = _without_outliers(errors[chosen], inverse)
        for first in range(0, len(rows), _BLOCK):
            block = rows[first : first + _BLOCK]
            shared = sites.only(block).covariance(near) - withheld
            weights = shared @ inverse
            change[block] = weights @ trusted
            explained[block] = np.einsum("ij,ij->i", weights, shared)
            if withheld:  # though a site that follows the station loses that error too
                explained[block] += withheld * weights[:, 0] * (2 - weights[:, 0])
    return change, explained


def _tiles(
    sites: _Points, rows: Indices, stations: Floats, degrees: float
) -> Iterator[tuple[Indices, Indices]]:
    """These rows of sites in groups, each with the stations that correct it.

    A tile is quartered until its nearest stations reach well past its edge. That depends on the
    stations alone, so a site's figure is the same in any table.
    """
    if len(stations) <= _NEAREST + _SAMPLED:
        yield rows, np.arange(len(stations))
        return
    north, east = np.floor(sites.lat[rows] / degrees), np.floor(sites.lon[rows] / degrees)
    tile = north * 10_000 + east
    order = np.argsort(tile)
    sample = np.linspace(_NEAREST, len(stations) - 1, _SAMPLED).astype(np.intp)
    for group in np.split(order, np.flatnonzero(np.diff(tile[order])) + 1):
        centre = unit_vectors((north[group[0]] + 0.5) * degrees, (east[group[0]] + 0.5) * degrees)
        cosine = stations @ centre
        nearest = np.argsort(-cosine, kind="stable")
        crowded = cosine[nearest[_NEAREST]] > math.cos(math.radians(degrees))
        if crowded and degrees > _SMALLEST_TILE_DEGREES:
            yield from _tiles(sites, rows[group], stations, degrees / 2)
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
