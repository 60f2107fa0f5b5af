"""The roads as a graph, and the shortest way from every point on them to a shelter."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import cKDTree

from noroshi.errors import InputError
from noroshi.shaking.geodesy import Floats
from noroshi.simulation.inputs.plane import Plane
from noroshi.simulation.limits import MAX_ROAD_POINTS
from noroshi.wording.simulation import SimulationText

Indices = NDArray[np.int64]

# Longer stretches are divided, so that the nearest point or middle stands for the nearest road.
_LONGEST_M = 50.0
# A separate piece of road shorter than this is a driveway or a flaw in the map, not an island.
_SHORTEST_PIECE_M = 300.0


def _check_size(points: float) -> None:
    if points > MAX_ROAD_POINTS:
        raise InputError(SimulationText.TOO_MANY_GRID_POINTS(limit=MAX_ROAD_POINTS))


@dataclass(frozen=True, eq=False)
class Streets:
    """The road graph, in the town's metres."""

    points: Floats  # rows of x and y
    edges: Indices  # rows of two points

    @classmethod
    def from_stretches(cls, stretches: Floats) -> "Streets":
        """Roads meet where they share a position."""
        flat = stretches.reshape(-1, 2)
        joined, ends = np.unique(flat[:, 0] + 1j * flat[:, 1], return_inverse=True)
        low, high = np.sort(ends.reshape(-1, 2), axis=1).T
        pairs = np.sort((low * len(joined) + high)[low != high])
        if not len(pairs):
            raise InputError(SimulationText.ROADS_HAVE_NO_LENGTH())
        pairs = pairs[np.append(True, np.diff(pairs) > 0)]
        edges = np.column_stack(np.divmod(pairs, len(joined)))
        return (
            cls(np.column_stack([joined.real, joined.imag]), edges)._without_fragments()._divided()
        )

    @classmethod
    def grid(cls, plane: Plane, block_m: float) -> "Streets":
        across, up = (np.maximum(np.round(2 * plane.corner / block_m), 1) + 1).astype(int)
        _check_size(across * up)
        x, y = np.meshgrid(np.linspace(-1, 1, across), np.linspace(-1, 1, up))
        point = np.arange(across * up).reshape(up, across)
        starts = np.concatenate([point[:, :-1].ravel(), point[:-1].ravel()])
        ends = np.concatenate([point[:, 1:].ravel(), point[1:].ravel()])
        edges = np.column_stack([starts, ends])[np.argsort(starts, kind="stable")]
        return cls(np.column_stack([x.ravel(), y.ravel()]) * plane.corner, edges)._divided()

    @cached_property
    def lengths_m(self) -> Floats:
        return np.asarray(
            np.hypot(*(self.points[self.edges[:, 1]] - self.points[self.edges[:, 0]]).T)
        )

    @cached_property
    def middles(self) -> Floats:
        return np.asarray((self.points[self.edges[:, 0]] + self.points[self.edges[:, 1]]) / 2)

    @cached_property
    def _middle_tree(self) -> cKDTree:
        return cKDTree(self.middles, balanced_tree=False)

    def _graph(self) -> "csr_array[np.float64]":
        starts, ends = self.edges.T.astype(np.int32)
        return csr_array((self.lengths_m, (starts, ends)), (len(self.points),) * 2)

    def _without_fragments(self) -> "Streets":
        piece = connected_components(self._graph(), directed=False)[1][self.edges[:, 0]]
        total_m = np.bincount(piece, self.lengths_m)
        return Streets(
            self.points, self.edges[total_m[piece] >= min(_SHORTEST_PIECE_M, total_m.max())]
        )

    def _divided(self) -> "Streets":
        parts = np.ceil(self.lengths_m / _LONGEST_M - 1e-6).clip(1).astype(np.int64)
        _check_size(parts.sum())
        edge = np.repeat(np.arange(len(parts)), parts)
        step = np.arange(len(edge)) - (np.cumsum(parts) - parts)[edge] + 1
        inner = step < parts[edge]  # this part ends at a new point
        start, end = self.points[self.edges[edge[inner]].T]
        added = start + (end - start) * (step / parts[edge])[inner, None]
        ends = np.where(inner, len(self.points) + np.cumsum(inner) - 1, self.edges[edge, 1])
        starts = np.where(step == 1, self.edges[edge, 0], np.roll(ends, 1))
        return Streets(np.concatenate([self.points, added]), np.column_stack([starts, ends]))

    def along(self, edges: Indices, random: np.random.Generator) -> Floats:
        """A random position on each of these edges."""
        start, end = self.points[self.edges[edges].T]
        return np.asarray(start + (end - start) * random.random((len(edges), 1)))

    def nearest_ends(self, xy: Floats) -> tuple[Indices, Floats]:
        """Both ends of the edge nearest to each position, and the distance to each end."""
        ends = self.edges[self._middle_tree.query(xy)[1]]
        return ends, np.linalg.norm(self.points[ends] - xy[:, None], axis=2)

    def routes_to(self, shelters: Indices) -> "Routes":
        left_m, onward, _ = dijkstra(
            self._graph(),
            directed=False,
            indices=np.unique(shelters),
            return_predecessors=True,
            min_only=True,
        )
        return Routes(left_m, np.maximum(onward, -1).astype(np.int64))


@dataclass(frozen=True, eq=False)
class Routes:
    """The shortest way from each road point to a shelter."""

    left_m: Floats  # from each point to the nearest shelter; infinite where there is no way
    onward: Indices  # the next point; -1 at a shelter, or where there is no way
