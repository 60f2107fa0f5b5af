"""A node's feeds and partners, and what is done with each telegram that they bring."""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import AsyncExitStack, suppress
from dataclasses import replace
from functools import partial

from noroshi.config.model import Config
from noroshi.engine.engine import Engine
from noroshi.feeds.feed import stop
from noroshi.feeds.open import Feed, open_feed
from noroshi.feeds.telegram import FeedMemory, Telegram
from noroshi.health import Health
from noroshi.journal.statements import state_row
from noroshi.journal.writer import SavedState
from noroshi.node.clock import ClockMonitor
from noroshi.node.retried_start import RetriedStart
from noroshi.node.sharing import Sharing
from noroshi.partners.messages import PartnerHeartbeat
from noroshi.reports.assemble import Assembler
from noroshi.reports.model import QuakeReport, Report, WarningReport
from noroshi.seismometers.origins import RecentOrigins

log = logging.getLogger(__name__)

# Telegrams kept in case it is our clock that made them too old: the newest few.
_WITHHELD_KEPT = 8
# Catching up goes newest first. This is how long a telegram waits for those before it.
_EARLIER_TELEGRAMS_S = 5.0
# With no official feed up for this long, sites follow an unofficial lift that was overruled.
# A restart or a reconnection takes less.
OFFICIAL_FEEDS_LOST_S = 60.0


class TelegramIntake:
    """Gives each telegram to the engine, then passes its first copy on to other nodes."""

    def __init__(
        self,
        config: Config,
        engine: Engine,
        clock: ClockMonitor,
        now: Callable[[], float],
        run_deferred_soon: Callable[[], None],
    ) -> None:
        self.feeds: list[Feed] = []
        self.origins = RecentOrigins()
        self._config, self._engine, self._clock = config, engine, clock
        self._now, self._run_deferred_soon = now, run_deferred_soon
        self._assembler = Assembler()
        self._sharing = Sharing(config, engine.journal, self._receive, self._heartbeat)
        self.splitter = self._sharing.splitter
        self._started: list[RetriedStart] = []
        self._withheld: list[tuple[Report, Telegram]] = []
        self._closed = False
        self._loop = asyncio.get_running_loop()
        clock.provider_offsets = lambda: [feed.clock_offset_s() for feed in self.feeds]
        engine.official_feed_up = partial(self._hears, unofficial=False)

    async def start(self, remembered: SavedState, stack: AsyncExitStack) -> None:
        self.feeds = [
            open_feed(settings, self.deliver, self._memory_of(settings.name, remembered))
            for settings in self._config.feeds
        ]
        stack.callback(setattr, self, "_closed", True)
        stack.push_async_callback(self._sharing.close)
        await self._sharing.start(remembered)
        self._started = [RetriedStart(feed) for feed in self.feeds]
        for feed in self._started:
            stack.push_async_callback(feed.close)
            await feed.start()
        stack.push_async_callback(stop, asyncio.create_task(self._watch_official_feeds()))

    async def _watch_official_feeds(self) -> None:
        last_up = time.monotonic()
        while True:
            await asyncio.sleep(OFFICIAL_FEEDS_LOST_S / 30)
            if self._hears(unofficial=False):
                last_up = time.monotonic()
            elif time.monotonic() - last_up > OFFICIAL_FEEDS_LOST_S:
                self._now()  # follows a step of the clock
                self._engine.on_official_feeds_lost()
                self._run_deferred_soon()

    def _memory_of(self, feed: str, remembered: SavedState) -> FeedMemory:
        name = f"feed/{feed}"
        refetch = bool(self._engine.journal.damage) or self._engine.withholds_timely_tsunami()
        return FeedMemory(remembered.state.get(name), partial(self._save, name), refetch)

    def _save(self, name: str, value: bytes) -> asyncio.Future[bool]:
        stored: asyncio.Future[bool] = self._loop.create_future()
        self._engine.journal.write([state_row(name, value)], partial(self._on_written, stored))
        return stored

    def deliver(self, telegram: Telegram) -> asyncio.Future[bool]:
        # A part that is flagged as a test must never be joined into a real telegram.
        source = f"{telegram.feed}/{telegram.test}"
        bodies = self._assembler.take(telegram.body, source, self._now())
        if bodies == [telegram.body]:
            return self._receive(telegram)
        writes = [self._receive_one_of(telegram, body) for body in bodies]
        stored: asyncio.Future[bool] = self._loop.create_future()
        asyncio.gather(*writes).add_done_callback(lambda done: _tell(stored, all(done.result())))
        return stored

    def _receive_one_of(self, carrier: Telegram, body: bytes) -> asyncio.Future[bool]:
        try:
            return self._receive(replace(carrier, body=body, frame=None))
        except Exception:
            # The telegrams behind it in the same frame are still acted on.
            log.exception("feed %s: a telegram could not be handled", carrier.feed)
            failed: asyncio.Future[bool] = self._loop.create_future()
            failed.set_result(False)
            return failed

    def _receive(self, telegram: Telegram, partner: bytes = b"") -> asyncio.Future[bool]:
        stored: asyncio.Future[bool] = self._loop.create_future()
        if telegram.catch_up and self._engine.needs_earlier_telegrams(telegram):
            self._loop.call_later(_EARLIER_TELEGRAMS_S, self._act_on, telegram, partner, stored)
        else:
            self._act_on(telegram, partner, stored)
        return stored

    def _act_on(self, telegram: Telegram, partner: bytes, stored: asyncio.Future[bool]) -> None:
        if self._closed:
            _tell(stored, False)
            return
        try:
            receipt = self._engine.receive(telegram, partial(self._on_written, stored))
        finally:
            self._run_deferred_soon()
        report = receipt.report
        official = not (report and report.heading.unofficial)
        if receipt.first_copy:
            self._sharing.pass_on(telegram, report, partner)
            # Of the unofficial reports, only an early warning names its event as JMA does.
            if official or (isinstance(report, QuakeReport) and not report.heading.cancel):
                self.origins.learn(report)
            polled = any(feed.is_polled for feed in self.feeds if feed.name == telegram.feed)
            if official and not polled:
                self._clock.observe_telegram(telegram, receipt)
        if receipt.too_old and report:
            self._withheld.append((report, telegram))
            self._withheld.sort(key=lambda each: _importance(each[0]), reverse=True)
            del self._withheld[_WITHHELD_KEPT:]

    def retry_withheld(self) -> None:
        """The clock was set, or the age limits changed. What is no longer too old now counts."""
        withheld, self._withheld = self._withheld, []
        for report, telegram in withheld:
            if self._engine.is_timely(report):
                self._receive(replace(telegram, catch_up=True, received=self._clock.now()))
            else:
                self._withheld.append((report, telegram))

    def _on_written(self, stored: asyncio.Future[bool], written: bool) -> None:
        """Called on the journal's thread."""
        with suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(_tell, stored, written)

    def health(self) -> list[Health]:
        return [*(feed.health() for feed in self._started), *self._sharing.health()]

    def hears_alone(self) -> bool:
        """Whether it is up to date, and a partner may not be."""
        return self._sharing.has_silent_partner and self._own_feed_hears(False)

    def hears(self) -> bool:
        """Whether a warning could come in now. For phones it must be an official one."""
        return self._hears(unofficial=False) or (
            not self._config.peers and self._hears(unofficial=True)
        )

    def _hears(self, *, unofficial: bool) -> bool:
        return self._own_feed_hears(unofficial) or self._sharing.partner_hears(
            unofficial=unofficial
        )

    def _own_feed_hears(self, unofficial: bool) -> bool:
        return any(feed.hears() for feed in self.feeds if feed.is_unofficial == unofficial)

    def _heartbeat(self) -> PartnerHeartbeat:
        return PartnerHeartbeat(self._own_feed_hears(False), self._own_feed_hears(True))


def _importance(report: Report) -> tuple[bool, bool, float]:
    heading = report.heading
    return not heading.unofficial, isinstance(report, WarningReport), heading.issued.timestamp()


def _tell(stored: asyncio.Future[bool], written: bool) -> None:
    if not stored.done():
        stored.set_result(written)
