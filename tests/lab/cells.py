"""Stations 1-3 behind "east", 4 behind "west", and three service areas behind "umts"."""

import numpy as np

from noroshi.cells.inventory import CellInventory
from tests.carriers.wire import PLMN

# eci (or lac and sac), tac, eai, pool, municipalities
SMALL = [
    (0x101, 1, 7, "east", "17204"),
    (0x102, 2, 7, "east", "17204 17205"),
    (0x201, 2, 8, "east", "17205"),
    (0x301, 3, -1, "east", "17461"),
    (0x401, 4, 7, "west", "16201"),
    (0x10001, 1, -1, "umts", "15100"),
    (0x10002, 1, -1, "umts", "15100"),
    (0x10003, 1, -1, "umts", "15202"),
]


def inventory(rows=SMALL):
    numbers, tacs, eais, pools, served = zip(*rows, strict=True)
    umts = np.array([pool == "umts" for pool in pools])
    names, pool = np.unique(pools, return_inverse=True)
    footprints, footprint = np.unique(served, return_inverse=True)
    zeros = np.zeros(len(rows), dtype=np.float32)
    return CellInventory(
        identity=(np.where(umts, PLMN << 32, PLMN << 28) | numbers).astype(np.uint64),
        umts=umts,
        tai=(PLMN << 16 | np.array(tacs)).astype(np.uint64),
        eai=np.array(eais, dtype=np.int32),
        lat=zeros,
        lon=zeros,
        radius_m=zeros,
        pool=pool.astype(np.int32),
        footprint=footprint.astype(np.int32),
        pools=tuple(names.tolist()),
        footprints=tuple(tuple(codes.split()) for codes in footprints.tolist()),
    )
