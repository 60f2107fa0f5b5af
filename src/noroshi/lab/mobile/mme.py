"""An emulated MME, AMF or PWS-IWF, with the base stations behind it (TS 23.041 9.1.3.4-5)."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from noroshi.carriers import sbcap
from noroshi.carriers.codecs.envelope import IGNORE, REJECT, seal, unseal
from noroshi.carriers.codecs.registry import codec_for
from noroshi.carriers.codecs.sbcap_areas import MAX_EMPTY_STATIONS
from noroshi.carriers.pdus import (
    FIVE_G,
    MAX_AREAS,
    AreaKind,
    AreaList,
    Cause,
    ErrorIndication,
    FailureIndication,
    Indication,
    Request,
    Response,
    RestartIndication,
    StopRequest,
    WriteReplaceRequest,
)
from noroshi.carriers.settings import RADIOS, PeerKind
from noroshi.cells.inventory import NO_EMERGENCY_AREA, Identities, Rows
from noroshi.errors import InputError
from noroshi.lab.mobile.behaviour import MmeBehaviour
from noroshi.lab.mobile.station import BaseStations, Transmission


def _among(values: Identities, listed: Identities) -> Rows:
    """Where in `values` the listed ones are."""
    ordered = np.sort(listed)
    if not len(ordered):
        return np.empty(0, dtype=np.intp)
    return np.flatnonzero(ordered.take(np.searchsorted(ordered, values), mode="clip") == values)


def _fault(request: Request) -> Cause | None:
    if isinstance(request, WriteReplaceRequest) and request.content is not None:
        if request.dcs is None:
            return Cause.MANDATORY_ELEMENT_MISSING
        if request.count > 1 and request.period_s == 0:
            return Cause.PARAMETER_VALUE_INVALID
    return None


def _padded(indication: Indication) -> bytes:
    data = sbcap.encode(indication)
    if indication.stop or not (cells := indication.cells):
        return data
    entries = np.zeros((len(cells), 8), dtype=np.uint8)
    entries[:, 1:] = np.frombuffer(cells.packed, dtype=np.uint8).reshape(-1, 7)
    whole, listed = unseal(data), b"\x40" + (len(cells) - 1).to_bytes(2) + entries.tobytes()
    values = whole.elements | {sbcap.Ie.SCHEDULED_AREAS: listed}
    return seal(whole.role, whole.procedure, IGNORE, [(n, REJECT, [v]) for n, v in values.items()])


class Answers(NamedTuple):
    at_once: list[bytes]
    indications: list[bytes]
    delay_s: float = 0.0  # of the indications


class Mme:
    """One MME, with the cells of its pool. An AMF or PWS-IWF differs only in its messages."""

    def __init__(self, stations: BaseStations, rows: Rows, kind: PeerKind = "mme") -> None:
        self._kind, self._codec, self._radio = kind, codec_for(kind), RADIOS[kind]
        self._tracking = self._radio.tracking or AreaKind.TRACKING_AREA
        self._stations = stations
        self._inventory = stations.inventory
        self._rows = rows
        self._open_until: dict[tuple[bool, int, int], float] = {}

    @cached_property
    def _tais(self) -> Identities:
        return np.unique(self._inventory.tai[self._rows])

    @cached_property
    def _station_ids(self) -> Identities:
        return self._stations.ids(self._rows)

    def receive(
        self, data: bytes, now: float, behaviour: MmeBehaviour, refuse: int | None = None
    ) -> Answers:
        too_long = len(data) > (behaviour.max_request_octets or len(data))
        if too_long and behaviour.too_long == "silence":
            return Answers([], [])
        try:
            pdu = (
                None
                if too_long and behaviour.too_long == "error"
                else next(iter(self._codec.decode(data)), None)
            )
        except InputError:
            pdu = None
        if isinstance(pdu, ErrorIndication):
            return Answers([], [])
        if self._kind == "amf" and not isinstance(pdu, Request):
            from noroshi.lab.mobile.five_g import http_refusal

            return Answers([http_refusal(data, too_long=too_long)], [])
        if not isinstance(pdu, Request):
            cause = Cause.MESSAGE_NOT_RECOGNISED if pdu else Cause.TRANSFER_SYNTAX_ERROR
            return Answers([self._codec.encode(ErrorIndication(cause))], [])
        response = self._admit(pdu, now, behaviour, refuse)
        if response.cause:
            return Answers([self._codec.encode(response)], [])
        rows = self._passed_on_to(pdu, behaviour)[: 0 if too_long else None]
        reached, delay_s = rows[~self._stations.failed[rows]], behaviour.indication_delay_s
        if len(reached) < len(rows):
            delay_s = max(delay_s, behaviour.silent_station_wait_s)
        if pdu.want_indication or behaviour.open_unasked:
            self._open_until[response.stop, pdu.identifier, pdu.serial] = now + delay_s
        found = [] if too_long else self._serve(pdu, reached, now, behaviour)
        write = self._padded if behaviour.indications == "padded" else self._codec.encode
        return Answers([self._codec.encode(response)], [*map(write, found)], delay_s)

    def _padded(self, indication: Indication) -> bytes:
        if self._radio is not FIVE_G:
            return _padded(indication)
        from noroshi.lab.mobile.five_g import with_trailing_octet

        return with_trailing_octet(self._codec.encode(indication), self._kind)

    def failure(self, rows: Rows, station: int) -> bytes:
        return self._codec.encode(FailureIndication(self._cells(rows), station))

    def restart(self, rows: Rows, station: int) -> bytes:
        tais = AreaList.of(self._tracking, np.unique(self._inventory.tai[rows]))
        eai = np.unique(self._inventory.eai[rows])
        eais = AreaList.of(AreaKind.EMERGENCY_AREA, eai[eai != NO_EMERGENCY_AREA].astype(np.uint64))
        return self._codec.encode(RestartIndication(self._cells(rows), station, tais, eais or None))

    def _cells(self, rows: Rows) -> AreaList:
        return AreaList.of(self._radio.cell, self._inventory.identity[rows])

    def _admit(
        self, request: Request, now: float, behaviour: MmeBehaviour, refuse: int | None
    ) -> Response:
        reference = isinstance(request, StopRequest), request.identifier, request.serial
        self._open_until = {key: until for key, until in self._open_until.items() if until > now}
        if not refuse and behaviour.busy_cause and reference in self._open_until:
            return Response(*reference, behaviour.busy_cause)
        unknown = None
        cause = refuse or _fault(request) or Cause.ACCEPTED
        if request.tais is not None:
            listed = request.tais.identities()
            foreign = np.delete(listed, _among(listed, self._tais))
            unknown = AreaList.of(self._tracking, foreign) or None
            # An AMF's refusal could not list them.
            if len(foreign) == len(listed) and self._kind != "amf":
                cause = cause or Cause.AREA_NOT_VALID
        return Response(*reference, cause, unknown)

    def _serve(
        self, request: Request, reached: Rows, now: float, behaviour: MmeBehaviour
    ) -> list[Indication]:
        stations, identifier, serial = self._stations, request.identifier, request.serial
        rows = self._chosen(reached, request.areas)
        if isinstance(request, WriteReplaceRequest):
            transmission = Transmission.of(request, now, umts=False, nr=self._radio is FIVE_G)
            stations.start(rows, transmission)
            if behaviour.stations_drop_known_serials:
                stations.note_serial(reached[~stations.share_station(reached, rows)], transmission)
        # A station that drops a repeat still reports the broadcast that is under way.
        done = rows[stations.carrying(rows, identifier, serial, now)]
        if isinstance(request, StopRequest):
            done = rows[stations.busy(rows, now)] if request.stop_all else done
            stations.silence(done)
            stations.forget_serial(rows, identifier, serial)
        if not request.want_indication or behaviour.indications == "absent":
            return []
        return self._indications(request, reached if behaviour.empty_area_lists else done, done)

    def _passed_on_to(self, request: Request, behaviour: MmeBehaviour) -> Rows:
        """The cells of the attached stations to which the request is sent."""
        rows = self._rows
        if isinstance(request, WriteReplaceRequest) and request.station is not None:
            ends = np.array([request.station, request.station + 1], dtype=np.uint64)
            rows = rows[slice(*np.searchsorted(self._station_ids, ends))]
        elif request.tais is not None:
            inside = rows[_among(self._inventory.tai[rows], request.tais.identities())]
            rows = rows[self._stations.share_station(rows, inside)]
        if behaviour.stations is not None:
            ids = self._stations.ids(rows).tolist()
            rows = rows[np.fromiter(map(behaviour.reaches, ids), dtype=np.bool_)]
        return rows

    def _chosen(self, rows: Rows, areas: AreaList | None) -> Rows:
        if areas is None:
            return rows
        columns = {
            self._radio.cell: self._inventory.identity,
            self._tracking: self._inventory.tai,
        }
        column = columns.get(areas.kind, self._inventory.eai)
        return rows[_among(column[rows].astype(np.uint64), areas.identities())]

    def _indications(self, request: Request, reached: Rows, done: Rows) -> list[Indication]:
        reference = isinstance(request, StopRequest), request.identifier, request.serial
        found = [
            Indication(*reference, self._cells(done[at : at + MAX_AREAS]))
            for at in range(0, len(done), MAX_AREAS)
        ]
        idle = reached[~self._stations.share_station(reached, done)]
        empty = np.unique(self._stations.ids(idle)).tolist()
        found += [
            Indication(*reference, None, tuple(empty[at : at + MAX_EMPTY_STATIONS]))
            for at in range(0, len(empty), MAX_EMPTY_STATIONS)
        ]
        return found or [Indication(*reference, None)]
