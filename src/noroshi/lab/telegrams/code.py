"""Writes an earthquake report as a code telegram. `write.quake_telegram` is the way in."""

from datetime import datetime

from noroshi.reports.model import JST, IntensityClass, QuakeReport, RegionForecast, Source, Status

_HANDLING = {
    (Status.NORMAL, False): "00",
    (Status.NORMAL, True): "10",
    (Status.DRILL, False): "01",
    (Status.DRILL, True): "11",
    (Status.TEST, False): "30",
    (Status.TEST, True): "30",
}
_STATES = {(False, False): "0", (True, False): "6", (True, True): "8", (False, True): "9"}
_UNKNOWN = Source(None, None, None, None, None)


def code_telegram(report: QuakeReport) -> bytes:
    """In the type that the heading names. A cancel becomes 39, or 48 for a warning's."""
    heading, source = report.heading, report.source or _UNKNOWN
    warning = heading.kind == "code-47"
    kind = ("48" if warning else "39") if heading.cancel else heading.kind.removeprefix("code-")
    event = f"ND{heading.event_ids[0]}"
    lines = [
        f"{kind} 03 {_HANDLING[heading.status, heading.cancel]} {_time(heading.issued)} C11",
        _time(source.origin or heading.issued),
    ]
    if warning:
        warned = "///" if heading.cancel else " ".join(report.warned_regions) or "000"
        lines += [f"{event} NCPN{_number(heading.serial)}", f"9000 {_place(source)}", "PRC0000/"]
        lines += ["CAI 0000", "CPI 0000", "CBI 000", "PAI 0000", "PPI 0000", f"PBI {warned}"]
        lines += [] if heading.cancel else ["NCP"]
    if not (warning and heading.cancel):
        state = _STATES[heading.correction, report.final]
        lines.append(f"{event} NCN{state}{_number(heading.serial)} JD{'/' * 14} JN///")
        unknown = "/// //// ///// /// // // RK///// RT///// RC/////"
        lines += [unknown] if heading.cancel else _forecast(report, source)
    return "\n".join([*lines, "9999=\n"]).encode()


def _forecast(report: QuakeReport, source: Source) -> list[str]:
    magnitude = "//" if source.magnitude is None else f"{round(source.magnitude * 10):02}"
    span = report.max_intensity
    maximum = _class(None if span is None else span.lower if span.upper is None else span.upper)
    ranks = "11811" if source.placeholder else "11211" if report.single_station else "44444"
    plum = "9" if source.placeholder and source.origin else "/"
    remarks = f"RK{ranks} RT0{report.warning:d}{plum}// RC0////"
    regions = [_region(code, at, report.heading.issued) for code, at in report.regions.items()]
    lines = [f"999 {_place(source)} {magnitude} {maximum} {remarks}"]
    return [*lines, "EBI", *regions] if regions else lines


def _region(code: str, forecast: RegionForecast, issued: datetime) -> str:
    span = forecast.intensity
    if span is None or span.upper is None:
        bounds = _class(None if span is None else span.lower) + "//"
    else:
        bounds = _class(span.upper) + _class(span.lower)
    arrival = issued if forecast.plum else forecast.arrival
    clock = _time(arrival)[6:] if arrival else "//////"
    return (
        f"{code} S{bounds} {clock} {forecast.warned:d}{9 if forecast.plum else forecast.arrived:d}"
    )


def _place(source: Source) -> str:
    lat, lon, depth_km = source.lat, source.lon, source.depth_km
    return " ".join(
        (
            "////" if lat is None else f"{'NS'[lat < 0]}{round(abs(lat) * 10):03}",
            "/////" if lon is None else f"{'EW'[lon < 0]}{round(abs(lon) * 10):04}",
            "///" if depth_km is None else f"{round(depth_km):03}",
        )
    )


def _class(intensity: IntensityClass | None) -> str:
    return "//" if intensity is None else intensity.label.zfill(2)


def _number(serial: int | None) -> str:
    if serial is None:
        return "//"
    return f"{'0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ'[serial // 10]}{serial % 10}"


def _time(time: datetime) -> str:
    return f"{time.astimezone(JST):%y%m%d%H%M%S}"
