"""A town's flat map: metres east and north of its middle."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from noroshi.shaking.geodesy import EARTH_RADIUS_KM, Floats

_METRES_PER_DEGREE = math.radians(EARTH_RADIUS_KM * 1000)


@dataclass(frozen=True)
class Plane:
    """Converts between degrees and the town's metres."""

    lat: float
    lon: float
    width_m: float  # of the town, which is where people are placed
    height_m: float

    @classmethod
    def spanning(cls, south: float, west: float, north: float, east: float) -> "Plane":
        middle = cls((south + north) / 2, (west + east) / 2, 0, 0)
        width_m, height_m = 2 * middle.to_xy(north, east)[0]
        return cls(middle.lat, middle.lon, float(width_m), float(height_m))

    @cached_property
    def _east_m_per_degree(self) -> float:
        return _METRES_PER_DEGREE * math.cos(math.radians(self.lat))

    @property
    def corner(self) -> Floats:
        """The north-east corner; the south-west is its negative."""
        return np.array([self.width_m / 2, self.height_m / 2])

    def to_xy(self, lat: ArrayLike, lon: ArrayLike) -> Floats:
        east = (np.asarray(lon, np.float64) - self.lon) * self._east_m_per_degree
        return np.column_stack(
            [east, (np.asarray(lat, np.float64) - self.lat) * _METRES_PER_DEGREE]
        )

    def to_degrees(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Latitudes and longitudes."""
        return self.lat + y / _METRES_PER_DEGREE, self.lon + x / self._east_m_per_degree

    def bounds(self, margin_m: float = 0) -> tuple[float, float, float, float]:
        """West, south, east and north, in degrees."""
        x, y = np.array([-self.corner - margin_m, self.corner + margin_m]).T
        (south, north), (west, east) = self.to_degrees(x, y)
        return west, south, east, north

    def holds(self, xy: Floats, margin_m: float | Floats = 0.01) -> NDArray[np.bool_]:
        return np.asarray((abs(xy) - self.corner).max(axis=1) <= margin_m)
