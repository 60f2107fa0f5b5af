"""The cell broadcast centre: decisions become messages, and messages are kept on the air."""

import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import orjson

from noroshi.broadcast.compose import TownOrder, compose_order, compose_warning
from noroshi.broadcast.decision import Action, Decision, Subject
from noroshi.broadcast.message import Message
from noroshi.broadcast.serials import DUPLICATE_WINDOW_S, Serials
from noroshi.broadcast.settings import BroadcastSettings
from noroshi.carriers.delivery import Delivery
from noroshi.carriers.dispatch import Dispatcher
from noroshi.carriers.exchanges import FirstRequests
from noroshi.carriers.history import TableChange
from noroshi.carriers.routing import Routing
from noroshi.cells.inventory import Mask
from noroshi.engine import saved_broadcasts as saved
from noroshi.engine.recorder import Recorder
from noroshi.errors import InputError
from noroshi.journal import events
from noroshi.journal.entries import DeliveryTotals
from noroshi.journal.statements import Statement, delivery_row, message_row, state_row
from noroshi.journal.writer import SavedState
from noroshi.places.gazetteer import Places
from noroshi.plain_data import from_plain, to_plain
from noroshi.reports.model import QuakeReport, Report, Status, WarningReport
from noroshi.wording.engine import EngineText
from noroshi.wording.text import CodedText

# Confirmations come by the thousand; their sum is written down at most this often.
SUMMARY_EVERY_S = 0.25
_FAILED = "failed-cells"


@dataclass(slots=True)
class PreparedBroadcast:
    """A decision, ready to be journalled and then acted on."""

    decision: Decision
    statements: list[Statement] = field(default_factory=list)
    message: Message | None = None
    touched: Mask | None = None
    cells: int = 0
    rearranges: bool = False
    requests: FirstRequests | None = None


class BroadcastCentre:
    """Holds the messages in force, journals each change, and drives the dispatcher."""

    def __init__(
        self,
        places: Places,
        routing: Routing,
        settings: BroadcastSettings,
        recorder: Recorder,
        transmit: Callable[[str, bytes], bool],
        reconnect: Callable[[str, CodedText], None],
        on_spent: Callable[[Message, frozenset[str]], None],
    ) -> None:
        """`on_spent` is given each warning that has run out, and the towns that it reached."""
        self.places, self.settings = places, settings
        self._on_spent = on_spent
        self.messages: dict[str, Message] = {}  # in force, oldest first
        self._recorder = recorder
        self.dispatcher = Dispatcher(
            routing,
            transmit,
            reconnect,
            answer_timeout_s=settings.answer_timeout_s,
            on_event=lambda event: recorder.note(event, event.about),
        )
        self._ended: dict[str, Message] = {}  # while phones would drop them as repeats
        self._regions: dict[str, saved.Regions] = {}  # of tsunami messages; those not yet ended
        self._serials = Serials()
        self._orders_seen: dict[str, float] = {}  # until when each could still be offered again
        self._rearrange_at: float | None = None
        self._summary_at = 0.0
        self._summaries: dict[str, DeliveryTotals] = {}
        self._saved_failed = self.dispatcher.failed.copy()

    def recover(self, remembered: SavedState, now: float) -> None:
        dispatcher, table = self.dispatcher, self.dispatcher.routing.addressing
        with remembered.reading(_FAILED):
            failed = np.array(orjson.loads(remembered.state.get(_FAILED, b"[]")), dtype=np.uint64)
            dispatcher.failed[table.inventory.rows_of(failed)] = True
        self._saved_failed = dispatcher.failed.copy()
        unfinished = self._restore_messages(remembered, now)
        histories = saved.read_histories(remembered, unfinished, table, self.places, now)
        for message, history in histories:
            dispatcher.assume_sent(message, history)
            if history.spent:
                self._ended[message.key] = message
            else:
                self.messages[message.key] = message
        self._regions = saved.read_regions(remembered, self.messages)
        leftovers = saved.leftover_rows(remembered, dispatcher.deliveries)
        self._save(leftovers, table_changed=not saved.is_saved(remembered, table))
        in_force = self._in_force(now)
        # A town's message may have been stopped from another node. `take_orders` will tell.
        dispatcher.withheld.update(self.messages.keys() & self._orders_seen)
        dispatcher.resume(in_force, now)

    def _restore_messages(self, remembered: SavedState, now: float) -> list[Message]:
        """Note the serials in use. Returns the messages that are unfinished."""
        unfinished = []
        for record, finished in remembered.messages:
            with remembered.reading(str(record.get("key"))):
                message = Message.from_record(record)
                self._serials.hold(message.identifier, message.serial, message.expires)
                if message.subject is Subject.TOWN:
                    self._orders_seen[message.key] = message.expires
                if finished:
                    self._ended[message.key] = message
                else:
                    unfinished.append(message)
                    self._recorder.note(events.MessageResumed(message.expires > now), message.key)
        return unfinished

    def reload(
        self, places: Places, routing: Routing, settings: BroadcastSettings, now: float
    ) -> None:
        """Change tables in one step. What is on the air is sent again to the new table's cells."""
        dispatcher = self.dispatcher
        self.places, self.settings = places, settings
        change = TableChange(dispatcher.routing.addressing, routing.addressing, places)
        dispatcher.exchanges.answer_timeout_s = settings.answer_timeout_s
        dispatcher.change_table(routing, change)
        self.messages = {key: change.renamed(message) for key, message in self.messages.items()}
        self._saved_failed = dispatcher.failed.copy()
        self._save((), table_changed=change.old.digest != change.new.digest)
        dispatcher.resume(self._in_force(now), now)

    def _save(self, more: Iterable[Statement], *, table_changed: bool) -> None:
        """Journal the table and every history, before anything is sent under that table."""
        deliveries = self.dispatcher.deliveries
        rows = [*more, *map(self._history_row, deliveries)]
        if table_changed:
            messages = {key: each.message for key, each in deliveries.items()} | self.messages
            rows += [message_row(message.to_record()) for message in messages.values()]
            rows.append(saved.table_row(self.dispatcher.routing.addressing))
        if rows:
            self._recorder.journal.write(rows, wait=table_changed and bool(deliveries))

    def _history_row(self, key: str) -> Statement:
        dispatcher = self.dispatcher
        history = dispatcher.deliveries[key].history
        return saved.history_row(key, history, dispatcher.routing.addressing)

    def prepare_broadcast(
        self, report: Report, decision: Decision, now: float
    ) -> PreparedBroadcast:
        prepared = PreparedBroadcast(decision)
        drill = report.heading.status is not Status.NORMAL
        # Earthquake regions have codes of their own, some of which are tsunami regions' too.
        ended = () if isinstance(report, QuakeReport) else decision.ended
        if decision.silenced or decision.cancelled or ended:
            for message in [m for m in self.messages.values() if m.drill == drill]:
                silenced = decision.silenced | self._end_regions(message.key, ended, prepared)
                if (reduced := _reduced(message, silenced, decision.cancelled, now)) is not message:
                    self.messages[message.key] = reduced
                    prepared.statements.append(message_row(reduced.to_record()))
                    prepared.rearranges = True
        if decision.municipalities and isinstance(report, WarningReport):
            routing = self.dispatcher.routing
            prepared.touched = routing.inventory.footprint_mask(decision.municipalities)
            prepared.cells = routing.count(prepared.touched)
            if not prepared.cells:
                reason = EngineText.NOTHING_SENT(reason=decision.reason)
                action = Action.STOP if decision.ended else Action.NONE
                prepared.decision = replace(decision, action=action, reason=reason)
                return prepared
            composed = compose_warning(
                report, decision, self.places, self.settings, self._serials, now, drill=drill
            )
            message = prepared.message = self._as_warned_before(composed, prepared, now)
            prepared.statements.append(message_row(message.to_record()))
            if message.subject is Subject.TSUNAMI:
                known = self.places.tsunami_regions
                regions = {code: tuple(known[code].municipalities) for code in decision.regions}
                self._regions[message.key] = {**self._regions.get(message.key, {}), **regions}
                prepared.statements.append(
                    saved.regions_row(message.key, self._regions[message.key])
                )
        return prepared

    def gaps_in(self, prepared: PreparedBroadcast) -> Iterator[CodedText]:
        """The parts of a warning's area that it cannot be sent to."""
        if prepared.touched is None:
            return
        routing = self.dispatcher.routing
        if bare := sorted(prepared.decision.municipalities - routing.inventory.served):
            listed = " ".join(bare[:20]) + (" ..." if len(bare) > 20 else "")
            yield EngineText.UNSERVED(number=len(bare), codes=listed)
        if unrouted := routing.count_unrouted(prepared.touched):
            yield EngineText.CELLS_WITHOUT_PEER(number=unrouted)

    def _end_regions(
        self, key: str, ended: tuple[str, ...], prepared: PreparedBroadcast
    ) -> frozenset[str]:
        """What a message covered for these regions that an override has since taken from them."""
        regions, known = self._regions.get(key, {}), self.places.tsunami_regions
        if regions.keys().isdisjoint(ended):
            return frozenset()
        left = self._regions[key] = {c: towns for c, towns in regions.items() if c not in ended}
        prepared.statements.append(saved.regions_row(key, left))
        then = frozenset[str]().union(*[regions[code] for code in ended if code in regions])
        listed = [known[code].municipalities for code in ended if code in known]
        return then.difference(*listed, *left.values())

    def as_sent_before(self, message: Message) -> Message:
        """A message whose key comes again keeps its serial, so that phones stay quiet.

        If it now says something else, it is another message, and gets a key of its own.
        """
        while before := self.messages.get(message.key) or self._ended.get(message.key):
            if (before.identifier, before.content) == (message.identifier, message.content):
                return replace(message, serial=before.serial)
            mark = zlib.crc32(message.content, message.identifier)
            message = replace(message, key=f"{message.key}-{mark:08x}")
        return message

    def _as_warned_before(
        self, composed: Message, prepared: PreparedBroadcast, now: float
    ) -> Message:
        message = self.as_sent_before(composed)
        if message.serial != composed.serial:
            self._serials.release(composed.identifier, composed.serial)
            self._serials.hold(message.identifier, message.serial, message.expires)
        if delivery := self.dispatcher.deliveries.get(message.key):
            # It goes on covering the cells that are still owed the message, or its stop.
            before = self.messages.get(message.key, delivery.message)
            standing = message.municipalities | (before.standing if before.expires > now else set())
            covered = message.municipalities | before.municipalities
            message = replace(message, municipalities=covered, silenced=covered - standing)
            delivery.history.renew()
            prepared.statements.append(self._history_row(message.key))
        return message

    def encode(self, prepared: PreparedBroadcast, now: float) -> None:
        """Encode the requests, which can be done while the decision is being committed."""
        message, touched = prepared.message, prepared.touched
        # A real warning takes its cells whatever they carry. A drill must wait for its turn.
        # One that comes again is arranged, since stations may still hold it.
        at_once = message and not message.drill and message.key not in self.dispatcher.deliveries
        if message and at_once and touched is not None and prepared.requests is None:
            prepared.requests = self.dispatcher.prepare(message, touched, now)

    def send(self, prepared: PreparedBroadcast, now: float) -> None:
        """The urgent part. `run_deferred` does the rest, once the other urgent work is done."""
        self.encode(prepared, now)
        if message := prepared.message:
            self.messages.pop(message.key, None)  # it is the newest
            self.messages[message.key] = message
            if prepared.requests is not None:
                self.dispatcher.launch(prepared.requests, now)
        if message or prepared.rearranges:
            self._rearrange_at = now

    def put(self, messages: Iterable[Message], now: float) -> None:
        """Journal these new or changed messages, then give them their turn on the air."""
        changed = {message.key: message for message in messages}
        if changed:
            rows = [message_row(message.to_record()) for message in changed.values()]
            for key in changed.keys() & self.dispatcher.deliveries.keys():
                history = self.dispatcher.deliveries[key].history
                if history.spent:
                    history.renew()
                history.cut_short = changed[key].expires <= now
                rows.append(self._history_row(key))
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
                self.dispatcher.withheld.discard(order.key)
            elif order.key not in self._orders_seen and order.expires > now:
                self._orders_seen[order.key] = order.expires
                try:
                    message = compose_order(order, self.settings, self._serials, now)
                except InputError as error:  # and the orders behind it still go
                    self._recorder.note(events.OrderTaken(problems=(error.text,)), order.key)
                    continue
                if order.stopped:
                    # Another node may have sent it, and died.
                    message = replace(message, expires=now)
                    self.dispatcher.assume_sent(message)
                changes.append(message)
                self._recorder.note(events.OrderTaken(order.stopped), order.key)
        self.put(changes, now)

    def stop(self, key: str, now: float) -> None:
        """An operator's stop."""
        if message := self.messages.get(key):
            self.put([replace(message, expires=now)], now)
            self._recorder.note(events.StoppedByOperator(), key)

    def retry(self, key: str, now: float) -> int:
        """An operator's retry of the unconfirmed cells. Returns how many there are."""
        self._rearrange_at = now
        return self.dispatcher.retry(key)

    def on_data(self, peer: str, data: bytes, now: float) -> None:
        self.dispatcher.on_data(peer, data, now)

    def _in_force(self, now: float) -> list[Message]:
        """End the messages whose time is up. Returns the others, oldest first."""
        deliveries = self.dispatcher.deliveries
        self._ended = {
            key: message
            for key, message in self._ended.items()
            if message.expires + DUPLICATE_WINDOW_S > now or key in deliveries
        }
        for message in list(self.messages.values()):
            if (message := self._prolonged(message, now)).expires <= now:
                self._end(message)
        self._rearrange_at = min((m.expires for m in self.messages.values()), default=None)
        return list(self.messages.values())

    def _prolonged(self, message: Message, now: float) -> Message:
        """A tsunami warning stays owed to a pool that never took it, until it is too old to send.

        A region that it reached nowhere needs none of this, since JMA's next telegram rings it.
        """
        delivery = self.dispatcher.deliveries.get(message.key)
        if not delivery or message.subject is not Subject.TSUNAMI or message.drill:
            return message
        history, routing = delivery.history, self.dispatcher.routing
        if history.run_out is not None:
            expires = now + self.settings.tsunami.duration_s
            if expires < message.expires and not delivery.in_pools_without_it().any():
                return self._replace(replace(message, expires=expires))
            return message
        too_old_at = message.started + self.settings.max_tsunami_age_s
        if history.cut_short or not message.expires <= now < too_old_at:
            return message
        reached = history.municipalities_reached(routing.addressing)
        known = self.places.tsunami_regions
        codes = self._regions.get(message.key, {}).keys() & known.keys()
        rung = [towns for code in codes if (towns := known[code].municipalities) & reached]
        owed = message.standing & reached.union(*rung)
        waiting = delivery.in_pools_without_it() & routing.cells_of(owed)
        if not waiting.any():
            return message
        self._on_spent(message, reached)
        history.run_out = ~waiting
        self._serials.hold(message.identifier, message.serial, too_old_at)
        silenced = message.municipalities - owed
        return self._replace(replace(message, expires=too_old_at, silenced=silenced))

    def _replace(self, message: Message) -> Message:
        self.messages[message.key] = message
        rows = [message_row(message.to_record()), self._history_row(message.key)]
        self._recorder.journal.write(rows)
        return message

    def _end(self, message: Message) -> None:
        dispatcher, key = self.dispatcher, message.key
        self._ended[key] = self.messages.pop(key)
        self._regions.pop(key, None)
        self._recorder.note(events.MessageEnded(), key)
        if key not in dispatcher.deliveries:  # it ended before it was first arranged
            dispatcher.assume_sent(message)
        delivery = dispatcher.deliveries[key]
        delivery.message = message
        if message.subject is not Subject.RELAY:
            identity = dispatcher.routing.inventory.identity
            states = delivery.cell_states(dispatcher.failed)
            self._recorder.note(events.CellsAtEnd.of(identity, states), key)
        warning = message.subject in (Subject.EARTHQUAKE, Subject.TSUNAMI)
        told = delivery.history.run_out is not None  # when its time first ran out
        if warning and not message.drill and message.standing and not told:
            table = dispatcher.routing.addressing
            self._on_spent(message, delivery.history.municipalities_reached(table))
        delivery.history.spent = True
        dispatcher.unsaved.add(key)

    def run_deferred(self, now: float) -> None:
        """Do whatever is due: changes of air time, retries, and the journal's records."""
        dispatcher = self.dispatcher
        if any(at is not None and at <= now for at in (self._rearrange_at, dispatcher.next_turn())):
            dispatcher.arrange(self._in_force(now), now)
        dispatcher.tick(now)
        for delivery in dispatcher.take_finished():
            self._summaries.pop(key := delivery.message.key, None)
            totals = self._totals(delivery)
            self._recorder.keep(delivery_row(key, to_plain(totals), finished=True))
            for row in saved.dropped_rows(key):
                self._recorder.keep(row)
            self._recorder.note(events.DeliveryFinished(**vars(totals.cells)), key)
        for key in dispatcher.unsaved & dispatcher.deliveries.keys():
            self._recorder.keep(self._history_row(key))
        dispatcher.unsaved.clear()
        if dispatcher.changed and self._summary_at <= now:
            self._summary_at = now + SUMMARY_EVERY_S
            self._summarise()

    def _summarise(self) -> None:
        dispatcher = self.dispatcher
        for key in dispatcher.changed & dispatcher.deliveries.keys():
            totals = self._summaries[key] = self._totals(dispatcher.deliveries[key])
            self._recorder.keep(delivery_row(key, to_plain(totals), finished=False))
            self._recorder.note(events.DeliveryProgressed(**vars(totals.cells)), key)
        dispatcher.changed.clear()
        if not np.array_equal(self._saved_failed, dispatcher.failed):
            self._saved_failed = dispatcher.failed.copy()
            identities = dispatcher.routing.inventory.identity[dispatcher.failed]
            self._recorder.keep(state_row(_FAILED, identities.tolist()))

    def _totals(self, delivery: Delivery) -> DeliveryTotals:
        return from_plain(DeliveryTotals, delivery.summary(self.dispatcher.failed))

    def cell_progress(self, key: str) -> bytes | None:
        """A byte for each cell: its `CellState`, or NOT_IN_MESSAGE."""
        if key not in self.messages or not (delivery := self.dispatcher.deliveries.get(key)):
            return None
        return delivery.cell_states(self.dispatcher.failed).tobytes()

    def summary_of(self, key: str) -> DeliveryTotals | None:
        """A message's delivery as last summed up."""
        if key not in self._summaries and (delivery := self.dispatcher.deliveries.get(key)):
            self._summaries[key] = self._totals(delivery)
        return self._summaries.get(key)

    def next_deadline(self) -> float | None:
        dispatcher = self.dispatcher
        summary_at = self._summary_at if dispatcher.changed else None
        moments = self._rearrange_at, dispatcher.next_turn(), dispatcher.next_deadline(), summary_at
        return min((at for at in moments if at is not None), default=None)

    def on_clock_step(self, seconds: float, now: float) -> None:
        """The clock was stepped. Whatever is on the air keeps the time that it had left."""
        self.dispatcher.on_clock_step(seconds)
        self._serials.on_clock_step(seconds)
        self._summary_at = now
        self._ended = {key: message.shifted(seconds) for key, message in self._ended.items()}
        stopping = [d.message for d in self.dispatcher.deliveries.values() if d.history.spent]
        if stopping:
            self._recorder.journal.write([message_row(m.to_record()) for m in stopping])
        self.put([message.shifted(seconds) for message in self.messages.values()], now)


def _reduced(
    message: Message, silenced: frozenset[str], cancelled: tuple[str, ...], now: float
) -> Message:
    """The message after a lift or a cancel; the same object if that does not touch it."""
    if message.subject is Subject.EARTHQUAKE and message.event in cancelled:
        return replace(message, expires=now)
    if message.subject is Subject.TSUNAMI and (over := message.standing & silenced):
        expires = now if over == message.standing else message.expires
        return replace(message, silenced=message.silenced | over, expires=expires)
    return message
