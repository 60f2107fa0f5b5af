"""How one part of a running node is doing."""

from dataclasses import dataclass
from typing import Literal

from noroshi.wording.text import NO_TEXT, CodedText

Level = Literal["ok", "degraded", "down"]


@dataclass(frozen=True, slots=True)
class Health:
    """One line of a node's status."""

    kind: str  # "feed", "peer", "device", "journal", "clock", ...
    name: str
    level: Level
    detail: CodedText = NO_TEXT
    unofficial: bool = False  # a feed that a third party runs
