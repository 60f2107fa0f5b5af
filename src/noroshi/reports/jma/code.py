"""Code telegrams, the early warning's older form: groups of digits, with slashes for unknown.

    aa bb nn YYMMDDhhmmss Cnf  YYMMDDhhmmss  ND<event> NCNann JD... JN...
    kkk Nddd Edddd hhh mm ss RK..... RT..... RC..... [EBI (fff Sxxyy hhmmss yy)...] 9999=

A warning (47) puts its lists of areas after the event, and the forecast after `NCP`.
"""

import re
from datetime import datetime, timedelta

from noroshi.errors import InputError
from noroshi.reports.jma.code_text import CodeText, read_code_text
from noroshi.reports.jma.quake_facts import (
    intensity_range,
    is_placeholder,
    quake_report,
    region_forecast,
)
from noroshi.reports.limits import MAX_REGIONS
from noroshi.reports.model import (
    JST,
    Heading,
    IntensityClass,
    IntensityRange,
    OtherReport,
    QuakeReport,
    RegionForecast,
    Source,
    Status,
)
from noroshi.wording.reports import ReportsText

_TITLES = {
    "35": "緊急地震速報（予報）",
    "36": "緊急地震速報（予報）",
    "37": "緊急地震速報（予報）",
    "38": "緊急地震速報配信テスト",
    "39": "緊急地震速報（予報）",
    "47": "緊急地震速報（警報）",
    "48": "緊急地震速報（警報）",
    "61": "リアルタイム震度",
}
_STATUSES = {
    "00": Status.NORMAL,
    "10": Status.NORMAL,
    "01": Status.DRILL,
    "11": Status.DRILL,
    "20": Status.TEST,
    "30": Status.TEST,
}
_CLASSES = {intensity.label.zfill(2): intensity for intensity in IntensityClass}

# Code names no datum. XML has the Tokyo datum to January 2024, and none from April.
WORLD_DATUM_FROM = datetime(2024, 4, 1, tzinfo=JST)

_EVENT = re.compile(r" (?:(\S{12}) )?ND([0-9]{14}) ")
_NUMBER = re.compile(r" NC(PN|N\S)([0-9A-Z][0-9])? ?")
_STATE = re.compile(r" NCN(\S)")
_WARNED = re.compile(r" PBI (.*?) ?(?:NCP|$)")
_PLACE = r"([NS][0-9]{3}|\S{4}) ([EW][0-9]{4}|\S{5}) (\S{3})"
_WARNING_SOURCE = re.compile(rf" {_PLACE} PRC")
_FORECAST_SOURCE = re.compile(rf" {_PLACE} (\S\S) (\S\S) RK(\S{{5}}) RT(\S{{5}}) ")
_REGION = re.compile(r" ([0-9]{3}) S(\S\S)(\S\S) (\S{6}) (\S\S)(?= )")


def read_code(data: bytes) -> QuakeReport | OtherReport:
    code = read_code_text(data)
    kind, handling, issue_time, text = code.kind, code.handling, code.time, code.groups
    if handling not in _STATUSES:
        raise InputError(
            ReportsText.NOT_ONE_OF(value=handling, choices=" ".join(_STATUSES)),
            place=ReportsText.THIRD_GROUP(),
        )
    issued = read_code_time(issue_time)
    if issued is None:
        raise InputError(
            ReportsText.BAD_ISSUE_TIME(issue_time=issue_time), place=ReportsText.FOURTH_GROUP()
        )
    event, number = _EVENT.search(text), _NUMBER.search(text)
    status = _STATUSES[handling]
    cancel = kind in ("39", "48") or handling in ("10", "11")
    heading = Heading(
        kind=f"code-{kind}",
        title=_TITLES.get(kind, f"code telegram {kind}"),
        status=Status.DRILL if status is Status.NORMAL and code.called_drill else status,
        issued=issued,
        event_ids=(event[2],) if event else (),
        # Two characters count to 359, so we take the tens to run on through the letters.
        serial=int(number[2][0], 36) * 10 + int(number[2][1]) if number and number[2] else None,
        cancel=cancel,
        correction=not cancel and _state(text) in ("6", "7", "8"),
    )
    if kind == "38":
        return OtherReport(heading, ReportsText.DELIVERY_TEST())
    if kind not in ("35", "36", "37", "39", "47", "48"):
        return OtherReport(heading, ReportsText.OTHER_CODE_TELEGRAM(kind=kind))
    _check_whole(code)
    if not event:
        raise InputError(ReportsText.CODE_WITHOUT_EVENT(), place=ReportsText.GROUP(name="ND"))
    if heading.cancel:
        return QuakeReport(heading, warning=kind in ("47", "48"))
    return _read_quake(text, heading, read_code_time(event[1] or ""))


def _check_whole(code: CodeText) -> None:
    if code.continued:
        raise InputError(ReportsText.CODE_PART(parts_left=code.parts_left - 1))
    if not code.ended:
        raise InputError(ReportsText.CODE_CUT_SHORT())
    if not code.is_first:
        raise InputError(ReportsText.CODE_LAST_PART_ALONE())


def _state(text: str) -> str:
    """0 is usual, 6 and 7 are corrections, 8 is a correction that is final, and 9 is final."""
    found = _STATE.search(text)
    return found[1] if found else ""


def _read_quake(text: str, heading: Heading, origin: datetime | None) -> QuakeReport:
    warning = heading.kind == "code-47"
    warned = _warned_regions(text) if warning else ()
    forecast = _FORECAST_SOURCE.search(text)
    if not forecast and not warning:
        raise InputError(ReportsText.BAD_HYPOCENTRE())
    place = forecast or _WARNING_SOURCE.search(text)
    magnitude, maximum, ranks, remarks = forecast.groups()[3:] if forecast else ("",) * 4
    plum = remarks[2:3] == "9"
    level_method = heading.kind == "code-35" and not plum
    source = place and Source(
        origin=None if level_method else origin,
        lat=_degrees(place[1], "N", "S", 90),
        lon=_degrees(place[2], "E", "W", 180),
        depth_km=float(place[3]) if place[3].isdecimal() else None,
        magnitude=int(magnitude) / 10 if magnitude.isdecimal() else None,
        placeholder=plum or level_method,
        tokyo_datum=heading.issued < WORLD_DATUM_FROM,
    )
    regions = _regions(text.partition(" EBI")[2], heading.issued)
    # The maximum has one figure, and is "or more" where the source or every region says so.
    spans = [each.intensity for each in regions.values() if each.intensity]
    or_more = all(span.upper is None for span in spans) and bool(
        spans or (source and is_placeholder(source, ranks[2:3]))
    )
    return quake_report(
        heading,
        warned_regions=warned,
        warning_in_force=remarks[1:2] == "1" or any(each.warned for each in regions.values()),
        source=source,
        epicentre_rank=ranks[:1],
        magnitude_rank=ranks[2:3],
        max_intensity=_range(maximum, "//" if or_more else maximum),
        regions=regions,
        final=_state(text) in ("8", "9"),
    )


def _warned_regions(text: str) -> tuple[str, ...]:
    """PBI lists all so far. CBI, the additions, is zeros in the first report."""
    listed = _WARNED.search(text)
    codes = [code for code in (listed[1].split() if listed else ()) if code.strip("0/")]
    if not codes:
        raise InputError(ReportsText.WARNING_WITHOUT_REGION(), place=ReportsText.GROUP(name="PBI"))
    if len(codes) > MAX_REGIONS:
        raise InputError(
            ReportsText.TOO_MANY_REGIONS(limit=MAX_REGIONS), place=ReportsText.GROUP(name="PBI")
        )
    return tuple(dict.fromkeys(codes))


def _regions(text: str, issued: datetime) -> dict[str, RegionForecast]:
    return {
        code: region_forecast(kind, _range(upper, lower), read_clock(clock, issued))
        for code, upper, lower, clock, kind in _REGION.findall(text)[:MAX_REGIONS]
    }


def _range(upper: str, lower: str) -> IntensityRange | None:
    """The upper bound comes first. With slashes for the lower, it means "this or more"."""
    return intensity_range(_CLASSES.get(lower), _CLASSES.get(upper))


def _degrees(group: str, positive: str, negative: str, limit: int) -> float | None:
    if group[0] not in (positive, negative) or not group[1:].isdecimal():
        return None
    degrees = int(group[1:]) / 10
    return None if degrees > limit else degrees if group[0] == positive else -degrees


def read_code_time(digits: str) -> datetime | None:
    """YYMMDDhhmmss in JST."""
    try:
        return datetime.fromisoformat(f"20{digits[:6]}T{digits[6:]}").replace(tzinfo=JST)
    except ValueError:
        return None


def read_clock(digits: str, near: datetime) -> datetime | None:
    """hhmmss has no date: take the day that puts it nearest, which matters around midnight."""
    time = read_code_time(f"{near:%y%m%d}{digits}") if digits.isdecimal() else None
    return time and time + timedelta(days=round((near - time) / timedelta(days=1)))
