"""The roads as people flee along them: with paths to the shelters, and cut at the water's edge."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from noroshi.errors import InputError
from noroshi.shaking.geodesy import Floats
from noroshi.simulation.inputs.land import Land
from noroshi.simulation.inputs.plane import Plane
from noroshi.simulation.inputs.scenario import Scenario
from noroshi.simulation.inputs.shelters import PlacedShelters
from noroshi.simulation.inputs.streets import (
    ALMOST_WHOLE,
    Indices,
    Routes,
    Streets,
    spots_after_cut,
)
from noroshi.simulation.inputs.water.inundation import Inundation, WaterSample, read_inundation
from noroshi.wording.simulation import SimulationText
from noroshi.wording.text import CodedText

NO_GOAL, DRY_GROUND = -1, -2  # a point's goal, where it is not a shelter's index

_SAMPLE_EVERY_M = 10.0
_HALVINGS = 8  # which find the water's edge to 4 cm
_LONGEST_PIER_M = 1000.0
_PICTURE_PIXELS, _FINEST_PIXEL_M = 500, 8.0


class WaterPicture(NamedTuple):
    """The water on a regular grid, for the report's map. Rows count from the south."""

    low: Floats
    high: Floats
    shape: tuple[int, int]
    sample: WaterSample


@dataclass(frozen=True, eq=False)
class TownWater:
    """The water wherever a run may ask, so that workers need none of its files."""

    at_points: WaterSample  # at the water's edge, as just inside it
    wet_edges: NDArray[np.bool_]
    at_listed: WaterSample | None  # where each listed person starts
    picture: WaterPicture


@dataclass(frozen=True, eq=False)
class Ways:
    """The graph that people walk, and where on it they are safe."""

    graph: Streets
    cuts: tuple[Floats, ...]  # that made it from the town's streets
    goal: Indices  # for each point: a shelter, DRY_GROUND or NO_GOAL
    height_m: Floats  # to be climbed at each shelter
    routes: Routes

    def spots(self, on_streets: Floats) -> Floats:
        for starts_at in self.cuts:
            on_streets = spots_after_cut(on_streets, starts_at)
        return on_streets


def _waters_edge(graph: Streets, water: Inundation) -> Floats:
    """The spots at which a road goes into the water, each just on the wet side."""
    spots: Floats = np.union1d(
        graph.spots_every(_SAMPLE_EVERY_M), np.arange(len(graph.edges)) + ALMOST_WHOLE
    )
    wet = water.at(graph.at(spots)).wet
    change = np.flatnonzero((wet[1:] != wet[:-1]) & (spots[1:] // 1 == spots[:-1] // 1))
    inside, outside = spots[change + ~wet[change]], spots[change + wet[change]]
    for _ in range(_HALVINGS):
        middle = np.asarray((inside + outside) / 2, np.float64)
        wet = water.at(graph.at(middle)).wet
        inside, outside = np.where(wet, middle, inside), np.where(wet, outside, middle)
    # Never at an end, where the point would be shared with other roads.
    return np.asarray(inside // 1 + (inside % 1).clip(1e-4, 1 - 1e-4))


def _refuges(
    graph: Streets, wet_edges: NDArray[np.bool_], bridge_m: float, land: Land | None
) -> Indices:
    """The points on dry ground, less bridges and piers: maps leave rivers and the sea blank."""
    dry = graph.only(~wet_edges)
    piece = dry.pieces()
    length_m = np.bincount(piece[dry.edges[:, 0]], dry.lengths_m, len(piece))
    wet_ends = np.bincount(piece[graph.edges[wet_edges].ravel()], minlength=len(piece))
    refuge = (length_m > 0) & ((length_m >= bridge_m) | (wet_ends < 2))
    if land:
        ashore = np.bincount(piece, land.holds(graph.points), len(piece)) > 0
        refuge &= ashore | (length_m >= _LONGEST_PIER_M)
    return np.flatnonzero(refuge[piece])


def _picture(graph: Streets, water: Inundation) -> WaterPicture:
    low, high = graph.points.min(axis=0) - 200, graph.points.max(axis=0) + 200
    pixel_m = max((high - low).max() / _PICTURE_PIXELS, _FINEST_PIXEL_M)
    size = np.ceil((high - low) / pixel_m).astype(int)
    x, y = np.meshgrid(*((np.arange(count) + 0.5) / count for count in size))
    middles = low + np.column_stack([x.ravel(), y.ravel()]) * (high - low)
    return WaterPicture(low, high, x.shape, water.at(middles))


def lay_ways(
    scenario: Scenario,
    plane: Plane,
    streets: Streets,
    shelters: PlacedShelters,
    land: Land | None,
    listed_xy: Floats | None,
    notes: list[CodedText],
) -> tuple[Ways, TownWater | None]:
    graph, starts_at = streets.cut(shelters.spots)
    graph = graph.with_paths(
        graph.edges[np.searchsorted(starts_at, shelters.spots), 0], shelters.xy
    )
    doors = np.arange(len(graph.points) - len(shelters.xy), len(graph.points))
    cuts, dry_ground, depth_m, town_water = [starts_at], doors[:0], np.zeros(len(doors)), None
    if listed_xy is not None:  # they may be nearest to a long path
        graph, starts_at = graph.divided()
        cuts.append(starts_at)
    if scenario.water.mapped:
        water = read_inundation(scenario.water, plane, graph.points, notes)
        graph, starts_at = graph.cut(_waters_edge(graph, water))
        cuts.append(starts_at)
        wet_edges, at_points = water.at(graph.middles).wet, water.at(graph.points)
        if not wet_edges.any():
            notes.append(SimulationText.NO_ROAD_FLOODS())
        elif water.is_cut_off_on(graph.points[~at_points.wet]):
            notes.append(SimulationText.GRID_ENDS_IN_WATER())
        dry_ground = _refuges(graph, wet_edges, scenario.water.bridge_m, land)
        depth_m = np.nan_to_num(at_points.depth_m[doors])
        at_listed = None if listed_xy is None else water.at(listed_xy)
        town_water = TownWater(at_points, wet_edges, at_listed, _picture(graph, water))
    height_m = np.where(np.isnan(shelters.height_m), depth_m, shelters.height_m)
    # A height of 0 says only that there are no stairs to count.
    if (too_low := (height_m > 0) & (height_m < depth_m - 1e-3)).any():
        name = shelters.names[int(too_low.argmax())]
        notes.append(SimulationText.SHELTERS_UNDER_WATER(count=int(too_low.sum()), name=name))
    goal = np.full(len(graph.points), NO_GOAL, np.int64)
    goal[doors] = np.where((shelters.capacity > 0) & ~too_low, np.arange(len(doors)), NO_GOAL)
    goal[dry_ground] = DRY_GROUND
    if town_water and (goal == NO_GOAL).all():
        raise InputError(SimulationText.NO_DRY_ROAD())
    routes = graph.routes_to(np.flatnonzero(goal != NO_GOAL))
    return Ways(graph, tuple(cuts), goal, height_m, routes), town_water
