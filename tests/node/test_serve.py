"""Real `noroshi serve` processes on loopback, judged by the lab's phones and devices."""

import json
import resource
import signal
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import timedelta

import pytest

from noroshi.carriers.pdus import Cause
from noroshi.feeds.jma_socket.frames import telegram_frame
from noroshi.lab.devices.boards import ModbusTcpBoard
from noroshi.lab.feeds.jma_provider import JmaProvider
from noroshi.reports.model import Source, Status
from tests.engine.bench import KOCHI, TOKUSHIMA, quake, tsunami
from tests.node.live import LiveLab, now
from tests.node.running import RunningNode
from tests.support import NOROSHI, free_port, json_lines, noroshi, wait_until

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's prlimit")


@pytest.fixture
def lab():
    with LiveLab() as lab:
        yield lab


def warning(**options):
    return tsunami(0, now(), r610="00>51", **options)


def actions(node):
    return [entry["action"] for entry in node.history()]


def levels(node, kind):
    parts = json.loads(node.get("/healthz")[1]).get("parts", ())
    return [part["level"] for part in parts if part["kind"] == kind]


def test_both_lines_give_one_broadcast_and_a_clean_stop_leaves_no_process(lab, tmp_path):
    lines = [lab.start(JmaProvider()) for _ in range(2)]
    feeds = "".join(
        f'[[feeds]]\nkind = "jma-socket"\nname = "line-{n}"\nconnect = "{line.address}"\n'
        for n, line in enumerate(lines)
    )
    patient = "[broadcast]\nanswer_timeout_s = 60\n"  # or a slow lab would be asked again
    with RunningNode(tmp_path, lab.config + feeds + patient, lab=False) as node:
        wait_until(lambda: all(line.connections for line in lines) and lab.mme.connections)
        for body in (warning(), tsunami(1, now(), r610="51>51", r580="00>51")):
            for line in lines:
                lab.call(line.publish, body)
        wait_until(lambda: all(line.acknowledged == 2 for line in lines) and lab.rings(TOKUSHIMA))
        history = json_lines(noroshi("history", "--json", "--data", node.data).stdout)
        assert sorted(line["action"] for line in history) == ["broadcast"] * 2 + ["none"] * 2
        assert (len(lab.mme.received), lab.rings(KOCHI)) == (2, 1)

        node.wait_for_console()
        wait_until(lambda: [node.get(path)[0] for path in ("/healthz", "/readyz")] == [200, 200])
        accepted = 'noroshi_requests_total{outcome="accepted",peer="mme-1"} 2'
        wait_until(lambda: accepted in node.get("/metrics")[1])
        second = noroshi("serve", "--data", node.data, "--http", "127.0.0.1:0")
        assert "another node is using it" in second.stderr
        children = node.children()
        assert node.stop() == 0
        assert children and not any(child.is_running() for child in children)
        assert any(json.loads(line)["message"] == "ready" for line in node.log().splitlines())


def test_an_mme_that_refuses_one_that_hangs_and_one_that_restarts(tmp_path):
    with LiveLab(mmes=2) as lab, RunningNode(tmp_path, lab.config, lab=False) as node:
        first, second = lab.core.servers.values()
        wait_until(lambda: len(node.events("link")) == 2)
        first.refuse, second.hang = Cause.CAPACITY_EXCEEDED, True
        node.send(warning())
        wait_until(lambda: node.events("refused") and node.events("no_answer"))
        assert node.events("refused")[0]["details"]["cause"] == "capacity exceeded"
        assert lab.rings(KOCHI) == 0
        second.hang = False
        lab.call(second.restart)
        wait_until(lambda: lab.rings(KOCHI))
        node.send(tsunami(5, now(), r610="51>50"))
        wait_until(lambda: not lab.cells_on_air())
        assert lab.rings(KOCHI) == 1


def test_a_kill_between_the_journal_and_the_send_rings_once_under_the_same_serial(lab, tmp_path):
    lab.call(lab.mme.stop)
    with RunningNode(tmp_path, lab.config, lab=False) as node:
        node.send(body := warning())
        node.kill()
        lab.call(lab.mme.start)
        node.start()
        wait_until(lambda: lab.rings(KOCHI))
        assert lab.phones[KOCHI].alerts[0].serial == node.history()[0]["serial"]

        # Killed again, now with a lift that it has not been able to pass on.
        lab.call(lab.mme.stop)
        node.send(body, tsunami(5, now(), r610="51>50"))
        node.kill()
        lab.call(lab.mme.start)
        assert lab.cells_on_air()
        node.start()
        wait_until(lambda: not lab.cells_on_air())
        assert (actions(node), lab.rings(KOCHI)) == (["broadcast", "none", "stop"], 1)


def test_one_node_feeds_another_through_the_splitter_without_the_drills(lab, tmp_path):
    with RunningNode(tmp_path / "second", lab.config, lab=False) as second:
        downstream = f'name = "next"\nconnect = "127.0.0.1:{second.jma_port}"\ndrills = false\n'
        with RunningNode(tmp_path / "first", f"[[downstreams]]\n{downstream}", lab=False) as first:
            first.send(
                tsunami(0, now(), r580="00>53", status=Status.DRILL), body := warning(), body
            )
            wait_until(lambda: lab.rings(KOCHI) and "broadcast" in actions(second))
            assert (actions(second), lab.rings(TOKUSHIMA)) == (["broadcast"], 0)


def test_old_misdated_and_test_flagged_telegrams(lab, tmp_path):
    with RunningNode(tmp_path, lab.config, lab=False) as node:
        node.send(quake(-200, start=now()), tsunami(-3700, now(), r610="00>51"))
        node.send(warning(), test=True)
        assert actions(node) == ["none"] * 3
        assert "s ahead of the telegram's issue time" in node.history()[0]["reason"]
        wait_until(lambda: '"level":"error"' in node.log())
        # A telegram from next year must not make every true one look late.
        node.send(tsunami(365 * 86400, now(), r610="00>62"), tsunami(1, now(), r610="00>51"))
        wait_until(lambda: lab.rings(KOCHI))
        assert lab.rings(KOCHI) == 1


@linux
@pytest.mark.parametrize("fault", ["full", "stalled"])
def test_with_a_bad_disk_warnings_go_out_unacknowledged_and_health_is_red(lab, tmp_path, fault):
    with RunningNode(tmp_path, lab.config, lab=False) as node, node.connect() as line:
        node.wait_for_console()
        unlimited = resource.RLIM_INFINITY
        with closing(sqlite3.connect(node.data / "journal.sqlite", timeout=60)) as blocker:
            if fault == "full":
                resource.prlimit(node.process.pid, resource.RLIMIT_FSIZE, (1, unlimited))
            else:
                blocker.execute("BEGIN IMMEDIATE")
            line.sendall(telegram_frame(warning(), checkpoint=True))
            wait_until(lambda: lab.rings(KOCHI))
            wait_until(lambda: node.get("/healthz")[0] == 503)
            line.setblocking(False)
            with pytest.raises(BlockingIOError):
                line.recv(1, socket.MSG_PEEK)
        resource.prlimit(node.process.pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
        wait_until(lambda: node.get("/healthz")[0] == 200)
        assert actions(node) == ["broadcast"]


def test_a_reload_takes_a_good_table_and_keeps_the_old_one_for_a_bad(tmp_path):
    header, table = "mcc,mnc,tac,eci,lat,lon,radius_m,municipality,mme\n", tmp_path / "cells.csv"
    rows = "".join(f"440,10,1,{256 * n},33.56,133.53,900,{KOCHI},east\n" for n in (1, 2))
    table.write_text(header + rows.splitlines()[0])
    with RunningNode(tmp_path, '[cells]\ntable = "cells.csv"\n') as node:
        for done, text in enumerate(["440,10,1,x\n", rows.replace("east", "East-1"), rows]):
            table.write_text(header + text)
            node.process.send_signal(signal.SIGHUP)
            wait_until(lambda done=done: node.events("reload_failed", "reloaded")[done:])
            node.send(tsunami(done, now(), r610="00>51"))
        assert [entry["cells"] for entry in node.history()] == [1, 1, 2]
        broken, unrouted = (e["details"]["problems"][0] for e in node.events("reload_failed"))
        assert "cells.csv, line 2" in broken
        assert "their pools: East-1" in unrouted


def test_a_rehearsals_warning_never_reaches_real_peers(lab, tmp_path):
    with RunningNode(tmp_path, lab.config) as node:
        node.send(warning())
    refused = noroshi("serve", "--data", node.data, "--http", "127.0.0.1:0", cwd=tmp_path)
    assert "it holds a rehearsal" in refused.stderr
    assert not lab.mme.received


def test_a_restart_in_mid_countdown_keeps_the_deadline_and_repeats_no_pulse(lab, tmp_path):
    board = lab.start(ModbusTcpBoard())
    (tmp_path / "sites.csv").write_text("id,name,lat,lon,arv400\nsakai,堺,34.58,135.46,2\n")
    config = '[sites]\ntable = "sites.csv"\n'
    for coil, (name, mode, wait) in enumerate([("bell", "pulse", ""), ("press", "hold", "39")]):
        config += (
            f'[[outputs]]\nkind = "modbus-tcp"\nname = "{name}"\naddress = "{board.address}"\n'
        )
        config += f'coil = {coil}\nmode = "{mode}"\n[[rules]]\nname = "{name}"\nintensity = "4"\n'
        config += f'outputs = ["{name}"]\n' + (wait and f"needs_seconds = {wait}\n")
    with RunningNode(tmp_path, config, lab=False) as node:
        origin = now() - timedelta(seconds=4)  # the S wave takes 51 s
        node.send(
            quake(4, "", start=origin, kind="VXSE44", source=Source(origin, 33, 134.6, 20, 8))
        )
        wait_until(lambda: board.closings(0))
        node.kill()
        node.start()
        wait_until(lambda: board.active == {1})
        node.send(quake(9, start=origin, kind="VXSE44", cancel=True))
        wait_until(lambda: not board.active)
        assert (board.closings(0), board.closings(1)) == (1, 1)


def test_the_lab_command_feeds_a_node_three_ways_and_its_phones_ring_once(tmp_path):
    command = [*NOROSHI, "lab", "--json", "--listen", "127.0.0.1:0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=tmp_path) as lab:
        try:
            inlet = json.loads(lab.stdout.readline())["listen"]
            with RunningNode(tmp_path, (tmp_path / "lab.toml").read_text(), lab=False) as node:
                wait_until(lambda: levels(node, "feed").count("ok") == 3, "the feeds")
                wait_until(lambda: set(levels(node, "peer")) == {"ok"}, "the peers")
                (tmp_path / "old.xml").write_bytes(tsunami(0, r610="00>51"))
                assert noroshi("send", "--now", "--to", inlet, tmp_path / "old.xml").returncode == 0
                assert any(KOCHI in json.loads(ring)["municipalities"] for ring in lab.stdout)
                wait_until(
                    lambda: {e["feed"] for e in node.history()} == {"line", "dmdata", "atom"}
                )
                assert actions(node).count("broadcast") == 1
        finally:
            lab.terminate()


def test_two_shaking_seismometers_close_a_contact_with_no_telegram(lab, tmp_path):
    board, ports = lab.start(ModbusTcpBoard()), [free_port(), free_port()]
    (tmp_path / "sites.csv").write_text("id,name,lat,lon\nplant,工場,35.0,137.0\n")
    config = '[sites]\ntable = "sites.csv"\n[[rules]]\nname = "trip"\noutputs = ["press"]\n'
    config += 'measured = "4"\n[[outputs]]\nkind = "modbus-tcp"\nname = "press"\n'
    config += f'address = "{board.address}"\n'
    for number, port in enumerate(ports):
        config += f'[[stations]]\nid = "s{number}"\nlat = 35.0{number}\nlon = 137.0\ngain = 4e5\n'
        config += f'source = {{ kind = "raspberry-shake", listen = "127.0.0.1:{port}" }}\n'
    with RunningNode(tmp_path, config, lab=False) as node:
        wait_until(lambda: 'kind="seismometer"' in node.get("/metrics")[1])
        play = [*NOROSHI, "lab", "seismometer", "--intensity", "5.5", "--shake"]
        players = [
            subprocess.Popen([*play, f"127.0.0.1:{port}"], stdout=subprocess.DEVNULL)
            for port in ports
        ]
        try:
            wait_until(lambda: board.active, timeout=120)
        finally:
            for player in players:
                player.terminate()
                player.wait()
        assert node.stop() == 0
        assert {event["details"]["station"] for event in node.events("record")} == {"s0", "s1"}
