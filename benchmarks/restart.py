"""After SIGKILL: from starting the program until a new warning's requests reach the MMEs."""

import socket
import statistics
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import psutil

from benchmarks.warning import cell_table, scratch, with_everything
from benchmarks.warning_rig import Rig
from noroshi.feeds.jma_socket.frames import (
    HEALTH_ANSWER,
    HEALTH_CHECK,
    checkpoint_answer,
    telegram_frame,
)
from noroshi.lab.telegrams.write import quake_telegram

TARGET_S = 2.0
_LOADED = "the sites are loaded"


def _connect(node):
    while True:
        with suppress(ConnectionRefusedError):
            return node.connect()
        time.sleep(0.005)


def _longest_answer_s(line, is_loaded):
    """A line check is answered on the loop, so it waits for whatever a warning would."""
    longest = 0.0
    while not is_loaded():
        began = time.perf_counter()
        line.sendall(HEALTH_CHECK)
        assert line.recv(len(HEALTH_ANSWER), socket.MSG_WAITALL)
        longest = max(longest, time.perf_counter() - began)
        time.sleep(0.01)
    return longest


def _restart(rig, number):
    node, issued = rig.node, datetime.now(UTC).replace(microsecond=0)
    body = quake_telegram(issued, f"2026010100{number:04}", 1, warned=["631"])
    frame, loads = telegram_frame(body, checkpoint=True), node.log().count(_LOADED)
    node.kill()
    began = time.time()
    (starting := threading.Thread(target=node.start)).start()
    with _connect(node) as line:
        line.sendall(frame)
        assert line.recv(len(checkpoint_answer(frame)))
        cpu_s = sum(psutil.Process(node.process.pid).cpu_times()[:2])
        rig.sinks.accept()
        last_ns, requests = rig.sinks.collect()
        assert rig.sinks.answer(requests), "no cell was named"
        starting.join()
        longest_s = _longest_answer_s(line, lambda: node.log().count(_LOADED) > loads)
    return last_ns / 1e9 - began, time.time() - began, longest_s, cpu_s


def after_a_kill(name, folder, table, rounds, more_config, prepare):
    with Rig(folder / name, table, more_config) as rig:
        prepare(rig)
        rig.start()  # this fills the cache of cells
        while _LOADED not in rig.node.log():
            time.sleep(0.1)
        rung, loaded, longest, cpu = zip(*(_restart(rig, n) for n in range(rounds)), strict=True)
    return {
        "name": name,
        "ratio": round(statistics.median(rung) / TARGET_S, 3),
        "target": 1,
        "rung_s": round(statistics.median(rung), 3),
        "slowest_rung_s": round(max(rung), 3),
        "cpu_until_rung_s": round(statistics.median(cpu), 2),
        "sites_loaded_s": round(statistics.median(loaded), 2),
        "longest_delay_ms": round(max(longest) * 1000, 1),
        "rounds": rounds,
    }


def run(quick):
    with scratch() as name:
        folder = Path(name)
        more = with_everything(folder, sites=100_000, history=10_000)
        table = cell_table(folder, 500_000)
        yield after_a_kill("restart_vs_2s", folder, table, 1 if quick else 3, *more)
