"""A capped node with every kind of listener, between a provider's line and the lab's core."""

import os
import resource
import socket
import time
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from functools import partial

from noroshi.broadcast.generated import generate_japan
from noroshi.cli.lab import peer_tables
from noroshi.feeds.jma_socket.frames import (
    HEALTH_ANSWER,
    HEALTH_CHECK,
    checkpoint_answer,
    telegram_frame,
)
from noroshi.lab.network import LabNetwork
from noroshi.lab.servers import LabCore
from noroshi.places.gazetteer import Places
from tests.devices.rig import certificate
from tests.engine.bench import tsunami
from tests.limits.overload.caps import Caps, few_descriptors
from tests.limits.overload.crowd import Crowd
from tests.node.live import LiveLab, now
from tests.node.running import RunningNode
from tests.support import free_port, wait_until
from tests.web.clients import STORE_UP, People

SECRET = "a secret for the overload checks, and for nothing else"
SITES = [f"site-{number}" for number in range(20)]

# Time-outs are lifted or long, so that none can pass for a limit.
_TIME_OUTS = ("devices.MAX_HANDSHAKE_S", "carriers.CONNECT_TIMEOUT_S")
_CONFIG = """
[cells]
generated_cells = 4000
generated_pools = 1
generated_nr_share = 0.5
[store]
timeout_s = 30
[sites]
table = "sites.csv"
[terminals]
listen = "127.0.0.1:{terminals}"
secret = {{ file = "secret" }}
heartbeat_s = 600
[pair]
listen = "127.0.0.1:{pair}"
secret = {{ file = "secret" }}
silence_s = 600
[[downstreams]]
name = "further"
listen = "127.0.0.1:{downstream}"
"""
_STATION = """
[[stations]]
id = "shake"
lat = 35.05
lon = 137.15
gain = 400000
source = {{ kind = "raspberry-shake", listen = "127.0.0.1:{shake}" }}
"""


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class CappedNode(ExitStack):
    """`lifted` names limits, such as `feeds.MAX_CONNECTIONS`, that this node is to be without.

    Without `children` it has no console and no seismometers, and starts much sooner.
    """

    def __init__(self, folder, patience_s, *, lifted=(), children=True):
        super().__init__()
        self.folder, self.patience_s = folder, patience_s
        self._lifted, self._children = [*_TIME_OUTS, *lifted], children
        names = ("terminals", "pair", "downstream", "shake", "callback", "tls_callback")
        self.ports = {name: free_port() for name in names}
        self._issued = now() - timedelta(minutes=10)
        self.figures = {}

    def __enter__(self):
        with ExitStack() as unless_started:
            unless_started.push(self.__exit__)
            self._start()
            unless_started.pop_all()
        return self

    def _start(self):
        usual = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (usual[1], usual[1]))
        self.callback(resource.setrlimit, resource.RLIMIT_NOFILE, usual)
        self.folder.mkdir(parents=True, exist_ok=True)
        (self.folder / "secret").write_text(SECRET)
        rows = "".join(f"{site},26.2,127.7\n" for site in SITES)
        (self.folder / "sites.csv").write_text(f"id,lat,lon\n{rows}")
        self.certificate = certificate(self.folder)
        config = (_CONFIG + _STATION * self._children).format(**self.ports) + self._start_core()
        self.node = RunningNode(
            self.folder, config, lab=False, env=self._environment(), preexec_fn=few_descriptors
        )
        if not self._children:  # a console whose port is taken is not started
            self.enter_context(socket.create_server(("127.0.0.1", self.node.http_port)))
        self.enter_context(self.node)
        self.ports |= {"line": self.node.jma_port, "console": self.node.http_port}
        if self._children:
            self.node.wait_for_console()
            wait_until(lambda: STORE_UP in self.node.get("/metrics")[1], "the store")
            self.people = self.enter_context(People(self.node))
        for listener in ("terminals", "callback", "tls_callback"):
            wait_until(partial(_listens, self.ports[listener]), listener)
        self.caps = Caps(self.node.process.pid)

    def _start_core(self):
        self._lab = self.enter_context(LiveLab())
        self._network = LabNetwork(generate_japan(Places.built_in(), 4000, 1, nr_share=0.5))
        core = self._lab.start(LabCore(self._network), mmes_per_pool=2, any_port=free_port)
        callbacks = [
            f'listen = "127.0.0.1:{self.ports["callback"]}"',
            f'listen = "127.0.0.1:{self.ports["tls_callback"]}", '
            f'tls = {{ cert_file = "{self.certificate}" }}',
        ]
        tables = peer_tables(core)
        for callback in callbacks:
            tables = tables.replace('kind = "amf"\n', f"kind='amf'\ncallback={{{callback}}}\n", 1)
        return tables

    def _environment(self):
        lines = [
            f"import noroshi.{package}.limits as limits; limits.{name} = 10**12\n"
            for package, name in (each.split(".") for each in self._lifted)
        ]
        (self.folder / "sitecustomize.py").write_text("".join(lines))
        paths = filter(None, [str(self.folder), os.environ.get("PYTHONPATH")])
        return os.environ | {"PYTHONPATH": os.pathsep.join(paths)}

    def run(self, case):
        """Gives the case's figures, or raises AssertionError or OSError."""
        self.figures, logged = {}, len(self.node.log())
        try:
            with self.caps.measured(self.figures), self.node.connect() as self._line:
                self._tell_provider_is_there()
                case(self)
        finally:
            log = self.node.log()[logged:]
            assert "MemoryError" not in log, "it ran out of memory"
            assert "Too many open files" not in log, "it ran out of descriptors"
        assert "Traceback" not in log, log[-3000:]
        return self.figures

    def _tell_provider_is_there(self):
        self._line.settimeout(self.patience_s)
        self._line.sendall(HEALTH_CHECK)
        assert self._line.recv(100) == HEALTH_ANSWER

    def crowd(self, listener):
        return Crowd(self.ports[listener], self.patience_s)

    def note(self, **figures):
        self.figures |= figures

    @contextmanager
    def within_patience(self, figure):
        began = time.monotonic()
        yield
        took_s = self.figures[figure] = round(time.monotonic() - began, 2)
        assert took_s < self.patience_s, f"{figure} was {took_s}"

    def warn(self):
        """A warning on the line that was open before the overload, and its lift on a new one."""
        used_s = self.caps.cpu_s()
        with self.within_patience("warning_s"):
            self._send(self._line, "00>51")
            wait_until(self._lte_on_air, "the warning at the MME", self.patience_s)
        self.note(warning_cpu_s=round(self.caps.cpu_s() - used_s, 2))
        with self.node.connect() as line:
            line.settimeout(self.patience_s)
            self._send(line, "51>50")
        wait_until(lambda: not self._lte_on_air(), "the lift at the MME", self.patience_s)

    def _lte_on_air(self):
        return not self._network.inventory.nr[self._lab.call(self._network.rows_on_air)].all()

    def _send(self, line, change):
        self._issued += timedelta(seconds=1)
        frame = telegram_frame(tsunami(0, start=self._issued, r610=change), checkpoint=True)
        line.sendall(frame)
        assert line.recv(100) == checkpoint_answer(frame), "the provider's line was cut"
