"""The terminal protocol in both directions. Terminals here are plain sockets and `json`."""

import asyncio
import contextlib
import json
import math
import select
import socket
import ssl

import numpy as np
import pytest
import uvloop
from hypothesis import given
from hypothesis import strategies as st

from noroshi.devices import limits
from noroshi.devices.contact_box.box import ContactBox
from noroshi.devices.contact_box.settings import BoxSettings
from noroshi.devices.terminals import server as terminal_server
from noroshi.devices.terminals.protocol import HelloMessage, ProtocolError, decode, encode
from noroshi.devices.terminals.report_lines import ReportLines
from noroshi.devices.terminals.tokens import SiteTokens
from noroshi.settings import HostPort
from noroshi.shaking.scale import jma_round
from noroshi.sites.signals import Hazard
from tests.devices.rig import (
    SECRET,
    SITES,
    centre,
    centre_settings,
    certificate,
    forecasts,
    output,
    running,
    until,
)
from tests.support import free_port

TOKENS = SiteTokens(SECRET)


class Client:
    async def open(self, address, tls=None):
        self.reader, self.writer = await asyncio.open_connection(*address, ssl=tls)
        return self

    async def ask(self, line):
        self.writer.write((line if isinstance(line, bytes) else json.dumps(line).encode()) + b"\n")
        return (await self.reader.readline()).decode().strip()

    async def hello(self, token, **keys):
        return await self.ask({"v": 1, "type": "hello", "token": token, **keys})

    async def next(self):
        while (message := json.loads(await self.reader.readline()))["type"] == "heartbeat":
            pass
        return message


async def terminal(server, site, tls=None, **keys):
    client = await Client().open(server.address, tls)
    assert await client.hello(TOKENS.issue(site), **keys) == "ACK"
    return client


@contextlib.asynccontextmanager
async def contact_box(**keys):
    lines = []
    box = ContactBox(BoxSettings(**{"listen": ":0", **keys}), lines.append)
    await box.start()
    try:
        yield HostPort.parse(lines[0]["address"]), lines
    finally:
        await box.close()


def verdicts(lines):
    return [line["verdict"] for line in lines if "verdict" in line]


JSON = st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(["", "5-", [], {}])
KEYS = st.sampled_from(["event", "class", "left_ms", "report", "hazard", "drill", "intensity"])


@given(st.sampled_from(["warning", "cancel", "clear", "hello", []]), st.dictionaries(KEYS, JSON))
def test_a_line_is_refused_or_survives_a_round_trip(kind, fields):
    with contextlib.suppress(ProtocolError):
        message = decode(json.dumps({"v": 1, "type": kind, "event": "e", **fields}).encode())
        assert decode(encode(message)) == message or message.event == ""


def test_lines_made_in_bulk_round_as_jma_does():
    intensity = np.arange(-2000, 7500, 5) / 1000
    report = forecasts(intensity, intensity * 0, sites=["s"] * len(intensity))
    lines = ReportLines(report, 0).lines(np.arange(len(intensity)), report.arrival[0] - 2.5)
    alerts = list(map(decode, lines))
    assert [alert.intensity for alert in alerts] == list(map(jma_round, intensity.tolist()))
    assert [alert.intensity_class for alert in alerts] == report.intensity_class.tolist()
    assert {alert.left_ms for alert in alerts} == {2500}


def test_lines_made_in_bulk_give_any_time_left():
    left = [0, 0.0001, -0.0001, 0.0625, -0.0625, 1, 1.0625, -12.5, 1e9, math.nan]
    report = forecasts([5] * 10, left, ["s"] * 10, arrival=np.array(left))
    lines = ReportLines(report, 0).lines(np.arange(10), 0)
    expected = [0, 0, 0, 62, -62, 1000, 1062, -12500, 3_599_999, None]
    assert [json.loads(line).get("left_ms") for line in lines] == expected


async def test_four_messages_get_ack_and_anything_else_nak():
    async with contact_box() as (address, lines):
        client = await Client().open(address)
        for kind in ("heartbeat", "warning", "cancel", "clear"):
            assert await client.ask({"v": 1, "type": kind, "event": "e", "new": 1}) == "ACK"
        bad = [b"", b"\xff", b"[]", {"v": 2, "type": "clear"}, {"v": 1, "type": "hello"}]
        for line in [*bad, {"v": 1, "type": "warning", "event": "f", "class": "5"}]:
            assert (await client.ask(line)).startswith("NAK ")
        assert await client.ask(b"x" * 5000) == "NAK the line is too long"
        browser = await Client().open(address)
        await browser.ask(b'POST / HTTP/1.1\r\n\r\n{"v":1,"type":"warning","event":"g"}')
        assert await browser.reader.read() == b""
        assert verdicts(lines) == ["new", "cancelled", "dropped: no such warning"]


async def test_the_box_can_be_limited_to_the_centres_network():
    async with contact_box(allow_from=["192.0.2.0/24"]) as (address, _):
        client = await Client().open(address)
        assert await client.reader.read() == b"NAK this address is not allowed\n"


async def test_two_centres_drive_one_box_and_a_restarted_box_is_told_again():
    async with contact_box(listen=f":{free_port()}") as (address, lines):
        settings = output("terminal", address=address, site="plant", heartbeat_s=0.05, timeout_s=30)
        nodes = contextlib.AsyncExitStack()
        one, two = [await nodes.enter_async_context(running(settings)) for _ in range(2)]
        for node in (one, two):
            await node.reach("ok")
            node.forecasts(forecasts(drill=True))
            node.forecasts(forecasts())
        await until(lambda: len(verdicts(lines)) >= 2)
        assert (verdicts(lines)[0], set(verdicts(lines)[1:])) == ("new", {"dropped: a copy"})
        assert (await one.send(hazard=Hazard.TEST, alarm="test"))[0] == "delivered"
    async with nodes, contact_box(listen=address) as (_, lines):
        await until(lambda: any(line.get("class") == "5+" for line in lines))
        two.forecasts(forecasts(cancel=True))
        await until(lambda: "cancelled" in verdicts(lines))


async def test_each_terminal_gets_its_own_sites_figures_over_tls(tmp_path):
    path = certificate(tmp_path)
    tls = ssl.create_default_context(cafile=path)
    async with centre(certificate=path) as server:
        plant, depot = [await terminal(server, site, tls) for site in SITES[:2]]
        report = forecasts(intensity=(5.2, 4, 1), left=(200, math.nan, 300))
        report.intensity[1] = math.nan  # only JMA's class is known
        server.forecasts(report)
        timed, untimed = await plant.next(), await depot.next()
        assert (timed["class"], timed["intensity"], timed["epicentre"]) == ("5+", 5.2, "駿河湾")
        assert 0 < timed["left_ms"] <= 200_000
        assert untimed["class"] == "4"
        assert not {"left_ms", "intensity"} & set(untimed)


async def test_drills_and_hidden_reports_reach_only_who_takes_them():
    async with centre() as server:
        willing = await terminal(server, "plant", drills=True)
        others = [await terminal(server, "plant"), await terminal(server, "depot", drills=True)]
        server.forecasts(forecasts(drill=True, event="d", shown=np.array([True, False, True])))
        assert (await willing.next())["drill"] is True
        others.append(await terminal(server, "plant"))
        server.forecasts(forecasts(event="real"))
        assert [(await other.next())["event"] for other in others] == ["real"] * 3


async def test_a_terminal_that_connects_late_hears_what_is_live_and_what_was_cancelled():
    async with centre() as server:
        server._clock = lambda: 0.0
        server.forecasts(forecasts(event="over", arrival=np.zeros(3)))
        server._clock = lambda: 100.0
        for keys in ({"event": "false"}, {"event": "false", "cancel": True}, {"report_number": 2}):
            server.forecasts(forecasts(arrival=np.full(3, 112.0), **keys))
        late = await terminal(server, "plant")
        cancel, live = await late.next(), await late.next()
        while live["type"] == "cancel" or cancel["type"] != "cancel":
            cancel, live = live, await late.next()
        assert (cancel["event"], live["report"], live["left_ms"]) == ("false", 2, 12_000)


async def test_least_time_left_is_served_first_in_slices_while_terminals_come_and_go(monkeypatch):
    monkeypatch.setattr(terminal_server, "_SLICE", 4)
    sites = [f"s{n}" for n in range(20)]
    left = np.random.default_rng(1).permutation(20) * 10.0 + 100
    left[7] = math.nan
    order = np.argsort(np.nan_to_num(left)).tolist()
    async with centre() as server:
        ends = [join(server, site) for site in sites]
        server.forecasts(forecasts([5] * 20, left, sites))
        assert select.select(ends, [], [], 0)[0] == []
        await asyncio.sleep(0)
        assert set(select.select(ends, [], [], 0)[0]) == {ends[n] for n in order[:4]}
        for gone in order[9], order[-1]:
            ends[gone].close()
        await until(lambda: server.connected() == 18)
        newcomer = join(server, sites[7])
        await server.close()
        for end in (newcomer, *(end for end in ends if end.fileno() >= 0)):
            assert end.recv(4096).count(b"warning") == (end is not newcomer)
            end.close()


def join(server, site):
    """A terminal on a socket pair, where what is written can be read at once."""
    ours, theirs = socket.socketpair()
    theirs.setblocking(False)
    server._on_hello(theirs, encode(HelloMessage(TOKENS.issue(site))))
    assert ours.recv(4096).startswith(b"ACK")
    return ours


async def test_tokens_work_on_every_node_until_that_site_is_revoked():
    async with centre(max_per_site=1) as server:
        server.set_sites(SITES)
        plant, _ = await terminal(server, "plant"), await terminal(server, "depot")
        server.replace(centre_settings(generations={"plant": 2}, max_per_site=1))
        with contextlib.suppress(ConnectionError):
            await plant.reader.read()
        assert (server.connected("plant"), server.connected("depot")) == (0, 1)
        for token, answer in [
            (TOKENS.issue("plant"), "NAK the token is wrong or revoked"),
            (TOKENS.issue("plant").replace(".1.", ".2."), "NAK the token is wrong or revoked"),
            (SiteTokens("another secret, as long").issue("office"), "NAK the token is wrong"),
            ("nrs1.鍵.1.", "NAK the token is wrong"),
            (TOKENS.issue("depot"), "NAK too many terminals"),
            (TOKENS.issue("gone"), "NAK the centre has no such site"),
            (SiteTokens(SECRET, {"plant": 2}).issue("plant"), "ACK"),
        ]:
            assert (await (await Client().open(server.address)).hello(token)).startswith(answer)


async def test_callers_that_say_nothing_are_bounded_and_dropped(monkeypatch):
    monkeypatch.setattr(limits, "MAX_HANDSHAKES_PER_ADDRESS", 2)
    monkeypatch.setattr(limits, "MAX_HANDSHAKE_S", 100)
    async with centre() as server:
        first, second, third = [await Client().open(server.address) for _ in range(3)]
        assert await third.reader.read() == b""
        assert await first.hello(TOKENS.issue("plant")) == "ACK"
        assert await second.ask(b"x" * 3000) == "NAK the line is too long"
        monkeypatch.setattr(limits, "MAX_HANDSHAKE_S", 0.05)
        assert await (await Client().open(server.address)).reader.read() == b""


async def test_a_silent_terminal_is_cut_off():
    async with centre(heartbeat_s=0.05) as server:
        client = await terminal(server, "plant")
        await until(lambda: server.cut_off_for == {"it fell silent": 1})
        client.writer.close()


async def test_a_terminal_that_answers_stays_and_one_that_floods_goes():
    async with centre(heartbeat_s=600) as server:
        quiet, loud = await terminal(server, "plant"), await terminal(server, "depot")
        quiet.writer.write(b"ACK\n")
        loud.writer.write(b"x" * 100_000)
        await until(lambda: server.cut_off_for == {"it sent too much": 1})
        server.forecasts(forecasts())
        assert (await quiet.next())["class"] == "5+"
        quiet.writer.close()
        await until(lambda: server.connected() == 0)


@pytest.mark.parametrize("run", [asyncio.run, uvloop.run])
@pytest.mark.parametrize("tls", [False, True])
def test_a_terminal_that_stops_reading_is_cut_off_and_the_others_go_on(run, tls, tmp_path):
    path = certificate(tmp_path) if tls else None
    context = ssl.create_default_context(cafile=path) if tls else None

    def stuck_terminal(address):
        stuck = socket.socket()
        stuck.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2048)
        stuck.connect(address)
        stuck = context.wrap_socket(stuck, server_hostname=address.host) if tls else stuck
        stuck.sendall(
            json.dumps({"v": 1, "type": "hello", "token": TOKENS.issue("depot")}).encode() + b"\n"
        )
        return stuck

    async def scenario():
        async with centre(certificate=path, heartbeat_s=600) as server:
            with await asyncio.to_thread(stuck_terminal, server.address):
                good = await terminal(server, "plant", context)
                await until(lambda: server.connected() == 2)
                for number in range(3000):
                    server.forecasts(forecasts(report_number=number, epicentre="湾" * 100))
                    assert (await good.next())["report"] == number
                    if server.cut_off_for:
                        break
                assert server.cut_off_for == {"it was too slow": 1}
                good.writer.close()

    run(scenario())


async def test_a_taken_port_shows_in_health_and_is_listened_on_once_it_is_free():
    port = free_port()
    with socket.create_server(("127.0.0.1", port)) as other:
        async with centre(listen=f"127.0.0.1:{port}") as server:
            assert (server.health().level, "in use" in server.health().detail) == ("down", True)
            other.close()
            await until(lambda: server.health().level == "ok")
