"""What a monitor asks. No log-in, no store and no disk is involved, nor any slow import."""

from collections import Counter
from collections.abc import Iterable

from starlette.responses import Response

from noroshi.console.status import NodeHealth, public_status
from noroshi.health import Health
from noroshi.ipc.client import EngineUnavailableError
from noroshi.web.problem import problem_response


async def answer_probe(health: NodeHealth, path: str) -> Response:
    try:
        status = await health.status()
        if path == "/metrics":
            text = await health.metrics() + _counted(status.parts)
            return Response(text, media_type="text/plain; version=0.0.4")
    except EngineUnavailableError as error:
        return problem_response(503, "engine_down", error.text)
    good = status.healthy if path == "/healthz" else status.ready
    body = public_status(status).model_dump_json()
    return Response(body, 200 if good else 503, media_type="application/json")


def _counted(parts: Iterable[Health]) -> str:
    counts = Counter((part.kind, part.level) for part in parts)
    return (
        "# HELP noroshi_parts Parts of each kind at each level, the console's own included.\n"
        "# TYPE noroshi_parts gauge\n"
    ) + "".join(
        f'noroshi_parts{{kind="{kind}",level="{level}"}} {counts[kind, level]}\n'
        for kind in sorted({kind for kind, _ in counts})
        for level in ("ok", "degraded", "down")
    )
