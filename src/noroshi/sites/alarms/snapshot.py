"""The alarms' state as bytes, a part at a time: a line naming the format, then compressed JSON.

Sites, rules and outputs are stored by name, so a part outlives a change to any of them.
"""

import zlib
from dataclasses import replace
from typing import TypeAlias

from pydantic import ValidationError

from noroshi.errors import InputError
from noroshi.settings import Settings
from noroshi.sites.alarms.measured import SavedShaking
from noroshi.sites.alarms.quakes import SavedQuake
from noroshi.sites.alarms.tsunami import SavedTsunami
from noroshi.sites.limits import MAX_SNAPSHOT_BYTES
from noroshi.sites.signals import Signal

_FORMAT = b"noroshi-sites"
_VERSION = 2

TSUNAMI, TSUNAMI_DRILL, SHAKING, UNRULED = "tsunami", "tsunami-drill", "shaking", "unruled"


class SavedUnruled(Settings):
    """Signals that belong to no rule."""

    tests: list[Signal]
    releases: list[Signal]  # still owed, of device tests and of rules and sites that have gone

    def shifted(self, seconds: float) -> "SavedUnruled":
        def moved(signals: list[Signal]) -> list[Signal]:
            return [replace(s, at=s.at + seconds, expires=s.expires + seconds) for s in signals]

        return SavedUnruled.model_construct(tests=moved(self.tests), releases=moved(self.releases))


Part: TypeAlias = SavedQuake | SavedTsunami | SavedShaking | SavedUnruled

_MODELS: dict[str, type[Part]] = {
    TSUNAMI: SavedTsunami,
    TSUNAMI_DRILL: SavedTsunami,
    SHAKING: SavedShaking,
    UNRULED: SavedUnruled,
}


def quake_part(event: str, drill: bool) -> str:
    return f"{'quake-drill' if drill else 'quake'}/{event}"


def encode_part(part: Part) -> bytes:
    body = zlib.compress(part.model_dump_json().encode(), level=1)
    return b"%s %d\n%s" % (_FORMAT, _VERSION, body)


def inflate(data: bytes, version: int = _VERSION) -> bytes:
    heading, _, body = data.partition(b"\n")
    name, _, number = heading.partition(b" ")
    if name != _FORMAT:
        raise InputError("this is not a snapshot of the site alarms")
    if number != b"%d" % version:
        raise InputError("the site alarms were saved by a newer Noroshi")
    inflater = zlib.decompressobj()
    try:
        text = inflater.decompress(body, MAX_SNAPSHOT_BYTES)
    except zlib.error as error:
        raise InputError("the snapshot of the site alarms is damaged") from error
    if not inflater.eof:
        raise InputError("the snapshot of the site alarms is cut short, or too large")
    return text


def decode_part(name: str, data: bytes) -> Part:
    try:
        return _MODELS.get(name, SavedQuake).model_validate_json(inflate(data))
    except ValidationError as error:
        raise InputError("the snapshot of the site alarms is damaged") from error
