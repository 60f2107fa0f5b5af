"""The present situation. It is read from the journal, and costs the warning process nothing."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from functools import partial

from noroshi.console.limits import MAX_SEARCHED_ROWS
from noroshi.console.situation.telegrams import (
    TSUNAMI_KINDS,
    JournalledReport,
    read_again,
    received_at,
    tells_of,
)
from noroshi.console.situation.tracker import FELT_SHOWN_S, SituationTracker
from noroshi.console.situation.views import PresentSituation
from noroshi.hazards.tsunami import LIFE_S
from noroshi.journal.reader import JournalReader
from noroshi.places.gazetteer import Places
from noroshi.reports.model import Status, TsunamiLevel
from noroshi.store.refusals import Unavailable

News = tuple[int, list[JournalledReport]]  # the newest telegram's number, and what matters
ReadJournal = Callable[[Callable[[JournalReader], News]], Awaitable[News]]

# A telegram is announced a moment before the journal has committed it.
_COMMIT_TRIES, _COMMIT_PAUSE_S = 10, 0.05
_FRESH_S = 2.0
_PAGE = 100


def _news(after: int, now: float, reader: JournalReader) -> News:
    entries = reader.latest_telegrams(_PAGE if after else 1)
    while (
        0 < len(entries) < MAX_SEARCHED_ROWS
        and entries[-1].id > after
        and now - received_at(entries[-1]) < LIFE_S
        and (older := reader.latest_telegrams(_PAGE, entries[-1].id))
    ):
        entries += older
    real = [e for e in entries if e.id > after and e.status is Status.NORMAL and tells_of(e)]
    wanted = {
        event
        for entry in real
        if tells_of(entry, TSUNAMI_KINDS) or now - received_at(entry) < FELT_SHOWN_S
        for event in entry.events
    }
    numbers = [entry.id for entry in reversed(real) if wanted.intersection(entry.events)]
    return entries[0].id if entries else after, list(read_again(reader, numbers))


class LiveSituation:
    """Follows the journal when asked. All who ask about one state share one answer."""

    def __init__(self, places: Places) -> None:
        self._tracker = SituationTracker(places.tsunami_regions)
        self._lock = asyncio.Lock()
        self._read = 0
        self._answer: PresentSituation | None = None
        self._asked: tuple[object, ...] = ()

    async def _catch_up(self, journal: ReadJournal, newest: int, now: float, tries: int) -> bool:
        with suppress(Unavailable):
            for attempt in range(tries):
                await asyncio.sleep(_COMMIT_PAUSE_S * bool(attempt))
                self._read, reports = await journal(partial(_news, self._read, now))
                for each in reports:
                    self._tracker.take(each)
                if self._read >= newest:
                    return True
        return False

    async def present(
        self, journal: ReadJournal, newest: int, levels: Mapping[str, TsunamiLevel]
    ) -> PresentSituation:
        """`newest` is the last telegram announced, and `levels` are those in force."""
        async with self._lock:
            now = time.time()
            asked = (newest, levels, now // _FRESH_S)
            if self._answer is None or asked != self._asked:
                is_news = asked[:2] != self._asked[:2]
                complete = bool(self._answer and self._answer.complete)
                if is_news or not complete:
                    tries = _COMMIT_TRIES if is_news else 1
                    complete = await self._catch_up(journal, newest, now, tries)
                situation = await asyncio.to_thread(self._tracker.present, levels, now)
                self._answer, self._asked = PresentSituation.of(situation, complete=complete), asked
            return self._answer
