"""The codec for each kind of peer."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from noroshi.carriers import sbcap
from noroshi.carriers.pdus import Pdu
from noroshi.carriers.settings import PeerKind


class Codec(NamedTuple):
    encode: Callable[[Pdu], bytes]
    decode: Callable[[bytes], tuple[Pdu, ...]]


@cache
def codec_for(kind: PeerKind) -> Codec:
    if kind == "mme":
        return Codec(sbcap.encode, lambda data: (sbcap.decode(data),))
    from noroshi.carriers.codecs import sabp

    return Codec(sabp.encode, sabp.decode)
