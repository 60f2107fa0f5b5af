"""A town's cells, as the centre's own inventory, and which of them fail."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from noroshi.broadcast.generated import TEST_PLMN
from noroshi.cells.cache import COLUMNS
from noroshi.cells.inventory import NO_EMERGENCY_AREA, CellInventory
from noroshi.cells.table import load_cells
from noroshi.errors import InputError
from noroshi.places.gazetteer import Places
from noroshi.shaking.geodesy import Floats
from noroshi.simulation.inputs.atlas import TownAreas
from noroshi.simulation.inputs.plane import Plane
from noroshi.simulation.inputs.scenario import Failures, Scenario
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


def _inventory(lat: Floats, lon: Floats, radius_m: float, atlas: TownAreas) -> CellInventory:
    """One cell a station, serving the municipality in which it stands."""
    count = len(lat)
    return CellInventory(
        identity=(TEST_PLMN << 28 | np.arange(1, count + 1) << 8).astype(np.uint64),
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
        names={row: str(row + 1) for row in range(count)},
        generated=True,
    )


def make_cells(
    scenario: Scenario, plane: Plane, atlas: TownAreas, notes: list[CodedText]
) -> CellInventory:
    settings = scenario.stations
    if settings.spacing_m:
        xy = _lattice(plane, settings.spacing_m, settings.radius_m)
        return _inventory(*plane.to_degrees(xy[:, 0], xy[:, 1]), settings.radius_m, atlas)
    if settings.file:
        loaded = load_cells(settings.file, Places.built_in(), boundaries=scenario.boundaries.file)
        cells = loaded.inventory
        notes += [
            CommonText.LOCATED(where=[settings.file.name], cause=note) for note in loaded.notes
        ]
    else:
        lat, lon = np.array(settings.points).T
        cells = _inventory(lat, lon, settings.radius_m, atlas)
    reach_m = cells.radius_m.astype(np.float64) + _MARGIN_M
    rows = np.flatnonzero(plane.holds(plane.to_xy(cells.lat, cells.lon), reach_m))
    if not len(rows):
        raise InputError(SimulationText.NO_COVERAGE(), source=settings.file or "stations")
    names = {new: name for new, old in enumerate(rows.tolist()) if (name := cells.names.get(old))}
    cells = replace(cells, names=names, **{name: getattr(cells, name)[rows] for name in COLUMNS})
    if scenario.boundaries.straight or not scenario.warning.municipalities:
        # The table's own municipalities mean nothing under a made-up border, or with none.
        which = atlas.locate(cells.lat.astype(np.float64), cells.lon.astype(np.float64)).which
        cells = replace(cells, footprint=which.astype(np.int32), footprints=tuple(atlas.codes))
    return cells


def _named_rows(cells: CellInventory, wanted: tuple[str, ...]) -> list[int]:
    rows: dict[str, list[int]] = {}
    for row in range(len(cells)):
        label = cells.label(row)
        for name in (label, label.split("-", 2)[2], cells.names.get(row, "")):
            rows.setdefault(name, []).append(row)
    if unknown := [name for name in wanted if not name or name not in rows]:
        raise InputError(SimulationText.NO_SUCH_CELL(cell=unknown[0]), place="failures.cells")
    return [row for name in wanted for row in rows[name]]


def fail_cells(
    settings: Failures, cells: CellInventory, plane: Plane, random: np.random.Generator
) -> NDArray[np.bool_]:
    """Cells at one position fail together, unless they are named."""
    xy, site_of = np.unique(plane.to_xy(cells.lat, cells.lon), axis=0, return_inverse=True)
    down = np.zeros(len(xy), np.bool_)
    if settings.layout is not None:
        down[:] = True
        for point in settings.layouts[settings.layout]:
            down[np.hypot(*(xy - plane.to_xy(*point)).T).argmin()] = False
    down[random.permutation(len(xy))[: round(settings.share * len(xy))]] = True
    for circle in settings.circles:
        centre = plane.to_xy(*circle.centre) if circle.centre else 0
        down |= np.hypot(*(xy - centre).T) <= circle.radius_m
    failed = down[site_of]
    if settings.cells:
        failed[_named_rows(cells, settings.cells)] = True
    return failed
