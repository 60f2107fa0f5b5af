"""Reads picture tiles from an MBTiles or PMTiles file."""

import gzip
import html
import os
import re
import sqlite3
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from pmtiles.reader import Reader
from pmtiles.tile import Compression, MagicNumberNotFound, SpecVersionUnsupported

from noroshi.config.web_settings import WebSettings
from noroshi.console.limits import MAX_TILE_BYTES
from noroshi.errors import InputError
from noroshi.sqlite_files.salvage import READ_ERRORS
from noroshi.wording.tables import TablesText
from noroshi.wording.web import MapText

MAX_ZOOM = 24

_PICTURES = {
    b"\x89PNG": "image/png",
    b"\xff\xd8\xff": "image/jpeg",
    b"RIFF": "image/webp",
}
_DAMAGE = (
    *READ_ERRORS,
    zlib.error,
    gzip.BadGzipFile,
    EOFError,
    LookupError,
    OverflowError,
    RecursionError,
    TypeError,
    AttributeError,
    ValueError,
    MagicNumberNotFound,
    SpecVersionUnsupported,
)


class Tile(NamedTuple):
    body: bytes
    media_type: str


class _Contents(NamedTuple):
    min_zoom: int
    max_zoom: int
    attribution: str
    sample: bytes
    read: Callable[[int, int, int], bytes | None]


def _mbtiles(path: Path) -> _Contents:
    address = f"{path.resolve().as_uri()}?mode=ro&immutable=1"
    database = sqlite3.connect(address, uri=True, check_same_thread=False)

    def one(query: str, *values: object) -> object:
        return (database.execute(query, values).fetchone() or (None,))[0]

    def read(zoom: int, x: int, y: int) -> bytes | None:
        where = "zoom_level = ? AND tile_column = ? AND tile_row = ?"
        # Its rows count from the south.
        found = one(f"SELECT tile_data FROM tiles WHERE {where}", zoom, x, 2**zoom - 1 - y)
        return found if isinstance(found, bytes) else None

    sample = one("SELECT tile_data FROM tiles LIMIT 1")
    return _Contents(
        int(str(one("SELECT min(zoom_level) FROM tiles") or 0)),
        int(str(one("SELECT max(zoom_level) FROM tiles") or 0)),
        str(one("SELECT value FROM metadata WHERE name = 'attribution'") or ""),
        sample if isinstance(sample, bytes) else b"",
        read,
    )


def _pmtiles(path: Path) -> _Contents:
    def part(offset: int, length: int) -> bytes:
        with path.open("rb") as file:
            if length > MAX_TILE_BYTES or offset + length > os.fstat(file.fileno()).st_size:
                raise EOFError
            file.seek(offset)
            return file.read(length)

    reader = Reader(part)  # type: ignore[no-untyped-call]
    header = reader.header()  # type: ignore[no-untyped-call]
    part(header["tile_data_offset"] + header["tile_data_length"], 0)  # or it was cut short
    plain = header["tile_compression"] in (Compression.NONE, Compression.UNKNOWN)
    return _Contents(
        header["min_zoom"],
        header["max_zoom"],
        str(reader.metadata().get("attribution") or ""),  # type: ignore[no-untyped-call]
        part(header["tile_data_offset"], 4) if plain else b"",
        reader.get,
    )


def _media_type(body: bytes) -> str | None:
    return next((kind for start, kind in _PICTURES.items() if body.startswith(start)), None)


class TileFile:
    """An open file of tiles, told by its contents. Use it from one thread at a time."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with self._explained():
            with path.open("rb") as file:
                start = file.read(7)
            contents = (_pmtiles if start == b"PMTiles" else _mbtiles)(path)
        if not _media_type(contents.sample):
            raise InputError(MapText.NOT_PICTURES(), source=path)
        self.min_zoom, self.max_zoom = contents.min_zoom, min(contents.max_zoom, MAX_ZOOM)
        # Both formats allow HTML here, and the pages show only text.
        self.credit = html.unescape(re.sub("<[^<>]*>", "", contents.attribution[:2000])).strip()
        self._read = contents.read

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except _DAMAGE:
            raise InputError(MapText.NOT_TILES(), source=self._path) from None
        except OSError as error:
            cause = TablesText.CANNOT_READ(error=error.strerror)
            raise InputError(cause, source=self._path) from None

    def tile(self, zoom: int, x: int, y: int) -> Tile | None:
        """`y` counts from the north, as a browser asks."""
        if not (self.min_zoom <= zoom <= self.max_zoom and max(x, y) < 2**zoom):
            return None
        with self._explained():
            body = self._read(zoom, x, y)
        return Tile(body, kind) if body and (kind := _media_type(body)) else None


def unusable_tile_files(settings: WebSettings) -> Iterator[InputError]:
    """For `noroshi check`."""
    for source in settings.tile_sources.values():
        try:
            if isinstance(source, Path):
                TileFile(source)
        except InputError as error:
            yield error
