"""The terminal protocol, version 1: a JSON object a line, answered by ACK or NAK. No sockets.

docs/terminal-protocol.md is its specification. Times are relative, so that a terminal needs no
clock of the day.
"""

import math
from dataclasses import dataclass
from typing import Any, TypeVar

import orjson

from noroshi.devices import limits
from noroshi.reports.model import IntensityClass, TsunamiLevel
from noroshi.sites.signals import Hazard
from noroshi.wording.devices import TerminalsText

VERSION = 1
ACK = b"ACK\n"

T = TypeVar("T")

_TSUNAMI = {level.name.lower(): level for level in TsunamiLevel if level >= TsunamiLevel.ADVISORY}


class ProtocolError(ValueError):
    """A line that earns a NAK."""


@dataclass(frozen=True, slots=True)
class AlertMessage:
    """The message "warning"."""

    event: str
    id: str = ""
    issued_ms: int = 0
    report: int | None = None
    intensity_class: IntensityClass | None = None
    intensity: float | None = None
    left_ms: int | None = None  # until the S wave; negative once it has passed
    life_ms: int | None = None  # how long it stands, where there is no countdown
    hazard: Hazard = Hazard.QUAKE
    epicentre: str = ""
    magnitude: float | None = None
    drill: bool = False
    resumed: bool = False
    tsunami: TsunamiLevel | None = None
    unofficial: bool = False
    long_period: int | None = None
    probability: float | None = None  # of `rule_class` or more
    rule_class: IntensityClass | None = None  # what the rule stands for, whatever the estimate

    @property
    def acts_as(self) -> IntensityClass | None:
        """The class to choose contacts by."""
        classes = (self.intensity_class, self.rule_class)
        return max((level for level in classes if level is not None), default=None)

    @property
    def level(self) -> int:
        """What a rise is measured by; -1 if it is not known."""
        level = self.tsunami if self.hazard is Hazard.TSUNAMI else self.acts_as
        return -1 if level is None else int(level)


@dataclass(frozen=True, slots=True)
class CancelMessage:
    event: str | None = None  # None: every event
    drill: bool = False
    ago_ms: int | None = None  # when it is repeated for a terminal that was away
    id: str = ""


@dataclass(frozen=True, slots=True)
class ClearMessage:
    event: str | None = None
    drill: bool = False
    ago_ms: int | None = None
    id: str = ""


@dataclass(frozen=True, slots=True)
class HeartbeatMessage:
    every_ms: int | None = None


@dataclass(frozen=True, slots=True)
class HelloMessage:
    """A terminal's first line, when it is the one that connects."""

    token: str
    drills: bool = False


Message = AlertMessage | CancelMessage | ClearMessage | HeartbeatMessage | HelloMessage

_TYPES = {
    AlertMessage: "warning",
    CancelMessage: "cancel",
    ClearMessage: "clear",
    HeartbeatMessage: "heartbeat",
    HelloMessage: "hello",
}


def encode(message: Message) -> bytes:
    fields: dict[str, object] = {"v": VERSION, "type": _TYPES[type(message)]}
    for name in message.__slots__:
        value = getattr(message, name)
        if isinstance(value, IntensityClass):
            fields["class" if name == "intensity_class" else name] = value.label
        elif isinstance(value, TsunamiLevel):
            fields[name] = value.name.lower()
        elif not (value is None or value is False or value == "" or value is Hazard.QUAKE):
            fields[name] = value
    return orjson.dumps(fields, option=orjson.OPT_APPEND_NEWLINE | orjson.OPT_SERIALIZE_NUMPY)


def nak(reason: object) -> bytes:
    return f"NAK {reason}\n".encode()


def check_answer(line: bytes) -> None:
    """Raise unless the line is an ACK."""
    word, _, reason = line.strip().partition(b" ")
    if word == b"NAK":
        text = reason[:200].decode(errors="replace")
        printable = "".join(filter(str.isprintable, text))
        raise ProtocolError(TerminalsText.REFUSED(reason=printable))
    if word != b"ACK":
        raise ProtocolError(TerminalsText.NEITHER_ACK_NOR_NAK())


def _field(fields: dict[str, Any], name: str, kind: type[T]) -> T | None:
    value = fields.get(name)
    if value is not None and type(value) is not kind:
        raise ProtocolError(f"{name} has the wrong type")
    return value


def _number(fields: dict[str, Any], name: str, low: float, high: float) -> float | None:
    value = fields.get(name)
    if value is None:
        return None
    if type(value) not in (int, float) or not low <= value <= high:
        raise ProtocolError(f"{name} must be a number from {low:.0f} to {high:.0f}")
    return float(value)


def _whole(fields: dict[str, Any], name: str, low: float, high: float) -> int | None:
    value = _number(fields, name, low, high)
    return None if value is None else math.floor(value)


def _class(fields: dict[str, Any], name: str) -> IntensityClass | None:
    label = _field(fields, name, str)
    try:
        return None if label is None else IntensityClass.from_label(label)
    except ValueError:
        raise ProtocolError(f"{name} must be one of 0 1 2 3 4 5- 5+ 6- 6+ 7") from None


def _alert(fields: dict[str, Any]) -> AlertMessage:
    if not (event := _field(fields, "event", str)):
        raise ProtocolError("a warning needs an event")
    if (hazard := _field(fields, "hazard", str) or Hazard.QUAKE) not in list(Hazard):
        raise ProtocolError("unknown hazard")
    return AlertMessage(
        event=event,
        id=_field(fields, "id", str) or "",
        issued_ms=_whole(fields, "issued_ms", 0, 2**53) or 0,
        report=_whole(fields, "report", 0, 2**31),
        intensity_class=_class(fields, "class"),
        intensity=_number(fields, "intensity", -100, 100),
        left_ms=_whole(fields, "left_ms", -(2**53), limits.MAX_COUNTDOWN_S * 1000),
        life_ms=_whole(fields, "life_ms", 0, limits.MAX_WARNING_S * 1000),
        hazard=Hazard(hazard),
        epicentre=_field(fields, "epicentre", str) or "",
        magnitude=_number(fields, "magnitude", -100, 100),
        drill=bool(_field(fields, "drill", bool)),
        resumed=bool(_field(fields, "resumed", bool)),
        # A level that we do not know is still a tsunami.
        tsunami=_TSUNAMI.get(_field(fields, "tsunami", str) or ""),
        unofficial=bool(_field(fields, "unofficial", bool)),
        long_period=_whole(fields, "long_period", 0, 4),
        probability=_number(fields, "probability", 0, 1),
        rule_class=_class(fields, "rule_class"),
    )


def decode(line: bytes) -> Message:
    """Fields that we do not know are passed over, so that version 1 can grow."""
    if len(line) > limits.MAX_LINE_BYTES:
        raise ProtocolError(TerminalsText.LINE_TOO_LONG())
    try:
        fields = orjson.loads(line)
    except orjson.JSONDecodeError:
        fields = None
    if not isinstance(fields, dict):
        raise ProtocolError("not a JSON object")
    if _field(fields, "v", int) != VERSION:
        raise ProtocolError(f"only version {VERSION} is spoken")
    match fields.get("type"):
        case "warning":
            return _alert(fields)
        case "cancel" | "clear" as kind:
            ending = CancelMessage if kind == "cancel" else ClearMessage
            event, drill = _field(fields, "event", str), bool(_field(fields, "drill", bool))
            ago_ms = _whole(fields, "ago_ms", 0, 2**53)
            return ending(event, drill, ago_ms, _field(fields, "id", str) or "")
        case "heartbeat":
            return HeartbeatMessage(_whole(fields, "every_ms", 1, 3_600_000))
        case "hello":
            return HelloMessage(
                _field(fields, "token", str) or "", bool(_field(fields, "drills", bool))
            )
    raise ProtocolError("unknown type")
