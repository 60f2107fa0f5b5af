"""One connection to an MQTT broker, which tells what the broker made of each message."""

import asyncio
import ssl
import time
from collections import deque
from collections.abc import Callable
from typing import Self

from noroshi.devices.mqtt import packets
from noroshi.devices.mqtt.packets import Login, MqttCodec, PacketType, Welcome
from noroshi.devices.output import DeviceError, FinalError
from noroshi.settings import HostPort
from noroshi.wording.devices import DevicesText
from noroshi.wording.outputs import MqttText
from noroshi.wording.text import CodedText

# Called with None if the broker took it, a FinalError if it refused, or why the connection ended.
Answered = Callable[[Exception | None], None]

# A slow broker is not sent a second copy before this, however short the output's time-out.
_LEAST_PATIENCE_S = 5.0
# Messages that await their answer, unless the broker asks for fewer.
_MOST_UNANSWERED = 1_000
_SUBSCRIPTION = 0xFFFF  # a packet number that no message has
_OTHER_VERSION = (0x01, 0x84)
_REASONS = {
    **dict.fromkeys((0x05, 0x87), MqttText.NOT_AUTHORIZED()),
    **dict.fromkeys((0x04, 0x86), MqttText.BAD_LOGIN()),
    0x97: MqttText.OVER_QUOTA(),
}
_PASSING = (0x97,)


def _reason(number: int) -> CodedText:
    return _REASONS.get(number) or MqttText.REASON(number=number)


class _OtherVersionError(DeviceError):
    """What a broker that does not speak MQTT 5 may answer to it."""


class BrokerConnection(asyncio.Protocol):
    def __init__(self, login: Login, codec: MqttCodec, patience_s: float) -> None:
        self.codec = codec
        self.on_message: Callable[[str, bytes], None] = lambda topic, payload: None
        self.on_room: Callable[[], None] = lambda: None
        self._loop = asyncio.get_running_loop()
        self.ended: asyncio.Future[Exception] = self._loop.create_future()  # with the cause
        self._welcomed = asyncio.Event()  # or ended
        self._login, self._patience_s = login, max(patience_s, _LEAST_PATIENCE_S)
        self._welcome = Welcome(0, codec.is_v5)
        self._window = 0
        self._transport: asyncio.Transport | None = None
        self._unread = b""
        self._unwritten: list[bytes] = []
        self._number = 0
        self._unanswered: dict[int, tuple[str, Answered]] = {}
        self._held: deque[tuple[str, bytes, Answered, bool]] = deque()  # for want of room
        self._awaits_pong = True  # or the welcome
        self._silent_since = time.monotonic()
        self._timer: asyncio.TimerHandle | None = None

    @classmethod
    async def open(
        cls, address: HostPort, tls: ssl.SSLContext | None, login: Login, timeout_s: float
    ) -> Self:
        """By MQTT 5 if the broker has it, since only that reports a message as denied."""
        try:
            return await cls(login, MqttCodec(is_v5=True), timeout_s)._open(address, tls)
        except _OtherVersionError:
            return await cls(login, MqttCodec(is_v5=False), timeout_s)._open(address, tls)

    async def _open(self, address: HostPort, tls: ssl.SSLContext | None) -> Self:
        try:
            async with asyncio.timeout(self._patience_s):
                await self._loop.create_connection(lambda: self, *address, ssl=tls)
            await self._welcomed.wait()
            if self.ended.done():
                raise self.ended.result()
        except BaseException:
            self.abort(DeviceError(DevicesText.NOT_CONNECTED()))
            raise
        return self

    @property
    def room(self) -> int:
        """How many more messages would go at once (4.9)."""
        return self._window - len(self._unanswered)

    def publish(
        self, topic: str, payload: bytes, answered: Answered | None = None, *, retain: bool = False
    ) -> None:
        """At QoS 1 if its answer is wanted, else at QoS 0."""
        number = 0
        if answered:
            if self.ended.done():
                self._loop.call_soon(answered, self.ended.result())
                return
            if len(self._unanswered) >= self._window:
                self._held.append((topic, payload, answered, retain))
                return
            if not self._is_waiting():
                self._silent_since = time.monotonic()
            while (number := self._number % (_SUBSCRIPTION - 1) + 1) in self._unanswered:
                self._number = number
            self._number, self._unanswered[number] = number, (topic, answered)
        self._write(self.codec.publish(topic, payload, number, retain and self._welcome.retains))

    def subscribe(self, topics: list[str]) -> None:
        self._write(self.codec.subscribe(topics, _SUBSCRIPTION))

    def _write(self, packet: bytes) -> None:
        if not self._unwritten:
            self._loop.call_soon(self.flush)
        self._unwritten.append(packet)

    def flush(self) -> None:
        """Packets are written together, at the end of the loop's turn or by this call."""
        unwritten, self._unwritten = self._unwritten, []
        if unwritten and self._transport and not self._transport.is_closing():
            self._transport.write(b"".join(unwritten))

    def _is_waiting(self) -> bool:
        return self._awaits_pong or bool(self._unanswered)

    def _watch(self) -> None:
        """Pings an idle broker, and gives up one that has been asked and stays silent."""
        now = time.monotonic()
        if not self._is_waiting():
            self._awaits_pong, self._silent_since = True, now
            self._write(packets.PING)
        if (left_s := self._silent_since + self._patience_s - now) <= 0:
            self.abort(DeviceError(DevicesText.NO_ANSWER()))
            return
        ping_s = (self._welcome.keepalive_s or self._login.keepalive_s) / 2
        self._timer = self._loop.call_later(max(0.01, min(left_s, ping_s)), self._watch)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = transport  # type: ignore[assignment]
        self._silent_since = time.monotonic()
        self._write(self.codec.connect(self._login))
        self._watch()

    def data_received(self, data: bytes) -> None:
        self._silent_since = time.monotonic()
        try:
            whole, self._unread = packets.cut(self._unread + data)
            for first, body in whole:
                self._take(first, body)
        except (IndexError, ValueError):
            self.abort(DeviceError(MqttText.NOT_MQTT()))
        while self._held and self.room > 0:
            topic, payload, answered, retain = self._held.popleft()
            self.publish(topic, payload, answered, retain=retain)
        self.on_room()
        self.flush()

    def _take(self, first: int, body: bytes) -> None:
        kind = first >> 4
        if self.ended.done():
            return
        if not self._welcomed.is_set():
            if kind != PacketType.CONNACK:
                raise ValueError("no CONNACK")
            self._take_welcome(packets.read_welcome(body))
        elif kind == PacketType.PUBACK:
            if waiting := self._unanswered.pop(int.from_bytes(body[:2]), None):
                topic, answered = waiting
                if len(body) < 3 or body[2] < packets.FIRST_REFUSAL:
                    answered(None)
                else:
                    cause = MqttText.DENIED(topic=topic, cause=_reason(body[2]))
                    answered(DeviceError(cause) if body[2] in _PASSING else FinalError(cause))
        elif kind == PacketType.PUBLISH:
            self.on_message(*self.codec.read_publish(first, body))
        elif kind == PacketType.PINGRESP:
            self._awaits_pong = False
        elif kind == PacketType.DISCONNECT:
            self.abort(DeviceError(MqttText.REFUSED(cause=_reason(body[0] if body else 0))))

    def _take_welcome(self, welcome: Welcome) -> None:
        refusal = MqttText.REFUSED(cause=_reason(welcome.reason))
        if self.codec.is_v5 and (not welcome.is_v5 or welcome.reason in _OTHER_VERSION):
            self.abort(_OtherVersionError(refusal))
        elif welcome.reason:
            self.abort(DeviceError(refusal))
        else:
            self._welcome, self._awaits_pong = welcome, False
            self._window = min(welcome.receive_maximum, _MOST_UNANSWERED)
            self._welcomed.set()

    def connection_lost(self, error: Exception | None) -> None:
        # Some brokers hang up on a version that they do not know.
        self.abort(
            (DeviceError if self._welcomed.is_set() else _OtherVersionError)(MqttText.CLOSED())
        )

    def abort(self, cause: Exception) -> None:
        """End it at once. The broker then publishes the will."""
        if self._transport and not self.ended.done():
            self._transport.abort()
        self._end(cause)

    def close(self) -> None:
        self._write(packets.DISCONNECT)
        self.flush()
        if self._transport:
            self._transport.close()
        self._end(DeviceError(DevicesText.NOT_CONNECTED()))

    def _end(self, cause: Exception) -> None:
        if self.ended.done():
            return
        self.ended.set_result(cause)
        self._welcomed.set()
        if self._timer:
            self._timer.cancel()
        waiting = [*(each[1] for each in self._unanswered.values()), *(e[2] for e in self._held)]
        self._window, self._unanswered, self._held = 0, {}, deque()
        for answered in waiting:
            answered(cause)
