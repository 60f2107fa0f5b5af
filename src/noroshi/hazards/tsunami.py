"""The tsunami levels in force. A level belongs to its coast, since JMA merges events as it goes."""

import zlib
from collections.abc import Container, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from noroshi.hazards.changes import CoastStep, NotNews, Standing, TooOld, TsunamiChange
from noroshi.hazards.dating import TOLERANCE_S, Stamp
from noroshi.hazards.limits import MAX_TSUNAMI_TELEGRAMS
from noroshi.hazards.listings import (
    Listing,
    TsunamiCancel,
    level_of,
    shows_missed_lift,
    with_listing,
)
from noroshi.reports.model import (
    Status,
    TsunamiForecast,
    TsunamiInformation,
    TsunamiLevel,
    TsunamiReport,
)

NONE, ADVISORY, WARNING = TsunamiLevel.NONE, TsunamiLevel.ADVISORY, TsunamiLevel.WARNING

# JMA restates a standing warning within hours. After this long we have missed its lift.
LIFE_S = 72 * 3600.0
# JMA's drills are not always lifted.
DRILL_LIFE_S = 600.0
# Tsunami telegrams come minutes apart, so a smaller lead is our clock's, and blocks nothing.
AHEAD_S = 5.0
# Within one second, a cancel follows the telegram that it withdraws.
_CANCEL_S = 0.5


class Coast(NamedTuple):
    listings: tuple[Listing, ...]
    level: TsunamiLevel  # as JMA has it
    alarmed: TsunamiLevel  # less any rise that came too late to act on
    announced: TsunamiLevel  # less again, if it was lifted and raised anew too late to act on
    until: float


class AheadOfClock(NamedTuple):
    """A telegram dated ahead of our clock, and its place in the order."""

    stamp: Stamp
    after: float  # the newest believable telegram when it came
    at: float
    digest: int = 0  # tells its copies from another of the same second; 0 if not known


@dataclass
class Tsunamis:
    status: Status
    coasts: dict[str, Coast] = field(default_factory=dict)
    cancels: list[TsunamiCancel] = field(default_factory=list)
    ahead: list[AheadOfClock] = field(default_factory=list)
    newest: float = 0.0  # of the telegrams with a believable date
    issued: float = 0.0  # of the last that was news
    event: str = ""

    def take(
        self,
        report: TsunamiReport | TsunamiInformation,
        now: float,
        known: Container[str],
        too_old: TooOld | None,
        filed: float | None = None,
    ) -> TsunamiChange:
        heading, information = report.heading, isinstance(report, TsunamiInformation)
        issued, events = heading.issued.timestamp(), heading.event_ids
        at = self._place(report, now, filed)
        self._lapse(now)
        unknown = [item.region for item in report.regions if item.region not in known]
        if heading.cancel:
            steps, restated = self._cancel(TsunamiCancel(at, events, information)), list[str]()
        else:
            until = min(issued, now) + (LIFE_S if self.status is Status.NORMAL else DRILL_LIFE_S)
            items = [item for item in report.regions if item.region in known]
            telegram = Listing(at, NONE, NONE, events, information)
            steps, restated = self._list(items, telegram, until, timely=too_old is None)

        not_news = None
        if steps or heading.cancel:
            self.issued, self.event = issued, next(iter(events), "")
        elif information:
            not_news = NotNews.RESTATED
        else:
            own = Listing(at, NONE, NONE, events, information)
            withdrawn = any(cancel.withdraws(own) for cancel in self.cancels)
            not_news = NotNews.CANCELLED if withdrawn else NotNews.LATE
        return TsunamiChange(
            self.status,
            self.issued,
            self.event,
            self.standing(),
            tuple(steps),
            tuple(restated),
            tuple(unknown),
            heading.cancel,
            too_old,
            not_news,
        )

    def is_overtaken_by_cancel(self, report: TsunamiReport | TsunamiInformation) -> bool:
        """Whether another event was cancelled after it. Its warnings may then be that event's."""
        heading = report.heading
        own = Listing(heading.issued.timestamp(), NONE, NONE, heading.event_ids, False)
        later = [cancel for cancel in self.cancels if cancel.at >= own.at]
        return bool(later) and not heading.cancel and not any(c.withdraws(own) for c in later)

    def _list(
        self, items: list[TsunamiForecast], telegram: Listing, until: float, *, timely: bool
    ) -> tuple[list[CoastStep], list[str]]:
        """The coasts for which the telegram counts, and the warned ones that it only restates."""
        steps, restated = [], []
        contested = any(cancel.at >= telegram.at for cancel in self.cancels)
        # Coasts with one history share one value, so each step is worked out once for them all.
        # `before` keeps those values alive, and so their ids apart.
        before = dict(self.coasts)
        outcomes: dict[tuple[int, int, int], tuple[Coast | None, TsunamiLevel | None]] = {}
        for region, level, last_level in items:
            held = before.get(region)
            # VTSE51's LastKind repeats that of the warning before it.
            last_level = level if telegram.information else last_level
            if (key := (id(held), level, last_level)) not in outcomes:
                listing = telegram._replace(level=level, last_level=last_level)
                outcomes[key] = self._after(held, listing, until, contested, timely=timely)
            coast, rose_from = outcomes[key]
            if coast is None:
                continue
            self.coasts[region] = coast
            if rose_from is not None:
                steps.append(
                    CoastStep(region, held.level if held else None, rose_from, coast.level)
                )
            elif min(level, last_level, coast.announced) >= WARNING:
                restated.append(region)
        return steps, restated

    def _after(
        self, held: Coast | None, listing: Listing, until: float, contested: bool, *, timely: bool
    ) -> tuple[Coast | None, TsunamiLevel | None]:
        """The coast after one listing, and the announced level before it; None if it is no news."""
        listings, was, alarmed, announced, was_until = held or ((), NONE, NONE, NONE, until)
        newest = not listings or listing.at > listings[-1].at
        if timely and listings[-1:] == (listing,) and announced < was:
            newest, listings = True, listings[:-1]  # it was withheld, by a clock since set right
        if listing.information and not (newest and listing.level > announced):
            return held, None
        raised_anew = timely and announced >= WARNING and shows_missed_lift(listings, listing)
        listings, level = with_listing(listings, listing), listing.level
        if newest:
            announced, was_until = min(announced, listing.last_level), until
        if raised_anew and not (contested or newest):
            announced, level = listing.last_level, was
        elif contested or not newest:
            # It counts only where a cancel has withdrawn whatever came after it. It is kept all
            # the same, since it may be the rise that a later cancel falls back to.
            level = level_of(listings, self.cancels) if contested else was
            if level == was and not (newest and level == listing.level):
                return Coast(listings, was, alarmed, announced, was_until), None
        announced = min(announced, level)
        if timely:
            return Coast(listings, level, level, level, was_until), announced
        return Coast(listings, level, min(alarmed, level), announced, was_until), announced

    def _cancel(self, cancel: TsunamiCancel) -> list[CoastStep]:
        if cancel not in self.cancels:
            self.cancels = [*self.cancels, cancel][-MAX_TSUNAMI_TELEGRAMS:]
        steps = []
        for region, held in self.coasts.items():
            if held.level and (level := level_of(held.listings, self.cancels)) < held.level:
                alarmed, announced = min(held.alarmed, level), min(held.announced, level)
                self.coasts[region] = Coast(held.listings, level, alarmed, announced, held.until)
                steps.append(CoastStep(region, held.level, announced, level))
        return steps

    def _lapse(self, now: float) -> None:
        for region, held in self.coasts.items():
            if held.until <= now and held.level:
                lifted = held.listings[-1]._replace(level=NONE)
                self.coasts[region] = Coast((lifted,), NONE, NONE, NONE, held.until)

    def _place(
        self, report: TsunamiReport | TsunamiInformation, now: float, filed: float | None
    ) -> float:
        """The telegram's place in the order. Those that it shows to be misdated move before it."""
        heading = report.heading
        stamp = Stamp(heading.issued.timestamp(), now)
        place = stamp.issued + _CANCEL_S * heading.cancel
        for known in self.ahead:
            if known.stamp.issued == stamp.issued and known.digest in (0, _digest(report)):
                return known.at
        if abs(stamp.lead_s) <= AHEAD_S and self.newest > place + 2 * AHEAD_S:
            self._doubt_those_after(place)
        moved: dict[float, float] = {}
        at = 0.0
        for known in self.ahead:
            if (
                stamp.issued <= known.at
                and stamp.discredits(known.stamp)
                and not self._precedes(report, known)
            ):
                at = max(min(known.stamp.heard, stamp.issued - 1), known.after, at + 0.001)
                moved[known.at] = at
        if moved:
            self._move(moved)
        if stamp.lead_s > AHEAD_S:
            if filed is not None and filed + AHEAD_S < stamp.issued:
                # Two clocks agree that it is misdated, and newer ones may have come before it.
                stamp = Stamp(stamp.issued, min(filed, now))
                place = filed if filed + TOLERANCE_S < self.newest else place
            ahead = [*self.ahead, AheadOfClock(stamp, self.newest, place, _digest(report))]
            self.ahead = sorted(ahead[-MAX_TSUNAMI_TELEGRAMS:], key=lambda known: known.at)
        else:
            self.newest = max(self.newest, place)
        return place

    def _doubt_those_after(self, place: float) -> None:
        """A new telegram is on time, so a fast clock must have made us believe later dates."""
        places = {each.at for held in self.coasts.values() for each in held.listings}
        places |= {cancel.at for cancel in self.cancels}
        if place not in places:
            later = {at for at in places if at > place} - {known.at for known in self.ahead}
            doubted = [AheadOfClock(Stamp(int(at), place - 1), 0.0, at) for at in later]
            self.ahead = sorted([*self.ahead, *doubted], key=lambda known: known.at)
            self.newest = place

    def stamp_ahead(self, at: float) -> Stamp | None:
        """Of the telegram at this place in the order, if it is still dated ahead of our clock."""
        stamps = (known.stamp for known in self.ahead if known.at == at >= known.stamp.issued)
        return next(stamps, None)

    def _precedes(self, report: TsunamiReport | TsunamiInformation, known: AheadOfClock) -> bool:
        """Whether a telegram dated before the other's arrival is, by its content, the earlier."""
        if report.heading.issued.timestamp() + TOLERANCE_S > known.stamp.heard:
            return False
        if isinstance(report, TsunamiInformation):
            return True  # it only restates what stood then
        return any(
            listing.at == known.at and level == listing.last_level and last_level != listing.level
            for region, level, last_level in report.regions
            if region in self.coasts
            for listing in self.coasts[region].listings
        )

    def _move(self, moved: dict[float, float]) -> None:
        def in_order(listings: Iterable[Listing]) -> tuple[Listing, ...]:
            placed = (each._replace(at=moved.get(each.at, each.at)) for each in listings)
            return tuple(sorted(placed, key=lambda listing: listing.at))

        self.ahead = [known._replace(at=moved.get(known.at, known.at)) for known in self.ahead]
        self.cancels = [each._replace(at=moved.get(each.at, each.at)) for each in self.cancels]
        for region, held in self.coasts.items():
            self.coasts[region] = held._replace(listings=in_order(held.listings))

    def standing(self) -> dict[str, Standing]:
        return {
            region: Standing(held.alarmed, held.until)
            for region, held in self.coasts.items()
            if held.alarmed >= ADVISORY
        }

    def as_change(self) -> TsunamiChange:
        """What stands, for whoever has not followed the changes."""
        return TsunamiChange(self.status, self.issued, self.event, self.standing())

    def levels(self, now: float) -> dict[str, TsunamiLevel]:
        """As JMA has them, whether or not they came in time to act on."""
        return {
            region: held.level
            for region, held in self.coasts.items()
            if held.level >= ADVISORY and now < held.until
        }

    def on_clock_step(self, seconds: float) -> None:
        self.coasts = {
            r: held._replace(until=held.until + seconds) for r, held in self.coasts.items()
        }
        self.ahead = [known._replace(stamp=known.stamp.shifted(seconds)) for known in self.ahead]


def _digest(report: TsunamiReport | TsunamiInformation) -> int:
    heading, items = report.heading, [(code, int(level)) for code, level, _ in report.regions]
    return zlib.crc32(repr((heading.kind, heading.event_ids, heading.cancel, items)).encode())
