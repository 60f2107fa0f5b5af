"""JMA's own telegrams. Expected values are read from the files by eye or by another parser."""

import re
from dataclasses import replace
from datetime import datetime, timedelta
from xml.etree import ElementTree

import pytest

from noroshi.lab.telegrams.retime import retime
from noroshi.lab.telegrams.write import quake_telegram
from noroshi.reports.model import (
    JST,
    IntensityClass,
    IntensityRange,
    OtherReport,
    Status,
    TsunamiLevel,
)
from noroshi.reports.read import read_report
from tests.support import SHARED, json_lines, needs_shared

pytestmark = needs_shared


def files(pattern):
    found = sorted(SHARED.glob(f"*telegrams/*/**/{pattern}"))
    assert found, pattern
    return found


def read(pattern):
    return read_report(files(pattern)[0].read_bytes())


def between(lower, upper):
    return IntensityRange(
        IntensityClass.from_label(lower), upper and IntensityClass.from_label(upper)
    )


def test_every_telegram_is_read_as_the_kind_that_jma_filed_it_under():
    same_title = {"VXSE40": "VXSE43", "VXSE41": "VXSE44"}
    for path in files("*.xml"):
        report = read_report(path.read_bytes())
        filed = re.search(r"_(V[A-Z]{3}\d\d)", path.name)[1]
        if filed.startswith(("VXSE", "VTSE")):
            assert report.heading.kind == same_title.get(filed, filed), path
        passed_over = not re.fullmatch("VTSE4[01]|VXSE(4[01345]|5[13])", filed)
        assert isinstance(report, OtherReport) == passed_over, path
    for path in files("*.txt"):
        heading = read_report(path.read_bytes()).heading
        assert path.stem.startswith(f"{heading.issued:%y%m%d%H%M%S}_{heading.kind[5:]}")


def test_every_region_that_must_ring_is_warned_in_its_report():
    for line in json_lines((SHARED / "telegrams/expected.jsonl").read_text()):
        if line["regions"]:
            report = read_report((SHARED / "telegrams" / line["file"]).read_bytes())
            warned = getattr(report, "warned_regions", None) or [
                each.region for each in report.regions if each.level >= TsunamiLevel.WARNING
            ]
            assert set(line["regions"]) <= set(warned), line["file"]


def test_tsunami_items_agree_with_a_plain_reading_by_another_parser():
    words = {"大津波警報": 4, "津波警報": 3, "津波注意報": 2, "津波予報": 1}
    for path in files("*VTSE4*"):
        expected = []
        for item in ElementTree.parse(path).iterfind("{*}Body/{*}Tsunami/{*}Forecast/{*}Item"):
            names = [item.findtext(f".//{{*}}{kind}/{{*}}Name") for kind in ("Kind", "LastKind")]
            height = item.find(".//{*}TsunamiHeight")
            arrival = item.findtext(".//{*}ArrivalTime")
            expected.append(
                (
                    item.findtext("{*}Area/{*}Code"),
                    *(words.get(re.split("[：（]", name)[0], 0) for name in names),
                    "" if height is None else height.get("description"),
                    arrival and datetime.fromisoformat(arrival),
                    "到達" in item.findtext("{*}FirstHeight/{*}Condition", ""),
                )
            )
        report = read_report(path.read_bytes())
        assert not report.problems
        assert expected == [
            (*item, wave.height, wave.arrival, wave.arrived)
            for item, wave in zip(report.regions, report.waves.values(), strict=True)
        ]


def test_tsunami_information_gives_the_levels_that_another_parser_finds_among_its_stations():
    words = {"大津波警報": 4, "津波警報": 3, "津波注意報": 2, "津波予報": 1}
    for path in files("*VTSE51*"):
        items = ElementTree.parse(path).findall("{*}Body/{*}Tsunami/{*}Forecast/{*}Item")
        expected = {
            item.findtext("{*}Area/{*}Code"): words[
                re.split("[：（]", item.findtext("{*}Category/{*}Kind/{*}Name"))[0]
            ]
            for item in items
        }
        report = read_report(path.read_bytes())
        assert expected and {each.region: each.level for each in report.regions} == expected
        assert not report.problems and report.waves.keys() == expected.keys()


@pytest.mark.parametrize(
    ("one", "other"),
    [
        *((f"36_01_{n:02}_240613*", f"77_01_{n:02}_240613*") for n in range(1, 33)),
        ("37_01_01_240613*", "36_01_04_240613*"),
        ("37_01_02_240613*", "36_01_17_240613*"),
        ("37_03_01_100915*", "36_03_01_100915*"),
        ("37_04_01_110311*", "77_01_01_110311*"),
    ],
)
def test_two_of_jmas_forms_of_one_report_give_the_same_facts(one, other):
    one, other = read(one), read(other)
    for fact in ("source", "max_intensity", "single_station", "warning_in_force", "final"):
        assert getattr(one, fact) == getattr(other, fact), fact
    # VXSE45 also lists regions for their long-period class alone.
    assert without_long_periods(one).items() <= without_long_periods(other).items()


def test_each_real_report_gives_the_same_facts_when_written_in_the_other_form():
    for path in files("*VXSE4[01345].xml") + files("*_3[567]_*") + files("*_47_*"):
        report = read_report(path.read_bytes())
        if report.heading.cancel:
            continue
        twin = quake_telegram(
            report.heading.issued,
            report.heading.event_ids[0],
            report.heading.serial,
            kind="code-37" if path.suffix == ".xml" else "VXSE44",
            warned=report.regions_under_warning,
            source=report.source,
            regions=report.regions,
            max_intensity=report.max_intensity,
            single_station=report.single_station,
            final=report.final,
        )
        twin = read_report(twin)
        assert twin.source == replace(report.source, name=""), path
        assert without_long_periods(twin) == without_long_periods(report), path
        for fact in ("max_intensity", "single_station", "warning_in_force", "final"):
            assert getattr(twin, fact) == getattr(report, fact), (path, fact)


def test_a_forecast_from_plum_alone_is_not_one_stations_although_its_rank_is_1():
    report = read("20261106194044-02*")
    assert report.source.placeholder and not (report.single_station or report.warning_in_force)


def test_a_plum_warning_has_a_placeholder_source_and_no_arrival_time():
    report = read("20230505215718-01*")
    assert report.warning and report.warned_regions == ("390",)
    assert report.source.placeholder and report.source.tokyo_datum
    assert not report.single_station
    assert report.max_intensity == between("6-", None)
    assert report.regions["390"].plum and report.regions["390"].arrival is None


@pytest.mark.parametrize("name", ["20230513161031-01*", "36_04_01_110223*", "*_35_NCN001.txt"])
def test_noise_at_one_station_as_in_2016_is_marked_and_is_no_warning(name):
    report = read(name)
    assert report.single_station and not report.warning
    assert report.source.placeholder and report.source.magnitude is None
    assert report.max_intensity == between("5-", None)


def test_a_later_warning_lists_old_and_new_regions():
    second = [read_report(path.read_bytes()) for path in files("*bungo/*VXSE43.xml")][1]
    assert (second.heading.serial, len(second.warned_regions)) == (2, 9 + 26)


def test_forecast_kinds_never_warn_although_they_mark_warned_regions():
    reports = [read_report(p.read_bytes()) for p in files("*VXSE4[14].xml") + files("*_3[567]_*")]
    assert not any(report.warning or report.warned_regions for report in reports)
    assert any(region.warned for report in reports for region in report.regions.values())


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("37_04_02*VXSE43.xml", True),
        ("37_03_02*VXSE40.xml", True),
        ("*_48_*.txt", True),
        ("77_01_02_110311*", False),
        ("160801170919_39*", False),
        ("020117093511_39*", False),
    ],
)
def test_a_cancel_says_whether_it_withdraws_the_public_warning(name, warning):
    report = read(name)
    assert report.heading.cancel and report.heading.status is Status.NORMAL
    assert report.warning == warning and not report.warned_regions


def test_tsunami_headings_carry_drills_cancels_and_several_events():
    assert read("32-39_12_02*VTSE41.xml").heading.status is Status.DRILL
    cancel = read("38-39_03_01_210805*")
    assert cancel.heading.cancel and cancel.regions == ()
    both = read("38-39_02_04*")
    assert len(both.heading.event_ids) == len(both.sources) == 2
    tohoku = read("32-39_11_02*").sources[0]
    assert tohoku.over_m8 and tohoku.magnitude is None and not tohoku.placeholder


def test_code_47_warns_its_pbi_list():
    report = read("*_47_*.txt")
    assert report.warning and report.heading.serial == 1
    assert report.heading.event_ids == ("20061004145955",)
    assert len(report.warned_regions) == 29 and report.warned_regions[::28] == ("462", "611")
    source = report.source
    assert (source.lat, source.lon, source.depth_km, source.magnitude) == (33.6, 136.2, 40, 6.9)
    assert report.regions["462"].intensity == between("5+", "6-")
    assert report.regions["462"].arrival == datetime(2006, 10, 4, 15, 0, 30, tzinfo=JST)


def test_code_forecasts_survive_a_line_break_inside_a_group_and_mark_the_last_report():
    assert read("*_36_NCN002.txt").regions["441"].intensity == between("6-", None)
    last = read("240321090912*")
    assert last.final and last.heading.serial == 15
    assert last.regions["331"].plum and last.regions["341"].arrived
    assert not read("251208231607*").final


def test_observed_intensity_reaches_down_to_stations():
    report = read("20210217140958*")
    assert report.max_intensity == report.regions["222"] == IntensityClass.THREE
    assert report.municipalities["04214"] == IntensityClass.TWO
    assert (report.stations[0].code, report.stations[0].name) == ("0420239", "石巻市桃生町＊")
    assert report.source.depth_km == 50


@pytest.mark.parametrize("name", ["37_04_01_110311*", "*_47_*.txt", "*with-heading.txt"])
def test_retiming_moves_every_time_alike_even_across_midnight(name):
    before = read(name)
    issued = datetime(2031, 12, 31, 23, 59, 58, tzinfo=JST)
    after = read_report(retime(files(name)[0].read_bytes(), issued))
    shift = issued - before.heading.issued
    assert after.heading.issued == issued and after.heading.event_ids == before.heading.event_ids
    assert after.source.origin == before.source.origin + shift
    arrivals = {code: each.arrival + shift for code, each in before.regions.items() if each.arrival}
    assert max(arrivals.values()) > issued + timedelta(seconds=2)
    assert arrivals == {code: each.arrival for code, each in after.regions.items() if each.arrival}


def without_long_periods(report):
    return {code: replace(at, long_period=None) for code, at in report.regions.items()}


def test_a_forecast_gives_each_regions_long_period_class():
    report = read("77_01_20_240613*")
    classes = {code: report.regions[code].long_period for code in ("751", "622", "752", "521")}
    assert (report.max_long_period, classes) == (2, {"751": 2, "622": 1, "752": 0, "521": 1})
    assert read("36_01_20_240613*").regions["751"].long_period is None


def test_observed_long_period_classes_are_those_of_the_headline():
    path = SHARED / "shaking/long-period/78_01_01_240613_VXSE62.xml"
    report = read_report(path.read_bytes())
    felt = {code: each for code, each in report.regions.items() if each}
    assert (report.heading.kind, report.max_long_period) == ("VXSE62", 3)
    assert felt == {"220": 3, "200": 1, "202": 1, "212": 1, "213": 1}


def test_tsunami_information_gives_what_each_station_has_seen():
    ofunato = read("32-39_11_08_250206*").observations["21002"]
    assert (ofunato.name, ofunato.region, ofunato.height) == ("大船渡", "210", "観測中")
    assert (f"{ofunato.first_arrival:%H:%M}", ofunato.height_m) == ("14:46", None)
    offshore = read("32-39_12_05_250206*").observations["38090"]
    assert (offshore.region, offshore.height, offshore.height_m) == ("", "１．８ｍ", 1.8)
