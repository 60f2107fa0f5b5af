"""Walking, queues, shelters and the water, against times worked out by hand."""

import math

import numpy as np
import pytest

from noroshi.simulation.inputs.scenario import Scenario
from noroshi.simulation.model.result import Fate
from noroshi.simulation.model.run import play
from tests.simulation.towns import at, band, collection, line, road_town, situation


def flooded(folder, *bands):
    path = collection(folder / "water.json", *bands)
    timed = "arrival_s" in bands[0]["properties"]
    return {"depth": [path]} | ({"arrival": [path]} if timed else {})


def test_the_walk_from_the_road_to_a_shelter_takes_its_time(tmp_path):
    people = {"points": [at(1010), at(710), at(1010, 280)]}
    world = road_town(tmp_path, [], walkers=people, shelters={"points": [at(1010, 288)]})
    assert play(world, "etws").sheltered_s.tolist() == pytest.approx([288, 588, 8], abs=0.1)


def test_dry_ground_is_safe_and_those_on_it_stay(tmp_path):
    water = flooded(tmp_path, band(-10, 1234, A40_003="1.0m以上 ～ 3.0m未満"))
    world = road_town(
        tmp_path, [1000, 2000, 100], shelters={}, water=water, warning={"wave_s": 600}
    )
    outcome = play(world, "etws")
    assert outcome.escape.safe_s.tolist() == pytest.approx([234, 0, math.inf], abs=0.1)
    assert outcome.escape.fate.tolist() == [Fate.DRY_GROUND, Fate.NOT_AT_RISK, Fate.TOO_FAR]
    assert outcome.leaves_s[1] == math.inf
    figures = outcome.figures()
    assert [figures[name] for name in ("at_risk", "caught", "caught_in_1m")] == [2, 1, 1]


def test_a_polygon_of_a40_with_no_depth_still_floods_but_a_blank_cell_of_a_mesh_does_not(tmp_path):
    water = flooded(tmp_path, band(0, 500, A40_003=""), band(500, 900, depth=None))
    world = road_town(tmp_path, [100, 700], shelters={}, water=water)
    assert world.people.at_risk.tolist() == [True, False]


def test_each_person_caught_has_one_reason(tmp_path):
    world = road_town(
        tmp_path,
        [1010, 1020, 1450, 1700, 100],
        walkers={"delay_s": 200},
        shelters={"points": [at(1000)], "capacity": 1},
        stations={"points": [at(1400)], "radius_m": 600},
        water=flooded(tmp_path, band(-10, 2900, depth=2)),
        warning={"wave_s": 600},
    )
    fates = [Fate.SHELTER, Fate.SHELTER_FULL, Fate.LEFT_LATE, Fate.TOO_FAR, Fate.NEVER_WARNED]
    assert play(world, "etws").escape.fate.tolist() == fates


def test_a_shelter_lower_than_the_water_saves_nobody(tmp_path):
    def fate(height_m):
        shelters = {"points": [at(1000)], "height_m": height_m}
        water = flooded(tmp_path, band(-10, 2900, depth=8))
        world = road_town(tmp_path, [900], shelters=shelters, water=water, warning={"wave_s": 600})
        return play(world, "etws").escape.fate[0], "lower than the water" in str(world.notes())

    assert fate(8) == (Fate.SHELTER, False)
    assert fate(5) == (Fate.TOO_FAR, True)


def test_those_who_leave_at_the_shaking_keep_their_start_on_the_warning(tmp_path):
    world = road_town(
        tmp_path,
        [300],
        walkers={"leave_share": 1, "delay_s": 60},
        shelters={},
        water=flooded(tmp_path, band(-10, 1000, arrival_s=780)),
        warning={"after_quake_s": 180},
    )
    assert play(world, "etws").escape.safe_s[0] == pytest.approx(60 + 700 - 180, abs=0.1)


def test_water_that_comes_before_the_warning_catches_people_unwarned(tmp_path):
    water = flooded(tmp_path, band(-10, 1000, arrival_s=200))
    world = road_town(tmp_path, [990], shelters={}, water=water, warning={"after_quake_s": 300})
    outcome = play(world, "epidemic")
    assert (outcome.escape.fate[0], outcome.escape.caught_s[0]) == (Fate.NEVER_WARNED, -100)
    assert outcome.figures()["reached"] == 0


def test_a_shelter_found_full_after_the_wave_is_not_the_reason(tmp_path):
    shelters = {"points": [at(1000)], "capacity": 1}
    world = road_town(tmp_path, [990, 900, 0], shelters=shelters, warning={"wave_s": 600})
    assert play(world, "etws").escape.fate.tolist() == [
        Fate.SHELTER,
        Fate.SHELTER_FULL,
        Fate.TOO_FAR,
    ]


def test_water_that_cuts_the_way_ahead_catches_whoever_walks_into_it(tmp_path):
    bands = band(-10, 400, arrival_s=2000), band(400, 600, arrival_s=480)
    world = road_town(
        tmp_path,
        [350, 100],
        shelters={},
        water=flooded(tmp_path, *bands),
        warning={"after_quake_s": 180},
    )
    escape = play(world, "etws").escape
    assert escape.safe_s[0] == pytest.approx(250, abs=0.1)
    assert escape.caught_s[1] == pytest.approx(300, abs=50)  # to the nearest point of the road


def test_a_bridge_is_no_refuge_though_the_map_leaves_the_river_blank(tmp_path):
    water = flooded(tmp_path, band(-10, 500, depth=2), band(580, 1000, depth=2))
    for bridge_m, safe_s in ((200, 600), (0, 100)):
        world = road_town(tmp_path, [400], shelters={}, water=water | {"bridge_m": bridge_m})
        assert play(world, "etws").escape.safe_s[0] == pytest.approx(safe_s, abs=0.1)


def test_a_phone_under_water_neither_rings_nor_relays(tmp_path):
    water = flooded(tmp_path, band(700, 900, arrival_s=200))
    changes = {"shelters": {}, "water": water, "stations": {"points": [at(-900)]}}
    for after_quake_s, reached in ((0, 3), (200, 1)):
        warning = {"after_quake_s": after_quake_s}
        equipment = {"portable_stations": [at(400)], "portable_radius_m": 50, "portable_start_s": 9}
        world = road_town(
            tmp_path,
            [400, 800, 1200],
            walkers={"delay_s": 99},
            warning=warning,
            equipment=equipment,
            **changes,
        )
        assert play(world, "epidemic").figures()["reached"] == reached


def test_those_turned_away_walk_on_to_the_next_shelter_with_room(tmp_path):
    rows = ["lat,lon,収容人数,height_m", f"0,{at(1000)[1]},２人,", f"0,{at(1500)[1]},1,約4.2m"]
    (tmp_path / "s.csv").write_text("\n".join([*rows, f"0,{at(2500)[1]},,"]), encoding="cp932")
    shelters = {"file": [tmp_path / "s.csv"], "limits": True}
    outcome = play(road_town(tmp_path, [960, 970, 980, 990], shelters=shelters), "etws")
    assert outcome.sheltered_s.tolist() == pytest.approx([1540, 530 + 20, 20, 10], abs=0.1)
    released = road_town(tmp_path, [960, 970, 980], shelters={"file": shelters["file"]})
    assert play(released, "etws").sheltered_s.max() == pytest.approx(40, abs=0.1)
    assert "shelters.limits" in " ".join(released.notes())


@pytest.mark.parametrize("step_s", [1, 97])
def test_narrow_roads_and_stairs_let_a_crowd_through_at_their_rates(tmp_path, step_s):
    road = collection(tmp_path / "r.json", line(at(0), at(90)), line(at(90), at(100), width="1 m"))
    town = {"step_s": step_s, "roads": {"file": road, "width_m": 10}}
    shelter = {"points": [at(100)]}
    outcome = play(road_town(tmp_path, [0] * 301, shelters=shelter, **town), "epidemic")
    assert outcome.sheltered_s.max() == pytest.approx(100 + 300 / 1.5, abs=0.1)
    shelter |= {"height_m": 10.5, "stairs_width_m": 0.5}
    outcome = play(road_town(tmp_path, [0] * 301, shelters=shelter, **town), "etws")
    assert outcome.sheltered_s.max() == pytest.approx(100 + 300 / 0.65 + 50, abs=0.1)


def test_a_new_scenario_starts_from_the_governments_figures():
    day, night = (situation(version=2, people={"count": 4000, "night": n}).people for n in (0, 1))
    assert np.mean(day.speed_ms == 1) == pytest.approx(0.8, abs=0.03)
    assert np.mean(day.delay_s == 300) == pytest.approx(0.7, abs=0.03)
    assert (set(day.speed_ms), set(day.delay_s)) == ({1, 0.5}, {300, 900})
    assert np.array_equal(night.speed_ms, 0.8 * day.speed_ms)
    assert np.array_equal(night.delay_s, day.delay_s + 300)
    assert night.indoors[day.indoors].all()
    own = situation(version=2, people={"count": 9, "speed_kmh": 7.2, "delay_s": 5})
    assert (set(own.people.speed_ms), set(own.people.delay_s)) == ({2}, {5})


def test_the_pessimistic_case_is_never_the_better_one():
    document = {"version": 2, "roads": {"grid_m": [900, 900]}, "shelters": {"count": 1}}
    document |= {"people": {"count": 9, "relay_share": 0.05}, "stations": {"spacing_m": 866}}
    worse = Scenario.model_validate(document).worsened()
    assert (worse.people.relay_share, worse.radio.range_m, worse.people.night) == (0.05, 100, True)
    assert [each.share for each in worse.people.departures] == [0.2, 0.5, 0.3]


@pytest.mark.parametrize("seed", range(3))
def test_everyone_is_counted_once_and_no_shelter_overflows(tmp_path, seed):
    water = flooded(tmp_path, band(-1100, 0, arrival_s=1100), band(0, 700, arrival_s=1500))
    world = situation(
        seed,
        version=2,
        step_s=30,
        water=water,
        shelters={"count": 5, "capacity": 15, "height_m": 6},
        people={"count": 300, "leave_share": 0.2},
        failures={"share": 0.5},
        stations={"spacing_m": 866},
    )
    outcome = play(world, "geocast_replan")
    figures, escape = outcome.figures(), outcome.escape
    reasons = ("never_warned", "left_late", "too_far", "shelter_full")
    assert figures["caught"] == sum(figures[f"caught_{reason}"] for reason in reasons) > 0
    safe = figures["in_shelter"] + figures["reached_dry_ground"]
    assert figures["at_risk"] == safe + figures["caught"]
    assert np.bincount(escape.goal[escape.goal >= 0]).max() <= 15
    assert np.array_equal(np.isinf(escape.safe_s), escape.caught_s < np.inf)
    assert (escape.safe_s >= outcome.leaves_s + world.people.way_m / world.people.speed_ms - 1e-6)[
        world.people.at_risk
    ].all()
