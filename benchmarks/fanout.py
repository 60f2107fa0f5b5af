"""From a report until the last of 10,000 connected terminals has its message.

Ours is TerminalServer on uvloop, making each site's own line. The others are a bare loop of
write() calls, run from C over bytes made beforehand, and mosquitto at its best: one QoS 0 publish
to one topic. Each has its own process of the same receiver, which waits on epoll until every
socket is readable, stops the clock, and only then reads and checks. Rounds are interleaved.
"""

import asyncio
import contextlib
import datetime
import multiprocessing
import os
import resource
import select
import shutil
import socket
import ssl
import statistics
import subprocess
import sys
import tempfile
import time
from collections import deque
from pathlib import Path

TERMINALS = 10_000
QUICK_TLS_TERMINALS = 1_000
SECRET = "the benchmark's own secret"
HOST = "127.0.0.1"
TOPIC = b"w"
TIMEOUT_S = 120


def _mqtt(kind, body):
    length, size = b"", len(body)
    while size > 127:
        length, size = length + bytes([size & 127 | 128]), size >> 7
    return bytes([kind]) + length + bytes([size]) + body


def _string(text):
    return len(text).to_bytes(2) + text


def _mqtt_connect(name):
    return _mqtt(0x10, _string(b"MQTT") + b"\x04\x02\0\0" + _string(name.encode()))


def _raise_file_limit():
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if hard < TERMINALS + 200:
        raise RuntimeError(f"fanout needs {TERMINALS + 200} descriptors; `ulimit -Hn` is {hard}")
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(hard, 4 * TERMINALS), hard))


def _read_until(connection, ending):
    data = b""
    while not data.endswith(ending):
        if not (chunk := connection.recv(4096)):
            raise ConnectionError(f"closed after {data!r}")
        data += chunk
    return data


def _receive(pipe, port, greetings, welcome, ca_file):
    """The terminals."""
    _raise_file_limit()
    tls = ssl.create_default_context(cafile=ca_file) if ca_file else None
    connections, poll = [], select.epoll()
    for start in range(0, len(greetings), 32):
        for greeting in greetings[start : start + 32]:
            connection = socket.create_connection((HOST, port), TIMEOUT_S)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if tls:
                connection = tls.wrap_socket(connection, server_hostname="centre")
            connection.sendall(greeting)
            connections.append(connection)
        for connection in connections[start:]:
            _read_until(connection, welcome)
            poll.register(connection, select.EPOLLIN | select.EPOLLET)
    pipe.send("ready")
    while report := pipe.recv():
        pipe.send("waiting")
        waiting = len(connections)
        while waiting > 0:
            if not (events := poll.poll(TIMEOUT_S, len(connections))):
                raise TimeoutError(f"{waiting} terminals got nothing")
            waiting -= len(events)
        finished = time.monotonic()
        for connection in connections:
            if report not in _read_until(connection, b"}\n"):
                raise ValueError("a terminal got the wrong message")
            # Acknowledge now, or the kernel's delayed ACKs would fall in another's round.
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
        pipe.send(finished)


def _forecasts(sites, number):
    import numpy as np

    from noroshi.shaking.scale import classes_of
    from noroshi.sites.signals import SiteForecasts

    random = np.random.default_rng(number)
    intensity = random.uniform(1, 6.5, len(sites))
    return SiteForecasts(
        event="20090811050711",
        report_number=number,
        issued=1249934838.0,
        sites=sites,
        intensity=intensity,
        intensity_class=classes_of(intensity),
        arrival=time.time() + random.uniform(1, 60, len(sites)),
        shown=np.ones(len(sites), dtype=bool),
        epicentre="駿河湾",
        magnitude=6.5,
    )


def _sites(count):
    return [f"site-{n}" for n in range(count)]


def _centre(pipe, count, certificate):
    import uvloop
    from pydantic import SecretStr

    from noroshi.devices.terminals.server import TerminalServer
    from noroshi.devices.terminals.settings import TerminalSettings

    async def serve():
        server = TerminalServer(
            TerminalSettings(
                listen=f"{HOST}:0",
                secret=SecretStr(SECRET),
                certificate=certificate,
                heartbeat_s=600,  # after the last round: the receiver counts whatever arrives
            )
        )
        server.set_sites(sites := _sites(count))
        await server.start()
        pipe.send(server.address.port)
        while number := await asyncio.to_thread(pipe.recv):
            forecasts = _forecasts(sites, number)
            started = time.monotonic()
            server.forecasts(forecasts)
            await asyncio.sleep(0)
            pipe.send(started)

    _raise_file_limit()
    uvloop.run(serve())


def _send_loop(pipe, count):
    _raise_file_limit()
    listener = socket.create_server((HOST, 0), backlog=1024)
    pipe.send(listener.getsockname()[1])
    connections = []
    for _ in range(count):
        connection, _ = listener.accept()
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        _read_until(connection, b"\n")
        connection.sendall(b"}\n")
        connections.append(connection)
    descriptors = [connection.fileno() for connection in connections]
    while line := pipe.recv():
        lines = [line] * count
        started = time.monotonic()
        deque(map(os.write, descriptors, lines), maxlen=0)
        pipe.send(started)


def _certificate(folder):
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name.from_rfc4514_string("CN=centre")
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(days=1)
    draft = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    draft = draft.add_extension(x509.SubjectAlternativeName([x509.DNSName("centre")]), False)
    pem, path = serialization.Encoding.PEM, folder / "centre.pem"
    private = key.private_bytes(
        pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    path.write_bytes(draft.sign(key, hashes.SHA256()).public_bytes(pem) + private)
    return path


def _answer(pipe):
    if not pipe.poll(5 * TIMEOUT_S):
        raise TimeoutError("a process of the benchmark is silent")
    return pipe.recv()


class Contest:
    """Servers, each with its receiver and a `send(number, line)` that returns when it began."""

    def __init__(self, stack, count):
        from noroshi.devices.terminals.protocol import HelloMessage, encode
        from noroshi.devices.terminals.tokens import SiteTokens

        self.stack, self.count, self.sides = stack, count, {}
        tokens = SiteTokens(SECRET)
        self.hellos = [encode(HelloMessage(tokens.issue(site))) for site in _sites(count)]

    def _spawn(self, target, *arguments):
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        process = context.Process(target=target, args=(theirs, *arguments), daemon=True)
        process.start()
        theirs.close()
        self.stack.callback(process.join)
        self.stack.callback(process.kill)
        return ours

    def add_centre(self, name, certificate=None):
        server = self._spawn(_centre, self.count, certificate)
        receiver = self._spawn(_receive, _answer(server), self.hellos, b"}\n", certificate)
        self.sides[name] = receiver, lambda number, line: server.send(number) or _answer(server)

    def add_send_loop(self):
        server = self._spawn(_send_loop, self.count)
        receiver = self._spawn(_receive, _answer(server), self.hellos, b"}\n", None)
        self.sides["send_loop"] = (
            receiver,
            lambda number, line: server.send(line) or _answer(server),
        )

    def add_mosquitto(self, program, folder):
        with socket.create_server((HOST, 0)) as probe:
            port = probe.getsockname()[1]
        config = folder / "mosquitto.conf"
        config.write_text(
            f"listener {port} {HOST}\nallow_anonymous true\nset_tcp_nodelay true\n"
            "log_dest none\nsys_interval 0\n"
        )
        broker = subprocess.Popen([program, "-c", config])
        self.stack.callback(broker.wait)
        self.stack.callback(broker.kill)
        while True:
            with contextlib.suppress(ConnectionRefusedError):
                publisher = self.stack.enter_context(socket.create_connection((HOST, port)))
                break
            if broker.poll() is not None:
                raise RuntimeError("mosquitto did not start")
            time.sleep(0.05)
        publisher.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        publisher.sendall(_mqtt_connect("publisher"))
        subscribe = _mqtt(0x82, b"\0\1" + _string(TOPIC) + b"\0")
        greetings = [_mqtt_connect(site) + subscribe for site in _sites(self.count)]

        def send(number, line):
            packet, started = _mqtt(0x30, _string(TOPIC) + line), time.monotonic()
            publisher.sendall(packet)
            return started

        self.sides["mosquitto"] = (
            self._spawn(_receive, port, greetings, b"\x90\3\0\1\0", None),
            send,
        )

    def median_ms(self, rounds):
        from noroshi.devices.terminals.report_lines import ReportLines

        for receiver, _ in self.sides.values():
            _answer(receiver)
        times, names = {name: [] for name in self.sides}, deque(self.sides)
        for number in range(1, rounds + 2):
            line = ReportLines(_forecasts(["site"], number), 0).line(0, time.time())
            names.rotate()
            for name in names:
                receiver, send = self.sides[name]
                receiver.send(b'"report":%d,' % number)
                _answer(receiver)
                started = send(number, line)
                times[name].append((_answer(receiver) - started) * 1000)
        # The first round warms up.
        return {name: statistics.median(each[1:]) for name, each in times.items()}


def _line(name, ms, ours, other, count, **more):
    return {
        "name": name,
        "ratio": round(ms[ours] / ms[other], 3),
        **more,
        "terminals": count,
        "ours_ms": round(ms[ours], 2),
        f"{other}_ms": round(ms[other], 2),
    }


def run(quick):
    _raise_file_limit()
    rounds = 21 if quick else 41
    mosquitto = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin:/sbin")
    with tempfile.TemporaryDirectory() as folder:
        with contextlib.ExitStack() as stack:
            contest = Contest(stack, TERMINALS)
            if mosquitto:
                contest.add_mosquitto(mosquitto, Path(folder))
            contest.add_send_loop()
            contest.add_centre("ours")
            ms = contest.median_ms(rounds)
        yield _line("fanout_vs_send_loop", ms, "ours", "send_loop", TERMINALS, target=1.25)
        if mosquitto:
            yield _line("fanout_vs_mosquitto", ms, "ours", "mosquitto", TERMINALS, target=1.0)
        else:
            print("fanout_vs_mosquitto needs mosquitto, which is not installed", file=sys.stderr)

        count = QUICK_TLS_TERMINALS if quick else TERMINALS
        with contextlib.ExitStack() as stack:
            contest = Contest(stack, count)
            contest.add_send_loop()
            contest.add_centre("tls", _certificate(Path(folder)))
            ms = contest.median_ms(rounds)
        yield _line("fanout_tls_vs_plain_send_loop", ms, "tls", "send_loop", count)
