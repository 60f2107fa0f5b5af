"""e-Stat's boundaries and other polygon files, as they are published and as people save them."""

import io
import random
import zipfile

import pytest

from noroshi.console.districts.district_sets import district_sets, search_districts
from noroshi.errors import InputError
from noroshi.places.districts import read_districts, unpack_shape
from noroshi.places.gazetteer import Places
from noroshi.places.polygon_files import polygon_file_bytes, read_polygons
from noroshi.store.records import Row, Snapshot
from tests import made_up_districts as made_up
from tests.support import SHARED, json_lines, needs_shared, noroshi

PLACES, TOWN = Places.built_in(), "01202"
ROWS = made_up.district_rows(TOWN)


def read(data, **more):
    return read_districts(data, "file", PLACES, **more)


def facts(data):
    return [(d.code, d.name, d.people, round(d.lat, 3), round(d.lon, 3)) for d in read(data)[TOWN]]


@needs_shared
@pytest.mark.parametrize(
    ("file", "town", "census", "split"),
    [
        ("hakodate/districts_2015_rebuilt.zip", "01202", 265_979, ("桔梗町", 4752)),
        ("tokyo/districts_2020_chuo.zip", "13102", 169_179, ("浜離宮庭園", 0)),
    ],
)
def test_both_editions_add_up_to_the_census_without_water_or_repeats(file, town, census, split):
    districts = read((SHARED / "towns" / file).read_bytes())[town]
    assert sum(each.people for each in districts) == census
    assert [(d.name, d.people) for d in districts if d.name == split[0]] == [split]
    assert "水面調査区" not in {each.name for each in districts}
    for each in districts:
        west, south, east, north = unpack_shape(each.shape).bounds
        assert west < each.lon < east and south < each.lat < north


def test_a_file_saved_again_by_a_gis_gives_the_same_districts(tmp_path):
    clean = facts(made_up.districts_zip(TOWN))
    assert [(name, people) for _, name, people, *_ in clean] == list(made_up.PEOPLE.items())
    assert facts(made_up.zipped_shapefile(ROWS, encoding="utf-8")) == clean
    numbers = [
        ({k.lower(): int(v) if k in ("KEY_CODE", "PREF") else v for k, v in row.items()}, ring)
        for row, ring in ROWS
    ]
    assert facts(b"\xef\xbb\xbf" + made_up.geojson(numbers)) == clean
    zipfile.ZipFile(io.BytesIO(made_up.districts_zip(TOWN))).extractall(tmp_path)
    for path in (tmp_path, tmp_path / "districts.shp"):
        assert facts(polygon_file_bytes(path)) == clean


def test_plane_coordinates_are_converted():
    pyproj = pytest.importorskip("pyproj")
    # Zone XI has its origin at 44°N, 140°15′E.
    system = pyproj.CRS("EPSG:6679").to_wkt("WKT1_ESRI")
    ring = [(0, 0), (0, 100), (100, 100), (100, 0), (0, 0)]
    (found,) = read_polygons(made_up.zipped_shapefile([({"N": 1}, ring)], system=system), "file")
    assert found.outline.bounds[:2] == pytest.approx((140.25, 44), abs=1e-5)


def test_a_kml_polygon_keeps_its_hole():
    ring = "<{0}BoundaryIs><LinearRing><coordinates>{1}</coordinates></LinearRing></{0}BoundaryIs>"
    outer = ring.format("outer", "140,40,0 144,40,0 144,44,0 140,44,0 140,40,0")
    inner = ring.format("inner", "141,41 142,41 142,42 141,42 141,41")
    polygon = f"<Placemark><Polygon>{outer}{inner}</Polygon></Placemark>"
    kml = f'<kml xmlns="http://www.opengis.net/kml/2.2">{polygon}</kml>'
    assert [each.outline.area for each in read_polygons(kml.encode(), "file")] == [15]


@pytest.mark.parametrize(
    ("data", "code"),
    [
        (b"", "districts.unknown_format"),
        (b"KEY_CODE,JINKO\n1,2\n", "districts.unknown_format"),
        (made_up.geojson(ROWS)[:-40], "districts.damaged"),
        (made_up.inundation_zone(TOWN), "districts.not_districts"),
        (made_up.geojson([(ROWS[0][0], [p[::-1] for p in ROWS[0][1]])]), "places.bad_coordinates"),
        (made_up.geojson([(ROWS[0][0], made_up.box("39201", 0, 0, 1, 1))]), "districts.far_away"),
        (made_up.geojson([(ROWS[0][0] | {"JINKO": "多い"}, ROWS[0][1])]), "districts.not_a_count"),
        (made_up.districts_zip("39201"), "districts.other_towns"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_file_is_refused_with_its_cause(data, code):
    with pytest.raises(InputError) as refused:
        read(data, only=[TOWN])
    assert (refused.value.source, refused.value.cause.code) == ("file", code)


def test_a_shapefile_that_is_cut_short_never_gives_only_some_of_its_districts():
    whole, chance = zipfile.ZipFile(io.BytesIO(made_up.districts_zip(TOWN))), random.Random(1)
    for damaged in ["districts.shp", "districts.dbf"] * 25:
        with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
            for name in whole.namelist():
                data = whole.read(name)
                cut = chance.randrange(len(data) - 1) if name == damaged else None
                archive.writestr(name, data[:cut])
        with pytest.raises(InputError):
            read(buffer.getvalue())


@pytest.mark.parametrize(
    ("words", "names"),
    [
        ("港町", ["港町一丁目", "港町二丁目", "港町三丁目"]),
        ("港町２", ["港町二丁目"]),
        ("港町二", ["港町二丁目"]),
        ("北海道函館市港町3-4-5", ["港町三丁目"]),
        ("函館\u3000栄町", ["栄町"]),
        ("旭が丘", ["旭ケ丘"]),
        ("浜の宮", ["浜ノ宮"]),
        ("川口120番地", ["大字川口"]),
        ("012020050", ["本町"]),
        ("札幌 本町", []),
    ],
)
def test_a_name_is_found_however_it_is_spelt(words, names):
    sets = district_sets(read(made_up.districts_zip(TOWN)), "file", "test", 0)
    snapshot = Snapshot().with_rows(map(Row.of, sets))
    assert [each.name for each in search_districts(snapshot, PLACES, words)] == names


def test_the_command_imports_searches_and_saves_an_area(tmp_path):
    (tmp_path / "d.zip").write_bytes(made_up.districts_zip(TOWN))
    (tmp_path / "zone.geojson").write_bytes(made_up.inundation_zone(TOWN))

    def run(*arguments):
        done = noroshi("districts", *arguments, "--data", "data", "--json", cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        return json_lines(done.stdout)

    assert run("import", "d.zip")[0]["districts"] == 12
    assert [line["people"] for line in run("search", "本町")] == [800]
    assert run("save-area", "海側", "zone.geojson", "--municipality", "函館市")[0]["people"] == 2100
