"""What is known of a message's delivery that must outlast a reload or a restart.

Any cell that a message covered may have got it, so which cells are owed a stop follows from the
message and the table, and nothing need be saved before its requests leave.
"""

import zlib
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict

from noroshi.broadcast.air_time import AirTime
from noroshi.broadcast.message import Message
from noroshi.carriers.addressing import Addresses, Addressing, find, inflate
from noroshi.cells.inventory import MIN_GNB_BITS, NCI_BITS, NR, Identities, Mask, Rows
from noroshi.places.gazetteer import Places
from noroshi.wording.carriers import RoutingText


def _widest_station(identities: Identities) -> Identities:
    """Saved cells lack their `gnb_bits`, so the shortest id stands for a gNB."""
    cell_bits = np.where(identities >= NR, NCI_BITS - MIN_GNB_BITS, 8).astype(np.uint64)
    return identities >> cell_bits


class _Record(BaseModel):
    """A `DeliveryHistory` as the journal has it."""

    model_config = ConfigDict(
        ser_json_bytes="base64", val_json_bytes="base64", allow_inf_nan=False, defer_build=True
    )

    version: Literal[1]
    table: str  # the digest of the table whose rows the masks follow
    accepted: bytes
    running: list[tuple[float, bytes]]
    reached: frozenset[str]
    earlier: list[bytes]
    stops: list[bytes]
    run_out: bytes | None
    cut_short: bool
    spent: bool


@dataclass(eq=False)
class DeliveryHistory:
    air_time: AirTime
    reached: frozenset[str] = frozenset()  # municipalities, under earlier tables
    # Cells that were sent it otherwise than this table names them, and those whose stop is owed.
    earlier: list[Addresses] = field(default_factory=list)
    stops: list[Addresses] = field(default_factory=list)
    run_out: Mask | None = None  # where its time is up, while it is still owed elsewhere
    cut_short: bool = False  # it was ended on purpose
    spent: bool = False  # it has ended, and the engine has been told what it reached

    @classmethod
    def empty(cls, table: Addressing) -> "DeliveryHistory":
        return cls(AirTime(np.zeros(len(table.inventory), dtype=np.bool_)))

    @classmethod
    def assumed(cls, message: Message, table: Addressing, now: float) -> "DeliveryHistory":
        """For a message from a release that kept no history: taken everywhere as it started."""
        reach = table.reach(message.municipalities, message.cells)
        return cls(AirTime(reach, [(0.0, reach.copy())]), spent=message.expires <= now)

    def renew(self) -> None:
        """The same message has come again."""
        self.run_out, self.cut_short, self.spent = None, False, False

    def municipalities_reached(self, table: Addressing) -> frozenset[str]:
        """Those with a cell for which some peer took the message."""
        inventory = table.inventory
        taken = np.flatnonzero(np.bincount(inventory.footprint[self.air_time.accepted]))
        return self.reached.union(*[inventory.footprints[index] for index in taken.tolist()])

    def pack(self, table: Addressing) -> bytes:
        record = _Record(
            version=1,
            table=table.digest,
            accepted=_pack_mask(self.air_time.accepted),
            running=[(at, _pack_mask(cells)) for at, cells in self.air_time.running],
            reached=self.reached,
            earlier=[each.packed for each in self.earlier],
            stops=[each.packed for each in self.stops],
            run_out=None if self.run_out is None else _pack_mask(self.run_out),
            cut_short=self.cut_short,
            spent=self.spent,
        )
        return record.model_dump_json().encode()

    @classmethod
    def unpack(cls, packed: bytes, table: Addressing) -> "DeliveryHistory":
        record, size = _Record.model_validate_json(packed), len(table.inventory)
        history = cls.empty(table)
        if record.table == table.digest:  # else its table is lost, and the message is sent again
            running = [(at, _unpack_mask(cells, size)) for at, cells in record.running]
            history.air_time = AirTime(_unpack_mask(record.accepted, size), running)
            if record.run_out is not None:
                history.run_out = _unpack_mask(record.run_out, size)
        history.reached, history.spent = record.reached, record.spent
        history.cut_short = record.cut_short
        history.earlier = [*map(Addresses.unpack, record.earlier)]
        history.stops = [*map(Addresses.unpack, record.stops)]
        return history


@dataclass(eq=False)
class TableChange:
    """Carries what is known under one table over to the next."""

    old: Addressing
    new: Addressing
    places: Places  # the new table's

    @cached_property
    def _new_rows(self) -> Rows:
        """Each old row's new one; -1 if the cell has gone, or its pool was perhaps mistaken."""
        old, new = self.old.inventory, self.new.inventory
        found, rows = find(old.identity, new.identity)
        numbers = {name: number for number, name in enumerate(new.pools)}
        renumbered = np.array([numbers.get(name, -1) for name in old.pools], dtype=np.intp)
        new_rows = np.full(len(old), -1, dtype=np.intp)
        new_rows[found] = np.where(renumbered[old.pool[found]] == new.pool[rows], rows, -1)
        return new_rows

    def rows(self, rows: Rows) -> Rows:
        if self.old.digest == self.new.digest:
            return rows
        moved = self._new_rows[rows]
        kept: Rows = moved[moved >= 0]
        return kept

    def _mask(self, cells: Mask) -> Mask:
        moved = np.zeros(len(self.new.inventory), dtype=np.bool_)
        moved[self.rows(np.flatnonzero(cells))] = True
        return moved

    def _successors(self, code: str) -> set[str]:
        """What a municipality is now called. An override can merge it, or undo a merger."""
        if current := self.places.current(code):
            return set(current)
        old, new = self.old.inventory, self.new.inventory
        footprints = np.unique(new.footprint[new.rows_of(old.identity[old.rows_in([code])])])
        return {town for index in footprints for town in new.footprints[index]} - old.served

    def renamed(self, message: Message) -> Message:
        known = self.places.municipalities.keys()
        if self.old.digest == self.new.digest or message.municipalities <= known:
            return message
        covered, standing = (
            frozenset[str]().union(*map(self._successors, codes))
            for codes in (message.municipalities, message.standing)
        )
        return replace(message, municipalities=covered, silenced=covered - standing)

    def carry(self, message: Message, history: DeliveryHistory) -> tuple[Message, DeliveryHistory]:
        old, new, renamed = self.old, self.new, self.renamed(message)
        if old.digest == new.digest:
            return message, history
        sent = [*history.earlier, *old.addresses(old.reach(message.municipalities, message.cells))]
        named = new.addresses(new.reach(renamed.municipalities, message.cells))
        joined = new.inventory.identity[new.reach(renamed.standing, message.cells)]
        for each in [*history.earlier, *old.addresses(old.reach(message.standing, message.cells))]:
            joined = joined[~find(joined, each.identity)[0]]
        outside = new.inventory.tai[~new.reach(renamed.municipalities, message.cells)]
        outside = np.unique(outside)
        earlier, stops = [], list(history.stops)
        for each in sent:
            # A station that holds the message would drop the request for a cell that joins.
            cleared = np.isin(_widest_station(each.identity), _widest_station(joined))
            if each.in_place_of_cells:  # the table may have lacked a cell that is not warned
                cleared |= np.isin(each.area, outside)
            cleared = each.whole_areas(cleared)
            stops.append(each.only(cleared))
            earlier.append(each.only(~cleared & ~each.among(named)))
        # So would one that was sent it for a neighbour's sake, until a stop names its own cell.
        stops += [each.only(each.whole_areas(np.isin(each.identity, joined))) for each in named]
        return renamed, replace(
            history,
            air_time=history.air_time.mapped(self._mask),
            reached=frozenset[str]().union(
                *map(self._successors, history.municipalities_reached(old))
            ),
            earlier=[*filter(len, earlier)],
            stops=[*filter(len, stops)],
            run_out=None if history.run_out is None else self._mask(history.run_out),
        )


def _pack_mask(cells: Mask) -> bytes:
    return zlib.compress(np.packbits(cells).tobytes(), 1)


def _unpack_mask(packed: bytes, size: int) -> Mask:
    octets = np.frombuffer(inflate(packed), dtype=np.uint8)
    if len(octets) != -(-size // 8):
        raise ValueError(RoutingText.WRONG_TABLE())
    return np.unpackbits(octets, count=size).view(np.bool_)
