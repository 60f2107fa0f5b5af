"""The journal's tables, their versions, and how a journal is opened."""

import sqlite3
from contextlib import closing
from pathlib import Path

from noroshi.errors import InputError
from noroshi.sqlite_files.checksums import checksum, lenient_text
from noroshi.sqlite_files.private import create_private
from noroshi.sqlite_files.salvage import READ_ERRORS, DamageError, columns_of
from noroshi.wording.journal import JournalText

JOURNAL_NAME = "journal.sqlite"
APPLICATION_ID = 0x4E4F524F  # "NORO"

# Step n takes a journal from format n to n + 1. A released step is never edited: add another.
MIGRATIONS = (
    """
    CREATE TABLE telegrams (
        id INTEGER PRIMARY KEY,
        received REAL NOT NULL,
        entry TEXT NOT NULL,  -- JSON: the heading, and the decision with its reason
        body BLOB NOT NULL    -- as it arrived
    );
    CREATE TABLE messages (
        key TEXT NOT NULL UNIQUE,
        expires REAL NOT NULL,
        finished INTEGER NOT NULL,  -- ended, and every stop is through
        record TEXT NOT NULL,       -- JSON: all that is needed to send it again
        delivery TEXT               -- JSON: cells and peers by state
    );
    CREATE TABLE events (
        id INTEGER PRIMARY KEY,
        at REAL NOT NULL,
        kind TEXT NOT NULL,
        about TEXT NOT NULL,  -- a message's key, an earthquake's id, or empty
        details TEXT NOT NULL -- JSON
    );
    CREATE INDEX events_about ON events (about);
    CREATE TABLE state (name TEXT PRIMARY KEY, value BLOB NOT NULL) WITHOUT ROWID;
    """,
    # From here on the history's JSON carries a checksum too, as its last field.
    """
    ALTER TABLE state ADD COLUMN checksum INTEGER;
    UPDATE state SET checksum = checksum(CAST(name AS BLOB), CAST(value AS BLOB));
    ALTER TABLE messages ADD COLUMN checksum INTEGER;
    ALTER TABLE messages ADD COLUMN finished_checksum INTEGER;
    UPDATE messages SET
        checksum = checksum(CAST(key AS BLOB), CAST(record AS BLOB)),
        finished_checksum = checksum(CAST(key AS BLOB), CAST(finished AS BLOB));
    CREATE TABLE set_aside (at REAL, name TEXT, cause TEXT, content BLOB);
    """,
)
FORMAT_VERSION = len(MIGRATIONS)
# No release will come near this, so a higher number is a damaged header.
_HIGHEST_FORMAT = 9999
# Up to this, a number may be a newer release's even if the tables are as we know them.
_NEAR_FORMAT = FORMAT_VERSION + 10


def _prepare(connection: sqlite3.Connection) -> None:
    connection.text_factory = lenient_text
    connection.create_function("checksum", 2, lambda a, b: checksum(a or b"", b or b""))


def _columns_in_format(version: int) -> dict[str, list[object]]:
    with closing(sqlite3.connect(":memory:")) as model:
        _prepare(model)
        model.executescript("".join(MIGRATIONS[:version]))
        return columns_of(model)


def _format_of(connection: sqlite3.Connection, path: Path) -> int:
    _prepare(connection)
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    (application,) = connection.execute("PRAGMA application_id").fetchone()
    tables = {name for (name,) in connection.execute("SELECT name FROM sqlite_master")}
    if tables and application != APPLICATION_ID:
        if "telegrams" not in tables:
            raise InputError(JournalText.NOT_A_JOURNAL(), source=path)
        raise DamageError(JournalText.UNNAMED())
    one_bit_off = version > _NEAR_FORMAT and (version ^ FORMAT_VERSION).bit_count() == 1
    if one_bit_off and columns_of(connection) == _columns_in_format(FORMAT_VERSION):
        raise DamageError(JournalText.HEADER_DISAGREES(version=version, actual=FORMAT_VERSION))
    if not 0 <= version <= _HIGHEST_FORMAT or (version and not tables):
        raise DamageError(JournalText.IMPOSSIBLE_FORMAT(version=version))
    if version > len(MIGRATIONS):
        raise InputError(
            JournalText.NEWER_FORMAT(version=version, newest=len(MIGRATIONS)),
            source=path,
        )
    return int(version)


def check_format(connection: sqlite3.Connection, path: Path) -> int:
    """The journal's format, once its tables have been found to be those of that format."""
    version = _format_of(connection, path)
    found, expected = columns_of(connection), _columns_in_format(version)
    if any(found.get(name) != columns for name, columns in expected.items()) or (
        found and not version
    ):
        raise DamageError(JournalText.WRONG_TABLES(version=version))
    return version


def open_for_writing(path: Path) -> sqlite3.Connection:
    create_private(path)
    connection = sqlite3.connect(path, isolation_level=None, check_same_thread=False, timeout=2)
    try:
        version = check_format(connection, path)
        connection.execute("PRAGMA journal_mode = WAL")
        # Anything less loses commits in a power cut.
        connection.execute("PRAGMA synchronous = FULL")
        # Checkpoints are made when idle, never inside a warning's commit.
        connection.execute("PRAGMA wal_autocheckpoint = 0")
        connection.execute(f"PRAGMA journal_size_limit = {32 << 20}")
        for step, script in enumerate(MIGRATIONS[version:], start=version + 1):
            connection.executescript(
                f"BEGIN IMMEDIATE; {script} PRAGMA user_version = {step};"
                f" PRAGMA application_id = {APPLICATION_ID}; COMMIT;"
            )
    except BaseException:
        connection.close()
        raise
    return connection


def open_without_room(path: Path) -> sqlite3.Connection:
    """For a look at a journal on a full disk, where SQLite cannot make its shared index."""
    connection = sqlite3.connect(f"{path.resolve().as_uri()}?mode=rw", uri=True)
    try:
        connection.execute("PRAGMA locking_mode = EXCLUSIVE")  # keeps that index in memory
        _format_of(connection, path)
    except BaseException:
        connection.close()
        raise
    return connection


def open_for_reading(path: Path) -> sqlite3.Connection:
    """Read-only, since SQLite is safest with one writing connection."""
    if not path.is_file():
        raise InputError(JournalText.NO_FILE(name=path.name), source=path.parent)
    try:
        connection = sqlite3.connect(
            f"{path.resolve().as_uri()}?mode=ro", uri=True, check_same_thread=False
        )
        try:
            _format_of(connection, path)
        except BaseException:
            connection.close()
            raise
    except READ_ERRORS as error:
        raise InputError(JournalText.UNREADABLE(cause=error), source=path) from None
    return connection
