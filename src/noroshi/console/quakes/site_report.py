"""One site's report on an earthquake: what was predicted, what fired, and what was measured."""

import asyncio
from collections.abc import Iterable, Iterator, Sequence

from noroshi.console.caller import Caller
from noroshi.console.limits import MAX_SITE_EVENTS
from noroshi.console.quakes.figures import figures_at
from noroshi.console.quakes.lookup import find_quake
from noroshi.console.quakes.review import ReviewedQuake, strongest_records
from noroshi.console.quakes.review_views import (
    FiredSignal,
    NearbyRecord,
    PredictionView,
    SiteQuakeReport,
    StationRecord,
)
from noroshi.hazards.quakes import HeldQuake, QuakeTracker
from noroshi.journal.events import JournalEvent, OutputAnswered, SignalGiven
from noroshi.journal.reader import JournalReader
from noroshi.reports.model import QuakeReport
from noroshi.shaking.geodesy import distance_km
from noroshi.sites.alarms.plan import SitePlan
from noroshi.sites.alarms.quakes import QuakeAlarms
from noroshi.sites.signals import Hazard, SignalKind
from noroshi.sites.site import Site

_NEAR_KM = 30.0
# An alarm on measured shaking names no earthquake; within this time of one, it is taken for it.
_SAME_SHAKING_S = 300.0


def _predictions(quake: ReviewedQuake, plan: SitePlan) -> list[PredictionView]:
    """Each report at the plan's one site, worked out again as the warning process did."""
    alarms, rows = QuakeAlarms(plan, quake.event, False, quake.reports[0].at), []
    reader, held = QuakeTracker(), HeldQuake(quake.reports[0].at)
    for telegram, at, report in quake.reports:
        if not isinstance(report, QuakeReport):
            continue
        if report.heading.cancel:
            break
        change = reader.take(held, report, at, (), None)
        if not change.not_news:
            alarms.take(change.report, change.number, change.ahead_s, at)
            if (forecasts := alarms.forecasts(at)) and (figures := figures_at(forecasts, 0)):
                rows.append(
                    PredictionView(
                        **figures._asdict(),
                        telegram=telegram,
                        at=at,
                        report_number=forecasts.report_number,
                        magnitude=forecasts.magnitude,
                        seconds_left=figures.arrival and round(figures.arrival - at, 1),
                    )
                )
    return rows


def _site_events(reader: JournalReader, quake: ReviewedQuake, site: Site) -> list[JournalEvent]:
    began, kinds = quake.reports[0].at, (SignalGiven, OutputAnswered)
    events = reader.events(about=quake.event, kinds=kinds, limit=MAX_SITE_EVENTS)
    recent = reader.events(kinds=kinds, limit=MAX_SITE_EVENTS, newest_first=True)
    measured = {
        event.about
        for event in recent
        if isinstance(event.details, SignalGiven)
        and event.details.hazard is Hazard.SHAKING
        and abs(event.at - began) < _SAME_SHAKING_S
    }
    events += [e for e in recent if e.about in measured and abs(e.at - began) < 2 * _SAME_SHAKING_S]
    here = (e for e in events if isinstance(e.details, kinds) and e.details.site == site.id)
    return sorted(here, key=lambda event: event.id)


def _fired(events: Sequence[JournalEvent], arrival: float | None) -> Iterator[FiredSignal]:
    answers = {e.details.signal: e.details for e in events if isinstance(e.details, OutputAnswered)}
    for event in events:
        if isinstance(signal := event.details, SignalGiven):
            is_alarm = signal.signal_kind is SignalKind.ALARM
            gained = round(arrival - event.at, 1) if arrival and is_alarm else None
            yield FiredSignal.of(
                signal, at=event.at, seconds_gained=gained, result=answers.get(signal.id)
            )


def _nearby(site: Site, records: Iterable[StationRecord]) -> list[NearbyRecord]:
    every = (
        NearbyRecord.of(r, km=round(float(distance_km(site.lat, site.lon, r.lat, r.lon)), 1))
        for r in records
    )
    return sorted((each for each in every if each.km <= _NEAR_KM), key=lambda each: each.km)


async def site_report(caller: Caller, event: str, site_id: str) -> SiteQuakeReport:
    visibility, tables = await caller.visibility(), caller.console.tables
    site, quake = visibility.site(site_id), await find_quake(caller, event)
    plan = await tables.plan([site], await caller.inventory())
    predictions = await asyncio.to_thread(_predictions, quake, plan)
    events = await caller.console.journal(lambda reader: _site_events(reader, quake, site))
    # The last report knows best when the S wave came.
    arrival = next((row.arrival for row in reversed(predictions) if row.arrival), None)
    fired = list(_fired(list(filter(visibility.sees_event, events)), arrival))
    gains = (each.seconds_gained for each in fired if each.seconds_gained is not None)
    (regions,) = (await tables.locate())([site])
    observed = quake.observed.regions if quake.observed else {}
    return SiteQuakeReport.of(
        quake.heading(),
        site=site,
        predictions=predictions,
        fired=fired,
        seconds_gained=next(gains, None),
        measured=_nearby(site, strongest_records(quake, visibility.stations)),
        observed_regions={code: observed[code].label for code in regions.quake if code in observed},
    )
