"""`noroshi ground`, with a made-up file in J-SHIS's form."""

import gzip
import zipfile

import openpyxl
import pytest

from noroshi.cli.common.column_writer import with_column
from noroshi.errors import InputError
from noroshi.shaking.ground_map import look_up_ground, mesh_code, mesh_of
from noroshi.sites.table import load_sites
from noroshi.tables.table import LAT
from tests.support import json_lines, noroshi

# J-SHIS gives the first of these meshes for SHIZUOKA. The second lies just north of it.
SHIZUOKA, SHORE, SEA = (34.98021, 138.37969), (34.9823, 138.37969), (34.9, 138.6)
JSHIS = """#
# VER. = 1.0
#
# CODE, JCODE, AVS, ARV, AVS_EB, AVS_REF
3622572633, 1, 641.3, 0.6689, -, 0
5238337032, 11, 297.6, 1.2865, -, 0
5238337034, 0, 0.0, 0.0000, -, 0
5238337044, 15, 160.0, 2.1830, 180.2, 1
5339000011, 15, 207.5, 1.7490, -, 0
"""
SITES = (
    "拠点一覧\r\nid,name,lat,lon,avs30,備考\r\n"
    '007,"静岡, ""本社""",34.98021,138.37969,,"二行の\r\nメモ"\r\n'
    "# 休止中\r\n\r\nshore,岸壁,34.9823,138.37969\r\nown,調査済み,34.98021,138.37969,250,\r\n"
    "sea,沖,34.9,138.6,,"
)


@pytest.fixture
def folder(tmp_path):
    with zipfile.ZipFile(tmp_path / "jshis.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("Z-V4/readme.pdf", b"%PDF")
        archive.writestr("Z-V4/Z-V4-JAPAN-AMP-VS400_M250.csv", JSHIS)
    (tmp_path / "sites.csv").write_bytes(SITES.encode("cp932"))
    return tmp_path


def test_mesh_codes_are_the_standards_even_on_an_edge():
    assert mesh_code(*mesh_of(*SHIZUOKA)) == "5238337032"
    assert mesh_code(*mesh_of(35.681236, 139.767125))[:8] == "53394611"  # Tokyo Station
    assert mesh_code(*mesh_of(35 + 1 / 3, 139.1)) == "5339000811"


def test_the_table_gains_a_column_and_loses_nothing(folder):
    done = noroshi("ground", "jshis.zip", "--sites", "sites.csv", "--json", cwd=folder)
    expected = (
        SITES.replace("備考", "備考,arv400")
        .replace('メモ"', 'メモ",1.2865')
        .replace("34.9823,138.37969", "34.9823,138.37969,,,1.2865")
        .replace("250,", "250,,")
    ) + ","
    assert (folder / "sites.csv").read_bytes() == expected.encode("cp932")
    origins = [line["from"] for line in json_lines(done.stdout)]
    assert origins == ["mesh", "nearest_mesh", "table", "none"]
    assert "'shore' has no value; took that of the nearest, 0.2 km" in done.stderr
    assert "no ground within 2 km of 'sea'" in done.stderr


def test_a_workbook_is_left_alone_and_written_out_as_csv(folder):
    book = openpyxl.Workbook()
    for row in (("id", "緯度", "経度", "note"), ("a", *SHIZUOKA, "x\ny"), ("b", *SHORE)):
        book.active.append(row)
    book.save(folder / "sites.xlsx")
    before, command = (folder / "sites.xlsx").read_bytes(), ("ground", "jshis.zip", "--sites")
    assert "give --out" in noroshi(*command, "sites.xlsx", cwd=folder).stderr
    noroshi(*command, "sites.xlsx", "--out", "new.csv", cwd=folder)
    assert [site.arv400 for site in load_sites(folder / "new.csv")] == [1.2865, 1.2865]
    assert (folder / "sites.xlsx").read_bytes() == before


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize(("mark", "value"), [(",", "1.5"), ("\t", "1.5"), (";", "1,5")])
def test_an_empty_cell_is_filled_in_the_files_own_form(encoding, mark, value):
    table = 'id|ARV400|lat|lon\n"a|b"|{}|35|137\nc|1.10|35|137\n'.replace("|", mark)
    filled = with_column(table.format("-").encode(encoding), "", LAT, "arv400", {2: 1.5})
    assert filled == table.format(value).encode(encoding)


@pytest.mark.parametrize(
    "saved",
    [
        JSHIS.encode(),
        gzip.compress(JSHIS.replace("\n", "\r\n").encode()),
        JSHIS.replace(", ", "\t").replace("\n", "\r").encode("utf-16"),
        ("# 表層地盤\n" + JSHIS.lower().rstrip()).encode("cp932"),
    ],
    ids=["plain", "gzip", "tabs", "shift-jis"],
)
def test_the_ground_file_reads_alike_however_it_was_saved(tmp_path, saved):
    (tmp_path / "file").write_bytes(saved)
    # The last lies just across the corner of a first-order mesh from its nearest value.
    own, shore, sea, corner = look_up_ground(
        tmp_path / "file", [SHIZUOKA, SHORE, SEA, (35.33, 138.999)]
    )
    assert (own, sea) == ((1.2865, "5238337032", 0), None)
    assert (shore.mesh, corner.arv400) == ("5238337032", 1.749)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (JSHIS.replace("ARV", "D1"), "line 5.*CODE and ARV"),
        ("", "CODE and ARV"),
        (JSHIS.replace("1.2865", "128.65"), "line 6.*not an amplification"),
        (JSHIS[: JSHIS.index("865")], "line 6.*expected 6 values"),
        (JSHIS.replace("5238337032", "5.23834E+09"), "line 6.*ten-digit"),
        ("x" * 3_000_000, "line 1.*longer"),
        ("PK\x03\x04 cut short", "unpack"),
    ],
    ids=["other file", "empty", "range", "cut", "code", "one line", "zip"],
)
def test_a_wrong_or_damaged_ground_file_is_refused_with_its_place(tmp_path, text, cause):
    (tmp_path / "file").write_text(text)
    with pytest.raises(InputError, match=cause):
        look_up_ground(tmp_path / "file", [SHIZUOKA])
