"""Turns the errors that a route raises into refusals, with the status that fits each kind."""

from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from noroshi.errors import InputError
from noroshi.ipc.client import EngineUnavailableError
from noroshi.settings import validation_cause
from noroshi.store.refusals import (
    Conflict,
    Forbidden,
    Invalid,
    Missing,
    Refusal,
    TooMany,
    Unavailable,
    Unidentified,
)
from noroshi.web.problem import Problem, problem_response
from noroshi.wording.text import quoted
from noroshi.wording.web import WebText

_STATUSES: dict[type[Refusal], int] = {
    Unidentified: 401,
    Forbidden: 403,
    Missing: 404,
    Conflict: 409,
    Invalid: 422,
    TooMany: 429,
    Unavailable: 503,
}
_CODES = {404: "not_found", 405: "method", 408: "too_slow", 413: "too_large"}
_STARLETTE_CAUSES = {404: WebText.NOT_FOUND(), 405: WebText.WRONG_METHOD()}

RESPONSES: dict[int | str, dict[str, Any]] = {
    "4XX": {"model": Problem, "description": "Refused, with the reason."},
    503: {"model": Problem, "description": "The store or the warning process cannot be used."},
}


async def _answer(request: Request, error: Exception) -> Response:
    match error:
        case Refusal():
            return problem_response(_STATUSES[type(error)], error.code, error.detail, error.place)
        case InputError():
            return problem_response(422, "invalid", error.cause, error.place)
        case RequestValidationError():
            first = error.errors()[0]
            place = ".".join(map(str, first["loc"])).removeprefix("body.")
            return problem_response(422, "invalid", validation_cause(first), place)
        case HTTPException(status_code=status):
            code, detail = (
                _CODES.get(status, "invalid"),
                _STARLETTE_CAUSES.get(status, error.detail),
            )
            return problem_response(status, code, quoted(detail), "", error.headers)
    return problem_response(503, "engine_down", quoted(error))


def answer_refusals(app: FastAPI) -> None:
    for kind in (
        Refusal,
        InputError,
        RequestValidationError,
        HTTPException,
        EngineUnavailableError,
    ):
        app.add_exception_handler(kind, _answer)
