"""A table's values, a row at a time or a column at a time."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from noroshi.errors import InputError
from noroshi.tables.spelling import is_blank, parse_degrees, parse_integer, parse_number, plain
from noroshi.wording.tables import TablesText
from noroshi.wording.text import CodedText, quoted

Floats = NDArray[np.float64]
_Value = TypeVar("_Value")
_LARGEST = 2**53


@dataclass(frozen=True, slots=True)
class Column:
    """Case, width, spacing and punctuation do not count in a heading. Earlier aliases win."""

    name: str
    aliases: tuple[str, ...] = ()
    required: bool = True


LAT = Column("lat", ("latitude", "lat_deg", "緯度", "北緯"))
LON = Column("lon", ("longitude", "lng", "long", "lon_deg", "経度", "東経"))
NAME = Column("name", ("名称", "名前", "地点名", "施設名", "拠点名"))


def column_name(column: Column | str) -> str:
    return column if isinstance(column, str) else column.name


@dataclass(frozen=True, slots=True)
class Layout:
    source: str
    positions: Mapping[str, int]  # of each column that is present, among a row's values
    decimal_commas: bool


@dataclass(slots=True)
class TableRow:
    """One row. Each accessor takes a `Column` or its name, and raises `InputError`."""

    line: int
    _values: Sequence[str]
    _layout: Layout

    def text(self, column: Column | str) -> str:
        """As the user wrote it, trimmed; "" when the column is absent or empty."""
        position = self._layout.positions.get(column_name(column))
        return "" if position is None else self._values[position].strip()

    def code(self, column: Column | str) -> str:
        """As `text`, for an identifier: full-width letters and digits become half-width."""
        return plain(self.text(column))

    def error(self, cause: CodedText, column: Column | str = "") -> InputError:
        name = column_name(column)
        place = (
            TablesText.LINE_AND_COLUMN(line=self.line, column=name)
            if column
            else TablesText.LINE(line=self.line)
        )
        return InputError(cause, source=self._layout.source, place=place)

    def _parse(self, column: Column | str, parser: Callable[[str], _Value]) -> _Value:
        try:
            return parser(self.text(column))
        except ValueError as error:
            raise self.error(quoted(error), column) from None

    def number(self, column: Column | str, low: float = -math.inf, high: float = math.inf) -> float:
        commas = self._layout.decimal_commas
        # A column named with its unit, as radius_m is, may repeat that unit in its values.
        unit = column_name(column).partition("_")[2]

        def parse(text: str) -> float:
            bare = plain(text).removesuffix(unit).rstrip()
            number = bare if bare[-1:].isdigit() else text
            return parse_number(number, low, high, decimal_commas=commas)

        return self._parse(column, parse)

    def optional_number(
        self, column: Column | str, low: float = -math.inf, high: float = math.inf
    ) -> float | None:
        return None if is_blank(self.text(column)) else self.number(column, low, high)

    def integer(self, column: Column | str, low: int = -_LARGEST, high: int = _LARGEST) -> int:
        return self._parse(column, lambda text: parse_integer(text, low, high))

    def position(self) -> tuple[float, float]:
        """Latitude and longitude, anywhere on Earth."""
        lat = self._parse(LAT, lambda text: parse_degrees(text, "NS"))
        lon = self._parse(LON, lambda text: parse_degrees(text, "EW"))
        if abs(lat) <= 90:
            return lat, lon
        if abs(lon) <= 90:
            raise self.error(TablesText.POSITION_SWAPPED(lat=lat, lon=lon))
        raise self.error(TablesText.BAD_LATITUDE(lat=lat), LAT)


class RowBatch:
    """Some thousands of rows, as columns.

    Clean columns are converted whole; any other value goes through `TableRow`, so both read alike.
    A bad value comes back as a filler, and its row's index is entered in `errors`. The table
    raises those that the caller leaves there.
    """

    def __init__(self, lines: Sequence[int], rows: list[Sequence[str]], layout: Layout) -> None:
        self.lines = lines
        self.errors: dict[int, InputError] = {}
        self._rows = rows
        self._layout = layout

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, index: int) -> TableRow:
        return TableRow(self.lines[index], self._rows[index], self._layout)

    def refuse(self, index: int, cause: CodedText, column: Column | str = "") -> None:
        self.errors.setdefault(index, self.row(index).error(cause, column))

    def texts(self, column: Column | str) -> list[str]:
        """The values untrimmed; all "" when the column is absent."""
        position = self._layout.positions.get(column_name(column))
        return [""] * len(self) if position is None else [row[position] for row in self._rows]

    def packed(self, column: Column | str) -> NDArray[np.uint64] | None:
        """A number for each text, the same in any batch, if that is cheaper than the texts."""
        return None

    def _convert(self, column: Column | str, convert: Callable[[str], float]) -> Floats:
        """NaN wherever Python's own conversion will not do."""
        texts = self.texts(column)
        try:
            return np.fromiter(map(convert, texts), np.float64, len(texts))
        except (ValueError, OverflowError):
            values = np.full(len(texts), np.nan)
        for index, text in enumerate(texts):
            try:
                if text:
                    values[index] = convert(text)
            except (ValueError, OverflowError):
                continue
        return values

    def _column(
        self,
        column: Column | str,
        convert: Callable[[str], float],
        read: Callable[[TableRow], float],
        bounds: tuple[float, float],
        default: float | None,
    ) -> Floats:
        values = self._convert(column, convert)
        doubtful = ~(np.isfinite(values) & (values >= bounds[0]) & (values <= bounds[1]))
        values[doubtful] = 0 if default is None else default
        texts = self.texts(column) if doubtful.any() else []
        for index in np.flatnonzero(doubtful).tolist():
            if default is None or (texts[index] and not is_blank(texts[index])):
                try:
                    values[index] = read(self.row(index))
                except InputError as error:
                    self.errors.setdefault(index, error)
        return values

    def numbers(
        self,
        column: Column | str,
        low: float = -math.inf,
        high: float = math.inf,
        *,
        default: float | None = None,
    ) -> Floats:
        """With a `default`, which may be NaN, the value may be left empty."""
        # Where commas mark decimals a point may mark thousands, so `TableRow` must judge it.
        convert = int if self._layout.decimal_commas else float
        return self._column(
            column, convert, lambda row: row.number(column, low, high), (low, high), default
        )

    def integers(
        self, column: Column | str, low: int, high: int, *, default: int | None = None
    ) -> NDArray[np.int64]:
        return self._column(
            column, int, lambda row: row.integer(column, low, high), (low, high), default
        ).astype(np.int64)

    def positions(self) -> tuple[Floats, Floats]:
        lat, lon = self._convert(LAT, float), self._convert(LON, float)
        for index in np.flatnonzero(~((abs(lat) <= 90) & (abs(lon) <= 180))).tolist():
            try:
                lat[index], lon[index] = self.row(index).position()
            except InputError as error:
                lat[index] = lon[index] = 0
                self.errors.setdefault(index, error)
        return lat, lon
