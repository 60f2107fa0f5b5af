"""JSON POSTs for webhooks and chat, with each failure sorted into final or worth a retry."""

import random
import time
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC
from email.utils import parsedate_to_datetime

import aiohttp

from noroshi import __version__
from noroshi.backoff import Backoff
from noroshi.devices.http_settings import HttpOutput
from noroshi.devices.output import DeviceError, FinalError, client_tls, explain
from noroshi.wording.devices import DevicesText

_WORTH_RETRYING = (408, 425, 429)
_BACKOFF = Backoff(0.25, 5.0)
_LONGEST_RETRY_AFTER_S = 3600.0
_CLOCKS_AGREE_S = 60.0
_HEADERS = {"content-type": "application/json", "user-agent": f"noroshi/{__version__}"}


def wait_after(failures: int) -> float:
    """With jitter, so that nodes and outputs do not all come back at once."""
    return _BACKOFF.after(failures) * random.uniform(0.75, 1.0)


def _seconds_until(date: str, now: float) -> float:
    """0 if it is no date."""
    with suppress(ValueError, OverflowError):
        moment = parsedate_to_datetime(date)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() - now
    return 0.0


def retry_after_s(header: str, now: float) -> float:
    """Seconds, with a fraction from Discord, or a date (RFC 9110, 10.2.3). 0 if it is neither."""
    try:
        seconds = float(header)
    except ValueError:
        seconds = _seconds_until(header, now)
    return min(seconds, _LONGEST_RETRY_AFTER_S) if seconds > 0 else 0.0


class Poster:
    """One output's connections. No error that it raises names the URL, which may be a secret."""

    def __init__(self, settings: HttpOutput) -> None:
        self._settings = settings
        self._tls = client_tls(settings.ca_file) if settings.ca_file else None
        self._session: aiohttp.ClientSession | None = None

    def open(self) -> aiohttp.ClientSession:
        self._session = self._session or aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(limit=0, ssl=self._tls or True),
            # Without a threshold, aiohttp rounds a time-out over 5 s up to a whole second.
            timeout=aiohttp.ClientTimeout(self._settings.timeout_s, ceil_threshold=60),
            headers=_HEADERS,
            proxy=self._settings.proxy,
            cookie_jar=aiohttp.DummyCookieJar(),
            auto_decompress=False,
        )
        return self._session

    async def post(
        self, url: str, body: bytes, headers: Mapping[str, str], *, repeat_status: int = 0
    ) -> None:
        """`repeat_status` is how this receiver says that it has the message already."""
        sent = time.time()
        try:
            async with self.open().post(
                url, data=body, headers=headers, allow_redirects=False
            ) as response:
                status, asked = response.status, response.headers.get("retry-after", "")
                ahead_s = _seconds_until(response.headers.get("date", ""), sent)
        except TimeoutError:
            raise DeviceError(DevicesText.NO_ANSWER()) from None
        except aiohttp.ClientConnectorError as error:
            raise DeviceError(explain(error.os_error)) from None
        except aiohttp.ClientHttpProxyError as error:
            raise DeviceError(DevicesText.PROXY_STATUS(status=error.status)) from None
        except (aiohttp.ClientError, ValueError) as error:
            raise DeviceError(DevicesText.REQUEST_FAILED(error=type(error).__name__)) from None
        if status < 300 or status == repeat_status:
            return
        if status < 400:
            raise FinalError(DevicesText.HTTP_REDIRECT(status=status))
        wait_s = retry_after_s(asked, time.time())
        # Receivers refuse a signature by a wrong clock, which may soon be set right.
        if status >= 500 or status in _WORTH_RETRYING or abs(ahead_s) > _CLOCKS_AGREE_S:
            raise DeviceError(DevicesText.HTTP_STATUS(status=status), wait_s)
        raise FinalError(DevicesText.HTTP_STATUS(status=status))

    async def close(self) -> None:
        if self._session:
            await self._session.close()
