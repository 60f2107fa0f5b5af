"""Finds damage in SQLite's write-ahead log, as laid out in section 4 of SQLite's file format.

SQLite takes a bad frame for the end of the log and silently drops the commits behind it, which
could bring back a warning without its cancel.
"""

import struct
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

PAGE_BYTES = 4096
_HEADER_BYTES = 32
_FRAME_HEADER_BYTES = 24
_FRAME_BYTES = _FRAME_HEADER_BYTES + PAGE_BYTES
_BIG_ENDIAN_MAGIC = b"\x37\x7f\x06\x83"


@dataclass(frozen=True)
class WriteAheadLog:
    """What was found in a database's log."""

    damaged: bool = False
    incomplete: bool = False  # frames are gone, so a row may be sound and yet out of date
    pages: dict[int, bytes] = field(default_factory=dict)  # the newest of each, by its number


def _sums(words: NDArray[np.uint32], seeds: NDArray[np.uint32]) -> NDArray[np.uint32]:
    """SQLite's checksum of each row of words."""
    first, second = seeds[:, 0].astype(np.uint32), seeds[:, 1].astype(np.uint32)
    for column in range(0, words.shape[1], 2):
        first += words[:, column] + second
        second += words[:, column + 1] + first
    return np.column_stack([first, second])


def _contents(path: Path) -> bytes:
    with suppress(OSError):
        return path.read_bytes()
    return b""


def _index_of(database: Path) -> tuple[bytes, int, int]:
    """The log's salt, and its frames committed and checkpointed, as a killed node left them."""
    index = _contents(Path(f"{database}-shm"))
    if len(index) < 100 or index[:48] != index[48:96]:
        return b"", 0, 0
    committed, checkpointed = (struct.unpack_from("=I", index, at)[0] for at in (16, 96))
    return index[32:40], committed, checkpointed


def read_log(database: Path) -> WriteAheadLog:
    """Only while nobody writes, and this process has no connection: a close drops its locks."""
    data = _contents(Path(f"{database}-wal"))
    index_salt, committed, checkpointed = _index_of(database)
    count = max(0, len(data) - _HEADER_BYTES) // _FRAME_BYTES
    if not count:
        lost = committed > checkpointed
        return WriteAheadLog(damaged=lost, incomplete=lost)

    order = ">u4" if data[:4] == _BIG_ENDIAN_MAGIC else "<u4"
    head = np.frombuffer(data, order, 6).reshape(1, 6)
    head_sum = np.frombuffer(data, ">u4", 2, 24).reshape(1, 2)
    head_sound = bool((_sums(head, np.zeros((1, 2), np.uint32)) == head_sum).all())
    if head_sound and int.from_bytes(data[8:12]) != PAGE_BYTES:
        return WriteAheadLog()  # not as we make them
    salt = data[16:24] if head_sound else index_salt if committed else data[40:48]
    if salt != index_salt:
        committed = checkpointed = 0

    size = count * _FRAME_BYTES // 4
    words = np.frombuffer(data, order, size, _HEADER_BYTES).reshape(count, -1)
    fields = np.frombuffer(data, ">u4", size, _HEADER_BYTES).reshape(count, -1)[:, :6]
    # Each frame is checked from the sum stored in the one before, so one bad frame hides no other.
    seeds = np.vstack([head_sum, fields[:-1, 4:]])
    ours = (fields[:, 2:4] == np.frombuffer(salt, ">u4")).all(axis=1)
    sound = ours & (_sums(words[:, 6:], _sums(words[:, :2], seeds)) == fields[:, 4:]).all(axis=1)
    readable = int(np.argmin(np.append(sound, False))) if head_sound else 0
    commits = np.flatnonzero(ours & (fields[:, 1] != 0))
    # A power cut can tear the last commit, but none before it.
    damaged = not head_sound or committed > readable or int((commits >= readable).sum()) > 1
    if damaged and committed and checkpointed == committed and (commits < committed).all():
        return WriteAheadLog(damaged=True)  # the database itself has it all

    ends = commits if damaged else commits[commits < readable]
    end = int(ends[-1]) + 1 if len(ends) else 0
    last_page = int(fields[end - 1, 1]) if end else 0
    usable = (ours & (fields[:, 0] > 0) & (fields[:, 0] <= last_page))[:end]
    newest = {int(fields[frame, 0]): int(frame) for frame in np.flatnonzero(usable)}
    stops = {page: _HEADER_BYTES + (frame + 1) * _FRAME_BYTES for page, frame in newest.items()}
    whole = bool(usable.all() and sound.any()) and end >= committed
    pages = {page: data[stop - PAGE_BYTES : stop] for page, stop in stops.items()}
    return WriteAheadLog(damaged, damaged and not whole, pages)
