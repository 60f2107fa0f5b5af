import pytest
from aiohttp import web

from noroshi.feeds.dmdata import catch_up as dmdata_catch_up
from noroshi.feeds.dmdata.api import DmdataApi
from noroshi.feeds.dmdata.settings import DmdataSettings
from noroshi.feeds.telegram import FeedMemory
from noroshi.feeds.web_feed import LinkError
from noroshi.lab.feeds.dmdata import DmdataServer
from noroshi.lab.feeds.web_server import WebServer
from tests.feeds.rig import Engine, ago, feed, retitled, running, tsunami, until

LIFT = tsunami(9, ("73", "51"))


@pytest.fixture
async def server(monkeypatch):
    monkeypatch.setenv("DMDATA_KEY", "lab")
    monkeypatch.setattr(dmdata_catch_up, "_REQUEST_GAP_S", 0)
    monkeypatch.setattr(dmdata_catch_up, "_FIRST_WAIT_S", 0.05)
    async with running(DmdataServer()) as lab:
        yield lab


def dmdata(engine, server, **settings):
    return feed(engine, "dmdata", url=server.url, api_key={"env": "DMDATA_KEY"}, **settings)


async def test_a_gap_is_filled_warnings_first_newest_first_and_nothing_twice(server):
    server.publish(tsunami(-2), received=ago(5 * 24 * 60))
    server.publish(retitled("VXSE51", -1), received=ago(180))
    engine = Engine()
    async with dmdata(engine, server) as link:
        await until(lambda: server.lists_asked == 3)
        server.publish(tsunami(0))
        await until(lambda: engine.telegrams)
        server.refusing = 503
        server.drop()
        await until(lambda: not server.sockets)
        missed = [tsunami(1), retitled("VTSE51", 2), LIFT, retitled("VXSE51", 3)]
        for body in missed:
            server.publish(body)
        server.publish(tsunami(4), test=True)
        server.refusing = None
        await until(lambda: len(engine.telegrams) == 6)
        server.drop()
        await until(lambda: server.lists_asked == 9 and link.health().level == "ok")
    assert engine.bodies == [tsunami(0), LIFT, tsunami(1), tsunami(4), missed[1], missed[3]]
    assert [telegram.catch_up for telegram in engine.telegrams] == [False] + [True] * 5
    assert [telegram.body for telegram in engine.telegrams if telegram.test] == [tsunami(4)]
    assert len(server.downloads) == 5


async def test_after_a_restart_only_what_was_not_on_disk_is_downloaded_again(server):
    saves, first, second = [], Engine(slow_disk=True), Engine()
    server.publish(tsunami(0), received=ago(2))
    server.publish(tsunami(1), received=ago(1))
    async with dmdata(first, server, memory=FeedMemory(None, saves.append)):
        await until(lambda: server.lists_asked == 3)
        first.writes[0].set_result(True)
    async with dmdata(second, server, memory=FeedMemory(saves[-1])):
        await until(lambda: server.lists_asked == 6)
    assert second.bodies == [tsunami(0)]


async def test_a_warning_on_a_later_page_is_found(server, monkeypatch):
    monkeypatch.setattr("noroshi.feeds.dmdata.api._LONGEST_PAGE", "2")
    for second in range(5):
        server.publish(tsunami(second))
        server.publish(retitled("VXSE51", second))
    engine = Engine()
    async with dmdata(engine, server, types=["VTSE41", "VXSE43"]) as link:
        await until(lambda: len(engine.telegrams) == 5)
        assert link.health().level == "ok"
    assert engine.bodies == [tsunami(second) for second in (4, 3, 2, 1, 0)]
    assert server.lists_asked == 3


async def test_a_swarm_stays_within_the_limit_and_leaves_downloads_for_a_warning(server):
    for second in range(60):
        server.publish(retitled("VXSE51", second))
    engine = Engine()
    async with dmdata(engine, server) as link:
        await until(lambda: "limit on downloads" in link.health().detail)
        server.silent = True
        server.publish(tsunami())
        server.silent = False
        server.drop()
        await until(lambda: tsunami() in engine.bodies)
    assert len(server.downloads) == 41 and {status for _, status in server.downloads} == {200}


@pytest.mark.parametrize("status", [403, 429, 500, 200])
@pytest.mark.parametrize("part", ["list", "download"])
async def test_a_failure_shows_keeps_the_socket_and_is_retried(server, part, status):
    server.publish(tsunami(0), received=ago(1))
    server.publish(LIFT)
    server.failing[part] = status
    engine = Engine()
    async with dmdata(engine, server) as link:
        await until(lambda: link.counters.faults >= 2)
        assert "cannot catch up" in link.health().detail and not engine.telegrams
        assert link.health().level == "degraded" and link.hears()
        server.failing.clear()
        await until(lambda: link.health().level == "ok")
    assert engine.bodies == [LIFT, tsunami(0)] and server.tickets_issued == 1


async def test_a_telegram_that_never_comes_holds_back_an_older_warning_only_briefly(server):
    server.publish(tsunami(0), received=ago(1))
    broken = server.publish(tsunami(1))
    server.failing[broken] = 404
    engine = Engine()
    async with dmdata(engine, server) as link:
        await until(lambda: engine.telegrams)
        assert list(server.downloads)[:5] == [(broken, 404)] * 5
        assert link.health().level == "degraded"


async def test_downloads_may_be_on_another_port(server):
    async def download(request):
        keys.append(request.headers["Authorization"])
        return web.Response(body=tsunami())

    keys, engine, data = [], Engine(), WebServer(None)
    data.app.router.add_get("/v1/{id}", download)
    server.publish(tsunami())
    async with running(data):
        server.download_origin = f"http://{data.address}"
        async with dmdata(engine, server):
            await until(lambda: engine.telegrams)
    assert keys == ["Basic bGFiOg=="]


@pytest.mark.parametrize(
    ("link", "allowed"),
    [
        ("https://data.api.dmdata.invalid/v1/a", True),
        ("/v1/a", True),
        ("http://data.api.dmdata.invalid/v1/a", False),
        ("https://otherapi.dmdata.invalid/v1/a", False),
        ("https://api.dmdata.invalid.example/v1/a", False),
        ("https://api.dmdata.invalid@elsewhere.invalid/", False),
        ("https://[", False),
    ],
)
def test_the_key_goes_only_to_the_apis_own_hosts(link, allowed):
    settings = DmdataSettings(name="d", api_key={"env": "K"}, url="https://api.dmdata.invalid/v2")
    api = DmdataApi(settings, session=None, key="k")
    if allowed:
        assert str(api.download_url(link)).endswith("api.dmdata.invalid/v1/a")
    else:
        with pytest.raises(LinkError, match="not under"):
            api.download_url(link)
