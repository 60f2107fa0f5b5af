"""Emulated P2PQuake and Wolfx, with the habits that their users have reported."""

import asyncio
import secrets
import time
from abc import abstractmethod
from collections import deque
from contextlib import suppress
from datetime import datetime

import orjson
from aiohttp import WSMsgType, web

from noroshi.lab.feeds.web_server import WebServer
from noroshi.plain_data import JsonObject
from noroshi.reports.model import JST
from noroshi.settings import HostPort

_KEPT = 200


class JsonSocketServer(WebServer):
    """Set `silent` for sockets that stay open and say nothing, or `refusing` to an HTTP status."""

    most_sockets = 1_000

    def __init__(self, listen: HostPort | None, path: str, beat_s: float) -> None:
        super().__init__(listen)
        self.silent = False
        self.refusing: int | None = None
        self.beat_s = beat_s  # between the messages that only show it to be alive
        self.sockets: dict[web.WebSocketResponse, asyncio.Queue[str]] = {}
        self.heard: deque[str] = deque(maxlen=_KEPT)  # the texts that clients sent
        self._path = path
        self.app.router.add_get(path, self._serve)

    @property
    def url(self) -> str:
        return f"ws://{self.address}{self._path}"

    def send_text(self, text: str) -> None:
        """To every socket, as it is."""
        for outbox in self.sockets.values():
            outbox.put_nowait(text)

    @abstractmethod
    def beat(self, *, first: bool) -> JsonObject | None: ...

    def answer(self, text: str) -> JsonObject | None:
        return None

    async def _serve(self, request: web.Request) -> web.StreamResponse:
        if self.refusing or len(self.sockets) >= self.most_sockets:
            return web.Response(status=self.refusing or 429)
        socket = web.WebSocketResponse(autoping=False)
        await socket.prepare(request)
        outbox = self.sockets[socket] = asyncio.Queue()
        tasks = asyncio.create_task(self._write(socket)), asyncio.create_task(self._beat(outbox))
        try:
            async for frame in socket:
                if frame.type is WSMsgType.PING and not self.silent:
                    await socket.pong(frame.data)
                elif frame.type is WSMsgType.TEXT:
                    self.heard.append(frame.data)
                    if answer := self.answer(frame.data):
                        outbox.put_nowait(_text(answer))
        finally:
            for task in tasks:
                task.cancel()
            del self.sockets[socket]
        return socket

    async def _write(self, socket: web.WebSocketResponse) -> None:
        with suppress(ConnectionError, KeyError):
            outbox = self.sockets[socket]
            while True:
                text = await outbox.get()
                if not self.silent:
                    await socket.send_str(text)

    async def _beat(self, outbox: asyncio.Queue[str]) -> None:
        message = self.beat(first=True)
        while True:
            if message:
                outbox.put_nowait(_text(message))
            await asyncio.sleep(self.beat_s)
            message = self.beat(first=False)


class WolfxServer(JsonSocketServer):
    """A heartbeat on connecting and each minute. Asked, it gives its latest report, however old."""

    def __init__(self, listen: HostPort | None = None) -> None:
        super().__init__(listen, "/jma_eew", beat_s=60.0)
        self.latest: JsonObject | None = None

    def publish(self, message: JsonObject) -> None:
        self.latest = message
        self.send_text(_text(message))

    def beat(self, *, first: bool) -> JsonObject:
        return {"type": "heartbeat", "timestamp": int(time.time() * 1000)}

    def answer(self, text: str) -> JsonObject | None:
        if text == "ping":
            return {"type": "pong", "timestamp": int(time.time() * 1000)}
        return self.latest if text == "query_jmaeew" else None


class P2pquakeServer(JsonSocketServer):
    """The socket sends everything twice, and never again. The history has `id` for its `_id`.

    Set `lag_s` to have the socket fall behind the history, or `history_refusing` to an HTTP status.
    """

    most_sockets = 2

    def __init__(self, listen: HostPort | None = None) -> None:
        super().__init__(listen, "/v2/ws", beat_s=180.0)
        self.lag_s = 0.0
        self.history_refusing: int | None = None
        self.requests_a_minute = 60
        self.requests: deque[float] = deque(maxlen=10 * _KEPT)  # when each came, monotonic
        self._history: deque[JsonObject] = deque(maxlen=_KEPT)
        self.app.router.add_get("/v2/history", self._serve_history)

    def publish(self, message: JsonObject) -> None:
        own = {key: value for key, value in message.items() if key not in ("id", "_id")}
        own, name = own | {"time": _receipt_time()}, secrets.token_hex(12)
        self._history.appendleft(own | {"id": name})
        for _ in range(2):
            text = _text(own | {"_id": name})
            asyncio.get_running_loop().call_later(self.lag_s, self.send_text, text)

    def beat(self, *, first: bool) -> JsonObject | None:
        peers = {"_id": secrets.token_hex(12), "code": 555, "time": _receipt_time(), "areas": []}
        return None if first else peers

    async def _serve_history(self, request: web.Request) -> web.Response:
        self.requests.append(now := time.monotonic())
        if sum(at > now - 60 for at in self.requests) > self.requests_a_minute:
            return web.Response(status=429)
        if status := self.refusing or self.history_refusing:
            return web.Response(status=status)
        code, limit = request.query.get("codes", ""), request.query.get("limit", "10")
        if not limit.isdecimal() or not 1 <= int(limit) <= 100:
            return web.Response(status=400)
        listed = [each for each in self._history if code in ("", str(each.get("code")))]
        return web.Response(
            body=orjson.dumps(listed[: int(limit)]), content_type="application/json"
        )


def _receipt_time() -> str:
    """With a fraction of varying length."""
    return f"{datetime.now(JST):%Y/%m/%d %H:%M:%S.%f}"[:-3].rstrip("0").rstrip(".")


def _text(message: JsonObject) -> str:
    return orjson.dumps(message).decode()
