"""Messages as a capture that Wireshark opens (pcapng, with an interface named after each peer).

The packets around the messages are made up, on addresses reserved for documentation and benchmarks.
Their SCTP and TCP checksums are zero, as in a capture taken before a network card fills them in.
"""

import struct
from dataclasses import dataclass, field
from ipaddress import IPv4Address
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Self

from noroshi.carriers import sbcap
from noroshi.errors import InputError
from noroshi.wording.carriers import CodecText
from noroshi.wording.text import quoted

if TYPE_CHECKING:
    from noroshi.carriers.http2_capture import Http2Capture

Protocol = Literal["sbcap", "sabp", "namf", "sib", "nr-sib"]

SABP_PORT = 3452
AMF_PORT = 7777

_CENTRE = IPv4Address("192.0.2.1")
_FIRST_PEER = IPv4Address("198.18.0.1")
_CENTRE_PORT = 49152
_PAYLOAD_OCTETS = 65_480  # what one IPv4 packet holds; longer messages need reassembly
_TCP, _SCTP = 6, 132
_LINK_RAW_IP, _LINK_EXPORTED_PDU = 101, 252
_SECTION, _INTERFACE, _PACKET = 0x0A0D0D0A, 1, 6


def _padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 4)


def _exported(dissector: bytes) -> bytes:
    name = _padded(dissector)
    return struct.pack(">HH", 12, len(name)) + name + bytes(4)


_SIB_HEADERS = {
    "sib": _exported(b"lte-rrc.bcch.dl.sch"),
    "nr-sib": _exported(b"nr-rrc.bcch.dl.sch"),
}


def _parts(data: bytes) -> list[bytes]:
    return [data[n : n + _PAYLOAD_OCTETS] for n in range(0, len(data), _PAYLOAD_OCTETS)]


@dataclass
class _Conversation:
    """The made-up packets of one peer's connection."""

    interface: int
    # By direction, incoming first: TCP's next octet or SCTP's next chunk, and SCTP's next message.
    sequence: list[int] = field(default_factory=lambda: [1, 1])
    messages: list[int] = field(default_factory=lambda: [0, 0])
    http2: "Http2Capture | None" = None

    def _ip(self, protocol: int, port: int, outgoing: bool, rest: bytes) -> bytes:
        ends = [(_CENTRE, _CENTRE_PORT), (_FIRST_PEER + self.interface, port)]
        (source, source_port), (target, target_port) = ends if outgoing else ends[::-1]
        header = bytearray(struct.pack(">BxH2xHBB2x", 0x45, 24 + len(rest), 0x4000, 64, protocol))
        header += source.packed + target.packed
        header[10:12] = (-sum(struct.unpack(">10H", header)) % 0xFFFF).to_bytes(2)
        return bytes(header) + struct.pack(">HH", source_port, target_port) + rest

    def sctp(self, parts: list[bytes], outgoing: bool) -> list[bytes]:
        packets = []
        for index, part in enumerate(parts):
            flags = (index == 0) << 1 | (index == len(parts) - 1)
            tag = 1 + 2 * self.interface + outgoing
            numbers = self.sequence[outgoing] % 2**32, self.messages[outgoing] % 2**16
            header = struct.pack(">I4xxBHI2xHI", tag, flags, 16 + len(part), *numbers, sbcap.PPID)
            packets.append(self._ip(_SCTP, sbcap.PORT, outgoing, header + _padded(part)))
            self.sequence[outgoing] += 1
        self.messages[outgoing] += 1
        return packets

    def tcp(self, parts: list[bytes], outgoing: bool, port: int = SABP_PORT) -> list[bytes]:
        packets = []
        for part in parts:
            numbers = self.sequence[outgoing] % 2**32, self.sequence[not outgoing] % 2**32
            header = struct.pack(">IIBBH4x", *numbers, 0x50, 0x18, 0xFFFF)
            packets.append(self._ip(_TCP, port, outgoing, header + part))
            self.sequence[outgoing] += len(part)
        return packets

    def namf(self, message: bytes) -> list[bytes]:
        if self.http2 is None:
            from noroshi.carriers import http2_capture

            self.http2 = http2_capture.Http2Capture(f"{_FIRST_PEER + self.interface}:{AMF_PORT}")
        packets: list[bytes] = []
        self.http2.add(
            message, lambda data, out: packets.extend(self.tcp(_parts(data), out, AMF_PORT))
        )
        return packets


class PcapWriter:
    def __init__(self, path: Path | str) -> None:
        self._path = path
        self._conversations: dict[tuple[str, Protocol], _Conversation] = {}
        try:
            self._file = open(path, "wb", buffering=0)  # noqa: SIM115
        except OSError as error:
            raise InputError(
                CodecText.CANNOT_WRITE_CAPTURE(cause=quoted(error.strerror)), source=path
            ) from None
        self._block(_SECTION, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1))
        # Some readers refuse a file with no interface, as a run that sent nothing would leave.
        self._conversation("", "sbcap")

    def write(
        self, peer: str, data: bytes, *, at: float, outgoing: bool, protocol: Protocol = "sbcap"
    ) -> None:
        """Add one message. With "sib" or "nr-sib" it is a BCCH-DL-SCH message, `peer` its cell."""
        conversation = self._conversation(peer, protocol)
        if protocol in _SIB_HEADERS:
            packets = [_SIB_HEADERS[protocol] + data]
        elif protocol == "namf":
            packets = conversation.namf(data)
        elif protocol == "sabp":
            packets = conversation.tcp(_parts(data), outgoing)
        else:
            packets = conversation.sctp(_parts(data), outgoing)
        time = divmod(max(0, round(at * 1e6)), 2**32)
        for packet in packets:
            header = struct.pack("<5I", conversation.interface, *time, len(packet), len(packet))
            self._block(_PACKET, header + _padded(packet))

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _conversation(self, peer: str, protocol: Protocol) -> _Conversation:
        if (peer, protocol) not in self._conversations:
            self._conversations[peer, protocol] = _Conversation(len(self._conversations))
            link = _LINK_EXPORTED_PDU if protocol in _SIB_HEADERS else _LINK_RAW_IP
            name = (peer or protocol)[:200].encode(errors="replace")
            options = struct.pack("<HH", 2, len(name)) + _padded(name) + bytes(4)
            self._block(_INTERFACE, struct.pack("<H2xI", link, 0) + options)
        return self._conversations[peer, protocol]

    def _block(self, kind: int, body: bytes) -> None:
        size = struct.pack("<I", 12 + len(body))
        block = memoryview(struct.pack("<I", kind) + size + body + size)
        try:
            while block:
                block = block[self._file.write(block) :]
        except OSError as error:
            raise InputError(
                CodecText.CANNOT_WRITE_CAPTURE(cause=quoted(error.strerror)), source=self._path
            ) from None
