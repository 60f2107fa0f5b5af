"""Passes telegrams on to further servers, each of which takes us for the provider."""

import itertools
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field

from noroshi.errors import NoroshiError
from noroshi.feeds.feed import Counters, LinkFaults
from noroshi.feeds.jma_socket.frames import (
    HEALTH_ANSWER,
    HEALTH_CHECK,
    checkpoint_answer,
    telegram_frame,
    wants_checkpoint,
)
from noroshi.feeds.jma_socket.line import Connection, SocketLine
from noroshi.feeds.jma_socket.settings import DownstreamSettings
from noroshi.feeds.limits import MAX_RESEND_BYTES, MAX_UNANSWERED_FRAMES
from noroshi.feeds.telegram import Telegram
from noroshi.health import Health, Level
from noroshi.settings import HostPort
from noroshi.wording.feeds import JmaSocketText


class Splitter:
    def __init__(self, downstreams: Sequence[DownstreamSettings]) -> None:
        self.downstreams = [Downstream(settings) for settings in downstreams]
        self._sequence = itertools.count(1)

    async def start(self) -> None:
        try:
            for downstream in self.downstreams:
                await downstream.start()
        except NoroshiError:
            await self.close()
            raise

    async def close(self) -> None:
        for downstream in self.downstreams:
            await downstream.close()

    def health(self) -> list[Health]:
        return [downstream.health() for downstream in self.downstreams]

    def forward(self, telegram: Telegram, *, drill: bool) -> None:
        """Never blocks. A caught-up telegram is not forwarded: a frame cannot mark it as old."""
        if not self.downstreams or telegram.catch_up:
            return
        frame = telegram.frame or telegram_frame(
            telegram.body, checkpoint=True, test=telegram.test, sequence=next(self._sequence)
        )
        for downstream in self.downstreams:
            wants = downstream.settings
            if telegram.unofficial and not wants.unofficial:
                continue
            if wants.drills or not (drill or telegram.test):
                downstream.send(frame)


@dataclass(slots=True)
class _Kept:
    """A recent frame, kept for resending."""

    frame: bytes
    expires: float
    confirmed_by: set[str] = field(default_factory=set)


class Downstream:
    def __init__(self, settings: DownstreamSettings) -> None:
        self.settings = settings
        self.name = settings.name
        self.counters = Counters()
        faults = LinkFaults(f"downstream {settings.name}", self.counters)
        self.line: SocketLine[_Sender] = SocketLine(
            settings, lambda: _Sender(self), self.counters, faults
        )
        self._recent: deque[_Kept] = deque()
        self._recent_bytes = 0

    @property
    def address(self) -> HostPort | None:
        return self.line.address

    async def start(self) -> None:
        await self.line.start()

    async def close(self) -> None:
        await self.line.close()

    def health(self) -> Health:
        level: Level = "ok" if self.line.connections else "down"
        return Health("downstream", self.name, level, self.line.describe())

    def send(self, frame: bytes) -> None:
        kept = _Kept(frame, time.monotonic() + self.settings.resend_s)
        for sender in tuple(self.line.connections):
            sender.offer(kept)
        self.counters.telegrams += 1
        self._recent.append(kept)
        self._recent_bytes += len(frame)
        self._forget()

    def missed_by(self, host: str) -> list[_Kept]:
        self._forget()
        return [kept for kept in self._recent if host not in kept.confirmed_by]

    def _forget(self) -> None:
        now = time.monotonic()
        while self._recent and (
            self._recent[0].expires <= now
            or self._recent_bytes > MAX_RESEND_BYTES
            or len(self._recent) > MAX_UNANSWERED_FRAMES
        ):
            kept = self._recent.popleft()
            self._recent_bytes -= len(kept.frame)


class _Sender(Connection):
    """A checkpoint's answer confirms its frame and those since the checkpoint before. Frames that
    no checkpoint follows are confirmed by the answer to a later health check."""

    def __init__(self, downstream: Downstream) -> None:
        super().__init__(downstream.line)
        self._downstream = downstream
        # These hold each frame's `confirmed_by`, so that a silent peer pins no frame in memory.
        self._uncovered: deque[set[str]] = deque(maxlen=MAX_UNANSWERED_FRAMES)
        self._checkpoints: deque[tuple[bytes, list[set[str]]]] = deque(maxlen=MAX_UNANSWERED_FRAMES)
        self._checked: list[set[str]] | None = None  # None while no health check is out

    def opened(self) -> None:
        self.wake_in(self._downstream.settings.check_interval_s, self._check)
        for kept in self._downstream.missed_by(self.host):
            self.offer(kept)

    def offer(self, kept: _Kept) -> None:
        self.send(kept.frame)
        self._uncovered.append(kept.confirmed_by)
        if wants_checkpoint(kept.frame):
            self._checkpoints.append((checkpoint_answer(kept.frame), self._take_uncovered()))

    def frame_received(self, frame: bytes) -> None:
        if frame == HEALTH_ANSWER and self._checked is not None:
            self._confirm(self._checked)
            self._checked = None
            self.wake_in(self._downstream.settings.check_interval_s, self._check)
            return
        for index, (answer, covered) in enumerate(self._checkpoints):
            if answer == frame:
                self._confirm(covered)
                del self._checkpoints[index]
                return

    def _check(self) -> None:
        self._checked = self._take_uncovered()
        timeout_s = self._downstream.settings.answer_timeout_s
        self.wake_in(timeout_s, lambda: self.cut(JmaSocketText.CHECK_UNANSWERED(seconds=timeout_s)))
        self.send(HEALTH_CHECK)

    def _take_uncovered(self) -> list[set[str]]:
        uncovered = list(self._uncovered)
        self._uncovered.clear()
        return uncovered

    def _confirm(self, covered: list[set[str]]) -> None:
        for confirmed_by in covered:
            confirmed_by.add(self.host)
