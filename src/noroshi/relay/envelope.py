"""The signed envelope: a warning, its expiry and its zones as one COSE_Sign1 (RFC 9052)."""

import hashlib
from dataclasses import dataclass
from enum import IntEnum

import cbor2
from cryptography.exceptions import InvalidSignature

from noroshi.errors import InputError
from noroshi.relay.keys import KEY_ID_OCTETS, SigningKey, Trust
from noroshi.relay.limits import MAX_ENVELOPE_OCTETS, MAX_LIFETIME_S
from noroshi.relay.zones import Zones
from noroshi.wording.relay import RelayText

VERSION = 1
# A partial cancel has its own, since a handset that knows only the first would end the warning.
PARTIAL_CANCEL_VERSION = 2
ID_OCTETS = 8

_COSE_SIGN1 = 18
_ALGORITHM, _KEY_ID, _EDDSA = 1, 4, -8
_CONTEXT = b"noroshi relay"  # external data: a signature made for anything else is void here
_SIGNATURE_OCTETS = 64
_KEY_ID_AT = 8
_PAYLOAD_AT = _KEY_ID_AT + KEY_ID_OCTETS + 1
# The most that COSE and every field but the text and the zones' runs can take.
_OVERHEAD_OCTETS = 128
_LEAST_ZONE_OCTETS = 64
ROOM_OCTETS = MAX_ENVELOPE_OCTETS - _OVERHEAD_OCTETS  # for the text and the zones together
MAX_TEXT_OCTETS = ROOM_OCTETS - _LEAST_ZONE_OCTETS


class Refused(InputError):
    """An envelope or frame that a handset must not act on."""


class Kind(IntEnum):
    PRIMARY = 0  # no text; goes one hop, at once
    SECONDARY = 1
    CANCEL = 2


@dataclass(frozen=True, slots=True)
class Notice:
    """A warning as the centre broadcast it. Times are Unix seconds."""

    identifier: int
    serial: int
    text: str
    issued: int
    expires: int
    kind: Kind = Kind.SECONDARY
    partial: bool = (
        False  # a cancel that holds only in its delivery area, and is issued at the lift
    )

    def __post_init__(self) -> None:
        if not (0 <= self.identifier <= 0xFFFF and 0 <= self.serial <= 0xFFFF):
            raise InputError(RelayText.BAD_IDENTIFIER())
        if not 0 < self.expires - self.issued <= MAX_LIFETIME_S:
            raise InputError(RelayText.BAD_LIFETIME(limit=MAX_LIFETIME_S))


@dataclass(frozen=True, slots=True)
class Envelope:
    notice: Notice
    zones: Zones | None  # None: deliver anywhere
    octets: bytes


def envelope_id(octets: bytes) -> bytes:
    return hashlib.sha256(octets).digest()[:ID_OCTETS]


def text_octets(text: str) -> int:
    return min(len(text.encode()), len(text.encode("utf-16-be")))


def _protected(key_id: bytes) -> bytes:
    return cbor2.dumps({_ALGORITHM: _EDDSA, _KEY_ID: key_id})


def _to_be_signed(key_id: bytes, payload: bytes) -> bytes:
    return cbor2.dumps(["Signature1", _protected(key_id), _CONTEXT, payload])  # RFC 9052 4.4


def _framed(key_id: bytes, payload: bytes, signature: bytes) -> bytes:
    return cbor2.dumps(cbor2.CBORTag(_COSE_SIGN1, [_protected(key_id), {}, payload, signature]))


def seal(notice: Notice, zones: Zones | None, key: SigningKey) -> bytes:
    """At most one message's worth of octets, the same for the same arguments on any node."""
    size = text_octets(notice.text)
    if size > MAX_TEXT_OCTETS:
        raise InputError(RelayText.TEXT_TOO_LONG(size=size, limit=MAX_TEXT_OCTETS))
    # Japanese is a third shorter in UTF-16, which travels as a byte string.
    text = notice.text if len(notice.text.encode()) == size else notice.text.encode("utf-16-be")
    packed = zones.pack(ROOM_OCTETS - size) if zones else None
    heading = [notice.identifier, notice.serial, int(notice.issued), int(notice.expires)]
    version = PARTIAL_CANCEL_VERSION if notice.partial else VERSION
    payload = cbor2.dumps([version, int(notice.kind), *heading, text, packed])
    return _framed(key.id, payload, key.private.sign(_to_be_signed(key.id, payload)))


def _unframed(octets: bytes) -> tuple[bytes, bytes, bytes]:
    # The one permitted layout is cut by position, so no CBOR is decoded until it has been verified.
    if not _PAYLOAD_AT < len(octets) <= MAX_ENVELOPE_OCTETS:
        raise Refused(RelayText.BAD_ENVELOPE_SIZE(count=len(octets)))
    key_id, signature = octets[_KEY_ID_AT : _PAYLOAD_AT - 1], octets[-_SIGNATURE_OCTETS:]
    length_octets = {0x58: 2, 0x59: 3}.get(octets[_PAYLOAD_AT], 1)
    payload = octets[_PAYLOAD_AT + length_octets : -_SIGNATURE_OCTETS - 2]
    if _framed(key_id, payload, signature) != octets:
        raise Refused(RelayText.NOT_AN_ENVELOPE())
    return key_id, payload, signature


def _signed_payload(octets: bytes, trust: Trust, now: float) -> bytes:
    key_id, payload, signature = _unframed(octets)
    key = trust.get(key_id)
    if key is None:
        raise Refused(RelayText.UNKNOWN_KEY(key_id=key_id.hex()))
    if key.until is not None and now >= key.until:
        raise Refused(RelayText.RETIRED_KEY(key_id=key_id.hex()))
    try:
        key.public.verify(signature, _to_be_signed(key_id, payload))
    except InvalidSignature:
        raise Refused(RelayText.BAD_SIGNATURE()) from None
    return payload


def _read_payload(payload: bytes) -> tuple[Notice, Zones | None]:
    try:
        version, *fields = cbor2.loads(payload)
        partial = version == PARTIAL_CANCEL_VERSION and fields[:1] == [Kind.CANCEL]
        if version != VERSION and not (partial and fields[-1]):
            raise InputError(RelayText.ENVELOPE_VERSION(version=version))
        kind, identifier, serial, issued, expires, text, packed = fields
        # CBOR has floats, booleans and simple values that compare equal to whole numbers.
        numbers = (kind, identifier, serial, issued, expires, *(packed or ())[:4])
        if any(type(number) is not int for number in numbers):
            raise InputError(RelayText.FIELD_NOT_INTEGER())
        if packed and not isinstance(packed[-1], bytes):
            raise InputError(RelayText.BAD_ZONES())
        text = text if isinstance(text, str) else text.decode("utf-16-be")
        notice = Notice(identifier, serial, text, issued, expires, Kind(kind), partial)
        zones = None if packed is None else Zones.unpack(packed)
    except (cbor2.CBORError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise Refused(RelayText.UNREADABLE_PAYLOAD(error=error)) from None
    return notice, zones


def own_envelope(octets: bytes) -> Envelope:
    """For the centre to read back its journal, whichever key signed it. Nothing is verified."""
    return Envelope(*_read_payload(_unframed(octets)[1]), octets)


def open_envelope(octets: bytes, trust: Trust, now: float) -> Envelope:
    notice, zones = _read_payload(_signed_payload(octets, trust, now))
    if now >= notice.expires:
        raise Refused(RelayText.EXPIRED(seconds=now - notice.expires))
    return Envelope(notice, zones, octets)
