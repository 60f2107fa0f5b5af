"""Amplification by position, from the user's own copy of J-SHIS's surface ground file.

The file has a row for each 250 m mesh of Japan, six million in all. It is read once, as a stream,
and only the rows near the positions are kept.
"""

import gzip
import io
import math
import re
import unicodedata
from codecs import getincrementaldecoder
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple, cast

import numpy as np

from noroshi.errors import InputError
from noroshi.shaking import limits
from noroshi.shaking.geodesy import Floats, distance_km
from noroshi.tables.limits import MAX_LINE_BYTES
from noroshi.tables.packing import ARCHIVE_DAMAGE, open_zip
from noroshi.tables.spelling import is_blank, name_key
from noroshi.tables.text import find_encoding, size_label
from noroshi.wording.shaking import ShakingText
from noroshi.wording.tables import TablesText
from noroshi.wording.text import CodedText

# A mesh on the coast may have no value, and then takes the nearest within this distance.
NEAREST_KM = 2.0

# Meshes in a degree north and east, and along a side of a second-order mesh (10 km).
_NORTH, _EAST, _SIDE = 480, 320, 40
# NEAREST_KM in meshes, anywhere in Japan.
_REACH = 9
_ARV_RANGE = (0.1, 10.0)
_CODE = re.compile(r"\d{4}[0-7]{2}\d\d[1-4]{2}")
_DELIMITERS = re.compile("[,\t;|]")
_BLOCK_BYTES = 1 << 20

Square = tuple[int, int]  # a second-order mesh, counted north and east


class MappedGround(NamedTuple):
    arv400: float
    mesh: str
    away_km: float  # to that mesh's centre, if it is not the position's own; else 0


def mesh_code(north: int, east: int) -> str:
    """The ten digits (JIS X 0410) of the mesh so many north of the equator and east of 100 E."""
    half, quarter = (1 + 2 * (north // step % 2) + east // step % 2 for step in (2, 1))
    first = f"{north // 320:02}{east // 320:02}"
    return (
        f"{first}{north // 40 % 8}{east // 40 % 8}{north // 4 % 10}{east // 4 % 10}{half}{quarter}"
    )


def mesh_of(lat: float, lon: float) -> tuple[int, int]:
    # A position on a mesh's edge belongs to it, though its binary form may fall just short.
    return math.floor(lat * _NORTH + 1e-7), math.floor((lon - 100) * _EAST + 1e-7)


def look_up_ground(
    path: Path,
    positions: Sequence[tuple[float, float]],
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> list[MappedGround | None]:
    """The ground at each latitude and longitude, or None where the file has none nearby."""
    wanted = {square for at in positions for square in _squares_near(*mesh_of(*at))}
    squares = _Squares(wanted, path)
    try:
        with path.open("rb") as file:
            for member, stream in _streams(file, path):
                for first_line, lines in _lines(stream, path):
                    squares.take(lines, first_line, member)
                    if file.seekable():
                        progress(file.tell(), path.stat().st_size)
    except InputError:
        raise
    except ARCHIVE_DAMAGE as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(TablesText.CANNOT_READ(error=error.strerror), source=path) from None
        raise InputError(TablesText.CANNOT_UNPACK(error=error), source=path) from None
    if squares.columns is None:
        raise InputError(ShakingText.NOT_A_GROUND_FILE(), source=path)
    return [squares.ground_at(*at) for at in positions]


def _squares_near(north: int, east: int) -> set[Square]:
    steps = (-_REACH, _REACH)
    return {((north + up) // _SIDE, (east + right) // _SIDE) for up in steps for right in steps}


def _streams(file: io.BufferedReader, source: Path) -> Iterator[tuple[str, IO[bytes]]]:
    """Each CSV of a zip with its name, or else the file itself."""
    if file.peek(4).startswith(b"PK"):
        archive = open_zip(file, source)
        for name in archive.namelist():
            if name.lower().endswith(".csv") and not PurePosixPath(name).name.startswith("._"):
                yield name, archive.open(name)
    elif file.peek(2).startswith(b"\x1f\x8b"):
        yield "", cast("IO[bytes]", gzip.GzipFile(fileobj=file))
    else:
        yield "", file


def _lines(stream: IO[bytes], source: Path) -> Iterator[tuple[int, list[str]]]:
    """Lines, some thousands at a time, with the number of the first."""
    block = stream.read(_BLOCK_BYTES)
    # Only ASCII matters in this file, so its first bytes tell enough of the encoding.
    wide = block[:2] in (b"\xff\xfe", b"\xfe\xff") or b"\0" in block[:64]
    encoding = find_encoding(lambda: (block[:64],), source) if wide else "utf-8-sig"
    decoder = io.IncrementalNewlineDecoder(getincrementaldecoder(encoding)("replace"), True)
    number, rest = 1, ""
    while block:
        text = rest + decoder.decode(block)
        *lines, rest = (text if text.isascii() else unicodedata.normalize("NFKC", text)).split("\n")
        if len(rest) > MAX_LINE_BYTES:
            cause = TablesText.LINE_TOO_LONG(limit=size_label(MAX_LINE_BYTES))
            raise InputError(cause, source=source, place=TablesText.LINE(line=number + len(lines)))
        yield number, lines
        number, block = number + len(lines), stream.read(_BLOCK_BYTES)
    yield number, [rest]


class _Columns(NamedTuple):
    delimiter: str
    code: int
    arv: int
    width: int


class _Squares:
    """The amplifications within some second-order meshes, as the file's lines give them."""

    def __init__(self, wanted: set[Square], source: Path) -> None:
        self._source, self._lines_read = source, 0
        self._values = {square: np.zeros((_SIDE, _SIDE)) for square in wanted}
        self._by_code = {
            mesh_code(north * _SIDE, east * _SIDE)[:6]: values
            for (north, east), values in self._values.items()
        }
        self.columns: _Columns | None = None

    def take(self, lines: list[str], first_line: int, member: str) -> None:
        self._lines_read += len(lines)
        if self._lines_read > limits.GROUND_FILE_LINES:
            cause = TablesText.TOO_MANY_ROWS(limit=limits.GROUND_FILE_LINES)
            raise InputError(cause, source=self._source)
        for number, line in enumerate(lines, first_line):
            columns, start = self.columns, line[:6]
            # Nearly every line is of somewhere else, and is told so by its first digits.
            if columns and not columns.code and start.isdigit() and start not in self._by_code:
                continue
            if fault := self._take_line(line):
                source = f"{self._source}: {member}" if member else self._source
                raise InputError(fault, source=source, place=TablesText.LINE(line=number))

    def _take_line(self, line: str) -> CodedText | None:
        if (columns := self.columns) is None or "code" in line.casefold():
            # The published file names its columns in its last comment.
            keys, mark = [*map(name_key, _DELIMITERS.split(line))], _DELIMITERS.search(line)
            if mark and "code" in keys and "arv" in keys:
                width = max(place for place, key in enumerate(keys, 1) if key)
                self.columns = _Columns(mark[0], keys.index("code"), keys.index("arv"), width)
            elif columns is None and _CODE.match(line):
                return ShakingText.NOT_A_GROUND_FILE()
            return None
        fields = [field.strip(" \t\"'=\x1a") for field in line.split(columns.delimiter)]
        if not any(fields) or fields[0].startswith("#"):
            return None
        if len(fields) < columns.width:
            return ShakingText.WRONG_VALUE_COUNT(count=columns.width, text=line[:80])
        code, text = fields[columns.code], fields[columns.arv]
        if not _CODE.match(code):
            return ShakingText.BAD_MESH_CODE(text=code[:40])
        if (values := self._by_code.get(code[:6])) is None or is_blank(text):
            return None
        try:
            arv = float(text.replace(",", "."))
        except ValueError:
            arv = math.nan
        if arv != 0 and not _ARV_RANGE[0] <= arv <= _ARV_RANGE[1]:
            return ShakingText.BAD_AMPLIFICATION(text=text[:40])
        half, quarter = divmod(int(code[8]) - 1, 2), divmod(int(code[9]) - 1, 2)
        north, east = (4 * int(code[6 + axis]) + 2 * half[axis] + quarter[axis] for axis in (0, 1))
        values[north, east] = arv
        return None

    def ground_at(self, lat: float, lon: float) -> MappedGround | None:
        north, east = mesh_of(lat, lon)
        if own := self._values[north // _SIDE, east // _SIDE][north % _SIDE, east % _SIDE]:
            return MappedGround(float(own), mesh_code(north, east), 0.0)
        nearest = (self._nearest_in(square, lat, lon) for square in _squares_near(north, east))
        return min(filter(None, nearest), key=lambda each: (each.away_km, each.mesh), default=None)

    def _nearest_in(self, square: Square, lat: float, lon: float) -> MappedGround | None:
        values: Floats = self._values[square]
        up, right = np.nonzero(values)
        north, east = up + square[0] * _SIDE, right + square[1] * _SIDE
        km = distance_km(lat, lon, (north + 0.5) / _NORTH, (east + 0.5) / _EAST + 100)
        if not len(km) or km[best := km.argmin()] > NEAREST_KM:
            return None
        code = mesh_code(int(north[best]), int(east[best]))
        return MappedGround(float(values[up[best], right[best]]), code, float(km[best]))
