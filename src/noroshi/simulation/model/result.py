"""What became of each person under one strategy, and the figures that sum it up."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from noroshi.shaking.geodesy import Floats

Figures = dict[str, float | None]


class Means(IntEnum):
    """How the warning reached a person."""

    NEVER = 0
    CELL = 1
    RELAY = 2
    CARRIED = 3  # by relay, but only after somebody had walked


@dataclass(frozen=True, eq=False)
class RunResult:
    """A time is infinite for what never happened."""

    concerned: NDArray[np.bool_]
    alerted_s: Floats
    means: NDArray[np.uint8]
    wrong: NDArray[np.bool_]  # alerted with another town's warning
    leaves_s: Floats
    sheltered_s: Floats
    wave_s: float | None
    transmissions: int
    octets: int | None

    @property
    def unwarned(self) -> NDArray[np.bool_]:
        return self.concerned & np.isinf(self.alerted_s)

    def share_by(self, times_s: Floats, moments_s: Floats) -> Floats:
        """The share of the people concerned whose time has come by each moment."""
        ordered = np.sort(times_s[self.concerned])
        return np.searchsorted(ordered, moments_s, side="right") / len(ordered)

    def figures(self) -> Figures:
        people = int(self.concerned.sum())
        times_s = self.alerted_s[self.concerned & ~self.unwarned]
        figures: Figures = {
            "people": people,
            "reached": len(times_s),
            "reached_share": len(times_s) / people,
            "all_reached": int(len(times_s) == people),
            "last_reached_s": float(times_s.max()) if len(times_s) else None,
            "reached_by_carrying": int((self.concerned & (self.means == Means.CARRIED)).sum()),
            "transmissions": self.transmissions,
        }
        if self.wave_s is None:
            return figures
        in_shelter = int((self.concerned & (self.sheltered_s <= self.wave_s)).sum())
        return figures | {
            "bytes": self.octets,
            "wrong_alerts": int(self.wrong.sum()),
            "wrong_alerts_by_relay": int((self.wrong & (self.means != Means.CELL)).sum()),
            "in_shelter": in_shelter,
            "in_shelter_share": in_shelter / people,
        }
