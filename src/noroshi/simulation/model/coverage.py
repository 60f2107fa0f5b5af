"""Which people a set of stations covers."""

import math

import numpy as np
from numpy.typing import NDArray

from noroshi.simulation.model.compiled import compiled

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]

ANY_OPERATOR = -1  # of a disc that serves all, or of a fixed relay that hears all
_MOST_SQUARES_ACROSS = 1024


@compiled
def _covered(
    x: Floats,
    y: Floats,
    operator: Indices,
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
            square, own = int(row) * columns + int(column), operator[person]
            for disc in range(starts[square], starts[square + 1]):
                dx, dy = discs[disc, 0] - x[person], discs[disc, 1] - y[person]
                served = min(own, discs[disc, 3]) == ANY_OPERATOR or own == discs[disc, 3]
                if served and dx * dx + dy * dy <= discs[disc, 2] ** 2:
                    found[count] = person
                    count += 1
                    break
    return found[:count]


class Coverage:
    """Discs, as rows of x, y, radius and operator, listed under each square they may touch."""

    def __init__(self, discs: Floats) -> None:
        self._frame = (0.0, 0.0, 1.0, 0, 0)
        self._starts, self._discs = np.zeros(1, np.int64), np.zeros((0, 4))
        self.empty = not len(discs)
        if self.empty:
            return
        discs = np.unique(discs, axis=0)
        low, high = discs[:, :2] - discs[:, 2:3], discs[:, :2] + discs[:, 2:3]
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

    def among(self, x: Floats, y: Floats, operator: Indices, people: Indices) -> Indices:
        return _covered(x, y, operator, people, self._frame, self._starts, self._discs)
