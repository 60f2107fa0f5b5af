"""The link between nodes, with each node's intake real and its engine a stand-in."""

import asyncio
import gzip
import time
from contextlib import AsyncExitStack, asynccontextmanager, closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
from pydantic import ValidationError

from noroshi.backoff import Backoff
from noroshi.config.model import Config
from noroshi.feeds.telegram import Telegram
from noroshi.journal.writer import SavedState
from noroshi.lab.pair.servers import free_address
from noroshi.lab.telegrams.write import quake_telegram, tsunami_telegram
from noroshi.node import retried_start
from noroshi.node.intake import TelegramIntake
from noroshi.partners import partner, publisher
from noroshi.partners.messages import Holdings, Introduction
from noroshi.partners.session import PairSession
from noroshi.reports.model import Status
from noroshi.reports.read import read_report, telegram_text
from tests.feeds.rig import Engine, bch, calling, feed, frame, until

SECRET = "0123456789abcdef" * 2


@pytest.fixture(autouse=True)
def quickly(monkeypatch):
    monkeypatch.setenv("PAIR", SECRET)
    monkeypatch.setenv("OTHER", SECRET[::-1])
    monkeypatch.setenv("SHORT", "hunter2")
    for module in (partner, publisher):
        monkeypatch.setattr(module, "HEARTBEAT_S", 0.02)
    monkeypatch.setattr(retried_start, "_RETRY", Backoff(0.02, 0.02))


def ago(seconds):
    return datetime.now(UTC) - timedelta(seconds=seconds)


def warning(event="20300101000000", seconds=0):
    return quake_telegram(ago(seconds), event, 1, warned=["390"])


class Recorder:
    """Stands in for the engine. `refused` bodies cannot be stored."""

    def __init__(self, path):
        self.journal = SimpleNamespace(path=path, damage=[])
        self.telegrams, self.refused, self._seen = [], set(), set()

    def receive(self, telegram, stored):
        self.telegrams.append(telegram)
        stored(telegram.body not in self.refused)
        report = read_report(telegram.body)
        if telegram.test:
            report = replace(report, heading=replace(report.heading, status=Status.TEST))
        identity = telegram_text(telegram.body), telegram.test, telegram.catch_up
        first = identity not in self._seen
        self._seen.add(identity)
        return SimpleNamespace(first_copy=first, report=report, too_old=False)

    def withholds_timely_tsunami(self):
        return False

    def needs_earlier_telegrams(self, telegram):
        return False


class Node:
    def __init__(self, intake, engine):
        self.intake, self.engine, self.telegrams = intake, engine, engine.telegrams

    def hear(self, body, *, test=False, catch_up=False, frame=None):
        return self.intake.deliver(Telegram(body, "own", test, time.time(), frame, catch_up))

    def health(self, kind):
        return [part for part in self.intake.health() if kind in (part.kind, part.name.split()[0])]

    def levels(self, kind):
        return {part.level for part in self.health(kind)}

    def says(self, kind, words):
        return until(lambda: any(words in part.detail for part in self.health(kind)))

    def linked(self):
        def connected():
            return {part.detail.startswith("connected") for part in self.health("partner")}

        return until(lambda: connected() == {True})

    @property
    def bodies(self):
        return [telegram.body for telegram in self.telegrams]


def link(listen=None, *partners, secret="PAIR"):
    return {"listen": listen, "partners": partners, "secret": {"env": secret}}


@pytest.fixture
def node(tmp_path):
    @asynccontextmanager
    async def node(name, use=b"service", **sections):
        config = Config.model_validate({"node": {"name": name}, **sections})
        engine = Recorder(tmp_path / "journal.sqlite")
        clock = SimpleNamespace(observe_telegram=lambda *_: None)
        intake = TelegramIntake(config, engine, clock, time.time, lambda: None)
        async with AsyncExitStack() as stack:
            await intake.start(SavedState({"use": use}), stack)
            yield Node(intake, engine)

    return node


async def test_three_nodes_each_get_a_telegram_once_with_its_flag_and_frame(node):
    x, y, z = (free_address() for _ in range(3))
    async with (
        node("a", pair=link(x, y, z)) as a,
        node("b", pair=link(y, x, z)) as b,
        node("c", pair=link(z, x, y)) as c,
    ):
        for each in (a, b, c):
            await each.linked()
        body, last = warning(), warning("20300101000001")
        sent = frame("bI", bch(test=1) + body)
        a.hear(body, test=True, frame=sent)
        await until(lambda: b.telegrams and c.telegrams)
        b.hear(body)  # the same text without the flag is another telegram
        await until(lambda: len(a.telegrams) == len(c.telegrams) == 2)
        c.hear(last)
        await until(lambda: last in a.bodies and last in b.bodies)
    for each in (a, b, c):
        seen = [(t.body, t.test, t.frame) for t in each.telegrams]
        assert seen == [(body, True, sent), (body, False, None), (last, False, None)]


async def test_a_caller_gets_only_what_it_lacks_cancels_and_the_newest_first(node):
    at, event = free_address(), "20300101000000"
    raised, restated, lifted = (
        tsunami_telegram(ago(300), event, {"100": ("51", "00")}),
        tsunami_telegram(ago(200), event, {"100": ("51", "00")}, kind="VTSE51"),
        tsunami_telegram(ago(100), event, {"100": ("50", "51")}),
    )
    cancel, known = quake_telegram(ago(7200), event, 1, cancel=True), warning("20300101000009")
    async with node("b", pair=link(None, at)) as b:
        b.hear(own := gzip.compress(known))
        async with node("a", pair=link(at)) as a:
            for body in (restated, known, lifted, cancel, raised, warning(event, seconds=7300)):
                a.hear(body, catch_up=True)
            await until(lambda: raised in b.bodies)
            a.hear(live := warning("20300101000002"))
            await until(lambda: live in b.bodies)
    assert b.bodies == [own, cancel, lifted, restated, raised, live]
    assert [telegram.catch_up for telegram in b.telegrams[1:5]] == [True] * 4


@pytest.mark.parametrize(
    ("use", "secret", "cause"),
    [(b"rehearsal", "PAIR", "it is a rehearsal"), (b"service", "OTHER", "secret is not this")],
)
async def test_a_rehearsal_or_a_stranger_feeds_nobody(node, use, secret, cause):
    x, y = free_address(), free_address()
    async with node("a", use, pair=link(x, y, secret=secret)) as a, node("b", pair=link(y, x)) as b:
        a.hear(warning())
        await b.says("partner", cause)
        await b.says("pair", cause)
        assert not b.telegrams and b.levels("partner") == {"down"}


async def test_recorded_traffic_does_nothing_when_played_again(node):
    real, between, recorded, replaying = free_address(), free_address(), bytearray(), False

    async def relay(reader, writer):
        async def pump(source, sink, record):
            while data := await source.read(65536):
                record += data
                sink.write(data)

        with closing(writer):
            if replaying:
                writer.write(recorded)
                await reader.read()
                return
            async with calling(real) as (from_real, to_real):
                back = asyncio.create_task(pump(from_real, writer, recorded))
                await asyncio.gather(pump(reader, to_real, bytearray()), return_exceptions=True)
                back.cancel()

    with closing(await asyncio.start_server(relay, *between)):
        async with node("a", pair=link(real)) as a:
            a.hear(body := warning())
            await a.says("pair", "listening on")
            async with node("b", pair=link(None, between)) as b:
                await until(lambda: b.bodies == [body])
        replaying = True
        async with node("b", pair=link(None, between)) as b:
            await b.says("partner", "secret is not this node's, or its message was altered")
            assert not b.telegrams


@pytest.mark.parametrize(
    ("sent", "cause"),
    [
        (b"GET / HTTP/1.1\r\n\r\n", "does not speak the pair's protocol"),
        (b"noroshi-pair\x02" + bytes(32), "speaks version 2"),
        (b"noroshi-pair\x01" + bytes(32) + b"\xff" * 4, "4,294,967,295 bytes is over 1,024"),
    ],
)
async def test_what_is_not_the_protocol_is_refused_with_its_cause(node, sent, cause):
    async with node("a", pair=link(at := free_address())) as a:
        await a.says("pair", "listening on")
        async with calling(at) as (_, writer):
            writer.write(sent)
            await a.says("pair", cause)


async def test_a_partner_that_stops_reading_is_cut_off_and_another_gets_all(node, monkeypatch):
    monkeypatch.setattr(publisher, "MAX_QUEUED_BYTES", 2_000_000)
    at = free_address()
    patient = link(at) | {"silence_s": 600}
    async with node("a", pair=patient) as a, node("b", pair=link(None, at)) as b:
        await b.linked()
        async with calling(at) as streams:
            stalled = PairSession(*streams, 60)
            await stalled.open(SECRET.encode(), Introduction("s", bytes(16), False), calling=True)
            await stalled.send(Holdings(frozenset()))
            await a.says("pair", "to b, s")
            for count in range(1, 31):
                a.hear(warning(f"203001010000{count:02}") + b" " * 700_000)
                await until(lambda count=count: len(b.telegrams) == count)
            assert a.health("pair")[0].detail == "giving telegrams to b"


async def test_a_deaf_node_hears_only_on_the_word_of_a_partner_with_a_feed_of_its_own(node):
    x, y, line = (free_address() for _ in range(3))
    feeds = [{"kind": "jma-socket", "name": "line", "connect": line}]
    async with node("a", pair=link(x, y), feeds=feeds) as a, node("b", pair=link(y, x)) as b:
        await b.says("partner", "no feed of a hears")
        assert not b.intake.hears()
        writers = []

        def provide(_, writer):
            writers.append(writer)
            writer.write(b"00000003ENchk")

        with closing(await asyncio.start_server(provide, *line)):
            await until(b.intake.hears)
            await a.says("partner", "no feed of b hears")
        writers[0].close()
        await until(lambda: not a.intake.hears() and not b.intake.hears())


async def test_downstreams_get_what_was_missed_and_still_stands_and_no_ended_warning(node):
    downstream, wave, at = Engine(), "20300101000003", free_address()
    ended, cancel = warning(seconds=20), quake_telegram(ago(10), "20300101000000", 1, cancel=True)
    standing, stale = warning("20300101000001", 5), warning("20300101000002", 400)
    raised, half_lifted, latest = (
        tsunami_telegram(ago(90), wave, {"100": ("51", "00"), "101": ("51", "00")}),
        tsunami_telegram(ago(60), wave, {"100": ("50", "51"), "101": ("51", "51")}),
        tsunami_telegram(ago(30), wave, {"101": ("53", "51")}),
    )
    async with (
        feed(downstream, listen=at),
        node("b", downstreams=[{"name": "fleet", "connect": at}]) as b,
    ):
        for body in (cancel, standing, ended, latest, half_lifted, raised, stale):
            b.hear(body, catch_up=True)
        for body in (ended, raised):  # the node's own line resends
            b.hear(body)
        b.hear(last := warning("20300101000004"))
        await until(lambda: last in downstream.bodies)
    assert downstream.bodies == [cancel, standing, latest, half_lifted, last]


async def test_nodes_wired_to_each_other_by_downstreams_make_no_loop(node):
    def wired(own, other):
        feeds = [{"kind": "jma-socket", "name": "other", "listen": own}]
        return {"feeds": feeds, "downstreams": [{"name": "other", "connect": other}]}

    x, y = free_address(), free_address()
    async with node("a", **wired(x, y)) as a, node("b", **wired(y, x)) as b:
        a.hear(first := warning())
        for number in range(1, 4):  # each makes a round trip behind any echo
            a.hear(later := warning(f"2030010100000{number}"))
            await until(lambda later=later: a.bodies.count(later) == 2)
    assert (a.bodies.count(first), b.bodies.count(first)) == (2, 1)


@pytest.mark.parametrize("kind", ["feed", "downstream", "pair"])
async def test_a_taken_port_is_reported_and_taken_up_when_it_is_free(node, kind, caplog):
    taken, free = free_address(), free_address()
    lines = [{"kind": "jma-socket", "name": str(at), "listen": at} for at in (taken, free)]
    sections = {
        "feed": {"feeds": lines},
        "downstream": {"feeds": lines[1:], "downstreams": [{"name": "d", "listen": taken}]},
        "pair": {"feeds": lines[1:], "pair": link(taken)},
    }[kind]
    holder = await asyncio.start_server(lambda *_: None, *taken)
    async with node("a", **sections) as a:
        await a.says(kind, f"cannot listen on {taken}")
        assert a.health(kind)[0].level == "down"
        assert f"cannot listen on {taken}" in caplog.text
        async with calling(free) as (_, writer):
            writer.write(frame("BI", bch() + warning()))
            await until(lambda: a.telegrams)
        holder.close()
        await a.says(kind, f"listening on {taken}")


@pytest.mark.parametrize(("secret", "cause"), [("SHORT", "32 characters"), ("UNSET", "not set")])
async def test_an_unusable_secret_is_reported_and_the_node_goes_on(node, secret, cause):
    async with node("a", pair=link(free_address(), free_address(), secret=secret)) as a:
        await a.says("partner", cause)
        assert await a.hear(warning())


@pytest.mark.parametrize("refused", [None, 0, 1])
async def test_several_telegrams_in_a_frame_are_stored_only_when_all_are(node, refused):
    bodies = [warning().strip(), warning("20300101000001").strip()]
    async with node("a") as a:
        a.engine.refused = set() if refused is None else {bodies[refused]}
        assert await a.hear(b"".join(bodies)) is (refused is None)
        assert a.bodies == bodies


@pytest.mark.parametrize(
    ("pair", "cause"),
    [
        (link(), "give listen and partners"),
        (link(":4120", "127.0.0.1:4120"), "own listen address"),
        (link(None, ":4120", ":4120"), "listed twice"),
        (link(None, ":0"), "other than 0"),
    ],
)
def test_mistakes_in_the_section_are_named(pair, cause):
    with pytest.raises(ValidationError, match=cause):
        Config.model_validate({"pair": pair})
