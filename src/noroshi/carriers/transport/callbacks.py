"""The HTTP/2 server at which AMFs deliver their notifications."""

import asyncio
import logging
import socket
import ssl
from collections.abc import Callable
from http import HTTPStatus
from typing import NamedTuple

import orjson

from noroshi.carriers.amf_settings import CallbackSettings
from noroshi.carriers.limits import CONNECT_TIMEOUT_S, MAX_CALLBACK_CONNECTIONS
from noroshi.carriers.transport.http2 import Http2Connection
from noroshi.carriers.transport.http2_session import HttpMessage, http_response
from noroshi.errors import NoroshiError
from noroshi.wording.carriers import PeerLinkText
from noroshi.wording.five_g import AmfLinkText
from noroshi.wording.text import quoted

log = logging.getLogger(__name__)


def problem(status: HTTPStatus, detail: str = "") -> HttpMessage:
    details = {"title": status.phrase, "status": status.value, "detail": str(detail)}
    return http_response(status, "application/problem+json", orjson.dumps(details))


class CallbackRoute(NamedTuple):
    """One AMF's callback."""

    admits: Callable[[str], bool]  # whether a host is that AMF
    handle: Callable[[HttpMessage], HttpMessage]


class CallbackListener:
    """Takes a request only from a configured AMF's host, and at the secret path given to it."""

    def __init__(self, settings: CallbackSettings) -> None:
        self._address = settings.listen
        self._tls: ssl.SSLContext | None = None
        if settings.tls:
            self._tls = settings.tls.context(server=True)
        self.routes: dict[str, CallbackRoute] = {}  # by the last segment of the path
        self._server: asyncio.Server | None = None
        self._starting = asyncio.Lock()
        self._connections: set[Http2Connection] = set()
        self._last_stranger = ""

    async def port(self) -> int:
        """Listen, if not yet."""
        async with self._starting:
            if self._server is None:
                try:
                    self._server = await asyncio.start_server(
                        self._accept,
                        sock=self._bind(),
                        ssl=self._tls,
                        ssl_handshake_timeout=CONNECT_TIMEOUT_S if self._tls else None,
                    )
                except (OSError, UnicodeError) as error:
                    cause = quoted(getattr(error, "strerror", "") or error)
                    text = AmfLinkText.CANNOT_LISTEN(address=str(self._address), cause=cause)
                    raise NoroshiError(text) from None
            return int(self._server.sockets[0].getsockname()[1])

    def _bind(self) -> socket.socket:
        """On `[::]` it takes IPv4 too, since an AMF is told the address that we reach it from."""
        host = self._address.host
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server(self._address, family=family, dualstack_ipv6=host == "::")

    def remove(self, secret: str) -> None:
        """The last route to go closes the listener."""
        self.routes.pop(secret, None)
        if self._server and not self.routes:
            self._server.close()
            self._server = None
            for connection in self._connections:
                connection.close(PeerLinkText.CLOSED())

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        host = (writer.get_extra_info("peername") or ("",))[0]
        if not any(route.admits(host) for route in self.routes.values()):
            if host != self._last_stranger:
                log.warning("refused a callback from %s, which is no configured AMF", host)
            self._last_stranger = host
            writer.transport.abort()
            return
        self._connections = {each for each in self._connections if each.open}
        if len(self._connections) >= MAX_CALLBACK_CONNECTIONS:
            # An AMF that lost power leaves its connections open for ever.
            min(self._connections, key=lambda each: each.heard_at).close(PeerLinkText.CLOSED())
        self._connections.add(Http2Connection(reader, writer, self._on_request))

    def _on_request(self, connection: Http2Connection, stream: int, request: HttpMessage) -> None:
        route = self.routes.get(request.headers.get(":path", "").rpartition("/")[2])
        if route is None:
            response = problem(HTTPStatus.NOT_FOUND)
        elif not route.admits(connection.remote_host):
            response = problem(HTTPStatus.FORBIDDEN)
        elif request.headers.get(":method") != "POST":
            response = problem(HTTPStatus.METHOD_NOT_ALLOWED)
        else:
            response = route.handle(request)
        connection.respond(stream, response)
