"""What every request passes first: its size, its origin, and the headers put on its answer."""

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from noroshi.config.tile_sources import origin_of
from noroshi.config.web_settings import WebSettings
from noroshi.console.limits import (
    MAX_BODY_BYTES,
    MAX_POLYGON_UPLOAD_BYTES,
    MAX_UPLOAD_BYTES,
)
from noroshi.web.bodies import ArrivingBodies, ArrivingBody
from noroshi.web.problem import problem_response
from noroshi.wording.web import WebText

SAFE_METHODS = ("GET", "HEAD", "OPTIONS")


_LARGER_BODIES = {
    ("/api/district-imports", "/api/area-files"): MAX_POLYGON_UPLOAD_BYTES,
    ("/api/messages", "/api/cap", "/api/site-imports", "/api/areas"): MAX_UPLOAD_BYTES,
}
_HEADERS = {
    b"x-content-type-options": b"nosniff",
    b"referrer-policy": b"same-origin",
    b"cross-origin-opener-policy": b"same-origin",
    b"cross-origin-resource-policy": b"same-origin",
}


def content_policy(settings: WebSettings) -> str:
    """Pages may load nothing from elsewhere, except pictures from the configured tile servers."""
    origins = {origin_of(*layer) for layer in settings.tile_sources.items()}
    pictures = " ".join(["'self'", "data:", *sorted(filter(None, origins))])
    return (
        f"default-src 'self'; img-src {pictures}; object-src 'none';"
        " base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    )


class Guard:
    def __init__(self, app: ASGIApp, settings: WebSettings) -> None:
        self._app, self._settings = app, settings
        self._arriving = ArrivingBodies()
        self._headers = _HEADERS | {b"content-security-policy": content_policy(settings).encode()}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers, path = Headers(scope=scope), scope["path"]
        caching = b"no-store" if path[:5] == "/api/" else b"no-cache"
        added = self._headers | {b"cache-control": caching}
        if scope["scheme"] == "https":
            added[b"strict-transport-security"] = b"max-age=31536000"
        larger = (most for starts, most in _LARGER_BODIES.items() if path.startswith(starts))
        limit = next(larger, MAX_BODY_BYTES)
        too_large = WebText.TOO_LARGE(most=limit)
        body = ArrivingBody(receive)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [
                    *message.get("headers", ()),
                    *(h for h in added.items() if h[0] not in dict(message.get("headers", ()))),
                ]
            await send(message)

        async def receive_within_limits() -> Message:
            try:
                message = await body.receive()
            except TimeoutError:
                raise HTTPException(408, WebText.TOO_SLOW()) from None
            self._arriving.count(body)
            if body.size > limit:
                raise HTTPException(413, too_large)
            return message

        app = self._app
        if int(headers.get("content-length", 0)) > limit:
            app = problem_response(413, "too_large", too_large)
        elif scope["method"] not in SAFE_METHODS and self._cross_site(headers):
            app = problem_response(403, "cross_site", WebText.CROSS_SITE())
        try:
            await app(scope, receive_within_limits, send_with_headers)
        finally:
            self._arriving.forget(body)

    def _cross_site(self, headers: Headers) -> bool:
        if site := headers.get("sec-fetch-site"):
            return site not in ("same-origin", "none")
        origin = headers.get("origin")
        if origin is None or origin == self._settings.url:
            return False
        return origin.partition("://")[2] != headers.get("host")
