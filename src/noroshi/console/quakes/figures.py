"""Forecasts, real or rehearsed, as plain values for a page or a terminal."""

import math
from typing import NamedTuple

from noroshi.plain_data import JsonObject
from noroshi.reports.model import IntensityClass
from noroshi.sites.alarms.plan import SitePlan
from noroshi.sites.drills import VirtualQuake, preview
from noroshi.sites.rows import preview_rows
from noroshi.sites.signals import SiteForecasts


def finite(value: float) -> float | None:
    return round(float(value), 2) if math.isfinite(value) else None


class SiteFigures(NamedTuple):
    site: str
    intensity: float | None
    intensity_class: str | None
    arrival: float | None  # of the S wave
    long_period: int | None = None  # JMA's class for its region
    sigma: float | None = None  # of the intensity


def figures_at(report: SiteForecasts, row: int) -> SiteFigures | None:
    """None for a site that is not to be shown this report."""
    if not report.shown[row]:
        return None
    level = int(report.intensity_class[row])
    label = IntensityClass(level).label if level >= 0 else None
    long_period = -1 if report.long_period is None else int(report.long_period[row])
    return SiteFigures(
        report.sites[row],
        finite(report.intensity[row]),
        label,
        finite(report.arrival[row]),
        long_period if long_period >= 0 else None,
        None if report.sigma is None else finite(report.sigma[row]),
    )


def rehearse(plan: SitePlan, quake: VirtualQuake) -> list[JsonObject]:
    """A row a site, the strongest shaking first. Seconds count from the first report."""
    rows = [
        row | {"name": plan.sites[plan.row_of[str(row["site"])]].name}
        for row in map(JsonObject, preview_rows(preview(plan, quake, 0.0)))
    ]
    return sorted(rows, key=lambda row: -(row["intensity"] or -9))
