"""Replaces a damaged journal with a new one that holds what could be read of it."""

import sqlite3
from collections.abc import Generator
from contextlib import ExitStack, closing, suppress
from itertools import chain, islice
from pathlib import Path
from typing import Any

from noroshi.journal.format import open_for_writing
from noroshi.journal.rows import (
    OUT_OF_DATE,
    finished_checksum,
    message_is_sound,
    read_entry,
    read_event,
    state_is_sound,
)
from noroshi.sqlite_files.checksums import checksum
from noroshi.sqlite_files.salvage import (
    READ_ERRORS,
    insert_row,
    place_for,
    readable_copy,
    rows_left,
    swap,
)
from noroshi.sqlite_files.write_ahead_log import read_log

_ROWS_A_COMMIT = 200


def _state_left(old: sqlite3.Connection) -> list[tuple[Any, ...]]:
    """Name by name, so that a damaged page of one long value costs no other."""
    names, rows = set(), []
    for order in ("ASC", "DESC"):
        with suppress(*READ_ERRORS):
            for (name,) in old.execute(f"SELECT name FROM state ORDER BY name {order}"):
                names.add(name)
    for name in names:
        with suppress(*READ_ERRORS):
            rows += old.execute("SELECT * FROM state WHERE name = ? LIMIT 1", (name,)).fetchall()
    return rows


def _copy_saved(old: sqlite3.Connection, new: sqlite3.Connection, *, out_of_date: bool) -> None:
    state, messages = _state_left(old), list(rows_left(old, "messages"))
    if all(row[-1] is None for row in (*state, *messages)):  # format 1, which has no checksums
        state, messages = [row[:2] for row in state], [row[:5] for row in messages]
    state = [row for row in state if state_is_sound(row)] + [(OUT_OF_DATE, b"[]")] * out_of_date
    new.execute("BEGIN")
    for name, value, *_ in state:
        insert_row(new, "state", (name, value, checksum(name, value)))
    for row in filter(message_is_sound, messages):
        key, _, finished, record = row[:4]
        sums = checksum(key, record), finished_checksum(key, finished)
        insert_row(new, "messages", (*row[:5], *sums))
    new.execute("COMMIT")


class JournalRepair:
    """A repair under way. State and messages are copied at once, and the history in steps."""

    def __init__(self, path: Path) -> None:
        log = read_log(path)
        with place_for(path) as self.place, ExitStack() as stack:
            open_for_writing(replacement := self.place / "replacement").close()
            old = stack.enter_context(readable_copy(path, replacement, log.pages))
            with closing(open_for_writing(replacement)) as new:
                _copy_saved(old, new, out_of_date=log.incomplete)
            swap(path, replacement, self.place)
            self._stack = stack.pop_all()
        self._history = self._history_left(old)

    @staticmethod
    def _history_left(old: sqlite3.Connection) -> Generator[tuple[str, tuple[Any, ...]]]:
        telegrams = (row for row in rows_left(old, "telegrams") if read_entry(row[0], row[2]))
        events = filter(read_event, rows_left(old, "events"))
        yield from chain((("telegrams", r) for r in telegrams), (("events", r) for r in events))

    def copy_history(self, new: sqlite3.Connection) -> bool:
        """A few rows, so that no warning waits behind it. Says whether there may be more."""
        rows = list(islice(self._history, _ROWS_A_COMMIT))
        new.execute("BEGIN IMMEDIATE")
        for table, row in rows:
            insert_row(new, table, row)
        new.execute("COMMIT")
        return len(rows) == _ROWS_A_COMMIT

    def close(self) -> None:
        self._history.close()
        self._stack.close()
