"""Heights, arrivals and observations, gathered from a tsunami's telegrams in any order."""

from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime

from noroshi.console.quakes.review_views import SourceView
from noroshi.console.situation.telegrams import JournalledReport, received_at
from noroshi.console.situation.views import CoastView, GaugeView, Silence, TsunamiView
from noroshi.hazards.tsunami import Tsunamis
from noroshi.journal.entries import TelegramEntry
from noroshi.reports.model import (
    Heading,
    ObservedWave,
    OffshoreObservation,
    Status,
    TsunamiInformation,
    TsunamiLevel,
    TsunamiReport,
    Wave,
)

WaveReport = TsunamiReport | TsunamiInformation | OffshoreObservation

# Of one tsunami. Each restates nearly all, so older ones add nothing.
_MOST_TELEGRAMS = 200


def _seconds(at: datetime | None) -> float | None:
    return at.timestamp() if at else None


def _withdraws(cancel: WaveReport, other: WaveReport) -> bool:
    """A warning's cancel takes its event's information with it; any other, only its own kind."""
    ours, theirs = cancel.heading, other.heading
    named = not set(ours.event_ids).isdisjoint(theirs.event_ids)
    covered = isinstance(cancel, TsunamiReport) or ours.kind == theirs.kind
    return named and covered and theirs.issued <= ours.issued


def _order(heading: Heading) -> tuple[datetime, bool]:
    return heading.issued, heading.correction


@dataclass
class TsunamiTelegrams:
    """The latest tsunami, as told by JMA's feeds or as told by the unofficial ones."""

    levels: Tsunamis = field(default_factory=lambda: Tsunamis(Status.NORMAL))
    reports: list[tuple[int, WaveReport]] = field(default_factory=list)
    silences: dict[str, Silence] = field(default_factory=dict)

    def take(self, entry: TelegramEntry, report: WaveReport, known: Container[str]) -> None:
        if not isinstance(report, OffshoreObservation):
            now = received_at(entry)
            was_calm = not self.levels.levels(now)
            change = self.levels.take(report, now, known, None)
            if was_calm and self.levels.levels(now):
                events = set(report.heading.event_ids)
                self.reports = [r for r in self.reports if events & set(r[1].heading.event_ids)]
            for region, held, _, level in change.steps:
                self._explain(entry, region, held or TsunamiLevel.NONE, level)
        self.reports = [*self.reports, (entry.id, report)][-_MOST_TELEGRAMS:]

    def _explain(
        self, entry: TelegramEntry, region: str, held: TsunamiLevel, level: TsunamiLevel
    ) -> None:
        if level < TsunamiLevel.WARNING or region in entry.regions:
            self.silences.pop(region, None)
        elif region not in entry.continuing:
            if entry.too_old:
                self.silences[region] = Silence.TOO_OLD
        elif self.silences.get(region) is not Silence.TOO_OLD and level != held:
            self.silences.pop(region, None)
            if held == TsunamiLevel.WARNING:
                self.silences[region] = Silence.ALREADY_WARNED

    def standing(self) -> list[tuple[int, WaveReport]]:
        """The telegrams that no cancel has withdrawn, in order of issue."""
        cancels = [report for _, report in self.reports if report.heading.cancel]
        kept = (each for each in self.reports if not any(_withdraws(c, each[1]) for c in cancels))
        return sorted(kept, key=lambda each: _order(each[1].heading))


def _waves(reports: Iterable[WaveReport]) -> dict[tuple[str, TsunamiLevel], Wave]:
    """The newest wave for each coast at each level, so no height is shown under another level."""
    return {
        (region, level): report.waves[region]
        for report in reports
        if not isinstance(report, OffshoreObservation)
        for region, level, _ in report.regions
        if region in report.waves
    }


def _gauges(reports: Iterable[WaveReport]) -> list[GaugeView]:
    newest: dict[str, ObservedWave] = {}
    for report in reports:
        if not isinstance(report, TsunamiReport):
            newest |= report.observations
    return [
        GaugeView.of(at, first_arrival=_seconds(at.first_arrival), height_at=_seconds(at.height_at))
        for at in sorted(newest.values(), key=lambda at: -(at.height_m or 0))
    ]


class TsunamiSituation:
    """What is known of the latest tsunami. JMA's own telegrams are preferred coast by coast."""

    def __init__(self, known: Container[str]) -> None:
        self._known = known
        self._official, self._unofficial = TsunamiTelegrams(), TsunamiTelegrams()

    def take(self, each: JournalledReport) -> None:
        if isinstance(report := each.report, WaveReport):
            side = self._unofficial if report.heading.unofficial else self._official
            side.take(each.entry, report, self._known)

    @property
    def events(self) -> set[str]:
        return {event for _, each in self._official.reports for event in each.heading.event_ids}

    def levels(self, now: float) -> dict[str, TsunamiLevel]:
        """For a replay. The present's are the warning process's."""
        return (self._official if self._official.reports else self._unofficial).levels.levels(now)

    def view(self, levels: Mapping[str, TsunamiLevel], now: float) -> TsunamiView | None:
        """The details that go with these levels."""
        if not levels:
            return None
        sides = [side for side in (self._official, self._unofficial) if side.levels.levels(now)]
        standing = [side.standing() for side in sides]
        waves = [_waves(report for _, report in reports) for reports in standing]
        held = [side.levels.levels(now) for side in sides]

        def coast(code: str, level: TsunamiLevel) -> CoastView:
            for side, its_waves, its_levels in zip(sides, waves, held, strict=True):
                if its_levels.get(code) == level:
                    wave, official = its_waves.get((code, level), Wave()), side is self._official
                    return CoastView.of(
                        wave,
                        code=code,
                        level=level,
                        arrival=_seconds(wave.arrival),
                        unofficial=not official,
                        silence=side.silences.get(code) if official else None,
                    )
            return CoastView(code=code, level=level)

        first = standing[0] if standing else []
        reports = [report for _, report in first]
        located = [r for r in reports if not isinstance(r, OffshoreObservation) and r.sources]
        return TsunamiView(
            issued=_seconds(reports[-1].heading.issued) if reports else None,
            telegram=first[-1][0] if first else None,
            coasts=sorted(
                (coast(*each) for each in levels.items()),
                key=lambda at: (-at.level, -(at.height_m or 0), at.code),
            ),
            gauges=_gauges(reports),
            sources=list(map(SourceView.of_source, located[-1].sources if located else ())),
        )
