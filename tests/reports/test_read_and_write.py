import gzip
import io
import pickle
import re
import zipfile
from contextlib import suppress
from datetime import datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from noroshi.errors import InputError
from noroshi.lab.telegrams.write import delivery_test_telegram, quake_telegram, tsunami_telegram
from noroshi.reports.limits import MAX_TELEGRAM_BYTES
from noroshi.reports.model import (
    JST,
    IntensityClass,
    IntensityRange,
    RegionForecast,
    Source,
    Status,
    TsunamiLevel,
)
from noroshi.reports.read import read_report
from tests.support import SHARED, needs_shared

NOW = datetime(2030, 1, 2, 3, 4, 5, tzinfo=JST)
EVENT = "20300102030357"
TSUNAMI = tsunami_telegram(NOW, EVENT, {"100": ("53", "00"), "101": ("72", "62")})
QUAKE = quake_telegram(NOW, EVENT, 1, warned=["390", "391"])
CODE = """ｹｲﾎｳ ｷｼﾖｳ
47 03 00 300101235958 C11 300101235950 ND20300101235952 NCPN02 9778 N374 E1374 010 PRC0000/
CAI 0000 CPI 0000 CBI 391 PAI 9934 PPI 9170 PBI 390 391 NCP ND20300101235952 NCN003
JD////////////// JN/// 497 N374 E1374 010 65 6- RK44444 RT11/// RC0//// EBI 390 S6-5+ 000004 10
9999=""".encode()
SOURCE = Source(NOW - timedelta(seconds=5), -20.5, -175.4, 0.0, None, "<沖>", True, True, True)
REGIONS = {
    "390": RegionForecast(IntensityRange(IntensityClass.SIX_LOWER, None), True, plum=True),
    "391": RegionForecast(IntensityRange(IntensityClass.THREE, IntensityClass.FOUR), arrival=NOW),
    "392": RegionForecast(None, arrived=True),
}
FORECAST = quake_telegram(NOW, EVENT, 7, kind="VXSE45", source=SOURCE, regions=REGIONS, final=True)


def edit(data, pattern, replacement):
    edited, count = re.subn(pattern, replacement, data.decode(), count=1, flags=re.DOTALL)
    assert count
    return edited.encode()


def zipped(*bodies, names=("a.xml", "b.xml")):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, body in zip(names, bodies, strict=False):
            archive.writestr(zipfile.ZipInfo(name), body, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


@needs_shared
def test_what_we_write_is_valid_by_jmas_schema():
    schema = etree.XMLSchema(file=str(SHARED / "schemas/jmx.xsd"))
    cancels = [
        tsunami_telegram(NOW, EVENT, {}, cancel=True, status=Status.DRILL),
        quake_telegram(NOW, EVENT, 1, cancel=True),
    ]
    for telegram in (TSUNAMI, QUAKE, FORECAST, delivery_test_telegram(NOW), *cancels):
        schema.assertValid(etree.fromstring(telegram))
    assert not schema.validate(etree.fromstring(edit(QUAKE, "<Hypocenter>", "<Hypocenter><X/>")))


def test_a_written_forecast_reads_back_whole():
    report = read_report(FORECAST)
    assert (report.source, report.regions) == (SOURCE, REGIONS)
    assert pickle.loads(pickle.dumps(report)) == report
    assert (report.heading.issued, report.heading.serial) == (NOW, 7)
    assert report.warning_in_force and report.final and not report.warning


@pytest.mark.parametrize(("kind", "warns"), [("VXSE43", True), ("VXSE44", False), ("VXSE45", True)])
def test_a_warning_headline_counts_except_in_vxse44(kind, warns):
    report = read_report(quake_telegram(NOW, EVENT, 1, kind=kind, warned=["390"]))
    assert (report.warning, report.warned_regions) == (warns, ("390",) if warns else ())


@pytest.mark.parametrize("clean", [TSUNAMI, QUAKE, CODE], ids=["tsunami", "quake", "code"])
@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("cp932"),
        lambda text: text.replace("UTF-8", "Shift_JIS").encode("cp932"),
        lambda text: text.replace("UTF-8", "Shift_JIS").encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("UTF-8", "UTF-16").encode("utf-16-be"),
        lambda text: text.encode("utf-16-le"),
        lambda text: ("\n\n" + text + "\x03").replace("\n", "\r\n").encode(),
        lambda text: gzip.compress(text.encode("utf-16")) + b"\x03",
        lambda text: zipped(gzip.compress(text.encode()), b"", names=["a.gz", "__MACOSX/._a.gz"]),
    ],
)
def test_a_telegram_saved_another_way_reads_the_same(clean, save):
    assert read_report(save(clean.decode())) == read_report(clean)


def test_a_code_warning_lists_all_regions_and_its_arrivals_cross_midnight():
    report = read_report(CODE)
    assert report.warned_regions == ("390", "391") and report.heading.serial == 2
    assert report.regions["390"].arrival == datetime(2030, 1, 2, 0, 0, 4, tzinfo=JST)


@pytest.mark.parametrize(
    ("group", "status", "cancel"),
    [("01", "drill", False), ("10", "normal", True), ("11", "drill", True), ("30", "test", False)],
)
def test_a_code_telegrams_third_group_marks_drills_and_cancels(group, status, cancel):
    heading = read_report(edit(CODE, "47 03 00", f"47 03 {group}")).heading
    assert (heading.status, heading.cancel) == (status, cancel)


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        ("<ArrivalTime>[^<]*", "<ArrivalTime>soon"),
        ("<OriginTime>[^<]*", "<OriginTime>0001-01-01T00:00:00+09:00"),
        ("<DateTime>[^<]*", "<DateTime>"),
        ("<EventID>[^<]*", "<EventID>"),
        ("<Serial>[^<]*", "<Serial>x"),
        (r"\+33\.0[^<]*", "somewhere"),
        ('"Mj">[^<]*', '"Mj">large'),
        ("<Earthquake>.*</Earthquake>", ""),
        ("<Headline>.*</Headline>", ""),
        ("<Category>", "<Category><!-- a remark -->"),
    ],
)
def test_an_unreadable_detail_loses_no_warning(pattern, replacement):
    tsunami = read_report(edit(TSUNAMI, pattern, replacement))
    assert tsunami.regions[0].level is TsunamiLevel.MAJOR_WARNING and tsunami.heading.event_ids
    assert read_report(edit(QUAKE, pattern, replacement)).warned_regions == ("390", "391")


def test_an_unknown_kind_is_reported_and_the_other_regions_stand():
    regions = {"100": ("99", "00"), "101": ("51", "98"), "102": ("51", "62")}
    report = read_report(tsunami_telegram(NOW, EVENT, regions))
    assert [(each.region, each.last_level) for each in report.regions] == [("101", 0), ("102", 2)]
    assert report.problems == ("region 100: unknown Kind '99'", "region 101: unknown LastKind '98'")


DOCTYPE = edit(QUAKE, "<Report", '<!DOCTYPE Report [<!ENTITY a "b">]><Report')
BROKEN = {
    "empty": b" \n",
    "neither JMA XML nor": b"hello",
    "not well-formed": TSUNAMI[:-20],
    "root element is html": b"<html/>",
    "is not 通常": edit(QUAKE, "通常", "演習"),
    "Control/Status": edit(QUAKE, "<Status>.*</Status>", ""),
    "third group": edit(CODE, "47 03 00", "47 03 02"),
    "does not end in 9999=": CODE[: CODE.index(b" 391 NCP")],
    "PBI group": edit(CODE, "PBI 390 391", "PBI ///"),
    "names no region": quake_telegram(NOW, EVENT, 1),
    "lists no region": tsunami_telegram(NOW, EVENT, {}),
    "names no event": quake_telegram(NOW, "", 1, cancel=True),
    "DOCTYPE is refused": DOCTYPE,
    "hold entities": DOCTYPE.decode().encode("utf-16"),
    "deeper than 256": b"<a>" * 300 + b"</a>" * 300,
    "gzip data is cut short": gzip.compress(QUAKE)[:-9],
    "larger than the limit": gzip.compress(bytes(MAX_TELEGRAM_BYTES + 9), 1),
    "bytes for a telegram": zipped(bytes(MAX_TELEGRAM_BYTES + 9)),
    "times over": gzip.compress(gzip.compress(gzip.compress(QUAKE))),
    "holds 2 telegrams": zipped(QUAKE, TSUNAMI),
}


@pytest.mark.parametrize("cause", BROKEN)
def test_broken_input_is_rejected_with_its_file_and_cause(cause):
    with pytest.raises(InputError, match=f"^in.xml.*{cause}"):
        read_report(BROKEN[cause], "in.xml")


@settings(max_examples=400)
@given(
    st.sampled_from([TSUNAMI, FORECAST, CODE, zipped(CODE), gzip.compress(CODE, mtime=0)]),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 3), st.binary(max_size=3)), max_size=3),
)
def test_damage_raises_nothing_but_input_error(data, changes):
    for where, length, inserted in changes:
        at = int(where * len(data))
        data = data[:at] + inserted + data[at + length :]
    with suppress(InputError):
        assert read_report(data).heading.issued.tzinfo
