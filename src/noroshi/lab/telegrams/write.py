"""Telegrams of our own in JMA's XML and code, for the demo, the lab, tests and benchmarks."""

from collections.abc import Iterable, Mapping
from datetime import UTC, datetime, timedelta
from xml.sax.saxutils import escape

from noroshi.lab.telegrams.code import code_telegram
from noroshi.reports.jma.xml import BASIS_NS, BODY_NS, HEAD_NS, KINDS, ROOT_NS, STATUSES
from noroshi.reports.model import (
    JST,
    Heading,
    IntensityClass,
    IntensityRange,
    QuakeReport,
    RegionForecast,
    Source,
    Status,
)

QUAKE_FORMS = ("VXSE43", "VXSE44", "VXSE45", "code-35", "code-36", "code-37", "code-47")

_OFFICE = "Noroshi"  # so that nobody takes one of these for JMA's
_TITLES = {kind: title for title, kind in KINDS.items()}
_STATUS_WORDS = {status: word for word, status in STATUSES.items()}
_TSUNAMI_KINDS = {
    "00": "津波なし",
    "50": "警報解除",
    "51": "津波警報",
    "52": "大津波警報",
    "53": "大津波警報：発表",
    "60": "津波注意報解除",
    "62": "津波注意報",
    **dict.fromkeys(("71", "72", "73"), "津波予報（若干の海面変動）"),
}
_HEIGHTS = {
    "51": ("3", "３ｍ"),
    "52": ("10", "１０ｍ超"),
    "53": ("10", "１０ｍ超"),
    "62": ("1", "１ｍ"),
    **dict.fromkeys(("71", "72", "73"), ("0.2", "０．２ｍ未満")),
}
_IN_FORCE = ("53", "52", "51", "62")
_STRONG = IntensityRange(IntensityClass.FIVE_LOWER, IntensityClass.FIVE_UPPER)


def tsunami_telegram(
    issued: datetime,
    event_id: str,
    regions: Mapping[str, tuple[str, str]],
    *,
    kind: str = "VTSE41",
    names: Mapping[str, str] | None = None,
    status: Status = Status.NORMAL,
    cancel: bool = False,
    correction: bool = False,
) -> bytes:
    """A VTSE41 or 51. `regions` gives each one's Kind and LastKind codes, such as ("51", "00")."""
    if kind not in ("VTSE41", "VTSE51"):
        raise ValueError(f"{kind} is not VTSE41 or VTSE51")
    serial = 1 if kind == "VTSE51" else None
    if cancel:
        return _telegram(kind, issued, event_id, serial, status, cancel=True)
    names = names or {}
    headline = [
        _tag("Item", _tsunami_kind("Kind", level), _areas("津波予報区", codes, names))
        for level in (_IN_FORCE if kind == "VTSE41" else ())
        if (codes := [code for code, kinds in regions.items() if kinds[0] == level])
    ]
    items = [
        _tsunami_item(code, names.get(code, code), *kinds, issued + timedelta(minutes=10 + index))
        for index, (code, kinds) in enumerate(regions.items())
    ]
    source = Source(issued - timedelta(minutes=3), 33.0, 136.0, 10.0, 8.4, "南海トラフ")
    return _telegram(
        kind,
        issued,
        event_id,
        serial,
        status,
        correction=correction,
        headline=_tag("Information", *headline, type="津波予報領域表現") if headline else "",
        body=_tag("Tsunami", _tag("Forecast", *items)) + _earthquake(source, issued),
    )


def quake_telegram(
    issued: datetime,
    event_id: str,
    serial: int,
    *,
    kind: str = "VXSE43",
    warned: Iterable[str] = (),
    source: Source | None = None,
    regions: Mapping[str, RegionForecast] | None = None,
    max_intensity: IntensityRange | None = None,
    single_station: bool = False,
    final: bool = False,
    status: Status = Status.NORMAL,
    cancel: bool = False,
    correction: bool = False,
) -> bytes:
    """One report in any of QUAKE_FORMS. A code telegram's `event_id` must be 14 digits.

    Without `regions`, each warned region expects 5- to 5+ in 10 s. Without `max_intensity`, it is
    the strongest region's.
    """
    if kind not in QUAKE_FORMS:
        raise ValueError(f"{kind} is not one of {', '.join(QUAKE_FORMS)}")
    warned = tuple(warned)
    source = source or Source(issued - timedelta(seconds=8), 33.0, 136.0, 10.0, 7.0, "南海トラフ")
    if regions is None:
        arrival = issued + timedelta(seconds=10)
        regions = dict.fromkeys(warned, RegionForecast(_STRONG, warned=True, arrival=arrival))
    if max_intensity is None:
        ranges = [forecast.intensity for forecast in regions.values() if forecast.intensity]
        max_intensity = max(
            ranges, key=lambda each: (each.upper or each.lower, each.lower), default=None
        )
    heading = Heading(kind, "", status, issued, (event_id,), serial, cancel, correction)
    report = QuakeReport(
        heading, bool(warned), warned, source, max_intensity, regions, single_station, final
    )
    return code_telegram(report) if kind.startswith("code-") else _quake_xml(report, source)


def _quake_xml(report: QuakeReport, source: Source) -> bytes:
    heading, issued = report.heading, report.heading.issued
    item = _tag(
        "Item",
        _named("Kind", "緊急地震速報（警報）", "31"),
        _named("LastKind", "なし", "00"),
        _areas("地震情報／細分区域", report.warned_regions, {}),
    )
    rank = "1" if report.single_station or source.placeholder else "4"
    body = _earthquake(source, issued, rank)
    if report.regions or report.max_intensity:
        areas = [_quake_area(code, forecast, issued) for code, forecast in report.regions.items()]
        body += _tag("Intensity", _tag("Forecast", _intensity(report.max_intensity), *areas))
    if report.final:
        body += _leaf("NextAdvisory", "この情報をもって、緊急地震速報：最終報とします。")
    headline = ""
    if report.warning:
        comment = _leaf("Text", "強い揺れに警戒してください。"), _leaf("Code", "0201")
        body += _tag("Comments", _tag("WarningComment", *comment, codeType="固定付加文"))
        if heading.kind != "VXSE44":
            headline = _tag("Information", item, type="緊急地震速報（細分区域）")
    return _telegram(
        heading.kind,
        issued,
        heading.event_ids[0],
        heading.serial,
        heading.status,
        cancel=heading.cancel,
        correction=heading.correction,
        headline=headline,
        body=body,
    )


def delivery_test_telegram(issued: datetime) -> bytes:
    """A VXSE42, which JMA sends every hour."""
    event_id = f"{issued.astimezone(JST):%Y%m%d%H%M%S}"
    return _telegram("VXSE42", issued, event_id, 1, Status.TEST, body=_leaf("Text", "配信試験"))


def _tag(name: str, *children: str, **attributes: str) -> str:
    return _enclose(name, "\n" + "".join(children), attributes)


def _leaf(name: str, text: object, **attributes: str) -> str:
    return _enclose(name, escape(str(text)), attributes)


def _enclose(name: str, content: str, attributes: Mapping[str, str]) -> str:
    """Attributes are our own constants, and need no escaping."""
    pairs = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{name}{pairs}>{content}</{name}>\n"


def _named(tag: str, name: str, code: str, *more: str) -> str:
    return _tag(tag, _leaf("Name", name), _leaf("Code", code), *more)


def _time(tag: str, time: datetime) -> str:
    return _leaf(tag, time.astimezone(JST).isoformat(timespec="seconds"))


def _areas(code_type: str, codes: Iterable[str], names: Mapping[str, str]) -> str:
    areas = (_named("Area", names.get(code, code), code) for code in codes)
    return _tag("Areas", *areas, codeType=code_type)


def _telegram(
    kind: str,
    issued: datetime,
    event_id: str,
    serial: int | None,
    status: Status,
    *,
    cancel: bool = False,
    correction: bool = False,
    headline: str = "",
    body: str = "",
) -> bytes:
    tsunami = kind.startswith("VTSE")
    control = _tag(
        "Control",
        _leaf("Title", _TITLES[kind]),
        _leaf("DateTime", f"{issued.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"),
        _leaf("Status", _STATUS_WORDS[status]),
        _leaf("EditorialOffice", _OFFICE),
        _leaf("PublishingOffice", _OFFICE),
    )
    reported = issued.replace(second=0) if tsunami else issued
    head = _tag(
        "Head",
        _leaf("Title", _TITLES[kind].removesuffix("a")),
        _time("ReportDateTime", reported),
        _time("TargetDateTime", reported),
        _leaf("EventID", event_id),
        _leaf("InfoType", "取消" if cancel else "訂正" if correction else "発表"),
        _leaf("Serial", "" if serial is None else serial),
        _leaf("InfoKind", _TITLES[kind].removesuffix("a") if tsunami else "緊急地震速報"),
        _leaf("InfoKindVersion", "1.0_1" if tsunami else "1.2_0"),
        _tag("Headline", _leaf("Text", ""), headline),
        xmlns=HEAD_NS,
    )
    content = _leaf("Text", "取消") if cancel else body
    body = _tag("Body", content, **{"xmlns": BODY_NS, "xmlns:jmx_eb": BASIS_NS})
    report = _tag("Report", control, head, body, xmlns=ROOT_NS)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{report}'.encode()


def _tsunami_kind(tag: str, code: str) -> str:
    return _named(tag, _TSUNAMI_KINDS.get(code, code), code)


def _tsunami_item(code: str, name: str, kind: str, last_kind: str, arrival: datetime) -> str:
    parts = [
        _named("Area", name, code),
        _tag("Category", _tsunami_kind("Kind", kind), _tsunami_kind("LastKind", last_kind)),
    ]
    if kind in _IN_FORCE:
        parts.append(_tag("FirstHeight", _time("ArrivalTime", arrival.replace(second=0))))
    if kind in _HEIGHTS:
        metres, words = _HEIGHTS[kind]
        height = _leaf(
            "jmx_eb:TsunamiHeight", metres, type="津波の高さ", unit="m", description=words
        )
        parts.append(_tag("MaxHeight", _leaf("Condition", "重要") if kind == "53" else "", height))
    return _tag("Item", *parts)


def _earthquake(source: Source, issued: datetime, rank: str = "") -> str:
    position = ""
    if source.lat is not None and source.lon is not None:
        depth = "" if source.depth_km is None else f"{round(-source.depth_km * 1000):+d}"
        position = f"{round(source.lat, 4):+}{round(source.lon, 4):+}{depth}/"
    datum = {"datum": "日本測地系"} if source.tokyo_datum else {}
    area = _tag(
        "Area",
        _leaf("Name", source.name),
        _leaf("Code", "999", type="震央地名"),
        _leaf("jmx_eb:Coordinate", position, **datum),
    )
    accuracy = _tag(
        "Accuracy",
        _leaf("Epicenter", "NaN", rank=rank, rank2=rank),
        _leaf("Depth", "NaN", rank=rank),
        _leaf("MagnitudeCalculation", "NaN", rank="4"),
        _leaf("NumberOfMagnitudeCalculation", rank),
    )
    if source.magnitude is None:
        words = "Ｍ８を超える巨大地震" if source.over_m8 else "Ｍ不明"
        magnitude = _leaf("jmx_eb:Magnitude", "NaN", type="Mj", condition="不明", description=words)
    else:
        magnitude = _leaf("jmx_eb:Magnitude", source.magnitude, type="Mj")
    return _tag(
        "Earthquake",
        _time("OriginTime", source.origin) if source.origin else "",
        _time("ArrivalTime", source.origin or issued),
        _leaf("Condition", "仮定震源要素") if source.placeholder else "",
        _tag("Hypocenter", area, accuracy if rank else ""),
        magnitude,
    )


def _intensity(intensity: IntensityRange | None) -> str:
    if intensity is None:
        return _tag("ForecastInt", _leaf("From", "不明"), _leaf("To", "不明"))
    upper = "over" if intensity.upper is None else intensity.upper.label
    return _tag("ForecastInt", _leaf("From", intensity.lower.label), _leaf("To", upper))


def _long_period(expected: int | None) -> str:
    bounds = _leaf("From", expected), _leaf("To", expected)
    return "" if expected is None else _tag("ForecastLgInt", *bounds)


def _quake_area(code: str, forecast: RegionForecast, issued: datetime) -> str:
    kind = f"{forecast.warned:d}{9 if forecast.plum else forecast.arrived:d}"
    name = _TITLES["VXSE43" if forecast.warned else "VXSE44"]
    arrival = issued if forecast.plum else forecast.arrival
    area = _named(
        "Area",
        code,
        code,
        _tag("Category", _named("Kind", name, kind)),
        _intensity(forecast.intensity),
        _long_period(forecast.long_period),
        _time("ArrivalTime", arrival) if arrival else "",
        _leaf("Condition", "既に主要動到達と推測") if forecast.arrived else "",
    )
    # JMA repeats Pref for each region. Nothing reads its code, so ours is a filler.
    return _named("Pref", code, "9000", area)
