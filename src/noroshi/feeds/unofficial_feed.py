"""What P2PQuake and Wolfx share: a WebSocket of JSON messages, kept open and checked by pings."""

import asyncio
import logging
import time
from abc import abstractmethod

import aiohttp
import orjson

from noroshi.backoff import Backoff, Reconnection
from noroshi.feeds.feed import stop
from noroshi.feeds.limits import MAX_BACKOFF_S, MAX_REMEMBERED_MESSAGES
from noroshi.feeds.p2pquake.settings import P2pquakeSettings
from noroshi.feeds.telegram import Deliver, Telegram
from noroshi.feeds.web_feed import LinkError, WebFeed, link_error
from noroshi.feeds.wolfx.settings import WolfxSettings
from noroshi.health import Health, Level
from noroshi.reports.limits import MAX_READ_BYTES
from noroshi.reports.unofficial.fields import JsonFields
from noroshi.wording.feeds import FeedsText
from noroshi.wording.text import CodedText, joined
from noroshi.wording.unofficial import UnofficialText

log = logging.getLogger(__name__)

Socket = aiohttp.ClientWebSocketResponse

_FIRST_WAIT_S = 1.0
# The servers answer 429 to too many connections or requests, and count them by the minute.
TOO_MANY, TOO_MANY_WAIT_S = 429, 60.0


class UnofficialFeed(WebFeed):
    """Only JSON objects are handed over, so nothing from here can pass for JMA's own telegram."""

    is_unofficial = True

    def __init__(self, settings: P2pquakeSettings | WolfxSettings, deliver: Deliver) -> None:
        super().__init__(settings.name, deliver, settings.proxy)
        self._url, self._ping_s, self._silence_s = settings.url, settings.ping_s, settings.silence_s
        self.connected = False  # and it has spoken on this connection
        self._silenced = False  # after that, answering pings no longer shows that it works
        self._answered = False
        self._seen: dict[object, None] = {}

    @abstractmethod
    async def handle(self, message: JsonFields, body: bytes, socket: Socket) -> bool:
        """Act on one message, and say whether it is of this service's protocol."""

    async def opened(self, socket: Socket) -> None:
        """The socket has just opened."""

    def clock_offset_s(self) -> None:
        """Its word must not make the node doubt its clock."""

    def line_of_health(self, level: Level, *details: CodedText) -> Health:
        detail = joined([UnofficialText.UNOFFICIAL(), *details])
        return Health("feed", self.name, level, detail, unofficial=True)

    def health(self) -> Health:
        if self.connected:
            return self.line_of_health("ok", FeedsText.CONNECTED())
        return self.line_of_health("down", self.faults.explain(FeedsText.CONNECTING()))

    def take(self, key: object, body: bytes, *, catch_up: bool) -> None:
        """Hand a message over, unless one with that key has been."""
        if key in self._seen:
            return
        self._seen[key] = None
        if len(self._seen) > MAX_REMEMBERED_MESSAGES:
            del self._seen[next(iter(self._seen))]
        self.hand_over(Telegram(body, self.name, False, time.time(), None, catch_up, True))

    async def run(self) -> None:
        backoff = Reconnection(Backoff(_FIRST_WAIT_S, MAX_BACKOFF_S))
        while True:
            began = time.monotonic()
            try:
                await self._connect()
            except Exception as error:
                failure = link_error(error)
                self.faults.report(failure.text)
                least_s = TOO_MANY_WAIT_S if failure.code == TOO_MANY else 0.0
                await asyncio.sleep(max(least_s, backoff.after(time.monotonic() - began)))

    async def _connect(self) -> None:
        async with self.session.ws_connect(
            self._url,
            autoping=False,
            max_msg_size=MAX_READ_BYTES,
            timeout=aiohttp.ClientWSTimeout(ws_close=1.0),
        ) as socket:
            self.counters.connections += 1
            await self.opened(socket)
            reading = asyncio.create_task(self._read(socket))
            pinging = asyncio.create_task(self._ping(socket))
            try:
                ended, _ = await asyncio.wait([reading, pinging], return_when="FIRST_COMPLETED")
                failures = list(filter(None, (task.exception() for task in ended)))
                raise failures[0]
            finally:
                self.connected = False
                reading.cancel()
                await stop(pinging)
                await stop(reading)

    async def _ping(self, socket: Socket) -> None:
        """Ends only by raising."""
        while True:
            self._answered = False
            await self.ping(socket)
            await asyncio.sleep(self._ping_s)
            if not self._answered:
                raise LinkError(FeedsText.NO_ANSWER())

    async def ping(self, socket: Socket) -> None:
        await socket.ping()

    async def _read(self, socket: Socket) -> None:
        """Ends only by raising."""
        loop = asyncio.get_running_loop()
        try:
            async with asyncio.timeout(self._silence_s) as silence:
                async for frame in socket:
                    self._answered = True
                    if frame.type is aiohttp.WSMsgType.PING:
                        await socket.pong(frame.data)
                    elif frame.type is aiohttp.WSMsgType.PONG:
                        self.connected |= not self._silenced
                    elif frame.type is aiohttp.WSMsgType.ERROR:
                        break
                    elif await self._on_message(frame.data, socket):
                        self.connected, self._silenced = True, False
                        self.counters.last_heard = time.time()
                        silence.reschedule(loop.time() + self._silence_s)
                    else:
                        self.faults.report(UnofficialText.BAD_MESSAGE())
        except TimeoutError:
            self._silenced = True
            raise LinkError(FeedsText.SILENT(seconds=self._silence_s)) from None
        raise LinkError(UnofficialText.CLOSED())

    async def _on_message(self, data: str | bytes, socket: Socket) -> bool:
        body = (data.encode() if isinstance(data, str) else data).strip()
        try:
            message = JsonFields(orjson.loads(body))
        except orjson.JSONDecodeError:
            return False
        return await self.handle(message, body, socket)
