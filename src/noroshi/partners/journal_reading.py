"""Reads what an earlier run heard from the journal. It is slow, so call it off the loop."""

import sqlite3
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

from noroshi.errors import InputError
from noroshi.feeds.telegram import Telegram
from noroshi.journal.format import open_for_reading
from noroshi.journal.rows import read_entry
from noroshi.partners.limits import (
    KEEP_CANCEL_S,
    KEEP_OTHER_S,
    KEEP_TSUNAMI_S,
    MAX_JOURNAL_ROWS,
    MAX_KEPT_BYTES,
    MAX_KEPT_TELEGRAMS,
)
from noroshi.partners.recent import KeptTelegram
from noroshi.reports.model import Status
from noroshi.reports.read import read_report
from noroshi.sqlite_files.salvage import READ_ERRORS
from noroshi.wording.partners import PartnersText

# By how the type code begins. Only these can be of use for long, so no other old body is read.
_LONG_LIVED = {"VTSE": KEEP_TSUNAMI_S, "VXSE4": KEEP_CANCEL_S, "code-": KEEP_CANCEL_S}
_LATEST = """
    SELECT id, received, entry FROM (SELECT id, received, entry FROM telegrams
    ORDER BY id DESC LIMIT ?) WHERE received > ? AND id >= ? ORDER BY id DESC
"""


def read_recent(journal: Path, now: float, first: int = 0) -> list[KeptTelegram]:
    """From number `first` on, in order, each with the life that it has left. Raises InputError."""
    found: dict[bytes, KeptTelegram] = {}
    room = MAX_KEPT_BYTES
    try:
        with closing(open_for_reading(journal)) as connection:
            rows = connection.execute(_LATEST, (MAX_JOURNAL_ROWS, now - KEEP_TSUNAMI_S, first))
            for row in rows:
                # A row that makes no sense must not hide the others.
                with suppress(InputError, LookupError, TypeError, ValueError):
                    kept = _read_row(connection, *row, now=now)
                    if kept and kept.life_s > 0 and kept.copy.digest not in found:
                        found[kept.copy.digest] = kept
                        room -= len(kept.copy.body)
                if room < 0 or len(found) >= MAX_KEPT_TELEGRAMS:
                    break
    except READ_ERRORS as error:
        raise InputError(PartnersText.CANNOT_READ_JOURNAL(cause=error), source=journal) from None
    return list(reversed(found.values()))


def _read_row(
    connection: sqlite3.Connection, number: int, received: float, entry: str, *, now: float
) -> KeptTelegram | None:
    if (recorded := read_entry(number, entry)) is None:
        return None
    age_s = max(0.0, now - received)
    kind, status = str(recorded["kind"]), Status(recorded["status"])
    if age_s > next((s for code, s in _LONG_LIVED.items() if kind.startswith(code)), KEEP_OTHER_S):
        return None
    (body,) = connection.execute("SELECT body FROM telegrams WHERE id = ?", (number,)).fetchone()
    if read_entry(number, entry, body) is None:
        return None
    report = read_report(body)
    # The feed's test flag shows only in the status that the telegram was taken with.
    test = status is not Status.NORMAL and report.heading.status is Status.NORMAL
    if test:
        report = replace(report, heading=replace(report.heading, status=status))
    kept = KeptTelegram.of(Telegram(body, "", test, received, None), report)
    return replace(kept, life_s=kept.life_s - age_s)


def read_state(journal: Path, name: str) -> bytes | None:
    """None if it is not there, or cannot be read now."""
    with suppress(InputError, *READ_ERRORS), closing(open_for_reading(journal)) as connection:
        for (value,) in connection.execute("SELECT value FROM state WHERE name = ?", (name,)):
            return value if isinstance(value, bytes) else None
    return None
