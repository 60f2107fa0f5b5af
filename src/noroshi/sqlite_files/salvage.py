"""Recognises a damaged SQLite file, reads what is left of it, and keeps the original."""

import shutil
import sqlite3
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from noroshi.sqlite_files.checksums import lenient_text
from noroshi.sqlite_files.private import create_private
from noroshi.sqlite_files.write_ahead_log import PAGE_BYTES
from noroshi.wording.sqlite_files import SqliteText
from noroshi.wording.text import CodedText, quoted

DAMAGED_FOLDER = "damaged"

_SIDE_FILES = ("-wal", "-shm", "-journal")
_FILE_HEADER_BYTES = 100
_LAST_ROWID = 2**63 - 1
# The others, such as a lock or a full disk, say nothing about the file.
_DAMAGE_CODES = frozenset(
    [sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR, sqlite3.SQLITE_TOOBIG]
)


class DamageError(sqlite3.DatabaseError):
    """Damage that we found, and SQLite did not."""

    def __init__(self, text: CodedText) -> None:
        super().__init__(text)
        self.text = text


# What reading a database can raise. SQLite's own message may quote bytes that are not UTF-8.
READ_ERRORS = (sqlite3.Error, UnicodeDecodeError, MemoryError)


def is_damage(error: BaseException) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return code in _DAMAGE_CODES or isinstance(error, DamageError | UnicodeDecodeError)


def check_header(path: Path) -> None:
    """SQLite would take one damaged byte to mean read-only. Call it with no connection open."""
    with suppress(OSError), path.open("rb") as file:
        if file.read(_FILE_HEADER_BYTES)[18:19] not in (b"", b"\1", b"\2"):
            raise DamageError(SqliteText.BAD_HEADER())


def check_pages(connection: sqlite3.Connection, patience_s: float | None = None) -> None:
    """Raises if the file's structure is damaged, as far as can be seen in that time."""
    if patience_s is not None:
        deadline = time.monotonic() + patience_s
        connection.set_progress_handler(lambda: time.monotonic() > deadline, 1000)
    try:
        (verdict,) = connection.execute("PRAGMA integrity_check(1)").fetchone()
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_INTERRUPT:
            raise
    else:
        if verdict != "ok":
            raise DamageError(quoted(verdict.splitlines()[-1]))
    finally:
        connection.set_progress_handler(None, 0)


def columns_of(connection: sqlite3.Connection) -> dict[str, list[Any]]:
    """Each table's columns, with their types and constraints."""
    tables = connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
    query = "SELECT * FROM pragma_table_info(?)"
    return {name: connection.execute(query, (name,)).fetchall() for (name,) in tables}


@contextmanager
def readable_copy(
    damaged: Path, empty: Path, pages: Mapping[int, bytes]
) -> Iterator[sqlite3.Connection]:
    """A copy that SQLite will open: `pages` are laid over it, and its head is that of `empty`.

    `empty` is a new database of the same kind. Its tables begin on the same pages.
    """
    copy = empty.with_name("readable")
    create_private(copy)
    shutil.copyfile(damaged, copy)
    model = bytearray(empty.read_bytes())
    model[18:20] = b"\1\1"  # no write-ahead log
    model[28:32] = bytes(4)  # the file's size gives the number of pages
    with copy.open("r+b") as file:
        for number, page in pages.items():
            file.seek((number - 1) * PAGE_BYTES)
            file.write(page)
        file.truncate(max(len(model), -(-file.seek(0, 2) // PAGE_BYTES) * PAGE_BYTES))
    connection = sqlite3.connect(empty)
    expected = columns_of(connection)
    try:
        for size in (_FILE_HEADER_BYTES, PAGE_BYTES):  # the first page lists the tables
            connection.close()
            with copy.open("r+b") as file:
                file.write(model[:size])
            connection = sqlite3.connect(copy, check_same_thread=False)
            connection.text_factory = lenient_text
            with suppress(*READ_ERRORS):
                if columns_of(connection) == expected:
                    break
        yield connection
    finally:
        connection.close()
        copy.unlink()


def rows_left(connection: sqlite3.Connection, table: str) -> Iterator[tuple[Any, ...]]:
    """Every row that can be read, stepping over damaged pages."""
    query, last = f"SELECT rowid, * FROM {table} NOT INDEXED", 0
    with suppress(*READ_ERRORS):
        for row in connection.execute(query):
            last = row[0]
            yield row[1:]
        return
    step = 1
    while last + step <= _LAST_ROWID:
        try:
            found = connection.execute(f"{query} WHERE rowid >= ? LIMIT 1", (last + step,))
            row = found.fetchone()
        except READ_ERRORS:
            row = (last,)
        if row is None:
            return
        if row[0] > last:
            last, step = row[0], 1
            yield row[1:]
        else:
            step += 1 + step // 16


def insert_row(connection: sqlite3.Connection, table: str, row: tuple[Any, ...]) -> None:
    """A row that breaks the table's rules is left out."""
    with suppress(sqlite3.IntegrityError):
        connection.execute(f"INSERT INTO {table} VALUES ({', '.join('?' * len(row))})", row)


@contextmanager
def place_for(damaged: Path) -> Iterator[Path]:
    """A new folder in which to keep a damaged file. It is removed if that fails."""
    parent = damaged.with_name(DAMAGED_FOLDER)
    parent.mkdir(mode=0o700, exist_ok=True)
    stamp = time.strftime("%Y%m%dT%H%M%SZ-", time.gmtime())
    place = Path(tempfile.mkdtemp(prefix=stamp, dir=parent))
    try:
        yield place
    finally:
        if not (place / damaged.name).exists():
            shutil.rmtree(place, ignore_errors=True)


def swap(damaged: Path, replacement: Path, place: Path) -> None:
    """Move the damaged file and its side files to `place`, and the replacement to where it was."""
    damaged.rename(place / damaged.name)
    for suffix in _SIDE_FILES:
        with suppress(FileNotFoundError):
            Path(f"{damaged}{suffix}").rename(place / f"{damaged.name}{suffix}")
    replacement.rename(damaged)
