"""An MQTT broker that only records what is published. It shares no code with the output."""

from collections.abc import Callable
from contextvars import ContextVar

from noroshi.lab.devices.boards import NetworkDevice
from noroshi.settings import HostPort

_CONNECT, _PUBLISH, _SUBSCRIBE, _PING = 1, 3, 8, 12
_QUOTA_EXCEEDED = b"\x97"
# Each connection is served by a task of its own, and so has its own value.
_is_v5 = ContextVar("is_v5", default=True)


def _packet(first: int, body: bytes) -> bytes:
    return bytes([first, len(body)]) + body


def _read_length(data: bytes, at: int) -> tuple[int, int]:
    """A variable byte integer, and where it ends."""
    length = 0
    for place, octet in enumerate(data[at : at + 4]):
        length |= (octet & 0x7F) << 7 * place
        if octet < 0x80:
            return length, at + place + 1
    return len(data), len(data)


class RecordingBroker(NetworkDevice):
    def __init__(
        self, on_message: Callable[[str, bytes], None], address: HostPort | None = None
    ) -> None:
        super().__init__(address)
        self._on_message = on_message

    def frame_size(self, data: bytes) -> int:
        return sum(_read_length(data, 1))

    def answer(self, request: bytes) -> bytes:
        kind, body = request[0] >> 4, request[_read_length(request, 1)[1] :]
        if kind == _CONNECT:
            _is_v5.set(body[6] == 5)
        properties = b"\0" * _is_v5.get()
        if kind == _PUBLISH:
            return self._on_publish(body, numbered=bool(request[0] & 0b110))
        if kind == _SUBSCRIBE:
            return _packet(0x90, body[:2] + properties + b"\0")
        return {_CONNECT: _packet(0x20, b"\0\0" + properties), _PING: b"\xd0\0"}.get(kind, b"")

    def _on_publish(self, body: bytes, *, numbered: bool) -> bytes:
        end = 2 + int.from_bytes(body[:2])
        number = body[end : end + 2 * numbered]
        if self.fault:  # which only MQTT 5 can say
            return _packet(0x40, number + _QUOTA_EXCEEDED) if number and _is_v5.get() else b""
        start = sum(_read_length(body, end + len(number))) if _is_v5.get() else end + len(number)
        self._on_message(body[2:end].decode(), body[start:])
        return number and _packet(0x40, number)
