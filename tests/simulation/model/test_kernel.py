import csv
import math

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from noroshi.relay import frames
from noroshi.relay.handset import Alert, Handset, Rules, Transmit
from noroshi.simulation.inputs.scenario import Radio
from noroshi.simulation.model import kernel
from noroshi.simulation.model.flood import Flood, make_channel
from noroshi.simulation.model.result import Means
from noroshi.simulation.model.run import Run, step_times
from noroshi.simulation.model.strategies import (
    ISSUED,
    SERIAL,
    TRUST,
    TSUNAMI,
    ringing_rows,
    sendings,
)
from noroshi.simulation.model.trace import flood_trace, read_trace
from tests.simulation.towns import situation
from tests.support import SHARED, needs_shared


class RealHandsets:
    """One protocol core for each person, with real frames, and distances by brute force."""

    def __init__(self, world, strategy):
        self.world, self.radio = world, world.scenario.radio
        [self.sending] = sendings(world, strategy)
        rules = Rules(range_m=self.radio.range_m, redundancy=self.radio.redundancy)
        self.round = self.sends = 0
        self.phones = [
            Handset(TRUST, rules, lambda i=i: kernel.chance(world.seed, kernel.TURN, self.round, i))
            for i in range(len(world.xy))
        ]
        self.alerted_s = np.full(len(world.xy), np.inf)
        for phone in self.phones:
            phone.listen(math.inf, ISSUED)

    def note(self, index, actions):
        if any(isinstance(action, Alert) for action in actions):
            assert self.alerted_s[index] == np.inf, "a second alert"
            self.alerted_s[index] = self.step_s

    def covered(self, xy, rows):
        discs = self.world.town.discs[rows]
        return np.flatnonzero((cdist(xy, discs[:, :2]) <= discs[:, 2]).any(axis=1))

    def say(self, index, frame):
        for other in np.flatnonzero(self.near[index]):
            self.note(other, self.phones[other].from_peer(frame, self.now))

    def step(self, step_s, x, y):
        self.step_s, self.now, xy = step_s, ISSUED + step_s, np.column_stack([x, y])
        self.near = (cdist(xy, xy) <= self.radio.range_m) & ~np.eye(len(xy), dtype=bool)
        for index, position in enumerate(zip(*self.world.town.plane.to_degrees(x, y), strict=True)):
            self.note(index, self.phones[index].move(*position, self.now))
        for index in self.covered(xy, ringing_rows(self.world)):
            self.note(index, self.phones[index].hear_warning(TSUNAMI, SERIAL, self.now))
        sending = self.sending
        if step_s >= sending.starts_s:
            briefly = sending.briefly[: None if step_s == sending.starts_s else 0]
            for index in self.covered(xy, np.concatenate([briefly, sending.throughout])):
                self.note(index, self.phones[index].from_network(sending.envelope, self.now))
        for _ in range(self.radio.hops_per_step):
            if not self.one_round():
                break
            self.round += 1

    def one_round(self):
        for index, phone in enumerate(self.phones):
            self.say(index, phone.hello().encode())
        end, before = self.now + Rules().shortest_s, self.sends
        while (due := min((p.deadline, i) for i, p in enumerate(self.phones)))[0] <= end:
            self.now = max(self.now, due[0])
            for action in self.phones[due[1]].tick(self.now):
                # The round has exchanged the ids already, so only envelopes go on the air.
                if (
                    isinstance(action, Transmit)
                    and type(frames.decode(action.frame)) is frames.Data
                ):
                    self.sends += 1
                    self.say(due[1], action.frame)
        return self.sends > before


@pytest.mark.parametrize(
    ("strategy", "redundancy", "hops"),
    [("epidemic", 1, 2), ("geocast", 0, 1), ("geocast_replan", 2, 3)],
)
def test_the_kernel_agrees_with_the_protocol_core_handset_for_handset(strategy, redundancy, hops):
    world = situation(
        duration_s=720,
        step_s=40,
        boundaries={"straight": True},
        shelters={"count": 3},
        people={"count": 80, "leave_share": 0.5},
        stations={"spacing_m": 433, "radius_m": 250},
        failures={"circles": [{"radius_m": 760}]},
        warning={"municipalities": "west", "confirm_wait_s": 40},
        radio={"range_m": 220, "redundancy": redundancy, "hops_per_step": hops},
    )
    fast, real = Run(world, strategy), RealHandsets(world, strategy)
    for now_s in step_times(world):
        fast.step(now_s, now_s + 40)
        real.step(now_s, fast.x, fast.y)
    outcome = fast.outcome()
    assert outcome.alerted_s.tolist() == real.alerted_s.tolist()
    assert outcome.transmissions == real.sends
    assert {Means.CELL, Means.RELAY, Means.CARRIED} <= set(outcome.means)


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
