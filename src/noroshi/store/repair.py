"""Replaces the console's damaged SQLite store with a new one that holds what could be read."""

import logging
import sqlite3
import time
from contextlib import closing, suppress
from pathlib import Path

from noroshi.sqlite_files.checksums import parsed
from noroshi.sqlite_files.salvage import (
    READ_ERRORS,
    insert_row,
    place_for,
    readable_copy,
    rows_left,
    swap,
)
from noroshi.store.damage import damage_in_store, record_is_sound
from noroshi.store.database import Database
from noroshi.store.records import Salvaged
from noroshi.store.refusals import Unavailable
from noroshi.wording.store import StoreText
from noroshi.wording.text import NO_TEXT, CodedText

log = logging.getLogger(__name__)

_TIMEOUT_S = 10.0


def _copy_rows(old: sqlite3.Connection, new: sqlite3.Connection) -> bool:
    """Says whether every record was saved."""
    saved = 0
    for kind, key, _, forget_at, document in rows_left(old, "records"):
        if record_is_sound(kind, key, document):
            insert_row(new, "records", (kind, key, 0, forget_at, document))
            saved += 1
    for row in rows_left(old, "audit"):
        if isinstance(row[-1], str) and parsed(row[-1]) is not None:
            insert_row(new, "audit", row)
    with suppress(*READ_ERRORS):
        return saved > 0 and old.execute("SELECT count(*) FROM records").fetchall() == [(saved,)]
    return False


def _replace(path: Path, place: Path, *, node_has_sites: bool) -> None:
    replacement = place / "replacement"
    with closing(Database(replacement, _TIMEOUT_S)) as new, new.transaction(writing=False):
        pass  # makes its tables
    with (
        readable_copy(path, replacement, {}) as old,
        closing(sqlite3.connect(replacement)) as connection,
        connection,
    ):
        if not _copy_rows(old, connection) and node_has_sites:
            mark = Salvaged(at=time.time())
            insert_row(
                connection, "records", (mark.KIND, mark.key, 0, None, mark.model_dump_json())
            )
    swap(path, replacement, place)


def repair_store(path: Path, *, node_has_sites: bool) -> CodedText:
    """What was set aside, if anything. The caller must have closed the file."""
    try:
        if not path.is_file():
            return NO_TEXT
        emptied = node_has_sites and not path.stat().st_size
        if not (findings := [StoreText.EMPTY_FILE()] if emptied else damage_in_store(path)):
            return NO_TEXT
        with place_for(path) as place:
            _replace(path, place, node_has_sites=node_has_sites)
    except (*READ_ERRORS, OSError, Unavailable) as error:
        log.error("%s is damaged, and cannot be replaced: %s", path, error)
        return NO_TEXT
    note = StoreText.REPLACED(name=path.name, place=place, cause=findings[0])
    log.error("%s; the console goes on with what could be read", note)
    return note
