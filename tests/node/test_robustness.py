"""Real nodes with a taken port, bad streams, a restored folder, and reasons not to be ready."""

import asyncio
import json
import os
import resource
import shutil
import socket
import sys
from contextlib import ExitStack, closing, suppress

import pytest

from noroshi.lab.devices.boards import ModbusTcpBoard
from noroshi.node.children import ChildProcess
from noroshi.store.database import Database
from noroshi.store.records import Actor
from noroshi.store.settings import StoreSettings
from noroshi.store.shared import SharedStore
from tests.engine.bench import KOCHI, TOKUSHIMA, quake, tsunami
from tests.node.live import LiveLab, now
from tests.node.running import RunningNode
from tests.store.stores import ROOT, WAJIMA, add_officers, approving, submitting
from tests.support import noroshi, wait_until


@pytest.fixture
def lab():
    with LiveLab() as lab:
        yield lab


def siren(folder, board):
    (folder / "sites.csv").write_text("id,name,lat,lon,tsunami_region\nport,港,33.5,133.57,610\n")
    return (
        '[sites]\ntable = "sites.csv"\n'
        f'[[outputs]]\nkind = "modbus-tcp"\nname = "siren"\naddress = "{board.address}"\n'
        'heartbeat_s = 0.2\n[[rules]]\nname = "wave"\ntsunami = "warning"\noutputs = ["siren"]\n'
    )


def not_ready(node):
    status, body = node.get("/readyz")
    reasons = json.loads(body).get("not_ready", ["the warning process is busy"])
    assert status == (503 if reasons else 200)
    return " ".join(reasons)


def test_with_its_console_port_taken_it_warns_and_opens_the_console_later(lab, tmp_path):
    node = RunningNode(tmp_path, lab.config, lab=False)
    with socket.create_server(("127.0.0.1", node.http_port)) as squatter, node:
        node.send(tsunami(0, now(), r610="00>51"))
        wait_until(lambda: lab.rings(KOCHI) and "the console cannot listen" in node.log())
        squatter.close()
        node.wait_for_console()


async def test_a_child_that_cannot_start_is_reported_and_tried_again(monkeypatch):
    with monkeypatch.context() as broken:
        broken.setattr(sys, "executable", "/nonexistent/python")
        child = ChildProcess("seismometers", "no_such_module", {})
        await asyncio.sleep(0)
        assert "cannot start" in child.health().detail
    async with asyncio.timeout(60):
        while "exited with status 1" not in child.health().detail:
            await asyncio.sleep(0.05)
    await child.close()


@pytest.mark.parametrize("stream", ["closed", "stalled"])
def test_it_warns_and_answers_probes_with_no_standard_error(lab, tmp_path, stream):
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    with suppress(BlockingIOError):
        while True:
            os.write(writer, b"\n" * 4096)
    os.set_blocking(writer, True)
    spoil = {"closed": lambda: [os.close(0), os.close(2)], "stalled": lambda: os.dup2(writer, 2)}
    (tmp_path / "data").mkdir()
    for name in ("journal", "console"):  # so that both processes have something to say
        (tmp_path / "data" / f"{name}.sqlite").write_bytes(b"garbage" * 999)
    with RunningNode(tmp_path, lab.config, lab=False, preexec_fn=spoil[stream]) as node:
        node.send(tsunami(0, now(), r610="00>51"))
        wait_until(lambda: lab.rings(KOCHI))
        node.wait_for_console()
        wait_until(lambda: node.get("/healthz")[1].count("was damaged") == 2)
        assert (node.get("/healthz")[0], len(node.history()), node.stop()) == (200, 1, 0)
    os.close(reader)
    os.close(writer)


def approve(folder, number):
    with closing(Database.of(StoreSettings(timeout_s=30), folder)) as database:
        store = SharedStore(database, "test")
        if number == "before":
            store.change(ROOT, add_officers)
        store.change(Actor("aoki"), submitting(number))
        store.change(Actor("baba"), approving(number))


def test_a_restored_backup_is_quiet_at_every_start_unless_told_to_resume(lab, tmp_path):
    board = lab.start(ModbusTcpBoard())
    with RunningNode(tmp_path, lab.config + siren(tmp_path, board), lab=False) as node:
        node.send(tsunami(0, now(), r610="00>51"))
        wait_until(lambda: lab.rings(KOCHI) and board.active)
        node.stop()
        approve(node.data, "before")  # the journal knows nothing of it
        assert noroshi("backup", tmp_path / "copy", "--data", node.data).returncode == 0

        def restore():
            shutil.rmtree(node.data)
            shutil.copytree(tmp_path / "copy", node.data)

        restore()
        requests = len(lab.mme.received)
        node.start()
        wait_until(lambda: "starting quiet" in node.log() and node.events("link")[1:])
        node.kill()
        approve(node.data, "after")
        node.start()
        wait_until(lambda: lab.rings(WAJIMA))
        assert [alert.text for alert in lab.phones[WAJIMA].alerts] == ["after"]
        assert (len(lab.mme.received), board.closings(0)) == (requests + 1, 1)
        node.send(tsunami(1, now(), r580="00>51"))
        wait_until(lambda: lab.rings(TOKUSHIMA))
        assert len(node.history()) == 2
        node.stop()

        restore()
        node.start("--resume")
        wait_until(lambda: board.closings(0) == 2 and node.events("order"))
        assert node.events("resumed")


def test_readiness_follows_the_clock_and_the_peers(lab, tmp_path):
    with RunningNode(tmp_path, lab.config, lab=False) as node:
        node.wait_for_console()
        wait_until(lambda: not not_ready(node))
        node.send(quake(-600, start=now()))
        wait_until(lambda: "withheld as too old" in not_ready(node))
        node.send(tsunami(0, now(), r610="00>62"))
        wait_until(lambda: not not_ready(node))
        lab.call(lab.mme.stop)
        wait_until(lambda: "no peer of the pool" in not_ready(node))


def test_a_node_of_sites_is_ready_while_an_output_is_up_however_crowded_its_console(lab, tmp_path):
    board = lab.start(ModbusTcpBoard())

    def few_files():  # which leaves room for 150 connections
        resource.setrlimit(resource.RLIMIT_NOFILE, (300, 300))

    node = RunningNode(tmp_path, siren(tmp_path, board), lab=False, preexec_fn=few_files)
    with node, ExitStack() as crowd:
        node.wait_for_console()
        wait_until(lambda: not not_ready(node) and node.get("/openapi.json"))
        post = b"POST /api/session HTTP/1.1\r\nHost: x\r\nContent-Length: 99\r\n\r\n{"
        for start in (b"", b"GET /healthz HT", post):
            for _ in range(8):
                for _ in range(40):
                    line = socket.create_connection(("127.0.0.1", node.http_port))
                    crowd.enter_context(line).sendall(start)
                assert [node.get(p)[0] for p in ("/healthz", "/readyz", "/metrics")] == [200] * 3
        lab.call(board.stop)
        wait_until(lambda: "every output" in not_ready(node))
