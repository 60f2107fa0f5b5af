"""What the site rules tell the outputs. Times are Unix seconds."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from noroshi.reports.model import IntensityClass, TsunamiLevel


class SignalKind(StrEnum):
    ALARM = "alarm"  # a rule fired, or fired again because the class rose
    CANCEL = "cancel"  # JMA withdrew the event: release what it raised
    CLEAR = "clear"  # the alarm's life is over: release what it raised


class Hazard(StrEnum):
    QUAKE = "quake"
    TSUNAMI = "tsunami"
    SHAKING = "shaking"  # measured by stations or observed by JMA, not forecast
    TEST = "test"  # a device test


class Trigger(StrEnum):
    """The key of a rule that says when it fires."""

    INTENSITY = "intensity"
    INSTRUMENTAL = "instrumental"
    LONG_PERIOD = "long_period"
    WARNED = "warned"
    TSUNAMI = "tsunami"
    MEASURED = "measured"
    OBSERVED = "observed"

    @property
    def hazard(self) -> Hazard:
        if self in (Trigger.MEASURED, Trigger.OBSERVED):
            return Hazard.SHAKING
        return Hazard.TSUNAMI if self is Trigger.TSUNAMI else Hazard.QUAKE


class Signal(NamedTuple):
    """One instruction to one output. An output is active while any `alarm` of its is live.

    It is a tuple because a fleet's are built in bulk, in the order of these fields.
    """

    id: str  # follows from the event, so every node gives the same one
    alarm: str  # shared by an alarm's rises and its release
    kind: SignalKind
    hazard: Hazard
    site: str
    site_name: str
    output: str
    rule: str
    event: str
    at: float
    expires: float  # no attempt is made after this, and a held output is released
    intensity: float | None = None  # None where only JMA's class for the region is known
    intensity_class: IntensityClass | None = None
    arrival: float | None = None  # of the S wave; None where it cannot be known
    report_number: int | None = None
    tsunami: TsunamiLevel | None = None
    drill: bool = False
    resumed: bool = False  # after a restart: restore held states, repeat no pulse or announcement
    trigger: Trigger | None = None  # None in a device test
    unofficial: bool = False  # the report came from P2PQuake or Wolfx
    long_period: int | None = None  # JMA's forecast class for the site's region, 0 to 4
    probability: float | None = None  # of `probability_class` or more, if the rule names one
    probability_class: IntensityClass | None = None
    epicentre: str = ""
    magnitude: float | None = None
    issued: float | None = None  # of the last tsunami telegram that this node has acted on


@dataclass(frozen=True, slots=True, eq=False)
class SiteForecasts:
    """One report's figures for every site, as columns: what terminals and displays show."""

    event: str
    report_number: int | None
    issued: float
    sites: Sequence[str]  # the same object until the site table changes
    intensity: NDArray[np.floating]  # NaN where the formula was not used
    intensity_class: NDArray[np.int8]  # -1 where nothing is known
    arrival: NDArray[np.float64]  # NaN where it cannot be known
    shown: NDArray[np.bool_]  # false for a site that takes no drills or single-station reports
    cancel: bool = False
    correction: bool = False
    drill: bool = False
    epicentre: str = ""
    magnitude: float | None = None
    resumed: bool = False  # after a restart: for terminals, which drop it if they have it
    unofficial: bool = False  # the report came from P2PQuake or Wolfx
    # JMA's class for each site's region, or -1. None if it has given none for this quake.
    long_period: NDArray[np.int8] | None = None
    sigma: NDArray[np.floating] | None = None  # of `intensity`; None if no formula was used
    reopened: int = 0  # how often an unofficial cancel of this event has proved wrong

    @property
    def name(self) -> str:
        """What ids and terminals call the event."""
        return reopened_name(self.event, self.reopened)


def reopened_name(name: str, reopened: int) -> str:
    """Receivers drop whatever follows a cancel, so an event that outlives one needs a new name."""
    return f"{name}~{reopened + 1}" if reopened else name


def in_ids(site: str) -> str:
    """A site's id as a part of a signal's, whose parts are separated by slashes."""
    return site.replace("%", "%25").replace("/", "%2F")
