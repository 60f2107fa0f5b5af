"""A node's own copy of PostgreSQL's records, and the changes still to be written there."""

from collections.abc import Sequence
from pathlib import Path

from pydantic import BaseModel
from sqlalchemy import delete

from noroshi.store import schema
from noroshi.store.database import Database
from noroshi.store.records import AuditEntry, Row, Snapshot
from noroshi.store.shared import read_rows, write_rows

_DEFERRED = "deferred"


class Deferred(BaseModel):
    """A change that took effect on this node, and is yet to reach the shared store."""

    key: str  # sorts in the order of making
    rows: list[Row]
    entries: list[AuditEntry]


class LocalCopy:
    def __init__(self, path: Path, timeout_s: float) -> None:
        self.database = Database(path, timeout_s)
        self._saved: Snapshot | None = None
        self._saved_keys: set[str] = set()

    def load(self) -> tuple[Snapshot, list[Deferred]]:
        with self.database.transaction(writing=False) as connection:
            rows = read_rows(connection)
        deferred = [
            Deferred.model_validate_json(row.document)
            for row in sorted(rows)
            if row.kind == _DEFERRED and row.document
        ]
        self._saved, self._saved_keys = Snapshot().with_rows(rows), {each.key for each in deferred}
        return self._saved, deferred

    def forget(self) -> None:
        """The file was replaced, so the next save writes everything."""
        self._saved, self._saved_keys = None, set()

    def save(self, snapshot: Snapshot, deferred: Sequence[Deferred]) -> None:
        keys = {each.key for each in deferred}
        rows = [
            *snapshot.rows_since(self._saved or Snapshot()),
            *(Row(_DEFERRED, key, None) for key in self._saved_keys - keys),
            *(
                Row(_DEFERRED, each.key, each.model_dump_json())
                for each in deferred
                if each.key not in self._saved_keys
            ),
        ]
        if rows:
            with self.database.transaction(writing=True) as connection:
                if self._saved is None:
                    connection.execute(delete(schema.records))
                write_rows(self.database, connection, rows, 0)
                connection.execute(
                    delete(schema.records).where(schema.records.c.document.is_(None))
                )
            self._saved, self._saved_keys = snapshot, keys
