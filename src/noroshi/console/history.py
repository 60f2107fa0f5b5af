"""History: this node's telegrams and the towns' messages that were sent, as one searchable list."""

import heapq
import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import datetime
from enum import StrEnum
from functools import cached_property
from itertools import islice
from typing import NamedTuple, Self

from pydantic import Field

from noroshi.broadcast.decision import Action
from noroshi.console.caller import Caller
from noroshi.console.journal_views import DeliveryView, TelegramView
from noroshi.console.limits import MAX_SEARCHED_ROWS
from noroshi.console.log_search import LogSearch, shown_name
from noroshi.console.messages.town_message import Stop, TownMessage
from noroshi.console.messages.views import MessageView, message_view
from noroshi.console.replies import Reply
from noroshi.errors import InputError
from noroshi.journal.entries import DeliveryTotals, TelegramEntry
from noroshi.journal.reader import JournalReader
from noroshi.places.gazetteer import Places
from noroshi.reports.read import telegram_text
from noroshi.tables.spelling import folded

CURSOR_PATTERN = r"^\d{0,15}_(\d{1,12}\.\d{1,20}_[\w-]{1,100})?$"


class HistoryKind(StrEnum):
    TELEGRAM = "telegram"
    MESSAGE = "message"


class HistoryRow(Reply):
    """Either a telegram or a town's message."""

    at: float = Field(description="When it was received, or approved.")
    telegram: TelegramView | None = None
    message: MessageView | None = None
    people: list[str] = Field(description="Who wrote, approved or stopped it.")
    delivery: DeliveryView | None


class HistoryPage(Reply):
    rows: list[HistoryRow]
    next: str | None = Field(description="For `before`. Null once the oldest has been looked at.")


class _Cursor(NamedTuple):
    """The last telegram, and the last message, that have been looked at."""

    telegram: int | None = None
    message: tuple[float, str] = (math.inf, "")

    @classmethod
    def parse(cls, text: str | None) -> Self:
        telegram, at, message, *_ = [*(text or "").split("_", 2), "", ""]
        return cls(int(telegram) if telegram else None, (float(at or math.inf), message))

    def __str__(self) -> str:
        at, message = self.message
        telegram = "" if self.telegram is None else self.telegram
        return f"{telegram}_{at!r}_{message}" if message else f"{telegram}_"


def _time_of(item: TelegramEntry | TownMessage) -> float:
    if isinstance(item, TelegramEntry):
        return datetime.fromisoformat(item.received).timestamp()
    return item.approval.at if item.approval else 0.0


class HistorySearch:
    """One account's search. `page` runs on a thread."""

    def __init__(
        self,
        caller: Caller,
        places: Places,
        in_force: Mapping[str, DeliveryTotals],
        search: LogSearch,
        kind: HistoryKind | None,
        action: Action | None,
    ) -> None:
        self._caller, self._places, self._search = caller, places, search
        self._in_force, self._kind, self._action = in_force, kind, action
        self._snapshot, self._accounts = caller.console.store.snapshot, search.accounts(caller)

    def _candidates(
        self, reader: JournalReader, cursor: _Cursor
    ) -> Iterator[TelegramEntry | TownMessage]:
        search, action = self._search, self._action
        telegrams = reader.telegrams_backwards(cursor.telegram, action, search.since, search.until)
        messages = [
            each
            for each in self._snapshot.all(TownMessage).values()
            if each.approval
            and search.since <= each.approval.at < search.until
            and (each.approval.at, each.id) < cursor.message
        ]
        messages.sort(key=lambda each: (_time_of(each), each.id), reverse=True)
        with_messages = self._kind is not HistoryKind.TELEGRAM and action in (
            None,
            Action.BROADCAST,
        )
        sources: list[Iterator[TelegramEntry | TownMessage]] = [
            iter(()) if self._kind is HistoryKind.MESSAGE else telegrams,
            iter(messages if with_messages else ()),
        ]
        return heapq.merge(*sources, key=_time_of, reverse=True)

    def _people(self, item: TelegramEntry | TownMessage) -> list[str]:
        if isinstance(item, TownMessage):
            names, key = [step.by for step in item.steps], item.air_key
        else:  # who stopped an automatic warning is in the audit log, and as private as that is
            names, key = [], (self._caller.account.profile.oversees and item.message) or ""
        stop = self._snapshot.get(Stop, key)
        return list(dict.fromkeys([*names, *([stop.by] if stop else [])]))

    @cached_property
    def _towns_named(self) -> dict[str, set[str]]:
        """For each word, the municipalities that it names, by their own name or prefecture's."""
        names = {
            code: folded(
                f"{code} {town.prefecture_ja}{town.name_ja} {town.name_en} {town.prefecture_en}"
            )
            for code, town in self._places.municipalities.items()
        }
        return {w: {code for code in names if w in names[code]} for w in self._search.words}

    def _has_words(self, reader: JournalReader, item: TelegramEntry | TownMessage) -> bool:
        if isinstance(item, TownMessage):
            towns, parts = item.content.reach.municipalities, [item.content.text, item.air_key]
        else:
            towns = item.municipalities
            said = (item.reason, *item.problems)
            parts = [item.title or "", item.kind or "", item.feed, item.message or "", *item.events]
            parts += [*said, *(each.all_in_japanese() for each in said)]
        text = folded(" ".join(parts))
        left = [
            word
            for word in self._search.words
            if word not in text and self._towns_named[word].isdisjoint(towns)
        ]
        # A telegram's own text names its epicentre and regions. Its tags would match any English.
        if left and isinstance(item, TelegramEntry) and not any(map(str.isascii, left)):
            return _body_has(reader, item.id, left)
        return not left

    def _row(self, reader: JournalReader, item: TelegramEntry | TownMessage) -> HistoryRow:
        key = item.air_key if isinstance(item, TownMessage) else item.message
        entry = reader.message(key) if key else None
        delivery = (entry and entry.delivery) or self._in_force.get(key or "")
        row = HistoryRow(
            at=_time_of(item),
            people=[shown_name(self._caller, name) for name in self._people(item)],
            delivery=DeliveryView.of(delivery) if delivery else None,
        )
        if isinstance(item, TelegramEntry):
            row.telegram = TelegramView.of(item)
        else:
            row.message = message_view(self._caller, item, brief=True)
        return row

    def page(self, before: str | None, limit: int, reader: JournalReader) -> HistoryPage:
        """It looks at so many rows at most, so it may be short and still have a `next`."""
        cursor, rows = _Cursor.parse(before), list[HistoryRow]()
        candidates = self._candidates(reader, cursor)
        for item in islice(candidates, MAX_SEARCHED_ROWS):
            by_them = self._accounts is None or not self._accounts.isdisjoint(self._people(item))
            if by_them and (not self._search.words or self._has_words(reader, item)):
                if len(rows) == limit:
                    return HistoryPage(rows=rows, next=str(cursor))
                rows.append(self._row(reader, item))
            if isinstance(item, TelegramEntry):
                cursor = cursor._replace(telegram=item.id)
            else:
                cursor = cursor._replace(message=(_time_of(item), item.id))
        return HistoryPage(rows=rows, next=str(cursor) if next(candidates, None) else None)


def _body_has(reader: JournalReader, number: int, words: list[str]) -> bool:
    _, body = reader.telegram(number) or (None, b"")
    with suppress(InputError):
        body = telegram_text(body)
    text = body.decode(errors="ignore")
    return all(word in text for word in words)
