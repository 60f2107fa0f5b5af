"""The calibrated model: JMA's formula, plus what past records say of source, path and site."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
from scipy import sparse

from noroshi.errors import InputError
from noroshi.shaking.attenuation import ground_term
from noroshi.shaking.calibration import terms
from noroshi.shaking.calibration.coefficients import Calibration, read_calibration
from noroshi.shaking.calibration.terms import ANYWHERE, PLACE_BITS, RINGS, TERMS, Keys, Nodes
from noroshi.shaking.estimate import Estimate
from noroshi.shaking.geodesy import Floats
from noroshi.shaking.scatter import CALIBRATED
from noroshi.wording.shaking import ShakingText

log = logging.getLogger(__name__)

NATIONAL = Path(__file__).parent / "data" / "calibration.npz"

# Whatever depends on distance alone is worked out at these, 0.2% apart, and looked up.
_LOG_STEP = 0.001
_LOG_DISTANCES = np.arange(-1.302, 2.31, _LOG_STEP)


@cache
def national_calibration() -> Calibration:
    return read_calibration(NATIONAL)


def load_calibrated(calibration: Path | None = None) -> "CalibratedModel":
    """The shipped model, with what `noroshi calibrate` learned from a user's records if given."""
    national = national_calibration()
    if calibration is None:
        return CalibratedModel([national])
    local = read_calibration(calibration)
    if not local.adds_to:
        raise InputError(ShakingText.NOT_A_LOCAL_CALIBRATION(), source=calibration)
    if local.adds_to != national.digest():
        log.warning(
            "%s was fitted beside an older model: run `noroshi calibrate` again", calibration
        )
    return CalibratedModel([national, local])


class CalibratedModel:
    """JMA's formula with the terms of one or more calibrations added."""

    def __init__(self, calibrations: Sequence[Calibration]) -> None:
        self._calibrations = calibrations

    def at_sites(self, lat: Floats, lon: Floats, arv400: Floats) -> "CalibratedPredictor":
        layers = [_Layer(calibration, lat, lon) for calibration in self._calibrations]
        history_km = [each.stations.nearest_km(lat, lon) for each in self._calibrations]
        return CalibratedPredictor(layers, arv400, CALIBRATED.sigma(np.min(history_km, axis=0)))


class CalibratedPredictor:
    """The calibrated model, prepared for one table of sites."""

    def __init__(self, layers: Sequence["_Layer"], arv400: Floats, sigma: Floats) -> None:
        self._layers, self._sigma = layers, sigma
        self._ground = terms.ground(arv400)
        self._fixed: dict[str, Floats] = {"one": ground_term(arv400)}
        for layer in layers:
            for factor, values in layer.fixed:
                self._fixed[factor] = self._fixed.get(factor, 0) + values

    def intensity(
        self, lat: float, lon: float, depth_km: float, magnitude: float, epicentral_km: Floats
    ) -> Floats:
        steps = (terms.log_distance(depth_km, epicentral_km) - _LOG_DISTANCES[0]) / _LOG_STEP
        step = np.rint(steps).astype(np.intp)
        quake = [np.array([value], np.float64) for value in (lat, lon, depth_km, magnitude)]
        paths = terms.Paths(quake[3], quake[2], terms.epicentral_km(depth_km, _LOG_DISTANCES))
        curves = np.stack([paths.formula, np.zeros_like(paths.formula)])
        by_factor = dict(self._fixed)
        for layer in self._layers:
            for factor, values in layer.for_quake(quake, paths, curves):
                by_factor[factor] = by_factor[factor] + values if factor in by_factor else values
        total: Floats = by_factor.pop("one") + curves[0].take(step, mode="clip")
        total += self._ground * curves[1].take(step, mode="clip")
        for factor, values in by_factor.items():
            total += values * paths.factors[factor].take(step, mode="clip")
        return total

    def estimate(
        self, lat: float, lon: float, depth_km: float, magnitude: float, epicentral_km: Floats
    ) -> Estimate:
        intensity = self.intensity(lat, lon, depth_km, magnitude, epicentral_km)
        return Estimate(intensity, self._sigma)


class _Layer:
    """One calibration, bound to a table of sites."""

    def __init__(self, calibration: Calibration, lat: Floats, lon: Floats) -> None:
        self._calibration = calibration
        self._spread: dict[str, sparse.csr_array] = {}  # from a place's nodes to the sites
        self._terms: dict[str, tuple[Keys, Keys, Floats]] = {}  # source keys, columns, values
        self.fixed: list[tuple[str, Floats]] = []  # terms that no quake changes, by factor
        nodes: dict[str, Keys] = {}
        for name, (keys, values) in calibration.terms.items():
            term, places = TERMS[name], keys & (1 << PLACE_BITS) - 1
            if term.place in (ANYWHERE, RINGS):
                self._terms[name] = (keys >> PLACE_BITS, places, values)
                continue
            if term.place not in nodes:
                touched = terms.PLACES[term.place](lat, lon, calibration.stations)
                nodes[term.place], self._spread[term.place] = _spreading(touched)
            needed = np.isin(places, nodes[term.place])
            columns = np.searchsorted(nodes[term.place], places[needed])
            if term.source == "any":
                at_nodes = np.bincount(columns, values[needed], len(nodes[term.place]))
                self.fixed.append((term.factor, self._spread[term.place] @ at_nodes))
            else:
                self._terms[name] = (keys[needed] >> PLACE_BITS, columns, values[needed])

    def for_quake(
        self, quake: Sequence[Floats], paths: terms.Paths, curves: Floats
    ) -> list[tuple[str, Floats]]:
        """Add to the curves, plain and by ground, and give the terms that differ by site."""
        lat, lon, depth_km, magnitude = quake
        sources = terms.Sources(lat, lon, depth_km, magnitude, self._calibration.stations)
        source_nodes = cache(lambda name: terms.SOURCES[name](sources))
        by_site, rings = [], np.zeros(terms.RING_KEYS)
        scales: dict[tuple[bool, str], float] = defaultdict(float)
        for name, (source_keys, columns, values) in self._terms.items():
            term = TERMS[name]
            keys, weights = source_nodes(term.source)
            spread = self._spread.get(term.place)
            width = terms.RING_KEYS if spread is None else spread.shape[1]
            at_nodes = np.zeros(width)
            bounds = np.searchsorted(source_keys, [keys[0], keys[0] + 1]).tolist()
            for first, end, weight in zip(*bounds, weights[0].tolist(), strict=True):
                if first < end:
                    at_nodes[columns[first:end]] += weight * values[first:end]
            if spread is not None:
                by_site.append((term.factor, spread @ at_nodes))
            elif term.place == RINGS:
                rings += at_nodes
            else:
                scales[term.by_ground, term.factor] += at_nodes[0]
        curves[0] += terms.along_rings(rings, paths.factors["log"])
        for (by_ground, factor), scale in scales.items():
            curves[int(by_ground)] += scale * paths.factors[factor]
        return by_site


def _spreading(touched: Nodes) -> tuple[Keys, sparse.csr_array]:
    used = touched.weights > 0
    nodes, columns = np.unique(touched.keys[used], return_inverse=True)
    starts = np.append(0, np.cumsum(used.sum(axis=1))).astype(np.int32)
    parts = (touched.weights[used], columns.astype(np.int32), starts)
    return nodes, sparse.csr_array(parts, shape=(len(used), len(nodes)))
