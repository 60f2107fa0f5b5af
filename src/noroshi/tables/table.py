"""The one reader for every table that a user brings.

    sites = read_table(path, [ID, NAME, LAT, LON]).parse(site_from_row)

`parse` reports several bad rows at once, plain iteration gives `TableRow`s, and `batches` gives
columns for tables of millions of rows. Only lines that hold no data are passed over.
"""

import re
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter
from pathlib import Path
from typing import TypeVar

from noroshi.errors import InputError
from noroshi.findings import Finding, FindingKind
from noroshi.tables.limits import (
    MAX_BAD_ROWS,
    MAX_COLUMNS,
    MAX_TABLE_BYTES,
    MAX_TABLE_ROWS,
    MAX_TITLE_LINES,
)
from noroshi.tables.plain import PlainForm, line_blocks
from noroshi.tables.rows import LAT, LON, NAME, Column, Layout, RowBatch, TableRow
from noroshi.tables.sheets import Record, Sheet, TextSheet, open_sheets
from noroshi.tables.spelling import is_near_miss, name_key
from noroshi.tables.text import read_bytes
from noroshi.wording.tables import TablesText, listed
from noroshi.wording.text import NO_TEXT, CodedText, CommonText

__all__ = ["LAT", "LON", "NAME", "Column", "RowBatch", "Table", "TableRow", "read_table"]

Progress = Callable[[int, int], None]
# Given a record, the headings that it implies if it is data of a known form; else None.
Headerless = Callable[[list[str]], Sequence[str] | None]
_Parsed = TypeVar("_Parsed")

_BATCH_ROWS = 4096
_PLAIN_FROM_LINES = 1000  # a shorter table gains nothing from the fast path
_LONGEST_HEADING = 200
_NUMBER = re.compile(r"-?\d+([.,]\d+)?")


@dataclass(frozen=True, slots=True)
class _Header:
    sheet: Sheet
    delimiter: str
    line: int
    headings: Sequence[str]
    keys: list[str]
    missing: list[Column]
    implied: bool  # the line is the first row of data


def _keys(headings: Sequence[str]) -> list[str]:
    return [name_key(heading[:_LONGEST_HEADING]) for heading in headings[:MAX_COLUMNS]]


def _key_in(column: Column, keys: Sequence[str]) -> str | None:
    return next((key for key in map(name_key, (column.name, *column.aliases)) if key in keys), None)


def _best_header(
    sheet: Sheet, columns: Sequence[Column], headerless: Headerless | None
) -> _Header | None:
    """The first line that names every required column, or else the one that comes nearest."""
    best, best_score = None, (False, -1, 0)
    for delimiter in sheet.delimiters:
        # Under the wrong delimiter, a quotation mark may well seem unclosed.
        with suppress(*([InputError] if best else [])):
            for line, fields in islice(sheet.records(delimiter), MAX_TITLE_LINES + 1):
                if not "".join(fields).strip():
                    continue
                implied = headerless(fields) if headerless else None
                headings = implied or fields
                keys = _keys(headings)
                found = [column for column in columns if _key_in(column, keys)]
                missing = [column for column in columns if column.required and column not in found]
                header = _Header(sheet, delimiter, line, headings, keys, missing, bool(implied))
                if found and not missing:
                    return header
                if (score := (bool(found), len(found), len(fields))) > best_score:
                    best, best_score = header, score
    return best


def _find_header(
    sheets: Sequence[Sheet], columns: Sequence[Column], headerless: Headerless | None, source: str
) -> _Header:
    headers = [header for sheet in sheets if (header := _best_header(sheet, columns, headerless))]
    if not headers:
        raise InputError(TablesText.EMPTY(), source=source)
    whole = [header for header in headers if not header.missing]
    if len(whole) > 1:
        first, second = (header.sheet.title for header in whole[:2])
        raise InputError(TablesText.TWO_TABLES(first=first, second=second), source=source)
    if whole:
        return whole[0]
    near = min(headers, key=lambda header: len(header.missing))
    wanted = [column.name for column in near.missing]
    seen = [TablesText.NAME(name=heading) for heading in near.headings[:16] if heading.strip()]
    cause = TablesText.NO_SUCH_COLUMN(wanted=wanted, seen=seen)
    raise InputError(cause, source=source, place=TablesText.LINE(line=near.line))


def _raise_together(errors: list[InputError]) -> None:
    if not errors:
        return
    first, *others = errors[:MAX_BAD_ROWS]
    lines = [CommonText.LOCATED(where=[error.place], cause=error.cause) for error in others]
    if len(errors) > MAX_BAD_ROWS:
        lines.append(TablesText.AND_MORE())
    raise InputError(listed(first.cause, lines), source=first.source, place=first.place)


class Table:
    """A table whose header has been found. Its rows are read as they are asked for."""

    def __init__(
        self, header: _Header, columns: Sequence[Column], source: str, progress: Progress | None
    ) -> None:
        self.source = source
        self._header = header
        self._progress = progress
        self._picked: dict[str, int] = {}
        for column in columns:
            if key := _key_in(column, header.keys):
                if header.keys.count(key) > 1:
                    raise self._error(TablesText.COLUMN_TWICE(name=column.name), header.line)
                self._picked[column.name] = header.keys.index(key)
        positions = {name: position for position, name in enumerate(self._picked)}
        self._layout = Layout(source, positions, decimal_commas=header.delimiter == ";")
        required = [self._picked[column.name] for column in columns if column.required]
        self._least_fields = max(2, len(required))
        self._check_header(required)

    def _check_header(self, required: list[int]) -> None:
        header = self._header
        if "".join(header.headings[MAX_COLUMNS:]).strip():
            raise self._error(TablesText.TOO_MANY_COLUMNS(limit=MAX_COLUMNS), header.line)
        # Sorting a sheet can put rows above the header, where they would pass for a title.
        for line, fields in header.sheet.records(header.delimiter):
            if line >= header.line:
                return
            values = [fields[index].strip() if index < len(fields) else "" for index in required]
            numbering = values == [str(index + 1) for index in required]
            numbers = sum(bool(_NUMBER.fullmatch(value)) for value in values)
            if all(values) and numbers >= 2 and not numbering:
                raise self._error(TablesText.ROW_ABOVE_HEADER(line=header.line), line)

    def has(self, column: Column | str) -> bool:
        return (column if isinstance(column, str) else column.name) in self._picked

    def heading(self, column: Column) -> str:
        """What the file calls a column that it has."""
        return self._header.headings[self._picked[column.name]].strip()

    @property
    def ignored(self) -> tuple[str, ...]:
        """The headings that matched no column."""
        return tuple(
            heading.strip()
            for index, heading in enumerate(self._header.headings)
            if heading.strip() and index not in self._picked.values()
        )

    def misspelt(self, columns: Sequence[Column]) -> list[Finding]:
        """The ignored headings that are nearly one of these columns, which the table lacks."""
        lacking = {
            name: name_key(name)
            for column in columns
            if not self.has(column)
            for name in (column.name, *column.aliases)
        }
        findings = []
        for heading, key in zip(self.ignored, _keys(self.ignored), strict=False):
            if meant := next((n for n, k in lacking.items() if is_near_miss(key, k)), ""):
                values, file = {"heading": heading}, Path(self.source).name
                findings.append(
                    Finding(FindingKind.MISSPELT_COLUMN, values, suggestion=meant, file=file)
                )
        return findings

    def _error(self, cause: CodedText, line: int) -> InputError:
        return InputError(cause, source=self.source, place=TablesText.LINE(line=line))

    def _holds_no_data(self, fields: list[str]) -> bool:
        """A blank row, a comment, or the header again where files were joined."""
        filled = [text for field in fields if (text := field.strip(" \t\n\u3000\xa0\x1a"))]
        if not filled or (len(filled) == 1 and filled[0].startswith("#")):
            return True
        return _keys(filled) == [key for key in self._header.keys if key]

    def _shape_fault(self, fields: list[str], joined: str) -> CodedText:
        header = self._header
        if "".join(fields[len(header.keys) :]).strip() and not header.implied:
            return TablesText.ROW_TOO_WIDE(count=len(fields), columns=len(header.keys))
        if header.delimiter and any(
            part.count(header.delimiter) >= self._least_fields - 1
            for part in joined.split("\n")[1:]
        ):
            return TablesText.QUOTE_NOT_CLOSED()
        return NO_TEXT

    def _plain_batches(
        self, sheet: TextSheet, records: Iterator[Record], first_heading: str
    ) -> Generator[RowBatch, None, int | None]:
        """The batches for as long as they are plain. Returns the lines read, if more are left."""
        if (record := next(records, None)) is None:
            return None
        header, done = self._header, record[0] - 1
        form = PlainForm(header.delimiter, len(header.keys), first_heading, self._picked)
        with sheet.lines(done) as file:
            for block, count in line_blocks(file, _BATCH_ROWS):
                lines = range(done + 1, done + 1 + count)
                batch = form.batch(lines, block, self._layout)
                if batch is None or lines[-1] > MAX_TABLE_ROWS:
                    return done
                yield batch
                done = lines[-1]
                if self._progress and len(batch) == _BATCH_ROWS:
                    self._progress(done, max(done, sheet.size))
        return None

    def _batches(self, errors: list[InputError]) -> Iterator[RowBatch]:
        header = self._header
        width = len(header.keys)
        first = next((heading for heading in header.headings if heading.strip()), "").strip()
        # One index more, so that even a single column comes as a tuple.
        pick = itemgetter(*self._picked.values(), 0)
        records = header.sheet.records(header.delimiter, header.line - 1)
        if not header.implied:
            next(records)
        if isinstance(header.sheet, TextSheet) and header.sheet.size >= _PLAIN_FROM_LINES:
            after = yield from self._plain_batches(header.sheet, records, first)
            records = iter(()) if after is None else header.sheet.records(header.delimiter, after)
        lines: list[int] = []
        rows: list[Sequence[str]] = []
        for line, fields in records:
            if line > MAX_TABLE_ROWS:
                raise self._error(TablesText.TOO_MANY_ROWS(limit=MAX_TABLE_ROWS), line)
            if not fields:
                continue
            joined = "".join(fields).strip()
            doubtful = len(joined) < 2 or joined[0] in "#\ufeff" or joined.startswith(first)
            if doubtful and self._holds_no_data(fields):
                continue
            if len(fields) != width or "\n" in joined:
                if fault := self._shape_fault(fields, joined):
                    errors.append(self._error(fault, line))
                    if len(errors) > MAX_BAD_ROWS:
                        break
                    continue
                fields += [""] * (width - len(fields))
            lines.append(line)
            rows.append(pick(fields))
            if len(rows) == _BATCH_ROWS:
                yield RowBatch(lines, rows, self._layout)
                lines, rows = [], []
                if self._progress:
                    self._progress(line, max(line, header.sheet.size))
        if rows:
            yield RowBatch(lines, rows, self._layout)
        if self._progress:
            self._progress(header.sheet.size, header.sheet.size)

    def batches(self) -> Iterator[RowBatch]:
        """The rows as columns. Ends by raising the errors left in the batches, together."""
        errors: list[InputError] = []
        for batch in self._batches(errors):
            yield batch
            errors += [error for _, error in sorted(batch.errors.items())]
            if len(errors) > MAX_BAD_ROWS:
                break
        _raise_together(errors)

    def __iter__(self) -> Iterator[TableRow]:
        for batch in self.batches():
            yield from map(batch.row, range(len(batch)))

    def parse(self, read: Callable[[TableRow], _Parsed]) -> list[_Parsed]:
        """`read` applied to every row. The `InputError`s that it raises are reported together."""
        parsed = []
        for batch in self.batches():
            for index in range(len(batch)):
                try:
                    parsed.append(read(batch.row(index)))
                except InputError as error:
                    batch.errors[index] = error
        return parsed


def read_table(
    source: Path | bytes,
    columns: Sequence[Column],
    *,
    name: str = "",
    progress: Progress | None = None,
    headerless: Headerless | None = None,
) -> Table:
    """Open a table in any accepted form. `name` stands for the source in messages."""
    if isinstance(source, bytes):
        data, name = source, name or "the table"
    else:
        data, name = read_bytes(source, MAX_TABLE_BYTES), name or str(source)
    header = _find_header(open_sheets(data, name), columns, headerless, name)
    return Table(header, columns, name, progress)
