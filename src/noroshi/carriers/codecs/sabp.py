"""SABP (TS 25.419), spoken between a broadcast centre and a UMTS RNC, as SBc-AP's values.

The envelope and the lists of service areas are shared with SBc-AP.

What differs from SBc-AP:
- There is no "everywhere": a request lists service areas, and `tais` and `station` are not sent.
- The period is 1-4096 s, and is brought into that range. A count of 0 means "until stopped".
- A new message does not displace another on an RNC; stop the old one.
- One answer both accepts and confirms, area by area. Its causes are given as SBc-AP's.
"""

from collections.abc import Callable
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from noroshi.broadcast.pages import DCS_UCS2, MAX_PAGES, PAGE_OCTETS
from noroshi.carriers.codecs.envelope import (
    IGNORE,
    REJECT,
    Element,
    PduEnvelope,
    PduRole,
    element_name,
    seal,
    skip_extensions,
    unseal,
)
from noroshi.carriers.codecs.per import Reader, unsigned
from noroshi.carriers.pdus import (
    ACCEPTED,
    MAX_AREAS,
    AreaKind,
    AreaList,
    ErrorIndication,
    FailureIndication,
    Indication,
    Pdu,
    Refusals,
    Reset,
    ResetResponse,
    Response,
    RestartIndication,
    StopRequest,
    WriteReplaceRequest,
)
from noroshi.errors import InputError
from noroshi.wording.carriers import CodecText

MAX_PERIOD_S = 4096
MAX_CONTENT_OCTETS = 1 + MAX_PAGES * (PAGE_OCTETS + 1)

# The first value of an ENUMERATED: high priority, paging, data lost, content not valid.
_FIRST_CHOICE = b"\0"
_DATA_AVAILABLE = b"\x80"
_SERVICE_AREA = AreaKind.SERVICE_AREA
# Content is mandatory, so a primary notification alone carries an empty page marked as not valid.
_NO_CONTENT = b"\x01" + bytes(PAGE_OCTETS + 1)


class SabpProcedure(IntEnum):
    WRITE_REPLACE = 0
    KILL = 1
    RESTART = 4
    RESET = 5
    FAILURE = 6
    ERROR = 7


class SabpIe(IntEnum):
    CONTENT = 0
    CATEGORY = 1
    CAUSE = 2
    DATA_CODING_SCHEME = 4
    FAILURE_LIST = 5
    MESSAGE_IDENTIFIER = 6
    NEW_SERIAL_NUMBER = 7
    COMPLETED_LIST = 8
    NUMBER_OF_BROADCASTS = 9
    OLD_SERIAL_NUMBER = 10
    RECOVERY_INDICATION = 12
    REPETITION_PERIOD = 13
    SERIAL_NUMBER = 14
    SERVICE_AREAS_LIST = 15
    PAGING_ETWS_INDICATOR = 18
    WARNING_TYPE = 19
    CONTENT_NOT_VALID = 21


def encode(pdu: Pdu, completed: AreaList | None = None) -> bytes:
    """`completed` goes with a Response: the service areas in which the request succeeded."""
    match pdu:
        case WriteReplaceRequest():
            return _write_replace(pdu)
        case StopRequest(stop_all=False):
            elements = [*_reference(pdu.identifier, pdu.serial, stop=True), _areas(pdu.areas)]
            return seal(PduRole.INITIATING, SabpProcedure.KILL, REJECT, elements)
        case StopRequest() | Reset():
            return seal(PduRole.INITIATING, SabpProcedure.RESET, REJECT, [_areas(pdu.areas)])
        case Response():
            elements = _reference(pdu.identifier, pdu.serial, stop=pdu.stop)
            done = None if completed is None else _completed(completed, bool(pdu.refused))
            procedure = SabpProcedure.KILL if pdu.stop else SabpProcedure.WRITE_REPLACE
            return _outcome(procedure, elements, pdu.refused, done)
        case ResetResponse():
            done = None if pdu.areas is None else _areas(pdu.areas)
            return _outcome(SabpProcedure.RESET, [], pdu.refused, done)
        case RestartIndication():
            recovery = _FIRST_CHOICE if pdu.data_lost else _DATA_AVAILABLE
            elements = [
                _areas(pdu.cells, IGNORE),
                (SabpIe.RECOVERY_INDICATION, IGNORE, [recovery]),
            ]
            return seal(PduRole.INITIATING, SabpProcedure.RESTART, IGNORE, elements)
        case FailureIndication():
            return seal(
                PduRole.INITIATING, SabpProcedure.FAILURE, IGNORE, [_areas(pdu.cells, IGNORE)]
            )
        case ErrorIndication():
            named = {SabpIe.MESSAGE_IDENTIFIER: pdu.identifier, SabpIe.SERIAL_NUMBER: pdu.serial}
            elements = [_number(ie, n, 2, IGNORE) for ie, n in named.items() if n is not None]
            if pdu.cause:
                elements.append(_number(SabpIe.CAUSE, pdu.cause - 1, 1, IGNORE))
            return seal(PduRole.INITIATING, SabpProcedure.ERROR, IGNORE, elements)
    raise InputError(CodecText.SABP_HAS_NO_INDICATION())


def _number(ie: SabpIe, value: int, octets: int, criticality: int = REJECT) -> Element:
    """A whole number, or a string of bits or octets of fixed size: they are written alike."""
    return ie, criticality, [unsigned(value, octets, element_name(ie))]


def _reference(identifier: int, serial: int, *, stop: bool) -> list[Element]:
    return [_number(SabpIe.MESSAGE_IDENTIFIER, identifier, 2), _number(_serial_ie(stop), serial, 2)]


def _serial_ie(stop: bool) -> SabpIe:
    return SabpIe.OLD_SERIAL_NUMBER if stop else SabpIe.NEW_SERIAL_NUMBER


def _areas(areas: AreaList | None, criticality: int = REJECT) -> Element:
    if areas is None:
        raise InputError(CodecText.SABP_NEEDS_AREAS())
    return SabpIe.SERVICE_AREAS_LIST, criticality, [areas.count_octets(_SERVICE_AREA), areas.packed]


def _items(areas: AreaList, tail: bytes) -> bytes:
    """Each service area between an octet of presence bits and what is said of it."""
    items = np.zeros((len(areas), 8 + len(tail)), dtype=np.uint8)
    items[:, 1:8] = np.frombuffer(areas.packed, dtype=np.uint8).reshape(-1, 7)
    items[:, 8:] = list(tail)
    return items.tobytes()


def _completed(areas: AreaList, in_failure: bool) -> Element:
    count = areas.count_octets(_SERVICE_AREA)
    criticality = IGNORE if in_failure else REJECT
    return SabpIe.COMPLETED_LIST, criticality, [count, _items(areas, b"\0\0")]


def _outcome(
    procedure: SabpProcedure, elements: list[Element], refused: Refusals, done: Element | None
) -> bytes:
    if refused:
        every = AreaList(_SERVICE_AREA, b"".join(areas.packed for _, areas in refused))
        items = [
            _items(areas, unsigned(cause - 1, 1, element_name(SabpIe.CAUSE)))
            for cause, areas in refused
        ]
        elements.append((SabpIe.FAILURE_LIST, REJECT, [every.count_octets(_SERVICE_AREA), *items]))
    elif done is None:
        raise InputError(CodecText.SABP_ANSWER_NEEDS_AREAS())
    role = PduRole.UNSUCCESSFUL if refused else PduRole.SUCCESSFUL
    return seal(role, procedure, REJECT, elements if done is None else [*elements, done])


def _write_replace(request: WriteReplaceRequest) -> bytes:
    content, dcs = request.content, request.dcs
    extensions: list[Element] = []
    if request.warning_type is not None:
        extensions += [
            (SabpIe.PAGING_ETWS_INDICATOR, IGNORE, [_FIRST_CHOICE]),
            _number(SabpIe.WARNING_TYPE, request.warning_type, 2, IGNORE),
        ]
    if content is None:
        content, dcs = _NO_CONTENT, DCS_UCS2
        validity = SabpIe.CONTENT_NOT_VALID
        extensions.append((validity, IGNORE, [_FIRST_CHOICE]))
    if dcs is None:
        raise InputError(CodecText.NEEDS_CODING_SCHEME())
    if not 1 <= len(content) <= MAX_CONTENT_OCTETS:
        raise InputError(CodecText.CONTENT_SIZE(limit=MAX_CONTENT_OCTETS, size=len(content)))
    elements: list[Element] = [
        *_reference(request.identifier, request.serial, stop=False),
        _areas(request.areas),
        (SabpIe.CATEGORY, IGNORE, [_FIRST_CHOICE]),
        _number(SabpIe.REPETITION_PERIOD, min(max(request.period_s, 1), MAX_PERIOD_S) - 1, 2),
        _number(SabpIe.NUMBER_OF_BROADCASTS, request.count, 2),
        _number(SabpIe.DATA_CODING_SCHEME, dcs, 1),
        (SabpIe.CONTENT, REJECT, [(8 * len(content) - 1).to_bytes(2), content]),
    ]
    return seal(PduRole.INITIATING, SabpProcedure.WRITE_REPLACE, REJECT, elements, extensions)


def decode(data: bytes) -> tuple[Pdu, ...]:
    """An answer gives a Response, then an Indication if any service area completed."""
    try:
        return _decode(unseal(data))
    except InputError as error:
        raise InputError(error.cause, source=CodecText.SABP_MESSAGE()) from None


def _read_period(message: PduEnvelope) -> int:
    period_s = message.number(SabpIe.REPETITION_PERIOD) + 1
    if period_s > MAX_PERIOD_S:
        raise InputError(CodecText.PERIOD_RANGE(least=1, most=MAX_PERIOD_S, period=period_s))
    return period_s


def _read_content(message: PduEnvelope) -> bytes:
    """A string of bits, filled up to whole octets with zeros."""
    reader = Reader(message.required(SabpIe.CONTENT))
    bits = reader.count(8 * MAX_CONTENT_OCTETS)
    return (reader.bits(bits) << -bits % 8).to_bytes((bits + 7) // 8)


def _read_areas(message: PduEnvelope) -> AreaList:
    reader = Reader(message.required(SabpIe.SERVICE_AREAS_LIST))
    return AreaList(_SERVICE_AREA, bytes(reader.octets(7 * reader.count(MAX_AREAS))))


def _read_failure(reader: Reader) -> bytes:
    presence = reader.bits(2)
    area_and_cause = bytes(reader.octets(8))
    skip_extensions(reader, presence)
    return area_and_cause


def _read_completion(reader: Reader) -> bytes:
    additions, has_info, extensions = reader.bits(1), reader.bits(1), reader.bits(1)
    area = bytes(reader.octets(9)[:7])  # the number of broadcasts follows it
    if has_info:  # an ENUMERATED of two values, or one that a later release added (X.691 14)
        reader.bits(7 if reader.bits(1) else 1)
    skip_extensions(reader, additions << 1 | extensions)
    return area + b"\0"


def _read_items(
    message: PduEnvelope, ie: SabpIe, stride: int, read_item: Callable[[Reader], bytes]
) -> NDArray[np.uint8]:
    """One row an item: a service area's seven octets, then in a Failure-List its cause."""
    reader = Reader(message.required(ie))
    count = reader.count(MAX_AREAS)
    items = np.frombuffer(reader.peek(stride * count), dtype=np.uint8).reshape(count, stride)
    if not items[:, 0].any():
        return items[:, 1:9]
    rows = b"".join(read_item(reader) for _ in range(count))  # optional parts break the stride
    return np.frombuffer(rows, dtype=np.uint8).reshape(-1, 8)


def _read_refusals(message: PduEnvelope) -> Refusals:
    if message.role == PduRole.SUCCESSFUL:
        return ()
    items = _read_items(message, SabpIe.FAILURE_LIST, 9, _read_failure)
    causes = items[:, 7]
    return tuple(
        (cause + 1, AreaList(_SERVICE_AREA, items[causes == cause, :7].tobytes()))
        for cause in dict.fromkeys(causes.tolist())
    )


def _read_answer(message: PduEnvelope) -> tuple[Pdu, ...]:
    stop = message.procedure == SabpProcedure.KILL
    identifier = message.number(SabpIe.MESSAGE_IDENTIFIER)
    serial = message.number(_serial_ie(stop))
    refused = _read_refusals(message)
    if SabpIe.COMPLETED_LIST not in message.elements:
        cause = refused[0][0] if refused else ACCEPTED
        return (Response(stop, identifier, serial, cause, refused=refused),)
    items = _read_items(message, SabpIe.COMPLETED_LIST, 10, _read_completion)
    return (
        Response(stop, identifier, serial, ACCEPTED, refused=refused),
        Indication(stop, identifier, serial, AreaList(_SERVICE_AREA, items[:, :7].tobytes())),
    )


def _read_write_replace(message: PduEnvelope) -> WriteReplaceRequest:
    content = _read_content(message)
    valid = SabpIe.CONTENT_NOT_VALID not in message.elements
    return WriteReplaceRequest(
        message.number(SabpIe.MESSAGE_IDENTIFIER),
        message.number(SabpIe.NEW_SERIAL_NUMBER),
        tais=None,
        areas=_read_areas(message),
        period_s=_read_period(message),
        count=message.number(SabpIe.NUMBER_OF_BROADCASTS),
        warning_type=message.optional_number(SabpIe.WARNING_TYPE),
        dcs=message.number(SabpIe.DATA_CODING_SCHEME, 1) if valid else None,
        content=content if valid else None,
    )


def _decode(message: PduEnvelope) -> tuple[Pdu, ...]:
    has = message.elements.__contains__
    match message.role == PduRole.INITIATING, message.procedure:
        case True, SabpProcedure.WRITE_REPLACE:
            return (_read_write_replace(message),)
        case True, SabpProcedure.KILL:
            identifier = message.number(SabpIe.MESSAGE_IDENTIFIER)
            serial = message.number(SabpIe.OLD_SERIAL_NUMBER)
            return (StopRequest(identifier, serial, None, _read_areas(message)),)
        case False, SabpProcedure.WRITE_REPLACE | SabpProcedure.KILL:
            return _read_answer(message)
        case True, SabpProcedure.RESET:
            return (Reset(_read_areas(message)),)
        case False, SabpProcedure.RESET:
            areas = _read_areas(message) if has(SabpIe.SERVICE_AREAS_LIST) else None
            return (ResetResponse(areas, _read_refusals(message)),)
        case True, SabpProcedure.RESTART:
            recovery = SabpIe.RECOVERY_INDICATION
            lost = not has(recovery) or not Reader(message.required(recovery)).bits(1)
            return (RestartIndication(_read_areas(message), data_lost=lost),)
        case True, SabpProcedure.FAILURE:
            return (FailureIndication(_read_areas(message)),)
        case True, SabpProcedure.ERROR:
            cause = message.number(SabpIe.CAUSE, 1) + 1 if has(SabpIe.CAUSE) else None
            named = (SabpIe.MESSAGE_IDENTIFIER, SabpIe.SERIAL_NUMBER)
            return (ErrorIndication(cause, *map(message.optional_number, named)),)
    raise InputError(
        CodecText.UNSUPPORTED_PROCEDURE(procedure=message.procedure, role=message.role.name.lower())
    )
