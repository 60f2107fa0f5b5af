"""Numbers for the distinct texts in one column of a long table."""

import numpy as np
from numpy.typing import NDArray

from noroshi.tables.rows import Column, RowBatch


class Labels:
    """Numbers texts in order of first appearance, over all the batches that it is given."""

    def __init__(self) -> None:
        self.blank: list[int] = []  # the numbers of texts that are only white space
        self._numbers: dict[str, int] = {}
        # The packed texts seen, in order, and their numbers. No ASCII packs to the last.
        self._packed = np.array([np.iinfo(np.uint64).max], np.uint64)
        self._packed_numbers = np.array([-1], np.int64)

    @property
    def texts(self) -> list[str]:
        return list(self._numbers)

    def _number(self, text: str) -> int:
        if (number := self._numbers.get(text)) is None:
            number = self._numbers[text] = len(self._numbers)
            if not text.strip():
                self.blank.append(number)
        return number

    def numbers(self, batch: RowBatch, column: Column) -> NDArray[np.int64]:
        packed = batch.packed(column)
        if packed is not None:
            places = np.searchsorted(self._packed, packed)
            unseen = self._packed[places] != packed
            if not unseen.any():
                return np.asarray(self._packed_numbers[places])
        numbers = np.fromiter(map(self._number, batch.texts(column)), np.int64, len(batch))
        if packed is not None:
            new, first = np.unique(packed[unseen], return_index=True)
            places = np.searchsorted(self._packed, new)
            self._packed = np.insert(self._packed, places, new)
            self._packed_numbers = np.insert(self._packed_numbers, places, numbers[unseen][first])
        return numbers
