"""The node's health: the warning process's parts, and the console's own."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from dataclasses import replace
from functools import partial
from typing import Generic, TypeVar

from pydantic import Field

from noroshi.console.replies import Values, WithDetail, WordedReply
from noroshi.health import Health, Level
from noroshi.ipc.client import EngineClient
from noroshi.ipc.protocol import GetMetrics, GetStatus, NodeStatus
from noroshi.wording.text import NO_TEXT

T = TypeVar("T")

_FRESH_S = 0.2
# Parts that name no organisation's sites or stations.
COMMON_PARTS = frozenset(["feed", "peer", "journal", "clock", "process", "store"])


class SharedAnswer(Generic[T]):
    """Shares one answer among callers, so the source is asked a few times a second at most."""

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


class HealthPart(WithDetail):
    kind: str
    name: str
    level: Level
    unofficial: bool = False
    label: str = Field("", description="Its name, with a site's or station's name for its id.")


class StatusView(WordedReply):
    node: str
    version: str
    now: float
    started: float
    lab: bool
    generated_cells: bool
    cells: int
    healthy: bool
    ready: bool
    not_ready: list[str] = Field(description="Why the node would not warn now, in English.")
    not_ready_code: list[str] = Field([])
    not_ready_values: list[Values] = Field([])
    not_ready_ja: list[str] = Field([])
    clock_offset_s: float | None
    parts: list[HealthPart]


def public_status(status: NodeStatus) -> StatusView:
    """What is shown with no log-in. What is wrong with the tables may name sites."""
    common = [part for part in status.parts if part.kind in COMMON_PARTS]
    tables = [replace(part, detail=NO_TEXT) for part in status.parts if part.kind == "tables"]
    return StatusView.of(status, parts=common + tables)


class NodeHealth:
    """Asks the warning process for its status, and adds the console's own parts."""

    def __init__(self, engine: EngineClient) -> None:
        self._engine_status = SharedAnswer(partial(engine.ask, GetStatus()))
        self.metrics = SharedAnswer(partial(engine.ask, GetMetrics()))
        self.own_parts: Callable[[], list[Health]] = list

    async def status(self) -> NodeStatus:
        status = await self._engine_status()
        return replace(status, parts=(*status.parts, *self.own_parts()))

    def forget(self) -> None:
        self._engine_status.forget()
