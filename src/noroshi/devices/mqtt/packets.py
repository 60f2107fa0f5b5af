"""The packets of MQTT 5 and 3.1.1 that a publisher needs. No sockets.

They are ours because aiomqtt drops the reason code with which a broker denies a message, and takes
several times as long over each as the broker does. Clauses are MQTT 5's.
"""

import struct
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from noroshi.devices import limits


class PacketType(IntEnum):
    CONNACK = 2
    PUBLISH = 3
    PUBACK = 4
    SUBACK = 9
    PINGRESP = 13
    DISCONNECT = 14


PING = b"\xc0\0"
DISCONNECT = b"\xe0\0"
FIRST_REFUSAL = 0x80  # of the reason codes (2.4)

_SERVER_KEEP_ALIVE, _RECEIVE_MAXIMUM, _RETAIN_AVAILABLE = 0x13, 0x21, 0x25
_USER_PROPERTY = 0x26
# Bytes of the CONNACK's numeric properties. The others begin with their length (3.2.2.3).
_SIZES = {0x11: 4, 0x13: 2, 0x21: 2, 0x22: 2, 0x24: 1, 0x25: 1, 0x27: 4, 0x28: 1, 0x29: 1, 0x2A: 1}


@dataclass(frozen=True, slots=True)
class Login:
    """What a CONNECT says. The will is retained."""

    client_id: str
    keepalive_s: int
    will_topic: str
    will: bytes
    username: str | None = None
    password: str | None = None


class Welcome(NamedTuple):
    """What a CONNACK says."""

    reason: int
    is_v5: bool
    receive_maximum: int = 65_535
    keepalive_s: int = 0  # if the broker chooses
    retains: bool = True


def _field(data: bytes) -> bytes:
    return len(data).to_bytes(2) + data


def _packet(first: int, body: bytes) -> bytes:
    head, size = [first], len(body)
    while size > 127:
        head.append(size & 127 | 128)
        size >>= 7
    head.append(size)
    return bytes(head) + body


def _length_at(data: bytes, at: int) -> tuple[int, int]:
    """A variable byte integer (1.5.5), and where it ends. IndexError if it is not all there."""
    size = 0
    for shift in (0, 7, 14, 21):
        size |= (data[at] & 127) << shift
        at += 1
        if data[at - 1] < 128:
            return size, at
    raise ValueError("a length of more than four bytes")


def cut(data: bytes) -> tuple[list[tuple[int, bytes]], bytes]:
    """Each whole packet's first byte and body, and what is left. Raises ValueError."""
    packets, at = [], 0
    while at < len(data):
        try:
            size, start = _length_at(data, at + 1)
        except IndexError:
            break
        if size > limits.MAX_MQTT_PACKET_BYTES:
            raise ValueError("too long a packet")
        if start + size > len(data):
            break
        packets.append((data[at], data[start : start + size]))
        at = start + size
    return packets, data[at:]


def read_welcome(body: bytes) -> Welcome:
    if len(body) <= 2:
        return Welcome(body[1], is_v5=False)
    numbers: dict[int, int] = {}
    _, at = _length_at(body, 2)
    while at < len(body):
        name, at = body[at], at + 1
        if size := _SIZES.get(name):
            numbers[name], at = int.from_bytes(body[at : at + size]), at + size
        else:
            for _ in range(2 if name == _USER_PROPERTY else 1):
                at += 2 + int.from_bytes(body[at : at + 2])
    most, keepalive_s = numbers.get(_RECEIVE_MAXIMUM) or 65_535, numbers.get(_SERVER_KEEP_ALIVE, 0)
    return Welcome(body[1], True, most, keepalive_s, bool(numbers.get(_RETAIN_AVAILABLE, 1)))


class MqttCodec:
    """The packets that differ between the versions, by MQTT 5's properties."""

    def __init__(self, *, is_v5: bool) -> None:
        self.is_v5 = is_v5
        self._no_properties = b"\0" * is_v5

    def connect(self, login: Login) -> bytes:
        texts = [each.encode() for each in (login.username, login.password) if each is not None]
        clean_start_and_will = 0b0010_1110  # at QoS 1, retained (3.1.2.3)
        flags = clean_start_and_will | (0, 0x80, 0xC0)[len(texts)]
        parts = [
            _field(b"MQTT"),
            struct.pack(">BBH", 5 if self.is_v5 else 4, flags, login.keepalive_s),
            self._no_properties,
            _field(login.client_id.encode()),
            self._no_properties,
            *map(_field, (login.will_topic.encode(), login.will, *texts)),
        ]
        return _packet(0x10, b"".join(parts))

    def publish(self, topic: str, payload: bytes, number: int, retain: bool) -> bytes:
        """With a number it goes at QoS 1, and with 0 at QoS 0."""
        numbered = number.to_bytes(2) if number else b""
        body = b"".join((_field(topic.encode()), numbered, self._no_properties, payload))
        return _packet((0x32 if number else 0x30) | retain, body)

    def subscribe(self, topics: list[str], number: int) -> bytes:
        """At QoS 0, so that nothing has to be acknowledged."""
        filters = b"".join(_field(topic.encode()) + b"\0" for topic in topics)
        return _packet(0x82, number.to_bytes(2) + self._no_properties + filters)

    def read_publish(self, first: int, body: bytes) -> tuple[str, bytes]:
        end = 2 + int.from_bytes(body[:2])
        at = end + (2 if first & 0b110 else 0)
        if self.is_v5:
            at = sum(_length_at(body, at))
        return body[2:end].decode(errors="replace"), body[at:]
