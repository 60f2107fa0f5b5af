"""A virtual earthquake or tsunami: what it would do at each site, and the alarms that play it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from pydantic import Field

from noroshi.errors import InputError
from noroshi.hazards.changes import Standing, TsunamiChange
from noroshi.reports.model import JST, Heading, QuakeReport, Source, Status, TsunamiLevel
from noroshi.settings import Settings
from noroshi.shaking.attenuation import DEEPEST_KM
from noroshi.sites.alarms.events import DrillRun
from noroshi.sites.alarms.observed import ObservedAlarms
from noroshi.sites.alarms.plan import SitePlan
from noroshi.sites.alarms.quakes import QuakeAlarms
from noroshi.sites.alarms.tsunami import TsunamiAlarms
from noroshi.sites.rules.fields import Level
from noroshi.sites.signals import Signal, SiteForecasts
from noroshi.sites.site import Names, Text
from noroshi.wording.drills import DrillText
from noroshi.wording.sites import SitesText


class VirtualQuake(Settings):
    name: Text = Field("", description="What to call the epicentre.")
    lat: float = Field(ge=-90, le=90, description="Degrees north.")
    lon: float = Field(ge=-180, le=180, description="Degrees east.")
    depth_km: float = Field(10, ge=0, le=DEEPEST_KM, description="Depth of the source.")
    magnitude: float = Field(ge=1, le=10, description="JMA's magnitude, Mj.")
    first_report_s: float = Field(
        5, ge=0, le=120, description="Seconds from the origin to the first report, which is now."
    )
    reports: int = Field(15, ge=1, le=120, description="How many reports come, one a second.")
    sites: Names | None = Field(None, description="The sites that take part; all unless given.")


class VirtualTsunami(Settings):
    """One level on the coast of every site that takes part, lifted after `duration_s`."""

    name: Text = Field("", description="What to call the drill.")
    level: Level = Field(description="advisory, warning or major warning.")
    duration_s: float = Field(180, ge=5, le=3600, description="Seconds until it is lifted.")
    sites: Names | None = Field(None, description="The sites that take part; all unless given.")


@dataclass(frozen=True, slots=True)
class TsunamiDrillInForce:
    event: str
    level: TsunamiLevel
    until: float


@dataclass(frozen=True, slots=True)
class WouldFire:
    signal: Signal
    after_s: float  # from the start of the drill
    in_drill: bool  # false if the output has not opted in, so that only a real quake drives it


@dataclass(frozen=True, slots=True)
class DrillPreview:
    start: float
    forecasts: SiteForecasts
    firings: tuple[WouldFire, ...]


def _require_known(plan: SitePlan, sites: Iterable[str] | None) -> None:
    if unknown := [site for site in sites or () if site not in plan.row_of]:
        raise InputError(SitesText.NO_SUCH_SITE(site=unknown[0]))


def _firings(plan: SitePlan, signals: Iterable[Signal], start: float) -> tuple[WouldFire, ...]:
    return tuple(
        WouldFire(
            signal,
            signal.at - start,
            plan.wiring.takes_drills(plan.sites[plan.row_of[signal.site]], signal.output),
        )
        for signal in signals
    )


def stage(
    plan: SitePlan, quake: VirtualQuake, event: str, now: float
) -> tuple[QuakeAlarms, QuakeReport]:
    """The drill's alarms, and its first report. The report never leaves this package."""
    _require_known(plan, quake.sites)
    origin = datetime.fromtimestamp(now - quake.first_report_s, JST)
    report = QuakeReport(
        Heading("drill", "訓練", Status.DRILL, datetime.fromtimestamp(now, JST), (event,), 1),
        source=Source(origin, quake.lat, quake.lon, quake.depth_km, quake.magnitude, quake.name),
    )
    run = DrillRun(started=now, reports=quake.reports, sites=quake.sites)
    return QuakeAlarms(plan, event, True, now, run), report


def preview(plan: SitePlan, quake: VirtualQuake, now: float) -> DrillPreview:
    """Play the drill on a clock of its own, with every output taking part."""
    alarms, report = stage(plan, quake, "preview", now)
    alarms.allowed = None
    signals = list(alarms.take(report, 1, 0.0, now))
    forecasts = alarms.forecasts(now)
    assert forecasts is not None
    while alarms.waiting and (deadline := alarms.deadline()) < math.inf:
        signals += alarms.tick(deadline)[0]
    observed = ObservedAlarms(plan, "preview", True, now, alarms.run)
    observed.allowed = None
    if (due := observed.rehearse(report).deadline()) < math.inf:
        signals += observed.tick(due)[0]
    return DrillPreview(now, forecasts, _firings(plan, signals, now))


def stage_tsunami(plan: SitePlan, tsunami: VirtualTsunami, event: str, now: float) -> TsunamiChange:
    """The change that raises the coasts of the drill's sites. It never leaves this package."""
    _require_known(plan, tsunami.sites)
    coast = plan.coast if tsunami.sites is None else plan.coast[plan.rows_of(tsunami.sites)]
    codes = {code for index in set(coast.tolist()) for code in plan.coasts[index]}
    if not codes:
        raise InputError(DrillText.NO_COAST())
    standing = dict.fromkeys(codes, Standing(tsunami.level, now + tsunami.duration_s))
    return TsunamiChange(Status.DRILL, now, event, standing)


def preview_tsunami(plan: SitePlan, tsunami: VirtualTsunami, now: float) -> tuple[WouldFire, ...]:
    """What a real warning of this level would fire at the drill's sites."""
    change, chosen = stage_tsunami(plan, tsunami, "preview", now), set(tsunami.sites or plan.ids)
    signals = TsunamiAlarms(plan, drill=False).take(change, now)
    return _firings(plan, (signal for signal in signals if signal.site in chosen), now)
