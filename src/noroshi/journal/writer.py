"""Writes the journal from one thread, so that a full or stalled disk never holds up a warning."""

import itertools
import logging
import os
import sqlite3
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from noroshi.broadcast.serials import DUPLICATE_WINDOW_S
from noroshi.errors import InputError
from noroshi.health import Health
from noroshi.journal.format import JOURNAL_NAME, open_for_writing, open_without_room
from noroshi.journal.limits import MAX_JOURNAL_BACKLOG_BYTES
from noroshi.journal.repair import JournalRepair
from noroshi.journal.rows import (
    SavedRows,
    damaged_history,
    read_event,
    read_saved,
    setting_aside,
)
from noroshi.journal.statements import Statement
from noroshi.sqlite_files.salvage import (
    READ_ERRORS,
    DamageError,
    check_header,
    check_pages,
    is_damage,
)
from noroshi.sqlite_files.write_ahead_log import read_log
from noroshi.wording.journal import JournalText
from noroshi.wording.text import NO_TEXT, CodedText, joined, quoted

log = logging.getLogger(__name__)


# How long a warning waits for its commit before it goes out without one.
COMMIT_PATIENCE_S = 0.1
STALLED_S = 1.0
# How long start-up spends on checking the history's pages, and on copying a damaged journal's.
_CHECK_PATIENCE_S = 0.15
_START_PATIENCE_S = 0.5
RETRY_S = 0.5
_REPLACE_RETRY_S = 5.0
_REPLACE_PAUSE_S = 60.0
_IDLE_S = 1.0
_CHECKPOINT_COMMITS = 500
_PRUNE_ROWS = 500
_ROW_OVERHEAD_BYTES = 200
_CHECKED_ROWS = 100  # of the history, in each idle second
_BAD_CHECKSUM = "it fails its checksum"


def _left(deadline: float) -> float:
    return max(0.0, deadline - time.monotonic())


@dataclass
class SavedState:
    """The state and the messages that an earlier run saved."""

    state: dict[str, bytes] = field(default_factory=dict)
    messages: list[tuple[dict[str, Any], bool]] = field(default_factory=list)  # with `finished`
    last_at: float = 0.0  # of its last event
    set_aside: Callable[[str, str], None] = lambda name, cause: None

    @contextmanager
    def reading(self, name: str) -> Iterator[None]:
        """Guards the use of one state row, or one message by its key. A bad one is set aside."""
        try:
            yield
        except (
            ArithmeticError,
            AttributeError,
            InputError,
            LookupError,
            TypeError,
            ValueError,
        ) as error:
            log.error("the saved %s is damaged, and is set aside: %s", name, error)
            self.set_aside(name, str(error))


@dataclass(slots=True)
class _Job:
    """Statements that wait to be committed together."""

    statements: Sequence[Statement]
    done: Callable[[bool], None] | None
    size: int
    queued: float
    refused: bool = False  # a row of it can never be written
    waiter: "SimpleQueue[bool] | None" = None  # told False as the commit begins, True at its end


class Journal:
    """A node's open journal. Writes are queued, and committed in order by its own thread."""

    def __init__(self, folder: Path, *, retention_s: float | None = None) -> None:
        self.path = folder / JOURNAL_NAME
        self.retention_s = retention_s
        self.dropped = 0
        self._jobs: deque[_Job] = deque()
        self._queued_bytes = self._written_bytes = 0  # each has one writing thread
        self._wake = threading.Condition()
        self._closing = False
        self._error = NO_TEXT
        self._commits = 0
        self._connection: sqlite3.Connection | None = None
        self._together: list[Statement] | None = None
        self._repair: JournalRepair | None = None
        self._replace_after = 0.0
        self._unchecked: Iterator[list[tuple[str, int]]] = iter(())
        self.damage: list[CodedText] = []  # what this run has set aside
        self._saved, self._last_at = SavedRows(), 0.0
        self._firsts = [int(time.time() * 1000)] * 2  # above any number that the journal may hold
        try:
            self._open()
        except (*READ_ERRORS, OSError) as error:
            self._fail(error)
            # What cannot be written can mostly still be read.
            if not is_damage(error):
                with suppress(*READ_ERRORS), closing(open_without_room(self.path)) as connection:
                    self._read(connection)
        self.telegram_numbers, self.event_numbers = map(itertools.count, self._firsts)
        self._thread = threading.Thread(target=self._run, name="journal", daemon=True)

    def _open(self) -> None:
        try:
            self._connection = self._connect()
            check_pages(self._connection, _CHECK_PATIENCE_S)
            self._read(self._connection)
            self._unchecked = damaged_history(self._connection, _CHECKED_ROWS)
        except READ_ERRORS as error:
            if not is_damage(error):
                self._disconnect()
                raise
            connection = self._replace(error)
            deadline = time.monotonic() + _START_PATIENCE_S
            while self._repair and time.monotonic() < deadline:
                self._copy_history(connection)
            self._read(connection)

    def _connect(self) -> sqlite3.Connection:
        """SQLite would take an empty file for a new one, and discard a damaged log."""
        if self.path.is_file():
            if not self.path.stat().st_size and not self._error:
                raise DamageError(JournalText.EMPTY())
            check_header(self.path)
            if read_log(self.path).damaged:
                raise DamageError(JournalText.LOST_COMMITS())
        return open_for_writing(self.path)

    def _disconnect(self) -> None:
        if self._repair:
            self._repair.close()
        if self._connection:
            self._connection.close()
        self._connection, self._repair, self._unchecked = None, None, iter(())

    def _read(self, connection: sqlite3.Connection) -> None:
        self._saved = read_saved(connection)
        for row in connection.execute("SELECT * FROM events ORDER BY id DESC LIMIT 1"):
            self._last_at = event["at"] if (event := read_event(row)) else 0.0
        if not self._repair:
            newest = (f"SELECT coalesce(max(id), 0) FROM {t}" for t in ("telegrams", "events"))
            self._firsts = [connection.execute(query).fetchone()[0] + 1 for query in newest]

    def _replace(self, cause: BaseException) -> sqlite3.Connection:
        self._disconnect()
        self._repair = JournalRepair(self.path)
        self._report(JournalText.REPLACED(name=JOURNAL_NAME, cause=cause, place=self._repair.place))
        self._connection = open_for_writing(self.path)
        return self._connection

    def _copy_history(self, connection: sqlite3.Connection) -> None:
        if self._repair and not self._repair.copy_history(connection):
            self._repair.close()
            self._repair = None

    def _check_history(self, connection: sqlite3.Connection) -> None:
        for table, number in next(self._unchecked, ()):
            self._report(JournalText.ROW_DAMAGED(number=number, table=table))
            for statement in setting_aside(table, "id", number, f"{table}/{number}", _BAD_CHECKSUM):
                connection.execute(*statement)

    def _report(self, damage: CodedText) -> None:
        log.error("%s; the node goes on with what could be read", damage)
        self.damage.append(damage)

    def _set_aside(self, name: str, cause: str) -> None:
        """Moves a state row, or the message with that key, to the table `set_aside`."""
        self.damage.append(JournalText.SAVED_DAMAGED(name=name))
        rows = (("state", "name"), ("messages", "key"))
        self.write([step for row in rows for step in setting_aside(*row, name, name, cause)])

    def start(self, now: float) -> SavedState:
        """Begin writing. Returns the state, and the messages unfinished or holding a serial."""
        saved, self._saved = self._saved, SavedRows()
        for table, where, rows in (
            ("state", "CAST(name AS BLOB)", saved.damaged_state),
            ("messages", "rowid", saved.damaged_messages),
        ):
            for name, which in rows:
                self._report(JournalText.SAVED_DAMAGED(name=name))
                self.write(setting_aside(table, where, which, name, _BAD_CHECKSUM))
        messages = [
            (record, finished)
            for record, finished, expires in saved.messages
            if not finished or expires > now - DUPLICATE_WINDOW_S
        ]
        self._thread.start()
        return SavedState(saved.state, messages, self._last_at, self._set_aside)

    @contextmanager
    def together(self) -> Iterator[None]:
        """Writes within make one commit, which nobody waits for. Not for writes with a `done`."""
        self._together = statements = list[Statement]()
        try:
            yield
        finally:
            self._together = None
            self.write(statements)

    def write(
        self,
        statements: Sequence[Statement],
        done: Callable[[bool], None] | None = None,
        *,
        wait: bool = False,
        meanwhile: Callable[[], None] | None = None,
    ) -> None:
        """Write these together. `done` is called once, on any thread, with the first outcome.

        With `wait`, returns when they are on disk, or after COMMIT_PATIENCE_S, or at once if the
        journal is known to be failing. `meanwhile` may be called while the disk is busy with them.
        What fails is kept and tried again.
        """
        if self._together is not None:
            self._together += statements
            return
        now = time.monotonic()
        size = sum(
            len(value) for _, row in statements for value in row if isinstance(value, str | bytes)
        )
        job = _Job(statements, done, size + _ROW_OVERHEAD_BYTES * len(statements), now)
        # Decisions get more room than the rest: a restart depends on them.
        room = MAX_JOURNAL_BACKLOG_BYTES * (2 if wait else 1)
        if self._queued_bytes - self._written_bytes + job.size > room:
            self.dropped += 1
            if done:
                done(False)
            return
        waiter: SimpleQueue[bool] | None = None
        if wait and not self._error and self._oldest_wait(now) < COMMIT_PATIENCE_S:
            job.waiter = waiter = SimpleQueue()
        self._queued_bytes += job.size
        with self._wake:
            self._jobs.append(job)
            self._wake.notify()
        try:
            while waiter and not waiter.get(timeout=_left(now + COMMIT_PATIENCE_S)):
                if meanwhile:
                    meanwhile()
        except Empty:
            log.error("the journal is slow; going on without waiting for it")

    def _oldest_wait(self, now: float) -> float:
        try:
            return now - self._jobs[0].queued
        except IndexError:
            return 0.0

    def health(self) -> Health:
        waited = self._oldest_wait(time.monotonic())
        lost = JournalText.WRITES_LOST(number=self.dropped) if self.dropped else NO_TEXT
        notes = [*self.damage[:5], lost]
        if self._connection and not os.path.exists(self.path):
            notes.append(JournalText.DELETED())
        if self._error or waited > STALLED_S:
            cause = self._error or JournalText.STALLED(seconds=waited)
            return Health("journal", "journal", "down", joined([cause, *notes]))
        return Health("journal", "journal", "degraded" if any(notes) else "ok", joined(notes))

    def close(self, patience_s: float = 5.0) -> None:
        with self._wake:
            self._closing = True
            self._wake.notify()
        if self._thread.is_alive():
            self._thread.join(patience_s)
        if self._jobs:
            log.error("%d journal writes were not saved: %s", len(self._jobs), self.health().detail)
        if not self._thread.is_alive():
            self._disconnect()

    def _run(self) -> None:
        while True:
            with self._wake:
                if not self._jobs and not self._closing and not self._repair:
                    self._wake.wait(_IDLE_S)
                jobs = list(self._jobs)
            if not jobs and self._closing and not self._repair:
                return
            if not self._attempt(jobs):
                if self._closing:
                    return
                with self._wake:
                    self._wake.wait_for(lambda: self._closing, RETRY_S)

    def _attempt(self, jobs: list[_Job]) -> bool:
        try:
            self._work(jobs)
        except (*READ_ERRORS, OSError, ValueError) as error:
            self._fail(error)
            self._answer(jobs, False)
            return False
        return True

    def _work(self, jobs: list[_Job]) -> None:
        try:
            connection = self._connection = self._connection or self._connect()
            if jobs:
                self._commit(connection, jobs)
            else:
                self._copy_history(connection)
                self._check_history(connection)
            # When idle; else between writes, and in the end even under a steady stream.
            patience = _CHECKPOINT_COMMITS * (10 if self._jobs else 1)
            if not jobs or self._commits > patience:
                self._tidy(connection)
        except READ_ERRORS as error:
            # Not in quick succession: a fault that a new file does not cure would fill the disk.
            if not is_damage(error) or time.monotonic() < self._replace_after:
                raise
            self._replace_after = time.monotonic() + _REPLACE_RETRY_S
            self._replace(error)
            self._replace_after += _REPLACE_PAUSE_S

    def _commit(self, connection: sqlite3.Connection, jobs: list[_Job]) -> None:
        connection.execute("BEGIN IMMEDIATE")
        for job in jobs:
            for statement in job.statements:
                try:
                    connection.execute(*statement)
                except (sqlite3.IntegrityError, UnicodeError, OverflowError):
                    # One row that can never be written must not hold back those behind it.
                    self.dropped += 1
                    job.refused = True
                    log.exception("a journal row was refused")
        for job in jobs:
            if job.waiter:
                job.waiter.put(False)
        connection.execute("COMMIT")
        self._commits += 1
        if self._error:
            self._error = NO_TEXT
            log.warning("the journal is being written again")
        for job in jobs:
            self._jobs.popleft()
            self._written_bytes += job.size
        self._answer(jobs, True)

    @staticmethod
    def _answer(jobs: list[_Job], written: bool) -> None:
        for job in jobs:
            done, waiter, job.done, job.waiter = job.done, job.waiter, None, None
            if waiter:
                waiter.put(True)
            if done:
                done(written and not job.refused)

    def _fail(self, error: BaseException) -> None:
        if not self._error:
            log.error("cannot write %s: %s; warnings still go out", self.path, error)
        self._error = quoted(error) or quoted(repr(error))
        if self._connection:
            with suppress(sqlite3.Error):
                self._connection.rollback()

    def _tidy(self, connection: sqlite3.Connection) -> None:
        if self.retention_s is not None:
            before = time.time() - self.retention_s
            # A few of the oldest rows at a time, so that no warning waits behind a long delete.
            for table, old in (
                ("telegrams", "received < ?"),
                ("events", "at < ?"),
                ("messages", "finished AND expires < ?"),
            ):
                oldest = f"SELECT rowid FROM {table} ORDER BY rowid LIMIT {_PRUNE_ROWS}"
                prune = f"DELETE FROM {table} WHERE rowid IN ({oldest}) AND {old}"
                self._commits += bool(connection.execute(prune, (before,)).rowcount)
        if self._commits:
            self._commits = 0
            connection.execute("PRAGMA wal_checkpoint(PASSIVE)")
