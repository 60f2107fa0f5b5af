"""Roads and points from the files that maps come in. A file's content decides how it is read."""

import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from noroshi.errors import InputError, NoroshiError
from noroshi.shaking.geodesy import Floats
from noroshi.simulation.limits import MAX_JSON_BYTES, MAX_ROAD_POINTS
from noroshi.tables.packing import Packed
from noroshi.tables.spelling import plain
from noroshi.tables.text import decode_text, read_bytes
from noroshi.wording.simulation import SimulationText

Bounds = tuple[float, float, float, float]  # west, south, east, north
Feature = tuple[str, Any, dict[str, Any]]  # a single geometry's type and coordinates; properties

_NOT_FOR_WALKING = frozenset(
    {"motorway", "motorway_link", "construction", "proposed", "abandoned", "razed", "raceway"}
)
_WIDTH_KEYS = ("width", "width_m", "幅員")
_METRES = re.compile(r"([0-9]+(?:\.[0-9]+)?) ?m?")
# Our own guesses, for OpenStreetMap's roads that state no width.
_USUAL_WIDTH_M = dict.fromkeys(("footway", "path", "steps"), 1.5) | dict.fromkeys(
    ("trunk", "primary", "secondary"), 8.0
)
_MALFORMED = (AttributeError, LookupError, RecursionError, TypeError, ValueError)


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(4096)
    except OSError as error:
        raise InputError(SimulationText.CANNOT_READ(cause=error.strerror), source=path) from None


def read_json(path: Path) -> Any:
    """The document, or None if the file is not JSON at all. It may be gzipped or zipped."""
    packed = Packed(read_bytes(path, MAX_JSON_BYTES), path, MAX_JSON_BYTES)
    members = packed.members(".geojson", ".json") if packed.zipped else [""]
    if len(members) > 1:
        raise InputError(SimulationText.SEVERAL_JSON_FILES(), source=path)
    start = next(packed.blocks(members[0]), b"")[:4096] if members else b""
    if not start.lstrip(b"\0\xef\xbb\xbf\xfe\xff \t\r\n").startswith(b"{"):
        return None
    try:
        return orjson.loads(decode_text(b"".join(packed.blocks(members[0])), path))
    except orjson.JSONDecodeError as error:
        cause = SimulationText.BAD_JSON(cause=error.msg)
        raise InputError(cause, source=path, place=SimulationText.LINE(line=error.lineno)) from None


def _parts(item: Any, properties: dict[str, Any]) -> Iterator[Feature]:
    kind = item["type"]
    if kind == "Feature":
        if item["geometry"]:
            yield from _parts(item["geometry"], dict(item.get("properties") or {}))
    elif kind == "GeometryCollection":
        for geometry in item["geometries"]:
            yield from _parts(geometry, properties)
    elif kind.startswith("Multi"):
        yield from ((kind[5:], part, properties) for part in item["coordinates"])
    else:
        yield kind, item["coordinates"], properties


def _degrees(positions: Any) -> Floats:
    pairs = [position[:2] for position in positions]
    lon_lat = np.array(pairs, np.float64).reshape(len(pairs), 2)
    if not (abs(lon_lat) <= (180, 85)).all():
        raise InputError(SimulationText.BAD_COORDINATES())
    return lon_lat


def features(document: Any, path: Path) -> Iterator[tuple[str, Floats, dict[str, Any]]]:
    """GeoJSON's points, lines and outer rings, each as rows of longitude and latitude."""
    number = 1
    try:
        for item in document.get("features", [document]):
            for kind, coordinates, properties in _parts(item, {}):
                if inner := coordinates[0] if coordinates and kind == "Polygon" else coordinates:
                    yield kind, _degrees([inner] if kind == "Point" else inner), properties
            number += 1
    except _MALFORMED as error:
        cause = error.cause if isinstance(error, InputError) else SimulationText.NOT_A_FEATURE()
        raise InputError(cause, source=path, place=SimulationText.FEATURE(number=number)) from None


def _walkable(tags: Mapping[str, Any]) -> bool:
    foot = tags.get("foot")
    return foot in ("yes", "designated") or (
        foot != "no" and str(tags.get("highway")) not in _NOT_FOR_WALKING
    )


def _width_m(tags: Mapping[str, Any]) -> float:
    """NaN where the map does not say."""
    for key in _WIDTH_KEYS:
        stated = _METRES.fullmatch(plain(str(tags.get(key, ""))))
        if stated and float(stated[1]) > 0:
            return float(stated[1])
    return _USUAL_WIDTH_M.get(str(tags.get("highway")), math.nan)


def _with_width(line: Floats, tags: Mapping[str, Any]) -> Floats:
    return np.column_stack([line, np.full(len(line), _width_m(tags))])


def _unbroken(
    points: list[tuple[float, float] | None], tags: Mapping[str, Any]
) -> Iterator[Floats]:
    """An extract cuts ways at its edge. The parts on either side of a gap are not joined."""
    start = 0
    for end, point in enumerate([*points, None]):
        if point is None:
            if end - start > 1:
                yield _with_width(_degrees(points[start:end]), tags)
            start = end + 1


def _osm_lines(path: Path, form: str) -> Iterator[Floats]:
    try:
        import osmium
    except ImportError:
        raise NoroshiError(SimulationText.NEEDS_OSMIUM()) from None
    try:
        # An absolute path, because osmium would fetch a name that looks like an address.
        source = osmium.io.File(str(path.absolute()), form)
        ways = osmium.FileProcessor(source, osmium.osm.NODE | osmium.osm.WAY).with_locations()
        for way in ways.with_filter(osmium.filter.KeyFilter("highway")):
            if isinstance(way, osmium.osm.Way) and _walkable(tags := dict(way.tags)):
                nodes = [(n.lon, n.lat) if n.location.valid() else None for n in way.nodes]
                yield from _unbroken(nodes, tags)
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(SimulationText.BAD_OSM(cause=error), source=path) from None


def _overpass_lines(document: Any, path: Path) -> Iterator[Floats]:
    if "error" in str(document.get("remark")):
        raise InputError(
            SimulationText.OVERPASS_UNFINISHED(remark=str(document["remark"])[:200]), source=path
        )
    try:
        elements = document["elements"]
        nodes = {
            e["id"]: (e["lon"], e["lat"]) for e in elements if e["type"] == "node" and "lat" in e
        }
        ways = [element for element in elements if element["type"] == "way"]
        tagged = any("highway" in way.get("tags", {}) for way in ways)
        for way in ways:
            tags = way.get("tags", {})
            if _walkable(tags) and ("highway" in tags or not tagged):
                if "geometry" in way:
                    yield from _unbroken(
                        [p and (p["lon"], p["lat"]) for p in way["geometry"]], tags
                    )
                else:
                    yield from _unbroken([nodes.get(node) for node in way["nodes"]], tags)
    except _MALFORMED:
        raise InputError(SimulationText.NOT_OVERPASS(), source=path) from None


def _lines(path: Path) -> Iterator[Floats]:
    head = _head(path)
    if b"OSMHeader" in head[:20]:
        yield from _osm_lines(path, "pbf")
    elif head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<") and b"<osm" in head:
        yield from _osm_lines(path, "osm")
    elif (document := read_json(path)) is None:
        raise InputError(SimulationText.UNKNOWN_ROAD_FORMAT(), source=path)
    elif "elements" in document:
        yield from _overpass_lines(document, path)
    else:
        lines = [
            (line, tags) for kind, line, tags in features(document, path) if kind == "LineString"
        ]
        # An export of the whole map has rivers and railways too. With no tags, all are roads.
        tagged = any(tags.get("highway") for _, tags in lines)
        for line, tags in lines:
            if _walkable(tags) and (tags.get("highway") or not tagged):
                yield _with_width(line, tags)


def read_roads(path: Path, bounds: Bounds | None) -> Floats:
    """Stretches of road with an end inside the bounds: pairs of longitude, latitude and width."""
    stretches, count, anywhere = [], 0, False
    for line in _lines(path):
        anywhere = True
        pairs = np.stack([line[:-1], line[1:]], axis=1)
        if bounds:
            place = line[:, :2]
            inside = np.asarray(((place >= bounds[:2]) & (place <= bounds[2:])).all(axis=1))
            pairs = pairs[inside[:-1] | inside[1:]]
        if len(pairs):
            stretches.append(pairs)
        if (count := count + len(pairs)) > MAX_ROAD_POINTS:
            raise InputError(SimulationText.TOO_MANY_POINTS(limit=MAX_ROAD_POINTS), source=path)
    if not count:
        if anywhere:
            raise InputError(SimulationText.NO_WALKABLE_ROAD_IN_AREA(), source=path)
        raise InputError(SimulationText.NO_WALKABLE_ROAD(), source=path)
    return np.concatenate(stretches)
