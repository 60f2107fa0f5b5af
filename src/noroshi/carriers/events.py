"""What the dispatcher reports for the journal.

`kind` is the stored kind, `about` the message's key or nothing, and `details()` the stored JSON.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from noroshi.carriers.delivery import Progress
from noroshi.wording.text import NO_TEXT, CodedText


@dataclass(frozen=True, slots=True)
class RequestProgressed:
    """A request was sent, accepted or refused, or was not answered."""

    about: str
    progress: Progress
    peer: str
    stop: bool
    cells: int
    cause: CodedText = NO_TEXT

    @property
    def kind(self) -> str:
        return self.progress.label

    def details(self) -> dict[str, object]:
        return {"peer": self.peer, "stop": self.stop, "cells": self.cells, "cause": self.cause}


@dataclass(frozen=True, slots=True)
class NoLink:
    """No peer of the pool could be given a request."""

    kind: ClassVar[str] = "no_link"
    about: str
    pool: str
    stop: bool
    problems: tuple[CodedText, ...] = ()

    def details(self) -> dict[str, object]:
        problems = {"problems": list(self.problems)} if self.problems else {}
        return {"pool": self.pool, "stop": self.stop, **problems}


@dataclass(frozen=True, slots=True)
class StopAbandoned:
    kind: ClassVar[str] = "stop_abandoned"
    about: str
    pool: str

    def details(self) -> dict[str, object]:
        return {"pool": self.pool}


@dataclass(frozen=True, slots=True)
class PeerLinkChanged:
    kind: ClassVar[str] = "link"
    about: ClassVar[str] = ""
    peer: str
    up: bool

    def details(self) -> dict[str, object]:
        return {"peer": self.peer, "up": self.up}


@dataclass(frozen=True, slots=True)
class PeerErrorReported:
    """A peer sent an error indication, or a message that cannot be read."""

    kind: ClassVar[str] = "peer_error"
    about: ClassVar[str] = ""
    peer: str
    cause: CodedText

    def details(self) -> dict[str, object]:
        return {"peer": self.peer, "cause": self.cause}


@dataclass(frozen=True, slots=True)
class PeerWasReset:
    kind: ClassVar[str] = "peer_reset"
    about: ClassVar[str] = ""
    peer: str
    areas: int
    refused: Mapping[CodedText, int]  # service areas, by cause

    def details(self) -> dict[str, object]:
        refused = {str(cause): count for cause, count in self.refused.items()}
        return {"peer": self.peer, "areas": self.areas, "refused": refused}


@dataclass(frozen=True, slots=True)
class CellsChanged:
    """Cells failed, or restarted."""

    about: ClassVar[str] = ""
    failed: bool
    peer: str
    cells: int
    labels: tuple[str, ...]  # of the first of them

    @property
    def kind(self) -> str:
        return "cells_failed" if self.failed else "cells_restarted"

    def details(self) -> dict[str, object]:
        return {"peer": self.peer, "cells": self.cells, "labels": list(self.labels)}


DispatchEvent = (
    RequestProgressed
    | NoLink
    | StopAbandoned
    | PeerLinkChanged
    | PeerErrorReported
    | PeerWasReset
    | CellsChanged
)
