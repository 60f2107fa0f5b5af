"""Gets each message to the peers and keeps it there: retries, failover, reloads and stops.

There are no sockets or clocks here. The caller says which messages should be on the air, passes on
what peers say, and calls `tick` at `next_deadline`; requests leave through `transmit`.
"""

from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from noroshi.broadcast.air_time import share_air
from noroshi.broadcast.message import Message
from noroshi.broadcast.serials import DUPLICATE_WINDOW_S
from noroshi.carriers.addressing import Addresses
from noroshi.carriers.codecs.registry import codec_for
from noroshi.carriers.delivery import Delivery, PeerProgress, Progress
from noroshi.carriers.events import (
    CellsChanged,
    DispatchEvent,
    NoLink,
    PeerErrorReported,
    PeerLinkChanged,
    PeerWasReset,
    RequestProgressed,
    StopAbandoned,
)
from noroshi.carriers.history import DeliveryHistory, TableChange
from noroshi.carriers.limits import DEFAULT_CELLS_PER_REQUEST
from noroshi.carriers.pdus import (
    Cause,
    ErrorIndication,
    FailureIndication,
    Indication,
    Pdu,
    Reset,
    ResetResponse,
    Response,
    RestartIndication,
    cause_text,
)
from noroshi.carriers.pending_request import PendingRequest
from noroshi.carriers.routing import AreaBatch, Routing
from noroshi.cells.inventory import Mask, Rows
from noroshi.errors import InputError
from noroshi.wording.carriers import DispatchText, PeerCauseText
from noroshi.wording.text import NO_TEXT, CodedText, joined

Note = Callable[[str, str, Mapping[str, Any]], None]  # kind, message key, details

FIRST_RETRY_S = 0.5
LAST_RETRY_S = 8.0
# A peer that leaves its oldest request unanswered this long is reconnected.
HUNG_S = 10.0
# By then any repetition has run out, and the serial may be another message's.
STOP_PATIENCE_S = DUPLICATE_WINDOW_S
# Each MME of a pool passes on the same restart.
REPEATED_RESTART_S = 2.0

# By whether the request was a stop: the causes which say that the peer is as we want it.
_SATISFIED = {
    False: (Cause.ACCEPTED, None, Cause.REFERENCE_ALREADY_USED),
    True: (Cause.ACCEPTED, None, Cause.NO_SUCH_MESSAGE),
}


class Dispatcher:
    def __init__(
        self,
        routing: Routing,
        transmit: Callable[[str, bytes], bool],
        reconnect: Callable[[str, CodedText], None],
        note: Note | None = None,
        answer_timeout_s: float = 1.0,
        *,
        on_event: Callable[[DispatchEvent], None] | None = None,
    ) -> None:
        self.routing = routing
        self.deliveries: dict[str, Delivery] = {}
        self.failed = np.zeros(len(routing.inventory), dtype=np.bool_)
        self.changed: set[str] = set()  # deliveries that have moved since the caller last looked
        self.unsaved: set[str] = set()  # those whose history has
        self.up: set[str] = set()
        self.withheld: set[str] = set()  # these keep their cells, and are not sent until released
        self._transmit, self._reconnect = transmit, reconnect
        self._on_event = on_event or (
            lambda e: note(e.kind, e.about, e.details()) if note else None
        )
        self.answer_timeout_s = answer_timeout_s
        self.codecs = {name: codec_for(peer.kind) for name, peer in routing.peers.items()}
        self._open: dict[PendingRequest, None] = {}
        self._unanswered: dict[str, deque[tuple[PendingRequest, float]]] = {}
        self._let_down: dict[str, float] = {}  # when each peer last refused or kept silent
        self._restarts: dict[bytes, tuple[str, float]] = {}

    def prepare(self, message: Message, touched: Mask, now: float) -> list[PendingRequest]:
        """A new warning's requests, encoded. Nothing is sent or changed."""
        shipments = [PendingRequest(message, batch) for batch in self.routing.select(touched)]
        for shipment in shipments:
            codec = self.codecs[self.routing.pools[shipment.batch.pool][0].name]
            shipment.encoded = codec.encode(shipment.request(now))
        return shipments

    def launch(self, message: Message, shipments: list[PendingRequest], now: float) -> None:
        """Send a new warning at once. The books are done after the last request has left."""
        for shipment in shipments:
            self._offer(shipment, now)
        delivery = self.deliveries[message.key] = Delivery(message, self.routing)
        delivery.wanted = delivery.area
        self.changed.add(message.key)
        for shipment in shipments:
            self._account(shipment, now)

    def assume_sent(self, message: Message, history: DeliveryHistory | None = None) -> None:
        history = history or DeliveryHistory.empty(self.routing.addressing)
        self.deliveries[message.key] = Delivery(message, self.routing, history)

    def change_table(self, routing: Routing, change: TableChange) -> None:
        """Nothing is sent until `resume`, which finds again whatever is owed."""
        failed = self.routing.inventory.identity[self.failed]
        self.routing = routing
        self.failed = np.zeros(len(routing.inventory), dtype=np.bool_)
        self.failed[routing.inventory.rows_of(failed)] = True
        self.codecs = {name: codec_for(peer.kind) for name, peer in routing.peers.items()}
        self.up &= routing.peers.keys()
        self._open.clear()
        # Answers to the old table's requests are still to come, and must be taken for theirs.
        self._unanswered = {p: queue for p, queue in self._unanswered.items() if p in self.up}
        for shipment in {s for queue in self._unanswered.values() for s, _ in queue}:
            rows = change.rows(shipment.batch.rows)
            shipment.batch = replace(shipment.batch, find_rows=partial(np.asarray, rows))
        for delivery in list(self.deliveries.values()):
            self.assume_sent(*change.carry(delivery.message, delivery.history))

    def resume(self, messages: Sequence[Message], now: float) -> None:
        """Send all that is owed, after a restart or a change of table."""
        for delivery in self.deliveries.values():
            stops, delivery.history.stops = delivery.history.stops, []
            self._stop_earlier(delivery, stops, now)
        self._share(messages, now)
        self._stop_what_is_over(now)
        for key, delivery in self.deliveries.items():
            if key not in self.withheld:
                self._stop(delivery, self._partly_regained(delivery), now, clears=True)
        for pool, peers in self.routing.pools.items():
            if any(peer.name in self.up for peer in peers):
                self._resend(pool, now)

    def _partly_regained(self, delivery: Delivery) -> Mask:
        """Stations that may hold this message in one cell, and have lost it in another."""
        contested = np.zeros_like(self.failed)
        for other in self.deliveries.values():
            if other is not delivery:
                contested |= other.reach
                for addresses in other.history.stops:
                    contested |= self.routing.cells_at(addresses)
        contested &= delivery.wanted
        if not contested.any():
            return contested
        stations = self.routing.whole_stations
        return stations(contested) & stations(delivery.wanted & ~contested) & delivery.written

    def arrange(self, messages: Sequence[Message], now: float) -> None:
        """Share the cells among these messages, which come oldest first, and stop the rest."""
        gains = self._share(messages, now)
        self._stop_what_is_over(now)
        for delivery, gained in gains:
            if gained.any():
                self._write(delivery, gained, now)

    def next_turn(self) -> float | None:
        """When a message will have had its minimum time somewhere, and `arrange` is due."""
        live = (d for d in self.deliveries.values() if not d.ended)
        moments = (d.history.air_time.next_change(d.message) for d in live)
        return min((at for at in moments if at is not None), default=None)

    def _share(self, messages: Sequence[Message], now: float) -> list[tuple[Delivery, Mask]]:
        in_force = {message.key for message in messages}
        for key, delivery in self.deliveries.items():
            if key not in in_force and not delivery.ended:
                delivery.end()
        for message in messages:
            if message.key not in self.deliveries:
                self.deliveries[message.key] = Delivery(message, self.routing)
            elif self.deliveries[message.key].message is not message:
                self.deliveries[message.key].update(message)
        gains = []
        contenders = [self.deliveries[message.key].contender(now) for message in messages]
        for key, wanted in share_air(contenders).items():
            delivery = self.deliveries[key]
            if not np.array_equal(wanted, delivery.wanted):
                self.changed.add(key)
                gains.append((delivery, wanted & ~delivery.wanted))
                delivery.wanted = wanted
        return gains

    def _stop_what_is_over(self, now: float) -> None:
        for delivery in self.deliveries.values():
            if delivery.history.earlier:
                self._stop_earlier(delivery, delivery.take_earlier_stops(), now)
            self._stop(delivery, delivery.written & delivery.over(), now)

    def _write(self, delivery: Delivery, cells: Mask, now: float) -> None:
        if delivery.written.any():
            # A station that still holds this message would drop the request as a repeat.
            cells = self.routing.whole_stations(cells)
            self._stop(delivery, cells & delivery.written, now, clears=True)
        for batch in self.routing.batches(cells & delivery.wanted):
            self._ship(PendingRequest(delivery.message, batch), now)

    def _stop(self, delivery: Delivery, cells: Mask, now: float, clears: bool = False) -> None:
        if cells.any():
            delivery.written &= ~cells
            for batch in self.routing.batches(cells):
                self._ship_stop(
                    PendingRequest(delivery.message, batch, stop=True, clears=clears), now
                )

    def _stop_earlier(self, delivery: Delivery, stops: Iterable[Addresses], now: float) -> None:
        """Stop cells as an earlier table named them."""
        message = delivery.message
        for addresses in stops:
            peers = self.routing.peers_for(addresses.pool, addresses.kind)
            limits = (peer.max_cells_per_request for peer in peers)
            for part in addresses.parts(min(limits, default=DEFAULT_CELLS_PER_REQUEST)):
                delivery.history.stops.append(part)
                self._ship_stop(
                    PendingRequest(message, AreaBatch.of(part), stop=True, addresses=part), now
                )

    def _ship_stop(self, shipment: PendingRequest, now: float) -> None:
        self._ship(shipment, now)
        # A peer that hung on the message may yet wake up and send it.
        for peer in self._peers_for(shipment):
            holds = any(
                not waiting.stop and waiting.message.key == shipment.message.key
                for waiting, _ in self._unanswered.get(peer, ())
            )
            if holds and peer != shipment.peer:
                self._hand_to(peer, replace(shipment, retried=True), now)

    def _on_stopped(self, shipment: PendingRequest, now: float) -> None:
        """A stop that was late, or named as an earlier table did, may have hit wanted cells."""
        delivery = self.deliveries.get(shipment.message.key)
        if not delivery or not (shipment.addresses or shipment.retried) or delivery.ended:
            return
        if shipment.addresses:
            hit = self.routing.cells_at(shipment.addresses)
        else:
            hit = np.zeros_like(self.failed)
            hit[shipment.batch.rows] = True
        stations = self.routing.whole_stations
        # A station that still holds the message in another cell would drop the request.
        holding = stations(stations(hit & delivery.wanted) & delivery.written & ~hit)
        self._stop(delivery, holding & delivery.written, now, clears=True)
        for batch in self.routing.batches((stations(hit) | holding) & delivery.wanted):
            self._ship(PendingRequest(delivery.message, batch), now)

    def _close(self, shipment: PendingRequest) -> None:
        """It was accepted or abandoned, and is no longer owed."""
        if shipment in self._open:
            del self._open[shipment]
            if shipment.addresses:
                self.deliveries[shipment.message.key].history.stops.remove(shipment.addresses)
                self.unsaved.add(shipment.message.key)

    def _peers_for(self, shipment: PendingRequest) -> list[str]:
        batch = shipment.batch
        return [peer.name for peer in self.routing.peers_for(batch.pool, batch.areas.kind)]

    def release(self, key: str, now: float) -> None:
        if key in self.withheld:
            self.withheld.remove(key)
            if delivery := self.deliveries.get(key):
                for batch in self.routing.batches(delivery.wanted):
                    self._ship(PendingRequest(delivery.message, batch), now)

    def _ship(self, shipment: PendingRequest, now: float) -> None:
        if shipment.stop or shipment.message.key not in self.withheld:
            self._offer(shipment, now)
            self._account(shipment, now)

    def _offer(self, shipment: PendingRequest, now: float) -> None:
        shipment.peer = None
        peers = self._peers_for(shipment)
        for peer in sorted(peers, key=lambda name: self._let_down.get(name, 0.0)):
            if peer in self.up and peer not in shipment.tried:
                shipment.tried.add(peer)
                if self._hand_to(peer, shipment, now):
                    shipment.peer = peer
                    return

    def _hand_to(self, peer: str, shipment: PendingRequest, now: float) -> bool:
        data = shipment.encoded or self.codecs[peer].encode(shipment.request(now))
        if not self._transmit(peer, data):
            return False
        self._unanswered.setdefault(peer, deque()).append((shipment, now))
        return True

    def _account(self, shipment: PendingRequest, now: float) -> None:
        self._open[shipment] = shipment.encoded = None
        if shipment.peer is None:
            shipment.due = now + min(LAST_RETRY_S, FIRST_RETRY_S * 2 ** min(shipment.rounds, 8))
            if not shipment.rounds and not shipment.tried:
                self._note_no_link(shipment)
            shipment.rounds += 1
            shipment.tried.clear()
            return
        shipment.due = now + self.answer_timeout_s
        if not shipment.stop:
            self.deliveries[shipment.message.key].written[shipment.batch.rows] = True
        self._record(shipment, shipment.peer, Progress.SENT, now)

    def _note_no_link(self, shipment: PendingRequest) -> None:
        pool = shipment.batch.pool
        problems: tuple[CodedText, ...] = ()
        if not self._peers_for(shipment):
            problems = (DispatchText.POOL_HAS_NO_PEER(pool=pool, cells=shipment.cells),)
        self._on_event(NoLink(shipment.message.key, pool, shipment.stop, problems))

    def _record(
        self,
        shipment: PendingRequest,
        peer: str,
        progress: Progress,
        now: float,
        cause: CodedText = NO_TEXT,
    ) -> None:
        key, rows = shipment.message.key, shipment.batch.rows
        self._on_event(RequestProgressed(key, progress, peer, shipment.stop, shipment.cells, cause))
        if delivery := self.deliveries.get(key):
            delivery.peers[peer] = PeerProgress(progress, shipment.stop, cause, now)
            self.changed.add(key)
            if not shipment.stop:
                delivery.advance(rows, progress)

    def _retry(self, shipment: PendingRequest, now: float) -> None:
        delivery = self.deliveries[shipment.message.key]
        shipment.message, shipment.retried = delivery.message, True
        if shipment.stop and now > shipment.message.expires + STOP_PATIENCE_S:
            self._close(shipment)
            self._on_event(StopAbandoned(shipment.message.key, shipment.batch.pool))
            return
        del self._open[shipment]
        rows = shipment.batch.rows
        still = rows[delivery.wanted[rows] != shipment.stop]
        if shipment.clears or len(still) == len(rows):
            self._ship(shipment, now)
        else:
            by_cell = shipment.station is not None
            for batch in self.routing.split(shipment.batch.pool, still, by_cell=by_cell):
                self._ship(replace(shipment, batch=batch, tried=set(shipment.tried)), now)

    def _resend(self, pool: str, now: float) -> None:
        rows = self.routing.rows_of_pool(pool)
        for shipment in [s for s in self._open if s.batch.pool == pool and not s.stop]:
            del self._open[shipment]
        for delivery in self.deliveries.values():
            for batch in self.routing.split(pool, rows[delivery.wanted[rows]]):
                self._ship(PendingRequest(delivery.message, batch), now)

    def reset(self, peer: str, now: float) -> None:
        """Have an RNC end every broadcast, whoever sent it, then give it what is in force here."""
        settings = self.routing.peers.get(peer)
        if settings is None or settings.kind != "rnc":
            raise InputError(DispatchText.NOT_AN_RNC(peer=peer))
        if peer not in self.up:
            raise InputError(DispatchText.LINK_IS_DOWN(peer=peer))
        rows = self.routing.rows_of_pool(settings.pool)
        sent = all(
            self._transmit(peer, self.codecs[peer].encode(Reset(batch.areas)))
            for batch in self.routing.split(settings.pool, rows)
        )
        self._refill(settings.pool, now)
        if not sent:
            raise InputError(DispatchText.DOWN_DURING_RESET(peer=peer))

    def _on_reset(self, peer: str, answer: ResetResponse, now: float) -> None:
        refused = {cause_text(cause): len(areas) for cause, areas in answer.refused}
        self._on_event(PeerWasReset(peer, len(answer.areas or ()), refused))
        # What we sent by another link of the pool may have overtaken the reset.
        self._refill(self.routing.peers[peer].pool, now)

    def _refill(self, pool: str, now: float) -> None:
        rows = self.routing.rows_of_pool(pool)
        for delivery in self.deliveries.values():
            delivery.progress[rows[delivery.wanted[rows]]] = Progress.WAITING
        self._resend(pool, now)

    def on_link(self, peer: str, up: bool, now: float) -> None:
        self._unanswered.pop(peer, None)
        self._on_event(PeerLinkChanged(peer, up))
        if not up:
            self.up.discard(peer)
            for shipment in [s for s in self._open if s.peer == peer]:
                self._record(shipment, peer, Progress.NO_ANSWER, now, DispatchText.LINK_WENT_DOWN())
                self._retry(shipment, now)
            return
        self.up.add(peer)
        pool = self.routing.peers[peer].pool
        for shipment in [s for s in self._open if s.batch.pool == pool and s.peer is None]:
            if shipment.stop:
                self._retry(shipment, now)
        # The peer may have lost what it accepted, and we may have missed a station's restart.
        self._resend(pool, now)

    def on_pdu(self, peer: str, pdu: Pdu, now: float) -> None:
        match pdu:
            case Response():
                self._on_response(peer, pdu, now)
            case Indication(stop=False, cells=cells) if cells is not None:
                rows = self.routing.inventory.rows_of(cells.identities())
                self._on_confirmation(pdu, rows, now)
            case RestartIndication():
                self._on_restart(peer, pdu, now)
            case FailureIndication():
                self._set_failed(peer, self.routing.inventory.rows_of(pdu.cells.identities()), True)
            case ResetResponse():
                self._on_reset(peer, pdu, now)
            case ErrorIndication():
                self._on_event(PeerErrorReported(peer, cause_text(pdu.cause)))

    def _on_response(self, peer: str, response: Response, now: float) -> None:
        # There is no transaction id; a peer answers like requests in order.
        queue = self._unanswered.get(peer, deque())
        answered = (response.stop, response.identifier, response.serial)
        for entry in queue:
            shipment = entry[0]
            if (shipment.stop, shipment.message.identifier, shipment.message.serial) == answered:
                queue.remove(entry)
                break
        else:
            return
        if response.cause in _SATISFIED[shipment.stop]:
            late = shipment not in self._open or shipment.peer != peer
            self._close(shipment)
            self._on_acceptance(shipment, peer, response, now)
            if shipment.stop:
                self._on_stopped(shipment, now)
            elif late and self._displaced_others(shipment):
                self._resend(shipment.batch.pool, now)
            return
        self._let_down[peer] = now
        self._record(shipment, peer, Progress.REFUSED, now, cause_text(response.cause))
        if shipment in self._open and shipment.peer == peer:
            self._retry(shipment, now)

    def _displaced_others(self, shipment: PendingRequest) -> bool:
        """Whether this message, put on the air only now, has taken cells that are another's."""
        return any(
            key != shipment.message.key and delivery.wanted[shipment.batch.rows].any()
            for key, delivery in self.deliveries.items()
        )

    def _on_acceptance(
        self, shipment: PendingRequest, peer: str, response: Response, now: float
    ) -> None:
        delivery = self.deliveries.get(shipment.message.key)
        if shipment.stop or not delivery or not (response.unknown_tais or response.refused):
            self._record(shipment, peer, Progress.ACCEPTED, now)
            if delivery and not shipment.stop:
                self._accept(delivery, shipment.batch.rows, now)
            return
        inventory, rows = self.routing.inventory, shipment.batch.rows
        left_out = {
            cause_text(cause): inventory.rows_of(areas.identities())
            for cause, areas in response.refused
            if cause not in _SATISFIED[False]
        }
        if response.unknown_tais:
            unknown = np.isin(inventory.tai[rows], response.unknown_tais.identities())
            left_out[PeerCauseText.UNKNOWN_TRACKING_AREA()] = rows[unknown]
        before = delivery.progress.copy()
        causes = joined(
            DispatchText.EXCEPT_CELLS(cells=len(lost), cause=why) for why, lost in left_out.items()
        )
        self._record(shipment, peer, Progress.ACCEPTED, now, causes)
        for lost in left_out.values():
            delivery.progress[lost] = np.maximum(before[lost], Progress.REFUSED)
            rows = rows[~np.isin(rows, lost)]
        self._accept(delivery, rows, now)
        for cause, areas in response.refused:
            if cause == Cause.REFERENCE_ALREADY_USED:
                delivery.progress[inventory.rows_of(areas.identities())] = Progress.CONFIRMED

    def _accept(self, delivery: Delivery, rows: Rows, now: float) -> None:
        if delivery.accept(rows, now):
            self.unsaved.add(delivery.message.key)

    def _on_confirmation(self, indication: Indication, rows: Rows, now: float) -> None:
        self.failed[rows] = False
        for key, delivery in self.deliveries.items():
            message = delivery.message
            if (message.identifier, message.serial) == (indication.identifier, indication.serial):
                delivery.progress[rows] = Progress.CONFIRMED
                self._accept(delivery, rows, now)
                self.changed.add(key)

    def _on_restart(self, peer: str, restart: RestartIndication, now: float) -> None:
        self._restarts = {
            cells: seen
            for cells, seen in self._restarts.items()
            if now - seen[1] < REPEATED_RESTART_S
        }
        rows = self.routing.inventory.rows_of(restart.cells.identities())
        first_from, _ = self._restarts.setdefault(restart.cells.packed, (peer, now))
        if first_from != peer and not self.failed[rows].any():
            return
        self._set_failed(peer, rows, False)
        pool = self.routing.peers[peer].pool
        for delivery in self.deliveries.values():
            emptied = rows[delivery.wanted[rows]]
            delivery.progress[emptied] = Progress.WAITING
            for batch in self.routing.split(pool, emptied, by_cell=True):
                self._ship(PendingRequest(delivery.message, batch, station=restart.station), now)

    def _set_failed(self, peer: str, rows: Rows, failed: bool) -> None:
        self.failed[rows] = failed
        self.changed.update(self.deliveries, [""])  # the failed cells change even with no message
        labels = tuple(map(self.routing.inventory.label, rows[:256].tolist()))
        self._on_event(CellsChanged(failed, peer, len(rows), labels))

    def tick(self, now: float) -> None:
        for shipment in [s for s in self._open if s.due <= now]:
            if shipment.peer is not None:
                self._let_down[shipment.peer] = now
                self._record(shipment, shipment.peer, Progress.NO_ANSWER, now)
            self._retry(shipment, now)
        for peer, queue in list(self._unanswered.items()):
            if queue and queue[0][1] + HUNG_S <= now:
                del self._unanswered[peer]
                self._reconnect(peer, DispatchText.NO_ANSWER(seconds=HUNG_S))

    def next_deadline(self) -> float | None:
        hung = [queue[0][1] + HUNG_S for queue in self._unanswered.values() if queue]
        return min([*hung, *(shipment.due for shipment in self._open)], default=None)

    def take_finished(self) -> list[Delivery]:
        """Hand over the messages that have ended and whose stops are through."""
        busy = {shipment.message.key for shipment in self._open}
        done = [key for key, d in self.deliveries.items() if d.ended and key not in busy]
        return [self.deliveries.pop(key) for key in done]

    def shift(self, seconds: float) -> None:
        """The clock was stepped; time-outs keep their length."""
        for delivery in self.deliveries.values():
            delivery.message = delivery.message.shifted(seconds)
        for shipment in self._open:
            shipment.due += seconds
        for peer, queue in self._unanswered.items():
            self._unanswered[peer] = deque((shipment, at + seconds) for shipment, at in queue)
        self._restarts.clear()
