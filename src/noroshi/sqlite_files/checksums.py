"""Checksums for stored rows, since SQLite does not notice a changed bit within a value."""

import zlib
from typing import Any

import orjson

_FIELD = '"checksum":"'
_TAIL = len(_FIELD + '01234567"}')


def checksum(label: str | bytes, content: str | bytes) -> int:
    """`label` says which row it is, so that sound content under a wrong name fails too."""
    label = label if isinstance(label, bytes) else label.encode(errors="replace")
    content = content if isinstance(content, bytes) else content.encode(errors="replace")
    return zlib.crc32(content, zlib.crc32(label))


def with_checksum(label: str, document: str) -> str:
    """A JSON object, with its checksum as one more field."""
    comma = "" if document == "{}" else ","
    return f'{document[:-1]}{comma}{_FIELD}{checksum(label, document):08x}"}}'


def verified(label: str, stored: object) -> str | None:
    """The object as it was given, or None if it is damaged. Older releases wrote no checksum."""
    if not isinstance(stored, str):
        return None
    if not stored[-_TAIL:].startswith(_FIELD):
        return stored
    document = stored[:-_TAIL].removesuffix(",") + "}"
    return document if with_checksum(label, document) == stored else None


def parsed(document: str | None) -> dict[str, Any] | None:
    """None unless it is a JSON object."""
    try:
        value = orjson.loads(document or "")
    except orjson.JSONDecodeError:
        return None
    return value if isinstance(value, dict) else None


def lenient_text(stored: bytes) -> str:
    """A connection's `text_factory`, with which one bad byte does not end a whole query."""
    return stored.decode(errors="replace")
