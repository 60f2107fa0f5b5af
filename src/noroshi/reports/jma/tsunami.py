"""VTSE41, VTSE51, VTSE52 and older forms. Only the Body counts: the Headline over-covers."""

import math
from collections.abc import Iterable, Sequence
from datetime import datetime
from functools import partial
from itertools import islice

from lxml import etree

from noroshi.errors import InputError
from noroshi.reports.jma.lazy import ByRegion
from noroshi.reports.jma.xml import (
    BASIS,
    BODY,
    BODY_NS,
    Element,
    child,
    fields_of,
    read_source,
    read_time,
    select,
    select_texts,
    text_of,
)
from noroshi.reports.limits import MAX_EVENT_IDS, MAX_REGIONS, MAX_TIDE_STATIONS, MAX_VALUE_CHARS
from noroshi.reports.model import (
    Heading,
    ObservedWave,
    OffshoreObservation,
    TsunamiForecast,
    TsunamiInformation,
    TsunamiLevel,
    TsunamiReport,
    Wave,
)
from noroshi.wording.reports import ReportsText

# JMA's code table 14. A lift usually arrives as 72 or 73, not as 50 or 60.
LEVELS = {
    "00": TsunamiLevel.NONE,
    "50": TsunamiLevel.NONE,
    "60": TsunamiLevel.NONE,
    "71": TsunamiLevel.FORECAST,
    "72": TsunamiLevel.FORECAST,
    "73": TsunamiLevel.FORECAST,
    "62": TsunamiLevel.ADVISORY,
    "51": TsunamiLevel.WARNING,
    "52": TsunamiLevel.MAJOR_WARNING,
    "53": TsunamiLevel.MAJOR_WARNING,
}
_CONFIRMED = "第１波の到達を確認"
_ARRIVED = frozenset(("津波到達中と推測", _CONFIRMED, "既に津波到達と推測"))
_IMMEDIATE = "ただちに津波来襲と予測"

_ITEMS = "s:Body/s:Tsunami/s:Forecast/s:Item"
# Each gives at most one text an item.
_CODES = (
    "s:Area[1]/s:Code[1]",
    "s:Category[1]/s:Kind[1]/s:Code[1]",
    "s:Category[1]/s:LastKind[1]/s:Code[1]",
)
_ALL_ITEMS = select(_ITEMS)
_COUNT = etree.XPath(f"count({_ITEMS})", namespaces={"s": BODY_NS})
_CODES_OF_ALL = [select_texts(f"{_ITEMS}/{path}") for path in _CODES]
_CODES_OF_ONE = [select_texts(path) for path in _CODES]
_STATIONS = select("s:Body/s:Tsunami/s:Observation/s:Item/s:Station")
_REGION_OF_STATION = select_texts("../s:Area[1]/s:Code[1]")
_EARTHQUAKES = select("s:Body/s:Earthquake")


def read_tsunami(root: Element, heading: Heading) -> TsunamiReport:
    if heading.cancel:
        return TsunamiReport(heading)
    regions = []
    problems = []
    for number, (region, kind, last_kind) in enumerate(_codes(root), 1):
        level, last_level = LEVELS.get(kind), LEVELS.get(last_kind or "00")
        if not region:
            problems.append(ReportsText.ITEM_WITHOUT_REGION(number=number))
            continue
        if level is None:
            problems.append(ReportsText.UNKNOWN_KIND(region=region, kind=kind[:20]))
            continue
        if last_level is None:
            # Taken as new, because twice is better than never.
            problems.append(ReportsText.UNKNOWN_LAST_KIND(region=region, last_kind=last_kind[:20]))
            last_level = TsunamiLevel.NONE
        regions.append(TsunamiForecast(region[:MAX_VALUE_CHARS], level, last_level))
    if not regions:
        cause = problems[0] if problems else ReportsText.TSUNAMI_WITHOUT_REGION()
        raise InputError(cause, place="Body/Tsunami/Forecast")
    sources = tuple(map(read_source, _EARTHQUAKES(root)[:MAX_EVENT_IDS]))
    waves = ByRegion(partial(_waves, root))
    return TsunamiReport(heading, tuple(regions), sources, tuple(problems), waves)


def read_tsunami_information(root: Element, heading: Heading) -> TsunamiInformation:
    reason = ReportsText.TSUNAMI_INFORMATION()
    observations = ByRegion(partial(_observations, root))
    if heading.cancel or not _COUNT(root):
        return TsunamiInformation(heading, reason, observations=observations)
    report = read_tsunami(root, heading)
    return TsunamiInformation(
        heading, reason, report.regions, report.sources, report.problems, report.waves, observations
    )


def read_offshore(root: Element, heading: Heading) -> OffshoreObservation:
    observations = ByRegion(partial(_observations, root))
    return OffshoreObservation(heading, ReportsText.OFFSHORE_OBSERVATION(), observations)


def _codes(root: Element) -> Iterable[Sequence[str]]:
    """Each item's region, Kind and LastKind; "" for one that is missing."""
    count = _COUNT(root)
    if count > MAX_REGIONS:
        raise InputError(
            ReportsText.TOO_MANY_REGIONS(limit=MAX_REGIONS), place="Body/Tsunami/Forecast"
        )
    columns = [texts(root) for texts in _CODES_OF_ALL]
    if all(len(column) == count for column in columns):
        return zip(*columns, strict=True)
    return [["".join(texts(item)) for texts in _CODES_OF_ONE] for item in _ALL_ITEMS(root)]


def _waves(root: Element) -> dict[str, Wave]:
    waves = {}
    for item in _ALL_ITEMS(root):
        first = fields_of(child(item, BODY + "FirstHeight"))
        height = next(item.iter(BASIS + "TsunamiHeight"), None)
        waves["".join(_CODES_OF_ONE[0](item))[:MAX_VALUE_CHARS]] = expected_wave(
            "" if height is None else height.get("description", "")[:MAX_VALUE_CHARS],
            _metres(text_of(height)),
            read_time(first.get(BODY + "ArrivalTime")),
            first.get(BODY + "Condition", ""),
        )
    return waves


def expected_wave(height: str, metres: float | None, arrival: datetime | None, state: str) -> Wave:
    """`state` is the Condition of JMA's FirstHeight."""
    return Wave(
        height, arrival, state in _ARRIVED, state == _IMMEDIATE, state == _CONFIRMED, metres
    )


def _observations(root: Element) -> dict[str, ObservedWave]:
    observations = {}
    for station in islice(_STATIONS(root), MAX_TIDE_STATIONS):
        own = fields_of(station)
        first = fields_of(child(station, BODY + "FirstHeight"))
        highest = fields_of(child(station, BODY + "MaxHeight"))
        height = next(station.iter(BASIS + "TsunamiHeight"), None)
        words, trend = (
            ("", "")
            if height is None
            else (height.get("description", ""), height.get("condition", ""))
        )
        # With no figure, the condition says why. 重要 beside it only marks a large wave.
        condition = highest.get(BODY + "Condition", "").replace("重要", "").strip()
        if code := own.get(BODY + "Code"):
            observations[code] = ObservedWave(
                name=own.get(BODY + "Name", ""),
                region="".join(_REGION_OF_STATION(station))[:MAX_VALUE_CHARS],
                first_arrival=read_time(first.get(BODY + "ArrivalTime")),
                height=words[:MAX_VALUE_CHARS] or condition,
                height_m=_metres(text_of(height)),
                height_at=read_time(highest.get(BODY + "DateTime")),
                rising=trend == "上昇中",
            )
    return observations


def _metres(text: str) -> float | None:
    try:
        return metres if math.isfinite(metres := float(text)) else None
    except ValueError:
        return None
