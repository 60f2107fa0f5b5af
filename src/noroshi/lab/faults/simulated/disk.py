"""The real journal, with its thread's turns taken on simulated time, on a disk that can fail."""

import random
import sqlite3
from collections import deque
from dataclasses import dataclass
from pathlib import Path
from queue import Empty
from typing import Any

from noroshi.journal import writer
from noroshi.journal.format import JOURNAL_NAME
from noroshi.journal.writer import Journal
from noroshi.lab.faults.simulated.machines import Process

_COMMIT_S = 0.003  # from a write that nobody waits for until it is on the disk
_IDLE_S = 10.0
_FULL_SYNC = 2  # of `PRAGMA synchronous`
_LOG = f"{JOURNAL_NAME}-wal"


@dataclass
class Disk:
    folder: Path
    full: bool = False
    stalled: bool = False
    synced: bool = True  # whether the journal has asked for each commit to be
    journal: "SimulatedJournal | None" = None

    def stop(self, *, power: bool) -> None:
        """Leave the files as a dead process does. Closing SQLite would tidy them."""
        journal, self.journal = self.journal, None
        files = [self.folder / name for name in (JOURNAL_NAME, _LOG)]
        contents = {path: path.read_bytes() for path in files if path.exists()}
        if journal:
            journal.disconnect()
        for path, content in contents.items():
            if power and path.name == _LOG:
                # What was not synced is lost, and the write that was under way is torn.
                content = (content + b"\xa5" * 1000) * self.synced
            path.write_bytes(content)

    def damage(self, seed: int) -> None:
        draw = random.Random(seed)
        path = self.folder / draw.choice((JOURNAL_NAME, _LOG, _LOG))
        if content := bytearray(path.read_bytes() if path.exists() else b""):
            at = int(draw.random() * len(content))
            size = min(draw.choice((1, 16, 4096)), len(content) - at)
            content[at : at + size] = draw.randbytes(size)
            path.write_bytes(content[: at if draw.random() < 0.2 else None])


class Waiter(deque[bool]):
    """In the place of the queue on which a writer waits for its commit."""

    put = deque.append

    def get(self, timeout: float) -> bool:
        if not self:
            raise Empty
        return self.popleft()


class _Thread:
    """In the place of the journal's thread and of the condition that wakes it."""

    def __init__(self, journal: "SimulatedJournal", process: Process) -> None:
        self._journal, self._loop = journal, process.loop
        self._started = self._woken = False

    def start(self) -> None:
        self._started = True
        self._idle()

    def _idle(self) -> None:
        self._loop.call_later(_IDLE_S, self._idle)
        self.wake(_COMMIT_S)

    def notify(self) -> None:
        if self._started and self._journal.is_awaited:
            self._turn()
        else:
            self.wake(_COMMIT_S)

    def wake(self, after_s: float) -> None:
        if not self._woken:
            self._woken = True
            self._loop.call_later(after_s, self._turn, True)

    def _turn(self, woken: bool = False) -> None:
        self._woken &= not woken
        if self._started and not self._journal.take_turn():
            self.wake(writer.RETRY_S)

    def is_alive(self) -> bool:
        return False

    def __enter__(self) -> None:
        """Nothing runs at the same time."""

    def __exit__(self, *_: object) -> None:
        self.__enter__()


class SimulatedJournal(Journal):
    def __init__(self, process: Process, disk: Disk, folder: Path, **options: Any) -> None:
        self._process, self._disk = process, disk
        disk.journal = self
        super().__init__(folder, **options)
        self._thread = self._wake = _Thread(self, process)  # type: ignore[assignment]

    @property
    def is_awaited(self) -> bool:
        return self._closing or (bool(self._jobs) and self._jobs[-1].waiter is not None)

    def take_turn(self) -> bool:
        """False if it is to be tried again."""
        if self._disk.stalled or not self._process.may_write():
            return False
        return self._attempt(list(self._jobs)) and not self._repair

    def disconnect(self) -> None:
        self._disconnect()

    def _connect(self) -> sqlite3.Connection:
        connection = super()._connect()
        self._disk.synced = connection.execute("PRAGMA synchronous").fetchone()[0] >= _FULL_SYNC
        connection.execute("PRAGMA synchronous = OFF")
        return connection

    def _commit(self, connection: sqlite3.Connection, jobs: list[Any]) -> None:
        if self._disk.full:
            error = sqlite3.OperationalError("database or disk is full")
            error.sqlite_errorcode = sqlite3.SQLITE_FULL
            raise error
        super()._commit(connection, jobs)
