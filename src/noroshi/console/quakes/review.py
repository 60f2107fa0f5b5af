"""An earthquake looked back on, from the journal: what was predicted, observed and measured."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from datetime import datetime
from typing import NamedTuple

import numpy as np

from noroshi.console.limits import MAX_SEARCHED_ROWS
from noroshi.console.quakes.figures import finite
from noroshi.console.quakes.review_views import (
    ComparedRecord,
    MunicipalIntensity,
    ObservedClasses,
    ObservingStation,
    QuakeHeading,
    QuakeView,
    RecordView,
    ShakingMap,
    SourceView,
    StationRecord,
)
from noroshi.errors import InputError
from noroshi.journal.events import ShakingRecorded
from noroshi.journal.reader import JournalReader
from noroshi.places.gazetteer import Places
from noroshi.reports.model import IntensityReport, QuakeReport, Source, Status
from noroshi.reports.read import read_report
from noroshi.seismometers.events import Origin, event_of
from noroshi.seismometers.model import ShakingRecord
from noroshi.seismometers.settings import StationSettings
from noroshi.shaking.attenuation import DEEPEST_KM, DEFAULT_ARV400
from noroshi.shaking.geodesy import Floats, distance_km
from noroshi.shaking.models import IntensityModel
from noroshi.shaking.scale import class_of
from noroshi.wording.engine import EngineText

_KINDS = ("VXSE40", "VXSE41", "VXSE43", "VXSE44", "VXSE45", "VXSE51", "VXSE53", "code-")
_FELT = 0.5
# JMA's first word on a quake comes within this time of its shaking.
_NEAR_S = 1800.0


class Received(NamedTuple):
    telegram: int
    at: float
    report: QuakeReport | IntensityReport


@dataclass(frozen=True)
class ReviewedQuake:
    event: str
    reports: Sequence[Received]  # oldest first
    records: Sequence[RecordView]

    @property
    def source(self) -> Source | None:
        """The hypocentre of the report on the shaking, or else of the last forecast with one."""
        ranked = sorted(self.reports, key=lambda each: isinstance(each.report, IntensityReport))
        sources = [each.report.source for each in ranked if each.report.source]
        return next((source for source in reversed(sources) if not source.placeholder), None)

    @property
    def observed(self) -> IntensityReport | None:
        found = [each.report for each in self.reports if isinstance(each.report, IntensityReport)]
        latest = found[::-1]
        if not latest or latest[0].heading.cancel:
            return None
        return next((report for report in latest if report.municipalities), latest[0])

    def heading(self) -> QuakeHeading:
        source, observed = self.source, self.observed
        strongest = observed.max_intensity if observed else None
        origin = source.origin.timestamp() if source and source.origin else None
        return QuakeHeading(
            event=self.event,
            at=self.reports[0].at,
            cancelled=self.reports[-1].report.heading.cancel,
            source=SourceView.of(source, origin=origin) if source else None,
            observed_class=None if strongest is None else strongest.label,
        )


class JournalledRecord(NamedTuple):
    id: int
    event: str | None  # the earthquake that it was tied to when it was made
    shaking: ShakingRecorded


def received(reader: JournalReader, numbers: Iterable[int]) -> Iterable[Received]:
    seen = set[bytes]()  # an earlier release's journal marks a copy in words only
    for entry, body in filter(None, map(reader.telegram, numbers)):
        if body in seen:
            continue
        seen.add(body)
        with suppress(InputError):
            if isinstance(report := read_report(body), QuakeReport | IntensityReport):
                yield Received(entry.id, datetime.fromisoformat(entry.received).timestamp(), report)


class QuakeCatalogue:
    """The real earthquakes of the journal's newest telegrams, and these stations' records."""

    def __init__(self, reader: JournalReader, stations: Mapping[str, StationSettings]) -> None:
        self._history, self._stations = reader, stations
        self._telegrams: dict[str, list[int]] = {}  # the newest quake first
        self._heard: dict[str, float] = {}
        self._origins: dict[str, Origin | None] = {}
        for entry in reader.latest_telegrams(MAX_SEARCHED_ROWS):
            wanted = (entry.kind or "").startswith(_KINDS) and entry.status is Status.NORMAL
            if wanted and entry.events and entry.reason.wording is not EngineText.COPY:
                self._telegrams.setdefault(name := entry.events[0], []).insert(0, entry.id)
                self._heard[name] = datetime.fromisoformat(entry.received).timestamp()
        events = reader.events(kinds=[ShakingRecorded], limit=MAX_SEARCHED_ROWS, newest_first=True)
        self.records = [
            JournalledRecord(event.id, event.about or None, event.details)
            for event in events
            if isinstance(event.details, ShakingRecorded) and event.details.station in stations
        ]

    def _reports(self, event: str, *, all_of_them: bool) -> list[Received]:
        first, *later = self._telegrams[event]
        return list(received(self._history, [first, *(later if all_of_them else later[-4:])]))

    def _origin(self, event: str) -> Origin | None:
        if event not in self._origins:
            quake = ReviewedQuake(event, self._reports(event, all_of_them=False), ())
            self._origins[event] = None
            if (at := quake.source) and at.origin and at.lat is not None and at.lon is not None:
                figures = (at.origin.timestamp(), at.lat, at.lon, at.depth_km, at.magnitude)
                self._origins[event] = Origin(event, *figures)
        return self._origins[event]

    def view(self, record: JournalledRecord) -> RecordView:
        """It is tied to its earthquake again here, since JMA's best figures come last."""
        shaking, station = record.shaking, self._stations[record.shaking.station]
        near = [name for name, at in self._heard.items() if abs(at - shaking.peak_at) < _NEAR_S]
        measured = ShakingRecord(
            **{f.name: getattr(shaking, f.name) for f in fields(ShakingRecord)}
        )
        origins = filter(None, map(self._origin, near))
        return RecordView.of(
            shaking,
            id=record.id,
            event=event_of(measured, station.lat, station.lon, origins) or record.event,
            waveform=shaking.path is not None,
            intensity_class=class_of(shaking.intensity).label,
        )

    def quake(self, event: str, *, all_reports: bool = True) -> ReviewedQuake | None:
        if event not in self._telegrams:
            return None
        near = (r for r in self.records if abs(self._heard[event] - r.shaking.peak_at) < _NEAR_S)
        records = [record for record in map(self.view, near) if record.event == event]
        reports = self._reports(event, all_of_them=all_reports)
        return ReviewedQuake(event, reports, records) if reports else None

    def latest(self, limit: int) -> list[ReviewedQuake]:
        quakes = (self.quake(event, all_reports=False) for event in list(self._telegrams)[:limit])
        return list(filter(None, quakes))


def _predicted(
    model: IntensityModel, source: Source | None, lat: Floats, lon: Floats, arv400: Floats
) -> Floats:
    if (
        not len(lat)
        or source is None
        or source.lat is None
        or source.lon is None
        or source.magnitude is None
        or source.depth_km is None
        or source.depth_km > DEEPEST_KM
    ):
        return np.full(len(lat), np.nan)
    km = distance_km(source.lat, source.lon, lat, lon)
    predictor = model.at_sites(lat, lon, arv400)
    return predictor.intensity(source.lat, source.lon, source.depth_km, source.magnitude, km)


def strongest_records(
    quake: ReviewedQuake, stations: Mapping[str, StationSettings]
) -> list[StationRecord]:
    """One for each of these stations that recorded the quake."""
    ranked = sorted(quake.records, key=lambda record: record.intensity)
    best = {record.station: record for record in ranked if record.station in stations}
    return [
        StationRecord.of(stations[name], **dict(record)) for name, record in reversed(best.items())
    ]


def quake_view(quake: ReviewedQuake, stations: Mapping[str, StationSettings]) -> QuakeView:
    networks: dict[str, list[StationRecord]] = {}
    for record in strongest_records(quake, stations):
        networks.setdefault(record.group, []).append(record)
    return QuakeView.of(quake.heading(), networks=networks)


def _observed_classes(report: IntensityReport) -> ObservedClasses:
    return ObservedClasses(
        regions={code: level.label for code, level in report.regions.items()},
        municipalities={code: level.label for code, level in report.municipalities.items()},
        stations=[
            ObservingStation.of(s, intensity_class=s.intensity.label) for s in report.stations
        ],
    )


def shaking_map(
    quake: ReviewedQuake,
    stations: Mapping[str, StationSettings],
    places: Places,
    model: IntensityModel,
) -> ShakingMap:
    from noroshi.shaking.correction import Shaken, corrected

    records, towns = strongest_records(quake, stations), list(places.municipalities.values())
    at = [np.array([getattr(record, key) for record in records], float) for key in ("lat", "lon")]
    ground = np.array([stations[record.station].arv400 for record in records], float)
    expected = _predicted(model, quake.source, at[0], at[1], ground)
    lat, lon = np.array([(town.lat, town.lon) for town in towns]).T
    predicted = _predicted(model, quake.source, lat, lon, np.full(len(towns), DEFAULT_ARV400))
    measured = np.array([record.intensity for record in records], float)
    estimated = corrected(predicted, lat, lon, Shaken(at[0], at[1], measured, expected))
    return ShakingMap.of(
        quake.heading(),
        stations=[
            ComparedRecord.of(record, predicted=finite(value))
            for record, value in zip(records, expected, strict=True)
        ],
        municipalities={
            town.code: MunicipalIntensity(
                predicted=finite(before),
                estimated=finite(after),
                intensity_class=class_of(after).label,
            )
            for town, before, after in zip(towns, predicted, estimated, strict=True)
            if max(before, after) >= _FELT
        },
        observed=_observed_classes(quake.observed) if quake.observed else None,
    )
