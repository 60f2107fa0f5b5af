"""The calling end of the link: it takes one partner's telegrams, as a feed takes a provider's."""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import closing, suppress

from noroshi.backoff import Backoff, Reconnection
from noroshi.feeds.feed import Counters, LinkFaults, stop
from noroshi.feeds.telegram import Telegram
from noroshi.health import Health
from noroshi.partners.limits import HEARTBEAT_S, MAX_REDIAL_S
from noroshi.partners.messages import Copy, Holdings, Introduction, PartnerHeartbeat
from noroshi.partners.recent import RecentTelegrams
from noroshi.partners.session import LINK_ERRORS, PairSession, cause_of
from noroshi.partners.settings import PairSettings
from noroshi.settings import HostPort
from noroshi.wording.partners import PartnersText
from noroshi.wording.unofficial import UnofficialText

log = logging.getLogger(__name__)


class Partner:
    """`deliver` is given each telegram that this node lacks, and the run of the node it is from."""

    def __init__(
        self,
        address: HostPort,
        settings: PairSettings,
        own: Introduction,
        recent: RecentTelegrams,
        deliver: Callable[[Telegram, bytes], object],
    ) -> None:
        self._address, self._settings, self._own = address, settings, own
        self._recent, self._deliver = recent, deliver
        self._faults = LinkFaults(f"partner {address}", Counters())
        self._session: PairSession | None = None
        self._name = ""
        self._heartbeat = PartnerHeartbeat(hears=False)
        self._calling: asyncio.Task[None] | None = None

    async def start(self) -> None:
        self._calling = asyncio.create_task(self._stay_connected(self._settings.key()))

    async def close(self) -> None:
        await stop(self._calling)

    @property
    def is_in_touch(self) -> bool:
        return self._session is not None and self._session.lately_spoke

    def hears(self, *, unofficial: bool = False) -> bool:
        """Whether it has lately said that a feed of its own hears, official or else not."""
        said = self._heartbeat.hears_unofficial if unofficial else self._heartbeat.hears
        return self.is_in_touch and said

    def health(self) -> Health:
        name = f"partner {self._address}"
        if self.hears():
            return Health("feed", name, "ok", PartnersText.CONNECTED(name=self._name))
        if self.hears(unofficial=True):
            detail = UnofficialText.PARTNER_UNOFFICIAL(name=self._name)
            return Health("feed", name, "ok", detail, unofficial=True)
        if self.is_in_touch:
            return Health("feed", name, "down", PartnersText.NO_FEED_HEARS(name=self._name))
        return Health("feed", name, "down", self._faults.explain(PartnersText.CONNECTING()))

    async def _stay_connected(self, key: bytes) -> None:
        backoff, silence_s = Reconnection(Backoff(0.1, MAX_REDIAL_S)), self._settings.silence_s
        while True:
            began = time.monotonic()
            try:
                async with asyncio.timeout(silence_s):
                    streams = await asyncio.open_connection(*self._address)
                with closing(PairSession(*streams, silence_s)) as session:
                    await self._subscribe(session, key)
            except LINK_ERRORS as error:
                self._faults.report(cause_of(error))
            await asyncio.sleep(backoff.after(time.monotonic() - began))

    async def _subscribe(self, session: PairSession, key: bytes) -> None:
        other = await session.open(key, self._own, calling=True)
        await session.send(Holdings(self._recent.digests(time.monotonic())))
        log.info("partner %s: connected to %s", self._address, other.name)
        self._name = other.name
        beating = asyncio.create_task(_send_heartbeats(session))
        try:
            while True:
                match await session.receive():
                    case PartnerHeartbeat() as heartbeat:
                        self._session, self._heartbeat = session, heartbeat
                    case Copy() as copy:
                        self._take(copy, other)
                await asyncio.sleep(0)  # this node's own feeds go between those of a long catch-up
        finally:
            self._session = None
            beating.cancel()

    def _take(self, copy: Copy, other: Introduction) -> None:
        if self._recent.holds(copy.digest, time.monotonic()):
            return
        frame = copy.frame_head + copy.body if copy.frame_head else None
        feed = f"partner {other.name}"
        try:
            telegram = Telegram(
                copy.body,
                feed,
                copy.test,
                time.time(),
                frame,
                copy.catch_up,
                filed=copy.filed or None,
            )
            self._deliver(telegram, other.run)
        except Exception:
            # One telegram's failure must not cost the link, and the warning behind it.
            log.exception("%s: a telegram could not be handled", feed)


async def _send_heartbeats(session: PairSession) -> None:
    with suppress(*LINK_ERRORS):  # the reading side reports it
        while True:
            await asyncio.sleep(HEARTBEAT_S)
            await session.send(PartnerHeartbeat(hears=False))
