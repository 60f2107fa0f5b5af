"""What SBc-AP, NGAP and SABP have in common: a procedure, then numbered elements (IEs)."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

from noroshi.carriers.codecs.per import FRAGMENT, Octets, Pieces, Reader, open_type
from noroshi.carriers.limits import MAX_ELEMENTS, MAX_MESSAGE_BYTES
from noroshi.errors import InputError
from noroshi.wording.carriers import CodecText

# Criticality, as the octet that it occupies: what a receiver does with what it does not know.
REJECT = 0x00
IGNORE = 0x40

Element = tuple[int, int, Pieces]  # id, criticality, value

_HEADER_OCTETS = 3


class PduRole(IntEnum):
    INITIATING = 0x00
    SUCCESSFUL = 0x20
    UNSUCCESSFUL = 0x40


@dataclass(frozen=True, slots=True)
class PduEnvelope:
    """A message cut into its elements, whose values are not yet decoded."""

    role: PduRole
    procedure: int
    elements: dict[int, Octets]  # IEs and extensions together: their ids do not overlap

    def required(self, element: IntEnum) -> Octets:
        if element not in self.elements:
            raise InputError(CodecText.MISSING_ELEMENT(element=element_name(element)))
        return self.elements[element]

    def number(self, element: IntEnum, octets: int = 2) -> int:
        if len(value := self.required(element)) < octets:
            raise InputError(CodecText.CUT_SHORT())
        return int.from_bytes(value[:octets])

    def optional_number(self, element: IntEnum, octets: int = 2) -> int | None:
        return self.number(element, octets) if element in self.elements else None


def element_name(element: IntEnum) -> str:
    """Its name in the standard, which Japanese engineers also use."""
    return element.name.lower().replace("_", " ")


def write_fields(elements: Sequence[Element]) -> Pieces:
    pieces: Pieces = []
    for number, criticality, value in elements:
        pieces.append((number << 8 | criticality).to_bytes(3))
        pieces += open_type(value)
    return pieces


def seal_written(
    header: bytes, count: int, fields: Pieces, extensions: Sequence[Element] = ()
) -> bytes:
    """A message of `count` elements that are written already."""
    body: Pieces = [b"\x40" if extensions else b"\0", count.to_bytes(2), *fields]
    if extensions:
        body += [(len(extensions) - 1).to_bytes(2), *write_fields(extensions)]
    return b"".join([header, *open_type(body)])


def seal(
    role: PduRole,
    procedure: int,
    criticality: int,
    elements: Sequence[Element],
    extensions: Sequence[Element] = (),
) -> bytes:
    header = bytes([role, procedure, criticality])
    return seal_written(header, len(elements), write_fields(elements), extensions)


def extend(message: bytes, extensions: Sequence[Element]) -> bytes:
    """A sealed message that has no protocolExtensions, with these."""
    if not extensions:
        return message
    elements = memoryview(Reader(message[_HEADER_OCTETS:]).open_type())[1:]
    body: Pieces = [b"\x40", elements, (len(extensions) - 1).to_bytes(2), *write_fields(extensions)]
    return b"".join([message[:_HEADER_OCTETS], *open_type(body)])


def read_fields(reader: Reader, count: int) -> dict[int, Octets]:
    if count > MAX_ELEMENTS:
        raise InputError(CodecText.TOO_MANY_ELEMENTS(count=count, limit=MAX_ELEMENTS))
    found: dict[int, Octets] = {}
    for _ in range(count):
        number = reader.number(3) >> 8
        if number in found:
            raise InputError(CodecText.ELEMENT_TWICE(number=number))
        found[number] = reader.open_type()
    return found


def skip_extensions(reader: Reader, presence: int) -> None:
    """`presence` is two bits of a sequence: additions follow; iE-Extensions follow."""
    if presence & 1:
        read_fields(reader, reader.count(65535))
    if presence & 2:
        reader.skip_additions()


def _role(octet: int) -> PduRole:
    try:
        return PduRole(octet)
    except ValueError:
        raise InputError(CodecText.BAD_FIRST_OCTET(octet=octet)) from None


def unseal(data: bytes) -> PduEnvelope:
    if len(data) > MAX_MESSAGE_BYTES:
        raise InputError(CodecText.TOO_LONG(limit=MAX_MESSAGE_BYTES))
    outer = Reader(data)
    role, procedure, _criticality = outer.octets(_HEADER_OCTETS)
    known_role = _role(role)
    body = Reader(outer.open_type())
    if outer.octets_left:
        raise InputError(CodecText.BYTES_AFTER_END(count=outer.octets_left))
    has_extensions = body.number(1) & 0x40
    elements = read_fields(body, body.number(2))
    if has_extensions:
        elements = read_fields(body, body.number(2) + 1) | elements
    return PduEnvelope(known_role, procedure, elements)


class StreamCutter:
    """Cuts a TCP stream into messages. Nothing lies between them: PER's lengths give their ends."""

    def __init__(self) -> None:
        self._buffer = bytearray()

    def feed(self, data: bytes) -> None:
        self._buffer += data

    def take(self) -> bytes | None:
        """The next whole message. After an InputError the stream cannot be followed further."""
        end = self._end()
        if end is None or end > len(self._buffer):
            return None
        message = bytes(memoryview(self._buffer)[:end])
        del self._buffer[:end]
        return message

    def _end(self) -> int | None:
        buffer, at = self._buffer, _HEADER_OCTETS
        if buffer:
            _role(buffer[0])
        while at < len(buffer):
            first = buffer[at]
            if first < 0x80:
                return at + 1 + first
            if first < 0xC0:
                whole = at + 1 < len(buffer)
                return at + 2 + ((first & 0x3F) << 8 | buffer[at + 1]) if whole else None
            if not 0xC1 <= first <= 0xC4:
                raise InputError(CodecText.BAD_LENGTH(octet=first))
            at += 1 + (first & 7) * FRAGMENT
            if at > MAX_MESSAGE_BYTES:
                raise InputError(CodecText.MESSAGE_TOO_LONG(limit=MAX_MESSAGE_BYTES))
        return None
