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
            if not code or intensity is None:  # such as 震度５弱以上未入電: no reading came in
                continue
            if place.tag == _STATION:
                stations.append(ObservedStation(code, fields.get(_NAME, ""), intensity))
            elif place.tag == _CITY:
                # The first five digits are the JIS code; JMA splits a few cities by the other two.
                municipalities[code[:5]] = max(intensity, municipalities.get(code[:5], intensity))
            else:
                regions[code] = intensity
    source = next(map(read_source, _EARTHQUAKE(root)), None)
    return IntensityReport(
        heading, source, maximum, regions, municipalities, tuple(stations), _detected(root, heading)
    )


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
