"""HTTP/2 on a socket, with TLS or in clear with prior knowledge (TS 29.500 5.2)."""

import asyncio
import logging
import ssl
from collections.abc import Callable
from typing import Self

from noroshi.carriers.limits import CONNECT_TIMEOUT_S, MAX_BACKLOG_BYTES, MAX_OPEN_STREAMS
from noroshi.carriers.transport.http2_session import Http2Session, HttpMessage
from noroshi.errors import InputError, NoroshiError
from noroshi.settings import HostPort
from noroshi.wording.carriers import PeerLinkText
from noroshi.wording.text import CodedText, quoted

log = logging.getLogger(__name__)

OnResponse = Callable[[HttpMessage | None], None]  # None if the stream was reset
OnRequest = Callable[["Http2Connection", int, HttpMessage], None]

_READ_BYTES = 16 * 1024  # a turn of the loop, so that a flood of notifications delays nobody


class Http2Connection:
    """A client, or with `on_request` a server. `closed` is a future that gives the reason.

    Of connections that share `turn`, only one is read on each turn of the loop.
    """

    def __init__(
        self,
        reader: asyncio.StreamReader,
        writer: asyncio.StreamWriter,
        on_request: OnRequest | None = None,
        *,
        turn: asyncio.Lock | None = None,
        after_read: Callable[[], None] = lambda: None,
        checks_headers: bool = True,
    ) -> None:
        self._loop = asyncio.get_running_loop()
        self._writer = writer
        self._on_request, self._after_read = on_request, after_read
        self._turn = turn or asyncio.Lock()
        self._session = Http2Session(client=on_request is None, checks_headers=checks_headers)
        self._awaited: dict[int, OnResponse] = {}
        self._greeted: asyncio.Future[None] = self._loop.create_future()
        self.closed: asyncio.Future[CodedText] = self._loop.create_future()
        self.heard_at = self._loop.time()
        self.local_host: str = (writer.get_extra_info("sockname") or ("",))[0]
        self.remote_host: str = (writer.get_extra_info("peername") or ("",))[0]
        self._reading = asyncio.create_task(self._read(reader), name="HTTP/2 connection")
        self._flush()

    @classmethod
    async def dial(
        cls,
        address: HostPort,
        tls: ssl.SSLContext | None = None,
        server_name: str | None = None,
        local_host: str | None = None,
    ) -> Self:
        """Connect, and wait until the server has shown that it speaks HTTP/2."""
        connection = None
        try:
            async with asyncio.timeout(CONNECT_TIMEOUT_S):
                streams = await asyncio.open_connection(
                    *address,
                    ssl=tls,
                    server_hostname=(server_name or address.host) if tls else None,
                    local_addr=(local_host, 0) if local_host else None,
                )
                connection = cls(*streams)
                await connection._greeted
        except TimeoutError:
            raise NoroshiError(PeerLinkText.DOES_NOT_ANSWER(address=str(address))) from None
        except (OSError, UnicodeError) as error:
            cause = quoted(getattr(error, "strerror", "") or error)
        else:
            if connection.open:
                return connection
            cause = connection.closed.result()
        finally:
            if connection and not connection.greeted:
                connection.close(PeerLinkText.CLOSED())
        raise NoroshiError(PeerLinkText.CANNOT_REACH(address=str(address), cause=cause))

    @property
    def open(self) -> bool:
        return not self.closed.done()

    @property
    def greeted(self) -> bool:
        return self._session.greeted

    @property
    def backlog_bytes(self) -> int:
        if not self.open:
            return 0
        return self._session.backlog_bytes + self._writer.transport.get_write_buffer_size()

    @property
    def held_bytes(self) -> int:
        """Of messages that have partly come, or have yet to leave."""
        return self._session.incoming_bytes + self.backlog_bytes

    def send(self, request: HttpMessage, on_response: OnResponse) -> int | None:
        """Write a request at once, and give its stream. None if it will never be sent."""
        if len(self._awaited) >= MAX_OPEN_STREAMS:
            self.close(PeerLinkText.STALLED(size=self.backlog_bytes))
        if not self.open:
            return None
        stream = self._session.send(request)
        self._awaited[stream] = on_response
        self._flush()
        return stream if self.open else None

    def cancel(self, stream: int) -> None:
        if self._awaited.pop(stream, None):
            self._session.cancel(stream)
            self._flush()

    async def ask(self, request: HttpMessage, timeout_s: float = CONNECT_TIMEOUT_S) -> HttpMessage:
        answer: asyncio.Future[HttpMessage | None] = self._loop.create_future()
        if stream := self.send(request, answer.set_result):
            either: list[asyncio.Future[HttpMessage | None] | asyncio.Future[CodedText]]
            either = [answer, self.closed]
            await asyncio.wait(either, timeout=timeout_s, return_when=asyncio.FIRST_COMPLETED)
            self.cancel(stream)
        if answer.done() and (response := answer.result()):
            return response
        raise NoroshiError(PeerLinkText.DOES_NOT_ANSWER(address=request.headers[":authority"]))

    def respond(self, stream: int, response: HttpMessage) -> None:
        self._session.send(response, stream)
        self._flush()

    def ping(self) -> None:
        if self.open:
            self._session.ping()
            self._flush()

    def close(self, reason: CodedText) -> None:
        """What is still unsent is discarded: it could arrive after its own cancel."""
        if self.open:
            self.closed.set_result(reason)
            self._writer.transport.abort()
            self._reading.cancel()
            self._awaited.clear()
            self._session.discard()
            self._end_greeting()

    def _end_greeting(self) -> None:
        if not self._greeted.done():
            self._greeted.set_result(None)

    def _flush(self) -> None:
        if self.open and self._writer.is_closing():
            self.close(PeerLinkText.CLOSED_BY_PEER())
        try:
            if self.open and (data := self._session.to_send()):
                self._writer.write(data)
        except InputError as error:
            self.close(error.text)
        if (waiting := self.backlog_bytes) > MAX_BACKLOG_BYTES:
            self.close(PeerLinkText.STALLED(size=waiting))

    async def _read(self, reader: asyncio.StreamReader) -> None:
        reason = PeerLinkText.CLOSED_BY_PEER()
        try:
            while not self._session.ended and (data := await reader.read(_READ_BYTES)):
                self.heard_at = self._loop.time()
                async with self._turn:
                    for stream, message in self._session.receive(data):
                        self._deliver(stream, message)
                    if self.greeted:
                        self._end_greeting()
                    self._flush()
                    self._after_read()
                    await asyncio.sleep(0)
        except OSError as error:
            reason = quoted(error.strerror or error)
        except InputError as error:
            reason = error.text
        finally:
            self.close(reason)

    def _deliver(self, stream: int, message: HttpMessage | None) -> None:
        try:
            if on_response := self._awaited.pop(stream, None):
                on_response(message)
            elif self._on_request and message and self.open:
                self._on_request(self, stream, message)
        except Exception:
            log.exception("an HTTP/2 message from %s could not be handled", self.remote_host)
