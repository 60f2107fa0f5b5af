"""Reads polygons and their attributes from a shapefile, GeoJSON or KML, zipped or not."""

import io
import json
import re
import struct
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapefile  # type: ignore[import-untyped, unused-ignore]
import shapely
from lxml import etree
from shapely.geometry.base import BaseGeometry

from noroshi.errors import InputError
from noroshi.places.boundaries import geojson_features
from noroshi.places.limits import MAX_POLYGON_FILE_BYTES, MAX_POLYGON_FILE_POINTS
from noroshi.tables.packing import Packed
from noroshi.tables.spelling import plain
from noroshi.tables.text import decode_text, read_bytes
from noroshi.wording.districts import DistrictText
from noroshi.wording.places import PlacesText
from noroshi.wording.tables import TablesText

Attributes = Mapping[str, str]  # by name in capitals
Wanted = Callable[[Attributes], bool]
Bounds = tuple[float, float, float, float]  # west, south, east, north

_SHAPEFILE_ENDINGS = (".shp", ".dbf", ".prj", ".cpg")
_SHAPEFILE_MAGIC = b"\0\0\x27\x0a"
_GEOJSON_CRS = re.compile(r'"crs"\s*:\s*\{[^{}]*\{\s*"name"\s*:\s*"([^"]+)"')
# WGS 84, JGD2000 and JGD2011 in degrees, which agree to within a few metres.
_DEGREES = re.compile(r"CRS84$|\b(4326|4612|6668)$|^GEOGC(S|RS)\[(?!.*tokyo)", re.I | re.S)
_DAMAGE = (
    ArithmeticError,
    AttributeError,
    LookupError,
    RecursionError,
    TypeError,
    ValueError,
    struct.error,
    shapefile.ShapefileException,
    shapely.errors.ShapelyError,
)


@dataclass(frozen=True, slots=True)
class PolygonFeature:
    attributes: Attributes
    outline: BaseGeometry  # valid, in degrees of longitude and latitude


@dataclass(frozen=True, slots=True)
class _RawFeature:
    attributes: Mapping[str, object]
    geometry: Callable[[], Mapping[str, Any] | None]  # as GeoJSON; read only if it is wanted
    system: str = ""  # of its coordinates, where the file names one


def polygon_file_bytes(path: Path) -> bytes:
    """The file. An unpacked shapefile, named by its folder or any of its files, is zipped again."""
    if path.is_dir():
        files = sorted(path.iterdir())
    elif path.suffix.lower() in (*_SHAPEFILE_ENDINGS, ".shx") and path.exists():
        files = [each for each in path.parent.iterdir() if each.stem == path.stem]
    else:
        return read_bytes(path, MAX_POLYGON_FILE_BYTES)
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for each in files:
            if each.suffix.lower() in _SHAPEFILE_ENDINGS:
                archive.writestr(each.name, read_bytes(each, MAX_POLYGON_FILE_BYTES))
    return buffer.getvalue()


def _encoding(table: bytes, declared: bytes) -> str:
    """e-Stat declares none and means CP932. A GIS that saves the file again may write UTF-8."""
    if b"utf" in declared.lower():
        return "utf-8"
    try:
        table[int.from_bytes(table[8:10], "little") :].decode()
    except UnicodeDecodeError:
        return "cp932"
    return "utf-8"


def records_are_whole(shp: bytes, dbf: bytes) -> bool:
    """Past a record whose length is damaged, pyshp would only warn, and leave out the others."""
    at, count = 100, 0
    while at < len(shp):
        at, count = at + 8 + 2 * int.from_bytes(shp[at + 4 : at + 8]), count + 1
    return at == len(shp) and count == int.from_bytes(dbf[4:8], "little")


def _shapefile(packed: Packed, member: str) -> Iterator[_RawFeature]:
    names = {name.lower(): name for name in packed.members(*_SHAPEFILE_ENDINGS)}
    shp, dbf, prj, cpg = (
        b"".join(packed.blocks(name)) if (name := names.get(member[:-4].lower() + ending)) else b""
        for ending in _SHAPEFILE_ENDINGS
    )
    if not dbf:
        raise InputError(DistrictText.SHAPEFILE_INCOMPLETE())
    if not records_are_whole(shp, dbf):
        raise InputError(DistrictText.DAMAGED())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of a wrong length in the header
        reader = shapefile.Reader(
            shp=io.BytesIO(shp),
            dbf=io.BytesIO(dbf),
            encoding=_encoding(dbf, cpg),
            encodingErrors="replace",
        )
    system = prj.decode("utf-8-sig", "replace").strip()
    records = reader.iterRecords(deleted_as_None=True)
    for shape, record in zip(reader.iterShapes(), records, strict=True):
        if shape is not None and record is not None and shape.shapeTypeName.startswith("POLYGON"):

            def geometry(shape: Any = shape) -> Any:
                return shape.__geo_interface__

            yield _RawFeature(record.as_dict(), geometry, system)


def _geojson(text: str) -> Iterator[_RawFeature]:
    named = _GEOJSON_CRS.search(text[:4096] + text[-4096:])
    for feature in geojson_features(text):

        def geometry(feature: Any = feature) -> Any:
            return feature.get("geometry", feature)

        yield _RawFeature(feature.get("properties") or {}, geometry, named[1] if named else "")


def _kml(text: str) -> Iterator[_RawFeature]:
    if "<!DOCTYPE" in text:
        raise InputError(DistrictText.UNKNOWN_FORMAT())
    parser = etree.XMLParser(
        resolve_entities=False, no_network=True, huge_tree=True, encoding="utf-8"
    )
    for mark in etree.fromstring(text.strip().encode(), parser).iter("{*}Placemark"):

        def geometry(mark: Any = mark) -> Any:
            polygons = [
                [
                    [tuple(map(float, point.split(",")[:2])) for point in ring.text.split()]
                    for ring in polygon.iter("{*}coordinates")
                ]
                for polygon in mark.iter("{*}Polygon")
            ]
            return {"type": "MultiPolygon", "coordinates": polygons}

        fields = mark.iter("{*}SimpleData", "{*}Data")
        values = {f.get("name", ""): f.findtext("{*}value") or f.text for f in fields}
        yield _RawFeature(values, geometry)


def _raw_features(packed: Packed) -> Iterator[_RawFeature]:
    if packed.data.startswith(_SHAPEFILE_MAGIC):
        raise InputError(DistrictText.SHAPEFILE_INCOMPLETE())
    # An archive of MLIT's holds the same polygons in several forms.
    if packed.zipped and (shapefiles := packed.members(".shp")):
        for member in shapefiles:
            yield from _shapefile(packed, member)
        return
    for member in packed.members(".geojson", ".json", ".kml") if packed.zipped else [""]:
        text = decode_text(b"".join(packed.blocks(member)), packed.source)
        first = text.lstrip()[:1]
        if first not in ("{", "<"):
            raise InputError(DistrictText.UNKNOWN_FORMAT())
        yield from _geojson(text) if first == "{" else _kml(text)


def _to_degrees(system: str) -> Callable[[Any], Any]:
    if not system or _DEGREES.search(system):
        return lambda xy: xy
    try:
        import pyproj
    except ImportError:
        raise InputError(DistrictText.NEEDS_PYPROJ()) from None
    try:
        convert = pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True).transform
    except pyproj.exceptions.ProjError:
        raise InputError(DistrictText.UNKNOWN_SYSTEM()) from None
    return lambda xy: np.column_stack(convert(xy[:, 0], xy[:, 1]))


def _rings_of(geometry: Mapping[str, Any] | None) -> Iterator[list[Any]]:
    """Each polygon's rings. Points and lines have none."""
    match geometry and geometry["type"]:
        case "Polygon" if geometry:
            yield geometry["coordinates"]
        case "MultiPolygon" if geometry:
            yield from geometry["coordinates"]
        case "GeometryCollection" if geometry:
            for each in geometry["geometries"]:
                yield from _rings_of(each)


def _outline(raw: _RawFeature, to_degrees: Callable[[Any], Any]) -> BaseGeometry:
    polygons = []
    for rings in _rings_of(raw.geometry()):
        if rings and len(rings[0]) >= 3:
            shell, *holes = (to_degrees(np.array(r, float)[:, :2]) for r in rings if len(r) >= 3)
            if not all((abs(ring) <= (180, 85)).all() for ring in (shell, *holes)):
                raise InputError(PlacesText.BAD_COORDINATES())
            polygons.append(shapely.Polygon(shell, holes))
    return shapely.MultiPolygon(polygons)


def read_polygons(
    data: bytes, source: object, wanted: Wanted = lambda _: True, within: Bounds | None = None
) -> list[PolygonFeature]:
    """The features that are `wanted` and reach `within` these bounds. A file with no polygon at
    all is refused."""
    found: list[PolygonFeature] = []
    converters: dict[str, Callable[[Any], Any]] = {}
    box = shapely.box(*within) if within else None
    number, points, any_polygon = 1, 0, False
    try:
        for raw in _raw_features(Packed(data, source, MAX_POLYGON_FILE_BYTES)):
            given = ((key, value) for key, value in raw.attributes.items() if value is not None)
            attributes = {plain(key).upper(): str(value).strip() for key, value in given}
            if not wanted(attributes):
                any_polygon = True
            else:
                if raw.system not in converters:
                    converters[raw.system] = _to_degrees(raw.system)
                outline = _outline(raw, converters[raw.system])
                any_polygon |= not outline.is_empty
                if not outline.is_empty and (box is None or box.intersects(outline.envelope)):
                    points += int(shapely.get_num_coordinates(outline))
                    if points > MAX_POLYGON_FILE_POINTS:
                        raise InputError(DistrictText.TOO_MANY_POINTS(most=MAX_POLYGON_FILE_POINTS))
                    found.append(PolygonFeature(attributes, valid_polygons(outline)))
            number += 1
    except InputError as error:
        place = error.place or (PlacesText.FEATURE(number=number) if number > 1 else "")
        raise InputError(error.cause, source=source, place=place) from None
    except (json.JSONDecodeError, etree.XMLSyntaxError) as error:
        line = TablesText.LINE(line=error.lineno)
        raise InputError(DistrictText.DAMAGED(), source=source, place=line) from None
    except _DAMAGE:
        place = PlacesText.FEATURE(number=number)
        raise InputError(DistrictText.DAMAGED(), source=source, place=place) from None
    if not any_polygon:
        raise InputError(DistrictText.NO_POLYGONS(), source=source)
    return found


def valid_polygons(geometry: BaseGeometry) -> BaseGeometry:
    """Its polygons alone, repaired where their edges cross."""
    if geometry.geom_type not in ("Polygon", "MultiPolygon"):
        parts = shapely.get_parts(shapely.get_parts(geometry))
        geometry = shapely.MultiPolygon([p for p in parts if isinstance(p, shapely.Polygon)])
    if geometry.is_valid:
        return geometry
    return shapely.make_valid(geometry, method="structure", keep_collapsed=False)
