"""The JSON that MQTT, webhooks and files carry. Every node gives a message the same `id`."""

import math
from collections.abc import Sequence
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from noroshi.reports.model import JST, IntensityClass
from noroshi.shaking.scale import jma_round
from noroshi.sites.signals import Signal, SiteForecasts

VERSION = 1

Message = dict[str, object]


def timestamp(seconds: float | None) -> str | None:
    if seconds is None or math.isnan(seconds):
        return None
    return datetime.fromtimestamp(seconds, JST).isoformat(timespec="milliseconds")


def _figures(
    intensity: float | None, level: int | None, arrival: float | None, now: float
) -> Message:
    timed = arrival is not None and not math.isnan(arrival)
    return {
        "intensity": None if intensity is None or math.isnan(intensity) else jma_round(intensity),
        "class": None if level is None or level < 0 else IntensityClass(level).label,
        "arrival": timestamp(arrival),
        "seconds_left": round(max(0.0, arrival - now), 1) if timed and arrival else None,
    }


def signal_message(signal: Signal, now: float) -> Message:
    return {
        "version": VERSION,
        "type": signal.kind.value,
        "id": signal.id,
        "drill": signal.drill,
        "alarm": signal.alarm,
        "hazard": signal.hazard.value,
        "site": signal.site,
        "site_name": signal.site_name,
        "rule": signal.rule,
        "event": signal.event,
        "report": signal.report_number,
        **_figures(signal.intensity, signal.intensity_class, signal.arrival, now),
        "tsunami": None if signal.tsunami is None else signal.tsunami.name.lower(),
        "at": timestamp(signal.at),
        "expires": timestamp(signal.expires),
    }


def report_id(forecasts: SiteForecasts) -> str:
    # A cancel is dated by each node's own clock, so its time is no part of the id.
    step = (
        "cancel" if forecasts.cancel else f"{forecasts.issued:.0f}-{forecasts.report_number or 0}"
    )
    if forecasts.correction and not forecasts.cancel:
        step += "-correction"  # which may keep both the time and the number
    return f"{'drill/' * forecasts.drill}report/{forecasts.event}/{step}"


def report_heading(forecasts: SiteForecasts) -> Message:
    return {
        "version": VERSION,
        "type": "report",
        "id": report_id(forecasts),
        "drill": forecasts.drill,
        "cancel": forecasts.cancel,
        "event": forecasts.event,
        "report": forecasts.report_number,
        "issued": timestamp(forecasts.issued),
        "epicentre": forecasts.epicentre,
        "magnitude": forecasts.magnitude,
    }


def site_figures(forecasts: SiteForecasts, row: int, now: float) -> Message:
    if forecasts.cancel:
        return {"site": forecasts.sites[row], **_figures(None, None, None, now)}
    intensity, level = float(forecasts.intensity[row]), int(forecasts.intensity_class[row])
    figures = _figures(intensity, level, float(forecasts.arrival[row]), now)
    return {"site": forecasts.sites[row], **figures}


def is_told(forecasts: SiteForecasts, rows: NDArray[np.intp] | int) -> NDArray[np.bool_]:
    """Whether these sites hear of the report. A real cancel goes to all, to be safe."""
    shown = np.asarray(forecasts.shown[rows])
    if forecasts.cancel:
        return shown | (not forecasts.drill)
    return shown & (forecasts.intensity_class[rows] >= 0)


def by_urgency(forecasts: SiteForecasts, rows: NDArray[np.intp]) -> NDArray[np.intp]:
    """Positions in `rows` of the sites that are told, least time left first."""
    told = np.flatnonzero(is_told(forecasts, rows))
    # No countdown means that shaking was seen nearby, so there may be no time at all.
    return told[np.argsort(np.nan_to_num(forecasts.arrival[rows[told]], nan=0.0))]


class SiteRows:
    """Each site's row in the forecasts, worked out once for each site table."""

    def __init__(self) -> None:
        self._sites: Sequence[str] | None = None
        self._rows: dict[str, int] = {}

    def of(self, sites: Sequence[str], rows: dict[str, int] | None = None) -> dict[str, int]:
        """Give `rows` if they are known already."""
        if sites is not self._sites:
            self._sites, self._rows = sites, rows or {s: row for row, s in enumerate(sites)}
        return self._rows
