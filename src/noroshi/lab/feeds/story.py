"""An invented earthquake near one site, from its first forecast to the lift of its tsunami."""

from datetime import datetime, timedelta

from noroshi.lab.telegrams.write import quake_telegram, tsunami_telegram
from noroshi.reports.model import (
    Heading,
    IntensityClass,
    IntensityRange,
    IntensityReport,
    RegionForecast,
    Report,
    Source,
    Status,
)
from noroshi.reports.read import read_report
from noroshi.sites.regions import regions_of
from noroshi.sites.site import Site

# About 90 km to the south: far enough for a countdown, and near enough for class 5.
_DEGREES_AWAY = 0.8
_ORIGIN_S, _OBSERVED_S, _TSUNAMI_S, _LIFT_S = -5, 30, 45, 60


def invented_quake(site: Site, start: datetime) -> list[Report]:
    """In order of issue. The first is issued at `start`."""

    def at(seconds: float) -> datetime:
        return start + timedelta(seconds=seconds)

    (regions,) = regions_of([site])
    event, strong = f"{at(_ORIGIN_S):%Y%m%d%H%M%S}", IntensityClass.FIVE_UPPER
    warned = dict.fromkeys(regions.quake, RegionForecast(IntensityRange(strong, strong), True))
    lat, lon = round(site.lat - _DEGREES_AWAY, 1), round(site.lon, 1)

    def forecast(second: int, number: int, magnitude: float, kind: str = "VXSE44") -> bytes:
        source = Source(at(_ORIGIN_S), lat, lon, 20.0, magnitude, "架空の震源")
        listed = warned if second else {}
        return quake_telegram(
            at(second), event, number, kind=kind, warned=listed, source=source, regions=listed
        )

    bodies = [forecast(0, 1, 7.0), forecast(2, 2, 7.8), forecast(2, 1, 7.8, "VXSE43")]
    bodies += [forecast(6, 3, 7.8)]
    for second, kinds in ((_TSUNAMI_S, ("51", "00")), (_LIFT_S, ("50", "51"))):
        if regions.tsunami:
            bodies.append(
                tsunami_telegram(at(second), event, dict.fromkeys(regions.tsunami, kinds))
            )
    observed = IntensityReport(
        Heading("VXSE51", "震度速報", Status.NORMAL, at(_OBSERVED_S), (event,)),
        max_intensity=strong,
        regions=dict.fromkeys(regions.quake, strong),
        detected=at(_ORIGIN_S),
    )
    return sorted([*map(read_report, bodies), observed], key=lambda each: each.heading.issued)
