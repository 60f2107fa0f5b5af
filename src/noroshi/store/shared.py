"""Reads and changes the store that all nodes share. It blocks: `store.replica` gives it a thread.

There is no leader. A change takes the revision row, catches up with everyone else's, decides on
that exact snapshot and commits; so two approvals, on whichever nodes, cannot both win.
"""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import orjson
from sqlalchemy import Connection, delete, select, update

from noroshi.sqlite_files.checksums import parsed, verified, with_checksum
from noroshi.store import schema
from noroshi.store.database import Database, store_down
from noroshi.store.records import Actor, AuditEntry, AuditView, Change, Row, Salvaged, Snapshot
from noroshi.store.refusals import Unavailable
from noroshi.wording.store import StoreText

T = TypeVar("T")


# Deletions are remembered for a day, so a node that was away for long reads everything again.
_STALE_S = 3600.0
_TIDY_S = 600.0
_ROWS_A_STATEMENT = 500


def read_rows(connection: Connection, after: int = -1) -> list[Row]:
    columns = schema.records.c
    query = select(columns.kind, columns.key, columns.document).where(columns.revision > after)
    return [_verified_row(*row) for row in connection.execute(query)]


def _verified_row(kind: str, key: str, stored: str | None) -> Row:
    document = verified(f"{kind} {key}", stored)
    if document is None and stored is not None:
        raise store_down(StoreText.RECORD_DAMAGED(kind=kind, key=key))
    return Row(kind, key, document)


def _with_checksum(row: Row) -> Row:
    label = f"{row.kind} {row.key}"
    return row._replace(document=row.document and with_checksum(label, row.document))


def write_rows(
    database: Database, connection: Connection, rows: Iterable[Row], revision: int
) -> None:
    latest = {(row.kind, row.key): row for row in rows}
    # PostgreSQL's documents stay as they are, for nodes of an older release that share them.
    stored = latest.values() if database.remote else map(_with_checksum, latest.values())
    values = [row._asdict() | {"revision": revision} for row in stored]
    insert = database.insert(schema.records)
    statement = insert.on_conflict_do_update(
        index_elements=["kind", "key"],
        set_={name: insert.excluded[name] for name in ("revision", "forget_at", "document")},
    )
    for start in range(0, len(values), _ROWS_A_STATEMENT):
        connection.execute(statement, values[start : start + _ROWS_A_STATEMENT])


class SharedStore:
    def __init__(
        self, database: Database, node: str, clock: Callable[[], float] = time.time
    ) -> None:
        self.database, self.node, self.clock = database, node, clock
        self.snapshot = Snapshot()
        self._revision: int | None = None  # None: read everything
        self._read_at = self._tidied_at = 0.0

    def refresh(self) -> Snapshot:
        now = self.clock()
        seen, self._revision = self._revision, None  # a failure may hide a restored backup
        with self.database.transaction(writing=False) as connection:
            revision = connection.execute(select(schema.revision.c.number)).scalar_one()
            if seen is None or revision < seen or abs(now - self._read_at) > _STALE_S:
                base, rows = Snapshot(), read_rows(connection)
            else:
                base, rows = self.snapshot, read_rows(connection, seen) if revision > seen else []
        self.snapshot = base.with_rows(rows)
        if abs(now - self._tidied_at) > _TIDY_S:
            self.snapshot, self._tidied_at = self.snapshot.without_expired(now), now
        self._revision, self._read_at = revision, now
        return self.snapshot

    def change(self, actor: Actor, decide: Callable[[Change], T]) -> T:
        self.refresh()  # so that little is left to read while the others wait
        assert self._revision is not None
        counter = schema.revision.c.number
        try:
            with self.database.transaction(writing=True) as connection:
                # Two statements, since SQLite has RETURNING only from 3.35.
                connection.execute(update(schema.revision).values(number=counter + 1))
                revision = connection.execute(select(counter)).scalar_one()
                before = self.snapshot.with_rows(read_rows(connection, self._revision))
                change = Change(before, actor, self.node, self.clock())
                result = decide(change)
                if any(before.in_inventory(row.kind) for row in change.rows):
                    for mark in before.all(Salvaged).values():
                        change.delete(mark)
                write_rows(self.database, connection, change.rows, revision)
                self._write_audit(connection, change.entries)
                forgotten = schema.records.c.forget_at < change.now
                connection.execute(delete(schema.records).where(forgotten))
        except Unavailable:
            self._revision = None
            raise
        self.snapshot, self._revision = before.with_rows(change.rows), revision
        return result

    def _write_audit(self, connection: Connection, entries: Sequence[AuditEntry]) -> None:
        if entries:
            connection.execute(
                self.database.insert(schema.audit).on_conflict_do_nothing(),
                [e.model_dump() | {"details": orjson.dumps(e.details).decode()} for e in entries],
            )

    def audit_log(
        self, limit: int, before: int | None = None, subject: str | None = None
    ) -> list[AuditView]:
        """Newest first."""
        columns = schema.audit.c
        query = select(schema.audit).order_by(columns.id.desc()).limit(limit)
        if before is not None:
            query = query.where(columns.id < before)
        if subject is not None:
            query = query.where(columns.subject == subject.replace("\0", ""))
        with self.database.transaction(writing=False) as connection:
            rows = connection.execute(query).mappings().all()
        return [
            AuditView.model_validate({**row, "details": parsed(row["details"]) or {}})
            for row in rows
        ]
