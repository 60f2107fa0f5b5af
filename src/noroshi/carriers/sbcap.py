"""SBc-AP (TS 29.168), spoken between a broadcast centre and an MME: all seven procedures."""

from collections.abc import Callable, Sequence
from enum import IntEnum
from functools import lru_cache
from typing import TypeVar

from noroshi.carriers.codecs import sbcap_areas as lists
from noroshi.carriers.codecs.envelope import (
    IGNORE,
    REJECT,
    Element,
    PduEnvelope,
    PduRole,
    element_name,
    seal,
    seal_written,
    unseal,
    write_fields,
)
from noroshi.carriers.codecs.per import Octets, Pieces, Reader, unsigned
from noroshi.carriers.pdus import (
    MAX_AREAS,
    AreaKind,
    AreaList,
    ErrorIndication,
    FailureIndication,
    Indication,
    Pdu,
    Request,
    Response,
    RestartIndication,
    StopRequest,
    WriteReplaceRequest,
)
from noroshi.errors import InputError
from noroshi.wording.carriers import CodecText

PORT = 29168
PPID = 24

MAX_PLAIN_PERIOD_S = 4095
MAX_PERIOD_S = 131071
MAX_CONTENT_OCTETS = 9600

_TRUE: Pieces = [b"\0"]  # ENUMERATED {true} takes no bits, and an open type is never empty

T = TypeVar("T")


class Procedure(IntEnum):
    WRITE_REPLACE = 0
    STOP = 1
    ERROR = 2
    WRITE_REPLACE_INDICATION = 3
    STOP_INDICATION = 4
    RESTART = 5
    FAILURE = 6


_WRITE_REPLACE = bytes([PduRole.INITIATING, Procedure.WRITE_REPLACE, REJECT])


class Ie(IntEnum):
    CAUSE = 1
    DATA_CODING_SCHEME = 3
    MESSAGE_IDENTIFIER = 5
    NUMBER_OF_BROADCASTS = 7
    REPETITION_PERIOD = 10
    SERIAL_NUMBER = 11
    TAIS = 14
    WARNING_AREA = 15
    CONTENT = 16
    WARNING_TYPE = 18
    CONCURRENT = 20
    EXTENDED_PERIOD = 21
    UNKNOWN_TAIS = 22
    SCHEDULED_AREAS = 23
    SEND_INDICATION = 24
    CANCELLED_AREAS = 25
    SEND_STOP_INDICATION = 26
    STOP_ALL = 27
    STATION = 28
    EMPTY_STATIONS = 29
    RESTARTED_CELLS = 30
    RESTART_TAIS = 31
    RESTART_EAIS = 32
    FAILED_CELLS = 33


# The kind and the greatest length of each plain list.
_LISTS = {
    Ie.TAIS: (AreaKind.TRACKING_AREA, MAX_AREAS),
    Ie.UNKNOWN_TAIS: (AreaKind.TRACKING_AREA, MAX_AREAS),
    Ie.RESTARTED_CELLS: (AreaKind.CELL, lists.MAX_STATION_CELLS),
    Ie.RESTART_TAIS: (AreaKind.TRACKING_AREA, lists.MAX_RESTART_TAIS),
    Ie.RESTART_EAIS: (AreaKind.EMERGENCY_AREA, lists.MAX_RESTART_EAIS),
    Ie.FAILED_CELLS: (AreaKind.CELL, lists.MAX_STATION_CELLS),
}


def encode(pdu: Pdu) -> bytes:
    """Raises InputError for what the protocol cannot carry, an empty list above all."""
    match pdu:
        case WriteReplaceRequest():
            return encode_write(pdu, _target(pdu), _station(IGNORE, pdu.station))
        case StopRequest():
            elements = _reference(pdu.identifier, pdu.serial) + _target(pdu)
            elements += _flag(Ie.SEND_STOP_INDICATION, IGNORE, pdu.want_indication)
            elements += _flag(Ie.STOP_ALL, REJECT, pdu.stop_all)
            return seal(PduRole.INITIATING, Procedure.STOP, REJECT, elements)
        case Response():
            elements = _reference(pdu.identifier, pdu.serial) + _number(
                Ie.CAUSE, REJECT, pdu.cause, 1
            )
            elements += _list(Ie.UNKNOWN_TAIS, IGNORE, pdu.unknown_tais)
            procedure = Procedure.STOP if pdu.stop else Procedure.WRITE_REPLACE
            return seal(PduRole.SUCCESSFUL, procedure, REJECT, elements)
        case Indication():
            return _indication(pdu)
        case RestartIndication():
            elements = _list(Ie.RESTARTED_CELLS, REJECT, pdu.cells) + _station(REJECT, pdu.station)
            elements += _list(Ie.RESTART_TAIS, REJECT, pdu.tais)
            elements += _list(Ie.RESTART_EAIS, REJECT, pdu.eais)
            procedure = Procedure.RESTART
        case FailureIndication():
            elements = _list(Ie.FAILED_CELLS, REJECT, pdu.cells) + _station(REJECT, pdu.station)
            procedure = Procedure.FAILURE
        case ErrorIndication():
            elements = _number(Ie.CAUSE, IGNORE, pdu.cause, 1)
            procedure = Procedure.ERROR
        case _:
            raise InputError(CodecText.SBCAP_HAS_NO_RESET())
    return seal(PduRole.INITIATING, procedure, IGNORE, elements)


def _number(ie: Ie, criticality: int, value: int | None, octets: int) -> list[Element]:
    if value is None:
        return []
    return [(ie, criticality, [unsigned(value, octets, element_name(ie))])]


def _flag(ie: Ie, criticality: int, present: bool) -> list[Element]:
    return [(ie, criticality, _TRUE)] if present else []


def _list(ie: Ie, criticality: int, areas: AreaList | None) -> list[Element]:
    return [] if areas is None else [(ie, criticality, lists.write_list(areas, *_LISTS[ie]))]


def _station(criticality: int, station: int | None) -> list[Element]:
    return [] if station is None else [(Ie.STATION, criticality, [lists.write_stations([station])])]


def _reference(identifier: int, serial: int) -> list[Element]:
    return [
        (Ie.MESSAGE_IDENTIFIER, REJECT, [unsigned(identifier, 2, "message identifier")]),
        (Ie.SERIAL_NUMBER, REJECT, [unsigned(serial, 2, "serial number")]),
    ]


def _target(request: Request) -> list[Element]:
    elements = _list(Ie.TAIS, REJECT, request.tais)
    if request.areas is not None:
        elements.append((Ie.WARNING_AREA, IGNORE, lists.write_warning_area(request.areas)))
    return elements


def encode_write(
    request: WriteReplaceRequest,
    target: Sequence[Element] = (),
    station: Sequence[Element] = (),
    extensions: Sequence[Element] = (),
) -> bytes:
    """The request, with these elements in place of its lists and its station."""
    count, before, after = _common_elements(
        request.identifier,
        request.serial,
        request.period_s,
        request.count,
        request.warning_type,
        request.dcs,
        request.content,
        request.concurrent,
        request.want_indication,
    )
    fields = [before, *write_fields(target), after, *write_fields(station)]
    return seal_written(_WRITE_REPLACE, count + len(target) + len(station), fields, extensions)


@lru_cache(maxsize=8)  # every request for one warning has the same
def _common_elements(
    identifier: int,
    serial: int,
    period_s: int,
    count: int,
    warning_type: int | None,
    dcs: int | None,
    content: bytes | None,
    concurrent: bool,
    want_indication: bool,
) -> tuple[int, bytes, bytes]:
    """How many there are, those before the lists, and those after."""
    before = _reference(identifier, serial)
    after = _message(period_s, count, warning_type, dcs, content)
    after += _flag(Ie.CONCURRENT, REJECT, concurrent)
    after += _flag(Ie.SEND_INDICATION, IGNORE, want_indication)
    return len(before) + len(after), b"".join(write_fields(before)), b"".join(write_fields(after))


def _message(
    period_s: int, count: int, warning_type: int | None, dcs: int | None, content: bytes | None
) -> list[Element]:
    if not 0 <= period_s <= MAX_PERIOD_S:
        raise InputError(CodecText.PERIOD_RANGE(least=0, most=MAX_PERIOD_S, period=period_s))
    elements = _number(Ie.REPETITION_PERIOD, REJECT, min(period_s, MAX_PLAIN_PERIOD_S), 2)
    if period_s > MAX_PLAIN_PERIOD_S:
        excess = period_s - MAX_PLAIN_PERIOD_S - 1
        size = max(1, (excess.bit_length() + 7) // 8)
        value = bytes([(size - 1) << 6]) + excess.to_bytes(size)
        elements.append((Ie.EXTENDED_PERIOD, REJECT, [value]))
    elements += _number(Ie.NUMBER_OF_BROADCASTS, REJECT, count, 2)
    elements += _number(Ie.WARNING_TYPE, IGNORE, warning_type, 2)
    elements += _number(Ie.DATA_CODING_SCHEME, IGNORE, dcs, 1)
    if content is not None:
        size = len(content)
        if dcs is None:
            raise InputError(CodecText.NEEDS_CODING_SCHEME())
        if not 1 <= size <= MAX_CONTENT_OCTETS:
            raise InputError(CodecText.CONTENT_SIZE(limit=MAX_CONTENT_OCTETS, size=size))
        elements.append((Ie.CONTENT, IGNORE, [(size - 1).to_bytes(2), content]))
    return elements


def _indication(pdu: Indication) -> bytes:
    elements = _reference(pdu.identifier, pdu.serial)
    empty: list[Element] = []
    if pdu.cells is not None:
        ie = Ie.CANCELLED_AREAS if pdu.stop else Ie.SCHEDULED_AREAS
        elements.append((ie, REJECT, lists.write_results(pdu.cells, stop=pdu.stop)))
    if count := len(pdu.empty_stations):
        if count > lists.MAX_EMPTY_STATIONS:
            raise InputError(CodecText.TOO_MANY_STATIONS(count=count))
        stations = lists.write_stations(pdu.empty_stations)
        empty.append((Ie.EMPTY_STATIONS, IGNORE, [bytes([count - 1]), stations]))
    # The ASN.1 has the empty-area list among a stop's elements, but among a write's extensions.
    if pdu.stop:
        return seal(PduRole.INITIATING, Procedure.STOP_INDICATION, IGNORE, elements + empty)
    return seal(PduRole.INITIATING, Procedure.WRITE_REPLACE_INDICATION, IGNORE, elements, empty)


def decode(data: bytes) -> Pdu:
    """Elements that we do not know are passed over. Anything unreadable is an InputError."""
    try:
        return _decode(unseal(data))
    except InputError as error:
        raise InputError(error.cause, source=CodecText.SBCAP_MESSAGE()) from None


def _read_whole(value: Octets, read: Callable[[Reader], T]) -> T:
    """Octets left over mean that the entries were not where we read them."""
    found = read(reader := Reader(value))
    if reader.octets_left:
        raise InputError(CodecText.BYTES_AFTER_ELEMENT(count=reader.octets_left))
    return found


def _optional(message: PduEnvelope, ie: Ie, read: Callable[[Reader], T]) -> T | None:
    value = message.elements.get(ie)
    return None if value is None else _read_whole(value, read)


def _read_list(message: PduEnvelope, ie: Ie) -> AreaList:
    return _read_whole(message.required(ie), lambda value: lists.read_list(value, *_LISTS[ie]))


def _optional_list(message: PduEnvelope, ie: Ie) -> AreaList | None:
    return _read_list(message, ie) if ie in message.elements else None


def _read_reference(message: PduEnvelope) -> tuple[int, int]:
    return message.number(Ie.MESSAGE_IDENTIFIER), message.number(Ie.SERIAL_NUMBER)


def _read_extended_period(reader: Reader) -> int:
    return MAX_PLAIN_PERIOD_S + 1 + reader.number(reader.bits(2) + 1)


def _read_content(reader: Reader) -> bytes:
    return bytes(reader.octets(reader.count(MAX_CONTENT_OCTETS)))


def _read_write_replace(message: PduEnvelope) -> WriteReplaceRequest:
    period_s = message.number(Ie.REPETITION_PERIOD)
    return WriteReplaceRequest(
        *_read_reference(message),
        tais=_optional_list(message, Ie.TAIS),
        areas=_optional(message, Ie.WARNING_AREA, lists.read_warning_area),
        period_s=_optional(message, Ie.EXTENDED_PERIOD, _read_extended_period) or period_s,
        count=message.number(Ie.NUMBER_OF_BROADCASTS),
        warning_type=message.optional_number(Ie.WARNING_TYPE, 2),
        dcs=message.optional_number(Ie.DATA_CODING_SCHEME, 1),
        content=_optional(message, Ie.CONTENT, _read_content),
        concurrent=Ie.CONCURRENT in message.elements,
        want_indication=Ie.SEND_INDICATION in message.elements,
        station=_optional(message, Ie.STATION, lists.read_station),
    )


def _decode(message: PduEnvelope) -> Pdu:
    match message.role, message.procedure:
        case PduRole.INITIATING, Procedure.WRITE_REPLACE:
            return _read_write_replace(message)
        case PduRole.INITIATING, Procedure.STOP:
            return StopRequest(
                *_read_reference(message),
                tais=_optional_list(message, Ie.TAIS),
                areas=_optional(message, Ie.WARNING_AREA, lists.read_warning_area),
                want_indication=Ie.SEND_STOP_INDICATION in message.elements,
                stop_all=Ie.STOP_ALL in message.elements,
            )
        case PduRole.SUCCESSFUL, Procedure.WRITE_REPLACE | Procedure.STOP:
            return Response(
                message.procedure == Procedure.STOP,
                *_read_reference(message),
                cause=message.optional_number(Ie.CAUSE, 1),
                unknown_tais=_optional_list(message, Ie.UNKNOWN_TAIS),
            )
        case PduRole.INITIATING, Procedure.WRITE_REPLACE_INDICATION | Procedure.STOP_INDICATION:
            stop = message.procedure == Procedure.STOP_INDICATION
            ie = Ie.CANCELLED_AREAS if stop else Ie.SCHEDULED_AREAS
            return Indication(
                stop,
                *_read_reference(message),
                cells=_optional(message, ie, lambda value: lists.read_results(value, stop=stop)),
                empty_stations=_optional(message, Ie.EMPTY_STATIONS, lists.read_stations) or (),
            )
        case PduRole.INITIATING, Procedure.RESTART:
            return RestartIndication(
                _read_list(message, Ie.RESTARTED_CELLS),
                _optional(message, Ie.STATION, lists.read_station),
                _optional_list(message, Ie.RESTART_TAIS),
                _optional_list(message, Ie.RESTART_EAIS),
            )
        case PduRole.INITIATING, Procedure.FAILURE:
            return FailureIndication(
                _read_list(message, Ie.FAILED_CELLS),
                _optional(message, Ie.STATION, lists.read_station),
            )
        case PduRole.INITIATING, Procedure.ERROR:
            return ErrorIndication(message.optional_number(Ie.CAUSE, 1))
    raise InputError(
        CodecText.NO_SUCH_ROLE(procedure=message.procedure, role=message.role.name.lower())
    )
