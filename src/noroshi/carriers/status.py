"""The state of every message and cell, as requests are sent and peers answer. It sends nothing."""

from collections.abc import Callable, Sequence

import numpy as np

from noroshi.broadcast.air_time import share_air
from noroshi.broadcast.message import Message
from noroshi.carriers.delivery import Delivery, PeerProgress, Progress
from noroshi.carriers.events import (
    CellsChanged,
    DispatchEvent,
    RequestProgressed,
)
from noroshi.carriers.history import TableChange
from noroshi.carriers.pdus import (
    Cause,
    Indication,
    Response,
    cause_text,
)
from noroshi.carriers.pending_request import PendingRequest
from noroshi.carriers.routing import Routing
from noroshi.cells.inventory import Mask, Rows
from noroshi.wording.carriers import DispatchText, PeerCauseText
from noroshi.wording.text import NO_TEXT, CodedText, joined

# By whether the request was a stop: the causes which say that the peer is as we want it.
SATISFIED = {
    False: (Cause.ACCEPTED, None, Cause.REFERENCE_ALREADY_USED),
    True: (Cause.ACCEPTED, None, Cause.NO_SUCH_MESSAGE),
}


class DeliveryStatus:
    """Each message's `Delivery`, the failed cells, and which of them have changed."""

    def __init__(self, routing: Routing, on_event: Callable[[DispatchEvent], None]) -> None:
        self.routing = routing
        self.deliveries: dict[str, Delivery] = {}
        self.failed = np.zeros(len(routing.inventory), dtype=np.bool_)
        self.changed: set[str] = set()  # deliveries that have changed since the caller last looked
        self.unsaved: set[str] = set()  # those whose history has
        self._on_event = on_event

    def change_table(self, routing: Routing, change: TableChange) -> None:
        failed = self.routing.inventory.identity[self.failed]
        self.routing = routing
        self.failed = np.zeros(len(routing.inventory), dtype=np.bool_)
        self.failed[routing.inventory.rows_of(failed)] = True
        for key, delivery in self.deliveries.items():
            message, history = change.carry(delivery.message, delivery.history)
            self.deliveries[key] = Delivery(message, routing, history)

    def share_cells(self, messages: Sequence[Message], now: float) -> list[tuple[Delivery, Mask]]:
        """Give each message its cells, and end the others. Returns the cells that each gained."""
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

    def partly_regained(self, delivery: Delivery) -> Mask:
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

    def record(
        self,
        request: PendingRequest,
        peer: str,
        progress: Progress,
        now: float,
        cause: CodedText = NO_TEXT,
    ) -> None:
        key, rows = request.message.key, request.batch.rows
        self._on_event(RequestProgressed(key, progress, peer, request.stop, request.cells, cause))
        if delivery := self.deliveries.get(key):
            delivery.peers[peer] = PeerProgress(progress, request.stop, cause, now)
            self.changed.add(key)
            if not request.stop:
                delivery.advance(rows, progress)

    def displaced_others(self, request: PendingRequest) -> bool:
        """Whether this message, put on the air only now, has taken cells that are another's."""
        return any(
            key != request.message.key and delivery.wanted[request.batch.rows].any()
            for key, delivery in self.deliveries.items()
        )

    def on_acceptance(
        self, request: PendingRequest, peer: str, response: Response, now: float
    ) -> None:
        delivery = self.deliveries.get(request.message.key)
        if request.stop or not delivery or not (response.unknown_tais or response.refused):
            self.record(request, peer, Progress.ACCEPTED, now)
            if delivery and not request.stop:
                self._accept(delivery, request.batch.rows, now)
            return
        inventory, rows = self.routing.inventory, request.batch.rows
        left_out = {
            cause_text(cause): inventory.rows_of(areas.identities())
            for cause, areas in response.refused
            if cause not in SATISFIED[False]
        }
        if response.unknown_tais:
            unknown = np.isin(inventory.tai[rows], response.unknown_tais.identities())
            left_out[PeerCauseText.UNKNOWN_TRACKING_AREA()] = rows[unknown]
        before = delivery.progress.copy()
        causes = joined(
            DispatchText.EXCEPT_CELLS(cells=len(lost), cause=why) for why, lost in left_out.items()
        )
        self.record(request, peer, Progress.ACCEPTED, now, causes)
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

    def on_confirmation(self, indication: Indication, rows: Rows, now: float) -> None:
        self.failed[rows] = False
        for key, delivery in self.deliveries.items():
            message = delivery.message
            if (message.identifier, message.serial) == (indication.identifier, indication.serial):
                delivery.progress[rows] = Progress.CONFIRMED
                self._accept(delivery, rows, now)
                self.changed.add(key)

    def set_failed(self, peer: str, rows: Rows, failed: bool) -> None:
        self.failed[rows] = failed
        self.changed.update(self.deliveries, [""])  # the failed cells change even with no message
        labels = tuple(map(self.routing.inventory.label, rows[:256].tolist()))
        self._on_event(CellsChanged(failed, peer, len(rows), labels))
