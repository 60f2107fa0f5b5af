"""The data folder, which belongs to one running node at a time."""

import fcntl
import logging
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from noroshi.errors import InputError
from noroshi.wording.node import NodeText

log = logging.getLogger(__name__)

# A node that was just killed can take a moment to let go.
_PATIENCE_S = 2.0


@contextmanager
def holding(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        # The folder itself is locked: that needs no room on a full disk.
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    except OSError as error:
        raise InputError(NodeText.FOLDER_UNUSABLE(cause=error.strerror), source=folder) from None
    try:
        deadline = time.monotonic() + _PATIENCE_S
        while True:
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if time.monotonic() > deadline:
                    raise InputError(NodeText.FOLDER_IN_USE(), source=folder) from None
                time.sleep(0.05)
            except OSError as error:
                log.error("cannot lock %s (%s); let no other node use it", folder, error.strerror)
                break
        yield
    finally:
        os.close(descriptor)
