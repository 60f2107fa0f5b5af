"""P2PQuake's messages: 556 is an earthquake warning, 552 a tsunami's levels, 551 observations."""

from collections.abc import Callable
from dataclasses import replace

from noroshi.errors import InputError
from noroshi.places.gazetteer import Places
from noroshi.reports.jma.code import WORLD_DATUM_FROM
from noroshi.reports.jma.quake_facts import intensity_range, quake_report, region_forecast
from noroshi.reports.jma.tsunami import expected_wave
from noroshi.reports.limits import MAX_NAMED_PROBLEMS, MAX_REGIONS, MAX_STATION_READINGS
from noroshi.reports.model import (
    UNDATED,
    Heading,
    IntensityClass,
    IntensityReport,
    ObservedStation,
    OtherReport,
    QuakeReport,
    Report,
    Source,
    Status,
    TsunamiForecast,
    TsunamiLevel,
    TsunamiReport,
)
from noroshi.reports.unofficial import names
from noroshi.reports.unofficial.fields import JsonFields
from noroshi.wording.reports import ReportsText
from noroshi.wording.text import CodedText
from noroshi.wording.unofficial import UnofficialText

OBSERVED, TSUNAMI, WARNING = 551, 552, 556
SCALES = dict(zip((0, 10, 20, 30, 40, 45, 50, 55, 60, 70), IntensityClass, strict=True))
GRADES = {
    "MajorWarning": TsunamiLevel.MAJOR_WARNING,
    "Warning": TsunamiLevel.WARNING,
    "Watch": TsunamiLevel.ADVISORY,
}
# A station that sent no reading, where JMA presumes 5-lower or more.
_PRESUMED = 46
_OBSERVED_TITLES = {
    "ScalePrompt": "震度速報",
    "Destination": "震源に関する情報",
    "Foreign": "遠地地震に関する情報",
}


def read_p2pquake(message: JsonFields) -> Report:
    code, issue = message.whole("code") or 0, message.within("issue")
    status = Status.TEST if message.flag("test") else Status.NORMAL
    kind, issued = f"p2pquake-{code}", issue.time("time")
    if code not in _READERS:
        # `time` is when P2PQuake had it, which will do for a message that changes nothing.
        issued = issued or message.time("time") or UNDATED
        heading = Heading(kind, f"P2PQuake {code}", status, issued, unofficial=True)
        return OtherReport(heading, UnofficialText.NO_TELEGRAM())
    if issued is None:
        raise InputError(ReportsText.NO_ISSUE_TIME(), place="issue.time")
    heading = Heading(kind, "", status, issued, (f"{issued:%Y%m%d%H%M%S}",), unofficial=True)
    return _READERS[code](message, heading)


def _areas(message: JsonFields) -> list[JsonFields]:
    areas = message.each("areas")
    if areas is None:
        raise InputError(ReportsText.ELEMENT_MISSING(), place="areas")
    if len(areas) > MAX_REGIONS:
        raise InputError(ReportsText.TOO_MANY_REGIONS(limit=MAX_REGIONS), place="areas")
    return areas


def _scale(fields: JsonFields, key: str) -> IntensityClass | None:
    scale = fields.whole(key)
    return None if scale is None else SCALES.get(scale)


def _source(earthquake: JsonFields, heading: Heading, time: str) -> Source:
    at = earthquake.within("hypocenter")
    return Source(
        origin=earthquake.time(time),
        lat=at.number("latitude", -90, 90),
        lon=at.number("longitude", -180, 180),
        depth_km=at.number("depth", 0, 1000),
        magnitude=at.number("magnitude", 0, 12),
        name=at.text("name"),
        placeholder=earthquake.text("condition") == "仮定震源要素",
        tokyo_datum=heading.issued < WORLD_DATUM_FROM,
    )


def _warning(message: JsonFields, heading: Heading) -> QuakeReport:
    issue, cancel = message.within("issue"), message.flag("cancelled")
    event = issue.text("eventId")
    if cancel and not event:
        raise InputError(ReportsText.CANCEL_WITHOUT_EVENT(), place="issue.eventId")
    heading = replace(
        heading,
        title="緊急地震速報（警報）",
        event_ids=(event,) if event else heading.event_ids,
        serial=issue.whole("serial"),
        cancel=cancel,
    )
    if cancel:
        return QuakeReport(heading, warning=True)
    regions, problems = {}, []
    for area in _areas(message):
        if code := names.quake_region(name := area.text("name")):
            span = intensity_range(_scale(area, "scaleFrom"), _scale(area, "scaleTo"))
            kind = area.text("kindCode") or "10"
            regions[code] = region_forecast(kind, span, area.time("arrivalTime"))
        else:
            problems.append(UnofficialText.UNKNOWN_REGION(name=name))
    spans = [at.intensity for at in regions.values() if at.intensity]
    report = quake_report(
        heading,
        warned_regions=tuple(code for code, at in regions.items() if at.warned),
        warning_in_force=True,
        source=_source(message.within("earthquake"), heading, "originTime"),
        epicentre_rank="",
        magnitude_rank="",
        max_intensity=max(spans, key=lambda span: (span.highest, span.lower), default=None),
        regions=regions,
        final=False,
    )
    return replace(report, problems=_first_of(problems))


def _tsunami(message: JsonFields, heading: Heading) -> TsunamiReport:
    """Each message lists all that is in force, and `cancelled` means that nothing is."""
    levels, waves, problems = dict[str, TsunamiLevel](), {}, list[CodedText]()
    lifted = dict.fromkeys(Places.built_in().tsunami_regions, TsunamiLevel.NONE)
    for number, area in enumerate([] if message.flag("cancelled") else _areas(message), 1):
        name, grade = area.text("name"), area.text("grade")
        code = names.tsunami_region(name) or names.FORMER_COASTS.get(name)
        if code is None:
            unnamed = ReportsText.ITEM_WITHOUT_REGION(number=number)
            problems.append(UnofficialText.UNKNOWN_REGION(name=name) if name else unnamed)
            lifted = {}  # it could be any of them, so none is taken as left out
        elif grade not in GRADES:
            problems.append(UnofficialText.UNKNOWN_GRADE(name=name, grade=grade))
            lifted.pop(code, None)
        else:
            if name in names.FORMER_COASTS:
                problems.append(UnofficialText.FORMER_REGION(name=name, code=code))
            levels[code] = max(GRADES[grade], levels.get(code, TsunamiLevel.NONE))
            first, highest = area.within("firstHeight"), area.within("maxHeight")
            wave = expected_wave(
                highest.text("description"),
                highest.number("value", 0, 1000),
                first.time("arrivalTime"),
                first.text("condition"),
            )
            waves[code] = replace(wave, immediate=wave.immediate or area.flag("immediate"))
    levels |= {code: level for code, level in lifted.items() if code not in levels}
    # It gives no previous level, so it cannot show that a lowering was missed.
    regions = tuple(TsunamiForecast(code, level, level) for code, level in levels.items())
    heading = replace(heading, title="津波警報・注意報・予報")
    return TsunamiReport(heading, regions, (), _first_of(problems), waves)


def _observed(message: JsonFields, heading: Heading) -> IntensityReport | OtherReport:
    issue, earthquake = message.within("issue"), message.within("earthquake")
    detected, points = earthquake.time("time"), message.each("points")
    heading = replace(
        heading,
        title=_OBSERVED_TITLES.get(issue.text("type"), "震源・震度に関する情報"),
        event_ids=(f"{detected:%Y%m%d%H%M%S}",) if detected else heading.event_ids,
        correction=issue.text("correct") not in ("", "None", "Unknown"),
    )
    if not points:
        return OtherReport(heading, ReportsText.HYPOCENTRE_REPORT())
    if len(points) > MAX_STATION_READINGS:
        raise InputError(UnofficialText.TOO_MANY_POINTS(limit=MAX_STATION_READINGS), place="points")
    regions, towns = dict[str, IntensityClass](), dict[str, IntensityClass]()
    stations, problems = [], []
    for point in points:
        name, presumed = point.text("addr"), point.whole("scale") == _PRESUMED
        if (level := IntensityClass.FIVE_LOWER if presumed else _scale(point, "scale")) is None:
            continue
        if point.flag("isArea"):
            if region := names.quake_region(name):
                _raise_to(level, regions, region)
            else:
                problems.append(UnofficialText.UNKNOWN_REGION(name=name))
        elif place := names.station(name, point.text("pref")):
            _raise_to(level, towns, place.municipality)
            if not place.code:
                problems.append(UnofficialText.NEW_STATION(name=name, code=place.municipality))
            if not presumed:
                _raise_to(level, regions, place.region)
                stations += [ObservedStation(place.code, name, level)] if place.code else []
        else:
            problems.append(UnofficialText.UNKNOWN_STATION(name=name))
    source = _source(earthquake, heading, "time")
    return IntensityReport(
        heading,
        None if source.lat is None else source,
        _scale(earthquake, "maxScale"),
        regions,
        towns,
        tuple(stations),
        detected,
        _first_of(problems),
    )


def _raise_to(level: IntensityClass, highest: dict[str, IntensityClass], code: str) -> None:
    highest[code] = max(level, highest.get(code, level))


def _first_of(problems: list[CodedText]) -> tuple[CodedText, ...]:
    more = len(problems) - MAX_NAMED_PROBLEMS
    rest = [UnofficialText.MORE_PROBLEMS(count=more)] if more > 0 else []
    return (*problems[:MAX_NAMED_PROBLEMS], *rest)


_READERS: dict[int, Callable[[JsonFields, Heading], Report]] = {
    OBSERVED: _observed,
    TSUNAMI: _tsunami,
    WARNING: _warning,
}
