"""What a running node does with telegrams that are withheld, or fetched to catch up."""

import asyncio
import time
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta

from noroshi.config.model import Config
from noroshi.engine.tables import load_tables
from noroshi.feeds.atom.settings import AtomSettings
from noroshi.feeds.open import open_feed
from noroshi.feeds.telegram import FeedMemory, Telegram
from noroshi.lab.feeds.atom import AtomServer
from noroshi.node import intake
from noroshi.node.node import Node
from tests.engine.bench import quake, tsunami
from tests.feeds.rig import Engine, running, until


def settings(folder, **sections):
    sections |= {"node": {"data": folder}, "cells": {"generated_cells": 2000}}
    return Config.model_validate(sections)


@asynccontextmanager
async def started(config):
    node = Node(config, load_tables(config), lab=True)
    await node.start()
    try:
        yield node
    finally:
        await node.close()


def deliver(node, body, *, catch_up=False):
    return node.intake.deliver(Telegram(body, "line", False, time.time(), None, catch_up))


async def test_warnings_withheld_by_a_fast_clock_ring_once_it_is_set_right(tmp_path, monkeypatch):
    start, wall = datetime.now(UTC), time.time
    monkeypatch.setattr(time, "time", lambda: wall() + 7200)
    async with started(settings(tmp_path)) as node:
        for body in (quake(0, start=start), tsunami(0, start, r610="00>51")):
            await deliver(node, body)
        assert not node.engine.messages
        monkeypatch.undo()
        await until(lambda: len(node.engine.messages) == 2)


async def test_a_withheld_warning_rings_once_a_reload_has_raised_the_age_limit(tmp_path):
    async with started(settings(tmp_path, broadcast={"max_tsunami_age_s": 60})) as node:
        await deliver(node, tsunami(-300, datetime.now(UTC), r610="00>51"))
        assert not node.engine.messages
        await node.reload(lambda: settings(tmp_path))
        assert len(node.engine.messages) == 1


async def test_catching_up_rings_only_what_a_cancel_of_another_event_left(tmp_path, monkeypatch):
    monkeypatch.setattr(intake, "_EARLIER_TELEGRAMS_S", 0.05)
    start = datetime.now(UTC) - timedelta(minutes=5)
    newest_first = [
        tsunami(120, start, cancel=True),
        tsunami(60, start, event="20260301121000", r610="51>51", r360="00>51"),
        tsunami(0, start, r610="00>51"),
    ]
    async with started(settings(tmp_path)) as node:
        await asyncio.gather(*(deliver(node, body, catch_up=True) for body in newest_first))
        (message,) = node.engine.messages.values()
        assert {town[:2] for town in message.municipalities} == {"17"}


async def test_a_web_feed_compares_our_clock_with_its_providers(monkeypatch):
    async with running(AtomServer()) as server:
        feed = open_feed(
            AtomSettings(kind="atom", name="a", url=server.url), Engine(), FeedMemory()
        )
        async with running(feed):
            await until(lambda: feed.clock_offset_s() is not None)
            wall = time.time
            monkeypatch.setattr(time, "time", lambda: wall() + 7200)
            assert abs(feed.clock_offset_s() - 7200) < 60


async def test_a_node_without_peers_is_ready_only_through_an_output_that_a_rule_drives(tmp_path):
    (table := tmp_path / "sites.csv").write_text("id,lat,lon\nworks,33.56,133.53\n")
    outputs = [{"kind": "file", "name": "log", "folder": tmp_path, "reports": False}]
    for chosen, ready in ((["works"], True), ([], False)):
        rules = [{"name": "r", "outputs": ["log"], "intensity": "4", "sites": chosen}]
        config = settings(tmp_path, sites={"table": table}, outputs=outputs, rules=rules)
        async with started(config) as node:
            codes = [reason.code for reason in node.why_not_ready()]
            assert ("node.nobody_to_warn" not in codes) is ready
