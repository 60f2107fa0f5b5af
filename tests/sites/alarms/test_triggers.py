"""The triggers that follow JMA's word on a region or a municipality, and measured figures."""

from dataclasses import replace
from datetime import timedelta

import pytest
from pydantic import ValidationError

from noroshi.hazards.changes import NotNews, ObservedChange
from noroshi.reports.model import (
    Heading,
    IntensityClass,
    IntensityReport,
    RegionForecast,
    Status,
)
from noroshi.reports.read import read_report
from noroshi.sites.alarms.measured import StationShaking
from noroshi.sites.drills import VirtualQuake, preview
from noroshi.sites.rules.rule import Rule
from noroshi.sites.site import Site
from tests.sites.scenes import ORIGIN, T0, Scene, brief, cancel, plan_of, quake, rule, site
from tests.support import SHARED, needs_shared

LIFTS, WARNED, ROLL_CALL = (
    rule("lifts", long_period=3),
    rule("warned", warned=True),
    rule("roll-call", observed="5-"),
)
# In region 450, 愛知県東部, and 451, 愛知県西部.
TOYOHASHI = Site(id="toyohashi", lat=34.769, lon=137.391)
TOYOTA = Site(id="toyota", lat=35.083, lon=137.156)
OKAZAKI = Site(id="okazaki", lat=34.954, lon=137.174)


def swaying(at, level, serial=1, **more):
    return quake(at, 6.0, serial, regions={"440": RegionForecast(None, long_period=level)}, **more)


def warning(at, *regions, serial=1):
    return quake(at, 6.0, serial, kind="VXSE43", warning=True, warned_regions=regions)


def observation(at, regions=(), towns=(), **heading):
    issued = ORIGIN + timedelta(seconds=at)
    classes = [
        {code: IntensityClass.from_label(label) for code, label in dict(each).items()}
        for each in (regions, towns)
    ]
    heading = Heading("VXSE53", "", Status.NORMAL, issued, ("A",), **heading)
    return ObservedChange("A", IntensityReport(heading, None, None, *classes)), at


def told(step):
    return list(map(brief, step.signals))


def test_long_period_fires_at_its_class_rises_and_holds_for_five_minutes():
    scene = Scene([LIFTS], [site(), site("elsewhere", quake_region="441")])
    scene.play(swaying(5, 2), swaying(6, 3, 2), swaying(7, 3, 3), swaying(8, 4, 4)).until(900)
    assert scene.log == [
        (6, "alarm plant lifts 3"),
        (8, "alarm plant lifts 4"),
        (330, "clear plant lifts 4"),
    ]
    assert scene.signals[0].intensity_class is IntensityClass.THREE


def test_each_sites_forecast_carries_its_regions_class():
    scene = Scene([rule()], [site(), site("elsewhere", quake_region="441")])
    assert scene.hear(quake(4)).forecasts.long_period is None
    assert scene.hear(swaying(5, 2, 2)).forecasts.long_period.tolist() == [2, -1]


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize(
    ("then", "fires"),
    [
        (quake(6, 6.0, 2, kind="code-37"), True),  # which cannot say
        (quake(6, 6.0, 2), False),
        (swaying(6, 2, 2), False),
    ],
)
def test_a_waiting_rule_goes_by_the_newest_report_that_can_give_a_class(then, fires, restart):
    scene = Scene([rule("lifts", long_period=3, needs_seconds=10)]).play(swaying(5, 3), then)
    if restart:
        scene.restart(8)
    assert scene.until(25).log == [(19, "alarm plant lifts 3")] * fires


def test_the_xml_of_a_report_adds_the_class_that_its_code_form_lacked():
    code = quake(5, 6.0, kind="code-37", regions={"440": RegionForecast(None)})
    scene = Scene([LIFTS]).play(code)
    assert told(scene.hear(swaying(5, 3))) == ["alarm plant lifts 3"]
    assert scene.hear(swaying(5, 3)).reason == "a repeated report"


def test_warned_fires_once_at_the_warned_regions_whatever_the_formula_says():
    scene = Scene([WARNED], [site(), site("near", km=5, quake_region="441")])
    scene.play(quake(4, 6.0), warning(5, "440"), quake(6, 8.0, 2), warning(7, "440", serial=2))
    assert scene.until(200).log == [
        (5, "alarm plant warned warned"),
        (90, "clear plant warned warned"),
    ]


def test_a_warning_that_comes_after_a_newer_forecast_still_warns():
    scene = Scene([WARNED]).play(quake(7, 6.0, 3))
    step = scene.hear(warning(5, "440"), at=8)
    assert told(step) == ["alarm plant warned warned"]
    assert "late" in step.reason


@pytest.mark.parametrize("confirmed", [True, False])
def test_they_survive_a_restart_and_hear_of_a_cancel(confirmed):
    scene = Scene([LIFTS, WARNED])
    scene.down = set() if confirmed else {"pa"}
    scene.play(swaying(5, 3), warning(6, "440"))
    kind = "resumed" if confirmed else "alarm"
    assert told(scene.restart(10)) == [f"{kind} plant lifts 3", f"{kind} plant warned warned"]
    assert told(scene.hear(cancel(11))) == ["cancel plant lifts 3", "cancel plant warned warned"]


def test_observed_goes_by_the_municipality_and_else_by_the_region():
    scene = Scene([ROLL_CALL], [TOYOHASHI, TOYOTA, OKAZAKI])
    step = scene.take(*observation(300, {"450": "4", "451": "5+"}, {"23211": "4"}))
    assert told(step) == ["alarm okazaki roll-call 5+"]
    (signal,) = step.signals
    assert (signal.hazard, signal.trigger, signal.event) == ("shaking", "observed", "A")
    # The first report, of regions alone, overtaken on the way.
    assert told(scene.take(*observation(301, {"451": "5+"}))) == []
    corrected = observation(310, {"451": "5+"}, {"23211": "5-"}, correction=True)
    assert told(scene.take(*corrected)) == ["alarm toyota roll-call 5-"]
    assert scene.until(999).log[2:] == [
        (360, "clear okazaki roll-call 5+"),
        (370, "clear toyota roll-call 5-"),
    ]


def test_a_site_that_gives_its_regions_is_still_found_in_its_municipality():
    given = TOYOTA.model_copy(update={"quake_region": "451", "tsunami_regions": ()})
    assert told(Scene([ROLL_CALL], [given]).take(*observation(90, {}, {"23211": "6-"})))


def test_an_observation_is_owed_over_a_restart_and_has_a_cancel_of_its_own():
    scene = Scene([ROLL_CALL, rule(intensity="1")], [TOYOTA]).play(quake(5))
    scene.down = {"pa"}
    scene.take(*observation(90, {"451": "5-"}))
    assert "alarm toyota roll-call 5-" in told(scene.restart(91))
    assert [signal.rule for signal in scene.hear(cancel(92)).signals] == ["announce"]
    scene.down = set()
    scene.until(5000).restart(5000)
    assert told(scene.take(*observation(5001, {"451": "5-"}))) == []
    assert told(scene.take(*observation(5002, cancel=True))) == ["cancel toyota roll-call 5-"]
    assert told(scene.take(*observation(5003, {"451": "7"}))) == []


def test_an_old_observation_fires_nothing():
    change, at = observation(90, {"451": "7"})
    change = replace(change, not_news=NotNews.LATE)
    assert told(Scene([ROLL_CALL], [TOYOTA]).take(change, at)) == []


def test_a_drill_plays_all_three_and_a_small_observation_does_not_end_it():
    sites = [site(km=30), site("far", km=600)]
    scene = Scene([LIFTS, WARNED, ROLL_CALL], sites, drill_outputs=[(None, "pa")])
    virtual = VirtualQuake(lat=35, lon=138, magnitude=7.5)
    event = scene.note(scene.alarms.start_drill(virtual, T0)).forecasts.event
    scene.take(*observation(20, {"440": "1"}))
    scene.restart(30)
    fired = [(at, text) for at, text in scene.until(90).log if text.startswith("alarm")]
    assert fired == [
        (0, "alarm plant lifts 4"),
        (0, "alarm plant warned warned"),
        (85, "alarm plant roll-call 6-"),
    ]
    assert all(signal.drill for signal in scene.signals)
    firings = preview(scene.alarms.plan, virtual, T0).firings
    assert [(each.after_s, brief(each.signal)) for each in firings] == fired
    assert scene.alarms.drills(T0 + 90) == [event]
    assert "clear plant roll-call 6-" in told(scene.alarms.stop_drill(T0 + 90, event))
    assert scene.alarms.drills(T0 + 90) == []


@pytest.mark.parametrize(
    ("measured", "readings", "fires"),
    [
        (3.2, (3.3, 3.195), True),
        (3.2, (3.3, 3.194), False),
        (3.2, (6.0, 2.0), False),
        (4, (3.5, 3.5), True),
        (4.0, (3.9, 3.9), False),
        ("４．０", (4.0, 4.0), True),
    ],
)
def test_a_measured_rule_takes_a_figure(measured, readings, fires):
    scene = Scene([rule("early", measured=measured), rule("other", measured=6.9)], [site(km=0)])
    for at, intensities in enumerate([(2.6, 2.6), (9, 0), (0, 0), readings]):
        for name, intensity in zip("ab", intensities, strict=True):
            scene.note(scene.alarms.on_shaking([StationShaking(name, 35, 138, intensity)], T0 + at))
    assert [(signal.rule, signal.at) for signal in scene.signals] == [("early", T0 + 3)] * fires


@pytest.mark.parametrize(
    ("old", "happens"),
    [
        (rule(), lambda scene: scene.hear(quake(5))),
        (WARNED, lambda scene: scene.hear(warning(5, "440"))),
        (ROLL_CALL, lambda scene: scene.take(*observation(5, {"440": "5-"}))),
        (
            rule(measured="4", stations=1, within_km=100),
            lambda scene: scene.note(
                scene.alarms.on_shaking([StationShaking("a", 35.9, 138, 4.0)], T0 + 5)
            ),
        ),
    ],
)
@pytest.mark.parametrize("by_restart", [False, True])
def test_a_rule_renamed_in_mid_alarm_holds_and_does_not_sound_again(old, happens, by_restart):
    scene = Scene([old])
    (alarm,) = happens(scene).signals
    plan = plan_of([site()], [old.model_copy(update={"name": "new"})])
    if by_restart:
        scene.saved()
        scene.alarms.plan = plan
        step = scene.restart(10)
    else:
        step = scene.note(scene.alarms.replace(plan, T0 + 10))
    (held,) = step.signals
    assert (held.rule, held.resumed, held.expires) == ("new", True, alarm.expires)
    assert [(s.rule, s.kind) for s in scene.until(200).signals[2:]] == [
        ("new", "clear"),
        (alarm.rule, "clear"),
    ]


def test_a_different_rule_on_the_same_output_does_not_take_over_an_alarm():
    stop = rule("stop", intensity="6-")
    scene = Scene([rule(), stop]).play(quake(5))
    step = scene.alarms.replace(plan_of([site()], [stop]), T0 + 10)
    assert told(step) == ["clear plant announce 4"]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"long_period": 5}, "no long-period class"),
        ({"long_period": True}, "no long-period class"),
        ({"warned": False}, "say when it fires"),
        ({"warned": True, "intensity": "4"}, "a rule each"),
        ({"warned": True, "up_to": "4"}, "up_to means nothing"),
        ({"observed": "5"}, "two halves"),
        ({"observed": "5-", "needs_seconds": 3}, "needs_seconds means nothing"),
        ({"measured": 7.5}, "no instrumental intensity"),
        ({"measured": "4", "probability": 0.3}, "probability means nothing"),
        ({"intensity": "4", "probability": 30}, "no probability"),
        ({"intensity": "4", "probability": 0}, "no probability"),
        ({"intensity": "4", "probability": "nan"}, "no probability"),
    ],
)
def test_a_mistaken_trigger_is_refused(keys, cause):
    with pytest.raises(ValidationError, match=cause):
        Rule(name="r", outputs=["pa"], **keys)


@pytest.mark.parametrize(
    ("keys", "english", "japanese"),
    [
        ({"long_period": "階級３"}, "long-period class 3 or more", "長周期地震動階級3以上"),
        ({"warned": True}, "earthquake warning for the site's region", "緊急地震速報（警報）"),
        ({"observed": "5弱"}, "observes intensity 5- or more", "震度5弱以上の観測"),
        ({"measured": 4.0}, "intensity 4.0 or more is measured", "計測震度4.0以上"),
        ({"intensity": "5-", "probability": "30％"}, "is at least 30%", "確率が30%以上"),
    ],
)
def test_a_rule_is_described_and_stored_as_it_was_meant(keys, english, japanese):
    written = Rule(name="r", outputs=["pa"], **keys)
    stored = Rule.model_validate_json(written.model_dump_json())
    assert stored == written
    assert english in stored.describe() and japanese in stored.describe("ja")


@needs_shared
def test_jmas_example_gives_each_region_its_own_long_period_class():
    file = SHARED / "telegrams/examples/2024-04-17-bungo/77_01_20_240613_VXSE45.xml"
    report = read_report(file.read_bytes())
    sites = [site(code, quake_region=code) for code in ("751", "622", "752", "521")]
    scene = Scene([rule(long_period=1)], sites, start=report.heading.issued.timestamp())
    step = scene.hear(report)
    assert step.forecasts.long_period.tolist() == [2, 1, 0, 1]
    assert {s.site: s.long_period for s in step.signals} == {"751": 2, "622": 1, "521": 1}
