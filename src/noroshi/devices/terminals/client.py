"""A terminal's side of the protocol: it listens for centres, or connects to several at once."""

import asyncio
import contextlib
import ipaddress
import logging
import ssl
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

from noroshi.backoff import Backoff, Reconnection
from noroshi.devices import limits
from noroshi.devices.output import explain
from noroshi.devices.terminals.protocol import (
    ACK,
    AlertMessage,
    CancelMessage,
    ClearMessage,
    HeartbeatMessage,
    HelloMessage,
    ProtocolError,
    check_answer,
    decode,
    encode,
    nak,
)
from noroshi.displacement import to_displace
from noroshi.errors import NoroshiError
from noroshi.settings import HostPort
from noroshi.wording.devices import TerminalsText
from noroshi.wording.text import NO_TEXT, CodedText

log = logging.getLogger(__name__)

Network = ipaddress.IPv4Network | ipaddress.IPv6Network

# The time-out until the first heartbeat gives the centre's interval.
_FIRST_SILENCE_S = 180.0
_MISSED_HEARTBEATS = 3
# How long a closed connection's last answers may take to leave.
_DRAIN_S = 1.0
_BACKOFF = Backoff(0.1, 5.0)


@dataclass(eq=False, slots=True)
class _CentreConnection:
    """One connection with a centre, and when a valid line last came on it."""

    reader: asyncio.StreamReader
    writer: asyncio.StreamWriter
    heard: float = field(default_factory=time.monotonic)
    has_spoken: bool = False


class TerminalClient:
    """`on_link(centre, up, detail)` tells of each connection made, lost or refused."""

    def __init__(
        self,
        on_message: Callable[[AlertMessage | CancelMessage | ClearMessage], None],
        on_link: Callable[[str, bool, CodedText], None],
    ) -> None:
        self._on_message = on_message
        self._on_link = on_link
        self._server: asyncio.Server | None = None
        self._tasks: set[asyncio.Task[None]] = set()
        self._accepted: set[_CentreConnection] = set()

    async def listen(self, address: HostPort, allow_from: Sequence[Network] = ()) -> HostPort:
        try:
            self._server = await asyncio.start_server(
                partial(self._accept, allow_from), *address, limit=limits.MAX_LINE_BYTES
            )
        except OSError as error:
            raise NoroshiError(
                TerminalsText.CANNOT_LISTEN(address=str(address), cause=explain(error))
            ) from None
        return HostPort(address.host, self._server.sockets[0].getsockname()[1])

    def _accept(
        self,
        allow_from: Sequence[Network],
        reader: asyncio.StreamReader,
        writer: asyncio.StreamWriter,
    ) -> None:
        if not (peer := writer.get_extra_info("peername")):
            writer.close()
        elif allow_from and not any(ipaddress.ip_address(peer[0]) in net for net in allow_from):
            writer.write(nak("this address is not allowed"))
            writer.close()
        else:
            if len(self._accepted) >= limits.MAX_CENTRES:
                # Idle connections must never lock a centre out.
                self._accepted.remove(displaced := to_displace(self._accepted))
                _reply(displaced.writer, nak("too many connections"))
                _hang_up(displaced.writer)
            self._accepted.add(connection := _CentreConnection(reader, writer))
            task = asyncio.create_task(self._serve(str(HostPort(*peer[:2])), connection))
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)

    async def _serve(self, centre: str, connection: _CentreConnection) -> None:
        self._on_link(centre, True, NO_TEXT)
        try:
            await self._answer(connection)
        except (OSError, ProtocolError) as error:
            self._on_link(centre, False, explain(error))
        finally:
            self._accepted.discard(connection)
            _hang_up(connection.writer)

    def connect(self, centre: HostPort, hello: HelloMessage, tls: ssl.SSLContext | None) -> None:
        """Stay connected to this centre until closed."""
        self._tasks.add(asyncio.create_task(self._stay_connected(centre, hello, tls)))

    async def _stay_connected(
        self, centre: HostPort, hello: HelloMessage, tls: ssl.SSLContext | None
    ) -> None:
        waits, trouble = Reconnection(_BACKOFF), NO_TEXT
        while True:
            writer = None
            try:
                async with asyncio.timeout(2 * limits.MAX_HANDSHAKE_S):
                    reader, writer = await asyncio.open_connection(
                        *centre, ssl=tls, limit=limits.MAX_LINE_BYTES
                    )
                    writer.write(encode(hello))
                    check_answer(await _line(reader))
                self._on_link(str(centre), True, NO_TEXT)
                waits, trouble = Reconnection(_BACKOFF), NO_TEXT
                await self._answer(_CentreConnection(reader, writer))
            except (OSError, ValueError) as error:
                cause = _tls_advice(error, tls) or explain(error)
                if cause != trouble:
                    self._on_link(str(centre), False, trouble := cause)
            finally:
                if writer:
                    writer.transport.abort()
            await asyncio.sleep(waits.after())

    async def _answer(self, connection: _CentreConnection) -> None:
        """Never returns: raises when the connection ends."""
        reader, writer, silence_s = connection.reader, connection.writer, _FIRST_SILENCE_S
        while True:
            async with asyncio.timeout(silence_s):
                await writer.drain()
                try:
                    line = await _line(reader)
                except ProtocolError as error:
                    writer.write(nak(error))
                    raise
            try:
                message = decode(line)
                if isinstance(message, HelloMessage):
                    raise ProtocolError("a terminal takes no hello")
            except ProtocolError as error:
                _reply(writer, nak(error))
                if b" HTTP/" in line:  # or any web page could post a warning as its body
                    raise ProtocolError(TerminalsText.HTTP_REQUEST()) from None
            else:
                connection.heard, connection.has_spoken = time.monotonic(), True
                if not isinstance(message, HeartbeatMessage):
                    self._on_message(message)
                elif message.every_ms:
                    silence_s = _MISSED_HEARTBEATS * message.every_ms / 1000 + 2
                _reply(writer, ACK)
            await asyncio.sleep(0)  # a flood on one connection must not stop the contacts

    async def close(self) -> None:
        if self._server:
            self._server.close()
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)


def _reply(writer: asyncio.StreamWriter, line: bytes) -> None:
    with contextlib.suppress(RuntimeError):  # uvloop raises it on a closed connection
        writer.write(line)


def _hang_up(writer: asyncio.StreamWriter) -> None:
    """A close alone would wait for ever for a peer that does not read."""
    writer.close()
    asyncio.get_running_loop().call_later(_DRAIN_S, _abort, writer)


def _abort(writer: asyncio.StreamWriter) -> None:
    if writer.transport.get_write_buffer_size():
        writer.transport.abort()


async def _line(reader: asyncio.StreamReader) -> bytes:
    try:
        return await reader.readuntil(b"\n")
    except asyncio.IncompleteReadError:
        raise ConnectionResetError(TerminalsText.CENTRE_CLOSED()) from None
    except asyncio.LimitOverrunError:
        raise ProtocolError(TerminalsText.LINE_TOO_LONG()) from None


def _tls_advice(error: Exception, tls: ssl.SSLContext | None) -> CodedText:
    if isinstance(error, ssl.SSLCertVerificationError):
        return TerminalsText.UNTRUSTED(cause=error.verify_message)
    if tls and isinstance(error, ssl.SSLError):
        return TerminalsText.TLS_FAILED(cause=error.reason)
    return NO_TEXT
