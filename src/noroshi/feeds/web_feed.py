"""What the feeds that use HTTP share: a session, bounded reads, and causes that hold no secret."""

import asyncio
import logging
import time
from abc import abstractmethod
from contextlib import suppress
from email.utils import parsedate_to_datetime

import aiohttp

from noroshi import __version__
from noroshi.feeds.feed import Feed, stop
from noroshi.feeds.jma_socket.line import os_cause
from noroshi.feeds.limits import CONNECT_TIMEOUT_S, HTTP_TIMEOUT_S, MAX_RETRY_AFTER_S
from noroshi.feeds.telegram import Deliver
from noroshi.wording.feeds import FeedsText
from noroshi.wording.text import CodedText

log = logging.getLogger(__name__)


class LinkError(Exception):
    """An attempt failed. `wait_s` is the least that we should stay away."""

    def __init__(
        self, cause: CodedText, *, code: int = 0, wait_s: float = 0.0, final: bool = False
    ) -> None:
        super().__init__(cause)
        self.text = cause
        self.code = code
        self.wait_s = wait_s
        self.final = final  # asking for the same thing again cannot help


class WebFeed(Feed):
    session: aiohttp.ClientSession

    def __init__(self, name: str, deliver: Deliver, proxy: str | None) -> None:
        super().__init__(name, deliver)
        self._proxy = proxy
        self._task: asyncio.Task[None] | None = None
        self._provider_base: float | None = None  # its time, less our monotonic clock's

    @abstractmethod
    async def run(self) -> None:
        """Receive until cancelled."""

    async def start(self) -> None:
        tracing = aiohttp.TraceConfig()
        tracing.on_request_end.append(self._read_date)
        self.session = aiohttp.ClientSession(
            headers={"User-Agent": f"noroshi/{__version__}"},
            timeout=aiohttp.ClientTimeout(total=HTTP_TIMEOUT_S, connect=CONNECT_TIMEOUT_S),
            cookie_jar=aiohttp.DummyCookieJar(),
            proxy=self._proxy,
            trace_configs=[tracing],
        )
        self._task = asyncio.create_task(self.run())

    async def _read_date(self, _: object, __: object, end: aiohttp.TraceRequestEndParams) -> None:
        headers = end.response.headers
        with suppress(ValueError, OverflowError):
            # A cache keeps the origin's date, and says how long ago that was (RFC 9111 5.1).
            dated = parsedate_to_datetime(headers.get("Date", "")).timestamp()
            self._provider_base = dated + int(headers.get("Age", "0")) - time.monotonic()

    def clock_offset_s(self) -> float | None:
        if self._provider_base is None:
            return None
        return time.time() - time.monotonic() - self._provider_base

    async def close(self) -> None:
        if self._task:
            await stop(self._task)
            await self.session.close()


def link_error(error: Exception) -> LinkError:
    """Any failure, in words fit for the log. aiohttp's own quote the URL, and so the ticket."""
    if isinstance(error, LinkError):
        return error
    if isinstance(error, aiohttp.ClientResponseError):
        return LinkError(FeedsText.HTTP_STATUS(status=error.status), code=error.status)
    if isinstance(error, aiohttp.ClientSSLError):
        return LinkError(FeedsText.TLS_FAILED(host=error.host, cause=error.os_error))
    if isinstance(error, aiohttp.ClientConnectorError):
        return LinkError(
            FeedsText.CANNOT_CONNECT(address=error.host, cause=os_cause(error.os_error))
        )
    if isinstance(error, TimeoutError):
        return LinkError(FeedsText.NO_ANSWER())
    if not isinstance(error, aiohttp.ClientError | OSError):
        log.error("a feed failed unexpectedly, and will try again", exc_info=error)
    return LinkError(FeedsText.CONNECTION_FAILED(error=type(error).__name__))


def retry_after_s(response: aiohttp.ClientResponse) -> float:
    seconds = response.headers.get("Retry-After", "")
    return min(float(seconds), MAX_RETRY_AFTER_S) if seconds.isdecimal() else 0.0


async def read_body(response: aiohttp.ClientResponse, limit: int) -> bytes:
    body = bytearray()
    async for chunk in response.content.iter_chunked(64 * 1024):
        body += chunk
        if len(body) > limit:
            raise LinkError(FeedsText.ANSWER_TOO_LARGE(most=limit), final=True)
    return bytes(body)
