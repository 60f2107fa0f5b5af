"""A journal with damage in its files, or with any text in its rows."""

import struct
import tempfile
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path

import numpy as np

from fuzz.engine import fresh_rehearsal
from fuzz.target import Target, any_accepts
from fuzz.telegrams import CODE_WARNING, EVENT, NOON
from noroshi.journal.format import JOURNAL_NAME, open_for_writing
from noroshi.journal.reader import JournalReader
from noroshi.journal.rows import OUT_OF_DATE, read_saved
from noroshi.journal.writer import Journal
from noroshi.lab.telegrams.write import tsunami_telegram
from noroshi.sqlite_files.checksums import checksum

_ENDINGS = ("", "-wal", "-shm")
_CHANGE = struct.Struct(">HB")  # which of the bytes in use, and the bits to turn over
_JSON_COLUMNS = {"telegrams": ["entry"], "events": ["details"], "messages": ["record", "delivery"]}


@cache
def _sound():
    """The three files as a killed node leaves them, their state, and each JSON value in them."""
    with tempfile.TemporaryDirectory() as folder:
        with fresh_rehearsal(folder) as rehearsal:
            rehearsal.move_to(NOON.timestamp() + 1)
            rehearsal.receive(CODE_WARNING)
            rehearsal.receive(tsunami_telegram(NOON, EVENT, {"380": ("52", "00")}))
        with closing(open_for_writing(path := Path(folder, JOURNAL_NAME))) as database:
            for name in "abc":
                database.execute(
                    "INSERT INTO state VALUES (?, x'31', ?)", (name, checksum(name, "1"))
                )
            values = [
                text.rpartition(',"checksum":')[0] + "}" if ',"checksum":' in text else text
                for table, columns in _JSON_COLUMNS.items()
                for column in columns
                for (text,) in database.execute(
                    f"SELECT {column} FROM {table} GROUP BY {'kind' if table == 'events' else 1}"
                )
                if text
            ]
            state = read_saved(database).state
            return [Path(f"{path}{ending}").read_bytes() for ending in _ENDINGS], state, values


@contextmanager
def _folder_of(files):
    with tempfile.TemporaryDirectory() as folder:
        for ending, data in zip(_ENDINGS, files, strict=True):
            Path(folder, JOURNAL_NAME + ending).write_bytes(data)
        yield Path(folder)


def _read_history(folder):
    with JournalReader(folder) as reader:
        entries = [*reader.telegrams(), *reader.latest_telegrams(5), *reader.latest_messages(5)]
        for each in (*entries, *reader.events()):
            each.to_json()
        reader.telegram(1)


def _check_row(text):
    """A row of the first format has no checksum, so it may hold anything."""
    with _folder_of(_sound()[0]) as folder:
        with closing(open_for_writing(folder / JOURNAL_NAME)) as database:
            for table, columns in _JSON_COLUMNS.items():
                for column in columns:
                    database.execute(f"UPDATE {table} SET {column} = ?", (text,))
            database.execute("UPDATE messages SET checksum = checksum(key, record)")
        _read_history(folder)
    return True


def _check_damage(changes):
    """A node starts, and remembers nothing that was not saved."""
    files, state, _ = _sound()
    whole = np.frombuffer(b"".join(files), np.uint8).copy()
    used = np.flatnonzero(whole | np.roll(whole, -1) | np.roll(whole, -3))
    for at, bits in changes:
        whole[used[at * len(used) >> 16]] ^= bits
    with _folder_of(np.split(whole, np.cumsum([len(each) for each in files[:2]]))) as folder:
        any_accepts(folder, _read_history)
    with _folder_of(np.split(whole, np.cumsum([len(each) for each in files[:2]]))) as folder:
        journal = Journal(folder)
        try:
            remembered = journal.start(NOON.timestamp()).state
        finally:
            journal.close(5)
        assert remembered.items() <= (state | {OUT_OF_DATE: b"[]"}).items()
        any_accepts(folder, _read_history)
    return remembered == state


def check_journal(data):
    if data.startswith(b"{"):
        return _check_row(data.decode(errors="replace"))
    changes = data[: min(len(data) // _CHANGE.size, 8) * _CHANGE.size]
    return bool(changes) and _check_damage(_CHANGE.iter_unpack(changes))


def _journal_seeds():
    yield from (_CHANGE.pack(at, 0) for at in range(0, 1 << 16, 1 << 13))
    yield from (text.encode() for text in _sound()[2])


TARGETS = {"journal": Target(check_journal, _journal_seeds, text=True)}
