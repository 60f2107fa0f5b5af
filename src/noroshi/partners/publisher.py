"""The listening end of the link: it gives this node's telegrams to partners, and takes none."""

import asyncio
import time
from collections import deque
from collections.abc import Callable
from contextlib import closing, suppress

from noroshi.errors import InputError, NoroshiError
from noroshi.feeds.feed import Counters, LinkFaults
from noroshi.feeds.jma_socket.line import os_cause
from noroshi.feeds.limits import LISTEN_QUEUE
from noroshi.health import Health
from noroshi.partners.limits import (
    HEARTBEAT_S,
    MAX_QUEUED_BYTES,
    MAX_QUEUED_TELEGRAMS,
    MAX_SUBSCRIBERS,
    MAX_UNPROVEN_CALLERS,
)
from noroshi.partners.messages import Copy, Holdings, Introduction, PartnerHeartbeat
from noroshi.partners.recent import RecentTelegrams
from noroshi.partners.session import LINK_ERRORS, PairSession, cause_of
from noroshi.partners.settings import PairSettings
from noroshi.settings import HostPort
from noroshi.wording.partners import PartnersText


class _Subscriber:
    """A node that has called, and the telegrams that wait for it."""

    def __init__(self, session: PairSession, who: Introduction) -> None:
        self.session, self.who = session, who
        self._queue: deque[Copy] = deque()
        self._queued_bytes = 0
        self._wake = asyncio.Event()

    @property
    def overfull(self) -> bool:
        return len(self._queue) > MAX_QUEUED_TELEGRAMS or self._queued_bytes > MAX_QUEUED_BYTES

    def offer(self, copy: Copy) -> None:
        self._queue.append(copy)
        self._queued_bytes += len(copy.body)
        self._wake.set()

    async def keep_sending(self, hears: Callable[[], PartnerHeartbeat]) -> None:
        beat_at = 0.0
        with suppress(*LINK_ERRORS):  # the reading side reports it
            while True:
                if time.monotonic() >= beat_at:
                    beat_at = time.monotonic() + HEARTBEAT_S
                    await self.session.send(hears())
                if self._queue:
                    copy = self._queue.popleft()
                    self._queued_bytes -= len(copy.body)
                    await self.session.send(copy)
                    await asyncio.sleep(0)  # a warning goes between those of a long catch-up
                    continue
                self._wake.clear()
                with suppress(TimeoutError):
                    async with asyncio.timeout(beat_at - time.monotonic()):
                        await self._wake.wait()


class Publisher:
    """`hears` says which of this node's own feeds do."""

    def __init__(
        self,
        address: HostPort,
        settings: PairSettings,
        own: Introduction,
        recent: RecentTelegrams,
        hears: Callable[[], PartnerHeartbeat],
    ) -> None:
        self.address = address
        self._settings, self._own, self._recent, self._hears = settings, own, recent, hears
        self._faults = LinkFaults("pair", Counters())
        self._server: asyncio.Server | None = None
        self._unproven: list[PairSession] = []
        self._subscribers: set[_Subscriber] = set()
        self._serving: set[asyncio.Task[None]] = set()

    async def start(self) -> None:
        self._key = self._settings.key()
        try:
            self._server = await asyncio.start_server(
                self._accept, *self.address, backlog=LISTEN_QUEUE
            )
        except (OSError, UnicodeError) as error:
            raise NoroshiError(
                PartnersText.CANNOT_LISTEN(address=str(self.address), cause=os_cause(error))
            ) from None
        self.address = HostPort(*self._server.sockets[0].getsockname()[:2])

    async def close(self) -> None:
        if self._server:
            self._server.close()
        for session in self._unproven:
            session.close()
        for task in self._serving:
            task.cancel()
        await asyncio.gather(*self._serving, return_exceptions=True)

    def health(self) -> Health:
        names = sorted({each.who.name for each in self._subscribers if each.session.lately_spoke})
        if names:
            return Health("downstream", "pair", "ok", PartnersText.GIVING(names=names))
        listening = PartnersText.LISTENING(address=str(self.address))
        state = listening if self._server else PartnersText.CONNECTING()
        return Health("downstream", "pair", "down", self._faults.explain(state))

    def publish(self, copy: Copy, came_from: bytes) -> None:
        """Only queues it. `came_from` is the run of the partner that brought it, if one did."""
        for subscriber in tuple(self._subscribers):
            if subscriber.who.run != came_from:
                subscriber.offer(copy)
            if subscriber.overfull:
                self._faults.report(PartnersText.STOPPED_READING(name=subscriber.who.name))
                self._subscribers.discard(subscriber)
                subscriber.session.close()

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        session = PairSession(reader, writer, self._settings.silence_s)
        self._unproven.append(session)
        if len(self._unproven) > MAX_UNPROVEN_CALLERS:
            self._unproven.pop(0).close()  # idle callers must never lock a partner out
        task = asyncio.create_task(self._serve(session))
        self._serving.add(task)
        task.add_done_callback(self._serving.discard)

    async def _serve(self, session: PairSession) -> None:
        try:
            with closing(session):
                try:
                    who = await session.open(self._key, self._own, calling=False)
                finally:
                    with suppress(ValueError):
                        self._unproven.remove(session)
                await self._supply(_Subscriber(session, who))
        except LINK_ERRORS as error:
            self._faults.report(PartnersText.DROPPED(host=session.host, cause=cause_of(error)))

    async def _supply(self, subscriber: _Subscriber) -> None:
        holdings = await subscriber.session.receive()
        if not isinstance(holdings, Holdings):
            raise InputError(PartnersText.NO_HOLDINGS())
        if len(self._subscribers) >= MAX_SUBSCRIBERS:
            raise InputError(PartnersText.FULL(most=MAX_SUBSCRIBERS))
        # In one turn of the loop, so that no telegram falls between the past and the live ones.
        for copy in self._recent.lacking_from(holdings.digests, time.monotonic()):
            subscriber.offer(copy)
        self._subscribers.add(subscriber)
        sending = asyncio.create_task(subscriber.keep_sending(self._hears))
        try:
            while True:
                await subscriber.session.receive()
        finally:
            self._subscribers.discard(subscriber)
            sending.cancel()
