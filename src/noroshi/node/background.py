"""Runs the slow parts of start-up beside a node that is already warning."""

import asyncio
import gc
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from threading import Thread
from typing import TypeVar

_T = TypeVar("_T")


async def in_background(work: Callable[[], _T]) -> _T:
    """Like `asyncio.to_thread`, but a node that is told to stop does not wait for the thread."""
    result: Future[_T] = Future()
    result.set_running_or_notify_cancel()

    def run() -> None:
        try:
            result.set_result(work())
        except Exception as error:
            result.set_exception(error)

    Thread(target=run, name="loading", daemon=True).start()
    return await asyncio.wrap_future(result)


@contextmanager
def collector_paused() -> Iterator[None]:
    """A pass over the objects being loaded would stop every thread. They are to stay anyway."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
