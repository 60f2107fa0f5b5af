"""What outputs that play one announcement at a time share: which is cut short, and which waits."""

import shutil
from abc import abstractmethod
from functools import partial

from noroshi.devices.base_settings import BaseOutput
from noroshi.devices.commands.runner import Runner
from noroshi.devices.output import AlarmKey, DeliveryResult, DeviceError, OutputContext
from noroshi.devices.queued_output import QueuedMessage
from noroshi.devices.task_output import TaskOutput
from noroshi.sites.signals import Signal, SignalKind
from noroshi.wording.devices import DevicesText
from noroshi.wording.outputs import OutputsText
from noroshi.wording.text import CodedText


class AnnouncingOutput(TaskOutput):
    heartbeat_s = 30.0

    def __init__(self, settings: BaseOutput, context: OutputContext) -> None:
        super().__init__(settings, context)
        self.runner = Runner()
        self._all_clear: set[AlarmKey] = set()

    @abstractmethod
    def why_silent(self, release: Signal) -> CodedText:
        """Empty if there is something to play for this release."""

    def released(self, signal: Signal) -> None:
        # "All clear" must not be announced while another alarm still stands.
        reason = self.why_silent(signal)
        if not reason and self.live():
            reason = DevicesText.OTHER_ALARM_LIVE()
        if reason:
            self.overtake(signal)
            self.context.report(signal, DeliveryResult.SKIPPED, reason)
        else:
            self._all_clear.add(AlarmKey.of(signal))
            super().released(signal)

    def raised(self, signal: Signal, until: float) -> None:
        # A drill does not silence the withdrawal of a real alarm.
        for key in [key for key in self._all_clear if key.drill or not signal.drill]:
            self._all_clear.remove(key)
            for queued in list(self.waiting.get(key, ())):
                self.finish(queued, DeliveryResult.SKIPPED, DevicesText.OVERTAKEN_BY_NEW_ALARM())
        super().raised(signal, until)

    def is_stale(self, queued: QueuedMessage, newer: Signal) -> bool:
        # A cancel or a rise cuts an announcement short. The alarm's ordinary end does not.
        return newer.kind is not SignalKind.CLEAR or queued not in self.sending

    async def check_program(self, program: str) -> None:
        if not await self.runner.call(partial(shutil.which, program)):
            raise DeviceError(DevicesText.NO_PROGRAM(program=program))
        was_missing = self.condition.detail.wording in (
            DevicesText.NO_PROGRAM,
            OutputsText.NO_PLAYER,
        )
        if self.condition.level == "down" and not was_missing:
            raise DeviceError(self.condition.detail)  # being there does not show that it works

    async def disconnect(self) -> None:
        await self.runner.close()
