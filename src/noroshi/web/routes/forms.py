"""What the routes' inputs have in common."""

from typing import Annotated, Any
from urllib.parse import quote

from fastapi import Path, Query, Response
from pydantic import StringConstraints

from noroshi.console.limits import MAX_PAGE

LARGEST_ID = 2**53

Limit = Annotated[int, Query(ge=1, le=MAX_PAGE)]
Before = Annotated[int | None, Query(ge=0, le=LARGEST_ID, description="Only ids below this.")]
Number = Annotated[int, Path(ge=0, le=LARGEST_ID)]
Word = Annotated[str, StringConstraints(max_length=200)]


def file_body(media_type: str) -> dict[str, Any]:
    """Describes a request whose body is a file, as it was saved."""
    schema = {"type": "string", "format": "binary"}
    return {"requestBody": {"required": True, "content": {media_type: {"schema": schema}}}}


def file_of(media_type: str) -> dict[str, Any]:
    """Describes an answer that is not JSON."""
    return {"response_class": Response, "responses": {200: {"content": {media_type: {}}}}}


def attachment(name: str) -> dict[str, str]:
    return {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name, safe='')}"}
