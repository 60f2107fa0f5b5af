"""Writes a report as P2PQuake and Wolfx would retell it, with what each leaves out."""

from dataclasses import replace
from datetime import datetime

from noroshi.lab.telegrams.code import code_telegram
from noroshi.places.gazetteer import Places
from noroshi.plain_data import JsonObject
from noroshi.reports.model import (
    JST,
    IntensityClass,
    IntensityReport,
    QuakeReport,
    RegionForecast,
    Report,
    Source,
    Status,
    TsunamiLevel,
    TsunamiReport,
    Wave,
)

_SCALES = (0, 10, 20, 30, 40, 45, 50, 55, 60, 70)
_GRADES = {
    TsunamiLevel.ADVISORY: "Watch",
    TsunamiLevel.WARNING: "Warning",
    TsunamiLevel.MAJOR_WARNING: "MajorWarning",
}
_JAPANESE_CLASSES = str.maketrans("-+", "弱強")
_UNKNOWN = Source(None, None, None, None, None)


def feed_time(time: datetime | None) -> str | None:
    return f"{time.astimezone(JST):%Y/%m/%d %H:%M:%S}" if time else None


def wolfx_message(report: Report) -> JsonObject | None:
    """None for what Wolfx does not carry: all but forecasts and their cancels."""
    if not isinstance(report, QuakeReport) or report.heading.kind in ("VXSE43", "code-47"):
        return None
    heading, source, regions = report.heading, report.source or _UNKNOWN, _quake_regions()
    # The telegram inside is a forecast's, even when JMA has warned.
    warned = report.warning or report.warning_in_force
    coded = replace(report, heading=replace(heading, kind="code-37"), warning=warned)
    return {
        "type": "jma_eew",
        "Title": "緊急地震速報（警報）" if warned else "緊急地震速報（予報）",
        "Issue": {
            "Source": "東京",
            "Status": "通常" if heading.status is Status.NORMAL else "訓練",
        },
        "EventID": heading.event_ids[0],
        "Serial": heading.serial,
        "AnnouncedTime": feed_time(heading.issued),
        "OriginTime": feed_time(source.origin),
        "Hypocenter": source.name,
        "Latitude": source.lat,
        "Longitude": source.lon,
        "Magunitude": source.magnitude,
        "Depth": source.depth_km,
        "MaxIntensity": _words(report.max_intensity.highest if report.max_intensity else None),
        "WarnArea": [
            _wolfx_area(regions[code], at) for code, at in report.regions.items() if code in regions
        ],
        "isTraining": heading.status is not Status.NORMAL,
        "isAssumption": source.placeholder,
        "isWarn": warned,
        "isFinal": report.final,
        "isCancel": heading.cancel,
        "OriginalText": " ".join(code_telegram(coded).decode().split()),
    }


def _quake_regions() -> dict[str, str]:
    return {code: region.name_ja for code, region in Places.built_in().quake_regions.items()}


def _words(level: IntensityClass | None) -> str:
    return "不明" if level is None else level.label.translate(_JAPANESE_CLASSES)


def _wolfx_area(name: str, at: RegionForecast) -> JsonObject:
    return {
        "Chiiki": name,
        "Shindo1": _words(at.intensity.highest if at.intensity else None),
        "Shindo2": _words(at.intensity.lower if at.intensity else None),
        "Time": f"{at.arrival.astimezone(JST):%H%M%S}" if at.arrival else "//////",
        "Type": "警報" if at.warned else "予報",
        "Arrive": "既に到達と予測" if at.arrived else "未到達",
    }


def p2pquake_message(report: Report) -> JsonObject | None:
    """None for what P2PQuake does not carry, such as forecasts, drills and a tsunami's cancel."""
    heading = report.heading
    if isinstance(report, QuakeReport):
        return _warning(report) if report.warning else None
    if heading.cancel or heading.status is not Status.NORMAL:
        return None
    if isinstance(report, TsunamiReport):
        return _tsunami(report)
    return _observed(report) if isinstance(report, IntensityReport) else None


def _hypocentre(source: Source) -> JsonObject:
    return {
        "name": source.name,
        "latitude": -200.0 if source.lat is None else source.lat,
        "longitude": -200.0 if source.lon is None else source.lon,
        "depth": -1 if source.depth_km is None else source.depth_km,
        "magnitude": -1 if source.magnitude is None else source.magnitude,
    }


def _scale(level: IntensityClass | None, unknown: int = -1) -> int:
    return unknown if level is None else _SCALES[level]


def _warning(report: QuakeReport) -> JsonObject:
    heading, source, names = report.heading, report.source or _UNKNOWN, _quake_regions()
    issue = {
        "time": feed_time(heading.issued),
        "eventId": heading.event_ids[0],
        "serial": str(heading.serial),
    }
    earthquake = {
        "originTime": feed_time(source.origin),
        "condition": "仮定震源要素" if source.placeholder else "",
        "hypocenter": _hypocentre(source),
    }
    areas = [
        {
            "name": names[code],
            "scaleFrom": float(_scale(at.intensity.lower if at.intensity else None)),
            "scaleTo": float(_scale(at.intensity.upper, 99) if at.intensity else -1),
            "kindCode": "19" if at.plum else "11" if at.arrived else "10",
            "arrivalTime": feed_time(at.arrival),
        }
        for code, at in report.regions.items()
        if at.warned and code in names
    ]
    message = {"code": 556, "cancelled": heading.cancel, "issue": issue}
    message |= {} if heading.status is Status.NORMAL else {"test": True}
    details = {"earthquake": earthquake, "areas": areas}
    return message | (dict.fromkeys(details) if heading.cancel else details)


def _tsunami(report: TsunamiReport) -> JsonObject | None:
    regions = Places.built_in().tsunami_regions
    areas = [
        _coast(regions[code].name_ja, _GRADES[level], report.waves.get(code, Wave()))
        for code, level, _ in report.regions
        if level in _GRADES and code in regions
    ]
    if not areas and not any(item.last_level in _GRADES for item in report.regions):
        return None  # a forecast of a slight change in the sea level
    issue = {"source": "気象庁", "time": feed_time(report.heading.issued), "type": "Focus"}
    return {"code": 552, "cancelled": not areas, "issue": issue, "areas": areas}


def _coast(name: str, grade: str, wave: Wave) -> JsonObject:
    first = {"arrivalTime": feed_time(wave.arrival)} if wave.arrival else {}
    if wave.arrived:
        first["condition"] = "第１波の到達を確認" if wave.confirmed else "津波到達中と推測"
    highest = {"description": wave.height, **({"value": wave.height_m} if wave.height_m else {})}
    return {
        "name": name,
        "grade": grade,
        "immediate": wave.immediate,
        "firstHeight": first,
        "maxHeight": highest,
    }


def _observed(report: IntensityReport) -> JsonObject:
    """It lists stations or regions, never both."""
    towns, regions = Places.built_in().municipalities, _quake_regions()
    prefectures = {code[:2]: town.prefecture_ja for code, town in towns.items()}
    points = [
        {
            "pref": prefectures.get(station.code[:2], ""),
            "addr": station.name.rstrip("＊"),
            "isArea": False,
            "scale": _scale(station.intensity),
        }
        for station in report.stations
    ] or [
        {"pref": "", "addr": regions[code], "isArea": True, "scale": _scale(level)}
        for code, level in report.regions.items()
        if code in regions
    ]
    issue = {
        "source": "気象庁",
        "time": feed_time(report.heading.issued),
        "type": "DetailScale" if report.stations else "ScalePrompt",
        "correct": "None",
    }
    earthquake = {
        "time": feed_time(report.detected and report.detected.replace(second=0)),
        "hypocenter": _hypocentre(report.source or _UNKNOWN),
        "maxScale": _scale(report.max_intensity),
    }
    return {"code": 551, "issue": issue, "earthquake": earthquake, "points": points}
