"""An alarm state by name, as it is stored and carried into another plan.

It stays in columns, and is packed by calls that let go of the interpreter's lock: saving a great
quake's alarms on a thread must not stall the warning's path.
"""

import base64
import zlib
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, GetPydanticSchema, PlainSerializer

from noroshi.reports.model import IntensityClass
from noroshi.settings import Settings
from noroshi.sites.alarms.bindings import SlotName
from noroshi.sites.limits import MAX_BINDINGS

_COLUMNS_1 = [("slot", "<u4"), ("site", "<u4"), ("level", "u1"), ("expires", "<u8")]
_COLUMNS_2 = [
    *_COLUMNS_1[:3],
    ("next_level", "u1"),
    ("owed", "u1"),
    ("expires", "<u8"),
    ("owed_until", "<u8"),
    ("stamp", "<u8"),
]
_ENTRY = {1: np.dtype(_COLUMNS_1), 2: np.dtype(_COLUMNS_2)}


class Owed(IntEnum):
    """The signal that an output has not yet confirmed."""

    NOTHING = 0
    ALARM = 1
    CLEAR = 2
    CANCEL = 3


@dataclass(frozen=True, slots=True, eq=False)
class FiredOutputs:
    """An entry for each output that has fired. `slot` and `site` index `slots` and `sites`.

    The other columns are those of `AlarmState`.
    """

    slots: list[SlotName]
    sites: NDArray[np.object_]
    slot: NDArray[np.intp]
    site: NDArray[np.intp]
    level: NDArray[np.int8]
    next_level: NDArray[np.int8]
    owed: NDArray[np.int8]
    expires: NDArray[np.float64]
    owed_until: NDArray[np.float64]
    stamp: NDArray[np.int64]

    def shifted(self, seconds: float) -> "FiredOutputs":
        def moved(ends: NDArray[np.float64]) -> NDArray[np.float64]:
            return np.where(ends > 0, ends + round(seconds), 0)  # whole seconds, and 0 for none

        return replace(self, expires=moved(self.expires), owed_until=moved(self.owed_until))


class _Packed(Settings):
    version: Literal[1, 2] = 1
    slots: list[SlotName]
    sites: list[str]
    entries: str  # base64 of zlib of an array of _ENTRY


def _in_use(index: NDArray[np.intp], size: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The values that occur, and each entry's place among them."""
    used = np.zeros(size, dtype=np.bool_)
    used[index] = True
    return np.flatnonzero(used), (np.cumsum(used) - 1).take(index)


def _pack(fired: FiredOutputs) -> dict[str, Any]:
    if not len(fired.slot):
        return {"slots": [], "sites": [], "entries": ""}
    entries = np.empty(len(fired.slot), _ENTRY[2])
    slots, entries["slot"] = _in_use(fired.slot, len(fired.slots))
    sites, entries["site"] = _in_use(fired.site, len(fired.sites))
    for column, _ in _COLUMNS_2[2:]:
        entries[column] = getattr(fired, column)
    return {
        "version": 2,
        "slots": [tuple(fired.slots[slot]) for slot in slots.tolist()],
        "sites": fired.sites.take(sites).tolist(),
        "entries": base64.b64encode(zlib.compress(entries.data, level=1)).decode(),
    }


def _unpack(packed: _Packed) -> FiredOutputs:
    inflater, entry = zlib.decompressobj(), _ENTRY[packed.version]
    try:
        data = inflater.decompress(base64.b64decode(packed.entries), MAX_BINDINGS * entry.itemsize)
    except zlib.error as error:
        raise ValueError(str(error)) from None
    stored = np.frombuffer(data, entry)
    # Version 1 did not record deliveries. Nothing of it is owed, so nothing sounds twice.
    entries = np.zeros(len(stored), _ENTRY[2])
    entries["next_level"] = stored["level"] + 1
    for column in entry.names or ():
        entries[column] = stored[column]
    bounds = {
        "slot": len(packed.slots),
        "site": len(packed.sites),
        "level": len(IntensityClass),
        "next_level": len(IntensityClass) + 1,
        "owed": len(Owed),
        **dict.fromkeys(["expires", "owed_until", "stamp"], 2**53),
    }
    whole = inflater.eof or not packed.entries
    if not whole or any((entries[column] >= bound).any() for column, bound in bounds.items()):
        raise ValueError("the columns do not agree")
    return FiredOutputs(
        packed.slots,
        np.array(packed.sites, dtype=np.object_),
        entries["slot"].astype(np.intp),
        entries["site"].astype(np.intp),
        entries["level"].astype(np.int8),
        entries["next_level"].astype(np.int8),
        entries["owed"].astype(np.int8),
        entries["expires"].astype(np.float64),
        entries["owed_until"].astype(np.float64),
        entries["stamp"].astype(np.int64),
    )


SavedAlarmState = Annotated[
    FiredOutputs,
    GetPydanticSchema(lambda _, handler: handler(_Packed)),
    AfterValidator(_unpack),
    PlainSerializer(_pack),
]
