"""A real node between a feed and MMEs that the benchmark holds, all on loopback.

A time runs from just before the telegram's last byte is sent until the kernel's time stamp on the
last byte that leaves before any answer. Nothing is read meanwhile, so the receiver's speed is in
neither side's time.
"""

import os
import select
import socket
import struct
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime, timedelta

import numpy as np
import psutil

from benchmarks.telegram import national_tsunami
from noroshi.carriers.codecs.envelope import StreamCutter
from noroshi.carriers.codecs.registry import codec_for
from noroshi.carriers.pdus import ACCEPTED, Response, StopRequest
from noroshi.feeds.jma_socket.frames import telegram_frame
from tests.node.running import RunningNode

MMES = 16
_SO_TIMESTAMPNS = 35  # Linux
_REST_S = 0.04
_QUIET_S = 0.15  # a node that owes more sends it sooner than this after an answer
ONE_LIST = "max_cells_per_request = 65535\nmax_request_octets = 1_000_000\n"


class Sinks:
    """MMEs that note when each request's last byte came, and accept it afterwards."""

    def __init__(self, stack, kinds):
        self._stack, self.kinds = stack, list(kinds)
        self._listeners = [stack.enter_context(socket.socket()) for _ in self.kinds]
        for listener in self._listeners:
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
            listener.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
            listener.bind(("127.0.0.1", 0))
            listener.listen()
            listener.settimeout(120)
        self.ports = [listener.getsockname()[1] for listener in self._listeners]
        self._links = []

    def accept(self):
        self._links = [self._stack.enter_context(each.accept()[0]) for each in self._listeners]

    @contextmanager
    def acknowledging(self):
        """Linux can hold back an unread socket's ACK for 40 ms, unless it is waiting for more."""
        for link in self._links:
            link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVLOWAT, 2 << 20)
        yield
        for link in self._links:
            link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVLOWAT, 1)

    def collect(self, patience_s=60):
        """The time of the last byte, and each link's requests. A silent link is left out."""
        last_ns, cutters, requests = 0, {}, {link: [] for link in self._links}
        while ready := select.select(self._links, [], [], 0.02 if last_ns else patience_s)[0]:
            for link in ready:
                data, [(_, _, stamp)], *_ = link.recvmsg(8 << 20, 64)
                seconds, nanoseconds = struct.unpack("qq", stamp)
                last_ns = max(last_ns, seconds * 10**9 + nanoseconds)
                (cutter := cutters.setdefault(link, StreamCutter())).feed(data)
                requests[link] += iter(cutter.take, None)
        return last_ns, list(requests.values())

    def answer(self, requests):
        """Accept them all. Returns how many there were."""
        for link, kind, each in zip(self._links, self.kinds, requests, strict=True):
            codec = codec_for(kind)
            for [request] in map(codec.decode, each):
                stop = isinstance(request, StopRequest)
                link.sendall(
                    codec.encode(Response(stop, request.identifier, request.serial, ACCEPTED))
                )
        return sum(map(len, requests))

    def answer_the_rest(self):
        patience_s = 60
        while self.answer(self.collect(patience_s)[1]):
            patience_s = _QUIET_S


def timed(line, sinks, frame):
    with sinks.acknowledging():
        line.sendall(frame[:-1])
        time.sleep(_REST_S)
        began_ns = time.time_ns()
        line.sendall(frame[-1:])
        time.sleep(_REST_S)
    last_ns, requests = sinks.collect()
    return (last_ns - began_ns) / 1e6, requests


def percentiles(times_ms, prefix=""):
    p50, p99 = np.percentile(times_ms, [50, 99])
    return {f"{prefix}p50_ms": round(float(p50), 3), f"{prefix}p99_ms": round(float(p99), 3)}


class Rig(ExitStack):
    def __init__(self, folder, table, more_config="", peer_config="", nr=False):
        super().__init__()
        kinds = {f"mme-{n + 1}": "mme" for n in range(MMES)}
        kinds |= {f"amf-{n + 1}": "pws-iwf" for n in range(MMES * nr)}
        self.folder, self.sinks = folder, Sinks(self, kinds.values())
        peers = "".join(
            f'[[peers]]\nname = "{name}"\nkind = "{kind}"\naddress = "127.0.0.1:{port}"\n'
            f'transport = "tcp"\n{peer_config}'
            for (name, kind), port in zip(kinds.items(), self.sinks.ports, strict=True)
        )
        config = f'[cells]\ntable = "{table}"\n{peers}{more_config}'
        cache = os.environ | {"NOROSHI_CACHE": str(table.parent / "cache")}
        self.node = RunningNode(folder, config, lab=False, env=cache)
        self._issued = datetime.now(UTC).replace(microsecond=0) - timedelta(minutes=30)

    def start(self):
        """Returns the seconds until every MME was connected and the feed was listening."""
        began = time.perf_counter()
        self.node.start()
        self.callback(self.node.stop)
        self.sinks.accept()
        took_s = time.perf_counter() - began
        self._line = self.enter_context(self.node.connect())
        return took_s

    def wait_until_idle(self):
        self.node.wait_for_console()
        family = [node := psutil.Process(self.node.process.pid), *node.children()]
        for process in family:
            while process.cpu_percent(0.5) > 10:
                pass

    def _frame(self, kinds):
        self._issued += timedelta(seconds=1)
        return telegram_frame(national_tsunami(self._issued, kinds))

    def warn(self):
        """One warning to all 66 regions, and its lift. Returns the warning's milliseconds."""
        self.frame = self._frame(("51", "00"))
        took_ms, self.requests = timed(self._line, self.sinks, self.frame)
        self._line.sendall(self._frame(("50", "51")))
        time.sleep(_REST_S)  # so that what was still to be sent is withdrawn
        self.sinks.answer(self.requests)
        self.sinks.answer_the_rest()
        return took_ms

    def start_floor(self):
        """A function that times the floor on the last warning's telegram and bytes."""
        sinks = Sinks(self, self.sinks.kinds)
        for number, requests in enumerate(self.requests):
            (self.folder / f"request-{number}").write_bytes(b"".join(requests))
        command = [sys.executable, "-m", "benchmarks.floor", self.folder, *map(str, sinks.ports)]
        floor = self.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE))
        self.callback(floor.kill)
        sinks.accept()
        line = self.enter_context(
            socket.create_connection(("127.0.0.1", int(floor.stdout.readline())))
        )
        line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return lambda: timed(line, sinks, self.frame)[0]

    def memory_mb(self):
        """The warning process's peak, and what its children hold now."""
        with open(f"/proc/{self.node.process.pid}/status") as status:
            peak_kb = next(int(line.split()[1]) for line in status if line.startswith("VmHWM"))
        children = psutil.Process(self.node.process.pid).children()
        return round(peak_kb / 1024), round(sum(c.memory_info().rss for c in children) / 2**20)
