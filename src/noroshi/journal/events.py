"""The journal's events: a class for each kind. The dispatcher's are in `carriers.events`.

Kinds and keys are stored, so they never change, and a new field needs a default. Times are Unix
seconds. Each class says what its event is `about`, unless that is nothing.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar, NamedTuple, Self, get_args

import numpy as np
from numpy.typing import NDArray

from noroshi.broadcast.decision import Action
from noroshi.carriers.delivery import Progress
from noroshi.carriers.events import CellsChanged, DispatchEvent, RequestProgressed
from noroshi.cells.inventory import Identities
from noroshi.devices.output import DeliveryResult
from noroshi.journal.packed_cells import pack_cells
from noroshi.plain_data import OPTIONAL, JsonObject, conversion_of, from_plain, to_plain, with_codes
from noroshi.reports.model import Status
from noroshi.sites.rules.rule import tsunami_label
from noroshi.sites.signals import Hazard, Signal, SignalKind, Trigger
from noroshi.wording.text import CodedText

_CLASSES: dict[str, type["NodeEvent | DispatchEvent"]] = {}


class NodeEvent:
    """An event of the engine or the node. Its fields are its stored details."""

    kind: ClassVar[str]

    def __init_subclass__(cls, kind: str) -> None:
        cls.kind, _CLASSES[kind] = kind, cls


@dataclass(frozen=True)
class NodeStarted(NodeEvent, kind="started"):
    node: str
    quiet: bool = False  # what an out-of-date journal had in force was not resumed


@dataclass(frozen=True)
class NodeStopped(NodeEvent, kind="stopped"):
    node: str


@dataclass(frozen=True)
class ClockStepped(NodeEvent, kind="clock_step"):
    seconds: float  # forwards


@dataclass(frozen=True)
class TablesReloaded(NodeEvent, kind="reloaded"):
    cells: int  # in the new table
    problems: tuple[CodedText, ...]


@dataclass(frozen=True)
class ReloadFailed(NodeEvent, kind="reload_failed"):
    problems: tuple[CodedText, ...]


@dataclass(frozen=True)
class TelegramDecided(NodeEvent, kind="telegram"):
    """A summary of a `TelegramEntry`. About the message that it made, if any."""

    feed: str
    telegram_kind: str | None = field(metadata={"key": "kind"})
    status: Status | None
    action: Action
    reason: CodedText
    cells: int
    too_old: bool
    problems: tuple[CodedText, ...]
    telegram: int  # the entry's id
    took_ms: float | None = field(default=None, metadata=OPTIONAL)  # until the last request left
    unofficial: bool = field(default=False, metadata=OPTIONAL)  # from P2PQuake or Wolfx


@dataclass(frozen=True)
class OrderTaken(NodeEvent, kind="order"):
    """A town's order arrived, about its message. It has `problems` if it could not be sent."""

    stopped: bool | None = field(default=None, metadata=OPTIONAL)
    problems: tuple[CodedText, ...] = field(default=(), metadata=OPTIONAL)


@dataclass(frozen=True)
class MessageResumed(NodeEvent, kind="resumed"):
    """About a message that an earlier run left unfinished."""

    in_force: bool  # else only its stop is owed


@dataclass(frozen=True)
class MessageEnded(NodeEvent, kind="ended"):
    """About a message whose time is up, or that was lifted, cancelled or stopped."""


@dataclass(frozen=True)
class StoppedByOperator(NodeEvent, kind="stopped_by_operator"):
    """About the message."""


@dataclass(frozen=True)
class RetriedByOperator(NodeEvent, kind="retried"):
    """About a message that was sent again to the cells that had not confirmed it."""

    cells: int


@dataclass(frozen=True)
class NeverSent(NodeEvent, kind="never_sent"):
    """About a warning that ended without reaching these regions."""

    regions: tuple[str, ...]


@dataclass(frozen=True)
class CellCounts:
    """A message's cells, by the state of its delivery there."""

    waiting: int
    sent: int
    no_answer: int
    refused: int
    accepted: int
    confirmed: int
    failed: int
    no_peer: int


@dataclass(frozen=True)
class DeliveryProgressed(CellCounts, NodeEvent, kind="progress"):
    """About a message that is being delivered."""


@dataclass(frozen=True)
class DeliveryFinished(CellCounts, NodeEvent, kind="finished"):
    """About a message that has ended, once every stop is through."""


@dataclass(frozen=True)
class CellsAtEnd(NodeEvent, kind="cells_at_end"):
    """About a message that has just ended: the state of each unconfirmed cell."""

    packed: str  # see `journal.packed_cells`

    @classmethod
    def of(cls, identity: Identities, states: NDArray[np.uint8]) -> Self:
        """Both have a value for each row of the cell table."""
        return cls(pack_cells(identity, states))


@dataclass(frozen=True)
class FaultsFound(NodeEvent, kind="faults"):
    """About a message: the cells that did not carry it."""

    cells: int
    stations: int
    unknown_cells: int  # of which nothing can be said
    people: int  # unreached, as estimated
    municipalities: Mapping[str, int]  # those people, by municipality
    labels: tuple[str, ...]  # of the first of the cells
    silent_cells: int = 0  # of the unknown: others of their request have confirmed
    silent_people: int = 0  # more who are unreached if those are down


@dataclass(frozen=True, kw_only=True)
class RelaySent(NodeEvent, kind="relay"):
    """About a warning: envelopes for phones to carry into its outages, or their cancel."""

    clusters: int | None = field(default=None, metadata=OPTIONAL)
    cancel: bool = field(default=False, metadata=OPTIONAL)
    cells: int


@dataclass(frozen=True)
class SignalGiven(NodeEvent, kind="signal"):
    """A `Signal` went to its output. About its earthquake, tsunami, drill or test."""

    id: str
    signal_kind: SignalKind = field(metadata={"key": "kind"})
    hazard: Hazard
    event: str
    site: str
    rule: str
    output: str
    at: float
    intensity: float | None
    intensity_class: str | None = field(metadata={"key": "class"})  # its label, such as "5-"
    seconds_left: float | None  # until the S wave
    report: int | None
    tsunami: str | None  # its level, as rules write it
    drill: bool
    trigger: Trigger | None = field(default=None, metadata=OPTIONAL)
    unofficial: bool = field(default=False, metadata=OPTIONAL)  # a free feed's report raised it
    long_period: int | None = field(default=None, metadata=OPTIONAL)
    probability: float | None = field(default=None, metadata=OPTIONAL)

    @classmethod
    def of(cls, signal: Signal) -> Self:
        intensity, level, arrival = signal.intensity, signal.intensity_class, signal.arrival
        return cls(
            signal.id,
            signal.kind,
            signal.hazard,
            signal.event,
            signal.site,
            signal.rule,
            signal.output,
            round(signal.at, 3),
            None if intensity is None or math.isnan(intensity) else round(intensity, 2),
            None if level is None else level.label,
            None if arrival is None else round(arrival - signal.at, 1),
            signal.report_number,
            None if signal.tsunami is None else tsunami_label(signal.tsunami),
            signal.drill,
            signal.trigger,
            signal.unofficial,
            signal.long_period,
            None if signal.probability is None else round(signal.probability, 3),
        )


@dataclass(frozen=True)
class OutputAnswered(NodeEvent, kind="output"):
    """What became of a signal. About the same event as the signal."""

    signal: str  # its id
    site: str
    output: str
    signal_kind: SignalKind = field(metadata={"key": "kind"})
    outcome: DeliveryResult
    detail: CodedText
    at: float
    drill: bool


@dataclass(frozen=True)
class DrillStarted(NodeEvent, kind="drill"):
    """About the drill. The fields are those of its `VirtualQuake`."""

    name: str
    lat: float
    lon: float
    depth_km: float
    magnitude: float
    first_report_s: float
    reports: int
    sites: tuple[str, ...] | None  # None for all


@dataclass(frozen=True)
class TsunamiDrillStarted(NodeEvent, kind="tsunami_drill"):
    """About the drill."""

    name: str
    # As rules write it. A log line has a key "level" of its own.
    level: str = field(metadata={"key": "tsunami"})
    duration_s: float
    sites: tuple[str, ...] | None  # None for all


@dataclass(frozen=True)
class PlannedFiring:
    rule: str
    output: str
    after_s: float  # from the drill's start
    in_drill: bool  # the output has opted in to drills


@dataclass(frozen=True)
class PlannedSite:
    """A site as it was when a drill began, and what that drill should do there."""

    site: str
    name: str
    organisation: str
    fires: tuple[PlannedFiring, ...]
    intensity: float | None = None
    intensity_class: str | None = field(default=None, metadata={"key": "class"})
    seconds_left: float | None = None
    coasts: tuple[str, ...] = ()  # of a tsunami drill


@dataclass(frozen=True)
class DrillPlanned(NodeEvent, kind="drill_plan"):
    """About the drill. It keeps the record true after sites and rules have changed."""

    by: str  # the account that started it
    sites: tuple[PlannedSite, ...]


@dataclass(frozen=True)
class DrillStopped(NodeEvent, kind="drill_stopped"):
    """About a drill that somebody ended, or that a real alarm did."""

    by: str
    by_alarm: bool = field(default=False, metadata=OPTIONAL)


@dataclass(frozen=True)
class ShakingRecorded(NodeEvent, kind="record"):
    """A seismometer's `ShakingRecord`. About the earthquake that explains it, if one does."""

    station: str
    start: float
    end: float
    peak_at: float
    intensity: float
    pga_gal: float
    pgv_cm_s: float
    problems: tuple[CodedText, ...]
    path: Path | None
    event: str | None
    sva_cm_s: float | None = field(default=None, metadata=OPTIONAL)
    long_period_class: int | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True)
class UnknownEvent:
    """One that this release cannot type, such as a later release's. Its JSON is kept."""

    kind: str


EventDetails = NodeEvent | DispatchEvent | UnknownEvent

# Two of the dispatcher's classes have several kinds, each of which implies a field.
_IMPLIED: dict[str, JsonObject] = {
    **{progress.label: {"progress": progress} for progress in Progress},
    "cells_failed": {"failed": True},
    "cells_restarted": {"failed": False},
}
_CLASSES |= {
    **{each.kind: each for each in get_args(DispatchEvent) if isinstance(each.kind, str)},
    **{
        k: CellsChanged if "failed" in given else RequestProgressed for k, given in _IMPLIED.items()
    },
}
for _class in _CLASSES.values():
    conversion_of(_class)  # now, so that the first warning does not wait for it


def kinds_of(*classes: type) -> list[str]:
    """The stored kinds that are read as these classes."""
    return [kind for kind, each in _CLASSES.items() if each in classes]


class JournalEvent(NamedTuple):
    """One row of the journal's events. Match on `details` to tell the kinds apart."""

    id: int
    at: float
    about: str  # a message's key, an earthquake's id, or empty
    details: EventDetails
    details_json: JsonObject  # as stored

    @property
    def kind(self) -> str:
        return self.details.kind

    @classmethod
    def of(cls, number: int, at: float, about: str, details: NodeEvent | DispatchEvent) -> Self:
        if isinstance(details, NodeEvent):
            return cls(number, at, about, details, to_plain(details))
        return cls(number, at, about, details, with_codes(details.details()))

    def to_json(self) -> JsonObject:
        number, at, about, details, stored = self
        return {"id": number, "at": at, "kind": details.kind, "about": about, "details": stored}

    @classmethod
    def from_json(cls, row: JsonObject) -> Self:
        kind, about, stored = row["kind"], row["about"], row["details"]
        details: EventDetails
        try:
            details = from_plain(_CLASSES[kind], {"about": about} | stored | _IMPLIED.get(kind, {}))
        except (AttributeError, LookupError, TypeError, ValueError):
            details = UnknownEvent(kind)
        return cls(row["id"], row["at"], about, details, stored)
