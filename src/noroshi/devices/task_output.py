"""A queued output whose attempts are coroutines, and which checks its device while idle."""

import asyncio
import math
import time
from abc import abstractmethod
from collections.abc import Callable
from functools import partial

from noroshi.devices.base_settings import BaseOutput
from noroshi.devices.output import OutputContext, retry_after_of
from noroshi.devices.queued_output import QueuedMessage, QueuedOutput, device_wait


class TaskOutput(QueuedOutput):
    """A subclass implements `deliver`."""

    heartbeat_s: float | None = None

    def __init__(
        self,
        settings: BaseOutput,
        context: OutputContext,
        at_once: int = 1,
        wait_after: Callable[[int], float] = device_wait,
    ) -> None:
        super().__init__(settings, context, at_once, wait_after)
        self._tasks: dict[QueuedMessage, asyncio.Task[None]] = {}
        self._beat: asyncio.Task[None] | None = None
        self._beat_at = 0.0

    @abstractmethod
    async def deliver(self, queued: QueuedMessage) -> None:
        """Make one attempt, within the output's time-out. Raise if it fails."""

    async def heartbeat(self) -> None:
        """Raise if the device is not there. Called if `heartbeat_s` is set."""

    def room(self) -> int:
        return super().room() - (self._beat is not None)

    def attempt(self, queued: QueuedMessage) -> None:
        self._tasks[queued] = task = asyncio.create_task(self.deliver(queued))
        task.add_done_callback(partial(self._delivered, queued))

    def _delivered(self, queued: QueuedMessage, task: asyncio.Task[None]) -> None:
        del self._tasks[queued]
        self.attempted(queued, asyncio.CancelledError() if task.cancelled() else task.exception())
        self.send_due()

    def abandon(self, queued: QueuedMessage) -> None:
        self._tasks[queued].cancel()

    def when_idle(self, now: float) -> float:
        if not self.heartbeat_s:
            return math.inf
        if self._beat:
            if self.has_untried and self.condition.level == "down":
                self._beat.cancel()  # it would only time out
            return math.inf
        if now < (due := max(self._beat_at, self.pace.asked_until)):
            return due
        self._beat = asyncio.create_task(self.heartbeat())
        self._beat.add_done_callback(self._beaten)
        return math.inf

    def _beaten(self, task: asyncio.Task[None]) -> None:
        now = time.monotonic()
        self._beat, self._beat_at = None, now + (self.heartbeat_s or math.inf)
        if not task.cancelled():
            if error := task.exception():
                self.condition.bad(error)
                # An alarm does not wait for what a heartbeat was told.
                self._beat_at = max(self._beat_at, now + retry_after_of(error))
            else:
                self.condition.good()
        self.send_due()

    async def stop_attempts(self) -> None:
        if self._beat:
            self._beat.cancel()
        if tasks := [*self._tasks.values(), *filter(None, [self._beat])]:
            await asyncio.wait(tasks)
