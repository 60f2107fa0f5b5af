import sqlite3
import time
from contextlib import closing

import pytest

from noroshi.console.backup import back_up
from noroshi.errors import InputError
from noroshi.journal import format as journal_format
from noroshi.journal.reader import JournalReader
from noroshi.journal.statements import telegram_row
from noroshi.journal.writer import Journal
from tests.journal.entries import stored_entry
from tests.support import wait_until


def started(folder, **options):
    journal = Journal(folder, **options)
    journal.start(time.time())
    return journal


def write(journal, received=None, done=None):
    number = next(journal.telegram_numbers)
    row = telegram_row(number, received or time.time(), stored_entry(number), b"body")
    journal.write([row], done, wait=True)


def numbers(folder):
    with JournalReader(folder) as history:
        return [entry.id for entry in history.telegrams()]


def test_the_journal_is_wal_fully_synchronous_and_versioned(tmp_path):
    with closing(journal_format.open_for_writing(tmp_path / "journal.sqlite")) as connection:
        pragmas = ("journal_mode", "synchronous", "user_version")
        assert [connection.execute(f"PRAGMA {p}").fetchone()[0] for p in pragmas] == ["wal", 2, 2]


def test_a_migration_keeps_every_row_and_an_older_release_then_refuses(tmp_path, monkeypatch):
    write(journal := started(tmp_path))
    journal.close(60)
    with monkeypatch.context() as later:
        steps = (*journal_format.MIGRATIONS, "CREATE TABLE later (x);")
        later.setattr(journal_format, "MIGRATIONS", steps)
        write(journal := started(tmp_path))
        journal.close(60)
        assert numbers(tmp_path) == [1, 2]
    with pytest.raises(InputError, match="has format 3, and this release reads up to 2"):
        Journal(tmp_path)


def test_another_programs_database_is_left_alone(tmp_path):
    with closing(sqlite3.connect(tmp_path / "journal.sqlite")) as other:
        other.execute("CREATE TABLE theirs (x)")
    with pytest.raises(InputError, match="not a Noroshi journal"):
        Journal(tmp_path)


def test_what_cannot_be_written_now_is_refused_kept_and_written_later(tmp_path):
    journal, outcomes = started(tmp_path), []
    with closing(sqlite3.connect(journal.path)) as blocker:
        blocker.execute("BEGIN IMMEDIATE")
        write(journal, done=outcomes.append)
        wait_until(lambda: outcomes)
        assert (outcomes, journal.health().level) == ([False], "down")
    wait_until(lambda: journal.health().level == "ok")
    journal.close(60)
    assert (numbers(tmp_path), outcomes) == ([1], [False])


def test_retention_deletes_only_the_old(tmp_path):
    journal = started(tmp_path, retention_s=86400)
    write(journal, received=time.time() - 2 * 86400)
    write(journal)
    wait_until(lambda: numbers(tmp_path) == [2])
    journal.close(60)


def test_a_backup_of_an_open_journal_is_whole_and_overwrites_nothing(tmp_path):
    (data := tmp_path / "data").mkdir()
    write(journal := started(data))
    wait_until(lambda: numbers(data))
    back_up(data, tmp_path / "copy")
    with pytest.raises(InputError, match="exists already"):
        back_up(data, tmp_path / "copy")
    journal.close(60)
    assert numbers(tmp_path / "copy") == [1]
