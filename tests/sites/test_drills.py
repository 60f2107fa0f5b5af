import pytest

from noroshi.errors import InputError
from noroshi.reports.model import Status
from noroshi.sites.alarms.measured import StationShaking
from noroshi.sites.alarms.site_alarms import DrillRefused
from noroshi.sites.drills import VirtualQuake, preview
from noroshi.sites.rows import preview_rows
from tests.sites.scenes import T0, Scene, brief, quake, rule, site, tsunami

VIRTUAL = VirtualQuake(lat=35, lon=138, magnitude=7)
RULES = [
    rule(),
    rule("third", outputs=["lamp"], wait_for_report=3),
    rule("stop", outputs=["press"], needs_seconds=8),
    rule("gate", tsunami="warning"),
    rule("trip", measured="4", stations=1),
]
OPTED_IN = [(None, "pa"), ("plant", "lamp")]


def drilling(sites=None, virtual=VIRTUAL):
    scene = Scene(RULES, sites, drill_outputs=OPTED_IN)
    scene.note(scene.alarms.start_drill(virtual, T0 + 5))
    return scene


def test_a_preview_shows_every_rule_that_would_fire_and_starts_nothing():
    alarms = Scene(RULES, [site(), site("far", 500)], drill_outputs=OPTED_IN).alarms
    plant, far = preview_rows(preview(alarms.plan, VIRTUAL, T0))
    assert (plant["class"], plant["seconds_left"], far["fires"]) == ("4", 24.1, [])
    assert [tuple(firing.values()) for firing in plant["fires"]] == [
        ("announce", "pa", 0, True),
        ("third", "lamp", 2, True),
        ("stop", "press", 16, False),
    ]
    assert alarms.next_deadline() is None


def test_a_drill_drives_only_outputs_that_opted_in_and_is_marked_throughout():
    scene = drilling().until(2000)
    assert scene.log == [
        (5, "alarm plant announce 4"),
        (7, "alarm plant third 4"),
        (90, "clear plant announce 4"),
        (90, "clear plant third 4"),
    ]
    assert all(signal.drill and signal.id.startswith("drill/") for signal in scene.signals)
    assert scene.alarms.next_deadline() is None


def test_a_sites_own_output_does_not_inherit_the_shared_ones_consent():
    outputs = [(None, "pa"), ("plant", "pa")]
    scene = Scene([rule()], [site(), site("b")], outputs=outputs, drill_outputs=[(None, "pa")])
    assert [signal.site for signal in scene.alarms.start_drill(VIRTUAL, T0).signals] == ["b"]


def test_a_drill_keeps_to_the_sites_chosen():
    scene = drilling([site(), site("b")], VIRTUAL.model_copy(update={"sites": ("b",)}))
    assert scene.log == [(5, "alarm b announce 4")]
    assert scene.alarms.live_forecasts(T0 + 5)[0].shown.tolist() == [False, True]
    with pytest.raises(InputError, match="no site 'c'"):
        preview(scene.alarms.plan, VIRTUAL.model_copy(update={"sites": ("c",)}), T0)


@pytest.mark.parametrize(
    "real",
    [
        lambda scene: scene.hear(quake(6, 3)),
        lambda scene: scene.hear(tsunami(6, {"100": "ADVISORY"})),
        lambda scene: scene.note(
            scene.alarms.on_shaking([StationShaking("s", site().lat, 138, 4)], T0 + 6)
        ),
    ],
)
def test_anything_real_ends_a_drill_at_once(real):
    scene = drilling()
    outcome = real(scene)
    assert [(each.drill, each.cancel) for each in outcome.withdrawn] == [(True, True)]
    drill = [(round(s.at - T0), s.kind) for s in scene.until(2000).signals if s.drill]
    assert drill == [(5, "alarm"), (6, "clear")]


def test_one_drill_can_be_stopped_while_another_runs():
    scene = drilling()
    second = scene.alarms.start_drill(VIRTUAL, T0 + 5).forecasts.event
    first, _ = scene.alarms.drills(T0 + 5)
    assert [signal.event for signal in scene.alarms.stop_drill(T0 + 6, first).signals] == [first]
    assert scene.alarms.drills(T0 + 6) == [second]


def test_no_drill_starts_during_a_real_alarm():
    with pytest.raises(DrillRefused):
        Scene(RULES).play(quake(5)).alarms.start_drill(VIRTUAL, T0 + 6)


def test_jmas_drills_reach_only_sites_that_ask_and_outputs_that_opted_in():
    reports = [quake(5, status=Status.DRILL), tsunami(6, {"380": "WARNING"}, status=Status.DRILL)]
    assert Scene(RULES, drill_outputs=OPTED_IN).play(*reports).log == []
    scene = Scene(RULES, [site(), site("keen", jma_drills=True)], drill_outputs=OPTED_IN)
    scene.play(*reports).until(30)
    assert [brief(s) for s in scene.signals if s.drill] == [brief(s) for s in scene.signals]
    assert scene.log == [(5, "alarm keen announce 4"), (6, "alarm keen gate WARNING")]


def test_a_real_quake_is_not_hidden_by_a_drill_with_the_same_event_id():
    scene = Scene([rule()], [site(jma_drills=True)], drill_outputs=OPTED_IN)
    scene.play(quake(5, status=Status.DRILL), quake(5))
    assert [(s.kind, s.drill) for s in scene.signals] == [
        ("alarm", True),
        ("clear", True),
        ("alarm", False),
    ]


def test_a_device_test_lets_go_by_itself_even_across_a_restart():
    scene = Scene(RULES)
    scene.note(scene.alarms.test_signal("plant", "press", T0))
    scene.restart(at=1)
    assert [(s.at - T0, s.kind, s.hazard) for s in scene.until(60).signals] == [
        (0, "alarm", "test"),
        (3, "clear", "test"),
    ]
