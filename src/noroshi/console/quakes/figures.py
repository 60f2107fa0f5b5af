"""Forecasts, real or rehearsed, as plain values for a page or a terminal."""

import math
from typing import Any

from noroshi.ipc.client import Data
from noroshi.reports.model import IntensityClass
from noroshi.sites.alarms.plan import SitePlan
from noroshi.sites.drills import VirtualQuake, preview
from noroshi.sites.rows import preview_rows
from noroshi.sites.signals import SiteForecasts


def finite(value: float) -> float | None:
    return round(float(value), 2) if math.isfinite(value) else None


def figures_at(report: SiteForecasts, row: int) -> Data | None:
    """None for a site that is not to be shown this report."""
    if not report.shown[row]:
        return None
    level = int(report.intensity_class[row])
    return {
        "site": report.sites[row],
        "intensity": finite(report.intensity[row]),
        "class": IntensityClass(level).label if level >= 0 else None,
        "arrival": finite(report.arrival[row]),
    }


def rehearse(plan: SitePlan, quake: VirtualQuake) -> list[Data]:
    """A row a site, the strongest shaking first. Seconds count from the first report."""
    rows = [
        row | {"name": plan.sites[plan.row_of[str(row["site"])]].name}
        for row in map(dict[str, Any], preview_rows(preview(plan, quake, 0.0)))
    ]
    return sorted(rows, key=lambda row: -(row["intensity"] or -9))
