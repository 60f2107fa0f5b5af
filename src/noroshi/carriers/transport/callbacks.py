"""The HTTP/2 server at which AMFs deliver their notifications."""

import asyncio
import logging
import socket
import ssl
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from http import HTTPStatus
from typing import NamedTuple

import orjson

from noroshi.carriers.amf_settings import CallbackSettings
from noroshi.carriers.limits import CONNECT_TIMEOUT_S, MAX_CALLBACK_BYTES, MAX_CALLBACK_CONNECTIONS
from noroshi.carriers.transport.http2 import Http2Connection
from noroshi.carriers.transport.http2_session import HttpMessage, http_response
from noroshi.displacement import to_displace
from noroshi.errors import NoroshiError
from noroshi.wording.carriers import PeerLinkText
from noroshi.wording.five_g import AmfLinkText
from noroshi.wording.text import quoted

log = logging.getLogger(__name__)

_BACKLOG = 1_024
# The wait after an accept has failed, most often for want of descriptors.
_PAUSE_S = 1.0


def problem(status: HTTPStatus, detail: str = "") -> HttpMessage:
    details = {"title": status.phrase, "status": status.value, "detail": str(detail)}
    return http_response(status, "application/problem+json", orjson.dumps(details))


class CallbackRoute(NamedTuple):
    """One AMF's callback."""

    admits: Callable[[str], bool]  # whether a host is that AMF
    handle: Callable[[HttpMessage], HttpMessage]


class _CallbackConnection:
    """One accepted socket, from before its TLS handshake."""

    def __init__(self, accepted: socket.socket) -> None:
        self.socket = accepted
        self.http: Http2Connection | None = None
        self._accepted_at = asyncio.get_running_loop().time()

    @property
    def heard(self) -> float:
        return self.http.heard_at if self.http else self._accepted_at

    @property
    def has_spoken(self) -> bool:
        return self.http is not None and self.http.greeted

    @property
    def held_bytes(self) -> int:
        return self.http.held_bytes if self.http else 0

    def close(self) -> None:
        if self.http:
            self.http.close(PeerLinkText.CLOSED())
        else:
            with suppress(OSError):  # its handshake then fails, which closes it
                self.socket.shutdown(socket.SHUT_RDWR)


class CallbackListener:
    """Takes a request only from a configured AMF's host, and at the secret path given to it.

    It accepts connections itself, since asyncio's server tells of one only after its handshake.
    """

    def __init__(self, settings: CallbackSettings) -> None:
        self._address = settings.listen
        self._tls: ssl.SSLContext | None = None
        if settings.tls:
            self._tls = settings.tls.context(server=True)
        self.routes: dict[str, CallbackRoute] = {}  # by the last segment of the path
        self._listener: socket.socket | None = None
        self._connections: set[_CallbackConnection] = set()
        self._serving: set[asyncio.Task[None]] = set()
        self._turn = asyncio.Lock()
        self._last_stranger = ""

    async def port(self) -> int:
        """Listen, if not yet."""
        if self._listener is None:
            try:
                self._listener = self._bind()
            except (OSError, UnicodeError) as error:
                cause = quoted(getattr(error, "strerror", "") or error)
                text = AmfLinkText.CANNOT_LISTEN(address=str(self._address), cause=cause)
                raise NoroshiError(text) from None
            self._listener.setblocking(False)
            self._listen()
        return int(self._listener.getsockname()[1])

    def _bind(self) -> socket.socket:
        """On `[::]` it takes IPv4 too, since an AMF is told the address that we reach it from."""
        host = self._address.host
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server(
            self._address, family=family, backlog=_BACKLOG, dualstack_ipv6=host == "::"
        )

    def _listen(self) -> None:
        if listener := self._listener:
            asyncio.get_running_loop().add_reader(listener.fileno(), self._accept, listener)

    def remove(self, secret: str) -> None:
        """The last route to go closes the listener."""
        self.routes.pop(secret, None)
        if self._listener and not self.routes:
            asyncio.get_running_loop().remove_reader(self._listener.fileno())
            self._listener.close()
            self._listener = None
            for connection in self._connections:
                connection.close()

    def _accept(self, listener: socket.socket) -> None:
        try:
            accepted, (host, *_) = listener.accept()
        except (BlockingIOError, ConnectionError):
            return
        except OSError as error:
            log.warning("cannot accept a callback: %s", error)
            (loop := asyncio.get_running_loop()).remove_reader(listener.fileno())
            loop.call_later(_PAUSE_S, self._listen)
            return
        if not any(route.admits(host) for route in self.routes.values()):
            if host != self._last_stranger:
                log.warning("refused a callback from %s, which is no configured AMF", host)
            self._last_stranger = host
            accepted.close()
            return
        if len(self._connections) >= MAX_CALLBACK_CONNECTIONS:
            # An AMF that lost power leaves its connections open for ever.
            self._drop(to_displace(self._connections))
        self._connections.add(connection := _CallbackConnection(accepted))
        self._serving.add(task := asyncio.create_task(self._serve(connection)))
        task.add_done_callback(self._serving.discard)

    async def _serve(self, connection: _CallbackConnection) -> None:
        def opened(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
            connection.http = Http2Connection(
                reader,
                writer,
                self._on_request,
                turn=self._turn,
                after_read=partial(self._limit_bytes, connection),
                # h2 checks them byte by byte, and 8 KB can unpack to 6 MB. We pass none on.
                checks_headers=False,
            )

        try:
            with suppress(OSError):  # its handshake failed
                await asyncio.get_running_loop().connect_accepted_socket(
                    lambda: asyncio.StreamReaderProtocol(asyncio.StreamReader(), opened),
                    connection.socket,
                    ssl=self._tls,
                    ssl_handshake_timeout=CONNECT_TIMEOUT_S if self._tls else None,
                )
            if connection.http:
                await asyncio.shield(connection.http.closed)
        finally:
            self._connections.discard(connection)

    def _limit_bytes(self, grown: _CallbackConnection) -> None:
        if grown.held_bytes <= MAX_CALLBACK_BYTES // MAX_CALLBACK_CONNECTIONS:
            return
        if sum(each.held_bytes for each in self._connections) > MAX_CALLBACK_BYTES:
            self._drop(max(self._connections, key=lambda each: each.held_bytes))

    def _drop(self, connection: _CallbackConnection) -> None:
        self._connections.discard(connection)
        connection.close()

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
