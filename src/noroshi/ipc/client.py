"""A child process's link to the warning process. What it can ask is in `ipc.protocol`."""

import asyncio
import itertools
import os
import socket
from collections.abc import Callable
from typing import Self, TypeVar

from noroshi.errors import InputError, NoroshiError
from noroshi.ipc.frames import IpcFrame
from noroshi.ipc.protocol import Push, Request, RequestRefused
from noroshi.ipc.stream import IpcStream
from noroshi.wording.ipc import IpcText

CHANNEL_VARIABLE = "NOROSHI_CHANNEL_FD"
LISTENER_VARIABLE = "NOROSHI_LISTENER_FD"

R = TypeVar("R")


class EngineUnavailableError(NoroshiError):
    """The warning process did not answer."""


def inherited_socket(variable: str) -> socket.socket:
    return socket.socket(fileno=int(os.environ[variable]))


class EngineClient:
    """Sends requests and waits for their replies, and passes on what is pushed."""

    channel: IpcStream
    _closing: asyncio.Task[None]

    def __init__(self, on_push: Callable[[Push], None]) -> None:
        self._on_push = on_push
        self._numbers = itertools.count()
        self._replies: dict[int, asyncio.Future[IpcFrame]] = {}

    @classmethod
    async def open(cls, on_push: Callable[[Push], None]) -> Self:
        """A child must exit when `channel.closed` is set."""
        client = cls(on_push)
        client.channel = await IpcStream.over(inherited_socket(CHANNEL_VARIABLE), client._on_frame)
        client._closing = asyncio.create_task(client._give_up_when_closed())
        return client

    async def _give_up_when_closed(self) -> None:
        """A child whose parent has gone must exit at once: it holds the next console's port."""
        await self.channel.closed.wait()
        for reply in self._replies.values():
            if not reply.done():
                reply.set_exception(TimeoutError())

    def _on_frame(self, frame: IpcFrame) -> None:
        if frame.number is None:
            self._on_push(frame.value())
        elif (reply := self._replies.get(frame.number)) and not reply.done():
            reply.set_result(frame)

    async def ask(self, request: Request[R]) -> R:
        """Raises `InputError` if the request is refused, or `EngineUnavailableError`."""
        number = next(self._numbers)
        self.channel.send(IpcFrame.of(request, number))
        self._replies[number] = asyncio.get_running_loop().create_future()
        try:
            async with asyncio.timeout(0 if self.channel.closed.is_set() else request.timeout_s):
                frame = await self._replies[number]
        except TimeoutError:
            raise EngineUnavailableError(IpcText.NO_ANSWER()) from None
        finally:
            del self._replies[number]
        reply: R = frame.value(request.reply_type())
        if isinstance(reply, RequestRefused):
            raise InputError(reply.cause)
        return reply
