"""An emulated MME with the base stations behind it: SBc-AP in, SBc-AP out (TS 23.041 9.1.3.4)."""

from functools import cached_property

import numpy as np

from noroshi.carriers import sbcap
from noroshi.carriers.codecs.sbcap_areas import MAX_EMPTY_STATIONS
from noroshi.carriers.pdus import (
    MAX_AREAS,
    AreaKind,
    AreaList,
    Cause,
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
from noroshi.cells.inventory import NO_EMERGENCY_AREA, Identities, Rows
from noroshi.errors import InputError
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


class Mme:
    def __init__(self, stations: BaseStations, rows: Rows) -> None:
        self._stations = stations
        self._inventory = stations.inventory
        self._rows = rows

    @cached_property
    def _tais(self) -> Identities:
        return np.unique(self._inventory.tai[self._rows])

    def receive(
        self, data: bytes, now: float, refuse: int | None = None, indications: bool = True
    ) -> list[bytes]:
        answers: list[Pdu]
        try:
            pdu = sbcap.decode(data)
        except InputError:
            answers = [ErrorIndication(Cause.TRANSFER_SYNTAX_ERROR)]
        else:
            if isinstance(pdu, Request):
                answers = self._serve(pdu, now, refuse, indications and pdu.want_indication)
            elif isinstance(pdu, ErrorIndication):
                answers = []
            else:
                answers = [ErrorIndication(Cause.MESSAGE_NOT_RECOGNISED)]
        return [sbcap.encode(answer) for answer in answers]

    def failure(self, rows: Rows, station: int) -> bytes:
        return sbcap.encode(FailureIndication(self._cells(rows), station))

    def restart(self, rows: Rows, station: int) -> bytes:
        tais = AreaList.of(AreaKind.TRACKING_AREA, np.unique(self._inventory.tai[rows]))
        eai = np.unique(self._inventory.eai[rows])
        eais = AreaList.of(AreaKind.EMERGENCY_AREA, eai[eai != NO_EMERGENCY_AREA].astype(np.uint64))
        return sbcap.encode(RestartIndication(self._cells(rows), station, tais, eais or None))

    def _cells(self, rows: Rows) -> AreaList:
        return AreaList.of(AreaKind.CELL, self._inventory.identity[rows])

    def _serve(self, request: Request, now: float, refuse: int | None, report: bool) -> list[Pdu]:
        stop = isinstance(request, StopRequest)
        identifier, serial = request.identifier, request.serial
        unknown = None
        cause = refuse or _fault(request) or Cause.ACCEPTED
        if request.tais is not None:
            listed = request.tais.identities()
            foreign = np.delete(listed, _among(listed, self._tais))
            unknown = AreaList.of(AreaKind.TRACKING_AREA, foreign) or None
            if len(foreign) == len(listed):
                cause = cause or Cause.AREA_NOT_VALID
        response = Response(stop, identifier, serial, cause, unknown)
        if cause:
            return [response]

        reached = self._reached(request)
        rows = self._chosen(reached, request.areas)
        if isinstance(request, WriteReplaceRequest):
            self._stations.start(rows, Transmission.of(request, now, umts=False))
        # A station that drops a repeat still reports the broadcast that is under way.
        done = rows[self._stations.carrying(rows, identifier, serial, now)]
        if isinstance(request, StopRequest):
            done = rows[self._stations.busy(rows, now)] if request.stop_all else done
            self._stations.silence(done)
        return [response, *(self._indications(response, reached, done) if report else ())]

    def _reached(self, request: Request) -> Rows:
        """The cells of the working stations to which the request is passed on."""
        rows = self._rows[~self._stations.failed[self._rows]]
        if isinstance(request, WriteReplaceRequest) and request.station is not None:
            return rows[np.flatnonzero(self._stations.ids(rows) == request.station)]
        if request.tais is None:
            return rows
        inside = rows[_among(self._inventory.tai[rows], request.tais.identities())]
        return rows[self._stations.share_station(rows, inside)]

    def _chosen(self, rows: Rows, areas: AreaList | None) -> Rows:
        if areas is None:
            return rows
        columns = {
            AreaKind.CELL: self._inventory.identity,
            AreaKind.TRACKING_AREA: self._inventory.tai,
        }
        column = columns.get(areas.kind, self._inventory.eai)
        return rows[_among(column[rows].astype(np.uint64), areas.identities())]

    def _indications(self, response: Response, reached: Rows, done: Rows) -> list[Indication]:
        reference = response.stop, response.identifier, response.serial
        found = [
            Indication(*reference, self._cells(done[at : at + MAX_AREAS]))
            for at in range(0, len(done), MAX_AREAS)
        ]
        if response.stop:
            idle = reached[~self._stations.share_station(reached, done)]
            empty = np.unique(self._stations.ids(idle)).tolist()
            found += [
                Indication(*reference, None, tuple(empty[at : at + MAX_EMPTY_STATIONS]))
                for at in range(0, len(empty), MAX_EMPTY_STATIONS)
            ]
        return found or [Indication(*reference, None)]
