"""SABP (TS 25.419), spoken between a broadcast centre and a UMTS RNC, as SBc-AP's values.

pycrate encodes and decodes the elements. The envelope and the lists of service areas, where it is
slow and loses its place after a fragment, are shared with SBc-AP. Importing this module takes a
moment, so do it before the first warning; pycrate's objects belong to one thread.

What differs from SBc-AP:
- There is no "everywhere": a request lists service areas, and `tais` and `station` are not sent.
- The period is 1-4096 s, and is brought into that range. A count of 0 means "until stopped".
- A new message does not displace another on an RNC; stop the old one.
- One answer both accepts and confirms, area by area. Its causes are given as SBc-AP's.
"""

from enum import IntEnum
from typing import Any

import numpy as np
from pycrate_asn1dir.SABP import SABP_IEs
from pycrate_core.utils import PycrateErr

from noroshi.broadcast.pages import DCS_UCS2, MAX_PAGES, PAGE_OCTETS
from noroshi.carriers.codecs.envelope import (
    IGNORE,
    REJECT,
    Element,
    PduEnvelope,
    PduRole,
    seal,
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

MAX_PERIOD_S = 4096
MAX_CONTENT_OCTETS = 1 + MAX_PAGES * (PAGE_OCTETS + 1)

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
    """Named as pycrate names their types."""

    Broadcast_Message_Content = 0
    Category = 1
    Cause = 2
    Data_Coding_Scheme = 4
    Failure_List = 5
    Message_Identifier = 6
    New_Serial_Number = 7
    Number_of_Broadcasts_Completed_List = 8
    Number_of_Broadcasts_Requested = 9
    Old_Serial_Number = 10
    Recovery_Indication = 12
    Repetition_Period = 13
    Serial_Number = 14
    Service_Areas_List = 15
    Paging_ETWS_Indicator = 18
    Warning_Type = 19
    Broadcast_Message_Content_Validity_Indicator = 21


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
            recovery = "data-lost" if pdu.data_lost else "data-available"
            elements = [
                _areas(pdu.cells, IGNORE),
                _put(SabpIe.Recovery_Indication, recovery, IGNORE),
            ]
            return seal(PduRole.INITIATING, SabpProcedure.RESTART, IGNORE, elements)
        case FailureIndication():
            return seal(
                PduRole.INITIATING, SabpProcedure.FAILURE, IGNORE, [_areas(pdu.cells, IGNORE)]
            )
        case ErrorIndication():
            named = {SabpIe.Message_Identifier: pdu.identifier, SabpIe.Serial_Number: pdu.serial}
            elements = [_put(ie, (n, 16), IGNORE) for ie, n in named.items() if n is not None]
            if pdu.cause:
                elements.append(_put(SabpIe.Cause, pdu.cause - 1, IGNORE))
            return seal(PduRole.INITIATING, SabpProcedure.ERROR, IGNORE, elements)
    raise InputError("SABP has no indication: its answer lists the completed service areas")


def _put(ie: SabpIe, value: object, criticality: int = REJECT) -> Element:
    try:
        return ie, criticality, [getattr(SABP_IEs, ie.name).to_aper(value)]
    except PycrateErr:
        raise InputError(f"SABP's {ie.name} cannot be {value}") from None


def _bits(value: int, octets: int, name: str) -> tuple[int, int]:
    return int.from_bytes(unsigned(value, octets, name)), 8 * octets


def _reference(identifier: int, serial: int, *, stop: bool) -> list[Element]:
    return [
        _put(SabpIe.Message_Identifier, _bits(identifier, 2, "message identifier")),
        _put(_serial_ie(stop), _bits(serial, 2, "serial number")),
    ]


def _serial_ie(stop: bool) -> SabpIe:
    return SabpIe.Old_Serial_Number if stop else SabpIe.New_Serial_Number


def _areas(areas: AreaList | None, criticality: int = REJECT) -> Element:
    if areas is None:
        raise InputError("SABP needs a list of service areas")
    return SabpIe.Service_Areas_List, criticality, [areas.count_octets(_SERVICE_AREA), areas.packed]


def _items(areas: AreaList, tail: bytes) -> bytes:
    """Each service area between an octet of presence bits and what is said of it."""
    items = np.zeros((len(areas), 8 + len(tail)), dtype=np.uint8)
    items[:, 1:8] = np.frombuffer(areas.packed, dtype=np.uint8).reshape(-1, 7)
    items[:, 8:] = list(tail)
    return items.tobytes()


def _completed(areas: AreaList, in_failure: bool) -> Element:
    count = areas.count_octets(_SERVICE_AREA)
    criticality = IGNORE if in_failure else REJECT
    return SabpIe.Number_of_Broadcasts_Completed_List, criticality, [count, _items(areas, b"\0\0")]


def _outcome(
    procedure: SabpProcedure, elements: list[Element], refused: Refusals, done: Element | None
) -> bytes:
    if refused:
        every = AreaList(_SERVICE_AREA, b"".join(areas.packed for _, areas in refused))
        items = [_items(areas, unsigned(cause - 1, 1, "cause")) for cause, areas in refused]
        elements.append((SabpIe.Failure_List, REJECT, [every.count_octets(_SERVICE_AREA), *items]))
    elif done is None:
        raise InputError("an answer in SABP lists the service areas that completed or failed")
    role = PduRole.UNSUCCESSFUL if refused else PduRole.SUCCESSFUL
    return seal(role, procedure, REJECT, elements if done is None else [*elements, done])


def _write_replace(request: WriteReplaceRequest) -> bytes:
    content, dcs = request.content, request.dcs
    extensions = []
    if request.warning_type is not None:
        extensions += [
            _put(SabpIe.Paging_ETWS_Indicator, "paging", IGNORE),
            _put(SabpIe.Warning_Type, unsigned(request.warning_type, 2, "warning type"), IGNORE),
        ]
    if content is None:
        content, dcs = _NO_CONTENT, DCS_UCS2
        validity = SabpIe.Broadcast_Message_Content_Validity_Indicator
        extensions.append(_put(validity, "broadcast-Message-Content-not-valid", IGNORE))
    if dcs is None:
        raise InputError("content needs a data coding scheme")
    if not 1 <= len(content) <= MAX_CONTENT_OCTETS:
        raise InputError(f"content is 1 to {MAX_CONTENT_OCTETS:,} octets, not {len(content):,}")
    elements = [
        *_reference(request.identifier, request.serial, stop=False),
        _areas(request.areas),
        _put(SabpIe.Category, "high-priority", IGNORE),
        _put(SabpIe.Repetition_Period, min(max(request.period_s, 1), MAX_PERIOD_S)),
        _put(SabpIe.Number_of_Broadcasts_Requested, request.count),
        _put(SabpIe.Data_Coding_Scheme, _bits(dcs, 1, "data coding scheme")),
        _put(SabpIe.Broadcast_Message_Content, (int.from_bytes(content), 8 * len(content))),
    ]
    return seal(PduRole.INITIATING, SabpProcedure.WRITE_REPLACE, REJECT, elements, extensions)


def decode(data: bytes) -> tuple[Pdu, ...]:
    """An answer gives a Response, then an Indication if any service area completed."""
    try:
        return _decode(unseal(data))
    except InputError as error:
        raise InputError(error.cause, source="SABP message") from None


def _get(message: PduEnvelope, ie: SabpIe) -> Any:
    value, codec = bytes(message.required(ie)), getattr(SABP_IEs, ie.name)
    try:
        codec.from_aper(value)
    except (PycrateErr, AssertionError):  # it asserts that padding is zero
        raise InputError(f"its {ie.name} cannot be read") from None
    return codec.get_val()


def _get_bits(message: PduEnvelope, ie: SabpIe) -> int:
    return int(_get(message, ie)[0])


def _read_areas(message: PduEnvelope) -> AreaList:
    reader = Reader(message.required(SabpIe.Service_Areas_List))
    return AreaList(_SERVICE_AREA, bytes(reader.octets(7 * reader.count(MAX_AREAS))))


def _read_items(message: PduEnvelope, ie: SabpIe, stride: int) -> Any:
    """One row an item: a service area's seven octets, then in a Failure-List its cause."""
    reader = Reader(message.required(ie))
    count = reader.count(MAX_AREAS)
    items = np.frombuffer(reader.octets(stride * count), dtype=np.uint8).reshape(count, stride)
    if not items[:, 0].any():
        return items[:, 1:9]
    rows = bytearray()
    for item in _get(message, ie):  # optional parts break the stride
        area = item["service-area-identifier"]
        rows += area["pLMNidentity"] + area["lac"] + area["sac"] + bytes([item.get("cause", 0)])
    return np.frombuffer(rows, dtype=np.uint8).reshape(-1, 8)


def _read_refusals(message: PduEnvelope) -> Refusals:
    if message.role == PduRole.SUCCESSFUL:
        return ()
    items = _read_items(message, SabpIe.Failure_List, 9)
    causes = items[:, 7]
    return tuple(
        (cause + 1, AreaList(_SERVICE_AREA, items[causes == cause, :7].tobytes()))
        for cause in dict.fromkeys(causes.tolist())
    )


def _read_answer(message: PduEnvelope) -> tuple[Pdu, ...]:
    stop = message.procedure == SabpProcedure.KILL
    identifier = _get_bits(message, SabpIe.Message_Identifier)
    serial = _get_bits(message, _serial_ie(stop))
    refused = _read_refusals(message)
    if SabpIe.Number_of_Broadcasts_Completed_List not in message.elements:
        cause = refused[0][0] if refused else ACCEPTED
        return (Response(stop, identifier, serial, cause, refused=refused),)
    items = _read_items(message, SabpIe.Number_of_Broadcasts_Completed_List, 10)
    return (
        Response(stop, identifier, serial, ACCEPTED, refused=refused),
        Indication(stop, identifier, serial, AreaList(_SERVICE_AREA, items[:, :7].tobytes())),
    )


def _read_write_replace(message: PduEnvelope) -> WriteReplaceRequest:
    number, bits = _get(message, SabpIe.Broadcast_Message_Content)
    valid = SabpIe.Broadcast_Message_Content_Validity_Indicator not in message.elements
    primary = SabpIe.Warning_Type in message.elements
    return WriteReplaceRequest(
        _get_bits(message, SabpIe.Message_Identifier),
        _get_bits(message, SabpIe.New_Serial_Number),
        tais=None,
        areas=_read_areas(message),
        period_s=_get(message, SabpIe.Repetition_Period),
        count=_get(message, SabpIe.Number_of_Broadcasts_Requested),
        warning_type=int.from_bytes(_get(message, SabpIe.Warning_Type)) if primary else None,
        dcs=_get_bits(message, SabpIe.Data_Coding_Scheme) if valid else None,
        content=(number << -bits % 8).to_bytes((bits + 7) // 8) if valid else None,
    )


def _decode(message: PduEnvelope) -> tuple[Pdu, ...]:
    has = message.elements.__contains__
    match message.role == PduRole.INITIATING, message.procedure:
        case True, SabpProcedure.WRITE_REPLACE:
            return (_read_write_replace(message),)
        case True, SabpProcedure.KILL:
            identifier = _get_bits(message, SabpIe.Message_Identifier)
            serial = _get_bits(message, SabpIe.Old_Serial_Number)
            return (StopRequest(identifier, serial, None, _read_areas(message)),)
        case False, SabpProcedure.WRITE_REPLACE | SabpProcedure.KILL:
            return _read_answer(message)
        case True, SabpProcedure.RESET:
            return (Reset(_read_areas(message)),)
        case False, SabpProcedure.RESET:
            areas = _read_areas(message) if has(SabpIe.Service_Areas_List) else None
            return (ResetResponse(areas, _read_refusals(message)),)
        case True, SabpProcedure.RESTART:
            recovery = SabpIe.Recovery_Indication
            lost = not has(recovery) or _get(message, recovery) == "data-lost"
            return (RestartIndication(_read_areas(message), data_lost=lost),)
        case True, SabpProcedure.FAILURE:
            return (FailureIndication(_read_areas(message)),)
        case True, SabpProcedure.ERROR:
            cause = _get(message, SabpIe.Cause) + 1 if has(SabpIe.Cause) else None
            named = (SabpIe.Message_Identifier, SabpIe.Serial_Number)
            reference = (_get_bits(message, ie) if has(ie) else None for ie in named)
            return (ErrorIndication(cause, *reference),)
    raise InputError(f"we do not speak procedure {message.procedure}, {message.role.name.lower()}")
