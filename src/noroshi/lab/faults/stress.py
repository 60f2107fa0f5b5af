"""Runs simulated episodes, each from the seed and its own number alone."""

import os
import signal
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from multiprocessing import active_children, get_context
from pathlib import Path
from unittest.mock import patch

from noroshi.lab.faults.judges import judge
from noroshi.lab.faults.report import Failure, FaultReport
from noroshi.lab.faults.shrink import shrink
from noroshi.lab.faults.simulated.pair import play_simulated
from noroshi.lab.faults.timeline import FaultTimeline, episodes

_MEMORY = Path("/dev/shm")


def run_episode(timeline: FaultTimeline, folder: Path, number: int = 0) -> FaultReport:
    played = play_simulated(timeline, folder)
    report = FaultReport.of(played, verdict := judge(played))
    if verdict.broken:
        report.failures.append(Failure(number, verdict.broken, str(timeline)))
    return report


def shrunk(failure: Failure, folder: Path) -> Failure:
    first = failure.broken[0]

    def fails(timeline: FaultTimeline, until: float) -> bool:
        broken = judge(play_simulated(timeline, folder, until)).broken
        return any(promise.breach is first.breach for promise in broken)

    timeline = shrink(FaultTimeline.read(failure.timeline), fails, first.at)
    shown = [
        promise
        for promise in judge(play_simulated(timeline, folder)).broken
        if promise.breach is first.breach
    ]
    return Failure(failure.episode, failure.broken, "\n# ".join(map(str, [timeline, *shown[:1]])))


def _in_worker(job: Callable[[Path], object], scratch: Path) -> object:
    # Names of one length, since a journal's bytes decide what damage to it does.
    (folder := scratch / f"{os.getpid():010}").mkdir(exist_ok=True)
    return job(folder)


@contextmanager
def _workers(count: int) -> Iterator[tuple[ProcessPoolExecutor, Path]]:
    """The simulation needs a process to itself, and one whose sets of names have a fixed order."""
    memory = _MEMORY if os.access(_MEMORY, os.W_OK) else None
    with tempfile.TemporaryDirectory(prefix="noroshi-stress-", dir=memory) as scratch:
        settings = {"PYTHONHASHSEED": "0", "NOROSHI_CACHE": scratch, "OPENBLAS_NUM_THREADS": "1"}
        with patch.dict(os.environ, settings):
            pool = ProcessPoolExecutor(
                count, get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_IGN)
            )
            try:
                yield pool, Path(scratch)
            except KeyboardInterrupt:
                for worker in active_children():
                    worker.terminate()
                raise
            finally:
                pool.shutdown(cancel_futures=True)


def stress(
    seed: int,
    faults: int,
    workers: int = 1,
    progress: Callable[[int, int], None] | None = None,
    *,
    shrinks: bool = True,
) -> FaultReport:
    """The result does not depend on `workers`. The first failure is shrunk."""
    jobs = [partial(run_episode, t, number=n) for n, t in enumerate(episodes(seed, faults))]
    whole = FaultReport()
    with _workers(workers) as (pool, scratch):
        for report in pool.map(partial(_in_worker, scratch=scratch), jobs):
            assert isinstance(report, FaultReport)
            whole.add(report)
            if progress:
                progress(whole.faults.total(), faults)
        if whole.failures and shrinks:
            short = pool.submit(_in_worker, partial(shrunk, whole.failures[0]), scratch).result()
            assert isinstance(short, Failure)
            whole.failures[0] = short
    return whole


def replay(*timelines: FaultTimeline) -> FaultReport:
    whole = FaultReport()
    with _workers(1) as (pool, scratch):
        jobs = [partial(run_episode, each, number=n) for n, each in enumerate(timelines)]
        for report in pool.map(partial(_in_worker, scratch=scratch), jobs):
            assert isinstance(report, FaultReport)
            whole.add(report)
    return whole
