"""Observed shaking: VXSE51 by region, VXSE53 down to each station, and long periods in VXSE62."""

from datetime import datetime

from noroshi.reports.jma.xml import (
    BODY,
    CLASSES,
    LONG_PERIOD_CLASSES,
    Element,
    fields_of,
    read_source,
    read_time,
    select,
    select_texts,
    text_of,
)
from noroshi.reports.model import (
    Heading,
    IntensityClass,
    IntensityReport,
    LongPeriodReport,
    ObservedStation,
)
from noroshi.wording.reports import ReportsText

_EARTHQUAKE = select("s:Body/s:Earthquake")
_OBSERVATION = select("s:Body/s:Intensity/s:Observation")
# VXSE51 has no hypocentre yet, and gives the time in its Head.
_DETECTED = select("h:Head/h:TargetDateTime | s:Body/s:Earthquake[1]/s:ArrivalTime")
# A station that sent no reading, where JMA presumes 5-lower or more.
_PRESUMED = "震度５弱以上未入電"
_TOWN_OF_STATION = select_texts("../s:Code")
_MAX_LONG_PERIOD = BODY + "MaxLgInt"
_AREA, _CITY, _STATION, _CODE, _NAME, _MAX, _INT = (
    BODY + name for name in ("Area", "City", "IntensityStation", "Code", "Name", "MaxInt", "Int")
)


def read_observed(root: Element, heading: Heading) -> IntensityReport:
    maximum = None
    regions: dict[str, IntensityClass] = {}
    municipalities: dict[str, IntensityClass] = {}
    stations = []
    for observation in _OBSERVATION(root):
        maximum = CLASSES.get(fields_of(observation).get(_MAX, ""))
        for place in observation.iter(_AREA, _CITY, _STATION):
            fields = fields_of(place)
            code = fields.get(_CODE)
            intensity = CLASSES.get(fields.get(_INT) or fields.get(_MAX, ""))
            if code and fields.get(_INT) == _PRESUMED:
                town = _TOWN_OF_STATION(place)[:1] or [code]
                _raise_to(IntensityClass.FIVE_LOWER, municipalities, town[0])
            if not code or intensity is None:
                continue
            if place.tag == _STATION:
                stations.append(ObservedStation(code, fields.get(_NAME, ""), intensity))
            elif place.tag == _CITY:
                _raise_to(intensity, municipalities, code)
            else:
                regions[code] = intensity
    source = next(map(read_source, _EARTHQUAKE(root)), None)
    return IntensityReport(
        heading, source, maximum, regions, municipalities, tuple(stations), _detected(root, heading)
    )


def _raise_to(level: IntensityClass, municipalities: dict[str, IntensityClass], city: str) -> None:
    """The first five digits are the JIS code; JMA splits a few cities by the other two."""
    municipalities[city[:5]] = max(level, municipalities.get(city[:5], level))


def read_long_period(root: Element, heading: Heading) -> LongPeriodReport:
    maximum = None
    regions = {}
    for observation in _OBSERVATION(root):
        maximum = LONG_PERIOD_CLASSES.get(fields_of(observation).get(_MAX_LONG_PERIOD, ""))
        for fields in map(fields_of, observation.iter(_AREA)):
            observed = LONG_PERIOD_CLASSES.get(fields.get(_MAX_LONG_PERIOD, ""))
            if observed is not None and (code := fields.get(_CODE)):
                regions[code] = observed
    source = next(map(read_source, _EARTHQUAKE(root)), None)
    reason = ReportsText.LONG_PERIOD_OBSERVATION()
    return LongPeriodReport(heading, reason, source, maximum, regions, _detected(root, heading))


def _detected(root: Element, heading: Heading) -> datetime | None:
    times = [] if heading.cancel else _DETECTED(root)
    return read_time(text_of(times[-1])) if times else None
