"""Loaded cell tables, kept so that the next start is quick. Losing an entry only costs time.

An entry is a zip of arrays and JSON, with no pickle. The zip's checksums find damage.
"""

import hashlib
import logging
import os
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import orjson
from numpy.typing import NDArray

from noroshi import __version__
from noroshi.cache_folder import cache_folder
from noroshi.cells.inventory import CellInventory
from noroshi.errors import InputError
from noroshi.places.gazetteer import Places
from noroshi.wording.tables import TablesText
from noroshi.wording.text import CodedText, from_json

log = logging.getLogger(__name__)

# Raise it whenever the layout changes, or the same table would load differently.
FORMAT_VERSION = 5
KEPT_ENTRIES = 8
KEPT_BYTES = 1 << 30
_ABANDONED_AFTER_S = 3600

COLUMNS = (
    *("identity", "umts", "gnb_bits", "tai", "eai"),
    *("lat", "lon", "radius_m", "pool", "footprint"),
)


class LoadedCells(NamedTuple):
    inventory: CellInventory
    notes: tuple[CodedText, ...]  # what the operator must be told


class PackedNames(Mapping[int, str]):
    """Cells' names by row, in two arrays: half a million strings would be slow to load."""

    def __init__(self, text: NDArray[np.uint8], ends: NDArray[np.int64]) -> None:
        self.text = text
        self.ends = ends  # row i's name runs from ends[i] to ends[i + 1]

    @classmethod
    def pack(cls, names: Sequence[str]) -> "PackedNames":
        sizes = np.fromiter((len(name.encode()) for name in names), np.int64, len(names))
        text = np.frombuffer("".join(names).encode(), np.uint8)
        return cls(text, np.concatenate([[0], np.cumsum(sizes)]))

    def __getitem__(self, row: int) -> str:
        if 0 <= row < len(self.ends) - 1 and self.ends[row] < self.ends[row + 1]:
            return self.text[self.ends[row] : self.ends[row + 1]].tobytes().decode()
        raise KeyError(row)

    def __iter__(self) -> Iterator[int]:
        return iter(np.flatnonzero(np.diff(self.ends)).tolist())

    def __len__(self) -> int:
        return int(np.count_nonzero(np.diff(self.ends)))


def cache_key(table: bytes, places: Places, boundaries: Path | None, gnb_bits: int | None) -> str:
    """Of content only: a file can change and keep its name, size and time."""
    key = hashlib.sha256(f"{FORMAT_VERSION} {__version__} {gnb_bits}".encode() + places.fingerprint)
    key.update(hashlib.sha256(table).digest())
    if boundaries:
        try:
            with boundaries.open("rb") as file:
                key.update(hashlib.file_digest(file, "sha256").digest())
        except OSError as error:
            raise InputError(
                TablesText.CANNOT_READ(error=error.strerror), source=boundaries
            ) from None
    return key.hexdigest()


def fetch(key: str) -> LoadedCells | None:
    try:
        path = cache_folder() / f"cells-{key}.npz"
        with path.open("rb") as file, np.load(file, allow_pickle=False) as entry:
            about = orjson.loads(entry["about"].tobytes())
            if about["key"] != key:
                raise ValueError("it is another table's")
            codes = np.array(about["codes"], object)[entry["served"]].tolist()
            ends = entry["served_ends"].tolist()
            inventory = CellInventory(
                **{column: entry[column] for column in COLUMNS},
                pools=tuple(about["pools"]),
                footprints=tuple(tuple(codes[low:high]) for low, high in pairwise(ends)),
                names=PackedNames(entry["names"], entry["name_ends"]),
            )
            notes = tuple(from_json(saved, english) for saved, english in about["notes"])
            loaded = LoadedCells(inventory, notes)
    except FileNotFoundError:
        return None
    except Exception as error:  # whatever is wrong with it, the table itself can be read
        log.info("The cell cache cannot be used: %s", error)
        return None
    with suppress(OSError):
        os.utime(path)
    return loaded


def _arrays(key: str, loaded: LoadedCells, names: PackedNames) -> dict[str, Any]:
    inventory = loaded.inventory
    codes = {code: index for index, code in enumerate(sorted(set().union(*inventory.footprints)))}
    notes = [(note.to_json(), str(note)) for note in loaded.notes]
    about = {"key": key, "pools": inventory.pools, "codes": list(codes), "notes": notes}
    served = (codes[code] for footprint in inventory.footprints for code in footprint)
    return {column: getattr(inventory, column) for column in COLUMNS} | {
        "about": np.frombuffer(orjson.dumps(about), np.uint8),
        "served": np.fromiter(served, np.uint16),
        "served_ends": np.cumsum([0, *map(len, inventory.footprints)]),
        "names": names.text,
        "name_ends": names.ends,
    }


def _prune(folder: Path) -> None:
    """Drop the least recently used entries, and what a killed writer left behind."""
    for path in folder.glob("cells-*.part"):
        if time.time() - path.stat().st_mtime > _ABANDONED_AFTER_S:
            path.unlink()
    entries = sorted(folder.glob("cells-*.npz"), key=lambda path: -path.stat().st_mtime_ns)
    size = 0
    for rank, path in enumerate(entries):
        size += path.stat().st_size
        if rank and (rank >= KEPT_ENTRIES or size > KEPT_BYTES):
            path.unlink()


def store(key: str, loaded: LoadedCells, names: PackedNames) -> None:
    try:
        folder = cache_folder()
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        descriptor, part = tempfile.mkstemp(".part", "cells-", folder)
        try:
            with open(descriptor, "wb") as file:
                np.savez(file, **_arrays(key, loaded, names))
            os.replace(part, folder / f"cells-{key}.npz")
        finally:
            Path(part).unlink(missing_ok=True)
        _prune(folder)
    except (OSError, RuntimeError) as error:  # RuntimeError: the user has no home folder
        log.info("The cell cache cannot be written: %s", error)
