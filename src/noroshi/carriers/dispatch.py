"""Gets each message to the peers and keeps it there: retries, failover, reloads and stops.

There are no sockets or clocks here. The caller says which messages should be on the air, passes on
what peers say, and calls `tick` at `next_deadline`; requests leave through `transmit`.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from noroshi.backoff import Backoff
from noroshi.broadcast.message import Message
from noroshi.broadcast.serials import DUPLICATE_WINDOW_S
from noroshi.carriers.addressing import Addresses
from noroshi.carriers.codecs.registry import Codec
from noroshi.carriers.delivery import Delivery, Progress
from noroshi.carriers.events import (
    DispatchEvent,
    NoLink,
    PeerErrorReported,
    PeerLinkChanged,
    PeerWasReset,
    StopAbandoned,
)
from noroshi.carriers.history import DeliveryHistory, TableChange
from noroshi.carriers.limits import DEFAULT_CELLS_PER_REQUEST
from noroshi.carriers.pdus import (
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
from noroshi.carriers.peers import HUNG_S, PeerSender
from noroshi.carriers.pending_request import PendingRequest
from noroshi.carriers.routing import AreaBatch, Routing
from noroshi.carriers.status import SATISFIED, DeliveryStatus
from noroshi.cells.inventory import Mask
from noroshi.errors import InputError
from noroshi.wording.carriers import DispatchText
from noroshi.wording.text import CodedText

_RETRY = Backoff(first_s=0.5, longest_s=8.0)
# By then any repetition has run out, and the serial may be another message's.
STOP_PATIENCE_S = DUPLICATE_WINDOW_S
# Each MME of a pool passes on the same restart.
REPEATED_RESTART_S = 2.0


class Dispatcher:
    """Decides which requests are owed, and repeats each until a peer has taken it."""

    def __init__(
        self,
        routing: Routing,
        transmit: Callable[[str, bytes], bool],
        reconnect: Callable[[str, CodedText], None],
        on_event: Callable[[DispatchEvent], None],
        answer_timeout_s: float = 1.0,
    ) -> None:
        self._on_event, self._reconnect = on_event, reconnect
        self._peers = PeerSender(routing, transmit)
        self._status = status = DeliveryStatus(routing, on_event)
        self.deliveries = status.deliveries
        self.changed, self.unsaved = status.changed, status.unsaved
        self.up = self._peers.up
        self.withheld: set[str] = set()  # these keep their cells, and are not sent until released
        self.answer_timeout_s = answer_timeout_s
        self._open: dict[PendingRequest, None] = {}  # still owed, oldest first
        self._restarts: dict[bytes, tuple[str, float]] = {}

    @property
    def routing(self) -> Routing:
        return self._status.routing

    @property
    def failed(self) -> Mask:
        return self._status.failed

    @property
    def codecs(self) -> Mapping[str, Codec]:
        return self._peers.codecs

    def prepare(self, message: Message, touched: Mask, now: float) -> list[PendingRequest]:
        """A new warning's requests, encoded. Nothing is sent or changed."""
        requests = [PendingRequest(message, batch) for batch in self.routing.select(touched)]
        for request in requests:
            codec = self.codecs[self.routing.pools[request.batch.pool][0].name]
            request.encoded = codec.encode(request.pdu(now))
        return requests

    def launch(self, message: Message, requests: list[PendingRequest], now: float) -> None:
        """Send a new warning at once. Per-cell status is updated after the last request is sent."""
        for request in requests:
            self._peers.offer(request, now)
        delivery = self.deliveries[message.key] = Delivery(message, self.routing)
        delivery.wanted = delivery.area
        self.changed.add(message.key)
        for request in requests:
            self._track(request, now)

    def assume_sent(self, message: Message, history: DeliveryHistory | None = None) -> None:
        history = history or DeliveryHistory.empty(self.routing.addressing)
        self.deliveries[message.key] = Delivery(message, self.routing, history)

    def change_table(self, routing: Routing, change: TableChange) -> None:
        """Nothing is sent until `resume`, which finds again whatever is owed."""
        self._open.clear()
        self._peers.change_table(routing, change)
        self._status.change_table(routing, change)

    def resume(self, messages: Sequence[Message], now: float) -> None:
        """Send all that is owed, after a restart or a change of table."""
        for delivery in self.deliveries.values():
            stops, delivery.history.stops = delivery.history.stops, []
            self._stop_earlier(delivery, stops, now)
        self._status.share_cells(messages, now)
        self._stop_what_is_over(now)
        for key, delivery in self.deliveries.items():
            if key not in self.withheld:
                self._stop(delivery, self._status.partly_regained(delivery), now, clears=True)
        for pool, peers in self.routing.pools.items():
            if any(peer.name in self.up for peer in peers):
                self._resend(pool, now)

    def arrange(self, messages: Sequence[Message], now: float) -> None:
        """Share the cells among these messages, which come oldest first, and stop the rest."""
        gains = self._status.share_cells(messages, now)
        self._stop_what_is_over(now)
        for delivery, gained in gains:
            if gained.any():
                self._write(delivery, gained, now)

    def next_turn(self) -> float | None:
        """When a message will have had its minimum time somewhere, and `arrange` is due."""
        live = (d for d in self.deliveries.values() if not d.ended)
        moments = (d.history.air_time.next_change(d.message) for d in live)
        return min((at for at in moments if at is not None), default=None)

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
            self._send(PendingRequest(delivery.message, batch), now)

    def _stop(self, delivery: Delivery, cells: Mask, now: float, clears: bool = False) -> None:
        if cells.any():
            delivery.written &= ~cells
            for batch in self.routing.batches(cells):
                self._send_stop(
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
                self._send_stop(
                    PendingRequest(message, AreaBatch.of(part), stop=True, addresses=part), now
                )

    def _send_stop(self, request: PendingRequest, now: float) -> None:
        self._send(request, now)
        # A peer that hung on the message may yet wake up and send it.
        for peer in self._peers.peers_for(request):
            if peer != request.peer and self._peers.awaits_write(peer, request.message.key):
                self._peers.send_to(peer, replace(request, retried=True), now)

    def _on_stopped(self, request: PendingRequest, now: float) -> None:
        """A stop that was late, or named as an earlier table did, may have hit wanted cells."""
        delivery = self.deliveries.get(request.message.key)
        if not delivery or not (request.addresses or request.retried) or delivery.ended:
            return
        if request.addresses:
            hit = self.routing.cells_at(request.addresses)
        else:
            hit = np.zeros_like(self.failed)
            hit[request.batch.rows] = True
        stations = self.routing.whole_stations
        # A station that still holds the message in another cell would drop the request.
        holding = stations(stations(hit & delivery.wanted) & delivery.written & ~hit)
        self._stop(delivery, holding & delivery.written, now, clears=True)
        for batch in self.routing.batches((stations(hit) | holding) & delivery.wanted):
            self._send(PendingRequest(delivery.message, batch), now)

    def _close(self, request: PendingRequest) -> None:
        """It was accepted or abandoned, and is no longer owed."""
        if request in self._open:
            del self._open[request]
            if request.addresses:
                self.deliveries[request.message.key].history.stops.remove(request.addresses)
                self.unsaved.add(request.message.key)

    def release(self, key: str, now: float) -> None:
        if key in self.withheld:
            self.withheld.remove(key)
            if delivery := self.deliveries.get(key):
                for batch in self.routing.batches(delivery.wanted):
                    self._send(PendingRequest(delivery.message, batch), now)

    def _send(self, request: PendingRequest, now: float) -> None:
        if request.stop or request.message.key not in self.withheld:
            self._peers.offer(request, now)
            self._track(request, now)

    def _track(self, request: PendingRequest, now: float) -> None:
        self._open[request] = request.encoded = None
        if request.peer is None:
            request.due = now + _RETRY.after(request.rounds + 1)
            if not request.rounds and not request.tried:
                self._report_no_link(request)
            request.rounds += 1
            request.tried.clear()
            return
        request.due = now + self.answer_timeout_s
        if not request.stop:
            self.deliveries[request.message.key].written[request.batch.rows] = True
        self._status.record(request, request.peer, Progress.SENT, now)

    def _report_no_link(self, request: PendingRequest) -> None:
        pool = request.batch.pool
        problems: tuple[CodedText, ...] = ()
        if not self._peers.peers_for(request):
            problems = (DispatchText.POOL_HAS_NO_PEER(pool=pool, cells=request.cells),)
        self._on_event(NoLink(request.message.key, pool, request.stop, problems))

    def _retry(self, request: PendingRequest, now: float) -> None:
        delivery = self.deliveries[request.message.key]
        request.message, request.retried = delivery.message, True
        if request.stop and now > request.message.expires + STOP_PATIENCE_S:
            self._close(request)
            self._on_event(StopAbandoned(request.message.key, request.batch.pool))
            return
        del self._open[request]
        rows = request.batch.rows
        still = rows[delivery.wanted[rows] != request.stop]
        if request.clears or len(still) == len(rows):
            self._send(request, now)
        else:
            by_cell = request.station is not None
            for batch in self.routing.split(request.batch.pool, still, by_cell=by_cell):
                self._send(replace(request, batch=batch, tried=set(request.tried)), now)

    def _resend(self, pool: str, now: float) -> None:
        rows = self.routing.rows_of_pool(pool)
        for request in [r for r in self._open if r.batch.pool == pool and not r.stop]:
            del self._open[request]
        for delivery in self.deliveries.values():
            for batch in self.routing.split(pool, rows[delivery.wanted[rows]]):
                self._send(PendingRequest(delivery.message, batch), now)

    def reset(self, peer: str, now: float) -> None:
        """Have an RNC end every broadcast, whoever sent it, then give it what is in force here."""
        settings = self.routing.peers.get(peer)
        if settings is None or settings.kind != "rnc":
            raise InputError(DispatchText.NOT_AN_RNC(peer=peer))
        if peer not in self.up:
            raise InputError(DispatchText.LINK_IS_DOWN(peer=peer))
        rows = self.routing.rows_of_pool(settings.pool)
        sent = all(
            self._peers.send_reset(peer, Reset(batch.areas))
            for batch in self.routing.split(settings.pool, rows)
        )
        self._resend_after_reset(settings.pool, now)
        if not sent:
            raise InputError(DispatchText.DOWN_DURING_RESET(peer=peer))

    def _on_reset(self, peer: str, answer: ResetResponse, now: float) -> None:
        refused = {cause_text(cause): len(areas) for cause, areas in answer.refused}
        self._on_event(PeerWasReset(peer, len(answer.areas or ()), refused))
        # What we sent by another link of the pool may have overtaken the reset.
        self._resend_after_reset(self.routing.peers[peer].pool, now)

    def _resend_after_reset(self, pool: str, now: float) -> None:
        rows = self.routing.rows_of_pool(pool)
        for delivery in self.deliveries.values():
            delivery.progress[rows[delivery.wanted[rows]]] = Progress.WAITING
        self._resend(pool, now)

    def on_link(self, peer: str, up: bool, now: float) -> None:
        self._peers.on_link(peer, up)
        self._on_event(PeerLinkChanged(peer, up))
        if not up:
            for request in [r for r in self._open if r.peer == peer]:
                self._status.record(
                    request, peer, Progress.NO_ANSWER, now, DispatchText.LINK_WENT_DOWN()
                )
                self._retry(request, now)
            return
        pool = self.routing.peers[peer].pool
        for request in [r for r in self._open if r.batch.pool == pool and r.peer is None]:
            if request.stop:
                self._retry(request, now)
        # The peer may have lost what it accepted, and we may have missed a station's restart.
        self._resend(pool, now)

    def on_pdu(self, peer: str, pdu: Pdu, now: float) -> None:
        match pdu:
            case Response():
                self._on_response(peer, pdu, now)
            case Indication(stop=False, cells=cells) if cells is not None:
                rows = self.routing.inventory.rows_of(cells.identities())
                self._status.on_confirmation(pdu, rows, now)
            case RestartIndication():
                self._on_restart(peer, pdu, now)
            case FailureIndication():
                self._status.set_failed(
                    peer, self.routing.inventory.rows_of(pdu.cells.identities()), True
                )
            case ResetResponse():
                self._on_reset(peer, pdu, now)
            case ErrorIndication():
                self._on_event(PeerErrorReported(peer, cause_text(pdu.cause)))

    def _on_response(self, peer: str, response: Response, now: float) -> None:
        if (request := self._peers.take_answered(peer, response)) is None:
            return
        if response.cause in SATISFIED[request.stop]:
            late = request not in self._open or request.peer != peer
            self._close(request)
            self._status.on_acceptance(request, peer, response, now)
            if request.stop:
                self._on_stopped(request, now)
            elif late and self._status.displaced_others(request):
                self._resend(request.batch.pool, now)
            return
        self._peers.on_failure(peer, now)
        self._status.record(request, peer, Progress.REFUSED, now, cause_text(response.cause))
        if request in self._open and request.peer == peer:
            self._retry(request, now)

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
        self._status.set_failed(peer, rows, False)
        pool = self.routing.peers[peer].pool
        for delivery in self.deliveries.values():
            emptied = rows[delivery.wanted[rows]]
            delivery.progress[emptied] = Progress.WAITING
            for batch in self.routing.split(pool, emptied, by_cell=True):
                self._send(PendingRequest(delivery.message, batch, station=restart.station), now)

    def tick(self, now: float) -> None:
        for request in [r for r in self._open if r.due <= now]:
            if request.peer is not None:
                self._peers.on_failure(request.peer, now)
                self._status.record(request, request.peer, Progress.NO_ANSWER, now)
            self._retry(request, now)
        for peer in self._peers.take_hung(now):
            self._reconnect(peer, DispatchText.NO_ANSWER(seconds=HUNG_S))

    def next_deadline(self) -> float | None:
        hung = self._peers.hung_at().values()
        return min([*hung, *(request.due for request in self._open)], default=None)

    def take_finished(self) -> list[Delivery]:
        """Remove and return the messages that have ended and owe no more stops."""
        busy = {request.message.key for request in self._open}
        done = [key for key, d in self.deliveries.items() if d.ended and key not in busy]
        return [self.deliveries.pop(key) for key in done]

    def on_clock_step(self, seconds: float) -> None:
        """The clock was stepped; time-outs keep their length."""
        for delivery in self.deliveries.values():
            delivery.message = delivery.message.shifted(seconds)
        for request in self._open:
            request.due += seconds
        self._peers.on_clock_step(seconds)
        self._restarts.clear()
