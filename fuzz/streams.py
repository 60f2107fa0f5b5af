"""What comes down a socket: JMA's frames, the terminal protocol and the relay."""

import gzip
from contextlib import suppress
from dataclasses import replace

import cbor2
import numpy as np
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from fuzz.target import Target, same_however_cut
from fuzz.telegrams import CODE_CANCEL, CODE_FORECAST
from noroshi.devices.terminals import protocol as terminal
from noroshi.errors import InputError
from noroshi.feeds.jma_socket import frames
from noroshi.relay import envelope
from noroshi.relay import frames as relay_frames
from noroshi.relay.keys import SigningKey, TrustedKey
from noroshi.relay.zones import Zones
from noroshi.reports.model import IntensityClass
from noroshi.seismometers.shake import parse_datagram


def _read_frames(pieces):
    reader, found = frames.FrameReader(), []
    try:
        for piece in pieces:
            found += reader.feed(piece)
    except InputError:
        return found, True
    return found, False


def check_frames(stream):
    found, broken = same_however_cut(_read_frames, stream)
    for frame in found:
        assert frame.endswith(frames.open_frame(frame).body)
        answer = frames.checkpoint_answer(frame)
        assert _read_frames([answer]) == ([answer], False)
    return bool(found) and not broken


def _frame_seeds():
    yield frames.HEALTH_CHECK + frames.telegram_frame(CODE_CANCEL, heading=b"\x02\xc5\xb3\n")
    packed = frames.telegram_frame(gzip.compress(CODE_FORECAST, mtime=0), checkpoint=True)
    yield packed + b"\r\n" + frames.telegram_frame(b"<Report/>", test=True)


def check_terminal(line):
    with suppress(terminal.ProtocolError):
        terminal.check_answer(line)
    try:
        message = terminal.decode(line)
    except terminal.ProtocolError as error:
        assert terminal.nak(error).count(b"\n") == 1
        return False
    again = terminal.encode(message)
    assert again.count(b"\n") == 1
    if len(again) <= terminal.limits.MAX_LINE_BYTES:
        assert terminal.decode(again) == message
    return True


def _terminal_seeds():
    alert = terminal.AlertMessage(
        "e", "e/1", 1, 2, IntensityClass.FOUR, 4.2, -500, 9000, magnitude=7.1
    )
    yield terminal.encode(alert)
    yield terminal.encode(
        replace(alert, hazard=terminal.Hazard.TSUNAMI, drill=True, epicentre="沖")
    )
    others = (
        terminal.CancelMessage("e"),
        terminal.ClearMessage(),
        terminal.HeartbeatMessage(5),
        terminal.HelloMessage("t", True),
    )
    yield from map(terminal.encode, others)


SIGNED_AT = 1_900_000_000
_KEY = SigningKey(Ed25519PrivateKey.from_private_bytes(bytes(32)))
KEY_TRUST = {_KEY.id: TrustedKey(_KEY.private.public_key())}


def _envelopes():
    zones = Zones(41 << 16, 140 << 16, 10, np.array([[0, 1, 2], [2, 2, 2]], np.uint8))
    yield envelope.seal(
        envelope.Notice(0x1101, 1, "高台へ", SIGNED_AT, SIGNED_AT + 600), zones, _KEY
    )
    yield envelope.seal(envelope.Notice(0x1101, 2, "Run", SIGNED_AT, SIGNED_AT + 600), None, _KEY)


_GENUINE = tuple(_envelopes())


def check_relay(data):
    """No change to an envelope leaves it valid."""
    try:
        frame = relay_frames.decode(data)
        assert relay_frames.decode(frame.encode()) == frame
        if isinstance(frame, relay_frames.Data):
            envelope.open_envelope(frame.envelope, KEY_TRUST, SIGNED_AT)
            assert frame.envelope in _GENUINE
    except envelope.Refused:
        return False
    return True


def _relay_seeds():
    yield from (relay_frames.Data(octets).encode() for octets in _GENUINE)
    yield relay_frames.Hello(frozenset([b"a" * 8]), frozenset([b"b" * 8])).encode()


def signed(payload):
    """Any payload under a good signature, as a centre with a fault might send it."""
    protected = cbor2.dumps({1: -8, 4: _KEY.id})
    signature = _KEY.private.sign(cbor2.dumps(["Signature1", protected, b"noroshi relay", payload]))
    return cbor2.dumps(cbor2.CBORTag(18, [protected, {}, payload, signature]))


def check_envelope(payload):
    try:
        opened = envelope.open_envelope(signed(payload), KEY_TRUST, SIGNED_AT)
    except envelope.Refused:
        return False
    notice = opened.notice
    assert {type(n) for n in (notice.identifier, notice.serial, notice.expires)} == {int}
    if opened.zones:
        assert opened.zones.at(41.0, 140.0) in (0, 1, 2)
    return True


def check_shake(data):
    try:
        datagram = parse_datagram(data)
    except InputError:
        return False
    assert len(datagram.counts) > 0
    return True


TARGETS = {
    "frames": Target(check_frames, _frame_seeds),
    "terminal": Target(check_terminal, _terminal_seeds, text=True),
    "relay": Target(check_relay, _relay_seeds),
    "envelope": Target(check_envelope, lambda: (cbor2.loads(o).value[2] for o in _GENUINE)),
    "shake": Target(check_shake, lambda: [b"{'ENZ', 1900000000.120, 3812, -9, 0}"], text=True),
}
