"""What a mobile core says: SBc-AP and its 5GS extensions, SABP, NGAP and Namf."""

from dataclasses import replace
from functools import partial

import numpy as np

from fuzz.target import Target, any_accepts, same_however_cut
from noroshi.carriers import pdus, sbcap
from noroshi.carriers.codecs import namf, namf_json, ngap, sabp, sbcap_5gs
from noroshi.carriers.codecs.envelope import StreamCutter
from noroshi.carriers.pdus import AreaKind, AreaList
from noroshi.cells.inventory import GnbId
from noroshi.errors import InputError

_CODECS = (
    (lambda data: [sbcap.decode(data)], sbcap.encode),
    (lambda data: [ngap.decode(data)], ngap.encode),
    (sbcap_5gs.decode, sbcap_5gs.encode),
    (sabp.decode, sabp.encode),
)
_EXACT = (sbcap.encode, ngap.encode)  # the others may say one thing in another way


def _read_messages(pieces):
    cutter, found = StreamCutter(), []
    try:
        for piece in pieces:
            cutter.feed(piece)
            found += iter(cutter.take, None)
    except InputError:
        return found, True
    return found, False


def _check_message(decode, encode, data):
    try:
        found = decode(data)
    except InputError:
        return False
    for pdu in filter(None, found):
        _read_lists(pdu)
        if (
            encode is ngap.encode
            and getattr(pdu, "station", True) is None
            and hasattr(pdu, "cells")
        ):
            continue  # from a node that is no gNB, which we have no way to name
        try:
            again = encode(pdu)
        except InputError:  # we take more than we would send
            continue
        assert type(same := decode(again)[0]) is type(pdu)
        assert same == pdu or encode not in _EXACT
    return True


def check_core(stream):
    """The four protocols share one envelope, so each has its turn."""
    found, broken = same_however_cut(_read_messages, stream)
    assert stream.startswith(b"".join(found))
    # SCTP delivers whole messages, which no cutter has seen.
    accepted = [_check_message(*codec, data) for data in {stream, *found} for codec in _CODECS]
    return any(accepted) and not broken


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


def _nr_pdus():
    cells, tais = _areas(AreaKind.NR_CELL), _areas(AreaKind.NR_TRACKING_AREA)
    tais = AreaList.of(tais.kind, tais.identities() | np.uint64(0x00F110 << 24))
    station = GnbId(0x00F110, 5, 22).station
    yield replace(_WRITE, tais=tais, areas=cells, concurrent=True)
    yield replace(_WRITE, tais=None, areas=tais, station=station)
    yield pdus.StopRequest(0x1100, 0x3001, tais, _EAIS, True)
    yield pdus.Indication(False, 0x1100, 0x3001, cells)
    yield pdus.Indication(True, 0x1100, 0x3001, cells, (station,))
    yield pdus.RestartIndication(cells, station, tais, _EAIS)
    yield pdus.FailureIndication(cells, station)
    yield pdus.Response(False, 0x1100, 0x3001, 0, tais)
    yield pdus.Response(True, 0x1100, 0x3001, 4)


def _core_seeds():
    yield from _sbcap_seeds()
    yield from _sabp_seeds()
    yield from map(sbcap_5gs.encode, _nr_pdus())
    yield from (ngap.encode(pdu) for pdu in _nr_pdus() if not isinstance(pdu, pdus.Response))


def check_namf(data):
    """A content type, a line break and a body: as a notification, and as each kind of answer."""
    head, _, body = data.partition(b"\n")
    message = namf.NamfMessage(head.decode("latin-1"), body)
    for status in (200, 403):  # an answer is never refused
        _read_lists(*namf.decode(message._replace(status=status).pack()))

    def notification(_):
        for pdu in namf.decode(message.pack()):
            _read_lists(pdu)

    models = namf_json.TransferAnswer, namf_json.N2SubscriptionCreated, namf_json.AccessTokenAnswer
    return any_accepts(body, notification, *(model.read for model in models))


def _namf_seeds():
    for pdu in _nr_pdus():
        message = namf.NamfMessage.unpack(namf.encode(pdu))
        yield message.content_type.encode() + b"\n" + message.body
    yield b'application/json\n{"access_token":"a.b","expires_in":60,"n2NotifySubscriptionId":"1"}'


TARGETS = {
    "core": Target(check_core, _core_seeds),
    "namf": Target(check_namf, _namf_seeds, text=True),
}
