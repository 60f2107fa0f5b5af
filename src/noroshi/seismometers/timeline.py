"""One station's recent samples, each in its place in time, in whatever order they came."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

# Time stamps wander by a sample or two, which is neither a loss nor a repeat.
JITTER = 2

Placing = Literal["next", "late", "repeated", "conflict"]


class Timeline:
    """Samples are numbered from `epoch`. One that has not come is NaN."""

    def __init__(self, epoch: float, rate_hz: float) -> None:
        self.epoch = epoch
        self.rate_hz = rate_hz
        self.heads: list[int | None] = [None, None, None]  # past each component's newest sample
        self.head = 0
        self.keep_from = -self.samples(60)  # the owner raises this as it finishes with samples
        self._first = self.keep_from
        self._gal = np.full((3, 0), np.nan, np.float32)

    def samples(self, seconds: float) -> int:
        return round(seconds * self.rate_hz)

    def time(self, index: int) -> float:
        return self.epoch + index / self.rate_hz

    def place(self, component: int, index: int, gal: NDArray[np.float32]) -> Placing:
        """Put samples at `index`, which must not lie before `keep_from`."""
        end = index + len(gal)
        if end > self._first + self._gal.shape[1]:
            size = end - self.keep_from + self.samples(30)
            self._gal = self.between(self.keep_from, self.keep_from + size)
            self._first = self.keep_from
        row = self._gal[component]
        held = row[index - self._first : end - self._first]
        head = self.heads[component]
        placing: Placing = "next"
        if head is not None and (index < head - JITTER or end <= head):
            empty = np.isnan(held)
            if np.count_nonzero(~empty & (held != gal)) > 2 * JITTER:
                return "conflict"
            if not empty.any():
                return "repeated"
            placing = "late" if end <= head else "next"
        elif head is not None and self._first <= head < index <= head + JITTER:
            row[head - self._first : index - self._first] = gal[0]
        held[:] = gal
        self.heads[component] = end if head is None else max(head, end)
        self.head = max(self.head, end)
        return placing

    def between(self, first: int, end: int) -> NDArray[np.float32]:
        """A copy of these samples."""
        gal = np.full((3, end - first), np.nan, np.float32)
        low, high = max(first, self._first), min(end, self._first + self._gal.shape[1])
        if low < high:
            gal[:, low - first : high - first] = self._gal[
                :, low - self._first : high - self._first
            ]
        return gal
