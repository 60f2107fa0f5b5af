"""An emulated RNC: SABP in, SABP out. It answers for each service area (TS 25.419)."""

import numpy as np

from noroshi.carriers.codecs import sabp
from noroshi.carriers.pdus import (
    ACCEPTED,
    AreaKind,
    AreaList,
    Cause,
    ErrorIndication,
    FailureIndication,
    Request,
    Reset,
    ResetResponse,
    Response,
    RestartIndication,
    StopRequest,
    WriteReplaceRequest,
)
from noroshi.cells.inventory import Rows
from noroshi.errors import InputError
from noroshi.lab.mobile.station import BaseStations, Transmission


class Rnc:
    def __init__(self, stations: BaseStations, rows: Rows) -> None:
        self._stations = stations
        self._rows = rows
        self._identities = stations.inventory.identity[rows]

    def receive(self, data: bytes, now: float, refuse: int | None = None) -> list[bytes]:
        try:
            request = sabp.decode(data)[0]
        except InputError:
            return [sabp.encode(ErrorIndication(Cause.TRANSFER_SYNTAX_ERROR))]
        if isinstance(request, Request | Reset) and request.areas is not None:
            return [self._serve(request, request.areas, now, refuse)]
        if isinstance(request, ErrorIndication):
            return []
        return [sabp.encode(ErrorIndication(Cause.MESSAGE_NOT_RECOGNISED))]

    def failure(self, rows: Rows, station: int) -> bytes:
        return sabp.encode(FailureIndication(self._areas(rows)))

    def restart(self, rows: Rows, station: int) -> bytes:
        return sabp.encode(RestartIndication(self._areas(rows)))

    def _areas(self, rows: Rows) -> AreaList:
        return AreaList.of(AreaKind.SERVICE_AREA, self._stations.inventory.identity[rows])

    def _serve(
        self, request: Request | Reset, areas: AreaList, now: float, refuse: int | None
    ) -> bytes:
        listed = areas.identities()
        known = np.isin(listed, self._identities)
        rows = self._rows[np.searchsorted(self._identities, listed[known])]
        causes = np.full(len(listed), refuse or Cause.AREA_NOT_VALID)
        if not refuse:
            causes[known] = self._act(request, rows, now)
        done = AreaList.of(AreaKind.SERVICE_AREA, listed[causes == ACCEPTED]) or None
        refused = tuple(
            (cause, AreaList.of(AreaKind.SERVICE_AREA, listed[causes == cause]))
            for cause in np.unique(causes[causes != ACCEPTED]).tolist()
        )
        if isinstance(request, Reset):
            return sabp.encode(ResetResponse(done, refused))
        stop, cause = isinstance(request, StopRequest), ACCEPTED if done else refused[0][0]
        response = Response(stop, request.identifier, request.serial, cause, refused=refused)
        return sabp.encode(response, done)

    def _act(self, request: Request | Reset, rows: Rows, now: float) -> Rows:
        """Carry out the request, and give the cause for each of these service areas."""
        stations = self._stations
        causes = np.zeros(len(rows), dtype=np.intp)
        if isinstance(request, Reset):
            stations.silence(rows)
        else:
            held = stations.carrying(rows, request.identifier, request.serial, now)
            if isinstance(request, WriteReplaceRequest):
                causes[held] = Cause.REFERENCE_ALREADY_USED
                stations.start(rows, Transmission.of(request, now, umts=True))
            else:
                causes[~held] = Cause.NO_SUCH_MESSAGE
                stations.silence(rows[held])
        causes[stations.failed[rows]] = Cause.BROADCAST_NOT_OPERATIONAL
        return causes
