"""Who is meant and who else rings, with cells whose answers can be worked out by hand."""

import json
import math

import pytest

from noroshi.broadcast.settings import Target
from noroshi.carriers.routing import Routing
from noroshi.cells.table import load_cells
from noroshi.console.districts.district_sets import district_sets
from noroshi.console.districts.saved_areas import joined_part
from noroshi.console.messages.area_parts import AreaForm, OwnLand
from noroshi.console.messages.carrier_rules import rule_notes
from noroshi.console.messages.drafting import new_message
from noroshi.console.messages.reach import find_reach
from noroshi.console.messages.town_message import TownMessage, orders
from noroshi.places.districts import read_districts
from noroshi.places.gazetteer import Places
from noroshi.store.records import Row, Snapshot
from tests import made_up_districts as made_up
from tests.store.stores import content

PLACES, KOCHI, NANKOKU = Places.built_in(), "39201", "39204"
# Where each station stands in the grid, and whom it serves. Its range is 300 m.
STATIONS = [((1, 0.5), KOCHI), ((3.5, 2.5), f"{KOCHI} {NANKOKU}"), ((12, 0), NANKOKU)]
DISTRICT_M2 = 1112**2 * math.cos(math.radians(33.55))


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    table = tmp_path_factory.mktemp("cells") / "cells.csv"
    rows = [
        "440,10,1,{},{},{},300,{}\n".format(256 * n, *made_up.point(KOCHI, *at)[::-1], serves)
        for n, (at, serves) in enumerate(STATIONS, 1)
    ]
    table.write_text("mcc,mnc,tac,eci,lat,lon,radius_m,municipality\n" + "".join(rows))
    sets = district_sets(read_districts(made_up.districts_zip(KOCHI), "", PLACES), "", "test", 0)
    own = OwnLand([KOCHI], PLACES, Snapshot().with_rows(map(Row.of, sets)))
    return own, Routing(load_cells(table, PLACES).inventory, (), Target.CELL)


def parts(own, *names, **more):
    return own.parts(AreaForm(districts=[made_up.code(KOCHI, name) for name in names], **more))


def test_a_cell_on_a_border_rings_half_its_disc_of_the_next_district(town):
    reach = find_reach(*town, parts(town[0], "港町一丁目"))
    assert (reach.whole, reach.people, reach.cell_count) == ((), 1200, 1)
    assert [(each.name, each.whole) for each in reach.spill] == [("港町二丁目", False)]
    assert reach.spill[0].people == pytest.approx(1100 * math.pi * 300**2 / 2 / DISTRICT_M2, abs=2)


def test_a_whole_city_spills_only_into_its_neighbour(town):
    reach = find_reach(*town, parts(town[0], "本町", municipalities=[KOCHI]))
    assert (reach.cells, reach.outline, reach.also_whole) == (None, (), (KOCHI,))
    # Half a cell of Nankoku's one and a half.
    third = round(PLACES.municipalities[NANKOKU].population / 3)
    assert [(each.name, each.people) for each in reach.spill] == [("南国市", third)]


def test_a_district_beyond_every_range_gets_the_nearest_station_also_within_a_saved_area(town):
    chosen = parts(town[0], "港町一丁目", "緑町")
    saved = joined_part(chosen).model_copy(update={"name": "区域"})
    for asked, named in ((chosen, "緑町"), ([saved], "区域")):
        reach = find_reach(*town, asked)
        assert (reach.people, reach.cell_count, reach.out_of_range) == (1400, 2, (named,))


def test_a_district_that_is_surrounded_and_not_chosen_is_a_hole(town):
    reach = find_reach(*town, parts(town[0], *(n for n in made_up.NAMES if n != "栄町")))
    assert (len(reach.outline), len(reach.holes), reach.people) == (1, 1, 7800 - 700)


@pytest.mark.parametrize(
    ("text", "broken"),
    [
        ("題" * 15 + "\n" + "あ" * 200, []),
        ("題" * 16 + "\n本文", ["long_title"]),
        ("題\n" + "あ" * 99 + "\n" + "あ" * 100, ["long_body"]),
        ("詳しくはhttps://example.jp/a へ", ["url"]),
        ("詳しくはｗｗｗ．ｃｉｔｙ．ｅｘａｍｐｌｅ．ｊｐ", ["url"]),
        ("city.example.lg.jpをご覧ください", ["url"]),
        ("連絡先はbousai@city.example.jpです", ["email"]),
        ("電話０８８－８２３－９０４０", ["telephone"]),
        ("電話(088)823-9040", ["telephone"]),
        ("電話09012345678", ["telephone"]),
        ("役場（22-1111）まで", ["telephone"]),
        ("2026-01-05 10:30、本町1-2-3の1,200世帯、水位3.5m。緊急時は119番", []),
        ("明日、避難訓練を行います", ["unlabelled_exercise"]),
        ("これは訓練ではありません。This is not a drill.", []),
    ],
)
def test_the_carriers_rules_are_warned_of(text, broken):
    notes = [note.code for note in rule_notes(content(text)) if not note.minor]
    assert notes == [f"evacuation.{name}" for name in broken]


# As the first release wrote it.
RELEASED = """{"id":"old","version":1,"content":{"text":"避難指示","drill":false,"duration_s":300,
"template":"","polygons":[[[37.39,136.89],[37.4,136.89],[37.4,136.9]]],"circles":[],"reach":{
"municipalities":["17204"],"whole":[],"outline":[[[37.39,136.89],[37.4,136.89],[37.4,136.9],
[37.39,136.89]]],"cells":[1,2],"cell_count":2,"people":31,"clipped":false,"neighbours":[],
"unserved":[]},"not_after":null},"authors":["aoki"],"submitted":{"move":"submit","by":"aoki",
"at":1000000000.0,"note":""},"approval":{"by":"baba","at":1000000000.0,"serial":7,
"expires":1000000300.0,"alone":false},"steps":[{"move":"submit","by":"aoki","at":1000000000.0,
"note":""}],"request":"0ae573e3d4897165","replaces":[],"cap":[]}"""


def test_a_released_message_stays_on_the_air_and_its_request_is_still_known_as_a_repeat():
    snapshot = Snapshot().with_rows([Row("message", "old", RELEASED)])
    message = snapshot.get(TownMessage, "old")
    assert message.model_dump(mode="json", exclude_unset=True) == json.loads(RELEASED)
    assert [(each.cells, each.serial) for each in orders(snapshot, 1e9 + 1)] == [((1, 2), 7)]
    assert new_message("old", message.content).request == message.request
