"""The simulator against scipy's neighbour search and numpy's reader, and its growth with size."""

import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from noroshi.simulation.model.flood import Flood
from noroshi.simulation.model.kernel import UNLIMITED, RadioModel

WALKERS, PER_KM2, RANGE_M, STEPS, SPEED_MS = 10_000, 300, 100.0, 1800, 5 / 3.6
TRACE_STEPS = 301

CITY = """
roads.grid_m = [{side_m}, {side_m}]
shelters.count = {shelters}
people.count = {people}
stations.spacing_m = 866
failures.share = 0.21
radio.range_m = 100
"""


def _side_m(people):
    return 1000 * math.sqrt(people / PER_KM2)


def _waypoint_walk(steps):
    """The same two arrays at each step. A walker who arrives picks another point."""
    random, side_m = np.random.default_rng(1), _side_m(WALKERS)
    xy = random.uniform(0, side_m, (2, WALKERS))
    pace, steps_left = np.zeros_like(xy), np.zeros(WALKERS)
    for _ in range(steps):
        arrived = np.flatnonzero(steps_left <= 0)
        way = random.uniform(0, side_m, (2, len(arrived))) - xy[:, arrived]
        steps_left[arrived] = np.ceil(np.hypot(*way) / SPEED_MS)
        pace[:, arrived] = way / steps_left[arrived]
        xy += pace
        steps_left -= 1
        yield xy


# Nearly everyone has a warning within seconds, which would leave our side idle. So on both sides
# a new warning starts as soon as the last has reached everyone. Each gives its holders by step.


def _by_kernel(steps):
    flood, holders, everyone = None, [WALKERS], np.arange(WALKERS)
    for step, (x, y) in enumerate(_waypoint_walk(steps)):
        if (before := holders[-1]) == WALKERS:
            flood, before = Flood(x, y, everyone, RadioModel(RANGE_M, UNLIMITED, 0)), 1
            flood.from_network(np.array([step]))
        holders.append(before + len(flood.relay()))
    return holders


def _by_kdtree(steps):
    holders = [WALKERS]
    for step, xy in enumerate(_waypoint_walk(steps)):
        if holders[-1] == WALKERS:
            has = np.arange(WALKERS) == step
        tree = cKDTree(xy.T, balanced_tree=False, compact_nodes=False)
        pairs = tree.query_pairs(RANGE_M, output_type="ndarray")
        links = coo_array((np.ones(len(pairs), bool), tuple(pairs.T)), (WALKERS, WALKERS))
        count, component = connected_components(links, directed=False)
        warned = np.zeros(count, bool)
        warned[component[has]] = True
        has = warned[component]
        holders.append(int(has.sum()))
    return holders


def _timed(simulate):
    simulate(2)  # loads the compiled code
    started = time.process_time()
    return simulate(STEPS), time.process_time() - started


def _simulate(*arguments):
    """CPU seconds and peak MB of the whole command, with its files and report."""
    command = [sys.executable, "-m", "noroshi", "simulate", *map(str, arguments)]
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise RuntimeError(f"{' '.join(command[2:])} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def _whole_command(people):
    """All five strategies in a city of this many."""
    with tempfile.TemporaryDirectory() as folder:
        scenario = Path(folder, "city.toml")
        scenario.write_text(
            CITY.format(side_m=_side_m(people), shelters=people // 500, people=people)
        )
        return _simulate(scenario, "--out", folder)


def write_trace(path, steps):
    with path.open("w") as file:
        file.write("t,node,x,y\n")
        nodes = np.arange(WALKERS)
        for step, xy in enumerate(_waypoint_walk(steps)):
            values = np.column_stack([nodes, *xy]).ravel().tolist()
            file.write(f"{step},%d,%.2f,%.2f\n" * WALKERS % tuple(values))


def trace():
    """The whole command on a trace, against numpy's reading of the same file."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trace.csv")
        for steps in (2, TRACE_STEPS):  # the first compiles
            write_trace(path, steps)
            ours_s, _ = _simulate(
                "--trace", path, "--source", 0, "--range", RANGE_M, "--out", folder
            )
        started = time.process_time()
        samples = len(np.loadtxt(path, delimiter=",", skiprows=1))
        loadtxt_s = time.process_time() - started
    return {
        "name": "trace_vs_loadtxt",
        "ratio": ours_s / loadtxt_s,
        "target": 6,
        "ours_s": ours_s,
        "loadtxt_s": loadtxt_s,
        "samples": samples,
    }


def growth():
    _whole_command(1000)  # compiles
    (small_s, small_mb), (large_s, large_mb) = map(_whole_command, (100_000, 1_000_000))
    return {
        "name": "simulate_million_vs_linear",
        "ratio": large_s / (10 * small_s),
        "target": 1.2,
        "hundred_thousand_s": small_s,
        "million_s": large_s,
        "hundred_thousand_mb": small_mb,
        "million_mb": large_mb,
    }


def run(quick: bool):
    (ours, ours_s), (theirs, kdtree_s) = _timed(_by_kernel), _timed(_by_kdtree)
    if ours != theirs:
        raise RuntimeError("the kernel and scipy disagree on who was reached")
    yield {
        "name": "simulate_vs_kdtree",
        "ratio": ours_s / kdtree_s,
        "target": 0.05,
        "ours_s": ours_s,
        "kdtree_s": kdtree_s,
        "walkers": WALKERS,
        "steps": STEPS,
        "warnings": ours[:-1].count(WALKERS),
    }
    yield trace()
    if not quick:
        yield growth()
