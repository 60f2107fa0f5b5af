"""Signed HTTP POSTs, with the headers and signature of the Standard Webhooks specification."""

import time
from dataclasses import replace
from urllib.parse import quote

import orjson

from noroshi.devices.base_settings import reveal
from noroshi.devices.messages import VERSION, Message, signal_message
from noroshi.devices.output import OutputContext
from noroshi.devices.posting import Poster, wait_after
from noroshi.devices.queued_output import QueuedMessage
from noroshi.devices.task_output import TaskOutput
from noroshi.devices.webhook.settings import Webhook
from noroshi.devices.webhook.signing import signature, suits_verifiers
from noroshi.devices.webhook.signing import signing_key as signing_key
from noroshi.health import Health
from noroshi.sites.signals import Signal
from noroshi.wording.devices import DevicesText
from noroshi.wording.outputs import OutputsText

_ODD_SECRET = OutputsText.ODD_SECRET()


class WebhookOutput(TaskOutput):
    settings: Webhook
    uses_tls = True

    def __init__(self, settings: Webhook, context: OutputContext) -> None:
        super().__init__(settings, context, settings.concurrency, wait_after)
        self.heartbeat_s = settings.heartbeat_s
        secret = reveal(settings.secret)
        self._key, self._is_verifiable = signing_key(secret), suits_verifiers(secret)
        self._poster = Poster(settings)
        if not self.heartbeat_s:
            self.condition.good(DevicesText.NOTHING_SENT())

    def health(self) -> Health:
        health = super().health()
        if health.level == "ok" and not self._is_verifiable:
            return replace(health, detail=_ODD_SECRET)
        return health

    async def deliver(self, queued: QueuedMessage) -> None:
        assert isinstance(queued.content, Signal)
        await self._post(signal_message(queued.content, self.context.clock()))

    async def heartbeat(self) -> None:
        await self._post({"version": VERSION, "type": "heartbeat", "id": f"beat-{time.time_ns()}"})

    async def _post(self, message: Message) -> None:
        body = orjson.dumps(message)
        message_id = quote(str(message["id"]), safe=":/@+=,|").replace(".", "%2E")
        sent = str(int(time.time()))
        headers = {
            "webhook-id": message_id,
            "webhook-timestamp": sent,
            "webhook-signature": signature(self._key, message_id, sent, body),
        }
        await self._poster.post(self.settings.url, body, headers)

    async def disconnect(self) -> None:
        await self._poster.close()
