"""What the shared store holds, and a node's snapshot of it."""

import logging
import secrets
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, TypeVar, cast

from pydantic import BaseModel, ConfigDict, Field, ValidationError

log = logging.getLogger(__name__)

DAY_S = 86400.0


class Record(BaseModel):
    """A subclass names its KIND. A change to its stored fields comes with a migration."""

    model_config = ConfigDict(frozen=True)
    KIND: ClassVar[str]
    # Whether the warning process keeps its own copy, as it does of sites, rules and outputs.
    IN_INVENTORY: ClassVar[bool] = False

    @property
    def key(self) -> str:
        raise NotImplementedError

    @property
    def forget_at(self) -> float | None:
        return None


class Salvaged(Record):
    """Says that records were lost to damage, and that nobody has changed the sites since."""

    KIND = "salvaged"

    at: float

    @property
    def key(self) -> str:
        return self.KIND


R = TypeVar("R", bound=Record)


class Row(NamedTuple):
    kind: str
    key: str
    document: str | None  # None: deleted
    forget_at: float | None = None

    @classmethod
    def of(cls, record: Record) -> "Row":
        return cls(record.KIND, record.key, record.model_dump_json(), record.forget_at)


class AuditEntry(BaseModel):
    uid: str = Field(default_factory=lambda: secrets.token_hex(12))
    at: float
    node: str
    actor: str
    address: str
    action: str
    subject: str
    details: dict[str, Any]


class AuditView(AuditEntry):
    """An entry as it is read back, with its place in the log."""

    id: int
    person: str = Field("", description="The actor, with its full name.")


class Snapshot:
    """All records at one moment. A kind that no change touched keeps its mapping, so `is` compares.

    A new one is empty, and holds the kinds whose classes have been imported by then.
    """

    def __init__(self, kinds: Mapping[str, Mapping[str, Record]] | None = None) -> None:
        types = {each.KIND: each for each in Record.__subclasses__()}
        self._types = {kind: types[kind] for kind in kinds or types}
        self._kinds = kinds or {kind: {} for kind in self._types}

    def all(self, kind: type[R]) -> Mapping[str, R]:
        return cast(Mapping[str, R], self._kinds[kind.KIND])

    def get(self, kind: type[R], key: str) -> R | None:
        return self.all(kind).get(key)

    def in_inventory(self, kind: str) -> bool:
        return kind in self._types and self._types[kind].IN_INVENTORY

    def inventory_changed(self, older: "Snapshot") -> bool:
        return any(map(self.in_inventory, self.changed_kinds(older)))

    def with_rows(self, rows: Iterable[Row]) -> "Snapshot":
        touched: dict[str, dict[str, Record]] = {}
        for row in rows:
            if row.kind not in self._types:
                continue  # from a newer release, during an upgrade
            if row.kind not in touched:
                touched[row.kind] = dict(self._kinds[row.kind])
            if row.document is None:
                touched[row.kind].pop(row.key, None)
                continue
            try:
                touched[row.kind][row.key] = self._types[row.kind].model_validate_json(row.document)
            except ValidationError:
                log.error("the store's %s %r cannot be read, and is left out", row.kind, row.key)
        return Snapshot({**self._kinds, **touched}) if touched else self

    def without_expired(self, now: float) -> "Snapshot":
        return self.with_rows(
            Row(kind, key, None)
            for kind, records in self._kinds.items()
            if self._types[kind].forget_at is not Record.forget_at
            for key, record in records.items()
            if (record.forget_at or now) < now
        )

    def changed_kinds(self, older: "Snapshot") -> list[str]:
        return [
            kind for kind, records in self._kinds.items() if records is not older._kinds.get(kind)
        ]

    def rows_since(self, older: "Snapshot") -> Iterator[Row]:
        for kind in self.changed_kinds(older):
            old, new = older._kinds.get(kind, {}), self._kinds[kind]
            yield from (Row(kind, key, None) for key in old.keys() - new.keys())
            for key, record in new.items():
                if old.get(key) is not record and old.get(key) != record:
                    yield Row.of(record)


class Actor(NamedTuple):
    name: str
    address: str = ""
    token: str = ""  # its id, when the request came with one


@dataclass
class Change:
    """One transaction. It reads `before`; what it writes is kept whole or not at all."""

    before: Snapshot
    actor: Actor
    node: str
    now: float
    rows: list[Row] = field(default_factory=list)
    entries: list[AuditEntry] = field(default_factory=list)

    def put(self, record: R) -> R:
        self.rows.append(Row.of(record))
        return record

    def delete(self, record: Record) -> None:
        self.rows.append(Row(record.KIND, record.key, None, self.now + DAY_S))

    def audit(self, action: str, subject: str, /, **details: Any) -> None:
        name, address, token = self.actor
        self.entries.append(
            AuditEntry(
                at=self.now,
                node=self.node,
                actor=name,
                address=address,
                action=action,
                subject=subject.replace("\0", ""),  # PostgreSQL's text cannot hold it
                details=details | ({"by_token": token} if token else {}),
            )
        )
