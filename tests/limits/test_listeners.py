"""What keeps one caller from taking a listener's places, memory or turns from the others."""

import asyncio
import os
from types import SimpleNamespace

import httpx
import pytest
import uvloop
from fastapi import FastAPI, Request
from h2.connection import H2Connection

from noroshi.carriers.amf_settings import CallbackSettings
from noroshi.carriers.transport import callbacks
from noroshi.config.web_settings import WebSettings
from noroshi.devices import limits
from noroshi.devices.terminals.client import TerminalClient
from noroshi.displacement import to_displace
from noroshi.feeds.jma_socket import line as socket_line
from noroshi.feeds.limits import MAX_FRAMES_A_TURN
from noroshi.settings import HostPort
from noroshi.web import bodies
from noroshi.web.guard import Guard
from tests.devices.rig import centre
from tests.devices.terminals.test_terminals import TOKENS, Client, terminal
from tests.feeds.rig import CHECK, Engine, calling, feed, frame, until


@pytest.mark.parametrize(
    ("oldest_first", "displaced"), [("SS---", 2), ("SSS--", 0), ("-SSSS", 0), ("SSSSS", 0)]
)
def test_those_that_have_spoken_are_safe_only_from_a_silent_crowd(oldest_first, displaced):
    open_ones = [SimpleNamespace(heard=n, has_spoken=c == "S") for n, c in enumerate(oldest_first)]
    assert to_displace(open_ones[::-1]).heard == displaced


@pytest.mark.parametrize("run", [asyncio.run, uvloop.run])
def test_a_burst_of_frames_is_taken_over_many_turns_and_none_is_lost_to_a_hang_up(run):
    frames = [frame("BI", b"<Report>%d</Report>" % number) for number in range(500)]

    async def scenario():
        engine, taken = Engine(), [0]
        async with feed(engine, listen=":0") as line:
            async with calling(line.address) as (_, writer):
                writer.write(b"".join(frames))
            async with asyncio.timeout(60):
                while taken[-1] < len(frames):
                    await asyncio.sleep(0)
                    taken.append(len(engine.telegrams))
        assert [telegram.frame for telegram in engine.telegrams] == frames
        # A turn that this task sees may hold both a read and the slice after it.
        assert max(map(int.__sub__, taken[1:], taken)) <= 2 * MAX_FRAMES_A_TURN

    run(scenario())


async def test_a_line_that_reads_no_answer_is_cut_off_early(monkeypatch):
    monkeypatch.setattr(socket_line, "MAX_UNSENT_CONTROL_BYTES", 100)
    async with feed(Engine(), listen=":0") as line, calling(line.address) as (_, writer):
        await until(lambda: line.line.connections)
        [connection] = line.line.connections
        monkeypatch.setattr(connection.transport, "get_write_buffer_size", lambda: 1)
        writer.write(CHECK * 10)
        await until(lambda: not line.line.connections)
        assert "over 100 bytes unread" in line.health().detail


async def test_terminals_leave_descriptors_for_the_rest_of_the_node(monkeypatch):
    async with centre() as server:
        monkeypatch.setattr(os, "sysconf", lambda _: 4)
        clients = [await terminal(server, "plant") for _ in range(2)]
        clients.append(third := await Client().open(server.address))
        assert await third.hello(TOKENS.issue("depot")) == "NAK the centre is full"
        assert server.health().level == "degraded"
        for client in clients:
            client.writer.close()


async def test_idle_connections_neither_lock_a_centre_out_of_a_terminal_nor_push_it_out():
    listener = TerminalClient(lambda _: None, lambda *_: None)
    address, beat = await listener.listen(HostPort.parse(":0")), {"v": 1, "type": "heartbeat"}
    earlier = await Client().open(address)
    assert await earlier.ask(beat) == "ACK"
    idle = [await Client().open(address) for _ in range(2 * limits.MAX_CENTRES)]
    later = await Client().open(address)
    assert (await later.ask(beat), await earlier.ask(beat)) == ("ACK", "ACK")
    assert await idle[0].reader.read() == b"NAK too many connections\n"
    for client in (earlier, *idle, later):
        client.writer.close()
    await listener.close()


@pytest.mark.parametrize("part", ["body", "headers"])
async def test_the_largest_of_too_many_unfinished_callbacks_is_closed(monkeypatch, part):
    monkeypatch.setattr(callbacks, "MAX_CALLBACK_BYTES", 20_000)
    listener = callbacks.CallbackListener(CallbackSettings())
    listener.routes["secret"] = callbacks.CallbackRoute(lambda _: True, lambda request: request)
    address, clients = ("127.0.0.1", await listener.port()), []
    for size in (15_000, 6_000):
        (h2 := H2Connection()).initiate_connection()
        head = [(":method", "POST"), (":scheme", "http"), (":authority", "a"), (":path", "/")]
        h2.send_headers(1, [*head, ("x", "x" * size * (part == "headers"))])
        h2.send_data(1, bytes(size * (part == "body")))
        clients.append(client := await Client().open(address))
        client.writer.write(h2.data_to_send())
    larger, smaller = clients
    async with asyncio.timeout(60):
        await larger.reader.read()
        h2.end_stream(1)
        smaller.writer.write(h2.data_to_send())
        await smaller.reader.readuntil(b"Not Found")
    for client in clients:
        client.writer.close()
    listener.remove("secret")


async def test_the_oldest_of_too_many_unfinished_bodies_is_refused(monkeypatch):
    monkeypatch.setattr(bodies, "MAX_ARRIVING_BYTES", 2_500)
    monkeypatch.setattr(bodies, "MAX_BODY_SECONDS", 10**6)
    app, finish = FastAPI(), asyncio.Event()

    @app.post("/")
    async def take(request: Request):
        return len(await request.body())

    async def slowly(begun):
        yield bytes(1_000)
        begun.set()
        await finish.wait()

    transport = httpx.ASGITransport(Guard(app, WebSettings()))
    async with httpx.AsyncClient(transport=transport, base_url="http://node") as client:
        posts = []
        for _ in range(3):
            posts.append(
                asyncio.create_task(client.post("/", content=slowly(begun := asyncio.Event())))
            )
            await begun.wait()
        assert (await asyncio.wait_for(posts[0], 60)).status_code == 408
        finish.set()
        assert [(await post).json() for post in posts[1:]] == [1_000, 1_000]
        assert (await client.post("/", content=bytes(2_400))).json() == 2_400
