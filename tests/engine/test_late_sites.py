"""What sites are sent of the reports that came before they were loaded, on a fake clock."""

from dataclasses import replace

import pytest

from noroshi.config.model import Config
from noroshi.engine import site_alarm_service
from noroshi.engine.engine import Engine
from noroshi.engine.site_setup import prepare_sites
from noroshi.engine.tables import load_tables
from noroshi.feeds.telegram import Telegram
from noroshi.journal.writer import Journal
from noroshi.sites.table import load_sites
from tests.engine.bench import T0, quake, tsunami

SITE = b"id,lat,lon,quake_region,tsunami_region\ncape,33.45,135.76,631,610\n"
RULES = [
    {"name": "stop", "intensity": "4", "outputs": ["log"], "hold_seconds": 20},
    {"name": "flee", "tsunami": "warning", "outputs": ["log"], "hold_seconds": 20},
]


@pytest.fixture(scope="module")
def loaded():
    outputs = [{"kind": "file", "name": "log", "folder": "unused"}]
    sections = {"cells": {"generated_cells": 2000}, "rules": RULES, "outputs": outputs}
    config = Config.model_validate(sections)
    tables = replace(load_tables(config), sites=load_sites(SITE))
    return config, tables, prepare_sites(config, tables).plan


class Loading:
    """An engine whose sites are not there until `load`."""

    def __init__(self, folder, config, tables, plan):
        self._folder, self._config, self._tables, self.plan = folder, config, tables, plan
        self.now, self.signals, self.journal = T0.timestamp(), [], None
        self.restart()

    def restart(self, step_s=0.0):
        if self.journal:
            self.journal.close()
        self.now += step_s
        self.journal = Journal(self._folder)
        self.engine = Engine(
            self._config,
            self._tables,
            self.journal,
            lambda: self.now,
            lambda peer, data: True,
            lambda peer, reason: None,
            lambda step: self.signals.extend(step.signals),
            live=True,
        )
        self.engine.recover(self.journal.start(self.now), None, step_s)

    def receive(self, body):
        self.engine.receive(Telegram(body, "line", False, self.now, None))
        self.engine.run_deferred()

    def load(self, after_s, meanwhile=None):
        self.now += after_s
        restored = self.engine.sites.restoring(self.plan, self.now)()
        if meanwhile:
            self.receive(meanwhile)
        self.engine.resume_sites(restored, self.now)
        return [(signal.rule, signal.kind.value) for signal in self.signals]


@pytest.fixture
def node(tmp_path, loaded):
    node = Loading(tmp_path, *loaded)
    yield node
    node.journal.close()


@pytest.mark.parametrize(("after_s", "sent"), [(5, [("stop", "alarm")]), (53, [])])
@pytest.mark.parametrize("step_s", [0, 3600, -3600])
def test_a_quake_sounds_only_while_it_lasts(node, after_s, sent, step_s):
    node.receive(quake(0))  # its S wave is about 8 s away
    node.restart(step_s)
    node.now += step_s
    node.engine.on_clock_step(step_s or 0.001)
    node.restart()
    assert node.load(after_s) == sent


def test_a_quake_that_was_cancelled_meanwhile_gives_no_signal(node):
    node.receive(quake(0))
    assert node.load(3, meanwhile=quake(2, number=2, cancel=True)) == []


def test_a_report_at_the_last_moment_of_loading_sounds(node):
    assert node.load(3, meanwhile=quake(2)) == [("stop", "alarm")]


def test_a_tsunami_sounds_for_its_whole_hold_however_long_loading_took(node):
    node.receive(tsunami(0, r610="00>51"))
    assert node.load(53) == [("flee", "alarm")]
    assert node.engine.sites.alarms.next_deadline() == node.now + 20


def test_a_cancel_during_loading_releases_the_last_run_s_alarm(node):
    node.load(0, meanwhile=quake(0))
    node.restart()
    node.receive(quake(1, number=2, cancel=True))
    node.engine.close()
    node.restart()
    assert node.load(3) == [("stop", "alarm"), ("stop", "cancel")]


def test_only_the_newest_reports_wait(node, monkeypatch):
    monkeypatch.setattr(site_alarm_service, "MAX_WAITING_CAUSES", 2)
    for number in range(3):
        node.receive(quake(0, event=f"2026030111595{number}"))
    node.restart()
    node.load(1)
    assert {signal.event for signal in node.signals} == {"20260301115951", "20260301115952"}
