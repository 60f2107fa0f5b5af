"""Reads a journal as untyped JSON. It is being replaced by `journal.reader`."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any, Self

from noroshi.errors import InputError
from noroshi.journal.format import JOURNAL_NAME, open_for_reading
from noroshi.journal.rows import message_is_sound, read_entry, read_event
from noroshi.sqlite_files.checksums import parsed, verified

_PAGE = 500
_LAST_ID = 2**63 - 1


class History:
    """Damaged rows are left out. `damaged` has the numbers of such telegrams."""

    def __init__(self, folder: Path) -> None:
        self.damaged: list[int] = []
        self._path = folder / JOURNAL_NAME
        self._connection = open_for_reading(self._path)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        self._connection.close()
        if isinstance(error, sqlite3.DatabaseError):
            raise InputError(f"cannot read the journal: {error}", source=self._path) from None

    def _entries(self, rows: Iterable[tuple[int, object]]) -> Iterator[dict[str, Any]]:
        for number, stored in rows:
            if (entry := read_entry(number, stored)) is None:
                self.damaged.append(number)
            else:
                yield entry

    def telegrams(self, after: int = 0) -> Iterator[dict[str, Any]]:
        """Oldest first. Read a page at a time, since a long read keeps the log from shrinking."""
        query = "SELECT id, entry FROM telegrams WHERE id > ? ORDER BY id LIMIT ?"
        while page := self._connection.execute(query, (after, _PAGE)).fetchall():
            yield from self._entries(page)
            after = max(after + 1, page[-1][0])

    def latest_telegrams(
        self, limit: int, before: int | None = None, action: str | None = None
    ) -> list[dict[str, Any]]:
        # `instr` only narrows the search: SQLite's JSON functions fail on a damaged row.
        query = "SELECT id, entry FROM telegrams WHERE id < ? AND instr(entry, ?) ORDER BY id DESC"
        values = _LAST_ID if before is None else before, f'"action":"{action}"' if action else ""
        with closing(self._connection.execute(query, values)) as rows:
            wanted = (e for e in self._entries(rows) if action in (None, e.get("action")))
            return list(islice(wanted, limit))

    def telegram(self, number: int) -> tuple[dict[str, Any], bytes] | None:
        """The entry, and the bytes as they arrived."""
        query = "SELECT id, entry, body FROM telegrams WHERE id = ?"
        row = self._connection.execute(query, (number,)).fetchone()
        return (entry, row[2]) if row and (entry := read_entry(*row)) is not None else None

    def _messages(self, where: str, *values: object) -> list[dict[str, Any]]:
        rows = self._connection.execute(f"SELECT * FROM messages WHERE {where}", values)
        return [
            record | {"finished": bool(finished), "delivery": parsed(verified(key, delivery))}
            for key, _, finished, text, delivery, *_ in filter(message_is_sound, rows)
            if (record := parsed(text))
        ]

    def message(self, key: str) -> dict[str, Any] | None:
        return next(iter(self._messages("key = ?", key)), None)

    def latest_messages(self, limit: int) -> list[dict[str, Any]]:
        return self._messages("1 ORDER BY rowid DESC LIMIT ?", limit)

    def events(
        self,
        after: int = 0,
        *,
        about: str | None = None,
        kinds: Sequence[str] = (),
        limit: int = 1000,
        newest_first: bool = False,
    ) -> list[dict[str, Any]]:
        where, values = "id > ?", list[object]([after])
        if about is not None:
            where += " AND about = ?"
            values.append(about)
        if kinds:
            where += f" AND kind IN ({', '.join('?' * len(kinds))})"
            values += kinds
        order = "DESC" if newest_first else "ASC"
        rows = self._connection.execute(
            f"SELECT * FROM events WHERE {where} ORDER BY id {order} LIMIT ?", [*values, limit]
        )
        return list(filter(None, map(read_event, rows)))
