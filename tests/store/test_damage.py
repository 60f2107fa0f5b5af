"""Damaged data folders: what is read back was really saved, and the journal is written again."""

import gzip
import json
import random
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from noroshi.console.accounts.account import Account
from noroshi.console.backup import back_up
from noroshi.console.organisations.inventory import SiteRecord
from noroshi.errors import InputError
from noroshi.journal.reader import JournalReader
from noroshi.journal.rows import OUT_OF_DATE
from noroshi.journal.statements import (
    delivery_row,
    drop_state,
    event_row,
    message_row,
    state_row,
    telegram_row,
)
from noroshi.journal.writer import Journal
from noroshi.sites.site import Site
from noroshi.store.damage import damage_in
from noroshi.store.database import Database
from noroshi.store.local_copy import LocalCopy
from noroshi.store.repair import repair_store
from noroshi.store.replica import Replica
from noroshi.store.settings import COPY_NAME, STORE_NAME, StoreSettings
from noroshi.store.shared import SharedStore
from tests.journal.entries import stored_entry
from tests.store.stores import ROOT, add_officers
from tests.support import json_lines, noroshi, wait_until

JOURNAL = "journal.sqlite"
STATE = {"small": b"standing", "large": random.Random(1).randbytes(30_000), "last": b"cancelled"}
MESSAGES = [({"key": f"message-{n}", "expires": 1e9, "text": "津波" * 90}, n > 1) for n in range(4)]
TELEGRAMS = 40


def commit(journal, *statements):
    written = []
    journal.write(statements, written.append)
    assert wait_until(lambda: written) == [True]


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    """As a node leaves them when it is stopped, and when it is killed before a checkpoint."""
    stopped, killed = tmp_path_factory.mktemp("stopped"), tmp_path_factory.mktemp("killed")
    Journal(stopped).close()
    with closing(sqlite3.connect(stopped / JOURNAL)) as connection:
        commits = [
            [state_row(name, value) for name, value in (STATE | {"last": b"warned"}).items()]
        ]
        for n in range(1, TELEGRAMS + 1):
            event = {"id": n, "at": 1.0 * n, "kind": "sent", "about": "", "details": {"n": n}}
            commits[0] += [telegram_row(n, n, stored_entry(n), b"body" * 200), event_row(event)]
        for record, finished in MESSAGES:
            commits.append(
                [message_row(record), delivery_row(record["key"], {}, finished=finished)]
            )
        commits[-1] += [state_row("last", STATE["last"])]
        for statements in (*commits, [state_row("later", b"")], [drop_state("later")]):
            with connection:
                for statement in statements:
                    connection.execute(*statement)
        shutil.copytree(stopped, killed, dirs_exist_ok=True)
    return {"stopped": stopped, "killed": killed}


@pytest.fixture
def data(folders, tmp_path):
    return shutil.copytree(folders["stopped"], tmp_path / "data")


def change(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new))


def overwrite(path, at, content):
    with path.open("r+b") as file:
        file.seek(at)
        file.write(content)


def restart(folder):
    """What it remembers, and its health, once it has journalled another telegram."""
    with closing(Journal(folder)) as journal:
        remembered, number = journal.start(0), next(journal.telegram_numbers)
        commit(journal, telegram_row(number, 0, stored_entry(number, feed="new"), b""))
        commit(journal, state_row("new", b""), message_row({"key": "new", "expires": 0}))
        assert telegrams(folder)[-1].feed == "new"
        return remembered, journal.health()


def telegrams(folder):
    with JournalReader(folder) as history:
        return list(history.telegrams())


def test_sound_and_absent_folders_have_no_damage(folders, tmp_path):
    for name, folder in folders.items():
        copy = shutil.copytree(folder, tmp_path / name)
        assert damage_in(copy) == []
        remembered, health = restart(copy)
        assert (remembered.state, remembered.messages, health.level) == (STATE, MESSAGES, "ok")
    assert damage_in(tmp_path / "absent") == []


@pytest.mark.parametrize("ended", ["stopped", "killed"])
def test_whatever_the_damage_nothing_false_is_remembered(folders, tmp_path, ended):
    chance, noticed = random.Random(ended), 0
    for trial in range(40):
        folder = shutil.copytree(folders[ended], tmp_path / str(trial))
        path = folder / (JOURNAL + chance.choice(["", "-wal", "-wal"]) * (ended == "killed"))
        content = bytearray(path.read_bytes())
        at = chance.randrange(chance.choice([60, 4096, len(content), len(content)]))
        match chance.choice(["bit", "bits", "zeros", "garbage", "cut"]):
            case "bit":
                content[at] ^= 1 << chance.randrange(8)
            case "bits":
                for place in chance.sample(range(64, len(content)), 30):
                    content[place] ^= 1 << chance.randrange(8)
            case "zeros":
                content[at : at + 5000] = bytes(5000)
            case "garbage":
                content[at : at + 5000] = chance.randbytes(5000)
            case "cut":
                del content[at:]
        path.write_bytes(content)
        remembered, health = restart(folder)
        if OUT_OF_DATE not in remembered.state:
            assert remembered.state.items() <= STATE.items(), trial
            assert all(message in MESSAGES for message in remembered.messages), trial
        if (remembered.state, remembered.messages) != (STATE, MESSAGES):
            assert health.level == "degraded", trial
            noticed += 1
    assert noticed > 5


def test_a_changed_bit_that_still_parses_costs_one_row_which_is_kept(data):
    change(data / JOURNAL, b"standing", b"stanfing")
    change(data / JOURNAL, b'message-1","expires":1', b'message-1","expires":3')
    assert [line.partition(": ")[2] for line in damage_in(data)] == [
        "the saved state 'small' is damaged",
        "the saved message 'message-1' is damaged",
    ]
    with pytest.raises(InputError, match="'small' is damaged"):
        back_up(data, data.with_name("copy"))
    remembered, health = restart(data)
    assert (remembered.state.keys(), len(remembered.messages)) == ({"large", "last"}, 3)
    assert "the saved small was damaged" in health.detail
    assert damage_in(data) == []
    assert set_aside(data)["small"] == b"stanfing"


def set_aside(folder):
    with closing(sqlite3.connect(folder / JOURNAL)) as connection:
        return dict(connection.execute("SELECT name, content FROM set_aside"))


def test_a_finished_message_does_not_come_back_by_one_bit(data):
    with closing(sqlite3.connect(data / JOURNAL)) as connection, connection:
        connection.execute("UPDATE messages SET finished = 0 WHERE key = 'message-3'")
    assert restart(data)[0].messages == MESSAGES[:3]


def test_a_value_that_makes_no_sense_to_its_reader_is_set_aside(data):
    with closing(Journal(data)) as journal:
        remembered = journal.start(0)
        with remembered.reading("small"):
            json.loads(remembered.state["small"])
        with remembered.reading("message-0"):
            remembered.messages[0][0]["serial"]
        assert journal.health().level == "degraded"
    assert set_aside(data).keys() == {"small", "message-0"}
    remembered, _ = restart(data)
    assert ("small" in remembered.state, remembered.messages) == (False, MESSAGES[1:])


@pytest.mark.parametrize(
    ("at", "content"),
    [
        (0, b"X"),
        (16, b"\x11"),
        (18, b"\x42"),
        (62, b"\1"),
        (63, b"\0"),
        (68, b"O"),
        (0, bytes(4096)),
    ],
    ids=["magic", "page size", "write version", "format", "no format", "application", "first page"],
)
def test_a_broken_head_loses_nothing_and_the_file_is_kept(data, at, content):
    overwrite(data / JOURNAL, at, content)
    damaged = (data / JOURNAL).read_bytes()
    assert damage_in(data)
    remembered, health = restart(data)
    assert (remembered.state, remembered.messages, health.level) == (STATE, MESSAGES, "degraded")
    assert (len(telegrams(data)), damage_in(data)) == (TELEGRAMS + 1, [])
    assert [path.read_bytes() for path in data.glob(f"damaged/*/{JOURNAL}")] == [damaged]


def test_a_broken_page_of_history_costs_only_its_own_rows(data):
    page = (data / JOURNAL).read_bytes().index(b'{"id":20,') // 4096
    overwrite(data / JOURNAL, page * 4096, bytes(4096))
    assert restart(data)[0].state == STATE
    assert TELEGRAMS - 5 <= len(telegrams(data)) - 1 < TELEGRAMS


@pytest.mark.parametrize("index", ["kept", "lost"])
def test_a_bit_in_the_log_does_not_undo_the_commits_behind_it(folders, tmp_path, index):
    data = shutil.copytree(folders["killed"], tmp_path / "data")
    change(data / f"{JOURNAL}-wal", b'{"id":20,', b'{"id":21,')
    if index == "lost":
        (data / f"{JOURNAL}-shm").unlink()
    assert "write-ahead log" in damage_in(data)[0]
    remembered, _ = restart(data)
    assert (remembered.state, remembered.messages) == (STATE, MESSAGES)


def test_a_commit_torn_by_a_power_cut_is_no_damage(folders, tmp_path):
    data = shutil.copytree(folders["killed"], tmp_path / "data")
    (data / f"{JOURNAL}-shm").unlink()
    log = data / f"{JOURNAL}-wal"
    overwrite(log, log.stat().st_size - 512, b"\xff" * 512)
    remembered, health = restart(data)
    assert (remembered.state, health.level) == (STATE | {"later": b""}, "ok")


def test_damaged_history_is_left_out_and_then_set_aside(data):
    change(data / JOURNAL, b'{"id":39,', b'{"id":31,')
    change(data / JOURNAL, b'{"n":39,', b'\xff"n":39,')
    with JournalReader(data) as history:
        assert [entry.id for entry in history.latest_telegrams(2)] == [40, 38]
        assert [event.id for event in history.events(37)] == [38, 40]
    assert "2 of its rows" in damage_in(data)[0]
    with closing(Journal(data)) as journal:
        journal.start(0)
        wait_until(lambda: not damage_in(data))
    assert set_aside(data).keys() == {"telegrams/39", "events/39"}


def test_damage_that_is_met_while_writing_is_set_aside_too(data):
    with closing(Journal(data)) as journal:
        journal.start(0)
        with closing(sqlite3.connect(data / JOURNAL)) as other:
            other.execute("ALTER TABLE events RENAME TO eventz")
        event = {"id": 99, "at": 1.0, "kind": "sent", "about": "", "details": {}}
        commit(journal, event_row(event))
        assert journal.health().level == "degraded"
    assert (restart(data)[0].state, len(telegrams(data))) == (STATE, TELEGRAMS + 1)


@pytest.fixture
def released(tmp_path):
    """Written by release da8f02d, after an earthquake warning and during a tsunami warning."""
    for packed in Path(__file__).with_name("format-1").iterdir():
        (tmp_path / packed.stem).write_bytes(gzip.decompress(packed.read_bytes()))
    return tmp_path


@pytest.mark.parametrize("header", ["sound", "broken"])
def test_a_journal_of_format_1_is_migrated_whole(released, header):
    with closing(sqlite3.connect(released / JOURNAL)) as old:
        assert old.execute("PRAGMA user_version").fetchone() == (1,)
        state = dict(old.execute("SELECT * FROM state"))
        rows = old.execute("SELECT record, finished FROM messages")
        messages = [(json.loads(record), finished) for record, finished in rows]
    history = telegrams(released)
    assert (len(messages), len(history), damage_in(released)) == (2, 2, [])
    if header == "broken":
        overwrite(released / JOURNAL, 0, bytes(100))
    remembered, _ = restart(released)
    assert (remembered.state, remembered.messages) == (state, messages)
    assert (telegrams(released)[:2], damage_in(released)) == (history, [])
    with closing(Database.of(StoreSettings(), released)) as database:
        assert SharedStore(database, "a").refresh().all(Account).keys() == {"demo", "demo-approver"}


def test_the_history_command_goes_on_past_a_damaged_entry(released):
    change(released / JOURNAL, b'{"id":1,"received"', b'{"id":1,"receivee"')
    result = noroshi("history", "--data", released)
    assert (result.returncode, result.stdout.count("broadcast")) == (0, 1)
    assert "telegram 1 is damaged" in result.stderr
    change(released / JOURNAL, b'{"id":1,', b'z"id":1,')
    assert len(json_lines(noroshi("history", "--json", "--data", released).stdout)) == 1


def add_site(name):
    return lambda change: change.put(SiteRecord(site=Site(id=name, lat=37.39, lon=137), created=0))


def fill_store(folder):
    with closing(Database.of(StoreSettings(), folder)) as database:
        store = SharedStore(database, "node")
        store.change(ROOT, add_officers)
        store.change(ROOT, add_site("plant"))
        return store.snapshot


@pytest.mark.parametrize("lost", ["nothing", "the site", "everything"])
async def test_a_damaged_store_is_replaced_and_does_not_take_the_nodes_sites_away(tmp_path, lost):
    fill_store(tmp_path)
    if lost == "the site":
        change(tmp_path / STORE_NAME, b'"lat":37.39', b'"lat":33.39')
    else:
        overwrite(tmp_path / STORE_NAME, 0, b"x" * (4096 if lost == "nothing" else 100_000))
    assert damage_in(tmp_path)
    store = Replica(StoreSettings(timeout_s=30), tmp_path, "node", has_sites=lambda _: True)
    await store.start()
    assert (store.health().level, damage_in(tmp_path)) == ("degraded", [])
    assert len(store.snapshot.all(Account)) == (0 if lost == "everything" else 4)
    assert store.reached == bool(store.snapshot.all(SiteRecord)) == (lost == "nothing")
    await store.change(ROOT, add_site("depot"))
    assert store.reached
    await store.close()
    assert len(list(tmp_path.glob(f"damaged/*/{STORE_NAME}"))) == 1


def test_a_damaged_local_copy_keeps_its_sound_records(tmp_path):
    with closing((copy := LocalCopy(tmp_path / COPY_NAME, 30)).database):
        copy.save(fill_store(tmp_path), [])
    change(tmp_path / COPY_NAME, b'"17205"', b'"17204"')
    assert "'doi' is damaged" in damage_in(tmp_path)[0]
    assert repair_store(tmp_path / COPY_NAME, node_has_sites=False)
    with closing(copy.database):
        assert copy.load()[0].all(Account).keys() == {"aoki", "baba", "chiba"}
