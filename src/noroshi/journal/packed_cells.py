"""The unconfirmed cells of a message, small enough for one event even if they are all of Japan's.

It is base64 of zlib of: the steps between the sorted identities, eight bytes each and
little-endian, then a byte a cell for its state.
"""

import base64
import zlib

import numpy as np
from numpy.typing import NDArray

from noroshi.carriers.delivery import Progress
from noroshi.cells.inventory import Identities

_NOT_IN_MESSAGE = 255


def pack_cells(identity: Identities, states: NDArray[np.uint8]) -> str:
    kept = (states != _NOT_IN_MESSAGE) & (states != Progress.CONFIRMED)
    steps = np.diff(identity[kept], prepend=np.uint64(0)).astype("<u8")
    return base64.b64encode(zlib.compress(steps.tobytes() + states[kept].tobytes(), 1)).decode()


def unpack_cells(packed: str) -> tuple[Identities, NDArray[np.uint8]]:
    data = zlib.decompress(base64.b64decode(packed))
    cells = len(data) // 9
    steps = np.frombuffer(data, "<u8", cells)
    return steps.cumsum(dtype=np.uint64), np.frombuffer(data, np.uint8, cells, 8 * cells)
