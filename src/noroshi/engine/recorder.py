"""The node's running account of what happened: into the journal, and to whoever is watching."""

from collections.abc import Callable, Mapping
from typing import Any

from noroshi.journal.writer import Journal, Statement, event_row

Event = dict[str, Any]


class Recorder:
    def __init__(self, journal: Journal, clock: Callable[[], float]) -> None:
        self.journal = journal
        self.watchers: list[Callable[[list[Event]], None]] = []
        self._clock = clock
        self._events: list[Event] = []
        self._statements: list[Statement] = []

    def note(self, kind: str, about: str, details: Mapping[str, Any]) -> None:
        number = next(self.journal.event_numbers)
        self._events.append(
            {"id": number, "at": self._clock(), "kind": kind, "about": about, "details": details}
        )

    def keep(self, statement: Statement) -> None:
        self._statements.append(statement)

    def flush(self) -> None:
        """Notes are held until the urgent work is done, then written together."""
        events, statements = self._events, self._statements
        if not events and not statements:
            return
        self._events, self._statements = [], []
        self.journal.write([*statements, *map(event_row, events)])
        for watcher in self.watchers if events else ():
            watcher(events)
