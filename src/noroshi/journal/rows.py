"""Reads the journal's rows back, and tells sound ones from damaged ones."""

import sqlite3
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from noroshi.sqlite_files.checksums import checksum, parsed, verified

# A state row in a journal that may be out of date: a backup, or one that lost its last commits.
# It holds the keys of the towns' messages that were then approved, as a JSON list.
OUT_OF_DATE = "out-of-date"
BODY_CHECKSUM = "body_checksum"
# What is kept of a damaged row, by table.
_CONTENT = {
    "state": "value",
    "messages": "record",
    "telegrams": "entry || char(10) || body",
    "events": "details",
}


def finished_checksum(key: str, finished: object) -> int:
    return checksum(key, str(finished))


def event_label(number: object, at: object, kind: object, about: object) -> str:
    return f"{number} {float(at) if isinstance(at, int | float) else None} {kind} {about}"


def read_entry(number: int, stored: object, body: object = None) -> dict[str, Any] | None:
    """A telegram's entry, or None if it is damaged. With `body`, that is checked too."""
    if (entry := parsed(verified(str(number), stored))) is None:
        return None
    expected = entry.pop(BODY_CHECKSUM, None)
    if body is None:
        return entry
    return entry if isinstance(body, bytes) and expected in (None, checksum("", body)) else None


def read_event(row: tuple[Any, ...]) -> dict[str, Any] | None:
    number, at, kind, about, stored = row
    details = parsed(verified(event_label(number, at, kind, about), stored))
    if details is None or tuple(map(type, (at, kind, about))) != (float, str, str):
        return None
    return {"id": number, "at": at, "kind": kind, "about": about, "details": details}


def state_is_sound(row: tuple[Any, ...]) -> bool:
    """A row of format 1 has no checksum, and is taken as it is."""
    name, value, *sums = row
    if not isinstance(name, str) or not isinstance(value, bytes):
        return False
    return not sums or sums == [checksum(name, value)]


def message_is_sound(row: tuple[Any, ...]) -> bool:
    key, expires, finished, record, _, *sums = row
    if tuple(map(type, (key, expires, finished, record))) != (str, float, int, str):
        return False
    return not sums or sums == [checksum(key, record), finished_checksum(key, finished)]


def damaged_history(connection: sqlite3.Connection, page: int) -> Iterator[list[tuple[str, int]]]:
    """The table and id of each damaged row, a page of rows at a time, newest first."""
    checks: list[tuple[str, str, Callable[[Any], object]]] = [
        ("telegrams", "id, entry, body", lambda row: read_entry(*row)),
        ("events", "*", read_event),
    ]
    for table, columns, read in checks:
        query = f"SELECT {columns} FROM {table} WHERE id < ? ORDER BY id DESC LIMIT ?"
        before = 2**63 - 1
        while rows := connection.execute(query, (before, page)).fetchall():
            yield [(table, row[0]) for row in rows if read(row) is None]
            before = min(before - 1, rows[-1][0])


def setting_aside(
    table: str, where: str, which: object, name: str, cause: str
) -> list[tuple[str, tuple[Any, ...]]]:
    """The statements that move one row to the table `set_aside`."""
    content = f"CAST({_CONTENT[table]} AS BLOB)"
    keep = f"INSERT INTO set_aside SELECT ?, ?, ?, {content} FROM {table} WHERE {where} = ?"
    return [
        (keep, (time.time(), name, cause, which)),
        (f"DELETE FROM {table} WHERE {where} = ?", (which,)),
    ]


@dataclass
class SavedRows:
    """The rows that a restart acts on."""

    state: dict[str, bytes] = field(default_factory=dict)
    # Each record, with `finished` and `expires`.
    messages: list[tuple[dict[str, Any], bool, float]] = field(default_factory=list)
    damaged_state: list[tuple[str, bytes]] = field(default_factory=list)  # each name, and as stored
    damaged_messages: list[tuple[str, int]] = field(default_factory=list)  # each key and rowid


def read_saved(connection: sqlite3.Connection) -> SavedRows:
    saved = SavedRows()
    for row in connection.execute("SELECT CAST(name AS BLOB), * FROM state"):
        if state_is_sound(row[1:]):
            saved.state[row[1]] = row[2]
        else:
            saved.damaged_state.append((str(row[1]), row[0]))
            renamed = isinstance(row[2], bytes) and row[-1] == checksum(OUT_OF_DATE, row[2])
            if renamed or row[1] == OUT_OF_DATE:
                saved.state[OUT_OF_DATE] = b"[]"  # a damaged mark is still a mark
    for row in connection.execute("SELECT rowid, * FROM messages ORDER BY rowid"):
        rowid, key, expires, finished, text = row[:5]
        if message_is_sound(row[1:]) and (record := parsed(text)):
            saved.messages.append((record, bool(finished), expires))
        else:
            saved.damaged_messages.append((str(key), rowid))
    return saved
