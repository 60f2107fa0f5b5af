import gzip
import os

import numpy as np
import pytest

from noroshi.broadcast.generated import write_cell_table
from noroshi.cells import cache as cell_cache
from noroshi.cells import table as cell_table
from noroshi.cells.table import load_cells, uncovered
from noroshi.errors import InputError
from noroshi.places.gazetteer import Places, load_places

PLACES = Places.built_in()
HEADER = "mcc,mnc,tac,eci,lat,lon,radius_m,municipality,mme,eai,name,lac,sac,rnc\n"
WAJIMA = "440,10,7,257,37.39,136.9,500,17204,north,12,輪島1\n"
EXPORT = """\
LTE,440,10,7,257,0,136.9,37.39,500,3,1,100,100,0
UMTS,440,10,7,99999,0,136.9,37.39,500,3,1,100,100,0
LTE,440,0,7,258,0,137.26,37.44,0,3,1,100,100,0
LTE,440,10,7,999999999,0,136.9,37.39,500,3,1,100,100,0
LTE,450,5,7,259,0,129.0,35.1,500,3,1,100,100,0
LTE,440,10,8,257,0,137.26,37.44,500,3,1,100,200,0
"""


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NOROSHI_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def load(tmp_path, cache):
    def load(content, places=PLACES, **options):
        path = tmp_path / "cells.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_cells(path, places, **options)

    return load


def served(inventory):
    return {
        inventory.label(row): inventory.footprints[index]
        for row, index in enumerate(inventory.footprint)
    }


def contents(inventory):
    columns = [getattr(inventory, column).tolist() for column in cell_cache.COLUMNS]
    return columns, inventory.pools, inventory.footprints, dict(inventory.names)


def test_the_contracts_table_loads_in_order_of_identity(load):
    inventory, notes = load(HEADER + "440,10,7,300,37.4,137.2,500,17205 17463\n" + WAJIMA)
    assert inventory.identity.tolist() == [0x44F001_0000101, 0x44F001_000012C]
    assert inventory.tai.tolist() == [0x44F001_0007] * 2
    assert list(served(inventory).values()) == [("17204",), ("17205", "17463")]
    assert [inventory.pools[index] for index in inventory.pool] == ["north", ""]
    assert (inventory.eai.tolist(), dict(inventory.names), notes) == ([12, -1], {0: "輪島1"}, ())
    assert set(PLACES.municipalities) - set(uncovered(inventory, PLACES)) == inventory.served


def test_a_japanese_offices_file_gives_the_clean_result(load):
    office = "基地局一覧\n\nMCC\tMNC\tTAC\tセルID\t緯度\t経度\t半径（m）\t"
    office += "市区町村コード\tMME\tEAI\t局名\n"
    office += "４４０\t10\t7\t２５７\t37.39\t136.9\t500\t172049\tnorth\t12\t輪島1\n"
    clean = load(HEADER + WAJIMA).inventory
    assert contents(load(office.encode("cp932")).inventory) == contents(clean)


def test_an_mnc_keeps_its_length(load):
    rows = "".join(f"{plmn},7,1,37,137,5,17204\n" for plmn in ("440,0", "441,010", "1,1"))
    assert set(served(load(HEADER + rows).inventory)) == {"440-00-1", "441-010-1", "001-01-1"}


@pytest.mark.parametrize(("other", "meant"), [("12025", "01210"), ("17204", "12106")])
def test_a_code_with_two_readings_follows_the_rest_of_its_table(load, other, meant):
    rows = f"440,10,7,1,43,141,5,12106\n440,10,7,2,43,141,5,{other}\n"
    assert served(load(HEADER + rows).inventory)["440-10-1"] == (meant,)


def test_a_repeated_cell_serves_the_union(load):
    inventory, [note] = load(HEADER + "440,10,7,257,37.39,136.9,500,17205\n" + WAJIMA)
    assert served(inventory) == {"440-10-257": ("17204", "17205")}
    assert inventory.pools == ("north",) and "line 3" in note


def test_umts_service_areas_share_the_table_and_survive_rewriting(load, tmp_path):
    inventory, _ = load(HEADER + WAJIMA + "440,10,,,37.4,137.2,900,17205,,,,5,6,rnc-1\n")
    assert (inventory.identity[1], inventory.tai[1]) == (0x44F001_0005_0006, 0x44F001_0005)
    assert inventory.umts.tolist() == [False, True] and inventory.pools == ("north", "rnc-1")
    write_cell_table(inventory, tmp_path / "again.csv")
    assert contents(load_cells(tmp_path / "again.csv", PLACES).inventory) == contents(inventory)


def test_coverage_is_worked_out_and_cells_at_sea_are_reported(load):
    discs = ["37.39,136.9,500", "37.39,136.9,20000", "37.45,136.87,100", "30,150,1000"]
    inventory, notes = load(HEADER + "".join(f"440,10,7,{n},{d}\n" for n, d in enumerate(discs)))
    small, large, offshore, lost = served(inventory).values()
    assert small == offshore == ("17204",) and lost == ()
    assert {"17204", "17461", "17463"} <= set(large) and "17201" not in large
    assert "(line 4)" in notes[1] and "(line 5)" in notes[2] and "never ring" in notes[2]


@pytest.mark.parametrize(
    "header", ["", "radio,mcc,net,area,cell,unit,lon,lat,range,samples,c,created,updated,s\n"]
)
def test_an_opencellid_export_loads_and_counts_what_it_passes_over(load, header):
    inventory, notes = load(gzip.compress((header + EXPORT).encode()))
    assert served(inventory) == {"440-00-258": ("17205",), "440-10-257": ("17204", "17205")}
    assert inventory.tai[1] & 0xFFFF == 8
    for words in ("not LTE", "eci is missing", "another country", "no range", "another tac"):
        assert sum(words in note and note.startswith("1 row") for note in notes) == 1


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("", "holds no cells"),
        ("440,10,7,1,37,137,5,99999", "line 2, column municipality: '99999'"),
        ("440,10,7,268435456,37,137,5", "line 2, column eci: .* not between"),
        ("440,10,,1,37,137,5", "line 2, column tac: it is empty"),
        ("440,x,7,1,37,137,5", "line 2, column mnc"),
        ("440,10,7,1,137,37,5", "swapped"),
        ("440,10,7,1,37,137,-5", "column radius_m"),
        ("440,10,7,1,37,137,", "column radius_m: it is empty"),
        ("440,10,7,1,37,137,5,,,,,5,6", "both eci and sac"),
        (WAJIMA + WAJIMA.replace(",7,", ",8,"), "line 3: the cell of line 2 .* another tac"),
    ],
)
def test_a_bad_row_refuses_the_table(load, rows, message):
    with pytest.raises(InputError, match=message):
        load(HEADER + rows)


def test_a_table_loaded_before_is_not_read_again(load, monkeypatch):
    first = load(HEADER + WAJIMA + WAJIMA)
    monkeypatch.delattr(cell_table, "read_cell_rows")
    again = load(HEADER + WAJIMA + WAJIMA)
    assert contents(again.inventory) == contents(first.inventory)
    assert again.notes == first.notes != ()


def test_the_cache_follows_the_content_of_table_overrides_and_boundaries(load, tmp_path):
    table = HEADER + "440,10,7,1,37.39,136.9,100"
    assert load(table).inventory.served == {"17204"}
    assert load(table.replace("37.39,136.9", "37.44,137.2")).inventory.served == {"17205"}
    (tmp_path / "o.toml").write_text('[[merge]]\nfrom = ["17204"]\ninto = "17461"')
    assert load(table, load_places(tmp_path / "o.toml")).inventory.served == {"17461"}
    for code in ("13101", "13102"):
        (tmp_path / "b.json").write_text(
            f'{{"properties": {{"N03_007": "{code}"}}, "geometry": {{"type": "Polygon",'
            '"coordinates": [[[136, 37], [138, 37], [137, 39]]]}}'
        )
        assert code in load(table, boundaries=tmp_path / "b.json").inventory.served


def test_a_damaged_cache_is_only_slower(load, cache):
    expected = contents(load(HEADER + WAJIMA).inventory)
    [entry] = cache.iterdir()
    good = entry.read_bytes()
    other_cell = good.replace(np.uint64(0x44F001_0000101).tobytes(), bytes(8))
    assert other_cell != good
    for damaged in (b"", good[:900], other_cell):
        entry.write_bytes(damaged)
        assert contents(load(HEADER + WAJIMA).inventory) == expected


def test_an_unwritable_cache_is_only_slower(load, cache):
    cache.write_text("a file where the folder should be")
    assert len(load(HEADER + WAJIMA).inventory) == 1


def test_the_cache_is_bounded(load, cache):
    cache.mkdir()
    (cache / "cells-killed.part").touch()
    os.utime(cache / "cells-killed.part", (0, 0))
    for tac in range(cell_cache.KEPT_ENTRIES + 3):
        load(HEADER + WAJIMA.replace(",7,", f",{tac},"))
    assert len(list(cache.iterdir())) == cell_cache.KEPT_ENTRIES
