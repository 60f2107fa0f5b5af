"""The running forecasts at one account's sites."""

import asyncio
from collections.abc import Iterator

from noroshi.console.caller import Caller
from noroshi.console.quakes.forecast_views import ForecastView, SiteForecastView


def _strength(figures: SiteForecastView) -> tuple[float, str]:
    shown = figures.corrected or figures
    return shown.intensity or -9, shown.intensity_class or ""


async def running_forecasts(caller: Caller, limit: int) -> list[ForecastView]:
    visibility, forecasts = await caller.visibility(), caller.console.event_buffer.forecasts()
    corrections = caller.console.corrections

    def views() -> Iterator[ForecastView]:
        for forecast in forecasts:
            if sites := corrections.at_each(forecast, visibility.sites, visibility.stations):
                sites.sort(key=_strength, reverse=True)
                yield ForecastView.of(forecast.report, total=len(sites), sites=sites[:limit])

    return await asyncio.to_thread(lambda: list(views())) if forecasts else []
