"""Starts one part of a node, and keeps trying if it cannot, so that the rest can go on warning."""

import asyncio
import itertools
import logging
from dataclasses import replace
from typing import Protocol

from noroshi.backoff import Backoff
from noroshi.errors import NoroshiError
from noroshi.feeds.feed import stop
from noroshi.health import Health
from noroshi.wording.node import NodeText
from noroshi.wording.text import NO_TEXT

log = logging.getLogger(__name__)

_RETRY = Backoff(1.0, 1.0)


class Startable(Protocol):
    async def start(self) -> None: ...

    async def close(self) -> None: ...

    def health(self) -> Health: ...


class RetriedStart:
    def __init__(self, part: Startable) -> None:
        self._part = part
        self._trouble = NO_TEXT
        self._retrying: asyncio.Task[None] | None = None

    async def start(self) -> None:
        if not await self._attempt():
            self._retrying = asyncio.create_task(self._keep_trying())

    async def close(self) -> None:
        await stop(self._retrying)
        await self._part.close()

    def health(self) -> Health:
        health = self._part.health()
        return replace(health, level="down", detail=self._trouble) if self._trouble else health

    async def _keep_trying(self) -> None:
        for failures in itertools.count(1):
            await asyncio.sleep(_RETRY.after(failures))
            if await self._attempt():
                break
        log.warning("%s has now started", self._name())

    async def _attempt(self) -> bool:
        try:
            await self._part.start()
        except NoroshiError as error:
            if (trouble := NodeText.TRYING_AGAIN(cause=error)) != self._trouble:
                log.error("%s: %s", self._name(), trouble)
            self._trouble = trouble
            return False
        self._trouble = NO_TEXT
        return True

    def _name(self) -> str:
        health = self._part.health()
        return f"{health.kind} {health.name}"
