"""What the delivery rule says of one telegram."""

from dataclasses import dataclass
from enum import StrEnum

from noroshi.wording.text import CodedText


class Action(StrEnum):
    BROADCAST = "broadcast"
    STOP = "stop"
    NONE = "none"
    REJECTED = "rejected"


class Subject(StrEnum):
    """What a message is about."""

    EARTHQUAKE = "earthquake"
    TSUNAMI = "tsunami"
    TOWN = "town"
    RELAY = "relay"


@dataclass(frozen=True, slots=True)
class Decision:
    action: Action
    reason: CodedText
    regions: tuple[str, ...] = ()  # newly warned
    municipalities: frozenset[str] = frozenset()  # that ring
    major: bool = False  # every newly warned region has a major tsunami warning
    continuing: tuple[str, ...] = ()  # regions that were warned before, and still are
    ended: tuple[str, ...] = ()  # regions whose warning is over
    silenced: frozenset[str] = frozenset()  # municipalities in which the repetition ends
    cancelled: tuple[str, ...] = ()  # events whose broadcasts stop
    too_old: bool = False
    problems: tuple[CodedText, ...] = ()
