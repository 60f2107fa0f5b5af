"""A real node is given telegrams, stopped and killed while its sites are still loading."""

import json
import os
import signal
from contextlib import contextmanager

import pytest

from noroshi.lab.devices.boards import ModbusTcpBoard
from noroshi.lab.devices.webhook import WebhookReceiver
from tests.cluster.test_owed_alarms import SECRET, config, delivered
from tests.engine.bench import KOCHI, tsunami
from tests.node.live import LiveLab, now
from tests.node.running import RunningNode
from tests.support import noroshi, wait_until

SITE = "kochi,33.56,133.53,610"
MANY = [SITE, *(f"a-site-on-another-coast-{n:016},36,137,340" for n in range(6000))]

# The table is not read for as long as a file named "hold" lies beside it.
HOLDING = """
import time
from noroshi.engine import tables

def held(path, read=tables.read_site_table):
    while path.with_name("hold").exists():
        time.sleep(0.02)
    return read(path)

tables.read_site_table = held
"""


@pytest.fixture
def lab():
    with LiveLab() as lab:
        yield lab


@pytest.fixture
def hook(lab):
    return lab.start(WebhookReceiver(SECRET))


def node_with(folder, text):
    (folder / "sitecustomize.py").write_text(HOLDING)
    return RunningNode(folder, text, lab=False, env=os.environ | {"PYTHONPATH": str(folder)})


@contextmanager
def loading(folder):
    (folder / "hold").touch()
    yield
    (folder / "hold").unlink()


def types(hook):
    return [message["type"] for message in hook.messages]


def test_phones_ring_first_and_sites_hear_after_a_kill_and_a_stop(tmp_path, lab, hook):
    (tmp_path / "hold").touch()
    with node_with(tmp_path, config(tmp_path, lab, hook, MANY)) as node:
        with loading(tmp_path):
            node.send(tsunami(0, now(), r610="00>51"))
            wait_until(lambda: lab.rings(KOCHI), "the phones")
            node.kill()
            node.start()
            assert node.stop() == 0
            node.start()
            node.wait_for_console()
            status, body = node.get("/readyz")
            assert status == 503
            assert "still loading" in json.dumps(json.loads(body)["not_ready"])
            assert not hook.messages
        wait_until(lambda: hook.messages, "the alarm")
        wait_until(lambda: node.get("/readyz")[0] == 200, "readiness")
    assert (types(hook), lab.rings(KOCHI)) == (["alarm"], 1)


def test_a_held_contact_stays_held_and_a_lift_during_loading_releases_it(tmp_path, lab, hook):
    board = lab.start(ModbusTcpBoard())
    text = config(tmp_path, lab, hook, MANY, board.address).replace('"pulse"', '"hold"')
    with node_with(tmp_path, text) as node:
        node.send(tsunami(0, now(), r610="00>51"))
        delivered(node, 2)
        node.kill()
        with loading(tmp_path):
            node.start()
            assert node.stop() == 0
            node.start()
            node.send(tsunami(1, now(), r610="51>50"))
            node.kill()
            assert board.active
        node.start()
        wait_until(lambda: not board.active and "clear" in types(hook), "the release")
    assert (types(hook), board.closings(0)) == (["alarm", "clear"], 1)


def test_a_large_table_with_a_mistake_is_mended_by_a_reload(tmp_path, lab, hook):
    with node_with(tmp_path, config(tmp_path, lab, hook, [*MANY, "bad,north,137,340"])) as node:
        wait_until(lambda: "no site is warned" in node.log(), "the complaint")
        assert "sites.csv" in node.log()
        node.send(tsunami(0, now(), r610="00>51"))
        wait_until(lambda: lab.rings(KOCHI), "the phones")
        config(tmp_path, lab, hook, [SITE])
        node.process.send_signal(signal.SIGHUP)
        wait_until(lambda: hook.messages, "the alarm")
    assert types(hook) == ["alarm"]


def test_a_small_table_with_a_mistake_is_refused(tmp_path, lab, hook):
    node = RunningNode(tmp_path, config(tmp_path, lab, hook, ["bad,north,137,340"]))
    refused = noroshi("serve", "--json", "--config", node.config, "--data", node.data)
    assert (refused.returncode, refused.stdout) == (1, "")
    assert "sites.csv" in refused.stderr.partition("noroshi serve: ")[2]
