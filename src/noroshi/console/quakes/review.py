"""An earthquake looked back on, from the journal: what was predicted, observed and measured."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, fields
from datetime import datetime
from typing import NamedTuple

import numpy as np

from noroshi.console.limits import MAX_SEARCHED_ROWS
from noroshi.console.quakes.figures import figures_at, finite
from noroshi.errors import InputError
from noroshi.hazards.quakes import HeldQuake, QuakeReader
from noroshi.ipc.client import Data
from noroshi.journal.history import History
from noroshi.places.gazetteer import Places
from noroshi.reports.model import IntensityReport, QuakeReport, Source
from noroshi.reports.read import read_report
from noroshi.seismometers.events import Origin, event_of
from noroshi.seismometers.model import ShakingRecord
from noroshi.seismometers.settings import StationSettings
from noroshi.shaking.attenuation import DEEPEST_KM, DEFAULT_ARV400
from noroshi.shaking.geodesy import Floats, distance_km
from noroshi.shaking.models import IntensityModel
from noroshi.shaking.scale import class_of
from noroshi.sites.alarms.plan import SitePlan
from noroshi.sites.alarms.quakes import QuakeAlarms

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
    records: Sequence[Data]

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

    def summary(self) -> Data:
        source, observed = self.source, self.observed
        strongest = observed.max_intensity if observed else None
        return {
            "event": self.event,
            "at": self.reports[0].at,
            "cancelled": self.reports[-1].report.heading.cancel,
            "source": source
            and asdict(source) | {"origin": source.origin and source.origin.timestamp()},
            "observed_class": None if strongest is None else strongest.label,
        }


def _record_row(event: Data) -> Data:
    """A `record` event, without the path of its file."""
    details = dict(event["details"])
    known = {
        "id": event["id"],
        "event": event["about"] or None,
        "waveform": details.pop("path", None) is not None,
    }
    return details | known | {"class": class_of(details["intensity"]).label}


def received(history: History, numbers: Iterable[int]) -> Iterable[Received]:
    for entry, body in filter(None, map(history.telegram, numbers)):
        with suppress(InputError):
            if isinstance(report := read_report(body), QuakeReport | IntensityReport):
                at = datetime.fromisoformat(entry["received"]).timestamp()
                yield Received(entry["id"], at, report)


class QuakeCatalogue:
    """The real earthquakes of the journal's newest telegrams, and these stations' records."""

    def __init__(self, history: History, stations: Mapping[str, StationSettings]) -> None:
        self._history, self._stations = history, stations
        self._telegrams: dict[str, list[int]] = {}  # the newest quake first
        self._heard: dict[str, float] = {}
        self._origins: dict[str, Origin | None] = {}
        for entry in history.latest_telegrams(MAX_SEARCHED_ROWS):
            wanted = (entry["kind"] or "").startswith(_KINDS) and entry["status"] == "normal"
            if wanted and entry["events"] and not entry["reason"].startswith("a copy of"):
                self._telegrams.setdefault(name := entry["events"][0], []).insert(0, entry["id"])
                self._heard[name] = datetime.fromisoformat(entry["received"]).timestamp()
        events = history.events(kinds=["record"], limit=MAX_SEARCHED_ROWS, newest_first=True)
        self.records = [_record_row(e) for e in events if e["details"]["station"] in stations]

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

    def tied(self, row: Data) -> Data:
        """The record with its earthquake. Tied again here, since JMA's best figures come last."""
        near = [name for name, at in self._heard.items() if abs(at - row["peak_at"]) < _NEAR_S]
        station = self._stations[row["station"]]
        record = ShakingRecord(
            **{f.name: row[f.name] for f in fields(ShakingRecord) if f.name != "path"}, path=None
        )
        origins = filter(None, map(self._origin, near))
        return row | {"event": event_of(record, station.lat, station.lon, origins) or row["event"]}

    def quake(self, event: str, *, all_reports: bool = True) -> ReviewedQuake | None:
        if event not in self._telegrams:
            return None
        near = (row for row in self.records if abs(self._heard[event] - row["peak_at"]) < _NEAR_S)
        records = [row for row in map(self.tied, near) if row["event"] == event]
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


def strongest_records(quake: ReviewedQuake, stations: Mapping[str, StationSettings]) -> list[Data]:
    """One for each of these stations that recorded the quake, with where the station stands."""
    ranked = sorted(quake.records, key=lambda record: record["intensity"])
    best = {record["station"]: record for record in ranked if record["station"] in stations}
    return [
        record | stations[name].model_dump(include={"name", "lat", "lon", "group"})
        for name, record in reversed(best.items())
    ]


def shaking_map(
    quake: ReviewedQuake,
    stations: Mapping[str, StationSettings],
    places: Places,
    model: IntensityModel,
) -> Data:
    from noroshi.shaking.correction import Shaken, corrected

    records, towns = strongest_records(quake, stations), list(places.municipalities.values())
    at = [np.array([record[key] for record in records], float) for key in ("lat", "lon")]
    ground = np.array([stations[record["station"]].arv400 for record in records], float)
    expected = _predicted(model, quake.source, at[0], at[1], ground)
    lat, lon = np.array([(town.lat, town.lon) for town in towns]).T
    predicted = _predicted(model, quake.source, lat, lon, np.full(len(towns), DEFAULT_ARV400))
    measured = np.array([record["intensity"] for record in records], float)
    estimated = corrected(predicted, lat, lon, Shaken(at[0], at[1], measured, expected))
    observed = quake.observed
    return quake.summary() | {
        "stations": [
            record | {"predicted": finite(value)}
            for record, value in zip(records, expected, strict=True)
        ],
        "municipalities": {
            town.code: {
                "predicted": finite(before),
                "estimated": finite(after),
                "class": class_of(after).label,
            }
            for town, before, after in zip(towns, predicted, estimated, strict=True)
            if max(before, after) >= _FELT
        },
        "observed": observed
        and {
            "regions": {code: level.label for code, level in observed.regions.items()},
            "municipalities": {
                code: level.label for code, level in observed.municipalities.items()
            },
            "stations": [
                {"code": s.code, "name": s.name, "class": s.intensity.label}
                for s in observed.stations
            ],
        },
    }


def predictions(quake: ReviewedQuake, plan: SitePlan) -> list[Data]:
    """Each report at the plan's one site, worked out again as the warning process did."""
    watch, rows = QuakeAlarms(plan, quake.event, False, quake.reports[0].at), []
    reader, held = QuakeReader(), HeldQuake(quake.reports[0].at)
    for telegram, at, report in quake.reports:
        if not isinstance(report, QuakeReport):
            continue
        if report.heading.cancel:
            break
        change = reader.take(held, report, at, (), None)
        if not change.not_news:
            watch.take(change.report, change.number, change.ahead_s, at)
            if (forecasts := watch.forecasts(at)) and (figures := figures_at(forecasts, 0)):
                left_s = figures["arrival"] and round(figures["arrival"] - at, 1)
                facts = {"report_number": forecasts.report_number, "magnitude": forecasts.magnitude}
                rows.append(
                    figures | facts | {"telegram": telegram, "at": at, "seconds_left": left_s}
                )
    return rows
