"""5G cells in cell tables and in the generated Japan."""

import numpy as np
import pytest

from noroshi.broadcast.generated import generate_japan, write_cell_table
from noroshi.carriers.pdus import AreaKind, AreaList
from noroshi.cells.inventory import gnb_of
from noroshi.cells.table import join_tables, load_cells
from noroshi.errors import InputError
from noroshi.places.gazetteer import Places

HEAD = "mcc,mnc,tac,eci,nci,gnb_bits,lat,lon,radius_m,municipality,mme\n"
PLACE = "37.39,136.9,2000,17204"


def load(tmp_path, text, name="cells.csv", **options):
    (tmp_path / name).write_text(text)
    return load_cells(tmp_path / name, Places.built_in(), **options)


def test_an_nr_cell_is_not_the_lte_cell_of_the_same_number(tmp_path):
    rows = [f"440,10,1,257,,,{PLACE},a", f"440,10,1,,257,32,{PLACE},b"]
    rows += [f"440,10,{0xABCDEF},,{0x123456789 + n},22,{PLACE},b" for n in (0, 0x1000, 0x2000)]
    for _ in ("read", "from the cache"):
        cells = load(tmp_path, HEAD + "\n".join(rows)).inventory
        assert [cells.label(row) for row in (0, 1)] == ["440-10-257", "440-10-NR-257"]
        gnbs = [gnb_of(station)[1:] for station in cells.station[1:].tolist()]
        assert gnbs == [(16, 32), (0x48D15, 22), (0x48D15, 22), (0x48D16, 22)]
    assert AreaList.of(AreaKind.NR_CELL, cells.identity[2:3]).packed.hex() == "44f0011234567890"
    assert AreaList.of(AreaKind.NR_TRACKING_AREA, cells.tai[2:3]).packed.hex() == "0044f001abcdef"


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("1,,5,", "needs gnb_bits"),
        ("1,,5,21", "gnb_bits"),
        (f"1,,{2**36},22", "nci"),
        ("1,5,5,22", "both eci and nci"),
        ("65536,5,,", "tac"),
        (f"{2**24},,5,22", "tac"),
        ("1,,9,24", "same gNB as that of line 2"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(tmp_path, row, words):
    with pytest.raises(InputError, match=f"line 3.*{words}"):
        load(tmp_path, f"{HEAD}440,10,1,,1,22,{PLACE},\n440,10,{row},{PLACE},\n")


def test_an_exports_nr_cells_load_once_the_length_is_known(tmp_path):
    export = "".join(
        f"{radio},440,10,{area},{cell},0,136.9,37.39,1000,1,1,1,1,0\n"
        for radio, area, cell in (("LTE", 1, 257), ("NR", 70000, 2**35), ("LTE", 1, 2**35))
    )
    without = load(tmp_path, export)
    assert len(without.inventory) == 1
    assert any("gnb_bits" in note for note in without.notes)
    assert load(tmp_path, export, gnb_bits=24).inventory.gnb_bits.tolist() == [0, 24]


def test_5g_cells_may_have_a_table_of_their_own(tmp_path):
    lte = load(tmp_path, f"{HEAD}440,10,1,257,,,{PLACE},west").inventory
    text = "mcc,mnc,tac,nci,gnb_bits,lat,lon,radius_m,municipality,amf,name\n"
    nr = load(tmp_path, text + "440,10,1,7,22,37.4,137.2,900,17205,east,Suzu", "nr.csv").inventory
    both = join_tables({tmp_path / "nr.csv": nr, tmp_path / "cells.csv": lte})
    assert [both.pools[pool] for pool in both.pool] == ["west", "east"]
    assert (both.rows_in(["17205"]).tolist(), dict(both.names)) == ([1], {1: "Suzu"})
    with pytest.raises(InputError, match=r"b\.csv.*440-10-NR-7 is in .*a\.csv"):
        join_tables({tmp_path / "a.csv": nr, tmp_path / "b.csv": both})


def test_5g_in_the_generated_japan_changes_no_count(tmp_path):
    places = Places.built_in()
    plain, mixed = generate_japan(places), generate_japan(places, nr_share=0.5)
    assert not plain.nr.any()
    assert mixed.nr.mean() == pytest.approx(0.5, abs=0.02)
    assert np.array_equal(np.bincount(plain.footprint), np.bincount(mixed.footprint))
    write_cell_table(mixed, tmp_path / "cells.csv")
    again = load_cells(tmp_path / "cells.csv", places).inventory
    for column in ("identity", "tai", "station"):
        assert np.array_equal(getattr(again, column), getattr(mixed, column))
