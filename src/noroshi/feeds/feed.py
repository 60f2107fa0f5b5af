"""What the feeds share: their interface, their counters and their record of faults."""

import asyncio
import logging
import time
from abc import ABC, abstractmethod
from dataclasses import dataclass

from noroshi.feeds.telegram import Deliver, Telegram
from noroshi.health import Health
from noroshi.settings import HostPort
from noroshi.wording.feeds import FeedsText
from noroshi.wording.text import NO_TEXT, CodedText

log = logging.getLogger(__name__)

_REPEAT_LOG_S = 60.0


@dataclass(slots=True)
class Counters:
    telegrams: int = 0
    connections: int = 0  # for Atom, polls that were answered
    refused: int = 0  # connections from addresses that are not allowed
    faults: int = 0
    last_heard: float | None = None  # Unix seconds of the last sign of life


class LinkFaults:
    """Counts what goes wrong on a link and keeps the latest, without flooding the log."""

    def __init__(self, name: str, counters: Counters) -> None:
        self.latest = NO_TEXT
        self._name = name
        self._counters = counters
        self._quiet_until = 0.0

    def report(self, cause: CodedText) -> None:
        self._counters.faults += 1
        if cause != self.latest or time.monotonic() >= self._quiet_until:
            self._quiet_until = time.monotonic() + _REPEAT_LOG_S
            log.warning("%s: %s", self._name, cause)
        self.latest = cause

    def explain(self, state: CodedText) -> CodedText:
        return FeedsText.LAST_FAULT(state=state, cause=self.latest) if self.latest else state


class Feed(ABC):
    """A source of telegrams."""

    is_polled = False  # if so, how late a telegram comes says nothing of our clock
    is_unofficial = False

    def __init__(self, name: str, deliver: Deliver) -> None:
        self.name = name
        self.counters = Counters()
        self.faults = LinkFaults(f"feed {name}", self.counters)
        self._deliver = deliver

    @property
    def address(self) -> HostPort | None:
        """Where it listens, once started. None for a feed that calls out."""
        return None

    @abstractmethod
    async def start(self) -> None:
        """Bind, or begin to connect in the background. Raises NoroshiError."""

    @abstractmethod
    async def close(self) -> None: ...

    @abstractmethod
    def health(self) -> Health: ...

    def hears(self) -> bool:
        """Whether a warning could come in now."""
        return self.health().level != "down"

    def clock_offset_s(self) -> float | None:
        """Our time less the provider's, where its protocol tells that."""
        return None

    def hand_over(self, telegram: Telegram) -> asyncio.Future[bool]:
        self.counters.telegrams += 1
        try:
            return self._deliver(telegram)
        except Exception:
            # One telegram's failure must not cost the line, and the warning behind it.
            log.exception("feed %s: a telegram could not be handled", self.name)
            self.faults.report(FeedsText.NOT_HANDLED())
            failed: asyncio.Future[bool] = asyncio.get_running_loop().create_future()
            failed.set_result(False)
            return failed


async def stop(task: asyncio.Task[None] | None) -> None:
    if task:
        task.cancel()
        await asyncio.wait([task])
