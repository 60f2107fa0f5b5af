"""What the journal holds of each telegram and each message. Keys are stored, and never change."""

from collections.abc import Mapping
from dataclasses import dataclass

from noroshi.broadcast.decision import Action
from noroshi.broadcast.message import Message
from noroshi.journal.events import CellCounts
from noroshi.plain_data import JsonObject, conversion_of, to_plain
from noroshi.reports.model import Status
from noroshi.wording.text import CodedText


@dataclass(frozen=True, slots=True)
class TelegramEntry:
    """A telegram's heading, and the decision on it. One that is unreadable has no heading."""

    id: int
    received: str  # ISO 8601, by this node's clock
    feed: str
    kind: str | None  # such as "VXSE43"
    title: str | None
    status: Status | None
    issued: str | None  # ISO 8601
    events: tuple[str, ...]  # JMA's ids
    action: Action
    reason: CodedText
    regions: tuple[str, ...]  # newly warned
    municipalities: tuple[str, ...]  # that ring
    cells: int
    continuing: tuple[str, ...]  # regions that were warned before, and still are
    ended: tuple[str, ...]  # regions whose warning is over
    too_old: bool
    problems: tuple[CodedText, ...]
    message: str | None  # the key of the message that it made
    identifier: int | None
    serial: int | None
    unofficial: bool = False  # from P2PQuake or Wolfx

    def to_json(self) -> JsonObject:
        """With `reason_code` and `reason_values` beside the English `reason`."""
        plain: JsonObject = to_plain(self)
        return plain


conversion_of(TelegramEntry)  # now, so that the first warning does not wait for it


@dataclass(frozen=True, slots=True)
class PeerOutcome:
    """The last request for a message to one peer."""

    state: str  # a `Progress`'s label
    stop: bool  # the request was a stop
    cause: CodedText
    at: float


@dataclass(frozen=True, slots=True)
class DeliveryTotals:
    """How far a message has got."""

    cells: CellCounts
    total: int
    on_air: int  # cells in which it has the air now
    peers: Mapping[str, PeerOutcome]


@dataclass(frozen=True, slots=True)
class MessageEntry:
    message: Message
    finished: bool  # it has ended, and every stop is through
    delivery: DeliveryTotals | None

    def to_json(self) -> JsonObject:
        state = {"finished": self.finished, "delivery": to_plain(self.delivery)}
        return self.message.to_record() | state
