"""Collects events, writes them to the journal, and passes them to its listeners."""

from collections.abc import Callable, Sequence

from noroshi.carriers.events import DispatchEvent
from noroshi.journal.events import JournalEvent, NodeEvent
from noroshi.journal.statements import Statement, event_row
from noroshi.journal.writer import Journal

EventListener = Callable[[Sequence[JournalEvent]], None]


class Recorder:
    """The one path by which events are stored."""

    def __init__(self, journal: Journal, clock: Callable[[], float]) -> None:
        self.journal = journal
        self.listeners: list[EventListener] = []
        self._clock = clock
        self._noted: list[tuple[int, float, str, NodeEvent | DispatchEvent]] = []
        self._statements: list[Statement] = []

    def note(self, event: NodeEvent | DispatchEvent, about: str = "") -> None:
        self._noted.append((next(self.journal.event_numbers), self._clock(), about, event))

    def keep(self, statement: Statement) -> None:
        """Write it with the next events."""
        self._statements.append(statement)

    def flush(self) -> None:
        """Events are held until the urgent work is done, then written together."""
        noted, statements = self._noted, self._statements
        if not noted and not statements:
            return
        self._noted, self._statements = [], []
        events = [JournalEvent.of(*each) for each in noted]
        self.journal.write([*statements, *(event_row(event.to_json()) for event in events)])
        for listener in self.listeners if events else ():
            listener(events)
