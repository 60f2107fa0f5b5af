"""Lists of NR cells, 5G tracking areas and gNBs, which NGAP and SBc-AP pack alike."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from noroshi.carriers.codecs.envelope import skip_extensions
from noroshi.carriers.codecs.per import Octets, Pieces, Reader
from noroshi.carriers.codecs.sbcap_areas import walk_results
from noroshi.carriers.pdus import AreaKind, AreaList
from noroshi.cells.inventory import MAX_GNB_BITS, MIN_GNB_BITS, NCI_BITS, NR, GnbId, gnb_of
from noroshi.errors import InputError
from noroshi.wording.carriers import CodecText
from noroshi.wording.five_g import NrCodecText

MAX_GNB_CELLS = 16384
MAX_RESTART_TAIS = 2048
# The first octet of a warning area: its choice, which is the same in both protocols.
AREA_CHOICES = {
    AreaKind.NR_CELL: b"\x20",
    AreaKind.NR_TRACKING_AREA: b"\x40",
    AreaKind.NR_EMERGENCY_AREA: b"\x60",
    AreaKind.EMERGENCY_AREA: b"\x60",
}

_HIGH_NIBBLES = bytes(range(0, 256, 16))

T = TypeVar("T")


def read_whole(value: Octets, read: Callable[[Reader], T]) -> T:
    """Octets after a list mean that it was packed in some other way, and has been misread."""
    reader = Reader(value)
    found = read(reader)
    if reader.octets_left:
        raise InputError(CodecText.BYTES_AFTER_END(count=reader.octets_left))
    return found


def write_list(areas: AreaList, kind: AreaKind, limit: int) -> Pieces:
    count = areas.count_octets(kind, limit)
    # A cell's presence bits lie in the spare half octet of the one before; the first needs its own.
    return [count + b"\0" if kind is AreaKind.NR_CELL else count, areas.packed]


def write_warning_area(areas: AreaList, limit: int) -> Pieces:
    if areas.kind not in AREA_CHOICES:
        raise InputError(NrCodecText.NOT_AN_NR_AREA())
    return [AREA_CHOICES[areas.kind], *write_list(areas, areas.kind, limit)]


def write_result_cells(packed: bytes, *, stop: bool) -> bytes:
    """The entries of a list of scheduled or cancelled cells. Broadcasts are not counted."""
    if not stop:
        return b"\0" + packed
    entries = np.zeros((len(packed) // 8, 11), dtype=np.uint8)
    entries[:, 1:9] = np.frombuffer(packed, dtype=np.uint8).reshape(-1, 8)
    return entries.tobytes()


def write_gnbs(stations: Sequence[int]) -> bytes:
    """Global RAN node ids, one after another. One alone is also a Global gNB ID."""
    written = bytearray()
    spare_bits = 0
    for station in stations:
        if not NR <= station < 2 * NR:
            raise InputError(NrCodecText.NOT_A_GNB())
        gnb = gnb_of(int(station))
        written += bytes(spare_bits < 4)  # four zero bits: the choice, and the presence bits
        spare_bits = -gnb.bits % 8
        written += gnb.plmn.to_bytes(3) + bytes([gnb.bits - MIN_GNB_BITS << 3])
        written += (gnb.number << spare_bits).to_bytes((gnb.bits + 7) // 8)
    return bytes(written)


def _read_cell(reader: Reader) -> bytes:
    presence = reader.bits(2)
    entry = reader.number(3) << 40 | reader.bits(NCI_BITS) << 4
    skip_extensions(reader, presence)
    return entry.to_bytes(8)


def _take_plain_cells(reader: Reader, count: int) -> bytes | None:
    octets = bytes(reader.peek(1 + 8 * count))
    if octets[0] or octets[8:-1:8].translate(None, _HIGH_NIBBLES):
        return None
    reader.skip(8 * len(octets) - 4)
    return octets[1:-1] + bytes([octets[-1] & 0xF0])


def read_cells(reader: Reader, limit: int) -> AreaList:
    count = reader.count(limit)
    plain = _take_plain_cells(reader, count)
    return AreaList(AreaKind.NR_CELL, plain or b"".join(_read_cell(reader) for _ in range(count)))


def read_tai(reader: Reader, *, extensible: bool) -> bytes:
    """NGAP's TAI has an extension marker, and SBc-AP's has none."""
    presence = reader.bits(1 + extensible)
    entry = b"\0" + reader.octets(6)
    skip_extensions(reader, presence)
    return entry


def read_tais(reader: Reader, limit: int, *, extensible: bool) -> AreaList:
    entries = [read_tai(reader, extensible=extensible) for _ in range(reader.count(limit))]
    return AreaList(AreaKind.NR_TRACKING_AREA, b"".join(entries))


def read_result_cells(reader: Reader, count: int, *, stop: bool) -> bytes:
    if stop:
        counted = np.frombuffer(reader.peek(11 * count), dtype=np.uint8).reshape(count, 11)
        if not counted[:, 0].any():
            reader.skip(88 * count)
            return counted[:, 1:9].tobytes()
    elif plain := _take_plain_cells(reader, count):
        return plain
    return walk_results(reader, count, _read_cell, stop=stop)


def read_grouped_results(
    reader: Reader, limit: int, read_area: Callable[[Reader], object], *, stop: bool
) -> bytes:
    """The cells of a result that is given by tracking area or by emergency area."""
    found = []
    for _ in range(reader.count(limit)):
        presence = reader.bits(2)
        read_area(reader)
        found.append(read_result_cells(reader, reader.count(65535), stop=stop))
        skip_extensions(reader, presence)
    return b"".join(found)


def read_gnb(reader: Reader) -> int:
    presence = reader.bits(2)
    plmn = reader.number(3)
    other_form, bits = reader.bits(1), MIN_GNB_BITS + reader.bits(4)
    if other_form or bits > MAX_GNB_BITS:
        raise InputError(NrCodecText.NOT_A_GNB())
    reader.align()
    gnb = GnbId(plmn, reader.bits(bits), bits)
    skip_extensions(reader, presence)
    return gnb.station
