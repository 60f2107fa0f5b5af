"""The shaking that JMA observed: which earthquake a report belongs to, and whether it is news."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from noroshi.hazards.changes import NotNews, ObservedChange, TooOld
from noroshi.hazards.dating import Stamp
from noroshi.hazards.limits import MAX_OBSERVED_EVENTS
from noroshi.reports.model import IntensityReport, LongPeriodReport, ObservedReport, Status

# Observations give the time of detection to the minute, so the origin lies within this of it.
_ORIGIN_S = (-30.0, 60.0)


@dataclass(slots=True)
class NewestObservation:
    stamp: Stamp
    digest: int
    cancel: bool
    extent: int = 0  # which grows with each place that is added, and each class that rises


@dataclass(slots=True)
class ObservedQuake:
    minute: int | None = None  # of its detection, since 1970
    jma_id: str = ""  # empty while only an unofficial feed has reported it
    intensity: NewestObservation | None = None
    long_period: NewestObservation | None = None
    unofficial: NewestObservation | None = None


@dataclass
class ObservedQuakes:
    """The earthquakes lately observed, by the name under which sites first heard of each."""

    status: Status
    quakes: dict[str, ObservedQuake] = field(default_factory=dict)

    def take(
        self,
        report: ObservedReport,
        now: float,
        origins: Mapping[str, float],
        too_old: TooOld | None,
    ) -> ObservedChange:
        """`origins` has the origin time of each earthquake that was forecast."""
        heading, event = report.heading, self._event_of(report, origins)
        if too_old and not heading.cancel:
            return ObservedChange(event, report, NotNews.TOO_OLD, too_old)
        quake = self.quakes.get(event) or ObservedQuake()
        stamp = Stamp(heading.issued.timestamp(), now)
        new = NewestObservation(stamp, _digest(report), heading.cancel, _extent(report))
        if isinstance(report, LongPeriodReport):
            if not (not_news := _why_not_news(new, quake.long_period)):
                quake.long_period = new
        elif heading.unofficial:
            behind = _why_not_ahead(new, quake.intensity)
            not_news = behind or _why_not_news(new, quake.unofficial)
            if not not_news:
                quake.unofficial = new
        elif not (not_news := _why_not_news(new, quake.intensity)):
            quake.intensity = new
        if not not_news:
            quake.minute = _minute_of(report) or quake.minute
            quake.jma_id = quake.jma_id if heading.unofficial else heading.event_ids[0]
            self.quakes[event] = quake
            if len(self.quakes) > MAX_OBSERVED_EVENTS:
                del self.quakes[next(iter(self.quakes))]
        return ObservedChange(event, report, not_news)

    def _event_of(self, report: ObservedReport, origins: Mapping[str, float]) -> str:
        """P2PQuake names no event, so its reports are matched by the minute of detection."""
        heading, minute = report.heading, _minute_of(report)
        same_minute = [name for name, q in self.quakes.items() if minute and q.minute == minute]
        if not heading.unofficial:
            own = heading.event_ids[0]
            named = (name for name, q in self.quakes.items() if own in (name, q.jma_id))
            unnamed = (name for name in same_minute if not self.quakes[name].jma_id)
            return next(named, None) or next(unnamed, own)
        if same_minute:
            return same_minute[-1]
        early, late = (60 * (minute or 0) + margin_s for margin_s in _ORIGIN_S)
        forecast = [e for e, at in origins.items() if early <= at < late and e not in self.quakes]
        if len(forecast) == 1:
            return forecast[0]
        return f"{report.detected or heading.issued:%Y%m%d%H%M%S}"


def _minute_of(report: ObservedReport) -> int | None:
    return int(report.detected.timestamp() // 60) if report.detected else None


def _why_not_news(new: NewestObservation, held: NewestObservation | None) -> NotNews | None:
    if held is None or new.stamp.issued > held.stamp.issued:
        return None
    if new.stamp.issued == held.stamp.issued and new.digest == held.digest:
        return NotNews.REPEATED
    if new.stamp.issued < held.stamp.issued and not new.stamp.discredits(held.stamp):
        return NotNews.CANCELLED if held.cancel else NotNews.LATE
    return NotNews.CANCELLED if held.cancel and new.stamp.issued == held.stamp.issued else None


def _why_not_ahead(new: NewestObservation, official: NewestObservation | None) -> NotNews | None:
    """P2PQuake dates to the minute, in which JMA may report twice. The later report says more."""
    if official and not official.cancel and new.extent > official.extent:
        minute = official.stamp.issued // 60 * 60
        official = replace(official, stamp=official.stamp._replace(issued=minute))
    return _why_not_news(new, official)


def _classes(report: ObservedReport) -> list[list[tuple[str, int]]]:
    towns = report.municipalities if isinstance(report, IntensityReport) else {}
    return [sorted((code, int(at)) for code, at in by.items()) for by in (report.regions, towns)]


def _digest(report: ObservedReport) -> int:
    return zlib.crc32(repr((report.heading.cancel, _classes(report))).encode())


def _extent(report: ObservedReport) -> int:
    return sum(level for by in _classes(report) for _, level in by)
