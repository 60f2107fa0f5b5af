"""The tsunami levels that sites go by when an unofficial feed is heard beside the official ones.

Each side keeps a state of its own, so nothing unofficial can reach a broadcast. For each coast:

    the official word is the newer    it decides
    the unofficial word is as new     the higher of the two, unless no official feed was up
"""

import math
from collections.abc import Container
from dataclasses import dataclass, field, replace

from noroshi.hazards.changes import CoastStep, NotNews, Standing, TooOld, TsunamiChange
from noroshi.hazards.tsunami import ADVISORY, NONE, Coast, Tsunamis
from noroshi.reports.model import TsunamiLevel, TsunamiReport

_UNHEARD = Coast((), NONE, NONE, NONE, 0.0)


@dataclass
class UnofficialTsunamis:
    """What unofficial feeds have said, and how it combines with an official state."""

    own: Tsunamis
    # Official levels that were lowered while no official feed was up, and to what.
    ceilings: dict[str, TsunamiLevel] = field(default_factory=dict)

    def standing(self, official: Tsunamis, now: float) -> dict[str, Standing]:
        """Every coast at an advisory or more, as far as that came in time to act on."""
        coasts = self._coasts(official, now)
        return {r: Standing(c.alarmed, c.until) for r, c in coasts.items() if c.alarmed >= ADVISORY}

    def levels(self, official: Tsunamis, now: float) -> dict[str, TsunamiLevel]:
        return {r: c.level for r, c in self._coasts(official, now).items() if c.level >= ADVISORY}

    def as_change(self, official: Tsunamis, now: float) -> TsunamiChange:
        """What stands, for whoever has not followed the changes."""
        ahead = self.own.issued > official.issued
        change = (self.own if ahead else official).as_change()
        return replace(change, standing=self.standing(official, now), unofficial=ahead)

    def _coasts(self, official: Tsunamis, now: float) -> dict[str, Coast]:
        coasts = {}
        for region in dict.fromkeys((*official.coasts, *self.own.coasts)):
            theirs, ours = (_unlapsed(side, region, now) for side in (official, self.own))
            if region in self.ceilings:
                theirs = _at_most(theirs, self.ceilings[region])
            if ours.level and self._is_superseded(region, official):
                ours = _at_most(ours, theirs.level)
            higher = ours if ours.alarmed > theirs.alarmed else theirs
            coasts[region] = higher._replace(level=max(ours.level, theirs.level))
        return coasts

    def _is_superseded(self, region: str, official: Tsunamis) -> bool:
        """P2PQuake relays no cancel and names no event, so any official cancel counts."""
        listed = official.coasts.get(region, _UNHEARD).listings[-1:]
        theirs = max([-math.inf, *(each.at for each in listed), *(c.at for c in official.cancels)])
        ours = self.own.coasts[region].listings[-1].at
        their_stamp, our_stamp = official.stamp_ahead(theirs), self.own.stamp_ahead(ours)
        # Under a slow clock both are ahead of it. If only one is, that one is misdated.
        if their_stamp and not our_stamp:
            theirs = their_stamp.heard
        elif our_stamp and not their_stamp:
            ours = our_stamp.heard
        return theirs > ours

    def take(
        self,
        report: TsunamiReport,
        official: Tsunamis,
        now: float,
        known: Container[str],
        too_old: TooOld | None,
        *,
        official_up: bool,
    ) -> TsunamiChange:
        """An unofficial message."""
        before = self.standing(official, now)
        if before:  # it names no event, and one tsunami keeps one name
            event = official.event if official.levels(now) else self.own.event
            report = replace(report, heading=replace(report.heading, event_ids=(event,)))
        change = self.own.take(report, now, known, too_old)
        if not (change.not_news or official_up):
            self._lower(official, now)
        change = self._merged(replace(change, steps=(), unofficial=True), before, official, now)
        if change.steps or change.not_news:
            return change
        if self._lowerings(official, now):
            return replace(change, not_news=NotNews.OVERRULED)
        return change if too_old else replace(change, not_news=NotNews.REPEATED)

    def follow_official(
        self,
        change: TsunamiChange,
        before: dict[str, Standing],
        official_before: dict[str, Standing],
        official: Tsunamis,
        now: float,
    ) -> TsunamiChange:
        """An official change as sites have it, given what stood before it."""
        steps = []
        for step in change.steps:
            region = step.region
            if region in self.ceilings and not change.cancel:
                rose = step.level > step.before and not change.too_old
                if rose or self._is_superseded(region, official):
                    del self.ceilings[region]
            # Where an unofficial feed told sites first, the same news is no second alarm.
            if (told := _level(before, region)) == _level(official_before, region):
                told = step.before
            steps.append(step._replace(before=told))
        return self._merged(replace(change, steps=tuple(steps)), before, official, now)

    def follow_lowerings(self, official: Tsunamis, now: float) -> TsunamiChange | None:
        """No official feed is up, so what was overruled now counts. None if nothing was."""
        if not self._lowerings(official, now):
            return None
        before = self.standing(official, now)
        self._lower(official, now)
        return self._merged(replace(self.own.as_change(), unofficial=True), before, official, now)

    def _lowerings(self, official: Tsunamis, now: float) -> dict[str, TsunamiLevel]:
        return {
            region: ours.level
            for region, level in official.levels(now).items()
            if (ours := self.own.coasts.get(region))
            and now < ours.until
            and ours.level < min(level, self.ceilings.get(region, level))
            and not self._is_superseded(region, official)
        }

    def _lower(self, official: Tsunamis, now: float) -> None:
        self.ceilings |= self._lowerings(official, now)

    def _merged(
        self, change: TsunamiChange, before: dict[str, Standing], official: Tsunamis, now: float
    ) -> TsunamiChange:
        standing = self.standing(official, now)
        steps = {step.region: step for step in change.steps}
        for region in dict.fromkeys((*steps, *before, *standing)):
            was, level = _level(before, region), _level(standing, region)
            if region in steps or was != level:
                kept = min(steps[region].before if region in steps else was, level)
                steps[region] = CoastStep(region, was, kept, level)
        not_news = None if steps else change.not_news
        return replace(change, standing=standing, steps=tuple(steps.values()), not_news=not_news)


def _level(standing: dict[str, Standing], region: str) -> TsunamiLevel:
    return standing[region].level if region in standing else NONE


def _unlapsed(tsunamis: Tsunamis, region: str, now: float) -> Coast:
    coast = tsunamis.coasts.get(region, _UNHEARD)
    return coast if now < coast.until else _UNHEARD


def _at_most(coast: Coast, level: TsunamiLevel) -> Coast:
    return coast._replace(level=min(coast.level, level), alarmed=min(coast.alarmed, level))
