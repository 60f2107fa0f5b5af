"""JMA XML, code telegrams, Atom feeds and CAP."""

import gzip
import io
import zipfile
from contextlib import suppress
from datetime import datetime, timedelta

from fuzz.target import Target
from noroshi.errors import InputError
from noroshi.feeds.atom.feed import read_listing
from noroshi.lab.telegrams.retime import retime
from noroshi.lab.telegrams.write import delivery_test_telegram, quake_telegram, tsunami_telegram
from noroshi.reports.cap.read import CapAlert, CapArea, CapInfo, CapReference, read_cap
from noroshi.reports.cap.write import write_cap
from noroshi.reports.model import JST, Status
from noroshi.reports.read import read_report, read_reports

NOON = datetime(2030, 1, 1, 12, tzinfo=JST)
EVENT = "20300101115950"

_FORECAST = "JD////////////// JN///\n485 N345 E1380 020 76 6+ RK44444 RT01/// RC0////\n"
_REGIONS = "EBI 442 S6+6- 120010 10 443 S5-// ////// 11 390 S0403 120040 09\n9999=\n"
CODE_FORECAST, CODE_WARNING, CODE_CANCEL = (
    text.encode()
    for text in (
        f"37 03 00 300101120000 C11\n300101115950\nND{EVENT} NCN003 {_FORECAST}{_REGIONS}",
        f"47 03 00 300101120001 C11\n300101115950\nND{EVENT} NCPN01\n9735 N345 E1380 020\n"
        f"PRC0000/\nCBI 000\nPBI 442 443\nNCP\nND{EVENT} NCN004 {_FORECAST}{_REGIONS}",
        f"48 03 10 300101120030 C11\n300101115950\nND{EVENT} NCPN02\n9999=\n",
    )
)


def later(seconds):
    return NOON + timedelta(seconds=seconds)


def observed_telegram(stations=1):
    """A VXSE53, for which the product has no writer."""
    station = (
        "<IntensityStation><Name>港</Name><Code>2210100</Code><Int>5+</Int></IntensityStation>"
    )
    body = (
        "<Intensity><Observation>\n<MaxInt>5+</MaxInt>\n<Area>\n<Code>442</Code><MaxInt>5+</MaxInt>\n"
        f"<City>\n<Code>2210100</Code><MaxInt>5+</MaxInt>\n{station * stations}\n</City>\n</Area>\n"
        "</Observation></Intensity>\n</Body>"
    )
    text = quake_telegram(NOON, EVENT, 1, kind="VXSE44").decode()
    text = text.replace("緊急地震速報（予報）", "震源・震度に関する情報")
    return text.replace("</Body>", body).encode()


def zipped(members, method=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, method)
    return file.getvalue()


def _xml_seeds():
    yield tsunami_telegram(NOON, EVENT, {"380": ("52", "00"), "390": ("62", "51")})
    yield tsunami_telegram(NOON, EVENT, {}, cancel=True)
    yield quake_telegram(NOON, EVENT, 1, warned=["442", "443"])
    yield quake_telegram(NOON, EVENT, 9, kind="VXSE45", final=True, status=Status.DRILL)
    yield delivery_test_telegram(NOON)
    yield observed_telegram()


def _packed_seeds():
    xml = delivery_test_telegram(NOON)
    yield gzip.compress(xml, mtime=0)
    yield zipped({"a.txt": CODE_CANCEL}, zipfile.ZIP_STORED)
    yield zipped({"a.gz": gzip.compress(CODE_WARNING, mtime=0), ".hidden": b""})
    yield CODE_CANCEL.decode().encode("utf-16")
    yield xml.decode().encode("cp932")


def _several_seeds():
    head, tail = CODE_WARNING.split(b" 443\nNCP")
    parts = head.replace(b"C11", b"C20") + b"\n47 03 00 300101120001 C11\n443\nNCP" + tail
    yield parts
    yield "ﾅｳｷﾔｽﾄ3 ｷｼﾖｳ\n".encode() + CODE_FORECAST + parts + CODE_CANCEL
    yield delivery_test_telegram(NOON) * 2 + CODE_WARNING
    yield zipped({"a": CODE_WARNING, "b": CODE_CANCEL})
    yield gzip.compress(CODE_WARNING, mtime=0) + gzip.compress(CODE_CANCEL, mtime=0)


def check_telegram(data):
    """Wrapping changes nothing, and a telegram that was read can be moved to another time."""
    every = read_reports(data)
    assert every
    try:
        report = read_report(data)
    except InputError:
        return False
    assert every == [report]
    repr(report)  # reads whatever was left for later
    if not data.startswith((b"\x1f\x8b", b"PK")):
        assert read_report(gzip.compress(data, 1)) == report
    with suppress(InputError):
        retime(data, later(86_400))
    return True


def check_several(data):
    """A file of several telegrams is accepted if each of them is read."""
    check_telegram(data)
    return not any(isinstance(each, InputError) for each in read_reports(data))


def check_atom(data):
    try:
        entries = read_listing(data).entries
    except InputError:
        return False
    assert [entry.updated for entry in entries] == sorted(entry.updated for entry in entries)
    return True


def _atom_seeds():
    entry = (
        "<entry>\n<title>津波警報・注意報・予報a</title>\n<updated>2030-01-01T03:00:0{0}Z</updated>\n"
        '<link rel="alternate" href="data/2030010103000{0}_0_VTSE41_010000.xml"/>\n</entry>\n'
    )
    entries = entry.format(2) + entry.format(1)
    yield f'<feed xmlns="http://www.w3.org/2005/Atom">\n{entries}</feed>'.encode()


def check_cap(data):
    """What was read can be written, and reads the same again from then on."""
    try:
        alert = read_cap(data)
    except InputError:
        return False
    again = read_cap(write_cap(alert))
    assert (again.status, again.type, again.scope) == (alert.status, alert.type, alert.scope)
    assert read_cap(write_cap(again)) == again
    return True


def _cap_seeds():
    ring = ((41.7, 140.7), (41.8, 140.7), (41.8, 140.8), (41.7, 140.7))
    area = CapArea("函館市", (ring,), ((41.7, 140.7, 2.5),), (("JIS", "01202"),))
    info = CapInfo("ja-JP", event="避難指示", expires=later(3600), headline="避難", areas=(area,))
    yield write_cap(CapAlert("a-1", "town.example", NOON, "Actual", "Alert", infos=(info,)))
    first = CapReference("town.example", "a-1", NOON.isoformat())
    yield write_cap(CapAlert("a-2", "town.example", NOON, "Actual", "Cancel", references=(first,)))


TARGETS = {
    "xml": Target(check_telegram, _xml_seeds, text=True),
    "code": Target(check_telegram, lambda: (CODE_FORECAST, CODE_WARNING, CODE_CANCEL), text=True),
    "packed": Target(check_telegram, _packed_seeds),
    "several": Target(check_several, _several_seeds),
    "atom": Target(check_atom, _atom_seeds, text=True),
    "cap": Target(check_cap, _cap_seeds, text=True),
}
