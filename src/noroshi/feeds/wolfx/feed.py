"""Wolfx's WebSocket: each of JMA's early warnings and forecasts, and a heartbeat every minute."""

import hashlib
import time

from noroshi.feeds.telegram import Deliver, FeedMemory
from noroshi.feeds.unofficial_feed import Socket, UnofficialFeed
from noroshi.feeds.wolfx.settings import WolfxSettings
from noroshi.reports.unofficial.fields import JsonFields
from noroshi.reports.unofficial.wolfx import HEARTBEAT, PONG, is_wolfx

PING, LATEST_REPORT = "ping", "query_jmaeew"

# A report issued longer than this before the socket opened is the answer to our query.
_IN_TRANSIT_S = 5.0


class WolfxFeed(UnofficialFeed):
    def __init__(self, settings: WolfxSettings, deliver: Deliver, memory: FeedMemory) -> None:
        super().__init__(settings, deliver)
        self._opened = 0.0

    async def opened(self, socket: Socket) -> None:
        """An earthquake may be under way, or have been cancelled, since we last listened."""
        self._opened = time.time()
        await socket.send_str(LATEST_REPORT)

    async def ping(self, socket: Socket) -> None:
        await socket.send_str(PING)

    async def handle(self, message: JsonFields, body: bytes, socket: Socket) -> bool:
        if not is_wolfx(message):
            return False
        if message.text("type") == HEARTBEAT:
            await self.ping(socket)
        elif message.text("type") != PONG:
            issued = message.time("AnnouncedTime")
            missed = issued is not None and issued.timestamp() < self._opened - _IN_TRANSIT_S
            self.take(hashlib.sha256(body).digest(), body, catch_up=missed)
        return True
