"""Each alarm at each output is owed until it is delivered, withdrawn or expired."""

import pytest

from noroshi.sites.alarms.measured import StationShaking
from tests.sites.scenes import T0, Scene, brief, cancel, plan_of, quake, rule, site, tsunami

RULES = [
    rule("quake", outputs=["pa", "hook"]),
    rule("gate", outputs=["pa", "hook"], tsunami="warning"),
    rule("trip", outputs=["pa", "hook"], measured="4", stations=1),
]
SHAKING = [StationShaking("s", site().lat, 138, 4.2)]
RAISE = {
    "quake": lambda scene: scene.hear(quake(5)),
    "tsunami": lambda scene: scene.hear(tsunami(5, {"380": "WARNING"})),
    "shaking": lambda scene: scene.note(scene.alarms.on_shaking(SHAKING, T0 + 5)),
}


def with_hook_down():
    scene = Scene(RULES)
    scene.down = {"hook"}
    return scene


def sent(outcome):
    return [(brief(signal).split()[0], signal.output) for signal in outcome.signals]


@pytest.mark.parametrize("hazard", RAISE)
def test_a_restart_sends_what_was_not_confirmed_under_the_same_id_and_only_that(hazard):
    scene = with_hook_down()
    _, first = RAISE[hazard](scene).signals
    scene.restart(6)
    scene.down = set()
    outcome = scene.restart(7)
    assert sent(outcome) == [("resumed", "pa"), ("alarm", "hook")]
    assert (outcome.signals[1].id, outcome.signals[1].expires) == (first.id, first.expires)
    assert sent(scene.restart(8)) == [("resumed", "pa"), ("resumed", "hook")]


@pytest.mark.parametrize("hazard", RAISE)
@pytest.mark.parametrize("key", [(None, "hook"), ("plant", "hook")])
def test_an_output_that_a_reload_changed_is_sent_what_it_is_owed(hazard, key):
    scene = with_hook_down()
    RAISE[hazard](scene)
    plan = plan_of([site("new", 900, tsunami_regions="none"), site()], RULES[::-1])
    assert sent(scene.alarms.replace(plan, T0 + 6)) == []
    assert sent(scene.alarms.replace(plan, T0 + 6, {key})) == [("alarm", "hook")]
    assert sent(scene.alarms.replace(plan, T0 + 6, {(None, "pa")})) == [("resumed", "pa")]


@pytest.mark.parametrize(
    ("hazard", "ending", "kind"),
    [
        ("quake", cancel(9), "cancel"),
        ("tsunami", tsunami(9), "cancel"),
        ("tsunami", tsunami(9, {"380": "NONE"}), "clear"),
    ],
)
def test_a_withdrawn_alarm_is_no_longer_owed_and_its_release_is(hazard, ending, kind):
    scene = with_hook_down()
    RAISE[hazard](scene)
    scene.hear(ending)
    scene.down = set()
    assert sent(scene.restart(300)) == [(kind, "hook")]
    assert sent(scene.restart(301)) == []


def test_a_release_is_owed_for_as_long_as_its_alarm_would_have_lasted():
    scene = with_hook_down().play(tsunami(5, {"380": "WARNING"}), tsunami(9, {"380": "NONE"}))
    assert sent(scene.restart(86400)) == [("clear", "hook")]
    assert sent(scene.restart(4 * 86400)) == []


def test_an_alarm_that_ran_out_meanwhile_is_not_sounded():
    scene = with_hook_down().play(quake(5))
    assert sent(scene.restart(200)) == [("clear", "pa"), ("clear", "hook")]


def test_a_late_confirmation_of_an_alarm_does_not_stand_for_its_rise():
    scene = with_hook_down().play(quake(5), quake(6, 7.8, 2))
    scene.alarms.confirm(scene.signals[1])
    assert [brief(s) for s in scene.restart(7).signals if s.output == "hook"] == [
        "alarm plant quake 5-"
    ]


def test_the_release_of_a_rule_that_was_removed_is_owed_too():
    scene = with_hook_down().play(tsunami(5, {"380": "WARNING"}))
    scene.note(scene.alarms.replace(plan_of([site()], RULES[:1]), T0 + 6))
    assert sent(scene.restart(7)) == [("clear", "hook")]


def test_an_alarm_that_a_mistaken_reload_released_comes_back_under_a_new_id():
    scene = Scene(RULES).play(tsunami(5, {"380": "WARNING"}))
    for at, sites in enumerate([[site("other", tsunami_regions="none")], [site()]] * 2, 6):
        scene.note(scene.alarms.replace(plan_of(sites, RULES), T0 + at))
    at_hook = [signal for signal in scene.signals if signal.output == "hook"]
    assert [signal.kind for signal in at_hook] == ["alarm", "clear", "alarm", "clear", "alarm"]
    assert len({signal.id for signal in at_hook}) == 5
