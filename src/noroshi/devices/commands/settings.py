"""The settings of an output that runs a program."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from noroshi.devices.base_settings import BaseOutput
from noroshi.wording.devices import DevicesText


def _is_a_list(command: object) -> object:
    if isinstance(command, str):
        raise ValueError(DevicesText.COMMAND_IS_A_LIST())
    return command


Arguments = Annotated[tuple[str, ...], BeforeValidator(_is_a_list)]


class Command(BaseOutput):
    driver = "noroshi.devices.commands.output:CommandOutput"

    kind: Literal["command"] = Field("command", description="A local program, run with no shell.")
    timeout_s: float = Field(60.0, gt=0, le=3600, description="When the program is killed.")
    command: Annotated[tuple[str, ...], Field(min_length=1), BeforeValidator(_is_a_list)] = Field(
        description="Run for an alarm."
    )
    drill_command: Arguments = Field((), description="Run instead for a drill's alarm.")
    cancel_command: Arguments = Field((), description="Run when an alarm is withdrawn.")
    clear_command: Arguments = Field((), description="Run when an alarm is over.")
    attempts: int = Field(3, ge=1, le=100, description="How often a failing program is tried.")
