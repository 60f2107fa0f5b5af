"""Tells the free feeds' messages from other JSON, and finds each in a file of several."""

import re
from collections.abc import Callable
from contextlib import suppress

import orjson

from noroshi.errors import InputError
from noroshi.reports.limits import MAX_READ_BYTES, MAX_TELEGRAMS_IN_FILE
from noroshi.reports.model import Report
from noroshi.reports.unofficial.fields import JsonFields
from noroshi.reports.unofficial.p2pquake import read_p2pquake
from noroshi.reports.unofficial.wolfx import is_wolfx, read_wolfx
from noroshi.reports.unpack import decode
from noroshi.wording.reports import ReportsText
from noroshi.wording.tables import TablesText
from noroshi.wording.unofficial import UnofficialText

JSON_STARTS = (b"{", b"[")

_CODE_TELEGRAM = re.compile(rb"[0-9]{12} C[0-9]{2}")
_P2PQUAKE_CODES = frozenset((551, 552, 554, 555, 556, 561, 9611))


def _parse(text: bytes) -> object:
    if len(text) > MAX_READ_BYTES:
        limit = TablesText.BYTES(size=MAX_READ_BYTES)
        raise InputError(UnofficialText.JSON_TOO_LARGE(limit=limit))
    try:
        return orjson.loads(decode(text))
    except orjson.JSONDecodeError as error:
        place = UnofficialText.LINE_AND_COLUMN(line=error.lineno, column=error.colno)
        raise InputError(UnofficialText.MALFORMED_JSON(message=error.msg), place=place) from None


def _reader_of(value: object) -> Callable[[JsonFields], Report] | None:
    message = JsonFields(value)
    if message.whole("code") in _P2PQUAKE_CODES:
        return read_p2pquake
    return read_wolfx if is_wolfx(message) else None


def read_unofficial(text: bytes) -> Report:
    """Whatever the JSON holds, the report is marked unofficial. Raises only InputError."""
    try:
        reader = _reader_of(value := _parse(text))
        if reader is None:
            raise InputError(UnofficialText.OTHER_JSON())
    except InputError as error:
        if _CODE_TELEGRAM.search(text, 0, MAX_READ_BYTES) and b'"jma_eew"' not in text:
            raise InputError(ReportsText.CODE_IN_OTHER_FORMAT(sign=error)) from None
        raise
    return reader(JsonFields(value))


def split_json(text: bytes) -> list[bytes]:
    """The messages of P2PQuake's history, oldest first, or of a file with one on each line."""
    if text.startswith(b"{") and b"\n{" not in text:
        return [text]
    try:
        value = _parse(text)
    except InputError:
        return _lines(text)
    messages = value[: MAX_TELEGRAMS_IN_FILE + 1] if isinstance(value, list) else []
    if not messages or not all(map(_reader_of, messages)):
        return [text]
    try:
        return [orjson.dumps(each) for each in reversed(messages)]
    except orjson.JSONEncodeError:  # nested too deeply to be a message
        return [text]


def _lines(text: bytes) -> list[bytes]:
    """Every piece begins as JSON, so that none can be taken for a telegram of JMA's own."""
    first, *others = re.split(rb"\n(?=\{)", text, maxsplit=MAX_TELEGRAMS_IN_FILE)
    for line in (first, *others[:1]):
        with suppress(InputError):
            if _reader_of(_parse(line)):
                return [each.strip() for each in (first, *others)]
    return [text]
