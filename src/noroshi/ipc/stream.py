"""How the warning process talks to its children: CBOR values on an inherited socket pair.

There is no address to connect to, and a child sees the end of its parent as the end of the stream.
"""

import asyncio
import socket
from collections.abc import Callable
from typing import Self

import cbor2

from noroshi.engine.limits import MAX_CHANNEL_BACKLOG_BYTES
from noroshi.ipc.frames import IpcFrame

_HEADER = 4


class IpcStream(asyncio.Protocol):
    """One end of the link. Each frame is sent behind its length."""

    def __init__(self, on_frame: Callable[[IpcFrame], None]) -> None:
        self.closed = asyncio.Event()
        self._on_frame = on_frame
        self._buffer = bytearray()
        self._transport: asyncio.Transport | None = None

    @classmethod
    async def over(cls, end: socket.socket, on_frame: Callable[[IpcFrame], None]) -> Self:
        channel = cls(on_frame)
        await asyncio.get_running_loop().connect_accepted_socket(lambda: channel, end)
        return channel

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = transport  # type: ignore[assignment]

    def connection_lost(self, error: Exception | None) -> None:
        self._transport = None
        self.closed.set()

    def data_received(self, data: bytes) -> None:
        self._buffer += data
        while len(self._buffer) >= _HEADER:
            end = _HEADER + int.from_bytes(self._buffer[:_HEADER])
            if len(self._buffer) < end:
                return
            frame = IpcFrame(*cbor2.loads(self._buffer[_HEADER:end]))
            del self._buffer[:end]
            self._on_frame(frame)

    def send(self, frame: IpcFrame) -> None:
        """Never blocks. A reader that falls too far behind is cut off."""
        if self._transport is None or self._transport.is_closing():
            return
        if self._transport.get_write_buffer_size() > MAX_CHANNEL_BACKLOG_BYTES:
            self._transport.abort()
            return
        data = cbor2.dumps(tuple(frame))
        self._transport.write(len(data).to_bytes(_HEADER) + data)

    def close(self) -> None:
        if self._transport:
            self._transport.close()
