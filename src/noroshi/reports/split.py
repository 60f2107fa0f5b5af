"""Finds each telegram in a file or frame, and takes none from inside another format."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from itertools import islice
from typing import NamedTuple

from noroshi.errors import InputError
from noroshi.reports.jma.code import read_code_time
from noroshi.reports.jma.code_text import is_remark, plain_text, read_code_text, split_code
from noroshi.reports.jma.xml import parse_opening, read_heading
from noroshi.reports.limits import (
    MAX_CODE_FILE_BYTES,
    MAX_CODE_TELEGRAM_BYTES,
    MAX_TELEGRAMS_IN_FILE,
)
from noroshi.reports.unofficial.read import JSON_STARTS, read_unofficial, split_json
from noroshi.reports.unpack import PADDING, members, narrow
from noroshi.wording.reports import ReportsText

_ROOT = rb"(?:\w{1,16}:)?Report"
_COMMENTS_AND_SPACE = rb"(?:\s|<\?(?!xml\s)[^>]{0,999}>|<!--.{0,9999}?-->){0,999}+"
_XML_START = re.compile(rb"(?s)(?:<\?xml[^>]{0,200}>)?%b<%b[\s>]" % (_COMMENTS_AND_SPACE, _ROOT))
_AFTER_ROOT = re.compile(rb"(?s)%b" % _COMMENTS_AND_SPACE)
_NEXT_XML = re.compile(rb"<\?xml\s|<%b[\s>]" % _ROOT)
_XML_MARK = re.compile(
    rb"(?s)<(?:!--.*?(?:-->|\Z)|!\[CDATA\[.*?(?:\]\]>|\Z)"
    rb"|(?P<end>/%b\s*>)|(?P<root>%b[\s>])|(?P<declaration>\?xml\s))" % (_ROOT, _ROOT)
)
_ROOT_TAG = re.compile(rb"<(/?)%b[\s>]" % _ROOT)
# An opening, then groups up to the only end mark. A second opening would have a C and a digit.
_ONE_CODE = re.compile(rb"[0-9 ]{22}C11(?:[0-9ABD-Z/+\s-]++|(?<=[NR])C|C[A-Z])*+=")
_GAP = re.compile(rb"(?:[%b]++|\xef\xbb\xbf)*+" % re.escape(PADDING))
# Comments and the like that are looked through for a document's end. JMA writes none.
_MAX_MARKS = 2 * MAX_TELEGRAMS_IN_FILE + 2


class FileContents(NamedTuple):
    telegrams: list[bytes]  # in UTF-8 or Shift_JIS; a damaged one too, for its reader to refuse
    error: InputError | None  # the first cause for which something could not be unpacked


def split(data: bytes) -> FileContents:
    """A file's telegrams in its own order, and a zip's files by issue time, as a folder's are."""
    files: list[list[bytes]] = []
    errors: list[InputError] = []
    count = 0
    for member in members(data):
        try:
            if isinstance(member, InputError):
                raise member
            found = _split_text(narrow(member).strip(PADDING))
        except InputError as error:
            errors.append(error)
            continue
        if (count := count + len(found)) > MAX_TELEGRAMS_IN_FILE:
            return FileContents(
                [], InputError(ReportsText.TOO_MANY_TELEGRAMS(limit=MAX_TELEGRAMS_IN_FILE))
            )
        files.append(found)
    if len(files) > 1:
        files.sort(key=lambda found: _issue_time(found[0]))
    return FileContents([each for found in files for each in found], errors[0] if errors else None)


def first_issue_time(data: bytes) -> float:
    """A file's place in a folder: its earliest telegram's time, or infinite if none can be read."""
    return min(map(_issue_time, split(data).telegrams), default=math.inf)


def _issue_time(text: bytes) -> float:
    """From the opening alone, so that a part has one too."""
    with suppress(InputError):
        if text.startswith(b"<"):
            return read_heading(parse_opening(text)).issued.timestamp()
        if text.startswith(JSON_STARTS):
            return read_unofficial(text).heading.issued.timestamp()
        if issued := read_code_time(read_code_text(text).time):
            return issued.timestamp()
    return math.inf


def _split_text(text: bytes) -> list[bytes]:
    if not text:
        raise InputError(ReportsText.EMPTY_TELEGRAM())
    if text.startswith(JSON_STARTS):  # before all else: what it holds is none of JMA's own
        return split_json(text)
    if _plainly_one(text):
        return [text]
    return list(islice(_pieces(text), MAX_TELEGRAMS_IN_FILE + 1)) or [text]


def _plainly_one(text: bytes) -> bool:
    """The usual case, told in one quick pass."""
    if not text.endswith(b"</Report>"):
        return len(text) <= MAX_CODE_TELEGRAM_BYTES and bool(_ONE_CODE.fullmatch(text))
    # The word is in the root's two tags, and in ReportDateTime's.
    return text.count(b"Report") <= 4 and bool(_XML_START.match(text))


def _pieces(text: bytes) -> Iterator[bytes]:
    at, first, code_bytes = 0, True, 0
    root_tags = cache(lambda: list(islice(_ROOT_TAG.finditer(text), _MAX_MARKS)))
    while (at := _skip(_GAP, text, at)) < len(text):
        root = _XML_START.match(text, at)
        if end := _document_end(text, root.end(), root_tags) if root else _damaged_end(text, at):
            yield text[at:end].rstrip(PADDING)
            at, first = end, False
            continue
        following = _NEXT_XML.search(text, at, at + MAX_CODE_FILE_BYTES)
        end = following.start() if following else len(text)
        code_bytes += end - at
        if text.startswith(b"<", at) or code_bytes > MAX_CODE_FILE_BYTES:
            yield text[at:]
            return
        pieces, rest = split_code(_lenient_text(text[at:end]), first=first)
        yield from (piece.encode() for piece in pieces)
        first = first and not pieces
        if rest:
            if first:
                yield text[at:]
            elif following or not is_remark(rest):
                yield rest.lstrip().encode() + text[end:]
            return
        at = end


def _skip(pattern: re.Pattern[bytes], text: bytes, at: int) -> int:
    found = pattern.match(text, at)
    return found.end() if found else at


def _document_end(text: bytes, start: int, root_tags: Callable[[], list[re.Match[bytes]]]) -> int:
    """After its root's end tag, or where it is cut short by the next document."""
    for mark in islice(_XML_MARK.finditer(text, start), _MAX_MARKS):
        if mark["end"]:
            return _skip(_AFTER_ROOT, text, mark.end())
        if mark["root"] or mark["declaration"]:
            tags = [tag[1] for tag in root_tags() if tag.start() >= mark.start()]
            nested = 2 * tags.count(b"/") > len(tags)
            return len(text) if nested else mark.start()
    return len(text)


def _damaged_end(text: bytes, at: int) -> int:
    """The end of a document with no JMA root, or 0 if it may be a wrapping, which closes last."""
    if not (text.startswith(b"<?xml", at) and text.endswith(b"Report>")):
        return 0
    return max(0, text.find(b"<?xml ", at + 1))


def _lenient_text(data: bytes) -> str:
    """Joined files may differ in encoding, and one's bad bytes must not lose the others."""
    with suppress(InputError):
        return plain_text(data)
    lines = []
    for line in data.split(b"\n", 20 * MAX_TELEGRAMS_IN_FILE):
        try:
            lines.append(plain_text(line))
        except InputError:
            lines.append(line.decode("ascii", "replace"))
    return "\n".join(lines)
