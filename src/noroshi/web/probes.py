"""What a monitor asks. No log-in, no store and no disk is involved, nor any slow import."""

import asyncio
import time
from collections import Counter
from collections.abc import Awaitable, Callable
from typing import Generic, TypeVar

from starlette.responses import JSONResponse, Response

from noroshi.ipc.client import Data, EngineClient, EngineUnavailableError

T = TypeVar("T")

_FRESH_S = 0.2
# Parts that tell of no organisation's sites or stations.
COMMON_PARTS = frozenset(["feed", "peer", "journal", "clock", "process", "store"])


class Recent(Generic[T]):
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


class Probes:
    def __init__(self, engine: EngineClient) -> None:
        self._engine_status = Recent(engine.status)
        self._metrics = Recent(engine.metrics)
        self.own_parts: Callable[[], list[Data]] = list

    async def status(self) -> Data:
        status = await self._engine_status()
        return status | {"parts": [*status["parts"], *self.own_parts()]}

    def forget(self) -> None:
        self._engine_status.forget()

    async def answer(self, path: str) -> Response:
        try:
            status = await self.status()
            if path == "/metrics":
                text = await self._metrics() + _counted(status["parts"])
                return Response(text, media_type="text/plain; version=0.0.4")
        except EngineUnavailableError as error:
            return JSONResponse({"code": "engine_down", "detail": str(error), "place": ""}, 503)
        parts = [part for part in status["parts"] if part["kind"] in COMMON_PARTS]
        # What is wrong with the tables may name sites.
        parts += [part | {"detail": ""} for part in status["parts"] if part["kind"] == "tables"]
        good = status["healthy" if path == "/healthz" else "ready"]
        return JSONResponse(status | {"parts": parts}, 200 if good else 503)


def _counted(parts: list[Data]) -> str:
    counts = Counter((part["kind"], part["level"]) for part in parts)
    return (
        "# HELP noroshi_parts Parts of each kind at each level, the console's own included.\n"
        "# TYPE noroshi_parts gauge\n"
    ) + "".join(
        f'noroshi_parts{{kind="{kind}",level="{level}"}} {counts[kind, level]}\n'
        for kind in sorted({kind for kind, _ in counts})
        for level in ("ok", "degraded", "down")
    )
