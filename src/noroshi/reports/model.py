"""What a telegram says, whichever form it came in. Times are aware; codes are strings."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta, timezone
from enum import IntEnum, StrEnum
from typing import NamedTuple

from noroshi.wording.reports import ReportsText
from noroshi.wording.text import CodedText

JST = timezone(timedelta(hours=9), "JST")
# The time of issue of a message that has none, such as a feed's heartbeat.
UNDATED = datetime.fromtimestamp(0, JST)


class Status(StrEnum):
    NORMAL = "normal"
    DRILL = "drill"
    TEST = "test"


_CLASS_LABELS = ("0", "1", "2", "3", "4", "5-", "5+", "6-", "6+", "7")


class IntensityClass(IntEnum):
    """JMA's ten classes of seismic intensity, in order."""

    ZERO = 0
    ONE = 1
    TWO = 2
    THREE = 3
    FOUR = 4
    FIVE_LOWER = 5
    FIVE_UPPER = 6
    SIX_LOWER = 7
    SIX_UPPER = 8
    SEVEN = 9

    @property
    def label(self) -> str:
        return _CLASS_LABELS[self]

    @classmethod
    def from_label(cls, label: str) -> "IntensityClass":
        if label not in _CLASS_LABELS:
            raise ValueError(ReportsText.NOT_ONE_OF(value=label, choices=" ".join(_CLASS_LABELS)))
        return cls(_CLASS_LABELS.index(label))


class TsunamiLevel(IntEnum):
    """What is in force, by severity. JMA's Kind codes are not in that order."""

    NONE = 0
    FORECAST = 1
    ADVISORY = 2
    WARNING = 3
    MAJOR_WARNING = 4


@dataclass(frozen=True, slots=True)
class Heading:
    kind: str  # "VTSE41", "VXSE43", "code-47"; the title where we know no code
    title: str
    status: Status
    issued: datetime
    event_ids: tuple[str, ...] = ()
    serial: int | None = None  # counts within one kind; a cancel may repeat the last one
    cancel: bool = False
    correction: bool = False  # replaces an earlier telegram, whose serial it may keep
    unofficial: bool = False  # a third party's retelling of a telegram: P2PQuake's or Wolfx's


@dataclass(frozen=True, slots=True)
class Source:
    """A hypocentre as JMA gave it. None means unknown, never zero."""

    origin: datetime | None
    lat: float | None
    lon: float | None
    depth_km: float | None
    magnitude: float | None
    name: str = ""
    placeholder: bool = False  # PLUM or level method: the figures are not a hypocentre
    tokyo_datum: bool = False
    over_m8: bool = False  # the magnitude is unknown, and said to be over 8


@dataclass(frozen=True, slots=True)
class IntensityRange:
    lower: IntensityClass
    upper: IntensityClass | None  # None: "or more"

    @property
    def highest(self) -> IntensityClass:
        return self.lower if self.upper is None else self.upper


@dataclass(frozen=True, slots=True)
class RegionForecast:
    intensity: IntensityRange | None
    warned: bool = False
    arrival: datetime | None = None  # None under PLUM, whose time is not the shaking's
    arrived: bool = False
    plum: bool = False
    long_period: int | None = None  # class 0 to 4. Only VXSE45 gives it; None is unknown


@dataclass(frozen=True, slots=True)
class QuakeReport:
    """An earthquake early warning or forecast."""

    heading: Heading
    warning: bool = False  # the telegram is a form of the public warning, or its cancel
    warned_regions: tuple[str, ...] = ()  # all warned so far; empty in a forecast
    source: Source | None = None
    max_intensity: IntensityRange | None = None
    regions: Mapping[str, RegionForecast] = field(default_factory=dict)
    single_station: bool = False  # never once JMA has warned, nor for PLUM's forecast
    final: bool = False
    warning_in_force: bool = False  # JMA has warned the public, which a forecast says too
    max_long_period: int | None = None
    problems: tuple[str, ...] = ()  # regions that could not be read; the others stand

    @property
    def classes(self) -> dict[str, IntensityClass]:
        """The highest class forecast for each region that has one."""
        return {code: at.intensity.highest for code, at in self.regions.items() if at.intensity}

    @property
    def regions_under_warning(self) -> tuple[str, ...]:
        """The regions that this report shows as warned, in a list or among its forecasts."""
        marked = (code for code, forecast in self.regions.items() if forecast.warned)
        return tuple(dict.fromkeys((*self.warned_regions, *marked)))


class TsunamiForecast(NamedTuple):
    region: str
    level: TsunamiLevel
    last_level: TsunamiLevel


@dataclass(frozen=True, slots=True)
class Wave:
    height: str = ""  # JMA's words: "３ｍ", "１０ｍ超", "巨大"
    arrival: datetime | None = None
    arrived: bool = False
    immediate: bool = False  # ただちに津波来襲と予測
    confirmed: bool = False  # its arrival was seen, and is not just presumed
    height_m: float | None = None  # None for 巨大 and 高い. "１０ｍ超" is 10 too


@dataclass(frozen=True, slots=True)
class ObservedWave:
    """What one tide gauge or offshore sensor has seen so far."""

    name: str
    region: str  # empty offshore
    first_arrival: datetime | None
    height: str  # JMA's words: "１．２ｍ以上", "観測中", "微弱"
    height_m: float | None
    height_at: datetime | None
    rising: bool


@dataclass(frozen=True, slots=True)
class TsunamiReport:
    heading: Heading
    regions: tuple[TsunamiForecast, ...] = ()
    sources: tuple[Source, ...] = ()
    problems: tuple[CodedText, ...] = ()  # items that could not be read; the others stand
    waves: Mapping[str, Wave] = field(default_factory=dict)  # by region


@dataclass(frozen=True, slots=True)
class ObservedStation:
    code: str
    name: str
    intensity: IntensityClass


@dataclass(frozen=True, slots=True)
class IntensityReport:
    """Shaking that JMA observed (VXSE51, VXSE53)."""

    heading: Heading
    source: Source | None = None
    max_intensity: IntensityClass | None = None
    regions: Mapping[str, IntensityClass] = field(default_factory=dict)
    municipalities: Mapping[str, IntensityClass] = field(default_factory=dict)
    stations: tuple[ObservedStation, ...] = ()
    detected: datetime | None = None  # when the earthquake was, usually to the minute
    problems: tuple[str, ...] = ()  # places that could not be read; the others stand


@dataclass(frozen=True, slots=True)
class OtherReport:
    """A telegram that we recognise and pass over."""

    heading: Heading
    reason: str


@dataclass(frozen=True, slots=True)
class TsunamiInformation(OtherReport):
    """VTSE51, which restates the levels in force.

    It is no TsunamiReport, so a program that acts on each of those does not act twice.
    """

    regions: tuple[TsunamiForecast, ...] = ()  # each `last_level` repeats an earlier telegram's
    sources: tuple[Source, ...] = ()
    problems: tuple[CodedText, ...] = ()
    waves: Mapping[str, Wave] = field(default_factory=dict)
    observations: Mapping[str, ObservedWave] = field(default_factory=dict)  # by station


@dataclass(frozen=True, slots=True)
class OffshoreObservation(OtherReport):
    """VTSE52: waves seen offshore, which are higher by the time they reach the coast."""

    observations: Mapping[str, ObservedWave] = field(default_factory=dict)  # by station


@dataclass(frozen=True, slots=True)
class LongPeriodReport(OtherReport):
    """VXSE62: the long-period classes that JMA observed, 0 to 4."""

    source: Source | None = None
    max_long_period: int | None = None
    regions: Mapping[str, int] = field(default_factory=dict)
    detected: datetime | None = None


ObservedReport = IntensityReport | LongPeriodReport
Report = QuakeReport | TsunamiReport | IntensityReport | OtherReport
WarningReport = QuakeReport | TsunamiReport | TsunamiInformation
