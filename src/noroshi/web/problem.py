"""The one shape in which a refusal leaves. It does not import FastAPI, so probes can use it."""

import json
from collections.abc import Mapping

from pydantic import Field
from starlette.responses import Response

from noroshi.console.limits import LOGIN_WINDOW_S
from noroshi.console.replies import Values, WithDetail, worded
from noroshi.wording.text import CodedText

_HEADERS = {
    401: {"WWW-Authenticate": "Bearer"},
    429: {"Retry-After": f"{LOGIN_WINDOW_S:.0f}"},
    503: {"Retry-After": "2"},
}
_LONGEST_DETAIL = 4000
_LONGEST_PLACE = 400


class Problem(WithDetail):
    code: str = Field(description="Stable, for programs.")
    place: str = Field(description="Where in the request, if that can be said.")
    place_code: str = ""
    place_values: Values = Field({})
    place_ja: str = ""


def _within(text: str, longest: int) -> str:
    return text if len(text) <= longest else text[:longest]  # a slice has no code


def problem_response(
    status: int,
    code: str,
    detail: CodedText,
    place: str = "",
    headers: Mapping[str, str] | None = None,
) -> Response:
    sentences = {
        "detail": _within(detail, _LONGEST_DETAIL),
        "place": _within(place, _LONGEST_PLACE),
    }
    # As ASCII and not through the model, since a cause may quote half of a surrogate pair.
    body = json.dumps(worded({"code": code, **sentences}))
    return Response(body, status, headers or _HEADERS.get(status), "application/json")
