"""What one earthquake report means at every site."""

from dataclasses import dataclass, field, replace

import numpy as np

from noroshi.reports.model import IntensityClass, IntensityRange, QuakeReport, Source
from noroshi.seismometers.events import Origin
from noroshi.shaking.attenuation import why_no_formula
from noroshi.shaking.correction import Shaken, corrected_estimate
from noroshi.shaking.estimate import Estimate
from noroshi.shaking.geodesy import Floats, from_tokyo_datum
from noroshi.shaking.scale import UNKNOWN_CLASS, classes_of
from noroshi.sites.alarms.batch import Figures
from noroshi.sites.alarms.bindings import Levels
from noroshi.sites.alarms.plan import SitePlan
from noroshi.wording.alarms import AlarmStepText

# PLUM takes shaking to carry this far undiminished.
_PLUM_REACH_KM = 30.0

# The form that lists every region with a long-period class, so that its silence means none.
_LISTS_LONG_PERIOD = "VXSE45"


@dataclass(frozen=True, slots=True)
class RegionalForecast:
    """What JMA has said of each region so far. Not every form of a report carries both parts."""

    warned: tuple[str, ...] = ()
    long_period: dict[str, int] = field(default_factory=dict)
    long_period_issued: float = 0.0

    def after(self, report: QuakeReport, *, late: bool = False) -> "RegionalForecast":
        """A warned region stays warned. Long-period classes are those of the newest report."""
        classes = {
            c: at.long_period for c, at in report.regions.items() if at.long_period is not None
        }
        issued = report.heading.issued.timestamp()
        outdated = late and issued < self.long_period_issued
        if outdated or not (classes or report.heading.kind == _LISTS_LONG_PERIOD):
            classes, issued = self.long_period, self.long_period_issued
        warned = tuple(sorted({*self.warned, *report.regions_under_warning}))
        return RegionalForecast(warned, classes, issued)

    def adds_to(self, other: "RegionalForecast") -> bool:
        return (self.warned, self.long_period) != (other.warned, other.long_period)


@dataclass(frozen=True, slots=True, eq=False)
class ReportEstimate:
    """Each array has an entry a site."""

    report: QuakeReport
    ahead_s: float  # how far the report's clock was ahead of ours
    intensity: Floats
    classes: Levels
    arrival: Floats  # on our clock
    why_no_formula: str
    formula: Estimate | None = None  # with its uncertainty, and even where PLUM outranks it
    warned: Levels | None = None  # 1 where the region is; None if none is
    long_period: Levels | None = None
    unofficial: bool = False

    @property
    def issued(self) -> float:
        """On our clock."""
        return self.report.heading.issued.timestamp() - self.ahead_s

    @property
    def figures(self) -> Figures:
        return Figures(self.intensity, self.arrival, self.classes, self.long_period, self.formula)

    def origin(self, event: str) -> Origin | None:
        """The source, on our clock, if the formula was used and its time is known."""
        source = self.report.source
        if not (self.formula and source and source.origin and (epicentre := _epicentre(source))):
            return None
        began = min(source.origin, self.report.heading.issued).timestamp() - self.ahead_s
        return Origin(event, began, *epicentre, source.depth_km, source.magnitude)

    def in_regions(self, plan: SitePlan, regional: RegionalForecast) -> "ReportEstimate":
        warned, classes = dict.fromkeys(regional.warned, 1), regional.long_period
        return replace(
            self,
            warned=plan.regions.worst(warned, 0) if warned else None,
            long_period=plan.regions.worst(classes, UNKNOWN_CLASS) if classes else None,
        )

    def as_drill(self) -> "ReportEstimate":
        """A virtual quake has no word from JMA, so each site's own class stands in for it."""
        return replace(
            self,
            warned=(self.classes >= IntensityClass.FOUR).astype(np.int8),
            long_period=np.clip(self.classes - np.int8(IntensityClass.THREE), 0, 4),
        )

    def corrected(self, plan: SitePlan, shaken: Shaken) -> "ReportEstimate":
        """By what stations have measured. Slow, and free of live state."""
        assert self.formula
        better = corrected_estimate(self.formula, plan.lat, plan.lon, shaken)
        classes = classes_of(better.intensity)
        return replace(self, intensity=better.intensity, classes=classes, formula=better)

    def at_least(self, other: "ReportEstimate") -> "ReportEstimate":
        """With the other's figures at the sites where they are worse."""
        worse = (other.classes > self.classes) | (other.intensity > self.intensity)
        return replace(
            self,
            intensity=np.where(worse, other.intensity, self.intensity),
            classes=np.where(worse, other.classes, self.classes),
            arrival=np.where(worse, other.arrival, self.arrival),
        )


def _class_of_range(span: IntensityRange | None) -> int:
    if span is None:
        return UNKNOWN_CLASS
    return span.lower if span.upper is None else span.upper


def _regional_classes(plan: SitePlan, report: QuakeReport, *, plum_only: bool = False) -> Levels:
    # JMA warns a region from class 4, so a warning with no figures says at least that.
    given = dict.fromkeys(
        () if plum_only else report.regions_under_warning, int(IntensityClass.FOUR)
    )
    given |= {
        code: _class_of_range(at.intensity)
        for code, at in report.regions.items()
        if at.intensity and (at.plum or not plum_only)
    }
    return plan.regions.worst(given, UNKNOWN_CLASS)


def _epicentre(source: Source) -> tuple[float, float] | None:
    if source.lat is None or source.lon is None:
        return None
    if source.tokyo_datum:
        return from_tokyo_datum(source.lat, source.lon)
    return source.lat, source.lon


def estimate(plan: SitePlan, report: QuakeReport, ahead_s: float = 0.0) -> ReportEstimate:
    return replace(_estimate(plan, report, ahead_s), unofficial=report.heading.unofficial)


def _estimate(plan: SitePlan, report: QuakeReport, ahead_s: float) -> ReportEstimate:
    source = report.source
    epicentre = _epicentre(source) if source else None
    if source is None or epicentre is None:
        return _from_regions(plan, report, ahead_s, AlarmStepText.UNKNOWN_HYPOCENTRE())
    distance_km = plan.positions.distance_km(*epicentre)
    if source.placeholder:
        result = _from_regions(plan, report, ahead_s, AlarmStepText.PLACEHOLDER_SOURCE())
        if not report.regions:
            # The level method names no region, only the station that is shaking hard.
            result.classes[distance_km <= _PLUM_REACH_KM] = _class_of_range(report.max_intensity)
        return result

    depth_km, magnitude = source.depth_km, source.magnitude
    if source.origin is None or depth_km is None:
        arrival = np.full(len(plan.sites), np.nan)
    else:
        arrival = plan.s_wave.seconds(depth_km, distance_km)
        # A quake precedes its report, so a later origin is a slip, and must not delay a deadline.
        arrival += min(source.origin, report.heading.issued).timestamp() - ahead_s

    why, formula = why_no_formula(depth_km, magnitude), None
    if why or depth_km is None or magnitude is None:
        intensity = np.full(len(plan.sites), np.nan)
        classes = np.full(len(plan.sites), UNKNOWN_CLASS, dtype=np.int8)
    else:
        formula = plan.predictor.estimate(*epicentre, depth_km, magnitude, distance_km)
        intensity, classes = formula.intensity, classes_of(formula.intensity)

    if any(at.plum for at in report.regions.values()):
        # Shaking seen nearby outranks a source that may be too small, and its arrival is unknown.
        plum = _regional_classes(plan, report, plum_only=True)
        higher, intensity = np.flatnonzero(plum > classes), intensity.copy()
        classes[higher], intensity[higher], arrival[higher] = plum[higher], np.nan, np.nan
    if why:
        classes = _regional_classes(plan, report)
    return ReportEstimate(report, ahead_s, intensity, classes, arrival, why, formula)


def _from_regions(plan: SitePlan, report: QuakeReport, ahead_s: float, why: str) -> ReportEstimate:
    unknown = np.full(len(plan.sites), np.nan)
    return ReportEstimate(report, ahead_s, unknown, _regional_classes(plan, report), unknown, why)
