"""One event from the journal, telegram by telegram."""

from collections.abc import Iterator
from itertools import islice, takewhile

from noroshi.console.limits import MAX_REPLAY_STEPS
from noroshi.console.situation.telegrams import (
    JournalledReport,
    events_of,
    read_again,
    received_at,
    tells_of,
)
from noroshi.console.situation.tracker import SituationTracker
from noroshi.console.situation.views import ReplayStep, ReplayView, SituationView
from noroshi.hazards.tsunami import LIFE_S
from noroshi.journal.entries import TelegramEntry
from noroshi.journal.reader import JournalReader
from noroshi.places.gazetteer import Places
from noroshi.reports.model import Status
from noroshi.store.refusals import Missing
from noroshi.wording.console import MissingText

# Telegrams on each side of the chosen one among which its event's are looked for.
_SEARCHED = 3000
_PAGE = 100


def _earlier(reader: JournalReader, before: int) -> Iterator[TelegramEntry]:
    while page := reader.latest_telegrams(_PAGE, before):
        yield from page
        before = page[-1].id


def _event_of(reader: JournalReader, number: int, *, whole: bool) -> list[JournalledReport]:
    """The telegrams that share an event with this one: all of them, or those up to it."""
    if not (found := reader.telegram(number)):
        raise Missing(MissingText.NO_SUCH_TELEGRAM(name=number))
    chosen, at = found[0], received_at(found[0])

    def near(entries: Iterator[TelegramEntry]) -> list[TelegramEntry]:
        close = takewhile(lambda e: abs(received_at(e) - at) < LIFE_S, islice(entries, _SEARCHED))
        return [entry for entry in close if entry.status is chosen.status and tells_of(entry)]

    entries = near(_earlier(reader, number + 1))[::-1]
    entries += near(reader.telegrams(number)) if whole else ()
    # JMA merges tsunamis, and then a telegram names several events.
    events, count = set(events_of(chosen)), 0
    while len(events) > count:
        count = len(events)
        events.update(*(named for named in map(events_of, entries) if events.intersection(named)))
    return list(read_again(reader, (e.id for e in entries if events.intersection(events_of(e)))))


def situation_after(number: int, places: Places, reader: JournalReader) -> SituationView:
    tracker, now = SituationTracker(places.tsunami_regions), 0.0
    for each in _event_of(reader, number, whole=False):
        tracker.take(each)
        now = each.report.heading.issued.timestamp()
    return tracker.so_far(now)


def replay_of(number: int, places: Places, reader: JournalReader) -> ReplayView:
    reports = _event_of(reader, number, whole=True)
    tracker, steps, now = SituationTracker(places.tsunami_regions), list[ReplayStep](), 0.0
    for each in reports:
        tracker.take(each)
        now = max(now, each.report.heading.issued.timestamp())
        if len(steps) < MAX_REPLAY_STEPS - 1 or each is reports[-1]:
            situation = tracker.so_far(now)
            steps.append(
                ReplayStep.of(each.entry, telegram=each.entry.id, at=now, situation=situation)
            )
    drill = any(each.entry.status is not Status.NORMAL for each in reports)
    return ReplayView(drill=drill, steps=steps, total=len(reports))
