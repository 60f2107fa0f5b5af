"""An output that sends messages: a bounded queue, the least time left first, and retries.

Several messages may be on their way at once, but those of one alarm go one after another.
"""

import asyncio
import contextlib
import itertools
import math
import time
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from heapq import heappop, heappush

from noroshi.devices import limits
from noroshi.devices.base_settings import BaseOutput
from noroshi.devices.output import (
    AlarmKey,
    DeliveryResult,
    DeviceHealth,
    FinalError,
    Output,
    OutputContext,
    explain,
    retry_after_of,
    retry_delay,
)
from noroshi.devices.pace import Pace
from noroshi.sites.signals import Hazard, Signal, SignalKind, SiteForecasts
from noroshi.wording.devices import DevicesText
from noroshi.wording.text import NO_TEXT, CodedText

# How long a report is tried.
_REPORT_LIFE_S = 60.0
# Between two searches of the whole queue for what has expired.
_SWEEP_GAP_S = 0.2
# Attempts begun in one turn of the loop, so that a telegram never waits behind a long run.
_BEGUN_A_TURN = 64
OVERTAKEN_BY = {
    SignalKind.ALARM: DevicesText.OVERTAKEN_BY_ALARM(),
    SignalKind.CANCEL: DevicesText.OVERTAKEN_BY_CANCEL(),
    SignalKind.CLEAR: DevicesText.OVERTAKEN_BY_CLEAR(),
}


@dataclass(frozen=True, slots=True)
class SiteReport:
    """An earthquake report, for one site or for all."""

    forecasts: SiteForecasts
    row: int | None  # None: every site


@dataclass(slots=True, eq=False)
class QueuedMessage:
    content: Signal | SiteReport
    until: float
    alarm: AlarmKey | None  # None for a report
    drill: bool
    number: int  # in order of arrival
    failures: int = 0
    done: bool = False


# Lowest first: real before drill, signals before reports, the least tried, alarms before releases,
# the soonest S wave, and otherwise in turn.
_Ranked = tuple[bool, bool, int, bool, float, int, QueuedMessage]


def _ranked(queued: QueuedMessage, *, made_way: bool = False) -> _Ranked:
    content, drill, failures = queued.content, queued.drill, queued.failures + made_way
    if isinstance(content, SiteReport):
        return drill, True, failures, True, 0.0, queued.number, queued
    if content.kind is SignalKind.ALARM:
        # Shaking with no countdown was seen nearby, so there may be no time at all.
        unknown = math.inf if content.hazard is Hazard.TSUNAMI else 0.0
        return drill, False, failures, False, content.arrival or unknown, queued.number, queued
    return drill, False, failures, True, 0.0, queued.number, queued


def device_wait(failures: int) -> float:
    return retry_delay(failures, urgent=failures < 60)


class QueuedOutput(Output):
    """The base of outputs that send messages. A subclass implements `attempt`."""

    def __init__(
        self,
        settings: BaseOutput,
        context: OutputContext,
        at_once: int = 1,
        wait_after: Callable[[int], float] = device_wait,
    ) -> None:
        super().__init__(context)
        self.settings = settings
        self.condition = DeviceHealth(DevicesText.AT_OUTPUT(output=settings.label))
        self.pace = Pace(at_once, wait_after)
        self._wait_after = wait_after
        # One output may serve every site, so no message's handling may walk the whole queue.
        self.waiting: dict[AlarmKey | None, list[QueuedMessage]] = {}  # None: reports
        self.sending: set[QueuedMessage] = set()
        self.empty = asyncio.Event()
        self.empty.set()
        self._count = 0
        self._numbers = itertools.count()
        self._drill_alarms: set[QueuedMessage] = set()
        self._untried: list[_Ranked] = []
        self._resting: list[tuple[float, int, QueuedMessage]] = []  # until they may be tried again
        self._rested: list[_Ranked] = []
        self._retrying = 0  # of those being sent
        self._sweep_at = self._timer_at = math.inf
        self._timer: asyncio.Handle | None = None
        self.is_running = False

    @abstractmethod
    def attempt(self, queued: QueuedMessage) -> None:
        """Begin one attempt. Call `attempted` when it ends, and then `send_due`."""

    def abandon(self, queued: QueuedMessage) -> None:
        """It is on its way, but no longer wanted."""

    @property
    def has_untried(self) -> bool:
        return bool(self._untried)

    def room(self) -> int:
        """How many more attempts may begin now."""
        return self.pace.at_once - len(self.sending)

    def when_idle(self, now: float) -> float:
        """Called while nothing is on its way. Returns when to be called again."""
        return math.inf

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
        if isinstance(content, SiteReport):
            key, drill = None, content.forecasts.drill
        else:
            key, drill = AlarmKey.of(content), content.drill
            if self._drill_alarms or key in self.waiting:
                self.overtake(content)
        queued = QueuedMessage(content, until, key, drill, next(self._numbers))
        if drill and isinstance(content, Signal) and content.kind is SignalKind.ALARM:
            self._drill_alarms.add(queued)
        same_alarm = self.waiting.setdefault(key, [])
        same_alarm.append(queued)
        self._count += 1
        self.empty.clear()
        if self._count > limits.MAX_WAITING:
            self.finish(queued, DeliveryResult.FAILED, DevicesText.QUEUE_FULL())
            return
        if key is None or len(same_alarm) == 1:
            heappush(self._untried, _ranked(queued))
        if until < self._sweep_at:
            self._sweep_at = until
        if self._timer_at:
            self._send_at(0.0)

    def overtake(self, signal: Signal) -> None:
        """Drop what must not arrive after this signal: its own past, and a drill's alarms."""
        if signal.kind is SignalKind.ALARM and not signal.drill:
            drills, self._drill_alarms = self._drill_alarms, set()
            for queued in drills:
                self.finish(queued, DeliveryResult.SKIPPED, DevicesText.DRILL_ENDED())
        for queued in list(self.waiting.get(AlarmKey.of(signal), ())):
            if self.is_stale(queued, signal):
                failed = queued.failures or self.condition.level == "down"
                outcome = DeliveryResult.FAILED if failed else DeliveryResult.SKIPPED
                self.finish(queued, outcome, OVERTAKEN_BY[signal.kind])

    def is_stale(self, queued: QueuedMessage, newer: Signal) -> bool:
        """Whether to drop a message of the same alarm. Those on their way may go, in order."""
        return queued.failures > 0 or (
            newer.kind is SignalKind.CANCEL and queued not in self.sending
        )

    def finish(
        self, queued: QueuedMessage, outcome: DeliveryResult, detail: CodedText = NO_TEXT
    ) -> None:
        if queued.done:
            return
        queued.done = True
        self._count -= 1
        self._drill_alarms.discard(queued)
        same_alarm = self.waiting[queued.alarm]
        if len(same_alarm) == 1:
            del self.waiting[queued.alarm]
        else:
            if queued.alarm and same_alarm[0] is queued:
                heappush(self._untried, _ranked(same_alarm[1]))
                self._send_at(0.0)
            same_alarm.remove(queued)
        if not self._count:
            self.empty.set()
            self.pace.rested()
            self._sweep_at = math.inf
            self._untried, self._resting, self._rested = [], [], []
        if queued in self.sending:
            self.abandon(queued)
        if isinstance(queued.content, Signal):
            self.context.report(queued.content, outcome, detail)

    def start(self) -> None:
        if not self.is_running:
            self.is_running = True
            self._send_at(0.0)

    def _send_at(self, moment: float) -> None:
        """Have `send_due` called by then. 0 is the next turn of the loop."""
        if self.is_running and moment < self._timer_at:
            if self._timer:
                self._timer.cancel()
            loop, self._timer_at = asyncio.get_running_loop(), moment
            if moment:
                self._timer = loop.call_later(max(0.001, moment - time.monotonic()), self._on_timer)
            else:
                self._timer = loop.call_soon(self._on_timer)

    def _on_timer(self) -> None:
        self._timer, self._timer_at = None, math.inf
        self.send_due()

    def send_due(self) -> None:
        """Begin the attempts that may begin now, and set the timer for the rest."""
        if not self.is_running:
            return
        now = time.monotonic()
        if now >= self._sweep_at:
            self._sweep(now)
        while self._resting and self._resting[0][0] <= now:
            heappush(self._rested, _ranked(heappop(self._resting)[2]))
        for _ in range(min(self.room(), _BEGUN_A_TURN)):
            if (queued := self._next(now)) is None:
                break
            self.sending.add(queued)
            self._retrying += queued.failures > 0
            try:
                self.attempt(queued)
            except Exception as error:  # one message that cannot be made must not stop the rest
                self.attempted(queued, FinalError(explain(error)))
        else:
            if self.room() > 0:
                self._send_at(0.0)
        moments = (
            self._sweep_at,
            self._resting[0][0] if self._resting else 0.0,
            self.pace.news_at if self._untried else 0.0,
            self.pace.retry_at if self._rested else 0.0,
            0.0 if self.sending else self.when_idle(now),
        )
        self._send_at(min((moment for moment in moments if moment > now), default=math.inf))

    def _next(self, now: float) -> QueuedMessage | None:
        pace = self.pace
        while True:
            heap = self._untried if now >= pace.news_at else []
            if (rested := self._rested) and now >= pace.retry_at:
                may_retry = not (pace.failures and self._retrying)
                heap = rested if may_retry and not (heap and heap[0] < rested[0]) else heap
            if not heap:
                return None
            queued = heappop(heap)[-1]
            if queued.until <= now:
                self._expire(queued)
            if not queued.done:
                return queued

    def _all_waiting(self) -> list[QueuedMessage]:
        return list(itertools.chain.from_iterable(self.waiting.values()))

    def _sweep(self, now: float) -> None:
        for queued in self._all_waiting():
            if queued.until <= now and queued not in self.sending:
                self._expire(queued)
        first_end = min((queued.until for queued in self._all_waiting()), default=math.inf)
        self._sweep_at = max(first_end, now + _SWEEP_GAP_S)

    def _expire(self, queued: QueuedMessage) -> None:
        cause = self.condition.detail or DevicesText.EXPIRED_IN_QUEUE()
        self.finish(queued, DeliveryResult.FAILED, DevicesText.GAVE_UP(cause=cause))

    def attempted(self, queued: QueuedMessage, error: BaseException | None) -> None:
        self.sending.remove(queued)
        self._retrying -= queued.failures > 0
        if error is None:
            self.pace.succeeded()
            self.condition.good()
            self.finish(queued, DeliveryResult.DELIVERED)
        elif isinstance(error, asyncio.CancelledError):
            if not queued.done:  # it only made way, and goes again after the others
                heappush(self._rested, _ranked(queued, made_way=True))
        else:
            self.condition.bad(error)
            queued.failures += 1
            if not isinstance(error, FinalError):
                self.pace.failed(time.monotonic(), retry_after_of(error))
            if queued.done:
                return
            overtaken = queued.alarm and self.waiting[queued.alarm][-1] is not queued
            if isinstance(error, FinalError) or overtaken:
                self.finish(queued, DeliveryResult.FAILED, self.condition.detail)
            else:
                due = time.monotonic() + self._wait_after(queued.failures)
                heappush(self._resting, (due, queued.number, queued))

    def hand_over(self, successor: Output) -> None:
        super().hand_over(successor)
        self._give_up(DevicesText.CHANGED_FIRST())

    def _give_up(self, cause: CodedText) -> None:
        for queued in self._all_waiting():
            self.finish(queued, DeliveryResult.FAILED, cause)

    async def close(self) -> None:
        if self.is_running and self.waiting and self.condition.level != "down":
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(limits.MAX_CLOSING_S):
                    await self.empty.wait()
        self.is_running = False
        if self._timer:
            self._timer.cancel()
        self._give_up(DevicesText.CLOSED_FIRST())
        await self.stop_attempts()
        await self.disconnect()

    async def stop_attempts(self) -> None:
        """Wait until those that were abandoned have ended."""
