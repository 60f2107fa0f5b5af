"""What partners say to each other, as bytes. A message's first byte is its type."""

import struct
from dataclasses import dataclass

from noroshi.errors import InputError
from noroshi.wording.partners import PartnersText

DIGEST_BYTES = 16
RUN_BYTES = 16

_INTRODUCTION, _HOLDINGS, _HEARTBEAT, _COPY = b"I", b"H", b"B", b"T"
_INTRODUCTION_HEAD = struct.Struct(f">?{RUN_BYTES}s")
_COPY_HEAD = struct.Struct(f">{DIGEST_BYTES}s??Id")
_NAME_CHARS = 64


@dataclass(frozen=True, slots=True)
class Introduction:
    """Each end's first message."""

    name: str
    run: bytes  # drawn at each start, since two nodes may have one name
    rehearsal: bool


@dataclass(frozen=True, slots=True)
class Holdings:
    """The caller's second message: the recent telegrams that it does not need."""

    digests: frozenset[bytes]


@dataclass(frozen=True, slots=True)
class PartnerHeartbeat:
    """Whether the sender's own feeds hear. What its partners hear does not count."""

    hears: bool  # an official one does
    hears_unofficial: bool = False


@dataclass(frozen=True, slots=True)
class Copy:
    """One telegram."""

    digest: bytes
    test: bool
    catch_up: bool
    frame_head: bytes  # what came before the body in its socket frame, if it had one
    body: bytes
    filed: float = 0.0  # when it first arrived, by the sender's clock


LinkMessage = Introduction | Holdings | PartnerHeartbeat | Copy


def encode(message: LinkMessage) -> bytes:
    match message:
        case Introduction(name, run, rehearsal):
            head = _INTRODUCTION_HEAD.pack(rehearsal, run)
            return _INTRODUCTION + head + name[:_NAME_CHARS].encode(errors="replace")
        case Holdings(digests):
            return _HOLDINGS + b"".join(digests)
        case PartnerHeartbeat(hears, hears_unofficial):
            return _HEARTBEAT + bytes([hears, hears_unofficial])
        case Copy(digest, test, catch_up, frame_head, body, filed):
            head = _COPY_HEAD.pack(digest, test, catch_up, len(frame_head), filed)
            return b"".join((_COPY, head, frame_head, body))


def decode(data: bytes) -> LinkMessage | None:
    """None for a type that a later release has added."""
    kind, rest = data[:1], data[1:]
    try:
        if kind == _INTRODUCTION:
            rehearsal, run = _INTRODUCTION_HEAD.unpack_from(rest)
            name = rest[_INTRODUCTION_HEAD.size :].decode(errors="replace")
            return Introduction(name[:_NAME_CHARS], run, rehearsal)
        if kind == _HOLDINGS:
            return Holdings(frozenset(d for (d,) in struct.iter_unpack(f"{DIGEST_BYTES}s", rest)))
        if kind == _HEARTBEAT:
            return PartnerHeartbeat(struct.unpack_from("?", rest)[0], rest[1:2] == b"\x01")
        if kind == _COPY:
            digest, test, catch_up, head_bytes, filed = _COPY_HEAD.unpack_from(rest)
            body_at = _COPY_HEAD.size + head_bytes
            return Copy(
                digest, test, catch_up, rest[_COPY_HEAD.size : body_at], rest[body_at:], filed
            )
    except struct.error:
        raise InputError(PartnersText.CUT_SHORT()) from None
    return None
