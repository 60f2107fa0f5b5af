"""Outcomes and previews as plain values, ready for JSON."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from noroshi.reports.model import IntensityClass
from noroshi.sites.alarms.step import AlarmStep
from noroshi.sites.drills import DrillPreview
from noroshi.sites.rules.rule import tsunami_label
from noroshi.sites.signals import Signal, SiteForecasts

JsonRow = dict[str, object]


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None or math.isnan(value) else round(value, digits)


def forecast_rows(forecasts: SiteForecasts, now: float, limit: int | None = None) -> list[JsonRow]:
    """A row for each site that is shown this report, least time left first."""
    shown = np.flatnonzero(forecasts.shown & (not forecasts.cancel))
    arrival = np.nan_to_num(forecasts.arrival[shown], nan=-math.inf)
    rows = shown[np.lexsort((-forecasts.intensity_class[shown], arrival))][:limit]
    long_period = forecasts.long_period
    return [
        {
            "site": forecasts.sites[row],
            "intensity": _rounded(intensity, 2),
            "class": IntensityClass(level).label if level >= 0 else None,
            "seconds_left": _rounded(at - now, 1),
            "long_period_class": None if swaying < 0 else swaying,
        }
        for row, intensity, level, at, swaying in zip(
            rows.tolist(),
            forecasts.intensity[rows].tolist(),
            forecasts.intensity_class[rows].tolist(),
            forecasts.arrival[rows].tolist(),
            [-1] * len(rows) if long_period is None else long_period[rows].tolist(),
            strict=True,
        )
    ]


def signal_row(signal: Signal) -> JsonRow:
    return {
        "id": signal.id,
        "kind": signal.kind.value,
        "hazard": signal.hazard.value,
        "event": signal.event,
        "site": signal.site,
        "rule": signal.rule,
        "output": signal.output,
        "at": round(signal.at, 3),
        "intensity": _rounded(signal.intensity, 2),
        "class": None if signal.intensity_class is None else signal.intensity_class.label,
        "seconds_left": None if signal.arrival is None else round(signal.arrival - signal.at, 1),
        "report": signal.report_number,
        "tsunami": None if signal.tsunami is None else tsunami_label(signal.tsunami),
        "drill": signal.drill,
        "trigger": signal.trigger and signal.trigger.value,
        "unofficial": signal.unofficial,
        "long_period_class": signal.long_period,
        "probability": _rounded(signal.probability, 3),
    }


def outcome_rows(outcome: AlarmStep, now: float) -> JsonRow:
    """The keys that `replay --sites` adds to a telegram's line."""
    return {
        "sites": forecast_rows(outcome.forecasts, now) if outcome.forecasts else [],
        "signals": [signal_row(signal) for signal in outcome.signals],
        "sites_reason": outcome.reason,
        "sites_reason_code": outcome.reason.code,
        "sites_reason_values": outcome.reason.to_json()["values"],
    }


def preview_rows(preview: DrillPreview) -> Iterator[JsonRow]:
    """A row for each site in the drill, with the rules that would fire there."""
    fires = defaultdict(list)
    for firing in preview.firings:
        fires[firing.signal.site].append(
            {
                "rule": firing.signal.rule,
                "output": firing.signal.output,
                "after_s": round(firing.after_s, 1),
                "in_drill": firing.in_drill,
            }
        )
    for row in forecast_rows(preview.forecasts, preview.start):
        yield {**row, "fires": fires.get(str(row["site"]), [])}
