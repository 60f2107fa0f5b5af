"""What goes wrong where faults meet: restarts, full disks and clocks, each as a small scene."""

import resource
import subprocess
import sys
import time
from datetime import UTC, datetime

import pytest

from noroshi.config.model import Config
from noroshi.engine.engine import Engine
from noroshi.engine.tables import load_tables
from noroshi.feeds.telegram import Telegram
from noroshi.journal.statements import state_row, telegram_row
from noroshi.journal.writer import Journal
from noroshi.node.clock import ClockMonitor
from noroshi.node.node import Node
from noroshi.reports.model import Source
from tests.engine.bench import KOCHI, T0, Bench, order, quake
from tests.support import wait_until

RECALL = """
import sys, time
from pathlib import Path
from noroshi.journal.writer import Journal
journal = Journal(Path(sys.argv[1]))
print(journal.start(time.time()).state.get("known"), next(journal.telegram_numbers))
"""


def test_a_node_that_starts_on_a_full_disk_still_remembers(tmp_path):
    journal = Journal(tmp_path)
    journal.start(time.time())
    journal.write([state_row("known", b"yes"), telegram_row(7, 0, {}, b"")])
    journal.close(60)

    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))

    command = [sys.executable, "-c", RECALL, tmp_path]
    recalled = subprocess.run(command, capture_output=True, text=True, preexec_fn=fill_disk)
    assert recalled.stdout == "b'yes' 8\n"


def test_a_telegram_that_the_journal_refuses_is_not_acknowledged(tmp_path):
    journal, outcomes = Journal(tmp_path), []
    journal.start(time.time())
    for number in (1, 1, 2):
        journal.write([telegram_row(number, 0, {}, b"")], outcomes.append)
    wait_until(lambda: len(outcomes) == 3)
    journal.close(60)
    assert outcomes == [True, False, True]


def test_a_restarted_node_sends_a_towns_message_again_only_once_told_that_it_stands(tmp_path):
    with Bench(tmp_path) as bench:
        bench.orders(order("leave"))
    with Bench(tmp_path, now=10) as bench:
        bench.link("mme-1", True)
        assert not bench.sent
        bench.orders(order("leave"))
        assert bench.rings(KOCHI) == ["other"]


def test_a_slow_clock_does_not_lengthen_a_towns_message(tmp_path):
    with Bench(tmp_path, now=-86_400) as bench:
        bench.orders(order("leave", 300, duration_s=300))
        bench.at(-86_400 + 299)
        assert bench.on_air(KOCHI)
        bench.at(-86_400 + 301)
        assert not bench.on_air(KOCHI)


def plant(folder, **options):
    """A site 190 km from the quake, which has some 45 s. Its rule waits until 10 are left."""
    (table := folder / "sites.csv").write_text("id,lat,lon\nworks,33.56,133.53\n")
    rule = {"name": "stop", "outputs": ["log"], "intensity": "1", "needs_seconds": 10}
    outputs = [{"kind": "file", "name": "log", "folder": folder / "log"}]
    return Bench(folder, sites={"table": table}, rules=[rule], outputs=outputs, **options)


FAR = quake(0, source=Source(T0, 33.0, 135.5, 10.0, 7.0))


def timeline(bench, since):
    """Each signal of the next ten minutes, and whether the warning then is still on the air."""
    bench.move_to(since + 600)
    signals = bench.take_observations().signals
    return [(s.kind, round(s.at - since)) for s in signals], bench.on_air(KOCHI)


@pytest.mark.parametrize("step", [-3600, 3600])
def test_a_step_of_the_clock_moves_neither_a_last_moment_nor_a_release(tmp_path_factory, step):
    with plant(tmp_path_factory.mktemp("steady")) as steady:
        steady.at(0, FAR)
        expected = timeline(steady, steady.now)
    assert [kind for kind, _ in expected[0]] == ["alarm", "clear"]

    with plant(tmp_path_factory.mktemp("stepped")) as bench:
        bench.at(0, FAR)
        bench.now += step
        bench.engine.on_clock_step(step)
        assert timeline(bench, bench.now) == expected


@pytest.mark.parametrize("step", [-3600, 3600])
def test_a_clock_that_is_set_while_the_node_is_down_is_allowed_for(tmp_path, monkeypatch, step):
    saved, wall = ClockMonitor().saved(), time.time
    monkeypatch.setattr(time, "time", lambda: wall() + step)
    assert ClockMonitor().step_since(saved, last_at=0) == pytest.approx(step, abs=1)
    # After a reboot, only a clock that is behind the journal can be told from a long absence.
    rebooted = saved | {"boot": "another"}
    told = ClockMonitor().step_since(rebooted, last_at=wall())
    assert told == pytest.approx(min(step, 0), abs=60)
    monkeypatch.undo()

    with plant(tmp_path) as bench:
        bench.at(0, FAR)
    recover = Engine.recover
    monkeypatch.setattr(Engine, "recover", lambda *given: recover(*given, step))
    with plant(tmp_path, now=step) as bench:
        bench.link("mme-1", True)
        assert bench.on_air(KOCHI)
        (alarm, clear), on_air = timeline(bench, bench.now)
    assert (alarm[0], clear[0], on_air) == ("alarm", "clear", None)
    assert 30 < alarm[1] < 50


async def test_a_cancel_holds_when_the_clock_steps_while_it_is_handled(tmp_path, monkeypatch):
    """The campaign found this: the cancelled warning stayed on the air for the step's length."""
    config = Config.model_validate({"node": {"data": tmp_path}, "cells": {"generated_cells": 2000}})
    node, start = Node(config, load_tables(config), lab=True), datetime.now(UTC)
    await node.start()
    try:
        await node.intake.deliver(Telegram(quake(0, start=start), "line", False, time.time(), None))
        assert node.engine.messages
        wall, receive = time.time, node.engine.receive

        def stepping(*given):
            monkeypatch.setattr(time, "time", lambda: wall() + 3600)
            return receive(*given)

        monkeypatch.setattr(node.engine, "receive", stepping)
        await node.intake.deliver(
            Telegram(quake(1, start=start, cancel=True), "line", False, 0, None)
        )
    finally:
        await node.close()
    assert not node.engine.messages
