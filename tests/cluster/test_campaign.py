"""The fault campaign: its plan, a short run, and a run against a product that is broken."""

import subprocess
import sys
from collections import Counter

import pytest

from noroshi.lab.faults.campaign import Campaign
from noroshi.lab.faults.judges import Breach
from noroshi.lab.faults.plan import FaultKind, stages
from tests.cluster import broken_node
from tests.cluster.needs import needs_faketime, needs_servers
from tests.support import NOROSHI, json_lines

POOLS = {"east": ["e1", "e2"], "west": ["w1", "w2"]}


def plan(seed, faults):
    return list(stages(seed, faults, ["a", "b"], POOLS))


def test_a_seed_gives_the_same_faults_every_time():
    assert plan(7, 250) == plan(7, 250) != plan(8, 250)


@pytest.mark.parametrize("seed", range(10))
def test_faults_overlap_and_always_leave_a_node_a_feed_and_an_mme_of_each_pool(seed):
    struck, most = Counter(), 0
    for rounds in plan(seed, 1000):
        active = []
        for each in rounds:
            for fault in each.healed:
                active.remove(fault)
            active += each.struck
            struck.update(fault.kind for fault in each.struck)
            most = max(most, len(active))
            on_keeper = [fault for fault in active if fault.target == each.survivor]
            assert not [f for f in on_keeper if f.kind.startswith(("node-", each.feed))]
            assert all(fault.step_s < 180 for fault in on_keeper)
            hurt = {fault.target for fault in active if fault.kind.startswith("mme-")}
            assert all(set(pool) - hurt for pool in POOLS.values())
    assert struck.total() == 1000
    assert min(struck[kind] for kind in FaultKind) >= 20
    assert most >= 8


@needs_servers
@needs_faketime
@pytest.mark.timeout(600)
def test_a_short_campaign_with_every_fault_breaks_no_promise():
    command = [*NOROSHI, "lab", "campaign", "--seed", "1", "--faults", "45", "--json"]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=580)
    assert done.returncode == 0, done.stdout + done.stderr
    (summary,) = json_lines(done.stdout)
    assert summary["findings"] == []
    assert summary["faults"] == 45
    assert all(summary["by_fault"].values())
    for symptom in ("refusals by an MME", "journal failures", "steps of the clock"):
        assert summary["symptoms"][symptom]
    assert summary["symptoms"]["telegrams taken from a partner"]
    assert summary["rings"] > 100
    assert summary["site_alarms"] > 3


@needs_servers
@needs_faketime
@pytest.mark.timeout(600)
async def test_the_campaign_notices_each_promise_that_the_product_breaks(tmp_path):
    campaign = Campaign(tmp_path, 1, [sys.executable, broken_node.__file__], patience_s=1)
    findings = (await campaign.run(8)).findings
    assert {finding.breach for finding in findings} >= set(Breach) - {Breach.ERROR}
    wrong = [finding.detail for finding in findings if finding.breach is Breach.WRONG_PLACE]
    assert any(detail.endswith(f"rang in {broken_node.STRANGER}") for detail in wrong)
