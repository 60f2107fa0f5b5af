import gzip
from datetime import datetime

import pytest
from lxml import etree

from noroshi.errors import InputError
from noroshi.reports.cap.read import CapAlert, CapArea, CapInfo, CapReference, read_cap
from noroshi.reports.cap.write import write_cap
from noroshi.reports.model import JST
from tests.support import SHARED, needs_shared

AREA = CapArea(
    "輪島市",
    (((37.3, 136.8), (37.4, 136.8), (37.4, 136.9), (37.3, 136.8)),),
    ((37.39, 136.9, 2.5),),
    (("JIS X 0402", "17204"),),
)
ALERT = CapAlert(
    "w-1",
    "hall@town.example",
    datetime(2026, 1, 1, 16, 10, tzinfo=JST),
    "Actual",
    "Update",
    references=(CapReference("hall@town.example", "w-0", "2026-01-01T16:00:00+09:00"),),
    infos=(CapInfo("ja-JP", event="避難", headline="髙台へ <今すぐ>", areas=(AREA,)),),
)
TEXT = write_cap(ALERT).decode()


@pytest.mark.parametrize(
    "saved",
    [
        TEXT.encode(),
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("cp932"),
        TEXT.replace("UTF-8", "Shift_JIS").encode("cp932"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("16:10:00+09:00", "07:10:00Z").encode(),
        TEXT.replace("37.39,136.9 2.5", "３７.３９, １３６.９　２.５").encode(),
        gzip.compress(TEXT.encode(), mtime=0),
    ],
    ids=range(9),
)
def test_however_it_was_saved_it_is_the_same_alert(saved):
    assert read_cap(saved) == ALERT


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("Actual", "actual?", "status is .*not one of"),
        ("<status>Actual</status>", "", "status is missing"),
        ("<status>Actual</status>", "<status>Actual</status><status>Test</status>", "given twice"),
        ("16:10:00+09:00", "16:10:00", "not a time like"),
        (" 37.3,136.8</polygon>", "</polygon>", "ends where it began"),
        ("37.39,136.9", "136.9,37.39", "latitude comes first"),
        ("37.39,136.9", "nan,136.9", "not on the earth"),
        (" 2.5<", " -1<", "radius in km"),
        ("髙台へ", "髙台<b>へ</b>", "text, not elements"),
        (",w-0,", " ", "references are"),
        ("cap:1.2", "cap:9", "this is not CAP"),
        ("<alert ", '<!DOCTYPE alert [<!ENTITY a "b">]><alert ', "DOCTYPE"),
        ("</alert>", "", "not well-formed"),
    ],
)
def test_what_leaves_status_text_or_area_in_doubt_is_refused(old, new, cause):
    assert old in TEXT
    with pytest.raises(InputError, match=cause):
        read_cap(TEXT.replace(old, new).encode())


@needs_shared
def test_other_peoples_alerts_are_read_as_xpath_reads_them_and_written_to_the_schema():
    schema = etree.XMLSchema(file=str(SHARED / "schemas" / "CAP-v1.2.xsd"))
    files = sorted((SHARED / "cap").glob("*.cap"))
    assert len(files) == 8
    for file in files:
        alert, root = read_cap(file.read_bytes()), etree.parse(file).getroot()
        assert alert.identifier == root.findtext("{*}identifier").strip()
        assert alert.type == root.findtext("{*}msgType")
        for info, element in zip(alert.infos, root.findall("{*}info"), strict=True):
            assert info.headline.split() == element.findtext("{*}headline", "").split()
            points = [len(p.text.split()) for p in element.iterfind("{*}area/{*}polygon") if p.text]
            assert [len(polygon) for area in info.areas for polygon in area.polygons] == points
        schema.assertValid(etree.fromstring(write_cap(alert)))
        assert read_cap(write_cap(alert)) == alert


@needs_shared
def test_the_invalid_sample_is_refused_for_its_open_polygon():
    with pytest.raises(InputError, match=r"line 26, polygon: .*at least four points"):
        read_cap((SHARED / "cap" / "wea_example.xml").read_bytes())
