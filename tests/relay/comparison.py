"""The simulator's kernel beside real handsets on their own timers.

`python -m tests.relay.comparison` prints the table in docs/relay.md.
"""

import sys

import numpy as np

from noroshi.relay.handset import Rules
from noroshi.simulation.model.flood import Flood, idle_hellos
from noroshi.simulation.model.kernel import TIMED, RadioModel
from tests.relay.air import FreeAir, chain, in_range, town, two_crowds
from tests.relay.parts import envelope

# Each gives the phones' places for a seed, their speed in m/s, the seconds run and the seeds.
CASES = {
    "Two crowds of 200, one link": (lambda seed: two_crowds(200, seed), 0, 5, 4),
    "Two crowds of 20, one link": (lambda seed: two_crowds(20, seed), 0, 10, 60),
    "A chain of 30": (lambda _: chain(30), 0, 15, 20),
    "A town of 150, 6 in range of each": (lambda seed: town(150, 6, seed), 0, 15, 12),
    "A town of 150, 15 in range of each": (lambda seed: town(150, 15, seed), 0, 10, 12),
    "60 walkers, 2 in range of each": (lambda seed: town(60, 2, seed), 1.4, 180, 8),
}


def places(xy, speed_ms, seed, duration_s, step_s):
    heading = np.random.default_rng(seed).uniform(0, 2 * np.pi, len(xy))
    velocity = speed_ms * np.column_stack([np.cos(heading), np.sin(heading)])
    for step in range(round(duration_s / step_s)):
        yield step * step_s, (step + 1) * step_s, xy + velocity * step * step_s


def by_handsets(xy, speed_ms, duration_s, seed):
    """When each phone alerted, and the frames that it sent."""
    air = FreeAir(in_range(xy), seed)
    air.cell(0, envelope())
    for _, until_s, there in places(xy, speed_ms, seed, duration_s, 1):
        air.neighbours = in_range(there) if speed_ms else air.neighbours
        air.run(until_s)
    return air.alerted_s, air.hellos + air.copies


def by_kernel(xy, speed_ms, duration_s, seed, step_s=1, keys=None):
    (x, y), everyone = np.array(xy.T, order="C"), np.arange(len(xy))
    channel = RadioModel(100.0, TIMED, Rules().redundancy, seed)
    flood, alerted_s = Flood(x, y, everyone, channel, keys=keys), np.full(len(xy), np.inf)
    alerted_s[flood.from_network(everyone[:1])] = 0
    for now_s, until_s, there in places(xy, speed_ms, seed, duration_s, step_s):
        x[:], y[:] = there.T
        phones, times_s = flood.advance(now_s, until_s)
        alerted_s[phones] = times_s
    idle = idle_hellos(*xy.T, everyone, channel, 1) * (duration_s - flood.held_s(duration_s))
    return alerted_s, flood.hellos(duration_s) + flood.sends + idle


def compare(make, speed_ms, duration_s, seeds):
    """For handsets, then the kernel: the share reached, the mean and last time, and frames each."""
    figures = []
    for seed in range(seeds):
        runs = [run(make(seed), speed_ms, duration_s, seed) for run in (by_handsets, by_kernel)]
        both = np.isfinite(runs[0][0] + runs[1][0])
        figures.append(
            [(np.isfinite(t).mean(), t[both].mean(), t[both].max(), f.mean()) for t, f in runs]
        )
    return np.mean(figures, axis=0)


if __name__ == "__main__":
    for name in (name for name in CASES if name.startswith(tuple(sys.argv[1:]) or "")):
        share, *others = compare(*CASES[name]).T
        pairs = [f"{100 * share[0]:.1f} / {100 * share[1]:.1f}"]
        pairs += [f"{real:.2f} / {simulated:.2f}" for real, simulated in others]
        print("|", " | ".join([name, "{2} s, {3} seeds".format(*CASES[name]), *pairs]), "|")
