"""Earthquake early warnings and forecasts in XML: VXSE43, 44 and 45, and the older 40 and 41."""

from collections.abc import Iterable
from functools import lru_cache, partial
from itertools import islice

from noroshi.errors import InputError
from noroshi.reports.jma.lazy import ByRegion
from noroshi.reports.jma.quake_facts import intensity_range, quake_report, region_forecast
from noroshi.reports.jma.xml import (
    BODY,
    CLASSES,
    LONG_PERIOD_CLASSES,
    Element,
    child,
    fields_of,
    read_source,
    read_time,
    select,
    text_of,
)
from noroshi.reports.limits import MAX_REGIONS
from noroshi.reports.model import Heading, IntensityRange, QuakeReport, RegionForecast
from noroshi.wording.reports import ReportsText

# Both items count: LastKind 00 lists the new regions, and LastKind 31 those warned before.
_WARNED = select(
    "h:Head/h:Headline/h:Information[contains(@type, '細分区域')]"
    "/h:Item[normalize-space(h:Kind/h:Code) = '31']/h:Areas/h:Area/h:Code"
)
_EARTHQUAKE = select("s:Body/s:Earthquake")
_RANKS = select("s:Body/s:Earthquake[1]/s:Hypocenter/s:Accuracy/*[position() < 5]")
# VXSE44 has no headline. It shows a warning by JMA's comment 0201 and by its regions' kinds.
_WARNING_SIGNS = select(
    "s:Body/s:Comments/s:WarningComment/s:Code[contains(., '0201')]"
    " | s:Body/s:Intensity/s:Forecast/s:Pref/s:Area/s:Category/s:Kind"
    "/s:Code[starts-with(normalize-space(), '1')]"
)
_LONG_PERIOD = BODY + "ForecastLgInt"
_FINAL = select("s:Body/s:NextAdvisory[normalize-space()]")
_FORECASTS = select("s:Body/s:Intensity/s:Forecast")
_AREA, _CATEGORY, _CODE, _INTENSITY, _FROM, _TO, _ARRIVAL = (
    BODY + name for name in ("Area", "Category", "Code", "ForecastInt", "From", "To", "ArrivalTime")
)


def read_quake(root: Element, heading: Heading) -> QuakeReport:
    warning = heading.kind == "VXSE43"
    if heading.cancel:
        return QuakeReport(heading, warning)
    forecasts = _FORECASTS(root)
    regions = ByRegion(partial(_forecast_regions, forecasts))
    listed = [code for code in map(text_of, _WARNED(root)) if code]
    if warning and not listed:
        listed = [code for code, forecast in regions.items() if forecast.warned]
        if not listed:
            raise InputError(ReportsText.WARNING_WITHOUT_REGION(), place="Head/Headline")
    if len(set(listed)) > MAX_REGIONS:
        raise InputError(ReportsText.TOO_MANY_REGIONS(limit=MAX_REGIONS), place="Head/Headline")
    warning = warning or heading.kind == "VXSE45"
    maximum = fields_of(child(forecasts[0], _INTENSITY)) if forecasts else {}
    ranks = {each.tag: each.get("rank", "").strip() for each in _RANKS(root)}
    return quake_report(
        heading,
        warned_regions=tuple(dict.fromkeys(listed)) if warning else (),
        warning_in_force=bool(listed or _WARNING_SIGNS(root)),
        source=next(map(read_source, _EARTHQUAKE(root)), None),
        epicentre_rank=ranks.get(BODY + "Epicenter", ""),
        magnitude_rank=ranks.get(BODY + "MagnitudeCalculation", ""),
        max_intensity=_range(maximum.get(_FROM), maximum.get(_TO)),
        regions=regions,
        final=bool(_FINAL(root)),
        max_long_period=_long_period(child(forecasts[0], _LONG_PERIOD)) if forecasts else None,
    )


def _forecast_regions(forecasts: list[Element]) -> dict[str, RegionForecast]:
    areas = (area for forecast in forecasts for area in forecast.iter(_AREA))
    return _regions(islice(areas, MAX_REGIONS))  # read late, when it is too late to refuse any more


def _regions(areas: Iterable[Element]) -> dict[str, RegionForecast]:
    regions = {}
    for area in areas:
        code = kind = ""
        intensity = arrival = long_period = None
        for part in area:
            tag = part.tag
            if tag == _CODE:
                code = text_of(part)
            elif tag == _CATEGORY:
                kind = text_of(next(part.iter(_CODE), None))
            elif tag == _INTENSITY:
                bounds = fields_of(part)
                intensity = _range(bounds.get(_FROM), bounds.get(_TO))
            elif tag == _LONG_PERIOD:
                long_period = _long_period(part)
            elif tag == _ARRIVAL:
                arrival = read_time(text_of(part))
        if code:
            regions[code] = region_forecast(kind, intensity, arrival, long_period)
    return regions


def _long_period(forecast: Element | None) -> int | None:
    """`To`, or `From` where `To` is "over"."""
    classes = (
        LONG_PERIOD_CLASSES.get(text_of(bound)) for bound in (() if forecast is None else forecast)
    )
    return max((each for each in classes if each is not None), default=None)


@lru_cache(maxsize=256)
def _range(lower: str | None, upper: str | None) -> IntensityRange | None:
    return intensity_range(CLASSES.get((lower or "").strip()), CLASSES.get((upper or "").strip()))
