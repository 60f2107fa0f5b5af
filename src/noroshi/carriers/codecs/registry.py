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


_CODECS = {
    "mme": Codec(sbcap.encode, lambda data: (sbcap.decode(data),)),
    "rnc": Codec(sabp.encode, sabp.decode),
}


def codec_for(kind: PeerKind) -> Codec:
    return _CODECS[kind]
