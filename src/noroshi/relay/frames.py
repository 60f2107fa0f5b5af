"""What one handset says to another on the data channel: its ids, or an envelope."""

from dataclasses import dataclass

from noroshi.relay.envelope import ID_OCTETS, Refused
from noroshi.relay.limits import MAX_KEPT, MAX_REFUSED
from noroshi.wording.relay import RelayText

# The first octet: the protocol's version, then the frame's type.
_HELLO, _DATA = b"\x10", b"\x11"


@dataclass(frozen=True, slots=True)
class Hello:
    offered: frozenset[bytes] = frozenset()  # ids that the sender will pass on
    unwanted: frozenset[bytes] = frozenset()  # ids that it neither offers nor needs

    def encode(self) -> bytes:
        ids = sorted(self.offered) + sorted(self.unwanted)
        return _HELLO + bytes([len(self.offered)]) + b"".join(ids)


@dataclass(frozen=True, slots=True)
class Data:
    envelope: bytes

    def encode(self) -> bytes:
        return _DATA + self.envelope


def decode(frame: bytes) -> Hello | Data:
    if frame[:1] == _DATA:
        return Data(frame[1:])
    count, spare = divmod(len(frame) - 2, ID_OCTETS)
    if frame[:1] != _HELLO or spare or not frame[1] <= count <= MAX_KEPT + MAX_REFUSED:
        raise Refused(RelayText.NOT_A_FRAME())
    ids = [frame[at : at + ID_OCTETS] for at in range(2, len(frame), ID_OCTETS)]
    return Hello(frozenset(ids[: frame[1]]), frozenset(ids[frame[1] :]))
