"""An emulated DMDATA, after its API v2 documents: sockets, contracts, the list and limits."""

import asyncio
import base64
import gzip
import hashlib
import itertools
import secrets
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, NamedTuple

import orjson
from aiohttp import WSMsgType, web

from noroshi.feeds.feed import stop
from noroshi.lab.feeds.jma_provider import type_code
from noroshi.lab.feeds.web_server import WebServer
from noroshi.lab.telegrams.write import delivery_test_telegram
from noroshi.settings import HostPort

_TICKET_S = 300
_PONG_S = 120
_OUTBOX = 10_000
_FULL = "The maximum number of simultaneous connections is full."
_KEPT = 10_000
_DOWNLOADS, _DOWNLOAD_WINDOW_S = 50, 300
_EARTHQUAKE = "telegram.earthquake"
_PLANS = ("eew.warning", "eew.forecast", _EARTHQUAKE)
_CLASSIFICATIONS = {
    "VXSE42": "eew.forecast",
    "VXSE43": "eew.warning",
    "VXSE44": "eew.forecast",
    "VXSE45": "eew.forecast",
}

Message = dict[str, Any]


@dataclass(slots=True)
class _Socket:
    id: int
    request: Message
    expires: float
    granted: list[str]  # classifications
    outbox: asyncio.Queue[Message] = field(default_factory=lambda: asyncio.Queue(_OUTBOX))
    ping_id: str | None = None  # of a ping that is not yet answered


class _Filed(NamedTuple):
    """A published telegram, as the list API holds it."""

    serial: int
    item: Message  # as the list shows it, less its URL
    body: bytes


class DmdataServer(WebServer):
    """Set `silent` to send nothing on any socket, or `refusing` to an HTTP status for the API.

    `failing` gives the status for one request alone: "list", "contract", "close", "download", or
    a telegram's id.
    """

    def __init__(
        self,
        listen: HostPort | None = None,
        *,
        api_key: str = "lab",
        connection_limit: int = 2,
        ping_interval_s: float = 60.0,
        test_interval_s: float = 3600.0,
    ) -> None:
        super().__init__(listen)
        self.api_key = api_key
        self.connection_limit = connection_limit
        self.silent = False
        self.refusing: int | None = None
        self.failing: dict[str, int] = {}
        self.download_origin = ""  # such as another port's; the API's own if empty
        self.downloads: deque[tuple[str, int]] = deque(maxlen=_KEPT)  # id, and status answered
        self.lists_asked = 0
        self.tickets_issued = 0
        self.pongs = 0
        self.sockets: dict[int, _Socket] = {}  # those that hold a slot
        self._ping_interval_s = ping_interval_s
        self._test_interval_s = test_interval_s
        self._testing: asyncio.Task[None] | None = None
        self._lapsed: set[str] = set()
        self._filed: deque[_Filed] = deque(maxlen=_KEPT)  # newest first
        self._serials = itertools.count(1)
        self._downloaded: deque[float] = deque(maxlen=_DOWNLOADS)
        self._ids = itertools.count(1)
        self._tickets: dict[str, _Socket] = {}
        self._orphans: set[int] = set()
        self.app.router.add_post("/v2/socket", self._issue_ticket)
        self.app.router.add_delete("/v2/socket/{id:[0-9]{1,18}}", self._close_socket)
        self.app.router.add_get("/v2/websocket", self._websocket)
        self.app.router.add_get("/v2/contract", self._list_contracts)
        self.app.router.add_get("/v2/telegram", self._list_telegrams)
        self.app.router.add_get("/v1/{id}", self._download)

    @property
    def url(self) -> str:
        return f"http://{self.address}/v2"

    async def start(self) -> None:
        await super().start()
        self._testing = asyncio.create_task(self._keep_testing())

    async def close(self) -> None:
        await stop(self._testing)
        await super().close()

    def publish(self, body: bytes, *, test: bool = False, received: datetime | None = None) -> str:
        """Send a telegram, list it unless it is an early warning, and return its id."""
        kind, xml = type_code(body), body.startswith(b"<")
        classification = _CLASSIFICATIONS.get(kind, _EARTHQUAKE)
        test = xml and (test or kind == "VXSE42")
        carried = gzip.compress(body, mtime=0) if xml else body
        now, identifier = (
            _stamp(received or datetime.fromtimestamp(time.time(), UTC)),
            hashlib.sha384(carried).hexdigest(),
        )
        item = {
            "id": identifier,
            "classification": classification,
            "head": {"type": kind, "author": "RJTD", "time": now, "test": test, "xml": xml},
            "format": "xml" if xml else "a/n",
        }
        if classification == _EARTHQUAKE:
            serial = next(self._serials)
            self._filed.appendleft(
                _Filed(serial, {**item, "serial": serial, "receivedTime": now}, body)
            )
        message = {
            **item,
            "type": "data",
            "version": "2.0",
            "passing": [{"name": "lab", "time": now}],
            "compression": "gzip" if xml else None,
            "encoding": "base64",
            "body": base64.b64encode(carried).decode(),
        }
        for socket in self.sockets.values():
            asked = socket.request
            if (
                classification in socket.granted
                and kind in (asked.get("types") or [kind])
                and (asked.get("test") == "including" or not test)
            ):
                self._post(socket, message)
        return identifier

    def lapse(self, classification: str) -> None:
        """End a contract. A socket is told only if it has no other classification left."""
        self._lapsed.add(classification)
        for socket in self.sockets.values():
            socket.granted = [name for name in socket.granted if name != classification]
            if not socket.granted:
                self._post(socket, _error(4807))

    def renew(self, classification: str) -> None:
        """Only sockets started from now on are sent it."""
        self._lapsed.discard(classification)

    async def _keep_testing(self) -> None:
        while True:
            await asyncio.sleep(self._test_interval_s)
            self.publish(delivery_test_telegram(datetime.fromtimestamp(time.time(), UTC)))

    def send(self, message: Message) -> None:
        """Send any message to every socket."""
        for socket in self.sockets.values():
            self._post(socket, message)

    def fail(self, code: int = 4503) -> None:
        """Close every socket with one of DMDATA's errors. The default is a server's restart."""
        self.send(_error(code))

    def drop(self, *, keep_slots: bool = False) -> None:
        """Cut every connection. A real server may not notice, and then the slots stay taken."""
        if keep_slots:
            self._orphans.update(self.sockets)
        super().drop()

    def _post(self, socket: _Socket, message: Message) -> None:
        if not self.silent and not socket.outbox.full():
            socket.outbox.put_nowait(message)

    def _refusal(self, request: web.Request, *names: str) -> web.Response | None:
        expected = "Basic " + base64.b64encode(f"{self.api_key}:".encode()).decode()
        if status := self.refusing or next(filter(None, map(self.failing.get, names)), None):
            return _api_error(status, "Refused by the lab.")
        if request.headers.get("Authorization") != expected:
            return _api_error(401, "Authorization required.")
        return None

    async def _issue_ticket(self, request: web.Request) -> web.Response:
        if (refusal := self._refusal(request)) is not None:
            return refusal
        asked = _object(await request.read())
        if not isinstance(asked.get("classifications"), list) or not asked["classifications"]:
            return _api_error(400, "At least one element of `classifications` is required.")
        granted = [name for name in asked["classifications"] if self._is_valid(name)]
        if not granted:
            return _api_error(402, "There is no contract.")
        if len(self.sockets) >= self.connection_limit:
            return _api_error(409, _FULL)
        now = time.monotonic()
        self._tickets = {key: each for key, each in self._tickets.items() if each.expires > now}
        ticket = "Tik" + secrets.token_hex(16)
        socket = self._tickets[ticket] = _Socket(next(self._ids), asked, now + _TICKET_S, granted)
        self.tickets_issued += 1
        websocket = {
            "id": socket.id,
            "url": f"ws://{request.host}/v2/websocket?ticket={ticket}",
            "protocol": ["dmdata.v2"],
            "expiration": _TICKET_S,
        }
        return _answer(ticket=ticket, websocket=websocket, classifications=granted)

    def _is_valid(self, classification: object) -> bool:
        return classification in _PLANS and classification not in self._lapsed

    async def _list_contracts(self, request: web.Request) -> web.Response:
        if (refusal := self._refusal(request, "contract")) is not None:
            return refusal
        return _answer(items=[{"classification": n, "isValid": self._is_valid(n)} for n in _PLANS])

    async def _list_telegrams(self, request: web.Request) -> web.Response:
        self.lists_asked += 1
        if (refusal := self._refusal(request, "list")) is not None:
            return refusal
        query = request.query
        limit, token = query.get("limit", "20"), query.get("cursorToken", "newer-0")
        way, _, serial = token.partition("-")
        kinds = query.get("type", "").split(",")
        if not (limit.isdecimal() and 0 < int(limit) <= 100 and len(kinds) <= 5):
            return _api_error(400, "`limit` or `type` is wrong.")
        if way not in ("older", "newer") or not serial.isdecimal():
            return _api_error(400, "`cursorToken` is wrong.")
        flags = {"including": (False, True), "only": (True,)}.get(query.get("test", ""), (False,))
        found = [
            filed
            for filed in self._filed
            if (filed.serial < int(serial) if way == "older" else filed.serial > int(serial))
            and (head := filed.item["head"])["test"] in flags
            and (head["type"] in kinds if kinds[1:] else head["type"].startswith(kinds[0]))
            and _EARTHQUAKE in query.get("classification", _EARTHQUAKE).split(",")
            and self._is_valid(_EARTHQUAKE)
        ]
        page, origin = found[: int(limit)], self.download_origin or f"http://{request.host}"
        return _answer(
            items=[{**filed.item, "url": f"{origin}/v1/{filed.item['id']}"} for filed in page],
            nextPooling=f"newer-{self._filed[0].serial if self._filed else 0}",
            nextPoolingInterval=1500,
            **({"nextToken": f"older-{page[-1].serial}"} if len(found) > len(page) else {}),
        )

    async def _download(self, request: web.Request) -> web.Response:
        wanted, now = request.match_info["id"], time.monotonic()
        body = next((filed.body for filed in self._filed if filed.item["id"] == wanted), None)
        if (refusal := self._refusal(request, "download", wanted)) is not None:
            status = refusal.status
        elif len(self._downloaded) == _DOWNLOADS and now - self._downloaded[0] < _DOWNLOAD_WINDOW_S:
            status = 429
        else:
            status = 404 if body is None else 200
            self._downloaded.append(now)
        self.downloads.append((wanted, status))
        if refusal is None and status == 200:
            return web.Response(body=body, content_type="application/xml")
        return web.Response(status=status, text="Refused by the lab.")

    async def _close_socket(self, request: web.Request) -> web.Response:
        if (refusal := self._refusal(request, "close")) is not None:
            return refusal
        socket = self.sockets.pop(int(request.match_info["id"]), None)
        if socket is None:
            return _api_error(404, "Socket ID not found.")
        self._post(socket, _error(4808))
        return web.Response()

    async def _websocket(self, request: web.Request) -> web.StreamResponse:
        link = web.WebSocketResponse(protocols=["dmdata.v2"], timeout=1.0)
        with suppress(ConnectionError):  # the caller has hung up
            await link.prepare(request)
            socket = self._tickets.pop(request.query.get("ticket", ""), None)
            if socket is None or socket.expires < time.monotonic():
                await link.send_json(_error(4404 if "ticket" in request.query else 4400))
            elif len(self.sockets) >= self.connection_limit:
                await link.send_json(_error(4409))
            else:
                await self._converse(link, socket)
            await link.close()
        return link if link.prepared else web.Response()

    async def _converse(self, link: web.WebSocketResponse, socket: _Socket) -> None:
        self.sockets[socket.id] = socket
        start = {"type": "start", "socketId": socket.id, "classifications": list(socket.granted)}
        self._post(socket, {**socket.request, **start})
        tasks = [asyncio.create_task(job) for job in (_write(link, socket), self._ping(socket))]
        try:
            async for text in link:
                message = _object(text.data) if text.type is WSMsgType.TEXT else {}
                if message.get("type") == "ping":
                    self._post(socket, {**message, "type": "pong"})
                elif message.get("type") != "pong":
                    self._post(socket, _error(4641))
                elif message.get("pingId") != socket.ping_id:
                    self._post(socket, _error(4640))
                else:
                    socket.ping_id = None
                    self.pongs += 1
        finally:
            if socket.id not in self._orphans:
                self.sockets.pop(socket.id, None)
            for task in tasks:
                task.cancel()

    async def _ping(self, socket: _Socket) -> None:
        sent = 0.0
        while True:
            await asyncio.sleep(self._ping_interval_s)
            if socket.ping_id is None and not self.silent:
                socket.ping_id, sent = secrets.token_hex(3), time.monotonic()
                self._post(socket, {"type": "ping", "pingId": socket.ping_id})
            elif socket.ping_id and time.monotonic() - sent >= _PONG_S:
                self._post(socket, _error(4891))


async def _write(link: web.WebSocketResponse, socket: _Socket) -> None:
    with suppress(OSError):
        while not link.closed:
            message = await socket.outbox.get()
            await link.send_json(message)
            if message.get("close"):
                await link.close()


def _object(text: str | bytes) -> Message:
    with suppress(ValueError):
        if isinstance(message := orjson.loads(text), dict):
            return message
    return {}


def _error(code: int) -> Message:
    return {"type": "error", "error": f"Error {code} from the lab.", "code": code, "close": True}


def _stamp(time: datetime) -> str:
    return time.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _answer(**fields: object) -> web.Response:
    return web.json_response(
        {"status": "ok", "responseTime": _stamp(datetime.fromtimestamp(time.time(), UTC)), **fields}
    )


def _api_error(status: int, message: str) -> web.Response:
    error = {"status": "error", "error": {"message": message, "code": status}}
    return web.json_response(error, status=status)
