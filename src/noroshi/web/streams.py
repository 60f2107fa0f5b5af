"""Server-sent events. Each client keeps only its last event's id, so a slow one costs no memory."""

import asyncio
import time
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing

import orjson
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from noroshi.console import limits
from noroshi.console.accounts.visibility import Visibility
from noroshi.console.caller import Caller
from noroshi.console.event_buffer import BufferedEvent
from noroshi.console.quakes.display import Display
from noroshi.console.replies import Reply
from noroshi.console.status import HealthPart
from noroshi.health import Health
from noroshi.ipc.client import EngineUnavailableError
from noroshi.store.refusals import Missing, TooMany, Unavailable
from noroshi.wording.web import WebText

EVENT_STREAM = "text/event-stream"
RETRY = b"retry: 1000\n\n"
# A countdown does not wait for the warning process to say how it is.
_ASKING_S = 0.05

Frames = AsyncGenerator[bytes, None]


class Heartbeat(Reply):
    now: float
    healthy: bool
    ready: bool
    troubles: list[HealthPart]


def frame(kind: str, data: object, number: int | None = None) -> bytes:
    """`data` is a reply, plain values, or JSON that is already encoded."""
    if isinstance(data, Reply):
        data = data.model_dump_json().encode()
    head = f"event: {kind}\n" if number is None else f"id: {number}\nevent: {kind}\n"
    body = data if isinstance(data, bytes) else orjson.dumps(data)
    return head.encode() + b"data: " + body + b"\n\n"


class EventStream(Response):
    media_type = EVENT_STREAM

    def __init__(self, caller: Caller, frames: Callable[[], Frames]) -> None:
        self._open, self._name = caller.console.streams, caller.account.name
        if (
            self._open.total() >= limits.MAX_STREAMS
            or self._open[self._name] >= limits.MAX_STREAMS_AN_ACCOUNT
        ):
            raise TooMany("too_many_streams", WebText.TOO_MANY_STREAMS())
        self._frames = frames
        self.status_code, self.background = 200, None
        self.init_headers({"X-Accel-Buffering": "no"})  # or nginx would hold the events back

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def write() -> None:
            await send({"type": "http.response.start", "status": 200, "headers": self.raw_headers})
            async with aclosing(self._frames()) as frames:
                async for body in frames:
                    await send({"type": "http.response.body", "body": body, "more_body": True})
            await send({"type": "http.response.body"})

        async def wait_for_hang_up() -> None:
            while (await receive())["type"] != "http.disconnect":
                pass

        tasks = [asyncio.create_task(write()), asyncio.create_task(wait_for_hang_up())]
        self._open[self._name] += 1
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            self._open[self._name] -= 1
            for task in tasks:
                task.cancel()


async def _heartbeat(caller: Caller, visibility: Visibility) -> bytes:
    try:
        status = await caller.console.health.status()
        healthy, ready, parts = status.healthy, status.ready, status.parts
    except EngineUnavailableError as error:
        healthy, ready, parts = False, False, (Health("process", "warning", "down", error.text),)
    troubles = [part for part in parts if part.level != "ok" and visibility.sees_part(part)]
    shown = list(map(HealthPart.of, troubles[: limits.MAX_PAGE]))
    return frame(
        "heartbeat", Heartbeat(now=time.time(), healthy=healthy, ready=ready, troubles=shown)
    )


async def _newest(caller: Caller) -> int:
    if recent := caller.console.event_buffer.recent:
        return recent[-1].event.id
    try:
        newest = await caller.console.journal(
            lambda reader: reader.events(limit=1, newest_first=True)
        )
    except Unavailable:
        newest = []
    return newest[0].id if newest else 0


async def _from_journal(caller: Caller, last_id: int) -> list[BufferedEvent]:
    try:
        events = await caller.console.journal(
            lambda reader: reader.events(last_id, limit=limits.MAX_PAGE)
        )
    except Unavailable:
        events = []
    # What the journal has lost, or cannot write, may still be in memory.
    return list(map(BufferedEvent, events)) or list(caller.console.event_buffer.recent)


async def console_frames(first: Caller, after: int | None) -> Frames:
    event_buffer = first.console.event_buffer
    newest = await _newest(first)
    last_id = newest if after is None else min(after, newest)
    seen = dict(event_buffer.versions) | {"beat": -1}
    hello = frame("hello", {"node": first.console.config.node.name, "now": time.time()}, last_id)
    yield RETRY + hello + (frame("gap", {"after": after}) if (after or 0) > newest else b"")
    while caller := first.renewed():
        woken, visibility = event_buffer.consoles.next, await caller.visibility()
        entries, behind = event_buffer.after(last_id), False
        if entries is None and (last_id < newest or event_buffer.recent):
            entries, behind = await _from_journal(caller, last_id), True
        entries = [entry for entry in entries or () if entry.event.id > last_id]
        parts = []
        for entry in entries:
            if entry.event.id > last_id + 1:
                parts.append(frame("gap", {"after": last_id}))
            if visibility.sees_event(entry.event):
                parts.append(frame("journal", entry.json, entry.event.id))
            last_id = entry.event.id
        topics = [topic for topic, n in event_buffer.versions.items() if seen.get(topic) != n]
        seen = dict(event_buffer.versions)
        if changed := [topic for topic in topics if topic != "beat"]:
            parts.append(frame("changed", changed))
        if "beat" in topics:
            parts.append(await _heartbeat(caller, visibility))
        if parts:
            yield b"".join(parts)
        if not (behind and entries):
            await woken.wait()


async def display_frames(first: Caller, display: Display) -> Frames:
    yield RETRY
    timeout_s = None
    while caller := first.renewed():
        woken = caller.console.event_buffer.displays.next
        if display.stale(caller):
            try:
                display = await Display.of(caller, display.site.id)
            except Missing:
                return
            timeout_s = None
        yield frame("display", await display.state(caller, timeout_s=timeout_s))
        timeout_s = _ASKING_S
        await woken.wait()
