"""Passes a node's telegrams to its partners and downstreams, and takes its partners' telegrams."""

import asyncio
import logging
import secrets
import time
from collections.abc import Callable
from dataclasses import replace

from noroshi.config.model import Config
from noroshi.engine.startup import IS_REHEARSAL, QUIET_ORDERS_STATE, USE_STATE
from noroshi.errors import InputError
from noroshi.feeds.feed import stop
from noroshi.feeds.jma_socket.splitter import Splitter
from noroshi.feeds.telegram import Telegram
from noroshi.health import Health
from noroshi.journal.statements import state_row
from noroshi.journal.writer import Journal, SavedState
from noroshi.node.clock import TRUSTED_OFFSET_S
from noroshi.node.retried_start import RetriedStart, Startable
from noroshi.partners.journal_reading import read_recent, read_state
from noroshi.partners.messages import RUN_BYTES, Introduction, PartnerHeartbeat
from noroshi.partners.partner import Partner
from noroshi.partners.publisher import Publisher
from noroshi.partners.recent import KeptTelegram, RecentTelegrams, Topic
from noroshi.partners.settings import PairSettings
from noroshi.reports.model import Report, Status
from noroshi.wording.node import NodeText

log = logging.getLogger(__name__)

# A state row. A quiet start drops it, along with all that was in force.
_FIRST_SHARED = "first-shared-telegram"


class Sharing:
    """The links to partners and downstreams.

    `deliver` takes a partner's telegram and the id of that partner's run. `hears` says which of our
    own feeds could bring a warning.
    """

    def __init__(
        self,
        config: Config,
        journal: Journal,
        deliver: Callable[[Telegram, bytes], object],
        hears: Callable[[], PartnerHeartbeat],
    ) -> None:
        self._config, self._journal = config, journal
        self._deliver, self._own_feed_hears = deliver, hears
        self._wanted = bool(config.pair or config.downstreams)
        self._recent = RecentTelegrams()
        self.splitter = Splitter(config.downstreams)
        self._publisher: Publisher | None = None
        self._partners: list[Partner] = []
        self._parts: list[RetriedStart] = []
        self._starting: asyncio.Task[None] | None = None

    async def start(self, remembered: SavedState) -> None:
        for downstream in self.splitter.downstreams:
            await self._start(downstream)
        if self._wanted:
            first = self._first_shared(remembered)
            self._starting = asyncio.create_task(self._recall_and_link(remembered, first))

    async def close(self) -> None:
        await stop(self._starting)
        for part in self._parts:
            await part.close()

    async def _start(self, part: Startable) -> None:
        self._parts.append(retried := RetriedStart(part))
        await retried.start()

    def _first_shared(self, remembered: SavedState) -> int:
        """What came before a quiet start is neither offered to a partner nor counted as held."""
        if QUIET_ORDERS_STATE not in remembered.state:
            return 0
        if (saved := remembered.state.get(_FIRST_SHARED, b"")).isdigit():
            return int(saved)
        first = next(self._journal.telegram_numbers)
        self._journal.write([state_row(_FIRST_SHARED, first)])
        return first

    async def _recall_and_link(self, remembered: SavedState, first: int) -> None:
        path = self._journal.path
        try:
            for kept in await asyncio.to_thread(read_recent, path, time.time(), first):
                self._recent.add(kept, time.monotonic())
        except InputError as error:
            log.error("telegrams from before this start cannot be passed on: %s", error)
        if self._config.pair:
            use = remembered.state.get(USE_STATE)
            while use not in IS_REHEARSAL:  # a new journal, which is about to record it
                await asyncio.sleep(0.1)
                use = await asyncio.to_thread(read_state, path, USE_STATE)
            await self._link(self._config.pair, rehearsal=IS_REHEARSAL[use])

    async def _link(self, pair: PairSettings, *, rehearsal: bool) -> None:
        own = Introduction(self._config.node.name, secrets.token_bytes(RUN_BYTES), rehearsal)
        if pair.listen:
            self._publisher = Publisher(pair.listen, pair, own, self._recent, self._own_feed_hears)
            await self._start(self._publisher)
        self._partners = [
            Partner(at, pair, own, self._recent, self._deliver) for at in pair.partners
        ]
        for partner in self._partners:
            await self._start(partner)

    def pass_on(self, telegram: Telegram, report: Report | None, came_from: bytes) -> None:
        """A first copy, which this node has already acted on. Never blocks."""
        if not self._wanted:
            return
        if report is None:
            unofficial = telegram.unofficial or telegram.body.lstrip().startswith(b"{")
            self.splitter.forward(replace(telegram, unofficial=unofficial), drill=False)
            return
        kept, now = KeptTelegram.of(telegram, report), time.monotonic()
        new = not self._recent.holds(kept.copy.digest, now)
        # A frame cannot say that it is late, so a late telegram goes only while it is still news.
        # A live one that we hold is late too: a line resends what a partner has already brought.
        if telegram.catch_up:
            forward = new and self._still_news(kept, telegram.received)
        else:
            forward = new or self._still_news(kept, telegram.received)
        if forward:
            drill = report.heading.status is not Status.NORMAL
            live = replace(telegram, catch_up=False, unofficial=report.heading.unofficial)
            self.splitter.forward(live, drill=drill)
        self._recent.add(kept, now)
        if new and self._publisher:
            # One that reached us late must not make a partner doubt its own clock.
            late = telegram.catch_up or telegram.received - kept.issued > TRUSTED_OFFSET_S
            self._publisher.publish(replace(kept.copy, catch_up=late), came_from)

    def _still_news(self, kept: KeptTelegram, now: float) -> bool:
        if not self.splitter.downstreams:
            return False
        limits, tsunami = self._config.broadcast, kept.topic is Topic.TSUNAMI
        limit_s = limits.max_tsunami_age_s if tsunami else limits.max_earthquake_age_s
        ends = kept.heading.cancel or any(each.level < each.last_level for each in kept.regions)
        return (ends or now - kept.issued <= limit_s) and not self._recent.overtaken(kept)

    def health(self) -> list[Health]:
        parts = [part.health() for part in self._parts]
        if self._config.pair and not (self._publisher or self._partners):
            parts.append(Health("feed", "partners", "down", NodeText.WAITING_FOR_JOURNAL()))
        return parts

    def partner_hears(self, *, unofficial: bool) -> bool:
        return any(partner.hears(unofficial=unofficial) for partner in self._partners)

    @property
    def has_silent_partner(self) -> bool:
        return not all(partner.is_in_touch for partner in self._partners)
