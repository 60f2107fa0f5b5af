"""The state of every message and cell, as requests are sent and peers answer. It sends nothing."""

from collections.abc import Callable, Sequence

import numpy as np

from noroshi.broadcast.air_time import share_air
from noroshi.broadcast.message import Message
from noroshi.carriers.addressing import Addresses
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
from noroshi.carriers.request_queue import PendingRequest
from noroshi.carriers.routing import Routing
from noroshi.cells.inventory import Mask, Rows
from noroshi.wording.carriers import DispatchText, PeerCauseText
from noroshi.wording.text import NO_TEXT, CodedText, joined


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
                delivery.end(self.failed)
        for message in messages:
            if message.key not in self.deliveries:
                self.deliveries[message.key] = Delivery(message, self.routing)
                self.deliveries[message.key].open()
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
        """Stations that may know this message's serial, and lack the message in some cell."""
        contested = np.zeros_like(self.failed)
        for other in self.deliveries.values():
            if other is not delivery:
                contested |= other.reach
                for addresses in other.history.stops:
                    contested |= self.routing.cells_at(addresses)
        contested &= delivery.wanted
        if not contested.any():
            return contested
        known = self.routing.stations_sent_to(delivery.wanted & ~contested)
        return self.routing.whole_stations(contested) & known & delivery.written

    def add(self, delivery: Delivery) -> None:
        """A new warning, which takes its cells at once."""
        delivery.open()
        delivery.wanted = delivery.area
        self.deliveries[delivery.message.key] = delivery
        self.changed.add(delivery.message.key)

    def on_written(self, delivery: Delivery, pool: str, requests: list[PendingRequest]) -> None:
        inventory = self.routing.inventory
        for batch in (request.batch for request in requests):
            delivery.written[batch.rows] = True
            if not batch.in_place_of_cells:
                delivery.listed[batch.rows] = True
                continue
            rows = np.sort(batch.rows)
            identity, tai = inventory.identity[rows], inventory.tai[rows]
            if delivery.note_sent_as(Addresses(pool, batch.areas.kind, identity, tai, tai, True)):
                self.unsaved.add(delivery.message.key)

    def record(
        self,
        delivery: Delivery,
        requests: list[PendingRequest],
        peer: str,
        progress: Progress,
        now: float,
        cause: CodedText = NO_TEXT,
        of_cells: bool = True,
    ) -> None:
        """One event for requests that fared alike. Without `of_cells`, it is only the peer's."""
        key, stop = delivery.message.key, requests[0].stop is not None
        cells = sum(request.cells for request in requests)
        self._on_event(RequestProgressed(key, progress, peer, stop, cells, cause))
        delivery.peers[peer] = PeerProgress(progress, stop, cause, now)
        self.changed.add(key)
        if of_cells and not stop:
            delivery.advance(np.concatenate([request.batch.rows for request in requests]), progress)

    def on_acceptance(
        self, delivery: Delivery, requests: list[PendingRequest], peer: str, now: float
    ) -> None:
        plain = []
        for request in requests:
            answer = request.answer
            if request.stop or not answer or not (answer.unknown_tais or answer.refused):
                plain.append(request)
            elif request.unknown_area:
                why = PeerCauseText.UNKNOWN_TRACKING_AREA()
                self.record(delivery, [request], peer, Progress.REFUSED, now, why)
            else:
                self._on_partial_acceptance(delivery, request, answer, peer, now)
        if plain:
            self.record(delivery, plain, peer, Progress.ACCEPTED, now)
            self._accept(delivery, np.concatenate([request.batch.rows for request in plain]), now)

    def _on_partial_acceptance(
        self, delivery: Delivery, request: PendingRequest, response: Response, peer: str, now: float
    ) -> None:
        inventory, rows = self.routing.inventory, request.batch.rows
        left_out = {
            cause_text(cause): inventory.rows_of(areas.identities())
            for cause, areas in response.refused
            if cause != Cause.REFERENCE_ALREADY_USED
        }
        if response.unknown_tais:
            unknown = np.isin(inventory.tai[rows], response.unknown_tais.identities())
            left_out[PeerCauseText.UNKNOWN_TRACKING_AREA()] = rows[unknown]
        causes = joined(
            DispatchText.EXCEPT_CELLS(cells=len(lost), cause=why) for why, lost in left_out.items()
        )
        self.record(delivery, [request], peer, Progress.ACCEPTED, now, causes, of_cells=False)
        for lost in left_out.values():
            delivery.advance(lost, Progress.REFUSED)
            rows = rows[~np.isin(rows, lost)]
        delivery.advance(rows, Progress.ACCEPTED)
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
            if delivery.is_named_by(indication):
                delivery.progress[rows] = Progress.CONFIRMED
                self._accept(delivery, rows, now)
                self.changed.add(key)

    def set_failed(self, peer: str, rows: Rows, failed: bool) -> None:
        self.failed[rows] = failed
        self.changed.update(self.deliveries, [""])  # the failed cells change even with no message
        labels = tuple(map(self.routing.inventory.label, rows[:256].tolist()))
        self._on_event(CellsChanged(failed, peer, len(rows), labels))
