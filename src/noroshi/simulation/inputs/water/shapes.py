"""Polygons, or the points of a mesh, with a value each: Shapefile and GeoJSON."""

import io
import math
import struct
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np
import scipy
import shapefile  # type: ignore[import-untyped, unused-ignore]
import shapely
from numpy.typing import NDArray

from noroshi.errors import InputError
from noroshi.places.polygon_files import records_are_whole
from noroshi.shaking.geodesy import Floats
from noroshi.simulation.inputs.water.quantities import A40_DEPTH, Quantity
from noroshi.tables.text import find_encoding
from noroshi.wording.simulation import SimulationText
from noroshi.wording.text import quoted

Box = tuple[float, float, float, float]
# A geometry as GeoJSON has it, its attributes, and its number in the file.
MapFeature = tuple[Mapping[str, Any], Mapping[str, Any], int]

_MALFORMED = (
    *(AttributeError, LookupError, RecursionError, TypeError, ValueError),
    *(struct.error, shapefile.ShapefileException, shapely.errors.ShapelyError),
)
UNKNOWN_DEPTH = math.inf


@dataclass(frozen=True, eq=False)
class ValueShapes:
    """Where polygons overlap, `worst` chooses. A mesh's point stands for the square around it."""

    shapes: NDArray[np.object_]
    values: Floats
    worst: np.ufunc

    @cached_property
    def _is_point(self) -> NDArray[np.bool_]:
        return np.asarray(shapely.get_dimensions(self.shapes) == 0)

    @cached_property
    def _mesh(self) -> "tuple[scipy.spatial.cKDTree, Floats]":
        """The points in units of the mesh's sides, which differ where they are in degrees."""
        xy = shapely.get_coordinates(shapely.centroid(self.shapes[self._is_point]))
        _, nearest = scipy.spatial.cKDTree(xy).query(xy, min(3, len(xy)))
        gaps = abs(xy[np.asarray(nearest)[:, 1:]] - xy[:, None])
        gaps = gaps.reshape(-1, 2)
        along = [gaps[gaps[:, axis] > gaps[:, 1 - axis], axis] for axis in (0, 1)]
        sides = np.array([np.median(each if len(each) else gaps.max(axis=1)) for each in along])
        return scipy.spatial.cKDTree(xy / sides), sides

    def at(self, xy: Floats) -> Floats:
        found = np.full(len(xy), np.nan)
        if not len(xy):
            return found
        # The shapes are what is prepared, as one may have a million vertices.
        shape, place = shapely.STRtree(np.asarray(shapely.points(xy))).query(
            self.shapes, "intersects"
        )
        self.worst.at(found, place, self.values[shape])
        if self._is_point.sum() > 1:
            tree, sides = self._mesh
            gap, nearest = map(np.asarray, tree.query(xy / sides, p=math.inf))
            in_square = np.where(gap <= 0.51, self.values[self._is_point][nearest], np.nan)
            found = self.worst(found, in_square)
        return found


def geojson_crs(document: Any) -> str | None:
    try:
        return str(document["crs"]["properties"]["name"])
    except (LookupError, TypeError):
        return None


def geojson_features(document: Any, path: Path) -> Iterator[MapFeature]:
    number = 1
    try:
        for item in document.get("features", [document]):
            geometry = item["geometry"] if item["type"] == "Feature" else item
            if geometry:
                yield geometry, dict(item.get("properties") or {}), number
            number += 1
    except _MALFORMED:
        place = SimulationText.FEATURE(number=number)
        raise InputError(SimulationText.NOT_A_FEATURE(), source=path, place=place) from None


def shapefile_corners(shp: bytes, path: Path) -> Floats:
    if len(shp) < 100 or struct.unpack_from(">i", shp, 24)[0] * 2 > len(shp):
        raise InputError(SimulationText.SHAPEFILE_CUT_SHORT(), source=path)
    return np.array(struct.unpack_from("<4d", shp, 36)).reshape(2, 2)


def _dbf_encoding(dbf: bytes, path: Path) -> str:
    """From its names and text. MLIT's files have no .cpg, and those of others are often wrong."""
    start = struct.unpack_from("<H", dbf, 8)[0]
    names = b" ".join(dbf[at : at + 11].partition(b"\0")[0] for at in range(32, start - 1, 32))
    text = names + b" " + dbf[start : start + (1 << 20)].replace(b"\0", b" ").rpartition(b" ")[0]
    try:
        return find_encoding(lambda: [text], path)
    except InputError:  # a name or value was cut in the middle of a character
        return "utf-8" if "未満".encode() in text or "以上".encode() in text else "cp932"


def shapefile_features(shp: bytes, dbf: bytes, box: Box, path: Path) -> Iterator[MapFeature]:
    """Those that touch the box. A prefecture's file has a million that do not."""
    if not records_are_whole(shp, dbf):
        cause = SimulationText.BAD_SHAPEFILE(cause=SimulationText.RECORDS_DISAGREE())
        raise InputError(cause, source=path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            reader = shapefile.Reader(
                shp=io.BytesIO(shp),
                dbf=io.BytesIO(dbf),
                encoding=_dbf_encoding(dbf, path),
                encodingErrors="replace",
            )
            for shape in reader.iterShapes(bbox=box):
                if shape and shape.points and (record := reader.record(shape.oid)) is not None:
                    yield shape.__geo_interface__, record.as_dict(), shape.oid + 1
    except _MALFORMED as error:
        raise InputError(SimulationText.BAD_SHAPEFILE(cause=error), source=path) from None


def read_shapes(
    features: Iterator[MapFeature],
    quantity: Quantity,
    field: str | None,
    unit_of: Callable[[str], float],
    path: Path,
) -> tuple[NDArray[np.object_], Floats]:
    """Each shape and its value. A map of the extent alone gives UNKNOWN_DEPTH."""
    shapes, values = [], []
    read = cache(quantity.read)
    field_among = cache(lambda names: quantity.field_among(names, field, path))
    for geometry, attributes, number in features:
        name = field_among(tuple(attributes))
        try:
            shapes.append(shapely.geometry.shape(dict(geometry)))
        except _MALFORMED:
            place = SimulationText.FEATURE(number=number)
            raise InputError(SimulationText.NOT_A_FEATURE(), source=path, place=place) from None
        try:
            value = read(attributes[name], unit_of(name)) if name else UNKNOWN_DEPTH
        except (TypeError, ValueError) as error:
            place = SimulationText.FEATURE(number=number)
            raise InputError(quoted(error), source=path, place=place) from None
        # A mesh leaves its dry cells blank, but every polygon of A40 floods.
        banded = name is not None and name.upper() == A40_DEPTH
        values.append(UNKNOWN_DEPTH if banded and math.isnan(value) else value)
    if shapes and (shapely.get_dimensions(shapes) == 1).all():
        raise InputError(SimulationText.ONLY_LINES(), source=path)
    return np.array(shapes, object), np.array(values, np.float64)
