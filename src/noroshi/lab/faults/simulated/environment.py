"""Puts the simulation in the place of the clock, sockets, threads and randomness, for a while."""

import gc
import logging
import os
import random
import socket
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

from noroshi import threads
from noroshi.journal import writer
from noroshi.lab.faults.simulated.disk import Waiter
from noroshi.lab.faults.simulated.machines import Simulation
from noroshi.lab.faults.simulated.sockets import SimulatedNetwork, SimulatedSocket
from noroshi.node import clock, reloading


class _Tracebacks(logging.Handler):
    def __init__(self, simulation: Simulation) -> None:
        super().__init__()
        self._simulation = simulation

    def emit(self, record: logging.LogRecord) -> None:
        process = self._simulation.current
        if process.alive and record.exc_info and (error := record.exc_info[1]):
            self._simulation.on_error(process.machine.name, error)


def _address_info(host: str, port: int, *_: object, **__: object) -> list[tuple[Any, ...]]:
    return [(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP, "", (host, int(port)))]


@contextmanager
def simulated(simulation: Simulation, network: SimulatedNetwork) -> Iterator[None]:
    """Nothing else in this process may use any of them meanwhile."""

    def monotonic(*_: object) -> float:
        return simulation.now

    def random_bytes(size: int) -> bytes:
        return simulation.current.random.randbytes(size)

    def thread(target: Callable[[], None], **_: object) -> SimpleNamespace:
        return SimpleNamespace(start=lambda: simulation.current.on_a_thread(target))

    # The child only fills a cache, and the node then reads the same table itself.
    table_reader = SimpleNamespace(communicate=lambda _: (b"", None))
    replacements: list[tuple[object, str, object]] = [
        (time, "time", simulation.wall_clock),
        *((time, name, monotonic) for name in ("monotonic", "perf_counter", "clock_gettime")),
        (clock, "_boot_id", lambda: f"boot {simulation.current.machine.boots}"),
        (socket, "socket", SimulatedSocket),
        (socket, "getaddrinfo", _address_info),
        (os, "urandom", random_bytes),
        (random, "_urandom", random_bytes),
        (random, "uniform", lambda low, high: simulation.current.random.uniform(low, high)),
        (threads, "threading", SimpleNamespace(Thread=thread)),
        (writer, "SimpleQueue", Waiter),
        (reloading, "start_module", lambda *_, **__: table_reader),
        # A finalizer must not run at a moment that the seed does not decide.
        *((gc, name, lambda: None) for name in ("enable", "freeze")),
        (sys, "unraisablehook", lambda _: None),
        (logging.root, "handlers", [_Tracebacks(simulation)]),
    ]
    SimulatedSocket.network = network
    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings(action="ignore"))
        stack.callback(gc.enable)
        gc.disable()
        stack.callback(logging.disable, logging.NOTSET)
        logging.disable(logging.WARNING)
        for owner, name, replacement in replacements:
            stack.enter_context(patch.object(owner, name, replacement))
        stack.callback(gc.collect, 0)
        yield
