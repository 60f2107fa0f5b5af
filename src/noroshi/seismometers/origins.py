"""The last few earthquakes that JMA reported, to which seismometers' records are tied."""

from noroshi.reports.model import IntensityReport, QuakeReport, Report, Status
from noroshi.seismometers.events import Origin, event_of
from noroshi.seismometers.model import ShakingRecord
from noroshi.seismometers.settings import StationSettings

_KEPT = 64


class RecentOrigins:
    def __init__(self) -> None:
        self._origins: dict[str, Origin] = {}

    def learn(self, report: Report | None) -> None:
        if not isinstance(report, QuakeReport | IntensityReport):
            return
        heading, source = report.heading, report.source
        if heading.status is not Status.NORMAL or not heading.event_ids:
            return
        event = heading.event_ids[0]
        if heading.cancel:
            self._origins.pop(event, None)
        elif source and source.lat is not None and source.lon is not None:
            time = (source.origin or heading.issued).timestamp()
            size = (None, None) if source.placeholder else (source.depth_km, source.magnitude)
            self._origins[event] = Origin(event, time, source.lat, source.lon, *size)
            if len(self._origins) > _KEPT:
                del self._origins[next(iter(self._origins))]

    def event_of(self, record: ShakingRecord, station: StationSettings) -> str | None:
        return event_of(record, station.lat, station.lon, self._origins.values())
