"""The parts of a scenario that do not depend on the seed, read from its files once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from noroshi.cells.inventory import CellInventory
from noroshi.errors import InputError
from noroshi.shaking.geodesy import Floats
from noroshi.simulation.inputs.atlas import TownAreas, make_atlas
from noroshi.simulation.inputs.draws import Keys, position_keys
from noroshi.simulation.inputs.land import find_land
from noroshi.simulation.inputs.map_files import read_roads
from noroshi.simulation.inputs.network import make_cells
from noroshi.simulation.inputs.operators import Operators
from noroshi.simulation.inputs.people import ListedPeople, ScatteredPeople, find_people
from noroshi.simulation.inputs.plane import Plane
from noroshi.simulation.inputs.scenario import Scenario
from noroshi.simulation.inputs.shelters import PlacedShelters, place_shelters
from noroshi.simulation.inputs.streets import Streets
from noroshi.simulation.inputs.ways import TownWater, Ways, lay_ways
from noroshi.simulation.limits import MAX_SIDE_M
from noroshi.wording.simulation import SimulationText
from noroshi.wording.text import CodedText

# Roads are kept this far outside the area, since the nearest shelter may lie there.
_ROAD_MARGIN_M = 1000


@dataclass(frozen=True, eq=False)
class Town:
    """A scenario's roads, shelters, water, municipalities, cells and people."""

    plane: Plane
    streets: Streets
    shelters: PlacedShelters
    ways: Ways
    water: TownWater | None
    atlas: TownAreas
    warned: frozenset[str]
    cells: CellInventory
    operators: Operators
    people: ListedPeople | ScatteredPeople
    notes: tuple[CodedText, ...]

    @cached_property
    def discs(self) -> Floats:
        """Each cell's x, y, radius and operator."""
        cells, xy = self.cells, self.plane.to_xy(self.cells.lat, self.cells.lon)
        return np.column_stack([xy, cells.radius_m, self.operators.of_cell])

    @cached_property
    def sites(self) -> Keys:
        """For each cell, a key that it shares with the others of its station."""
        return position_keys(self.cells.lat, self.cells.lon)


def _lay_streets(scenario: Scenario) -> tuple[Plane, Streets]:
    area, roads = scenario.area, scenario.roads
    plane = Plane.spanning(area.south, area.west, area.north, area.east) if area else None
    stretches = None
    if roads.file:
        stretches = read_roads(roads.file, plane.bounds(_ROAD_MARGIN_M) if plane else None)
        (west, south, _), (east, north, _) = stretches.min(axis=(0, 1)), stretches.max(axis=(0, 1))
        plane = plane or Plane.spanning(south, west, north, east)
    elif roads.grid_m:
        plane = Plane(*((plane.lat, plane.lon) if plane else roads.centre), *roads.grid_m)
    assert plane
    if (side_m := max(plane.width_m, plane.height_m)) > MAX_SIDE_M:
        raise InputError(
            SimulationText.TOWN_TOO_LARGE(km=side_m / 1000, limit_km=MAX_SIDE_M // 1000)
        )
    if stretches is None:
        return plane, Streets.grid(plane, roads.block_m)
    xy = plane.to_xy(stretches[..., 1].ravel(), stretches[..., 0].ravel())
    return plane, Streets.from_stretches(xy.reshape(-1, 2, 2), stretches[:, 0, 2])


def town_key(scenario: Scenario) -> object:
    """Equal for two scenarios that have the same town."""
    people = scenario.people
    crowd = [getattr(people, name) for name in (*people.sources, "mesh_share")]
    places = scenario.area, scenario.roads, scenario.shelters, scenario.boundaries, scenario.water
    return *places, *crowd, scenario.stations, scenario.warning.municipalities


def build_town(scenario: Scenario) -> Town:
    notes: list[CodedText] = []
    plane, streets = _lay_streets(scenario)
    land = None
    if not scenario.roads.file:
        notes.append(SimulationText.GENERATED_STREETS())
        # A grid of a given size is a made-up town, and listed people say where the land is.
        if not (scenario.roads.grid_m or scenario.people.points or scenario.people.file):
            land = find_land(scenario.boundaries, plane)
            streets = land.streets_on_it(streets) if land else streets
    elif scenario.stations.spacing_m or scenario.water.mapped:
        land = find_land(scenario.boundaries, plane, streets)
    shelters = place_shelters(scenario, plane, streets, notes)
    atlas, warned = make_atlas(scenario.boundaries, scenario.warning.municipalities, plane)
    cells, operators = make_cells(scenario, plane, atlas, land, notes)
    people = find_people(scenario.people, plane, streets, notes)
    listed = people.xy if isinstance(people, ListedPeople) else None
    ways, water = lay_ways(scenario, plane, streets, shelters, land, listed, notes)
    return Town(
        plane, streets, shelters, ways, water, atlas, warned, cells, operators, people, tuple(notes)
    )
