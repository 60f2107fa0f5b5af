"""The bytes that towers and relay boards understand. No sockets and no clocks.

A board has numbered channels, each at a level; 0 is off. Modbus is spoken here and not through
pymodbus because two functions suffice, and the timed pulse is not one that it can send.
"""

import struct
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import NamedTuple, Protocol

from noroshi.devices.boards.settings import (
    BoardSettings,
    Coil,
    Lcus,
    ModbusRtu,
    ModbusRtuOverTcp,
    ModbusTcp,
    Numato,
    PatlitePhn,
    PatlitePns,
)
from noroshi.devices.lines import Exchange
from noroshi.devices.output import DeviceError
from noroshi.wording.devices import BoardsText, TerminalsText


class Drive(NamedTuple):
    """What one channel is to do."""

    level: int
    held: bool = True
    tenths: int = 0  # if not held: the board itself ends it after this long
    drill: bool = False

    @property
    def rank(self) -> tuple[bool, bool, int, bool, int]:
        """Where outputs share a channel, the higher wins."""
        return self.level > 0, not self.drill, self.level, self.held, self.tenths


OFF = Drive(0)
ON = Drive(1)

Drives = Mapping[int, Drive]
# An exchange, and each channel's state once it is answered. None: not known yet.
Step = tuple[Exchange, Mapping[int, Drive | None]]

LAMPS = ("red", "amber", "green", "blue", "white")
BUZZER = 5


class BoardProtocol(Protocol):
    def steps(self, changes: Drives, whole: Drives) -> Iterator[Step]:
        """The exchanges that make `changes`, so that the board ends as `whole`."""

    def heartbeat(self, channel: int) -> Exchange:
        """A question that changes nothing."""


def _expect(good: bytes, refusal: bytes, reply: bytes) -> bool:
    if reply.startswith(good):
        return True
    if reply.startswith(refusal):
        raise DeviceError(BoardsText.TOWER_NAK())
    if good.startswith(reply) or refusal.startswith(reply):
        return False
    raise DeviceError(TerminalsText.NEITHER_ACK_NOR_NAK())


class PnsProtocol:
    _KEEP = 9

    def __init__(self, product: str) -> None:
        self._product = product.encode()

    def _frame(self, command: bytes, data: bytes = b"") -> bytes:
        return self._product + command + struct.pack(">xH", len(data)) + data

    def steps(self, changes: Drives, whole: Drives) -> Iterator[Step]:
        data = bytes(changes[n].level if n in changes else self._KEEP for n in range(6))
        yield Exchange(self._frame(b"S", data), partial(_expect, b"\x06", b"\x15")), changes

    def heartbeat(self, channel: int) -> Exchange:
        def answered(reply: bytes) -> bool:
            if reply == b"\x15":
                raise DeviceError(BoardsText.TOWER_NAK())
            return len(reply) >= 6  # 6, 13 or 15 bytes, by model and mode

        return Exchange(self._frame(b"G"), answered)


class PhnProtocol:
    def steps(self, changes: Drives, whole: Drives) -> Iterator[Step]:
        bits = 0
        for channel, drive in whole.items():
            if drive.level and channel == BUZZER:
                bits |= 1 << 2 + drive.level
            elif drive.level:
                bits |= 1 << channel + (5 if drive.level == 2 else 0)
        yield Exchange(b"W" + bytes([bits]), partial(_expect, b"ACK", b"NAK")), changes

    def heartbeat(self, channel: int) -> Exchange:
        return Exchange(b"R", lambda reply: _expect(b"R", b"NAK", reply) and len(reply) >= 2)


def modbus_crc(frame: bytes) -> bytes:
    crc = 0xFFFF
    for byte in frame:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 if crc & 1 else crc >> 1
    return crc.to_bytes(2, "little")


class ModbusProtocol:
    _READ_COILS, _WRITE_COIL = 1, 5
    _TIMED_COILS = 0x0200  # Waveshare's extension

    def __init__(self, unit: int, baud: int | None = None, *, rtu: bool = False) -> None:
        """A serial line, which has a baud rate, always carries RTU frames. TCP may."""
        self._unit = bytes([unit])
        self._rtu = rtu or baud is not None
        # Modbus over serial line, 2.5.1.1
        self._quiet_s = max(3.5 * 11 / baud, 0.00175) if baud else 0.0
        self._transaction = 0

    def steps(self, changes: Drives, whole: Drives) -> Iterator[Step]:
        for coil, drive in changes.items():
            if drive.held:
                pdu = struct.pack(">BHH", self._WRITE_COIL, coil, 0xFF00 if drive.level else 0)
            else:
                pdu = struct.pack(">BHH", self._WRITE_COIL, self._TIMED_COILS + coil, drive.tenths)
            yield self._exchange(pdu, pdu, len(pdu)), {coil: drive}

    def heartbeat(self, channel: int) -> Exchange:
        return self._exchange(struct.pack(">BHH", self._READ_COILS, channel, 1), b"\x01\x01", 3)

    def _exchange(self, pdu: bytes, expected: bytes, size: int) -> Exchange:
        if self._rtu:
            head, tail = self._unit, 2
            request = head + pdu + modbus_crc(head + pdu)
        else:
            self._transaction = (self._transaction + 1) & 0xFFFF
            head, tail = struct.pack(">HHH", self._transaction, 0, len(pdu) + 1) + self._unit, 0
            request = head + pdu

        def answered(reply: bytes) -> bool:
            body = reply[len(head) :]
            refused = body[:1] == bytes([pdu[0] | 0x80])
            end = len(head) + (2 if refused else size)
            if len(reply) < end + tail:
                return False
            if tail and reply[end : end + tail] != modbus_crc(reply[:end]):
                raise DeviceError(BoardsText.BAD_CRC())
            if reply[len(head) - 1] != head[-1] or not (tail or reply[:4] == head[:4]):
                raise DeviceError(BoardsText.OTHER_REQUEST())
            if refused:
                cause = _MODBUS_EXCEPTIONS.get(body[1], BoardsText.MODBUS_REFUSED())
                raise DeviceError(BoardsText.MODBUS_EXCEPTION(number=body[1], cause=cause))
            if not body.startswith(expected):
                raise DeviceError(BoardsText.MISMATCH())
            return True

        return Exchange(request, answered, self._quiet_s)


_MODBUS_EXCEPTIONS = {
    1: BoardsText.ILLEGAL_FUNCTION(),
    2: BoardsText.NO_SUCH_COIL(),
    3: BoardsText.ILLEGAL_VALUE(),
    4: BoardsText.DEVICE_FAILURE(),
    6: BoardsText.BUSY(),
    10: BoardsText.NO_GATEWAY_PATH(),
    11: BoardsText.UNIT_SILENT(),
}


class LcusProtocol:
    _QUIET_S = 0.02  # it never answers, so only a pause keeps two commands apart

    def steps(self, changes: Drives, whole: Drives) -> Iterator[Step]:
        for relay, drive in changes.items():
            frame = bytes([0xA0, relay, drive.level, 0xA0 + relay + drive.level & 0xFF])
            yield Exchange(frame, None, self._QUIET_S), {relay: drive}

    def heartbeat(self, channel: int) -> Exchange:
        return Exchange(b"", None)  # boards differ on the query, so check only the port


class NumatoProtocol:
    _RELAYS = "0123456789ABCDEFGHIJKLMNOPQRSTUV"

    def steps(self, changes: Drives, whole: Drives) -> Iterator[Step]:
        for relay, drive in changes.items():
            state = "on" if drive.level else "off"
            command = f"relay {state} {self._RELAYS[relay]}\r".encode()
            yield Exchange(command, lambda reply: b">" in reply), {relay: None}
            yield self._read(relay, state.encode().__eq__), {relay: drive}

    def heartbeat(self, channel: int) -> Exchange:
        return self._read(channel, lambda state: True)

    def _read(self, relay: int, wanted: Callable[[bytes], bool]) -> Exchange:
        def answered(reply: bytes) -> bool:
            if b">" not in reply:
                return False
            states = {b"on", b"off"}.intersection(reply.replace(b">", b" ").split())
            if len(states) != 1 or not wanted(states.pop()):
                raise DeviceError(BoardsText.READ_BACK_DIFFERS(relay=relay))
            return True

        return Exchange(f"relay read {self._RELAYS[relay]}\r".encode(), answered)


def protocol_of(settings: BoardSettings) -> BoardProtocol:
    match settings:
        case PatlitePns():
            return PnsProtocol(settings.product)
        case PatlitePhn():
            return PhnProtocol()
        case ModbusTcp():
            return ModbusProtocol(settings.unit)
        case ModbusRtuOverTcp():
            return ModbusProtocol(settings.unit, rtu=True)
        case ModbusRtu():
            return ModbusProtocol(settings.unit, settings.baud)
        case Lcus():
            return LcusProtocol()
        case Numato():
            return NumatoProtocol()


def drives_of(settings: BoardSettings) -> dict[int, Drive]:
    """The channels of an output, as they are while it is active."""
    match settings:
        case PatlitePns() | PatlitePhn():
            lamps = {LAMPS.index(lamp): Drive(1 + settings.flash) for lamp in settings.lamps}
            return lamps | ({BUZZER: Drive(settings.buzzer)} if settings.buzzer else {})
        case Coil():
            timed = Drive(1, held=False, tenths=round(settings.pulse_s * 10))
            return {settings.coil: timed if settings.board_timed else ON}
        case Lcus() | Numato():
            return {settings.relay: ON}
