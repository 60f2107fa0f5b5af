"""Every base station at once, as columns beside the inventory's: what each cell has on the air."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from noroshi.broadcast.serials import DUPLICATE_WINDOW_S
from noroshi.carriers.pdus import WriteReplaceRequest
from noroshi.cells.inventory import NR, CellInventory, Identities, Rows
from noroshi.errors import InputError
from noroshi.lab.mobile.air import sibs_of
from noroshi.wording.lab_network import LabNetworkText

# So few rows are compared with each other, and not through a mask of the whole table.
_FEW = 64


@dataclass(frozen=True, slots=True, eq=False)
class Transmission:
    """A message on the air, shared by the cells that one request started."""

    identifier: int
    serial: int
    sibs: tuple[bytes, ...]
    since: float
    period_s: int
    until: float

    @classmethod
    def of(
        cls, request: WriteReplaceRequest, now: float, *, umts: bool, nr: bool = False
    ) -> "Transmission":
        # A count of 0 is "until stopped" on UMTS, and "no secondary" on LTE (TS 29.168 4.4.5).
        secondary = request.content is not None and (umts or request.count > 0)
        period_s = max(request.period_s, 1)
        until = now + period_s * request.count if secondary and request.count else math.inf
        sibs = sibs_of(request, secondary=secondary, nr=nr)
        return cls(request.identifier, request.serial, sibs, now, period_s, until)

    def next_repetition(self, earliest: float) -> float:
        turns = max(0, math.ceil((earliest - self.since) / self.period_s))
        return self.since + turns * self.period_s


class _SeenSerial(NamedTuple):
    until: float
    stations: NDArray[np.bool_]


class BaseStations:
    """An eNB or gNB is the cells that share its id. A service area stands alone."""

    def __init__(
        self, inventory: CellInventory, on_start: Callable[[Rows, Transmission], None]
    ) -> None:
        self.inventory = inventory
        self.failed = np.zeros(len(inventory), dtype=np.bool_)
        self._on_start = on_start
        self._reference = np.zeros(len(inventory), dtype=np.uint32)
        self._until = np.full(len(inventory), -np.inf)
        self._transmission = np.empty(len(inventory), dtype=object)
        # By identifier and serial: the stations that have seen it and were given no cell.
        self._seen: dict[int, _SeenSerial] = {}

    def ids(self, rows: Rows) -> Identities:
        return self.inventory.station[rows]

    def rows_of(self, station: int) -> Rows:
        inventory = self.inventory
        rows = np.empty(0, dtype=np.intp)
        if 0 <= station < 1 << 44:
            ends = np.array([station << 8, station + 1 << 8], dtype=np.uint64)
            rows = np.arange(*np.searchsorted(inventory.identity, ends), dtype=np.intp)
        elif 0 <= station < 1 << 56:
            rows = inventory.rows_of(np.array([station], dtype=np.uint64))
        elif NR <= station < 2 * NR:
            ends = np.array([station, station + 1], dtype=np.uint64)
            first = np.searchsorted(inventory.identity, np.uint64(NR))
            rows = first + np.arange(
                *np.searchsorted(inventory.station[first:], ends), dtype=np.intp
            )
        rows = rows[self.ids(rows) == station] if len(rows) else rows
        if not len(rows):
            raise InputError(LabNetworkText.NO_SUCH_STATION(station=station))
        return rows

    @cached_property
    def _number(self) -> NDArray[np.int32]:
        ids = self.ids(np.arange(len(self.inventory)))
        return np.cumsum(np.diff(ids, prepend=ids[:1]) != 0, dtype=np.int32)

    def share_station(self, rows: Rows, others: Rows) -> NDArray[np.bool_]:
        """Which of `rows` are on a station that one of `others` is on."""
        if len(rows) + len(others) < _FEW:
            return np.asarray((self._number[rows, None] == self._number[others]).any(axis=1))
        marked = np.zeros(len(self.inventory), dtype=np.bool_)
        marked[self._number[others]] = True
        return marked[self._number[rows]]

    def on_air(self, row: int, now: float) -> Transmission | None:
        transmission: Transmission | None = self._transmission[row]
        return transmission if self._until[row] > now else None

    def busy(self, rows: Rows, now: float) -> NDArray[np.bool_]:
        return self._until[rows] > now

    def carrying(self, rows: Rows, identifier: int, serial: int, now: float) -> NDArray[np.bool_]:
        same: NDArray[np.bool_] = self._reference[rows] == identifier << 16 | serial
        return same & self.busy(rows, now)

    def start(self, rows: Rows, transmission: Transmission) -> None:
        """Replace what these cells carry, except on stations that hold this message already."""
        reference = transmission.identifier << 16 | transmission.serial
        if (seen := self._seen.get(reference)) and seen.until > transmission.since:
            rows = rows[~seen.stations[self._number[rows]]]
        holders = self._rows_around(rows)
        holders = holders[self._reference[holders] == reference]
        holders = holders[self.busy(holders, transmission.since)]
        rows = rows[~self.share_station(rows, holders) & ~self.failed[rows]]
        if transmission.sibs and len(rows):
            self._reference[rows] = reference
            self._until[rows] = transmission.until
            self._transmission[rows] = transmission
            self._on_start(rows, transmission)

    def _rows_around(self, rows: Rows) -> Rows:
        """A run of rows that takes in every cell of these cells' stations."""
        if not len(rows):
            return rows
        numbers = self._number[rows]
        ends = np.array([numbers.min(), numbers.max() + 1], dtype=np.int32)
        return np.arange(*np.searchsorted(self._number, ends), dtype=np.intp)

    def note_serial(self, rows: Rows, transmission: Transmission) -> None:
        """These cells' stations drop this message until a stop names one of their cells."""
        if len(rows):
            now, stations = transmission.since, np.zeros(self._number[-1] + 1, dtype=np.bool_)
            self._seen = {key: seen for key, seen in self._seen.items() if seen.until > now}
            seen = _SeenSerial(min(transmission.until, now + DUPLICATE_WINDOW_S), stations)
            reference = transmission.identifier << 16 | transmission.serial
            self._seen.setdefault(reference, seen).stations[self._number[rows]] = True

    def forget_serial(self, rows: Rows, identifier: int, serial: int) -> None:
        if seen := self._seen.get(identifier << 16 | serial):
            seen.stations[self._number[rows]] = False

    def forget_everything(self, rows: Rows) -> None:
        self.silence(rows)
        for seen in self._seen.values():
            seen.stations[self._number[rows]] = False

    def silence(self, rows: Rows) -> None:
        self._until[rows] = -np.inf
        self._transmission[rows] = None
