"""Which peer gets a request, and which request an answer is for."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from noroshi.carriers.codecs.registry import Codec, codec_for
from noroshi.carriers.history import TableChange
from noroshi.carriers.pdus import (
    Reset,
    Response,
)
from noroshi.carriers.pending_request import PendingRequest
from noroshi.carriers.routing import Routing

# A peer that leaves its oldest request unanswered this long is reconnected.
HUNG_S = 10.0


class PeerSender:
    """Encodes requests for the peers that are up, and remembers what each has yet to answer."""

    def __init__(self, routing: Routing, transmit: Callable[[str, bytes], bool]) -> None:
        self.up: set[str] = set()
        self.codecs: dict[str, Codec] = {}
        self._transmit = transmit
        self._unanswered: dict[str, deque[tuple[PendingRequest, float]]] = {}
        self._last_failure: dict[str, float] = {}  # when each peer last refused or did not answer
        self._use(routing)

    def _use(self, routing: Routing) -> None:
        self._routing = routing
        self.codecs = {name: codec_for(peer.kind) for name, peer in routing.peers.items()}
        self.up &= routing.peers.keys()

    def change_table(self, routing: Routing, change: TableChange) -> None:
        self._use(routing)
        # Answers to the old table's requests are still to come, and must be matched to them.
        self._unanswered = {p: queue for p, queue in self._unanswered.items() if p in self.up}
        for request in {each for queue in self._unanswered.values() for each, _ in queue}:
            rows = change.rows(request.batch.rows)
            request.batch = replace(request.batch, find_rows=partial(np.asarray, rows))

    def on_link(self, peer: str, up: bool) -> None:
        self._unanswered.pop(peer, None)
        if up:
            self.up.add(peer)
        else:
            self.up.discard(peer)

    def on_failure(self, peer: str, now: float) -> None:
        self._last_failure[peer] = now

    def peers_for(self, request: PendingRequest) -> list[str]:
        batch = request.batch
        return [peer.name for peer in self._routing.peers_for(batch.pool, batch.areas.kind)]

    def offer(self, request: PendingRequest, now: float) -> None:
        """Send it to an untried peer, which becomes its `peer`. Those that failed come last."""
        request.peer = None
        peers = self.peers_for(request)
        for peer in sorted(peers, key=lambda name: self._last_failure.get(name, 0.0)):
            if peer in self.up and peer not in request.tried:
                request.tried.add(peer)
                if self.send_to(peer, request, now):
                    request.peer = peer
                    return

    def send_to(self, peer: str, request: PendingRequest, now: float) -> bool:
        data = request.encoded or self.codecs[peer].encode(request.pdu(now))
        if not self._transmit(peer, data):
            return False
        self._unanswered.setdefault(peer, deque()).append((request, now))
        return True

    def send_reset(self, peer: str, reset: Reset) -> bool:
        return self._transmit(peer, self.codecs[peer].encode(reset))

    def awaits_write(self, peer: str, key: str) -> bool:
        """Whether this peer has been sent the message, and has not answered."""
        waiting = self._unanswered.get(peer, ())
        return any(not request.stop and request.message.key == key for request, _ in waiting)

    def take_answered(self, peer: str, response: Response) -> PendingRequest | None:
        # There is no transaction id; a peer answers like requests in order.
        queue = self._unanswered.get(peer, deque())
        answered = (response.stop, response.identifier, response.serial)
        for entry in queue:
            request = entry[0]
            if (request.stop, request.message.identifier, request.message.serial) == answered:
                queue.remove(entry)
                return request
        return None

    def take_hung(self, now: float) -> list[str]:
        """The peers that must be reconnected. Their requests are no longer awaited."""
        hung = [peer for peer, at in self.hung_at().items() if at <= now]
        for peer in hung:
            del self._unanswered[peer]
        return hung

    def hung_at(self) -> dict[str, float]:
        """When each peer that owes an answer will count as hung."""
        return {peer: queue[0][1] + HUNG_S for peer, queue in self._unanswered.items() if queue}

    def on_clock_step(self, seconds: float) -> None:
        for peer, queue in self._unanswered.items():
            self._unanswered[peer] = deque((request, at + seconds) for request, at in queue)
