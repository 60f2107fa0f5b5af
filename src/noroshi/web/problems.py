"""Every refusal leaves in one shape, with a status that follows from its kind."""

import json
from collections.abc import Mapping
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException

from noroshi.console.limits import LOGIN_WINDOW_S
from noroshi.errors import InputError
from noroshi.ipc.client import EngineUnavailableError
from noroshi.store.refusals import Conflict, Forbidden, Invalid, Missing, Refusal, Unavailable


class Unidentified(Refusal):
    """The request does not show whose it is."""


class TooMany(Refusal):
    """It may work after a pause."""


class Problem(BaseModel):
    code: str = Field(description="Stable, for programs and translations.")
    detail: str = Field(description="The cause, in English.")
    place: str = Field(description="Where in the request, if that can be said.")


_STATUSES: dict[type[Refusal], int] = {
    Unidentified: 401,
    Forbidden: 403,
    Missing: 404,
    Conflict: 409,
    Invalid: 422,
    TooMany: 429,
    Unavailable: 503,
}
_HEADERS = {
    401: {"WWW-Authenticate": "Bearer"},
    429: {"Retry-After": f"{LOGIN_WINDOW_S:.0f}"},
    503: {"Retry-After": "2"},
}
_CODES = {404: "not_found", 405: "method", 408: "too_slow", 413: "too_large"}

RESPONSES: dict[int | str, dict[str, Any]] = {
    "4XX": {"model": Problem, "description": "Refused, with the reason."},
    503: {"model": Problem, "description": "The store or the warning process cannot be used."},
}


def _problem(
    status: int, code: str, detail: str, place: str = "", headers: Mapping[str, str] | None = None
) -> Response:
    # As ASCII, since the cause may quote half of a surrogate pair.
    body = json.dumps({"code": code, "detail": detail[:4000], "place": place[:400]})
    return Response(body, status, headers or _HEADERS.get(status), "application/json")


async def _answer(request: Request, error: Exception) -> Response:
    match error:
        case Refusal():
            return _problem(_STATUSES[type(error)], error.code, error.detail, error.place)
        case InputError():
            return _problem(422, "invalid", error.cause, error.place)
        case RequestValidationError():
            first = error.errors()[0]
            place = ".".join(map(str, first["loc"])).removeprefix("body.")
            return _problem(422, "invalid", first["msg"].removeprefix("Value error, "), place)
        case HTTPException(status_code=status):
            return _problem(status, _CODES.get(status, "invalid"), error.detail, "", error.headers)
    return _problem(503, "engine_down", str(error))


def answer_refusals(app: FastAPI) -> None:
    for kind in (
        Refusal,
        InputError,
        RequestValidationError,
        HTTPException,
        EngineUnavailableError,
    ):
        app.add_exception_handler(kind, _answer)
