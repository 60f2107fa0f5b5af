"""From a position, or a disc around it, to municipalities and earthquake regions."""

from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from shapely import MultiPolygon

from noroshi.places.boundaries import default_outlines, read_boundaries
from noroshi.places.model import Places

# The default outlines are simplified, so a disc reaches this much further toward them.
DEFAULT_MARGIN_M = 300.0
# A position that touches nothing, on a pier, an islet or new land, takes the nearest shore.
OFFSHORE_M = 20_000.0
_EARTH_RADIUS_M = 6_371_000.0
# Bounds the pairs of position and outline that are in memory at once.
_CHUNK = 4096

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]


def _mercator(lon_lat: Floats) -> Floats:
    """A conformal map, on which a small disc stays a disc."""
    east, north = np.radians(lon_lat[:, 0]), np.radians(np.clip(lon_lat[:, 1], -85, 85))
    return np.column_stack([_EARTH_RADIUS_M * east, _EARTH_RADIUS_M * np.arcsinh(np.tan(north))])


def _map_scale(lat: Floats) -> Floats:
    return 1 / np.cos(np.radians(np.clip(lat, -85, 85)))


class _Area(NamedTuple):
    outline: MultiPolygon  # in degrees
    municipalities: tuple[str, ...]
    quake_regions: tuple[str, ...]
    margin_m: float


class Located(NamedTuple):
    """An answer for each position: `sets[which[i]]` is the i-th position's codes."""

    sets: list[tuple[str, ...]]
    which: Indices
    offshore: NDArray[np.bool_]  # it touched no outline, and took the nearest or none


class Locator:
    """Municipal outlines, indexed. The operator's are used for every municipality that they hold.

    The default outlines know most designated cities only whole, so a position in one is in all
    of its wards.
    """

    def __init__(self, places: Places, boundaries: Path | None = None) -> None:
        self._places = places
        own = read_boundaries(boundaries, places) if boundaries else {}
        self.supplied = frozenset(own)
        self._areas = [
            _Area(outline, (code,), self._regions_of([code]), 0) for code, outline in own.items()
        ]
        for jma_code, outline in default_outlines().items():
            if codes := tuple(code for code in places.current(jma_code[:5]) if code not in own):
                regions = self._regions_of(codes, jma_code)
                self._areas.append(_Area(outline, codes, regions, DEFAULT_MARGIN_M))
        on_map = shapely.transform(np.array([area.outline for area in self._areas]), _mercator)
        self._polygons, self._area_of = shapely.get_parts(on_map, return_index=True)
        self._margins_m = np.array([area.margin_m for area in self._areas])[self._area_of]
        shapely.prepare(self._polygons)
        self._tree = shapely.STRtree(self._polygons)

    @cached_property
    def _quake_regions(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for region in self._places.quake_regions.values():
            for code in region.municipalities:
                found.setdefault(code, []).append(region.code)
        return found

    def _regions_of(self, codes: Iterable[str], jma_code: str = "") -> tuple[str, ...]:
        """Sasebo and Satsumasendai lie in two regions, and JMA's code tells their parts apart."""
        parts = self._places.quake_parts
        regions = {region for code in codes for region in self._quake_regions.get(code, ())}
        if jma_code in parts:
            regions -= {
                parts[other] for other in parts if other[:5] == jma_code[:5] and other != jma_code
            }
        return tuple(regions)

    def _touching(self, xy: Floats, scale: Floats, radius_m: Floats | None) -> Indices:
        """Pairs of position and polygon. With no radius, only polygons that hold the position."""
        x, y = xy.T
        points = np.asarray(shapely.points(xy))
        if radius_m is None:
            pairs = self._tree.query(points)
        else:
            reach = (radius_m + DEFAULT_MARGIN_M) * scale
            pairs = self._tree.query(shapely.box(x - reach, y - reach, x + reach, y + reach))
        at, polygon = pairs
        hit = shapely.intersects_xy(self._polygons[polygon], x[at], y[at])
        if radius_m is not None:
            at, polygon = pairs[:, ~hit]
            reach = (radius_m[at] + self._margins_m[polygon]) * scale[at]
            hit[~hit] = shapely.dwithin(self._polygons[polygon], points[at], reach)
        touching: Indices = pairs[:, hit]
        return touching

    def _nearest(self, xy: Floats, scale: Floats) -> Indices:
        limit = OFFSHORE_M * scale
        pairs, distance = self._tree.query_nearest(
            shapely.points(xy), max_distance=float(limit.max()), return_distance=True
        )
        nearest: Indices = pairs[:, distance <= limit[pairs[0]]]
        return nearest

    def _locate(
        self,
        lat: ArrayLike,
        lon: ArrayLike,
        radius_m: Floats | None,
        answers: Sequence[tuple[str, ...]],
    ) -> Located:
        lon_lat = np.column_stack([lon, lat]).astype(np.float64)
        xy, scale = _mercator(lon_lat), _map_scale(lon_lat[:, 1])
        sets: dict[tuple[str, ...], int] = {}
        seen: dict[bytes, int] = {}
        which = np.empty(len(xy), np.intp)
        offshore = np.ones(len(xy), np.bool_)
        for start in range(0, len(xy), _CHUNK):
            part = slice(start, start + _CHUNK)
            pairs = self._touching(
                xy[part], scale[part], None if radius_m is None else radius_m[part]
            )
            offshore[start + pairs[0]] = False
            if len(lost := np.flatnonzero(offshore[part])):
                at, polygon = self._nearest(xy[part][lost], scale[part][lost])
                pairs = np.hstack([pairs, [lost[at], polygon]])
            count = len(self._areas)
            at, areas = np.divmod(np.unique(pairs[0] * count + self._area_of[pairs[1]]), count)
            # Positions share few distinct lists of areas, so each is named once.
            packed = areas.astype(np.uint16).tobytes()
            ends = (2 * np.searchsorted(at, np.arange(len(xy[part]) + 1))).tolist()
            for position, (low, high) in enumerate(pairwise(ends), start):
                key = packed[low:high]
                if key not in seen:
                    codes = {code for area in memoryview(key).cast("H") for code in answers[area]}
                    seen[key] = sets.setdefault(tuple(sorted(codes)), len(sets))
                which[position] = seen[key]
        return Located(list(sets), which, offshore)

    def municipalities(
        self, lat: ArrayLike, lon: ArrayLike, radius_m: ArrayLike | None = None
    ) -> Located:
        """Those that each disc touches; with no radius, those that hold each position."""
        radii = None if radius_m is None else np.atleast_1d(np.asarray(radius_m, np.float64))
        return self._locate(lat, lon, radii, [area.municipalities for area in self._areas])

    def quake_regions(self, lat: ArrayLike, lon: ArrayLike) -> Located:
        return self._locate(lat, lon, None, [area.quake_regions for area in self._areas])


@lru_cache(maxsize=2)
def default_locator(places: Places) -> Locator:
    return Locator(places)
