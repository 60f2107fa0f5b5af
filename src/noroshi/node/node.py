"""A running node: the engine with its feeds, links, outputs and timer, on one event loop."""

import asyncio
import logging
from collections.abc import Callable, Iterator
from contextlib import AsyncExitStack, contextmanager, nullcontext, suppress
from functools import partial
from typing import Any

import orjson

from noroshi.carriers.transport.links import make_links
from noroshi.config.model import Config
from noroshi.engine.engine import Engine
from noroshi.engine.site_setup import ENTERED_STATE, Entered, SiteSetup, log_mistakes
from noroshi.engine.startup import claim, quiet_orders, start_quiet
from noroshi.engine.tables import Tables, with_sites
from noroshi.errors import InputError, NoroshiError
from noroshi.health import Health
from noroshi.ipc.protocol import EventsPush, ForecastsPush, Push, ReloadedPush
from noroshi.journal import events
from noroshi.journal.statements import state_row
from noroshi.journal.writer import Journal, SavedState
from noroshi.node.background import collector_paused, in_background
from noroshi.node.clock import ClockMonitor
from noroshi.node.former_boards import FormerBoards
from noroshi.node.intake import TelegramIntake
from noroshi.node.logs import log_events
from noroshi.node.output_router import OutputRouter
from noroshi.node.readiness import why_nobody_would_hear, why_phones_would_not_ring
from noroshi.node.reloading import (
    load_for_reload,
    prepare_with_drivers,
    prepare_with_saved,
    tables_health,
)
from noroshi.sites.alarms.plan import OutputKey
from noroshi.sites.signals import SiteForecasts
from noroshi.wording.node import NodeText
from noroshi.wording.text import NO_TEXT, CodedText, joined, quoted

log = logging.getLogger(__name__)

# The timer also runs this often when nothing is due, to notice a step of the clock.
_IDLE_TICK_S = 1.0
_CLOCK = "clock"
# Start-up waits for sites that take up no more than this, and refuses a mistake in them.
_FEW_SITES_BYTES = 256 << 10
# How long the links, and what they resume, have the machine to themselves at most.
_LINKS_FIRST_S = 0.25


class Node:
    """Connects the engine to real feeds, peers, outputs and time."""

    def __init__(self, config: Config, tables: Tables, *, lab: bool) -> None:
        self.lab = lab
        self.config, self.tables = config, tables
        self.clock = ClockMonitor()
        self.started = self.clock.now()
        self.console_url = ""
        self.push: Callable[[Push], None] = lambda push: None  # to the console
        self._loop = asyncio.get_running_loop()
        days = config.node.retention_days
        self.journal = Journal(config.node.data, retention_s=days and days * 86400)
        self.links = make_links(
            tables.routing.peers.values(),
            self._on_data,
            self._on_link,
            f"{config.node.name} {config.node.data.absolute()}",
        )
        self.engine = Engine(
            config,
            tables,
            self.journal,
            self.clock.now,
            lambda peer, data: self.links[peer].send(data),
            lambda peer, reason: self.links[peer].reset(reason),
            lambda outcome: self.router.take(outcome),
            live=True,
            offload=self._offload,
        )
        self.engine.subscribe(log_events)
        self.engine.subscribe(lambda new: self.push(EventsPush(new)))
        self.router: OutputRouter = OutputRouter(
            config.terminals,
            self.clock.now,
            self.engine.record,
            self.show,
            self.run_deferred_soon,
            self.engine.confirm,
        )
        self._former_boards = FormerBoards(self.journal, self.router.outputs)
        self.intake = TelegramIntake(
            config, self.engine, self.clock, self.now, self.run_deferred_soon
        )
        self.quiet_orders = frozenset[str]()  # towns' messages that a restored backup had in force
        self._entered: Entered = {}
        self._setup: SiteSetup | None = None
        self._remembered = SavedState()  # until the sites are loaded
        self._why_no_sites = NodeText.SITES_LOADING()
        self._reload_trouble = NO_TEXT
        self._changing = asyncio.Lock()
        self._timer: asyncio.Handle | None = None
        self._deferred_soon = self._closed = False
        self._stack = AsyncExitStack()

    async def start(self, *, resume: bool = False) -> None:
        """Phones first: the state, the links, the feeds. Many sites go on loading afterwards."""
        self._remembered = remembered = self.journal.start(self.clock.now())
        self._stack.callback(self.journal.close)
        claim(self.journal, remembered, lab=self.lab)
        quiet = start_quiet(self.journal, remembered, resume=resume)
        self.quiet_orders = quiet_orders(remembered)
        self._stack.callback(self._finish)
        step = 0.0
        with remembered.reading(_CLOCK):
            saved_clock = orjson.loads(remembered.state.get(_CLOCK, b"{}"))
            step = self.clock.step_since(saved_clock, remembered.last_at)
        with self._changing_clock(step):
            self.engine.recover(remembered, None, step)
        self.engine.record(events.NodeStarted(self.config.node.name, quiet))
        for link in self.links.values():
            link.start()
        self._stack.push_async_callback(self._close_links)
        self._stack.push_async_callback(self.router.close)
        await self.intake.start(remembered, self._stack)
        self.run_deferred_soon()
        await self._wait_for_links()
        await self._start_loading(remembered)

    async def _wait_for_links(self) -> None:
        deadline = self._loop.time() + _LINKS_FIRST_S
        while not all(link.up for link in self.links.values()) and self._loop.time() < deadline:
            await asyncio.sleep(0.005)

    async def _start_loading(self, remembered: SavedState) -> None:
        size = len(entered := remembered.state.get(ENTERED_STATE, b"{}"))
        with remembered.reading(ENTERED_STATE):
            self._entered = {key: list(rows) for key, rows in orjson.loads(entered).items()}
        with suppress(OSError):  # reading it will say what is wrong
            size += self.config.sites.table.stat().st_size if self.config.sites.table else 0
        if size <= _FEW_SITES_BYTES:
            await self._load_sites()
            if self.config.places.boundaries:  # the only file that the planner could refuse
                await self._load_planner()
        self._stack.callback(asyncio.create_task(self._load_the_rest()).cancel)

    async def _load_the_rest(self) -> None:
        async with self._changing:
            try:
                if self._setup is None:
                    await self._load_sites()
                await self._load_planner()
            except Exception as error:  # phones are being served, and must go on being
                ours = not isinstance(error, NoroshiError | ValueError)
                if self._setup is None:
                    self._why_no_sites = NodeText.SITES_NOT_LOADED(cause=quoted(error))
                else:
                    self._reload_trouble = quoted(error)
                log.error("%s", self._why_no_sites or self._reload_trouble, exc_info=ours)

    async def _load_planner(self) -> None:
        if self.tables.relay:
            with collector_paused():
                await in_background(self.tables.relay.replanner.load)

    async def _load_sites(self) -> None:
        with collector_paused():
            tables = await in_background(partial(with_sites, self.config, self.tables))
            for finding in tables.findings:
                if finding not in self.tables.findings:
                    log.warning("%s", finding.coded)
            await self._resume_sites(self.config, tables)
            self.tables = tables

    async def _resume_sites(self, config: Config, tables: Tables) -> None:
        """No output is touched before this, so a contact that was held stays held."""
        prepare = partial(prepare_with_saved, config, tables, self._entered)
        setup, entered = await in_background(prepare)
        restored = await in_background(self.engine.sites.restoring(setup.plan, self.now()))
        self._replace_terminals(config)
        self._configure_outputs(setup)
        self._entered = entered
        self.engine.resume_sites(restored, self.now())
        self.run_deferred_soon()
        await self.router.start()
        self._former_boards.resume(
            self._remembered, setup.outputs, alarmed=self.router.has_signalled
        )
        self._remembered, self._why_no_sites = SavedState(), NO_TEXT
        log.info("the sites are loaded", extra={"details": {"sites": len(setup.plan.ids)}})

    def require_sites(self) -> None:
        if self._setup is None:
            raise InputError(self._why_no_sites)

    @property
    def has_console_sites(self) -> bool:
        return any(self._entered.values())

    async def close(self) -> None:
        """What is on the air stays there; a restart takes it up again."""
        await self._stack.aclose()

    async def _close_links(self) -> None:
        self._run_deferred()
        await asyncio.gather(*(link.close() for link in self.links.values()))

    def _finish(self) -> None:
        self._closed = True
        self.engine.record(events.NodeStopped(self.config.node.name))
        self.engine.close()

    def _on_data(self, peer: str, data: bytes) -> None:
        self.follow_clock()
        self.engine.on_data(peer, data)
        self.run_deferred_soon()

    def _on_link(self, peer: str, up: bool) -> None:
        self.follow_clock()
        self.engine.on_link(peer, up)
        self.run_deferred_soon()

    def show(self, forecasts: SiteForecasts) -> None:
        self.push(ForecastsPush(forecasts))

    def now(self) -> float:
        self.follow_clock()
        return self.clock.now()

    def follow_clock(self) -> None:
        """Call it before the engine acts, in case the system clock has been stepped."""
        if step := self.clock.step():
            with self._changing_clock(step):
                self.engine.on_clock_step(step)
            self._loop.call_soon(self.intake.retry_withheld)

    @contextmanager
    def _changing_clock(self, step: float) -> Iterator[None]:
        """Moved times and the clock that they are by are saved as one, so none is moved twice."""
        with self.journal.together() if step else nullcontext():
            yield
            self.journal.write([state_row(_CLOCK, self.clock.saved())])
        if step:
            self.engine.record(events.ClockStepped(round(step, 3)))

    def run_deferred_soon(self) -> None:
        if not self._deferred_soon:
            self._deferred_soon = True
            self._loop.call_soon(self._run_deferred)

    def _run_deferred(self) -> None:
        self._deferred_soon = False
        if self._timer:
            self._timer.cancel()
        if self._closed:
            return
        wait_s = _IDLE_TICK_S
        try:
            self.follow_clock()
            if self.engine.messages and self.intake.hears_alone():
                self.engine.centre.dispatcher.repeat_warnings(self.clock.now())
            self.engine.run_deferred()
            self._former_boards.forget_released()
            if (deadline := self.engine.next_deadline()) is not None:
                wait_s = min(wait_s, max(0.001, deadline - self.clock.now()))
        finally:
            self._timer = self._loop.call_later(wait_s, self._run_deferred)

    def _offload(self, work: Callable[[], Any], then: Callable[[Any], None]) -> None:
        def done(result: asyncio.Future[Any]) -> None:
            if not self._closed and not result.cancelled():
                self.run_deferred_soon()
                then(result.result())

        self._loop.run_in_executor(None, work).add_done_callback(done)

    def _configure_outputs(self, setup: SiteSetup) -> set[OutputKey]:
        changed = self.router.configure(setup)
        self._setup = setup
        log_mistakes(setup)
        return changed

    def _replace_terminals(self, config: Config) -> None:
        if self.router.terminals and config.terminals:
            self.router.terminals.replace(config.terminals)

    def _take_setup(self, setup: SiteSetup) -> None:
        self.engine.replace_sites(setup.plan, self._configure_outputs(setup), self.now())
        self._former_boards.change_to(setup.outputs)
        self.run_deferred_soon()

    async def set_sites(self, entered: Entered) -> None:
        async with self._changing:
            if entered != self._entered:
                self.require_sites()
                setup = await asyncio.to_thread(
                    prepare_with_drivers, self.config, self.tables, entered
                )
                self._take_setup(setup)
                self._entered = entered
                self.journal.write([state_row(ENTERED_STATE, entered)])

    async def reload(self, read_config: Callable[[], Config]) -> None:
        """Load beside the running tables, then change over in one step; or else keep them."""
        async with self._changing:
            try:
                config, tables, waiting = await asyncio.to_thread(
                    load_for_reload, read_config, self.config, self.tables
                )
                if self._setup is None:
                    await self._resume_sites(config, tables)
                else:
                    setup = await asyncio.to_thread(
                        prepare_with_drivers, config, tables, self._entered
                    )
                    self._replace_terminals(config)
                    self._take_setup(setup)
            except (NoroshiError, ValueError) as error:
                self._reload_trouble = NodeText.RELOAD_FAILED(cause=quoted(error))
                self.engine.record(events.ReloadFailed((quoted(error),)))
            else:
                self.config, self.tables = config, tables
                self.engine.reload(config, tables)
                sections = [f"[{section}]" for section in waiting]
                self._reload_trouble = (
                    NodeText.NEEDS_RESTART(sections=sections) if sections else NO_TEXT
                )
                self.engine.record(events.TablesReloaded(len(tables.routing.exact), tables.notes))
                self.push(ReloadedPush())
                self.intake.retry_withheld()
            self.run_deferred_soon()

    def health(self) -> list[Health]:
        trouble = joined([self._why_no_sites, self._reload_trouble])
        return [
            self.journal.health(),
            self.clock.health(),
            *tables_health(self.tables, self._setup, trouble),
            *self.intake.health(),
            *(self.engine.centre.dispatcher.health(each.health()) for each in self.links.values()),
            *self.router.health(),
        ]

    def why_not_ready(self) -> list[CodedText]:
        """Why a warning issued now would not get through; empty if it would."""
        reasons = [] if self.intake.hears() else [NodeText.NO_FEED_UP()]
        settings = self.config.broadcast
        if self.clock.too_fast(min(settings.max_earthquake_age_s, settings.max_tsunami_age_s)):
            reasons.append(NodeText.CLOCK_TOO_FAST(seconds=self.clock.offset_s))
        up = {name for name, link in self.links.items() if link.up}
        reasons += why_phones_would_not_ring(self.tables.routing, up)
        if self._why_no_sites:
            reasons.append(self._why_no_sites)
        elif self._setup and not self.links:
            outputs = self.router.health_of_used(self._setup)
            reasons += why_nobody_would_hear([*outputs, *self.intake.splitter.health()])
        return reasons
