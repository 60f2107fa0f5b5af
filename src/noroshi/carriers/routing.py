"""Which areas go into which request. The lists are packed once, when the table is loaded.

Within a pool, cells that serve the same municipalities form a group, and each group's areas are
kept as they travel. A warning then costs one join a pool, and touches no single cell.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import compress, pairwise

import numpy as np
from numpy.typing import NDArray

from noroshi.broadcast.settings import Target
from noroshi.carriers.addressing import Addresses, Addressing, area_of, members_of
from noroshi.carriers.pdus import AreaKind, AreaList
from noroshi.carriers.settings import PeerSettings
from noroshi.cells.inventory import NO_EMERGENCY_AREA, CellInventory, Identities, Mask, Rows
from noroshi.errors import InputError
from noroshi.wording.carriers import RoutingText

_AREA_KINDS = {
    Target.CELL: AreaKind.CELL,
    Target.TRACKING_AREA: AreaKind.TRACKING_AREA,
    Target.EMERGENCY_AREA: AreaKind.EMERGENCY_AREA,
}


@dataclass(frozen=True)
class AreaBatch:
    """The areas of one request."""

    pool: str
    tais: AreaList | None
    areas: AreaList
    find_rows: Callable[[], Rows]  # called only after the request has left

    @cached_property
    def rows(self) -> Rows:
        return self.find_rows()

    @classmethod
    def of(cls, addresses: Addresses) -> "AreaBatch":
        """For cells as an earlier table named them, which are no rows of this one."""
        tais = AreaList.of(AreaKind.TRACKING_AREA, _distinct(addresses.tai))
        return cls(
            addresses.pool,
            None if addresses.kind is AreaKind.SERVICE_AREA else tais,
            AreaList.of(addresses.kind, _distinct(addresses.area)),
            lambda: np.empty(0, dtype=np.intp),
        )


def _widened(inventory: CellInventory, area: NDArray[np.intp]) -> CellInventory:
    """The inventory as coarse targeting sees it: a cell serves whatever its area serves."""
    served: dict[int, set[str]] = {}
    count = len(inventory.footprints)
    for pair in np.unique(area * count + inventory.footprint).tolist():
        served.setdefault(pair // count, set()).update(inventory.footprints[pair % count])
    numbers: dict[tuple[str, ...], int] = {}
    of_area = [numbers.setdefault(tuple(sorted(codes)), len(numbers)) for codes in served.values()]
    footprint = np.array(of_area, dtype=np.int32)[area]
    return replace(inventory, footprint=footprint, footprints=tuple(numbers))


def _parts(inventory: CellInventory, area: Identities, rows: Rows, limit: int) -> Iterator[Rows]:
    """Parts whose areas fit a request, cut between tracking areas or else between stations.

    A station drops a second request with the same identifier and serial (TS 23.041
    9.1.3.4.1), so its cells must be in one; and it is best if it is sent no other.
    """
    if len(rows) <= limit or len(_distinct(area[rows])) <= limit:
        yield rows
        return
    station = inventory.identity[rows] >> 8
    first = np.flatnonzero(np.diff(station, prepend=station[0] + 1))
    home = np.repeat(inventory.tai[rows[first]], np.diff(first, append=len(rows)))
    order = np.argsort(home, kind="stable")
    rows, station, home = rows[order], station[order], home[order]
    cuts = [np.flatnonzero(key[1:] != key[:-1]) + 1 for key in (home, station)]
    start = 0
    while len(rows) - start > limit:
        within = (at[(at > start) & (at <= start + limit)] for at in cuts)
        later = cuts[1][cuts[1] > start]
        # A limit below one station's cells gives way: the station must stay whole.
        whole = int(later[0]) if len(later) else len(rows)
        end = next((int(at[-1]) for at in within if len(at)), whole)
        yield rows[start:end]
        start = end
    if start < len(rows):
        yield rows[start:]


class _Pool:
    """A pool too large for one request is cut into parts now, each of which fits whole."""

    def __init__(
        self,
        name: str,
        member: Mask,
        inventory: CellInventory,
        area: Identities,
        kind: AreaKind,
        limit: int,
    ) -> None:
        self.name, self.kind, self.limit = name, kind, limit
        parts = list(_parts(inventory, area, np.flatnonzero(member), limit))
        rows, count = np.concatenate(parts), len(inventory.footprints)
        key = (
            np.repeat(np.arange(len(parts)) * count, [*map(len, parts)]) + inventory.footprint[rows]
        )
        order = np.argsort(key, kind="stable")
        self.rows = rows[order]
        keys, group, self.sizes = np.unique(key[order], return_inverse=True, return_counts=True)
        part, self.footprints = np.divmod(keys, count)
        self.first_groups = np.flatnonzero(np.diff(part, prepend=-1))  # of each part
        bounds = [0, *np.cumsum(self.sizes).tolist()]
        self._first_rows = np.array(bounds[:-1])  # of each group
        areas = area[self.rows]
        if kind in (AreaKind.CELL, AreaKind.SERVICE_AREA):
            whole = AreaList.of(kind, areas)
            width = whole.width
            self.packed = [whole.packed[a * width : b * width] for a, b in pairwise(bounds)]
        else:
            self.packed = [
                AreaList.of(kind, np.unique(areas[a:b])).packed for a, b in pairwise(bounds)
            ]
        tais, tai = np.unique(inventory.tai[self.rows], return_inverse=True)
        self.packed_tais = np.frombuffer(AreaList.of(AreaKind.TRACKING_AREA, tais).packed, "V6")
        self.pair_group, self.pair_tai = np.divmod(np.unique(group * len(tais) + tai), len(tais))

    def whole_groups(self, chosen: Mask) -> Mask | None:
        """The groups that a choice among `rows` makes up, or None if it divides one."""
        groups = chosen[self._first_rows]
        return groups if np.array_equal(np.repeat(groups, self.sizes), chosen) else None

    def batches(self, chosen_groups: Mask) -> Iterator[AreaBatch]:
        for groups in self._requests(chosen_groups):
            if packed := b"".join(compress(self.packed, groups.tobytes())):
                areas, rows = AreaList(self.kind, packed), partial(self._rows_of, groups)
                yield AreaBatch(self.name, self._tais_of(groups), areas, rows)

    def _requests(self, groups: Mask) -> Iterator[Mask]:
        """The chosen groups, with as many whole parts to a request as fit."""
        if len(self.first_groups) == 1:
            yield groups
            return
        starts, held = [0], 0
        cells = np.add.reduceat(self.sizes * groups, self.first_groups)
        for first, more in zip(self.first_groups.tolist(), cells.tolist(), strict=True):
            if held + more > self.limit:
                starts.append(first)
                held = 0
            held += more
        for start, end in pairwise([*starts, len(groups)]):
            request = np.zeros_like(groups)
            request[start:end] = groups[start:end]
            yield request

    def _tais_of(self, groups: Mask) -> AreaList | None:
        if self.kind is AreaKind.SERVICE_AREA:
            return None
        wanted = np.zeros(len(self.packed_tais), dtype=np.bool_)
        wanted[self.pair_tai[groups[self.pair_group]]] = True
        return AreaList(AreaKind.TRACKING_AREA, self.packed_tais[wanted].tobytes())

    def _rows_of(self, groups: Mask) -> Rows:
        return self.rows[np.repeat(groups, self.sizes)]


class Routing:
    """A cell table and its peers: turns any choice of cells into the areas of requests."""

    def __init__(
        self, inventory: CellInventory, peers: Sequence[PeerSettings], target: Target = Target.CELL
    ) -> None:
        unassigned = (inventory.eai == NO_EMERGENCY_AREA) & ~inventory.umts
        if target is Target.EMERGENCY_AREA and unassigned.any():
            raise InputError(
                RoutingText.CELLS_WITHOUT_EAI(
                    count=int(unassigned.sum()), example=inventory.label(int(unassigned.argmax()))
                )
            )
        self.exact = inventory
        self._target = target
        self._area = area_of(inventory, target)
        self._area_number = {
            coarse: np.unique(area_of(inventory, coarse), return_inverse=True)[1].astype(np.int32)
            for coarse in (Target.TRACKING_AREA, Target.EMERGENCY_AREA)
        }
        if target is not Target.CELL:
            inventory = _widened(inventory, self._area_number[target].astype(np.intp))
        self.inventory = inventory
        self._footprint = inventory.footprint.astype(np.intp)  # as numpy indexes, with no cast
        self.peers = {peer.name: peer for peer in peers}
        self.pools: dict[str, list[PeerSettings]] = {}
        for peer in peers:
            self.pools.setdefault(peer.pool, []).append(peer)

        self._pools: dict[str, _Pool] = {}
        self.routed = np.zeros(len(inventory), dtype=np.bool_)
        for name, members in self.pools.items():
            kind = AreaKind.SERVICE_AREA if members[0].kind == "rnc" else _AREA_KINDS[target]
            member = members_of(inventory, name, kind)
            if member.any():
                limit = min(peer.max_cells_per_request for peer in members)
                self._pools[name] = _Pool(name, member, inventory, self._area, kind, limit)
                self.routed |= member
        self._sizes = np.bincount(inventory.footprint, minlength=len(inventory.footprints))
        # A node with no peers at all serves sites only, and leaves nothing out by mistake.
        self.unrouted_cells = int(np.count_nonzero(~self.routed)) if peers else 0
        self._all_routed = bool(self.routed.all())
        self._unrouted = np.bincount(inventory.footprint[~self.routed], minlength=len(self._sizes))
        _ = inventory.served  # builds its index now, not during the first warning
        kinds = {name: pool.kind for name, pool in self._pools.items()}
        self.addressing = Addressing(inventory, target, kinds)
        _ = self.addressing.digest  # likewise: a reload packs it away from the event loop

    def count(self, touched: Mask) -> int:
        """The cells in these footprints."""
        return int(self._sizes @ touched)

    def count_unrouted(self, touched: Mask) -> int:
        return 0 if self._all_routed else int(self._unrouted @ touched)

    def cells_of(self, municipalities: Iterable[str], cells: Sequence[int] | None = None) -> Mask:
        """The cells that a message for these municipalities, or these very cells, will reach."""
        if cells is None:
            return self.inventory.footprint_mask(municipalities).take(self._footprint)
        mask = np.zeros(len(self.inventory), dtype=np.bool_)
        mask[self.inventory.rows_of(np.array(cells, dtype=np.uint64))] = True
        return self.widen(mask, self._target)

    def widen(self, mask: Mask, target: Target) -> Mask:
        if target is Target.CELL:
            return mask
        number = self._area_number[target]
        touched = np.zeros(len(number), dtype=np.bool_)
        touched[number[mask]] = True
        return touched[number]

    def extra_cells(self, municipalities: Iterable[str]) -> dict[str, int | None]:
        """How many cells beyond the exact ones each coarser kind of targeting rings."""
        exact = self.exact.footprint_mask(municipalities)[self.exact.footprint]
        extra: dict[str, int | None] = {
            target.value: int(np.count_nonzero(self.widen(exact, target) & ~exact))
            for target in self._area_number
        }
        if (self.exact.eai == NO_EMERGENCY_AREA).all():
            extra[Target.EMERGENCY_AREA.value] = None
        return extra

    def whole_stations(self, mask: Mask) -> Mask:
        """These cells, and the others of their base stations."""
        mask = mask | np.isin(self.inventory.identity >> 8, self.inventory.identity[mask] >> 8)
        return self.widen(mask, self._target)

    def peers_for(self, pool: str, kind: AreaKind) -> list[PeerSettings]:
        """Those that can take a request. A pool of an earlier table may have none."""
        umts = kind is AreaKind.SERVICE_AREA
        return [peer for peer in self.pools.get(pool, ()) if (peer.kind == "rnc") == umts]

    def cells_at(self, addresses: Addresses) -> Mask:
        """The cells of this table that a request to these addresses reaches."""
        inventory = self.inventory
        mask = np.zeros(len(inventory), dtype=np.bool_)
        if addresses.kind is AreaKind.TRACKING_AREA:
            mask = np.isin(inventory.tai, addresses.area) & ~inventory.umts
        elif addresses.kind is AreaKind.EMERGENCY_AREA:
            mask = np.isin(inventory.eai, addresses.area.astype(np.int32)) & ~inventory.umts
        mask[inventory.rows_of(addresses.identity)] = True
        return mask

    def rows_of_pool(self, pool: str) -> Rows:
        return self._pools[pool].rows if pool in self._pools else np.empty(0, dtype=np.intp)

    def select(self, touched: Mask) -> Iterator[AreaBatch]:
        """The requests for whole footprints: the warning's path. No cell, no request."""
        for pool in self._pools.values():
            yield from pool.batches(touched[pool.footprints])

    def batches(self, mask: Mask) -> Iterator[AreaBatch]:
        """The requests for any cells. Whole groups, as a lift's are, need no packing."""
        for name, pool in self._pools.items():
            chosen = mask.take(pool.rows)
            if (groups := pool.whole_groups(chosen)) is None:
                yield from self.split(name, pool.rows[chosen])
            else:
                yield from pool.batches(groups)

    def split(self, pool: str, rows: Rows, *, by_cell: bool = False) -> Iterator[AreaBatch]:
        """The requests for some cells of one pool."""
        if not len(rows):
            return
        kind = self._pools[pool].kind
        if by_cell and kind is not AreaKind.SERVICE_AREA:
            kind = AreaKind.CELL
        area = self.inventory.identity if kind is AreaKind.CELL else self._area
        for part in _parts(self.inventory, area, np.sort(rows), self._pools[pool].limit):
            tais = AreaList.of(AreaKind.TRACKING_AREA, _distinct(self.inventory.tai[part]))
            yield AreaBatch(
                pool,
                None if kind is AreaKind.SERVICE_AREA else tais,
                AreaList.of(kind, _distinct(area[part])),
                part.view,
            )


def _distinct(identities: Identities) -> Identities:
    ordered = np.sort(identities)
    return ordered[np.concatenate(([True], ordered[1:] != ordered[:-1]))]
