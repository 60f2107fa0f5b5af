"""NGAP's four warning procedures (TS 38.413 8.9), which an AMF relays to and from gNBs.

A gNB's response is the evidence that a cell broadcasts, so it is read as an `Indication`.
"""

from collections.abc import Callable
from enum import IntEnum
from functools import partial
from typing import TypeVar

from noroshi.carriers.codecs import nr_areas as lists
from noroshi.carriers.codecs.envelope import (
    IGNORE,
    REJECT,
    Element,
    PduEnvelope,
    PduRole,
    element_name,
    seal,
    unseal,
)
from noroshi.carriers.codecs.per import Pieces, Reader, unsigned
from noroshi.carriers.pdus import (
    MAX_AREAS,
    AreaKind,
    AreaList,
    FailureIndication,
    Indication,
    Request,
    RestartIndication,
    StopRequest,
    WriteReplaceRequest,
)
from noroshi.carriers.sbcap import MAX_CONTENT_OCTETS, MAX_PERIOD_S
from noroshi.errors import InputError
from noroshi.wording.carriers import CodecText
from noroshi.wording.five_g import NrCodecText

NgapPdu = Request | Indication | RestartIndication | FailureIndication

_MAX_RESTART_EAIS = 256
# The choices of a completed or cancelled list. Those below are for E-UTRA cells.
_BY_CELL, _BY_TAI, _BY_EAI = 3, 4, 5

T = TypeVar("T")


class NgapProcedure(IntEnum):
    CANCEL = 32
    FAILURE = 33
    RESTART = 34
    WRITE_REPLACE = 51


class NgapIe(IntEnum):
    CANCELLED_AREAS = 12
    COMPLETED_AREAS = 13
    CANCEL_ALL = 14
    RESTARTED_CELLS = 16
    CONCURRENT = 17
    DATA_CODING_SCHEME = 20
    RESTART_EAIS = 23
    RAN_NODE = 27
    MESSAGE_IDENTIFIER = 35
    NUMBER_OF_BROADCASTS = 47
    FAILED_CELLS = 81
    REPETITION_PERIOD = 87
    SERIAL_NUMBER = 95
    RESTART_TAIS = 104
    WARNING_AREA = 122
    CONTENT = 123
    WARNING_TYPE = 125


def procedure_for(stop: bool) -> NgapProcedure:
    return NgapProcedure.CANCEL if stop else NgapProcedure.WRITE_REPLACE


def encode(pdu: NgapPdu) -> bytes:
    """A request's `tais` and `station` are not in NGAP: they tell the AMF where to relay it."""
    match pdu:
        case WriteReplaceRequest():
            elements = _reference(pdu) + _area(pdu.areas) + _message(pdu)
            return seal(PduRole.INITIATING, NgapProcedure.WRITE_REPLACE, REJECT, elements)
        case StopRequest():
            elements = _reference(pdu) + _area(pdu.areas) + _flag(NgapIe.CANCEL_ALL, pdu.stop_all)
            return seal(PduRole.INITIATING, NgapProcedure.CANCEL, REJECT, elements)
        case Indication():
            elements = _reference(pdu) + _results(pdu)
            return seal(PduRole.SUCCESSFUL, procedure_for(pdu.stop), REJECT, elements)
        case RestartIndication():
            elements = _station(NgapIe.RESTARTED_CELLS, pdu)
            for ie, areas, kind, limit in (
                (NgapIe.RESTART_TAIS, pdu.tais, AreaKind.NR_TRACKING_AREA, lists.MAX_RESTART_TAIS),
                (NgapIe.RESTART_EAIS, pdu.eais, AreaKind.EMERGENCY_AREA, _MAX_RESTART_EAIS),
            ):
                if areas is not None:
                    elements.append((ie, REJECT, lists.write_list(areas, kind, limit)))
            return seal(PduRole.INITIATING, NgapProcedure.RESTART, IGNORE, elements)
        case FailureIndication():
            elements = _station(NgapIe.FAILED_CELLS, pdu)
            return seal(PduRole.INITIATING, NgapProcedure.FAILURE, IGNORE, elements)


def _number(ie: NgapIe, criticality: int, value: int | None, octets: int) -> list[Element]:
    return [] if value is None else [(ie, criticality, [unsigned(value, octets, element_name(ie))])]


def _flag(ie: NgapIe, present: bool) -> list[Element]:
    return [(ie, REJECT, [b"\0"])] if present else []


def _reference(pdu: Request | Indication) -> list[Element]:
    identifier = _number(NgapIe.MESSAGE_IDENTIFIER, REJECT, pdu.identifier, 2)
    return identifier + _number(NgapIe.SERIAL_NUMBER, REJECT, pdu.serial, 2)


def _area(areas: AreaList | None) -> list[Element]:
    if areas is None:
        return []
    return [(NgapIe.WARNING_AREA, IGNORE, lists.write_warning_area(areas, MAX_AREAS))]


def _message(request: WriteReplaceRequest) -> list[Element]:
    period_s, content = request.period_s, request.content
    if not 0 <= period_s <= MAX_PERIOD_S:
        raise InputError(CodecText.PERIOD_RANGE(least=0, most=MAX_PERIOD_S, period=period_s))
    size = max(1, (period_s.bit_length() + 7) // 8)
    period: Pieces = [bytes([size - 1 << 6]), period_s.to_bytes(size)]
    elements: list[Element] = [(NgapIe.REPETITION_PERIOD, REJECT, period)]
    elements += _number(NgapIe.NUMBER_OF_BROADCASTS, REJECT, request.count, 2)
    elements += _number(NgapIe.WARNING_TYPE, IGNORE, request.warning_type, 2)
    elements += _number(NgapIe.DATA_CODING_SCHEME, IGNORE, request.dcs, 1)
    if content is not None:
        if request.dcs is None:
            raise InputError(CodecText.NEEDS_CODING_SCHEME())
        if not 1 <= len(content) <= MAX_CONTENT_OCTETS:
            raise InputError(CodecText.CONTENT_SIZE(limit=MAX_CONTENT_OCTETS, size=len(content)))
        elements.append((NgapIe.CONTENT, IGNORE, [(len(content) - 1).to_bytes(2), content]))
    return elements + _flag(NgapIe.CONCURRENT, request.concurrent)


def _results(pdu: Indication) -> list[Element]:
    if pdu.cells is None:
        return []
    head = bytes([_BY_CELL << 5]) + pdu.cells.count_octets(AreaKind.NR_CELL)
    ie = NgapIe.CANCELLED_AREAS if pdu.stop else NgapIe.COMPLETED_AREAS
    return [(ie, IGNORE, [head, lists.write_result_cells(pdu.cells.packed, stop=pdu.stop)])]


def _station(ie: NgapIe, pdu: RestartIndication | FailureIndication) -> list[Element]:
    cells = lists.write_list(pdu.cells, AreaKind.NR_CELL, lists.MAX_GNB_CELLS)
    elements: list[Element] = [(ie, REJECT, [b"\x40", *cells])]
    if pdu.station is not None:
        elements.append((NgapIe.RAN_NODE, REJECT, [lists.write_gnbs([pdu.station])]))
    return elements


def decode(data: bytes) -> NgapPdu | None:
    """None for a report of E-UTRA cells, which we never address through an AMF."""
    try:
        return _decode(unseal(data))
    except InputError as error:
        raise InputError(error.cause, source=NrCodecText.NGAP_MESSAGE()) from None


def _optional(message: PduEnvelope, ie: NgapIe, read: Callable[[Reader], T]) -> T | None:
    return lists.read_whole(message.elements[ie], read) if ie in message.elements else None


def _read_reference(message: PduEnvelope) -> tuple[int, int]:
    return message.number(NgapIe.MESSAGE_IDENTIFIER), message.number(NgapIe.SERIAL_NUMBER)


def _read_eais(reader: Reader, limit: int) -> AreaList:
    return AreaList(AreaKind.EMERGENCY_AREA, bytes(reader.octets(3 * reader.count(limit))))


def _read_area(reader: Reader) -> AreaList:
    match reader.bits(3):
        case 1:
            return lists.read_cells(reader, MAX_AREAS)
        case 2:
            return lists.read_tais(reader, MAX_AREAS, extensible=True)
        case 3:
            return _read_eais(reader, MAX_AREAS)
    raise InputError(CodecText.UNKNOWN_AREA_KIND())


def _read_results(reader: Reader, stop: bool) -> AreaList:
    choice = reader.bits(3)
    if choice == _BY_CELL:
        packed = lists.read_result_cells(reader, reader.count(MAX_AREAS), stop=stop)
    elif choice == _BY_TAI:
        read_tai = partial(lists.read_tai, extensible=True)
        packed = lists.read_grouped_results(reader, MAX_AREAS, read_tai, stop=stop)
    elif choice == _BY_EAI:
        packed = lists.read_grouped_results(reader, MAX_AREAS, lambda r: r.octets(3), stop=stop)
    else:
        raise InputError(CodecText.UNKNOWN_AREA_KIND())
    return AreaList(AreaKind.NR_CELL, packed)


def _read_station_cells(reader: Reader) -> AreaList:
    if reader.bits(2) != 1:
        raise InputError(CodecText.UNKNOWN_AREA_KIND())
    return lists.read_cells(reader, lists.MAX_GNB_CELLS)


def _read_station(message: PduEnvelope, ie: NgapIe) -> tuple[AreaList, int | None] | None:
    if Reader(message.required(ie)).bits(2) == 0:
        return None
    node = Reader(message.required(NgapIe.RAN_NODE))
    station = None if node.bits(2) else lists.read_gnb(node)
    return lists.read_whole(message.required(ie), _read_station_cells), station


def _read_write_replace(message: PduEnvelope) -> WriteReplaceRequest:
    period = Reader(message.required(NgapIe.REPETITION_PERIOD))
    return WriteReplaceRequest(
        *_read_reference(message),
        tais=None,
        areas=_optional(message, NgapIe.WARNING_AREA, _read_area),
        period_s=period.number(period.bits(2) + 1),
        count=message.number(NgapIe.NUMBER_OF_BROADCASTS),
        warning_type=message.optional_number(NgapIe.WARNING_TYPE),
        dcs=message.optional_number(NgapIe.DATA_CODING_SCHEME, 1),
        content=_optional(
            message, NgapIe.CONTENT, lambda r: bytes(r.octets(r.count(MAX_CONTENT_OCTETS)))
        ),
        concurrent=NgapIe.CONCURRENT in message.elements,
    )


def _decode(message: PduEnvelope) -> NgapPdu | None:
    match message.role, message.procedure:
        case PduRole.INITIATING, NgapProcedure.WRITE_REPLACE:
            return _read_write_replace(message)
        case PduRole.INITIATING, NgapProcedure.CANCEL:
            return StopRequest(
                *_read_reference(message),
                tais=None,
                areas=_optional(message, NgapIe.WARNING_AREA, _read_area),
                stop_all=NgapIe.CANCEL_ALL in message.elements,
            )
        case PduRole.SUCCESSFUL, NgapProcedure.WRITE_REPLACE | NgapProcedure.CANCEL:
            stop = message.procedure == NgapProcedure.CANCEL
            ie = NgapIe.CANCELLED_AREAS if stop else NgapIe.COMPLETED_AREAS
            if ie in message.elements and Reader(message.elements[ie]).bits(3) < _BY_CELL:
                return None
            cells = _optional(message, ie, partial(_read_results, stop=stop))
            return Indication(stop, *_read_reference(message), cells)
        case PduRole.INITIATING, NgapProcedure.RESTART:
            if (restarted := _read_station(message, NgapIe.RESTARTED_CELLS)) is None:
                return None
            read_tais = partial(lists.read_tais, limit=lists.MAX_RESTART_TAIS, extensible=True)
            return RestartIndication(
                *restarted,
                _optional(message, NgapIe.RESTART_TAIS, read_tais),
                _optional(message, NgapIe.RESTART_EAIS, lambda r: _read_eais(r, _MAX_RESTART_EAIS)),
            )
        case PduRole.INITIATING, NgapProcedure.FAILURE:
            failed = _read_station(message, NgapIe.FAILED_CELLS)
            return FailureIndication(*failed) if failed else None
    role = message.role.name.lower()
    raise InputError(CodecText.UNSUPPORTED_PROCEDURE(procedure=message.procedure, role=role))
