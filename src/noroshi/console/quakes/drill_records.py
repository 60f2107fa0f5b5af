"""The record of a drill, from the journal: what should have fired, what did, and when."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from noroshi.console.accounts.visibility import Visibility
from noroshi.console.caller import Caller
from noroshi.console.limits import MAX_PAGE, MAX_SITE_EVENTS
from noroshi.console.log_search import shown_name
from noroshi.console.quakes.drill_views import (
    DrillRecord,
    DrillSummary,
    FiringResult,
    RecordedFiring,
    RecordedSite,
)
from noroshi.console.quakes.drills import sites_of_running_drills
from noroshi.devices.output import DeliveryResult
from noroshi.journal.events import (
    DrillPlanned,
    DrillStarted,
    DrillStopped,
    JournalEvent,
    OutputAnswered,
    PlannedSite,
    SignalGiven,
    TsunamiDrillStarted,
)
from noroshi.journal.reader import JournalReader
from noroshi.sites.signals import SignalKind
from noroshi.store.refusals import Missing
from noroshi.wording.console import MissingText

_STARTS = (DrillStarted, TsunamiDrillStarted)
# Displays show a forecast for this long after its S wave.
_SHOWN_S = 60.0
_TROUBLES = (FiringResult.FAILED, FiringResult.UNANSWERED, FiringResult.NOT_FIRED)


@dataclass(frozen=True)
class _VisibleDrill:
    """A drill, with those of its sites that one account may see."""

    summary: DrillSummary
    sites: list[PlannedSite]
    planned: frozenset[str]  # the others have only their id and name


@dataclass(frozen=True)
class _RunningDrills:
    """The console keeps a drill's forecast for minutes after that drill has done everything."""

    known: frozenset[str]
    holding: frozenset[str]  # a tsunami level, or an output

    @classmethod
    async def of(cls, caller: Caller) -> "_RunningDrills":
        drills, buffer = await sites_of_running_drills(caller), caller.console.event_buffer
        held = {s.event for sites in drills.values() for site in sites for s in buffer.alarms(site)}
        return cls(frozenset(drills), frozenset(held | (drills.keys() - buffer.drills().keys())))

    def includes(self, event: str, busy_until: float) -> bool:
        return event in self.known and (event in self.holding or time.time() < busy_until)


def _busy_s(sites: Iterable[PlannedSite]) -> float:
    """How long its countdowns and its alarms go on."""
    moments = ((each.seconds_left or 0, *(f.after_s for f in each.fires)) for each in sites)
    return max(map(max, moments)) + _SHOWN_S


def _visible(
    reader: JournalReader,
    start: JournalEvent,
    caller: Caller,
    visibility: Visibility,
    running: _RunningDrills,
) -> _VisibleDrill | None:
    if not isinstance(started := start.details, _STARTS):
        return None
    plans = (each.details for each in reader.events(about=start.about, kinds=[DrillPlanned]))
    plan = next((each for each in plans if isinstance(each, DrillPlanned)), DrillPlanned("", ()))
    sites = [each for each in plan.sites if visibility.account.profile.sees(each.organisation)]
    # An earlier release recorded no plan, and a plan holds only so many sites.
    every = started.sites or [site.id for site in visibility.sites]
    planned = frozenset(each.site for each in plan.sites)
    for name in sorted(set(every) - planned):
        if site := visibility.find_site(name, start.at):
            sites.append(PlannedSite(name, site.name, site.organisation, ()))
        elif visibility.oversees:
            sites.append(PlannedSite(name, "", "", ()))
    if not sites:
        return None
    is_quake = isinstance(started, DrillStarted)
    summary = DrillSummary.of(
        started,
        id=start.id,
        event=start.about,
        started=start.at,
        by=shown_name(caller, plan.by),
        quake=started if is_quake else None,
        tsunami=None if is_quake else started,
        total=len(sites),
        running=running.includes(start.about, start.at + _busy_s(sites)),
    )
    return _VisibleDrill(summary, sites, planned)


async def list_drills(caller: Caller, limit: int, before: int | None) -> list[DrillSummary]:
    visibility, running = await caller.visibility(), await _RunningDrills.of(caller)

    def read(reader: JournalReader) -> list[DrillSummary]:
        found, below = list[DrillSummary](), before
        while starts := reader.events(kinds=_STARTS, before=below, limit=limit, newest_first=True):
            drills = (_visible(reader, start, caller, visibility, running) for start in starts)
            found += [drill.summary for drill in drills if drill]
            if len(found) >= limit:
                break
            below = starts[-1].id
        return found[:limit]

    return await caller.console.journal(read)


def _firing(rule: str, output: str, events: Sequence[JournalEvent]) -> RecordedFiring:
    """`events` are the signals of one rule to one output, and all of that output's answers."""
    answers = {e.details.signal: e.details for e in events if isinstance(e.details, OutputAnswered)}
    signals = [e.details for e in events if isinstance(e.details, SignalGiven)]
    alarm = next((each for each in signals if each.signal_kind is SignalKind.ALARM), signals[0])
    releases = (answers.get(s.id) for s in signals if s.signal_kind is not SignalKind.ALARM)
    answer, release = answers.get(alarm.id), next(filter(None, releases), None)
    failed = release is not None and release.outcome is DeliveryResult.FAILED
    return RecordedFiring(
        rule=rule,
        output=output,
        result=FiringResult(answer.outcome) if answer else FiringResult.UNANSWERED,
        detail=answer.detail if answer else "",
        fired=alarm.at,
        answered=answer.at if answer else None,
        released=release.at if release and release.outcome is DeliveryResult.DELIVERED else None,
        release_failed=failed,
    )


def _site(
    site: PlannedSite, events: Sequence[JournalEvent], *, planned: bool, going_on: bool
) -> RecordedSite:
    answers = [event for event in events if isinstance(event.details, OutputAnswered)]
    fired = defaultdict[tuple[str, str], list[JournalEvent]](list)
    for event in events:
        if isinstance(signal := event.details, SignalGiven):
            fired[signal.rule, signal.output].append(event)
    firings = [_firing(*key, signals + answers) for key, signals in fired.items()]
    unfired = FiringResult.DUE if going_on else FiringResult.NOT_FIRED
    firings += [
        RecordedFiring(
            rule=each.rule,
            output=each.output,
            result=unfired if each.in_drill else FiringResult.NOT_IN_DRILL,
            detail="",
        )
        for each in site.fires
        if (each.rule, each.output) not in fired
    ]
    for each in firings:
        each.rule = each.rule.removeprefix(f"{site.organisation}:")
    return RecordedSite.of(site, planned=planned, firings=firings)


def _record(drill: _VisibleDrill, events: Iterable[JournalEvent], caller: Caller) -> DrillRecord:
    at_site, stopped, stop = defaultdict[str, list[JournalEvent]](list), None, DrillStopped("")
    for event in events:
        match event.details:
            case SignalGiven(site=site) | OutputAnswered(site=site):
                at_site[site].append(event)
            case DrillStopped() if stopped is None:
                stopped, stop = event.at, event.details
    going_on = drill.summary.running and stopped is None
    sites = [
        _site(each, at_site[each.site], planned=each.site in drill.planned, going_on=going_on)
        for each in drill.sites
    ]
    sites.sort(key=lambda s: not any(f.result in _TROUBLES or f.release_failed for f in s.firings))
    return DrillRecord.of(
        drill.summary,
        node=caller.console.config.node.name,
        stopped=stopped,
        stopped_by=shown_name(caller, stop.by),
        stopped_by_alarm=stop.by_alarm,
        results=Counter(firing.result for site in sites for firing in site.firings),
        sites=sites,
    )


async def drill_record(caller: Caller, event: str, limit: int | None = MAX_PAGE) -> DrillRecord:
    visibility, running = await caller.visibility(), await _RunningDrills.of(caller)

    def read(reader: JournalReader) -> DrillRecord | None:
        starts = reader.events(about=event, kinds=_STARTS, limit=1)
        if not starts or not (drill := _visible(reader, starts[0], caller, visibility, running)):
            return None
        kinds = [SignalGiven, OutputAnswered, DrillStopped]
        events = reader.events(about=event, kinds=kinds, limit=MAX_SITE_EVENTS)
        return _record(drill, events, caller)

    if (record := await caller.console.journal(read)) is None:
        raise Missing(MissingText.NO_SUCH_DRILL_RECORD(name=event))
    return record.model_copy(update={"sites": record.sites[:limit]})
