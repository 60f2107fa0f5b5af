"""An emulated JMA Atom service: the short feed, the long feed, and their documents."""

import asyncio
import hashlib
import itertools
from collections import deque
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import NamedTuple
from xml.sax.saxutils import escape, quoteattr

from aiohttp import web

from noroshi.errors import InputError
from noroshi.lab.feeds.jma_provider import type_code
from noroshi.lab.feeds.web_server import WebServer
from noroshi.reports.read import read_report
from noroshi.settings import HostPort

_KEPT = 2_000
_SHORT, _LONG = "eqvol.xml", "eqvol_l.xml"
_MINUTE, _HOUR = timedelta(minutes=1), timedelta(hours=1)


class _Document(NamedTuple):
    name: str
    title: str
    updated: datetime
    body: bytes


class AtomServer(WebServer):
    """The short feed is rebuilt each minute and on each telegram, and the long one hourly.

    Set `silent` to leave requests hanging, `refusing` to an HTTP status, `failing[name]` to the
    status for one file, or `frozen_at` to the time at which the short feed stopped being rebuilt.
    """

    def __init__(self, listen: HostPort | None = None) -> None:
        super().__init__(listen)
        self.silent = False
        self.refusing: int | None = None
        self.failing: dict[str, int] = {}
        self.frozen_at: datetime | None = None
        self.built_at = datetime.now(UTC)  # both feeds' schedules count from here
        self.requests: deque[tuple[str, int]] = deque(maxlen=_KEPT)  # name, and status answered
        self._documents: deque[_Document] = deque(maxlen=_KEPT)
        self._numbers = itertools.count()
        self.app.router.add_get("/developer/xml/{folder:feed|data}/{name}", self._serve)

    @property
    def url(self) -> str:
        return f"http://{self.address}/developer/xml/feed/eqvol.xml"

    def publish(self, body: bytes, *, updated: datetime | None = None) -> str:
        """List a telegram, and return its file name. An old one is only in the long feed."""
        updated = (updated or datetime.now(UTC)).astimezone(UTC)
        title = "不明"
        with suppress(InputError):
            title = read_report(body).heading.title
        name = f"{updated:%Y%m%d%H%M%S}_{next(self._numbers)}_{type_code(body)}_010000.xml"
        self._documents.appendleft(_Document(name, title, updated, body))
        return name

    async def _serve(self, request: web.Request) -> web.Response:
        while self.silent:
            await asyncio.sleep(0.05)
        name = request.match_info["name"]
        if name in (_SHORT, _LONG):
            body: bytes | None = self._feed(name, request.host)
        else:
            body = next((each.body for each in self._documents if each.name == name), None)
        if (status := self.refusing or self.failing.get(name)) or body is None:
            response = web.Response(status=status or 404)
        else:
            tag = f'"{hashlib.sha256(body).hexdigest()[:16]}"'
            headers = {"ETag": tag, "Cache-Control": "max-age=60"}
            if request.headers.get("If-None-Match") == tag:
                response = web.Response(status=304, headers=headers)
            else:
                response = web.Response(body=body, content_type="application/xml", headers=headers)
        self.requests.append((name, response.status))
        return response

    def _feed(self, name: str, host: str) -> bytes:
        now = datetime.now(UTC)
        if name == _LONG:
            updated = now - (now - self.built_at) % _HOUR
            since, until = updated - timedelta(days=7), updated
        else:
            updated = self.frozen_at or now - (now - self.built_at) % _MINUTE
            since, until = (
                updated - 10 * _MINUTE,
                self.frozen_at or datetime.max.replace(tzinfo=UTC),
            )
        listed = [each for each in self._documents if since <= each.updated <= until]
        updated = max([updated.astimezone(UTC), *(each.updated for each in listed)])
        lines = [
            '<?xml version="1.0" encoding="utf-8"?>',
            '<feed xmlns="http://www.w3.org/2005/Atom">',
            f"<title>Noroshi lab</title><id>urn:noroshi:lab:{name}</id>",
            f"<updated>{updated:%Y-%m-%dT%H:%M:%SZ}</updated>",
            "<author><name>Noroshi</name></author>",
        ]
        for each in listed:
            link = f"http://{host}/developer/xml/data/{each.name}"
            lines.append(
                f"<entry><title>{escape(each.title)}</title><id>{escape(link)}</id>"
                f"<updated>{each.updated:%Y-%m-%dT%H:%M:%SZ}</updated>"
                f'<link type="application/xml" href={quoteattr(link)}/></entry>'
            )
        return "\n".join([*lines, "</feed>"]).encode()
