import zlib
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from noroshi.errors import InputError
from noroshi.hazards.limits import MAX_QUAKE_EVENTS
from noroshi.reports.model import IntensityClass, IntensityRange, RegionForecast, Status
from noroshi.sites.alarms.snapshot import decode_part
from noroshi.sites.limits import MAX_QUAKES
from noroshi.sites.rows import outcome_rows
from tests.sites.scenes import S_AT_100_KM, T0, Scene, brief, cancel, plan_of, quake, rule, site

STOP = rule("stop", outputs=["press"], needs_seconds=8)
SIX_LOWER = IntensityRange(IntensityClass.FIVE_UPPER, IntensityClass.SIX_LOWER)


def test_an_announcement_goes_on_the_first_report_and_ends_a_minute_after_the_shaking():
    scene = Scene([rule()]).play(quake(5)).until(1000)
    assert scene.log == [(5, "alarm plant announce 4"), (90, "clear plant announce 4")]
    assert scene.signals[0].arrival - T0 == pytest.approx(S_AT_100_KM, abs=0.01)
    assert scene.signals[0].alarm == scene.signals[1].alarm


def test_a_rule_fires_again_only_when_the_class_rises():
    scene = Scene([rule()])
    scene.play(*(quake(5 + n, m, n + 1) for n, m in enumerate([6, 7, 7.1, 7.8, 7, 7.8])))
    assert scene.log == [(6, "alarm plant announce 4"), (8, "alarm plant announce 5-")]


def test_the_last_moment_comes_from_the_timer_and_goes_by_the_latest_report():
    scene = Scene([STOP]).play(quake(5, 8.2), quake(9, 7, 2)).until(30)
    assert scene.log == [(21, "alarm plant stop 4")]


def test_a_machine_keeps_running_when_better_reports_take_the_danger_away():
    assert Scene([STOP]).play(quake(5, 8.2), quake(9, 6, 2)).until(1000).log == []


def test_a_rise_after_the_last_moment_fires_at_once():
    scene = Scene([STOP]).play(quake(5, 6), quake(25, 7, 2))
    assert scene.log == [(25, "alarm plant stop 4")]


def test_the_nth_or_the_final_report_ends_the_wait():
    third = rule("stop", needs_seconds=8, wait_for_report=3)
    assert Scene([third]).play(quake(5), quake(6, 7, 2), quake(7, 7, 3)).log[0][0] == 7
    assert Scene([third]).play(quake(5), quake(6, 7, 2, final=True)).log[0][0] == 6


def test_a_wait_for_a_report_that_never_comes_ends_with_the_s_wave():
    assert Scene([rule(wait_for_report=9)]).play(quake(5)).until(30).log[0][0] == 29


def test_a_slow_clock_does_not_put_the_last_moment_after_the_shaking():
    scene = Scene([STOP])
    assert "600 s slow" in scene.hear(quake(5), at=-595).reason
    assert scene.until(0).log[0] == (-579, "alarm plant stop 4")


@pytest.mark.parametrize(
    ("conditions", "fires"),
    [
        ({"instrumental": 3.8}, True),
        ({"instrumental": 4.0}, False),
        ({"intensity": "2", "up_to": "3"}, False),
        ({"intensity": "2", "up_to": "4"}, True),
        ({"min_seconds_left": 23}, True),
        ({"min_seconds_left": 25}, False),
    ],
)
def test_conditions_on_the_figure_the_band_and_the_time_left(conditions, fires):
    assert bool(Scene([rule(**conditions)]).play(quake(5)).log) is fires


def test_2016_noise_at_one_station_stops_only_what_opted_in_and_the_cancel_releases_it():
    keen = rule("keen", sites=["keen"], single_station=True, cancel_outputs=["retraction"])
    scene = Scene([rule(), STOP, keen], [site(), site("keen")])
    shown = scene.hear(quake(5, 9.1, single_station=True)).forecasts.shown
    assert shown.tolist() == [False, True]
    assert scene.hear(cancel(20)).forecasts.cancel
    scene.play(quake(21, 9.1, 2)).until(1000)
    assert [(s.kind, s.site, s.output) for s in scene.signals] == [
        ("alarm", "keen", "pa"),
        ("cancel", "keen", "pa"),
        ("cancel", "keen", "retraction"),
    ]


def test_a_single_station_report_does_not_take_away_a_trusted_deadline():
    scene = Scene([STOP]).play(quake(5), quake(6, 4, 2, single_station=True)).until(30)
    assert scene.log == [(21, "alarm plant stop 4")]


def test_a_cancel_stops_the_timer_and_works_even_when_it_overtakes_its_report():
    assert Scene([STOP]).play(quake(5), cancel(10)).until(1000).log == []
    scene = Scene([rule()]).play(cancel(10))
    assert scene.hear(quake(5), at=11).reason == "the event was cancelled"


def test_2018_two_quakes_seconds_apart_keep_their_own_alarms():
    scene = Scene([rule()]).play(quake(5, 7.8), quake(8, event="B"), cancel(10))
    first, second, released = scene.signals
    assert first.alarm == released.alarm != second.alarm
    assert [signal.event for signal in scene.alarms.outstanding(T0 + 11).held] == ["B"]


@pytest.mark.parametrize(
    "late",
    [
        quake(8, 7, 4),
        quake(7, 8.2, 3),
        quake(7, 8.2, 9, kind="VXSE44"),
        quake(8, 8.2, 3, kind="code-37"),
        quake(6, 8.2, 1, kind="VXSE43", warning=True),
        quake(8, 7, 1, kind="VXSE43", warning=True),
    ],
)
def test_late_and_repeated_reports_change_nothing_in_any_form(late):
    scene = Scene([rule()]).play(quake(8, 7, 4))
    before = scene.saved()
    outcome = scene.hear(late, at=9)
    assert (len(outcome.signals), outcome.forecasts) == (0, None)
    assert scene.saved() == before


def test_a_warnings_own_low_serial_neither_hides_it_nor_counts_as_the_report_number():
    scene = Scene([rule()]).play(quake(8, 6, 4), quake(8, 7, 1, kind="VXSE43", warning=True))
    assert [signal.report_number for signal in scene.signals] == [4]


def test_a_warning_that_restates_an_earlier_forecast_of_the_same_second_is_passed_over():
    scene = Scene([STOP]).play(quake(8, 6, 4), quake(8, 7, 5), quake(8, 6, 1, kind="VXSE43"))
    assert scene.until(30).log == [(21, "alarm plant stop 4")]


def test_stale_reports_and_test_telegrams_fire_nothing():
    scene = Scene([rule()])
    assert scene.hear(quake(5), at=3600).reason == "the report is 3,595 s old"
    assert scene.hear(quake(5, status=Status.TEST)).reason == "a test telegram"
    assert scene.log == []


@pytest.mark.parametrize(
    ("source", "countdown"),
    [
        ({"placeholder": True, "magnitude": 1.0}, False),
        ({"depth_km": 160.0}, False),
        ({"depth_km": None}, False),
        ({"lat": None, "lon": None}, False),
        ({"magnitude": None}, True),
    ],
)
def test_without_a_usable_source_a_site_takes_jmas_value_for_its_region(source, countdown):
    scene = Scene([STOP], [site(), site("elsewhere", quake_region="100")])
    outcome = scene.hear(quake(5, source=source, regions={"440": RegionForecast(SIX_LOWER)}))
    rows = {row["site"]: row for row in outcome_rows(outcome, T0 + 5)["sites"]}
    assert (rows["plant"]["class"], rows["elsewhere"]["class"]) == ("6-", None)
    assert rows["plant"]["intensity"] is None
    assert (rows["plant"]["seconds_left"] is not None) is countdown
    assert scene.until(30).log == [(21 if countdown else 5, "alarm plant stop 6-")]


def test_exactly_150_km_deep_is_still_predicted():
    outcome = Scene([rule()]).hear(quake(5, source={"depth_km": 150.0}))
    assert outcome.signals[0].intensity > 3.5


def test_plum_outranks_a_source_that_is_too_small_and_gives_no_countdown():
    scene = Scene([STOP]).play(quake(5, 5, regions={"440": RegionForecast(SIX_LOWER, plum=True)}))
    assert scene.log == [(5, "alarm plant stop 6-")]
    assert scene.signals[0].arrival is None


def test_the_level_method_reaches_opted_in_sites_near_its_station():
    scene = Scene([rule(single_station=True)], [site("near", 20), site("far", 40)])
    source, over = {"placeholder": True}, IntensityRange(IntensityClass.FIVE_LOWER, None)
    scene.play(quake(5, None, source=source, max_intensity=over, single_station=True))
    assert scene.log == [(5, "alarm near announce 5-")]


def test_an_epicentre_in_the_tokyo_datum_is_moved_some_360_m_north():
    old = Scene([rule()]).hear(quake(5, source={"tokyo_datum": True})).signals[0]
    assert S_AT_100_KM - (old.arrival - T0) == pytest.approx(0.36 / 3.8, abs=0.015)


def test_the_site_with_least_time_left_is_served_first():
    sites = [site(f"at-{km}", km) for km in (90, 10, 50, 70, 30)]
    outcome = Scene([rule(outputs=["pa", "lamp"])], sites).hear(quake(5))
    expected = [f"at-{km}" for km in (10, 30, 50, 70, 90) for _ in range(2)]
    assert [signal.site for signal in outcome.signals] == expected
    assert (outcome.signals[-1].site, outcome.signals[1:3]) == ("at-90", [*outcome.signals][1:3])


def test_a_building_site_needs_only_a_device_and_is_warned_through_its_last_day():
    sites = [
        site("today", device="192.0.2.7:9000", ends=date(2030, 1, 1)),
        site("gone", device="192.0.2.7:9000", ends=date(2029, 12, 31)),
        site("no-device"),
    ]
    outcome = Scene([], sites, outputs=[]).hear(quake(5))
    assert [(s.site, s.rule, s.output) for s in outcome.signals] == [("today", "default", "device")]
    assert outcome.forecasts.shown.tolist() == [True, False, True]


def test_rules_reach_sites_by_id_group_owner_and_the_sites_own_choice():
    sites = [site("a", groups="g"), site("b", organisation="o"), site("c", rules="picked")]
    rules = [
        rule("all"),
        rule("id", sites="b"),
        rule("group", groups="g"),
        rule("owner", organisation="o"),
        rule("picked", sites=[]),
    ]
    fired = {f"{s.site} {s.rule}" for s in Scene(rules, sites).hear(quake(5)).signals}
    assert fired == {"a all", "b all", "c all", "b id", "a group", "b owner", "c picked"}


def test_two_nodes_give_the_same_ids_whatever_form_and_moment_they_hear():
    one, other = Scene([rule(), STOP]), Scene([STOP, rule()], [site("x", 900), site()])
    one.hear(quake(5))
    other.hear(quake(5, kind="code-37"), at=5.7)
    ids = [[signal.id for signal in scene.until(1000).signals] for scene in (one, other)]
    assert sorted(ids[0]) == sorted(ids[1]) and len(set(ids[0])) == 4


def test_a_restart_in_mid_countdown_keeps_the_deadline_and_repeats_no_pulse():
    scene = Scene([rule(), STOP]).play(quake(5))
    scene.restart(at=10)
    scene.hear(quake(5), at=11)
    assert scene.until(1000).log == [
        (5, "alarm plant announce 4"),
        (10, "resumed plant announce 4"),
        (21, "alarm plant stop 4"),
        (90, "clear plant announce 4"),
        (90, "clear plant stop 4"),
    ]


@pytest.mark.parametrize(
    ("back_at", "expected"),
    [
        (25, ["resumed plant announce 4", "alarm plant stop 4"]),
        (120, ["clear plant announce 4"]),
        (86400, ["clear plant announce 4"]),
    ],
)
def test_a_restart_fires_what_fell_due_unless_its_time_has_gone(back_at, expected):
    outcome = Scene([rule(), STOP]).play(quake(5)).restart(back_at)
    assert [brief(signal) for signal in outcome.signals] == expected


def test_a_change_of_sites_and_rules_keeps_live_alarms_and_releases_orphans():
    scene = Scene([rule(), STOP], [site(), site("closed")]).play(quake(5))
    plan = plan_of([site("new", 50), site()], [STOP, rule()])
    scene.note(scene.alarms.replace(plan, T0 + 6))
    assert scene.until(30).log[2:] == [
        (6, "alarm new announce 5-"),
        (6, "clear closed announce 4"),
        (7, "alarm new stop 5-"),
        (21, "alarm plant stop 4"),
    ]
    assert len(scene.hear(cancel(31)).signals) == 5  # the site that was closed hears too


def rewritten(snapshot, old, new):
    heading, _, body = snapshot.partition(b"\n")
    return heading + b"\n" + zlib.compress(zlib.decompress(body).replace(old, new))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: b"", "not a snapshot"),
        (lambda data: data[:-9], "cut short"),
        (lambda data: data[:30] + b"\xff" * 8 + data[38:], "damaged"),
        (lambda data: rewritten(data, b'["plant"]', b"[]"), "damaged"),
        (lambda data: rewritten(data, b'"entries":"e', b'"entries":"A'), "damaged"),
        (lambda data: data.replace(b"sites 3", b"sites 4"), "newer"),
    ],
)
def test_a_spoilt_snapshot_is_refused(spoil, cause):
    saved = Scene([rule()]).play(quake(5)).saved()["quake/A"]
    with pytest.raises(InputError, match=cause):
        decode_part("quake/A", spoil(saved))


def test_a_swarm_pushes_out_neither_a_live_alarm_nor_whom_its_cancel_must_reach():
    scene = Scene([rule()]).play(quake(5))
    scene.play(*(quake(6, 3, event=str(n)) for n in range(5 * MAX_QUAKES)))
    assert scene.log == [(5, "alarm plant announce 4")]
    assert scene.until(2000).alarms.next_deadline() is None
    assert len([name for name in scene.saved() if name.startswith("quake/")]) == MAX_QUAKE_EVENTS
    assert scene.play(cancel(2000)).log[-1] == (2000, "cancel plant announce 4")


@pytest.mark.parametrize("later", [1200, 3600, 86400])
def test_a_cancel_reaches_whoever_was_alarmed_long_after_and_across_a_restart(later):
    scene = Scene([rule()], [site(), site("far", 500)]).play(quake(5)).until(later - 1)
    assert not scene.restart(later - 1).signals
    outcome = scene.hear(cancel(later))
    assert [brief(signal) for signal in outcome.signals] == ["cancel plant announce 4"]
    assert outcome.forecasts.cancel


@pytest.mark.parametrize("after_s", [0, 2])
def test_a_correction_that_keeps_its_number_is_news_and_the_original_cannot_undo_it(after_s):
    scene = Scene([STOP]).play(quake(5, 6, 3), quake(5 + after_s, 7, 3))
    scene.hear(quake(5, 6, 3), at=8)
    assert scene.until(30).log == [(21, "alarm plant stop 4")]


@pytest.mark.parametrize("ahead_s", [3, 30, 300, 9 * 3600])
@pytest.mark.parametrize("following", [{"kind": "VXSE44", "serial": 2}, {"serial": 1}])
def test_a_misdated_report_blocks_none_that_follows(ahead_s, following):
    scene = Scene([STOP])
    scene.hear(quake(5 + ahead_s, 6), at=5)
    scene.hear(quake(6, 7, **following))
    assert scene.until(30).log == [(21, "alarm plant stop 4")]


@pytest.mark.parametrize(("ahead_s", "before"), [(20, [quake(4, 3)]), (60, []), (9 * 3600, [])])
def test_a_report_whose_time_of_issue_alone_is_wrong_keeps_its_countdown(ahead_s, before):
    scene = Scene([STOP]).play(*before)
    scene.hear(quake(5 + ahead_s, serial=1 + len(before)), at=5)
    assert scene.until(30).log == [(21, "alarm plant stop 4")]


@pytest.mark.parametrize("renamed_at", [10, 100, 5000])
def test_a_cancel_reaches_an_output_whose_rule_was_renamed_meanwhile(renamed_at):
    scene = Scene([rule()]).play(quake(5)).until(renamed_at)
    scene.note(scene.alarms.replace(plan_of([site()], [rule("renamed")]), T0 + renamed_at))
    scene.restart(renamed_at)
    assert "cancel plant announce 4" in map(brief, scene.hear(cancel(6000)).signals)


_STEP = st.tuples(
    st.integers(0, 12),
    st.sampled_from("AB"),
    st.sampled_from([None, 6, 6, 7, 7, 7.8, 7.8, 8.2]),
    st.sampled_from(["VXSE43", "VXSE44", "VXSE45"]),
    st.booleans(),
)


@settings(max_examples=60)
@given(st.lists(_STEP, max_size=12))
def test_restarts_change_no_decision_and_every_alarm_is_released(steps):
    rules = [rule(single_station=True), STOP, rule("third", wait_for_report=3)]
    steady, restarted = (Scene(rules, [site(), site("near", 40)]) for _ in range(2))
    at = 3
    for serial, (wait, event, magnitude, kind, single) in enumerate(steps, 1):
        at += wait + 1
        report = quake(at, magnitude, serial, event=event, kind=kind, single_station=single)
        for scene in (steady, restarted):
            scene.hear(report if magnitude else cancel(at, event))
        restarted.restart(at)
    signals = steady.until(2000).signals
    assert [signal for signal in restarted.until(2000).signals if not signal.resumed] == signals
    assert len({signal.id for signal in signals}) == len(signals)
    assert "alarm" not in {signal.alarm: signal.kind for signal in signals}.values()
