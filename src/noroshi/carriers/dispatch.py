"""Gets each message to its cells and keeps it there: what is owed to whom, reloads and stops.

There are no sockets or clocks here. The caller says which messages should be on the air, passes on
what peers say, and calls `tick` after each and at `next_deadline`; requests leave by `transmit`.
No MME need reach every station of its pool, so every peer of a pool is owed every request.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from noroshi.broadcast.decision import Subject
from noroshi.broadcast.message import Message
from noroshi.broadcast.serials import DUPLICATE_WINDOW_S
from noroshi.carriers.addressing import Addresses
from noroshi.carriers.delivery import Delivery, Progress
from noroshi.carriers.events import (
    DispatchEvent,
    NoLink,
    PeerErrorReported,
    PeerLinkChanged,
    PeerWasReset,
    StopAbandoned,
)
from noroshi.carriers.exchanges import Exchanges, FirstRequests
from noroshi.carriers.history import DeliveryHistory, TableChange
from noroshi.carriers.pdus import (
    AreaList,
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
from noroshi.carriers.peer import HUNG_S
from noroshi.carriers.peer_delivery import PeerDelivery
from noroshi.carriers.request_queue import OwedStop, PendingRequest
from noroshi.carriers.routing import Routing
from noroshi.carriers.status import DeliveryStatus
from noroshi.cells.inventory import Mask, Rows
from noroshi.errors import InputError
from noroshi.health import Health
from noroshi.wording.carriers import DispatchText
from noroshi.wording.text import CodedText

# By then any repetition has run out, and the serial may be another message's.
STOP_PATIENCE_S = DUPLICATE_WINDOW_S
_REPEAT_S, _REPEATED_CELLS_A_SECOND = 5.0, 2000
_AUTOMATIC = (Subject.EARTHQUAKE, Subject.TSUNAMI)


class CellFaults(NamedTuple):
    """The cells that may not be carrying a message."""

    failed: Mask  # reported so, or their station answered with no cell
    unconfirmed: Mask  # accepted for them, and nothing more is known
    silent: Mask  # those of the unconfirmed whose request was answered for other cells


class Dispatcher:
    """Decides which cells are owed a message or its stop, and through which peers."""

    def __init__(
        self,
        routing: Routing,
        transmit: Callable[[str, bytes], bool],
        reconnect: Callable[[str, CodedText], None],
        on_event: Callable[[DispatchEvent], None],
        answer_timeout_s: float = 1.0,
    ) -> None:
        self._on_event, self._reconnect = on_event, reconnect
        self._status = status = DeliveryStatus(routing, on_event)
        self.exchanges = Exchanges(status, transmit, self._on_taken, answer_timeout_s)
        self.deliveries = status.deliveries
        self.changed, self.unsaved = status.changed, status.unsaved
        self._repeated_at = self._repeat_s = 0.0
        self.up, self.withheld = self.exchanges.up, self.exchanges.withheld

    @property
    def routing(self) -> Routing:
        return self._status.routing

    @property
    def failed(self) -> Mask:
        return self._status.failed

    def prepare(self, message: Message, touched: Mask, now: float) -> FirstRequests:
        """A new warning's first requests, encoded. Nothing is sent or changed."""
        return self.exchanges.prepare(Delivery(message, self.routing), touched, now)

    def launch(self, requests: FirstRequests, now: float) -> None:
        """Send a new warning at once. Per-cell status is updated after the last request is sent."""
        self.exchanges.launch(requests, now)
        for pool in {each.peer.settings.pool for each, _ in requests.bursts}:
            self._report_if_no_link(requests.delivery, pool, stop=False)

    def assume_sent(self, message: Message, history: DeliveryHistory | None = None) -> None:
        history = history or DeliveryHistory.empty(self.routing.addressing)
        self.deliveries[message.key] = Delivery(message, self.routing, history)

    def change_table(self, routing: Routing, change: TableChange) -> None:
        """Call `resume` next, which finds again whatever is owed."""
        self._status.change_table(routing, change)
        self.exchanges.change_table(change)

    def resume(self, messages: Sequence[Message], now: float) -> None:
        """Owe everything anew, after a restart or a change of table."""
        for delivery in self.deliveries.values():
            for addresses in delivery.history.stops:
                self._owe_stop(delivery, OwedStop(addresses), now)
        self._status.share_cells(messages, now)
        self._stop_what_is_over(now)
        for key, delivery in self.deliveries.items():
            if key not in self.withheld:
                self._stop(delivery, self._status.partly_regained(delivery), now, clears=True)
            self._owe(delivery, delivery.wanted)

    def arrange(self, messages: Sequence[Message], now: float) -> None:
        """Share the cells among these messages, which come oldest first, and stop the rest."""
        gains = self._status.share_cells(messages, now)
        self._stop_what_is_over(now)
        for each in self.exchanges.all():
            each.revise()
        for delivery, gained in gains:
            if gained.any():
                self._write(delivery, gained, now)

    def next_turn(self) -> float | None:
        """When a message will have had its minimum time somewhere, and `arrange` is due."""
        live = (d for d in self.deliveries.values() if not d.ended)
        moments = (d.history.air_time.next_change(d.message) for d in live)
        return min((at for at in moments if at is not None), default=None)

    def _owe(self, delivery: Delivery, cells: Mask, but: PeerDelivery | None = None) -> None:
        cells = cells & delivery.wanted
        for pool in self.routing.pools_with(cells):
            self._report_if_no_link(delivery, pool, stop=False)
            for peer in self.routing.pools[pool]:
                if (each := self.exchanges.of(delivery, peer.name)) is not but:
                    each.owe(cells)

    def _write(self, delivery: Delivery, cells: Mask, now: float) -> None:
        sent = delivery.written | delivery.history.air_time.accepted
        if sent.any():
            # A station that any earlier request reached would drop this one as a repeat.
            cells = self.routing.whole_stations(cells)
            known = delivery.written | self.routing.stations_sent_to(sent)
            self._stop(delivery, cells & known, now, clears=True)
        self._owe(delivery, cells)

    def _stop_what_is_over(self, now: float) -> None:
        for key, delivery in self.deliveries.items():
            for addresses in delivery.take_earlier_stops() if delivery.history.earlier else ():
                delivery.history.stops.append(addresses)
                self.unsaved.add(key)
                self._owe_stop(delivery, OwedStop(addresses), now)
            self._stop(delivery, delivery.written & delivery.over(), now)

    def _stop(self, delivery: Delivery, cells: Mask, now: float, clears: bool = False) -> None:
        if cells.any():
            delivery.written &= ~cells
            for addresses in self.routing.addresses(cells):
                self._owe_stop(delivery, OwedStop(addresses, clears), now)

    def _owe_stop(self, delivery: Delivery, stop: OwedStop, now: float) -> None:
        addresses = stop.addresses
        peers = self.routing.peers_for(addresses.pool, addresses.kind)
        for peer in peers:
            self.exchanges.of(delivery, peer.name).owe_stop(stop, now)
        if peers:
            self._report_if_no_link(delivery, addresses.pool, stop=True)
        else:
            problem = DispatchText.POOL_HAS_NO_PEER(pool=addresses.pool, cells=len(addresses))
            self._on_event(NoLink(delivery.message.key, addresses.pool, True, (problem,)))

    def _report_if_no_link(self, delivery: Delivery, pool: str, *, stop: bool) -> None:
        if not any(peer.name in self.up for peer in self.routing.pools[pool]):
            self._on_event(NoLink(delivery.message.key, pool, stop))

    def _on_taken(self, source: PeerDelivery, requests: list[PendingRequest], now: float) -> None:
        """What a peer has done only now may have undone what should be on the air."""
        delivery = source.delivery
        if not requests[0].stop:
            if len(self.routing.pools[source.peer.settings.pool]) > 1:
                self._restore_displaced(source, np.concatenate([r.batch.rows for r in requests]))
            return
        self._restore_others(source, requests)
        if delivery.ended:
            return
        stations = self.routing.whole_stations
        for request in requests:
            assert request.stop
            assert request.part
            if (hit := self.routing.cells_at(request.part) & delivery.wanted).any():
                # A station that still holds the message in another cell would drop the request.
                stopped = self.routing.cells_at(request.stop.addresses)
                holding = stations(hit) & delivery.written & ~stopped
                if holding.any() and not request.stop.clears:
                    self._stop(delivery, stations(holding), now, clears=True)
                self._owe(delivery, stations(hit))

    def _restore_others(self, source: PeerDelivery, stops: list[PendingRequest]) -> None:
        """Another node may have put the stopped message over one that we take to be on the air."""
        others = [d for d in self.deliveries.values() if d is not source.delivery and not d.ended]
        if others:
            stopped = self.routing.cells_at(
                *(request.part for request in stops if request.part is not None)
            )
            stopped &= ~self.routing.inventory.umts
            for other in others:
                if (cells := stopped & other.wanted & other.written).any():
                    self.exchanges.of(other, source.peer.name).owe(cells)

    def _restore_displaced(self, source: PeerDelivery, rows: Rows) -> None:
        """That peer has the newer message to come, but it may be slow in that too."""
        for other in self.deliveries.values():
            if other is not source.delivery and other.wanted[rows].any():
                own = self.exchanges.of(other, source.peer.name)
                self._owe(other, self.routing.mask_of(rows), but=own)

    def _resend(self, peer: str) -> None:
        rows = self.routing.rows_of_pool(self.routing.peers[peer].pool)
        for delivery in self.deliveries.values():
            if delivery.wanted[rows].any():
                self.exchanges.of(delivery, peer).owe(delivery.wanted)

    def reset(self, peer: str, now: float) -> None:
        """Have an RNC end every broadcast, whoever sent it, then give it what is in force here."""
        settings = self.routing.peers.get(peer)
        if settings is None or settings.kind != "rnc":
            raise InputError(DispatchText.NOT_AN_RNC(peer=peer))
        if peer not in self.up:
            raise InputError(DispatchText.LINK_IS_DOWN(peer=peer))
        rnc = self.exchanges.peers[peer]
        sent = all(
            rnc.send(Reset(AreaList.of(part.kind, part.area)))
            for addresses in self.routing.addresses(self.routing.routed)
            if addresses.pool == settings.pool
            for part in addresses.parts(rnc.budget(now))
        )
        self._resend_after_reset(settings.pool)
        if not sent:
            raise InputError(DispatchText.DOWN_DURING_RESET(peer=peer))

    def _on_reset(self, peer: str, answer: ResetResponse) -> None:
        refused = {cause_text(cause): len(areas) for cause, areas in answer.refused}
        self._on_event(PeerWasReset(peer, len(answer.areas or ()), refused))
        # What we sent by another link of the pool may have overtaken the reset.
        self._resend_after_reset(self.routing.peers[peer].pool)

    def _resend_after_reset(self, pool: str) -> None:
        rows = self.routing.rows_of_pool(pool)
        for delivery in self.deliveries.values():
            delivery.progress[rows[delivery.wanted[rows]]] = Progress.WAITING
        for peer in self.routing.pools[pool]:
            self._resend(peer.name)

    def on_link(self, peer: str, up: bool, now: float) -> None:
        self._on_event(PeerLinkChanged(peer, up))
        self.exchanges.on_link(peer, up, now)
        if up:  # it may have lost what it accepted, and we may have missed a station's restart
            self._resend(peer)

    def on_data(self, peer: str, data: bytes, now: float) -> None:
        try:
            pdus = self.exchanges.peers[peer].codec.decode(data)
        except InputError as error:
            self._on_event(PeerErrorReported(peer, error.text))
            self.exchanges.on_unreadable(peer, data, now)
            return
        for pdu in pdus:
            self.on_pdu(peer, pdu, now)

    def on_pdu(self, peer: str, pdu: Pdu, now: float) -> None:
        match pdu:
            case Response():
                self.exchanges.on_response(peer, pdu, now)
            case Indication(stop=False):
                self.exchanges.on_indication(peer, pdu, now)
            case RestartIndication():
                self._on_restart(peer, pdu)
            case FailureIndication():
                rows = self.routing.inventory.rows_of(pdu.cells.identities())
                self._status.set_failed(peer, rows, True)
            case ResetResponse():
                self._on_reset(peer, pdu)
            case ErrorIndication():
                self._on_event(PeerErrorReported(peer, cause_text(pdu.cause)))
                self.exchanges.on_error(peer, now)

    def _on_restart(self, peer: str, restart: RestartIndication) -> None:
        """No other peer is known to reach that station, whatever pool the table gives it."""
        routing, settings = self.routing, self.routing.peers[peer]
        rows = routing.inventory.rows_of(restart.cells.identities())
        self._status.set_failed(peer, rows, False)
        for key, delivery in self.deliveries.items():
            if not len(emptied := rows[delivery.wanted[rows]]):
                continue
            delivery.progress[emptied] = Progress.WAITING
            for each in self.exchanges.at_peers(key):
                each.evidence.empty.discard(restart.station or 0)
            if restart.station is None:
                self._owe(delivery, routing.mask_of(emptied))
                continue
            self.exchanges.of(delivery, peer).owe_reload(emptied, restart.station)
            if len(strays := emptied[~np.isin(emptied, routing.rows_of_pool(settings.pool))]):
                delivery.note_sent_as(routing.cell_addresses(settings, np.unique(strays)))
                self.unsaved.add(key)

    def health(self, link: Health) -> Health:
        """A peer's, given its link's: one that refuses every request is not well."""
        cause = self.exchanges.peers[link.name].refusal
        if cause is None or link.level == "down":
            return link
        return replace(link, level="degraded", detail=DispatchText.REFUSES(cause=cause_text(cause)))

    def repeat_warnings(self, now: float) -> None:
        """For while a partner is out of touch, and may put what it has over them, or stop them."""
        if self._repeated_at <= now < self._repeated_at + self._repeat_s:
            return
        warnings = [d for d in self.deliveries.values() if d.message.subject in _AUTOMATIC]
        cells = sum(int(np.count_nonzero(each.wanted)) for each in warnings)
        self._repeated_at, self._repeat_s = now, _REPEAT_S + cells / _REPEATED_CELLS_A_SECOND
        for delivery in warnings:
            for each in self.exchanges.at_peers(delivery.message.key):
                if delivery.wanted.any() and not (each.writes.pending or delivery.message.drill):
                    each.owe(delivery.wanted)

    def retry(self, key: str) -> int:
        """Send a message again to its unconfirmed cells. Returns how many there are."""
        if (delivery := self.deliveries.get(key)) is None or delivery.ended:
            return 0
        cells = self.routing.routed & delivery.wanted
        cells &= (delivery.progress != Progress.CONFIRMED) | self.failed
        for each in self.exchanges.at_peers(key):
            each.on_retry()
        self._owe(delivery, cells)
        return int(np.count_nonzero(cells))

    def faults(self, key: str, now: float) -> CellFaults:
        delivery = self.deliveries[key]
        unconfirmed = delivery.area & (delivery.progress == Progress.ACCEPTED) & ~self.failed
        empty, silent = np.zeros_like(unconfirmed), np.zeros_like(unconfirmed)
        for pool in self.routing.pools_with(unconfirmed):
            rows = self.routing.rows_of_pool(pool)
            rows = rows[unconfirmed[rows]]
            peers = [e for e in self.exchanges.at_peers(key) if e.peer.settings.pool == pool]
            for each in peers:
                empty[each.evidence.said_empty(rows)] = True
            # A station may be on the air through any peer that took the message and says nothing.
            takers = [each for each in peers if each.taken]
            # Or it may be attached only to one that has yet to take it.
            awaited = any(
                e.writes.pending or e.peer.name not in self.up for e in peers if not e.taken
            )
            if not (delivery.resumed or awaited) and all(e.has_reported(now) for e in takers):
                for each in takers:
                    silent[rows] |= each.evidence.answered_for()[rows]
        failed = (delivery.area & self.failed) | empty
        return CellFaults(failed, unconfirmed & ~empty, silent & ~empty)

    def tick(self, now: float) -> None:
        self.exchanges.judge_overdue(now)
        for each in list(self.exchanges.all()):
            if (due := each.asking.due_at) is not None and due <= now:
                each.check(self.failed, partial(self._write, each.delivery, now=now))
        for delivery in self.deliveries.values():
            self._close_stops(delivery, now)
        self.exchanges.send_due(now)
        for peer in self.exchanges.take_hung(now):
            self._reconnect(peer, DispatchText.NO_ANSWER(seconds=HUNG_S))

    def _stopping(self, delivery: Delivery) -> Iterator[PeerDelivery]:
        """A peer that is down and was never sent the message need not be waited for."""
        for each in self.exchanges.at_peers(delivery.message.key):
            if each.stops.pending and (each.may_hold or each.peer.name in self.up):
                yield each

    def _owes_stops(self, delivery: Delivery) -> bool:
        return bool(delivery.history.stops) or any(self._stopping(delivery))

    def _close_stops(self, delivery: Delivery, now: float) -> None:
        """Forget the saved stops that every peer has taken, and all that are too old."""
        key, history = delivery.message.key, delivery.history
        kept: list[Addresses] = []
        if now >= delivery.message.expires + STOP_PATIENCE_S:
            pools = {each.peer.settings.pool for each in self._stopping(delivery)}
            for pool in sorted(pools | {each.pool for each in history.stops}):
                self._on_event(StopAbandoned(key, pool))
            self.exchanges.forget(key)
        elif history.stops:
            owed = {s.addresses for each in self._stopping(delivery) for s in each.owed_stops()}
            peers_for = self.routing.peers_for
            kept = [a for a in history.stops if a in owed or not peers_for(a.pool, a.kind)]
        if len(kept) < len(history.stops):
            history.stops = kept
            self.unsaved.add(key)

    def next_deadline(self) -> float | None:
        stopping = filter(self._owes_stops, self.deliveries.values())
        abandoned = (delivery.message.expires + STOP_PATIENCE_S for delivery in stopping)
        return min([*abandoned, *self.exchanges.deadlines()], default=None)

    def take_finished(self) -> list[Delivery]:
        """Remove and return the messages that have ended and owe no more stops."""
        done = [key for key, d in self.deliveries.items() if d.ended and not self._owes_stops(d)]
        for key in done:
            self.exchanges.forget(key)
        return [self.deliveries.pop(key) for key in done]

    def on_clock_step(self, seconds: float) -> None:
        """The clock was stepped; time-outs keep their length."""
        for delivery in self.deliveries.values():
            delivery.message = delivery.message.shifted(seconds)
        self.exchanges.on_clock_step(seconds)
