"""Requests, replies and pushes across a real socket pair."""

import asyncio
import socket
from pathlib import Path

import cbor2
import pytest

from noroshi.errors import InputError
from noroshi.health import Health
from noroshi.ipc import protocol as ipc
from noroshi.ipc.client import CHANNEL_VARIABLE, EngineClient, EngineUnavailableError
from noroshi.ipc.frames import IpcFrame
from noroshi.ipc.stream import IpcStream
from noroshi.journal.events import JournalEvent, ReloadFailed
from noroshi.seismometers.model import ShakingRecord
from noroshi.sites.drills import VirtualQuake
from noroshi.wording.node import NodeText
from tests.engine.bench import order

CAUSE = NodeText.RELOAD_FAILED(cause=NodeText.POOL_DOWN(name="east"))


def across(value):
    return IpcFrame(*cbor2.loads(cbor2.dumps(tuple(IpcFrame.of(value))))).value()


@pytest.mark.parametrize(
    "value",
    [
        ipc.TakeOrders((order("a"), order("b", cells=(1, 2), stopped=True))),
        ipc.StartDrill(VirtualQuake(lat=33, lon=134, magnitude=8, sites=["a"])),
        ipc.TakeShakingRecord(ShakingRecord("s", 1, 2, 1.5, 4.5, 9, 3, (CAUSE,), Path("w"))),
        ipc.StopDrill(),
        ipc.ReloadedPush(),
    ],
)
def test_a_value_arrives_equal(value):
    assert across(value) == value


def test_health_and_events_keep_their_codes():
    (health,) = across(ipc.TakeReadings([], [Health("feed", "a", "down", CAUSE)])).health
    (event,) = across(ipc.EventsPush([JournalEvent.of(1, 2.0, "", ReloadFailed((CAUSE,)))])).events
    for text in (health.detail, *event.details.problems):
        assert (text.code, text.in_language("ja")) == (CAUSE.code, CAUSE.in_language("ja"))


def test_a_request_gets_its_reply_or_its_coded_refusal_or_learns_of_the_end(monkeypatch):
    replies = {ipc.GetCellStates("a"): ipc.CellStates(b"\1", b"\0")}
    replies[ipc.ResetPeer("a")] = ipc.RequestRefused(CAUSE)

    async def run():
        def on_frame(frame):
            if reply := replies.get(frame.value()):
                server.send(IpcFrame.of(reply, frame.number))
            else:
                server.close()

        ours, theirs = socket.socketpair()
        monkeypatch.setenv(CHANNEL_VARIABLE, str(theirs.detach()))
        server = await IpcStream.over(ours, on_frame)
        client = await EngineClient.open(print)
        assert await client.ask(ipc.GetCellStates("a")) == ipc.CellStates(b"\1", b"\0")
        with pytest.raises(InputError) as refused:
            await client.ask(ipc.ResetPeer("a"))
        assert refused.value.text.in_language("ja") == CAUSE.in_language("ja")
        with pytest.raises(EngineUnavailableError):
            await client.ask(ipc.GetStatus())

    asyncio.run(run())
