"""An earthquake looked back on, from the journal: what was predicted, observed and measured."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from noroshi.console.limits import MAX_SEARCHED_ROWS
from noroshi.console.quakes.figures import finite
from noroshi.console.quakes.reports import QuakeReports, Received, ShakingReport
from noroshi.console.quakes.review_views import (
    ComparedRecord,
    MunicipalIntensity,
    ObservedClasses,
    ObservingStation,
    QuakeView,
    RecordView,
    ShakingMap,
    StationRecord,
)
from noroshi.console.situation.quakes import (
    long_period_forecast,
    long_period_observed,
    regions_forecast,
)
from noroshi.console.situation.telegrams import QUAKE_KINDS, read_again, received_at, tells_of
from noroshi.journal.events import ShakingRecorded
from noroshi.journal.reader import JournalReader
from noroshi.places.gazetteer import Places
from noroshi.reports.model import IntensityReport, Source, Status
from noroshi.seismometers.events import Origin, event_of
from noroshi.seismometers.model import ShakingRecord
from noroshi.seismometers.settings import StationSettings
from noroshi.shaking.attenuation import DEEPEST_KM, DEFAULT_ARV400
from noroshi.shaking.estimate import STATED_CLASSES, Estimate
from noroshi.shaking.geodesy import Floats, distance_km
from noroshi.shaking.models import IntensityModel
from noroshi.shaking.scale import class_of

_FELT = 0.5
# JMA's first word on a quake comes within this time of its shaking.
_NEAR_S = 1800.0


@dataclass(frozen=True)
class ReviewedQuake(QuakeReports):
    records: Sequence[RecordView]


class JournalledRecord(NamedTuple):
    id: int
    event: str | None  # the earthquake that it was tied to when it was made
    shaking: ShakingRecorded


def received(reader: JournalReader, numbers: Iterable[int]) -> Iterable[Received]:
    for entry, report in read_again(reader, numbers):
        if isinstance(report, ShakingReport):
            yield Received(entry.id, received_at(entry), report)


class QuakeCatalogue:
    """The real earthquakes of the journal's newest telegrams, and these stations' records."""

    def __init__(self, reader: JournalReader, stations: Mapping[str, StationSettings]) -> None:
        self._history, self._stations = reader, stations
        self._telegrams: dict[str, list[int]] = {}  # the newest quake first
        self._heard: dict[str, float] = {}
        self._origins: dict[str, Origin | None] = {}
        for entry in reader.latest_telegrams(MAX_SEARCHED_ROWS):
            if tells_of(entry, QUAKE_KINDS) and entry.status is Status.NORMAL and entry.events:
                self._telegrams.setdefault(name := entry.events[0], []).insert(0, entry.id)
                self._heard[name] = received_at(entry)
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
) -> Estimate:
    if (
        not len(lat)
        or source is None
        or source.lat is None
        or source.lon is None
        or source.magnitude is None
        or source.depth_km is None
        or source.depth_km > DEEPEST_KM
    ):
        return Estimate(np.full(len(lat), np.nan), np.ones(len(lat)))
    km = distance_km(source.lat, source.lon, lat, lon)
    predictor = model.at_sites(lat, lon, arv400)
    return predictor.estimate(source.lat, source.lon, source.depth_km, source.magnitude, km)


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
        unofficial=report.heading.unofficial,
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
    expected = _predicted(model, quake.sized_source, at[0], at[1], ground).intensity
    lat, lon = np.array([(town.lat, town.lon) for town in towns]).T
    estimate = _predicted(model, quake.sized_source, lat, lon, np.full(len(towns), DEFAULT_ARV400))
    predicted = estimate.intensity
    chances = {at.label: estimate.probability(at).round(3).tolist() for at in STATED_CLASSES}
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
                probability={at: p[n] for at, p in chances.items()}
                if np.isfinite(before)
                else None,
            )
            for n, (town, before, after) in enumerate(zip(towns, predicted, estimated, strict=True))
            if max(before, after) >= _FELT
        },
        observed=_observed_classes(quake.observed) if quake.observed else None,
        forecast=regions_forecast(quake),
        long_period_forecast=long_period_forecast(quake),
        long_period_observed=long_period_observed(quake),
        telegram=quake.reports[0].telegram,
    )
