"""What the routes' inputs have in common."""

from datetime import date
from typing import Annotated, Any
from urllib.parse import quote

from fastapi import Depends, Path, Query, Response
from pydantic import StringConstraints

from noroshi.console.limits import MAX_PAGE
from noroshi.console.log_search import LogSearch

LARGEST_ID = 2**53

Limit = Annotated[int, Query(ge=1, le=MAX_PAGE)]
Before = Annotated[int | None, Query(ge=0, le=LARGEST_ID, description="Only ids below this.")]
Number = Annotated[int, Path(ge=0, le=LARGEST_ID)]
Word = Annotated[str, StringConstraints(max_length=200)]


async def _log_search(
    first_day: Annotated[date | None, Query(alias="from", description="A day in Japan.")] = None,
    last_day: Annotated[date | None, Query(alias="to", description="It is included.")] = None,
    text: Annotated[str, Query(max_length=200, description="Words that must all occur.")] = "",
    person: Annotated[str, Query(max_length=200, description="Part of a name.")] = "",
) -> LogSearch:
    return LogSearch(first_day, last_day, text, person)


Searching = Annotated[LogSearch, Depends(_log_search)]


def file_body(media_type: str) -> dict[str, Any]:
    """Describes a request whose body is a file, as it was saved."""
    schema = {"type": "string", "format": "binary"}
    return {"requestBody": {"required": True, "content": {media_type: {"schema": schema}}}}


def file_of(media_type: str) -> dict[str, Any]:
    """Describes an answer that is not JSON."""
    return {"response_class": Response, "responses": {200: {"content": {media_type: {}}}}}


def attachment(name: str) -> dict[str, str]:
    return {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name, safe='')}"}
