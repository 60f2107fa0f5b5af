"""The delivery rule on its own, with invented regions. Municipality "ab" lies in both A and B."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import permutations
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from noroshi.broadcast.policy import BroadcastPolicy
from noroshi.broadcast.settings import BroadcastSettings
from noroshi.hazards.state import Hazards, HazardSettings
from noroshi.reports.model import (
    Heading,
    QuakeReport,
    Status,
    TsunamiForecast,
    TsunamiInformation,
    TsunamiLevel,
    TsunamiReport,
)

NONE, FORECAST, ADVISORY, WARNING, MAJOR = TsunamiLevel
REGIONS = {
    code: SimpleNamespace(municipalities=frozenset(towns.split()))
    for code, towns in {"A": "a ab", "B": "b ab", "C": "c"}.items()
}
NINE = datetime(2012, 2, 24, 9, tzinfo=UTC)


def heading(minute, event="1", cancel=False):
    issued = NINE + timedelta(minutes=minute)
    return Heading("", "", Status.NORMAL, issued, tuple(event.split()), cancel=cancel)


def tsunami(minute, event="1", **changes):
    items = [TsunamiForecast(code, level, last) for code, (last, level) in changes.items()]
    return TsunamiReport(heading(minute, event), tuple(items))


def cancel(minute, event="1"):
    return TsunamiReport(heading(minute, event, cancel=True))


def information(minute, event="1", cancel=False, **levels):
    items = [TsunamiForecast(code, level, NONE) for code, level in levels.items()]
    return TsunamiInformation(heading(minute, event, cancel), "information", tuple(items))


class Rule:
    """The hazard state and the policy. A telegram is heard when issued, or with the last."""

    def __init__(self, **options):
        self.now, self.saved, self.options = NINE.timestamp(), {}, options
        self.restart()

    def restart(self):
        self.hazards = Hazards(HazardSettings(REGIONS, REGIONS, 180, 3600))
        for name, value in self.saved.items():
            self.hazards.restore(name, value)
        places = SimpleNamespace(quake_regions=REGIONS, tsunami_regions=REGIONS)
        self.policy = BroadcastPolicy(self.hazards, places, BroadcastSettings(**self.options))

    def decide(self, report, minute=None):
        issued = max(self.now, report.heading.issued.timestamp())
        self.now = issued if minute is None else NINE.timestamp() + minute * 60
        change = self.hazards.take(report, self.now)
        self.saved |= self.hazards.take_unsaved()
        return self.policy.decide(report, change, self.now)

    @property
    def levels(self):
        return self.hazards.tsunami_levels(self.now)


def decisions(*reports, **options):
    rule = Rule(**options)
    return [rule.decide(report) for report in reports]


def rung(*reports, **options):
    return ["".join(decision.regions) for decision in decisions(*reports, **options)]


def test_table_2_of_the_area_mail_article():
    assert rung(
        tsunami(0, A=(NONE, WARNING), B=(NONE, MAJOR)),
        tsunami(10, A=(WARNING, ADVISORY), B=(MAJOR, WARNING), C=(NONE, WARNING)),
        tsunami(30, A=(ADVISORY, WARNING), B=(WARNING, WARNING), C=(WARNING, MAJOR)),
    ) == ["AB", "C", "A"]


def test_a_town_shared_with_a_continuing_region_does_not_ring_again():
    _, wider = decisions(
        tsunami(0, A=(NONE, WARNING)), tsunami(1, A=(WARNING, WARNING), B=(NONE, WARNING))
    )
    assert wider.municipalities == {"b"}


def test_a_node_that_started_late_rings_a_continuing_warning():
    assert rung(tsunami(5, A=(WARNING, WARNING))) == ["A"]


def test_a_missed_lift_does_not_silence_the_next_warning():
    first = tsunami(0, A=(NONE, WARNING))
    assert rung(first, tsunami(90, "2", A=(NONE, WARNING))) == ["A", "A"]
    assert rung(first, tsunami(60 * 24 * 30, "2", A=(WARNING, WARNING))) == ["A", "A"]


def test_kanagawa_2022_advisories_and_updates_ring_nobody():
    night = [tsunami(minute, A=(ADVISORY if minute else NONE, ADVISORY)) for minute in range(20)]
    assert {decision.action for decision in decisions(*night)} == {"none"}


def test_a_lift_spares_a_town_that_another_region_still_warns():
    *_, first, second = decisions(
        tsunami(0, A=(NONE, WARNING), B=(NONE, WARNING)),
        tsunami(1, A=(WARNING, ADVISORY), B=(WARNING, WARNING)),
        tsunami(2, B=(WARNING, FORECAST)),
    )
    assert (first.action, first.silenced) == ("stop", {"a"})
    assert second.silenced == {"b", "ab"}


def test_a_rise_to_major_rings_only_when_asked_for():
    reports = (
        tsunami(0, A=(NONE, WARNING), B=(NONE, WARNING)),
        tsunami(1, A=(WARNING, MAJOR), B=(WARNING, WARNING)),
        tsunami(2, A=(MAJOR, MAJOR), B=(WARNING, WARNING)),
    )
    assert rung(*reports) == ["AB", "", ""]
    _, rise, later = decisions(*reports, ring_on_major=True)
    assert (rise.municipalities, rise.major, later.action) == ({"a", "ab"}, True, "none")


def test_a_cancel_stops_its_own_event_and_forgets_it():
    warning = tsunami(0, "1 2", A=(NONE, WARNING))
    *_, stop, repeat, late, anew = decisions(
        warning,
        tsunami(0, "3", C=(NONE, WARNING)),
        cancel(2, "2"),
        warning,
        tsunami(1, "2", B=(NONE, WARNING)),
        tsunami(3, "2", A=(WARNING, WARNING)),
    )
    assert (stop.action, stop.silenced) == ("stop", {"a", "ab"})
    assert (repeat.action, late.action, anew.regions) == ("none", "none", ("A",))


def test_a_cancel_spares_a_region_that_its_event_only_restated():
    *_, stop, update = decisions(
        tsunami(0, "1", A=(NONE, WARNING)),
        tsunami(1, "2", A=(WARNING, WARNING), C=(NONE, WARNING)),
        cancel(2, "2"),
        tsunami(3, "1", A=(WARNING, WARNING)),
    )
    assert (stop.silenced, update.action) == ({"c"}, "none")


def test_a_lift_missed_long_ago_keeps_no_town_on_the_air():
    month = 60 * 24 * 30
    reports = tsunami(0, A=(NONE, WARNING)), tsunami(month, "2", B=(NONE, WARNING))
    assert decisions(*reports, cancel(month + 1, "2"))[2].silenced == {"b", "ab"}


def test_a_late_telegram_with_a_new_region_spares_the_towns_already_warned():
    _, late = decisions(
        tsunami(5, A=(NONE, WARNING)), tsunami(4, A=(WARNING, WARNING), B=(NONE, WARNING))
    )
    assert late.municipalities == {"b"}


def test_a_late_cancel_leaves_the_warning_that_replaced_the_mistaken_one():
    assert decisions(tsunami(5, A=(NONE, WARNING)), cancel(2))[1].action == "none"


def test_an_unknown_region_is_reported_and_the_others_ring():
    [decision] = decisions(tsunami(0, Z=(NONE, WARNING), C=(NONE, WARNING)))
    assert decision.municipalities == {"c"}
    assert "region Z" in decision.problems[0]


def test_a_warning_withheld_for_its_age_can_still_ring_from_a_fresh_update():
    rule = Rule()
    assert rule.decide(tsunami(0, A=(NONE, WARNING)), minute=61).too_old
    assert rule.levels == {"A": WARNING}
    assert rule.decide(tsunami(70, A=(WARNING, WARNING))).regions == ("A",)


def test_a_withheld_warning_rings_when_it_comes_again_within_the_age_limit():
    rule, warning = Rule(), tsunami(0, A=(NONE, WARNING))
    minutes = (120, 1, 2)  # the clock is two hours fast, and is then set right
    assert [rule.decide(warning, minute).regions for minute in minutes] == [(), ("A",), ()]


def test_a_lift_ends_a_broadcast_although_a_telegram_between_was_too_old():
    rule = Rule()
    rule.decide(tsunami(0, C=(NONE, WARNING)))
    # It misses the lowering, and hears too late that the warning is raised again.
    rule.decide(tsunami(20, C=(ADVISORY, WARNING)), minute=90)
    assert rule.decide(tsunami(95, C=(WARNING, NONE))).silenced == {"c"}


@pytest.mark.parametrize(("cancelled", "left"), [("1", MAJOR), ("2", WARNING), ("1 2", None)])
@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_a_cancel_leaves_the_highest_level_that_another_event_gave(cancelled, left, order):
    reports = tsunami(0, C=(NONE, WARNING)), tsunami(1, "2", C=(WARNING, MAJOR))
    rule, ringing = Rule(), set()
    for number in order:
        decision = rule.decide((*reports, cancel(2, cancelled))[number])
        ringing = (ringing - decision.silenced) | decision.municipalities
    assert (rule.levels.get("C"), ringing) == (left, {"c"} if left else set())


@pytest.mark.parametrize("ahead", [1, 5, 540, 10**6])
@pytest.mark.parametrize("restarts", [False, True])
def test_a_misdated_telegram_blocks_nothing_and_can_be_lifted_or_cancelled(ahead, restarts):
    def after(misdated, *following):
        rule = Rule()
        actions = [rule.decide(misdated, minute=0).action]
        for report in following:
            if restarts:
                rule.restart()
            actions.append(rule.decide(report, minute=0.2).action)
        return actions

    warning, lift = tsunami(ahead, C=(NONE, WARNING)), tsunami(0.1, C=(WARNING, NONE))
    assert after(warning, lift, warning) == ["broadcast", "stop", "none"]
    assert after(warning, cancel(0.1), warning) == ["broadcast", "stop", "none"]
    assert after(warning, tsunami(0.1, C=(WARNING, WARNING))) == ["broadcast", "none"]
    assert after(warning, tsunami(-30, C=(WARNING, NONE))) == ["broadcast", "none"]
    real = tsunami(0.1, C=(NONE, WARNING))
    for misdated in (tsunami(ahead, C=(NONE, NONE)), cancel(ahead), information(ahead, C=ADVISORY)):
        assert after(misdated, real, misdated) == ["none", "broadcast", "none"]


@pytest.mark.parametrize("ahead", [1 / 6, 540])
def test_a_telegram_dated_ahead_is_not_undone_by_those_that_led_up_to_it(ahead):
    rule = Rule()
    rule.decide(tsunami(ahead, C=(ADVISORY, MAJOR), A=(WARNING, NONE)), minute=0)
    for late in (tsunami(-3, C=(NONE, ADVISORY), A=(NONE, WARNING)), information(-2, A=WARNING)):
        assert rule.decide(late, minute=0.1).action == "none"
    assert rule.levels == {"C": MAJOR}


@pytest.mark.parametrize("between", [[], [tsunami(1, C=(NONE, ADVISORY))]])
def test_a_misdated_telegram_does_not_block_the_one_really_issued_in_its_second(between):
    rule = Rule()
    rule.decide(tsunami(2, C=(NONE, FORECAST)), minute=0)
    for report in between:
        rule.decide(report)
    assert rule.decide(tsunami(2, C=(ADVISORY, MAJOR))).regions == ("C",)


def test_a_correction_in_the_same_second_is_no_newer_and_changes_nothing():
    first, raised = tsunami(0, C=(NONE, ADVISORY)), tsunami(0, C=(NONE, WARNING))
    correction = replace(raised, heading=replace(raised.heading, correction=True))
    actions = [each.action for each in decisions(first, correction, first, correction, cancel(0))]
    assert actions == ["none"] * 5


def test_under_a_slow_clock_a_late_telegram_is_still_late():
    rule = Rule()
    rule.decide(tsunami(2, C=(WARNING, NONE)), minute=-58)
    assert rule.decide(tsunami(0, C=(NONE, WARNING)), minute=-57).action == "none"


def test_information_counts_only_where_it_is_newer_and_higher():
    assert rung(
        tsunami(0, A=(NONE, WARNING)),
        information(1, A=WARNING),
        information(2, A=NONE, C=MAJOR),
        tsunami(1.5, A=(WARNING, WARNING), C=(NONE, MAJOR)),
        tsunami(4, A=(WARNING, NONE), C=(MAJOR, MAJOR)),
        information(3, A=WARNING, C=MAJOR),
    ) == ["A", "", "C", "", "", ""]


def test_cancelled_information_takes_back_only_what_nothing_else_said():
    *_, stop = decisions(
        tsunami(0, A=(NONE, WARNING)),
        information(1, A=WARNING, C=WARNING),
        information(2, cancel=True),
    )
    assert stop.silenced == {"c"}


@st.composite
def stories(draw):
    """JMA's telegrams in order, and the order in which a bad line delivers some of them."""
    levels = st.tuples(*[st.sampled_from(TsunamiLevel)] * 3)
    states = [(NONE,) * 3, *draw(st.lists(levels, min_size=1, max_size=8))]
    issued = [
        tsunami(minute, **dict(zip("ABC", zip(states[minute], now, strict=True), strict=True)))
        for minute, now in enumerate(states[1:])
    ]
    return issued, draw(st.lists(st.sampled_from(issued), min_size=1, max_size=16))


def warned_towns(report):
    codes = [item.region for item in report.regions if item.level >= WARNING]
    return set().union(*(REGIONS[code].municipalities for code in codes))


@given(stories())
def test_whatever_is_lost_repeated_or_late_the_warned_towns_have_rung_and_no_others(story):
    _, delivered = story
    rule, ringing, newest = Rule(), set(), None
    for report in delivered:
        decision = rule.decide(report)
        if newest and report.heading.issued <= newest.heading.issued:
            assert (decision.action, decision.silenced) == ("none", set())
            continue
        newest = report
        assert decision.municipalities <= warned_towns(report)
        ringing = (ringing - decision.silenced) | decision.municipalities
        assert ringing == warned_towns(report)


@given(stories(), st.integers(0, 15))
def test_a_restart_at_any_point_changes_no_decision(story, restart_at):
    _, delivered = story
    rule, restarted = Rule(), []
    for number, report in enumerate(delivered):
        if number == restart_at:
            rule.restart()
        restarted.append(rule.decide(report))
    assert restarted == decisions(*delivered)


def quake(regions, event="1", *, cancelled=False, warning=True):
    return QuakeReport(heading(0, event, cancelled), warning, tuple(regions))


@given(st.lists(st.tuples(st.sampled_from("12"), st.sampled_from(["A", "AB", "ABC"])), max_size=9))
def test_2018_two_quakes_stay_apart_and_each_rings_a_town_once(reports):
    rule, rings, expected = Rule(), [], set()
    for event, regions in reports:
        rings += [(event, t) for t in rule.decide(quake(regions, event)).municipalities]
        expected |= {(event, town) for code in regions for town in REGIONS[code].municipalities}
    assert sorted(rings) == sorted(expected)


def test_2016_a_forecast_never_reaches_cell_broadcast():
    assert Rule().decide(quake("ABC", warning=False)).action == "none"


@pytest.mark.parametrize("warned_first", [True, False])
def test_no_report_rings_after_its_events_cancel(warned_first):
    rule = Rule()
    if warned_first:
        rule.decide(quake("A"))
    stop = rule.decide(quake("", cancelled=True, warning=False))
    assert stop.action == ("stop" if warned_first else "none")
    assert rule.decide(quake("ABC")).action == "none"
