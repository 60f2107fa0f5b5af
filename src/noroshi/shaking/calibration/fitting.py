"""Fits every term at once: a linear mixed model, solved by conjugate gradients."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import sparse, special
from scipy.sparse.linalg import LinearOperator, cg

from noroshi.shaking.attenuation import ground_term
from noroshi.shaking.calibrated import CalibratedModel
from noroshi.shaking.calibration import terms
from noroshi.shaking.calibration.coefficients import STEP, Calibration
from noroshi.shaking.calibration.history import ObservedIntensities
from noroshi.shaking.calibration.terms import Keys, Nodes, Term
from noroshi.shaking.geodesy import Floats

# What no term explains in one record, in intensity.
SCATTER = 0.28
# JMA's bulletin leaves out stations that recorded less than this.
BULLETIN_FLOOR = 0.495
_ITERATIONS = 400


def fit_bulletin(history: ObservedIntensities) -> Calibration:
    """The national calibration, from records that lack class 0."""
    paths = terms.Paths(history.magnitude, history.depth_km, history.epicentral_km())
    formula = paths.formula + ground_term(history.arv400)
    # Far off, only the stations that shook unusually hard are listed. Rows are therefore chosen
    # and weighted by what was expected, never by what was seen; the formula runs low with depth.
    expected = formula + 0.006 * history.depth_km
    rows = expected > 1.5
    weight = history.weight * np.interp(expected, (2, 4), (0.5, 1))
    history, formula = replace(history, weight=weight).only(rows), formula[rows]
    problem = _Problem(history, terms.TERMS)
    fitted = formula + problem.solve(history.unrounded() - formula)
    # What remains of that bias is the mean of a normal distribution cut off at the floor.
    depth = (fitted - BULLETIN_FLOOR) / SCATTER
    bias = SCATTER * np.exp(-(depth**2) / 2 - special.log_ndtr(depth)) / np.sqrt(2 * np.pi)
    problem.solve(history.unrounded() - bias - formula)
    return problem.calibration()


def fit_local(history: ObservedIntensities, national: Calibration) -> Calibration:
    """What a user's own records add to the national calibration."""
    problem = _Problem(history, terms.LOCAL_TERMS)
    errors = history.unrounded() - history.predicted_by(CalibratedModel([national]))
    # One mistyped value, or one knock on a sensor, must not move a station far.
    middle = np.median(errors)
    problem.solve(np.clip(errors, middle - 2, middle + 2))
    return replace(problem.calibration(), adds_to=national.digest())


class _Problem:
    """The weighted least-squares problem that a history and a table of terms make."""

    def __init__(self, history: ObservedIntensities, table: Mapping[str, Term]) -> None:
        positions = np.column_stack([history.lat, history.lon])
        self._stations = terms.StationTerms(np.unique(positions, axis=0))
        self._table = table
        self._keys, self._design = self._build(history)
        self._weight = history.weight / SCATTER**2
        self._penalty = np.concatenate(
            [np.full(len(keys), table[name].prior ** -2) for name, keys in self._keys.items()]
        )
        self._coefficients = np.zeros(len(self._penalty))

    def _build(self, history: ObservedIntensities) -> tuple[dict[str, Keys], sparse.csr_array]:
        count = len(history)
        paths = terms.Paths(history.magnitude, history.depth_km, history.epicentral_km())
        sources = terms.Sources(
            history.quake_lat,
            history.quake_lon,
            history.depth_km,
            history.magnitude,
            self._stations,
        )
        source_nodes = {name: nodes(sources) for name, nodes in terms.SOURCES.items()}
        source_nodes[terms.EACH_EVENT] = Nodes(history.event[:, None], np.ones((count, 1)))
        place_nodes = {
            name: nodes(history.lat, history.lon, self._stations)
            for name, nodes in terms.PLACES.items()
        }
        place_nodes[terms.ANYWHERE] = source_nodes["any"]
        place_nodes[terms.RINGS] = terms.ring_nodes(paths.factors["log"])

        all_keys, blocks = {}, []
        for name, term in self._table.items():
            source, place = source_nodes[term.source], place_nodes[term.place]
            factor = paths.factors[term.factor]
            factor = factor * terms.ground(history.arv400) if term.by_ground else factor
            keys = (source.keys[:, :, None] << terms.PLACE_BITS) + place.keys[:, None]
            weights = (source.weights * factor[:, None])[:, :, None] * place.weights[:, None]
            used = weights != 0
            all_keys[name], columns = np.unique(keys[used], return_inverse=True)
            starts = np.append(0, np.cumsum(used.sum(axis=(1, 2))))
            parts = (weights[used], columns.astype(np.int32), starts.astype(np.int32))
            blocks.append(sparse.csr_array(parts, shape=(count, len(all_keys[name]))))
        return all_keys, sparse.hstack(blocks, format="csr")

    def solve(self, target: Floats) -> Floats:
        """Fit the coefficients, starting from the last ones, and give their sum for each row."""
        design, weight, penalty = self._design, self._weight, self._penalty
        shape = (len(penalty), len(penalty))
        # Terms overlap so much that the plain diagonal over-corrects; this mean converges sooner.
        scale = np.sqrt((design.power(2).T @ weight + penalty) * penalty)
        self._coefficients, _ = cg(
            LinearOperator(shape, lambda x: design.T @ (weight * (design @ x)) + penalty * x),
            design.T @ (weight * target),
            self._coefficients,
            rtol=2e-5,
            maxiter=_ITERATIONS,
            M=LinearOperator(shape, lambda x: x / scale),
        )
        return np.asarray(design @ self._coefficients)

    def calibration(self) -> Calibration:
        kept, first = {}, 0
        for name, keys in self._keys.items():
            values = np.rint(self._coefficients[first : first + len(keys)] / STEP) * STEP
            first += len(keys)
            if self._table[name].source != terms.EACH_EVENT:
                kept[name] = keys[values != 0], values[values != 0]
        return Calibration(self._stations, kept)
