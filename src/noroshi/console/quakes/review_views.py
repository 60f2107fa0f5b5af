"""Seismometers, their records and past earthquakes, as the API shows them."""

from collections.abc import Mapping
from typing import Self

from pydantic import Field

from noroshi.console.journal_views import OutputAnswerView, SignalView
from noroshi.console.quakes.forecast_views import SiteFiguresView
from noroshi.console.replies import Reply, WithDetail, WithProblems
from noroshi.reports.model import Heading, IntensityClass, Source
from noroshi.sites.site import Site


class ReadingView(WithDetail):
    station: str
    state: str
    intensity: float | None
    at: float | None
    rate_hz: float | None
    recording: bool
    late: int
    lost: int
    repeated: int
    refused: int
    clipped: int
    silences: int
    restarts: int
    sva_cm_s: float | None = Field(None, description="The largest long-period response.")
    long_period_class: int | None = None


class _StationFacts(Reply):
    name: str
    lat: float
    lon: float
    group: str


class StationView(_StationFacts):
    id: str
    shared: bool
    reading: ReadingView | None
    intensity_class: str | None = Field(serialization_alias="class")


class RecordView(WithProblems):
    """One spell of shaking at one station."""

    id: int
    station: str
    event: str | None
    start: float
    end: float
    peak_at: float
    intensity: float
    intensity_class: str = Field(serialization_alias="class")
    pga_gal: float
    pgv_cm_s: float
    sva_cm_s: float | None = Field(None, description="The largest long-period response.")
    long_period_class: int | None = None
    waveform: bool = Field(description="Its waveform was kept.")


class StationRecord(RecordView, _StationFacts):
    """A record, with where its station stands."""


class ComparedRecord(StationRecord):
    predicted: float | None


class NearbyRecord(StationRecord):
    km: float


class TracesView(Reply):
    start: float
    seconds: list[float]
    acceleration_gal: dict[str, list[float | None]] = Field(description="NS, EW and UD.")
    velocity_cm_s: dict[str, list[float | None]]


class SourceView(Reply):
    origin: float | None
    lat: float | None
    lon: float | None
    depth_km: float | None
    magnitude: float | None
    name: str
    placeholder: bool
    tokyo_datum: bool
    over_m8: bool

    @classmethod
    def of_source(cls, source: Source) -> Self:
        return cls.of(source, origin=source.origin.timestamp() if source.origin else None)


def _label(level: int) -> str:
    return level.label if isinstance(level, IntensityClass) else str(level)


class RegionsView(Reply):
    """One report's classes of intensity or of long-period motion, by JMA's region."""

    issued: float
    unofficial: bool
    regions: dict[str, str]
    highest: str | None

    @classmethod
    def of_classes(
        cls, heading: Heading, regions: Mapping[str, int], highest: int | None, **more: object
    ) -> Self:
        return cls.of(
            heading,
            issued=heading.issued.timestamp(),
            regions={code: _label(level) for code, level in regions.items()},
            highest=None if highest is None else _label(highest),
            **more,
        )


class QuakeHeading(Reply):
    event: str
    at: float
    cancelled: bool
    source: SourceView | None
    observed_class: str | None
    unofficial: bool = Field(False, description="Some of it came only from P2PQuake or Wolfx.")


class QuakeView(QuakeHeading):
    networks: dict[str, list[StationRecord]] = Field(description="By the stations' group.")


class MunicipalIntensity(Reply):
    predicted: float | None
    estimated: float | None = Field(description="Corrected by your stations.")
    intensity_class: str = Field(serialization_alias="class")
    probability: dict[str, float] | None = Field(
        description="Of at least each class, as predicted."
    )


class ObservingStation(Reply):
    code: str
    name: str
    intensity_class: str = Field(serialization_alias="class")


class ObservedClasses(Reply):
    """What JMA observed."""

    regions: dict[str, str]
    municipalities: dict[str, str]
    stations: list[ObservingStation]
    unofficial: bool = False


class ShakingMap(QuakeHeading):
    stations: list[ComparedRecord]
    municipalities: dict[str, MunicipalIntensity]
    observed: ObservedClasses | None
    forecast: RegionsView | None = Field(description="JMA's last.")
    long_period_forecast: RegionsView | None
    long_period_observed: RegionsView | None
    telegram: int = Field(description="Its first.")


class PredictionView(SiteFiguresView):
    telegram: int
    at: float
    report_number: int | None
    magnitude: float | None
    seconds_left: float | None


class FiredSignal(SignalView):
    seconds_gained: float | None = Field(description="From an alarm to the S wave.")
    result: OutputAnswerView | None


class SiteQuakeReport(QuakeHeading):
    site: Site
    predictions: list[PredictionView]
    fired: list[FiredSignal]
    seconds_gained: float | None
    measured: list[NearbyRecord] = Field(description="Within 30 km, nearest first.")
    observed_regions: dict[str, str] = Field(description="JMA's class in each of its regions.")
