"""What a monitor asks. No log-in, no store and no disk is involved, nor any slow import."""

from collections import Counter

from starlette.responses import JSONResponse, Response

from noroshi.console.replies import worded
from noroshi.console.status import COMMON_PARTS, NodeHealth
from noroshi.ipc.client import Data, EngineUnavailableError
from noroshi.web.problem import problem_response


async def answer_probe(health: NodeHealth, path: str) -> Response:
    try:
        status = await health.status()
        if path == "/metrics":
            text = await health.metrics() + _counted(status["parts"])
            return Response(text, media_type="text/plain; version=0.0.4")
    except EngineUnavailableError as error:
        return problem_response(503, "engine_down", error.text)
    parts = [part for part in status["parts"] if part["kind"] in COMMON_PARTS]
    # What is wrong with the tables may name sites.
    parts += [
        part | {"detail": "", "detail_code": None, "detail_values": None}
        for part in status["parts"]
        if part["kind"] == "tables"
    ]
    good = status["healthy" if path == "/healthz" else "ready"]
    return JSONResponse(worded(status | {"parts": parts}), 200 if good else 503)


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
