"""One pool's cells, packed at load time, and how a choice of them is cut into requests.

A request goes to every station of its tracking areas, and a station takes only the first that it
gets for a message (TS 23.041 9.1.3.4.2). So the first request to reach a station must name all of
its chosen cells: a tracking area goes whole into one request, or else each request names a station.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import compress, pairwise, starmap
from typing import NamedTuple

import numpy as np

from noroshi.carriers.pdus import AreaKind, AreaList, Budget, radio_of
from noroshi.cells.inventory import CellInventory, Identities, Mask, Rows


def distinct(identities: Identities) -> Identities:
    ordered = np.sort(identities)
    return ordered[np.concatenate(([True], ordered[1:] != ordered[:-1]))]


@dataclass(eq=False)
class AreaBatch:
    """The areas of one request."""

    tais: AreaList | None
    areas: AreaList
    find_rows: Callable[[], Rows]  # called only after the request has left
    station: int | None = None
    in_place_of_cells: bool = False  # it names whole tracking areas, to be short

    @cached_property
    def rows(self) -> Rows:
        return self.find_rows()

    @property
    def octets(self) -> int:
        return len(self.areas.packed) + (len(self.tais.packed) if self.tais else 0)

    @classmethod
    def of(
        cls, kind: AreaKind, areas: Identities, tais: Identities, rows: Rows, station: int | None
    ) -> "AreaBatch":
        tracking = radio_of(kind).tracking
        listed = None if tracking is None else AreaList.of(tracking, distinct(tais))
        return cls(listed, AreaList.of(kind, distinct(areas)), rows.view, station)


def station_batch(inventory: CellInventory, kind: AreaKind, rows: Rows, station: int) -> AreaBatch:
    """These cells of one station, by name, whatever `kind` of area other requests use."""
    cell = radio_of(kind).cell
    return AreaBatch.of(cell, inventory.identity[rows], inventory.tai[rows], rows, station)


# Tracking areas by their place in a pool. A pool has few, so lists are quicker than arrays.
Part = list[int]


class Choice(NamedTuple):
    """Some of a pool's cells."""

    counts: list[int]  # of the areas to be listed, in each tracking area
    packed: Callable[[Part], bytes]
    rows: Callable[[Part], Rows]


class RequestPlan(NamedTuple):
    """The requests for a choice of cells."""

    first: list[AreaBatch]  # for stations that several of the others reach
    bulk: list[AreaBatch]
    by_station: Iterator[AreaBatch] | None  # may be thousands, so each is made when it is needed


class Pool:
    """Cells of one tracking area that serve the same municipalities form a group.

    Each group's areas are kept as they travel, so a warning costs one join a request.
    """

    def __init__(
        self, member: Mask, inventory: CellInventory, area: Identities, kind: AreaKind
    ) -> None:
        self.kind, self._radio = kind, radio_of(kind)
        self._inventory, self._area = inventory, area
        rows, count = np.flatnonzero(member), len(inventory.footprints)
        tais, tai = np.unique(inventory.tai[rows], return_inverse=True)
        key = tai * count + inventory.footprint[rows]
        order = np.argsort(key, kind="stable")
        self.rows, self._tai = rows[order], tai[order]
        keys, self._sizes = np.unique(key, return_counts=True)
        self._group_tai, self._footprints = np.divmod(keys, count)
        self._first_groups = np.flatnonzero(np.diff(self._group_tai, prepend=-1))
        self._groups_of = [*starmap(slice, pairwise([*self._first_groups.tolist(), len(keys)]))]
        bounds = [0, *np.cumsum(self._sizes).tolist()]
        areas = area[self.rows]
        lists = [AreaList.of(kind, distinct(areas[a:b])) for a, b in pairwise(bounds)]
        self._packed = [each.packed for each in lists]
        self._counts = np.array([*map(len, lists)], dtype=np.intp)
        self._width = lists[0].width
        packed_tais = AreaList.of(self._radio.tracking or AreaKind.TRACKING_AREA, tais)
        self._tais = np.frombuffer(packed_tais.packed, f"V{packed_tais.width}").tolist()
        self._tai_width = packed_tais.width
        # Of every pool, since a name would ring any of them that the peer can reach.
        named = np.sort(inventory.tai[np.isin(inventory.tai, tais) & ~inventory.umts])
        in_table = np.searchsorted(named, tais, "right") - np.searchsorted(named, tais)
        self._cells_in_table: list[int] = in_table.tolist()
        # Each tracking area of each station that has cells in several.
        station = inventory.station[rows]
        spans = station[1:][(station[1:] == station[:-1]) & (tai[1:] != tai[:-1])]
        spanning = np.isin(station, spans)
        self._span_station, self._span_tai = station[spanning], tai[spanning]

    @property
    def has_spanning_stations(self) -> bool:
        return len(self._span_tai) > 0

    def of_footprints(self, touched: Mask) -> Choice:
        """The warning's path, which touches no single cell."""
        groups = touched.take(self._footprints)
        chosen = groups.tobytes()

        def packed(tais: Part) -> bytes:
            pieces: list[bytes] = []
            for number in tais:
                own = self._groups_of[number]
                pieces += compress(self._packed[own], chosen[own])
            joined = b"".join(pieces)
            if self.kind is not self._radio.emergency:
                return joined
            # One may lie in several tracking areas.
            return AreaList.of(self.kind, distinct(AreaList(self.kind, joined).identities())).packed

        def rows(tais: Part) -> Rows:
            inside = np.zeros(len(self._tais), dtype=np.bool_)
            inside[tais] = True
            return self.rows[np.repeat(groups & inside[self._group_tai], self._sizes)]

        counts = np.add.reduceat(self._counts * groups, self._first_groups)
        return Choice(counts.tolist(), packed, rows)

    def of_cells(self, cells: Mask) -> Choice:
        chosen = cells.take(self.rows)
        found, tai = self.rows[chosen], self._tai[chosen]
        bounds = np.searchsorted(tai, np.arange(len(self._tais) + 1))

        def rows(tais: Part) -> Rows:
            return np.concatenate([found[bounds[n] : bounds[n + 1]] for n in tais])

        def packed(tais: Part) -> bytes:
            return AreaList.of(self.kind, distinct(self._area[rows(tais)])).packed

        counts = np.diff(bounds)
        if self.kind is not self._radio.cell:
            pairs = np.unique(np.stack([tai.astype(np.uint64), self._area[found]]), axis=1)
            counts = np.bincount(pairs[0].astype(np.intp), minlength=len(self._tais))
        return Choice(counts.tolist(), packed, rows)

    def plan_owed(
        self, owed: Mask, wanted: Mask, budget: Budget, naming: Budget | None
    ) -> RequestPlan:
        """Requests that reach the `owed` cells, each with all the `wanted` cells that it may."""
        if self._radio.tracking is None:
            return self.plan(self.of_cells(owed), budget, None)
        tais = np.zeros(len(self._tais), dtype=np.bool_)
        tais[self._tai[owed.take(self.rows)]] = True
        return self.plan(self.of_cells(wanted), budget, naming, tais, owed)

    def plan(
        self,
        choice: Choice,
        budget: Budget,
        naming: Budget | None,
        only: Mask | None = None,
        owed: Mask | None = None,
    ) -> RequestPlan:
        """Whole tracking areas are named if a list of everything would not fit `naming`."""
        counts = choice.counts
        tais = [n for n, count in enumerate(counts) if count and (only is None or only[n])]
        if not tais:
            return RequestPlan([], [], None)
        tai_octets, width = self._tai_width + budget.tai_surcharge, self._width
        total = sum([counts[n] for n in tais])
        whole = total * width + len(tais) * tai_octets
        if whole <= budget.octets and total <= budget.areas:
            bulk = [self._listed(choice, tais)]
            spanning = only is not None and self.has_spanning_stations
            return RequestPlan(self._spanning(choice, [tais]) if spanning else [], bulk, None)
        most = min(budget.areas, (budget.octets - tai_octets) // width)  # of one area, in a list
        may_name = self.kind is self._radio.cell and self._radio.tracking is not None
        names_above: float = math.inf
        if naming and may_name:
            names_above = most if whole <= naming.octets and total <= naming.areas else 0
        named: Part = []
        listed: Part = []
        too_long: Part = []
        for n in tais:
            if names_above < (count := counts[n]) == self._cells_in_table[n]:
                named.append(n)
            else:
                (listed if count <= most else too_long).append(n)
        step = max(1, min(budget.areas, budget.octets // (self._tai_width + tai_octets)))
        parts = [named[at : at + step] for at in range(0, len(named), step)]
        lists = _fill([(n, counts[n] * width + tai_octets, counts[n]) for n in listed], budget)
        bulk = [self._named(choice, part) for part in parts]
        bulk += [self._listed(choice, part) for part in lists]
        first = self._spanning(choice, parts + lists) if self.has_spanning_stations else []
        return RequestPlan(
            first, bulk, self._cut(choice, too_long, owed, budget) if too_long else None
        )

    def _tai_list(self, tais: Part) -> AreaList | None:
        kind = self._radio.tracking
        return None if kind is None else AreaList(kind, b"".join([self._tais[n] for n in tais]))

    def _listed(self, choice: Choice, tais: Part) -> AreaBatch:
        areas = AreaList(self.kind, choice.packed(tais))
        return AreaBatch(self._tai_list(tais), areas, partial(choice.rows, tais))

    def _named(self, choice: Choice, tais: Part) -> AreaBatch:
        listed = self._tai_list(tais)
        assert listed is not None
        return AreaBatch(listed, listed, partial(choice.rows, tais), in_place_of_cells=True)

    def _spanning(self, choice: Choice, parts: list[Part]) -> list[AreaBatch]:
        """A request each for the stations that a part would reach without all their cells."""
        part_of = np.full(len(self._tais), -1)
        for number, tais in enumerate(parts):
            part_of[tais] = number
        # A tracking area that no request touches matters only if it has cells that are chosen.
        counted = np.take(choice.counts, self._span_tai) > 0
        station, part = self._span_station[counted], part_of[self._span_tai[counted]]
        torn = station[1:][(station[1:] == station[:-1]) & (part[1:] != part[:-1])]
        return list(self._by_station(choice, torn)) if len(torn) else []

    def _cut(
        self, choice: Choice, tais: Part, owed: Mask | None, budget: Budget
    ) -> Iterator[AreaBatch]:
        inventory, rows = self._inventory, choice.rows(tais)
        if self._radio.tracking is not None:
            rows = rows if owed is None else rows[owed[rows]]
            yield from self._by_station(choice, inventory.station[rows])
            return
        step = min(budget.areas, budget.octets // self._width)
        for part in np.split(rows, range(step, len(rows), step)):
            yield AreaBatch.of(self.kind, self._area[part], inventory.tai[part], part, None)

    def _by_station(self, choice: Choice, stations: Identities) -> Iterator[AreaBatch]:
        """A budget below one station's cells gives way: the station must stay whole."""
        inventory, rows = (
            self._inventory,
            np.sort(choice.rows(np.flatnonzero(choice.counts).tolist())),
        )
        rows = rows[np.isin(inventory.station[rows], stations)]
        station, tai = inventory.station[rows], inventory.tai[rows]
        cells = AreaList.of(self._radio.cell, inventory.identity[rows])
        tais = AreaList.of(self._radio.tracking or AreaKind.TRACKING_AREA, tai)
        bounds = [0, *(np.flatnonzero(station[1:] != station[:-1]) + 1).tolist(), len(rows)]
        for a, b in pairwise(bounds if len(rows) else ()):
            own = {tais.packed[n * tais.width : (n + 1) * tais.width] for n in range(a, b)}
            yield AreaBatch(
                AreaList(tais.kind, b"".join(sorted(own))),
                AreaList(cells.kind, cells.packed[a * cells.width : b * cells.width]),
                rows[a:b].view,
                int(station[a]),
            )


def _fill(sizes: list[tuple[int, int, int]], budget: Budget) -> list[Part]:
    """Tracking areas, each with its octets and areas, into the first part that has room."""
    parts: list[Part] = []
    rooms: list[list[int]] = []
    for number, octets, areas in sizes:
        for part, room in zip(parts, rooms, strict=True):
            if octets <= room[0] and areas <= room[1]:
                room[:] = room[0] - octets, room[1] - areas
                part.append(number)
                break
        else:
            rooms.append([budget.octets - octets, budget.areas - areas])
            parts.append([number])
    return parts
