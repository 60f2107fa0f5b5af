"""Estimates the residents within reach of some cells."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
import shapely
from pydantic import BaseModel, ConfigDict, Field
from shapely.geometry.base import BaseGeometry

from noroshi.cells.inventory import CellInventory, Rows
from noroshi.console.districts.district_sets import DistrictSet
from noroshi.places.model import Places
from noroshi.store.records import Snapshot

METRES_A_DEGREE = 111_200.0


class Residents(BaseModel):
    """Some or all of the people of one district, or of a municipality that has no districts."""

    model_config = ConfigDict(frozen=True)

    municipality: str
    district: str = Field("", description="Its code; empty for a municipality.")
    name: str = Field(description="In Japanese.")
    people: int
    whole: bool = Field(description="All of its people, and not a share of them.")


class _Discs(NamedTuple):
    """The stated ranges of base stations."""

    lon: np.ndarray
    lat: np.ndarray
    across: np.ndarray  # the radius, in degrees of longitude
    along: np.ndarray

    @classmethod
    def of(cls, cells: CellInventory, rows: Rows) -> "_Discs":
        columns = np.column_stack([cells.lon[rows], cells.lat[rows], cells.radius_m[rows]])
        lon, lat, radius_m = np.unique(columns.astype(float), axis=0).T
        along = np.maximum(radius_m, 1) / METRES_A_DEGREE
        return cls(lon, lat, along / np.cos(np.radians(lat)), along)

    def over(self, districts: DistrictSet) -> BaseGeometry:
        west, south, east, north = districts.bounds
        lon, lat, across, along = self
        near = (lon + across > west) & (lon - across < east)
        near &= (lat + along > south) & (lat - along < north)
        angles = np.linspace(0, 2 * np.pi, 48, endpoint=False)
        x = lon[near, None] + across[near, None] * np.cos(angles)
        y = lat[near, None] + along[near, None] * np.sin(angles)
        return shapely.union_all(shapely.polygons(np.stack([x, y], axis=-1)))


def residents_in(districts: DistrictSet, area: BaseGeometry) -> Iterator[Residents]:
    """People are taken to be spread evenly over each district."""
    if area.is_empty:
        return
    shares = districts.shapes.shares(area)
    for number in np.flatnonzero(shares).tolist():
        district = districts.districts[number]
        yield Residents(
            municipality=district.municipality,
            district=district.code,
            name=district.name,
            people=round(district.people * shares[number]),
            whole=shares[number] == 1,
        )


def _cell_shares(cells: CellInventory, rows: Rows) -> dict[str, float]:
    """The share of each municipality's cells. A cell on a border counts in part for each side."""
    size = len(cells.footprints)
    some, every = (
        np.bincount(of, minlength=size) for of in (cells.footprint[rows], cells.footprint)
    )
    sums: dict[str, list[float]] = {}
    for codes, chosen, total in zip(cells.footprints, some.tolist(), every.tolist(), strict=True):
        for code in codes:
            pair = sums.setdefault(code, [0.0, 0.0])
            pair[0] += chosen / len(codes)
            pair[1] += total / len(codes)
    return {code: chosen / total for code, (chosen, total) in sums.items() if chosen}


def people_in_cells(
    snapshot: Snapshot,
    places: Places,
    cells: CellInventory,
    rows: Rows,
    *,
    skip: Collection[str] = (),
    outside: BaseGeometry | None = None,
) -> list[Residents]:
    """Who lives within these cells' range, the most people first. It blocks.

    Where districts are imported, each counts by the share of its land in range and not in
    `outside`. Any other municipality counts by its share of cells, since cells follow people.
    The municipalities in `skip` are left out.
    """
    sets = snapshot.all(DistrictSet)
    found = [
        Residents(
            municipality=code,
            name=places.municipalities[code].name_ja,
            people=round(places.municipalities[code].population * share),
            whole=share == 1,
        )
        for code, share in _cell_shares(cells, rows).items()
        if code not in sets and code not in skip and code in places.municipalities
    ]
    counted = [districts for code, districts in sets.items() if code not in skip]
    discs = _Discs.of(cells, rows if counted else rows[:0])
    for districts in counted:
        if not (area := discs.over(districts)).is_empty:
            found += residents_in(districts, area.difference(outside) if outside else area)
    return sorted((each for each in found if each.people), key=lambda each: -each.people)
