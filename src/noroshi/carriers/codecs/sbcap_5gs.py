"""SBc-AP to a PWS-IWF: the same messages, with their areas in the 5GS extensions (TS 29.168).

An MME would ignore the extensions, see no area and broadcast everywhere. So only a peer of kind
`pws-iwf` has this codec, and `sbcap` refuses NR areas.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from enum import IntEnum
from functools import partial
from typing import TypeVar

from noroshi.carriers import sbcap
from noroshi.carriers.codecs import nr_areas as lists
from noroshi.carriers.codecs import sbcap_areas
from noroshi.carriers.codecs.envelope import (
    IGNORE,
    Element,
    PduEnvelope,
    PduRole,
    extend,
    seal,
    skip_extensions,
    unseal,
)
from noroshi.carriers.codecs.per import FRAGMENT, Pieces, Reader
from noroshi.carriers.pdus import (
    MAX_AREAS,
    AreaKind,
    AreaList,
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

MAX_TAIS = 2048

T = TypeVar("T")


class Ie5gs(IntEnum):
    TAIS = 34
    WARNING_AREA = 35
    RAN_NODE = 36
    GNB = 37
    RAT_SELECTOR = 38
    UNKNOWN_TAIS = 39
    SCHEDULED_AREAS = 40
    CANCELLED_AREAS = 41
    EMPTY_NODES = 42
    RESTARTED_CELLS = 43
    FAILED_CELLS = 44
    RESTART_TAIS = 45


def encode(pdu: Pdu) -> bytes:
    match pdu:
        case WriteReplaceRequest():
            return sbcap.encode_write(pdu, extensions=_target(pdu, pdu.station))
        case StopRequest():
            return extend(sbcap.encode(replace(pdu, tais=None, areas=None)), _target(pdu, None))
        case Response():
            plain = sbcap.encode(replace(pdu, unknown_tais=None))
            return extend(plain, _tais(Ie5gs.UNKNOWN_TAIS, pdu.unknown_tais))
        case Indication():
            return extend(sbcap.encode(replace(pdu, cells=None, empty_stations=())), _results(pdu))
        case RestartIndication():
            elements = _cells(Ie5gs.RESTARTED_CELLS, pdu.cells)
            elements += _tais(Ie5gs.RESTART_TAIS, pdu.tais) + _gnb(Ie5gs.GNB, pdu.station)
            return seal(PduRole.INITIATING, sbcap.Procedure.RESTART, IGNORE, [], elements)
        case FailureIndication():
            elements = _cells(Ie5gs.FAILED_CELLS, pdu.cells) + _gnb(Ie5gs.GNB, pdu.station)
            return seal(PduRole.INITIATING, sbcap.Procedure.FAILURE, IGNORE, [], elements)
    return sbcap.encode(pdu)


def _tais(ie: Ie5gs, tais: AreaList | None) -> list[Element]:
    if tais is None:
        return []
    return [(ie, IGNORE, lists.write_list(tais, AreaKind.NR_TRACKING_AREA, MAX_TAIS))]


def _cells(ie: Ie5gs, cells: AreaList) -> list[Element]:
    return [(ie, IGNORE, lists.write_list(cells, AreaKind.NR_CELL, lists.MAX_GNB_CELLS))]


def _gnb(ie: Ie5gs, station: int | None) -> list[Element]:
    return [] if station is None else [(ie, IGNORE, [lists.write_gnbs([station])])]


def _target(request: Request, station: int | None) -> list[Element]:
    tais, areas = request.tais, request.areas
    area: Pieces = []
    if areas is not None and areas.kind is AreaKind.NR_TRACKING_AREA:
        # The warning area holds one TAI at most. Several are named only as the gNBs to be sent to.
        tais = areas
        area = [lists.AREA_CHOICES[areas.kind], areas.packed[1:]] if len(areas) == 1 else []
    elif areas is not None:
        limit = lists.MAX_GNB_CELLS if areas.kind is AreaKind.NR_CELL else MAX_AREAS
        area = lists.write_warning_area(areas, limit)
    elements = _tais(Ie5gs.TAIS, tais)
    if area:
        elements.append((Ie5gs.WARNING_AREA, IGNORE, area))
    # Without the selector only ng-eNBs would be sent to.
    return [*elements, *_gnb(Ie5gs.RAN_NODE, station), (Ie5gs.RAT_SELECTOR, IGNORE, [b"\0"])]


def _counted_cells(packed: bytes, stop: bool) -> Iterator[bytes]:
    """A list that may pass 65,535 entries is counted as an open type's octets are (X.691 11.9)."""
    while (left := len(packed) // 8) >= FRAGMENT:
        yield b"\xc1" + lists.write_result_cells(packed[: 8 * FRAGMENT], stop=stop)
        packed = packed[8 * FRAGMENT :]
    yield bytes([left]) if left < 128 else (0x8000 | left).to_bytes(2)
    if left:
        yield lists.write_result_cells(packed, stop=stop)


def _results(pdu: Indication) -> list[Element]:
    elements: list[Element] = []
    if pdu.cells:
        ie = Ie5gs.CANCELLED_AREAS if pdu.stop else Ie5gs.SCHEDULED_AREAS
        elements.append((ie, IGNORE, [b"\x40", *_counted_cells(pdu.cells.packed, pdu.stop)]))
    if empty := pdu.empty_stations:
        count = (len(empty) - 1).to_bytes(2)
        elements.append((Ie5gs.EMPTY_NODES, IGNORE, [count, lists.write_gnbs(empty)]))
    return elements


def decode(data: bytes) -> tuple[Pdu, ...]:
    """Nothing, for a restart or failure that names no NR cell."""
    try:
        return _decode(data, unseal(data))
    except InputError as error:
        raise InputError(error.cause, source=CodecText.SBCAP_MESSAGE()) from None


def _optional(message: PduEnvelope, ie: Ie5gs, read: Callable[[Reader], T]) -> T | None:
    return lists.read_whole(message.elements[ie], read) if ie in message.elements else None


_read_tai = partial(lists.read_tai, extensible=False)
_read_tais = partial(lists.read_tais, limit=MAX_TAIS, extensible=False)
_read_cells = partial(lists.read_cells, limit=lists.MAX_GNB_CELLS)


def _read_area(reader: Reader) -> AreaList:
    match reader.bits(3):
        case 1:
            return _read_cells(reader)
        case 2:
            return AreaList(AreaKind.NR_TRACKING_AREA, _read_tai(reader))
        case 3:
            count = reader.count(MAX_AREAS)
            return AreaList(AreaKind.EMERGENCY_AREA, bytes(reader.octets(3 * count)))
    raise InputError(CodecText.UNKNOWN_AREA_KIND())


def _read_node(reader: Reader) -> int | None:
    """None for an ng-eNB, or for a kind of node that a later release adds."""
    if reader.bits(1):
        reader.skip(7)
        reader.open_type()
    elif reader.bits(1):
        sbcap_areas.read_station(reader)
    else:
        return lists.read_gnb(reader)
    return None


def _read_nodes(reader: Reader) -> tuple[int, ...]:
    nodes = [_read_node(reader) for _ in range(reader.count(MAX_AREAS))]
    return tuple(node for node in nodes if node is not None)


def _read_counted_cells(reader: Reader, stop: bool) -> Iterator[bytes]:
    while (first := reader.number(1)) >= 0xC0:
        if not 0xC1 <= first <= 0xC4:
            raise InputError(CodecText.BAD_LENGTH(octet=first))
        yield lists.read_result_cells(reader, (first & 7) * FRAGMENT, stop=stop)
    if count := first if first < 0x80 else (first & 0x3F) << 8 | reader.number(1):
        yield lists.read_result_cells(reader, count, stop=stop)


def _read_results(reader: Reader, stop: bool) -> AreaList | None:
    additions, by_cell, by_tai, by_eai, extensions = (reader.bits(1) for _ in range(5))
    packed = b"".join(_read_counted_cells(reader, stop)) if by_cell else b""
    if by_tai:
        packed += lists.read_grouped_results(reader, MAX_TAIS, _read_tai, stop=stop)
    if by_eai:  # that list can hold only E-UTRA cells
        reader.octets(reader.octets_left)
    else:
        skip_extensions(reader, additions << 1 | extensions)
    return AreaList(AreaKind.NR_CELL, packed) or None


def _decode(data: bytes, message: PduEnvelope) -> tuple[Pdu, ...]:
    # The LTE elements of a restart or failure are mandatory on paper, and mean nothing here.
    if message.procedure == sbcap.Procedure.RESTART:
        cells = _optional(message, Ie5gs.RESTARTED_CELLS, _read_cells)
        station = _optional(message, Ie5gs.GNB, lists.read_gnb)
        tais = _optional(message, Ie5gs.RESTART_TAIS, _read_tais)
        return (RestartIndication(cells, station, tais),) if cells else ()
    if message.procedure == sbcap.Procedure.FAILURE:
        cells = _optional(message, Ie5gs.FAILED_CELLS, _read_cells)
        station = _optional(message, Ie5gs.GNB, lists.read_gnb)
        return (FailureIndication(cells, station),) if cells else ()
    pdu = sbcap.decode(data)
    if isinstance(pdu, WriteReplaceRequest):
        pdu = replace(pdu, station=_optional(message, Ie5gs.RAN_NODE, _read_node))
    if isinstance(pdu, Request):
        tais = _optional(message, Ie5gs.TAIS, _read_tais)
        pdu = replace(pdu, tais=tais, areas=_optional(message, Ie5gs.WARNING_AREA, _read_area))
    elif isinstance(pdu, Response):
        pdu = replace(pdu, unknown_tais=_optional(message, Ie5gs.UNKNOWN_TAIS, _read_tais))
    elif isinstance(pdu, Indication):
        ie = Ie5gs.CANCELLED_AREAS if pdu.stop else Ie5gs.SCHEDULED_AREAS
        cells = _optional(message, ie, partial(_read_results, stop=pdu.stop))
        empty = _optional(message, Ie5gs.EMPTY_NODES, _read_nodes) or ()
        pdu = replace(pdu, cells=cells, empty_stations=empty)
    return (pdu,)
