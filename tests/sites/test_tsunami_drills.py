import pytest

from noroshi.errors import InputError
from noroshi.sites.alarms.site_alarms import DrillRefused
from noroshi.sites.drills import VirtualTsunami, preview_tsunami
from tests.sites.scenes import T0, Scene, quake, rule, site

RULES = [rule(), rule("gate", tsunami="warning"), rule("flag", outputs=["pump"], tsunami="warning")]
SITES = [site(), site("neighbour"), site("inland", tsunami_regions=[])]


def drilling(**given):
    scene = Scene(RULES, SITES, drill_outputs=[(None, "pa")])
    virtual = VirtualTsunami(**{"level": "warning", "sites": ["plant", "inland"], **given})
    event, step = scene.alarms.start_tsunami_drill(virtual, T0)
    scene.note(step)
    return scene, event


def told(scene):
    return [(s.at - T0, s.kind, s.site, s.output) for s in scene.signals if s.drill]


def test_it_drives_its_own_coastal_sites_opted_in_outputs_until_it_is_lifted():
    scene, event = drilling()
    assert [each.event for each in scene.alarms.tsunami_drills(T0 + 179)] == [event]
    assert told(scene.until(2000)) == [(0, "alarm", "plant", "pa"), (180, "clear", "plant", "pa")]
    assert scene.alarms.tsunami_drills(T0 + 180) == []


def test_an_advisory_does_not_fire_a_rule_for_warnings():
    assert drilling(level="advisory")[0].until(2000).signals == []


def test_a_restart_keeps_it_and_still_releases_it():
    scene, event = drilling()
    assert [signal.resumed for signal in scene.restart(60).signals] == [True]
    assert [each.event for each in scene.alarms.tsunami_drills(T0 + 60)] == [event]
    assert told(scene.until(2000))[-1] == (180, "clear", "plant", "pa")


def test_stopping_one_leaves_another():
    scene, event = drilling()
    other, step = scene.alarms.start_tsunami_drill(
        VirtualTsunami(level="warning", sites=["neighbour"]), T0
    )
    scene.note(step)
    scene.note(scene.alarms.stop_drill(T0 + 9, event))
    assert told(scene)[2:] == [(9, "clear", "plant", "pa")]
    assert [each.event for each in scene.alarms.tsunami_drills(T0 + 9)] == [other]


def test_a_real_alarm_ends_it_and_keeps_another_from_starting():
    scene, _ = drilling()
    scene.hear(quake(5))
    assert told(scene)[-1] == (5, "clear", "plant", "pa")
    assert scene.alarms.tsunami_drills(T0 + 5) == []
    with pytest.raises(DrillRefused):
        scene.alarms.start_tsunami_drill(VirtualTsunami(level="warning"), T0 + 6)


def test_inland_sites_alone_are_refused():
    with pytest.raises(InputError, match="on a coast"):
        drilling(sites=["inland"])


def test_a_preview_shows_the_outputs_that_only_a_real_warning_drives():
    plan = Scene(RULES, SITES, drill_outputs=[(None, "pa")]).alarms.plan
    firings = preview_tsunami(plan, VirtualTsunami(level="major warning", sites=["plant"]), T0)
    assert [(f.signal.site, f.signal.output, f.in_drill) for f in firings] == [
        ("plant", "pa", True),
        ("plant", "pump", False),
    ]


def test_the_real_alarm_names_the_drill_that_it_ended_and_only_once():
    scene, _ = drilling()
    (running,) = scene.alarms.tsunami_drills(T0 + 1)
    assert scene.hear(quake(5)).interrupted == (running.event,)
    assert scene.hear(quake(6)).interrupted == ()
