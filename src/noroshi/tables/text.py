"""Text as offices save it: Unicode with or without a byte-order mark, or a Japanese code page."""

import codecs
import logging
import re
import tomllib
from collections.abc import Callable, Iterable
from itertools import islice
from pathlib import Path
from typing import Any

from noroshi.errors import InputError
from noroshi.tables.code_pages import CODE_PAGES, WORDS, likeliest
from noroshi.tables.limits import MAX_TEXT_BYTES, MAX_TOML_DEPTH
from noroshi.wording.tables import TablesText, either
from noroshi.wording.text import NO_TEXT, CodedText, joined

log = logging.getLogger(__name__)

_SAMPLE_WORDS = 500
# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Three kana or kanji in UTF-8, which Shift_JIS text does not open with by chance.
_UTF8_JAPANESE = re.compile(rb"[\0-\x7f]*+(?:[\xe3-\xe9\xef][\x80-\xbf]{2}[\0-\x7f]*+){3}")
_LONG_KEY = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){{{MAX_TOML_DEPTH}}}"""
)


def _candidates(head: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return (encoding,)
    sample = head[:4096]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if abs(even - odd) > len(sample) // 64:
        return ("utf-16-be" if even > odd else "utf-16-le",)
    if b"\x1b$B" in head and head.isascii():  # as it came in an e-mail
        return ("iso2022_jp_ext",)
    # Damaged UTF-8 can pass for Shift_JIS, and would come out as nonsense.
    return ("utf-8",) if _UTF8_JAPANESE.match(head) else ("utf-8", *CODE_PAGES)


def find_encoding(blocks: Callable[[], Iterable[bytes]], source: object = "") -> str:
    """The encoding in which all of a file decodes. `blocks` starts the file again at each call."""
    furthest = 1
    samples: dict[str, list[str]] = {}
    for encoding in _candidates(next(iter(blocks()), b"")):
        decoder = codecs.getincrementaldecoder(encoding)()
        line = 1
        words: list[str] = []
        try:
            for block in blocks():
                text = decoder.decode(block)
                if "\0" in text:
                    raise InputError(TablesText.NOT_TEXT(), source=source)
                line += text.count("\n")
                if encoding in CODE_PAGES and not text.isascii():
                    found = islice(WORDS.finditer(text), _SAMPLE_WORDS - len(words))
                    words += [word[0] for word in found]
            decoder.decode(b"", final=True)
        except UnicodeError as error:
            before = error.object[: error.start] if isinstance(error, UnicodeDecodeError) else b""
            furthest = max(furthest, line + before.count(b"\n"))
            continue
        if encoding not in CODE_PAGES:
            return encoding
        samples[encoding] = words
    if samples:
        return _choose_code_page(samples, source)
    raise InputError(
        TablesText.DAMAGED_TEXT(),
        source=source,
        place=TablesText.LINE(line=furthest),
    )


def _choose_code_page(samples: dict[str, list[str]], source: object) -> str:
    readings = [repr(" ".join(words)[:20]) for words in samples.values()]
    pages = likeliest(samples)
    if not pages:
        cause = TablesText.UNKNOWN_ENCODING(readings=either(readings))
        raise InputError(cause, source=source)
    if len(pages) > 1:
        doubt = "%s: read as Shift_JIS, %s; if it is EUC-JP, %s, save it as UTF-8"
        log.warning(doubt, source, *readings)
    return pages[0]


def decode_text(data: bytes, source: object = "") -> str:
    return data.decode(find_encoding(lambda: (data,), source)).lstrip("\ufeff")


def size_label(size: int) -> CodedText:
    return TablesText.MEBIBYTES(size=size >> 20) if size >= 1 << 20 else TablesText.BYTES(size=size)


def read_bytes(path: Path, limit: int) -> bytes:
    """A whole file or pipe, refused once it is known to be longer than `limit`."""
    try:
        size = path.stat().st_size
        if size <= limit:
            with path.open("rb") as file:
                blocks = [file.read(size + 1)]
                size = len(blocks[0])
                while size <= limit and (block := file.read(1 << 20)):
                    blocks.append(block)
                    size += len(block)
            if size <= limit:
                return b"".join(blocks)
    except OSError as error:
        raise InputError(TablesText.CANNOT_READ(error=error.strerror), source=path) from None
    raise InputError(TablesText.FILE_TOO_LARGE(limit=size_label(limit)), source=path)


def read_text(path: Path, limit: int = MAX_TEXT_BYTES) -> str:
    return decode_text(read_bytes(path, limit), path)


def _too_deep(document: dict[str, Any]) -> bool:
    level: list[Any] = [document]
    for _ in range(MAX_TOML_DEPTH):
        level = [
            inner
            for outer in level
            for inner in (outer.values() if isinstance(outer, dict) else outer)
            if isinstance(inner, dict | list)
        ]
    return bool(level)


def _toml_error(error: ValueError, text: str, path: Path) -> InputError:
    # tomllib gives the line only within its message.
    message, _, place = str(error).partition(" (at ")
    hint = NO_TEXT
    lines = text.split("\n")
    number = int(found[1]) if (found := re.match(r"line (\d+)", place)) else len(lines)
    if place and re.search("[\u3000\xa0“”‘’＝＂［］０-９]", lines[number - 1]):
        hint = TablesText.TOML_FULL_WIDTH()
    elif place and re.search(r'"[A-Za-z]:\\', lines[number - 1]):
        hint = TablesText.TOML_WINDOWS_PATH()
    elif place and re.search(r"[=\[,]\s*0\d", lines[number - 1]):
        hint = TablesText.TOML_LEADING_ZERO()
    cause = joined([TablesText.BAD_TOML(message=message), hint])
    return InputError(cause, source=path, place=TablesText.LINE(line=number) if place else NO_TEXT)


def read_toml(path: Path) -> dict[str, Any]:
    text = re.sub(r"\r+\n?", "\n", read_text(path))
    too_deep = InputError(TablesText.TOML_TOO_DEEP(limit=MAX_TOML_DEPTH), source=path)
    # tomllib takes quadratic time and memory over the parts of a dotted key.
    if _LONG_KEY.search(text):
        raise too_deep
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise _toml_error(error, text, path) from None
    if _too_deep(document):
        raise too_deep
    return document
