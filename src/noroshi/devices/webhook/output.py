"""Signed HTTP POSTs, with the headers and signature of the Standard Webhooks specification."""

import base64
import binascii
import hmac
import time
from urllib.parse import quote

import aiohttp
import orjson

from noroshi import __version__
from noroshi.devices.base_settings import reveal
from noroshi.devices.messages import VERSION, Message, signal_message
from noroshi.devices.output import DeviceError, OutputContext, client_tls, explain
from noroshi.devices.queued_output import FinalError, QueuedMessage, QueuedOutput
from noroshi.devices.webhook.settings import Webhook
from noroshi.errors import InputError
from noroshi.sites.signals import Signal
from noroshi.wording.devices import DevicesText

_WORTH_RETRYING = (408, 425, 429)


def signing_key(secret: str) -> bytes:
    if not secret.startswith("whsec_"):
        return secret.encode()
    try:
        return base64.b64decode(secret.removeprefix("whsec_") + "==")
    except (binascii.Error, ValueError):
        raise InputError(DevicesText.BAD_WEBHOOK_SECRET()) from None


def signature(key: bytes, message_id: str, sent: str, body: bytes) -> str:
    digest = hmac.digest(key, f"{message_id}.{sent}.".encode() + body, "sha256")
    return "v1," + base64.b64encode(digest).decode()


class WebhookOutput(QueuedOutput):
    settings: Webhook
    uses_tls = True

    def __init__(self, settings: Webhook, context: OutputContext) -> None:
        super().__init__(settings, context)
        self.heartbeat_s = settings.heartbeat_s
        self._key = signing_key(reveal(settings.secret))
        self._tls = client_tls(settings.ca_file) if settings.ca_file else None
        self._session: aiohttp.ClientSession | None = None
        if not self.heartbeat_s:
            self.condition.good(DevicesText.NOTHING_SENT())

    async def deliver(self, queued: QueuedMessage) -> None:
        assert isinstance(queued.content, Signal)
        await self._post(signal_message(queued.content, self.context.clock()))

    async def heartbeat(self) -> None:
        await self._post({"version": VERSION, "type": "heartbeat", "id": f"beat-{time.time_ns()}"})

    async def _post(self, message: Message) -> None:
        self._session = self._session or aiohttp.ClientSession(
            timeout=aiohttp.ClientTimeout(self.settings.timeout_s),
            cookie_jar=aiohttp.DummyCookieJar(),
            auto_decompress=False,
        )
        body = orjson.dumps(message)
        message_id = quote(str(message["id"]), safe=":/@+=,|").replace(".", "%2E")
        sent = str(int(time.time()))
        headers = {
            "content-type": "application/json",
            "user-agent": f"noroshi/{__version__}",
            "webhook-id": message_id,
            "webhook-timestamp": sent,
            "webhook-signature": signature(self._key, message_id, sent, body),
        }
        try:
            async with self._session.post(
                self.settings.url,
                data=body,
                headers=headers,
                allow_redirects=False,
                ssl=self._tls or True,
            ) as response:
                status = response.status
        except aiohttp.ClientConnectorError as error:
            raise DeviceError(explain(error.os_error)) from None
        except aiohttp.ClientError as error:
            # Their text can hold the URL, whose path is often a secret.
            raise DeviceError(DevicesText.REQUEST_FAILED(error=type(error).__name__)) from None
        if status >= 500 or status in _WORTH_RETRYING:
            raise DeviceError(DevicesText.HTTP_STATUS(status=status))
        if status >= 300:
            raise FinalError(
                DevicesText.HTTP_REDIRECT(status=status)
                if status < 400
                else DevicesText.HTTP_STATUS(status=status)
            )

    async def disconnect(self) -> None:
        if self._session:
            await self._session.close()
