"""P2PQuake's and Wolfx's messages, against the JMA telegrams that they retell."""

import gzip
import json

import pytest

from noroshi import InputError, IntensityClass, Status, TsunamiLevel, read_report, read_reports
from tests.support import SHARED, needs_shared

CODE = (
    "37 03 00 300102030410 C11 300102030400 ND20300102030402 NCN004 JD////////////// JN/// "
    "285 N410 E1422 060 72 6- RK44554 RT11/// RC0//// EBI 203 S6-5+ ////// 11 101 S5-04 030440 10 "
    "9999="
)
FIELDS = {
    "type": "jma_eew",
    "EventID": "20300102030402",
    "Serial": "4",
    "AnnouncedTime": "2030/01/02 03:04:10",
    "OriginTime": "2030/01/02 03:04:00",
    "Hypocenter": "青森県東方沖",
    "Latitude": "41.0",
    "Longitude": 142.2,
    "Magunitude": 7.2,
    "Depth": 60,
    "MaxIntensity": "6弱",
    "WarnArea": [
        {
            "Chiiki": "青森県下北",
            "Shindo1": "6弱",
            "Shindo2": "5強",
            "Type": "警報",
            "Time": "//////",
        },
        {
            "Chiiki": "石狩地方中部",
            "Shindo1": "5弱",
            "Shindo2": "4",
            "Type": "警報",
            "Time": "030440",
        },
    ],
    "isWarn": True,
}


def read(message):
    return read_report(json.dumps(message).encode())


def wolfx(**changes):
    return read({**FIELDS, "OriginalText": CODE, **changes})


def tsunami(*areas, **more):
    return read({"code": 552, "issue": {"time": "2030/01/02 03:04:05.6"}, "areas": areas, **more})


def shared(pattern):
    return read_report(next(SHARED.glob(pattern)).read_bytes())


@pytest.mark.parametrize("text", [CODE, "", None, "37 03 00 damaged"])
def test_wolfx_gives_the_facts_of_its_code_telegram_with_or_without_it(text):
    report, jma = wolfx(OriginalText=text), read_report(CODE.encode())
    assert report.heading.unofficial and not report.warning and report.warning_in_force
    assert (report.heading.issued, report.heading.serial) == (jma.heading.issued, 4)
    assert (report.source.name, report.source.magnitude) == ("青森県東方沖", 7.2)
    assert (report.classes, report.regions_under_warning) == (jma.classes, ("203", "101"))
    assert report.regions["101"].arrival == jma.regions["101"].arrival


def test_wolfx_is_a_drill_or_a_cancel_if_either_its_flags_or_its_text_say_so():
    drills = [{"isTraining": True}, {"isTraining": "true"}, {"Issue": {"Status": "訓練"}}]
    for change in [*drills, {"OriginalText": CODE.replace(" 00 ", " 01 ", 1)}]:
        assert wolfx(**change).heading.status is Status.DRILL, change
    for change in ({"isCancel": True}, {"OriginalText": CODE.replace("37 03 00", "39 03 10")}):
        heading = wolfx(**change).heading
        assert heading.cancel and heading.event_ids == ("20300102030402",), change
    assert wolfx(isTraining="false", isCancel=0).heading == wolfx().heading


def test_nothing_in_json_or_after_it_passes_for_jmas_own():
    line = json.dumps({**FIELDS, "OriginalText": CODE.replace("37", "47", 1)}, ensure_ascii=False)
    for text in (line, f"{line}\n{line}", f"[{line}]", f"{line}\n{CODE}", line[:-1]):
        for data in (text.encode("cp932"), text.encode("utf-16"), gzip.compress(text.encode())):
            for report in read_reports(data):
                assert isinstance(report, InputError) or report.heading.unofficial


def test_a_coast_that_a_tsunami_message_leaves_out_is_lifted_unless_its_item_is_unreadable():
    warned = {"name": "福島県", "grade": "Warning"}
    report = tsunami(warned, {"name": "宮城県", "grade": "Unknown"})
    levels = {item.region: item.level for item in report.regions}
    assert (levels.pop("250"), "220" in levels) == (TsunamiLevel.WARNING, False)
    assert len(levels) == 64 and not any(levels.values()) and len(report.problems) == 1
    for unreadable in (None, {"name": "架空県", "grade": "Warning"}):
        report = tsunami(warned, unreadable)
        assert [item.region for item in report.regions] == ["250"] and report.problems
    lift = tsunami(warned, cancelled=True)
    assert not lift.heading.cancel and not any(item.level for item in lift.regions)
    with pytest.raises(InputError, match="areas"):
        read({"code": 552, "issue": {"time": "2030/01/02 03:04:05"}, "areas": None})


def test_a_station_with_no_reading_counts_as_five_lower_in_its_municipality():
    points = [{"addr": "藤枝市岡出山", "scale": 46.0}, {"addr": "藤枝市瀬戸新屋", "scale": 40}]
    report = read({"code": 551, "issue": {"time": "2030/01/02 03:04:05"}, "points": points})
    assert report.municipalities == {"22214": IntensityClass.FIVE_LOWER}


def test_a_history_is_read_oldest_first_and_a_feeds_own_messages_are_passed_over():
    lifts = [
        {"code": 552, "cancelled": True, "issue": {"time": f"2030/01/0{d} 00:00:00"}} for d in "21"
    ]
    assert [each.heading.issued.day for each in read_reports(json.dumps(lifts).encode())] == [1, 2]
    for message in ({"code": 555}, {"type": "heartbeat"}):
        assert "no telegram" in read(message).reason


@needs_shared
def test_real_messages_say_what_jmas_xml_of_them_does():
    for name, xml in (("ScalePrompt", "VXSE51"), ("DetailScale", "VXSE53")):
        retold = shared(f"feeds/p2pquake/551_{name}_*-17230627.json")
        jma = shared(f"telegrams/issued/misc-quake-info/20210217*_{xml}_*")
        for fact in ("regions", "municipalities", "max_intensity", "detected"):
            assert getattr(retold, fact) == getattr(jma, fact), fact
    assert any("女川町女川浜" in problem for problem in retold.problems)
    for stem in ("20220918154907", "20220918171502", "32-39_11_06_"):
        retold, jma = shared(f"feeds/p2pquake/552_{stem}*"), shared(f"telegrams/*/*/{stem}*")
        in_force = [
            {code: (level, r.waves[code].height) for code, level, _ in r.regions if level > 1}
            for r in (retold, jma)
        ]
        assert in_force[0] == in_force[1], stem
    warning = shared("feeds/p2pquake/556_*")
    assert (warning.heading.event_ids, warning.warned_regions) == (("20220811005302",), ("125",))


@pytest.mark.parametrize(
    ("text", "statuses"),
    [
        ("{0}\nこれは訓練です", "d"),
        ("{0}\nThis is a DRILL", "d"),
        ("ｸﾝﾚﾝ\n{0}", "d"),
        ("{1}\n訓練\n=", "d"),
        ("{0}\n訓練報\n{0}\n{0}", "ddn"),
        ("{0}\nｸﾝﾚﾝ\n{0}", "nd"),
        ("{2}\n以上は訓練\n{0}", "dn"),
        ("{0}\nこれは訓練ではありません", "n"),
        ("{0}\nthis is not a drill", "n"),
        ("{0}\nthe latest report", "n"),
    ],
)
def test_a_drill_remark_beside_a_code_telegram_makes_it_a_drill(text, statuses):
    data = text.format(CODE, CODE[:-1], CODE.replace(" 00 ", " 01 ", 1)).encode()
    assert "".join(report.heading.status[0] for report in read_reports(data)) == statuses
