"""What two nodes promise together, on real processes with a real PostgreSQL and mosquitto."""

import asyncio
import itertools
from datetime import UTC, datetime, timedelta

import pytest
import pytest_asyncio

from noroshi.carriers.pdus import Cause
from noroshi.devices.terminals.tokens import SiteTokens
from noroshi.journal.events import ClockStepped
from noroshi.journal.reader import JournalReader
from noroshi.lab.devices.boards import Tower
from noroshi.lab.pair.node import faketime_library, until
from noroshi.lab.pair.pair import Pair
from noroshi.lab.pair.plant import BOX_SITE, SITES
from noroshi.lab.telegrams.write import quake_telegram, tsunami_telegram
from noroshi.places.gazetteer import Places
from noroshi.reports.model import JST, Source
from tests.cluster.needs import needs_faketime, needs_servers
from tests.support import NOROSHI, json_lines

pytestmark = [needs_servers, pytest.mark.asyncio(loop_scope="module")]

PLACES = Places.built_in()
CONFIG = "\n[broadcast]\nminimum_air_s = 0\nearthquake = { period_s = 2, duration_s = 600 }\n"
EVENTS = (f"2030010100{number:04}" for number in itertools.count())


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def started(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pair")
    async with Pair(folder, CONFIG, own_clocks=bool(faketime_library())) as pair:
        pair.network.add_handsets_per_municipality()
        yield pair


def rings(pair):
    phones = pair.network.handsets
    return {p.municipality: len(p.alerts) for p in phones if p.municipality and p.alerts}


def once_in(table, *regions):
    return {town: 1 for region in regions for town in table[region].municipalities}


def quake_under(lat, lon, event, number=1, **more):
    now = datetime.now(UTC)
    source = Source(now - timedelta(seconds=1), lat, lon, 10.0, 7.0)
    return quake_telegram(now, event, number, source=source, **more)


async def delivered(node, event):
    """Until an MME has taken all of the node's own message for this event."""

    def accepted():
        with JournalReader(node.data) as history:
            for entry in history.latest_messages(20):
                sent = entry.delivery if entry.message.event == event else None
                if sent and sent.cells.accepted + sent.cells.confirmed == sent.total:
                    return True
        return False

    await until(accepted, f"{node.name}'s message")


async def test_phones_ring_once_although_both_nodes_send(pair):
    event = next(EVENTS)
    pair.publish(tsunami_telegram(datetime.now(UTC), event, {"360": ("51", "00")}))
    for node in pair.nodes.values():
        await delivered(node, event)
    assert rings(pair) == once_in(PLACES.tsunami_regions, "360")


@pytest.mark.parametrize("form", ["VXSE45", "code 47"])
async def test_phones_ring_once_when_the_nodes_get_different_forms_of_a_warning(pair, form):
    a, b = pair.nodes.values()
    event, now = next(EVENTS), datetime.now(JST)
    later = now + timedelta(seconds=1)
    forms = {
        "VXSE45": quake_telegram(later, event, 4, kind="VXSE45", warned=["391", "390"]),
        "code 47": (
            f"47 03 00 {later:%y%m%d%H%M%S} C11 {now:%y%m%d%H%M%S} ND{event} NCPN01 9778"
            " N374 E1374 010 PRC0000/ CAI 0000 CPI 0000 CBI 000 PAI 9934 PPI 9170 PBI 390 391 9999="
        ).encode(),
    }
    a.line.publish(quake_telegram(now, event, 1, warned=["390", "391"]))
    b.dmdata.publish(forms[form]) if form == "VXSE45" else b.line.publish(forms[form])
    for node in (a, b):
        await delivered(node, event)
    assert rings(pair) == once_in(PLACES.quake_regions, "390", "391")


async def test_every_device_can_tell_the_second_nodes_copy(pair, tmp_path):
    plant, event = pair.plant, next(EVENTS)
    (token := tmp_path / "token").write_text(SiteTokens(plant.secret).issue(BOX_SITE.id))
    centres = [f"--connect={node.terminals}" for node in pair.nodes.values()]
    with (shown := tmp_path / "terminal").open("wb") as output:
        terminal = await asyncio.create_subprocess_exec(
            *NOROSHI, "watch", "--json", "--plain", "--token-file", token, *centres, stdout=output
        )

    def on_terminal():
        return json_lines(shown.read_text().rpartition("\n")[0])

    def verdicts(lines):
        return [line["verdict"] for line in lines if line.get("event") == event]

    def ids(messages):
        return [m["id"] for m in messages if (m["event"], m["type"]) == (event, "alarm")]

    def copies():
        by_broker = ids(message for _, message in plant.mqtt)
        return by_broker, ids(plant.webhook.messages), verdicts(plant.box_lines)

    def shows(report):
        return lambda: any(
            line.get("event") == event and line["report"] == report for line in on_terminal()
        )

    try:
        await until(lambda: sum(line.get("up", 0) for line in on_terminal()) == 2, "the terminal")
        pulses = plant.box_board.closings(5)
        pair.publish(quake_under(BOX_SITE.lat, BOX_SITE.lon, event, kind="VXSE44"))
        await until(lambda: all(len(each) >= 2 for each in copies()), "both copies everywhere")
        by_broker, by_webhook, boxed = copies()
        # The terminal prints no copy. A later report from each node shows that both have passed.
        for number, node in enumerate(pair.nodes.values(), start=2):
            node.line.publish(quake_under(BOX_SITE.lat, BOX_SITE.lon, event, number, kind="VXSE44"))
            await until(shows(number), f"{node.name}'s report")
    finally:
        terminal.terminate()
        await terminal.wait()
    assert len(set(by_broker)) == len(set(by_webhook)) == 1
    assert boxed[:2] == ["new", "dropped: a copy"]
    assert verdicts(on_terminal()) == ["new", "update", "update"]
    await until(lambda: plant.box_board.closings(5) > pulses, "the box's pulse")
    await until(lambda: 5 not in plant.box_board.active, "the pulse's end")
    assert plant.box_board.closings(5) == pulses + 1
    await until(lambda: plant.board.closings(BOX_SITE.quake_coil), "the site's relay")
    assert not plant.board.closings(SITES[0].quake_coil)


@needs_faketime
async def test_a_stop_reaches_a_node_whose_clock_was_a_day_ahead_when_it_was_made(pair):
    a, b = pair.nodes.values()
    order = await pair.officers.send(a, "高齢者等避難", ["13102"])
    await delivered(b, order["id"])
    with JournalReader(b.data) as history:
        b.set_clock(86_400)
        try:
            await until(lambda: history.events(kinds=[ClockStepped]), "node b to notice")
            await pair.officers.stop(a, order["id"])
            path = f"/api/messages/{order['id']}"
            while (await b.call_with_retry("GET", path, pair.officers.author))[
                "status"
            ] != "stopped":
                await asyncio.sleep(0.1)
        finally:
            b.set_clock(0)
        await until(lambda: history.message(order["key"]).finished, "node b to stop it")


async def test_an_approved_message_outlives_its_node_and_is_stopped_from_the_other(pair):
    a, b = pair.nodes.values()
    (phone,) = [handset for handset in pair.network.handsets if handset.name == "13101"]
    for server in pair.core.servers.values():
        server.refuse = Cause.CAPACITY_EXCEEDED
    order = await pair.officers.send(a, "避難指示", ["13101"])
    with JournalReader(a.data) as history:
        await until(lambda: history.message(order["key"]), "node a to take it up")
        first_serial = history.message(order["key"]).message.serial
    await a.kill()
    for server in pair.core.servers.values():
        server.refuse = None

    await delivered(b, order["id"])
    assert [(alert.text, alert.serial) for alert in phone.alerts] == [("避難指示", first_serial)]
    assert first_serial & 0xFFF == order["approval"]["serial"]
    assert rings(pair) == {"13101": 1}

    while (await pair.officers.stop(b, order["id"]))["stop_is_local"]:
        await asyncio.sleep(0.1)
    await until(lambda: not pair.network.on_air(phone.row), "the stop")

    # Node a died believing that it stood. Back again, it must not ring someone who has arrived.
    newcomer = pair.network.add_handset(phone.row, "newcomer")
    await a.start()
    await a.console_ready()
    with JournalReader(a.data) as history:
        await until(lambda: history.message(order["key"]).finished, "node a to hear of the stop")
    assert not newcomer.alerts
    assert not pair.network.on_air(phone.row)


@pytest.mark.parametrize(
    ("fault", "lat", "lon"), [("stopped", 35.2, 136.9), ("frozen", 31.6, 130.6)]
)
async def test_warnings_and_the_consoles_sites_go_on_without_postgresql(pair, fault, lat, lon):
    a, b = pair.nodes.values()
    postgres = pair.postgres

    async def warns(tower):
        event, before = next(EVENTS), tower.closings(0)
        b.line.publish(quake_under(lat, lon, event, warned=["350"]))
        await delivered(b, event)
        await until(lambda: tower.closings(0) > before, "the site's tower")
        b.line.publish(quake_telegram(datetime.now(UTC), event, 1, cancel=True))
        await until(lambda: not tower.active and not b.line.unacknowledged, "its release")

    async def driven():
        status = await b.call_with_retry("GET", "/api/status", pair.officers.author)
        return any(part["name"].startswith(f"{fault}/") for part in status["parts"])

    async with Tower() as tower:
        site = {"id": fault, "lat": lat, "lon": lon, "organisation": "works"}
        site["device"] = f"patlite-pns://{tower.address}?lamps=red"
        await a.call_with_retry("PUT", "/api/organisations/works", pair.officers.author, {})
        await a.call_with_retry("POST", "/api/sites", pair.officers.author, site)
        while not await driven():
            await asyncio.sleep(0.1)
        postgres.stop() if fault == "stopped" else postgres.freeze()
        try:
            await warns(tower)
            await b.kill()
            await b.start()
            await warns(tower)
            # Its console comes up with no store, and must not take the site away.
            while await b.health("store") != "down":
                await asyncio.sleep(0.1)
            assert await driven()
            await warns(tower)
        finally:
            postgres.start() if fault == "stopped" else postgres.thaw()
        await a.call_with_retry("DELETE", f"/api/sites/{fault}", pair.officers.author)
    assert rings(pair) == dict.fromkeys(once_in(PLACES.quake_regions, "350"), 3)
