"""The pages' scripts and styles, served from memory ahead of the API's routes."""

import hashlib
from pathlib import Path
from typing import NamedTuple

from starlette.datastructures import Headers
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

STATIC = Path(__file__).with_name("static")

_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css"}


class _PageFile(NamedTuple):
    body: bytes
    media_type: str
    etag: str

    @classmethod
    def read(cls, path: Path) -> "_PageFile":
        body = path.read_bytes()
        return cls(body, _MEDIA_TYPES[path.suffix], f'"{hashlib.sha256(body).hexdigest()[:20]}"')


# Read with this module, and so on the thread that imports the API.
_FILES = {
    f"/{path.relative_to(STATIC).as_posix()}": _PageFile.read(path)
    for suffix in _MEDIA_TYPES
    for path in STATIC.rglob(f"*{suffix}")
}


class PageFiles:
    """A page asks for a hundred. Each would be tried against every route, then read by threads."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        answer = self._app
        if scope.get("method") in ("GET", "HEAD") and (file := _FILES.get(scope["path"])):
            if file.etag in Headers(scope=scope).get("if-none-match", ""):
                answer = Response(status_code=304, headers={"ETag": file.etag})
            else:
                answer = Response(file.body, 200, {"ETag": file.etag}, file.media_type)
        await answer(scope, receive, send)
