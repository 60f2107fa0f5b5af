"""Keeps the warning process supplied from the store: towns' orders, stops, and sites."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Sequence

from noroshi.broadcast.compose import TownOrder
from noroshi.console.messages.town_message import Stop, orders
from noroshi.console.organisations.inventory import OutputRecord, SiteInventory
from noroshi.errors import NoroshiError
from noroshi.health import Health
from noroshi.ipc.client import Data, EngineClient
from noroshi.store.records import Snapshot
from noroshi.store.replica import Replica
from noroshi.wording.text import NO_TEXT, quoted

log = logging.getLogger(__name__)

_RETRY_S = 1.0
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
                await asyncio.sleep(_RETRY_S)
                self._due.set()
            else:
                self.error = NO_TEXT
                if not self._due.is_set():
                    self._done.set()


class EngineSync:
    def __init__(
        self,
        engine: EngineClient,
        store: Replica,
        allowed: Sequence[str],
        configured: Callable[[], Awaitable[SiteInventory]],
    ) -> None:
        self._engine, self._store, self._allowed = engine, store, allowed
        self._configured = configured
        self._given_orders: list[TownOrder] = []
        self._given_sites: tuple[list[Data], ...] | None = None
        self.orders = RetryingJob("orders", self._give_orders)
        self.sites = RetryingJob("sites", self._give_sites)
        store.watchers.append(self._on_change)

    def _on_change(self, older: Snapshot) -> None:
        self.orders.schedule()
        if self._given_sites is None or self._store.snapshot.inventory_changed(older):
            self.sites.schedule()

    async def _give_orders(self) -> None:
        snapshot, now = self._store.snapshot, time.time()
        try:
            if (standing := list(orders(snapshot, now))) != self._given_orders:
                await self._engine.take_orders(standing)
                self._given_orders = standing
        finally:
            await self._give_stops(snapshot, now)

    async def _give_stops(self, snapshot: Snapshot, now: float) -> None:
        """By key: for automatic warnings, which may reach this node after their stop, and for
        orders that could not be given, or that a stepped clock has us think over."""
        stops = {key for key, stop in snapshot.all(Stop).items() if now - stop.at < _LONGEST_AIR_S}
        if stops:
            for message in (await self._engine.in_force())["messages"]:
                if message["key"] in stops:
                    await self._engine.stop_message(message["key"])

    async def _give_sites(self) -> None:
        # Until the store has been read, the warning process's own copy is the better one.
        if self._store.reached:
            snapshot = self._store.snapshot
            configured = await self._configured() if snapshot.all(OutputRecord) else SiteInventory()
            dumps = await asyncio.to_thread(self._dumps, snapshot, configured)
            if dumps != self._given_sites:
                await self._engine.set_sites(*dumps)
                self._given_sites = dumps

    def _dumps(
        self, snapshot: Snapshot, configured: SiteInventory
    ) -> tuple[list[Data], list[Data], list[Data]]:
        return SiteInventory.stored(snapshot, self._allowed, configured).dumps()

    def health(self) -> list[Health]:
        return [
            Health("handover", job.name, "down", job.error)
            for job in (self.orders, self.sites)
            if job.error
        ]
