"""A cell table and its peers: which pools a message goes to, and how their cells are named."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from noroshi.broadcast.settings import Target
from noroshi.carriers.addressing import (
    Addresses,
    Addressing,
    area_of,
    cells_on,
    five_g_pool,
    members_of,
)
from noroshi.carriers.pdus import FIVE_G, AreaKind, radio_of
from noroshi.carriers.pool import Choice, Pool
from noroshi.carriers.settings import RADIOS, PeerSettings
from noroshi.cells.inventory import NO_EMERGENCY_AREA, CellInventory, Mask, Rows
from noroshi.errors import InputError
from noroshi.wording.carriers import RoutingText


def _one_radio_a_pool(peers: Sequence[PeerSettings]) -> list[PeerSettings]:
    older = {peer.pool for peer in peers if RADIOS[peer.kind] is not FIVE_G}
    return [
        peer.model_copy(update={"pool": five_g_pool(peer.pool)})
        if RADIOS[peer.kind] is FIVE_G and peer.pool in older
        else peer
        for peer in peers
    ]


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


class Routing:
    """Everything about a table that can be worked out before there is a warning."""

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
        self._station_number = np.unique(inventory.station, return_inverse=True)[1].astype(np.int32)
        self._footprint = inventory.footprint.astype(np.intp)  # as numpy indexes, with no cast
        peers = _one_radio_a_pool(peers)
        self.peers = {peer.name: peer for peer in peers}
        self.pools: dict[str, list[PeerSettings]] = {}
        for peer in peers:
            self.pools.setdefault(peer.pool, []).append(peer)

        self._pools: dict[str, Pool] = {}
        self.routed = np.zeros(len(inventory), dtype=np.bool_)
        for name, members in self.pools.items():
            kind = self.kind_for(members[0])
            member = members_of(inventory, name, kind)
            if member.any():
                self._pools[name] = Pool(member, inventory, self._area, kind)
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

    def kind_for(self, peer: PeerSettings) -> AreaKind:
        """The kind of area that this peer's requests list."""
        radio = RADIOS[peer.kind]
        coarse = {Target.TRACKING_AREA: radio.tracking, Target.EMERGENCY_AREA: radio.emergency}
        return coarse.get(self._target) or radio.cell

    def may_name_tracking_areas(self, peer: PeerSettings) -> bool:
        """A PWS-IWF that is given several rings whole gNBs, with their cells in other areas."""
        if peer.kind == "pws-iwf" and (pool := self._pools.get(peer.pool)):
            return peer.name_tracking_areas and not pool.has_spanning_stations
        return peer.name_tracking_areas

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
        touched = np.zeros(len(mask), dtype=np.bool_)
        touched[self._station_number[mask]] = True
        return self.widen(touched.take(self._station_number), self._target)

    def stations_sent_to(self, mask: Mask) -> Mask:
        """The cells of every station that requests for these cells were passed on to."""
        routed_by_area = mask & ~self.inventory.umts
        return self.whole_stations(self.widen(routed_by_area, Target.TRACKING_AREA))

    def peers_for(self, pool: str, kind: AreaKind) -> list[PeerSettings]:
        """Those that can take a request. A pool of an earlier table may have none."""
        return [peer for peer in self.pools.get(pool, ()) if kind in RADIOS[peer.kind]]

    def mask_of(self, rows: Rows) -> Mask:
        mask = np.zeros(len(self.inventory), dtype=np.bool_)
        mask[rows] = True
        return mask

    def cells_at(self, *requests: Addresses) -> Mask:
        """The cells of this table that requests to these addresses reach."""
        inventory = self.inventory
        mask = self.mask_of(inventory.rows_of(np.concatenate([a.identity for a in requests])))
        for kind in {addresses.kind for addresses in requests}:
            if kind in ((radio := radio_of(kind)).tracking, radio.emergency):
                areas = np.concatenate([a.area for a in requests if a.kind is kind])
                if kind is radio.tracking:
                    mask |= np.isin(inventory.tai, areas) & cells_on(inventory, radio)
                else:
                    mask |= np.isin(inventory.eai, areas.astype(np.int32)) & cells_on(
                        inventory, radio
                    )
        return mask

    def rows_of_pool(self, pool: str) -> Rows:
        return self._pools[pool].rows if pool in self._pools else np.empty(0, dtype=np.intp)

    def pool(self, name: str) -> Pool | None:
        return self._pools.get(name)

    def pools_with(self, cells: Mask) -> list[str]:
        if not cells.any():
            return []
        return [name for name, pool in self._pools.items() if cells.take(pool.rows).any()]

    def choices(self, touched: Mask) -> Iterator[tuple[str, Choice, Pool]]:
        """Each pool's cells in these footprints: the warning's path."""
        for name, pool in self._pools.items():
            yield name, pool.of_footprints(touched), pool

    def addresses(self, cells: Mask) -> Iterator[Addresses]:
        identity, tai = self.inventory.identity, self.inventory.tai
        for name, pool in self._pools.items():
            if len(rows := np.sort(pool.rows[cells.take(pool.rows)])):
                yield Addresses(name, pool.kind, identity[rows], tai[rows], self._area[rows])

    def cell_addresses(self, peer: PeerSettings, rows: Rows) -> Addresses:
        """These cells by their own names, through this peer's pool. `rows` are in order."""
        identity, kind = self.inventory.identity[rows], radio_of(self.kind_for(peer)).cell
        return Addresses(peer.pool, kind, identity, self.inventory.tai[rows], identity)
