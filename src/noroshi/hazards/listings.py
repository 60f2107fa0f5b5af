"""A coast's level as it follows from the telegrams that listed it, in whatever order they came."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from noroshi.hazards.limits import MAX_LISTINGS
from noroshi.reports.model import TsunamiLevel


class Listing(NamedTuple):
    """What one telegram said of one coast."""

    at: float  # its place in the order: its issue time, unless that was discredited
    level: TsunamiLevel
    last_level: TsunamiLevel
    events: tuple[str, ...]
    information: bool  # from VTSE51


class TsunamiCancel(NamedTuple):
    at: float
    events: tuple[str, ...]
    information: bool  # it withdraws a VTSE51, and not the warning that this restated

    def withdraws(self, listing: Listing) -> bool:
        named = not set(self.events).isdisjoint(listing.events)
        return named and listing.at <= self.at and (listing.information or not self.information)


def level_of(listings: Sequence[Listing], cancels: Iterable[TsunamiCancel]) -> TsunamiLevel:
    """Play the telegrams in order. A cancel takes back the rises that its event made."""
    rises: list[tuple[TsunamiLevel, Listing]] = []
    telegrams: list[Listing | TsunamiCancel] = [*listings, *cancels]
    for telegram in sorted(telegrams, key=lambda each: each.at):
        if isinstance(telegram, TsunamiCancel):
            rises = [rise for rise in rises if not telegram.withdraws(rise[1])]
            continue
        # A lower LastKind shows a lowering that we missed.
        ceiling = min(telegram.level, telegram.last_level)
        rises = [(min(level, ceiling), listing) for level, listing in rises]
        if all(level < telegram.level for level, _ in rises):
            rises.append((telegram.level, telegram))
    return max((level for level, _ in rises), default=TsunamiLevel.NONE)


def with_listing(listings: tuple[Listing, ...], new: Listing) -> tuple[Listing, ...]:
    if not listings or new.at > listings[-1].at:
        if new.level < TsunamiLevel.ADVISORY or new.last_level < TsunamiLevel.ADVISORY:
            return (new,)  # nothing earlier survives it
        merged = [*listings, new]
    elif any(held.at == new.at and (new.information or not held.information) for held in listings):
        return listings
    else:
        # A warning goes before the information that restates it in the same second.
        merged = sorted([new, *listings], key=lambda listing: listing.at)
    if len(merged) > MAX_LISTINGS:
        updates = (n for n, each in enumerate(merged[:-1]) if n and each[1:3] == merged[n - 1][1:3])
        del merged[next(updates, 1)]
    return tuple(merged)


def shows_missed_lift(listings: tuple[Listing, ...], late: Listing) -> bool:
    """Whether it raises anew a warning that these show as standing, before it and ever since."""
    before = [each for each in listings if each.at < late.at]
    since = [each for each in listings if each.at > late.at]
    if not before or len(before) + len(since) < len(listings):
        return False
    levels = [late.level, before[-1].level, *(min(each.level, each.last_level) for each in since)]
    return late.last_level < TsunamiLevel.WARNING <= min(levels)
