import time
from types import SimpleNamespace

import pytest
from pydantic import ValidationError

from noroshi.feeds.atom import feed as atom_module
from noroshi.feeds.atom.feed import read_listing
from noroshi.feeds.atom.settings import AtomSettings
from noroshi.feeds.limits import MAX_DOCUMENT_ATTEMPTS
from noroshi.lab.feeds.atom import AtomServer
from noroshi.lab.telegrams.write import delivery_test_telegram
from noroshi.reports.limits import MAX_TELEGRAM_BYTES
from tests.feeds.rig import ISSUED, Engine, ago, feed, retitled, running, tsunami, until
from tests.support import SHARED, needs_shared


@pytest.fixture
async def server():
    async with running(AtomServer()) as lab:
        yield lab


@pytest.fixture
def clock(monkeypatch):
    """Add to `ahead_s` to move the feed's monotonic clock."""
    clock = SimpleNamespace(ahead_s=0, time=time.time)
    clock.monotonic = lambda: time.monotonic() + clock.ahead_s
    monkeypatch.setattr(atom_module, "time", clock)
    return clock


def atom(engine, server, **settings):
    return feed(engine, "atom", url=server.url, interval_s=0.01, **settings)


async def polls(link, count=3):
    wanted = link.counters.connections + count
    await until(lambda: link.counters.connections >= wanted)


async def test_each_new_document_is_fetched_once_in_order_and_polls_are_conditional(server):
    engine = Engine()
    server.publish(tsunami(0))
    async with atom(engine, server, catch_up=False) as link:
        await polls(link, 1)
        names = [server.publish(tsunami(second)) for second in (1, 2)]
        server.publish(delivery_test_telegram(ISSUED))
        await polls(link)
        assert link.health().level == "ok"
    assert engine.bodies == [tsunami(1), tsunami(2)]
    assert not any(telegram.catch_up for telegram in engine.telegrams)
    assert [name for name, _ in server.requests if name != "eqvol.xml"] == names
    assert ("eqvol.xml", 304) in server.requests


async def test_at_start_up_warnings_come_newest_first_and_then_recent_information(server):
    history = {
        600: retitled("VTSE51", 0),
        500: tsunami(1),
        40: tsunami(2, event="mistake"),
        30: tsunami(3, event="mistake", cancel=True),
        20: retitled("VTSE51", 4),
        5: tsunami(5, ("73", "51")),
    }
    for minutes, body in history.items():
        server.publish(body, updated=ago(minutes))
    engine = Engine()
    async with atom(engine, server) as link:
        await polls(link)
    assert engine.bodies == [history[minutes] for minutes in (5, 30, 40, 500, 20)]
    assert all(telegram.catch_up for telegram in engine.telegrams)
    assert server.requests.count(("eqvol_l.xml", 200)) == 1


async def test_a_warning_in_neither_feed_at_start_up_is_found_once_the_long_one_is_rebuilt(
    server, clock
):
    def long_reads():
        return sum(name == "eqvol_l.xml" for name, _ in server.requests)

    server.built_at = ago(30)
    server.publish(tsunami(), updated=ago(20))
    engine = Engine()
    async with atom(engine, server) as link:
        await polls(link)
        for minute in range(5, 125, 5):
            if minute == 65:
                assert not engine.telegrams
                server.built_at = ago(0)
            if minute == 85:
                reads = long_reads()
            server.publish(delivery_test_telegram(ISSUED), updated=ago(-minute / 60))
            await polls(link, 2)
            clock.ahead_s += 300
            await polls(link, 2)
    assert engine.bodies == [tsunami()] and engine.telegrams[0].catch_up
    assert long_reads() == reads <= 8


async def test_after_an_outage_longer_than_the_short_feed_the_long_one_is_read(server, clock):
    engine = Engine()
    async with atom(engine, server) as link:
        await polls(link)
        server.refusing = 503
        await until(lambda: link.health().level == "down")
        clock.ahead_s += 900
        server.publish(tsunami(), updated=ago(12))
        server.refusing = None
        await until(lambda: engine.telegrams)
    assert engine.telegrams[0].catch_up


@pytest.mark.parametrize("status", [404, 503, 200])
async def test_a_failed_document_is_tried_until_it_comes_even_when_no_longer_listed(server, status):
    engine = Engine()
    async with atom(engine, server, catch_up=False) as link:
        await polls(link)
        server.failing[server.publish(tsunami())] = status
        await polls(link, MAX_DOCUMENT_ATTEMPTS + 3)
        assert link.health().level == "degraded" and not engine.telegrams
        server.frozen_at = ago(-11)
        await polls(link)
        server.failing.clear()
        await until(lambda: link.health().level == "ok")
    assert engine.bodies == [tsunami()]


async def test_a_warning_waits_for_a_newer_telegram_that_failed_once(server):
    server.publish(tsunami(0), updated=ago(5))
    lift = server.publish(tsunami(1, ("73", "51")), updated=ago(2))
    server.failing[lift] = 500
    engine = Engine()
    async with feed(engine, "atom", url=server.url, interval_s=0.2):
        await until(lambda: (lift, 500) in server.requests)
        server.failing.clear()
        await until(lambda: len(engine.telegrams) == 2)
    assert engine.bodies == [tsunami(1, ("73", "51")), tsunami(0)]


@pytest.mark.parametrize("fault", ["frozen", "not the feed"])
async def test_http_200_alone_is_not_health(server, fault):
    if fault == "frozen":
        server.frozen_at = ago(45)
    else:
        server._feed = lambda *_: b"<html><body>Sign in to this network</body></html>"
    async with atom(Engine(), server) as link:
        assert link.health().level == "degraded" and not link.hears()
        await until(lambda: link.health().level == "down")
        assert not link.hears()
        server.frozen_at = None
        vars(server).pop("_feed", None)
        await until(lambda: link.health().level == "ok")
        assert link.hears()


async def test_a_feed_that_stops_changing_goes_down(server, clock):
    server.frozen_at = ago(0)
    async with atom(Engine(), server) as link:
        await until(lambda: link.health().level == "ok")
        clock.ahead_s += 1801
        await polls(link)
        assert "not been updated" in link.health().detail and not link.hears()


async def test_a_refusing_server_turns_health_down_until_it_is_back(server):
    engine = Engine()
    async with atom(engine, server) as link:
        await polls(link)
        server.refusing = 503
        server.publish(tsunami())
        await until(lambda: link.health().level == "down")
        assert "503" in link.health().detail
        server.refusing = None
        await until(lambda: link.health().level == "ok")
    assert engine.bodies == [tsunami()]


async def test_foreign_missing_and_oversized_documents_cost_no_other(server, monkeypatch, caplog):
    async with running(AtomServer()) as elsewhere:
        good, large = server.publish(tsunami()), server.publish(bytes(MAX_TELEGRAM_BYTES + 1))
        links = [f"../data/{name}" for name in (good, large, "gone.xml")]
        links.append(f"http://{elsewhere.address}/developer/xml/data/{good}")
        entries = "".join(
            f'<entry><title>津波警報・注意報・予報a</title><link href="{link}"/></entry>'
            for link in links
        )
        listing = f'<feed xmlns="http://www.w3.org/2005/Atom">{entries}</feed>'.encode()
        monkeypatch.setattr(server, "_feed", lambda *_: listing)
        engine = Engine()
        async with atom(engine, server) as link:
            await polls(link, MAX_DOCUMENT_ATTEMPTS + 2)
    assert engine.bodies == [tsunami()] and not elsewhere.requests
    assert server.requests.count(("gone.xml", 404)) > MAX_DOCUMENT_ATTEMPTS
    assert server.requests.count((large, 200)) == 1
    assert "leaves the feed's own site" in caplog.text and "over the limit" in caplog.text


@needs_shared
def test_another_projects_feed_is_read_oldest_first():
    entries = read_listing((SHARED / "feeds/eqvol_sample.xml").read_bytes()).entries
    assert [entry.kind for entry in entries] == ["VXSE51", "VXSE53"]


def test_someone_elses_feed_is_polled_no_more_than_once_a_minute():
    with pytest.raises(ValidationError, match="60 or more"):
        AtomSettings(name="atom", url="https://feed.invalid/eqvol.xml", interval_s=5)
