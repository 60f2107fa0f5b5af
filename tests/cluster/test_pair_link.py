"""Two real nodes fill each other's gaps with no PostgreSQL, while they are killed and frozen."""

import asyncio
import itertools
import shutil
from datetime import UTC, datetime, timedelta

import pytest
import pytest_asyncio

from noroshi.journal.reader import JournalReader
from noroshi.lab.pair.node import NOROSHI, until
from noroshi.lab.pair.pair import Pair
from noroshi.lab.pair.plant import SITES
from noroshi.lab.pair.servers import Mosquitto
from noroshi.lab.telegrams.write import quake_telegram, tsunami_telegram
from noroshi.places.gazetteer import Places
from tests.support import noroshi

pytestmark = [
    pytest.mark.skipif(bool(Mosquitto.missing()), reason="needs Debian's mosquitto"),
    pytest.mark.asyncio(loop_scope="module"),
]

PLACES = Places.built_in()
CONFIG = "\n[broadcast]\nminimum_air_s = 0\nearthquake = { period_s = 2, duration_s = 600 }\n"
EVENTS = (f"2030010200{number:04}" for number in itertools.count())


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def started(tmp_path_factory):
    async with Pair(tmp_path_factory.mktemp("pair"), CONFIG, shared_store=False) as pair:
        pair.network.add_handsets_per_municipality()
        yield pair


def ago(seconds):
    return datetime.now(UTC) - timedelta(seconds=seconds)


def rings(pair):
    phones = pair.network.handsets
    return {p.municipality: len(p.alerts) for p in phones if p.municipality and p.alerts}


def heard(node, event):
    with JournalReader(node.data) as history:
        return [entry for entry in history.telegrams() if event in entry.events]


async def partner_is(node, other, level):
    async with asyncio.timeout(60):
        while await node.health(f"partner {other.link}") != level:
            await asyncio.sleep(0.1)


async def test_a_node_that_was_down_stops_what_only_its_dead_partner_sent(pair):
    a, b = pair.nodes.values()
    event, site = next(EVENTS), SITES[2]
    towns = PLACES.tsunami_regions[site.tsunami_region].municipalities
    await b.kill()
    a.line.publish(tsunami_telegram(ago(5), event, {site.tsunami_region: ("51", "00")}))
    await until(lambda: rings(pair).keys() == set(towns), "the phones")
    await until(lambda: site.tsunami_coil in pair.plant.board.active, "the relay")
    await until(lambda: not a.line.unacknowledged, "a's journal")
    await a.kill()  # so that only its journal knows
    await a.start()
    await b.start()
    await pair.connected()
    await until(lambda: heard(b, event), "b to catch up")
    await a.kill()
    assert len(pair.network.rows_on_air())

    b.line.publish(tsunami_telegram(ago(0), event, {}, cancel=True))
    await until(lambda: not len(pair.network.rows_on_air()), "the stop")
    await until(lambda: not pair.plant.board.active, "the release")
    assert rings(pair) == dict.fromkeys(towns, 1)
    assert [entry.feed for entry in heard(b, event)] == ["partner a", "line"]


async def test_catching_up_on_warnings_that_have_ended_rings_nobody(pair):
    a, b = pair.nodes.values()
    quake, lifted, cancelled, flagged = (next(EVENTS) for _ in range(4))
    one, other = SITES[0].tsunami_region, SITES[1].tsunami_region
    await b.kill()
    ended = [
        quake_telegram(ago(9), quake, 1, warned=["390"]),
        quake_telegram(ago(8), quake, 1, cancel=True),
        tsunami_telegram(ago(7), lifted, {one: ("51", "00")}),
        tsunami_telegram(ago(6), lifted, {one: ("50", "51")}),
        tsunami_telegram(ago(5), cancelled, {other: ("51", "00")}),
        tsunami_telegram(ago(4), cancelled, {}, cancel=True),
    ]
    for body in ended:
        a.line.publish(body)
    a.line.publish(quake_telegram(ago(3), flagged, 1, warned=["350"]), test=True)
    await until(lambda: not a.line.unacknowledged, "a's journal")
    await a.kill()
    await a.start()
    await b.start()
    events = (quake, lifted, cancelled, flagged)
    await b.ready()
    await until(lambda: sum(len(heard(b, event)) for event in events) == 7, "b to catch up")
    assert [e for event in events for e in heard(b, event) if e.action == "broadcast"] == []
    assert heard(b, flagged)[0].status == "test"
    with JournalReader(b.data) as history:
        assert not [m for m in history.latest_messages(50) if m.message.event in events]
    await until(lambda: not pair.plant.board.active, "every relay to be open")


async def test_a_frozen_partner_delays_nothing_shows_in_health_and_catches_up(pair):
    a, b = pair.nodes.values()
    event = next(EVENTS)
    await partner_is(a, b, "ok")
    b.freeze()
    try:
        a.line.publish(quake_telegram(ago(0), event, 1, warned=["391"]))
        towns = set(PLACES.quake_regions["391"].municipalities)
        await until(lambda: rings(pair).keys() == towns, "the phones")
        a.line.publish(quake_telegram(ago(0), event, 1, cancel=True))
        await partner_is(a, b, "down")
        await asyncio.sleep(1)  # b's own limit has then passed too
    finally:
        b.thaw()
    await until(lambda: len(heard(b, event)) == 2, "b to catch up")
    assert "broadcast" not in [entry.action for entry in heard(b, event)]
    await partner_is(a, b, "ok")


async def test_a_restored_backup_learns_again_what_it_had_heard(pair, tmp_path):
    a, b = pair.nodes.values()
    event, region = next(EVENTS), SITES[3].tsunami_region
    a.line.publish(tsunami_telegram(ago(1), event, {region: ("51", "00")}))
    await until(lambda: heard(b, event), "b's copy")
    await b.kill()
    done = await asyncio.to_thread(noroshi, "backup", "--data", b.data, tmp_path / "backup")
    assert done.returncode == 0, done.stderr
    shutil.rmtree(b.data)
    shutil.move(tmp_path / "backup", b.data)
    await b.start()
    await pair.connected()
    await until(lambda: len(heard(b, event)) == 2, "b to learn it again")
    await a.kill()
    assert len(pair.network.rows_on_air())
    b.line.publish(tsunami_telegram(ago(0), event, {}, cancel=True))
    await until(lambda: not len(pair.network.rows_on_air()), "the stop")


async def test_a_rehearsal_with_the_pairs_secret_is_refused(pair, tmp_path):
    a = pair.nodes["a"]
    (config := tmp_path / "noroshi.toml").write_text(
        f"[cells]\ngenerated_cells = 2000\n[pair]\npartners = ['{a.link}']\n"
        f"secret = {{ file = '{pair.folder}/pair-secret' }}\n"
    )
    ports = ("--http", "127.0.0.1:0", "--jma-listen", "127.0.0.1:0")
    lab = await asyncio.create_subprocess_exec(
        *NOROSHI, "serve", "--lab", "--config", config, *ports
    )
    try:
        await until(lambda: "it is a rehearsal (--lab)" in a.log.read_text(), "the refusal")
    finally:
        lab.terminate()
        await lab.wait()
