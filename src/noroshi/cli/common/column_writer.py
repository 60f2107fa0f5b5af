"""Writes values into one column of a user's table, and leaves every other character as it was."""

import csv
import io
import re
from collections.abc import Mapping
from contextlib import suppress
from itertools import islice

from noroshi.errors import InputError
from noroshi.tables.limits import MAX_TITLE_LINES
from noroshi.tables.sheets import Record, Sheet, open_sheets
from noroshi.tables.spelling import name_key
from noroshi.tables.table import Column
from noroshi.tables.text import find_encoding
from noroshi.wording.shaking import ShakingText

# Python writes the machine's own byte order, which need not be the file's.
_BIG_ENDIAN = {b"\xfe\xff": "utf-16-be", b"\0\0\xfe\xff": "utf-32-be"}


def is_plain_text(data: bytes) -> bool:
    """A workbook or a compressed table cannot be written back without some loss."""
    return not data.startswith((b"PK\x03\x04", b"\x1f\x8b"))


def as_csv(data: bytes, source: object, known: Column) -> bytes:
    """The values of the sheet that has the `known` column, as a CSV that Excel opens."""
    sheet, delimiter, _ = _find_header(data, source, known)
    text = io.StringIO()
    rows = (fields for _, fields in sheet.records(delimiter))
    csv.writer(text, delimiter=delimiter or ",").writerows(rows)
    return text.getvalue().encode("utf-8-sig")


def with_column(
    data: bytes, source: object, known: Column, name: str, by_line: Mapping[int, float]
) -> bytes:
    """The table with these values under `name`, which is added if need be.

    `known` is a column that the table has, and `by_line` goes by `TableRow.line`.
    """
    sheet, delimiter, (header_line, headings) = _find_header(data, source, known)
    keys = [*map(name_key, headings)]
    added = name_key(name) not in keys
    index = len(keys) if added else keys.index(name_key(name))
    marked = (encoding for mark, encoding in _BIG_ENDIAN.items() if data.startswith(mark))
    encoding = next(marked, None) or find_encoding(lambda: (data,), source)
    lines = io.StringIO(data.decode(encoding), newline="").readlines()

    records = list(sheet.records(delimiter, header_line - 1))
    ends = [line for line, _ in records[1:]] + [len(lines) + 1]
    written = lines[: header_line - 1]
    for (line, fields), end in zip(records, ends, strict=True):
        record = "".join(lines[line - 1 : end - 1])
        if line in by_line:
            value = str(by_line[line])
            # Where semicolons part the values, a spreadsheet expects a decimal comma.
            value = value.replace(".", ",") if delimiter == ";" else value
            record = _with_field(record, delimiter, index, value)
        elif added and [*map(name_key, fields)] == keys:  # joined files repeat the header
            record = _with_field(record, delimiter, index, name)
        elif added and len(fields) == index and any(fields):
            record = _with_field(record, delimiter, index, "")
        written.append(record)
    return "".join(written).encode(encoding)


def _find_header(data: bytes, source: object, known: Column) -> tuple[Sheet, str, Record]:
    names = {*map(name_key, (known.name, *known.aliases))}
    for sheet in open_sheets(data, source):
        for delimiter in sheet.delimiters:
            with suppress(InputError):  # under the wrong delimiter, a quote may seem unclosed
                for line, fields in islice(sheet.records(delimiter), MAX_TITLE_LINES + 1):
                    if len(fields) > 2 and not names.isdisjoint(map(name_key, fields)):
                        return sheet, delimiter, (line, fields)
    raise InputError(ShakingText.CANNOT_ADD_GROUND(), source=source)


def _with_field(record: str, delimiter: str, index: int, value: str) -> str:
    body = record.rstrip("\r\n\x1a")
    mark = re.escape(delimiter)
    fields = re.findall(f'(\ufeff? *(?:"(?:[^"]|"")*")?[^{mark}]*){mark}', body + delimiter)
    fields += [""] * (index + 1 - len(fields))
    fields[index] = value
    return delimiter.join(fields) + record[len(body) :]
