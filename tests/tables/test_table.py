import gzip
import io
import zipfile

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from noroshi.errors import InputError
from noroshi.tables.table import LAT, LON, NAME, Column, read_table

DEPTH = Column("depth_m", ("深さ",), required=False)
COLUMNS = [NAME, LAT, LON, DEPTH]
CLEAN = "name,lat,lon,depth_m\n輪島,37.39,136.9,1500\n珠洲,37.44,137.26,\n"
EXPECTED = [("輪島", (37.39, 136.9), 1500), ("珠洲", (37.44, 137.26), None)]
SHEET = [["名称", "緯度", "経度", "深さ"], ["輪島", 37.39, 136.9, 1500], ["珠洲", 37.44, 137.26]]


def read(data):
    table = read_table(data if isinstance(data, bytes) else data.encode(), COLUMNS, name="t.csv")
    return table.parse(lambda row: (row.text(NAME), row.position(), row.optional_number(DEPTH)))


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


FORMS = {
    "clean": CLEAN,
    "shift_jis": CLEAN.replace("\n", "\r\n").encode("cp932"),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16_tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "carriage_returns": CLEAN.replace("\n", "\r"),
    "semicolons_and_decimal_commas": CLEAN.replace(",", ";").replace(".", ","),
    "title": "地点一覧,,,\n1,2,3,4\n\n" + CLEAN,
    "blank_rows_and_comments": CLEAN.replace("\n", "\n,,,\n\n# note\n") + "\x1a",
    "header_repeated": CLEAN.replace("珠洲", "name,lat,lon,depth_m\n珠洲"),
    "headings": CLEAN.replace("name,lat,lon,depth_m", " NAME ,緯度（度）,Ｌｏｎ,Depth (m)"),
    "full_width": CLEAN.replace("37.39", "３７．３９").replace("1500", "１５００"),
    "thousands": CLEAN.replace("1500", '"1,500"'),
    "units": CLEAN.replace("1500", "1500 m"),
    "hemispheres": CLEAN.replace("37.39", "北緯37.39度").replace("136.9", "136.9°E"),
    "gzip": gzip.compress(CLEAN.encode("cp932")),
    "zip": zipped({"a.csv": CLEAN, "__MACOSX/._a.csv": "\0", "readme.txt": "x"}),
    "xlsx": workbook([["表紙"]], [["地点一覧"], [], *SHEET]),
}


@pytest.mark.parametrize("form", FORMS)
def test_an_office_file_gives_the_clean_files_result(form):
    assert read(FORMS[form]) == EXPECTED


REFUSALS = {
    "it is empty": "\n",
    "line 1: the header has no column lon; it reads 'name', 'lat', 'x'": "name,lat,x\n",
    "column lat twice": "name,lat,LAT,lon\n",
    "line 2: latitude and longitude seem to be swapped": "name,lat,lon\na,136.9,37.39\n",
    "line 2, column lat: 'nan' is not a number": "name,lat,lon\na,nan,137\n",
    "line 2, column lon: it is empty": "name,lat,lon\na,37\n",
    "line 2: the row has 5 values": "name,lat,lon\na,37,39,136,9\n",
    "line 2: a quotation mark is not closed": 'lat,lon,name\n37,136,"a\n38,137,b\n',
    "line 1: this looks like a row": "a,37,136\nname,lat,lon\nb,38,137\n",
    "may be 1500 or 1.5": "name;lat;lon;depth_m\na;37;136;1,500\n",
    "may be 1.5 or 1500": "name;lat;lon;depth_m\na;37;136;1.500\n",
    "'2 km' is not": "name,lat,lon,depth_m\na,37,136,2 km\n",
    "both hold such a table": workbook(SHEET, SHEET),
    "old .xls": b"\xd0\xcf\x11\xe0" + bytes(100),
    "damaged or cut short": gzip.compress(CLEAN.encode())[:-12],
    "workbook is damaged": zipped({"xl/workbook.xml": "<"}),
    "unpacks to more than": gzip.compress((b"a" * 999 + b"\n") * 1000) * 40,
    "line is longer": b"a" * (3 << 20),
    "1,000 columns": "name,lat,lon" + ",x" * 1000,
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_bad_table_is_refused_with_its_cause(message):
    with pytest.raises(InputError, match=r"^t\.csv") as refusal:
        read(REFUSALS[message])
    assert message in str(refusal.value)


def test_bad_rows_are_reported_together_by_their_lines_in_the_file():
    with pytest.raises(InputError) as refusal:
        read('title\nname,lat,lon\n"two\nlines",1,2\na,x,2\n\nb,1,y\n')
    assert str(refusal.value).splitlines() == [
        "t.csv, line 5, column lat: 'x' is not a number",
        "  line 7, column lon: 'y' is not a number",
    ]


def test_degrees_minutes_and_seconds_are_read():
    [(_, position, _)] = read("name,lat,lon\na,35度30分36秒,139°45′W\n")
    assert position == pytest.approx((35.51, -139.75))


def test_an_identity_that_excel_rounded_is_refused():
    good, rounded = read_table(b"eci\n4400.0\n1.23457E+08\n", [Column("eci")])
    assert good.integer("eci") == 4400
    with pytest.raises(InputError, match="lost its last digits"):
        rounded.integer("eci")


@given(st.lists(st.text("0123456789.,-+eE_ ５xnaif", max_size=6), min_size=1, max_size=8))
def test_columns_and_rows_read_alike(texts):
    data = "name\tdepth_m\n" + "".join(f"a\t{text}\n" for text in texts)
    for whole, single in (("numbers", "number"), ("integers", "integer")):
        batch = next(read_table(data.encode(), [NAME, DEPTH]).batches())
        for index, value in enumerate(getattr(batch, whole)(DEPTH, -50, 5000)):
            try:
                expected = getattr(batch.row(index), single)(DEPTH, -50, 5000)
            except InputError:
                assert index in batch.errors
            else:
                assert (value, index in batch.errors) == (expected, False)


def test_a_long_table_keeps_every_row_and_reports_progress():
    steps = []
    data = "name,lat,lon\n" + "".join(f"p{n},35,{n / 100}\n" for n in range(10_000))
    table = read_table(data.encode(), COLUMNS, progress=lambda *step: steps.append(step))
    lons = [lon for batch in table.batches() for lon in batch.positions()[1]]
    assert lons == [n / 100 for n in range(10_000)]
    assert len(steps) > 1 and steps == sorted(steps) and steps[-1] == (10_001, 10_001)
