"""Wolfx's early warnings and forecasts. Each holds JMA's code telegram, with flags around it."""

from contextlib import suppress
from dataclasses import replace
from datetime import datetime

from noroshi.errors import InputError
from noroshi.reports.jma.code import WORLD_DATUM_FROM, read_clock, read_code
from noroshi.reports.jma.quake_facts import intensity_range, quake_report, region_forecast
from noroshi.reports.jma.xml import CLASSES, STATUSES
from noroshi.reports.limits import MAX_NAMED_PROBLEMS, MAX_REGIONS
from noroshi.reports.model import (
    UNDATED,
    Heading,
    IntensityClass,
    OtherReport,
    QuakeReport,
    RegionForecast,
    Source,
    Status,
)
from noroshi.reports.unofficial import names
from noroshi.reports.unofficial.fields import JsonFields
from noroshi.wording.reports import ReportsText
from noroshi.wording.unofficial import UnofficialText

KIND = "wolfx-eew"
REPORT, HEARTBEAT, PONG = "jma_eew", "heartbeat", "pong"

_CLASS_SPELLING = str.maketrans("弱強０１２３４５６７", "-+01234567")


def is_wolfx(message: JsonFields) -> bool:
    if "type" in message:
        return message.text("type") in (REPORT, HEARTBEAT, PONG)
    # The latest report, as it is given over HTTP.
    return "EventID" in message and ("OriginalText" in message or "Magunitude" in message)


def read_wolfx(message: JsonFields) -> QuakeReport | OtherReport:
    if (kind := message.text("type")) in (HEARTBEAT, PONG):
        heading = Heading(f"wolfx-{kind}", f"Wolfx {kind}", Status.NORMAL, UNDATED, unofficial=True)
        return OtherReport(heading, UnofficialText.NO_TELEGRAM())
    coded = None
    with suppress(InputError):  # the fields say the same, only less exactly
        coded = read_code(message.long_text("OriginalText").encode())
    heading = _heading(message, coded.heading if coded else None)
    if isinstance(coded, OtherReport) and not heading.cancel:
        return OtherReport(heading, coded.reason)
    if heading.cancel:
        return QuakeReport(heading)
    report = coded if isinstance(coded, QuakeReport) else _from_fields(message, heading)
    source = report.source and replace(
        report.source,
        name=message.text("Hypocenter"),
        placeholder=report.source.placeholder or message.flag("isAssumption"),
    )
    warned = report.warning_in_force or message.flag("isWarn")
    return replace(
        report,
        heading=heading,
        source=source,
        warning_in_force=warned,
        single_station=report.single_station and not warned,
        final=report.final or message.flag("isFinal"),
    )


def _heading(message: JsonFields, coded: Heading | None) -> Heading:
    """It is a drill or a cancel if either the flags or the telegram say so."""
    status = STATUSES.get(message.within("Issue").text("Status"), Status.NORMAL)
    if message.flag("isTraining"):
        status = Status.DRILL
    elif coded and status is Status.NORMAL:
        status = coded.status
    cancel = message.flag("isCancel")
    event, issued = message.text("EventID"), message.time("AnnouncedTime")
    if coded:
        # A cancel may come with the text of the report that it withdraws.
        issued = max(issued, coded.issued) if cancel and issued else coded.issued
        event = next(iter(coded.event_ids), event)
    if issued is None:
        raise InputError(ReportsText.NO_ISSUE_TIME(), place="AnnouncedTime")
    if not event and cancel:
        raise InputError(ReportsText.CANCEL_WITHOUT_EVENT(), place="EventID")
    return Heading(
        kind=KIND,
        title="緊急地震速報（警報）" if message.flag("isWarn") else "緊急地震速報（予報）",
        status=status,
        issued=issued,
        event_ids=(event or f"{issued:%Y%m%d%H%M%S}",),
        serial=coded.serial if coded else message.whole("Serial"),
        cancel=cancel or bool(coded and coded.cancel),
        correction=bool(coded and coded.correction),
        unofficial=True,
    )


def _class(fields: JsonFields, key: str) -> IntensityClass | None:
    return CLASSES.get(fields.text(key).translate(_CLASS_SPELLING).removesuffix("程度以上"))


def _forecast(area: JsonFields, issued: datetime) -> RegionForecast:
    span = intensity_range(_class(area, "Shindo2"), _class(area, "Shindo1"))
    kind = "10" if area.text("Type") == "警報" else "00"
    return region_forecast(kind, span, read_clock(area.text("Time"), issued))


def _from_fields(message: JsonFields, heading: Heading) -> QuakeReport:
    source = Source(
        origin=message.time("OriginTime"),
        lat=message.number("Latitude", -90, 90),
        lon=message.number("Longitude", -180, 180),
        depth_km=message.number("Depth", 0, 1000),
        magnitude=message.number("Magunitude", 0, 12),
        placeholder=message.flag("isAssumption"),
        tokyo_datum=heading.issued < WORLD_DATUM_FROM,
    )
    regions, problems = {}, []
    for area in (message.each("WarnArea") or [])[:MAX_REGIONS]:
        if code := names.quake_region(name := area.text("Chiiki")):
            regions[code] = _forecast(area, heading.issued)
        else:
            problems.append(UnofficialText.UNKNOWN_REGION(name=name))
    if not regions and (source.lat is None or source.lon is None):
        raise InputError(ReportsText.BAD_HYPOCENTRE(), place="OriginalText")
    maximum = _class(message, "MaxIntensity")
    report = quake_report(
        heading,
        warned_regions=(),
        warning_in_force=any(at.warned for at in regions.values()),
        source=source,
        epicentre_rank="",
        magnitude_rank="",
        max_intensity=intensity_range(maximum, maximum),
        regions=regions,
        final=False,
    )
    return replace(report, problems=tuple(problems[:MAX_NAMED_PROBLEMS]))
