"""Finds cells that lie far from a municipality which their row names: one of the two is wrong."""

import numpy as np

from noroshi.cells.rows import CellRows, Tally
from noroshi.places.gazetteer import Municipality, Places
from noroshi.wording.cells import CellsText

# Beyond the cell's radius, from the box around a municipality's office and seismic stations.
FAR_KM = 50
_KM_A_DEGREE = 111.2


def _box(town: Municipality) -> tuple[float, float, float, float]:
    lats, lons = zip((town.lat, town.lon), *town.landmarks, strict=True)
    return min(lats), min(lons), max(lats), max(lons)


def note_far_cells(rows: CellRows, places: Places) -> None:
    named = [code for codes in rows.footprints for code in codes]
    if not named:
        return
    boxes = {code: _box(places.municipalities[code]) for code in set(named)}
    south, west, north, east = np.array([boxes[code] for code in named], np.float32).T
    counts = np.array([len(codes) for codes in rows.footprints])
    firsts = np.cumsum(counts) - counts
    records, footprint = rows.records, rows.records["footprint"]
    wrong = np.full(len(records), -1)
    # Every row's first municipality, then the second of those that have one, and so on.
    cells = np.arange(len(records))
    for nth in range(counts.max()):
        cells = cells[counts[footprint[cells]] > nth]
        town = firsts[footprint[cells]] + nth
        lat, lon = records["lat"][cells], records["lon"][cells]
        across = (lon - lon.clip(west[town], east[town])) * np.cos(np.radians(lat))
        km = np.hypot(lat - lat.clip(south[town], north[town]), across) * _KM_A_DEGREE
        far = km > FAR_KM + records["radius_m"][cells] / 1000
        wrong[cells[far]] = town[far]
    if len(strays := np.flatnonzero(wrong >= 0)):
        first = places.municipalities[named[wrong[strays[0]]]]
        what = CellsText.FAR_FROM_MUNICIPALITY(km=FAR_KM, code=first.code, name=first.name_ja)
        rows.notes.append(Tally().add(records["line"][strays]).note(what))
