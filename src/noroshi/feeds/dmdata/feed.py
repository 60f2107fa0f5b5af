"""DMDATA's WebSocket, version 2: ask the API for a ticket, connect with it, answer pings."""

import asyncio
import base64
import logging
import time
from contextlib import suppress
from typing import Any

import aiohttp
import orjson

from noroshi.backoff import Backoff, Reconnection
from noroshi.feeds.dmdata.api import (
    MISSHAPEN,
    DmdataApi,
    SocketTicket,
    classifications_in,
    refusal,
)
from noroshi.feeds.dmdata.catch_up import LISTED_KINDS, CatchUp
from noroshi.feeds.dmdata.codes import CLASSIFICATION_OF, DELIVERY_TEST, types_received
from noroshi.feeds.dmdata.grants import DmdataGrants
from noroshi.feeds.dmdata.memory import DmdataMemory
from noroshi.feeds.dmdata.settings import DmdataSettings
from noroshi.feeds.feed import stop
from noroshi.feeds.limits import MAX_BACKOFF_S, MAX_DMDATA_MESSAGE_BYTES
from noroshi.feeds.telegram import Deliver, FeedMemory, Telegram
from noroshi.feeds.web_feed import LinkError, WebFeed, link_error
from noroshi.health import Health
from noroshi.wording.feeds import DmdataText, FeedsText
from noroshi.wording.text import NO_TEXT, joined, quoted

log = logging.getLogger(__name__)

SUBPROTOCOL = "dmdata.v2"

_AT_THE_LIMIT = (409, 4409)
# The server answered with these in place of a socket, so the ticket's id holds no slot.
_NEVER_OPENED = (4400, 4404, 4409)
# Only a person can mend these, so asking often would not help.
_NEEDS_A_PERSON = (400, 401, 402, 403, 4807)
_PERSON_WAIT_S = 60.0
_FIRST_WAIT_S = 0.5  # DMDATA asks for no more than two requests a second
_NOT_PERMITTED = (401, 403, 404)
# Contracts are listed every `silence_s`, within these bounds.
_SHORTEST_CHECK_S, _LONGEST_CHECK_S = 2.0, 60.0


class DmdataFeed(WebFeed):
    _api: DmdataApi
    _memory: DmdataMemory

    def __init__(self, settings: DmdataSettings, deliver: Deliver, memory: FeedMemory) -> None:
        super().__init__(settings.name, deliver, settings.proxy)
        self.settings = settings
        self._kept = memory
        self._key = ""
        self._connected = False
        self._check_s = min(max(settings.silence_s, _SHORTEST_CHECK_S), _LONGEST_CHECK_S)
        self._grants = DmdataGrants(settings, first_retry_s=2 * self._check_s)
        self._contracts_note = NO_TEXT
        self._catch_up: CatchUp | None = None

    async def start(self) -> None:
        self._key = self.settings.api_key.reveal()
        self._memory = DmdataMemory(self._kept, self.name, f"{self.settings.url} {self._key}")
        await super().start()

    def health(self) -> Health:
        if not self._connected:
            return Health("feed", self.name, "down", self.faults.explain(FeedsText.CONNECTING()))
        troubles, notes = [self._grants.trouble(time.monotonic())], [self._contracts_note]
        if self._catch_up and (failure := self._catch_up.failure):
            # A server that only passes the socket on has no list, and never will.
            (notes if failure.code == 404 else troubles).append(
                DmdataText.CANNOT_CATCH_UP(cause=failure)
            )
        detail = joined([FeedsText.CONNECTED(), *troubles, *notes])
        return Health("feed", self.name, "degraded" if any(troubles) else "ok", detail)

    def hears(self) -> bool:
        return self._connected and self._grants.can_warn(time.monotonic())

    async def run(self) -> None:
        self._api = DmdataApi(self.settings, self.session, self._key)
        async with asyncio.TaskGroup() as tasks:
            if self.settings.catch_up:
                kinds = types_received(self.settings)
                self._catch_up = CatchUp(self, self._api, self._memory, kinds)
                tasks.create_task(self._catch_up.run())
            await self._stay_connected()

    async def _stay_connected(self) -> None:
        backoff = Reconnection(Backoff(_FIRST_WAIT_S, MAX_BACKOFF_S))
        while True:
            began = time.monotonic()
            try:
                await self._use(await self._api.ticket())
            except Exception as error:
                failure = link_error(error)
                self.faults.report(failure.text)
                if failure.code in _AT_THE_LIMIT and await self._free_our_sockets():
                    backoff = Reconnection(Backoff(_FIRST_WAIT_S, MAX_BACKOFF_S))
                least_s = _PERSON_WAIT_S if failure.code in _NEEDS_A_PERSON else failure.wait_s
                await asyncio.sleep(max(least_s, backoff.after(time.monotonic() - began)))

    async def _free_our_sockets(self) -> bool:
        """A dead socket keeps its slot for a while. Only those that we opened are closed."""
        ours = self._memory.sockets[::-1]
        for socket_id in ours:
            try:
                await self._api.close_socket(socket_id)
            except LinkError as error:
                self.faults.report(DmdataText.CANNOT_CLOSE_SOCKET(cause=error))
            else:
                self._memory.forget_socket(socket_id)
        return len(self._memory.sockets) < len(ours)

    async def _use(self, ticket: SocketTicket) -> None:
        """Returns when a new socket is wanted at once. Any other end raises."""
        if ticket.socket_id is not None:
            await self._memory.add_socket(ticket.socket_id)
        try:
            async with self.session.ws_connect(
                ticket.url,
                protocols=[SUBPROTOCOL],
                max_msg_size=MAX_DMDATA_MESSAGE_BYTES,
                timeout=aiohttp.ClientWSTimeout(ws_close=1.0),
            ) as socket:
                await self._receive(socket, ticket)
        except (aiohttp.ClientConnectorError, aiohttp.WSServerHandshakeError):
            self._memory.forget_socket(ticket.socket_id)
            raise
        except LinkError as error:
            if error.code in _NEVER_OPENED:
                self._memory.forget_socket(ticket.socket_id)
            raise

    async def _receive(self, socket: aiohttp.ClientWebSocketResponse, ticket: SocketTicket) -> None:
        reading = asyncio.create_task(self._read(socket, ticket))
        checking = asyncio.create_task(self._check_grants())
        pinging = asyncio.create_task(self._ping(socket))
        try:
            ended, _ = await asyncio.wait([reading, checking], return_when=asyncio.FIRST_COMPLETED)
            (reading if reading in ended else checking).result()
        finally:
            for task in (reading, checking, pinging):
                task.cancel()
            if self._connected:
                self._connected = False
                self._grants.socket_ended(time.monotonic())
            for task in (reading, checking, pinging):
                await stop(task)

    async def _read(self, socket: aiohttp.ClientWebSocketResponse, ticket: SocketTicket) -> None:
        """Ends only by raising."""
        loop, silence_s = asyncio.get_running_loop(), self.settings.silence_s
        try:
            async with asyncio.timeout(silence_s) as silence:
                while True:
                    message = await socket.receive()
                    if message.type not in (aiohttp.WSMsgType.TEXT, aiohttp.WSMsgType.BINARY):
                        raise refusal(socket.close_code or 1006, DmdataText.CONNECTION_CLOSED())
                    try:
                        spoke = await self._handle(orjson.loads(message.data), socket, ticket)
                    except MISSHAPEN:
                        spoke = False
                        self.faults.report(DmdataText.BAD_MESSAGE())
                    if spoke:
                        self.counters.last_heard = time.time()
                        silence.reschedule(loop.time() + silence_s)
        except TimeoutError:
            raise LinkError(FeedsText.SILENT(seconds=silence_s)) from None

    async def _handle(
        self, message: dict[str, Any], socket: aiohttp.ClientWebSocketResponse, ticket: SocketTicket
    ) -> bool:
        """Act on one message, and say whether it shows a working server."""
        match message["type"]:
            case "data":
                self._take(message)
            case "ping":
                await socket.send_json({"type": "pong", "pingId": message.get("pingId")})
            case "pong":
                pass
            case "start":
                self._started(ticket.granted, classifications_in(message))
            case "error":
                code = message.get("code")
                words = quoted(f"{message.get('error')!r:.200}")
                failure = refusal(code if isinstance(code, int) else 0, words)
                if message.get("close"):
                    raise failure
                self.faults.report(failure.text)
                return False
            case _:
                return False
        return True

    def _started(self, *granted: frozenset[str] | None) -> None:
        self._connected = True
        self.counters.connections += 1
        self._grants.socket_started(time.monotonic(), *granted)
        log.info("%s: connected to DMDATA", self.name)
        listed = CLASSIFICATION_OF["VTSE41"]
        if self._catch_up and all(each is None or listed in each for each in granted):
            self._catch_up.ask()

    def _take(self, message: dict[str, Any]) -> None:
        received, text, head = time.time(), message["body"], message.get("head") or {}
        body = base64.b64decode(text) if message.get("encoding") == "base64" else text.encode()
        stored = self.hand_over(Telegram(body, self.name, bool(head.get("test")), received, None))
        if head.get("type") == DELIVERY_TEST:
            self._grants.test_arrived(time.monotonic())
        elif head.get("type") in LISTED_KINDS and isinstance(message.get("id"), str):
            self._memory.add_telegram(message["id"], stored)

    async def _ping(self, socket: aiohttp.ClientWebSocketResponse) -> None:
        """The server's own pings are too rare to tell a dead link quickly."""
        with suppress(aiohttp.ClientError, OSError):  # the reader reports a broken link
            while True:
                await asyncio.sleep(self.settings.silence_s / 3)
                await socket.send_json({"type": "ping"})

    async def _check_grants(self) -> None:
        """Returns when only a new socket can bring back what is missing."""
        failures, next_listing = 0, 0.0
        while True:
            if time.monotonic() >= next_listing:
                failure = await self._list_contracts()
                failures = failures + 1 if failure else 0
                if failure:
                    doubled_s = Backoff(self._check_s, 8 * self._check_s).after(failures)
                    next_listing = time.monotonic() + max(doubled_s, failure.wait_s)
            if self._connected and (why := self._grants.take_reason_to_restart(time.monotonic())):
                log.warning("%s: starting a new socket: %s", self.name, why)
                return
            await asyncio.sleep(self._check_s)

    async def _list_contracts(self) -> LinkError | None:
        try:
            self._grants.contracts_listed(await self._api.contracted())
        except LinkError as error:
            if error.code in _NOT_PERMITTED:
                self._grants.contracts_listed(None)
            self._contracts_note = DmdataText.CANNOT_LIST_CONTRACTS(cause=error)
            return error
        self._contracts_note = NO_TEXT
        return None
