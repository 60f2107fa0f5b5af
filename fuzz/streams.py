"""What comes down a socket: JMA's frames, SBc-AP, SABP, the terminal protocol and the relay."""

import gzip
from contextlib import suppress
from dataclasses import replace
from functools import partial

import cbor2
import numpy as np
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from fuzz.target import Target, cuts
from fuzz.telegrams import CODE_CANCEL, CODE_FORECAST
from noroshi.carriers import pdus, sbcap
from noroshi.carriers.codecs import sabp
from noroshi.carriers.codecs.envelope import StreamCutter
from noroshi.carriers.pdus import AreaKind, AreaList
from noroshi.devices.terminals import protocol as terminal
from noroshi.errors import InputError
from noroshi.feeds.jma_socket import frames
from noroshi.relay import envelope
from noroshi.relay import frames as relay_frames
from noroshi.relay.keys import SigningKey, TrustedKey
from noroshi.relay.zones import Zones
from noroshi.reports.model import IntensityClass
from noroshi.seismometers.shake import parse_datagram


def _same_however_cut(read, stream):
    """`read` takes pieces, and gives the messages before any fault and whether one came."""
    whole = read([stream])
    for pieces in cuts(stream):
        assert read(pieces) == whole
    return whole


def _read_frames(pieces):
    reader, found = frames.FrameReader(), []
    try:
        for piece in pieces:
            found += reader.feed(piece)
    except InputError:
        return found, True
    return found, False


def check_frames(stream):
    found, broken = _same_however_cut(_read_frames, stream)
    for frame in found:
        assert frame.endswith(frames.open_frame(frame).body)
        answer = frames.checkpoint_answer(frame)
        assert _read_frames([answer]) == ([answer], False)
    return bool(found) and not broken


def _frame_seeds():
    yield frames.HEALTH_CHECK + frames.telegram_frame(CODE_CANCEL, heading=b"\x02\xc5\xb3\n")
    packed = frames.telegram_frame(gzip.compress(CODE_FORECAST, mtime=0), checkpoint=True)
    yield packed + b"\r\n" + frames.telegram_frame(b"<Report/>", test=True)


def _read_messages(pieces):
    cutter, found = StreamCutter(), []
    try:
        for piece in pieces:
            cutter.feed(piece)
            found += iter(cutter.take, None)
    except InputError:
        return found, True
    return found, False


def _check_core_network(check_message, stream):
    found, broken = _same_however_cut(_read_messages, stream)
    assert stream.startswith(b"".join(found))
    # SCTP delivers whole messages, which no cutter has seen.
    accepted = [check_message(message) for message in {stream, *found}]
    return any(accepted) and not broken


def _check_sbcap(data):
    try:
        pdu = sbcap.decode(data)
    except InputError:
        return False
    _read_lists(pdu)
    try:
        again = sbcap.encode(pdu)
    except InputError:  # we take more than we would send
        return True
    assert sbcap.decode(again) == pdu
    return True


def _check_sabp(data):
    try:
        pdu, *others = sabp.decode(data)
    except InputError:
        return False
    _read_lists(pdu)
    try:
        again = sabp.encode(pdu, *(other.cells for other in others))
    except InputError:
        return True
    assert type(sabp.decode(again)[0]) is type(pdu)
    return True


def _read_lists(pdu):
    for value in map(partial(getattr, pdu), pdu.__slots__):
        if isinstance(value, AreaList):
            assert len(value.identities()) == len(value)


def _areas(kind):
    return AreaList.of(kind, np.array([0x00F110_0001, 0x00F110_0102], np.uint64) & 0xFFFFFF)


_CELLS, _TAIS, _EAIS, _SAIS = map(_areas, [*AreaKind][:4])
_WRITE = pdus.WriteReplaceRequest(
    0x1100, 0x3001, _TAIS, _CELLS, 5000, 3, 0x0180, 0x48, b"\x01" + bytes(83)
)


def _sbcap_seeds():
    station = sbcap.decode(sbcap.encode(pdus.FailureIndication(_CELLS, 0x00F110 << 20))).station
    for pdu in (
        replace(_WRITE, station=station, concurrent=True),
        pdus.StopRequest(0x1100, 0x3001, None, _EAIS, True),
        pdus.StopRequest(0x1100, 0x3001, _TAIS, _TAIS, stop_all=True),
        pdus.Response(False, 0x1100, 0x3001, 0, _TAIS),
        pdus.Indication(False, 0x1100, 0x3001, _CELLS),
        pdus.Indication(True, 0x1100, 0x3001, _CELLS, (station, station + 1)),
        pdus.RestartIndication(_CELLS, station, _TAIS, _EAIS),
        pdus.FailureIndication(_CELLS, station),
        pdus.ErrorIndication(1),
    ):
        yield sbcap.encode(pdu)


def _sabp_seeds():
    yield sabp.encode(replace(_WRITE, tais=None, areas=_SAIS))
    yield sabp.encode(pdus.StopRequest(0x1100, 0x3001, None, _SAIS))
    yield sabp.encode(pdus.Response(False, 0x1100, 0x3001, 0), _SAIS)
    yield sabp.encode(pdus.Response(True, 0x1100, 0x3001, 0, refused=((4, _SAIS),)), _SAIS)
    yield sabp.encode(pdus.Reset(_SAIS)) + sabp.encode(pdus.ResetResponse(_SAIS))
    yield sabp.encode(pdus.RestartIndication(_SAIS)) + sabp.encode(pdus.FailureIndication(_SAIS))
    yield sabp.encode(pdus.ErrorIndication(3, 0x1100, 0x3001))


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
    "sbcap": Target(partial(_check_core_network, _check_sbcap), _sbcap_seeds),
    "sabp": Target(partial(_check_core_network, _check_sabp), _sabp_seeds),
    "terminal": Target(check_terminal, _terminal_seeds, text=True),
    "relay": Target(check_relay, _relay_seeds),
    "envelope": Target(check_envelope, lambda: (cbor2.loads(o).value[2] for o in _GENUINE)),
    "shake": Target(check_shake, lambda: [b"{'ENZ', 1900000000.120, 3812, -9, 0}"], text=True),
}
