"""Running forecasts, displays and drills, as the API shows them."""

import numpy as np
from pydantic import Field, computed_field

from noroshi.console.journal_views import SignalView
from noroshi.console.replies import Reply
from noroshi.shaking.estimate import STATED_CLASSES, Estimate


class CorrectedIntensity(Reply):
    intensity: float | None
    intensity_class: str = Field(serialization_alias="class")


class SiteFiguresView(Reply):
    site: str
    intensity: float | None
    intensity_class: str | None = Field(serialization_alias="class")
    arrival: float | None = Field(description="Of the S wave.")


class SiteForecastView(SiteFiguresView):
    corrected: CorrectedIntensity | None = Field(description="By your seismometers.")
    long_period: int | None = Field(None, description="JMA's class for the site's region.")
    sigma: float | None = Field(None, exclude=True)

    @computed_field(description="Of at least each class, before any correction.")  # type: ignore[prop-decorator]
    @property
    def probability(self) -> dict[str, float] | None:
        if self.intensity is None or not self.sigma:
            return None
        estimate = Estimate(np.array(self.intensity), np.array(self.sigma))
        return {at.label: round(float(estimate.probability(at)), 3) for at in STATED_CLASSES}


class _ForecastHeading(Reply):
    event: str
    report_number: int | None
    issued: float
    cancel: bool
    drill: bool
    epicentre: str
    magnitude: float | None
    unofficial: bool = False


class ForecastView(_ForecastHeading):
    total: int
    sites: list[SiteForecastView] = Field(description="Strongest first.")


class DisplayForecast(_ForecastHeading, SiteForecastView):
    neighbours: list[SiteForecastView]


class SiteCard(Reply):
    id: str
    name: str
    lat: float
    lon: float


class DisplayTsunamiDrill(Reply):
    event: str
    level: int
    until: float


class DisplayState(Reply):
    now: float
    heartbeat_s: float
    fed: bool = Field(description="A report could reach this node now.")
    unofficial_only: bool = Field(description="Only from P2PQuake or Wolfx.")
    ended: bool
    lab: bool
    demo: bool
    site: SiteCard
    neighbours: list[SiteCard]
    forecasts: list[DisplayForecast]
    tsunami: dict[str, int] = Field(description="The level in force on each of its coasts.")
    alarms: list[SignalView]
    unofficial_coasts: list[str] = Field(description="Only a free feed has given their level.")
    tsunami_drills: list[DisplayTsunamiDrill]
    regions: list[str] = Field(description="Its earthquake regions.")
    hazards_version: int = Field(description="Changes when its `hazards` may have.")


class DrillFiring(Reply):
    rule: str
    output: str
    after_s: float
    in_drill: bool


class DrillSite(Reply):
    site: str
    name: str
    intensity: float | None
    intensity_class: str | None = Field(alias="class")
    seconds_left: float | None
    fires: list[DrillFiring]


class DrillPreviewView(Reply):
    total: int
    sites: list[DrillSite]


class StartedDrill(Reply):
    event: str


class StoppedDrills(Reply):
    stopped: list[str]
