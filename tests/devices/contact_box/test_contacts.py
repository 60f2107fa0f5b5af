"""The contact box's timing on a fake clock, and its configuration."""

import math

import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st

from noroshi.devices.contact_box.contacts import Contacts
from noroshi.devices.contact_box.settings import BoxSettings, read_box
from noroshi.devices.terminals.protocol import AlertMessage, CancelMessage, ClearMessage
from noroshi.errors import InputError
from noroshi.reports.model import IntensityClass
from noroshi.sites.signals import Hazard


def warning(level="5+", left=10, report=1, event="a", **keys):
    left_ms = None if left is None else round(left * 1000)
    level = IntensityClass.from_label(level) if level else None
    fields = {"report": report, "intensity_class": level, "left_ms": left_ms}
    return AlertMessage(event, f"{event}/{report}", **fields | keys)


def play(timeline, **keys):
    """Each contact's spans, looking only when the box says that something may change."""
    box, spans, closed, now = Contacts(BoxSettings(**keys)), {}, frozenset(), 0.0
    timeline = list(timeline)
    while (now := min(box.next_change(now), timeline[0][0] if timeline else math.inf)) < math.inf:
        while timeline and timeline[0][0] <= now:
            box.take(timeline.pop(0)[1], now)
        before, closed = closed, box.closed(now)
        for contact in closed - before:
            spans.setdefault(contact, []).append((now, None))
        for contact in before - closed:
            spans[contact][-1] = (spans[contact][-1][0], now)
    return spans


def test_lamps_blink_buzzers_hold_and_user_contacts_pulse():
    assert play([(0, warning())]) == {
        1: [(second, second + 0.5) for second in range(15)],
        5: [(0, 15)],
        **{contact: [(0, 1)] for contact in (6, 7, 8)},
    }


@pytest.mark.parametrize(
    ("levels", "contacts"), [("0 1", {3}), ("2 3 4", {2, 4}), ("5- 5+ 6- 6+ 7", {1, 5, 6, 7, 8})]
)
def test_each_contact_has_its_bands(levels, contacts):
    for level in levels.split():
        assert set(play([(0, warning(level))])) == contacts


def test_zero_seconds_means_through_the_countdown_even_if_the_estimate_falls():
    spans = play([(0, warning()), (2, warning("3", 7, 2))], contacts={6: {"seconds": 0}})
    assert (spans[6], spans[5], spans[4]) == ([(0, 9)], [(0, 2)], [(2, 14)])


def test_a_warning_after_the_s_wave_still_acts_but_later_reports_do_not_prolong_it():
    reports = [(second, warning(left=-3 - second, report=second + 1)) for second in range(40)]
    spans = play(reports, contacts={6: {"seconds": 0}})
    assert (spans[5], spans[6], spans[7]) == ([(0, 5)], [(0, 1)], [(0, 1)])


def test_with_no_countdown_a_stated_time_is_assumed():
    assert play([(0, warning(left=None))], unknown_s=20)[5] == [(0, 25)]


def test_a_second_nodes_copies_and_late_reports_change_nothing():
    first = [(0, warning()), (2, warning(left=6, report=3))]
    second = [(2.5, warning()), (3, warning("7", 30, 2)), (4, warning(left=6, report=3))]
    every_report = {6: {"once": False}}
    assert play(first + second, contacts=every_report) == play(first, contacts=every_report)
    assert play(first, contacts=every_report)[6] == [(0, 1), (2, 3)]


def test_2016_a_cancel_opens_all_pulses_one_and_lights_the_cancel_lamps_once():
    timeline = [
        (0, warning("7", 30)),
        (15, CancelMessage("a")),
        (17, CancelMessage("a")),
        (18, warning(report=2)),
    ]
    spans = play(timeline, contacts={8: {"on_cancel": True}})
    assert (spans[5], spans[8], spans[3]) == ([(0, 15)], [(15, 16)], [(15, 20)])
    assert spans[1][-1] == (15, 20)


def test_clear_opens_all_and_shows_nothing():
    spans = play([(0, warning()), (0.25, ClearMessage()), (1, warning(report=2))])
    assert spans == {contact: [(0, 0.25)] for contact in (1, 5, 6, 7, 8)}


def test_2018_two_quakes_stay_apart():
    timeline = [(0, warning()), (3, warning(event="b", left=20)), (5, CancelMessage("a"))]
    spans = play(timeline, contacts={8: {"on_cancel": True}})
    assert (spans[5], spans[6]) == ([(0, 28)], [(0, 1), (3, 4)])
    assert 8 not in spans


def test_a_drill_needs_consent_ends_with_a_real_warning_and_releases_nothing_real():
    drill = warning(drill=True, left=100)
    assert play([(0, drill)]) == {}
    real = [
        (2, warning("3")),
        (3, CancelMessage("a", True)),
        (4, ClearMessage(None, True)),
        (5, CancelMessage(None, True)),
    ]
    spans = play([(0, drill), *real, (6, warning(event="c", drill=True))], drills=True)
    assert (spans[5], spans[4]) == ([(0, 2)], [(2, 17)])


def test_a_resumed_warning_holds_but_repeats_no_pulse():
    assert set(play([(0, warning(resumed=True))])) == {1, 5}


def test_a_device_test_moves_no_machine_and_a_tsunami_only_the_red_lamp_a_buzzer_and_who_asked():
    assert set(play([(0, warning("", None, hazard=Hazard.TEST, life_ms=3000))])) == {1, 2, 3, 4, 5}
    tsunami = warning("", None, hazard=Hazard.TSUNAMI, life_ms=90_000)
    assert set(play([(0, tsunami)])) == {1, 5}
    chosen = {1: {"on_tsunami": False}, 4: {"on_tsunami": True}}
    assert play([(0, tsunami)], contacts=chosen) == {4: [(0, 90)], 5: [(0, 90)]}


EVENTS = st.sampled_from("ab")
MESSAGES = st.builds(
    warning,
    st.sampled_from(["1", "4", "7", ""]),
    st.none() | st.integers(-5, 9),
    st.integers(1, 4),
    EVENTS,
    drill=st.booleans(),
) | st.builds(CancelMessage, EVENTS, st.booleans())


@hypothesis_settings(max_examples=60)
@given(st.lists(MESSAGES, max_size=8))
def test_no_contact_is_left_closed_and_a_second_node_is_never_noticed(messages):
    keys = {"drills": True, "contacts": {6: {"seconds": 0}, 8: {"on_cancel": True}}}
    timeline = list(enumerate(messages))
    spans = play(timeline, **keys)
    assert all(end is not None and end <= 43 for each in spans.values() for _, end in each)
    doubled = [(at + lag, message) for at, message in timeline for lag in (0, 0.25)]
    assert play(doubled, **keys) == spans


PROPERTIES = """\
# 接点の設定
jp.co.fal.patlite.equake.middle=2,3
jp.co.fal.patlite.equake.big = 4，５, 6,7
jp.co.fal.patlite.buzzer2.flag=false
jp.co.fal.patlite.user1.big.flag=TRUE
jp.co.fal.patlite.user1.strong.flag=false
jp.co.fal.patlite.user1.relayTime=0
jp.co.fal.patlite.user1.continuityTime:3
jp.co.fal.patlite.user2.beforeControlFlag=false
jp.co.fal.patlite.user3.cancel.flag=true
jp.co.fal.patlite.user.group.flag=false
jp.co.fal.patlite.cancel.lamp.flag=false
"""
TOML = """\
cancel_lamps = false
bands = { middle = [2, 3], big = ["4", "5弱", "5+", "6-"] }
[contacts]
5.enabled = false
6 = { bands = ["big"], seconds = 0, linger_s = 3 }
7.once = false
8.on_cancel = true
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp932", "utf-16"])
def test_properties_and_toml_say_the_same(tmp_path, encoding):
    properties, toml = tmp_path / "patlite.properties", tmp_path / "box.toml"
    properties.write_text(PROPERTIES, encoding, newline="\r\n")
    toml.write_text(TOML, encoding)
    settings = read_box([properties], {}, {})
    assert settings == read_box([toml], {}, {})
    spans = play(
        [(0, warning("4"))], **dict(settings) | {"contacts": settings.model_dump()["contacts"]}
    )
    assert (set(spans), spans[6]) == ({1, 6, 7}, [(0, 13)])


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.properties", "#\njp.co.fal.patlite.red.flag=yes", "line 2: 'yes' is neither"),
        ("a.properties", "jp.co.fal.patlite.rde.flag=true", "line 1: unknown key"),
        ("a.properties", "jp.co.fal.patlite.user1.relayTime=1000", "seconds from 0"),
        ("a.properties", "jp.co.fal.patlite.equake.big=5-", "levels from 0 to 9"),
        ("a.toml", "[contacts.9]", "contacts.9"),
        ("a.toml", "contacts.1.on_cancel = true", "only contacts 6, 7 and 8"),
        ("a.toml", "bands.big = ['5']", "is not one of"),
        ("a.toml", "board = { kind = 'lcus', port = 'x', relay = 30 }", "past the board"),
    ],
)
def test_a_mistake_is_named(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=cause):
        read_box([tmp_path / name], {}, {})
