"""The districts that have been imported, as the store keeps them and as they are searched."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from noroshi.places.districts import District, search_key, unpack_shape
from noroshi.places.model import Places
from noroshi.places.polygon_files import Bounds
from noroshi.store.records import Change, Record, Snapshot
from noroshi.store.refusals import Missing
from noroshi.tables.spelling import plain
from noroshi.wording.districts import DistrictText

# A smaller share of a district is only the rounding of a border.
_SLIVER = 0.002


class DistrictShapes:
    """One municipality's districts as geometry, in the order of its set."""

    def __init__(self, districts: Sequence[District]) -> None:
        self.outlines = np.array([unpack_shape(each.shape) for each in districts])
        self.people = np.array([each.people for each in districts])
        self._tree = shapely.STRtree(self.outlines)

    @cached_property
    def land(self) -> BaseGeometry:
        return shapely.union_all(self.outlines).simplify(0.0001)

    def split(self, area: BaseGeometry) -> list[BaseGeometry]:
        """The area's piece of each district that it covers."""
        return list(shapely.intersection(self.outlines[self.shares(area) > 0], area))

    def shares(self, area: BaseGeometry) -> NDArray[np.float64]:
        """How much of each district lies in the area, from 0 to 1."""
        shares = np.zeros(len(self.outlines))
        touched = self._tree.query(area, "intersects")
        some = self.outlines[touched]
        inside = shapely.area(shapely.intersection(some, area))
        shares[touched] = inside / np.maximum(shapely.area(some), 1e-18)
        return np.where(shares < _SLIVER, 0, np.where(shares > 1 - _SLIVER, 1, shares))


class DistrictSet(Record):
    """One municipality's districts, from one file."""

    KIND = "districts"

    municipality: str
    districts: tuple[District, ...]
    bounds: Bounds
    source: str  # the file's name
    by: str
    at: float

    @property
    def key(self) -> str:
        return self.municipality

    @cached_property
    def shapes(self) -> DistrictShapes:
        return DistrictShapes(self.districts)

    @cached_property
    def search_keys(self) -> list[str]:
        return [search_key(each.name) for each in self.districts]


def district_sets(
    found: Mapping[str, Sequence[District]], source: str, by: str, at: float
) -> list[DistrictSet]:
    return [
        DistrictSet(
            municipality=code,
            districts=tuple(districts),
            bounds=tuple(shapely.total_bounds([unpack_shape(d.shape) for d in districts]).tolist()),
            source=source,
            by=by,
            at=at,
        )
        for code, districts in found.items()
    ]


def keep_districts(change: Change, sets: Iterable[DistrictSet]) -> None:
    """Each takes the place of its municipality's earlier districts."""
    for each in sets:
        change.audit(
            "districts.import", each.municipality, file=each.source, districts=len(each.districts)
        )
        change.put(each)


def remove_districts(change: Change, places: Places, codes: Sequence[str]) -> None:
    found = [each for code in codes if (each := change.before.get(DistrictSet, code))]
    if not found:
        town = places.municipalities.get(codes[0])
        raise Missing(DistrictText.NONE_IMPORTED(town=town.name_ja if town else codes[0]))
    for each in found:
        change.audit("districts.remove", each.municipality)
        change.delete(each)


def search_districts(
    snapshot: Snapshot, places: Places, words: str, only: Collection[str] | None = None
) -> list[District]:
    """The best match first. The words may be part of a name, a code, or a whole address."""
    whole, each_word = search_key(words), [search_key(word) for word in words.split()]
    ranked: list[tuple[int, District]] = []
    for code, found in sorted(snapshot.all(DistrictSet).items()):
        town = places.municipalities.get(code)
        if town is None or (only is not None and code not in only):
            continue
        prefix = search_key(town.prefecture_ja + town.name_ja)
        in_town = search_key(town.name_ja) in whole
        for district, key in zip(found.districts, found.search_keys, strict=True):
            # The name as it is written too, since 銀座一 is on the way to 銀座一丁目.
            full = f"{prefix}{key} {plain(district.name)}"
            if whole in (key, district.code):
                ranked.append((-1000, district))
            elif all(word in full for word in each_word):
                ranked.append((-500 - key.startswith(whole), district))
            elif len(key) > 1 and (whole.startswith(key) or (in_town and key in whole)):
                ranked.append((-len(key), district))
    return [district for _, district in sorted(ranked, key=lambda pair: pair[0])]
