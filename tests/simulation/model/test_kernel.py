import csv

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from noroshi.simulation.inputs.scenario import Radio
from noroshi.simulation.model import kernel
from noroshi.simulation.model.flood import Flood, make_channel
from noroshi.simulation.model.trace import flood_trace, read_trace
from tests.support import SHARED, needs_shared


@needs_shared
def test_first_receptions_equal_those_of_the_one():
    trace = read_trace(SHARED / "crosscheck/trace.csv")
    rows = list(
        csv.DictReader((SHARED / "crosscheck/first_reception.csv").read_text().splitlines())
    )
    assert trace.names == [row["node"] for row in rows]
    for hops, column in ((None, "one_oracle_replay"), (1, "bruteforce_one_hop")):
        expected = [float(row[column] or "inf") for row in rows]
        assert flood_trace(trace, "0", 100, hops).alerted_s.tolist() == expected


@pytest.mark.parametrize("extent_m", [(900, 900), (9000, 0), (0, 0), (1e7, 300)])
def test_a_flood_fills_its_connected_component_in_a_world_of_any_shape(extent_m):
    for seed in range(20):
        # On a lattice of 20 m, so that many pairs are exactly at the range.
        xy = (np.random.default_rng(seed).random((150, 2)) * extent_m // 20) * 20 - 5e6
        links, has = cdist(xy, xy) <= 100, np.arange(150) == 0
        for _ in range(150):
            has = links[has].any(axis=0)
        channel = kernel.RadioModel(100.0, kernel.UNLIMITED, seed % 3, seed)
        flood = Flood(*np.array(xy.T, order="C"), np.arange(150), channel)
        flood.from_network(np.array([0]))
        assert sorted([0, *flood.relay()]) == np.flatnonzero(has).tolist()


@pytest.mark.parametrize(
    ("ghz", "in_sight", "at_130_db_m", "at_135_db_m"),
    [
        (0.763, True, 790, 1050),
        (0.763, False, 575, 750),
        (2.0, True, 740, 985),
        (2.0, False, 305, 400),
    ],
)
def test_path_loss_gives_the_ranges_of_nists_model(ghz, in_sight, at_130_db_m, at_135_db_m):
    losses = [kernel.path_loss_db(float(m), ghz, in_sight) for m in (at_130_db_m, at_135_db_m)]
    assert losses == pytest.approx([130, 135], abs=0.2)  # the ranges are rounded


def test_shadowing_is_normal_and_the_same_both_ways():
    channel = make_channel(Radio(model="path_loss"), 1)
    one_deviation_m = 10 ** ((132 + 7 - 9.28) / 43.75)
    links = [kernel.linked(channel, 0, other, one_deviation_m, 0.0) for other in range(1, 20_000)]
    assert links[:500] == [
        kernel.linked(channel, i, 0, -one_deviation_m, 0.0) for i in range(1, 501)
    ]
    assert np.mean(links) == pytest.approx(0.98 * 0.159 + 0.02 * 0.45, abs=0.01)


def test_a_crowd_jams_itself_without_suppression_and_not_with_it():
    x, y = np.random.default_rng(0).uniform(0, 150, (2, 1600))
    reached = {}
    for redundancy in (0, 2):
        radio = Radio(model="path_loss", redundancy=redundancy, hops_per_step=1)
        flood = Flood(x, y, np.arange(1600), make_channel(radio, 1))
        flood.from_network(np.arange(1500))
        reached[redundancy] = len(flood.relay())
    assert reached == {0: 0, 2: 100}
