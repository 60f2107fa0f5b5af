"""The P2PQuake and Wolfx feeds against the lab's servers, and what others are told of them."""

import json
from types import SimpleNamespace

import pytest
from pydantic import ValidationError

from noroshi.config.model import Config
from noroshi.engine.alarm_checks import alarm_findings
from noroshi.feeds.jma_socket.settings import DownstreamSettings
from noroshi.feeds.jma_socket.splitter import Splitter
from noroshi.feeds.p2pquake.settings import P2pquakeSettings
from noroshi.feeds.telegram import Telegram
from noroshi.lab.feeds.unofficial import P2pquakeServer, WolfxServer
from noroshi.lab.telegrams.retell import feed_time, wolfx_message
from noroshi.lab.telegrams.write import quake_telegram
from noroshi.partners.messages import PartnerHeartbeat, decode, encode
from noroshi.reports.read import read_report
from noroshi.sites.regions import Regions
from noroshi.sites.site import Site
from tests.feeds.rig import Engine, ago, feed, running, tsunami, until

FAST = {"poll_s": 0.05}


def forecast(minutes_ago):
    body = quake_telegram(ago(minutes_ago), "20300102030000", 1, kind="VXSE44", warned=["631"])
    return wolfx_message(read_report(body))


def message(code, minutes_ago):
    return {"code": code, "cancelled": True, "issue": {"time": feed_time(ago(minutes_ago))}}


def p2pquake():
    server = P2pquakeServer()
    server.requests_a_minute = 10**6
    return running(server)


async def test_wolfx_asks_for_what_it_missed_and_takes_it_once_however_often_it_reconnects():
    async with running(WolfxServer()) as server:
        server.latest, engine = forecast(1), Engine()
        async with feed(engine, "wolfx", url=server.url) as wolfx:
            await until(lambda: engine.telegrams and server.heard.count("ping") == 2)
            assert wolfx.health().unofficial and wolfx.health().level == "ok"
            server.drop()
            await until(lambda: server.heard.count("query_jmaeew") == 2)
            for text in (tsunami().decode(), "{", "[]", '{"type": "cenc_eew"}'):
                server.send_text(text)
            server.publish(forecast(0))
            await until(lambda: len(engine.telegrams) == 2)
    assert [(t.catch_up, t.unofficial) for t in engine.telegrams] == [(True, True), (False, True)]


async def test_a_server_that_stays_open_and_says_nothing_is_down():
    async with (
        running(WolfxServer()) as server,
        feed(Engine(), "wolfx", url=server.url, ping_s=0.3) as wolfx,
    ):
        await until(wolfx.hears)
        server.silent = True
        await until(lambda: wolfx.counters.connections > 1)
        assert wolfx.health().level == "down" and "did not answer" in wolfx.health().detail


async def test_p2pquake_takes_each_message_once_from_the_socket_or_the_history():
    async with p2pquake() as server:
        for old in (message(552, 120), message(552, 60), message(556, 600)):
            server.publish(old)
        async with feed(engine := Engine(), "p2pquake", url=server.url, **FAST) as line:
            await until(lambda: line.health().level == "ok" and len(server.requests) > 3)
            server.publish(message(556, 0))
            server.publish({"code": 561})
            await until(lambda: len(engine.telegrams) == 2)
            server.lag_s = 300
            server.publish(message(551, 0))
            await until(lambda: len(engine.telegrams) == 3)
            polls = len(server.requests)
            await until(lambda: len(server.requests) > polls + 7)
    taken = [(json.loads(each.body)["code"], each.catch_up) for each in engine.telegrams]
    assert taken == [(552, True), (556, False), (551, False)]


async def test_p2pquake_is_degraded_on_one_of_its_two_ways_and_stays_away_after_429():
    async with p2pquake() as server:
        server.most_sockets = 0
        async with feed(Engine(), "p2pquake", url=server.url, **FAST) as line:
            await until(lambda: line.health().level == "degraded" and line.faults.latest)
            server.history_refusing = 429
            await until(lambda: line.health().level == "down")
            asked = len(server.requests)
            async with feed(Engine(), "p2pquake", url=server.url, **FAST) as other:
                await until(lambda: other.counters.faults == 2)
            assert len(server.requests) == asked + 1


def test_a_feed_pointed_at_the_lab_polls_the_lab_and_a_plain_socket_elsewhere_is_refused():
    lab = P2pquakeSettings(name="p", url="ws://127.0.0.1:1/v2/ws")
    assert lab.history == "http://127.0.0.1:1/v2/history"
    for mistake in ({"url": "ws://192.0.2.1/v2/ws"}, {"poll_s": 1}):
        with pytest.raises(ValidationError):
            P2pquakeSettings(name="p", **mistake)


def test_a_downstream_gets_unofficial_messages_only_if_it_asks():
    splitter, sent = Splitter([]), {False: [], True: []}
    for asks, frames in sent.items():
        settings = DownstreamSettings(name="d", listen="127.0.0.1:0", unofficial=asks)
        splitter.downstreams.append(SimpleNamespace(settings=settings, send=frames.append))
    splitter.forward(Telegram(b"{}", "wolfx", False, 0, None, unofficial=True), drill=False)
    assert (len(sent[False]), len(sent[True])) == (0, 1)


def test_to_an_older_partner_a_node_with_only_unofficial_feeds_hears_nothing():
    assert encode(PartnerHeartbeat(hears=False, hears_unofficial=True)) == b"B\x00\x01"
    assert decode(b"B\x01") == PartnerHeartbeat(hears=True)


@pytest.mark.parametrize(
    ("feeds", "trigger", "output", "found"),
    [
        ("wolfx p2pquake atom", {"intensity": "5-"}, "press", ["only_unofficial_feeds"]),
        ("p2pquake", {"tsunami": "warning"}, "press", ["only_unofficial_feeds"]),
        ("p2pquake atom", {"tsunami": "warning"}, "press", []),
        ("wolfx jma-socket", {"intensity": "5-"}, "press", []),
        ("wolfx", {"intensity": "5-"}, "log", []),
        ("wolfx", {"tsunami": "warning"}, "log", ["no_tsunami_feed"]),
        ("wolfx", {"observed": "5-"}, "log", ["no_observed_feed"]),
        ("wolfx p2pquake", {"long_period": 3}, "log", ["no_long_period_feed"]),
    ],
)
def test_check_names_a_machine_on_free_feeds_alone(feeds, trigger, output, found):
    own = {"jma-socket": {"listen": "127.0.0.1:0"}}
    outputs = {
        "press": {"kind": "modbus-tcp", "address": "127.0.0.1:1"},
        "log": {"kind": "file", "folder": "log"},
    }
    config = Config.model_validate(
        {
            "feeds": [{"kind": k, "name": k, **own.get(k, {})} for k in feeds.split()],
            "outputs": [{"name": output, **outputs[output]}],
            "rules": [{"name": "rule", "outputs": [output], **trigger}],
        }
    )
    sites, regions = [Site(id="k", lat=33.56, lon=133.53)], {"k": Regions(("631",), ("610",))}
    wired = {(None, output): config.outputs[0]}
    findings = alarm_findings(config, sites, config.rules, wired, regions)
    assert [each.problem.name.lower() for each in findings] == found
