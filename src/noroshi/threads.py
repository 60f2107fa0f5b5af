"""Runs slow loading on a thread that a stopping node does not wait for."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

_T = TypeVar("_T")
LOADING_THREAD = "loading"


async def in_background(work: Callable[[], _T]) -> _T:
    """Like `asyncio.to_thread`, but a node that is told to stop does not wait for the thread."""
    result: Future[_T] = Future()
    result.set_running_or_notify_cancel()

    def run() -> None:
        try:
            result.set_result(work())
        except Exception as error:
            result.set_exception(error)

    threading.Thread(target=run, name=LOADING_THREAD, daemon=True).start()
    return await asyncio.wrap_future(result)
