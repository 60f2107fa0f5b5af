"""The values that pass between the links, the stations and the network's owner."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

from numpy.typing import NDArray

from noroshi.wording.text import CodedText

# "incomplete" lacks a component; "delayed" and "ahead" are too far from our clock to act on.
State = Literal["waiting", "live", "incomplete", "delayed", "ahead", "silent"]


class Packet(NamedTuple):
    component: int  # an index into COMPONENTS
    start: float  # Unix seconds, by the station's clock
    rate_hz: float
    counts: NDArray[Any]


@dataclass(frozen=True, slots=True)
class Reading:
    """One station now. The counts run from the network's start."""

    station: str
    state: State
    intensity: float | None  # running and unrounded; None unless "live" or "incomplete"
    at: float | None  # the time of the newest sample
    rate_hz: float | None
    recording: bool
    late: int  # packets that came after their successors
    lost: int  # packets still missing, estimated from the gaps
    repeated: int  # packets that came again
    refused: int  # packets that could not be used
    clipped: int  # samples at the sensor's limit
    silences: int
    restarts: int  # steps of the station's clock and changes of its rate
    detail: CodedText  # what is wrong, if anything
    sva_cm_s: float | None = None  # running, and withheld when `intensity` is
    long_period_class: int | None = None


@dataclass(frozen=True, slots=True)
class ShakingRecord:
    """One spell of shaking at one station. Times are Unix seconds."""

    station: str
    start: float
    end: float
    peak_at: float
    intensity: float  # rounded as JMA does
    pga_gal: float
    pgv_cm_s: float
    problems: tuple[str, ...]  # gaps and clipping, which make the figures lower bounds
    path: Path | None  # None if the waveform could not be written
    sva_cm_s: float | None = None  # None in records of earlier releases
    long_period_class: int | None = None
