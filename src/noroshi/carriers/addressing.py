"""How a table names its cells in requests, kept so that a stop can be sent once the table is gone.

A stop reaches a cell only through the pool, tracking area and kind of area that the message used.
"""

import hashlib
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, pairwise
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from noroshi.broadcast.settings import Target
from noroshi.carriers.pdus import FIVE_G, UMTS, AreaKind, AreaKinds, AreaList, Budget, radio_of
from noroshi.cells.inventory import CellInventory, Identities, Mask, Rows
from noroshi.wording.carriers import RoutingText
from noroshi.wording.text import quoted

FORMAT_VERSION = 1
_TAI_OCTETS = 7  # at most, on any radio
_TABLE_COLUMNS = {
    "identity": np.uint64,
    "umts": np.bool_,
    "tai": np.uint64,
    "eai": np.int32,
    "pool": np.int32,
    "footprint": np.int32,
}


def area_of(inventory: CellInventory, target: Target) -> Identities:
    """For each cell, the area by which a request names it. A service area is always itself."""
    if target is Target.CELL:
        return inventory.identity
    coarse = inventory.tai if target is Target.TRACKING_AREA else inventory.eai.astype(np.uint64)
    alone = inventory.umts | ((target is Target.EMERGENCY_AREA) & (inventory.eai < 0))
    return np.where(alone, inventory.identity, coarse)


def five_g_pool(name: str) -> str:
    """A pool is of one radio. Where LTE has a pool of this name, the 5G cells' is called this."""
    return f"{name} (5G)"


def cells_on(inventory: CellInventory, radio: AreaKinds) -> Mask:
    if radio is UMTS:
        return inventory.umts
    return inventory.nr if radio is FIVE_G else ~(inventory.umts | inventory.nr)


def members_of(inventory: CellInventory, pool: str, kind: AreaKind) -> Mask:
    """A cell that names no pool is offered to all; each takes the areas that it knows."""
    radio = radio_of(kind)
    named = [
        name in (pool, "") or (radio is FIVE_G and five_g_pool(name) == pool)
        for name in inventory.pools
    ]
    member: Mask = np.array(named, dtype=np.bool_)[inventory.pool] & cells_on(inventory, radio)
    return member


def find(identities: Identities, among: Identities) -> tuple[Mask, Rows]:
    """Which identities are among these sorted ones, and where those are."""
    if not len(among):
        return np.zeros(len(identities), dtype=np.bool_), np.empty(0, dtype=np.intp)
    places = np.searchsorted(among, identities)
    found = among.take(places, mode="clip") == identities
    return found, places[found]


@dataclass(frozen=True, eq=False)
class Addresses:
    """Some cells of one pool, in order of identity, as requests named them."""

    pool: str
    kind: AreaKind
    identity: Identities
    tai: Identities
    area: Identities
    in_place_of_cells: bool = False  # whole tracking areas, named only to be short

    def __len__(self) -> int:
        return len(self.identity)

    def only(self, chosen: Mask) -> "Addresses":
        if chosen.all():
            return self
        return replace(
            self, identity=self.identity[chosen], tai=self.tai[chosen], area=self.area[chosen]
        )

    def whole_areas(self, chosen: Mask) -> Mask:
        """These cells, and those that a request could not tell from them."""
        if self.kind in (AreaKind.CELL, AreaKind.NR_CELL, AreaKind.SERVICE_AREA):
            return chosen
        return np.isin(self.area, self.area[chosen])

    def among(self, others: Iterable["Addresses"]) -> Mask:
        """The cells that those name in the very same way."""
        same = np.zeros(len(self), dtype=np.bool_)
        for other in others:
            if (other.pool, other.kind) == (self.pool, self.kind):
                found, at = find(self.identity, other.identity)
                same[found] |= (other.tai[at] == self.tai[found]) & (
                    other.area[at] == self.area[found]
                )
        return same

    def parts(self, budget: Budget) -> Iterator["Addresses"]:
        """As many areas to a part as one request takes, with the tracking areas that they need."""
        areas, first, number = np.unique(self.area, return_index=True, return_inverse=True)
        # In order of tracking area, so that each part goes to few stations.
        order = np.argsort(self.tai[first], kind="stable")
        tai = self.tai[first][order]
        width = AreaList(self.kind, b"").width
        tai_octets = _TAI_OCTETS + budget.tai_surcharge
        used = np.cumsum(width + tai_octets * np.append(True, tai[1:] != tai[:-1]))
        place = np.empty(len(areas), dtype=np.intp)
        place[order] = np.arange(len(areas))
        place, start = place[number], 0
        while start < len(areas):
            room = budget.octets - tai_octets + (used[start - 1] if start else 0)
            end = min(int(np.searchsorted(used, room, "right")), start + budget.areas)
            yield self.only((place >= start) & (place < end))
            start = end

    @cached_property
    def packed(self) -> bytes:
        about = {"pool": self.pool, "kind": self.kind.value, "short": self.in_place_of_cells}
        return _pack(about, [self.identity, self.tai, self.area])

    @classmethod
    def unpack(cls, packed: bytes) -> "Addresses":
        about, (identity, tai, area) = _unpack(packed)
        return cls(
            about["pool"], AreaKind(about["kind"]), identity, tai, area, bool(about.get("short"))
        )


@dataclass(frozen=True, eq=False)
class Addressing:
    """All that decides which cells a message goes to, and how requests name them."""

    inventory: CellInventory  # under a coarse target, a cell serves whatever its area serves
    target: Target
    kinds: Mapping[str, AreaKind]  # of each pool that has both a peer and a cell

    def reach(self, municipalities: Iterable[str], cells: Sequence[int] | None) -> Mask:
        inventory = self.inventory
        if cells is None:
            return inventory.footprint_mask(municipalities)[inventory.footprint]
        area = area_of(inventory, self.target)
        return np.isin(area, area[inventory.rows_of(np.array(cells, dtype=np.uint64))])

    def addresses(self, cells: Mask) -> list[Addresses]:
        inventory, area = self.inventory, area_of(self.inventory, self.target)
        return [
            Addresses(pool, kind, inventory.identity[rows], inventory.tai[rows], area[rows])
            for pool, kind in self.kinds.items()
            if len(rows := np.flatnonzero(cells & members_of(inventory, pool, kind)))
        ]

    @cached_property
    def packed(self) -> bytes:
        inventory = self.inventory
        about = {
            "target": self.target.value,
            "kinds": {pool: kind.value for pool, kind in sorted(self.kinds.items())},
            "pools": inventory.pools,
            "footprints": inventory.footprints,
        }
        return _pack(about, [getattr(inventory, name) for name in _TABLE_COLUMNS])

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.packed).hexdigest()[:32]

    @classmethod
    def unpack(cls, packed: bytes) -> "Addressing":
        about, columns = _unpack(packed)
        nowhere = np.zeros(len(columns[0]), dtype=np.float32)
        typed: dict[str, Any] = {
            name: column.astype(dtype, copy=False)
            for (name, dtype), column in zip(_TABLE_COLUMNS.items(), columns, strict=True)
        }
        inventory = CellInventory(
            **typed,
            lat=nowhere,
            lon=nowhere,
            radius_m=nowhere,
            pools=tuple(about["pools"]),
            footprints=tuple(map(tuple, about["footprints"])),
        )
        kinds = {pool: AreaKind(kind) for pool, kind in about["kinds"].items()}
        addressing = cls(inventory, Target(about["target"]), kinds)
        vars(addressing)["packed"] = packed  # another zlib would give another digest
        return addressing


def _pack(about: Mapping[str, object], columns: Sequence[NDArray[Any]]) -> bytes:
    """A line of JSON, then each column as the steps between its values, in the narrowest type."""
    steps = []
    for column in columns:
        wide = np.diff(column.astype(np.int64))
        largest = max(int(wide.max(initial=0)), -int(wide.min(initial=0)))
        narrow = next(t for t in ("<i1", "<i2", "<i4", "<i8") if largest <= np.iinfo(t).max)
        steps.append(wide.astype(narrow))
    layout = [(int(c[0]), s.dtype.str) for c, s in zip(columns, steps, strict=True) if len(c)]
    head = {"version": FORMAT_VERSION, "rows": len(columns[0]), "columns": layout, **about}
    return zlib.compress(b"".join(chain([orjson.dumps(head), b"\n"], map(bytes, steps))), 1)


def _unpack(packed: bytes) -> tuple[dict[str, Any], list[Identities]]:
    head, _, body = inflate(packed).partition(b"\n")
    about = orjson.loads(head)
    if about["version"] != FORMAT_VERSION:
        raise ValueError(RoutingText.NEWER_FORMAT(version=about["version"]))
    sizes = [np.dtype(dtype).itemsize * (about["rows"] - 1) for _, dtype in about["columns"]]
    bounds = pairwise(np.cumsum([0, *sizes]).tolist())
    return about, [
        np.concatenate(([first], np.frombuffer(body[a:b], dtype))).cumsum().astype(np.uint64)
        for (first, dtype), (a, b) in zip(about["columns"], bounds, strict=True)
    ]


def inflate(packed: bytes) -> bytes:
    try:
        return zlib.decompress(packed)
    except zlib.error as error:
        raise ValueError(quoted(error)) from None
