"""Runs the slow parts of start-up beside a node that is already warning."""

import gc
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from noroshi.threads import LOADING_THREAD
from noroshi.threads import in_background as in_background


def exit_if_loading() -> None:
    """For a node that has closed. An orderly exit aborts if such a thread is in compiled code."""
    if any(thread.name == LOADING_THREAD for thread in threading.enumerate()):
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
