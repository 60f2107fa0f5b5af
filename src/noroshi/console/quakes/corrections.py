"""Running predictions, corrected from the stations that have already shaken.

This is for people to look at, and each sees only what their own stations show. The rules act on
the warning process's own corrections, in engine/site_corrections.py.
"""

import asyncio
import importlib
import logging
import time
from collections.abc import Awaitable, Callable, Container, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from noroshi.console.event_buffer import EventBuffer, Forecast
from noroshi.console.quakes.figures import finite
from noroshi.console.quakes.forecast_views import CorrectedIntensity, SiteForecastView
from noroshi.console.quakes.review import received
from noroshi.journal.reader import JournalReader
from noroshi.reports.model import QuakeReport, Status
from noroshi.seismometers.events import Origin
from noroshi.seismometers.model import Reading
from noroshi.seismometers.recent import RecentShaking
from noroshi.seismometers.settings import StationSettings
from noroshi.shaking.correction import Shaken, corrected
from noroshi.shaking.geodesy import Floats, distance_km, from_tokyo_datum
from noroshi.shaking.models import IntensityModel
from noroshi.shaking.scale import class_of
from noroshi.sites.signals import SiteForecasts
from noroshi.sites.site import Site
from noroshi.store.refusals import Unavailable

log = logging.getLogger(__name__)

# A report that is being shown lies among this many of the newest telegrams.
_NEWEST_TELEGRAMS = 200
# A smaller change is not worth marking a figure, or waking the pages.
_NOTICEABLE = 0.05

Expectation = tuple[Origin, Floats]  # a report's source, and what it predicts at the stations
ReadJournal = Callable[
    [Callable[[JournalReader], Expectation | None]], Awaitable[Expectation | None]
]


@dataclass(frozen=True, eq=False)
class _Basis:
    forecast: Forecast
    origin: Origin
    shaken: Shaken


def _expectation(
    shown: SiteForecasts, stations: RecentShaking, model: IntensityModel, reader: JournalReader
) -> Expectation | None:
    """None until the report has reached the journal."""
    entries = reader.latest_telegrams(_NEWEST_TELEGRAMS)
    numbers = (e.id for e in entries if shown.event in e.events and e.status is Status.NORMAL)
    for _, _, report in received(reader, numbers):
        source, ahead_s = report.source, report.heading.issued.timestamp() - shown.issued
        if not isinstance(report, QuakeReport) or source is None or ahead_s < -0.5:
            continue
        lat, lon, depth_km, magnitude = source.lat, source.lon, source.depth_km, source.magnitude
        if lat is None or lon is None or depth_km is None or magnitude is None:
            continue
        if magnitude == shown.magnitude and source.origin:
            lat, lon = from_tokyo_datum(lat, lon) if source.tokyo_datum else (lat, lon)
            km = distance_km(lat, lon, stations.lat, stations.lon)
            predictor = model.at_sites(stations.lat, stations.lon, stations.arv400)
            began = source.origin.timestamp() - ahead_s
            return (
                Origin(shown.event, began, lat, lon, depth_km, magnitude),
                predictor.intensity(lat, lon, depth_km, magnitude, km),
            )
    return None


def _correctable(report: SiteForecasts) -> bool:
    return not (report.drill or report.cancel) and bool(np.isfinite(report.intensity).any())


def _differ(old: Shaken, new: Shaken) -> bool:
    alike = np.allclose(old.observed, new.observed, rtol=0, atol=_NOTICEABLE, equal_nan=True)
    return not (alike and np.array_equal(old.settled, new.settled))


def _if_noticeable(before: float, after: float) -> CorrectedIntensity | None:
    if abs(after - before) >= _NOTICEABLE:
        return CorrectedIntensity(intensity=finite(after), intensity_class=class_of(after).label)
    return None


class Corrections:
    """Keeps what the stations have measured of each running quake, and corrects sites by it."""

    def __init__(self, stations: Sequence[StationSettings], event_buffer: EventBuffer) -> None:
        self._stations, self._happenings = RecentShaking(stations), event_buffer
        self._bases: dict[str, _Basis] = {}
        self._news = asyncio.Event()

    def add_readings(self, readings: Sequence[Reading]) -> None:
        self._stations.add(readings, time.time())
        self._news.set()

    async def run(
        self, model: Callable[[], Awaitable[IntensityModel]], journal: ReadJournal
    ) -> None:
        await self._news.wait()
        # Only a node with stations needs it, and a display must not wait for it in a quake.
        await asyncio.to_thread(importlib.import_module, "scipy.spatial")
        while True:
            await self._news.wait()
            self._news.clear()
            bases = {}
            for forecast in self._happenings.forecasts():
                try:
                    if basis := await self._renewed(forecast, model, journal):
                        bases[forecast.report.event] = basis
                except Unavailable as error:
                    log.warning("cannot correct a prediction: %s", error)
            if bases != self._bases:
                self._bases = bases
                self._happenings.touch("forecasts")
                self._happenings.displays.notify()

    async def _renewed(
        self,
        forecast: Forecast,
        model: Callable[[], Awaitable[IntensityModel]],
        journal: ReadJournal,
    ) -> _Basis | None:
        if not _correctable(forecast.report):
            return None
        old = self._bases.get(forecast.report.event)
        if old is None or old.forecast is not forecast:
            expect = partial(_expectation, forecast.report, self._stations, await model())
            if expected := await journal(expect):
                return _Basis(forecast, expected[0], self._stations.during(*expected))
        if old is None:
            return None
        shaken = self._stations.during(old.origin, old.shaken.predicted)
        return replace(old, shaken=shaken) if _differ(old.shaken, shaken) else old

    def at_each(
        self, forecast: Forecast, sites: Sequence[Site], stations: Container[str]
    ) -> list[SiteForecastView]:
        """The figures of each site that is shown this report, corrected by these stations alone."""
        rows = [(site, figures) for site in sites if (figures := forecast.at(site.id))]
        predicted = np.array([figures.intensity for _, figures in rows], np.float64)
        better = self._better(forecast, [site for site, _ in rows], predicted, stations)
        return [
            SiteForecastView(**figures._asdict(), corrected=_if_noticeable(before, after))
            for (_, figures), before, after in zip(
                rows, predicted.tolist(), better.tolist(), strict=True
            )
        ]

    def _better(
        self, forecast: Forecast, sites: Sequence[Site], predicted: Floats, stations: Container[str]
    ) -> Floats:
        basis = self._bases.get(forecast.report.event)
        if basis is None or not sites or forecast.report.drill or forecast.report.cancel:
            return predicted
        seen = [name in stations for name in self._stations.ids]
        shaken = replace(basis.shaken, observed=np.where(seen, basis.shaken.observed, np.nan))
        lat, lon = np.array([(site.lat, site.lon) for site in sites]).T
        if basis.forecast is forecast:
            return corrected(predicted, lat, lon, shaken)
        # Until the newest report has been worked through, the last correction stands where it was
        # a raise. So a figure neither dips with each report nor hides a report that says more.
        earlier = (basis.forecast.at(site.id) for site in sites)
        before = np.array([figures and figures.intensity for figures in earlier], np.float64)
        after = corrected(before, lat, lon, shaken)
        return np.where(after > before, np.maximum(after, predicted), predicted)
