"""The receiving end of the JMA socket procedure: one of the provider's lines."""

import asyncio
import time
from collections import deque

from noroshi.feeds.feed import Feed
from noroshi.feeds.jma_socket.frames import (
    begins_as_telegram,
    checkpoint_answer,
    is_control,
    open_frame,
    wants_checkpoint,
)
from noroshi.feeds.jma_socket.line import Connection, SocketLine
from noroshi.feeds.jma_socket.settings import JmaSocketSettings
from noroshi.feeds.limits import MAX_UNANSWERED_FRAMES
from noroshi.feeds.telegram import Deliver, FeedMemory, Telegram
from noroshi.health import Health, Level
from noroshi.settings import HostPort
from noroshi.wording.feeds import FeedsText, JmaSocketText
from noroshi.wording.text import NO_TEXT, joined

# How long a sender that has finished may still wait for its answers.
_LINGER_S = 10.0


class JmaSocketFeed(Feed):
    def __init__(self, settings: JmaSocketSettings, deliver: Deliver, memory: FeedMemory) -> None:
        super().__init__(settings.name, deliver)
        self.settings = settings
        self.line: SocketLine[_Receiver] = SocketLine(
            settings, lambda: _Receiver(self), self.counters, self.faults
        )
        self.spoke: float | None = None  # monotonic, of the last health check or telegram
        self._started = time.monotonic()

    @property
    def address(self) -> HostPort | None:
        return self.line.address

    async def start(self) -> None:
        self._started = time.monotonic()
        await self.line.start()

    async def close(self) -> None:
        await self.line.close()

    def health(self) -> Health:
        """Silence is counted across connections, so calling again proves nothing."""
        quiet_s = time.monotonic() - (self._started if self.spoke is None else self.spoke)
        level: Level
        if quiet_s >= self.settings.silence_s:
            level, note = "down", JmaSocketText.NO_HEALTH_CHECK(seconds=self.settings.silence_s)
        elif not self.line.connections:
            # Where we listen, it is the provider's turn to call, and not yet overdue.
            level, note = "degraded" if self.address else "down", NO_TEXT
        elif self.spoke is None:
            level, note = "degraded", FeedsText.NOTHING_HEARD()
        else:
            level, note = "ok", NO_TEXT
        return Health("feed", self.name, level, joined([note, self.line.describe()]))


class _Receiver(Connection):
    def __init__(self, feed: JmaSocketFeed) -> None:
        super().__init__(feed.line)
        self._feed = feed
        # Each telegram on its way to the disk, with the answer that it asked for.
        self._waiting: deque[tuple[asyncio.Future[bool], bytes | None]] = deque()
        self._all_stored = True  # since the last checkpoint
        self._finished = False

    def opened(self) -> None:
        silence_s = self._feed.settings.silence_s
        left_s = self.heard + silence_s - self.loop.time()
        if left_s > 0:
            self.wake_in(left_s, self.opened)
        else:
            self.cut(FeedsText.SILENT(seconds=silence_s))

    def check_received(self) -> None:
        super().check_received()
        self._feed.spoke = time.monotonic()

    def frame_received(self, frame: bytes) -> None:
        if is_control(frame):
            return
        received = time.time()
        body, test, problem = open_frame(frame)
        stored = self._feed.hand_over(Telegram(body, self._feed.name, test, received, frame))
        if begins_as_telegram(body):
            self._feed.spoke = time.monotonic()
        if problem:
            self.line.faults.report(problem)
        self._answer()
        if len(self._waiting) >= MAX_UNANSWERED_FRAMES:
            self._answer_checkpoint(self._waiting.popleft()[1], stored=False)
        self._waiting.append(
            (stored, checkpoint_answer(frame) if wants_checkpoint(frame) else None)
        )
        stored.add_done_callback(self._answer)

    def finish(self) -> None:
        self._finished = True
        self.wake_in(_LINGER_S, self.transport.abort)
        self._answer()

    def _answer(self, _: object = None) -> None:
        while self._waiting and self._waiting[0][0].done():
            write, answer = self._waiting.popleft()
            self._answer_checkpoint(
                answer, not write.cancelled() and not write.exception() and write.result()
            )
        if self._finished and not self._waiting:
            self.transport.close()

    def _answer_checkpoint(self, answer: bytes | None, stored: bool) -> None:
        """A checkpoint vouches for every telegram since the one before it."""
        self._all_stored &= stored
        if answer is None:
            return
        if self._all_stored:
            self.send(answer)
        else:
            self.line.faults.report(JmaSocketText.CHECKPOINT_UNANSWERED())
        self._all_stored = True
