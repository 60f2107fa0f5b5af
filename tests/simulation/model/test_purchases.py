"""Equipment, and the choice of what to buy."""

import math
from itertools import combinations

import pytest

from noroshi.simulation.inputs.scenario import Scenario
from noroshi.simulation.inputs.town import build_town
from noroshi.simulation.model.purchases import advise
from noroshi.simulation.model.run import play
from noroshi.simulation.model.situation import draw_situation
from noroshi.simulation.model.sweep import local_workers
from tests.simulation.towns import at, road_town

CUT_OFF = {"stations": {"points": [at(0), at(1500)]}, "failures": {"cells": 2}}
SETTINGS = {
    "relay": "relays",
    "loudspeaker": "loudspeakers",
    "portable_station": "portable_stations",
    "hardened_station": "hardened_stations",
}


def advice_for(document):
    scenario = Scenario.model_validate(document)
    with local_workers(1) as pool:
        return advise(scenario, build_town(scenario), *pool, lambda *_: None)


@pytest.mark.parametrize(
    ("equipment", "walkers", "from_s", "by_s"),
    [
        ({}, {}, math.inf, math.inf),
        ({"relays": [at(450), at(900)]}, {}, 0.01, 10),
        ({"loudspeakers": [at(1100)]}, {}, 30, 30),
        ({"loudspeakers": [at(1000)]}, {}, math.inf, math.inf),
        ({"loudspeakers": [at(1100)]}, {"indoor_share": 1}, math.inf, math.inf),
        ({"portable_stations": [at(900)]}, {}, 600, 600),
        ({"hardened_stations": [2]}, {}, 0, 0),
    ],
)
def test_each_kind_warns_whom_it_should_and_when(tmp_path, equipment, walkers, from_s, by_s):
    world = road_town(tmp_path, [1300], walkers=walkers, equipment=equipment, step_s=70, **CUT_OFF)
    assert from_s <= play(world, "epidemic").alerted_s[0] <= by_s


def small_town(seed):
    return {
        "seed": seed,
        "step_s": 300,
        "strategies": ["one_hop"],
        "roads": {"grid_m": [2000, 1000]},
        "shelters": {"count": 3},
        "people": {"count": 50},
        "stations": {"spacing_m": 866},
        "failures": {"share": 0.8},
        "radio": {"range_m": 150},
        "warning": {"wave_s": 1200},
    }


@pytest.mark.parametrize("seed", [10, 20])
def test_the_ranking_and_the_plan_are_those_of_an_exhaustive_search(seed):
    costs = {"relay": 1, "loudspeaker": 2, "portable_station": 4, "hardened_station": 3}
    budget = {"total": 6, "costs": costs, "site_count": 2, "draws": 3}
    advice = advice_for(small_town(seed) | {"budget": budget})
    town = build_town(Scenario.model_validate(small_town(seed)))

    def caught(purchases):
        """As a user would find it: by writing the equipment into the scenario."""
        equipment = {name: [] for name in SETTINGS.values()}
        for each in purchases:
            equipment[SETTINGS[each.kind]].append(each.cell or [each.lat, each.lon])
        scenario = Scenario.model_validate(small_town(seed) | {"equipment": equipment})
        worlds = (draw_situation(scenario, town, seed + draw) for draw in range(3))
        return sum(play(world, "one_hop").figures()["caught"] for world in worlds) / 3

    offered, before = [each.purchase for each in advice.ranking], caught([])
    singly = [before - caught([each]) for each in offered]
    assert [each.saved for each in advice.ranking] == pytest.approx(sorted(singly, reverse=True))
    assert [each.saved for each in advice.ranking] == pytest.approx(singly)
    every = (each for count in range(1, 7) for each in combinations(offered, count))
    fewest = min(caught(each) for each in every if sum(one.cost for one in each) <= 6)
    assert caught([each.purchase for each in advice.plan]) == fewest < before
    assert advice.plan[-1].cost <= 6
    assert all(each.low < each.saved < each.high for each in advice.plan)


def chain_town(search):
    return {
        "step_s": 300,
        "strategies": ["epidemic"],
        "roads": {"grid_m": [4000, 200], "centre": [0, 0]},
        "shelters": {"points": [at(1300)]},
        "people": {"points": [at(1300)] * 4},
        "stations": {"points": [at(0)]},
        "budget": {"total": 3, "costs": {"relay": 1}, "draws": 2, "search": search}
        | {"sites": [at(-900), at(450), at(900)]},
    }


@pytest.mark.parametrize("search", ["greedy", "exhaustive"])
def test_two_relays_that_help_only_together_are_both_bought(search):
    advice = advice_for(chain_town(search))
    assert {each.saved for each in advice.ranking} == {0}
    assert (advice.plan[-1].saved, advice.plan[-1].cost) == (4, 2)
