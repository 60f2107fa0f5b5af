"""What one earthquake report means at every site."""

from dataclasses import dataclass

import numpy as np

from noroshi.reports.model import IntensityClass, IntensityRange, QuakeReport, Source
from noroshi.shaking.attenuation import why_no_formula
from noroshi.shaking.geodesy import Floats, from_tokyo_datum
from noroshi.shaking.scale import UNKNOWN_CLASS, classes_of
from noroshi.sites.alarms.plan import Levels, SitePlan
from noroshi.wording.alarms import AlarmStepText

# PLUM takes shaking to carry this far undiminished.
_PLUM_REACH_KM = 30.0


@dataclass(frozen=True, slots=True, eq=False)
class Estimate:
    report: QuakeReport
    ahead_s: float  # how far the report's clock was ahead of ours
    intensity: Floats
    classes: Levels
    arrival: Floats  # on our clock
    why_no_formula: str

    @property
    def issued(self) -> float:
        """On our clock."""
        return self.report.heading.issued.timestamp() - self.ahead_s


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
    classes = [
        max((given[code] for code in codes if code in given), default=UNKNOWN_CLASS)
        for codes in plan.regions
    ]
    return np.array(classes, dtype=np.int8).take(plan.region)


def _epicentre(source: Source) -> tuple[float, float] | None:
    if source.lat is None or source.lon is None:
        return None
    if source.tokyo_datum:
        return from_tokyo_datum(source.lat, source.lon)
    return source.lat, source.lon


def estimate(plan: SitePlan, report: QuakeReport, ahead_s: float = 0.0) -> Estimate:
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

    why = why_no_formula(depth_km, magnitude)
    if why or depth_km is None or magnitude is None:
        intensity = np.full(len(plan.sites), np.nan)
        classes = np.full(len(plan.sites), UNKNOWN_CLASS, dtype=np.int8)
    else:
        intensity = plan.predictor.intensity(*epicentre, depth_km, magnitude, distance_km)
        classes = classes_of(intensity)

    if any(at.plum for at in report.regions.values()):
        # Shaking seen nearby outranks a source that may be too small, and its arrival is unknown.
        plum = _regional_classes(plan, report, plum_only=True)
        higher = np.flatnonzero(plum > classes)
        classes[higher], intensity[higher], arrival[higher] = plum[higher], np.nan, np.nan
    if why:
        classes = _regional_classes(plan, report)
    return Estimate(report, ahead_s, intensity, classes, arrival, why)


def _from_regions(plan: SitePlan, report: QuakeReport, ahead_s: float, why: str) -> Estimate:
    unknown = np.full(len(plan.sites), np.nan)
    return Estimate(report, ahead_s, unknown, _regional_classes(plan, report), unknown, why)
