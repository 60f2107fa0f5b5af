"""The earthquakes under way: each one's newest report, its warned regions, and its cancel."""

from collections import deque
from collections.abc import Container
from dataclasses import dataclass, field, replace
from datetime import datetime

from noroshi.hazards.changes import NotNews, QuakeChange, TooOld
from noroshi.hazards.dating import TOLERANCE_S, Stamp
from noroshi.hazards.limits import MAX_RECENT_REPORTS
from noroshi.reports.model import JST, QuakeReport

# JMA's first and last reports of an earthquake come within this time of its origin.
_FIRST_REPORT_S, _LAST_REPORT_S = 55.0, 240.0
# A report that came within this time of its date shows that our clock is not slow, for an hour.
_ON_TIME_S, _CLOCK_TRUSTED_S = 3.0, 3600.0
_WARNING_ONLY_KINDS = ("VXSE43", "code-47", "p2pquake-556")


@dataclass(slots=True)
class HeldQuake:
    heard: float
    warned: tuple[str, ...] = ()
    cancelled: bool = False
    serials: dict[str, int] = field(default_factory=dict)  # each kind of telegram counts for itself
    number: int | None = None  # of the newest forecast
    kind: str = ""  # of the newest report
    stamp: Stamp | None = None
    origin: float | None = None


def event_of(report: QuakeReport) -> str:
    return next(iter(report.heading.event_ids), None) or f"{report.heading.issued:%Y%m%d%H%M%S}"


def forecast_number(report: QuakeReport) -> int | None:
    """The report number that rules count. Warnings have a slower count of their own."""
    return None if report.heading.kind in _WARNING_ONLY_KINDS else report.heading.serial


def beside_official(
    change: QuakeChange, official: HeldQuake | None, now: float, *, official_up: bool
) -> QuakeChange:
    """An unofficial report counts only where it is ahead of the official ones, and only to add."""
    change = replace(change, new=(), warned=())
    if official is None or official.stamp is None or change.report.heading.cancel:
        return change
    stamp, held = Stamp(change.report.heading.issued.timestamp(), now), official.stamp
    order = (stamp.issued, forecast_number(change.report) or 0), (held.issued, official.number or 0)
    if change.not_news or order[0] > order[1] or stamp.discredits(held):
        return replace(change, raises_only=official_up)
    why = NotNews.REPEATED if stamp.issued == held.issued else NotNews.LATE
    return replace(change, not_news=why, raises_only=official_up)


class QuakeTracker:
    """Compares each report with what is held of its event."""

    def __init__(self) -> None:
        self._recent: deque[QuakeReport] = deque(maxlen=MAX_RECENT_REPORTS)
        self._clock_trusted_until = 0.0

    def distrust_clock(self) -> None:
        self._clock_trusted_until = 0.0

    def take(
        self,
        quake: HeldQuake,
        report: QuakeReport,
        now: float,
        known: Container[str],
        too_old: TooOld | None,
    ) -> QuakeChange:
        event, heading, warned = event_of(report), report.heading, quake.warned
        if quake.cancelled:
            why = NotNews.REPEATED if heading.cancel else NotNews.CANCELLED
            return QuakeChange(event, report, why)
        if heading.cancel:  # however late it comes
            quake.cancelled, quake.heard = True, now
            return QuakeChange(event, report, number=quake.number, warned=warned)

        listed = sorted(set(report.warned_regions).difference(warned)) if report.warning else []
        new = tuple(region for region in listed if region in known)
        unknown = tuple(region for region in listed if region not in known)
        stamp = Stamp(heading.issued.timestamp(), now)
        not_news = NotNews.TOO_OLD if too_old else self._why_not_news(quake, report, stamp)
        if not too_old:
            quake.warned = tuple(sorted(warned + new))
        if not not_news:
            self._recent.append(report)
            quake.heard, quake.kind, quake.stamp = now, heading.kind, stamp
            if report.source and report.source.origin:
                quake.origin = report.source.origin.timestamp()
            if heading.serial is not None:
                quake.serials[heading.kind] = heading.serial
            if (number := forecast_number(report)) is not None:
                quake.number = max(number, quake.number or 0)
        if -_ON_TIME_S <= stamp.lead_s <= TOLERANCE_S:
            self._clock_trusted_until = now + _CLOCK_TRUSTED_S
        report, ahead_s = _on_our_clock(report, stamp, trusted=now < self._clock_trusted_until)
        return QuakeChange(
            event, report, not_news, quake.number, ahead_s, new, warned, unknown, too_old
        )

    def _why_not_news(self, quake: HeldQuake, report: QuakeReport, stamp: Stamp) -> NotNews | None:
        if (held := quake.stamp) is None:
            return None
        heading, number = report.heading, forecast_number(report)
        numbered = heading.serial is not None and heading.kind in quake.serials
        step = (heading.serial or 0) - quake.serials[heading.kind] if numbered else 0
        if step < 0:
            return NotNews.LATE
        if step > 0 and heading.kind == quake.kind:
            return None
        # Between kinds, and between a report and its correction, the time of issue decides.
        if stamp.issued < held.issued and not stamp.discredits(held):
            return NotNews.LATE
        undated = stamp.issued == held.issued or held.discredits(stamp)
        if undated and heading.kind != quake.kind and (number or 1e9) < (quake.number or 0):
            return NotNews.LATE
        # A warning has no number to compare, but it restates one of the forecasts.
        if (number is None or number <= (quake.number or 0)) and self._is_known(report):
            return NotNews.REPEATED
        return None

    def _is_known(self, report: QuakeReport) -> bool:
        heading = report.heading
        return any(
            (other.heading.issued, other.heading.event_ids, other.heading.status)
            == (heading.issued, heading.event_ids, heading.status)
            and _figures(other) == _figures(report)
            and _long_periods(report) in ({}, _long_periods(other))  # only VXSE45 has them
            and (other.final or not report.final)
            for other in self._recent
        )


def _figures(report: QuakeReport) -> object:
    source = report.source and replace(report.source, name="")  # code telegrams carry no name
    classes = {code: (at.intensity, at.plum) for code, at in report.regions.items()}
    return source, classes, report.single_station, None if classes else report.max_intensity


def _long_periods(report: QuakeReport) -> dict[str, int]:
    return {code: at.long_period for code, at in report.regions.items() if at.long_period}


def _on_our_clock(report: QuakeReport, stamp: Stamp, *, trusted: bool) -> tuple[QuakeReport, float]:
    """The report, and how far its times are ahead of our clock.

    Trusting a slow clock would put every last moment after the shaking.
    """
    if stamp.lead_s <= TOLERANCE_S:
        return report, 0.0
    origin = report.source.origin if report.source else None
    latest_s = _FIRST_REPORT_S if forecast_number(report) == 1 else _LAST_REPORT_S
    if (
        origin
        and origin.timestamp() <= stamp.heard
        and (trusted or stamp.issued - origin.timestamp() > latest_s)
    ):
        # The origin agrees with our clock, so only the time of issue is wrong.
        issued = datetime.fromtimestamp(int(stamp.heard), JST)
        return replace(report, heading=replace(report.heading, issued=issued)), 0.0
    return report, stamp.lead_s
