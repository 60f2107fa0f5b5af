"""Observed intensity: VXSE51 by region, and VXSE53 down to each station."""

from noroshi.reports.jma.xml import BODY, CLASSES, Element, fields_of, read_source, select
from noroshi.reports.model import Heading, IntensityClass, IntensityReport, ObservedStation

_EARTHQUAKE = select("s:Body/s:Earthquake")
_OBSERVATION = select("s:Body/s:Intensity/s:Observation")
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
    return IntensityReport(heading, source, maximum, regions, municipalities, tuple(stations))
