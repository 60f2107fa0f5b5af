"""SBc-AP's lists of cells, areas and base stations (TS 29.168 4.4.5).

Entries without extensions repeat at a fixed stride, and are taken whole. Only a list in which some
entry carries an extension is walked bit by bit.
"""

from collections.abc import Callable, Sequence

import numpy as np

from noroshi.carriers.codecs.envelope import skip_extensions
from noroshi.carriers.codecs.per import Pieces, Reader
from noroshi.carriers.pdus import MAX_AREAS, AreaKind, AreaList
from noroshi.errors import InputError
from noroshi.wording.carriers import CodecText

MAX_STATION_CELLS = 256  # in a restart or failure indication
MAX_RESTART_TAIS = 2048
MAX_RESTART_EAIS = 256
MAX_EMPTY_STATIONS = 256

_CHOICES = (AreaKind.CELL, AreaKind.TRACKING_AREA, AreaKind.EMERGENCY_AREA)
_HIGH_NIBBLES = bytes(range(0, 256, 16))


def write_list(areas: AreaList, kind: AreaKind, limit: int = MAX_AREAS) -> Pieces:
    count = areas.count_octets(kind, limit)
    # A cell's presence bits lie in the spare half octet of the one before; the first needs its own.
    return [count + b"\0" if kind == AreaKind.CELL else count, areas.packed]


def write_warning_area(areas: AreaList) -> Pieces:
    if areas.kind not in _CHOICES:
        raise InputError(CodecText.SERVICE_AREAS_NEED_SABP())
    return [bytes([areas.kind << 5]), *write_list(areas, areas.kind)]


def write_results(cells: AreaList, *, stop: bool) -> Pieces:
    """A Broadcast-Scheduled- or -Cancelled-Area-List by cell. Broadcasts are not counted."""
    if not stop:
        return [b"\x40", *write_list(cells, AreaKind.CELL)]
    count = cells.count_octets(AreaKind.CELL)
    entries = np.zeros((len(cells), 10), dtype=np.uint8)
    entries[:, 1:8] = np.frombuffer(cells.packed, dtype=np.uint8).reshape(-1, 7)
    return [b"\x40", count, entries.tobytes()]


def write_stations(stations: Sequence[int]) -> bytes:
    """Global-ENB-IDs of macro base stations, one after another."""
    if not all(0 <= station < 1 << 44 for station in stations):
        raise InputError(CodecText.BAD_STATION())
    words = (int(station) >> 20 << 32 | (int(station) & 0xFFFFF) << 4 for station in stations)
    return b"\0" + b"".join(word.to_bytes(7) for word in words)


def _read_cell(reader: Reader) -> bytes:
    presence = reader.bits(2)
    entry = reader.number(3) << 32 | reader.bits(28) << 4
    skip_extensions(reader, presence)
    return entry.to_bytes(7)


def _read_tai(reader: Reader) -> bytes:
    presence = reader.bits(1)
    entry = b"\0" + reader.octets(5)
    skip_extensions(reader, presence)
    return entry


def _take_plain_cells(reader: Reader, count: int) -> bytes | None:
    octets = bytes(reader.peek(1 + 7 * count))
    if octets[0] or octets[7:-1:7].translate(None, _HIGH_NIBBLES):
        return None
    reader.skip(8 * len(octets) - 4)
    return octets[1:-1] + bytes([octets[-1] & 0xF0])


def _take_plain_counted_cells(reader: Reader, count: int) -> bytes | None:
    entries = np.frombuffer(reader.peek(10 * count), dtype=np.uint8).reshape(count, 10)
    if entries[:, 0].any():
        return None
    reader.skip(80 * count)
    return entries[:, 1:8].tobytes()


def read_list(reader: Reader, kind: AreaKind, limit: int = MAX_AREAS) -> AreaList:
    count = reader.count(limit)
    if kind == AreaKind.EMERGENCY_AREA:
        return AreaList(kind, bytes(reader.octets(3 * count)))
    if kind == AreaKind.CELL:
        plain = _take_plain_cells(reader, count)
        return AreaList(kind, plain or b"".join(_read_cell(reader) for _ in range(count)))
    if any(reader.peek(6 * count)[::6]):
        return AreaList(kind, b"".join(_read_tai(reader) for _ in range(count)))
    return AreaList(kind, bytes(reader.octets(6 * count)))


def read_warning_area(reader: Reader) -> AreaList:
    choice = reader.bits(3)
    if choice >= len(_CHOICES):
        # Passing over it would turn an area that we cannot read into everywhere.
        raise InputError(CodecText.UNKNOWN_AREA_KIND())
    return read_list(reader, _CHOICES[choice])


def walk_results(
    reader: Reader, count: int, read_cell: Callable[[Reader], bytes], *, stop: bool
) -> bytes:
    """The cells of a scheduled or cancelled list, entry by entry."""
    entries = []
    for _ in range(count):
        presence = reader.bits(2)
        entries.append(read_cell(reader))
        if stop:
            reader.number(2)
        skip_extensions(reader, presence)
    return b"".join(entries)


def _read_result_cells(reader: Reader, stop: bool) -> bytes:
    count = reader.count(MAX_AREAS)
    plain = (_take_plain_counted_cells if stop else _take_plain_cells)(reader, count)
    return plain or walk_results(reader, count, _read_cell, stop=stop)


def read_results(reader: Reader, *, stop: bool) -> AreaList | None:
    """The cells of a scheduled or cancelled list, whether given alone, by TAI or by EAI."""
    additions, by_cell, by_tai, by_eai, extensions = (reader.bits(1) for _ in range(5))
    found = [_read_result_cells(reader, stop)] if by_cell else []
    for present, tracking in ((by_tai, True), (by_eai, False)):
        for _ in range(reader.count(MAX_AREAS) if present else 0):
            presence = reader.bits(2)
            if tracking:
                _read_tai(reader)
            else:
                reader.octets(3)
            found.append(_read_result_cells(reader, stop))
            skip_extensions(reader, presence)
    skip_extensions(reader, additions << 1 | extensions)
    return AreaList(AreaKind.CELL, b"".join(found)) if found else None


def read_station(reader: Reader) -> int | None:
    """None for a home, short or long eNB id: sent back as a macro id it would name another."""
    presence = reader.bits(2)
    plmn = reader.number(3)
    station = None
    if reader.bits(1):
        reader.skip(7)
        reader.open_type()
    else:
        home = reader.bits(1)
        reader.align()
        number = reader.bits(28 if home else 20)
        station = None if home else plmn << 20 | number
    skip_extensions(reader, presence)
    return station


def read_stations(reader: Reader) -> tuple[int, ...]:
    count = reader.count(MAX_EMPTY_STATIONS)
    octets = bytes(reader.peek(reader.octets_left))
    if len(octets) == 1 + 7 * count and not octets[0]:
        words = [int.from_bytes(octets[at : at + 7]) for at in range(1, len(octets), 7)]
        if not any(word & 0xFF00000F for word in words):
            reader.skip(8 * len(octets))
            return tuple(word >> 32 << 20 | word >> 4 & 0xFFFFF for word in words)
    stations = (read_station(reader) for _ in range(count))
    return tuple(station for station in stations if station is not None)
