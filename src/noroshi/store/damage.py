"""Looks for damage in a data folder, and changes nothing. Its node may be running."""

import fcntl
import os
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path

from noroshi.errors import InputError
from noroshi.journal.format import JOURNAL_NAME, check_format
from noroshi.journal.rows import damaged_history, read_saved
from noroshi.sqlite_files.checksums import lenient_text, parsed, verified
from noroshi.sqlite_files.salvage import READ_ERRORS, check_header, check_pages, is_damage
from noroshi.sqlite_files.write_ahead_log import read_log
from noroshi.store.schema import HEAD, metadata
from noroshi.store.settings import COPY_NAME, STORE_NAME
from noroshi.wording.store import StoreText
from noroshi.wording.text import CodedText, CommonText

_LOCK_TIMEOUT_S = 10.0
_PAGE_ROWS = 500


def _in_journal(connection: sqlite3.Connection, path: Path) -> Iterator[CodedText]:
    if not check_format(connection, path):
        return
    saved = read_saved(connection)
    yield from (StoreText.STATE_DAMAGED(name=name) for name, _ in saved.damaged_state)
    yield from (StoreText.MESSAGE_DAMAGED(key=key) for key, _ in saved.damaged_messages)
    count = sum(map(len, damaged_history(connection, _PAGE_ROWS)))
    if count:
        yield StoreText.HISTORY_DAMAGED(count=count)


def record_is_sound(kind: object, key: object, document: object) -> bool:
    """Of a row of the console's store. A deleted record has no document."""
    return document is None or parsed(verified(f"{kind} {key}", document)) is not None


def _in_store(connection: sqlite3.Connection, path: Path) -> Iterator[CodedText]:
    if not connection.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
        return
    versions = [str(v) for (v,) in connection.execute("SELECT version_num FROM alembic_version")]
    if len(versions) == 1 and versions[0].isdecimal() and int(versions[0]) not in (0, int(HEAD)):
        return  # of another release, with other tables
    for table in metadata.tables.values():  # a missing table or column raises
        connection.execute(f"SELECT {', '.join(table.columns.keys())} FROM {table.name} LIMIT 0")
    counters = connection.execute("SELECT typeof(number) FROM revision").fetchall()
    if counters != [("integer",)] or [v.isdecimal() and int(v) > 0 for v in versions] != [True]:
        yield StoreText.REVISION_DAMAGED()
    for kind, key, document in connection.execute("SELECT kind, key, document FROM records"):
        if not record_is_sound(kind, key, document):
            yield StoreText.RECORD_DAMAGED(kind=kind, key=key)


def _in_file(
    path: Path, look: Callable[[sqlite3.Connection, Path], Iterator[CodedText]]
) -> list[CodedText]:
    try:
        check_header(path)
        uri = f"{path.resolve().as_uri()}?mode=ro"
        with closing(sqlite3.connect(uri, uri=True, timeout=_LOCK_TIMEOUT_S)) as connection:
            connection.text_factory = lenient_text
            connection.execute("BEGIN")
            check_pages(connection)
            return list(look(connection, path))
    except READ_ERRORS as error:
        return [StoreText.FILE_DAMAGED(cause=error)] if is_damage(error) else []


def _log_is_damaged(journal: Path) -> bool:
    """A running node's log changes as it is read, and is not looked at."""
    descriptor = os.open(journal.parent, os.O_RDONLY | os.O_DIRECTORY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError:
        return False
    else:
        return read_log(journal).damaged
    finally:
        os.close(descriptor)


def damage_in_journal(path: Path) -> list[CodedText]:
    if not path.stat().st_size:
        return [StoreText.FILE_DAMAGED(cause=StoreText.EMPTY_FILE())]
    if _log_is_damaged(path):
        return [StoreText.LOG_DAMAGED()]
    try:
        return _in_file(path, _in_journal)
    except InputError as error:
        return [error.cause]


def damage_in_store(path: Path) -> list[CodedText]:
    """Of the console's store in SQLite, or of the local copy of a shared one."""
    return _in_file(path, _in_store)


def damage_in(folder: Path) -> list[CodedText]:
    """One line for each damaged file or saved row. None for a folder that is sound or absent."""
    looks = {
        JOURNAL_NAME: damage_in_journal,
        STORE_NAME: damage_in_store,
        COPY_NAME: damage_in_store,
    }
    return [
        CommonText.LOCATED(where=[folder / name], cause=finding)
        for name, look in looks.items()
        if os.access(folder / name, os.R_OK)
        for finding in look(folder / name)
    ]
