"""Makes database files that only their owner can read: they hold password hashes and secrets."""

from contextlib import suppress
from pathlib import Path


def create_private(path: Path) -> None:
    """Call it before SQLite makes the file, whose own side files then get the same mode.

    A file that is there is not opened: closing it would drop this process's locks on it.
    """
    with suppress(OSError):  # it is there, or SQLite will say what is wrong
        path.touch(0o600, exist_ok=False)
