"""Tsunami levels and measured shaking."""

import math
import random

import pytest

from noroshi.sites.alarms.measured import StationShaking
from tests.sites.scenes import T0, Scene, rule, site, tsunami

GATE = rule("gate", tsunami="warning")
TRIP = rule("trip", measured="5-", hold_seconds=20)
DAY = 86400


def test_a_tsunami_alarm_holds_until_the_level_falls_and_fires_again_if_raised():
    levels = ["ADVISORY", "WARNING", "WARNING", "MAJOR_WARNING", "WARNING", "ADVISORY", "WARNING"]
    scene = Scene([GATE], [site(), site("inland", tsunami_regions="none")])
    scene.play(*(tsunami(hour * 3600, {"380": level}) for hour, level in enumerate(levels)))
    assert scene.log == [
        (3600, "alarm plant gate WARNING"),
        (3 * 3600, "alarm plant gate MAJOR_WARNING"),
        (5 * 3600, "clear plant gate WARNING"),
        (6 * 3600, "alarm plant gate WARNING"),
    ]
    assert len({signal.id for signal in scene.signals}) == 4


def test_a_site_on_two_coasts_is_held_until_both_are_lifted():
    scene = Scene([GATE], [site(tsunami_regions=["380", "390"])])
    scene.play(tsunami(0, {"380": "WARNING", "390": "WARNING"}), tsunami(60, {"380": "NONE"}))
    assert len(scene.log) == 1
    assert scene.play(tsunami(90, {"390": "FORECAST"})).log[1] == (90, "clear plant gate WARNING")


def test_a_late_telegram_does_not_undo_a_lifting_or_a_cancel():
    for ending in (tsunami(60, {"380": "NONE"}), tsunami(60)):
        scene = Scene([GATE]).play(ending)
        scene.hear(tsunami(0, {"380": "WARNING"}), at=70)
        assert scene.log == []


def test_a_cancel_releases_only_its_own_event():
    scene = Scene([GATE], [site(), site("other", tsunami_regions="100")])
    scene.play(tsunami(0, {"380": "WARNING"}), tsunami(1, {"100": "WARNING"}, event="B"))
    assert scene.play(tsunami(60)).log[2:] == [(60, "cancel plant gate WARNING")]


def test_a_stale_telegram_may_lift_but_not_raise():
    scene = Scene([GATE]).play(tsunami(0, {"380": "WARNING"}))
    scene.hear(tsunami(10, {"380": "MAJOR_WARNING"}), at=DAY)
    scene.hear(tsunami(20, {"380": "NONE"}), at=DAY)
    assert scene.log[1:] == [(DAY, "clear plant gate WARNING")]


def test_a_missed_lifting_does_not_silence_the_next_tsunami():
    scene = Scene([GATE]).play(tsunami(0, {"380": "WARNING"}))
    scene.play(tsunami(30 * DAY, {"380": "WARNING"}, event="B"))
    assert [signal.kind for signal in scene.signals] == ["alarm", "clear", "alarm"]


@pytest.mark.parametrize("hold_s", [3, DAY])
@pytest.mark.parametrize("level", ["ADVISORY", "WARNING"])
def test_a_coast_warned_afresh_is_a_new_alarm_although_its_lifting_was_missed(level, hold_s):
    scene = Scene([rule("gate", tsunami=level.lower(), hold_seconds=hold_s)])
    scene.play(tsunami(0, {"380": level}), tsunami(900, {"380": level}, event="B", was="NONE"))
    alarms = [signal for signal in scene.signals if signal.kind == "alarm"]
    assert [signal.at - T0 for signal in alarms] == [0, 900]
    assert alarms[0].id != alarms[1].id


def test_a_new_warning_that_came_too_late_keeps_the_hold_and_alarms_at_its_next_update():
    scene = Scene([GATE]).play(tsunami(0, {"380": "WARNING"}))
    scene.hear(tsunami(900, {"380": "WARNING"}, event="B", was="NONE"), at=9000)
    scene.play(tsunami(9100, {"380": "WARNING"}, event="B"))
    assert scene.log == [(0, "alarm plant gate WARNING"), (9100, "alarm plant gate WARNING")]


def test_a_cancelled_rise_releases_only_the_rules_above_what_stands():
    scene = Scene([GATE, rule("roof", tsunami="major_warning")])
    scene.play(tsunami(0, {"380": "WARNING"}))
    scene.play(tsunami(60, {"380": "MAJOR_WARNING"}, event="B", was="WARNING"))
    outcome = scene.hear(tsunami(90, event="B"))
    assert [(signal.kind, signal.rule) for signal in outcome.signals] == [("cancel", "roof")]


def test_a_restart_holds_a_tsunami_alarm_without_sounding_it_again():
    scene = Scene([GATE]).play(tsunami(0, {"380": "WARNING"}))
    scene.restart(at=7200)
    scene.play(tsunami(7300, {"380": "WARNING"}), tsunami(7400, {"380": "NONE"}))
    assert scene.log[1:] == [
        (7200, "resumed plant gate WARNING"),
        (7400, "clear plant gate WARNING"),
    ]


def shake(scene, at, **stations):
    """Each station is (km north of the site, intensity)."""
    readings = [
        StationShaking(name, site(km=100 + km).lat, 138, intensity)
        for name, (km, intensity) in stations.items()
    ]
    return scene.note(scene.until(at).alarms.on_shaking(readings, T0 + at))


def test_one_knock_stops_no_plant_however_often_it_is_reported():
    scene = Scene([TRIP])
    for second in range(5):
        shake(scene, second, door=(0, 6.5), quiet=(5, 0.2), far=(31, 6.0), dead=(1, math.nan))
    assert scene.log == []


def test_two_stations_within_30_km_fire_at_the_intensity_that_both_reach():
    scene = Scene([TRIP])
    shake(scene, 1, own=(0, 6.5))
    shake(scene, 2, neighbour=(-29, 4.7))
    shake(scene, 3, neighbour=(-29, 5.2))
    assert scene.log == [(2, "alarm plant trip 5-"), (3, "alarm plant trip 5+")]
    assert scene.signals[0].intensity == 4.7


def test_knocks_at_two_stations_a_while_apart_do_not_add_up():
    scene = Scene([TRIP])
    shake(scene, 0, own=(0, 6.0))
    shake(scene, 15, neighbour=(5, 6.0))
    assert scene.log == []


def test_a_rule_may_trust_the_sites_own_station_alone():
    scene = Scene([rule("own", measured="4", stations=1, within_km=1)])
    shake(scene, 0, neighbour=(2, 6.0))
    shake(scene, 1, own=(0.2, 4.0))
    assert scene.log == [(1, "alarm plant own 4")]


def test_long_shaking_is_held_without_a_second_pulse_and_an_aftershock_fires_anew():
    scene = Scene([TRIP])
    for second in (*range(25), 200):
        shake(scene, second, a=(0, 4.8), b=(5, 4.8))
        if second == 12:
            scene.restart(at=12)
    assert [(at, text.split()[0]) for at, text in scene.log] == [
        (0, "alarm"),
        (10, "resumed"),
        (12, "resumed"),
        (20, "resumed"),
        (40, "clear"),
        (200, "alarm"),
    ]
    assert scene.signals[0].id != scene.signals[-1].id


def test_nodes_that_measure_the_shaking_seconds_apart_give_the_same_ids():
    early, late = Scene([TRIP]), Scene([TRIP])
    for scene, at in ((early, 1.9), (late, 4.1)):
        shake(scene, at, a=(0, 4.8), b=(5, 4.8))
        scene.until(100)
    assert len(early.signals) == 2
    assert [signal.id for signal in early.signals] == [signal.id for signal in late.signals]


@pytest.mark.parametrize("seed", range(5))
def test_measured_alarms_agree_with_a_plain_count_and_never_share_an_id(seed):
    rng = random.Random(seed)
    kms = {f"site-{n}": rng.uniform(-50, 50) for n in range(20)}
    stations = {f"station-{n}": rng.uniform(-50, 50) for n in range(8)}
    trip = rule("trip", measured="5-", hold_seconds=1.5)
    scene = Scene([trip], [site(name, 100 + km) for name, km in kms.items()])
    for second in range(0, 90, 3):
        felt = {name: (km, round(rng.uniform(3, 6), 1)) for name, km in stations.items()}
        shake(scene, second, **dict.fromkeys(stations, (0, 0.0)))
        fired = shake(scene, second, **felt).signals
        second_highest = {
            name: sorted([0, 0, *(i for km, i in felt.values() if abs(km - here) <= 30)])[-2]
            for name, here in kms.items()
        }
        expected = {name: figure for name, figure in second_highest.items() if figure >= 4.5}
        assert {signal.site: signal.intensity for signal in fired} == expected
    assert len({signal.id for signal in scene.signals}) == len(scene.signals) > 0
