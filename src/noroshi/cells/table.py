"""Loads the operator's cells. docs/tables.md describes the table."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from noroshi.cells import cache as cell_cache
from noroshi.cells.cache import COLUMNS, LoadedCells, PackedNames
from noroshi.cells.distances import note_far_cells
from noroshi.cells.inventory import NCI_BITS, NO_EMERGENCY_AREA, CellInventory, Rows, plmn_label
from noroshi.cells.rows import CellRows, Records, Tally, read_cell_rows
from noroshi.errors import InputError
from noroshi.places.gazetteer import Places
from noroshi.tables.limits import MAX_TABLE_BYTES
from noroshi.tables.table import Progress
from noroshi.tables.text import read_bytes
from noroshi.wording.cells import CellsText
from noroshi.wording.tables import TablesText, either
from noroshi.wording.text import joined

__all__ = ["LoadedCells", "join_tables", "load_cells", "uncovered"]

_Value = TypeVar("_Value", str, tuple[str, ...])

# What a cell's rows must agree on: the field, its name for a user, and its value when left empty.
_MUST_AGREE = (
    ("tai", "tac", 0),
    ("pool", either(["mme", "rnc"]), 0),
    ("gnb_bits", "gnb_bits", 0),
    ("eai", "eai", NO_EMERGENCY_AREA),
)


def _join_repeats(rows: CellRows, cells: Records, repeats: Records) -> None:
    """Fold into each cell its further rows: it serves the union of their municipalities."""
    cell_of = np.searchsorted(cells["identity"], repeats["identity"])
    for column, heading, empty in _MUST_AGREE:
        given = repeats[column] != empty
        fills = given & (cells[column][cell_of] == empty)
        cells[column][cell_of[fills]] = repeats[column][fills]
        clashes = np.flatnonzero(given & (repeats[column] != cells[column][cell_of]))
        if len(clashes) and rows.crowdsourced:
            what = CellsText.LATEST_KEPT(heading=heading)
            rows.notes.append(Tally().add(np.sort(repeats["line"][clashes])).note(what))
        elif len(clashes):
            raise InputError(
                CellsText.ROWS_DISAGREE(line=cells["line"][cell_of[clashes[0]]], heading=heading),
                source=rows.source,
                place=TablesText.LINE(line=repeats["line"][clashes[0]]),
            )
    unions: dict[int, set[str]] = {}
    footprint = cells["footprint"]
    other = repeats["footprint"] != footprint[cell_of]
    for cell, more in zip(
        cell_of[other].tolist(), repeats["footprint"][other].tolist(), strict=True
    ):
        unions.setdefault(cell, set(rows.footprints[footprint[cell]])).update(rows.footprints[more])
    for cell, codes in unions.items():
        footprint[cell] = len(rows.footprints)
        rows.footprints.append(tuple(sorted(codes)))
    what = CellsText.ROWS_JOINED()
    rows.notes.append(Tally().add(np.sort(repeats["line"])).note(what))


def _one_row_a_cell(rows: CellRows) -> tuple[Records, Rows]:
    """The cells in order of identity, and the record that each came from."""
    order = np.lexsort((-rows.records["updated"], rows.records["identity"]))
    identity = rows.records["identity"][order]
    first = np.concatenate([[True], identity[1:] != identity[:-1]])
    cells = rows.records[order[first]]
    if not first.all():
        _join_repeats(rows, cells, rows.records[order[~first]])
    return cells, order[first]


def _in_use(
    index: NDArray[np.int32], values: list[_Value]
) -> tuple[NDArray[np.int32], tuple[_Value, ...]]:
    """Renumber so that the values are distinct, sorted, and each some cell's."""
    used = np.flatnonzero(np.bincount(index)).tolist()
    kept = {value: new for new, value in enumerate(sorted({values[old] for old in used}))}
    renumbered = np.zeros(len(values), np.int32)
    renumbered[used] = [kept[values[old]] for old in used]
    return renumbered[index], tuple(kept)


def _check_gnbs(rows: CellRows, inventory: CellInventory, lines: NDArray[np.int32]) -> None:
    """A gNB's id is a prefix of its cells', so no other gNB's id can begin with it."""
    nr = np.flatnonzero(inventory.nr)
    identity, bits = inventory.identity[nr], inventory.gnb_bits[nr].astype(np.uint64)
    rest = NCI_BITS - np.minimum(bits[1:], bits[:-1])
    clashes = nr[1:][(bits[1:] != bits[:-1]) & (identity[1:] >> rest == identity[:-1] >> rest)]
    if len(clashes):
        raise InputError(
            CellsText.GNB_BITS_DISAGREE(line=lines[clashes[0] - 1]),
            source=rows.source,
            place=TablesText.LINE(line=lines[clashes[0]]),
        )


def _build(rows: CellRows) -> tuple[LoadedCells, PackedNames]:
    cells, origin = _one_row_a_cell(rows)
    names = PackedNames.pack([rows.names[index] for index in origin] if any(rows.names) else [])
    columns: dict[str, Any] = {column: np.ascontiguousarray(cells[column]) for column in COLUMNS}
    columns["pool"], pools = _in_use(cells["pool"], rows.pools)
    columns["footprint"], footprints = _in_use(cells["footprint"], rows.footprints)
    inventory = CellInventory(**columns, pools=pools, footprints=footprints, names=names)
    _check_gnbs(rows, inventory, cells["line"])
    if rows.crowdsourced and len(networks := np.unique(inventory.plmn).tolist()) > 1:
        labels = ", ".join(sorted(map(plmn_label, networks)))
        rows.notes.append(CellsText.SEVERAL_NETWORKS(networks=labels))
    return LoadedCells(inventory, tuple(rows.notes)), names


def _half(progress: Progress | None, start: int) -> Progress | None:
    """Reading fills one half of the bar, and working out coverage the other."""
    if progress is None:
        return None
    return lambda done, total: progress(start + 500 * done // max(total, 1), 1000)


def load_cells(
    path: Path,
    places: Places,
    *,
    boundaries: Path | None = None,
    progress: Progress | None = None,
    gnb_bits: int | None = None,
) -> LoadedCells:
    """Read a cell table or an OpenCelliD export. Show the notes: each may be people unwarned.

    `gnb_bits` serves the NR cells whose rows give none.
    """
    data = read_bytes(path, MAX_TABLE_BYTES)
    key = cell_cache.cache_key(data, places, boundaries, gnb_bits)
    loaded = cell_cache.fetch(key)
    if loaded is None:
        rows = read_cell_rows(data, str(path), places, _half(progress, 0), gnb_bits)
        del data
        if not len(rows.records):
            raise InputError(joined([CellsText.NO_CELLS(), *rows.notes]), source=path)
        note_far_cells(rows, places)
        if not rows.records["footprint"].all():
            from noroshi.cells.coverage import work_out_coverage

            work_out_coverage(rows, places, boundaries, _half(progress, 500))
        loaded, names = _build(rows)
        cell_cache.store(key, loaded, names)
    if progress:
        progress(1000, 1000)
    return loaded


def join_tables(tables: Mapping[Path, CellInventory]) -> CellInventory:
    """Several tables as one. No cell may be in two of them."""
    parts = list(tables.values())
    columns: dict[str, Any] = {
        column: np.concatenate([getattr(part, column) for part in parts]) for column in COLUMNS
    }
    origin = np.repeat(np.arange(len(parts)), [*map(len, parts)])
    for column, values in (("pool", "pools"), ("footprint", "footprints")):
        lists = [getattr(part, values) for part in parts]
        offsets = np.cumsum([0, *map(len, lists)], dtype=np.int32)
        every = [value for each in lists for value in each]
        columns[column], columns[values] = _in_use(columns[column] + offsets[origin], every)
    order = np.argsort(columns["identity"], kind="stable")
    columns |= {column: columns[column][order] for column in COLUMNS}
    names = []
    if any(part.names for part in parts):
        unsorted = [part.names.get(row, "") for part in parts for row in range(len(part))]
        names = [unsorted[row] for row in order.tolist()]
    inventory = CellInventory(**columns, names=PackedNames.pack(names))
    if len(twice := np.flatnonzero(np.diff(inventory.identity) == 0)):
        first, second = (list(tables)[n] for n in origin[order[twice[0] : twice[0] + 2]])
        cause = CellsText.IN_TWO_TABLES(cell=inventory.label(twice[0]), table=str(first))
        raise InputError(cause, source=second)
    return inventory


def uncovered(inventory: CellInventory, places: Places) -> tuple[str, ...]:
    """The municipalities that no cell serves."""
    return tuple(sorted(places.municipalities.keys() - inventory.served))
