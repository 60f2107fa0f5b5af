"""The roads as a graph, and the shortest way from every point on them to safety."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import NDArray

from noroshi.errors import InputError
from noroshi.shaking.geodesy import Floats
from noroshi.simulation.inputs.plane import Plane
from noroshi.simulation.limits import MAX_ROAD_POINTS
from noroshi.wording.simulation import SimulationText

Indices = NDArray[np.int64]

# Longer stretches are divided, so that the nearest road is among those with the nearest middles.
_LONGEST_M = 50.0
# A separate piece of road shorter than this is a driveway or a flaw in the map, not an island.
_SHORTEST_PIECE_M = 300.0
_EDGES_TRIED = 6
# The end of an edge, since a whole one more would be the start of the next.
ALMOST_WHOLE = 1 - 1e-7


def _check_size(points: float) -> None:
    if points > MAX_ROAD_POINTS:
        raise InputError(SimulationText.TOO_MANY_GRID_POINTS(limit=MAX_ROAD_POINTS))


@dataclass(frozen=True, eq=False)
class Streets:
    """The road graph, in the town's metres.

    A *spot* on it is one number: an edge, plus the fraction of the way along that edge.
    """

    points: Floats  # rows of x and y
    edges: Indices  # rows of two points
    widths_m: Floats  # NaN where the map gives none

    @classmethod
    def from_stretches(cls, stretches: Floats, widths_m: Floats) -> "Streets":
        """Roads meet where they share a position."""
        flat = stretches.reshape(-1, 2)
        joined, ends = np.unique(flat[:, 0] + 1j * flat[:, 1], return_inverse=True)
        low, high = np.sort(ends.reshape(-1, 2), axis=1).T
        pairs, first = np.unique((low * len(joined) + high)[low != high], return_index=True)
        if not len(pairs):
            raise InputError(SimulationText.ROADS_HAVE_NO_LENGTH())
        edges = np.column_stack(np.divmod(pairs, len(joined)))
        whole = cls(
            np.column_stack([joined.real, joined.imag]), edges, widths_m[low != high][first]
        )
        return whole.without_fragments().divided()[0]

    @classmethod
    def grid(cls, plane: Plane, block_m: float) -> "Streets":
        across, up = (np.maximum(np.round(2 * plane.corner / block_m), 1) + 1).astype(int)
        _check_size(across * up)
        x, y = np.meshgrid(np.linspace(-1, 1, across), np.linspace(-1, 1, up))
        point = np.arange(across * up).reshape(up, across)
        starts = np.concatenate([point[:, :-1].ravel(), point[:-1].ravel()])
        ends = np.concatenate([point[:, 1:].ravel(), point[1:].ravel()])
        edges = np.column_stack([starts, ends])[np.argsort(starts, kind="stable")]
        points = np.column_stack([x.ravel(), y.ravel()]) * plane.corner
        return cls(points, edges, np.full(len(edges), np.nan)).divided()[0]

    @cached_property
    def lengths_m(self) -> Floats:
        x, y = self.points.T
        starts, ends = self.edges.T
        return np.asarray(np.hypot(x[ends] - x[starts], y[ends] - y[starts]))

    @cached_property
    def middles(self) -> Floats:
        return np.asarray((self.points[self.edges[:, 0]] + self.points[self.edges[:, 1]]) / 2)

    @cached_property
    def _middle_tree(self) -> "scipy.spatial.cKDTree":
        return scipy.spatial.cKDTree(self.middles, balanced_tree=False)

    @cached_property
    def _graph(self) -> "scipy.sparse.csr_array[np.float64]":
        starts, ends = self.edges.T.astype(np.int32)
        lengths_m = np.maximum(self.lengths_m, 1e-9)  # scipy may take 0 for no edge
        return scipy.sparse.csr_array((lengths_m, (starts, ends)), (len(self.points),) * 2)

    def only(self, kept: NDArray[np.bool_]) -> "Streets":
        return Streets(self.points, self.edges[kept], self.widths_m[kept])

    def pieces(self) -> Indices:
        """For each point, a number that it shares with all those joined to it."""
        _, piece = scipy.sparse.csgraph.connected_components(self._graph, directed=False)
        return np.asarray(piece, np.int64)

    def without_fragments(self) -> "Streets":
        piece = self.pieces()[self.edges[:, 0]]
        total_m = np.bincount(piece, self.lengths_m)
        return self.only(total_m[piece] >= min(_SHORTEST_PIECE_M, total_m.max()))

    def spots_every(self, most_m: float) -> Floats:
        """In order, the spots that divide each edge evenly, with its start but not its end."""
        parts = np.ceil(self.lengths_m / most_m - 1e-6).clip(1).astype(np.int64)
        _check_size(parts.sum())
        edge = np.repeat(np.arange(len(parts)), parts)
        step = np.arange(len(edge)) - (np.cumsum(parts) - parts)[edge]
        return np.asarray(edge + step / parts[edge])

    def divided(self) -> tuple["Streets", Floats]:
        return self.cut(self.spots_every(_LONGEST_M))

    def cut(self, spots: Floats) -> tuple["Streets", Floats]:
        """With a point at each of these spots; and the spot at which each new edge starts."""
        starts_at = np.union1d(np.arange(len(self.edges)), spots)
        edge = starts_at.astype(np.int64)
        inner = starts_at > edge
        starts = np.where(inner, len(self.points) + np.cumsum(inner) - 1, self.edges[edge, 0])
        ends = np.where(np.roll(inner, -1), np.roll(starts, -1), self.edges[edge, 1])
        points = np.concatenate([self.points, self.at(starts_at[inner])])
        return Streets(points, np.column_stack([starts, ends]), self.widths_m[edge]), starts_at

    def with_paths(self, starts: Indices, ends_xy: Floats) -> "Streets":
        """With a straight path from each of these points to a new one. The new ones come last."""
        paths = np.column_stack([starts, len(self.points) + np.arange(len(starts))])
        return Streets(
            np.concatenate([self.points, ends_xy]),
            np.concatenate([self.edges, paths]),
            np.append(self.widths_m, np.full(len(starts), np.inf)),
        )

    def between(self, values: Floats, spots: Floats) -> Floats:
        """A value that each point has, interpolated at these spots."""
        edge = spots.astype(np.int64)
        start, end = values[self.edges[edge, 0]], values[self.edges[edge, 1]]
        return np.asarray(start + (end - start) * (spots - edge))

    def at(self, spots: Floats) -> Floats:
        return np.column_stack([self.between(axis, spots) for axis in self.points.T])

    def nearest(self, xy: Floats) -> tuple[Floats, Floats]:
        """The spot nearest to each position, and the distance to it."""
        spots, gaps_m = np.zeros(len(xy)), np.full(len(xy), np.inf)
        tried = list(range(1, min(_EDGES_TRIED, len(self.edges)) + 1))
        for edge in np.asarray(self._middle_tree.query(xy, tried)[1]).T:
            start, end = self.points[self.edges[edge].T]
            along = ((xy - start) * (end - start)).sum(axis=1) / (self.lengths_m[edge] ** 2 + 1e-12)
            spot = edge + along.clip(0, ALMOST_WHOLE)
            gap_m = np.hypot(*(self.at(spot) - xy).T)
            spots, gaps_m = np.where(gap_m < gaps_m, spot, spots), np.minimum(gap_m, gaps_m)
        return spots, gaps_m

    def routes_to(self, goals: Indices) -> "Routes":
        via = np.full(len(self.points), -1, np.int64)
        if not len(goals):
            return Routes(np.full(len(via), np.inf), via)
        left_m, onward, _ = scipy.sparse.csgraph.dijkstra(
            self._graph, directed=False, indices=goals, return_predecessors=True, min_only=True
        )
        for here, there in (self.edges.T, self.edges.T[::-1]):
            taken = np.flatnonzero(onward[here] == there)
            via[here[taken]] = taken
        return Routes(left_m, via)


def spots_after_cut(spots: Floats, starts_at: Floats) -> Floats:
    """The same places, on the streets that `Streets.cut` gave."""
    edge = np.searchsorted(starts_at, spots, side="right") - 1
    lengths = np.diff(starts_at, append=starts_at[-1] // 1 + 1)
    return np.asarray(edge + ((spots - starts_at[edge]) / lengths[edge]).clip(0, ALMOST_WHOLE))


@dataclass(frozen=True, eq=False)
class Routes:
    """The shortest way from each road point to safety."""

    left_m: Floats  # infinite where there is no way
    via: Indices  # the edge to take; -1 at the goal, or where there is no way
