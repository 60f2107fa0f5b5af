"""Reads a journal's telegrams, messages and events, while its node runs or after."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Self

from noroshi.broadcast.decision import Action
from noroshi.broadcast.message import Message
from noroshi.errors import InputError
from noroshi.journal.entries import DeliveryTotals, MessageEntry, TelegramEntry
from noroshi.journal.events import JournalEvent, kinds_of
from noroshi.journal.format import JOURNAL_NAME, open_for_reading
from noroshi.journal.rows import message_is_sound, read_entry, read_event
from noroshi.plain_data import from_plain
from noroshi.sqlite_files.checksums import parsed, verified
from noroshi.sqlite_files.salvage import READ_ERRORS
from noroshi.wording.journal import JournalText

_PAGE = 500
_LAST_ID = 2**63 - 1
# Format 1 had no checksums, so damage there shows only as a value that cannot be typed.
_UNTYPABLE = (AttributeError, LookupError, TypeError, ValueError)


def _entry(number: int, stored: object, body: object = None) -> TelegramEntry | None:
    with suppress(*_UNTYPABLE):
        if (plain := read_entry(number, stored, body)) is not None:
            return from_plain(TelegramEntry, plain)
    return None


def _delivery(key: str, stored: object) -> DeliveryTotals | None:
    with suppress(*_UNTYPABLE):
        if plain := parsed(verified(key, stored)):
            return from_plain(DeliveryTotals, plain)
    return None


class JournalReader:
    """Damaged rows are left out. `damaged` has the numbers of such telegrams."""

    def __init__(self, folder: Path) -> None:
        self.damaged: list[int] = []
        self._path = folder / JOURNAL_NAME
        self._connection = open_for_reading(self._path)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        self._connection.close()
        if isinstance(error, READ_ERRORS):
            raise InputError(JournalText.UNREADABLE(cause=error), source=self._path) from None

    def _entries(self, rows: Iterable[tuple[int, object]]) -> Iterator[TelegramEntry]:
        for number, stored in rows:
            if entry := _entry(number, stored):
                yield entry
            else:
                self.damaged.append(number)

    def telegrams(self, after: int = 0) -> Iterator[TelegramEntry]:
        """Oldest first. Read a page at a time, since a long read keeps the log from shrinking."""
        query = "SELECT id, entry FROM telegrams WHERE id > ? ORDER BY id LIMIT ?"
        while page := self._connection.execute(query, (after, _PAGE)).fetchall():
            yield from self._entries(page)
            after = max(after + 1, page[-1][0])

    def telegrams_backwards(
        self,
        before: int | None = None,
        action: Action | None = None,
        since: float = -math.inf,
        until: float = math.inf,
    ) -> Iterator[TelegramEntry]:
        """Newest first, a page at a time. `since` and `until` bound when they were received."""
        # `instr` only narrows the search: SQLite's JSON functions fail on a damaged row.
        query = (
            "SELECT id, entry FROM telegrams WHERE id < ? AND received >= ? AND received < ?"
            " AND instr(entry, ?) ORDER BY id DESC LIMIT ?"
        )
        below = _LAST_ID if before is None else before
        values = since, until, f'"action":"{action}"' if action else "", _PAGE
        while page := self._connection.execute(query, (below, *values)).fetchall():
            yield from (entry for entry in self._entries(page) if action in (None, entry.action))
            below = min(below - 1, page[-1][0])

    def latest_telegrams(
        self, limit: int, before: int | None = None, action: Action | None = None
    ) -> list[TelegramEntry]:
        return list(islice(self.telegrams_backwards(before, action), limit))

    def telegram(self, number: int) -> tuple[TelegramEntry, bytes] | None:
        """The entry, and the bytes as they arrived."""
        query = "SELECT id, entry, body FROM telegrams WHERE id = ?"
        row = self._connection.execute(query, (number,)).fetchone()
        return (entry, row[2]) if row and (entry := _entry(*row)) else None

    def _messages(self, where: str, *values: object) -> Iterator[MessageEntry]:
        rows = self._connection.execute(f"SELECT * FROM messages WHERE {where}", values).fetchall()
        for key, _, finished, record, delivery, *_ in filter(message_is_sound, rows):
            try:
                message = Message.as_recorded(parsed(record) or {})
            except _UNTYPABLE:
                continue
            yield MessageEntry(message, bool(finished), _delivery(key, delivery))

    def message(self, key: str) -> MessageEntry | None:
        return next(self._messages("key = ?", key), None)

    def latest_messages(self, limit: int) -> list[MessageEntry]:
        return list(self._messages("1 ORDER BY rowid DESC LIMIT ?", limit))

    def events(
        self,
        after: int = 0,
        *,
        before: int | None = None,
        about: str | None = None,
        kinds: Sequence[type | str] = (),
        limit: int = 1000,
        newest_first: bool = False,
    ) -> list[JournalEvent]:
        """`kinds` are classes of `journal.events` or `carriers.events`, or their stored names."""
        where, values = (
            "id > ? AND id < ?",
            list[object]([after, _LAST_ID if before is None else before]),
        )
        if about is not None:
            where += " AND about = ?"
            values.append(about)
        if kinds:
            stored = [
                name
                for each in kinds
                for name in ([each] if isinstance(each, str) else kinds_of(each))
            ]
            where += f" AND kind IN ({', '.join('?' * len(stored))})"
            values += stored
        order = "DESC" if newest_first else "ASC"
        rows = self._connection.execute(
            f"SELECT * FROM events WHERE {where} ORDER BY id {order} LIMIT ?", [*values, limit]
        )
        return [JournalEvent.from_json(event) for row in rows if (event := read_event(row))]
