"""Rules that name a probability, and the estimates that may only add alarms."""

import random
from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pytest

from noroshi.devices.messages import report_id
from noroshi.devices.terminals.countdowns import Countdowns
from noroshi.devices.terminals.protocol import decode
from noroshi.devices.terminals.report_lines import ReportLines
from noroshi.hazards.changes import QuakeChange
from noroshi.reports.model import IntensityClass, IntensityRange, RegionForecast
from noroshi.shaking.correction import Shaken
from noroshi.shaking.scatter import JMA_SIGMA
from noroshi.sites.rules.checks import RuleScopes, without_lean
from tests.sites.scenes import T0, Scene, brief, cancel, quake, rule, site

STOP = rule("stop", intensity="5-", needs_seconds=10)


def told(step):
    return list(map(brief, step.signals))


def test_a_probability_fires_exactly_the_sites_at_which_the_class_is_that_likely():
    sites = [site(f"{km}", km) for km in range(10, 300, 5)]
    rules = [rule(f"{p}", intensity="5-", probability=p) for p in (0.1, 0.3, 0.5, 0.8)]
    step = Scene([*rules, rule("plain", intensity="5-")], sites).hear(quake(3))
    chance = {
        name: 1 - NormalDist(mean, JMA_SIGMA).cdf(4.495)
        for name, mean in zip(step.forecasts.sites, step.forecasts.intensity, strict=True)
    }
    for each in rules:
        fired = {s.site: s.probability for s in step.signals if s.rule == each.name}
        expected = {name: p for name, p in chance.items() if p >= each.probability}
        assert expected and fired == pytest.approx(expected, abs=1e-4)
    assert {s.site for s in step.signals if s.rule == "plain"} == {
        s.site for s in step.signals if s.rule == "0.5"
    }


def test_it_shows_the_best_estimate_and_does_not_fire_again_on_reaching_its_own_class():
    scene = Scene([rule(intensity="5-", probability=0.1)])
    scene.play(quake(5), quake(6, 7.8, 2), quake(7, 8.0, 3))
    assert scene.log == [(5, "alarm plant announce 4"), (7, "alarm plant announce 5+")]
    assert scene.signals[0].probability_class is IntensityClass.FIVE_LOWER


@pytest.mark.parametrize(("magnitude", "named"), [(7.0, None), (8.0, IntensityClass.FIVE_UPPER)])
def test_its_cancel_names_no_class_that_was_never_predicted(magnitude, named):
    scene = Scene([rule(intensity="5-", probability=0.1)]).play(quake(5, magnitude), cancel(6))
    assert (scene.signals[1].kind, scene.signals[1].intensity_class) == ("cancel", named)


@pytest.mark.parametrize(("given", "fires"), [("4", False), ("5-", True)])
def test_with_only_jmas_class_it_is_a_plain_rule(given, fires):
    level = IntensityClass.from_label(given)
    regions = {"440": RegionForecast(IntensityRange(level, level))}
    step = Scene([rule(intensity="5-", probability=0.05)]).hear(
        quake(5, source={"depth_km": 400}, regions=regions)
    )
    assert [signal.probability for signal in step.signals] == [None] * fires


def test_check_names_the_probability_that_fires_as_the_leaning_model_did():
    rules = [STOP, rule("chosen", intensity="5-", probability=0.5), rule("high", intensity="6+")]
    scopes = RuleScopes(rules, [site()], None)
    (finding,) = without_lean(scopes, "calibrated")
    assert finding.rule == "stop" and "probability = 0.3" in str(finding)
    assert not list(without_lean(scopes, "jma"))


def correct(scene, at, error, basis=None):
    """Two stations beside the site have measured this much more than was predicted."""
    basis = basis or scene.until(at).alarms.correctable()["A"]
    lat, predicted = np.array([35.89, 35.91]), np.full(2, basis.intensity[0])
    shaken = Shaken(lat, np.full(2, 138.0), predicted + error, predicted)
    corrected = basis.corrected(scene.alarms.plan, shaken)
    return scene.note(scene.alarms.on_correction("A", corrected, T0 + at))


def test_a_correction_adds_an_alarm_which_waits_as_its_rule_says_and_survives_a_restart():
    scene = Scene([STOP, rule("now", intensity="5-")]).play(quake(5))
    (signal,) = correct(scene, 10, 0.8).signals
    assert brief(signal) == "alarm plant now 5-" and signal.intensity > 4.5
    assert scene.until(20).log[1:] == [(19, "alarm plant stop 5-")]
    assert told(scene.restart(21)) == ["resumed plant stop 5-", "resumed plant now 5-"]


def test_a_correction_of_an_overtaken_report_is_dropped():
    scene = Scene([rule(intensity="5-")]).play(quake(5))
    basis = scene.alarms.correctable()["A"]
    assert not correct(scene.play(quake(6, 5.0, 2)), 7, 2.0, basis).signals


@pytest.mark.parametrize("seed", range(25))
def test_no_correction_delays_or_shortens_an_alarm(seed):
    draw = random.Random(seed)
    rules = [
        STOP,
        rule("band", intensity="3", up_to="4", needs_seconds=5),
        rule("unlikely", intensity="5+", probability=0.1, wait_for_report=4),
        rule("likely", instrumental=4.0, probability=0.7),
    ]
    plain, corrected = Scene(rules), Scene(rules)
    for serial in range(1, 9):
        report = quake(3 * serial, round(draw.uniform(6, 8.2), 1), serial)
        plain.play(report)
        correct(corrected.play(report), 3 * serial + 1, draw.uniform(-2, 2))

    def spans(scene):
        signals = scene.until(500).signals
        ends = {s.rule: s.at for s in signals if s.kind == "clear"}
        return {s.rule: (s.at, ends[s.rule]) for s in reversed(signals) if s.kind == "alarm"}

    with_stations, without = spans(corrected), spans(plain)
    assert without
    for name, (start, end) in without.items():
        assert with_stations[name][0] <= start and with_stations[name][1] >= end


def unofficial(report, **more):
    report = replace(report, heading=replace(report.heading, unofficial=True))
    at = report.heading.issued.timestamp() - T0
    return QuakeChange("A", report, number=report.heading.serial, **more), at


def test_an_unofficial_report_drives_sites_and_is_marked():
    scene = Scene([rule()])
    step = scene.take(*unofficial(quake(5)))
    assert step.forecasts.unofficial and "unofficial" in step.reason
    (official,) = Scene([rule()]).hear(quake(5)).signals
    assert list(step.signals) == [official._replace(unofficial=True)]


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize(
    ("first", "second", "raises_only", "fired"),
    [
        (7.8, 6.0, True, [("5-", False)]),
        (7.8, 6.0, False, []),
        (7.8, 7.8, True, [("5-", False)]),
        (7.8, 8.0, True, [("5+", True)]),
        (6.0, 7.8, True, [("5-", True)]),
    ],
)
def test_it_cannot_lower_an_official_report_while_an_official_feed_is_up(
    first, second, raises_only, fired, restart
):
    scene = Scene([STOP]).play(quake(5, first))
    step = scene.take(*unofficial(quake(6, second, 2), raises_only=raises_only))
    assert (step.forecasts.intensity_class[0] >= IntensityClass.FIVE_LOWER) == bool(fired)
    if restart:
        scene.restart(10)
    assert [(s.intensity_class.label, s.unofficial) for s in scene.until(25).signals] == fired


def test_the_official_copy_of_a_report_makes_it_official_and_sounds_nothing():
    scene = Scene([STOP, rule()])
    scene.take(*unofficial(quake(5, 7.8), raises_only=True))
    assert not scene.hear(quake(5, 7.8), at=5.5).signals
    scene.take(*unofficial(quake(6, 6.0, 2), raises_only=True))
    assert [(s.rule, s.unofficial) for s in scene.until(25).signals] == [
        ("announce", True),
        ("stop", False),
    ]


@pytest.mark.parametrize(("serial", "fired"), [(2, ["alarm plant stop 5-"]), (3, [])])
def test_a_newer_unofficial_report_stands_until_the_official_feed_catches_up(serial, fired):
    scene = Scene([STOP])
    scene.take(*unofficial(quake(7, 7.8, 3), raises_only=True))
    assert scene.hear(quake(4 + serial, 6.0, serial), at=8).forecasts.report_number == 3
    scene.restart(9)
    assert list(map(brief, scene.until(25).signals)) == fired


def test_an_unofficial_cancel_does_not_hold_back_an_official_report():
    scene = Scene([rule()])
    scene.take(*unofficial(quake(5)))
    scene.take(*unofficial(cancel(6)))
    scene.restart(7)
    scene.hear(quake(8, serial=2))
    first, cancelled, again = scene.signals
    assert (cancelled.kind, cancelled.unofficial) == ("cancel", True)
    assert (again.kind, again.unofficial) == ("alarm", False) and again.alarm != first.alarm
    assert [signal.alarm for signal in scene.restart(9).signals] == [again.alarm]


def test_nor_does_it_silence_a_terminal_that_follows_the_reports():
    scene, terminal = Scene([rule()]), Countdowns(drills=False)
    steps = [scene.take(*unofficial(quake(5))), scene.take(*unofficial(cancel(6)))]
    steps.append(scene.hear(quake(5), at=7))
    scene.restart(8)
    steps.append(scene.hear(cancel(9)))
    lines = [ReportLines(step.forecasts, T0 + 9).line(0, T0 + 9) for step in steps]
    assert [terminal.take(decode(line), 0) for line in lines] == ["new", "cancelled"] * 2
    assert len({report_id(step.forecasts) for step in steps}) == 4
