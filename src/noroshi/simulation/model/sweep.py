"""Many seeds for each case, on local cores or a Dask cluster, summed up as confidence intervals."""

import math
import multiprocessing
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from noroshi.errors import NoroshiError
from noroshi.simulation.inputs.scenario import Scenario
from noroshi.simulation.inputs.scenario_file import Case
from noroshi.simulation.inputs.setting_types import Strategy
from noroshi.simulation.inputs.town import Town, build_town, town_key
from noroshi.simulation.model.intervals import Interval, interval
from noroshi.simulation.model.result import Figures
from noroshi.simulation.model.run import play
from noroshi.simulation.model.situation import draw_situation
from noroshi.wording.simulation import SimulationText

_CONNECT_S = 15
_TASKS_A_WORKER = 4

_Runs = list[dict[Strategy, Figures]]


@dataclass(frozen=True)
class SweepResult:
    """One strategy in one case."""

    settings: dict[str, Any]
    strategy: Strategy
    runs: dict[int, Figures]  # by seed

    def intervals(self) -> dict[str, Interval]:
        runs = list(self.runs.values())
        people = max(run["people"] or 1 for run in runs)
        return {name: interval([run[name] for run in runs], name, people) for name in runs[0]}


def _run_seeds(scenario: Scenario, town: Town, seeds: range) -> _Runs:
    situations = (draw_situation(scenario, town, seed) for seed in seeds)
    return [{name: play(one, name).figures() for name in scenario.strategies} for one in situations]


class _InThisProcess(Executor):
    """An executor that runs each task at once, for a single worker."""

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(fn(*args, **kwargs))
        return future


@contextmanager
def local_workers(count: int | None) -> Iterator[tuple[Executor, int]]:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    count = count or usable or 1
    if count == 1:
        yield _InThisProcess(), 1
        return
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"))
    try:
        yield pool, count
    except BrokenProcessPool:
        raise NoroshiError(SimulationText.WORKER_DIED()) from None
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def dask_workers(address: str) -> Iterator[tuple[Executor, int]]:
    """The workers need Noroshi, and none of the scenario's files: the town is sent to them."""
    try:
        import distributed
    except ImportError:
        raise NoroshiError(SimulationText.NEEDS_DASK()) from None
    connect: Any = distributed.Client
    try:
        client = connect(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise NoroshiError(SimulationText.DASK_UNREACHABLE(address=address, cause=error)) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_S)
        except TimeoutError:
            raise NoroshiError(SimulationText.DASK_HAS_NO_WORKERS(address=address)) from None
        yield client.get_executor(pure=False), sum(client.nthreads().values())


def seed_batches(seeds: range, workers: int) -> list[range]:
    size = min(math.ceil(len(seeds) / (workers * _TASKS_A_WORKER)), 10)
    return [seeds[at : at + size] for at in range(0, len(seeds), size)]


def _tasks(cases: Sequence[Case], town: Town, workers: int) -> Iterator[tuple[int, Town, range]]:
    key = town_key(cases[0].scenario)
    for index, case in enumerate(cases):
        scenario = case.scenario
        if key != town_key(scenario):
            key, town = town_key(scenario), build_town(scenario)
        seeds = range(scenario.seed, scenario.seed + scenario.sweep.seeds)
        yield from ((index, town, batch) for batch in seed_batches(seeds, workers))


def sweep(
    cases: Sequence[Case],
    first_town: Town,
    executor: Executor,
    workers: int,
    progress: Callable[[int, int], None],
) -> list[SweepResult]:
    total = sum(case.scenario.sweep.seeds for case in cases)
    results: list[dict[int, dict[Strategy, Figures]]] = [{} for _ in cases]
    running: dict[Future[_Runs], tuple[int, range]] = {}

    def collect(leave: int) -> None:
        while len(running) > leave:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                index, seeds = running.pop(future)
                results[index].update(zip(seeds, future.result(), strict=True))
            progress(sum(map(len, results)), total)

    for index, town, seeds in _tasks(cases, first_town, workers):
        running[executor.submit(_run_seeds, cases[index].scenario, town, seeds)] = index, seeds
        collect(2 * workers - 1)  # each waiting task holds a town
    collect(0)
    return [
        SweepResult(case.settings, name, {seed: runs[seed][name] for seed in sorted(runs)})
        for case, runs in zip(cases, results, strict=True)
        for name in case.scenario.strategies
    ]
