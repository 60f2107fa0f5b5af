"""One file of depths or of arrival times, whatever its form. Its content decides how it is read."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import orjson
import shapely
from numpy.typing import NDArray

from noroshi.errors import InputError
from noroshi.shaking.geodesy import Floats
from noroshi.simulation.inputs.planning_settings import WaterSection
from noroshi.simulation.inputs.water import grids, shapes
from noroshi.simulation.inputs.water.coordinates import MapCoordinates, find_coordinates
from noroshi.simulation.inputs.water.grids import ValueGrid
from noroshi.simulation.inputs.water.quantities import ARRIVAL, Quantity
from noroshi.simulation.inputs.water.shapes import UNKNOWN_DEPTH, MapFeature, ValueShapes
from noroshi.simulation.limits import MAX_WATER_BYTES
from noroshi.tables.packing import Packed
from noroshi.tables.spelling import plain
from noroshi.tables.text import decode_text, read_bytes
from noroshi.wording.simulation import SimulationText

# MLIT's archives hold the same polygons in several forms, of which the first found is read.
_FORMS = ((".shp",), (".geojson", ".json"), (".tif", ".tiff"), (".asc",))
_SHAPEFILE, _TIFFS = b"\0\0\x27\x0a", (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_IN_MINUTES = re.compile(r"(?i)_min$|\((分|min)\)|_分$")
_IN_CENTIMETRES = re.compile(r"(?i)_cm$|\(cm\)")
# Marks for "no data" that could pass for values: 9999 s, 9999 cm and 999 minutes, in our units.
_NINES_S = [9999, 9999.9, 9999.99, 999 * 60, 999.9 * 60, 999.99 * 60]
_NINES_M = [99, 99.9, 99.99]


@dataclass(frozen=True, eq=False)
class WaterLayer:
    """Metres or seconds by position; NaN where the file gives none."""

    content: ValueGrid | ValueShapes
    coordinates: MapCoordinates

    def at(self, lat: Floats, lon: Floats) -> Floats:
        return self.content.at(self.coordinates.from_degrees(lat, lon))


@dataclass(frozen=True)
class _MapFile:
    path: Path  # for messages
    data: bytes
    beside: Callable[[str], bytes | None]  # the file of the same name with this ending

    def text_beside(self, ending: str) -> str | None:
        data = self.beside(ending)
        return decode_text(data, self.path.with_suffix(ending)).strip() if data else None


def _in_folder(path: Path, ending: str) -> bytes | None:
    path = path.with_suffix("") if path.suffix == ".gz" else path
    found = (path.with_suffix(each) for each in (ending, ending.upper()))
    return next((read_bytes(each, MAX_WATER_BYTES) for each in found if each.is_file()), None)


def _in_archive(packed: Packed, member: str, ending: str) -> bytes | None:
    wanted = str(PurePosixPath(member).with_suffix(ending)).lower()
    names = (name for name in packed.members(ending) if name.lower() == wanted)
    return next((b"".join(packed.blocks(name)) for name in names), None)


def _open(path: Path) -> Iterator[_MapFile]:
    packed = Packed(read_bytes(path, MAX_WATER_BYTES), path, MAX_WATER_BYTES)
    if not packed.zipped:
        yield _MapFile(path, b"".join(packed.blocks()), partial(_in_folder, path))
        return
    members = next(filter(None, (packed.members(*endings) for endings in _FORMS)), None)
    if not members:
        raise InputError(SimulationText.UNKNOWN_WATER_FORMAT(), source=path)
    # Grids of depth and of time look alike, and only the user knows which is which.
    if len(members) > 1 and members[0].lower().endswith((*_FORMS[2], *_FORMS[3])):
        raise InputError(SimulationText.SEVERAL_GRIDS(), source=path)
    for member in members:
        data = b"".join(packed.blocks(member))
        yield _MapFile(path / member.lstrip("/"), data, partial(_in_archive, packed, member))


class LayerReader:
    """Reads the files of one quantity, as far as they concern the town."""

    def __init__(
        self, quantity: Quantity, settings: WaterSection, lat: Floats, lon: Floats
    ) -> None:
        self._quantity, self._settings = quantity, settings
        self._lat, self._lon = lat, lon  # the town's four corners
        timed = quantity is ARRIVAL
        self._field = settings.arrival_field if timed else settings.depth_field
        self._unit = settings.arrival_unit if timed else settings.depth_unit
        self._worst = np.fmin if timed else np.fmax
        self.elsewhere: list[tuple[Path, float, float]] = []  # files that miss the town, and where

    def read(self, path: Path) -> list[WaterLayer]:
        return [layer for file in _open(path) if (layer := self._layer(file))]

    def _unit_of(self, name: str) -> float:
        if self._quantity is ARRIVAL:
            unit = self._unit or ("min" if _IN_MINUTES.search(plain(name)) else "s")
        else:
            unit = self._unit or ("cm" if _IN_CENTIMETRES.search(plain(name)) else "m")
        return self._quantity.units[unit]

    def _locate(self, stated: str | None, corners: Floats, path: Path) -> MapCoordinates | None:
        coordinates = find_coordinates(stated, self._settings.crs, corners, path)
        town = shapely.box(*self._box(coordinates))
        if town.intersects(shapely.box(*corners.min(axis=0), *corners.max(axis=0))):
            return coordinates
        self.elsewhere.append((path, *coordinates.to_degrees(*corners.mean(axis=0))))
        return None

    def _box(self, coordinates: MapCoordinates) -> shapes.Box:
        xy = coordinates.from_degrees(self._lat, self._lon).clip(-1e12, 1e12)
        (west, south), (east, north) = xy.min(axis=0), xy.max(axis=0)
        return west, south, east, north

    def _known(self, values: NDArray[np.floating[Any]]) -> Floats:
        """Programs mark dry land with 0, a negative number, a very large one or a row of nines."""
        timed = self._quantity is ARRIVAL
        with np.errstate(invalid="ignore"):
            known = (values > 0 if timed else values >= 0) & (values <= self._quantity.most)
            largest = values.max(where=known, initial=0)
            if np.isclose(largest, _NINES_S if timed else _NINES_M, rtol=1e-6).any():
                known &= values < largest
        return np.where(known, values, np.nan)

    def _grid(self, grid: ValueGrid, path: Path) -> WaterLayer | None:
        coordinates = self._locate(grid.crs, grid.corners, path)
        with np.errstate(over="ignore"):
            values = self._known(grid.values * self._unit_of(path.stem))
        return WaterLayer(replace(grid, values=values), coordinates) if coordinates else None

    def _shapes(self, features: Iterator[MapFeature], path: Path) -> ValueShapes:
        found, values = shapes.read_shapes(
            features, self._quantity, self._field, self._unit_of, path
        )
        known = np.where(values == UNKNOWN_DEPTH, values, self._known(values))
        return ValueShapes(found, known, self._worst)

    def _shapefile(self, file: _MapFile) -> WaterLayer | None:
        corners = shapes.shapefile_corners(file.data, file.path)
        if not (coordinates := self._locate(file.text_beside(".prj"), corners, file.path)):
            return None
        if not (dbf := file.beside(".dbf")):
            raise InputError(SimulationText.NO_DBF(), source=file.path)
        features = shapes.shapefile_features(file.data, dbf, self._box(coordinates), file.path)
        return WaterLayer(self._shapes(features, file.path), coordinates)

    def _geojson(self, text: str, path: Path) -> WaterLayer | None:
        try:
            document = orjson.loads(text)
        except orjson.JSONDecodeError as error:
            cause, line = SimulationText.BAD_JSON(cause=error.msg), error.lineno
            raise InputError(cause, source=path, place=SimulationText.LINE(line=line)) from None
        content = self._shapes(shapes.geojson_features(document, path), path)
        if shapely.is_empty(content.shapes).all():
            raise InputError(SimulationText.NO_SHAPES(), source=path)
        corners = shapely.total_bounds(content.shapes).reshape(2, 2)
        stated = shapes.geojson_crs(document)
        if not stated and (abs(corners) <= (180, 90)).all():
            stated = "EPSG:4326"  # as RFC 7946 says, whatever the scenario's other files are in
        coordinates = self._locate(stated, corners, path)
        return WaterLayer(content, coordinates) if coordinates else None

    def _layer(self, file: _MapFile) -> WaterLayer | None:
        path = file.path
        if file.data.startswith(_SHAPEFILE):
            return self._shapefile(file)
        if file.data.startswith(_TIFFS):
            beside = file.text_beside(".prj"), file.text_beside(".tfw")
            return self._grid(grids.read_geotiff(file.data, *beside, path), path)
        text = decode_text(file.data, path).lstrip()
        if text.startswith("{"):
            return self._geojson(text, path)
        if grids.is_ascii_grid(text):
            return self._grid(grids.read_ascii_grid(text, file.text_beside(".prj"), path), path)
        raise InputError(SimulationText.UNKNOWN_WATER_FORMAT(), source=path)
