"""The cell broadcast centre: decisions become messages, and messages are kept on the air."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import orjson

from noroshi.broadcast.air_time import next_change, precedence
from noroshi.broadcast.compose import TownOrder, compose_order, compose_warning
from noroshi.broadcast.decision import Action, Decision, Subject
from noroshi.broadcast.message import Message
from noroshi.broadcast.serials import Serials
from noroshi.broadcast.settings import BroadcastSettings
from noroshi.carriers.dispatch import Dispatcher, Shipment
from noroshi.carriers.routing import Mask, Routing
from noroshi.engine.recorder import Recorder
from noroshi.errors import InputError
from noroshi.places.gazetteer import Places
from noroshi.reports.model import Report, Status, WarningReport
from noroshi.store.journal import Remembered, Statement, delivery_row, message_row, state_row

# Confirmations come by the thousand; their sum is written down at most this often.
SUMMARY_EVERY_S = 0.25


@dataclass(slots=True)
class Ruling:
    """A decision, ready to be journalled and then acted on."""

    decision: Decision
    statements: list[Statement] = field(default_factory=list)
    message: Message | None = None
    touched: Mask | None = None
    cells: int = 0
    rearranges: bool = False
    shipments: list[Shipment] | None = None


class BroadcastCentre:
    def __init__(
        self,
        places: Places,
        routing: Routing,
        settings: BroadcastSettings,
        recorder: Recorder,
        transmit: Callable[[str, bytes], bool],
        reconnect: Callable[[str, str], None],
        look_back: Callable[[Message, frozenset[str]], None],
    ) -> None:
        """`look_back` is told of each spent warning, with the municipalities that it reached."""
        self.places, self.settings = places, settings
        self._look_back = look_back
        self.messages: dict[str, Message] = {}  # in force, oldest first
        self._recorder = recorder
        self._links = transmit, reconnect
        self.dispatcher = self._new_dispatcher(routing)
        self._serials = Serials()
        self._orders_seen: dict[str, float] = {}  # until when each could still be offered again
        self._rearrange_at: float | None = None
        self._summary_at = 0.0
        self._summaries: dict[str, dict[str, Any]] = {}
        self._saved_failed = self.dispatcher.failed.copy()

    def _new_dispatcher(self, routing: Routing) -> Dispatcher:
        timeout_s = self.settings.answer_timeout_s
        return Dispatcher(routing, *self._links, self._recorder.note, timeout_s)

    def recover(self, remembered: Remembered, now: float) -> None:
        self._mark_failed(orjson.loads(remembered.state.get("failed-cells", b"[]")))
        unfinished = []
        for record, finished in remembered.messages:
            message = Message.from_record(record)
            self._serials.hold(message.identifier, message.serial, message.expires)
            if message.subject is Subject.TOWN:
                self._orders_seen[message.key] = message.expires
            if not finished:
                unfinished.append(message)
                self._recorder.note("resumed", message.key, {"in_force": message.expires > now})
        self.messages = {m.key: m for m in unfinished if m.expires > now}
        # A town's message may have been stopped from another node. `take_orders` will tell.
        self.dispatcher.withheld = self.messages.keys() & self._orders_seen
        self._resume([m for m in unfinished if m.expires <= now], now)

    def reload(
        self, places: Places, routing: Routing, settings: BroadcastSettings, now: float
    ) -> None:
        """Change tables in one step. What is on the air is sent again to the new table's cells."""
        old = self.dispatcher
        self.places, self.settings = places, settings
        self.dispatcher = self._new_dispatcher(routing)
        self.dispatcher.up = old.up & routing.peers.keys()
        self.dispatcher.withheld = old.withheld
        self._mark_failed(old.routing.inventory.identity[old.failed].tolist())
        self._resume([d.message for d in old.deliveries.values() if d.ended], now)

    def _mark_failed(self, identities: list[int]) -> None:
        inventory = self.dispatcher.routing.inventory
        self.dispatcher.failed[inventory.rows_of(np.array(identities, dtype=np.uint64))] = True
        self._saved_failed = self.dispatcher.failed.copy()

    def _resume(self, ended: list[Message], now: float) -> None:
        self.dispatcher.resume(self._ordered(now), ended, now)

    def rule_on(self, report: Report, decision: Decision, now: float) -> Ruling:
        ruling = Ruling(decision)
        drill = report.heading.status is not Status.NORMAL
        if decision.silenced or decision.cancelled:
            for message in [m for m in self.messages.values() if m.drill == drill]:
                if (reduced := _reduced(message, decision, now)) is not message:
                    self.messages[message.key] = reduced
                    ruling.statements.append(message_row(reduced.to_record()))
                    ruling.rearranges = True
        if decision.municipalities and isinstance(report, WarningReport):
            routing = self.dispatcher.routing
            ruling.touched = routing.inventory.footprint_mask(decision.municipalities)
            ruling.cells = routing.count(ruling.touched)
            if not ruling.cells:
                reason = f"{decision.reason}, but no cell serves them, so nothing is sent"
                action = Action.STOP if decision.ended else Action.NONE
                ruling.decision = replace(decision, action=action, reason=reason)
                return ruling
            ruling.message = compose_warning(
                report, decision, self.places, self.settings, self._serials, now, drill=drill
            )
            ruling.statements.append(message_row(ruling.message.to_record()))
        return ruling

    def prepare(self, ruling: Ruling, now: float) -> None:
        """Encode the requests, which can be done while the decision is being committed."""
        message, touched = ruling.message, ruling.touched
        # A real warning takes its cells whatever they carry. A drill must wait for its turn.
        if message and not message.drill and touched is not None and ruling.shipments is None:
            ruling.shipments = self.dispatcher.prepare(message, touched, now)

    def send(self, ruling: Ruling, now: float) -> None:
        """The urgent part. `settle` does the rest, once the other urgent work is done."""
        self.prepare(ruling, now)
        if message := ruling.message:
            self.messages[message.key] = message
            if ruling.shipments is not None:
                self.dispatcher.launch(message, ruling.shipments, now)
        if message or ruling.rearranges:
            self._rearrange_at = now

    def put(self, messages: Iterable[Message], now: float) -> None:
        """Journal these new or changed messages, then give them their turn on the air."""
        changed = {message.key: message for message in messages}
        if changed:
            rows = [message_row(message.to_record()) for message in changed.values()]
            self._recorder.journal.write(rows, wait=True)
            self.messages |= changed
            self._rearrange_at = now

    def take_orders(self, orders: Iterable[TownOrder], now: float) -> None:
        """Bring the air in line with towns' orders. Giving the same order again changes nothing."""
        day_ago = now - 86400
        self._orders_seen = {key: at for key, at in self._orders_seen.items() if at > day_ago}
        changes = []
        for order in orders:
            if order.stopped and (live := self.messages.get(order.key)):
                changes.append(replace(live, expires=now))
            elif order.key in self.messages:
                self.dispatcher.release(order.key, now)
            elif order.key not in self._orders_seen and order.expires > now:
                self._orders_seen[order.key] = order.expires
                try:
                    message = compose_order(order, self.settings, self._serials, now)
                except InputError as error:  # and the orders behind it still go
                    self._recorder.note("order", order.key, {"problems": [str(error)]})
                    continue
                if order.stopped:
                    # Another node may have sent it, and died.
                    message = replace(message, expires=now)
                    self.dispatcher.assume_sent(message)
                changes.append(message)
                self._recorder.note("order", order.key, {"stopped": order.stopped})
        self.put(changes, now)

    def on_data(self, peer: str, data: bytes, now: float) -> None:
        try:
            pdus = self.dispatcher.codecs[peer].decode(data)
        except InputError as error:
            self._recorder.note("peer_error", "", {"peer": peer, "cause": str(error)})
            return
        for pdu in pdus:
            self.dispatcher.on_pdu(peer, pdu, now)

    def _ordered(self, now: float) -> list[Message]:
        for key in [key for key, message in self.messages.items() if message.expires <= now]:
            self._look_back_on(self.messages.pop(key))
            self._recorder.note("ended", key, {})
        self._rearrange_at = next_change(self.messages.values(), now)
        return precedence(list(self.messages.values()), now)

    def _look_back_on(self, message: Message) -> None:
        delivery = self.dispatcher.deliveries.get(message.key)
        warning = message.subject in (Subject.EARTHQUAKE, Subject.TSUNAMI)
        if warning and not message.drill and message.standing and delivery:
            self._look_back(message, delivery.municipalities_reached())

    def settle(self, now: float) -> None:
        """Do whatever is due: changes of air time, retries, and the books."""
        dispatcher = self.dispatcher
        if self._rearrange_at is not None and self._rearrange_at <= now:
            dispatcher.arrange(self._ordered(now), now)
        dispatcher.tick(now)
        for delivery in dispatcher.take_finished():
            self._summaries.pop(delivery.message.key, None)
            summary = delivery.summary(dispatcher.failed)
            self._recorder.keep(delivery_row(delivery.message.key, summary, finished=True))
            self._recorder.note("finished", delivery.message.key, summary["cells"])
        if dispatcher.changed and self._summary_at <= now:
            self._summary_at = now + SUMMARY_EVERY_S
            self._summarise()

    def _summarise(self) -> None:
        dispatcher = self.dispatcher
        for key in dispatcher.changed & dispatcher.deliveries.keys():
            summary = self._summaries[key] = dispatcher.deliveries[key].summary(dispatcher.failed)
            self._recorder.keep(delivery_row(key, summary, finished=False))
            self._recorder.note("progress", key, summary["cells"])
        dispatcher.changed.clear()
        if not np.array_equal(self._saved_failed, dispatcher.failed):
            self._saved_failed = dispatcher.failed.copy()
            identities = dispatcher.routing.inventory.identity[dispatcher.failed]
            self._recorder.keep(state_row("failed-cells", identities.tolist()))

    def summary_of(self, key: str) -> dict[str, Any] | None:
        """A message's delivery as last summed up."""
        if key not in self._summaries and (delivery := self.dispatcher.deliveries.get(key)):
            self._summaries[key] = delivery.summary(self.dispatcher.failed)
        return self._summaries.get(key)

    def next_deadline(self) -> float | None:
        summary_at = self._summary_at if self.dispatcher.changed else None
        moments = (self._rearrange_at, self.dispatcher.next_deadline(), summary_at)
        return min((at for at in moments if at is not None), default=None)

    def shift(self, seconds: float, now: float) -> None:
        """The clock was stepped. Whatever is on the air keeps the time that it had left."""
        self.dispatcher.shift(seconds)
        self._serials.shift(seconds)
        self._summary_at = now
        self.put(
            [
                replace(m, started=m.started + seconds, expires=m.expires + seconds)
                for m in self.messages.values()
            ],
            now,
        )


def _reduced(message: Message, decision: Decision, now: float) -> Message:
    """The message after a lift or a cancel; the same object if that does not touch it."""
    if message.subject is Subject.EARTHQUAKE and message.event in decision.cancelled:
        return replace(message, expires=now)
    if message.subject is Subject.TSUNAMI and (over := message.standing & decision.silenced):
        expires = now if over == message.standing else message.expires
        return replace(message, silenced=message.silenced | over, expires=expires)
    return message
