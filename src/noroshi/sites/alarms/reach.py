"""Which measured-shaking rules a station is near enough to count for."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from noroshi.shaking.geodesy import EARTH_RADIUS_KM, Floats, unit_vectors
from noroshi.sites.limits import MAX_SHAKING_STATIONS
from noroshi.sites.rules.rule import Rule


class StationReach:
    """`lat`, `lon` and `slot` have an entry for each row of the bindings; `rules` one a slot."""

    def __init__(
        self, lat: Floats, lon: Floats, slot: NDArray[np.intp], rules: Sequence[Rule]
    ) -> None:
        reach_km = np.array([rule.within_km for rule in rules])[slot]
        self.needed = np.array([rule.stations for rule in rules], dtype=np.int16)[slot]
        self.degrees = math.degrees(reach_km.max(initial=0) / EARTH_RADIUS_KM)
        self.south_to_north = np.argsort(lat)
        self._sorted_lat = lat[self.south_to_north]
        self._vectors = unit_vectors(self._sorted_lat, lon[self.south_to_north])
        self._least_cosine = np.cos(reach_km[self.south_to_north] / EARTH_RADIUS_KM)
        self.rows_near = lru_cache(MAX_SHAKING_STATIONS)(self._find_rows_near)

    def _find_rows_near(self, lat: float, lon: float) -> NDArray[np.intp]:
        band = slice(*self._sorted_lat.searchsorted([lat - self.degrees, lat + self.degrees]))
        cosine = np.einsum("i,ij->j", unit_vectors(lat, lon), self._vectors[:, band])
        rows: NDArray[np.intp] = self.south_to_north[band][cosine >= self._least_cosine[band]]
        return rows
