"""Drills' scenarios and records, as the API shows them."""

from enum import StrEnum

from pydantic import Field

from noroshi.console.quakes.forecast_views import DrillFiring
from noroshi.console.replies import Reply, WithDetail
from noroshi.sites.drills import VirtualQuake


class ScenarioView(Reply):
    id: str
    beside_site: bool = Field(description="Its epicentre follows from the site's position.")
    quake: VirtualQuake


class TsunamiDrillSite(Reply):
    site: str
    name: str
    coasts: list[str] = Field(description="With none, the drill does not reach it.")
    fires: list[DrillFiring]


class TsunamiDrillPreview(Reply):
    total: int
    coastal: int
    sites: list[TsunamiDrillSite]


class RunningTsunamiDrill(Reply):
    event: str
    name: str
    level: int = Field(description="2, advisory, to 4, major warning.")
    until: float


class DrilledQuake(Reply):
    lat: float
    lon: float
    depth_km: float
    magnitude: float


class DrilledTsunami(Reply):
    level: str
    duration_s: float


class DrillSummary(Reply):
    id: int = Field(description="For `before`.")
    event: str
    name: str
    started: float
    by: str = Field(description="Who started it; empty if that was not recorded.")
    quake: DrilledQuake | None
    tsunami: DrilledTsunami | None
    total: int = Field(description="Your sites that took part.")
    running: bool


class FiringResult(StrEnum):
    DELIVERED = "delivered"
    FAILED = "failed"
    SKIPPED = "skipped"
    UNANSWERED = "unanswered"
    DUE = "due"  # the drill is running, and its moment has not come
    NOT_FIRED = "not_fired"  # it should have, but the drill ended first
    NOT_IN_DRILL = "not_in_drill"  # only a real warning drives that output


class RecordedFiring(WithDetail):
    rule: str
    output: str
    result: FiringResult
    fired: float | None = None
    answered: float | None = None
    released: float | None = Field(None, description="When the output confirmed its release.")
    release_failed: bool = False


class RecordedSite(Reply):
    site: str
    name: str
    intensity: float | None
    intensity_class: str | None = Field(serialization_alias="class")
    seconds_left: float | None = Field(description="From the drill's start to the S wave.")
    coasts: list[str]
    planned: bool = Field(description="What should fire was recorded, besides what did.")
    firings: list[RecordedFiring]


class DrillRecord(DrillSummary):
    node: str
    stopped: float | None = Field(description="When it was ended early.")
    stopped_by: str
    stopped_by_alarm: bool = Field(description="A real alarm ended it.")
    results: dict[FiringResult, int] = Field(description="At all of your sites.")
    sites: list[RecordedSite] = Field(description="Those with a failure first.")
