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
    LOUDSPEAKER = 4


class Fate(IntEnum):
    """How a person's evacuation ended. Of the reasons for being caught, the first that applies."""

    NOT_AT_RISK = 0
    SHELTER = 1
    DRY_GROUND = 2
    NEVER_WARNED = 3  # and had not set out unwarned
    SHELTER_FULL = 4  # turned away at least once
    LEFT_LATE = 5  # would have escaped by setting out when the warning was issued
    TOO_FAR = 6  # would not have, or left in time and was held up in queues


REASONS = Fate.NEVER_WARNED, Fate.LEFT_LATE, Fate.TOO_FAR, Fate.SHELTER_FULL
# The Cabinet Office's estimates have deaths begin at the first depth, and certain at the second.
_DEPTHS_M = {"caught_in_30cm": 0.3, "caught_in_1m": 1.0}


def reason_figure(reason: Fate) -> str:
    return f"caught_{reason.name.lower()}"


@dataclass(frozen=True, eq=False)
class Escape:
    """Who got away. Where the water is not mapped, it covers the whole town at the wave's time."""

    mapped: bool
    fate: NDArray[np.uint8]
    goal: NDArray[np.int32]  # the shelter that took each person in; negative if none did
    safe_s: Floats
    caught_s: Floats
    depth_m: Floats | None  # where each person started
    marks: Floats  # along the traced people's ways: rows of person, time, x and y

    @property
    def caught(self) -> NDArray[np.bool_]:
        return self.fate >= Fate.NEVER_WARNED

    @property
    def sheltered_s(self) -> Floats:
        return (
            np.where(self.fate == Fate.SHELTER, self.safe_s, np.inf) if self.mapped else self.safe_s
        )

    def figures(self, concerned: NDArray[np.bool_]) -> Figures:
        counts = np.bincount(self.fate[concerned], minlength=len(Fate)).tolist()
        people, caught = sum(counts), sum(counts[reason] for reason in REASONS)
        at_risk = people - counts[Fate.NOT_AT_RISK]
        figures: Figures = {
            "in_shelter": counts[Fate.SHELTER],
            "in_shelter_share": counts[Fate.SHELTER] / people,
            "at_risk": at_risk,
            "reached_dry_ground": counts[Fate.DRY_GROUND],
            "caught": caught,
            "caught_share": caught / max(at_risk, 1),
        }
        figures |= {reason_figure(reason): counts[reason] for reason in REASONS}
        if self.mapped:
            depths_m = None if self.depth_m is None else self.depth_m[self.caught & concerned]
            for name, least_m in _DEPTHS_M.items():
                figures[name] = None if depths_m is None else int((depths_m > least_m - 1e-6).sum())
        return figures


@dataclass(frozen=True, eq=False)
class PhoneUse:
    """What the protocol cost each phone."""

    listened: NDArray[np.bool_]
    hellos: NDArray[np.float32]
    battery_share: NDArray[np.float32]

    def figures(self) -> Figures:
        phones, hellos = max(int(self.listened.sum()), 1), float(self.hellos.sum(dtype=np.float64))
        return {
            "hellos": round(hellos),
            "hellos_per_phone": hellos / phones,
            "battery_share": float(self.battery_share.sum(dtype=np.float64)) / phones,
            "most_battery_share": float(self.battery_share.max()),
        }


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
    escape: Escape | None = None  # a trace has neither
    phone_use: PhoneUse | None = None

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
        if self.escape is None:
            return figures
        by_relay = np.isin(self.means[self.wrong], (Means.RELAY, Means.CARRIED))
        figures |= {
            "bytes": self.octets,
            "wrong_alerts": len(by_relay),
            "wrong_alerts_by_relay": int(by_relay.sum()),
        }
        figures |= self.escape.figures(self.concerned)
        return figures | (self.phone_use.figures() if self.phone_use else {})
