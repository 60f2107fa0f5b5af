"""What an earthquake report's fields mean, decided once for XML and for code."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime

from noroshi.reports.model import (
    Heading,
    IntensityClass,
    IntensityRange,
    QuakeReport,
    RegionForecast,
    Source,
)

# The magnitude that JMA writes where PLUM alone gives the forecast.
_PLUM_MAGNITUDE = 1.0


def quake_report(
    heading: Heading,
    *,
    warned_regions: tuple[str, ...],
    warning_in_force: bool,
    source: Source | None,
    epicentre_rank: str,
    magnitude_rank: str,
    max_intensity: IntensityRange | None,
    regions: Mapping[str, RegionForecast],
    final: bool,
    max_long_period: int | None = None,
) -> QuakeReport:
    """`warned_regions` is empty unless the telegram is a form of the warning itself."""
    warning_in_force = warning_in_force or bool(warned_regions)
    # Epicentre rank 1 stands for one station, for the level method and for PLUM alike.
    single_station = epicentre_rank == "1"
    if source and is_placeholder(source, magnitude_rank):
        source = replace(source, placeholder=True)
        if regions:
            single_station = False  # only PLUM forecasts regions without a hypocentre
        elif source.origin is None or source.magnitude is None:
            single_station, source = True, replace(source, origin=None)  # the level method
        elif max_intensity and max_intensity.lower < IntensityClass.FOUR:
            single_station = False  # PLUM, below the class from which JMA lists regions
    return QuakeReport(
        heading=heading,
        warning=bool(warned_regions),
        warned_regions=warned_regions,
        source=source,
        max_intensity=max_intensity,
        regions=regions,
        # JMA warns only once two stations agree.
        single_station=single_station and not warning_in_force,
        final=final,
        warning_in_force=warning_in_force,
        max_long_period=max_long_period,
    )


def is_placeholder(source: Source, magnitude_rank: str) -> bool:
    """Magnitude rank 8 means that none was worked out: the level method, or PLUM alone."""
    unmeasured = magnitude_rank == "8" and source.magnitude in (None, _PLUM_MAGNITUDE)
    return source.placeholder or unmeasured


def region_forecast(
    kind: str,
    intensity: IntensityRange | None,
    arrival: datetime | None,
    long_period: int | None = None,
) -> RegionForecast:
    """`kind` is from JMA's table 12: 1 for a warning, then 0 not arrived, 1 arrived or 9 PLUM."""
    plum = kind[1:] == "9"
    return RegionForecast(
        intensity, kind[:1] == "1", None if plum else arrival, kind[1:] == "1", plum, long_period
    )


def intensity_range(
    lower: IntensityClass | None, upper: IntensityClass | None
) -> IntensityRange | None:
    """With only one bound known, it means "this or more"."""
    if lower is None:
        return None if upper is None else IntensityRange(upper, None)
    return IntensityRange(lower, upper)
