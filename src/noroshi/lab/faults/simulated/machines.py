"""Simulated time, and processes that each have a real asyncio loop running on it.

A turn of a loop takes no time. When no process has anything to do, the clock jumps to the next
timer or network event. This needs a few private members of asyncio's loop.
"""

import asyncio
import heapq
import itertools
import math
import random
import selectors
from collections.abc import Callable, Coroutine, Mapping
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

T = TypeVar("T")

START = 1_900_000_000.0  # the true time at which every episode begins
_THREAD_S = 0.004  # for any work that is handed to a thread
_MOST_TURNS_AT_ONCE = 100_000


class ProcessSocket(Protocol):
    def events(self) -> int: ...
    def abandon(self, *, quietly: bool) -> None: ...


@dataclass
class Machine:
    """What outlasts a process."""

    name: str
    clock_error_s: float = 0.0
    boots: int = 0


class _Selector(selectors._BaseSelectorImpl):
    def __init__(self, process: "Process") -> None:
        super().__init__()
        self._process, self._keys = process, vars(self)["_fd_to_key"]

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        process, ready = self._process, []
        stirred, process.stirred = process.stirred, {}
        for number, sock in stirred.items():
            if (key := self._keys.get(number)) and (events := key.events & sock.events()):
                ready.append((key, events))
                process.stirred[number] = sock
        return ready


class _Loop(asyncio.selector_events.BaseSelectorEventLoop):
    def __init__(self, process: "Process") -> None:
        self._process = process
        super().__init__(_Selector(process))

    def time(self) -> float:
        return self._process.simulation.now

    def _make_self_pipe(self) -> None:
        """There are no threads to be woken by."""

    _close_self_pipe = _write_to_self = _make_self_pipe

    def _add_reader(self, fd: int, *arguments: Any) -> Any:
        self._process.stir(fd)
        return super()._add_reader(fd, *arguments)  # type: ignore[misc]

    def _add_writer(self, fd: int, *arguments: Any) -> Any:
        self._process.stir(fd)
        return super()._add_writer(fd, *arguments)  # type: ignore[misc]

    def run_in_executor(self, executor: Any, func: Any, *args: Any) -> Any:  # type: ignore[override]
        result: Future[Any] = Future()

        def run() -> None:
            if result.set_running_or_notify_cancel():
                try:
                    result.set_result(func(*args))
                except Exception as error:
                    result.set_exception(error)

        self._process.on_a_thread(run)
        return asyncio.wrap_future(result, loop=self)


class Process:
    """A program on a machine. Once it is dead, nothing that it still does has any effect."""

    def __init__(self, simulation: "Simulation", machine: Machine) -> None:
        self.simulation, self.machine = simulation, machine
        self.alive, self.frozen = True, False
        self.sockets: dict[int, ProcessSocket] = {}
        self.stirred: dict[int, ProcessSocket] = {}  # those that may be ready
        self.random = random.Random(f"{machine.name} {simulation.now}")
        self.on_write: Callable[[], None] | None = None  # before each to a socket or the disk
        self.loop = _Loop(self)
        self.loop.set_exception_handler(self._on_exception)
        self._state = vars(self.loop)
        self._ready = self._state["_ready"]
        simulation.processes.append(self)

    def _on_exception(self, _: object, context: Mapping[str, Any]) -> None:
        if self.alive and self.simulation.current is self and "exception" in context:
            self.simulation.on_error(self.machine.name, context["exception"])

    def stir(self, number: int) -> None:
        if sock := self.sockets.get(number):
            self.stirred[number] = sock

    def on_a_thread(self, work: Callable[[], None]) -> None:
        self.loop.call_later(_THREAD_S, work)

    def may_write(self) -> bool:
        if self.alive and self.on_write:
            self.on_write()
        return self.alive

    def due_at(self) -> float:
        if self.frozen or not self.alive:
            return math.inf
        if self._ready or self.stirred:
            return -math.inf
        timers = self._state["_scheduled"]
        return float(timers[0].when()) if timers else math.inf

    def enter(self) -> None:
        self.simulation.current = self
        asyncio._set_running_loop(self.loop)

    def turn(self) -> None:
        self.enter()
        self.loop._run_once()  # type: ignore[attr-defined]

    def end(self, *, quietly: bool = False) -> None:
        """`quietly`, as in a power cut, the other ends of its connections are not told."""
        if self.alive:
            self.alive = False
            for sock in list(self.sockets.values()):
                sock.abandon(quietly=quietly)
            self.simulation.at(self.simulation.now, self.discard)

    def discard(self) -> None:
        """Its coroutines are closed now, and not whenever the collector finds them."""
        if self not in self.simulation.processes:
            return
        self.enter()
        self.simulation.processes.remove(self)
        for task in asyncio.all_tasks(self.loop):
            task._log_destroy_pending = False  # type: ignore[attr-defined]
            for _ in range(20):  # each `finally` that awaits takes one more
                with suppress(BaseException):
                    task.get_coro().close()
                    break
        self._ready.clear()
        self._state["_scheduled"].clear()


class Simulation:
    """The clock, the processes, and whatever is due between them."""

    def __init__(self, on_error: Callable[[str, BaseException], None]) -> None:
        self.now = 0.0
        self.on_error = on_error
        self.processes: list[Process] = []
        self._events: list[tuple[float, int, Callable[..., object], tuple[object, ...]]] = []
        self._order = itertools.count()
        self.lab = self.current = Process(self, Machine("lab"))

    def at(self, moment: float, action: Callable[..., object], *arguments: object) -> None:
        heapq.heappush(self._events, (moment, next(self._order), action, arguments))

    def wall_clock(self) -> float:
        return START + self.now + self.current.machine.clock_error_s

    def run(self, main: Coroutine[Any, Any, T]) -> T:
        """Run it in the lab's process, and then end every process."""
        try:
            self.lab.enter()
            task, turns = self.lab.loop.create_task(main), 0
            while not task.done():
                if (turns := 0 if self._advance() else turns + 1) > _MOST_TURNS_AT_ONCE:
                    raise RuntimeError(f"process {self.current.machine.name} never rests")
            return task.result()
        finally:
            for process in self.processes:
                process.alive = False
            while self.processes:
                self.processes[-1].discard()
            asyncio._set_running_loop(None)

    def _advance(self) -> bool:
        """One turn for each process that has work, or else a step of the clock, which is True."""
        events, soonest = self._events, math.inf
        while events and events[0][0] <= self.now:
            _, _, action, arguments = heapq.heappop(events)
            action(*arguments)
        for process in self.processes:
            if (due := process.due_at()) <= self.now:
                process.turn()
            soonest = min(soonest, due)
        if soonest <= self.now:
            return False
        self.now = min(soonest, events[0][0]) if events else soonest
        return True
