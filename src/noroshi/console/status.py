"""The node's health: the warning process's parts, and the console's own."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from typing import Generic, TypeVar

from noroshi.ipc.client import Data, EngineClient

T = TypeVar("T")

_FRESH_S = 0.2
# Parts that tell of no organisation's sites or stations.
COMMON_PARTS = frozenset(["feed", "peer", "journal", "clock", "process", "store"])


class SharedAnswer(Generic[T]):
    """However many ask, the warning process is asked a few times a second at most."""

    def __init__(self, ask: Callable[[], Awaitable[T]]) -> None:
        self._ask = ask
        self._answer: asyncio.Future[T] | None = None
        self._asked = 0.0

    async def __call__(self) -> T:
        stale = time.monotonic() - self._asked > _FRESH_S
        if self._answer is None or (stale and self._answer.done()):
            self._answer, self._asked = asyncio.ensure_future(self._ask()), time.monotonic()
        return await asyncio.shield(self._answer)

    def forget(self) -> None:
        self._answer = None


class NodeHealth:
    def __init__(self, engine: EngineClient) -> None:
        self._engine_status = SharedAnswer(engine.status)
        self.metrics = SharedAnswer(engine.metrics)
        self.own_parts: Callable[[], list[Data]] = list

    async def status(self) -> Data:
        status = await self._engine_status()
        return status | {"parts": [*status["parts"], *self.own_parts()]}

    def forget(self) -> None:
        self._engine_status.forget()
