"""An output that sends messages: one worker, a bounded queue, and retries within each life."""

import asyncio
import contextlib
import heapq
import itertools
import math
import time
from abc import abstractmethod
from dataclasses import dataclass

from noroshi.devices import limits
from noroshi.devices.base_settings import BaseOutput
from noroshi.devices.output import (
    AlarmKey,
    DeliveryResult,
    DeviceError,
    DeviceHealth,
    Output,
    OutputContext,
    retry_delay,
)
from noroshi.sites.signals import Signal, SignalKind, SiteForecasts
from noroshi.wording.devices import DevicesText
from noroshi.wording.text import NO_TEXT, CodedText

# How long a report is tried.
_REPORT_LIFE_S = 60.0
_OVERTAKEN_BY = {
    SignalKind.ALARM: DevicesText.OVERTAKEN_BY_ALARM(),
    SignalKind.CANCEL: DevicesText.OVERTAKEN_BY_CANCEL(),
    SignalKind.CLEAR: DevicesText.OVERTAKEN_BY_CLEAR(),
}


class FinalError(DeviceError):
    """A failure that trying again would not mend."""


@dataclass(frozen=True, slots=True)
class SiteReport:
    """An earthquake report, for one site or for all."""

    forecasts: SiteForecasts
    row: int | None  # None: every site


@dataclass(slots=True, eq=False)
class QueuedMessage:
    content: Signal | SiteReport
    until: float
    failures: int = 0
    done: bool = False

    @property
    def drill(self) -> bool:
        content = self.content
        return content.drill if isinstance(content, Signal) else content.forecasts.drill

    @property
    def alarm(self) -> AlarmKey | None:
        return AlarmKey.of(self.content) if isinstance(self.content, Signal) else None


class QueuedOutput(Output):
    """The base of outputs that send messages. A subclass implements `deliver`."""

    heartbeat_s: float | None = None

    def __init__(self, settings: BaseOutput, context: OutputContext) -> None:
        super().__init__(context)
        self.settings = settings
        self.condition = DeviceHealth(DevicesText.AT_OUTPUT(output=settings.label))
        # One output may serve every site, so nothing here may walk the whole queue.
        self.waiting: dict[AlarmKey | None, list[QueuedMessage]] = {}  # None: reports
        self._count = 0
        self._drill_alarms: set[QueuedMessage] = set()
        self._ready: list[tuple[tuple[bool, bool], int, QueuedMessage]] = []
        self._retries: list[tuple[float, int, QueuedMessage]] = []
        self._order = itertools.count()
        self._sending: tuple[QueuedMessage | None, asyncio.Task[None]] | None = None
        self._wake = asyncio.Event()
        self._empty = asyncio.Event()
        self._task: asyncio.Task[None] | None = None

    @abstractmethod
    async def deliver(self, queued: QueuedMessage) -> None:
        """Make one attempt, within the output's time-out. Raise if it fails."""

    async def heartbeat(self) -> None:
        """Raise if the device is not there. Called if `heartbeat_s` is set."""

    async def disconnect(self) -> None:
        """Close whatever was opened."""

    def raised(self, signal: Signal, until: float) -> None:
        if signal.resumed:
            self.context.report(signal, DeliveryResult.SKIPPED, DevicesText.NOT_REPEATED())
        else:
            self.post(signal, until)

    def released(self, signal: Signal) -> None:
        self.post(signal, time.monotonic() + signal.expires - self.context.clock())

    def report(self, report: SiteReport) -> None:
        self.post(report, time.monotonic() + _REPORT_LIFE_S)

    def post(self, content: Signal | SiteReport, until: float) -> None:
        queued = QueuedMessage(content, until)
        if isinstance(content, Signal):
            self.overtake(content)
            if content.drill and content.kind is SignalKind.ALARM:
                self._drill_alarms.add(queued)
        self.waiting.setdefault(queued.alarm, []).append(queued)
        self._count += 1
        if self._count > limits.MAX_WAITING:
            self.finish(queued, DeliveryResult.FAILED, DevicesText.QUEUE_FULL())
            return
        self._enqueue(queued)
        if self._sending and self._sending[0] is None and self.condition.level == "down":
            self._sending[1].cancel()  # a heartbeat that will only time out
        self._empty.clear()
        self._wake.set()

    def _enqueue(self, queued: QueuedMessage) -> None:
        """Real before drill, signals before reports, and otherwise in turn."""
        heapq.heappush(self._ready, ((queued.drill, not queued.alarm), next(self._order), queued))

    def overtake(self, signal: Signal) -> None:
        """Drop what must not arrive after this signal: its own past, and a drill's alarms."""
        if signal.kind is SignalKind.ALARM and not signal.drill:
            drills, self._drill_alarms = self._drill_alarms, set()
            for queued in drills:
                self.finish(queued, DeliveryResult.SKIPPED, DevicesText.DRILL_ENDED())
        for queued in list(self.waiting.get(AlarmKey.of(signal), ())):
            if self.is_stale(queued, signal):
                outcome = DeliveryResult.FAILED if queued.failures else DeliveryResult.SKIPPED
                self.finish(queued, outcome, _OVERTAKEN_BY[signal.kind])

    def is_stale(self, queued: QueuedMessage, newer: Signal) -> bool:
        """Whether to drop a message of the same alarm. Those on their way may go, in order."""
        return queued.failures > 0 or (
            newer.kind is SignalKind.CANCEL and not self.is_sending(queued)
        )

    def is_sending(self, queued: QueuedMessage) -> bool:
        return self._sending is not None and self._sending[0] is queued

    def finish(
        self, queued: QueuedMessage, outcome: DeliveryResult, detail: CodedText = NO_TEXT
    ) -> None:
        if queued.done:
            return
        queued.done = True
        self._count -= 1
        self._drill_alarms.discard(queued)
        self.waiting[queued.alarm].remove(queued)
        if not self.waiting[queued.alarm]:
            del self.waiting[queued.alarm]
        if self._sending and self.is_sending(queued):
            self._sending[1].cancel()
        if isinstance(queued.content, Signal):
            self.context.report(queued.content, outcome, detail)

    def start(self) -> None:
        self._task = self._task or asyncio.create_task(self._run())

    async def _run(self) -> None:
        beat = 0.0 if self.heartbeat_s else math.inf
        while True:
            self._wake.clear()
            now = time.monotonic()
            while self._retries and self._retries[0][0] <= now:
                self._enqueue(heapq.heappop(self._retries)[2])
            if self._ready:
                queued = heapq.heappop(self._ready)[2]
                if queued.until <= now:
                    cause = self.condition.detail or DevicesText.EXPIRED_IN_QUEUE()
                    self.finish(queued, DeliveryResult.FAILED, DevicesText.GAVE_UP(cause=cause))
                await (asyncio.sleep(0) if queued.done else self._attempt(queued))
            elif now >= beat:
                await self._attempt(None)
                beat = time.monotonic() + (self.heartbeat_s or math.inf)
            else:
                if not self.waiting:
                    self._empty.set()
                due = min(beat, self._retries[0][0] if self._retries else now + 3600)
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(max(0.001, due - now)):
                        await self._wake.wait()

    async def _attempt(self, queued: QueuedMessage | None) -> None:
        task = asyncio.create_task(self.deliver(queued) if queued else self.heartbeat())
        self._sending = queued, task
        try:
            await asyncio.wait([task])
        finally:
            self._sending = None
            if task.cancel():
                await asyncio.wait([task])
        if task.cancelled():
            return
        if (error := task.exception()) is None:
            self.condition.good()
            if queued:
                self.finish(queued, DeliveryResult.DELIVERED)
            return
        self.condition.bad(error)
        if queued and not queued.done:
            queued.failures += 1
            overtaken = queued.alarm and self.waiting[queued.alarm][-1] is not queued
            if isinstance(error, FinalError) or overtaken:
                self.finish(queued, DeliveryResult.FAILED, self.condition.detail)
            else:
                due = time.monotonic() + retry_delay(queued.failures, urgent=queued.failures < 60)
                heapq.heappush(self._retries, (due, next(self._order), queued))

    def hand_over(self, successor: Output) -> None:
        super().hand_over(successor)
        self._give_up(DevicesText.CHANGED_FIRST())

    def _give_up(self, cause: CodedText) -> None:
        for queued in list(itertools.chain.from_iterable(self.waiting.values())):
            self.finish(queued, DeliveryResult.FAILED, cause)

    async def close(self) -> None:
        if self._task:
            if self.waiting and self.condition.level != "down":
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(self._empty.wait(), limits.MAX_CLOSING_S)
            self._task.cancel()
            await asyncio.wait([self._task])
        self._give_up(DevicesText.CLOSED_FIRST())
        await self.disconnect()
