"""Runs the slow parts of start-up beside a node that is already warning."""

import asyncio
import gc
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import TypeVar

_T = TypeVar("_T")
_THREAD = "loading"


async def in_background(work: Callable[[], _T]) -> _T:
    """Like `asyncio.to_thread`, but a node that is told to stop does not wait for the thread."""
    result: Future[_T] = Future()
    result.set_running_or_notify_cancel()

    def run() -> None:
        try:
            result.set_result(work())
        except Exception as error:
            result.set_exception(error)

    threading.Thread(target=run, name=_THREAD, daemon=True).start()
    return await asyncio.wrap_future(result)


def exit_if_loading() -> None:
    """For a node that has closed. An orderly exit aborts if such a thread is in compiled code."""
    if any(thread.name == _THREAD for thread in threading.enumerate()):
        os._exit(0)


@contextmanager
def collector_paused() -> Iterator[None]:
    """A pass over the objects being loaded would stop every thread. They are to stay anyway."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
