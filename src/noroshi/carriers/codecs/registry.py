"""The codec for each kind of peer."""

from collections.abc import Callable
from typing import NamedTuple

from noroshi.carriers import sbcap
from noroshi.carriers.codecs import sabp
from noroshi.carriers.pdus import Pdu
from noroshi.carriers.settings import PeerKind


class Codec(NamedTuple):
    encode: Callable[[Pdu], bytes]
    decode: Callable[[bytes], tuple[Pdu, ...]]
    error_procedure: int | None = None  # the code of Error-Indication, where there is one


_CODECS = {
    "mme": Codec(sbcap.encode, lambda data: (sbcap.decode(data),), sbcap.Procedure.ERROR),
    "rnc": Codec(sabp.encode, sabp.decode, sabp.SabpProcedure.ERROR),
}


def codec_for(kind: PeerKind) -> Codec:
    # A node without 5G peers does not import their codecs.
    if kind == "amf":
        from noroshi.carriers.codecs import namf

        return Codec(namf.encode, namf.decode)
    if kind == "pws-iwf":
        from noroshi.carriers.codecs import sbcap_5gs

        return Codec(sbcap_5gs.encode, sbcap_5gs.decode, sbcap.Procedure.ERROR)
    return _CODECS[kind]
