"""A made-up network over the real municipalities, for when the operator has given no table."""

import csv
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from noroshi.cells.cache import COLUMNS
from noroshi.cells.inventory import (
    NCI_BITS,
    NO_EMERGENCY_AREA,
    NR,
    CellInventory,
    plmn_label,
    plmn_octets,
)
from noroshi.errors import InputError
from noroshi.places.gazetteer import Municipality, Places
from noroshi.wording.broadcast import BroadcastText

# The test network, so that a generated cell is never taken for somebody's real one.
TEST_PLMN = plmn_octets("001", "01")
# The share of 5G base stations in the demo and `serve --lab`.
LAB_NR_SHARE = 0.25

_SECTORS = 3
_TOWNS_IN_TRACKING_AREA = 6
_TOWNS_IN_EMERGENCY_AREA = 3
# A base station's identity has 20 bits. A network that would pass this gets more sectors.
_MOST_STATIONS = 1_000_000
_MOST_CELLS = 20_000_000
_GNB_BITS = 24
# 5G's tracking areas are numbered from here, so that they need all three octets.
_FIRST_5G_TAC = 0x10000
_SCATTER_DEGREES = 0.008
_HEADINGS = "mcc mnc tac eci lat lon radius_m municipality mme eai name lac sac rnc"

_Counts = NDArray[np.int64]


def _neighbourhoods(towns: list[Municipality], most: int) -> Iterator[list[Municipality]]:
    """Halve the towns across their longer side until each group is small enough."""
    if len(towns) <= most:
        yield towns
        return
    lats, lons = [town.lat for town in towns], [town.lon for town in towns]
    tall = max(lats) - min(lats) > (max(lons) - min(lons)) * 0.8
    towns = sorted(towns, key=lambda town: -town.lat if tall else -town.lon)
    yield from _neighbourhoods(towns[: len(towns) // 2], most)
    yield from _neighbourhoods(towns[len(towns) // 2 :], most)


def _areas(places: Places) -> tuple[list[Municipality], _Counts, _Counts]:
    """The towns from north to south, and each one's tracking area and emergency area."""
    by_code = [town for _, town in sorted(places.municipalities.items())]
    towns: list[Municipality] = []
    tracking: list[int] = []
    emergency: list[int] = []
    tac = eai = 0
    for _, prefecture in groupby(by_code, key=lambda town: town.code[:2]):
        for area in _neighbourhoods(list(prefecture), _TOWNS_IN_TRACKING_AREA):
            tac += 1
            for group in _neighbourhoods(area, _TOWNS_IN_EMERGENCY_AREA):
                eai += 1
                towns += group
                tracking += [tac] * len(group)
                emergency += [eai] * len(group)
    return towns, np.array(tracking), np.array(emergency)


def _share(cells: int, towns: list[Municipality]) -> _Counts:
    """One cell each, and the rest by population."""
    people = np.cumsum([0, *(town.population for town in towns)])
    return np.asarray(1 + np.diff(people * (cells - len(towns)) // people[-1]))


def _pools_of(tac: _Counts, counts: _Counts, pools: int) -> _Counts:
    """Each town's pool: runs of whole tracking areas with about as many cells, none empty."""
    load = np.bincount(tac - 1, counts)
    if not 1 <= pools <= len(load):
        raise InputError(BroadcastText.GENERATED_POOLS(most=len(load), pools=pools))
    fair = ((np.cumsum(load) - load) * pools / load.sum()).astype(np.int64)
    step = np.arange(len(load))
    fair = np.maximum(np.minimum.accumulate(fair - step) + step, pools - len(load) + step)
    return np.asarray(fair[tac - 1])


def _starts(counts: _Counts) -> _Counts:
    return np.cumsum(counts) - counts


def generate_japan(
    places: Places, cells: int = 20_000, pools: int = 4, seed: int = 0, nr_share: float = 0.0
) -> CellInventory:
    """Cells spread by population, each in one municipality, and at least one in every one.

    Base stations stand around town offices and seismic stations. No outline is consulted, so
    one may be drawn a little way into the sea or over a border. `nr_share` of them are gNBs.
    """
    towns, tac, eai = _areas(places)
    if not len(towns) <= cells <= _MOST_CELLS:
        raise InputError(
            BroadcastText.GENERATED_CELLS(least=len(towns), most=_MOST_CELLS, cells=cells)
        )
    counts = _share(cells, towns)
    sectors = max(_SECTORS, -(-cells // _MOST_STATIONS))
    stations = -(-counts // sectors)
    town = np.repeat(np.arange(len(towns), dtype=np.int32), counts)
    station, sector = np.divmod(np.arange(cells) - _starts(counts)[town], sectors)
    station += _starts(stations)[town]

    random = np.random.default_rng(seed)
    landmarks = [each.landmarks or ((each.lat, each.lon),) for each in towns]
    marks = np.array([len(points) for points in landmarks])
    home = np.repeat(np.arange(len(towns)), stations)
    mark = _starts(marks)[home] + (np.arange(len(home)) - _starts(stations)[home]) % marks[home]
    position = np.concatenate(landmarks)[mark] + random.normal(0, _SCATTER_DEGREES, (len(home), 2))
    lat, lon = position.astype(np.float32).T
    # The more stations share a neighbourhood, the smaller their cells.
    radius_m = np.clip(3000 * np.sqrt(marks / stations), 200, 5000).round(-1)

    inventory = CellInventory(
        identity=(TEST_PLMN << 28 | (station + 1) << 8 | sector + 1).astype(np.uint64),
        umts=np.zeros(cells, np.bool_),
        tai=(TEST_PLMN << 16 | tac).astype(np.uint64)[town],
        eai=eai.astype(np.int32)[town],
        lat=lat[station],
        lon=lon[station],
        radius_m=radius_m.astype(np.float32)[town],
        pool=_pools_of(tac, counts, pools).astype(np.int32)[town],
        footprint=town,
        pools=tuple(f"mme-{number}" for number in range(1, pools + 1)),
        footprints=tuple((each.code,) for each in towns),
        generated=True,
    )
    if not nr_share:
        return inventory
    # Evenly through the stations, so that a town of any size has both radios.
    nr = np.floor((station + 1) * nr_share) > np.floor(station * nr_share)
    nci = (station + 1) << NCI_BITS - _GNB_BITS | sector + 1
    mixed = replace(
        inventory,
        identity=np.where(
            nr, (NR | TEST_PLMN << NCI_BITS | nci).astype(np.uint64), inventory.identity
        ),
        tai=np.where(
            nr, (NR | TEST_PLMN << 24 | _FIRST_5G_TAC + tac).astype(np.uint64)[town], inventory.tai
        ),
        gnb_bits=(nr * _GNB_BITS).astype(np.uint8),
        pool=(inventory.pool + nr * pools).astype(np.int32),
        pools=(*inventory.pools, *(f"amf-{number}" for number in range(1, pools + 1))),
    )
    order = np.argsort(nr, kind="stable")
    columns: dict[str, Any] = {column: getattr(mixed, column)[order] for column in COLUMNS}
    return replace(mixed, **columns)


def _as_text(text: str) -> str:
    """Keep a spreadsheet from running a name as a formula."""
    return "'" + text if text.startswith(("=", "+", "-", "@")) else text


def _table_rows(
    inventory: CellInventory, part: slice, has_nr: bool
) -> Iterator[tuple[object, ...]]:
    columns = [
        getattr(inventory, column)[part].tolist()
        for column in (
            "identity",
            "umts",
            "tai",
            "eai",
            "pool",
            "footprint",
            "radius_m",
            "lat",
            "lon",
            "plmn",
            "gnb_bits",
        )
    ]
    networks = {plmn: plmn_label(plmn).split("-") for plmn in set(columns[-2])}
    for row, values in enumerate(zip(*columns, strict=True), part.start):
        identity, umts, tai, eai, pool, footprint, radius_m, lat, lon, plmn, bits = values
        peer = _as_text(inventory.pools[pool])
        yield (
            *networks[plmn],
            "" if umts else tai & (0xFFFFFF if bits else 0xFFFF),
            "" if umts or bits else identity & 0xFFFFFFF,
            f"{lat:.6f}",
            f"{lon:.6f}",
            f"{radius_m:g}",
            " ".join(inventory.footprints[footprint]),
            "" if umts else peer,
            "" if eai == NO_EMERGENCY_AREA else eai,
            _as_text(inventory.names.get(row, "")),
            *((tai & 0xFFFF, identity & 0xFFFF, peer) if umts else ("", "", "")),
            *((identity & (1 << NCI_BITS) - 1, bits) if bits else ("", "") * has_nr),
        )


def write_cell_table(inventory: CellInventory, path: Path) -> None:
    """Write any inventory as the table that `load_cells` reads."""
    try:
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            has_nr = bool(inventory.nr.any())
            writer.writerow(_HEADINGS.split() + ["nci", "gnb_bits"] * has_nr)
            for start in range(0, len(inventory), 8192):
                writer.writerows(_table_rows(inventory, slice(start, start + 8192), has_nr))
    except OSError as error:
        raise InputError(BroadcastText.CANNOT_WRITE(cause=error.strerror), source=path) from None
