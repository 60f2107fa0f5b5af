"""Whole HTTP/2 messages over one connection, without a socket: bytes in, bytes out."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from h2 import events
from h2.config import H2Configuration
from h2.connection import H2Connection
from h2.errors import ErrorCodes
from h2.exceptions import H2Error, StreamClosedError
from h2.settings import SettingCodes

from noroshi.carriers.limits import MAX_BACKLOG_BYTES, MAX_MESSAGE_BYTES
from noroshi.errors import InputError
from noroshi.wording.five_g import AmfLinkText
from noroshi.wording.text import quoted

_WINDOW_BYTES = 1 << 20


class HttpMessage(NamedTuple):
    """A request or a response. The headers include `:path` or `:status`."""

    headers: dict[str, str]
    body: bytes = b""

    @property
    def status(self) -> int:
        status = self.headers.get(":status", "")
        return int(status) if status.isascii() and status.isdigit() and len(status) == 3 else 0

    @property
    def content_type(self) -> str:
        return self.headers.get("content-type", "")


def _with_body(headers: dict[str, str], content_type: str, body: bytes) -> HttpMessage:
    described = {"content-type": content_type, "content-length": str(len(body))} if body else {}
    return HttpMessage(headers | described, body)


def http_request(
    method: str, origin: str, path: str, content_type: str = "", body: bytes = b""
) -> HttpMessage:
    """`origin` is `SCHEME://HOST:PORT`."""
    scheme, _, authority = origin.partition("://")
    headers = {":method": method, ":scheme": scheme, ":authority": authority, ":path": path}
    return _with_body(headers, content_type, body)


def http_response(status: int, content_type: str = "", body: bytes = b"") -> HttpMessage:
    return _with_body({":status": str(int(status))}, content_type, body)


@dataclass(slots=True)
class _Incoming:
    headers: dict[str, str]
    body: bytearray = field(default_factory=bytearray)

    @property
    def size(self) -> int:
        """With 32 bytes more for each header, as RFC 9113 6.5.2 counts them."""
        return len(self.body) + sum(len(k) + len(v) + 32 for k, v in self.headers.items())


@dataclass(slots=True)
class _Outgoing:
    headers: dict[str, str] | None  # None once they are sent
    body: memoryview


class Http2Session:
    """One end of a connection. It holds back what flow control or the stream limit forbids."""

    def __init__(self, *, client: bool, checks_headers: bool = True) -> None:
        self._client = client
        # Our own headers are well formed, and checking them costs time on the warning's path.
        config = H2Configuration(
            client,
            header_encoding="latin-1",
            validate_outbound_headers=False,
            normalize_outbound_headers=False,
            validate_inbound_headers=checks_headers,
            normalize_inbound_headers=checks_headers,
        )
        self._h2 = H2Connection(config)
        self._h2.initiate_connection()
        self._h2.update_settings(
            {SettingCodes.INITIAL_WINDOW_SIZE: _WINDOW_BYTES, SettingCodes.ENABLE_PUSH: 0}
        )
        self._h2.increment_flow_control_window(_WINDOW_BYTES)
        self.greeted = False  # the other end's settings have come, so it does speak HTTP/2
        self.ended = False  # it has said GOAWAY
        self._next_stream = 1
        self._incoming: dict[int, _Incoming] = {}
        self.incoming_bytes = 0
        self._outgoing: dict[int, _Outgoing] = {}

    @property
    def backlog_bytes(self) -> int:
        return sum(len(each.body) for each in self._outgoing.values())

    def send(self, message: HttpMessage, stream: int | None = None) -> int:
        """Queue a request, or the response on `stream`."""
        if stream is None:
            stream, self._next_stream = self._next_stream, self._next_stream + 2
        self._outgoing[stream] = _Outgoing(message.headers, memoryview(message.body))
        return stream

    def cancel(self, stream: int) -> None:
        self._forget(stream)
        with suppress(H2Error):
            if stream in self._h2.streams:
                self._h2.reset_stream(stream, ErrorCodes.CANCEL)

    def discard(self) -> None:
        """Free what a closed connection holds, which would otherwise wait for the collector."""
        self._incoming.clear()
        self._outgoing.clear()
        self.incoming_bytes = 0

    def ping(self) -> None:
        self._h2.ping(bytes(8))

    def to_send(self) -> bytes:
        for stream, message in list(self._outgoing.items()):
            try:
                if not self._advance(stream, message):
                    break
            except StreamClosedError:
                pass
            except H2Error as error:
                raise InputError(AmfLinkText.NOT_HTTP2(cause=quoted(error))) from None
            del self._outgoing[stream]
        return self._h2.data_to_send()

    def _advance(self, stream: int, message: _Outgoing) -> bool:
        """False if some must wait. Later messages wait too: a stop must not pass its warning."""
        h2 = self._h2
        if message.headers is not None:
            most = h2.remote_settings.max_concurrent_streams
            if self._client and h2.open_outbound_streams >= most:
                return False
            h2.send_headers(stream, list(message.headers.items()), end_stream=not message.body)
            message.headers = None
        while message.body:
            room = min(h2.local_flow_control_window(stream), h2.max_outbound_frame_size)
            if room <= 0:
                return False
            part, message.body = message.body[:room], message.body[room:]
            h2.send_data(stream, bytes(part), end_stream=not message.body)
        return True

    def receive(self, data: bytes) -> list[tuple[int, HttpMessage | None]]:
        """The messages that are now whole, by stream; None for a stream that was reset."""
        try:
            happened = self._h2.receive_data(data)
        except H2Error as error:
            raise InputError(AmfLinkText.NOT_HTTP2(cause=quoted(error))) from None
        whole: list[tuple[int, HttpMessage | None]] = []
        for event in happened:
            if isinstance(event, events.RequestReceived | events.ResponseReceived):
                headers = {str(name): str(value) for name, value in event.headers}
                self._incoming[event.stream_id] = begun = _Incoming(headers)
                self.incoming_bytes += begun.size
            elif isinstance(event, events.DataReceived):
                self._take(event)
            elif isinstance(event, events.StreamEnded):
                if message := self._incoming.get(event.stream_id):
                    whole.append(
                        (event.stream_id, HttpMessage(message.headers, bytes(message.body)))
                    )
                if self._client and event.stream_id in self._outgoing:
                    self.cancel(event.stream_id)  # answered before it was all sent
                self._forget(event.stream_id)
            elif isinstance(event, events.StreamReset):
                self._forget(event.stream_id)
                whole.append((event.stream_id, None))
            elif isinstance(event, events.RemoteSettingsChanged):
                self.greeted = True
            elif isinstance(event, events.ConnectionTerminated):
                self.ended = True
                self._outgoing.clear()
        return whole

    def _take(self, event: events.DataReceived) -> None:
        with suppress(H2Error):
            self._h2.acknowledge_received_data(event.flow_controlled_length, event.stream_id)
        if message := self._incoming.get(event.stream_id):
            message.body += event.data
            self.incoming_bytes += len(event.data)
            if len(message.body) > MAX_MESSAGE_BYTES or self.incoming_bytes > MAX_BACKLOG_BYTES:
                raise InputError(AmfLinkText.BODY_TOO_LONG(limit=MAX_MESSAGE_BYTES))

    def _forget(self, stream: int) -> None:
        self._outgoing.pop(stream, None)
        if message := self._incoming.pop(stream, None):
            self.incoming_bytes -= message.size
