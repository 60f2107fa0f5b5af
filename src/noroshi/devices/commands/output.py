"""A local program for each alarm, such as a player for the public-address system. No shell."""

import re

from noroshi.devices.commands.announcing import AnnouncingOutput
from noroshi.devices.commands.settings import Command
from noroshi.devices.messages import signal_message
from noroshi.devices.output import DeviceError, FinalError
from noroshi.devices.queued_output import QueuedMessage
from noroshi.sites.signals import Hazard, Signal, SignalKind
from noroshi.wording.devices import DevicesText
from noroshi.wording.text import NO_TEXT, CodedText


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value).replace("\0", "")


def fill(argument: str, fields: dict[str, str]) -> str:
    """Put the signal's fields in for `{class}` and the like. Other braces stay as they are."""
    filled = re.sub(r"\{(\w+)\}", lambda match: fields.get(match[1], match[0]), argument)
    # A site named "--delete" is text, not an option.
    return f" {filled}" if filled.startswith("-") and not argument.startswith("-") else filled


class CommandOutput(AnnouncingOutput):
    settings: Command

    def _command(self, signal: Signal) -> tuple[str, ...]:
        settings = self.settings
        if signal.kind is SignalKind.ALARM:
            practice = signal.drill or signal.hazard is Hazard.TEST
            return (practice and settings.drill_command) or settings.command
        cancel = signal.kind is SignalKind.CANCEL
        return settings.cancel_command if cancel else settings.clear_command

    def why_silent(self, release: Signal) -> CodedText:
        return NO_TEXT if self._command(release) else DevicesText.NO_COMMAND()

    async def deliver(self, queued: QueuedMessage) -> None:
        signal = queued.content
        assert isinstance(signal, Signal)
        message = signal_message(signal, self.context.clock())
        fields = {key: _text(value) for key, value in message.items()}
        program, *arguments = self._command(signal)
        status = await self.runner.run(
            [program, *(fill(argument, fields) for argument in arguments)],
            self.settings.timeout_s,
            {f"NOROSHI_{key.upper()}": value for key, value in fields.items()},
        )
        if status:
            last = queued.failures + 1 >= self.settings.attempts
            raise (FinalError if last else DeviceError)(
                DevicesText.PROGRAM_FAILED(program=program, status=status)
            )

    async def heartbeat(self) -> None:
        await self.check_program(self.settings.command[0])
