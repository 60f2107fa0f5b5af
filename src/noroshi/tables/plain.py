"""The fast path for lines that a program wrote: ASCII, unquoted, and each a whole row of data.

Such lines need none of the table's rules, so numpy splits and converts them. Any other batch, and
any value that numpy will not take, is left to the general reader, which gives the errors.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import IO

import numpy as np
from numpy.typing import NDArray

from noroshi.tables.limits import MAX_FIELD_CHARS
from noroshi.tables.rows import Column, Floats, Layout, RowBatch, TableRow, column_name

_SPACE = ord(" ")  # below it are the line break, and controls that count as white space
_PACKED_OCTETS = 8
_READ_CHARS = 1 << 19
# A float holds such digits and powers of ten exactly, so their quotient is rounded as `float`'s is.
_EXACT_DIGITS = 15
_POWERS_OF_TEN = np.array([10**power for power in range(_EXACT_DIGITS + 1)], np.float64)

Octets = NDArray[np.uint8]
Offsets = NDArray[np.intp]


def line_blocks(file: IO[str], most: int) -> Iterator[tuple[bytes, int]]:
    """The text in UTF-8, `most` lines at a time, with how many there are. Each line has its end."""
    rest = b""
    while text := file.read(max(_READ_CHARS, len(rest))):
        rest, start = rest + text.encode(), 0
        breaks = np.flatnonzero(np.frombuffer(rest, np.uint8) == ord("\n"))
        for end in (breaks[most - 1 :: most] + 1).tolist():
            yield rest[start:end], most
            start = end
        rest = rest[start:]
    if rest:
        rest = rest.removesuffix(b"\n") + b"\n"
        yield rest, rest.count(b"\n")


def _short_decimals(
    octets: Octets, starts: Offsets, ends: Offsets, *, whole: bool
) -> Floats | None:
    """The fields' values, if each is a few digits with at most a minus sign and a point."""
    lengths = ends - starts
    if not 0 < (longest := int(lengths.max())) <= _EXACT_DIGITS:
        return None
    # A row for each place in a field. Past its end, a field repeats the delimiter.
    places = np.arange(longest, dtype=np.uint8)[:, None]
    characters = octets.take(np.minimum(starts + places, ends))
    digits = characters - np.uint8(ord("0"))
    is_digit, is_point, negative = digits < 10, characters == ord("."), characters[0] == ord("-")
    digit_count, points = is_digit.sum(0, np.uint8), is_point.sum(0, np.uint8)
    known = digit_count + points + negative
    if digit_count.min() == 0 or points.max() > (not whole) or (known != lengths).any():
        return None
    values = np.zeros(len(starts))
    for factor, digit in zip(is_digit * np.uint8(9) + np.uint8(1), digits * is_digit, strict=True):
        values *= factor
        values += digit
    if points.any():
        values /= _POWERS_OF_TEN.take((known - 1 - (is_point * places).sum(0, np.uint8)) * points)
    return np.negative(values, out=values, where=negative & (values > 0) if whole else negative)


@dataclass(frozen=True)
class PlainForm:
    """What a table's header says of its lines."""

    delimiter: str
    width: int
    first_heading: str
    picked: Mapping[str, int]  # each wanted column's place in a line

    def batch(self, lines: range, block: bytes, layout: Layout) -> "PlainBatch | None":
        """These lines as a batch, or None if any of them needs a closer look."""
        if self.width < 2 or b'"' in block or not (block.isascii() and self.delimiter.isascii()):
            return None
        octets = np.frombuffer(block + bytes(_PACKED_OCTETS), np.uint8)
        written = octets[: len(block)]
        ends = np.flatnonzero((written == ord(self.delimiter)) | (written < _SPACE))
        row = (self.delimiter * (self.width - 1) + "\n").encode()
        if octets.take(ends).tobytes() != row * len(lines):
            return None
        starts = np.append(0, ends[:-1] + 1)
        # A row that is blank, a comment or the header again begins in one of these ways.
        doubtful = {"#", " ", self.delimiter, self.first_heading[:1]}
        beginnings = octets[starts[:: self.width]].tobytes().decode()
        if any(each in beginnings for each in doubtful) or (ends - starts).max() >= MAX_FIELD_CHARS:
            return None
        return PlainBatch(lines, layout, self, octets, starts, ends)


class PlainBatch(RowBatch):
    """A batch of plain lines. No value becomes a string unless someone asks for it."""

    def __init__(
        self,
        lines: range,
        layout: Layout,
        form: PlainForm,
        octets: Octets,
        starts: Offsets,  # of every field, row by row
        ends: Offsets,
    ) -> None:
        super().__init__(lines, [], layout)
        self._form, self._octets, self._starts, self._ends = form, octets, starts, ends

    @cached_property
    def _text(self) -> str:
        return self._octets[: self._ends[-1]].tobytes().decode()

    @cached_property
    def _lines(self) -> list[str]:
        return self._text.split("\n")

    @cached_property
    def _fields(self) -> list[str]:
        fields = self._text.replace("\n", self._form.delimiter).split(self._form.delimiter)
        return [field.lstrip(" ") for field in fields] if " " in self._text else fields

    def _bounds(self, column: Column | str) -> tuple[Offsets, Offsets] | None:
        place, width = self._form.picked.get(column_name(column)), self._form.width
        if place is None:
            return None
        return self._starts[place::width].copy(), self._ends[place::width].copy()

    def row(self, index: int) -> TableRow:
        fields = self._lines[index].split(self._form.delimiter)
        values = [fields[place] for place in self._form.picked.values()]
        return TableRow(self.lines[index], values, self._layout)

    def texts(self, column: Column | str) -> list[str]:
        place = self._form.picked.get(column_name(column))
        return [""] * len(self) if place is None else self._fields[place :: self._form.width]

    def packed(self, column: Column | str) -> NDArray[np.uint64] | None:
        if (bounds := self._bounds(column)) is None:
            return None
        starts, lengths = bounds[0], bounds[1] - bounds[0]
        if not 0 < lengths.min() <= lengths.max() <= _PACKED_OCTETS:
            return None
        # Eight octets from every offset, as a big-endian number, cut to the field's own.
        words = np.ndarray((len(self._octets) - _PACKED_OCTETS,), ">u8", self._octets, 0, (1,))
        return np.asarray(words[starts] >> (8 * (_PACKED_OCTETS - lengths)).astype(np.uint64))

    def _convert(self, column: Column | str, convert: Callable[[str], float]) -> Floats:
        if bounds := self._bounds(column):
            values = _short_decimals(self._octets, *bounds, whole=convert is int)
            if values is not None:
                return values
            if convert is float:
                place, delimiter = self._form.picked[column_name(column)], self._form.delimiter
                with suppress(ValueError):
                    return np.loadtxt(
                        self._lines, delimiter=delimiter, comments=None, usecols=place, ndmin=1
                    )
        return super()._convert(column, convert)
