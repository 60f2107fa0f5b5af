from dataclasses import replace

import numpy as np
import pytest

from noroshi.relay.envelope import Kind, Refused, open_envelope
from noroshi.relay.handset import Alert, End
from noroshi.relay.zones import Zone, Zones
from tests.relay import parts
from tests.relay.parts import NOW, TRUST, envelope
from tests.relay.released import released
from tests.relay.test_handset import Air, cancel, chain

# The warning is for the second and third of three squares, and is then lifted in the second.
AWAY, LIFTED, WARNED = parts.OUTSIDE, parts.FORWARDING, parts.DELIVERY
BEFORE, AFTER, CANCELLED = (
    replace(parts.ZONES, squares=np.array([row], np.uint8))
    for row in ([0, 2, 2], [0, 1, 2], [0, 2, 1])
)
LIFT = envelope(CANCELLED, text="", kind=Kind.CANCEL, partial=True, issued=NOW + 30)


def warned(positions, links):
    air = Air(len(positions), links, positions=positions)
    air.log = [[] for _ in positions]
    air.cell(0, envelope(BEFORE))
    air.run(30)
    return air


def test_it_ends_the_warning_in_the_lifted_town_and_the_other_does_not_ring_twice():
    air = warned([WARNED, LIFTED, WARNED], chain(3))
    air.cell(0, LIFT)
    air.cell(0, envelope(AFTER))
    air.run(30)
    assert (air.count(Alert), air.count(End)) == ([1, 1, 1], [0, 1, 0])
    air.cell(0, cancel())
    air.run(30)
    assert air.count(End)[::2] == [1, 1]
    assert [len(phone.hello().offered) for phone in air.phones] == [1, 1, 1]


def test_a_phone_met_later_rings_only_in_the_town_still_warned():
    air = warned([WARNED, LIFTED, WARNED], [])
    air.cell(0, LIFT)
    air.links = {(0, 1), (0, 2)}
    air.run(30)
    assert (air.count(Alert), air.count(End)) == ([1, 0, 1], [0, 0, 0])
    air.move(1, WARNED)
    assert air.count(Alert) == [1, 1, 1]


def test_the_lifted_town_passes_on_the_new_envelope_and_not_the_old():
    air = warned([LIFTED, WARNED], [])
    air.cell(0, LIFT)
    air.links = {(0, 1)}
    air.run(30)
    assert air.count(Alert) == [1, 0]
    air.cell(0, envelope(AFTER))
    air.run(5)
    assert air.count(Alert) == [1, 1]


@pytest.mark.parametrize(
    ("alerted", "now", "ends"),
    [(LIFTED, AWAY, 1), (LIFTED, WARNED, 0), (WARNED, LIFTED, 0), (WARNED, AWAY, 0)],
)
def test_someone_who_has_moved_hears_an_end_only_if_neither_place_is_warned(alerted, now, ends):
    air = warned([alerted, WARNED], chain(2))
    air.move(0, now)
    air.cell(1, LIFT)
    air.run(30)
    assert (air.count(Alert)[0], air.count(End)[0]) == (1, ends)


def test_a_phone_with_no_position_keeps_its_warning():
    air = Air(2, chain(2), positions=[WARNED])
    air.cell(0, envelope(BEFORE))
    air.run(30)
    air.cell(0, LIFT)
    air.run(30)
    assert (air.count(Alert), air.count(End)) == ([1, 1], [0, 0])


def test_a_town_warned_again_after_the_lift_rings_again():
    air = warned([LIFTED], [])
    air.cell(0, LIFT)
    air.run(30)
    air.cell(0, envelope(BEFORE, issued=NOW + 60))
    air.move(0, LIFTED)
    assert (air.count(Alert), air.count(End)) == ([2], [1])


def test_a_released_handset_refuses_it_and_so_loses_no_warning():
    phone = released("handset").Handset(TRUST)
    phone.move(*WARNED, NOW)
    phone.from_network(envelope(BEFORE), NOW)
    assert [type(action).__name__ for action in phone.from_network(LIFT, NOW + 30)] == ["Drop"]
    assert len(phone.hello().offered) == 1


@pytest.mark.parametrize(("zones", "kind"), [(None, Kind.CANCEL), (CANCELLED, Kind.SECONDARY)])
def test_only_a_cancel_with_zones_can_be_partial(zones, kind):
    with pytest.raises(Refused, match="version"):
        open_envelope(envelope(zones, kind=kind, partial=True), TRUST, NOW)


def test_overlap_between_two_grids_is_that_of_their_smallest_units():
    random = np.random.default_rng(0)
    for _ in range(50):
        one, other = (
            Zones(
                *random.integers(0, 40, 2).tolist(),
                int(random.integers(3, 6)),
                random.integers(0, 3, random.integers(1, 5, 2), np.uint8),
            )
            for _ in range(2)
        )
        units = (np.indices(np.array(one.squares.shape) << one.level) + 0.5) / 65536
        there = other.at(units[0] + one.south / 65536, units[1] + one.west / 65536)
        blocks = there.reshape(len(one.squares), 1 << one.level, -1, 1 << one.level)
        assert (one.touched_by(other, Zone.DELIVERY) == (blocks.max((1, 3)) == 2)).all()
