"""A town's cells, as the centre's own inventory, and which of them fail."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from noroshi.broadcast.generated import TEST_PLMN
from noroshi.cells.cache import COLUMNS
from noroshi.cells.inventory import NO_EMERGENCY_AREA, CellInventory, Rows
from noroshi.cells.table import load_cells
from noroshi.errors import InputError
from noroshi.places.gazetteer import Places
from noroshi.shaking.geodesy import Floats
from noroshi.simulation.inputs.atlas import TownAreas
from noroshi.simulation.inputs.draws import Stream, draw, position_keys
from noroshi.simulation.inputs.land import Land
from noroshi.simulation.inputs.operators import Operators, find_operators
from noroshi.simulation.inputs.plane import Plane
from noroshi.simulation.inputs.scenario import Scenario
from noroshi.simulation.limits import MAX_STATIONS
from noroshi.wording.simulation import SimulationText
from noroshi.wording.text import CodedText, CommonText

# Cells this far outside the town are kept, since people walk out to shelters.
_MARGIN_M = 1000


def _lattice(plane: Plane, spacing_m: float, radius_m: float) -> Floats:
    """Hexagons with one at the middle of the town, and all whose coverage reaches into it."""
    rise_m = spacing_m * math.sqrt(3) / 2
    across, up = ((plane.corner + radius_m) / (spacing_m, rise_m) + 1).astype(int)
    if 4 * across * up > MAX_STATIONS:
        raise InputError(SimulationText.TOO_MANY_STATIONS(limit=MAX_STATIONS))
    column, row = (
        axis.ravel() for axis in np.meshgrid(*(np.arange(-n, n + 1) for n in (across, up)))
    )
    xy = np.column_stack([(column + row % 2 / 2) * spacing_m, row * rise_m])
    return np.asarray(xy[np.hypot(*(abs(xy) - plane.corner).clip(0).T) < radius_m])


def _inventory(
    lat: Floats, lon: Floats, numbers: Rows, radius_m: float, atlas: TownAreas
) -> CellInventory:
    """One cell a station, serving the municipality in which it stands."""
    count = len(lat)
    return CellInventory(
        identity=(TEST_PLMN << 28 | numbers << 8).astype(np.uint64),
        umts=np.zeros(count, np.bool_),
        tai=np.full(count, TEST_PLMN << 16 | 1, np.uint64),
        eai=np.full(count, NO_EMERGENCY_AREA, np.int32),
        lat=lat.astype(np.float32),
        lon=lon.astype(np.float32),
        radius_m=np.full(count, radius_m, np.float32),
        pool=np.zeros(count, np.int32),
        footprint=atlas.locate(lat, lon).which.astype(np.int32),
        pools=("",),
        footprints=tuple(atlas.codes),
        names=dict(enumerate(map(str, numbers.tolist()))),
        generated=True,
    )


def some_cells(cells: CellInventory, rows: Rows) -> CellInventory:
    names = {new: name for new, old in enumerate(rows.tolist()) if (name := cells.names.get(old))}
    return replace(cells, names=names, **{name: getattr(cells, name)[rows] for name in COLUMNS})


def make_cells(
    scenario: Scenario, plane: Plane, atlas: TownAreas, land: Land | None, notes: list[CodedText]
) -> tuple[CellInventory, Operators]:
    settings = scenario.stations
    if settings.spacing_m:
        xy = _lattice(plane, settings.spacing_m, settings.radius_m)
        ashore = land.ashore(xy) if land else xy
        moved_m = np.hypot(*(ashore - xy).T)
        kept = np.flatnonzero(moved_m <= settings.radius_m)
        if moved_m.any():
            moved, dropped = np.count_nonzero(moved_m[kept]), len(xy) - len(kept)
            notes.append(SimulationText.STATIONS_AT_SEA(moved=moved, dropped=dropped))
        cells = _inventory(*plane.to_degrees(*ashore[kept].T), kept + 1, settings.radius_m, atlas)
    elif settings.file:
        loaded = load_cells(settings.file, Places.built_in(), boundaries=scenario.boundaries.file)
        cells = loaded.inventory
        notes += [
            CommonText.LOCATED(where=[settings.file.name], cause=note) for note in loaded.notes
        ]
    else:
        lat, lon = np.array(settings.points).T
        cells = _inventory(lat, lon, np.arange(1, len(lat) + 1), settings.radius_m, atlas)
    reach_m = cells.radius_m.astype(np.float64) + _MARGIN_M
    rows = np.flatnonzero(plane.holds(plane.to_xy(cells.lat, cells.lon), reach_m))
    if not len(rows):
        raise InputError(SimulationText.NO_COVERAGE(), source=settings.file or "stations")
    # From the whole table: a network with no cell in this town still has customers in it.
    operators = find_operators(cells.plmn, rows, settings, notes)
    cells = some_cells(cells, rows)
    if scenario.boundaries.straight or not scenario.warning.municipalities:
        # The table's own municipalities mean nothing under a made-up border, or with none.
        which = atlas.locate(cells.lat.astype(np.float64), cells.lon.astype(np.float64)).which
        cells = replace(cells, footprint=which.astype(np.int32), footprints=tuple(atlas.codes))
    return cells, operators


def _named_rows(cells: CellInventory, wanted: tuple[str, ...], setting: str) -> list[int]:
    if not wanted:
        return []
    rows: dict[str, list[int]] = {}
    for row in range(len(cells)):
        label = cells.label(row)
        for name in (label, label.split("-", 2)[2], cells.names.get(row, "")):
            rows.setdefault(name, []).append(row)
    if unknown := [name for name in wanted if not name or name not in rows]:
        raise InputError(SimulationText.NO_SUCH_CELL(cell=unknown[0]), place=setting)
    return [row for name in wanted for row in rows[name]]


def fail_cells(
    scenario: Scenario, cells: CellInventory, plane: Plane, seed: int
) -> NDArray[np.bool_]:
    """Cells at one position fail together, unless they are named, and are hardened together."""
    settings, xy = scenario.failures, plane.to_xy(cells.lat, cells.lon)
    sites = position_keys(cells.lat, cells.lon)
    failed = draw(seed, Stream.FAILURE, sites) < settings.share
    if settings.layout is not None:
        points = settings.layouts[settings.layout]
        nearest = [np.hypot(*(xy - plane.to_xy(*point)).T).argmin() for point in points]
        failed |= ~np.isin(sites, sites[nearest])
    for circle in settings.circles:
        centre = plane.to_xy(*circle.centre) if circle.centre else 0
        failed |= np.hypot(*(xy - centre).T) <= circle.radius_m
    failed[_named_rows(cells, settings.cells, "failures.cells")] = True
    hardened = scenario.equipment.hardened_stations
    return failed & ~np.isin(
        sites, sites[_named_rows(cells, hardened, "equipment.hardened_stations")]
    )
