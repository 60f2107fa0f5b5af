import gzip
import json
import zipfile

import numpy as np
import osmium
import pytest

from noroshi.errors import InputError
from noroshi.simulation.inputs.map_files import read_roads
from noroshi.simulation.inputs.people import mesh_square
from noroshi.simulation.model.run import play
from tests.simulation.towns import at, collection, line, situation
from tests.support import SHARED, needs_shared

NODES = {1: at(0), 2: at(600), 3: at(600, 800), 4: at(0, 800)}
WAYS = [
    ([1, 2, 3], {"highway": "residential"}),
    ([1, 3], {"highway": "motorway"}),
    ([3, 4], {"waterway": "river"}),
]


def write_roads(folder, form):
    path = folder / f"roads.{form}"
    places = {ref: {"lat": lat, "lon": lon} for ref, (lat, lon) in NODES.items()}
    if form in ("pbf", "osm"):
        with osmium.SimpleWriter(str(path)) as writer:
            for ref, point in NODES.items():
                writer.add_node(osmium.osm.mutable.Node(id=ref, location=point[::-1]))
            for number, (refs, tags) in enumerate(WAYS, 1):
                writer.add_way(osmium.osm.mutable.Way(id=number, nodes=[*refs, 99], tags=tags))
    elif form == "json":
        ways = [{"type": "way", "nodes": refs, "tags": tags} for refs, tags in WAYS]
        nodes = [{"type": "node", "id": ref, **place} for ref, place in places.items()]
        path.write_text(json.dumps({"elements": ways + nodes}), encoding="utf-16")
    elif form == "json.gz":
        ways = [
            {"type": "way", "geometry": [places[r] for r in refs], "tags": t} for refs, t in WAYS
        ]
        path.write_bytes(gzip.compress(json.dumps({"elements": ways}).encode()))
    else:
        collection(path, *(line(*map(NODES.get, refs), **tags) for refs, tags in WAYS))
    return path


@pytest.mark.parametrize("form", ["pbf", "osm", "json", "json.gz", "geojson"])
def test_every_form_of_roads_gives_the_same_walk_and_no_motorway_or_river(tmp_path, form):
    roads = {"file": write_roads(tmp_path, form)}
    assert len(read_roads(roads["file"], None)) == 2
    world = situation(roads=roads, people={"points": [at(600, 800)]})
    assert world.people.way_m.tolist() == pytest.approx([1400], abs=0.1)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "must be OSM PBF"),
        ('{"features": [', "line 1: not valid JSON"),
        ('{"features": [7]}', "feature 1: this is not a GeoJSON feature"),
        (json.dumps(line([140.7, 41.7], [140.8, 41.7])), "not longitude then latitude"),
        ('{"elements": [{"type": "way"}]}', "not Overpass's JSON"),
        ('{"elements": []}', "no road"),
        ("<osm version='0.6'><way", "cannot read it as OSM"),
    ],
)
def test_bad_roads_are_refused_with_their_cause(tmp_path, content, message):
    (tmp_path / "roads").write_text(content)
    with pytest.raises(InputError, match=message):
        read_roads(tmp_path / "roads", None)


def test_only_gsis_shelters_for_the_hazard_are_used(tmp_path):
    rows = ["NO,施設・場所名,洪水,津波,緯度,経度", "1,公民館,1,,0,0", f"2,高台,,1,0,{at(900)[1]}"]
    (tmp_path / "gsi.csv").write_text("\r\n".join(rows), encoding="cp932")
    for hazard, names in (
        ("tsunami", ["高台"]),
        ("flood", ["公民館"]),
        ("any", ["公民館", "高台"]),
    ):
        world = situation(shelters={"file": str(tmp_path / "gsi.csv"), "hazard": hazard})
        assert world.town.shelters.names == names


def test_unreachable_shelters_and_people_cut_off_from_them_are_explained(tmp_path):
    with pytest.raises(InputError, match=r"no shelter can be reached.*4,000 m from a road"):
        situation(shelters={"points": [at(4999.9)]})
    island = collection(tmp_path / "r.json", line(at(0), at(900)), line(at(0, 900), at(900, 900)))
    world = situation(
        roads={"file": island},
        people={"points": [at(300), at(300, 900)]},
        shelters={"points": [at(0), at(450, 450)]},
        stations={"points": [at(0)], "radius_m": 2000},
    )
    notes = " ".join(world.notes())
    assert "not used (1): 'shelter 2'" in notes
    assert "1 of 2 people have no road to a shelter" in notes
    figures = play(world, "epidemic").figures()
    assert (figures["reached"], figures["in_shelter"]) == (2, 1)


def test_mesh_codes_are_jis_x_0410s():
    # Tokyo Station, 35.6812 N 139.7671 E, is in 5339-4611, and in its north-west quarter.
    assert mesh_square("53394611") == (int(35.6812 * 120), int(39.7671 * 80), 1)
    assert mesh_square("533946113") == (int(35.6812 * 240), int(39.7671 * 160), 2)


def test_a_census_mesh_puts_each_squares_people_in_it(tmp_path):
    rows = ["KEY_CODE,HTKSYORI,T001100001,T001100002", ",,　人口（総数）,男", "53394611,0,300,1"]
    with zipfile.ZipFile(tmp_path / "mesh.zip", "w") as archive:
        archive.writestr("tbl.txt", "\r\n".join([*rows, "53394612,2,40,*"]).encode("cp932"))
    world = situation(
        area={"south": 35.67, "west": 139.76, "north": 35.69, "east": 139.79},
        roads={},
        shelters={"count": 1},
        stations={"spacing_m": 866},
        people={"mesh": str(tmp_path / "mesh.zip"), "mesh_share": 0.5},
    )
    lat, lon = world.town.plane.to_degrees(*world.xy.T)
    assert len(lat) == 170
    assert (lon < 139.775).sum() == pytest.approx(150, abs=3)
    assert (abs(lat - 35.6792) < 0.0045).all()


def test_a_cell_table_is_targeted_by_its_own_municipalities(tmp_path):
    rows = ["mcc,mnc,tac,eci,lat,lon,radius_m,municipality,name"]
    rows += ["440,10,1,256,41.80,140.72,900,01202,港", "440,10,1,512,41.81,140.71,900,01236,浜"]
    (tmp_path / "cells.csv").write_text("\n".join([*rows, "440,10,1,768,35,135,900,28213,遠"]))
    town = {
        "roads": {"grid_m": [3000, 3000], "centre": [41.805, 140.715]},
        "shelters": {"count": 2},
        "stations": {"file": tmp_path / "cells.csv"},
    }
    world = situation(**town, warning={"municipalities": "函館市"}, failures={"cells": "港"})
    assert world.failed.tolist() == [True, False]
    assert [plan.added.tolist() for plan in world.plans] == [[1]]
    with pytest.raises(InputError, match="none is at this town, which has 01202 函館市"):
        situation(**town, warning={"municipalities": 13101})


@needs_shared
def test_hakodates_untagged_roads_join_and_its_boundaries_and_shelters_load():
    folder = SHARED / "towns/hakodate"
    world = situation(
        roads={"file": folder / "roads_west.geojson"},
        shelters={"file": [folder / f"shelters_{town}.geojson" for town in ("hakodate", "hokuto")]},
        boundaries={"file": folder / "n03_hakodate_hokuto_nanae.geojson"},
        warning={"municipalities": "01202"},
        stations={"spacing_m": 866},
        people={"count": 500},
    )
    assert "市営旭町団地" in world.town.shelters.names
    assert np.isfinite(world.people.way_m).mean() > 0.95
    assert world.people.concerned.all()


@needs_shared
def test_ishinomakis_pbf_and_tokyos_mesh_load():
    folder = SHARED / "towns"
    town = {"stations": {"spacing_m": 866}, "people": {"count": 500}}
    world = situation(
        **town,
        roads={"file": folder / "ishinomaki/roads.osm.pbf"},
        shelters={"file": [folder / "ishinomaki/shelters.geojson"]},
    )
    assert np.isfinite(world.people.way_m).mean() > 0.95

    with zipfile.ZipFile(folder / "tokyo/estat_mesh_2020_5339.zip") as archive:
        lines = archive.read(archive.namelist()[0]).decode("cp932").splitlines()
    census = sum(int(line.split(",")[4]) for line in lines if line.startswith("533945"))
    town["people"] = {"mesh": [folder / "tokyo/estat_mesh_2020_5339.zip"], "mesh_share": 0.01}
    area = {"south": 35 + 2 / 3, "west": 139.625, "north": 35.75, "east": 139.75}
    world = situation(**town, area=area, roads={}, shelters={"count": 5})
    assert len(world.xy) == pytest.approx(census / 100, abs=1)
