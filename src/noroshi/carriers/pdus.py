"""What a broadcast centre and its peers say to each other, apart from how it is encoded.

The names follow SBc-AP (TS 29.168); SABP's messages map onto the same values.
Identities are the integers of `noroshi.cells.inventory`.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from noroshi.cells.inventory import NR, Identities
from noroshi.errors import InputError
from noroshi.wording.carriers import CodecText, PeerCauseText
from noroshi.wording.text import CodedText

MAX_AREAS = 65535  # in any one list
ACCEPTED = 0


class Cause(IntEnum):
    """SBc-AP's causes. SABP's are translated into these."""

    ACCEPTED = 0
    PARAMETER_NOT_RECOGNISED = 1
    PARAMETER_VALUE_INVALID = 2
    NO_SUCH_MESSAGE = 3
    AREA_NOT_VALID = 4
    MESSAGE_NOT_RECOGNISED = 5
    MANDATORY_ELEMENT_MISSING = 6
    CAPACITY_EXCEEDED = 7
    MEMORY_EXCEEDED = 8
    BROADCAST_NOT_SUPPORTED = 9
    BROADCAST_NOT_OPERATIONAL = 10
    REFERENCE_ALREADY_USED = 11  # an RNC's answer to a repeat: the message is on the air there
    UNSPECIFIED_ERROR = 12
    TRANSFER_SYNTAX_ERROR = 13
    SEMANTIC_ERROR = 14
    NOT_COMPATIBLE_WITH_RECEIVER_STATE = 15
    ABSTRACT_SYNTAX_ERROR_REJECT = 16
    ABSTRACT_SYNTAX_ERROR_IGNORE_AND_NOTIFY = 17
    FALSELY_CONSTRUCTED_MESSAGE = 18


_CAUSE_TEXTS: dict[int | None, CodedText] = {
    None: PeerCauseText.NO_CAUSE(),
    Cause.ACCEPTED: PeerCauseText.ACCEPTED(),
    Cause.PARAMETER_NOT_RECOGNISED: PeerCauseText.PARAMETER_NOT_RECOGNISED(),
    Cause.PARAMETER_VALUE_INVALID: PeerCauseText.PARAMETER_VALUE_INVALID(),
    Cause.NO_SUCH_MESSAGE: PeerCauseText.NO_SUCH_MESSAGE(),
    Cause.AREA_NOT_VALID: PeerCauseText.AREA_NOT_VALID(),
    Cause.MESSAGE_NOT_RECOGNISED: PeerCauseText.MESSAGE_NOT_RECOGNISED(),
    Cause.MANDATORY_ELEMENT_MISSING: PeerCauseText.MANDATORY_ELEMENT_MISSING(),
    Cause.CAPACITY_EXCEEDED: PeerCauseText.CAPACITY_EXCEEDED(),
    Cause.MEMORY_EXCEEDED: PeerCauseText.MEMORY_EXCEEDED(),
    Cause.BROADCAST_NOT_SUPPORTED: PeerCauseText.BROADCAST_NOT_SUPPORTED(),
    Cause.BROADCAST_NOT_OPERATIONAL: PeerCauseText.BROADCAST_NOT_OPERATIONAL(),
    Cause.REFERENCE_ALREADY_USED: PeerCauseText.REFERENCE_ALREADY_USED(),
    Cause.UNSPECIFIED_ERROR: PeerCauseText.UNSPECIFIED_ERROR(),
    Cause.TRANSFER_SYNTAX_ERROR: PeerCauseText.TRANSFER_SYNTAX_ERROR(),
    Cause.SEMANTIC_ERROR: PeerCauseText.SEMANTIC_ERROR(),
    Cause.NOT_COMPATIBLE_WITH_RECEIVER_STATE: PeerCauseText.NOT_COMPATIBLE_WITH_RECEIVER_STATE(),
    Cause.ABSTRACT_SYNTAX_ERROR_REJECT: PeerCauseText.ABSTRACT_SYNTAX_ERROR_REJECT(),
    Cause.ABSTRACT_SYNTAX_ERROR_IGNORE_AND_NOTIFY: PeerCauseText.ABSTRACT_SYNTAX_ERROR_NOTIFY(),
    Cause.FALSELY_CONSTRUCTED_MESSAGE: PeerCauseText.FALSELY_CONSTRUCTED_MESSAGE(),
}


# An AMF's refusal that gives none of those causes has its HTTP status for a cause.
FIRST_HTTP_CAUSE = 300


def cause_text(cause: int | None) -> CodedText:
    if cause and cause >= FIRST_HTTP_CAUSE:
        return PeerCauseText.HTTP_STATUS(status=int(cause))
    return _CAUSE_TEXTS.get(cause) or PeerCauseText.UNKNOWN_CAUSE(number=cause)


class AreaKind(IntEnum):
    CELL = 0
    TRACKING_AREA = 1
    EMERGENCY_AREA = 2
    SERVICE_AREA = 3
    NR_CELL = 4
    NR_TRACKING_AREA = 5
    NR_EMERGENCY_AREA = 6  # the same areas, for their NR cells


_AREA_NAMES = {
    AreaKind.CELL: CodecText.CELLS(),
    AreaKind.TRACKING_AREA: CodecText.TRACKING_AREAS(),
    AreaKind.EMERGENCY_AREA: CodecText.EMERGENCY_AREAS(),
    AreaKind.SERVICE_AREA: CodecText.SERVICE_AREAS(),
    AreaKind.NR_EMERGENCY_AREA: CodecText.EMERGENCY_AREAS(),
    AreaKind.NR_CELL: CodecText.CELLS(),
    AreaKind.NR_TRACKING_AREA: CodecText.TRACKING_AREAS(),
}
# Octets an entry, and the bits by which its identity is shifted up within them. In aligned PER a
# list's entries repeat with this stride, so lists packed at load time are joined by concatenation.
_LAYOUT = {
    AreaKind.CELL: (7, 4),
    AreaKind.TRACKING_AREA: (6, 0),
    AreaKind.EMERGENCY_AREA: (3, 0),
    AreaKind.SERVICE_AREA: (7, 0),
    AreaKind.NR_EMERGENCY_AREA: (3, 0),
    AreaKind.NR_CELL: (8, 4),
    AreaKind.NR_TRACKING_AREA: (7, 0),
}
# Their identities carry the bit `NR`, which does not travel.
NR_KINDS = (AreaKind.NR_CELL, AreaKind.NR_TRACKING_AREA)


class AreaKinds(NamedTuple):
    """How one radio's requests list its cells and its areas."""

    cell: AreaKind
    tracking: AreaKind | None  # None where a request is not routed by tracking area
    emergency: AreaKind | None


LTE = AreaKinds(AreaKind.CELL, AreaKind.TRACKING_AREA, AreaKind.EMERGENCY_AREA)
FIVE_G = AreaKinds(AreaKind.NR_CELL, AreaKind.NR_TRACKING_AREA, AreaKind.NR_EMERGENCY_AREA)
UMTS = AreaKinds(AreaKind.SERVICE_AREA, None, None)


def radio_of(kind: AreaKind) -> AreaKinds:
    return next((radio for radio in (FIVE_G, UMTS) if kind in radio), LTE)


@dataclass(frozen=True, slots=True)
class AreaList:
    """Areas of one kind, packed as they travel."""

    kind: AreaKind
    packed: bytes

    @classmethod
    def of(cls, kind: AreaKind, identities: Identities) -> "AreaList":
        width, shift = _LAYOUT[kind]
        words = (np.asarray(identities, dtype=np.uint64) << np.uint64(shift)).astype(">u8")
        entries = words.view([("unused", f"V{8 - width}"), ("entry", f"V{width}")])
        return cls(kind, entries["entry"].tobytes())

    @property
    def width(self) -> int:
        return _LAYOUT[self.kind][0]

    def __len__(self) -> int:
        return len(self.packed) // self.width

    def identities(self) -> Identities:
        width, shift = _LAYOUT[self.kind]
        octets = np.zeros((len(self), 8), dtype=np.uint8)
        octets[:, 8 - width :] = np.frombuffer(self.packed, dtype=np.uint8).reshape(-1, width)
        found = octets.view(">u8").ravel().astype(np.uint64) >> np.uint64(shift)
        return found | np.uint64(NR) if self.kind in NR_KINDS else found

    def count_octets(self, kind: AreaKind, limit: int = MAX_AREAS) -> bytes:
        """The count that heads this list on the wire, once the list is known to be fit to send."""
        count, spare = divmod(len(self.packed), self.width)
        if self.kind == kind and not spare and 0 < count <= limit:
            return (count - 1).to_bytes(1 if limit <= 256 else 2)
        areas = _AREA_NAMES[self.kind]
        if self.kind != kind or spare:
            raise InputError(CodecText.WRONG_LIST(areas=areas, kind=kind.name))
        if not count:
            raise InputError(CodecText.EMPTY_LIST(areas=areas))
        raise InputError(CodecText.TOO_MANY_AREAS(count=count, areas=areas, limit=limit))


class Budget(NamedTuple):
    """What one request's lists may hold."""

    octets: int
    areas: int
    tai_surcharge: int = 0  # octets that each tracking area costs beyond its packed form


# The service areas that an RNC would not serve, by cause.
Refusals = tuple[tuple[int, AreaList], ...]


@dataclass(frozen=True, slots=True)
class WriteReplaceRequest:
    identifier: int
    serial: int
    tais: AreaList | None  # None means every base station; an empty list is refused
    areas: AreaList | None  # None means every cell; an empty list is refused
    period_s: int
    count: int
    warning_type: int | None = None  # makes a primary notification
    dcs: int | None = None
    content: bytes | None = None  # makes a secondary notification
    concurrent: bool = False
    want_indication: bool = False
    station: int | None = None  # the eNB or gNB, when reloading a restarted one


@dataclass(frozen=True, slots=True)
class StopRequest:
    identifier: int
    serial: int
    tais: AreaList | None
    areas: AreaList | None
    want_indication: bool = False
    stop_all: bool = False


@dataclass(frozen=True, slots=True)
class Response:
    """The peer's answer to a write-replace or a stop. Acceptance does not prove a broadcast."""

    stop: bool
    identifier: int
    serial: int
    cause: int | None  # None where the peer left it out
    unknown_tais: AreaList | None = None
    refused: Refusals = ()  # SABP; `cause` is ACCEPTED if any other service area completed


@dataclass(frozen=True, slots=True)
class Indication:
    """The cells in which a broadcast was scheduled, or stopped."""

    stop: bool
    identifier: int
    serial: int
    cells: AreaList | None  # flattened, however the peer grouped them
    empty_stations: tuple[int, ...] = ()


@dataclass(frozen=True, slots=True)
class RestartIndication:
    """These cells work again, and have lost every message."""

    cells: AreaList
    station: int | None = None
    tais: AreaList | None = None
    eais: AreaList | None = None
    data_lost: bool = True  # an RNC may say that it kept its messages


@dataclass(frozen=True, slots=True)
class FailureIndication:
    """These cells have stopped broadcasting."""

    cells: AreaList
    station: int | None = None


@dataclass(frozen=True, slots=True)
class ErrorIndication:
    cause: int | None
    identifier: int | None = None  # SABP may name the message
    serial: int | None = None


@dataclass(frozen=True, slots=True)
class Reset:
    """SABP only: end every broadcast in these service areas."""

    areas: AreaList


@dataclass(frozen=True, slots=True)
class ResetResponse:
    areas: AreaList | None
    refused: Refusals = ()


Request = WriteReplaceRequest | StopRequest
Pdu = (
    Request
    | Response
    | Indication
    | RestartIndication
    | FailureIndication
    | ErrorIndication
    | Reset
    | ResetResponse
)
