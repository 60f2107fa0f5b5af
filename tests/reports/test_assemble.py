"""Files of several telegrams, a code telegram's parts, and code inside other formats."""

import gzip
import json
from itertools import product

import pytest

from fuzz.telegrams import CODE_CANCEL, CODE_FORECAST, CODE_WARNING, EVENT, NOON, later, zipped
from noroshi.errors import InputError
from noroshi.lab.telegrams.write import quake_telegram, tsunami_telegram
from noroshi.reports.assemble import Assembler
from noroshi.reports.limits import MAX_PART_WAIT_S, MAX_WAITING_TELEGRAMS
from noroshi.reports.read import read_report, read_reports

QUAKE = quake_telegram(NOON, EVENT, 1, warned=["390"])
TSUNAMI = tsunami_telegram(later(90), EVENT, {"360": ("51", "00")})
BARE = TSUNAMI.partition(b"\n")[2]
HEADING = "ﾅｳｷﾔｽﾄ3 ｷｼﾖｳ\n\n"
TEXT = CODE_WARNING.decode()


def kinds(data):
    return [
        "refused" if isinstance(each, InputError) else each.heading.kind
        for each in read_reports(data)
    ]


def parts(*cuts, end=""):
    """CODE_WARNING, cut before each of these groups."""
    groups = TEXT.split()[5:]
    spans = list(zip((0, *cuts), (*cuts, None), strict=True))
    return [
        f"{HEADING}47 03 00 300101120001 C{len(spans) - n}{stop is None:d}\n"
        f"{' '.join(groups[start:stop])}{end if stop else ''}\n".encode()
        for n, (start, stop) in enumerate(spans)
    ]


@pytest.mark.parametrize("data", [QUAKE, CODE_WARNING, gzip.compress(QUAKE), b"", b"{}", b"PK\3\4"])
def test_one_telegram_or_none_comes_back_as_it_was(data):
    assert Assembler().take(data, "a", 0) == [data]


@pytest.mark.parametrize(
    "gap", [b"", b"\r\n", b"\x03\x02", b"\xef\xbb\xbf", HEADING.encode("cp932")]
)
def test_any_two_telegrams_in_a_file_read_as_they_do_alone(gap):
    for pair in product([QUAKE, BARE, CODE_FORECAST, CODE_WARNING], repeat=2):
        data = gap.join(each.strip() for each in pair)
        assert read_reports(data) == [read_report(each) for each in pair]
        with pytest.raises(InputError, match="holds 2 telegrams"):
            read_report(data)


@pytest.mark.parametrize(
    "data",
    [
        gzip.compress(QUAKE + TSUNAMI),
        gzip.compress(QUAKE) + gzip.compress(TSUNAMI),
        gzip.compress(QUAKE[:99]) + gzip.compress(QUAKE[99:]) + TSUNAMI,
        zipped({"a": TSUNAMI, "b": gzip.compress(QUAKE)}),
        QUAKE.decode().encode("utf-16") + TSUNAMI.decode().encode("utf-16"),
        QUAKE.decode().encode("cp932") + b"<!-- </Report> -->" + TSUNAMI,
    ],
    ids=range(6),
)
def test_every_member_is_read_and_a_zips_by_issue_time(data):
    assert kinds(data) == ["VXSE43", "VTSE41"]


BAD = {
    "cut code": CODE_FORECAST[:-30],
    "cut in a group": CODE_FORECAST[: CODE_FORECAST.index(b"120010") + 3],
    "no end mark": CODE_FORECAST.replace(b"=", b""),
    "bad handling": CODE_FORECAST.replace(b"03 00", b"03 77"),
    "bad opening": CODE_FORECAST.replace(b"300101120000", b"3001011200"),
    "bad bytes": CODE_FORECAST.replace(b"N345 E", b"\x81\xff"),
}
BAD_XML = {
    "cut": QUAKE[:-200],
    "cut in a character": QUAKE[: QUAKE.index("緊".encode()) + 1],
    "no root": QUAKE.replace(b"Report xmlns", b"Repxmlns"),
    "bad tag": QUAKE.replace(b"</Head>", b"</Hed>"),
}


@pytest.mark.parametrize("name", [*BAD, *BAD_XML])
def test_a_bad_telegram_is_refused_and_loses_no_other(name):
    bad, good = (BAD[name], CODE_WARNING) if name in BAD else (BAD_XML[name], TSUNAMI)
    kind = read_report(good).heading.kind
    assert kinds(bad + good) == ["refused", kind]
    assert kinds(good + bad) == [kind, "refused"]
    assert kinds(good + bad + good) == [kind, "refused", kind]


def test_a_damaged_member_is_refused_by_name_and_loses_no_other():
    archive = zipped({"a.txt": CODE_CANCEL, "b.xml": QUAKE}, 0).replace(b"NCPN02", b"NCPN03")
    report, error = read_reports(archive)
    assert report.warning and str(error).startswith("a.txt: damaged")
    assert kinds(gzip.compress(TSUNAMI)[:-40] + gzip.compress(QUAKE)) == ["VXSE43", "refused"]


@pytest.mark.parametrize("end", ["", "=", " 9999="])
def test_parts_cut_anywhere_are_joined_in_a_file_and_over_frames(end):
    whole = read_report(CODE_WARNING)
    for cut in range(1, len(TEXT.split()) - 6):
        three = parts(cut, cut + 1, end=end)
        assert read_report(b"".join(three)) == whole
        assembler = Assembler()
        *_, [joined] = [assembler.take(part, "a", 0) for part in three]
        assert read_report(joined) == whole and not assembler.waits


def test_a_part_may_repeat_the_groups_that_name_its_report():
    first, last = parts(12)
    named = last.replace(b"C11\n", f"C11 300101115950 ND{EVENT} NCPN01 ".encode())
    assert read_report(first + named) == read_report(CODE_WARNING)
    assert kinds(first + CODE_WARNING.replace(b"NCPN01", b"NCPN02")) == ["refused", "code-47"]


def test_a_part_alone_is_refused_as_a_part():
    first, last = parts(12)
    with pytest.raises(InputError, match="one part of a code telegram, with 1 more"):
        read_report(first)
    with pytest.raises(InputError, match="earlier parts did not come"):
        read_report(last)


def test_parts_join_only_on_one_feed_in_time_and_with_none_missing():
    first, middle, last = parts(8, 12)

    def joins(*arrivals):
        assembler = Assembler()
        return [assembler.take(*each) for each in arrivals][-1] != [last]

    start = (first, "a", 0), (CODE_FORECAST, "a", 0), (middle, "a", 1)
    assert joins(*start, (last, "a", MAX_PART_WAIT_S))
    assert not joins(*start, (last, "a", MAX_PART_WAIT_S + 1))
    assert not joins(*start, (last, "b", 1))
    assert not joins((first, "a", 0), (last, "a", 1))
    others = [(first, str(feed), 1) for feed in range(MAX_WAITING_TELEGRAMS)]
    assert not joins(*start, *others, (last, "a", 1))


@pytest.mark.parametrize(
    "end", ["9999\n=", "9999 =", "9999\n注意: 強い揺れ\n=", "9999=\nNNNN", "9999=\n以上"]
)
def test_plain_text_may_stand_around_the_end_mark(end):
    assert read_report(TEXT.replace("9999=", end).encode()) == read_report(CODE_WARNING)


@pytest.mark.parametrize(
    "heading",
    [HEADING, "ｷﾝｷﾕｳｼﾞｼﾝ1 ｷｼﾖｳ ", "\x01\r\r\n123\r\r\nVXSE43 RJTD 010300\r\r\n\x02", "ZCZC 001\n"],
)
@pytest.mark.parametrize("encoding", ["utf-8", "cp932", "utf-16"])
def test_jmas_headings_may_come_first(heading, encoding):
    assert read_report((heading + TEXT).encode(encoding)) == read_report(CODE_WARNING)


LINE = " ".join(TEXT.split())
WRAPPED = {
    "json": json.dumps({"isTraining": True, "OriginalText": LINE}),
    "json string": json.dumps(LINE),
    "json lines": f"{json.dumps([LINE])}\n{json.dumps([LINE])}",
    "html": f"<!DOCTYPE html><pre>\n{TEXT}</pre>",
    "csv": f"status,text\ndrill,{LINE}\n",
    "csv without a header": f"{LINE},drill\n{LINE},drill\n",
    "tsv": f"{LINE}\tdrill\n",
    "e-mail": f"Subject: drill\n\n{TEXT}\n{TEXT}",
    "log": f"2030-01-01 12:00:01 received {LINE}",
    "log by seconds": f"1893466801 {LINE}",
    "yaml": f"drill: true\ntext: |\n  {LINE}\n",
    "prose": f"これは訓練です\n{TEXT}{TEXT}",
    "broken xml": f"<?xml version='1.0'?><Report><Text>\n{TEXT}",
    "xml after text": f"drill <a>\n{TEXT}",
    "xml in an e-mail": f"Subject: drill\n\n{QUAKE.decode()}",
    "xml in xml": f"<?xml version='1.0'?><drill><![CDATA[{QUAKE.decode()}]]></drill>",
    "xml in a report": f"<Report><Text>{QUAKE.decode()}</Text></Report>",
}


@pytest.mark.parametrize("name", WRAPPED)
def test_nothing_is_taken_from_inside_another_format(name):
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp932"):
        data = WRAPPED[name].encode(encoding)
        assert kinds(data) == kinds(gzip.compress(data)) == ["refused"]
    if "xml" not in name and name != "html":
        with pytest.raises(InputError, match="inside another format"):
            read_report(data)


def test_a_quotation_after_or_inside_a_real_telegram_is_not_a_telegram():
    assert kinds(CODE_FORECAST + WRAPPED["json"].encode()) == ["code-37", "refused"]
    assert kinds(f"38 03 20 300101120000 C11 9999\n例\n{TEXT}".encode()) == ["code-38"]
