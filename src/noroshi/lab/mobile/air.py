"""ETWS on the air: LTE's SIB10 and SIB11, and NR's SIB6 and SIB7 (TS 36.331, TS 38.331 6.3.1).

Each is sent in a BCCH-DL-SCH message, in unaligned PER.
They are a few fixed fields, written here so that no command pays to import the whole of RRC.
"""

from dataclasses import dataclass
from functools import lru_cache

from noroshi.carriers.codecs.per import Reader
from noroshi.carriers.pdus import WriteReplaceRequest
from noroshi.errors import InputError
from noroshi.wording.lab_network import LabNetworkText

# Leaves room for the other fields in a system information message of 217 octets.
SEGMENT_OCTETS = 200

# The first 14 bits say: a SystemInformation that holds one block, of this type.
_SIB10, _SIB11 = 8, 9
_SIB6, _SIB7 = 4, 5


@dataclass(frozen=True, slots=True)
class Primary:
    identifier: int
    serial: int
    warning_type: int


@dataclass(frozen=True, slots=True)
class Segment:
    """One piece of a secondary notification."""

    identifier: int
    serial: int
    number: int
    last: bool
    octets: bytes
    dcs: int | None  # in the first segment only


def _pack(*fields: tuple[int, int]) -> bytes:
    word = size = 0
    for value, bits in fields:
        word = word << bits | value
        size += bits
    return (word << -size % 8).to_bytes((size + 7) // 8)


def encode_sib(sib: Primary | Segment, *, nr: bool = False) -> bytes:
    reference = (sib.identifier, 16), (sib.serial, 16)
    if isinstance(sib, Primary):
        return _pack((_SIB6 if nr else _SIB10, 14), (0, 2), *reference, (sib.warning_type, 16))
    size = len(sib.octets)
    return _pack(
        (_SIB7 if nr else _SIB11, 14),
        (sib.dcs is not None, 2),
        (0, 1 if nr else 0),  # no late extension
        *reference,
        (sib.last, 1),
        (sib.number, 6),
        (size, 8) if size < 128 else (0x8000 | size, 16),
        (int.from_bytes(sib.octets), 8 * size),
        (0, 0) if sib.dcs is None else (sib.dcs, 8),
    )


@lru_cache(maxsize=256)  # thousands of handsets read the same bytes
def decode_sib(data: bytes) -> Primary | Segment:
    reader = Reader(data)
    block = reader.bits(14)
    if block not in (_SIB10, _SIB11, _SIB6, _SIB7):
        raise InputError(LabNetworkText.NOT_A_SIB())
    has_optional = reader.bits(2) & 1
    reader.skip(block == _SIB7)
    identifier, serial = reader.bits(16), reader.bits(16)
    if block in (_SIB10, _SIB6):
        return Primary(identifier, serial, reader.bits(16))
    last, number = bool(reader.bits(1)), reader.bits(6)
    size = reader.bits(15 if reader.bits(1) else 7)
    octets = reader.bits(8 * size).to_bytes(size)
    dcs = reader.bits(8) if has_optional else None
    return Segment(identifier, serial, number, last, octets, dcs)


@lru_cache(maxsize=64)  # every MME is sent the same message
def _sibs(
    identifier: int,
    serial: int,
    warning_type: int | None,
    dcs: int | None,
    content: bytes,
    nr: bool,
) -> tuple[bytes, ...]:
    sibs: list[Primary | Segment] = []
    if warning_type is not None:
        sibs.append(Primary(identifier, serial, warning_type))
    for number, at in enumerate(range(0, len(content), SEGMENT_OCTETS)):
        end = at + SEGMENT_OCTETS
        last = end >= len(content)
        sibs.append(Segment(identifier, serial, number, last, content[at:end], None if at else dcs))
    return tuple(encode_sib(sib, nr=nr) for sib in sibs)


def sibs_of(
    request: WriteReplaceRequest, *, secondary: bool = True, nr: bool = False
) -> tuple[bytes, ...]:
    """What a cell broadcasts for this request: the primary, then the secondary's segments."""
    content = (request.content or b"") if secondary else b""
    return _sibs(request.identifier, request.serial, request.warning_type, request.dcs, content, nr)
