"""The parts of a scenario that do not depend on the seed, read from its files once."""

from dataclasses import dataclass

import numpy as np

from noroshi.cells.inventory import CellInventory
from noroshi.errors import InputError
from noroshi.shaking.geodesy import Floats
from noroshi.simulation.inputs.atlas import TownAreas, make_atlas
from noroshi.simulation.inputs.map_files import read_roads
from noroshi.simulation.inputs.network import make_cells
from noroshi.simulation.inputs.people import ListedPeople, ScatteredPeople, find_people
from noroshi.simulation.inputs.plane import Plane
from noroshi.simulation.inputs.scenario import Scenario
from noroshi.simulation.inputs.shelters import PlacedShelters, place_shelters
from noroshi.simulation.inputs.streets import Routes, Streets
from noroshi.simulation.limits import MAX_SIDE_M
from noroshi.wording.simulation import SimulationText
from noroshi.wording.text import CodedText

# Roads are kept this far outside the area, since the nearest shelter may lie there.
_ROAD_MARGIN_M = 1000


@dataclass(frozen=True, eq=False)
class Town:
    """A scenario's roads, shelters, municipalities, cells and people."""

    plane: Plane
    streets: Streets
    shelters: PlacedShelters
    routes: Routes
    atlas: TownAreas
    warned: frozenset[str]
    cells: CellInventory
    people: ListedPeople | ScatteredPeople
    notes: tuple[CodedText, ...]

    @property
    def discs(self) -> Floats:
        """Each cell's x, y and radius."""
        cells = self.cells
        return np.column_stack([self.plane.to_xy(cells.lat, cells.lon), cells.radius_m])


def _lay_streets(scenario: Scenario) -> tuple[Plane, Streets]:
    area, roads = scenario.area, scenario.roads
    plane = Plane.spanning(area.south, area.west, area.north, area.east) if area else None
    stretches = None
    if roads.file:
        stretches = read_roads(roads.file, plane.bounds(_ROAD_MARGIN_M) if plane else None)
        (west, south), (east, north) = stretches.min(axis=(0, 1)), stretches.max(axis=(0, 1))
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
    return plane, Streets.from_stretches(xy.reshape(-1, 2, 2))


def town_key(scenario: Scenario) -> object:
    """Equal for two scenarios that have the same town."""
    people = scenario.people
    crowd = [getattr(people, name) for name in (*people.sources, "mesh_share")]
    places = scenario.area, scenario.roads, scenario.shelters, scenario.boundaries
    return *places, *crowd, scenario.stations, scenario.warning.municipalities


def build_town(scenario: Scenario) -> Town:
    notes: list[CodedText] = []
    plane, streets = _lay_streets(scenario)
    if not scenario.roads.file:
        notes.append(SimulationText.GENERATED_STREETS())
    shelters = place_shelters(scenario.shelters, plane, streets, notes)
    atlas, warned = make_atlas(scenario.boundaries, scenario.warning.municipalities, plane)
    cells = make_cells(scenario, plane, atlas, notes)
    people = find_people(scenario.people, plane, streets, notes)
    routes = streets.routes_to(shelters.doors)
    return Town(plane, streets, shelters, routes, atlas, warned, cells, people, tuple(notes))
