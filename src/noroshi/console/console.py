"""What all requests share: the warning process, the store, the journal and the tables."""

import asyncio
import logging
from collections import Counter
from collections.abc import Callable, Coroutine
from functools import partial
from sqlite3 import Error as SqliteError
from typing import Any, TypeVar

from noroshi.config.model import Config
from noroshi.console.accounts.account import Credential
from noroshi.console.accounts.logins import LoginThrottle, PasswordWorker
from noroshi.console.districts import saved_areas  # noqa: F401  (the store must know its kinds)
from noroshi.console.engine_sync import EngineSync
from noroshi.console.event_buffer import HEARTBEAT_S, EventBuffer
from noroshi.console.limits import (
    MAX_DEVICE_TESTS_AN_ORGANISATION,
    MAX_DRILLS_AN_ORGANISATION,
    MAX_SITE_EVENTS,
)
from noroshi.console.organisations.inventory import SiteRecord
from noroshi.console.quakes.corrections import Corrections
from noroshi.console.rate_limiter import RateLimiter
from noroshi.console.status import NodeHealth, SharedAnswer
from noroshi.console.table_cache import TableCache
from noroshi.errors import InputError
from noroshi.health import Health
from noroshi.ipc.client import EngineClient
from noroshi.ipc.protocol import (
    CellStates,
    EventsPush,
    ForecastsPush,
    GetCellStates,
    GetInForce,
    GetSetup,
    NodeSetup,
    Push,
    ReadingsPush,
    ReloadedPush,
)
from noroshi.journal.events import (
    JournalEvent,
    MessageEnded,
    NodeStarted,
    OrderTaken,
    SignalGiven,
    TelegramDecided,
)
from noroshi.journal.reader import JournalReader
from noroshi.store.records import Snapshot
from noroshi.store.refusals import Unavailable
from noroshi.store.replica import Replica
from noroshi.wording.console import ConsoleText, InventoryText
from noroshi.wording.text import quoted

log = logging.getLogger(__name__)

T = TypeVar("T")

_JOURNAL_TIMEOUT_S = 20.0


class Console:
    """The state of the console's process, kept up to date by the warning process's pushes."""

    def __init__(self, engine: EngineClient, setup: NodeSetup, health: NodeHealth) -> None:
        self.engine, self.health = engine, health
        self.config = config = Config.model_validate(setup.config)
        self.lab = setup.lab
        self.demo = setup.demo
        self.stations = {station.id: station for station in config.stations}
        self.tables = TableCache(config)
        self.store = Replica(
            config.store,
            config.node.data,
            config.node.name,
            has_sites=lambda stored: setup.has_console_sites or bool(stored.all(SiteRecord)),
        )
        self.engine_sync = EngineSync(
            engine, self.store, config.web.output_addresses, lambda: self.tables.configured()
        )
        self.event_buffer = EventBuffer()
        self.corrections = Corrections(config.stations, self.event_buffer)
        self.in_force = SharedAnswer(partial(engine.ask, GetInForce()))
        self.throttle, self.hashing = LoginThrottle(), PasswordWorker()
        self.drills = RateLimiter(InventoryText.TOO_MANY_DRILLS, MAX_DRILLS_AN_ORGANISATION)
        self.device_tests = RateLimiter(
            InventoryText.TOO_MANY_TESTS, MAX_DEVICE_TESTS_AN_ORGANISATION
        )
        self.streams = Counter[str]()  # open, by account
        self.started = asyncio.Event()
        self._cell_states: dict[str | None, SharedAnswer[CellStates]] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self.store.watchers.append(self._on_store_change)

    async def start(self) -> None:
        for job in (self.engine_sync.orders.run(), self.engine_sync.sites.run(), self._beat()):
            self._spawn(job)
        self._spawn(self._recall_alarms())
        self._spawn(self.corrections.run(lambda: self.tables.model(), self.journal))
        await self.store.start()
        self.health.own_parts = self._own_parts
        self.started.set()

    async def close(self) -> None:
        self.event_buffer.close()
        for task in self._tasks:
            task.cancel()
        await self.store.close()

    def _spawn(self, job: Coroutine[Any, Any, None]) -> None:
        self._tasks.add(task := asyncio.create_task(job))
        task.add_done_callback(self._tasks.discard)

    def _own_parts(self) -> list[Health]:
        return [self.store.health(), *self.engine_sync.health()]

    def on_push(self, push: Push) -> None:
        match push:
            case EventsPush(events):
                for event in events:
                    if isinstance(event.details, TelegramDecided | OrderTaken | MessageEnded):
                        self.in_force.forget()
                    if isinstance(event.details, TelegramDecided) and event.about:
                        self.engine_sync.orders.schedule()  # another node may have stopped it
                self.event_buffer.add_events(events)
            case ForecastsPush(forecasts):
                self.event_buffer.add_forecasts(forecasts)
            case ReadingsPush(readings):
                self.event_buffer.readings |= {reading.station: reading for reading in readings}
                self.event_buffer.touch("readings")
                self.corrections.add_readings(readings)
            case ReloadedPush():
                self._spawn(self._reload())

    async def _reload(self) -> None:
        self.config = Config.model_validate((await self.engine.ask(GetSetup())).config)
        self.tables = TableCache(self.config)
        self.engine_sync.sites.schedule()
        self.event_buffer.touch("tables")

    def _on_store_change(self, older: Snapshot) -> None:
        changed = self.store.snapshot.changed_kinds(older)
        self.event_buffer.touch(*(kind for kind in changed if kind != Credential.KIND))

    async def _beat(self) -> None:
        while True:
            await asyncio.sleep(HEARTBEAT_S)
            self.event_buffer.beat()
            self._cell_states.clear()

    async def _recall_alarms(self) -> None:
        """A tsunami alarm lasts for hours, and this process may have been started within them."""

        def since_the_node_started(reader: JournalReader) -> list[JournalEvent]:
            starts = reader.events(kinds=[NodeStarted], limit=1, newest_first=True)
            after = starts[0].id if starts else 0
            return reader.events(
                after, kinds=[SignalGiven], limit=MAX_SITE_EVENTS, newest_first=True
            )

        try:
            signals = await self.journal(since_the_node_started)
        except Unavailable as error:
            log.warning("%s", error)
        else:
            self.event_buffer.add_signals(signals)

    async def cell_states(self, key: str | None) -> CellStates:
        if key not in self._cell_states:
            self._cell_states[key] = SharedAnswer(partial(self.engine.ask, GetCellStates(key)))
        return await self._cell_states[key]()

    async def journal(self, read: Callable[[JournalReader], T]) -> T:
        def opened() -> T:
            with JournalReader(self.config.node.data) as reader:
                return read(reader)

        try:
            async with asyncio.timeout(_JOURNAL_TIMEOUT_S):
                return await asyncio.to_thread(opened)
        except (InputError, SqliteError, TimeoutError) as error:
            cause = quoted(error) or ConsoleText.TOO_SLOW()
            raise Unavailable("journal_down", ConsoleText.JOURNAL_DOWN(cause=cause)) from None
