"""Telegrams, broadcasts and events, as the API shows them."""

from typing import Self

from pydantic import Field, JsonValue

from noroshi.broadcast.decision import Action
from noroshi.console.replies import (
    Reply,
    Values,
    WithDetail,
    WithProblems,
    WithReason,
    WordedReply,
    worded,
)
from noroshi.journal.entries import MessageEntry
from noroshi.journal.events import CellCounts, JournalEvent


class EventView(Reply):
    id: int
    at: float
    kind: str
    about: str = Field(description="A message's key, an earthquake's id, or empty.")
    details: dict[str, JsonValue] = Field(description="Its keys depend on the kind.")

    @classmethod
    def of_event(cls, event: JournalEvent) -> Self:
        return cls.of(event, details=worded(event.details_json))


class EventPage(Reply):
    events: list[EventView]
    last: int | None = Field(description="The highest id that was read, whoever's it was.")


class SignalView(Reply):
    """What one output was told."""

    id: str
    signal_kind: str = Field(serialization_alias="kind")
    hazard: str
    event: str
    site: str
    rule: str
    output: str
    at: float
    intensity: float | None
    intensity_class: str | None = Field(serialization_alias="class")
    seconds_left: float | None
    report: int | None
    tsunami: str | None
    drill: bool
    trigger: str | None = Field(None, description="The rule's key that fired it.")
    unofficial: bool = Field(False, description="A free feed's report raised it.")
    long_period: int | None = None
    probability: float | None = None


class OutputAnswerView(WithDetail):
    """What became of a signal."""

    signal: str
    site: str
    output: str
    signal_kind: str = Field(serialization_alias="kind")
    outcome: str
    at: float
    drill: bool


class PeerOutcomeView(WordedReply):
    state: str
    stop: bool
    cause: str
    cause_code: str = ""
    cause_values: Values = Field({})
    cause_ja: str = ""
    at: float


class DeliveryView(Reply):
    cells: CellCounts
    total: int
    on_air: int
    peers: dict[str, PeerOutcomeView]


class _MessageFacts(Reply):
    key: str
    subject: str
    event: str
    identifier: int
    serial: int
    text: str
    drill: bool
    started: float
    expires: float
    municipalities: list[str]


class MessageInForceView(_MessageFacts):
    delivery: DeliveryView


class InForceView(Reply):
    tsunami: dict[str, int] = Field(description="By region: 1, forecast, to 4, major warning.")
    failed_cells: int
    messages: list[MessageInForceView]
    unofficial_coasts: list[str] = Field(description="Only a free feed has given their level.")
    tsunami_drill: bool = Field(description="One is running on this node, perhaps not for you.")


class BroadcastView(_MessageFacts):
    warning_type: int | None
    dcs: int
    period_s: int
    minimum_air_s: int | float  # a whole number is sent as one, as it always was
    silenced: list[str] = Field(description="Municipalities whose warning has since ended.")
    finished: bool
    delivery: DeliveryView | None

    @classmethod
    def of_entry(cls, entry: MessageEntry, **more: object) -> Self:
        return cls.of(entry.message, finished=entry.finished, delivery=entry.delivery, **more)


class BroadcastReport(BroadcastView):
    timeline: list[EventView] = Field(description="Its events, oldest first.")


class TelegramView(WithReason, WithProblems):
    id: int
    received: str
    feed: str
    kind: str | None
    title: str | None
    status: str | None
    issued: str | None
    events: list[str]
    action: Action
    regions: list[str]
    municipalities: list[str]
    cells: int
    continuing: list[str]
    ended: list[str]
    too_old: bool
    message: str | None = Field(description="Its key under /api/broadcasts.")
    identifier: int | None
    serial: int | None
    unofficial: bool = Field(description="It came from P2PQuake or Wolfx.")


class TelegramReport(TelegramView):
    broadcast: BroadcastReport | None
