import math

import numpy as np
import pytest

from noroshi.simulation.model.result import Means
from noroshi.simulation.model.run import Run, play
from tests.simulation.towns import at, situation

NEVER = math.inf


def street(people_m, stations_m, **changes):
    parts = {
        "roads": {"grid_m": [8000, 200], "centre": [0, 0]},
        "people": {"points": [at(m) for m in people_m]} | changes.pop("people", {}),
        "stations": {"points": [at(m) for m in stations_m]},
    }
    return situation(**parts | changes)


def test_people_walk_the_shortest_way_at_5_kmh_once_warned():
    world = situation(
        people={"points": [at(300, 230), at(900, 900)], "delay_s": 60},
        shelters={"points": [at(0), at(-1000, -1000)]},
    )
    run = Run(world, "epidemic")
    arrival_s = 60 + (300 + 230) / (5000 / 3600)
    for now_s in range(int(arrival_s) + 1):
        run.step(now_s, now_s + 1)
        assert (
            min(abs(math.remainder(axis[0], 100)) for axis in (run.x, run.y)) < 0.01
        )  # on a street
    assert 0 < math.hypot(run.x[0], run.y[0]) < 1.4
    assert (run.x[1], run.y[1]) == pytest.approx((900, 900))
    assert run.outcome().sheltered_s.tolist() == pytest.approx([arrival_s, NEVER])


def test_each_strategy_of_the_first_paper_reaches_further_than_the_last():
    world = street(
        [400, 800, 1200, 1600, 2600],
        [0],
        shelters={"points": [at(3000)]},
        radio={"hops_per_step": 1},
        warning={"wave_s": 1500},
    )
    times = {name: play(world, name).alerted_s.tolist() for name in ("etws", "one_hop", "epidemic")}
    assert times["etws"] == [0, NEVER, NEVER, NEVER, NEVER]
    assert times["one_hop"] == [0, 0, NEVER, NEVER, NEVER]
    # The fourth walks 500 m, which takes 360 s, before the fifth is in range.
    assert times["epidemic"] == pytest.approx([0, 0, 1, 2, 362], abs=1)
    figures = play(world, "epidemic").figures()
    assert (figures["reached_by_carrying"], figures["transmissions"]) == (1, 4)
    assert figures["in_shelter"] == 3  # 1,500 s are 2,083 m
    assert play(world, "one_hop").transmissions == 1


def test_nothing_is_relayed_after_the_warning_expires_or_by_phones_that_do_not_listen():
    far = {"shelters": {"points": [at(3000)]}}
    assert play(street([400, 1400], [0], **far), "epidemic").figures()["reached"] == 2
    for limit in ({"warning": {"lifetime_s": 300}}, {"people": {"relay_share": 0}}):
        assert play(street([400, 1400], [0], **far, **limit), "epidemic").figures()["reached"] == 1


def test_at_a_border_geocast_spares_the_next_town_and_replanning_reaches_the_cut_off():
    world = street(
        [-400, 90, 550, 1000, 1400],
        [-50, 900],
        shelters={"points": [at(-400)]},
        boundaries={"straight": True},
        failures={"cells": ["1"]},
        warning={"municipalities": "west"},
    )
    assert play(world, "geocast").alerted_s.tolist() == [NEVER] * 5
    assert play(world, "geocast_replan").alerted_s.tolist() == pytest.approx(
        [6, *[NEVER] * 4], abs=1
    )


def test_epidemic_alerts_the_next_town_and_those_are_wrong_alerts():
    world = street(
        [-600, -200, 200, 600],
        [-900, -10],
        boundaries={"straight": True},
        shelters={"points": [at(-2000)]},
        failures={"cells": ["2"]},
        warning={"municipalities": "west"},
    )
    epidemic, geocast = (play(world, name).figures() for name in ("epidemic", "geocast"))
    assert (epidemic["reached_share"], epidemic["wrong_alerts"]) == (1, 2)
    assert (geocast["reached_share"], geocast["wrong_alerts"]) == (1, 0)


def test_someone_who_walks_into_a_ringing_cell_is_warned_there():
    outcome = play(street([1000], [0], people={"leave_share": 1}), "etws")
    assert outcome.alerted_s[0] == pytest.approx(360, abs=1)
    assert outcome.means[0] == Means.CELL


def test_failures_change_with_the_seed_and_move_nobody():
    network = {"stations": {"spacing_m": 400}}
    calm = situation(**network)
    first, second = (situation(seed, **network, failures={"share": 0.5}) for seed in (1, 2))
    assert np.array_equal(calm.xy, first.xy)
    assert (first.failed != second.failed).any()
