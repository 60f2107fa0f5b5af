"""The simulation: its seeds, the failures that it has found, and the defects that it must catch."""

import subprocess
from datetime import date
from pathlib import Path

import pytest

from noroshi.lab.faults.stress import replay
from noroshi.lab.faults.timeline import FaultTimeline
from tests.stress import defects
from tests.support import NOROSHI, json_lines

TIMELINES = sorted((Path(__file__).parent / "timelines").glob("*.txt"))
ROTATING = 3


def stress(*arguments):
    command = [*NOROSHI, "lab", "stress", "--json", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=580)
    assert done.stdout, done.stderr
    return done.returncode, json_lines(done.stdout)[-1]


@pytest.mark.timeout(600)
@pytest.mark.parametrize("seed", [4, 5, 6])
def test_a_thousand_faults_break_no_promise(seed):
    status, summary = stress("--seed", seed, "--faults", 1000, "--no-shrink")
    assert (status, summary["faults"], summary["findings"]) == (0, 1000, [])
    assert summary["checked_on"] + summary["checked_off"] > 20


def test_a_seed_repeats_exactly():
    first, again, another = (stress("--seed", n, "--faults", 60)[1] for n in (7, 7, 8))
    assert first == again
    assert first["digest"] != another["digest"]


@pytest.mark.timeout(600)
def test_the_failures_that_it_has_found_stay_mended():
    report = replay(*(FaultTimeline.read(path.read_text(), path.name) for path in TIMELINES))
    assert [(TIMELINES[each.episode].name, each.broken) for each in report.failures] == []
    assert report.counts["checked_on"] > len(TIMELINES) > 0


@pytest.mark.parametrize("name", defects.DEFECTS)
def test_a_defect_still_fits_the_source(name):
    defect = defects.DEFECTS[name]
    assert (defects.SOURCE / defect.file).read_text().count(defect.sound) == 1
    assert (name in defects.CAUGHT_WITHIN) != (name in defects.CAUGHT_IN)


@pytest.mark.timeout(600)
@pytest.mark.parametrize("turn", range(ROTATING))
def test_the_judges_catch_todays_defects(turn):
    names = list(defects.DEFECTS)
    name = names[(date.today().toordinal() * ROTATING + turn) % len(names)]  # noqa: DTZ011
    faults, finding = defects.hunt(name, after=defects.CAUGHT_WITHIN.get(name, 0))
    assert 0 < faults <= defects.MOST_FAULTS, (name, finding)
