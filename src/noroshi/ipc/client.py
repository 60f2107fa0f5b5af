"""A child process's link to the warning process. What it can ask is in `ipc.protocol`."""

import asyncio
import itertools
import os
import socket
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self, TypeVar

from noroshi.broadcast.compose import TownOrder
from noroshi.errors import InputError, NoroshiError
from noroshi.ipc import protocol as ipc
from noroshi.ipc.frames import IpcFrame
from noroshi.ipc.protocol import Push, Request, RequestRefused
from noroshi.ipc.stream import IpcStream
from noroshi.plain_data import to_plain
from noroshi.sites.drills import VirtualQuake
from noroshi.wording.ipc import IpcText

CHANNEL_VARIABLE = "NOROSHI_CHANNEL_FD"
LISTENER_VARIABLE = "NOROSHI_LISTENER_FD"

R = TypeVar("R")
Data = dict[str, Any]


class EngineUnavailableError(NoroshiError):
    """The warning process did not answer."""


def inherited_socket(variable: str) -> socket.socket:
    return socket.socket(fileno=int(os.environ[variable]))


class EngineClient:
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

    # The untyped calls below are being replaced by `open` and `ask`.

    @classmethod
    async def connect(cls, on_push: Callable[[str, Any], None]) -> Self:
        def untyped(push: Push) -> None:
            on_push(*next(iter(to_plain(push).items()), ("reloaded", None)))

        return await cls.open(untyped)

    async def _plain(self, request: Request[Any]) -> Data:
        plain: Data = to_plain(await self.ask(request))
        return plain

    async def hello(self) -> Data:
        return await self._plain(ipc.GetSetup())

    async def status(self) -> Data:
        return await self._plain(ipc.GetStatus())

    async def metrics(self) -> str:
        return await self.ask(ipc.GetMetrics())

    async def in_force(self) -> Data:
        return await self._plain(ipc.GetInForce())

    async def cell_states(self, key: str | None) -> Data:
        return await self._plain(ipc.GetCellStates(key))

    async def take_orders(self, orders: Sequence[TownOrder]) -> None:
        await self.ask(ipc.TakeOrders(orders))

    async def stop_message(self, key: str) -> None:
        await self.ask(ipc.StopMessage(key))

    async def reset_peer(self, peer: str) -> None:
        await self.ask(ipc.ResetPeer(peer))

    async def set_sites(
        self, sites: Sequence[Data], rules: Sequence[Data], outputs: Sequence[Data]
    ) -> None:
        await self.ask(ipc.SetSites(sites, rules, outputs))

    async def start_drill(self, quake: Mapping[str, Any], sites: Sequence[str] | None) -> Data:
        virtual = VirtualQuake.model_validate(quake if sites is None else {**quake, "sites": sites})
        return {"event": await self.ask(ipc.StartDrill(virtual))}

    async def stop_drill(self, event: str | None = None) -> None:
        await self.ask(ipc.StopDrill(event))

    async def test_output(self, site: str, output: str) -> Data:
        return {"signal": await self.ask(ipc.SendTestSignal(site, output))}

    async def lab_phones(self, municipalities: Sequence[str] | None = None) -> Data:
        return await self._plain(ipc.GetLabPhones(municipalities))

    async def lab_station(self, station: int, *, failed: bool) -> None:
        await self.ask(ipc.SetLabStation(station, failed))
