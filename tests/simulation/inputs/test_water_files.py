"""One inundation in every form gives the same water."""

import json
import zipfile

import numpy as np
import pyproj
import pytest
import shapefile
import tifffile

from noroshi.errors import InputError
from noroshi.simulation.inputs.plane import Plane
from noroshi.simulation.inputs.planning_settings import WaterSection
from noroshi.simulation.inputs.water.inundation import read_inundation
from noroshi.simulation.inputs.water.quantities import ARRIVAL, DEPTH
from noroshi.simulation.model.run import play
from tests.simulation.towns import situation
from tests.support import SHARED, needs_shared

# Cells of 100 m near Sendai, in zone X on the Tokyo datum. The first row is the northern.
TOKYO_X, WEST, SOUTH = "EPSG:30170", 12_400, -198_600
DEPTHS = np.array([[0.5, 2, -9999], [1, 4, 8]], np.float32)
CENTRES = [(WEST + 50 + 100 * c, SOUTH + 150 - 100 * r) for r in range(2) for c in range(3)]
PLANE = Plane(38.214, 140.973, 1000, 1000)
ASCII = f"ncols 3\nnrows 2\nxllcorner {WEST}\nyllcorner {SOUTH}\ncellsize 100\nNODATA_value -9999\n"
ASCII += "0.5 2 -9999\n1 4 8\n"
PRJ = pyproj.CRS(TOKYO_X).to_wkt("WKT1_ESRI")
TO_DEGREES = pyproj.Transformer.from_crs(TOKYO_X, "EPSG:6668", always_xy=True).transform


def sample(**settings):
    # Near a corner of each cell, so that a shift of half a cell would show.
    lon, lat = TO_DEGREES(*np.add(CENTRES, (35, -35)).T)
    xy = PLANE.to_xy(lat, lon)
    return read_inundation(WaterSection(**settings), PLANE, xy, []).at(xy)


def squares(convert=lambda x, y: (x, y)):
    for (x, y), depth in zip(CENTRES, DEPTHS.ravel().tolist(), strict=True):
        corners = (-50, -50), (-50, 50), (50, 50), (50, -50), (-50, -50)
        if depth > 0:
            yield [convert(x + dx, y + dy) for dx, dy in corners], depth


def write_ascii(folder, text=ASCII, encoding="ascii"):
    (folder / "d.asc").write_text(text, encoding)
    (folder / "d.prj").write_text(PRJ)
    return folder / "d.asc"


def write_tiff(folder, centred=False, **options):
    keys = (1, 1, 0, 3, 1024, 0, 1, 1, 1025, 0, 1, 1 + centred, 3072, 0, 1, 30170)
    tie = (0, 0, 0, WEST + 50 * centred, SOUTH + 200 - 50 * centred, 0)
    tags = [(33550, "d", 3, (100, 100, 0)), (33922, "d", 6, tie), (34735, "H", 16, keys)]
    tifffile.imwrite(
        folder / "d.tif", DEPTHS, extratags=[*tags, (42113, "s", 0, "-9999")], **options
    )
    return folder / "d.tif"


def write_a40(folder):
    with shapefile.Writer(folder / "A40-16_04", encoding="cp932") as writer:
        for name in ("A40_001", "A40_002", "A40_003"):
            writer.field(name, "C", 40)
        for ring, depth in squares(TO_DEGREES):
            writer.poly([ring])
            writer.record("宮城県", "04", f"{depth}m以上 ～ {depth * 2}m未満")
    with zipfile.ZipFile(folder / "A40.zip", "w") as archive:
        for ending in ("shp", "dbf", "shx"):
            archive.write(folder / f"A40-16_04.{ending}", f"A40/A40-16_04.{ending}")
    return folder / "A40.zip"


def write_points(folder):
    with shapefile.Writer(folder / "mesh", encoding="cp932") as writer:
        writer.field("浸水深", "N", 10, 2)
        for centre, depth in zip(CENTRES, DEPTHS.ravel().tolist(), strict=True):
            writer.point(*centre)
            writer.record(depth)
    (folder / "mesh.prj").write_text(PRJ)
    return folder / "mesh.shp"


def write_geojson(folder, convert=TO_DEGREES, **members):
    features = [
        {"type": "Feature", "properties": {"depth": depth}}
        | {"geometry": {"type": "Polygon", "coordinates": [ring]}}
        for ring, depth in squares(convert)
    ]
    (folder / "d.json").write_text(json.dumps({"features": features, **members}))
    return folder / "d.json"


TYPED = ASCII.upper().replace(" ", "\t").replace("\n", "\r\n").replace("8", "８")
CENTRED = ASCII.replace(f"corner {WEST}", f"center {WEST + 50}").replace(
    f"corner {SOUTH}", f"center {SOUTH + 50}"
)
NAMED = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::30170"}}
FORMS = {
    "ascii": write_ascii,
    "typed ascii": lambda folder: write_ascii(folder, TYPED, "utf-16"),
    "centred ascii": lambda folder: write_ascii(folder, CENTRED),
    "tiff": lambda folder: write_tiff(folder, compression="lzw", predictor=3),
    "centred tiff": lambda folder: write_tiff(folder, True),
    "a40": write_a40,
    "points": write_points,
    "geojson": write_geojson,
    "plane geojson": lambda folder: write_geojson(folder, lambda x, y: (x, y), crs=NAMED),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_depths(tmp_path, form):
    water = sample(depth=[FORMS[form](tmp_path)])
    assert np.nan_to_num(water.depth_m).tolist() == [0.5, 2, 0, 1, 4, 8]
    assert water.wet.tolist() == [True, True, False, True, True, True]


@pytest.mark.parametrize(
    ("quantity", "text", "value"),
    [
        (DEPTH, "0.3m以上 ～ 0.5m未満", 0.3),
        (DEPTH, "０．３ｍ以上１．０ｍ未満", 0.3),
        (DEPTH, "～0.3m未満", 0.01),
        (DEPTH, "0.3m未満", 0.01),
        (DEPTH, "0m以上0.3m未満", 0.01),
        (DEPTH, "20m以上", 20),
        (DEPTH, "10.0m～", 10),
        (DEPTH, "5-10m", 5),
        (DEPTH, "30cm以上1m未満", 0.3),
        (DEPTH, "1,5", 1.5),
        (ARRIVAL, "30～40分", 1800),
        (ARRIVAL, "12分30秒", 750),
        (ARRIVAL, "1時間5分", 3900),
        (ARRIVAL, "1時間5分30秒", 3930),
        (ARRIVAL, "1時間30分以上2時間未満", 5400),
        (ARRIVAL, "30分～1時間30分", 1800),
        (ARRIVAL, "1,200", 1200),
    ],
)
def test_a_band_is_read_as_its_lower_end(quantity, text, value):
    assert quantity.read(text, 1) == pytest.approx(value)


def test_minutes_are_never_taken_for_seconds_unasked(tmp_path):
    with pytest.raises(InputError, match="may be minutes"):
        sample(arrival=[write_ascii(tmp_path)])
    assert sample(arrival=[write_ascii(tmp_path)], arrival_unit="min").arrival_s[1] == 120


def with_values(folder, values):
    return [write_ascii(folder, ASCII.replace("0.5 2 -9999\n1 4 8", values))]


def test_one_late_cell_does_not_make_minutes_pass_for_seconds(tmp_path):
    with pytest.raises(InputError, match="median time is 30, which may be minutes"):
        sample(arrival=with_values(tmp_path, "20 25 0 30 45 240"))


def test_centimetres_are_never_taken_for_metres_unasked(tmp_path):
    depth = with_values(tmp_path, "50 200 0 100 400 800")
    with pytest.raises(InputError, match="may be centimetres"):
        sample(depth=depth)
    assert sample(depth=depth, depth_unit="cm").depth_m[1] == pytest.approx(2)


@pytest.mark.parametrize(
    ("key", "values", "units"),
    [
        ("arrival", "600 999 9999 700 800 9000", {}),
        ("arrival", "600 999 9999.9 700 800 9000", {}),
        ("arrival", "10 20 999 30 40 50", {"arrival_unit": "min"}),
        ("depth", "1 2 99.9 3 4 5", {}),
        ("depth", "99 200 9999 300 400 999", {"depth_unit": "cm"}),
    ],
)
def test_a_row_of_nines_marks_dry_ground(tmp_path, key, values, units):
    wet = sample(**{key: with_values(tmp_path, values)}, **units).wet
    assert wet.tolist() == [True, True, False, True, True, True]


def test_a_grid_in_plane_coordinates_must_name_its_system(tmp_path):
    path = write_ascii(tmp_path)
    path.with_suffix(".prj").unlink()
    with pytest.raises(InputError, match=r"d\.asc: .*set water\.crs"):
        sample(depth=[path])
    with pytest.raises(InputError, match="away from the town"):
        sample(depth=[path], crs="EPSG:6672")
    assert sample(depth=[path], crs=30170).depth_m[1] == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ASCII.replace("4 8", "4"), "5 values, and its header says 3 by 2"),
        (ASCII.replace("4 8", "4 x"), "line 8: 'x' is not a number"),
        (ASCII.replace("cellsize 100\n", ""), "starts with ncols"),
        (ASCII.replace("ncols 3", "ncols 9999999999"), "cut it to the town"),
        ("lat,lon\n1,2", "must be a Shapefile"),
        ('{"features": [7]}', "feature 1"),
        ('{"features": []}', "no shapes"),
        ("II*\0broken", "cannot read it as a TIFF"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        sample(depth=[write_ascii(tmp_path, text)])


@needs_shared
def test_arahamas_grids_lie_on_its_roads_and_its_exits_are_safe():
    folder = SHARED / "towns/arahama"
    world = situation(
        version=2,
        roads={"file": folder / "roads.geojson"},
        shelters={"file": [folder / "shelters.geojson"]},
        water={"depth": [folder / "max_depth_m.asc"], "arrival": [folder / "arrival_s.asc"]},
        people={"count": 2271},
        stations={"points": [[38.219, 140.98]], "radius_m": 3000},
    )
    # On the wrong datum the grids would miss a third of the roads.
    assert world.people.at_risk.all()
    assert 3958 - 180 <= world.people.water_s.min() < world.people.water_s.max() <= 4119 - 180
    escape = play(world, "etws").escape
    assert not escape.caught.any()
    assert np.bincount(escape.goal)[:2].max() == 750
