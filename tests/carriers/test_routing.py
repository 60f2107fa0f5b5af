from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from noroshi.broadcast.generated import generate_japan
from noroshi.broadcast.settings import Target
from noroshi.carriers import sbcap
from noroshi.carriers.pdus import Budget, WriteReplaceRequest
from noroshi.carriers.peer import Peer
from noroshi.carriers.routing import Routing
from noroshi.carriers.settings import PeerSettings
from noroshi.lab.network import LabNetwork
from noroshi.places.gazetteer import Places

TOWNS = sorted(Places.built_in().municipalities)


@cache
def routing(target=Target.CELL, limit=65535, cells=6000, pools=3):
    inventory = generate_japan(Places.built_in(), cells, pools)
    peers = [
        PeerSettings(name=pool, address="127.0.0.1:1", max_cells_per_request=limit)
        for pool in inventory.pools
    ]
    return Routing(inventory, peers, target)


def requests(plan, choose):
    for name, [peer] in plan.pools.items():
        budget = Peer(peer, None).full_budget()
        first, bulk, by_station = plan.pool(name).plan(choose(plan.pool(name)), budget, budget)
        yield from ((name, batch) for batch in (*first, *bulk, *(by_station or ())))


def on_air(plan, towns):
    """The cells that the lab's MMEs and stations put the encoded requests on."""
    network, touched = LabNetwork(plan.exact), plan.inventory.footprint_mask(towns)
    sent = list(requests(plan, lambda pool: pool.of_footprints(touched)))
    for pool, batch in sent:
        request = WriteReplaceRequest(
            0x1101, 0x7000, batch.tais, batch.areas, 10, 10, 0x0380, 0x48, b"\x01" + bytes(83)
        )
        network.receive(pool, sbcap.encode(replace(request, station=batch.station)), 0.0)
    return network.rows_on_air(), [batch for _, batch in sent]


def serving(inventory, towns):
    return [
        row
        for row, n in enumerate(inventory.footprint)
        if set(inventory.footprints[n]) & set(towns)
    ]


@settings(max_examples=25)
@given(st.lists(st.sampled_from(TOWNS), max_size=60), st.sampled_from([1, 7, 65535]))
def test_exactly_the_towns_cells_broadcast_however_the_list_is_split(towns, limit):
    plan = routing(limit=limit)
    rows, batches = on_air(plan, towns)
    assert rows.tolist() == serving(plan.exact, towns)
    assert all(len(batch.areas) <= max(limit, 6) for batch in batches)


@pytest.mark.parametrize(
    ("target", "column"), [(Target.TRACKING_AREA, "tai"), (Target.EMERGENCY_AREA, "eai")]
)
def test_coarser_targets_ring_whole_areas_and_say_how_many_more_cells(target, column):
    plan, towns = routing(target), TOWNS[::97]
    area, exact = getattr(plan.exact, column), serving(plan.exact, towns)
    expected = np.flatnonzero(np.isin(area, area[exact]))
    assert on_air(plan, towns)[0].tolist() == expected.tolist()
    assert plan.extra_cells(towns)[target.value] == len(expected) - len(exact) > 0


def test_an_empty_selection_makes_no_request():
    assert on_air(routing(), [])[1] == []


def test_over_65535_cells_are_split_with_each_station_in_one_request():
    plan = routing(cells=150_000, pools=1)
    rows, batches = on_air(plan, TOWNS)
    stations = [set(plan.exact.station[batch.rows].tolist()) for batch in batches]
    assert len(rows) == 150_000
    assert sum(map(len, stations)) == len(set().union(*stations))


@settings(max_examples=25)
@given(
    st.lists(st.sampled_from(TOWNS), max_size=60),
    st.lists(st.integers(0, 5999), max_size=2),
    st.sampled_from([7, 65535]),
)
def test_a_stop_names_exactly_its_cells_whether_or_not_they_make_whole_towns(towns, odd, limit):
    plan = routing(limit=limit)
    rows = sorted(set(serving(plan.exact, towns)) ^ set(odd))
    owed = plan.addresses(np.isin(np.arange(len(plan.exact)), rows))
    parts = [part for each in owed for part in each.parts(Budget(300, limit))]
    assert sorted(c for part in parts for c in part.area) == plan.exact.identity[rows].tolist()
    assert all(7 * len(part) + 6 * len(set(part.tai)) <= 300 for part in parts)
    assert all(len(part) <= limit for part in parts)
