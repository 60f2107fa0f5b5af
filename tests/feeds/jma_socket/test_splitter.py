import asyncio

from noroshi.feeds.jma_socket.settings import DownstreamSettings
from noroshi.feeds.jma_socket.splitter import Splitter
from noroshi.feeds.telegram import Telegram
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


def splitter(*each):
    return running(Splitter([DownstreamSettings(name=f"d{n}", **s) for n, s in enumerate(each)]))


def framed(padding=0, kind="bI"):
    body = tsunami() + b" " * padding
    return Telegram(body, "line", False, 0.0, frame(kind, bch() + body))


async def test_frames_pass_unchanged_others_are_wrapped_and_drills_can_be_filtered():
    everything, real_only = Engine(), Engine()
    async with (
        feed(everything, listen=":0") as listening,
        splitter({"connect": str(listening.address)}, {"listen": ":0", "drills": False}) as split,
        feed(real_only, connect=str(split.downstreams[1].address)),
    ):
        await until(lambda: {health.level for health in split.health()} == {"ok"})
        split.forward(Telegram(tsunami(1), "atom", False, 0.0, None, catch_up=True), drill=False)
        split.forward(Telegram(tsunami(2), "dmdata", True, 0.0, None), drill=False)
        split.forward(framed(1), drill=True)
        split.forward(framed(2), drill=False)
        await until(lambda: len(everything.telegrams) == 3 and real_only.telegrams)
    assert (everything.telegrams[0].body, everything.telegrams[0].test) == (tsunami(2), True)
    assert [each.frame for each in everything.telegrams[1:]] == [framed(1).frame, framed(2).frame]
    assert [each.frame for each in real_only.telegrams] == [framed(2).frame]


async def test_what_was_missed_or_not_acknowledged_is_resent():
    first, second, third = framed(0), framed(1), framed(2)
    async with splitter({"listen": ":0"}) as split:
        downstream = split.downstreams[0]
        async with calling(downstream.address) as (reader, writer):
            split.forward(first, drill=False)
            split.forward(second, drill=False)
            await reader.readexactly(len(first.frame + second.frame))
            writer.write(ack(first.frame) + CHECK)
            assert await reader.readexactly(13) == CHECKED
        await until(lambda: downstream.health().level == "down")
        split.forward(third, drill=False)
        async with calling(downstream.address) as (reader, _):
            expected = second.frame + third.frame
            assert await reader.readexactly(len(expected)) == expected


async def test_an_answered_health_check_confirms_frames_that_asked_for_no_checkpoint():
    plain = framed(kind="BI")
    async with splitter({"listen": ":0", "check_interval_s": 0.02}) as split:
        split.forward(plain, drill=False)
        for expected in (plain.frame + CHECK, CHECK):
            async with calling(split.downstreams[0].address) as (reader, writer):
                assert await reader.readexactly(len(expected)) == expected
                writer.write(CHECKED)
                assert await reader.readexactly(13) == CHECK


async def test_old_telegrams_are_not_resent_and_a_mute_downstream_is_cut_off():
    timing = {"resend_s": 0.01, "check_interval_s": 0.02, "answer_timeout_s": 0.05}
    async with splitter({"listen": ":0", **timing}) as split:
        split.forward(framed(), drill=False)
        await asyncio.sleep(0.03)
        async with calling(split.downstreams[0].address) as (reader, _):
            assert await reader.read() == CHECK
        assert "no answer to a health check" in split.health()[0].detail


async def test_a_stalled_downstream_is_cut_off_and_the_other_gets_everything():
    engine, large = Engine(), framed(700_000)
    async with (
        splitter({"listen": ":0"}, {"listen": ":0"}) as split,
        calling(split.downstreams[0].address),
        feed(engine, connect=str(split.downstreams[1].address)),
    ):
        await until(lambda: {health.level for health in split.health()} == {"ok"})
        for count in range(1, 51):
            split.forward(large, drill=False)
            await until(lambda count=count: len(engine.telegrams) == count)
        stalled, healthy = split.health()
    assert (stalled.level, healthy.level) == ("down", "ok") and "stalled" in stalled.detail
