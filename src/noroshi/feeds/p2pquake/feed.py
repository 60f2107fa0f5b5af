"""P2PQuake's WebSocket, with its history polled beside it: the socket lags, and never resends."""

import asyncio
import hashlib
import itertools
import time

import orjson

from noroshi.feeds.limits import (
    MAX_EARLY_WARNING_LOOK_BACK_S,
    MAX_INFORMATION_LOOK_BACK_S,
    MAX_P2PQUAKE_HISTORY_BYTES,
    MAX_WARNING_LOOK_BACK_S,
)
from noroshi.feeds.p2pquake.settings import P2pquakeSettings
from noroshi.feeds.telegram import Deliver, FeedMemory
from noroshi.feeds.unofficial_feed import TOO_MANY, TOO_MANY_WAIT_S, Socket, UnofficialFeed
from noroshi.feeds.web_feed import LinkError, link_error, read_body, retry_after_s
from noroshi.health import Health
from noroshi.reports.unofficial.fields import JsonFields
from noroshi.reports.unofficial.p2pquake import OBSERVED, TSUNAMI, WARNING
from noroshi.wording.feeds import FeedsText
from noroshi.wording.text import NO_TEXT
from noroshi.wording.unofficial import UnofficialText

# How many messages to ask for, and the age up to which one is of use. The newest 552 says it all.
_WANTED = {
    WARNING: (5, MAX_EARLY_WARNING_LOOK_BACK_S),
    TSUNAMI: (1, MAX_WARNING_LOOK_BACK_S),
    OBSERVED: (5, MAX_INFORMATION_LOOK_BACK_S),
}
# Observations are large and not urgent, so they are asked for in one round of this many.
_OBSERVED_EVERY = 3


class P2pquakeFeed(UnofficialFeed):
    def __init__(self, settings: P2pquakeSettings, deliver: Deliver, memory: FeedMemory) -> None:
        super().__init__(settings, deliver)
        self.settings = settings
        self._polled: set[int] = set()  # the codes whose history has been read once
        self._poll_failures = dict.fromkeys(_WANTED, NO_TEXT)

    def health(self) -> Health:
        failure = next(filter(None, self._poll_failures.values()), NO_TEXT)
        if self.connected and failure:
            return self.line_of_health("degraded", UnofficialText.POLLING_FAILS(cause=failure))
        if not self.connected and self._polled and not failure:
            polling = UnofficialText.ONLY_POLLING(seconds=self.settings.poll_s)
            return self.line_of_health("degraded", self.faults.explain(polling))
        return super().health()

    async def handle(self, message: JsonFields, body: bytes, socket: Socket) -> bool:
        if message.whole("code") in _WANTED:
            self.take(_key(message, body), body, catch_up=False)
        return "code" in message

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._keep_polling())
            await super().run()

    async def _keep_polling(self) -> None:
        for number in itertools.count():
            wait_s = self.settings.poll_s
            for code in _WANTED:
                if code == OBSERVED and number % _OBSERVED_EVERY and not self._poll_failures[code]:
                    continue
                try:
                    await self._poll(code)
                    self._poll_failures[code] = NO_TEXT
                except Exception as error:
                    failure = link_error(error)
                    self._poll_failures[code] = failure.text
                    self.faults.report(failure.text)
                    if failure.wait_s:
                        wait_s = max(wait_s, failure.wait_s)
                        break
            await asyncio.sleep(wait_s)

    async def _poll(self, code: int) -> None:
        """Newest first, as it is listed, so that a cancelled warning comes after its cancel."""
        limit, look_back_s = _WANTED[code]
        for each in (await self._history(code, limit))[:limit]:
            message = JsonFields(each)
            issued = message.within("issue").time("time")
            recent = issued is not None and time.time() - issued.timestamp() <= look_back_s
            if recent and message.whole("code") == code:
                body = orjson.dumps(each)
                self.take(_key(message, body), body, catch_up=code not in self._polled)
        self._polled.add(code)

    async def _history(self, code: int, limit: int) -> list[object]:
        url, query = self.settings.history, {"codes": code, "limit": limit}
        async with self.session.get(url, params=query, allow_redirects=False) as response:
            if (status := response.status) != 200:
                wait_s = retry_after_s(response) or (TOO_MANY_WAIT_S if status == TOO_MANY else 0)
                raise LinkError(FeedsText.HTTP_STATUS(status=status), code=status, wait_s=wait_s)
            body = await read_body(response, MAX_P2PQUAKE_HISTORY_BYTES)
        try:
            messages = orjson.loads(body)
        except orjson.JSONDecodeError:
            messages = None
        if not isinstance(messages, list):
            raise LinkError(UnofficialText.BAD_MESSAGE())
        return messages


def _key(message: JsonFields, body: bytes) -> object:
    """One id is `_id` on the socket and `id` in the history."""
    return message.text("_id") or message.text("id") or hashlib.sha256(body).digest()
