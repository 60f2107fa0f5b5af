"""What one telegram changed. Phones and sites act on these, and on nothing else."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from noroshi.reports.model import ObservedReport, QuakeReport, Status, TsunamiLevel


class NotNews(StrEnum):
    """Why a telegram changes nothing."""

    LATE = "late"
    REPEATED = "repeated"
    TOO_OLD = "too_old"
    CANCELLED = "cancelled"  # its event was
    RESTATED = "restated"  # tsunami information that shows no higher level
    OVERRULED = "overruled"  # an unofficial feed would lower what an official one raised


class TooOld(NamedTuple):
    age_s: float
    limit_s: float


class Standing(NamedTuple):
    """The level that a coast's alarms go by."""

    level: TsunamiLevel
    until: float  # by our clock; after it, we take the lift to have been missed


class CoastStep(NamedTuple):
    region: str
    held: TsunamiLevel | None  # JMA's level as we had it; None if we knew nothing
    before: TsunamiLevel  # the part of it that was announced, and not since lifted unheard
    level: TsunamiLevel


@dataclass(frozen=True, slots=True)
class TsunamiChange:
    status: Status
    issued: float
    event: str
    standing: Mapping[str, Standing]  # every coast at an advisory or more, after this telegram
    steps: tuple[CoastStep, ...] = ()  # the coasts for which the telegram counted
    restated: tuple[str, ...] = ()  # warned coasts that it shows as warned, without counting
    unknown: tuple[str, ...] = ()  # regions that the tables lack
    cancel: bool = False
    too_old: TooOld | None = None  # then it may lower, and not raise
    not_news: NotNews | None = None
    unofficial: bool = False  # the telegram is


@dataclass(frozen=True, slots=True)
class QuakeChange:
    event: str
    report: QuakeReport
    not_news: NotNews | None = None  # for its figures; a late warning can still add regions
    number: int | None = None  # of the newest forecast
    ahead_s: float = 0.0  # how far the report's clock is ahead of ours
    new: tuple[str, ...] = ()  # regions that it is the first to warn
    warned: tuple[str, ...] = ()  # those warned before it
    unknown: tuple[str, ...] = ()
    too_old: TooOld | None = None
    raises_only: bool = False  # unofficial: what the last official report gave a site still stands


@dataclass(frozen=True, slots=True)
class ObservedChange:
    """Shaking that JMA observed. It concerns sites only."""

    event: str  # the same from every feed, and JMA's id wherever that is known in time
    report: ObservedReport
    not_news: NotNews | None = None
    too_old: TooOld | None = None


Change = TsunamiChange | QuakeChange
SiteChange = Change | ObservedChange
