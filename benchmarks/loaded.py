"""A warning's p99 with 200 consoles open, log-ins and an export running, against idle."""

import json
import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

from benchmarks.console_load import NAME, PASSWORD
from benchmarks.warning import cell_table, fill_history, scratch
from benchmarks.warning_rig import ONE_LIST, Rig, percentiles
from tests.support import noroshi

CONSOLES = 200
HISTORY = 10_000


def _loaded_rounds(rig, rounds):
    command = [sys.executable, "-m", "benchmarks.console_load", rig.node.url, str(CONSOLES)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as people:
        # They stand for other machines, so they may not take the node's core from it.
        os.sched_setscheduler(people.pid, os.SCHED_IDLE, os.sched_param(0))
        assert people.stdout.readline(), "the consoles did not open"
        times = [rig.warn() for _ in range(rounds)]
        return times, json.loads(people.communicate()[0])


def run(quick):
    blocks, rounds = (1, 50) if quick else (2, 100)
    with (
        scratch() as name,
        Rig(Path(name, "node"), cell_table(Path(name), 500_000), peer_config=ONE_LIST) as rig,
    ):
        fill_history(rig.node.data, HISTORY)
        account = noroshi("accounts", "add", NAME, "--data", rig.node.data, input=PASSWORD)
        assert account.returncode == 0, account.stderr
        rig.start()
        idle, loaded, work = [], [], Counter()
        for _ in range(blocks):
            rig.wait_until_idle()
            rig.warn()
            idle += [rig.warn() for _ in range(rounds)]
            times, done = _loaded_rounds(rig, rounds)
            loaded += times
            work += done
    figures = percentiles(loaded) | percentiles(idle, "idle_")
    ratio = round(figures["p99_ms"] / figures["idle_p99_ms"], 3)
    yield {"name": "warning_loaded_vs_idle", "ratio": ratio, "target": 1.5, **figures, **work} | {
        "consoles": CONSOLES,
        "rounds": len(loaded),
    }
