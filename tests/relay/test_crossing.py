"""Real handsets on their own timers: any link is crossed soon, and with few frames."""

import numpy as np
import pytest

from noroshi.relay import frames
from noroshi.relay.envelope import envelope_id
from noroshi.relay.handset import Handset
from tests.relay.air import FreeAir, chain, in_range, town, two_crowds
from tests.relay.parts import KEY, NOW, envelope, notice
from tests.relay.released import released


def slowest_link_s(air):
    times = air.alerted_s
    return max(times[b] - times[a] for a, near in enumerate(air.neighbours) for b in near)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("xy", [two_crowds(40), chain(12), town(60, 14)], ids=len)
def test_every_link_is_crossed_in_10_s_with_under_10_frames_a_phone_in_the_minute(xy, seed):
    air = FreeAir(in_range(xy), seed)
    air.cell(0, envelope())
    air.run(60)
    assert air.alerts.tolist() == [1] * len(xy)
    assert slowest_link_s(air) < 4
    assert np.mean(air.hellos + air.copies) < 10


@pytest.mark.parametrize("seed", range(6))
def test_a_link_that_forms_between_two_settled_crowds_is_crossed_in_10_s(seed):
    links = in_range(two_crowds(20))
    air = FreeAir([[b for b in near if {a, b} != {19, 20}] for a, near in enumerate(links)], seed)
    air.cell(0, envelope())
    air.run(joined_s := 20 + 1.5 * seed)
    assert air.alerts.sum() == 20
    air.neighbours = links
    air.run(joined_s + 10)
    assert air.alerts.sum() == 40


def test_a_copy_suppressed_by_others_that_the_asker_cannot_hear_is_asked_for_again():
    air = FreeAir([[1], [0]])
    air.cell(0, octets := envelope())
    while air.now < NOW + 0.21:  # the holder's own crowd is busy with copies
        air.act(0, air.phones[0].from_peer(frames.Data(octets).encode(), air.now))
        air.run(air.now - NOW + 0.01)
    assert air.alerts[1] == 0
    air.run(0.5)
    assert air.alerts[1] == 1


def test_a_radio_that_loses_a_fifth_of_its_frames_still_serves_a_chain():
    air = FreeAir(in_range(chain(12)), loss=0.2)
    air.cell(0, envelope())
    air.run(30)
    assert air.alerts.tolist() == [1] * 12


def test_frames_are_those_that_released_handsets_read_and_write():
    octets, old = envelope(), released("frames")
    ids = frozenset([envelope_id(octets)]), frozenset([bytes(8)])
    assert frames.Hello(*ids).encode() == old.Hello(*ids).encode()
    assert frames.Data(octets).encode() == old.Data(octets).encode()
    assert released("envelope").seal(notice(), None, KEY) == octets


@pytest.mark.parametrize("old_half", [0, 1])
def test_a_chain_of_old_and_new_handsets_by_turns_passes_it_on(old_half):
    old = released("handset").Handset
    air = FreeAir(in_range(chain(12)), make=lambda i: old if i % 2 == old_half else Handset)
    air.cell(0, envelope())
    air.run(10)
    assert air.alerts.tolist() == [1] * 12


@pytest.mark.parametrize("seed", range(3))
def test_one_new_holder_takes_it_across_between_crowds_of_released_handsets(seed):
    old = released("handset").Handset
    air = FreeAir(in_range(two_crowds(30)), seed, lambda i: Handset if i == 29 else old)
    air.cell(0, envelope())
    air.run(4)
    assert air.alerts.tolist() == [1] * 60
