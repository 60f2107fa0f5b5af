"""What the calibrated model adds to JMA's formula, as a table of terms.

Each term is a sum of coefficients, weighted by three things: where the quake lies among some
nodes (`source`), where the site lies among others (`place`), and a function of distance (`factor`).
Every coefficient has a normal prior about zero, so a term is nothing where there are no records.

The terms and their priors were chosen by forward validation within 2000-2015. A stored calibration
means nothing apart from them: a change to a node or a factor needs a new `calibration.VERSION`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from noroshi.shaking.attenuation import DEEPEST_KM, fault_distance_km, moment_magnitude, source_term
from noroshi.shaking.geodesy import EARTH_RADIUS_KM, Floats, unit_vectors

Keys = NDArray[np.int64]

# Intensity stops growing with magnitude: the formula ran 0.9 high for the 2011 Tohoku quake.
SATURATED_MAGNITUDE = 8.5
# A coefficient's key is its source node, then this many bits of its place node.
PLACE_BITS = 24
# A station's own term falls to 37% at this distance, and to nothing at three times it.
STATION_REACH_KM = 1.0

RING_KEYS = 13
_RING_WIDTH = 0.25
_RINGS = -1.5 + _RING_WIDTH * np.arange(RING_KEYS)
_AXIS_BITS = 12
_AXIS_ZERO = 1 << _AXIS_BITS - 1
_KM_PER_DEGREE_NORTH, _KM_PER_DEGREE_EAST = 111.0, 90.0
_NEAR_KM, _FAR_KM = 5.0, 1200.0
_USUAL_ARV400 = 1.3


class Nodes(NamedTuple):
    """For each of some rows, the nodes that it touches and how much."""

    keys: Keys
    weights: Floats


def between_nodes(*axes: Floats, even: bool = False) -> Nodes:
    """Linear weights on the whole-numbered grid points around each row.

    `even` rescales them so that the prior is as wide between nodes as it is on one.
    """
    count = len(axes[0])
    keys, weights = np.zeros((count, 1), np.int64), np.ones((count, 1))
    for axis in axes:
        sides = np.floor(axis)[:, None] + (0, 1)
        nodes = sides.astype(np.int64) + _AXIS_ZERO
        shape = (count, 2 * keys.shape[1])
        keys = ((keys[:, :, None] << _AXIS_BITS) + nodes[:, None]).reshape(shape)
        weights = (weights[:, :, None] * (1 - np.abs(sides - axis[:, None]))[:, None]).reshape(
            shape
        )
    if even:
        weights /= np.sqrt(np.square(weights).sum(axis=1, keepdims=True))
    return Nodes(keys, weights)


def _columns(*columns: Floats) -> Nodes:
    weights = np.column_stack(columns)
    return Nodes(np.broadcast_to(np.arange(len(columns)), weights.shape), weights)


def _map_nodes(lat: Floats, lon: Floats, cell_km: float, *more: Floats) -> Nodes:
    north, east = lat * _KM_PER_DEGREE_NORTH, lon * _KM_PER_DEGREE_EAST
    return between_nodes(north / cell_km, east / cell_km, *more, even=True)


class StationTerms:
    """The positions that have a history. A site is matched to them by distance, never by name."""

    def __init__(self, positions: Floats) -> None:
        self.positions = positions  # rows of latitude and longitude
        self._tree = KDTree(unit_vectors(*positions.T).T * EARTH_RADIUS_KM)

    def nearest_km(self, lat: Floats, lon: Floats) -> Floats:
        return np.asarray(self._tree.query(unit_vectors(lat, lon).T * EARTH_RADIUS_KM)[0])

    def nodes(self, lat: Floats, lon: Floats) -> Nodes:
        points = unit_vectors(lat, lon).T * EARTH_RADIUS_KM
        km, index = self._tree.query(points, 4, distance_upper_bound=3 * STATION_REACH_KM)
        edge = np.exp(-3)
        weights = np.maximum(np.exp(-np.asarray(km) / STATION_REACH_KM) - edge, 0) / (1 - edge)
        weights /= np.maximum(np.sqrt(np.square(weights).sum(axis=1, keepdims=True)), 1)
        return Nodes(np.asarray(index, np.int64), weights)


@dataclass(frozen=True, eq=False)
class Sources:
    lat: Floats
    lon: Floats
    depth_km: Floats
    magnitude: Floats
    stations: StationTerms

    @cached_property
    def size(self) -> Floats:
        """Magnitude about 6.5, held within what the records cover."""
        return np.clip(self.magnitude, 4.0, SATURATED_MAGNITUDE) - 6.5

    @cached_property
    def layer(self) -> Floats:
        """Depth on a scale that parts the crust, the plate boundary and the slab."""
        return np.interp(self.depth_km, (0, 15, 35, 60, 100, 150), (0, 0.5, 1.5, 2.5, 3.5, 4))

    @cached_property
    def offshore(self) -> Floats:
        return np.log(np.clip(self.stations.nearest_km(self.lat, self.lon), 15, 400) / 15)


def log_distance(depth_km: Floats | float, epicentral_km: Floats) -> Floats:
    """log10 of the hypocentral distance in hundreds of km, smoothed near zero."""
    squared = np.square(epicentral_km) + (np.square(depth_km) + _NEAR_KM**2)
    return np.asarray(0.5 * np.log10(squared) - 2)


def epicentral_km(depth_km: float, log_distances: Floats) -> Floats:
    """The inverse of `log_distance`."""
    return np.sqrt(np.maximum(100 ** (log_distances + 2) - depth_km**2 - _NEAR_KM**2, 0))


def ground(arv400: Floats) -> Floats:
    return np.log10(arv400 / _USUAL_ARV400)


class Paths:
    """The functions of distance that terms are multiplied by, and the formula that they correct."""

    def __init__(self, magnitude: Floats, depth_km: Floats, epicentral_km: Floats) -> None:
        magnitude = np.minimum(magnitude, SATURATED_MAGNITUDE)
        self.formula = source_term(magnitude, depth_km, epicentral_km)
        near = np.minimum(epicentral_km, _FAR_KM)
        spread = fault_distance_km(magnitude, depth_km, near)
        spread += 0.0028 * 10 ** (0.5 * moment_magnitude(magnitude))
        length = np.hypot(near, depth_km)
        self.factors = {
            "one": np.ones_like(near),
            "log": log_distance(depth_km, near),
            "linear": length / 200,
            # A short path has had little room to differ from any other.
            "travelled": 1.25 * length / (length + 40),
            "spreading": np.log10(spread) - 2,
            # Soft ground yields in strong shaking, and then amplifies less.
            "strong": np.maximum(self.formula - 0.9, 0),
        }


def ring_nodes(log_distances: Floats) -> Nodes:
    keys, weights = between_nodes((log_distances - _RINGS[0]) / _RING_WIDTH)
    return Nodes(keys - _AXIS_ZERO, weights)


def along_rings(at_nodes: Floats, log_distances: Floats) -> Floats:
    """The sum that `ring_nodes` describes."""
    return np.interp(log_distances, _RINGS, at_nodes)


SOURCES: dict[str, Callable[[Sources], Nodes]] = {
    "any": lambda q: _columns(np.ones_like(q.lat)),
    "trend": lambda q: _columns(
        np.ones_like(q.lat), q.size, np.minimum(q.depth_km, DEEPEST_KM) / 50
    ),
    "deep": lambda q: _columns(q.layer - 1.5),
    "depth": lambda q: between_nodes(q.layer),
    "size": lambda q: between_nodes(q.size / 0.75),
    "size and depth": lambda q: between_nodes(q.size, q.layer / 1.5),
    "offshore": lambda q: between_nodes(q.offshore, q.layer / 1.5),
    "60 km": lambda q: _map_nodes(q.lat, q.lon, 60, q.layer / 1.5),
    "80 km": lambda q: _map_nodes(q.lat, q.lon, 80),
    "150 km": lambda q: _map_nodes(q.lat, q.lon, 150),
    "200 km": lambda q: _map_nodes(q.lat, q.lon, 200, q.layer / 2.5),
}

PLACES: dict[str, Callable[[Floats, Floats, StationTerms], Nodes]] = {
    "station": lambda lat, lon, stations: stations.nodes(lat, lon),
    "15 km": lambda lat, lon, _: _map_nodes(lat, lon, 15),
    "25 km": lambda lat, lon, _: _map_nodes(lat, lon, 25),
    "70 km": lambda lat, lon, _: _map_nodes(lat, lon, 70),
}
# Two more places depend on distance alone.
ANYWHERE, RINGS = "anywhere", "rings"
# A source that absorbs what is peculiar to each fitted event. It is not kept.
EACH_EVENT = "event"


class Term(NamedTuple):
    source: str
    place: str
    factor: str
    prior: float  # the standard deviation of a coefficient, in intensity
    by_ground: bool = False  # whether it is also multiplied by `ground`


TERMS = {
    # The formula's own shape.
    "level": Term("trend", ANYWHERE, "one", 0.5),
    "decay": Term("trend", ANYWHERE, "log", 0.5),
    "spreading": Term("any", ANYWHERE, "spreading", 0.5),
    "absorption": Term("any", ANYWHERE, "linear", 0.5),
    "decay by depth": Term("depth", RINGS, "one", 0.16),
    "decay by size": Term("size", RINGS, "one", 0.08),
    "size by depth": Term("size and depth", ANYWHERE, "one", 0.12),
    # How much the stated amplification is worth.
    "ground": Term("trend", ANYWHERE, "one", 0.5, by_ground=True),
    "ground by distance": Term("any", ANYWHERE, "log", 0.5, by_ground=True),
    "yielding ground": Term("any", ANYWHERE, "strong", 0.15, by_ground=True),
    # Where the quake is.
    "offshore": Term("offshore", ANYWHERE, "one", 0.12),
    "source zone": Term("60 km", ANYWHERE, "one", 0.14),
    "source region": Term("200 km", ANYWHERE, "one", 0.08),
    "source region's decay": Term("200 km", ANYWHERE, "log", 0.15),
    # Where the site is.
    "station": Term("any", "station", "one", 0.25),
    "station's decay": Term("any", "station", "log", 0.2),
    "district": Term("any", "15 km", "one", 0.1),
    "region": Term("any", "70 km", "one", 0.1),
    "region's decay": Term("any", "70 km", "log", 0.12),
    "region over the slab": Term("deep", "70 km", "linear", 0.09),
    # The path from the one to the other.
    "path to region": Term("200 km", "70 km", "travelled", 0.13),
    "path to district": Term("80 km", "25 km", "travelled", 0.1),
    "path to station": Term("150 km", "station", "one", 0.12),
    "event": Term(EACH_EVENT, ANYWHERE, "one", 0.17),
    "event's decay": Term(EACH_EVENT, ANYWHERE, "log", 0.18),
    "event's pattern": Term(EACH_EVENT, "70 km", "one", 0.11),
}

# A user's few stations may change their own surroundings, and nothing else.
LOCAL_TERMS = {
    "station": TERMS["station"]._replace(prior=0.35),
    "station's decay": TERMS["station's decay"],
    "path to station": TERMS["path to station"],
    "event": TERMS["event"]._replace(prior=0.3),
    "event's decay": TERMS["event's decay"],
}
