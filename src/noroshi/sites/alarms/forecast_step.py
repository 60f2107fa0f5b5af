"""Hands one earthquake report to its quake's alarms, and says what came of it."""

from dataclasses import replace

from noroshi.hazards.changes import NotNews, QuakeChange, SiteChange
from noroshi.reports.model import QuakeReport
from noroshi.sites.alarms.quakes import QuakeAlarms
from noroshi.sites.alarms.step import AlarmStep
from noroshi.wording.alarms import AlarmStepText
from noroshi.wording.text import CodedText, joined

NOT_NEWS = {
    NotNews.LATE: AlarmStepText.LATE_REPORT(),
    NotNews.REPEATED: AlarmStepText.REPEATED_REPORT(),
    NotNews.CANCELLED: AlarmStepText.EVENT_WAS_CANCELLED(),
    NotNews.OVERRULED: AlarmStepText.OVERRULED(),
}


def may_add(change: SiteChange) -> bool:
    """Whether it is a report that has no new figures, but may say more of the regions."""
    if not isinstance(change, QuakeChange) or change.report.heading.cancel:
        return False
    return change.not_news in (NotNews.LATE, NotNews.REPEATED)


def adds_to(quake: QuakeAlarms, change: QuakeChange) -> bool:
    """Whether such a report tells this quake's sites something."""
    return may_add(change) and not quake.cancelled and quake.adds_regions(change.report)


def take_forecast(quake: QuakeAlarms, change: QuakeChange, now: float, late: bool) -> AlarmStep:
    report = change.report
    if not change.not_news:
        number, ahead_s, raises_only = change.number, change.ahead_s, change.raises_only
        fired = quake.take(report, number, ahead_s, now, raises_only=raises_only, late=late)
        reason = _quake_reason(quake, report, len(fired))
        return AlarmStep(fired, quake.forecasts(now), reason=reason)
    fired = quake.take_regions(report, now, late=late)
    # Its figures have gone out already, so they are marked as said before.
    forecasts = quake.forecasts(now)
    alarms = [AlarmStepText.ALARMS(alarms=len(fired))] if fired else []
    reason = joined([NOT_NEWS[change.not_news], *alarms])
    return AlarmStep(fired, forecasts and replace(forecasts, resumed=True), reason=reason)


def _quake_reason(quake: QuakeAlarms, report: QuakeReport, fired: int) -> CodedText:
    notes = [AlarmStepText.ALARMS(alarms=fired)]
    if report.heading.unofficial:
        notes.append(AlarmStepText.UNOFFICIAL())
    if quake.waiting:
        notes.append(AlarmStepText.WAITING(outputs=quake.waiting))
    if report.single_station:
        notes.append(AlarmStepText.SINGLE_STATION())
    if quake.latest and quake.latest.why_no_formula:
        notes.append(AlarmStepText.REGIONAL_VALUES(why=quake.latest.why_no_formula))
    if quake.latest and quake.latest.ahead_s:
        notes.append(AlarmStepText.SLOW_CLOCK(ahead_s=quake.latest.ahead_s))
    return joined(notes)
