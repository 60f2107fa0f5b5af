"""The JMA socket procedure's frames, with no sockets.

A frame is eight digits of length, two letters of type, and a payload. A telegram's payload is a
20-byte binary header (the BCH), a text heading, and the body.
"""

import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

from noroshi.errors import InputError
from noroshi.feeds.limits import MAX_FRAME_BYTES, MAX_HEADING_BYTES
from noroshi.reports.unpack import GZIP_MAGIC, ZIP_MAGIC
from noroshi.wording.feeds import JmaSocketText
from noroshi.wording.text import NO_TEXT, CodedText

HEALTH_CHECK = b"00000003ENchk"
HEALTH_ANSWER = b"00000003ENCHK"

_HEADER_BYTES = 10
_BCH_BYTES = 20
_ECHOED_BYTES = 30
_HEADER = re.compile(rb"[0-9]{8}[A-Za-z]{2}")
_PARTIAL_HEADER = re.compile(rb"[0-9]{0,8}|[0-9]{8}[A-Za-z]")
_PADDING = re.compile(rb"[\r\n\x00]*")
_CODE_OPENING = rb"[0-9]{2}\s{1,3}[0-9]{2}\s{1,3}[0-9]{2}\s{1,3}[0-9]{12}\s{1,3}C"
_BODY_START = re.compile(
    b"|".join(
        (
            GZIP_MAGIC,
            ZIP_MAGIC,
            rb"(?:\xef\xbb\xbf)?<(?:\?xml|!|(?:\w{1,8}:)?Report)",
            rb"\xff\xfe[ -~]\x00|\xfe\xff\x00[ -~]|<\x00\?\x00|\x00<\x00\?",  # UTF-16
            _CODE_OPENING,
        )
    )
)
_WRAPPING = re.compile(rb"""[<"',:]""")  # in no heading, in UTF-8 or Shift_JIS
# The fifth byte of the BCH.
_QUAKE_FLAG, _TEST_FLAG = 0x40, 0x10
_NOT_XML, _PLAIN_XML, _GZIP_XML, _ZIP_XML = 0x00, 0x04, 0x08, 0x0C


class FrameReader:
    """Cuts a stream into frames, however TCP split or joined them."""

    def __init__(self) -> None:
        self._held = bytearray()
        self._wanted = 0

    @property
    def held_bytes(self) -> int:
        return len(self._held)

    def feed(self, data: bytes) -> Iterator[bytes]:
        """Each frame now complete. InputError means that the stream cannot be followed further."""
        if self._held:
            self._held += data
            if len(self._held) < self._wanted:
                return
            data = bytes(self._held)
            self._held.clear()
        start = 0
        while start < len(data):
            header = _HEADER.match(data, start)
            if header is None:
                padding = _PADDING.match(data, start)
                if padding and padding.end() > start:
                    start = padding.end()
                    continue
                if not _PARTIAL_HEADER.fullmatch(data, start):
                    raise InputError(
                        JmaSocketText.NOT_A_FRAME(start=repr(data[start : start + 10]))
                    )
                self._wanted = 0
                break
            length = int(header[0][:8])
            if length > MAX_FRAME_BYTES:
                raise InputError(JmaSocketText.FRAME_TOO_LARGE(size=length, most=MAX_FRAME_BYTES))
            self._wanted = _HEADER_BYTES + length
            if start + self._wanted > len(data):
                break
            yield data[start : start + self._wanted]
            start += self._wanted
        self._held += data[start:]


def is_control(frame: bytes) -> bool:
    return frame[8:10] == b"EN"


def wants_checkpoint(frame: bytes) -> bool:
    """aN, bI and fX are AN, BI and FX that ask for an answer."""
    return frame[8:9].islower()


def begins_as_telegram(body: bytes) -> bool:
    return _BODY_START.match(body) is not None


def checkpoint_answer(frame: bytes) -> bytes:
    return _frame(b"EN", b"ACK" + frame[:_ECHOED_BYTES])


class FrameContents(NamedTuple):
    body: bytes
    test: bool
    problem: CodedText  # worth reporting, and no reason to drop the telegram


def _find_body(frame: bytes, start: int, heading_end: int) -> re.Match[bytes] | None:
    """Where the telegram begins, unless what comes before it is another format's."""
    found = _BODY_START.search(frame, start, _HEADER_BYTES + _BCH_BYTES + MAX_HEADING_BYTES)
    return None if found and _WRAPPING.search(frame, heading_end, found.start()) else found


def open_frame(frame: bytes) -> FrameContents:
    """Find the body by how it begins. Senders differ, so the BCH's lengths are the last resort."""
    after_bch = _HEADER_BYTES + _BCH_BYTES
    bch = frame[_HEADER_BYTES:after_bch]
    whole = len(bch) == _BCH_BYTES
    sound = whole and _word_sum(bch) == 0xFFFF
    if not sound:
        found = _find_body(frame, _HEADER_BYTES, _HEADER_BYTES)
        # A BCH has spare bytes of zero, and a heading has none.
        if not whole or 0 not in bch or (found and found.start() < after_bch):
            return FrameContents(frame[found.start() if found else _HEADER_BYTES :], False, NO_TEXT)
    found = _find_body(frame, after_bch, after_bch + bch[9])
    start = found.start() if found else after_bch + bch[9]
    problem = NO_TEXT if sound else JmaSocketText.BAD_CHECKSUM()
    return FrameContents(frame[start:], bool(bch[4] & _TEST_FLAG), problem)


def telegram_frame(
    body: bytes,
    *,
    checkpoint: bool = False,
    test: bool = False,
    sequence: int = 0,
    heading: bytes = b"",
) -> bytes:
    """Frame a telegram as the provider would: a code telegram as text, others as binary."""
    if body.startswith(GZIP_MAGIC):
        form = _GZIP_XML
    elif body.startswith(ZIP_MAGIC):
        form = _ZIP_XML
    else:
        form = _PLAIN_XML if b"<" in body[:64] else _NOT_XML
    bch = bytearray(_BCH_BYTES)
    # Version 4, five words long, and the sequence number as five decimal digits.
    bch[:4] = bytes.fromhex(f"450{sequence % 100_000:05d}")
    bch[4] = _QUAKE_FLAG | (_TEST_FLAG if test else 0) | form
    bch[5] = 0 if form == _NOT_XML else 0x50  # data attribute 5 is binary
    bch[9] = len(heading)
    bch[10:12] = (0xFFFF - _word_sum(bytes(bch))).to_bytes(2)
    kinds = (b"AN", b"aN") if form == _NOT_XML else (b"BI", b"bI")
    return _frame(kinds[checkpoint], b"".join((bch, heading, body)))


def _frame(kind: bytes, payload: bytes) -> bytes:
    return b"%08d%b%b" % (len(payload), kind, payload)


def _word_sum(bch: bytes) -> int:
    """The one's-complement sum, which is all ones over a BCH with the right checksum."""
    total: int = sum(struct.unpack(">10H", bch))
    while total > 0xFFFF:
        total = (total & 0xFFFF) + (total >> 16)
    return total
