"""The same behaviour on SQLite and on a real PostgreSQL, directly and through PgBouncer."""

import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from noroshi.console.accounts import account as accounts
from noroshi.console.accounts.account import Account, Credential
from noroshi.console.messages import town_message as messages
from noroshi.console.messages.town_message import Stop, TownMessage
from noroshi.store import schema
from noroshi.store.database import Database
from noroshi.store.records import Actor
from noroshi.store.refusals import Conflict, Forbidden, Unavailable
from noroshi.store.replica import Replica
from noroshi.store.settings import STORE_NAME, StoreSettings
from noroshi.store.shared import SharedStore
from noroshi.wording.text import quoted
from tests.postgres import PgBouncer, Postgres, needs_pgbouncer, needs_postgres
from tests.store.stores import ROOT, add_officers, approving, settings_for, submitting


@pytest.fixture(scope="module")
def postgres():
    with Postgres() as server:
        yield server


@pytest.fixture(scope="module")
def pgbouncer(postgres):
    with PgBouncer(postgres) as server:
        yield server


SERVERS = [
    pytest.param("postgres", marks=needs_postgres),
    pytest.param("pgbouncer", marks=needs_pgbouncer),
]


@pytest.fixture(params=["sqlite", *SERVERS])
def connect(request, tmp_path):
    """Makes another node's connection to the one store."""
    settings = StoreSettings(timeout_s=30)
    if request.param != "sqlite":
        url = request.getfixturevalue(request.param).new_database()
        settings = settings_for(url, tmp_path, timeout_s=30)
    with ExitStack() as stack:
        yield lambda **more: SharedStore(
            stack.enter_context(closing(Database.of(settings, tmp_path))), "node", **more
        )


def together(jobs):
    start = threading.Barrier(len(jobs))

    def run(job):
        start.wait()
        try:
            return job()
        except (Conflict, Forbidden) as refusal:
            return refusal

    with ThreadPoolExecutor(len(jobs)) as threads:
        return list(threads.map(run, jobs))


def test_migrations_build_exactly_the_schema_that_the_code_uses(connect):
    config = Config()
    config.set_main_option("script_location", "noroshi.store:migrations")
    assert ScriptDirectory.from_config(config).get_current_head() == schema.HEAD
    with connect().database.transaction(writing=False) as connection:
        assert compare_metadata(MigrationContext.configure(connection), schema.metadata) == []


def test_nodes_that_start_at_the_same_moment_share_one_store(connect):
    nodes = [connect() for _ in range(4)]
    together([node.refresh for node in nodes])
    nodes[0].change(ROOT, add_officers)
    assert all(len(node.refresh().all(Account)) == 4 for node in nodes)


def test_a_store_of_a_later_release_is_refused_by_name(connect):
    with connect().database.transaction(writing=True) as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(Unavailable, match=r"format 9999.*upgrade"):
        connect().refresh()


def test_a_refused_change_leaves_nothing_behind(connect):
    store = connect()

    def half(change):
        add_officers(change)
        raise Conflict("no", quoted("no"))

    with pytest.raises(Conflict):
        store.change(ROOT, half)
    assert not connect().refresh().all(Account)
    assert store.audit_log(10) == []


def test_two_approvals_on_two_nodes_give_one_serial_and_one_audit_entry(connect):
    a, b = connect(), connect()
    a.change(ROOT, add_officers)
    a.change(Actor("aoki"), submitting("m"))
    first, second = together(
        [
            lambda: a.change(Actor("baba"), approving("m")),
            lambda: b.change(Actor("chiba"), approving("m")),
        ]
    )
    assert first.approval == second.approval is not None
    assert [entry.action for entry in b.audit_log(10, subject="town-m")] == [
        "message.approve",
        "message.submit",
        "message.create",
    ]


def test_messages_approved_in_the_same_second_get_different_serials(connect):
    nodes = [connect(clock=lambda: 1e9) for _ in range(4)]
    nodes[0].change(ROOT, add_officers)
    for number in range(4):
        nodes[0].change(Actor("aoki"), submitting(f"m{number}"))
    approved = together(
        [lambda n=n: nodes[n].change(Actor("baba"), approving(f"m{n}")) for n in range(4)]
    )
    assert len({message.approval.serial for message in approved}) == 4


def test_a_link_opens_one_session_however_many_nodes_are_tried(connect):
    nodes = [connect() for _ in range(3)]
    nodes[0].change(ROOT, add_officers)
    link = nodes[0].change(ROOT, lambda c: accounts.make_link(c, c.before.get(Account, "aoki")))
    results = together(
        [lambda n=n: n.change(ROOT, lambda c: accounts.use_link(c, link, 60)) for n in nodes]
    )
    assert sum(isinstance(result, str) for result in results) == 1


def test_a_revoked_token_goes_from_every_node_even_one_that_was_away_for_days(connect):
    now = [1e9]
    a, near, away = (connect(clock=lambda: now[0]) for _ in range(3))
    a.change(ROOT, add_officers)
    token, secret = a.change(ROOT, lambda c: accounts.make_token(c, "aoki", "x", ["view"], None))
    assert all(accounts.identify(node.refresh(), secret, now[0]) for node in (near, away))
    a.change(ROOT, lambda change: accounts.revoke_token(change, token.id, None))
    assert not near.refresh().all(Credential)
    now[0] += 3 * 86400
    a.change(ROOT, lambda change: change.audit("tidy", "the deletion is forgotten\0"))
    assert not away.refresh().all(Credential)


def test_secrets_are_kept_only_as_hashes_in_a_private_file(tmp_path):
    with closing(Database.of(StoreSettings(), tmp_path)) as database:
        store = SharedStore(database, "node")
        store.change(ROOT, add_officers)
        hashed = accounts.hash_password("correct horse battery")
        store.change(ROOT, lambda change: accounts.set_password(change, "aoki", hashed))
        _, secret = store.change(ROOT, lambda c: accounts.make_token(c, "aoki", "", ["view"], None))
    file = tmp_path / STORE_NAME
    assert file.stat().st_mode & 0o077 == 0
    assert b"$argon2id$" in file.read_bytes()
    assert not any(text.encode() in file.read_bytes() for text in ("correct horse", secret[-30:]))


def test_a_bad_url_is_named_without_its_password(tmp_path):
    pytest.importorskip("psycopg")
    settings = settings_for("postgresql://user:hunter2%zz@/x?nonsense", tmp_path)
    with pytest.raises(Unavailable, match="its URL is not") as refusal:
        SharedStore(Database.of(settings, tmp_path), "node").refresh()
    assert "hunter2" not in str(refusal.value)


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0.02)


@needs_postgres
@pytest.mark.parametrize("fault", ["stopped", "frozen"])
async def test_a_stop_made_while_postgresql_is_away_outlives_a_restart_and_reaches_the_others(
    postgres, tmp_path, fault
):
    url = postgres.new_database()
    patient = settings_for(url, tmp_path, timeout_s=30)
    other = SharedStore(Database.of(patient, tmp_path), "b")
    other.change(ROOT, add_officers)
    other.change(Actor("aoki"), submitting("m"))
    other.change(Actor("baba"), approving("m"))
    other.database.close()
    settings = settings_for(url, tmp_path, timeout_s=1.5, poll_s=0.05)
    node = Replica(settings, tmp_path, "a")
    await node.start()
    await until(lambda: node.snapshot.all(TownMessage))

    with getattr(postgres, fault)():
        await until(lambda: node.health().level == "down")
        with pytest.raises(Unavailable):
            await node.change(Actor("aoki"), submitting("later"))
        await node.change_anyway(Actor("aoki"), lambda change: messages.stop(change, "m"))
        await until(node._copied.is_set)  # the stop itself waits only a second for the disk
        await node.close()
        node = Replica(settings, tmp_path, "a")
        await node.start()
        assert [order.stopped for order in messages.orders(node.snapshot, other.clock())] == [True]
        assert node.is_deferred(Stop.KIND, "town-m")

    await until(lambda: not node.is_deferred(Stop.KIND, "town-m"))
    await node.close()
    assert other.refresh().get(Stop, "town-m").by == "aoki"
    assert [entry.action for entry in other.audit_log(50)].count("message.stop") == 1
    other.database.close()


@needs_pgbouncer
def test_nodes_that_share_a_pooled_session_leave_nothing_in_it(pgbouncer, tmp_path):
    import psycopg

    settings = settings_for(url := pgbouncer.new_database(), tmp_path, timeout_s=30)
    nodes = [SharedStore(Database.of(settings, tmp_path), name) for name in "ab"]
    for turn in range(30):  # psycopg would prepare a statement at its sixth use
        nodes[turn % 2].change(ROOT, lambda change: change.audit("turn", ""))
    assert len(nodes[0].audit_log(99)) == 30
    with psycopg.connect(url) as other:
        left = "SELECT current_setting('statement_timeout'), count(*) FROM pg_prepared_statements"
        assert other.execute(left).fetchone() == ("0", 0)
    for node in nodes:
        node.database.close()


@pytest.mark.parametrize("server", SERVERS)
def test_a_node_that_freezes_in_mid_change_does_not_hold_up_the_others(request, server, tmp_path):
    url = request.getfixturevalue(server).new_database()
    other = SharedStore(Database.of(settings_for(url, tmp_path, timeout_s=30), tmp_path), "b")
    other.refresh()
    frozen = SharedStore(Database.of(settings_for(url, tmp_path, timeout_s=2), tmp_path), "a")

    def freeze(change):
        change.audit("never", "kept")
        other.change(ROOT, add_officers)  # waits for the lock that this transaction holds

    with pytest.raises(Unavailable):
        frozen.change(ROOT, freeze)
    assert len(frozen.refresh().all(Account)) == 4
    assert other.audit_log(10, subject="kept") == []
    for store in (frozen, other):
        store.database.close()
