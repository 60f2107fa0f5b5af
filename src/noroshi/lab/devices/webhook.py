"""A webhook receiver that checks each signature and records what it was told."""

import asyncio
import base64
import hashlib
import hmac
import json
import time
from collections.abc import Callable
from typing import Any, Self

from aiohttp import web

from noroshi.settings import LOOPBACK, HostPort

_TOLERANCE_S = 300


class WebhookReceiver:
    """Set `status` to refuse, `location` to redirect, or `hang` to leave requests unanswered."""

    def __init__(
        self,
        secret: str,
        address: HostPort | None = None,
        on_message: Callable[[dict[str, Any]], None] | None = None,
    ) -> None:
        self.on_message = on_message
        encoded = secret.startswith("whsec_")
        self._key = base64.b64decode(secret[6:]) if encoded else secret.encode()
        self.address = address or HostPort(LOOPBACK, 0)
        self.messages: list[dict[str, Any]] = []
        self.attempts = self.forged = 0
        self.status = 204
        self.location: str | None = None
        self.hang = False

    @property
    def url(self) -> str:
        return f"http://{self.address}/noroshi"

    def distinct(self) -> list[dict[str, Any]]:
        """The messages, less a second node's copies."""
        return list({message["id"]: message for message in self.messages}.values())

    def _is_signed(self, request: web.BaseRequest, body: bytes) -> bool:
        message_id, sent, signatures = (
            request.headers.get(f"webhook-{name}", "") for name in ("id", "timestamp", "signature")
        )
        digest = hmac.new(self._key, f"{message_id}.{sent}.".encode() + body, hashlib.sha256)
        expected = b"v1," + base64.b64encode(digest.digest())
        fresh = sent.isdecimal() and abs(time.time() - float(sent)) < _TOLERANCE_S
        return fresh and any(hmac.compare_digest(expected, s.encode()) for s in signatures.split())

    async def _receive(self, request: web.BaseRequest) -> web.Response:
        self.attempts += 1
        body = await request.read()
        while self.hang:
            await asyncio.sleep(0.05)
        if not self._is_signed(request, body):
            self.forged += 1
            return web.Response(status=401)
        if self.location:
            return web.Response(status=307, headers={"location": self.location})
        if self.status < 300:
            self.messages.append(json.loads(body))
            if self.on_message:
                self.on_message(self.messages[-1])
        return web.Response(status=self.status)

    async def start(self) -> None:
        server = web.Server(self._receive, handler_cancellation=True, access_log=None)
        self._runner = web.ServerRunner(server, shutdown_timeout=0.1)
        await self._runner.setup()
        await web.TCPSite(self._runner, *self.address).start()
        self.address = HostPort(self.address.host, self._runner.addresses[0][1])

    async def stop(self) -> None:
        await self._runner.cleanup()

    async def __aenter__(self) -> Self:
        await self.start()
        return self

    async def __aexit__(self, *error: object) -> None:
        await self.stop()
