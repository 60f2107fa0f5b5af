"""Drawing failed stations' coverage, and the municipal border across it, as geocast zones."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from noroshi.relay.zones import METRES_PER_DEGREE, UNITS_PER_DEGREE, Zone, Zones
from noroshi.shaking.geodesy import Floats

# For latitudes and longitudes: 1 in a warned municipality, -1 in another, 0 at sea or unknown.
Border = Callable[[Floats, Floats], NDArray[np.int8]]

_FINEST_LEVEL = 5  # squares of 54 m; half that would double the octets in every transmission
_MOST_SQUARES = 1 << 16  # in one draft: an envelope has room for no more detail
_SQUARES_IN_ALL = 1 << 21
# Look-ups further apart than this say less about the border than the cell table does.
_WIDEST_LOOKUP_M = 1000


@dataclass(frozen=True, slots=True)
class Discs:
    """The coverage of one cluster's failed stations."""

    lat: Floats
    lon: Floats
    radius_m: Floats
    warned: NDArray[np.bool_]  # serves a warned municipality
    at_border: NDArray[np.bool_]


@dataclass(frozen=True, slots=True)
class _DraftZones:
    """Zones, and the squares in which the border must still be looked up."""

    zones: Zones
    doubtful: NDArray[np.bool_]


def _draft(discs: Discs, most_squares: int) -> _DraftZones:
    """Zones by the cell table alone. A square counts if a disc so much as touches it."""
    lat, lon = discs.lat * UNITS_PER_DEGREE, discs.lon * UNITS_PER_DEGREE
    tall = discs.radius_m * (UNITS_PER_DEGREE / METRES_PER_DEGREE)
    stretch = 1 / np.maximum(np.cos(np.radians(discs.lat)), 0.01)
    south, north = math.floor((lat - tall).min()) - 1, (lat + tall).max() + 1
    west, east = math.floor((lon - tall * stretch).min()) - 1, (lon + tall * stretch).max() + 1
    level = _FINEST_LEVEL
    while ((north - south) / 2**level + 1) * ((east - west) / 2**level + 1) > most_squares:
        level += 1
    side = 1 << level
    rows, columns = int((north - south) / side) + 1, int((east - west) / side) + 1
    y, x, radius = (lat - south) / side, (lon - west) / side, tall / side

    # Each disc becomes one span in each row that it crosses.
    lowest = (y - radius).astype(np.intp)
    counts = (y + radius).astype(np.intp) - lowest + 1
    disc = np.repeat(np.arange(len(y)), counts)
    row = np.arange(len(disc)) + (lowest - np.cumsum(counts) + counts)[disc]
    gap = np.maximum(abs(row + 0.5 - y[disc]) - 0.5, 0)
    half = np.sqrt(np.maximum(radius[disc] ** 2 - gap**2, 0)) * stretch[disc]
    starts = row * columns + (x[disc] - half).astype(np.intp)
    stops = row * columns + (x[disc] + half).astype(np.intp) + 1

    def paint(which: NDArray[np.bool_] | slice) -> NDArray[np.bool_]:
        size = rows * columns
        edges = np.bincount(starts[which], minlength=size + 1)
        edges -= np.bincount(stops[which], minlength=size + 1)
        return (np.cumsum(edges[:size]) > 0).reshape(rows, columns)

    covered = paint(slice(None))

    def part(chosen: NDArray[np.bool_]) -> NDArray[np.bool_]:
        if chosen.all():
            return covered
        return paint(chosen[disc]) if chosen.any() else np.zeros_like(covered)

    squares = np.add(covered, part(discs.warned), dtype=np.uint8)
    return _DraftZones(Zones(south, west, level, squares), part(discs.at_border))


def _follow_border(draft: _DraftZones, border: Border, stride: int, widen: bool) -> None:
    """Ask at the corners of doubtful blocks, `stride` squares a side.

    A block that the border crosses delivers: better to ring a street too many than one too few.
    """
    zones = draft.zones
    height, width = zones.squares.shape
    across = width // stride + 2
    rows, columns = np.nonzero(draft.doubtful)
    corners = rows // stride * across + columns // stride + np.array([[0, 1, across, across + 1]]).T
    sides = np.zeros((height // stride + 2) * across, dtype=np.int8)
    sides[corners] = 1
    asked = np.flatnonzero(sides)
    west, south, _, _ = zones.bounds
    step = stride * zones.side_degrees
    sides[asked] = border(south + asked // across * step, west + asked % across * step)
    seen = sides[corners]
    inside, outside = seen.max(0) > 0, seen.min(0) < 0
    for zone, found in ((Zone.FORWARDING, outside & ~inside), (Zone.DELIVERY, inside & widen)):
        zones.squares[rows[found], columns[found]] = zone


def draw_zones(
    clusters: Sequence[Discs], border: Border | None, lookups: int, *, widen: bool
) -> list[Zones]:
    """Zones for each cluster. The border is asked about roughly `lookups` points in all.

    It cuts the delivery area back, and with `widen` also takes it into unwarned cells' coverage.
    """
    most_squares = min(_MOST_SQUARES, max(_SQUARES_IN_ALL // max(len(clusters), 1), 1 << 12))
    drafts = [_draft(discs, most_squares) for discs in clusters]
    if border:
        areas = [np.count_nonzero(s.doubtful) * s.zones.resolution_m**2 for s in drafts]
        spacing_m = math.sqrt(sum(areas) / lookups)
        for draft, area in zip(drafts, areas, strict=True):
            if area and spacing_m <= _WIDEST_LOOKUP_M:
                stride = math.ceil(spacing_m / draft.zones.resolution_m)
                _follow_border(draft, border, stride, widen)
    return [draft.zones for draft in drafts]
