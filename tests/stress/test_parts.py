"""Timelines, their shrinking, and the sets of moments that the judges work with."""

import random
from itertools import combinations

import pytest

from noroshi.errors import InputError
from noroshi.lab.faults.faults import PROFILES
from noroshi.lab.faults.shrink import shrink
from noroshi.lab.faults.spans import Spans
from noroshi.lab.faults.timeline import FaultTimeline, episodes


@pytest.mark.parametrize("seed", range(3))
def test_a_timeline_has_one_fault_to_a_part_and_reads_back(seed):
    timeline = FaultTimeline.draw(seed, 0, 300)
    assert FaultTimeline.read(str(timeline)) == timeline != FaultTimeline.draw(seed, 1, 300)
    for one, other in combinations(timeline.faults, 2):
        assert one.part != other.part or one.end < other.at


def test_episodes_add_up_to_the_faults_asked_for_and_share_out_every_kind():
    drawn = list(episodes(1, 9999))
    assert sum(len(timeline.faults) for timeline in drawn) == 9999
    kinds = [{fault.kind for fault in timeline.faults} for timeline in drawn]
    every = {kind for kind, profile in PROFILES.items() if profile.simulated}
    assert set().union(*kinds) == every
    assert every not in kinds


@pytest.mark.parametrize(
    "line",
    [
        "1 node-kill c 1 0",
        "1 node-kill a 1",
        "soon tsunami 0",
        "1 landslide 0",
        "nan tsunami 0",
        "1 node-kill a -1 0",
        "1 tsunami 0 610",
        "1 tsunami 0 610:99",
        "1 town-message 5",
        "1 clock-step a 1 99999999999999",
        "# Noroshi timeline, version 2",
        "1 tsunami 0 100:50",
        "1 node-freeze b 1 0",
        "1 town-message 9 04202",
        "1 earthquake 9",
    ],
)
def test_a_bad_line_is_named(line):
    with pytest.raises(InputError, match=r"t\.txt: line 4"):
        FaultTimeline.read(
            f"0.5 tsunami 0 100:51\n0 node-kill b 5 0\n0 town-stop 9\n{line}", "t.txt"
        )


def test_a_wrong_value_is_told_with_the_right_ones():
    with pytest.raises(InputError, match=r"100.* is not one of: 20 200 600 1500"):
        FaultTimeline.read("2 link-slow a:b 5 100")
    with pytest.raises(InputError, match="no step"):
        FaultTimeline.read("# nothing")


def test_shrinking_leaves_only_what_the_failure_needs():
    timeline = FaultTimeline.draw(1, 0)
    needed = [timeline.steps[2], timeline.faults[40], timeline.faults[300]]

    def told(entries):
        return [str(entry).split()[1:] for entry in entries]

    short = shrink(timeline, lambda t, _: all(n in told(t.entries()) for n in told(needed)), 125)
    assert told(short.entries()) == told(FaultTimeline.of(needed).entries())


@pytest.mark.parametrize("seed", range(20))
def test_spans_agree_with_sets_of_whole_seconds(seed):
    draw = random.Random(seed)
    pairs = ([(draw.randrange(30), draw.randrange(30)) for _ in range(4)] for _ in range(2))
    (a, of_a), (b, of_b) = ((Spans(p), {n for each in p for n in range(*each)}) for p in pairs)
    for spans, expected in ((a & b, of_a & of_b), (a | b, of_a | of_b), (a - b, of_a - of_b)):
        assert {n for n in range(-2, 32) if n in spans} == expected
    assert {n for n in range(32) if n in a.after(1)} == {n for n in of_a if n - 1 in of_a}
