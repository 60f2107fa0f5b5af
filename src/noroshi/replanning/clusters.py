"""Which stations neighbour which, and how failures fall into groups that share one envelope."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from noroshi.cells.inventory import CellInventory, Rows
from noroshi.relay.zones import METRES_PER_DEGREE
from noroshi.shaking.geodesy import EARTH_RADIUS_KM, Floats, unit_vectors

Mask = NDArray[np.bool_]

# Neighbours are sought among this many nearest stations: three rings of a hexagonal network.
_NEAREST = 36
_QUERY_BATCH = 20_000
# Past this many clusters, those close together share an envelope.
_MOST_CLUSTERS = 96
# A wider cluster is cut into tiles, whose zones overlap by the halo.
_TILE_DEGREES = 0.5
_HALO_DEGREES = 0.1


@dataclass(frozen=True, slots=True)
class Cluster:
    """Failed stations that share an envelope, and the working neighbours that send it."""

    failed: Rows  # stations
    carriers: Rows


def _grouped(labels: NDArray[np.int64], values: Rows) -> dict[int, Rows]:
    order = np.argsort(labels, kind="stable")
    keys, starts = np.unique(labels[order], return_index=True)
    return dict(zip(keys.tolist(), np.split(values[order], starts[1:]), strict=False))


def _tiles(lat: Floats, lon: Floats, side: float) -> NDArray[np.int64]:
    row, column = ((lat + 90) / side).astype(np.int64), ((lon + 180) / side).astype(np.int64)
    return row * (int(360 / side) + 1) + column


class StationGraph:
    """The inventory as coverage discs. Cells with one position and radius are one station."""

    def __init__(self, cells: CellInventory, range_m: float) -> None:
        discs = np.column_stack([cells.lat, cells.lon, cells.radius_m])
        order = np.lexsort(discs.T[::-1])
        first = np.ones(len(cells), dtype=np.bool_)
        first[1:] = (np.diff(discs[order], axis=0) != 0).any(axis=1)
        self.of_row = np.empty(len(cells), dtype=np.intp)
        self.of_row[order] = np.cumsum(first) - 1
        self.lat, self.lon, self.radius_m = discs[order[first]].T.astype(np.float64, order="C")
        self._rows = order
        self._starts = np.append(np.flatnonzero(first), len(cells))
        self._neighbours = self._find_neighbours(range_m)

    def __len__(self) -> int:
        return len(self.lat)

    def _find_neighbours(self, range_m: float) -> "csr_array[np.bool_]":
        """Pairs whose coverage overlaps or comes within relay range; each is its own neighbour."""
        points = unit_vectors(self.lat, self.lon).T * (EARTH_RADIUS_KM * 1000)
        tree = cKDTree(points)
        ranks = np.arange(1, min(_NEAREST + 1, len(self)) + 1)
        found, counts = [np.zeros(0, np.int32)], [np.zeros(1, np.intp)]
        for start in range(0, len(self), _QUERY_BATCH):
            batch = slice(start, start + _QUERY_BATCH)
            distance, near = map(np.asarray, tree.query(points[batch], k=ranks))
            touching = distance <= self.radius_m[batch, None] + self.radius_m[near] + range_m
            found.append(near[touching].astype(np.int32))
            counts.append(touching.sum(axis=1))
        others, starts = np.concatenate(found), np.cumsum(np.concatenate(counts), dtype=np.int32)
        one_way = csr_array((np.ones(len(others), np.bool_), others, starts), (len(self),) * 2)
        return csr_array(one_way + one_way.T)

    def having(self, rows: Rows | Mask) -> Mask:
        mask = np.zeros(len(self), dtype=np.bool_)
        mask[self.of_row[rows]] = True
        return mask

    def rows_at(self, stations: Rows) -> Rows:
        counts = self._starts[stations + 1] - self._starts[stations]
        shift = np.repeat(self._starts[stations] - np.cumsum(counts) + counts, counts)
        return np.sort(self._rows[shift + np.arange(len(shift))])

    def touching(self, bounds: tuple[float, float, float, float]) -> Rows:
        """The stations whose coverage may reach into this box: west, south, east and north."""
        west, south, east, north = bounds
        tall = self.radius_m / METRES_PER_DEGREE
        near = np.flatnonzero((self.lat + tall >= south) & (self.lat - tall <= north))
        lon, wide = self.lon[near], tall[near] / np.cos(np.radians(self.lat[near])).clip(0.01)
        return np.asarray(near[(lon + wide >= west) & (lon - wide <= east)])

    def beside(self, stations: Rows, marked: Mask) -> Mask:
        """Whether each of these stations is marked or has a marked neighbour."""
        return np.asarray(self._neighbours[stations] @ marked, dtype=np.bool_)

    def clusters(self, failed: Mask, working: Mask, warned: Mask) -> list[Cluster]:
        """The failures in or beside the warned stations. No carrier is in two clusters.

        Failures that touch are one cluster, and so are failures that share a working neighbour,
        because that cell can carry only one envelope.
        """
        all_failed = np.flatnonzero(failed)
        degree = np.diff(self._neighbours.indptr) * failed
        ends, far_ends = (
            np.repeat(all_failed, degree[all_failed]),
            self._neighbours[all_failed].indices,
        )
        starts = np.cumsum(np.append(0, degree), dtype=np.int32)
        graph = csr_array((np.ones(len(ends)), far_ends, starts), self._neighbours.shape)
        count, component = connected_components(graph, directed=False)
        concerned = np.zeros(count, dtype=np.bool_)
        concerned[component[ends[warned[far_ends]]]] = True
        members = np.flatnonzero(concerned[component])
        if not len(members):
            return []
        group = np.full(len(self), -1, dtype=np.int64)
        group[members] = self._groups(members, component[members])
        # Across a cut, a carrier's zones still take in every failure that it neighbours.
        cut = group[ends] != group[far_ends]
        across = _grouped(group[far_ends[cut]], ends[cut])
        clusters = []
        for label, stations in _grouped(group[members], members).items():
            down = stations[failed[stations]]
            if label in across:
                down = np.unique(np.concatenate([down, across[label]]))
                down = np.union1d(down, self._halo(stations, all_failed, component))
            if len(carriers := stations[working[stations]]):
                clusters.append(Cluster(down, carriers))
        return clusters

    def _groups(self, members: Rows, component: NDArray[np.int32]) -> NDArray[np.int64]:
        """A label for each member: its component, unless that is too wide or one of too many."""
        _, first, component_of = np.unique(component, return_index=True, return_inverse=True)
        lat, lon = self.lat[members], self.lon[members]
        anchor = first[component_of]
        far = np.maximum(abs(lat - lat[anchor]), abs(lon - lon[anchor])) > _TILE_DEGREES
        wide = np.isin(component_of, component_of[far])
        pool: NDArray[np.int64] = np.arange(len(first))
        side = _TILE_DEGREES / 16
        while len(np.unique(pool)) > _MOST_CLUSTERS and side <= _TILE_DEGREES:
            pool = _tiles(lat[first], lon[first], side)
            side *= 2
        pooled_by_tile = side > _TILE_DEGREES
        tile = _tiles(lat, lon, _TILE_DEGREES)
        return np.where(wide, 2 * tile, 2 * pool[component_of] + (not pooled_by_tile))

    def _halo(self, stations: Rows, all_failed: Rows, component: NDArray[np.int32]) -> Rows:
        lat, lon = self.lat[stations], self.lon[stations]
        # Stations are in order of latitude.
        band = np.searchsorted(self.lat, [lat.min() - _HALO_DEGREES, lat.max() + _HALO_DEGREES])
        near = all_failed[slice(*np.searchsorted(all_failed, band))]
        east = self.lon[near]
        near = near[(east >= lon.min() - _HALO_DEGREES) & (east <= lon.max() + _HALO_DEGREES)]
        return np.asarray(near[np.isin(component[near], component[stations])])
