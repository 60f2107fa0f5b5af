"""What a fuzz target is, and the checks that several share."""

import random
import tempfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from noroshi.errors import InputError


class Target(NamedTuple):
    # Whether the input was accepted. Any exception that escapes is a find.
    check: Callable[[bytes], bool]
    seeds: Callable[[], Iterable[bytes]]  # each of which is accepted
    text: bool = False  # worth mutating a value or a line at a time


def cuts(stream: bytes) -> Iterator[list[bytes]]:
    """The stream as TCP might deliver it. The same input is always cut the same ways."""
    chance = random.Random(zlib.crc32(stream))
    for longest in (1, 12, 400):
        pieces, at = [], 0
        while at < len(stream):
            size = chance.randint(1, longest) if len(pieces) < 100 else len(stream)
            pieces.append(stream[at : at + size])
            at += size
        yield pieces


def any_accepts(given, *readers) -> bool:
    """Each reader has its turn, and may refuse with an InputError."""
    accepted = False
    for read in readers:
        with suppress(InputError):
            read(given)
            accepted = True
    return accepted


@contextmanager
def saved(*contents: bytes) -> Iterator[list[Path]]:
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, str(number)) for number in range(len(contents))]
        for path, data in zip(paths, contents, strict=True):
            path.write_bytes(data)
        yield paths


def same_however_cut(read, stream):
    """`read` takes pieces, and gives the messages before any fault and whether one came."""
    whole = read([stream])
    for pieces in cuts(stream):
        assert read(pieces) == whole
    return whole
