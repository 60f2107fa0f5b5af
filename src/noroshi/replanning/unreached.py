"""How many people failed cells leave unwarned. This needs no relay and no spatial index."""

from collections.abc import Iterable, Mapping

import numpy as np

from noroshi.cells.inventory import CellInventory, Rows


def people_unreached(
    cells: CellInventory, failed: Rows, municipalities: Iterable[str], population: Mapping[str, int]
) -> dict[str, int]:
    """For each warned municipality with a failure: its people times the failed share of its cells.

    Operators build where people are, so cells stand in for people. The estimate errs high, since
    it ignores overlap with working cells and counts the customers of every operator.
    """
    size = len(cells.footprints)
    is_failed = np.zeros(len(cells), dtype=np.bool_)
    is_failed[failed] = True
    down = np.bincount(cells.footprint[is_failed], minlength=size).tolist()
    every = np.bincount(cells.footprint, minlength=size).tolist()
    counts = {code: [0, 0] for code in sorted(municipalities)}
    for index in np.flatnonzero(cells.footprint_mask(counts)).tolist():
        for code in cells.footprints[index]:
            if count := counts.get(code):
                count[0] += down[index]
                count[1] += every[index]
    return {
        code: round(population.get(code, 0) * lost / total)
        for code, (lost, total) in counts.items()
        if lost
    }
