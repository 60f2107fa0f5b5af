"""Tsunamis and earthquakes, at one moment or step by step, as the API shows them."""

from enum import StrEnum

from pydantic import Field

from noroshi.broadcast.decision import Action
from noroshi.console.quakes.review_views import QuakeHeading, RegionsView, SourceView
from noroshi.console.replies import Reply, WithReason


class Silence(StrEnum):
    """Why a coast's present warning rang no phone."""

    ALREADY_WARNED = "already_warned"  # it rose from a warning to a major warning
    TOO_OLD = "too_old"


class CoastView(Reply):
    code: str
    level: int = Field(description="2, advisory, to 4, major warning.")
    height: str = Field("", description="In JMA's words; empty if it is not known.")
    height_m: float | None = None
    arrival: float | None = None
    immediate: bool = Field(False, description="It is expected at once.")
    arrived: bool = False
    confirmed: bool = Field(False, description="Its arrival was seen, and is not just presumed.")
    unofficial: bool = False
    silence: Silence | None = None


class GaugeView(Reply):
    """The highest wave that a tide gauge or an offshore sensor has seen so far."""

    name: str
    region: str = Field(description="Empty offshore.")
    first_arrival: float | None
    height: str = Field(description="In JMA's words.")
    height_m: float | None
    height_at: float | None
    rising: bool


class TsunamiView(Reply):
    issued: float | None = Field(description="Of the newest telegram that it is drawn from.")
    telegram: int | None
    coasts: list[CoastView] = Field(description="The worst first.")
    gauges: list[GaugeView] = Field(description="The highest first.")
    sources: list[SourceView]


class FrontsView(Reply):
    """Seconds from the origin at which each wave reaches every `step_km` from the epicentre."""

    origin: float
    step_km: float
    p: list[float]
    s: list[float]
    until: float = Field(description="When they are no longer worth showing.")


class RegionsForecastView(RegionsView):
    report_number: int | None
    final: bool
    or_more: bool = Field(description="`highest` is only a lower bound.")
    warned: list[str]


class QuakeSituation(QuakeHeading):
    telegram: int | None = Field(None, description="Its newest.")
    drill: bool = False
    forecast: RegionsForecastView | None = None
    observed: RegionsView | None = None
    long_period_forecast: RegionsView | None = None
    long_period_observed: RegionsView | None = None
    fronts: FrontsView | None = None


class SituationView(Reply):
    tsunami: TsunamiView | None
    quakes: list[QuakeSituation] = Field(description="The newest first.")


class PresentSituation(SituationView):
    complete: bool = Field(description="False while the journal lacks the newest telegram.")


class ReplayStep(WithReason):
    telegram: int
    at: float = Field(description="When it was issued, and never before the step before.")
    kind: str | None
    title: str | None
    action: Action
    municipalities: list[str] = Field(description="That it rang.")
    situation: SituationView = Field(description="After it.")


class ReplayView(Reply):
    drill: bool
    steps: list[ReplayStep]
    total: int = Field(description="Of the event's telegrams, which may be more than the steps.")
