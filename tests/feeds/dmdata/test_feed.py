import asyncio
import json
import sqlite3
from contextlib import closing

import pytest
from pydantic import ValidationError

from noroshi.errors import InputError
from noroshi.feeds.dmdata.grants import DmdataGrants
from noroshi.feeds.dmdata.settings import DmdataSettings
from noroshi.feeds.telegram import FeedMemory
from noroshi.lab.feeds.dmdata import DmdataServer
from noroshi.lab.telegrams.write import delivery_test_telegram
from noroshi.reports.read import read_report
from tests.feeds.rig import ISSUED, Engine, feed, running, tsunami, until
from tests.node.running import RunningNode
from tests.support import SHARED, needs_shared, wait_until

KEY = "AKe.not-a-real-key"
HOUR = 3600


@pytest.fixture
async def server(monkeypatch):
    monkeypatch.setenv("DMDATA_KEY", KEY)
    async with running(DmdataServer(api_key=KEY, connection_limit=1, ping_interval_s=0.05)) as lab:
        yield lab


def dmdata(engine, server, **settings):
    return feed(engine, "dmdata", url=server.url, api_key={"env": "DMDATA_KEY"}, **settings)


async def test_telegrams_arrive_with_their_test_flag_and_pings_are_answered(server):
    engine = Engine()
    async with dmdata(engine, server) as link:
        await until(lambda: server.pongs >= 2)
        server.send({"type": "data", "body": 7})
        server.publish(tsunami(0))
        server.publish(tsunami(1), test=True)
        await until(lambda: len(engine.telegrams) == 2)
        assert (link.health().level, link.counters.faults, server.tickets_issued) == ("ok", 1, 1)
    assert engine.bodies == [tsunami(0), tsunami(1)]
    assert [telegram.test for telegram in engine.telegrams] == [False, True]


@pytest.mark.parametrize(
    ("mishap", "cause"),
    [
        (lambda server: server.fail(4503), "restarting"),
        (lambda server: server.drop(keep_slots=True), "connections are all in use"),
        (lambda server: setattr(server, "silent", True), "silent for"),
    ],
)
async def test_it_comes_back_with_a_new_ticket_and_logs_no_secret(server, mishap, cause, caplog):
    engine = Engine()
    async with dmdata(engine, server, silence_s=1 if "silent" in cause else 30) as link:
        await until(lambda: link.health().level == "ok")
        mishap(server)
        await until(lambda: cause in link.health().detail)
        server.silent = False
        await until(lambda: link.health().level == "ok")
        server.publish(tsunami())
        await until(lambda: engine.telegrams)
    assert server.tickets_issued >= 2
    assert cause in caplog.text and KEY not in caplog.text and "Tik" not in caplog.text


async def test_another_nodes_socket_is_never_closed_to_make_room(server):
    async with dmdata(Engine(), server) as first:
        await until(lambda: first.health().level == "ok")
        async with dmdata(Engine(), server) as second:
            await until(lambda: second.counters.faults >= 2)
            assert "all in use" in second.health().detail
        assert (first.health().level, first.counters.connections) == ("ok", 1)


async def test_a_wrong_or_missing_key_is_said_plainly(server, monkeypatch):
    server.api_key = "another"
    async with dmdata(Engine(), server) as link:
        await until(lambda: "API key was refused" in link.health().detail)
    monkeypatch.delenv("DMDATA_KEY")
    with pytest.raises(InputError, match="DMDATA_KEY is not set"):
        await dmdata(Engine(), server).__aenter__()


@needs_shared
async def test_another_projects_messages_are_understood(server):
    engine = Engine()
    async with dmdata(engine, server) as link:
        await until(lambda: link.health().level == "ok")
        for name in ("start", "data", "error"):
            server.send(json.loads((SHARED / f"feeds/ws_{name}.json").read_text()))
        await until(lambda: "'Duplicate connection' (4103)" in link.health().detail)
    assert read_report(engine.bodies[0]).heading.event_ids == ("20260705040500",)


@pytest.mark.parametrize("listable", [True, False])
async def test_a_lapsed_classification_shows_and_a_renewed_one_gets_a_new_socket(
    server, monkeypatch, listable
):
    monkeypatch.setattr("noroshi.feeds.dmdata.feed._LONGEST_CHECK_S", 0.05)
    engine = Engine()
    async with dmdata(engine, server) as link:
        await until(lambda: link.health().level == "ok")
        server.lapse("telegram.earthquake")
        if not listable:
            server.failing["contract"] = 403
            server.drop()
        await until(lambda: "telegram.earthquake is not granted" in link.health().detail)
        assert link.health().level == "degraded" and not link.hears()
        server.publish(tsunami(0))
        server.renew("telegram.earthquake")
        await until(lambda: link.health().level == "ok" and engine.telegrams)
        server.publish(tsunami(1))
        await until(lambda: len(engine.telegrams) == 2)
        assert link.hears()
    assert [telegram.catch_up for telegram in engine.telegrams] == [True, False]


async def test_without_the_hourly_test_it_is_not_ok_until_one_comes(server, monkeypatch):
    monkeypatch.setattr("noroshi.feeds.dmdata.feed._LONGEST_CHECK_S", 0.05)
    monkeypatch.setattr("noroshi.feeds.dmdata.grants.MAX_DELIVERY_TEST_GAP_S", 0.5)
    async with dmdata(Engine(), server) as link:
        await until(lambda: link.counters.connections > 1 and "VXSE42" in link.health().detail)
        assert not link.hears()
        test = delivery_test_telegram(ISSUED)
        await until(lambda: server.publish(test) and link.health().level == "ok")


def grants(**settings):
    return DmdataGrants(
        DmdataSettings(name="d", api_key={"env": "K"}, **settings), first_retry_s=60
    )


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, True),
        ({"types": ["VTSE41", "VXSE45", "VXSE42"]}, True),
        ({"types": ["VTSE41", "VXSE45"]}, False),
        ({"tests": False}, False),
        ({"classifications": ["eew.warning", "telegram.earthquake"]}, False),
    ],
)
def test_the_hourly_test_is_expected_only_where_it_is_sent(settings, expected):
    judge = grants(**settings)
    judge.socket_started(0)
    assert judge.can_warn(2 * HOUR)
    assert judge.can_warn(3 * HOUR) is not expected
    assert bool(judge.take_reason_to_restart(3 * HOUR)) is expected


def test_only_time_with_an_open_socket_counts_towards_the_hourly_test():
    judge = grants()
    judge.socket_started(0)
    judge.socket_ended(1.5 * HOUR)
    judge.socket_started(10 * HOUR)
    assert judge.can_warn(10.5 * HOUR) and judge.take_reason_to_restart(11 * HOUR)
    judge.socket_ended(11 * HOUR)
    judge.socket_started(11 * HOUR)
    assert not judge.can_warn(11 * HOUR) and not judge.take_reason_to_restart(12 * HOUR)
    judge.test_arrived(12 * HOUR)
    assert judge.can_warn(13 * HOUR)


async def test_garbage_does_not_keep_a_socket_alive(server):
    async with dmdata(Engine(), server, silence_s=0.5) as link:
        await until(lambda: link.health().level == "ok")
        server.silent = True

        def dropped():
            for socket in server.sockets.values():
                socket.outbox.put_nowait({"type": "noise"})
                socket.outbox.put_nowait({})
            return "silent for" in link.health().detail

        await until(dropped)


async def test_our_dead_socket_is_still_closed_after_closing_it_has_failed(server):
    async with dmdata(Engine(), server) as link:
        await until(lambda: link.health().level == "ok")
        server.failing["close"] = 503
        server.drop(keep_slots=True)
        await until(lambda: "cannot close" in link.health().detail)
        server.failing.clear()
        await until(lambda: link.health().level == "ok")


async def test_a_sockets_id_is_on_disk_before_it_is_opened(server):
    saves, on_disk = [], asyncio.get_running_loop().create_future()
    memory = FeedMemory(None, lambda value: saves.append(value) or on_disk)
    async with dmdata(Engine(), server, memory=memory) as link:
        await until(lambda: saves)
        assert json.loads(saves[0])["sockets"] == [1] and not server.sockets
        on_disk.set_result(True)
        await until(lambda: link.health().level == "ok")


@pytest.mark.parametrize(
    "saved",
    [
        b"",
        b"\xff\x00",
        b"[1]",
        b'{"version": 2, "sockets": [1]}',
        b'{"version": 1, "account": "another", "sockets": [1], "telegrams": []}',
    ],
)
async def test_damaged_or_foreign_memory_closes_nobodys_socket(server, saved):
    async with dmdata(Engine(), server) as first:
        await until(lambda: first.health().level == "ok")
        async with dmdata(Engine(), server, memory=FeedMemory(saved)) as second:
            await until(lambda: second.counters.faults >= 2)
        assert list(server.sockets) == [1]


async def test_a_killed_node_frees_its_own_slot_and_fetches_only_what_it_missed(server, tmp_path):
    def remembered():
        with closing(sqlite3.connect(node.data / "journal.sqlite", timeout=60)) as journal:
            (saved,) = journal.execute("SELECT value FROM state WHERE name = 'feed/d'").fetchone()
        return json.loads(saved)["telegrams"]

    config = (
        f'[[feeds]]\nkind = "dmdata"\nname = "d"\nurl = "{server.url}"\n'
        'api_key = { env = "DMDATA_KEY" }\n'
    )
    node = RunningNode(tmp_path, config)
    await asyncio.to_thread(node.__enter__)
    try:
        await until(lambda: server.sockets and server.lists_asked)
        server.publish(tsunami(0))
        await asyncio.to_thread(wait_until, remembered)
        server.drop(keep_slots=True)
        node.kill()
        missed = server.publish(tsunami(1))
        await asyncio.to_thread(node.start)
        await asyncio.to_thread(wait_until, lambda: len(node.history()) == 2)
    finally:
        await asyncio.to_thread(node.__exit__, None, None, None)
    assert list(server.downloads) == [(missed, 200)]


def test_the_key_never_goes_out_in_the_clear():
    with pytest.raises(ValidationError, match="https"):
        DmdataSettings(name="d", api_key={"env": "K"}, url="http://dmdata.invalid/v2")
