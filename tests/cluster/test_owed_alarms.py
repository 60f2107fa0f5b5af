"""A real node is killed and reloaded while its outputs are still owed an alarm."""

import signal
from collections import Counter
from datetime import timedelta

import pytest

from noroshi.lab.devices.boards import ModbusTcpBoard
from noroshi.lab.devices.webhook import WebhookReceiver
from noroshi.lab.telegrams.retime import retime
from noroshi.settings import HostPort
from tests.engine.bench import tsunami
from tests.node.live import LiveLab, now
from tests.node.running import RunningNode
from tests.support import SHARED, free_port, needs_shared, wait_until

SECRET = "s" * 32


@pytest.fixture
def lab():
    with LiveLab() as lab:
        yield lab


def config(folder, lab, hook, sites, relay=None):
    (folder / "secret").write_text(SECRET)
    (folder / "sites.csv").write_text("id,lat,lon,tsunami_region\n" + "\n".join(sites))
    text = f"""{lab.config}
[sites]
table = "sites.csv"
[[rules]]
name = "flee"
tsunami = "warning"
outputs = {["hook", "relay"] if relay else ["hook"]}
[[outputs]]
kind = "webhook"
name = "hook"
url = "{hook.url}"
secret = {{ file = "secret" }}
"""
    pulse = (
        f'[[outputs]]\nkind = "modbus-tcp"\nname = "relay"\nmode = "pulse"\naddress = "{relay}"\n'
    )
    return text + (pulse if relay else "")


def delivered(node, count):
    """Waits until so many deliveries are in the journal, and one more commit has followed."""
    results = lambda: [e for e in node.events("output") if e["details"]["outcome"] == "delivered"]  # noqa: E731
    wait_until(lambda: len(results()) >= count, "the deliveries")
    node.send(b"not a telegram")
    node.send(b"nor is this")


def test_an_alarm_outlasts_a_kill_and_a_delivered_pulse_is_not_repeated(tmp_path, lab):
    hook, address = lab.start(WebhookReceiver(SECRET)), HostPort("127.0.0.1", free_port())
    hook.status = 503
    text = config(tmp_path, lab, hook, ["kochi,33.56,133.53,610"], address)
    with RunningNode(tmp_path, text, lab=False) as node:
        node.send(tsunami(0, now(), r610="00>51"))
        node.kill()
        board = lab.start(ModbusTcpBoard(address))
        node.start()
        delivered(node, 1)
        node.kill()
        hook.status = 204
        node.start()
        wait_until(lambda: hook.messages, "the webhook")
        node.send(tsunami(1, now(), r610="51>50"))
        wait_until(lambda: len(hook.messages) == 2, "the lifting")
    assert [message["type"] for message in hook.messages] == ["alarm", "clear"]
    assert board.closings(0) == 1


def test_an_alarm_that_a_wrong_address_refused_is_delivered_after_a_reload(tmp_path, lab):
    wrong, right = lab.start(WebhookReceiver(SECRET)), lab.start(WebhookReceiver(SECRET))
    wrong.status, sites = 404, ["kochi,33.56,133.53,610"]
    with RunningNode(tmp_path, config(tmp_path, lab, wrong, sites), lab=False) as node:
        node.send(tsunami(0, now(), r610="00>51"))
        wait_until(lambda: wrong.attempts, "the first attempt")
        node.config.write_text(config(tmp_path, lab, right, sites))
        node.process.send_signal(signal.SIGHUP)
        wait_until(lambda: right.messages, "the alarm")
    assert [message["type"] for message in right.messages] == ["alarm"]


def test_a_fleet_killed_in_mid_delivery_is_all_told(tmp_path, lab):
    hook, sites = (
        lab.start(WebhookReceiver(SECRET)),
        [f"s{n},33.56,133.53,610" for n in range(2100)],
    )
    with RunningNode(tmp_path, config(tmp_path, lab, hook, sites), lab=False) as node:
        node.send(tsunami(0, now(), r610="00>51"))
        wait_until(lambda: hook.messages, "the first alarm")
        node.kill()
        assert len(hook.messages) < len(sites)
        node.start()
        wait_until(lambda: len(hook.distinct()) == len(sites), "every alarm", timeout=200)


@needs_shared
def test_noto_with_a_kill_between_its_telegrams(tmp_path, lab):
    hook = lab.start(WebhookReceiver(SECRET))
    # Niigata and Toyama are warned first, Fukui and Hyogo ten minutes later, Tottori never.
    coasts = {"niigata": 340, "toyama": 350, "fukui": 370, "hyogo": 520, "tottori": 540}
    sites = [f"{name},36,137,{coast}" for name, coast in coasts.items()]
    files = sorted((SHARED / "telegrams/issued/2024-01-01-noto").glob("*VTSE41*"))
    rung = lambda: sum(len(phone.alerts) for phone in lab.phones.values())  # noqa: E731
    start = now() - timedelta(minutes=1)
    with RunningNode(tmp_path, config(tmp_path, lab, hook, sites), lab=False) as node:
        for number, (phones, alarms) in enumerate([(40, 2), (57, 4), (57, 4)]):
            node.send(retime(files[number].read_bytes(), start + timedelta(seconds=number)))
            wait_until(lambda: rung() >= phones, "the phones")  # noqa: B023
            delivered(node, alarms)
            assert rung() == phones
            node.kill()
            node.start()
        node.send(retime(files[-1].read_bytes(), now()))
        wait_until(lambda: len(hook.messages) >= 8 and not lab.cells_on_air(), "the lifting")
    alarms = Counter(message["site"] for message in hook.messages if message["type"] == "alarm")
    assert (rung(), alarms) == (57, dict.fromkeys(list(coasts)[:4], 1))


def test_a_relay_that_left_the_configuration_while_the_node_was_dead_is_released(tmp_path, lab):
    hook, sites = lab.start(WebhookReceiver(SECRET)), ["kochi,33.56,133.53,610"]
    old, new = lab.start(ModbusTcpBoard()), lab.start(ModbusTcpBoard())

    def holding(board):
        return config(tmp_path, lab, hook, sites, board.address).replace('"pulse"', '"hold"')

    with RunningNode(tmp_path, holding(old), lab=False) as node:
        node.send(tsunami(0, now(), r610="00>51"))
        wait_until(lambda: old.active, "the alarm")
        node.kill()
        node.config.write_text(holding(new))
        node.start()
        wait_until(lambda: new.active and not old.active, "the alarm to move")
