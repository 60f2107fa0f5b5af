"""The store as a console uses it: read from memory, and usable while the database is not."""

import asyncio
import logging
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from noroshi.health import Health
from noroshi.store.database import Database, store_down
from noroshi.store.local_copy import Deferred, LocalCopy
from noroshi.store.records import Actor, AuditView, Change, Salvaged, Snapshot
from noroshi.store.refusals import Unavailable
from noroshi.store.repair import repair_store
from noroshi.store.settings import COPY_NAME, STORE_NAME, StoreSettings
from noroshi.store.shared import SharedStore
from noroshi.wording.store import StoreText
from noroshi.wording.text import NO_TEXT, joined

log = logging.getLogger(__name__)

T = TypeVar("T")

# Past this many deferred changes, those that only add to the audit log go to the process's log.
MAX_DEFERRED = 10_000
# How long a stop or a log-in waits to be written down before it is answered anyway.
_TIMEOUT_S = 1.0
# Time-outs allowed for the first poll, which also loads the driver and connects.
_FIRST_POLL = 4
# A failing SQLite file is searched for damage at most this often.
_REPAIR_EVERY_S = 5.0
_SITES_HELD = StoreText.SITES_HELD()


class Replica:
    """Polls the shared store into `snapshot`, and defers some changes while it is down."""

    def __init__(
        self,
        settings: StoreSettings,
        folder: Path,
        node: str,
        *,
        has_sites: Callable[[Snapshot], bool] = lambda _: False,
    ) -> None:
        self._file = folder / (COPY_NAME if settings.url else STORE_NAME)
        self._has_sites = has_sites  # whether sites would be lost with these records
        self._damage, self._repair_after = NO_TEXT, 0.0
        self._settings = settings
        self._shared = SharedStore(Database.of(settings, folder), node)
        self._copy = LocalCopy(folder / COPY_NAME, settings.timeout_s) if settings.url else None
        self._thread = ThreadPoolExecutor(1, "store")
        self._copy_thread = ThreadPoolExecutor(1, "store-copy")
        self._lock = asyncio.Lock()
        self._base = self._shared.snapshot
        self._deferred: list[Deferred] = []
        self._failure = StoreText.NOT_REACHED()
        self._copy_failure = NO_TEXT
        self._copy_due = asyncio.Event()
        self._copied = asyncio.Event()
        self._next_poll: asyncio.Task[None] | None = None
        self._tasks: list[asyncio.Task[None]] = []
        self.snapshot = self._base  # with this node's deferred changes
        self._read = False
        self.watchers: list[Callable[[Snapshot], None]] = []  # each is given the older snapshot

    @property
    def reached(self) -> bool:
        """Whether the database itself has been read, and is not known to lack records."""
        return self._read and not self._base.all(Salvaged)

    def _repair(self) -> None:
        """On the thread that uses the SQLite file."""
        if time.monotonic() < self._repair_after:
            return
        (self._copy or self._shared).database.close()
        has_sites = self._has_sites(self._base)
        if damage := repair_store(self._file, node_has_sites=has_sites and not self._copy):
            self._damage = damage
            if self._copy:
                self._copy.forget()
        self._repair_after = time.monotonic() + _REPAIR_EVERY_S

    async def start(self) -> None:
        """Returns once there is something to read, or nothing to wait for."""
        await self._in(self._copy_thread if self._copy else self._thread, self._repair)
        if self._copy:
            try:
                self._base, self._deferred = await self._in(self._copy_thread, self._copy.load)
            except (Unavailable, ValueError) as error:
                log.error("the local copy: %s", error)
            self._tasks.append(asyncio.create_task(self._keep_copying(self._copy)))
        self._tasks.append(asyncio.create_task(self._keep_polling()))
        # The copy is shown only after that: it may hold a message that has since been stopped.
        await asyncio.wait([self._poll_soon()], timeout=_FIRST_POLL * self._settings.timeout_s)
        self._publish()

    async def close(self) -> None:
        for task in [*self._tasks, *filter(None, [self._next_poll])]:
            task.cancel()
        self._thread.submit(self._shared.database.close)
        self._thread.shutdown(wait=False)
        if self._copy:
            self._copy_thread.submit(self._copy.save, self._base, self._deferred)
            closed = self._copy_thread.submit(self._copy.database.close)
            await asyncio.wait([asyncio.wrap_future(closed)], timeout=_TIMEOUT_S)
        self._copy_thread.shutdown(wait=False)

    def health(self) -> Health:
        name = "postgresql" if self._copy else "sqlite"
        if self._failure:
            unwritten = (
                StoreText.CHANGES_WAIT(count=len(self._deferred)) if self._deferred else NO_TEXT
            )
            return Health("store", name, "down", joined([self._failure, unwritten]))
        held = _SITES_HELD if self._base.all(Salvaged) else NO_TEXT
        notes = joined([self._damage, held, self._copy_failure])
        return Health("store", name, "degraded" if notes else "ok", notes)

    def is_deferred(self, kind: str, key: str) -> bool:
        """Whether a change to this record is so far known only to this node."""
        return any(row[:2] == (kind, key) for each in self._deferred for row in each.rows)

    async def change(self, actor: Actor, decide: Callable[[Change], T]) -> T:
        """Decide and commit in the database, or raise `Unavailable`."""

        def after_deferred(deferred: list[Deferred]) -> T:
            self._write_through(deferred)
            return self._shared.change(actor, decide)

        return await self._use(after_deferred)

    async def change_anyway(self, actor: Actor, decide: Callable[[Change], T]) -> T:
        """Decide here and now, and write through when possible.

        Only for writes that cannot conflict with another node's: stops, sessions, audit entries.
        """
        change = Change(self.snapshot, actor, self._shared.node, time.time())
        result = decide(change)
        if not change.rows and (not change.entries or len(self._deferred) >= MAX_DEFERRED):
            for entry in change.entries:
                log.warning("not in the audit log: %s", entry.model_dump_json())
            return result
        key = f"{time.time_ns():020}"
        self._deferred = [
            *self._deferred,
            Deferred(key=key, rows=change.rows, entries=change.entries),
        ]
        self._publish()
        await self.catch_up()
        if self._copy and self._deferred:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._copied.wait(), _TIMEOUT_S)
        return result

    async def catch_up(self, *, patiently: bool = False) -> None:
        """Sync with the database now, waiting a second or, if `patiently`, a whole time-out."""
        if not self._failure:
            timeout_s = self._settings.timeout_s if patiently else _TIMEOUT_S
            await asyncio.wait([self._poll_soon()], timeout=timeout_s)

    async def audit_log(
        self, limit: int, before: int | None, subject: str | None
    ) -> list[AuditView]:
        def read(deferred: list[Deferred]) -> list[AuditView]:
            self._write_through(deferred)
            return self._shared.audit_log(limit, before, subject)

        return await self._use(read)

    @staticmethod
    async def _in(thread: ThreadPoolExecutor, work: Callable[..., T], *given: object) -> T:
        return await asyncio.get_running_loop().run_in_executor(thread, work, *given)

    async def _use(self, work: Callable[[list[Deferred]], T]) -> T:
        if self._failure:
            raise Unavailable("store_down", self._failure)
        try:
            await asyncio.wait_for(self._lock.acquire(), 2 * self._settings.timeout_s)
        except TimeoutError:
            raise store_down(StoreText.BUSY()) from None
        if self._failure:
            self._lock.release()
            raise Unavailable("store_down", self._failure)
        # Shielded: a client that hangs up must not leave a commit unpublished.
        return await asyncio.shield(self._run(work))

    async def _run(self, work: Callable[[list[Deferred]], T]) -> T:
        """Call with the lock held; this releases it."""
        offered = list(self._deferred)
        unwritten = list(offered)
        failure = NO_TEXT
        try:
            return await self._in(self._thread, work, unwritten)
        except Unavailable as error:
            failure = error.text
            raise
        finally:
            self._lock.release()
            if failure != self._failure and (failure or self._read):
                log.warning("%s", failure or "the store can be used again")
            self._failure = failure
            self._read |= not failure
            written = offered and not unwritten
            if written:
                self._deferred = self._deferred[len(offered) :]
            if written or (self._shared.snapshot is not self._base and not failure):
                self._base = self._shared.snapshot
                self._publish()

    def _write_through(self, deferred: list[Deferred]) -> None:
        def repeat(change: Change) -> None:
            for each in deferred:
                change.rows += each.rows
                change.entries += each.entries

        if deferred:
            self._shared.change(Actor(""), repeat)
            deferred.clear()

    def _publish(self) -> None:
        older = self.snapshot
        self.snapshot = self._base.with_rows(row for each in self._deferred for row in each.rows)
        self._copied.clear()
        self._copy_due.set()
        for watcher in self.watchers:
            watcher(older)

    def _poll_soon(self) -> asyncio.Task[None]:
        """Callers share a poll that has not begun, and never one that has."""
        if self._next_poll is None:
            self._next_poll = asyncio.create_task(self._poll())
        return self._next_poll

    async def _poll(self) -> None:
        def poll(deferred: list[Deferred]) -> None:
            try:
                if self._failure and not self._copy:
                    self._repair()
                self._shared.refresh()
                self._write_through(deferred)
            except Unavailable:
                raise
            except Exception as error:  # the node must keep its copy, and keep polling
                raise store_down(repr(error)) from error

        await self._lock.acquire()
        self._next_poll = None
        with suppress(Unavailable):
            await self._run(poll)

    async def _keep_polling(self) -> None:
        while True:
            await asyncio.sleep(self._settings.poll_s)
            await self._poll_soon()

    async def _keep_copying(self, copy: LocalCopy) -> None:
        while True:
            await self._copy_due.wait()
            self._copy_due.clear()
            try:
                await self._in(self._copy_thread, copy.save, self._base, self._deferred)
            except Unavailable as error:
                self._copy_failure = StoreText.COPY_OUT_OF_DATE(cause=error)
                self._copy_due.set()
                await self._in(self._copy_thread, self._repair)
                await asyncio.sleep(self._settings.poll_s)
            else:
                self._copy_failure = NO_TEXT
                if not self._copy_due.is_set():
                    self._copied.set()
