"""A node's feeds, and what is done with each telegram that they bring."""

import asyncio
from collections.abc import Callable
from contextlib import AsyncExitStack, suppress
from dataclasses import replace
from functools import partial

from noroshi.engine.clock import ClockWatch
from noroshi.engine.config import Config
from noroshi.engine.engine import Engine
from noroshi.engine.origins import RecentOrigins
from noroshi.feeds.open import Feed, open_feed
from noroshi.feeds.splitter import Splitter
from noroshi.feeds.telegram import FeedMemory, Telegram
from noroshi.health import Health
from noroshi.reports.assemble import Assembler
from noroshi.reports.model import Status
from noroshi.store.journal import Remembered, state_row


class Intake:
    def __init__(
        self,
        config: Config,
        engine: Engine,
        clock: ClockWatch,
        now: Callable[[], float],
        settle_soon: Callable[[], None],
    ) -> None:
        self.feeds: list[Feed] = []
        self.splitter = Splitter(config.downstreams)
        self.origins = RecentOrigins()
        self._config, self._engine, self._clock = config, engine, clock
        self._now, self._settle_soon = now, settle_soon
        self._assembler = Assembler()
        self._loop = asyncio.get_running_loop()

    async def start(self, remembered: Remembered, stack: AsyncExitStack) -> None:
        self.feeds = [
            open_feed(settings, self.deliver, self._memory_of(settings.name, remembered))
            for settings in self._config.feeds
        ]
        parts: list[Splitter | Feed] = [self.splitter, *self.feeds]
        for part in parts:
            await part.start()
            stack.push_async_callback(part.close)

    def _memory_of(self, feed: str, remembered: Remembered) -> FeedMemory:
        name, journal = f"feed/{feed}", self._engine.journal
        return FeedMemory(
            remembered.state.get(name), lambda value: journal.write([state_row(name, value)])
        )

    def deliver(self, telegram: Telegram) -> asyncio.Future[bool]:
        bodies = self._assembler.take(telegram.body, telegram.feed, self._now())
        if bodies == [telegram.body]:
            return self._receive(telegram)
        # The journal writes in order, so the last one's outcome stands for all.
        return [self._receive(replace(telegram, body=body, frame=None)) for body in bodies][-1]

    def _receive(self, telegram: Telegram) -> asyncio.Future[bool]:
        stored: asyncio.Future[bool] = self._loop.create_future()
        try:
            receipt = self._engine.receive(telegram, partial(self._on_written, stored))
        finally:
            self._settle_soon()
        if receipt.first_copy:
            heading = receipt.report.heading if receipt.report else None
            drill = heading is not None and heading.status is not Status.NORMAL
            self.splitter.forward(telegram, drill=drill)
            self.origins.learn(receipt.report)
            self._clock.observe_telegram(telegram, receipt)
        return stored

    def _on_written(self, stored: asyncio.Future[bool], written: bool) -> None:
        """Called on the journal's thread."""

        def tell() -> None:
            if not stored.done():
                stored.set_result(written)

        with suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(tell)

    def health(self) -> list[Health]:
        return [*(feed.health() for feed in self.feeds), *self.splitter.health()]

    def hears(self) -> bool:
        """Whether a warning could come in now."""
        return any(feed.hears() for feed in self.feeds)
