"""What tests share: outside data and programs, and running the real command."""

import itertools
import json
import os
import random
import shutil
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared" / "data"
NOROSHI = [sys.executable, "-m", "noroshi"]

needs_shared = pytest.mark.needs_shared


def program(name):
    return shutil.which(name) or shutil.which(name, path="/usr/sbin:/sbin")


def needs_program(name):
    return pytest.mark.skipif(not program(name), reason=f"needs {name}, from Debian's packages")


# The headless shell is the same engine without the browser's own windows, which cost seconds a tab.
CHROMIUM = program("chromium-headless-shell") or program("chromium")
needs_chromium = pytest.mark.skipif(not CHROMIUM, reason="needs Chromium, from Debian's packages")


def noroshi(*arguments, **options):
    command = [*NOROSHI, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=200, **options)


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def _own_ports():
    """Below the range from which the kernel hands out ports, and apart from other workers'."""
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    ports = [10_000 + worker % 8 * 2_500 + n for n in range(2_500)]
    random.Random(os.getpid()).shuffle(ports)
    return itertools.cycle(ports)


_PORTS = _own_ports()


def free_port():
    """A port that stays free until its server binds it, also while that server restarts."""
    for port in itertools.islice(_PORTS, 2_500):
        with (
            suppress(OSError),
            socket.socket() as tcp,
            socket.socket(type=socket.SOCK_DGRAM) as udp,
        ):
            tcp.bind(("127.0.0.1", port))
            udp.bind(("127.0.0.1", port))
            return port
    raise OSError("no loopback port is free")


def wait_until(condition, what="the condition", timeout=150):
    """Poll for a real process. The time-out is generous: it bounds a hang and measures nothing."""
    began = time.monotonic()
    while not (result := condition()):
        waited = time.monotonic() - began
        assert waited < timeout, f"gave up waiting for {what}"
        time.sleep(min(0.03 + waited / 20, 0.2))  # asking takes CPU from what is waited for
    return result
