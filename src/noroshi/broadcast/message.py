"""One ETWS message, with the area and the time in which it should be on the air."""

import math
from base64 import b64decode, b64encode
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from noroshi.broadcast.decision import Subject
from noroshi.phone_kinds import ETWS_IDENTIFIERS
from noroshi.wording.broadcast import BroadcastText


@dataclass(frozen=True, slots=True)
class Message:
    key: str  # follows from the telegram or the town's order, so every node gives the same one
    subject: Subject
    event: str  # JMA's ids, an order's id, or the key of the warning that an envelope carries
    identifier: int
    serial: int
    warning_type: int | None  # makes the primary notification
    dcs: int
    content: bytes  # makes the secondary notification
    text: str
    period_s: int
    started: float
    expires: float
    minimum_air_s: float
    municipalities: frozenset[str]
    cells: tuple[int, ...] | None = None  # identities, where the area is not whole municipalities
    drill: bool = False
    silenced: frozenset[str] = frozenset()  # municipalities whose warning has since ended

    @property
    def standing(self) -> frozenset[str]:
        return self.municipalities - self.silenced if self.silenced else self.municipalities

    def repeats_left(self, now: float) -> int:
        # Never 0: an eNB does not broadcast an ETWS message with that count.
        return max(1, min(65535, -int((now - self.expires) // self.period_s)))

    def shifted(self, seconds: float) -> "Message":
        return replace(self, started=self.started + seconds, expires=self.expires + seconds)

    def to_record(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _FIELDS} | {
            "content": b64encode(self.content).decode(),
            "municipalities": list(self.municipalities),
            "silenced": list(self.silenced),
        }

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Message":
        """Fit to send again. An earlier release gave a primary notification to any identifier."""
        message = cls.as_recorded(record)
        if message.identifier in ETWS_IDENTIFIERS:
            return message
        return replace(message, warning_type=None)

    @classmethod
    def as_recorded(cls, record: Mapping[str, Any]) -> "Message":
        values: dict[str, Any] = dict(record) | {
            "subject": Subject(record["subject"]),
            "content": b64decode(record["content"]),
            "municipalities": frozenset(record["municipalities"]),
            "silenced": frozenset(record["silenced"]),
            "cells": None if record["cells"] is None else tuple(record["cells"]),
        }
        message = cls(**values)
        if not message._is_sound():
            raise ValueError(BroadcastText.DAMAGED_MESSAGE())
        return message

    def _is_sound(self) -> bool:
        numbers = [
            (self.identifier, 0, 0xFFFF),
            (self.serial, 0, 0xFFFF),
            (0 if self.warning_type is None else self.warning_type, 0, 0xFFFF),
            (self.dcs, 0, 0xFF),
            (self.period_s, 1, 4095),
            (len(self.content), 1, 9600),
            *((cell, 0, 2**63) for cell in self.cells or ()),
        ]
        texts = (self.key, self.event, self.text, *self.municipalities, *self.silenced)
        return (
            all(isinstance(value, int) and low <= value <= high for value, low, high in numbers)
            and all(isinstance(text, str) for text in texts)
            and all(map(math.isfinite, (self.started, self.expires, self.minimum_air_s)))
        )


_FIELDS = tuple(field.name for field in fields(Message))
