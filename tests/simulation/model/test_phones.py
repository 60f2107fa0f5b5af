"""Whose phone hears what: networks, listening, walls, the step, and each one's own luck."""

import json

import numpy as np
import pytest
import shapely

from noroshi.errors import InputError
from noroshi.simulation.inputs.scenario_file import load_scenario
from noroshi.simulation.inputs.town import build_town
from noroshi.simulation.model.intervals import interval
from noroshi.simulation.model.run import play
from tests.simulation.towns import at, road_town, situation
from tests.support import SHARED, needs_shared

STILL = {"delay_s": 9999}
ONE_STATION = {"stations": {"points": [at(0)]}}


@pytest.mark.parametrize("strategy", ["epidemic", "geocast"])
def test_the_step_does_not_change_the_radios_speed(tmp_path, strategy):
    town = {"stations": {"points": [at(0), at(1700)], "radius_m": 1000}, "failures": {"cells": 2}}
    times = [
        play(
            road_town(
                tmp_path,
                range(900, 2600, 90),
                walkers=STILL,
                step_s=step_s,
                radio={"range_m": 100},
                **town,
            ),
            strategy,
        ).alerted_s.tolist()
        for step_s in (0.5, 1, 60)
    ]
    assert times[0] == times[1] == times[2]
    assert 2 < max(times[0]) < 60


def test_one_more_station_changes_no_others_luck_and_never_lowers_reach():
    points = [at(x, y) for x in (-700, 0, 700) for y in (-700, 0, 700)]
    town = {"failures": {"share": 0.5}, "people": {"count": 200}}
    for seed in range(10):
        few = situation(seed, stations={"points": points}, **town)
        more = situation(seed, stations={"points": [at(300, 300), *points]}, **town)
        assert more.failed[1:].tolist() == few.failed.tolist()
        assert (play(more, "etws").alerted_s <= play(few, "etws").alerted_s).all()


def test_one_more_person_changes_nobody_else(tmp_path):
    def traits(world):
        people = world.people
        columns = people.xy, people.speed_ms, people.delay_s, people.indoors, people.relays
        return set(map(tuple, np.column_stack(columns).tolist()))

    few, more = (situation(version=2, people={"count": n, "relay_share": 0.5}) for n in (50, 51))
    assert traits(few) < traits(more)
    points = [at(m) for m in range(0, 900, 20)]
    few, more = (
        situation(version=2, people={"points": each, "relay_share": 0.5})
        for each in (points, [at(5), *points[::-1]])
    )
    assert traits(few) < traits(more)


def test_a_phone_hears_only_its_own_network(tmp_path):
    rows = ["radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated"]
    rows += [
        f"LTE,440,{mnc},1,256,0,{lon},33.56,3000,9,1,0,0"
        for mnc, lon in ((10, 133.53), (20, 133.9), (50, 133.9), (51, 133.53), (11, 133.9))
    ]
    (tmp_path / "cells.csv").write_text("\n".join(rows))

    def reach(**stations):
        world = situation(
            roads={"grid_m": [1000, 1000], "centre": [33.56, 133.53]},
            shelters={"count": 1},
            people={"count": 3000},
            stations={"file": tmp_path / "cells.csv", **stations},
        )
        return play(world, "etws").figures()["reached_share"]

    assert reach() == pytest.approx(0.71, abs=0.03)  # Docomo, and KDDI under its second code
    assert reach(customers={"440-10": 0.25, "440-20": 0.75}) == pytest.approx(0.25, abs=0.03)
    assert reach(roaming=True) == 1
    with pytest.raises(InputError, match="no network '440-99'"):
        reach(customers={"440-99": 1})


@pytest.mark.parametrize(("listening", "reached"), [("all", 3), ("covered", 2), ("none", 1)])
def test_a_cut_off_phone_listens_only_if_an_earthquake_warning_came(tmp_path, listening, reached):
    town = {"stations": {"points": [at(0), at(500)]}, "failures": {"cells": 2}}
    warning = {"listening": listening}
    world = road_town(tmp_path, [400, 800, 1200], walkers=STILL, warning=warning, **town)
    assert play(world, "epidemic").figures()["reached"] == reached


def test_walls_shorten_the_range_until_people_step_outside(tmp_path):
    indoors = {"indoor_share": 1, "delay_s": 100}
    world = road_town(tmp_path, [490, 590], walkers=indoors, **ONE_STATION)
    assert (
        100 < play(world, "epidemic").alerted_s[1] < 120
    )  # 60 m through two walls, 175 through one


def test_hellos_and_battery_are_counted_for_each_listening_phone(tmp_path):
    world = road_town(tmp_path, [2000], walkers=STILL, **ONE_STATION)
    alone, relay = (play(world, name).figures() for name in ("etws", "epidemic"))
    assert (alone["hellos"], alone["battery_share"]) == (0, 0)
    assert relay["hellos"] == pytest.approx(1800 / 6.4, rel=0.05)
    assert relay["battery_share"] == pytest.approx(250 / 15_000, rel=0.01)  # 0.5 W, half an hour


def test_agreeing_runs_do_not_give_an_interval_of_no_width():
    # Wilson's, from Newcombe's formula: n / (n + 1.96 squared).
    assert interval([1] * 10, "all_reached") == pytest.approx(
        {"mean": 1, "low": 0.7225, "high": 1}, abs=1e-4
    )
    assert interval([0] * 10, "all_reached")["high"] == pytest.approx(0.2775, abs=1e-4)
    assert interval([1.0] * 10, "reached_share", 100)["low"] < 1
    assert interval([0] * 10, "caught", 100)["high"] > 0
    assert interval([100] * 10, "in_shelter", 100)["high"] == 100


@needs_shared
def test_no_station_or_person_of_hakodate_is_in_the_sea():
    path = SHARED / "towns/hakodate/n03_hakodate_hokuto_nanae.geojson"
    features = json.loads(path.read_text("utf-8"))["features"]
    land = shapely.union_all([shapely.geometry.shape(each["geometry"]) for each in features])
    for changes in ({}, {"stations.spacing_m": 866, "boundaries.file": str(path)}):
        town = build_town(load_scenario("hakodate", changes)[0].scenario)
        assert shapely.contains_xy(land, town.cells.lon, town.cells.lat).all()
    lat, lon = town.plane.to_degrees(*town.streets.middles.T)
    assert shapely.contains_xy(land.buffer(3e-4), lon, lat).all()
