"""The containers that a table comes in: delimited text, perhaps compressed, or a workbook."""

import csv
import io
import re
import warnings
from collections.abc import Iterator
from itertools import islice
from typing import Any, Protocol

from noroshi.errors import InputError
from noroshi.tables.limits import (
    MAX_ARCHIVE_TABLES,
    MAX_COLUMNS,
    MAX_FIELD_CHARS,
    MAX_LINE_BYTES,
    MAX_SHEET_CELLS,
    MAX_SHEET_ROWS,
    MAX_TABLE_BYTES,
    MAX_WORKBOOK_TAGS,
)
from noroshi.tables.packing import Packed
from noroshi.tables.text import find_encoding, size_label
from noroshi.wording.tables import TablesText
from noroshi.wording.text import quoted

Record = tuple[int, list[str]]  # the line on which it starts, and its fields

_PARTS_NOT_READ = re.compile(
    "^xl/(calcChain|comments|drawings|media|externalLinks|pivot|embeddings)"
)


class Sheet(Protocol):
    title: str
    delimiters: tuple[str, ...]  # those worth trying
    size: int  # about how many lines

    def records(self, delimiter: str, skip: int = 0) -> Iterator[Record]:
        """The records that follow the first `skip` lines."""


class TextSheet:
    delimiters: tuple[str, ...] = (",", "\t", ";", "|", "，")

    def __init__(self, packed: Packed, member: str = "") -> None:
        self.title = member
        self.size = 0
        self._packed = packed
        self._encoding = find_encoding(self._blocks, packed.source)

    def _blocks(self) -> Iterator[bytes]:
        self.size = unbroken = 0
        for block in self._packed.blocks(self.title):
            breaks = block.count(b"\n") or block.count(b"\r")
            self.size += breaks
            unbroken = 0 if breaks else unbroken + len(block)
            if unbroken >= MAX_LINE_BYTES:
                raise InputError(
                    TablesText.LINE_TOO_LONG(limit=size_label(MAX_LINE_BYTES)),
                    source=self._packed.source,
                    place=TablesText.LINE(line=self.size + 1),
                )
            yield block

    def lines(self, skip: int) -> io.TextIOWrapper:
        """The text after the first `skip` lines, with one kind of line break."""
        lines = io.TextIOWrapper(self._packed.open(self.title), self._encoding)
        next(islice(lines, skip, skip), None)
        return lines

    def records(self, delimiter: str, skip: int = 0) -> Iterator[Record]:
        with self.lines(skip) as lines:
            reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
            line = skip + 1
            try:
                for fields in reader:
                    yield line, fields
                    line = skip + 1 + reader.line_num
            except csv.Error as error:
                # The csv module has one error class, so only its words tell this case apart.
                too_long = "limit" in str(error)
                fault = (
                    TablesText.VALUE_TOO_LONG(limit=MAX_FIELD_CHARS) if too_long else quoted(error)
                )
                cause = TablesText.UNREADABLE_CSV(cause=fault)
                raise InputError(
                    cause, source=self._packed.source, place=TablesText.LINE(line=line)
                ) from None


def _cell_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)


def _damaged_workbook(error: Exception, source: object) -> InputError:
    return InputError(TablesText.DAMAGED_WORKBOOK(error=error), source=source)


class WorkbookSheet:
    delimiters: tuple[str, ...] = ("",)

    def __init__(self, sheet: Any, source: object) -> None:
        self.title: str = sheet.title
        self.size: int = sheet.max_row or 0
        # Some programs write a wrong extent, and openpyxl would stop short at it.
        sheet.reset_dimensions()
        self._sheet = sheet
        self._source = source

    def records(self, delimiter: str, skip: int = 0) -> Iterator[Record]:
        cells = 0
        try:
            rows = self._sheet.iter_rows(min_row=skip + 1, values_only=True)
            for line, values in enumerate(rows, skip + 1):
                cells += len(values)
                if line > MAX_SHEET_ROWS or cells > MAX_SHEET_CELLS:
                    raise InputError(
                        TablesText.SHEET_TOO_LARGE(rows=MAX_SHEET_ROWS, cells=MAX_SHEET_CELLS),
                        source=self._source,
                    )
                # One formatted cell at the sheet's far edge brings 16,000 empty ones with it.
                if values[MAX_COLUMNS:].count(None) == len(values) - MAX_COLUMNS:
                    values = values[:MAX_COLUMNS]
                yield line, [_cell_text(value) for value in values]
        except InputError:
            raise
        except Exception as error:  # openpyxl passes on whatever its parsers raise
            raise _damaged_workbook(error, self._source) from None


def _check_parts(packed: Packed) -> None:
    """Bounds openpyxl's memory: it trusts a zip's sizes, and builds a tree of each row."""
    for part in packed.members(""):
        tags = 0
        for block in packed.blocks(part):
            if _PARTS_NOT_READ.search(part):
                continue
            end = max(block.rfind(b"row>"), block.rfind(b"si>"))
            tags = block.count(b"<", end) if end >= 0 else tags + block.count(b"<")
            if tags > MAX_WORKBOOK_TAGS:
                cause = TablesText.TOO_MANY_TAGS(part=part, limit=MAX_WORKBOOK_TAGS)
                raise InputError(cause, source=packed.source)


def _workbook_sheets(packed: Packed) -> list[Sheet]:
    _check_parts(packed)
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which we do not read
            workbook = openpyxl.load_workbook(
                io.BytesIO(packed.data), read_only=True, data_only=True, keep_links=False
            )
        return [WorkbookSheet(sheet, packed.source) for sheet in workbook.worksheets]
    except Exception as error:
        raise _damaged_workbook(error, packed.source) from None


def open_sheets(data: bytes, source: object) -> list[Sheet]:
    """Everything in a file that could be the table. The content decides, never the name."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        cause = TablesText.OLD_WORKBOOK()
        raise InputError(cause, source=source)
    packed = Packed(data, source, MAX_TABLE_BYTES)
    if not packed.zipped:
        return [TextSheet(packed)]
    if packed.members("workbook.xml"):
        return _workbook_sheets(packed)
    if members := packed.members(".csv", ".tsv") or packed.members(".txt"):
        if len(members) > MAX_ARCHIVE_TABLES:
            raise InputError(TablesText.TOO_MANY_TABLES(limit=MAX_ARCHIVE_TABLES), source=source)
        return [TextSheet(packed, member) for member in members]
    raise InputError(TablesText.NO_TABLE_IN_ARCHIVE(), source=source)
