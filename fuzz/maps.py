"""Map files: districts, hazard polygons, water, roads, shelters and tiles."""

import io
import sqlite3
from contextlib import closing

import numpy as np
import orjson
import shapefile
import tifffile
from pmtiles.tile import Compression, TileType, zxy_to_tileid
from pmtiles.writer import Writer

from fuzz.target import Target, any_accepts, saved
from fuzz.telegrams import zipped
from noroshi.console.maps.tile_files import TileFile
from noroshi.places.districts import read_districts, unpack_shape
from noroshi.places.gazetteer import Places
from noroshi.places.polygon_files import read_polygons
from noroshi.simulation.inputs import shelters
from noroshi.simulation.inputs.map_files import read_roads
from noroshi.simulation.inputs.plane import Plane
from noroshi.simulation.inputs.planning_settings import WaterSection
from noroshi.simulation.inputs.water.inundation import read_inundation

BETWEEN = b"\f\f"  # the .shp, .dbf and .prj of a shapefile

_PLANE = Plane.spanning(41.76, 140.71, 41.79, 140.74)
_ROADS_XY = _PLANE.to_xy([41.771, 41.775, 41.785], [140.721, 140.725, 140.735])
_RING = [[140.72, 41.77], [140.72, 41.78], [140.73, 41.78], [140.73, 41.77], [140.72, 41.77]]
_HOLE = [[140.724, 41.774], [140.726, 41.774], [140.726, 41.776], [140.724, 41.774]]
_FIELDS = {"KEY_CODE": "01202001001", "S_NAME": "港町一丁目", "JINKO": "120", "SETAI": "X"}
_FIELDS |= {"A40_003": "0.3m以上 ～ 0.5m未満", "arrival": "1時間5分", "capacity": "1,200人"}


def _districts(path):
    for found in read_districts(path.read_bytes(), "", Places.built_in()).values():
        for district in found:
            assert abs(district.lat) <= 90
            assert unpack_shape(district.shape).is_valid
            district.model_dump_json()


def _polygons(path):
    for feature in read_polygons(path.read_bytes(), "", within=_PLANE.bounds()):
        assert feature.outline.is_valid


def _water(path, quantity):
    water = read_inundation(WaterSection(**{quantity: [path]}), _PLANE, _ROADS_XY, [])
    water.is_cut_off_on(_ROADS_XY)
    for values in water.at(_ROADS_XY)[1:]:
        assert not (np.isinf(values) | (values < 0)).any()


def _shelters(path):
    assert all(abs(each.lat) <= 90 for each in shelters._read(path, "tsunami", True, []))


def check_map(data):
    if BETWEEN in data:
        parts = zip(("a.shp", "a.dbf", "a.prj"), data.split(BETWEEN), strict=False)
        data = zipped(dict(parts), 0)
    with saved(data) as (path,):
        return any_accepts(
            path,
            _districts,
            _polygons,
            lambda path: _water(path, "depth"),
            lambda path: _water(path, "arrival"),
            lambda path: read_roads(path, None),
            _shelters,
        )


def _geojson(*geometries, **more):
    features = [
        {"type": "Feature", "properties": _FIELDS, "geometry": {"type": kind, "coordinates": at}}
        for kind, at in geometries
    ]
    return orjson.dumps({"type": "FeatureCollection", **more, "features": features})


def _text_seeds():
    yield _geojson(("Polygon", [_RING, _HOLE]), ("MultiPolygon", [[_HOLE]]))
    yield _geojson(*(("Point", at) for at in _RING[:3]))
    yield _geojson(("LineString", _RING))
    metres = [[39000, -247700], [39000, -246600], [39900, -246600], [39000, -247700]]
    yield _geojson(("Polygon", [metres]), crs={"type": "name", "properties": {"name": "EPSG:6679"}})
    way = {"type": "way", "tags": {"highway": "path", "width": "2 m"}, "nodes": [0, 1]}
    nodes = [{"type": "node", "id": n, "lon": _RING[n][0], "lat": _RING[n][1]} for n in (0, 1)]
    yield orjson.dumps({"elements": [*nodes, way]})
    fields = "".join(f'<SimpleData name="{k}">{v}</SimpleData>\n' for k, v in _FIELDS.items())
    ring = " ".join(f"{lon},{lat},0" for lon, lat in _RING)
    polygon = f"<Polygon>\n<coordinates>{ring}</coordinates>\n</Polygon>"
    yield f"<kml>\n<Placemark>\n{fields}{polygon}\n</Placemark>\n</kml>".encode()
    header = "ncols 2\nnrows 2\nxllcorner 140.72\nyllcenter 41.775\ncellsize 0.01\nNODATA_value -9"
    yield f"{header}\n0.5 -9\n2.25 0\n".encode()


def _binary_seeds():
    for kind in (shapefile.POLYGON, shapefile.POINT):
        shp, dbf = io.BytesIO(), io.BytesIO()
        with shapefile.Writer(shp=shp, dbf=dbf, shapeType=kind, encoding="cp932") as writer:
            for name in _FIELDS:
                writer.field(name, *(("N", 6) if name == "JINKO" else ("C", 24)))
            for at, rings in enumerate([[_RING, _HOLE], [_HOLE[::-1]]]):
                writer.poly(rings) if kind == shapefile.POLYGON else writer.point(*_RING[at])
                writer.record(*_FIELDS.values())
        yield shp.getvalue() + BETWEEN + dbf.getvalue()
    yield shp.getvalue() + BETWEEN + dbf.getvalue() + BETWEEN + b"EPSG:6668"
    keys = (34735, "H", 12, (1, 1, 0, 2, 1024, 0, 1, 2, 2048, 0, 1, 6668))
    tie = [(33550, "d", 3, (0.01, 0.01, 0)), (33922, "d", 6, (0, 0, 0, 140.72, 41.79, 0))]
    matrix = (34264, "d", 16, (0.01, 0, 0, 140.72, 0, -0.01, 0, 41.79, *[0] * 7, 1))
    for tags, compression in ((tie, None), ([matrix, (42113, "s", 0, "-9")], "zlib")):
        file, depths = io.BytesIO(), np.array([[0.5, -9], [2.25, 0]], "f4")
        tifffile.imwrite(file, depths, extratags=[keys, *tags], compression=compression)
        yield file.getvalue()


def _tiles(path):
    tiles = TileFile(path)
    tiles.credit.encode()
    for at in ((0, 0, 0), (1, 1, 0), (1, 0, 1), (24, 5, 5)):
        tiles.tile(*at)


def check_tiles(data):
    with saved(data) as (path,):
        return any_accepts(path, _tiles)


def _tile_seeds():
    with closing(sqlite3.connect(":memory:")) as database:
        database.executescript("""
            PRAGMA page_size = 512;
            CREATE TABLE metadata (name, value);
            CREATE TABLE map (zoom_level, tile_column, tile_row, tile_data);
            CREATE VIEW tiles AS SELECT * FROM map;
            INSERT INTO metadata VALUES ('attribution', '<b>A &amp; B</b>');
            INSERT INTO map VALUES (0, 0, 0, x'89504e47'), (1, 1, 1, x'ffd8ff');
        """)
        yield database.serialize()
    writer = Writer(file := io.BytesIO())
    for at in ((0, 0, 0), (1, 1, 0)):
        writer.write_tile(zxy_to_tileid(*at), b"\x89PNG%d" % at[0])
    header = {"tile_type": TileType.PNG, "tile_compression": Compression.NONE}
    writer.finalize(header, {"attribution": "A"})
    yield file.getvalue()


TARGETS = {
    "maps": Target(check_map, _text_seeds, text=True),
    "shapes": Target(check_map, _binary_seeds),
    "tiles": Target(check_tiles, _tile_seeds),
}
