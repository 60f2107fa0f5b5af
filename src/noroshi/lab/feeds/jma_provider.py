"""An emulated provider: the sending end of the JMA socket procedure, listening or connecting."""

import asyncio
import gzip
import itertools
import time
from collections import deque
from contextlib import suppress
from datetime import UTC, datetime

from noroshi.errors import InputError, NoroshiError
from noroshi.feeds.feed import stop
from noroshi.feeds.jma_socket.frames import (
    HEALTH_ANSWER,
    HEALTH_CHECK,
    FrameReader,
    checkpoint_answer,
    telegram_frame,
)
from noroshi.feeds.jma_socket.line import os_cause
from noroshi.feeds.limits import MAX_UNANSWERED_FRAMES, MAX_UNSENT_BYTES
from noroshi.reports.read import read_report
from noroshi.settings import LOOPBACK, HostPort
from noroshi.wording.lab import LabText

_REDIAL_S = 0.2


class JmaProvider:
    """Listens on `listen`, or calls `connect`. What is not acknowledged goes again on the next
    connection, with a first health check. Set `silent` to send nothing, or `refusing` to hang up
    on every new connection."""

    def __init__(
        self,
        listen: HostPort | None = None,
        *,
        connect: HostPort | None = None,
        check_interval_s: float = 30.0,
    ) -> None:
        self.address = connect or listen or HostPort(LOOPBACK, 0)
        self.silent = False
        self.refusing = False
        self.acknowledged = 0
        self.checks_answered = 0
        self.unacknowledged: deque[bytes] = deque(maxlen=MAX_UNANSWERED_FRAMES)
        self._calls = connect is not None
        self._check_interval_s = check_interval_s
        self._sequence = itertools.count(1)
        self._writers: set[asyncio.StreamWriter] = set()
        self._server: asyncio.Server | None = None
        self._tasks: list[asyncio.Task[None]] = []

    @property
    def connections(self) -> int:
        return len(self._writers)

    async def start(self) -> None:
        if self._calls:
            self._tasks.append(asyncio.create_task(self._keep_calling()))
        else:
            try:
                self._server = await asyncio.start_server(self._converse, *self.address)
            except OSError as error:
                raise NoroshiError(
                    LabText.CANNOT_LISTEN(address=self.address, cause=os_cause(error))
                ) from None
            self.address = HostPort(*self._server.sockets[0].getsockname()[:2])
        self._tasks.append(asyncio.create_task(self._keep_checking()))

    async def close(self) -> None:
        if self._server:
            self._server.close()
        self.drop()
        while self._tasks:
            await stop(self._tasks.pop())

    def publish(self, body: bytes, *, test: bool = False, checkpoint: bool = True) -> bytes:
        """Send a telegram, XML in gzip as JMA does, and return its frame."""
        now = datetime.fromtimestamp(time.time(), UTC)
        frame = telegram_frame(
            gzip.compress(body, mtime=0) if body.startswith(b"<") else body,
            checkpoint=checkpoint,
            test=test,
            sequence=next(self._sequence),
            heading=f"\n{type_code(body)} RJTD {now:%d%H%M}\n".encode(),
        )
        if checkpoint:
            self.unacknowledged.append(frame)
        self._send(frame)
        return frame

    def drop(self) -> None:
        """Cut every connection."""
        while self._writers:
            self._writers.pop().transport.abort()

    def _send(self, frame: bytes) -> None:
        for writer in self._writers:
            if writer.transport.get_write_buffer_size() > MAX_UNSENT_BYTES:
                writer.transport.abort()
            elif not self.silent and not writer.is_closing():
                writer.write(frame)

    async def _keep_checking(self) -> None:
        while True:
            await asyncio.sleep(self._check_interval_s)
            self._send(HEALTH_CHECK)

    async def _keep_calling(self) -> None:
        while True:
            with suppress(OSError):
                await self._converse(*await asyncio.open_connection(*self.address))
            await asyncio.sleep(_REDIAL_S)

    async def _converse(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        frames = FrameReader()
        try:
            if self.refusing:
                return
            self._writers.add(writer)
            if not self.silent:
                writer.write(b"".join([*self.unacknowledged, HEALTH_CHECK]))
            with suppress(OSError, InputError):
                while data := await reader.read(65536):
                    for answer in frames.feed(data):
                        self._note(answer)
        finally:
            self._writers.discard(writer)
            writer.transport.abort()

    def _note(self, answer: bytes) -> None:
        self.checks_answered += answer == HEALTH_ANSWER
        for frame in self.unacknowledged:
            if checkpoint_answer(frame) == answer:
                self.unacknowledged.remove(frame)
                self.acknowledged += 1
                return


def type_code(body: bytes) -> str:
    """The code that a provider files a telegram under. The lab may be given broken ones too."""
    with suppress(InputError):
        kind = read_report(body).heading.kind
        if kind.isascii() and len(kind) == 6:
            return kind
    return "VZSE40"  # a general notice
