"""Which municipalities a cell serves when its row does not say."""

from pathlib import Path

import numpy as np

from noroshi.cells.rows import CellRows, Tally
from noroshi.places.gazetteer import Places
from noroshi.places.locate import OFFSHORE_M, Locator, default_locator
from noroshi.tables.table import Progress
from noroshi.wording.cells import CellsText
from noroshi.wording.text import joined

_STEP = 32_768


def work_out_coverage(
    rows: CellRows, places: Places, boundaries: Path | None, progress: Progress | None
) -> None:
    """Give each row that names no municipality all those that its disc touches."""
    locator = Locator(places, boundaries) if boundaries else default_locator(places)
    records = rows.records
    unplaced = np.flatnonzero(records["footprint"] == 0)
    discs = np.column_stack([records[column][unplaced] for column in ("lat", "lon", "radius_m")])
    # A base station's sectors share one disc.
    _, first, disc_of = np.unique(discs.view("V12").ravel(), return_index=True, return_inverse=True)
    discs = discs[first]
    footprint = np.empty(len(discs), np.int32)
    offshore = np.empty(len(discs), np.bool_)
    ids = {codes: index for index, codes in enumerate(rows.footprints)} | {(): 0}
    for start in range(0, len(discs), _STEP):
        part = slice(start, start + _STEP)
        located = locator.municipalities(*discs[part].T)
        for codes in located.sets:
            if codes not in ids:
                ids[codes] = len(rows.footprints)
                rows.footprints.append(codes)
        footprint[part] = np.array([ids[codes] for codes in located.sets])[located.which]
        offshore[part] = located.offshore
        if progress:
            progress(min(part.stop, len(discs)), len(discs))
    records["footprint"][unplaced] = footprint[disc_of]

    method = CellsText.COVERAGE_WORKED_OUT()
    if not boundaries:
        method = joined([method, CellsText.EVERY_WARD()])
    elif lacking := len(places.municipalities.keys() - locator.supplied):
        method = joined([method, CellsText.BOUNDARIES_INCOMPLETE(count=lacking)])
    nowhere = footprint[disc_of] == 0
    lines = records["line"][unplaced]
    for what, where in (
        (method, lines),
        (
            CellsText.SERVES_NEAREST(),
            lines[offshore[disc_of] & ~nowhere],
        ),
        (
            CellsText.SERVES_NONE(km=OFFSHORE_M / 1000),
            lines[nowhere],
        ),
    ):
        if len(where):
            rows.notes.append(Tally().add(where).note(what))
