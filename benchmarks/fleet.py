"""From a telegram's last byte until the last site of a fleet has its alarm, through a real node.

The node is `noroshi serve` with its console and its journal on disk, so what is owed is saved
before anything leaves. Each round is a new great quake that alarms every site. The clock stops at
the receiver, which only counts until then, and afterwards checks each site and the order.

MQTT is one output with its defaults, and mosquitto with its own, except that it sets TCP_NODELAY
and drops nothing for a slow subscriber. The other side writes the same messages, as ready QoS 1
packets, to the same broker in one call. The webhook's receiver takes 0.3 s over each request, and
the clock stops when it has answered the last.
"""

import asyncio
import json
import socket
import sys
import threading
import time
from contextlib import ExitStack, suppress
from datetime import datetime, timedelta
from pathlib import Path
from statistics import median

import numpy as np
import psutil
from aiohttp import web

from benchmarks.warning import scratch
from noroshi.devices.mqtt.packets import Login, MqttCodec, cut
from noroshi.feeds.jma_socket.frames import telegram_frame
from noroshi.lab.pair.servers import Mosquitto
from noroshi.lab.telegrams.write import quake_telegram
from noroshi.reports.model import JST, Source
from tests.node.running import RunningNode

MQTT_SITES, WEBHOOK_SITES = 5_000, 200
RECEIVER_S, WEBHOOK_TARGET_S = 0.3, 1.5
_TOPIC = "noroshi/out/signal"
_MARK = b'"type":"alarm"'
_PATIENCE_S = 120
_CODEC = MqttCodec(is_v5=False)


class Fleet(ExitStack):
    """A running node whose sites all have one rule, which drives one output."""

    def __init__(self, folder, sites, output):
        super().__init__()
        folder.mkdir()
        rng = np.random.default_rng(1)
        places = zip(rng.uniform(34.6, 35.8, sites), rng.uniform(135.5, 139.5, sites), strict=True)
        rows = (f"s{n},工場 {n},{lat:.4f},{lon:.4f}\n" for n, (lat, lon) in enumerate(places))
        (folder / "sites.csv").write_text("id,name,lat,lon\n" + "".join(rows), encoding="utf-8")
        (folder / "secret").write_text("whsec_" + "A" * 32)
        config = '[sites]\ntable = "sites.csv"\n[[rules]]\nname = "stop"\nintensity = "2"\n'
        config += f'outputs = ["out"]\nhold_seconds = 3600\n[[outputs]]\nname = "out"\n{output}'
        self.node = self.enter_context(RunningNode(folder, config, lab=False))
        self.node.wait_for_console()
        while "the sites are loaded" not in self.node.log():
            time.sleep(0.1)
        self._line = self.enter_context(self.node.connect())
        self._event = 20300101000000

    def wait_until_idle(self):
        family = [node := psutil.Process(self.node.process.pid), *node.children()]
        for process in family:
            with suppress(psutil.NoSuchProcess):
                while process.cpu_percent(0.3) > 10:
                    pass

    def _node_cpu_s(self):
        return sum(psutil.Process(self.node.process.pid).cpu_times()[:2])

    def cpu_s_since_warning(self):
        return self._node_cpu_s() - self._cpu_s

    def warn(self):
        """Returns when the last byte was sent."""
        self.wait_until_idle()
        self._event += 1
        frame = telegram_frame(_great_quake(str(self._event)))
        self._line.sendall(frame[:-1])
        time.sleep(0.04)
        self._cpu_s = self._node_cpu_s()
        began = time.perf_counter()
        self._line.sendall(frame[-1:])
        return began


def _great_quake(event):
    issued = datetime.now(JST).replace(microsecond=0)
    source = Source(issued - timedelta(seconds=3), 33.8, 137.0, 20.0, 8.2)
    return quake_telegram(issued, event, 1, kind="VXSE45", source=source)


def _check(messages, sites, slack):
    """Every site once, and none more than `slack` places from where its time left puts it."""
    assert sorted(message["site"] for message in messages) == sorted(f"s{n}" for n in range(sites))
    arrival = np.array([datetime.fromisoformat(m["arrival"]).timestamp() for m in messages])
    latest_before = np.maximum.accumulate(arrival)[: len(arrival) - slack]
    assert (arrival[slack:] > latest_before - 0.02).all(), "the least time left did not go first"


def _client(stack, broker, name, topics=()):
    link = stack.enter_context(socket.create_connection(broker.address, _PATIENCE_S))
    link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    link.sendall(_CODEC.connect(Login(name, 0, "will", b"")))
    link.recv(4)
    if topics:
        link.sendall(_CODEC.subscribe(list(topics), 1))
        link.recv(5)
    return link


def _receive(subscriber, count):
    """When the last alarm had come, and their payloads."""
    chunks, seen, tail = [], 0, b""
    while seen < count:
        chunks.append(subscriber.recv(1 << 20))
        assert chunks[-1], "the broker hung up"
        seen += (tail + chunks[-1]).count(_MARK)
        tail = (tail + chunks[-1])[1 - len(_MARK) :]
    finished = time.perf_counter()
    packets, rest = cut(b"".join(chunks))
    while rest:
        more, rest = cut(rest + subscriber.recv(1 << 20))
        packets += more
    return finished, [_CODEC.read_publish(*packet)[1] for packet in packets]


def _from_ready_bytes(publisher, subscriber, payloads):
    ready = b"".join(_CODEC.publish(_TOPIC, each, n, False) for n, each in enumerate(payloads, 1))
    writer = threading.Thread(target=publisher.sendall, args=(ready,))
    began = time.perf_counter()
    writer.start()
    finished, _ = _receive(subscriber, len(payloads))
    writer.join()
    with publisher.makefile("rb") as answers:
        answers.read(4 * len(payloads))
    return finished - began


def mqtt_fleet(name, folder, sites, rounds):
    with ExitStack() as stack:
        broker = Mosquitto()
        broker.options = "allow_anonymous true\nmax_queued_messages 0"
        stack.enter_context(broker)
        output = f'kind = "mqtt"\naddress = "{broker.address}"\n'
        fleet = stack.enter_context(Fleet(folder / name, sites, output))
        subscriber = _client(stack, broker, "subscriber", [_TOPIC])
        publisher = _client(stack, broker, "publisher")
        ours, theirs, cpu = [], [], []
        for _ in range(rounds):
            began = fleet.warn()
            finished, payloads = _receive(subscriber, sites)
            ours.append(finished - began)
            cpu.append(fleet.cpu_s_since_warning())
            _check(list(map(json.loads, payloads)), sites, 0)
            fleet.wait_until_idle()
            theirs.append(_from_ready_bytes(publisher, subscriber, payloads))
    return {
        "name": name,
        "ratio": round(median(ours) / median(theirs), 3),
        "target": 5,
        "sites": sites,
        "ours_ms": round(median(ours) * 1000, 1),
        "first_round_ms": round(ours[0] * 1000, 1),
        "node_cpu_ms": round(median(cpu) * 1000),
        "broker_ms": round(median(theirs) * 1000, 1),
    }


async def _webhook_rounds(folder, sites, rounds):
    bodies, answered, done = [], [], asyncio.Event()

    async def receive(request):
        bodies.append(await request.read())
        await asyncio.sleep(RECEIVER_S)
        answered.append(time.perf_counter())
        if len(answered) == sites:
            done.set()
        return web.Response(status=204)

    runner = web.ServerRunner(web.Server(receive, access_log=None))
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    url = f"http://127.0.0.1:{runner.addresses[0][1]}/"
    output = f'kind = "webhook"\nurl = "{url}"\nsecret = {{ file = "secret" }}\n'
    times = []
    with Fleet(folder, sites, output) as fleet:
        for _ in range(rounds):
            began = await asyncio.to_thread(fleet.warn)
            await asyncio.wait_for(done.wait(), _PATIENCE_S)
            times.append(answered[-1] - began)
            _check(list(map(json.loads, bodies)), sites, 100)  # 100 are on their way at once
            for each in (bodies, answered, done):
                each.clear()
    await runner.cleanup()
    return times


def webhook_fleet(name, folder, sites, rounds):
    allowed_s = WEBHOOK_TARGET_S * sites / WEBHOOK_SITES
    took_s = median(asyncio.run(_webhook_rounds(folder / name, sites, rounds)))
    return {
        "name": name,
        "ratio": round(took_s / allowed_s, 3),
        "target": 1,
        "sites": sites,
        "ours_ms": round(took_s * 1000, 1),
        "allowed_ms": allowed_s * 1000,
    }


def run(quick):
    rounds, large_rounds = (3, 1) if quick else (7, 3)
    with scratch() as name:
        folder = Path(name)
        if not Mosquitto.missing():
            yield mqtt_fleet("mqtt_fleet_vs_broker", folder, MQTT_SITES, rounds)
            yield mqtt_fleet("mqtt_fleet_50k_vs_broker", folder, 10 * MQTT_SITES, large_rounds)
        else:
            print("mqtt_fleet_vs_broker needs mosquitto, which is not installed", file=sys.stderr)
        yield webhook_fleet("webhook_fleet_vs_1500ms", folder, WEBHOOK_SITES, rounds)
        yield webhook_fleet("webhook_fleet_2k_vs_15s", folder, 10 * WEBHOOK_SITES, large_rounds)
