"""The JSON that MQTT, webhooks and files carry. Every node gives a message the same `id`."""

import math
from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from noroshi.reports.model import JST, IntensityClass
from noroshi.shaking.scale import jma_round
from noroshi.sites.signals import Signal, SiteForecasts

VERSION = 1

Message = dict[str, object]


@lru_cache(maxsize=4096)
def _second(whole: int) -> str:
    return f"{datetime.fromtimestamp(whole, JST):%Y-%m-%dT%H:%M:%S}"


def timestamp(seconds: float | None) -> str | None:
    if seconds is None or math.isnan(seconds):
        return None
    whole, ms = divmod(int(seconds * 1000 + 0.001), 1000)
    return f"{_second(whole)}.{ms:03}+09:00"


# The signals of one step share a few of these.
_shared_timestamp = lru_cache(maxsize=1024)(timestamp)
_LABELS = {int(level): level.label for level in IntensityClass}


def _figures(
    intensity: float | None, level: int | None, arrival: float | None, now: float
) -> Message:
    moment = timestamp(arrival)
    return {
        "intensity": None if intensity is None or math.isnan(intensity) else jma_round(intensity),
        "class": None if level is None else _LABELS.get(level),
        "arrival": moment,
        "seconds_left": round(max(0.0, arrival - now) * 10) / 10 if moment and arrival else None,
    }


def signal_message(signal: Signal, now: float) -> Message:
    probability, of_class = signal.probability, signal.probability_class
    return {
        "version": VERSION,
        "type": signal.kind,
        "id": signal.id,
        "drill": signal.drill,
        "unofficial": signal.unofficial,
        "alarm": signal.alarm,
        "hazard": signal.hazard,
        "site": signal.site,
        "site_name": signal.site_name,
        "rule": signal.rule,
        "trigger": signal.trigger,
        "event": signal.event,
        "report": signal.report_number,
        "epicentre": signal.epicentre,
        "magnitude": signal.magnitude,
        **_figures(signal.intensity, signal.intensity_class, signal.arrival, now),
        "long_period": signal.long_period,
        "probability": None if probability is None else round(probability, 3),
        "probability_class": None if of_class is None else _LABELS[of_class],
        "tsunami": None if signal.tsunami is None else signal.tsunami.name.lower(),
        "issued": _shared_timestamp(signal.issued),
        "at": _shared_timestamp(signal.at),
        "expires": _shared_timestamp(signal.expires),
    }


def report_id(forecasts: SiteForecasts) -> str:
    # A cancel is dated by each node's own clock, so its time is no part of the id.
    step = (
        "cancel" if forecasts.cancel else f"{forecasts.issued:.0f}-{forecasts.report_number or 0}"
    )
    if forecasts.correction and not forecasts.cancel:
        step += "-correction"  # which may keep both the time and the number
    return f"{'drill/' * forecasts.drill}report/{forecasts.name}/{step}"


def report_heading(forecasts: SiteForecasts) -> Message:
    return {
        "version": VERSION,
        "type": "report",
        "id": report_id(forecasts),
        "drill": forecasts.drill,
        "unofficial": forecasts.unofficial,
        "cancel": forecasts.cancel,
        "event": forecasts.event,
        "report": forecasts.report_number,
        "issued": timestamp(forecasts.issued),
        "epicentre": forecasts.epicentre,
        "magnitude": forecasts.magnitude,
    }


def site_figures(forecasts: SiteForecasts, row: int, now: float) -> Message:
    if forecasts.cancel:
        return {
            "site": forecasts.sites[row],
            **_figures(None, None, None, now),
            "long_period": None,
        }
    intensity, level = forecasts.intensity.item(row), forecasts.intensity_class.item(row)
    long_period = -1 if forecasts.long_period is None else forecasts.long_period.item(row)
    return {
        "site": forecasts.sites[row],
        **_figures(intensity, level, forecasts.arrival.item(row), now),
        "long_period": None if long_period < 0 else long_period,
    }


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
