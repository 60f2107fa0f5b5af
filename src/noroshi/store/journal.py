"""Writes the journal from one thread, so that a full or stalled disk never holds up a warning."""

import itertools
import logging
import sqlite3
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

import orjson

from noroshi.broadcast.serials import DUPLICATE_WINDOW_S
from noroshi.errors import InputError
from noroshi.health import Health
from noroshi.store.journal_format import JOURNAL_NAME, open_for_writing, open_without_room
from noroshi.store.limits import MAX_JOURNAL_BACKLOG_BYTES

log = logging.getLogger(__name__)

Statement = tuple[str, tuple[Any, ...]]

# How long a warning waits for its commit before it goes out without one.
COMMIT_PATIENCE_S = 0.1
STALLED_S = 1.0
_RETRY_S = 0.5
_IDLE_S = 1.0
_CHECKPOINT_COMMITS = 500
_PRUNE_ROWS = 500
_ROW_OVERHEAD_BYTES = 200


def _json(value: object) -> str:
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY).decode()


def _left(deadline: float) -> float:
    return max(0.0, deadline - time.monotonic())


def telegram_row(number: int, received: float, entry: Mapping[str, Any], body: bytes) -> Statement:
    return "INSERT INTO telegrams VALUES (?, ?, ?, ?)", (number, received, _json(entry), body)


def message_row(record: Mapping[str, Any]) -> Statement:
    return (
        "INSERT INTO messages VALUES (?, ?, 0, ?, NULL) ON CONFLICT (key) DO UPDATE"
        " SET expires = excluded.expires, finished = 0, record = excluded.record",
        (record["key"], record["expires"], _json(record)),
    )


def delivery_row(key: str, summary: Mapping[str, Any], *, finished: bool) -> Statement:
    return (
        "UPDATE messages SET delivery = ?, finished = ? WHERE key = ?",
        (_json(summary), finished, key),
    )


def event_row(event: Mapping[str, Any]) -> Statement:
    return (
        "INSERT INTO events VALUES (?, ?, ?, ?, ?)",
        (event["id"], event["at"], event["kind"], event["about"], _json(event["details"])),
    )


def state_row(name: str, value: object) -> Statement:
    stored = value if isinstance(value, bytes) else orjson.dumps(value)
    return "INSERT OR REPLACE INTO state VALUES (?, ?)", (name, stored)


def drop_state(name: str) -> Statement:
    return "DELETE FROM state WHERE name = ?", (name,)


@dataclass
class Remembered:
    """What an earlier run left."""

    state: dict[str, bytes] = field(default_factory=dict)
    messages: list[tuple[dict[str, Any], bool]] = field(default_factory=list)  # with `finished`
    last_at: float = 0.0  # of its last event
    set_aside: Callable[[str, str], None] = lambda name, cause: None

    @contextmanager
    def reading(self, name: str) -> Iterator[None]:
        """Guards the use of one saved value. If it makes no sense, it is set aside."""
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
    statements: Sequence[Statement]
    done: Callable[[bool], None] | None
    size: int
    queued: float
    refused: bool = False  # a row of it can never be written
    waiter: "SimpleQueue[bool] | None" = None  # told False as the commit begins, True at its end


class Journal:
    def __init__(self, folder: Path, *, retention_s: float | None = None) -> None:
        self.path = folder / JOURNAL_NAME
        self.retention_s = retention_s
        self.dropped = 0
        self._jobs: deque[_Job] = deque()
        self._queued_bytes = self._written_bytes = 0  # each has one writing thread
        self._wake = threading.Condition()
        self._closing = False
        self._error = ""
        self._commits = 0
        self._connection: sqlite3.Connection | None = None
        self._together: list[Statement] | None = None
        try:
            self._connection = open_for_writing(self.path)
        except sqlite3.Error as error:
            self._fail(error)
        firsts = [int(time.time() * 1000)] * 2  # above any number that the journal may hold
        with self._reading() as read:
            tables = ("telegrams", "events")
            firsts = [(read(f"SELECT max(id) FROM {table}")[0][0] or 0) + 1 for table in tables]
        self.telegram_numbers, self.event_numbers = map(itertools.count, firsts)
        self._thread = threading.Thread(target=self._run, name="journal", daemon=True)

    @contextmanager
    def _reading(self) -> Iterator[Callable[..., list[Any]]]:
        """Before the writer starts. What cannot be written can mostly still be read."""

        def read(query: str, *values: object) -> list[Any]:
            if self._connection:
                return self._connection.execute(query, values).fetchall()
            with closing(open_without_room(self.path)) as connection:
                return connection.execute(query, values).fetchall()

        try:
            yield read
        except sqlite3.Error as error:
            self._fail(error)

    def start(self, now: float) -> Remembered:
        """Begin writing. Returns the state, and the messages unfinished or holding a serial."""
        remembered = Remembered()
        with self._reading() as read:
            remembered.state = dict(read("SELECT name, value FROM state"))
            rows = read(
                "SELECT record, finished FROM messages"
                " WHERE NOT finished OR expires > ? ORDER BY rowid",
                now - DUPLICATE_WINDOW_S,
            )
            remembered.messages = [(orjson.loads(record), bool(end)) for record, end in rows]
            for (at,) in read("SELECT at FROM events ORDER BY id DESC LIMIT 1"):
                remembered.last_at = at
        self._thread.start()
        return remembered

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
        lost = f"{self.dropped} writes were lost" if self.dropped else ""
        if self._error or waited > STALLED_S:
            cause = self._error or f"stalled for {waited:.0f} s"
            return Health("journal", "journal", "down", "; ".join(filter(None, [cause, lost])))
        return Health("journal", "journal", "degraded" if lost else "ok", lost)

    def close(self, patience_s: float = 5.0) -> None:
        with self._wake:
            self._closing = True
            self._wake.notify()
        if self._thread.is_alive():
            self._thread.join(patience_s)
        if self._jobs:
            log.error("%d journal writes were not saved: %s", len(self._jobs), self.health().detail)
        if self._connection and not self._thread.is_alive():
            self._connection.close()

    def _run(self) -> None:
        while True:
            with self._wake:
                if not self._jobs and not self._closing:
                    self._wake.wait(_IDLE_S)
                jobs = list(self._jobs)
            if not jobs and self._closing:
                return
            try:
                self._connection = self._connection or open_for_writing(self.path)
                if jobs:
                    self._commit(self._connection, jobs)
                # When idle; else between writes, and in the end even under a steady stream.
                patience = _CHECKPOINT_COMMITS * (10 if self._jobs else 1)
                if not jobs or self._commits > patience:
                    self._tidy(self._connection)
            except (sqlite3.Error, OSError, ValueError) as error:
                self._fail(error)
                self._answer(jobs, False)
                if self._closing:
                    return
                with self._wake:
                    self._wake.wait_for(lambda: self._closing, _RETRY_S)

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
            self._error = ""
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

    def _fail(self, error: Exception) -> None:
        if not self._error:
            log.error("cannot write %s: %s; warnings still go out", self.path, error)
        self._error = str(error)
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
