"""Keeps the warning process supplied from the store: towns' orders, stops, and sites."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Sequence

from noroshi.backoff import Backoff
from noroshi.broadcast.compose import TownOrder
from noroshi.console.messages.town_message import Stop, orders
from noroshi.console.organisations.inventory import OutputRecord, SiteInventory
from noroshi.errors import NoroshiError
from noroshi.health import Health
from noroshi.ipc.client import EngineClient
from noroshi.ipc.protocol import GetInForce, SetSites, StopMessage, TakeOrders
from noroshi.store.records import Snapshot
from noroshi.store.replica import Replica
from noroshi.wording.text import NO_TEXT, quoted

log = logging.getLogger(__name__)

_RETRY = Backoff(1.0, 1.0)  # a stop may be waiting, so the wait does not grow
# No message is on the air for longer, so an older stop has nothing left to stop.
_LONGEST_AIR_S = 3600.0


class RetryingJob:
    """One job, done again whenever it is due, and until it has worked."""

    def __init__(self, name: str, job: Callable[[], Awaitable[None]]) -> None:
        self.name, self.error = name, NO_TEXT
        self._job = job
        self._due = asyncio.Event()
        self._done = asyncio.Event()
        self.schedule()

    def schedule(self) -> None:
        self._done.clear()
        self._due.set()

    async def wait_done(self, timeout_s: float) -> None:
        waiting = asyncio.ensure_future(self._done.wait())
        await asyncio.wait([waiting], timeout=timeout_s)
        waiting.cancel()

    async def run(self) -> None:
        while True:
            await self._due.wait()
            self._due.clear()
            try:
                await self._job()
            except Exception as error:
                if str(error) != self.error:
                    ours = not isinstance(error, NoroshiError)
                    log.error("could not hand over the %s: %s", self.name, error, exc_info=ours)
                self.error = quoted(error)
                self._done.set()
                await asyncio.sleep(_RETRY.after(1))
                self._due.set()
            else:
                self.error = NO_TEXT
                if not self._due.is_set():
                    self._done.set()


class EngineSync:
    """Sends the warning process what the store holds, whenever that changes."""

    def __init__(
        self,
        engine: EngineClient,
        store: Replica,
        allowed: Sequence[str],
        configured: Callable[[], Awaitable[SiteInventory]],
    ) -> None:
        self._engine, self._store, self._allowed = engine, store, allowed
        self._configured = configured
        self._sent_orders: list[TownOrder] = []
        self._sent_sites: SetSites | None = None
        self.orders = RetryingJob("orders", self._send_orders)
        self.sites = RetryingJob("sites", self._send_sites)
        store.watchers.append(self._on_change)

    def _on_change(self, older: Snapshot) -> None:
        self.orders.schedule()
        if self._sent_sites is None or self._store.snapshot.inventory_changed(older):
            self.sites.schedule()

    async def _send_orders(self) -> None:
        snapshot, now = self._store.snapshot, time.time()
        try:
            if (standing := list(orders(snapshot, now))) != self._sent_orders:
                await self._engine.ask(TakeOrders(standing))
                self._sent_orders = standing
        finally:
            await self._send_stops(snapshot, now)

    async def _send_stops(self, snapshot: Snapshot, now: float) -> None:
        """Stops by key. An automatic warning may reach this node after its stop, and an order's
        own stop may not have been taken: it was refused, or looked expired after a clock step."""
        stops = {key for key, stop in snapshot.all(Stop).items() if now - stop.at < _LONGEST_AIR_S}
        if stops:
            for message in (await self._engine.ask(GetInForce())).messages:
                if message.key in stops:
                    await self._engine.ask(StopMessage(message.key))

    async def _send_sites(self) -> None:
        # Until the store has been read, the warning process's own copy is the better one.
        if self._store.reached:
            snapshot = self._store.snapshot
            configured = await self._configured() if snapshot.all(OutputRecord) else SiteInventory()
            request = await asyncio.to_thread(self._sites_request, snapshot, configured)
            if request != self._sent_sites:
                await self._engine.ask(request)
                self._sent_sites = request

    def _sites_request(self, snapshot: Snapshot, configured: SiteInventory) -> SetSites:
        return SetSites(*SiteInventory.stored(snapshot, self._allowed, configured).dumps())

    def health(self) -> list[Health]:
        return [
            Health("handover", job.name, "down", job.error)
            for job in (self.orders, self.sites)
            if job.error
        ]
