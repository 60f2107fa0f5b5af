"""The campaign on real processes, which checks that the simulation is faithful."""

import subprocess

import pytest

from tests.cluster.needs import needs_faketime, needs_servers
from tests.support import NOROSHI, json_lines


@needs_servers
@needs_faketime
@pytest.mark.timeout(600)
def test_a_short_campaign_with_every_fault_breaks_no_promise():
    command = [*NOROSHI, "lab", "campaign", "--seed", "3", "--faults", "45", "--json"]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=580)
    assert done.returncode == 0, done.stdout + done.stderr
    (summary,) = json_lines(done.stdout)
    assert (summary["faults"], summary["findings"]) == (45, [])
    assert all(summary["by_fault"].values())
    assert summary["symptoms"]["telegrams taken from a partner"]
    assert min(summary[name] for name in ("rings", "site_alarms", "checked_off")) > 3
