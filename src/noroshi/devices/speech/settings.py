"""The settings of an output that speaks."""

import shutil
from typing import Literal

from pydantic import Field

from noroshi.devices.base_settings import BaseOutput
from noroshi.devices.commands.settings import Arguments

# In order of preference. Each reads a WAV file from standard input, or from {file}.
PLAYERS = (
    ("aplay", "-q"),
    ("paplay",),
    ("pw-play", "{file}"),
    ("afplay", "{file}"),
    ("ffplay", "-nodisp", "-autoexit", "-loglevel", "error", "{file}"),
)


class Speech(BaseOutput):
    driver = "noroshi.devices.speech.output:SpeechOutput"

    kind: Literal["speech"] = Field("speech", description="A spoken announcement, in Japanese.")
    timeout_s: float = Field(
        10.0, gt=0, le=30, description="How long the player may outlast the announcement."
    )
    player: Arguments = Field(
        (),
        description="A program that plays the WAV file on its standard input, or at {file}. "
        "Default: the first found of aplay, paplay, pw-play, afplay and ffplay.",
    )
    tone: bool = Field(True, description="Sound two short beeps before the words.")
    repeat: int = Field(2, ge=1, le=20, description="How often an alarm is said.")
    quake_advice: str = Field(
        "身の安全を確保してください。", max_length=200, description="Said after an earthquake."
    )
    tsunami_advice: str = Field(
        "海や川から離れ、高いところへ避難してください。",
        max_length=200,
        description="Said after a tsunami warning.",
    )

    def find_player(self) -> tuple[str, ...] | None:
        return self.player or next((each for each in PLAYERS if shutil.which(each[0])), None)
