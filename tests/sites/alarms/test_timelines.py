"""JMA's own sequences, through the reader, the locator and the rules."""

import random

from noroshi.reports.read import read_report
from noroshi.sites.site import Site
from tests.sites.scenes import Scene, rule
from tests.support import SHARED, needs_shared

pytestmark = needs_shared

RULES = [rule(intensity="3"), rule("stop", needs_seconds=8), rule("gate", tsunami="warning")]
TOYOTA = Site(id="toyota", lat=35.083, lon=137.156, arv400=1.2)
KOCHI = Site(id="kochi", lat=33.56, lon=133.53, arv400=1.9)
SUZU = Site(id="suzu", lat=37.44, lon=137.26, arv400=1.6)


def reports_in(folder, pattern="*"):
    files = sorted((SHARED / folder).glob(pattern))
    return sorted(
        (read_report(file.read_bytes()) for file in files), key=lambda r: r.heading.issued
    )


def play(reports, sites, rules=RULES):
    """Times count from the first report."""
    return Scene(rules, sites, start=reports[0].heading.issued.timestamp()).play(*reports)


def test_suruga_bay_is_announced_in_toyota_with_26_seconds_left_and_stops_no_machine():
    scene = play(reports_in("telegrams/examples/2009-08-11-suruga"), [TOYOTA, KOCHI])
    assert [text for _, text in scene.log] == [
        "alarm toyota announce 3",
        "clear toyota announce 3",
        "cancel toyota announce 3",
    ]
    alarm = scene.signals[0]
    assert (alarm.report_number, round(alarm.arrival - alarm.at)) == (4, 26)


def test_bungo_stops_a_machine_in_kochi_by_the_timer_between_two_reports():
    scene = play(reports_in("telegrams/examples/2024-04-17-bungo"), [KOCHI, TOYOTA])
    assert scene.log[:3] == [
        (2, "alarm kochi announce 3"),
        (5, "alarm kochi announce 4"),
        (11, "alarm kochi stop 4"),
    ]
    stop = scene.signals[2]
    assert stop.report_number == 15 and 8 <= stop.arrival - stop.at < 8.1
    assert [signal.kind for signal in scene.signals[3:]] == ["clear"] * 2 + ["cancel"] * 2


def test_bungo_gives_the_same_alarms_from_two_feeds_that_jostle():
    reports = reports_in("telegrams/examples/2024-04-17-bungo")
    expected = [signal.id for signal in play(reports, [KOCHI]).signals]
    for seed in range(5):
        copies = reports * 2
        random.Random(seed).shuffle(copies)
        copies.sort(key=lambda report: report.heading.issued)
        assert [signal.id for signal in play(copies, [KOCHI]).signals] == expected


def test_the_plum_warning_for_suzu_fires_at_once_with_no_figure_and_no_countdown():
    scene = play(reports_in("telegrams/issued/2023-05-05-plum-warning"), [SUZU, TOYOTA])
    assert scene.log == [(0, "alarm suzu announce 6-"), (0, "alarm suzu stop 6-")]
    assert {(signal.intensity, signal.arrival) for signal in scene.signals} == {(None, None)}


def test_notos_tsunami_holds_suzu_from_the_warning_until_it_is_lowered():
    scene = play(reports_in("telegrams/issued/2024-01-01-noto"), [SUZU, TOYOTA])
    assert [text for _, text in scene.log] == [
        "alarm suzu gate WARNING",
        "alarm suzu gate MAJOR_WARNING",
        "clear suzu gate WARNING",
    ]
