"""A local program for each alarm, such as a player for the public-address system. No shell."""

import asyncio
import contextlib
import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from signal import SIGTERM

from noroshi.devices.commands.settings import Command
from noroshi.devices.messages import signal_message
from noroshi.devices.output import AlarmKey, DeliveryResult, DeviceError, OutputContext
from noroshi.devices.queued_output import FinalError, QueuedMessage, QueuedOutput
from noroshi.sites.signals import Hazard, Signal, SignalKind
from noroshi.wording.devices import DevicesText

_POLL_S = 0.02
_GRACE_S = 0.3


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value).replace("\0", "")


def fill(argument: str, fields: dict[str, str]) -> str:
    """Put the signal's fields in for `{class}` and the like. Other braces stay as they are."""
    filled = re.sub(r"\{(\w+)\}", lambda match: fields.get(match[1], match[0]), argument)
    # A site named "--delete" is text, not an option.
    return f" {filled}" if filled.startswith("-") and not argument.startswith("-") else filled


def _stop(process: "subprocess.Popen[bytes]") -> None:
    if process.poll() is not None:
        return
    if sys.platform != "win32":
        with contextlib.suppress(ProcessLookupError, subprocess.TimeoutExpired):
            os.killpg(process.pid, SIGTERM)  # the group: a script's player must fall silent too
            process.wait(_GRACE_S)
    process.kill()
    process.wait()


class CommandOutput(QueuedOutput):
    settings: Command
    heartbeat_s = 30.0

    def __init__(self, settings: Command, context: OutputContext) -> None:
        super().__init__(settings, context)
        # Starting a process takes milliseconds, which the loop cannot spare.
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="command")
        self._all_clear: set[AlarmKey] = set()

    def _command(self, signal: Signal) -> tuple[str, ...]:
        settings = self.settings
        if signal.kind is SignalKind.ALARM:
            practice = signal.drill or signal.hazard is Hazard.TEST
            return (practice and settings.drill_command) or settings.command
        cancel = signal.kind is SignalKind.CANCEL
        return settings.cancel_command if cancel else settings.clear_command

    def released(self, signal: Signal) -> None:
        # "All clear" must not be announced while another alarm still stands.
        if self._command(signal) and not self.live():
            self._all_clear.add(AlarmKey.of(signal))
            super().released(signal)
            return
        self.overtake(signal)
        reason = (
            DevicesText.OTHER_ALARM_LIVE() if self._command(signal) else DevicesText.NO_COMMAND()
        )
        self.context.report(signal, DeliveryResult.SKIPPED, reason)

    def raised(self, signal: Signal, until: float) -> None:
        # A drill does not silence the withdrawal of a real alarm.
        for key in [key for key in self._all_clear if key.drill or not signal.drill]:
            self._all_clear.remove(key)
            for queued in list(self.waiting.get(key, ())):
                self.finish(queued, DeliveryResult.SKIPPED, DevicesText.OVERTAKEN_BY_NEW_ALARM())
        super().raised(signal, until)

    def is_stale(self, queued: QueuedMessage, newer: Signal) -> bool:
        # A cancel or a rise cuts an announcement short. The alarm's ordinary end does not.
        return newer.kind is not SignalKind.CLEAR or not self.is_sending(queued)

    async def deliver(self, queued: QueuedMessage) -> None:
        signal = queued.content
        assert isinstance(signal, Signal)
        message = signal_message(signal, self.context.clock())
        fields = {key: _text(value) for key, value in message.items()}
        program, *arguments = self._command(signal)
        starting = self._thread.submit(
            subprocess.Popen,
            [program, *(fill(argument, fields) for argument in arguments)],
            env=os.environ | {f"NOROSHI_{key.upper()}": value for key, value in fields.items()},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            start_new_session=True,
        )
        try:
            async with asyncio.timeout(self.settings.timeout_s):
                process = await asyncio.wrap_future(starting)
                while process.poll() is None:
                    await asyncio.sleep(_POLL_S)
        except TimeoutError:
            raise FinalError(
                DevicesText.PROGRAM_KILLED(program=program, seconds=self.settings.timeout_s)
            ) from None
        except OSError as error:
            raise FinalError(
                DevicesText.CANNOT_RUN(program=program, cause=error.strerror)
            ) from None
        finally:
            # On the same thread, so that it is gone before the next one starts.
            self._thread.submit(lambda: _stop(starting.result()))
        if process.returncode:
            last = queued.failures + 1 >= self.settings.attempts
            raise (FinalError if last else DeviceError)(
                DevicesText.PROGRAM_FAILED(program=program, status=process.returncode)
            )

    async def heartbeat(self) -> None:
        program = self.settings.command[0]
        if not await asyncio.wrap_future(self._thread.submit(shutil.which, program)):
            raise DeviceError(DevicesText.NO_PROGRAM(program=program))
        was_missing = self.condition.detail.wording is DevicesText.NO_PROGRAM
        if self.condition.level == "down" and not was_missing:
            raise DeviceError(self.condition.detail)  # being there does not show that it works

    async def disconnect(self) -> None:
        await asyncio.to_thread(self._thread.shutdown)
