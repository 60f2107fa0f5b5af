"""The alarms' state as bytes, a part at a time: a line naming the format, then compressed JSON.

Sites, rules and outputs are stored by name, so a part outlives a change to any of them.
"""

import zlib
from typing import TypeAlias

from pydantic import ValidationError

from noroshi.errors import InputError
from noroshi.sites.alarms.measured import SavedShaking
from noroshi.sites.alarms.observed import SavedObserved
from noroshi.sites.alarms.quakes import SavedQuake
from noroshi.sites.alarms.tsunami import SavedTsunami
from noroshi.sites.alarms.unruled import SavedUnruled
from noroshi.sites.limits import MAX_SNAPSHOT_BYTES
from noroshi.wording.alarms import AlarmsText

_FORMAT = b"noroshi-sites"
_VERSION = 3
# Version 3 only adds fields, all with defaults.
_READABLE = (2, 3)

TSUNAMI, TSUNAMI_DRILL, SHAKING, UNRULED = "tsunami", "tsunami-drill", "shaking", "unruled"


Part: TypeAlias = SavedQuake | SavedObserved | SavedTsunami | SavedShaking | SavedUnruled

_MODELS: dict[str, type[Part]] = {
    TSUNAMI: SavedTsunami,
    TSUNAMI_DRILL: SavedTsunami,
    SHAKING: SavedShaking,
    UNRULED: SavedUnruled,
    "observed": SavedObserved,
    "observed-drill": SavedObserved,
}


def quake_part(event: str, drill: bool) -> str:
    return f"{'quake-drill' if drill else 'quake'}/{event}"


def observed_part(event: str, drill: bool) -> str:
    return f"{'observed-drill' if drill else 'observed'}/{event}"


def tsunami_drill_part(event: str) -> str:
    """A virtual tsunami's. `TSUNAMI_DRILL` itself holds JMA's drills."""
    return f"{TSUNAMI_DRILL}/{event}"


def encode_part(part: Part) -> bytes:
    body = zlib.compress(part.model_dump_json().encode(), level=1)
    return b"%s %d\n%s" % (_FORMAT, _VERSION, body)


def inflate(data: bytes, versions: tuple[int, ...] = _READABLE) -> bytes:
    heading, _, body = data.partition(b"\n")
    name, _, number = heading.partition(b" ")
    if name != _FORMAT:
        raise InputError(AlarmsText.NOT_A_SNAPSHOT())
    if number not in [b"%d" % version for version in versions]:
        raise InputError(AlarmsText.NEWER_SNAPSHOT())
    inflater = zlib.decompressobj()
    try:
        text = inflater.decompress(body, MAX_SNAPSHOT_BYTES)
    except zlib.error as error:
        raise InputError(AlarmsText.DAMAGED_SNAPSHOT()) from error
    if not inflater.eof:
        raise InputError(AlarmsText.SHORT_SNAPSHOT())
    return text


def decode_part(name: str, data: bytes) -> Part:
    try:
        return _MODELS.get(name.partition("/")[0], SavedQuake).model_validate_json(inflate(data))
    except ValidationError as error:
        raise InputError(AlarmsText.DAMAGED_SNAPSHOT()) from error
