"""Starts one part of a node, and keeps trying if it cannot, so that the rest can go on warning."""

import asyncio
import logging
from dataclasses import replace
from typing import Protocol

from noroshi.errors import NoroshiError
from noroshi.feeds.feed import stop
from noroshi.health import Health

log = logging.getLogger(__name__)

_RETRY_S = 1.0


class Startable(Protocol):
    async def start(self) -> None: ...

    async def close(self) -> None: ...

    def health(self) -> Health: ...


class RetriedStart:
    def __init__(self, part: Startable) -> None:
        self._part = part
        self._trouble = ""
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
        await asyncio.sleep(_RETRY_S)
        while not await self._attempt():
            await asyncio.sleep(_RETRY_S)
        log.warning("%s has now started", self._name())

    async def _attempt(self) -> bool:
        try:
            await self._part.start()
        except NoroshiError as error:
            if (trouble := f"{error}; trying again every second") != self._trouble:
                log.error("%s: %s", self._name(), trouble)
            self._trouble = trouble
            return False
        self._trouble = ""
        return True

    def _name(self) -> str:
        health = self._part.health()
        return f"{health.kind} {health.name}"
