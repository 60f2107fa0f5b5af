from contextlib import suppress

import pytest
import uvloop
from pydantic import ValidationError

from noroshi.errors import NoroshiError
from noroshi.feeds.jma_socket.settings import JmaSocketSettings
from noroshi.lab.feeds.jma_provider import JmaProvider
from tests.feeds.rig import (
    CHECK,
    CHECKED,
    Engine,
    ack,
    bch,
    calling,
    feed,
    frame,
    running,
    tsunami,
    until,
)

FRAMES = [frame("bI", bch() + tsunami() + b" " * n) for n in range(3)]


async def test_checkpoints_wait_for_the_disk_in_order_while_reading_goes_on():
    engine = Engine(slow_disk=True)
    async with feed(engine, listen=":0") as line, calling(line.address) as (reader, writer):
        writer.write(b"".join(FRAMES))
        await until(lambda: len(engine.writes) == 3)
        engine.writes[1].set_result(True)
        writer.write(CHECK)
        assert await reader.readexactly(13) == CHECKED
        engine.writes[0].set_result(True)
        assert await reader.readexactly(86) == ack(FRAMES[0]) + ack(FRAMES[1])
        assert [telegram.frame for telegram in engine.telegrams] == FRAMES
        assert line.health().level == "ok"


@pytest.mark.parametrize("lost", [0, 1])
async def test_no_checkpoint_vouches_for_a_telegram_that_was_not_written(lost):
    engine = Engine(slow_disk=True)
    async with feed(engine, listen=":0") as line, calling(line.address) as (reader, writer):
        writer.write(frame("BI", tsunami()) + FRAMES[0] + FRAMES[1])
        writer.write_eof()
        await until(lambda: len(engine.writes) == 3 and not line.line.connections)
        for index, write in enumerate(engine.writes):
            write.set_result(index != lost)
        assert await reader.read() == ack(FRAMES[1])


async def test_a_failure_in_the_engine_costs_only_that_telegram():
    engine = Engine()

    def deliver(telegram):
        if telegram.frame == FRAMES[0]:
            raise RuntimeError("a bug")
        return engine(telegram)

    async with feed(deliver, listen=":0") as line, calling(line.address) as (reader, writer):
        writer.write(FRAMES[0] + FRAMES[1] + b"not a frame")
        assert await reader.read() == ack(FRAMES[1])
        assert "not the start of a frame" in line.health().detail


async def test_an_unlisted_address_is_refused_and_named():
    engine = Engine()
    async with feed(engine, listen=":0", allow=["127.0.0.2"]) as line:
        with suppress(ConnectionError):
            async with calling(line.address) as (reader, writer):
                writer.write(FRAMES[0])
                assert await reader.read() == b""
        await until(lambda: line.counters.refused == 1)
        assert not engine.telegrams and "refused 127.0.0.1" in line.health().detail


async def test_a_port_in_use_is_said_plainly():
    async with feed(Engine(), listen=":0") as first:
        with pytest.raises(NoroshiError, match=f"cannot listen on {first.address}: .*in use"):
            await feed(Engine(), listen=str(first.address)).__aenter__()


def test_a_connecting_line_outlasts_refusal_and_a_cut_under_uvloop():
    async def scenario():
        engine = Engine()
        async with running(JmaProvider(check_interval_s=0.05)) as provider:
            provider.refusing = True
            provider.publish(tsunami(0))
            async with feed(engine, connect=str(provider.address)) as line:
                await until(lambda: line.counters.connections >= 2)
                provider.refusing = False
                await until(lambda: provider.acknowledged == 1 and provider.checks_answered)
                provider.drop()
                provider.publish(tsunami(1), test=True)
                await until(lambda: provider.acknowledged == 2)
        assert engine.bodies == [tsunami(0), tsunami(1)]
        assert [telegram.test for telegram in engine.telegrams] == [False, True]

    uvloop.run(scenario())


async def test_a_silent_provider_is_dropped_and_heard_again():
    engine = Engine()
    async with feed(engine, listen=":0", silence_s=0.2) as line:
        provider = JmaProvider(connect=line.address)
        provider.silent = True
        async with running(provider):
            provider.publish(tsunami())
            await until(lambda: "silent for" in line.health().detail)
            assert line.health().level == "down"
            provider.silent = False
            await until(lambda: provider.acknowledged)
    assert engine.bodies[0] == tsunami()


async def test_calling_a_silent_provider_again_never_reads_ok():
    async with running(JmaProvider(check_interval_s=0.05)) as provider:
        provider.silent = True
        async with feed(Engine(), connect=str(provider.address), silence_s=0.3) as line:
            levels = set()
            await until(lambda: levels.add(line.health().level) or line.counters.connections > 1)
            assert "ok" not in levels and not line.hears()
            provider.silent = False
            await until(lambda: line.health().level == "ok")


async def test_a_listening_line_counts_by_when_it_last_spoke_and_garbage_is_not_speech():
    engine = Engine()
    async with feed(engine, listen=":0") as line:
        assert line.health().level == "degraded" and line.hears()
        async with calling(line.address) as (_, writer):
            writer.write(frame("EN", b"???") + frame("BI", b"no telegram"))
            await until(lambda: engine.telegrams)
            assert "nothing heard yet" in line.health().detail
            writer.write(FRAMES[0])
            await until(lambda: line.health().level == "ok")
        await until(lambda: not line.line.connections)
        assert line.hears()
        line.spoke -= 300
        async with calling(line.address):
            await until(lambda: line.line.connections)
            assert line.health().level == "down" and not line.hears()


@pytest.mark.parametrize("ends", [{}, {"listen": ":1", "connect": ":2"}])
def test_a_line_either_listens_or_connects(ends):
    with pytest.raises(ValidationError, match="either listen or connect"):
        JmaSocketSettings(name="line", **ends)
