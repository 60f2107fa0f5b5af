"""People walking their routes, and which of them a set of stations covers."""

import math

import numpy as np
from numpy.typing import NDArray

from noroshi.simulation.model.compiled import compiled

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]

_MOST_SQUARES_ACROSS = 1024


@compiled
def walk(
    x: Floats,
    y: Floats,
    heading_for: Indices,
    leaves_s: Floats,
    moved: Mask,
    road_x: Floats,
    road_y: Floats,
    onward: Indices,
    speed_ms: float,
    since_s: float,
    now_s: float,
) -> int:
    """Move everyone on to `now_s`, marking `moved`. Counts those who walked or have yet to."""
    unfinished = 0
    for person in range(len(x)):
        point = heading_for[person]
        unfinished += point >= 0 and leaves_s[person] < math.inf
        moved[person] = point >= 0 and leaves_s[person] < now_s
        left_m = speed_ms * (now_s - max(since_s, leaves_s[person])) if moved[person] else 0.0
        while left_m > 0 and point >= 0:
            dx, dy = road_x[point] - x[person], road_y[point] - y[person]
            gap_m = math.sqrt(dx * dx + dy * dy)
            if gap_m > left_m:
                x[person] += dx * left_m / gap_m
                y[person] += dy * left_m / gap_m
            else:
                x[person], y[person] = road_x[point], road_y[point]
                heading_for[person] = point = onward[point]
            left_m -= gap_m
    return unfinished


@compiled
def _covered(
    x: Floats,
    y: Floats,
    people: Indices,
    frame: tuple[float, float, float, int, int],
    starts: Indices,
    discs: Floats,
) -> Indices:
    west, south, side, columns, rows = frame
    found, count = np.empty(len(people), np.int64), 0
    for person in people:
        column, row = (x[person] - west) / side, (y[person] - south) / side
        if 0 <= column < columns and 0 <= row < rows:
            square = int(row) * columns + int(column)
            for disc in range(starts[square], starts[square + 1]):
                dx, dy = discs[disc, 0] - x[person], discs[disc, 1] - y[person]
                if dx * dx + dy * dy <= discs[disc, 2] ** 2:
                    found[count] = person
                    count += 1
                    break
    return found[:count]


class Coverage:
    """Discs, given as rows of x, y and radius, and listed under each square that they may touch."""

    def __init__(self, discs: Floats) -> None:
        self._frame = (0.0, 0.0, 1.0, 0, 0)
        self._starts, self._discs = np.zeros(1, np.int64), np.zeros((0, 3))
        self.empty = not len(discs)
        if self.empty:
            return
        discs = np.unique(discs, axis=0)
        low, high = discs[:, :2] - discs[:, 2:], discs[:, :2] + discs[:, 2:]
        corner = low.min(axis=0)
        typical_m = math.sqrt(np.mean(discs[:, 2] ** 2))
        side = max(typical_m, float((high - corner).max()) / _MOST_SQUARES_ACROSS, 1.0)
        first, last = (((edge - corner) / side).astype(np.int64) for edge in (low, high))
        columns, rows = (last.max(axis=0) + 1).tolist()
        spans = last - first + 1
        counts = spans.prod(axis=1)
        disc = np.repeat(np.arange(len(discs)), counts)
        up, along = np.divmod(
            np.arange(len(disc)) - (np.cumsum(counts) - counts)[disc], spans[disc, 0]
        )
        square = (first[disc, 1] + up) * columns + first[disc, 0] + along
        order = np.argsort(square)
        self._frame = (float(corner[0]), float(corner[1]), side, columns, rows)
        self._starts = np.searchsorted(square[order], np.arange(columns * rows + 1))
        self._discs = np.ascontiguousarray(discs[disc[order]])

    def among(self, x: Floats, y: Floats, people: Indices) -> Indices:
        return _covered(x, y, people, self._frame, self._starts, self._discs)
