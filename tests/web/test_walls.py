"""What keeps organisations apart, and stops working, in cases that a node reaches only slowly."""

import asyncio
import time
from types import SimpleNamespace

import pytest

from noroshi.broadcast.decision import Action
from noroshi.console.accounts.account import Account, Profile
from noroshi.console.accounts.visibility import Visibility
from noroshi.console.console import Console
from noroshi.console.engine_sync import EngineSync
from noroshi.console.event_buffer import EventBuffer
from noroshi.console.limits import PACE_WINDOW_S
from noroshi.console.messages import town_message as messages
from noroshi.console.organisations.inventory import (
    OutputRecord,
    SiteInventory,
    SiteRecord,
    check_wiring,
)
from noroshi.console.organisations.organisation import Organisation
from noroshi.console.rate_limiter import RateLimiter
from noroshi.devices.files.settings import File
from noroshi.errors import InputError
from noroshi.ipc.protocol import EventsPush, GetInForce, StopMessage
from noroshi.journal.events import (
    ClockStepped,
    JournalEvent,
    NeverSent,
    RelaySent,
    ReloadFailed,
    SignalGiven,
    TablesReloaded,
    TelegramDecided,
)
from noroshi.sites.rules.rule import Rule
from noroshi.sites.signals import Hazard, SignalKind
from noroshi.sites.site import Site
from noroshi.store.records import Actor, Change, Row, Snapshot
from noroshi.store.refusals import Forbidden, TooMany
from noroshi.wording.console import InventoryText
from noroshi.wording.text import NO_TEXT
from tests.store.stores import add_officers, approving, submitting


def plant(organisation, **more):
    return Site(id="plant", lat=33, lon=133, organisation=organisation, **more)


@pytest.mark.parametrize(
    ("entered", "configured", "driven"),
    [
        (None, "acme", True),
        ("acme", None, True),
        ("acme", "rival", False),  # the configuration took the id
        (None, "rival", False),  # or gave its site to another
        ("rival", None, False),  # or dropped it, and another took the id
    ],
)
def test_an_output_is_driven_only_while_its_site_is_its_owners(entered, configured, driven):
    settings = {"kind": "dial-in", "site": "plant", "name": "panel"}
    records = [Organisation(id="acme"), OutputRecord(organisation="acme", settings=settings)]
    records += [SiteRecord(site=plant(entered), created=0)] if entered else []
    fixed = SiteInventory([plant(configured)] if configured else [])
    assert (
        bool(SiteInventory.stored(Snapshot().with_rows(map(Row.of, records)), (), fixed).outputs)
        is driven
    )


def test_naming_the_operators_default_rule_does_not_reach_its_siren(tmp_path):
    rule = Rule(name="default", sites=["hq"], intensity="4", outputs=["siren"])
    configured = SiteInventory((), [rule], [File(name="siren", folder=tmp_path)])
    check_wiring([plant("acme")], (), configured)
    with pytest.raises(Forbidden, match="the rule 'default'"):
        check_wiring([plant("acme", rules=["default"])], (), configured)


@pytest.mark.parametrize(
    ("role", "kinds"),
    [
        ("viewer", {"never_sent", "relay", "clock_step"}),
        ("operator", {"never_sent", "relay", "clock_step", "reloaded", "reload_failed"}),
    ],
)
def test_everyone_hears_of_the_air_and_only_the_operator_of_reloads(role, kinds):
    visibility = Visibility(
        Snapshot(), SiteInventory(), Account(name="a", profile=Profile(role=role), created=0), {}
    )
    every = (
        NeverSent(()),
        RelaySent(cells=1),
        ClockStepped(1),
        TablesReloaded(1, ()),
        ReloadFailed(()),
    )
    events = [JournalEvent.of(1, 0, "", details) for details in every]
    assert {event.kind for event in events if visibility.sees_event(event)} == kinds


def test_one_organisation_cannot_use_up_the_nodes_drills():
    pace = RateLimiter(InventoryText.TOO_MANY_DRILLS, 2)
    for organisation in ("acme", "acme", "rival", None, None, None):
        pace.begin(organisation, 0)
    with pytest.raises(TooMany):
        pace.begin("acme", 1)
    pace.begin("acme", PACE_WINDOW_S)


def test_a_drill_that_still_holds_an_output_is_known_after_its_forecast_is_gone():
    def signal(number, event, kind, drill):
        facts = (event, "plant", "r", "o", 0, None, None, None, None, None, drill)
        return JournalEvent.of(
            number, 0, event, SignalGiven("s", SignalKind(kind), Hazard.QUAKE, *facts)
        )

    event_buffer = EventBuffer()
    event_buffer.add_signals(
        [signal(1, "drill-1", "alarm", True), signal(2, "real", "alarm", False)]
    )
    assert event_buffer.drills() == {"drill-1": {"plant"}}
    event_buffer.add_signals([signal(3, "drill-1", "clear", True)])
    assert event_buffer.drills() == {}


class RefusingEngine:
    """A warning process that takes stops, and no orders."""

    def __init__(self):
        self.on_air = set()

    async def ask(self, request):
        match request:
            case GetInForce():
                return SimpleNamespace(messages=[SimpleNamespace(key=key) for key in self.on_air])
            case StopMessage(key):
                return self.on_air.remove(key)
        raise InputError("an order cannot be used")


@pytest.fixture
async def syncing():
    """Gives the engine, and a function that starts to supply it after these people's changes."""
    engine, tasks = RefusingEngine(), []

    def start(*steps):
        snapshot = Snapshot()
        for name, decide in steps:
            decide(change := Change(snapshot, Actor(name), "node", time.time()))
            snapshot = snapshot.with_rows(change.rows)
        engine_sync = EngineSync(engine, SimpleNamespace(snapshot=snapshot, watchers=[]), (), None)
        tasks.append(asyncio.create_task(engine_sync.orders.run()))
        return engine_sync

    yield engine, start
    for task in tasks:
        task.cancel()


async def test_an_order_that_is_refused_holds_up_no_stop(syncing):
    engine, start = syncing
    engine.on_air = {"town-m", "tsunami-1"}
    engine_sync = start(
        ("(test)", add_officers),
        ("aoki", submitting("m")),
        ("baba", approving("m")),
        ("aoki", lambda change: messages.stop(change, "m")),
    )
    await engine_sync.orders.wait_done(60)
    assert engine.on_air == {"tsunami-1"}


async def test_a_warning_that_reaches_this_node_after_its_stop_is_stopped(syncing):
    engine, start = syncing
    engine_sync = start(("aoki", lambda change: messages.stop_key(change, "tsunami-1")))
    await engine_sync.orders.wait_done(60)
    engine.on_air = {"tsunami-1", "tsunami-2"}
    forgetful = SimpleNamespace(forget=lambda: None)
    console = SimpleNamespace(
        engine_sync=engine_sync, in_force=forgetful, event_buffer=EventBuffer()
    )
    decided = TelegramDecided("feed", "VTSE41", None, Action.BROADCAST, NO_TEXT, 1, False, (), 1)
    Console.on_push(console, EventsPush([JournalEvent.of(1, 0, "tsunami-1", decided)]))
    await engine_sync.orders.wait_done(60)
    assert engine.on_air == {"tsunami-2"}
