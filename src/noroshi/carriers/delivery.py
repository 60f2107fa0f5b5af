"""How far one message has got, in each cell and at each peer.

Sent, accepted and confirmed are different things: an MME accepts before any station has answered.
"""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from noroshi.broadcast.air_time import Contender
from noroshi.broadcast.message import Message
from noroshi.carriers.addressing import Addresses, find
from noroshi.carriers.history import DeliveryHistory
from noroshi.carriers.pdus import Indication, Response
from noroshi.carriers.routing import Routing
from noroshi.cells.inventory import Mask, Rows
from noroshi.wording.text import CodedText


class Progress(IntEnum):
    WAITING = 0  # for a link, or for its turn on the air
    SENT = 1
    NO_ANSWER = 2
    REFUSED = 3
    ACCEPTED = 4
    CONFIRMED = 5

    @property
    def label(self) -> str:
        return self.name.lower()


class CellState(IntEnum):
    """A cell's progress, unless something else says more."""

    WAITING = Progress.WAITING
    SENT = Progress.SENT
    NO_ANSWER = Progress.NO_ANSWER
    REFUSED = Progress.REFUSED
    ACCEPTED = Progress.ACCEPTED
    CONFIRMED = Progress.CONFIRMED
    FAILED = 6
    NO_PEER = 7

    @property
    def label(self) -> str:
        return self.name.lower()


NOT_IN_MESSAGE = 255


class PeerProgress(NamedTuple):
    progress: Progress
    stop: bool  # the request was a stop, not the message itself
    cause: CodedText
    at: float


class Delivery:
    """One message's state in each cell: whether it is wanted there, and how far it has got."""

    def __init__(
        self, message: Message, routing: Routing, history: DeliveryHistory | None = None
    ) -> None:
        """With a `history`, the message is not new, and any of its cells may have it.

        Without one, call `open` before anything else.
        """
        self.message, self.routing = message, routing
        self.peers: dict[str, PeerProgress] = {}
        self.ended = False
        self._failed_at_end: Mask | None = None
        # After a restart, what stations said of the first requests is lost.
        self.resumed = history is not None
        if history:
            self.open(history)

    def open(self, history: DeliveryHistory | None = None) -> None:
        """Work out its cells, which a new warning does only after its first requests have left."""
        message, routing = self.message, self.routing
        self.history = history or DeliveryHistory.empty(routing.addressing)
        self.reach = routing.cells_of(message.municipalities, message.cells)
        self.area = self.reach  # where it is still in force
        self.wanted = np.zeros_like(self.reach)  # where it is its turn to be broadcast
        # Where it may be on the air until stopped, and where a request may have listed the cell.
        self.written = self.reach.copy() if history else np.zeros_like(self.reach)
        self.listed = self.written.copy()
        self.progress = np.zeros(len(self.reach), dtype=np.int8)
        self.update(message)

    def is_named_by(self, pdu: Response | Indication) -> bool:
        return (self.message.identifier, self.message.serial) == (pdu.identifier, pdu.serial)

    def note_sent_as(self, addresses: Addresses) -> bool:
        """Its stop must name these cells in this way too. True if that is news."""
        if news := len(new := addresses.only(~addresses.among(self.history.earlier))):
            self.history.earlier.append(new)
        return bool(news)

    def update(self, message: Message) -> None:
        """The message was lifted in part, or has come again."""
        if message.municipalities != self.message.municipalities:
            self.reach = self.routing.cells_of(message.municipalities, message.cells)
        self.message, self.area, self.ended = message, self.reach, False
        if message.silenced:
            self.area = self.reach & self.routing.cells_of(message.standing)
        if self.history.run_out is not None:
            self.area = self.area & ~self.history.run_out

    def in_pools_without_it(self) -> Mask:
        """Its cells in the pools where no peer has taken it."""
        accepted, waiting = self.history.air_time.accepted, np.zeros_like(self.area)
        for pool in self.routing.pools:
            rows = self.routing.rows_of_pool(pool)
            if not accepted[rows].any():
                waiting[rows] = True
        return waiting & self.area

    def contender(self, now: float) -> Contender:
        air_time = self.history.air_time
        air_time.advance(self.message, now)
        return Contender(self.message, self.area, air_time.accepted, air_time.served())

    def accept(self, rows: Rows, now: float) -> bool:
        """Start its air time, except where it has since been displaced. True if that is news."""
        return self.history.air_time.accept(rows[self.wanted[rows]], now - self.message.started)

    def over(self) -> Mask:
        """Where it must be stopped. An RNC keeps a displaced message on the air until told."""
        return ~self.area | (self.routing.inventory.umts & ~self.wanted)

    def take_earlier_stops(self) -> list[Addresses]:
        """Of the cells that were named otherwise, those where the message is over."""
        kept, due, over = [], [], self.over()
        for each in self.history.earlier:
            found, rows = find(each.identity, self.routing.inventory.identity)
            gone = ~found
            gone[found] = over[rows]
            if each.in_place_of_cells:
                # While some of an area stays warned, the rest of it is stopped cell by cell.
                gone = ~each.whole_areas(~gone)
                stopped = rows[gone[found]]
                self.written[stopped] &= self.listed[stopped]
            else:
                gone = each.whole_areas(gone)
            due.append(each.only(gone))
            kept.append(each.only(~gone))
        self.history.earlier = [*filter(len, kept)]
        return [*filter(len, due)]

    def end(self, failed: Mask) -> None:
        self.ended, self._failed_at_end = True, failed.copy()
        self.area = self.wanted = np.zeros_like(self.reach)

    def advance(self, rows: Rows, progress: Progress) -> None:
        """Record an attempt. A failed repeat does not undo an earlier success."""
        before, outdone = self.progress.take(rows), max(progress, Progress.ACCEPTED).value
        self.progress[rows] = np.where(before < outdone, np.int8(progress), before)

    def cell_states(self, failed: Mask) -> NDArray[np.uint8]:
        """A `CellState` for each cell of the table, or NOT_IN_MESSAGE."""
        if self.ended and self._failed_at_end is not None:
            failed = self._failed_at_end
        states = self.progress.astype(np.uint8)
        states[failed] = CellState.FAILED
        states[~self.routing.routed] = CellState.NO_PEER
        return states | (~self.reach).view(np.uint8) * np.uint8(NOT_IN_MESSAGE)

    def summary(self, failed: Mask) -> dict[str, Any]:
        counts = np.bincount(self.cell_states(failed)[self.reach], minlength=len(CellState))
        cells = {state.label: int(counts[state]) for state in CellState}
        return {
            "cells": cells,
            "total": sum(cells.values()),
            "on_air": int(np.count_nonzero(self.wanted)),
            "peers": {
                name: {"state": p.progress.label, "stop": p.stop, "cause": p.cause, "at": p.at}
                for name, p in self.peers.items()
            },
        }
