"""The simulator's timed kernel, against real handsets and against its own promises."""

import numpy as np
import pytest

from noroshi.simulation.model.flood import Flood
from noroshi.simulation.model.kernel import TIMED, RadioModel
from tests.relay.air import chain, town, two_crowds
from tests.relay.comparison import by_kernel, compare

DISC = RadioModel(100.0, TIMED, 2, wall_db=20.0)


@pytest.mark.parametrize(
    ("make", "speed_ms", "duration_s", "seeds", "error"),
    [
        (lambda seed: two_crowds(10, seed), 0, 5, 30, 0.25),
        (lambda _: chain(20), 0, 10, 5, 0.1),
        (lambda seed: town(60, 10, seed), 0, 8, 8, 0.2),
        (lambda seed: town(25, 2, seed), 1.4, 120, 4, 0.15),
    ],
    ids=["crowds", "chain", "town", "walkers"],
)
def test_reach_times_and_frames_are_those_of_real_handsets(
    make, speed_ms, duration_s, seeds, error
):
    real, simulated = compare(make, speed_ms, duration_s, seeds)
    assert simulated[0] == pytest.approx(real[0], abs=0.03 if speed_ms else 0)
    assert simulated[1:3] == pytest.approx(real[1:3], rel=error)
    assert simulated[3] == pytest.approx(real[3], rel=0.25)


def test_neither_the_step_nor_the_order_nor_a_phone_elsewhere_changes_anyones_time():
    xy = town(200, 8)
    expected = by_kernel(xy, 0, 30, 1)[0].tolist()
    assert np.isfinite(expected).sum() > 150
    for step_s in (0.1, 30):
        assert by_kernel(xy, 0, 30, 1, step_s)[0].tolist() == expected
    order = np.array([0, 200, *range(199, 0, -1)])
    shuffled = by_kernel(np.vstack([xy, [9e3, 9e3]])[order], 0, 30, 1, keys=order.astype(np.uint64))
    assert shuffled[0][np.argsort(order)][:200].tolist() == expected


def flood_along(x, members, channel=DISC, indoors=None):
    x = np.array(x, float)
    flood = Flood(x, np.zeros(len(x)), np.array(members), channel, indoors=indoors)
    flood.from_network(np.array([0]))
    return flood


def test_a_wall_cuts_the_range_to_a_third_until_the_phone_goes_out():
    indoors = np.array([False, True, True])
    flood = flood_along([0, 34, -36], [0, 1, 2], indoors=indoors)
    assert (flood.advance(0, 20)[0].tolist(), flood.busy) == ([1], False)
    indoors[2] = False
    assert flood.advance(20, 30)[0].tolist() == [2]


def test_only_phones_that_listen_and_are_not_gone_take_part():
    flood = flood_along([0, 90, 180, 270], [0, 2, 3])
    assert flood.advance(0, 20)[0].tolist() == []
    flood.join(np.array([1]))
    flood.leave(np.array([3]))
    flood.join(np.array([3]))
    assert (flood.advance(20, 40)[0].tolist(), flood.complete) == ([1, 2], True)
    assert flood.sends.tolist() == [1, 1, 0, 0]


@pytest.mark.parametrize(("redundancy", "reached"), [(0, 0), (2, 5)])
def test_copies_sent_together_collide_unless_they_are_suppressed(redundancy, reached):
    channel = RadioModel(100.0, TIMED, redundancy, resources=4, ghz=0.763, budget_db=132.0)
    flood = flood_along(np.linspace(0, 20, 2005), range(2005), channel)
    flood.from_network(np.arange(1, 2000))
    assert len(flood.advance(0, 0.25 if redundancy == 0 else 2)[0]) == reached


def test_traffic_is_given_for_the_phones_that_have_listened():
    flood = flood_along([0, 900, 180, 90], [0, 3])
    flood.join(np.array([2]))
    flood.advance(0, 30)
    phones, sends, hellos, held_s = flood.traffic(30)
    assert (phones.tolist(), sends.tolist()) == ([0, 3, 2], [1, 1, 0])
    assert hellos.tolist() == [4, 5, 6]  # a first hello and three more; a request; no copy to send
    assert held_s == pytest.approx([30, 29.8, 29.6], abs=0.2)
