"""An OAuth token from the NRF, renewed before it runs out (TS 29.510 5.4.2.2)."""

import asyncio
import logging
import ssl
from collections.abc import Callable
from contextlib import suppress
from http import HTTPStatus
from urllib.parse import urlencode

from noroshi.backoff import Backoff
from noroshi.carriers.amf_settings import OAuthSettings, split_url
from noroshi.carriers.codecs.namf_json import AccessTokenAnswer
from noroshi.carriers.limits import FIRST_RETRY_S, LONGEST_RETRY_S
from noroshi.carriers.transport.http2 import Http2Connection
from noroshi.carriers.transport.http2_session import http_request
from noroshi.errors import NoroshiError
from noroshi.wording.carriers import PeerCauseText, PeerLinkText
from noroshi.wording.five_g import AmfLinkText
from noroshi.wording.text import NO_TEXT

log = logging.getLogger(__name__)

_RETRY = Backoff(FIRST_RETRY_S, LONGEST_RETRY_S)
_UNSTATED_LIFE_S = 600
_LONGEST_LIFE_S = 86_400
# However often the AMF refuses tokens, the NRF is asked no more often than this.
_LEAST_INTERVAL_S = 0.25


class AccessToken:
    """While the NRF is down the last token stays in use: the AMF may still take it."""

    def __init__(self, settings: OAuthSettings, nf_id: str, tls: ssl.SSLContext | None) -> None:
        origin, self._address, path = split_url(settings.token_url)
        form = {
            "grant_type": "client_credentials",
            "nfInstanceId": nf_id,
            "nfType": "CBCF",
            "targetNfType": "AMF",
            "scope": settings.scope,
        }
        body = urlencode(form).encode()
        self._request = http_request(
            "POST", origin, path or "/oauth2/token", "application/x-www-form-urlencoded", body
        )
        self._tls = tls
        self._refused = asyncio.Event()
        self.tried = asyncio.Event()
        self.header = ""
        self.trouble = NO_TEXT

    def on_refusal(self, header: str) -> None:
        if header == self.header:
            self._refused.set()

    async def keep_fresh(self, on_recovery: Callable[[], None]) -> None:
        """`on_recovery` is called when the NRF gives a token after it had failed to."""
        failures = 0
        while True:
            try:
                wait_s = await self._fetch() / 2
                if failures:
                    on_recovery()
                failures, self.trouble = 0, NO_TEXT
            except NoroshiError as error:
                failures += 1
                wait_s, self.trouble = _RETRY.after(failures), AmfLinkText.NO_TOKEN(cause=error)
                if failures == 1:
                    log.warning("%s", self.trouble)
            self.tried.set()
            self._refused.clear()
            await asyncio.sleep(_LEAST_INTERVAL_S)
            with suppress(TimeoutError):
                await asyncio.wait_for(self._refused.wait(), wait_s - _LEAST_INTERVAL_S)

    async def _fetch(self) -> int:
        """Returns the new token's life in seconds."""
        connection = await Http2Connection.dial(self._address, self._tls)
        try:
            response = await connection.ask(self._request)
        finally:
            connection.close(PeerLinkText.CLOSED())
        if response.status != HTTPStatus.OK:
            raise NoroshiError(PeerCauseText.HTTP_STATUS(status=response.status))
        answer = AccessTokenAnswer.read(response.body)
        self.header = f"Bearer {answer.access_token}"
        return min(max(answer.expires_in or _UNSTATED_LIFE_S, 1), _LONGEST_LIFE_S)
