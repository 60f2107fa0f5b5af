"""The little of aligned PER (X.691) that SBc-AP and SABP need.

A value being encoded is a list of pieces, joined once at the very end. Wrapping it in an open type
slices views and adds length octets between them, so a long list is never copied level by level.
"""

from noroshi.errors import InputError
from noroshi.wording.carriers import CodecText

Octets = bytes | memoryview
Pieces = list[Octets]

FRAGMENT = 16384


def unsigned(value: int, octets: int, name: str) -> bytes:
    if not 0 <= value < 1 << 8 * octets:
        raise InputError(CodecText.DOES_NOT_FIT(element=name, value=value, bits=8 * octets))
    return int(value).to_bytes(octets)


def _length(size: int) -> bytes:
    return bytes([size]) if size < 128 else (0x8000 | size).to_bytes(2)


def open_type(pieces: Pieces) -> Pieces:
    """Put lengths on a value: fragments of 1-4 x 16K, then the rest, even if none (11.9.3.8)."""
    left = sum(map(len, pieces))
    if left < FRAGMENT:
        return [_length(left), *pieces]
    wrapped: Pieces = []
    waiting = pieces[::-1]
    while left >= FRAGMENT:
        units = min(left // FRAGMENT, 4)
        wrapped.append(bytes([0xC0 | units]))
        room = units * FRAGMENT
        left -= room
        while room:
            piece = waiting.pop()
            if len(piece) > room:
                view = memoryview(piece)
                piece = view[:room]
                waiting.append(view[room:])
            wrapped.append(piece)
            room -= len(piece)
    return [*wrapped, _length(left), *reversed(waiting)]


class Reader:
    """Bits from the front of some octets. Running out is an InputError."""

    def __init__(self, data: Octets) -> None:
        self._data = memoryview(data)
        self._bit = 0

    @property
    def octets_left(self) -> int:
        return len(self._data) - (self._bit + 7) // 8

    def bits(self, count: int) -> int:
        end = self._bit + count
        if end > 8 * len(self._data):
            raise InputError(CodecText.CUT_SHORT())
        word = int.from_bytes(self._data[self._bit // 8 : (end + 7) // 8])
        self._bit = end
        return word >> (-end % 8) & ((1 << count) - 1)

    def skip(self, bits: int) -> None:
        self._bit += bits

    def align(self) -> None:
        self._bit += -self._bit % 8

    def peek(self, count: int) -> memoryview:
        """The next whole octets, left unread."""
        found = self.octets(count)
        self._bit -= 8 * count
        return found

    def octets(self, count: int) -> memoryview:
        start = (self._bit + 7) // 8
        found = self._data[start : start + count]
        if len(found) < count:
            raise InputError(CodecText.CUT_SHORT())
        self._bit = 8 * (start + count)
        return found

    def number(self, octets: int) -> int:
        return int.from_bytes(self.octets(octets))

    def count(self, limit: int) -> int:
        """The length of a SEQUENCE (SIZE (1..limit)) OF, for a limit of 256 or more."""
        count = self.number(1 if limit == 256 else 2) + 1
        if count > limit:
            raise InputError(CodecText.LIST_TOO_LONG(count=count, limit=limit))
        return count

    def open_type(self) -> Octets:
        fragments = []
        while (first := self.octets(1)[0]) >= 0xC0:
            if not 0xC1 <= first <= 0xC4:
                raise InputError(CodecText.BAD_LENGTH(octet=first))
            fragments.append(self.octets((first & 7) * FRAGMENT))
        rest = self.octets(first if first < 0x80 else (first & 0x3F) << 8 | self.number(1))
        return b"".join([*fragments, rest]) if fragments else rest

    def skip_additions(self) -> None:
        """Pass over what a later release added after a SEQUENCE's "..." (19.7-19.9)."""
        if self.bits(1):
            raise InputError(CodecText.TOO_MANY_ADDITIONS())
        for _ in range(self.bits(self.bits(6) + 1).bit_count()):
            self.open_type()
