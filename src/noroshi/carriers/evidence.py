"""What one peer's indications have shown about one message.

Indications are optional, and may be late, many or unreadable. So a cell's silence means something
only if the request that named it was answered for other cells.
"""

import numpy as np

from noroshi.carriers.pool import AreaBatch
from noroshi.cells.inventory import CellInventory, Mask, Rows

# Indications for one request may come one by one. They are taken to be over after this pause.
QUIET_S = 2.0


class Evidence:
    def __init__(self, inventory: CellInventory) -> None:
        self._inventory = inventory
        self.asked: list[AreaBatch] = []  # the first requests that asked for indications
        self.confirmed = np.zeros(len(inventory), dtype=np.bool_)
        self.confirms = False  # some cell, in answer to those requests
        self.indicated = False  # anything at all
        self.unreadable = False
        self.repeated = False  # the stations had the message before they were asked
        self.news_at = float("-inf")
        self.singled_out: set[int] = set()  # stations asked alone, which speak for no other
        self.empty: set[int] = set()  # stations that answered with no cell

    def on_indication(self, rows: Rows, empty_stations: set[int], now: float) -> None:
        self.indicated = True
        self.empty |= empty_stations
        fresh = rows[~self.confirmed[rows]]
        self.confirmed[fresh] = True
        if len(fresh := self._without_singled_out(fresh)):
            self.confirms, self.news_at = True, now

    def _without_singled_out(self, rows: Rows) -> Rows:
        return rows[~self._at(self.singled_out, rows)] if self.singled_out else rows

    def _at(self, stations: set[int], rows: Rows) -> Mask:
        return np.isin(self._inventory.station[rows], np.array([*stations], dtype=np.uint64))

    def confirmed_at(self, stations: set[int]) -> bool:
        return bool(self._at(stations, np.flatnonzero(self.confirmed)).any())

    def is_answered(self, batch: AreaBatch) -> bool:
        return len(self._without_singled_out(batch.rows[self.confirmed[batch.rows]])) > 0

    def longest_answered(self, above: int) -> int:
        """The octets of the longest lists that reached a station; 0 if none is above that."""
        longer = (batch for batch in self.asked if batch.octets > above)
        return max((batch.octets for batch in longer if self.is_answered(batch)), default=0)

    def is_complete(self, now: float) -> bool:
        return self.indicated and not self.unreadable and now >= self.news_at + QUIET_S

    def answered_for(self) -> Mask:
        """The cells of requests that had an answer. Stations asked one by one count by area."""
        covered, alone = np.zeros_like(self.confirmed), []
        for batch in self.asked:
            if batch.station is not None:
                alone.append(batch.rows)
            elif self.is_answered(batch):
                covered[batch.rows] = True
        if alone:
            rows, tai = np.concatenate(alone), self._inventory.tai
            heard = self._without_singled_out(np.flatnonzero(self.confirmed))
            covered[rows[np.isin(tai[rows], tai[heard])]] = True
        return covered

    def said_empty(self, rows: Rows) -> Rows:
        """Those whose station answered with no cell, unless all stations answer a repeat so."""
        if not self.empty or (self.repeated and not self.confirms):
            return rows[:0]
        return rows[self._at(self.empty, rows)]
