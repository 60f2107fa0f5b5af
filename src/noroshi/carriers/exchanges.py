"""Sends what each peer is owed as soon as it can take it, and matches its answers to that."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from noroshi.carriers.delivery import Delivery, Progress
from noroshi.carriers.history import TableChange
from noroshi.carriers.pdus import Indication, Response, cause_text
from noroshi.carriers.peer import HUNG_S, Peer
from noroshi.carriers.peer_delivery import PeerDelivery
from noroshi.carriers.request_queue import Outcome, PendingRequest, RequestQueue
from noroshi.carriers.status import DeliveryStatus
from noroshi.cells.inventory import Mask
from noroshi.wording.carriers import DispatchText


class FirstRequests(NamedTuple):
    """A new warning, with the first burst for each peer."""

    delivery: Delivery
    bursts: list[tuple[PeerDelivery, list[PendingRequest]]]


class Exchanges:
    """Every message's `PeerDelivery` at every peer."""

    def __init__(
        self,
        status: DeliveryStatus,
        transmit: Callable[[str, bytes], bool],
        on_taken: Callable[[PeerDelivery, list[PendingRequest], float], None],
        answer_timeout_s: float,
    ) -> None:
        self._status, self._transmit, self._on_taken = status, transmit, on_taken
        self.answer_timeout_s = answer_timeout_s
        self.up: set[str] = set()
        self.withheld: set[str] = set()  # these keep their cells, and are not sent until released
        self.peers = {name: Peer(each, transmit) for name, each in status.routing.peers.items()}
        self._by_key: dict[str, dict[str, PeerDelivery]] = {}

    def of(self, delivery: Delivery, peer: str) -> PeerDelivery:
        known = self._by_key.setdefault(delivery.message.key, {})
        if peer not in known:
            known[peer] = PeerDelivery(delivery, self.peers[peer])
        return known[peer]

    def at_peers(self, key: str) -> Iterable[PeerDelivery]:
        return self._by_key.get(key, {}).values()

    def all(self) -> Iterator[PeerDelivery]:
        return (each for known in self._by_key.values() for each in known.values())

    def _at(self, peer: str) -> list[PeerDelivery]:
        return [known[peer] for known in self._by_key.values() if peer in known]

    def _about(self, peer: str, pdu: Response | Indication) -> list[PeerDelivery]:
        return [each for each in self._at(peer) if each.delivery.is_named_by(pdu)]

    def forget(self, key: str) -> None:
        self._by_key.pop(key, None)

    def change_table(self, change: TableChange) -> None:
        settings = self._status.routing.peers
        kept = {n: p for n, p in self.peers.items() if p.settings == settings.get(n)}
        self.peers = {n: kept.get(n) or Peer(each, self._transmit) for n, each in settings.items()}
        self.up &= settings.keys()
        for key, known in self._by_key.items():
            self._by_key[key] = {name: each for name, each in known.items() if name in kept}
            for each in self._by_key[key].values():
                each.change_table(self._status.deliveries[key], change)

    # Sending

    def prepare(self, delivery: Delivery, touched: Mask, now: float) -> FirstRequests:
        routing, bursts = self._status.routing, []
        for name, choice, pool in routing.choices(touched):
            for settings in routing.pools[name]:
                each = PeerDelivery(delivery, peer := self.peers[settings.name])
                if burst := each.begin(pool.plan(choice, *each.budgets(now)), peer.name in self.up):
                    for request in burst:
                        request.encoded = peer.codec.encode(each.pdu(request, now))
                if burst or each.writes.waiting:
                    bursts.append((each, burst))
        return FirstRequests(delivery, bursts)

    def launch(self, requests: FirstRequests, now: float) -> None:
        sent = [self._send(each, burst, now) for each, burst in requests.bursts]
        delivery = requests.delivery
        self._status.add(delivery)
        self._by_key[delivery.message.key] = {each.peer.name: each for each, _ in requests.bursts}
        for (each, burst), whole in zip(requests.bursts, sent, strict=True):
            each.on_launched()
            if burst:
                self._track(each, each.writes, burst, whole, now)

    def _send(self, each: PeerDelivery, burst: list[PendingRequest], now: float) -> bool:
        peer = each.peer
        return all(
            peer.send_request(request.encoded or peer.codec.encode(each.pdu(request, now)), now)
            for request in burst
        )

    def _track(
        self,
        each: PeerDelivery,
        queue: RequestQueue,
        burst: list[PendingRequest],
        whole: bool,
        now: float,
    ) -> None:
        queue.on_sent(burst, now)
        if queue is each.writes:
            each.on_written(burst)
            self._status.on_written(each.delivery, each.peer.settings.pool, burst)
        if not whole:
            self._judge(each, queue, now)
            queue.overdue.clear()
        elif not queue.is_polling:
            self._status.record(each.delivery, burst, each.peer.name, Progress.SENT, now)

    def _due(self) -> Iterator[tuple[float, PeerDelivery, RequestQueue]]:
        for key, known in self._by_key.items():
            for name, each in known.items():
                queues = (each.stops,) if key in self.withheld else (each.stops, each.writes)
                for queue in queues if name in self.up else ():
                    if (at := each.due_at(queue)) is not None:
                        yield at, each, queue

    def send_due(self, now: float) -> None:
        """Writes go before other messages' stops, so that a cell is not silent in between."""
        due = [(each, queue) for at, each, queue in self._due() if at <= now]
        for each, queue in sorted(due, key=lambda pair: pair[1] is pair[0].stops):
            if burst := each.next_burst(queue, now):
                self._track(each, queue, burst, self._send(each, burst, now), now)

    # Answers

    def _awaiting(self, among: Iterable[PeerDelivery]) -> list[tuple[PeerDelivery, RequestQueue]]:
        return [(e, queue) for e in among for queue in (e.writes, e.stops) if queue.burst]

    def on_response(self, peer: str, response: Response, now: float) -> None:
        self.peers[peer].on_answer()
        queues = [(e, e.stops if response.stop else e.writes) for e in self._about(peer, response)]
        if awaited := next((pair for pair in queues if pair[1].burst), None):
            self._on_answer(*awaited, response, now)
        elif late := next((pair for pair in queues if pair[1].overdue), None):
            self._on_late_answer(*late, response, now)

    def on_error(self, peer: str, now: float) -> None:
        """It names no request, and is taken for the answer to the oldest."""
        self.peers[peer].on_answer()
        if awaiting := self._awaiting(self._at(peer)):
            self._on_answer(*min(awaiting, key=lambda pair: pair[1].heard_at), None, now)

    def _on_answer(
        self, each: PeerDelivery, queue: RequestQueue, response: Response | None, now: float
    ) -> None:
        queue.on_answer(response, now)
        if queue.complete:
            self._judge(each, queue, now)

    def _on_late_answer(
        self, each: PeerDelivery, queue: RequestQueue, response: Response, now: float
    ) -> None:
        """The peer is slow, so its earlier answers were taken for later requests'."""
        request = queue.overdue.popleft()
        request.answer, queue.patience = response, min(2 * queue.patience, 16)
        each.peer.restore_budget()
        each.revise()
        if request.settled:
            self._take(each, [request], now)
        if queue is each.writes and (queue.refused_while_overdue or not request.settled):
            queue.refused_while_overdue = False
            each.owe(each.delivery.wanted)

    def _judge(self, each: PeerDelivery, queue: RequestQueue, now: float) -> None:
        delivery, peer, polling = each.delivery, each.peer.name, queue.is_polling
        result = queue.judge(now)
        if failed := result.failed:
            answer = next((r.answer for r in failed if r.answer and not r.settled), None)
            if answer is None:
                self._status.record(delivery, failed, peer, Progress.NO_ANSWER, now)
            elif not (polling and result.outcome is Outcome.BUSY):
                # Such a refusal says nothing of the cells, which another node may have reached.
                why, of_cells = cause_text(answer.cause), result.outcome is not Outcome.BUSY
                self._status.record(delivery, failed, peer, Progress.REFUSED, now, why, of_cells)
        each.on_judged(queue, result, now)
        if result.settled:
            self._take(each, result.settled, now)

    def _take(self, each: PeerDelivery, requests: list[PendingRequest], now: float) -> None:
        self._status.on_acceptance(each.delivery, requests, each.peer.name, now)
        each.taken |= any(not r.stop and not r.unknown_area for r in requests)
        self._on_taken(each, requests, now)

    def on_indication(self, peer: str, indication: Indication, now: float) -> None:
        inventory, cells = self._status.routing.inventory, indication.cells
        rows = inventory.rows_of(cells.identities() if cells else np.empty(0, dtype=np.uint64))
        self._status.on_confirmation(indication, rows, now)
        for each in self._about(peer, indication):
            each.evidence.on_indication(rows, set(indication.empty_stations), now)
            each.on_indication(now, rows)

    def on_unreadable(self, peer: str, data: bytes, now: float) -> None:
        """It may have been an indication for any message."""
        self.peers[peer].on_unreadable(data)
        for each in self._at(peer):
            each.evidence.unreadable = True
            each.on_indication(now)

    def on_link(self, name: str, up: bool, now: float) -> None:
        (self.up.add if up else self.up.discard)(name)
        peer, longest = self.peers[name], 0
        peer.silent_since = peer.refusal = None
        for each in self._at(name):
            for queue in (each.writes, each.stops):
                queue.wake()
                if lost := queue.on_link_down():
                    longest = max(longest, *(request.batch.octets for request in lost))
                    why = DispatchText.LINK_WENT_DOWN()
                    self._status.record(each.delivery, lost, name, Progress.NO_ANSWER, now, why)
                    if queue is each.stops:  # it may have carried them out
                        self._on_taken(each, lost, now)
        peer.drops += bool(longest)
        if longest and peer.drops > 1:  # it may hang up on what is too long for it
            peer.shrink(longest, now)
            for each in self._at(name):
                each.cut_stops_again(now)

    # Time

    def judge_overdue(self, now: float) -> None:
        for each, queue in self._awaiting(self.all()):
            if queue.timeout_at(self.answer_timeout_s) <= now:
                self._judge(each, queue, now)

    def _hung_at(self) -> Iterator[tuple[Peer, float]]:
        for peer in self.peers.values():
            if peer.silent_since is not None:
                yield peer, peer.silent_since + HUNG_S

    def take_hung(self, now: float) -> list[str]:
        """The peers that must be reconnected."""
        hung = [peer for peer, at in self._hung_at() if at <= now]
        for peer in hung:
            peer.silent_since = None
        return [peer.name for peer in hung]

    def deadlines(self) -> Iterator[float]:
        yield from (at for _, at in self._hung_at())
        yield from (at for at, _, _ in self._due())
        yield from (at for each in self.all() if (at := each.asking.due_at) is not None)
        for _, queue in self._awaiting(self.all()):
            yield queue.timeout_at(self.answer_timeout_s)

    def on_clock_step(self, seconds: float) -> None:
        for peer in self.peers.values():
            peer.on_clock_step(seconds)
        for each in self.all():
            each.on_clock_step(seconds)
