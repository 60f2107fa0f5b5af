"""Bounds the time that a request's body may take, and the memory of all unfinished ones."""

import asyncio

from starlette.types import Message, Receive

from noroshi.console.limits import MAX_ARRIVING_BYTES, MAX_BODY_SECONDS


class ArrivingBody:
    """One request's body. `receive` raises TimeoutError once its time is up."""

    def __init__(self, receive: Receive) -> None:
        self.size, self.complete = 0, False
        self._receive = receive
        self._deadline = asyncio.get_running_loop().time() + MAX_BODY_SECONDS
        self._waiting: asyncio.Timeout | None = None

    async def receive(self) -> Message:
        if self.complete:
            return await self._receive()
        if self._deadline <= asyncio.get_running_loop().time():
            raise TimeoutError
        try:
            async with asyncio.timeout_at(self._deadline) as self._waiting:
                message = await self._receive()
        finally:
            self._waiting = None
        self.size += len(message.get("body", b""))
        self.complete = not message.get("more_body")
        return message

    def expire(self) -> None:
        self._deadline = asyncio.get_running_loop().time()
        if self._waiting and not self._waiting.expired():
            self._waiting.reschedule(self._deadline)


class ArrivingBodies:
    """Bodies are read before their senders are known, so anyone could fill the memory with them."""

    def __init__(self) -> None:
        self._sizes: dict[ArrivingBody, int] = {}  # the oldest first
        self._total = 0

    def count(self, body: ArrivingBody) -> None:
        if body.complete:
            self.forget(body)
            return
        self._total += body.size - self._sizes.get(body, 0)
        self._sizes[body] = body.size
        while self._total > MAX_ARRIVING_BYTES:
            self.forget(oldest := next(iter(self._sizes)))
            oldest.expire()

    def forget(self, body: ArrivingBody) -> None:
        self._total -= self._sizes.pop(body, 0)
