"""The operator's cells, as columns.

Identities are plain integers, built on the PLMN's three octets as they travel (440-10 is 0x44F001):

    LTE cell (ECGI)      plmn << 28 | eci          base station  ecgi >> 8
    tracking area (TAI)  plmn << 16 | tac
    UMTS service area    plmn << 32 | lac << 16 | sac
    NR cell (NCGI)       NR | plmn << 36 | nci     base station  see `gnb_of`
    5G tracking area     NR | plmn << 24 | tac

`NR` is a bit above all the others, so the radios never share a value, and NR cells sort last.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Rows = NDArray[np.intp]
Identities = NDArray[np.uint64]
Mask = NDArray[np.bool_]  # one value a row

NO_EMERGENCY_AREA = -1

NR = 1 << 60
NCI_BITS = 36
# How many of an NR cell identity's top bits may be its gNB's (TS 38.413 9.3.1.6).
MIN_GNB_BITS, MAX_GNB_BITS = 22, 32


class GnbId(NamedTuple):
    """A Global gNB ID."""

    plmn: int
    number: int
    bits: int

    @property
    def station(self) -> int:
        """As one integer: its first possible cell, with the length in four bits that are spare."""
        cell = self.plmn << NCI_BITS | self.number << NCI_BITS - self.bits
        return NR | cell | self.bits - MIN_GNB_BITS


def gnb_of(station: int) -> GnbId:
    bits = MIN_GNB_BITS + (station & 0xF)
    number = (station & (1 << NCI_BITS) - 1) >> NCI_BITS - bits
    return GnbId(station >> NCI_BITS & 0xFFFFFF, number, bits)


def plmn_octets(mcc: str, mnc: str) -> int:
    """SBc-AP's PLMNidentity: swapped digits, with F before a two-digit MNC."""
    digits = mcc + mnc.rjust(3, "F")
    return int("".join(digits[i + 1] + digits[i] for i in (0, 2, 4)), 16)


def plmn_label(octets: int) -> str:
    swapped = f"{octets:06X}"
    digits = "".join(swapped[i + 1] + swapped[i] for i in (0, 2, 4))
    return f"{digits[:3]}-{digits[3:].lstrip('F')}"


@dataclass(frozen=True, eq=False)
class CellInventory:
    """One row a cell, sorted by `identity`, which is unique."""

    identity: Identities
    umts: NDArray[np.bool_]  # a service area behind an RNC, not an LTE or NR cell
    tai: Identities  # for UMTS, the location area
    eai: NDArray[np.int32]
    lat: NDArray[np.float32]
    lon: NDArray[np.float32]
    radius_m: NDArray[np.float32]
    pool: NDArray[np.int32]  # index into `pools`
    footprint: NDArray[np.int32]  # index into `footprints`
    pools: tuple[str, ...]  # the `mme` column's names; "" where it was left empty
    footprints: tuple[tuple[str, ...], ...]  # each distinct set of municipalities served
    names: Mapping[int, str] = field(default_factory=dict)  # by row, where the table gave one
    generated: bool = False
    # The length of an NR cell's gNB id, and 0 for other cells. It may be left out if none is NR.
    gnb_bits: NDArray[np.uint8] = field(default_factory=lambda: np.zeros(0, np.uint8))

    def __post_init__(self) -> None:
        if not len(self.gnb_bits):
            object.__setattr__(self, "gnb_bits", np.zeros(len(self), np.uint8))

    def __len__(self) -> int:
        return len(self.identity)

    @cached_property
    def nr(self) -> Mask:
        return self.identity >= NR

    @cached_property
    def station(self) -> Identities:
        """Each cell's eNB or gNB. A service area is its own station."""
        station = np.where(self.umts, self.identity, self.identity >> np.uint64(8))
        bits = self.gnb_bits[self.nr].astype(np.uint64)
        station[self.nr] = self.identity[self.nr] >> NCI_BITS - bits << NCI_BITS - bits
        station[self.nr] |= bits - MIN_GNB_BITS
        return station

    @cached_property
    def plmn(self) -> Identities:
        return self.tai >> np.where(self.nr, 24, 16).astype(np.uint64) & np.uint64(0xFFFFFF)

    @cached_property
    def _pairs(self) -> tuple[dict[str, int], Rows, Rows]:
        """Each served municipality's number, and every (municipality, footprint) as columns."""
        numbers: dict[str, int] = {}
        towns = [
            numbers.setdefault(code, len(numbers)) for each in self.footprints for code in each
        ]
        sizes = np.array([len(each) for each in self.footprints], dtype=np.intp)
        return numbers, np.array(towns, dtype=np.intp), np.repeat(np.arange(len(sizes)), sizes)

    @cached_property
    def served(self) -> frozenset[str]:
        """The municipalities that have at least one cell."""
        return frozenset(self._pairs[0])

    def footprint_mask(self, municipalities: Iterable[str]) -> NDArray[np.bool_]:
        """Which footprints touch any of these municipalities."""
        numbers, town, footprint = self._pairs
        wanted = np.zeros(len(numbers) + 1, dtype=np.bool_)  # the last stands for all unserved
        wanted[np.fromiter(map(numbers.get, municipalities, repeat(-1)), dtype=np.intp)] = True
        mask = np.zeros(len(self.footprints), dtype=np.bool_)
        mask[footprint[wanted[town]]] = True
        return mask

    def rows_in(self, municipalities: Iterable[str]) -> Rows:
        """The cells that serve any of these municipalities."""
        return np.flatnonzero(self.footprint_mask(municipalities)[self.footprint])

    def rows_of(self, identities: Identities) -> Rows:
        """The rows of those identities that we know."""
        rows = np.searchsorted(self.identity, identities)
        inside = rows < len(self)
        known: Rows = rows[inside][self.identity[rows[inside]] == identities[inside]]
        return known

    def label(self, row: int) -> str:
        identity = int(self.identity[row])
        if identity >= NR:
            plmn, nci = divmod(identity - NR, 1 << NCI_BITS)
            return f"{plmn_label(plmn)}-NR-{nci}"
        if self.umts[row]:
            return f"{plmn_label(identity >> 32)}-{identity >> 16 & 0xFFFF}-{identity & 0xFFFF}"
        return f"{plmn_label(identity >> 28)}-{identity & 0xFFFFFFF}"
