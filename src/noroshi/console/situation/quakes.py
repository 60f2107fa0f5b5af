"""An earthquake's epicentre, fronts and regions, from its reports or from a drill's start."""

from collections.abc import Mapping
from datetime import datetime

import numpy as np

from noroshi.console.quakes.reports import QuakeReports
from noroshi.console.quakes.review_views import RegionsView, SourceView
from noroshi.console.situation.views import FrontsView, QuakeSituation, RegionsForecastView
from noroshi.journal.events import DrillStarted
from noroshi.reports.model import JST, Source
from noroshi.shaking.attenuation import DEEPEST_KM
from noroshi.shaking.travel_times import travel_times

_STEP_KM, _FARTHEST_KM = 10.0, 1000.0
# Fronts are shown for this long after the last forecast, and after its last region is reached.
_LINGERS_S = 60.0


def _fronts(source: Source | None, until: float) -> FrontsView | None:
    if source is None or source.origin is None or source.lat is None or source.lon is None:
        return None
    if source.depth_km is None or source.depth_km > DEEPEST_KM:
        return None
    km = np.arange(0, _FARTHEST_KM + 1, _STEP_KM)
    p, s = (travel_times(wave).seconds(source.depth_km, km).round(1) for wave in ("p", "s"))
    origin = source.origin.timestamp()
    return FrontsView(origin=origin, step_km=_STEP_KM, p=p.tolist(), s=s.tolist(), until=until)


def regions_forecast(quake: QuakeReports) -> RegionsForecastView | None:
    if not quake.forecasts:
        return None
    report = quake.forecasts[-1]
    highest = report.max_intensity
    return RegionsForecastView.of_classes(
        report.heading,
        report.classes,
        highest.highest if highest else max(report.classes.values(), default=None),
        report_number=report.heading.serial,
        final=report.final,
        or_more=bool(highest and highest.upper is None),
        warned=quake.warned,
    )


def long_period_forecast(quake: QuakeReports) -> RegionsView | None:
    """Only VXSE45 has the classes, so the last that has them stands."""
    for report in reversed(quake.forecasts):
        regions: Mapping[str, int] = {
            code: at.long_period for code, at in report.regions.items() if at.long_period
        }
        if regions or report.max_long_period is not None:
            return RegionsView.of_classes(report.heading, regions, report.max_long_period)
    return None


def long_period_observed(quake: QuakeReports) -> RegionsView | None:
    if (report := quake.long_period) is None:
        return None
    return RegionsView.of_classes(report.heading, report.regions, report.max_long_period)


def quake_situation(quake: QuakeReports) -> QuakeSituation:
    view = QuakeSituation.of(quake.heading(), telegram=quake.reports[-1].telegram)
    if quake.cancelled:
        return view
    if seen := quake.observed:
        view.observed = RegionsView.of_classes(seen.heading, seen.regions, seen.max_intensity)
    view.long_period_observed = long_period_observed(quake)
    if quake.forecasts and not quake.forecasts_withdrawn:
        last = quake.forecasts[-1]
        times = [last.heading.issued, *(at.arrival for at in last.regions.values() if at.arrival)]
        view.forecast = regions_forecast(quake)
        view.long_period_forecast = long_period_forecast(quake)
        # An observation's origin is cut to the minute, so the fronts keep to the forecasts'.
        timed = [r.source for r in quake.forecasts if r.source and not r.source.placeholder]
        view.fronts = _fronts(next(reversed(timed), None), max(times).timestamp() + _LINGERS_S)
    return view


def drill_situation(event: str, started: float, drill: DrillStarted) -> QuakeSituation:
    origin = datetime.fromtimestamp(started - drill.first_report_s, JST)
    source = Source(origin, drill.lat, drill.lon, drill.depth_km, drill.magnitude, drill.name)
    return QuakeSituation(
        event=event,
        at=started,
        cancelled=False,
        source=SourceView.of_source(source),
        observed_class=None,
        drill=True,
        fronts=_fronts(source, started + drill.reports + 2 * _LINGERS_S),
    )
