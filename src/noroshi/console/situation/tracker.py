"""Adds telegrams up, one at a time, into the situation that the pages show."""

from collections.abc import Container, Mapping

from noroshi.console.quakes.reports import QuakeReports, Received, ShakingReport
from noroshi.console.situation.quakes import quake_situation
from noroshi.console.situation.telegrams import JournalledReport, received_at
from noroshi.console.situation.tsunami import TsunamiSituation
from noroshi.console.situation.views import QuakeSituation, SituationView
from noroshi.reports.model import TsunamiLevel

# How long an earthquake stays in view after its last report: with JMA's observations or its
# warning, and without. One that caused the tsunami in force stays as long as that does.
FELT_SHOWN_S, FORECAST_SHOWN_S = 1800.0, 180.0
MOST_QUAKES = 20


class SituationTracker:
    """The same telegrams give the same situation, live or in a replay."""

    def __init__(self, tsunami_regions: Container[str]) -> None:
        self.tsunami = TsunamiSituation(tsunami_regions)
        self._reports: dict[str, list[Received]] = {}  # the latest heard of last
        self._views: dict[str, QuakeSituation] = {}

    def take(self, each: JournalledReport) -> None:
        entry, report = each
        if not isinstance(report, ShakingReport):
            return self.tsunami.take(each)
        event = next(iter(entry.events), "")
        received = Received(entry.id, received_at(entry), report)
        self._reports[event] = [*self._reports.pop(event, ()), received]
        self._views.pop(event, None)
        causes = self.tsunami.events
        for old in [name for name in self._reports if name not in causes][:-MOST_QUAKES]:
            del self._reports[old]
            self._views.pop(old, None)
        return None

    def quake(self, event: str) -> QuakeSituation:
        if event not in self._views:
            self._views[event] = quake_situation(QuakeReports(event, self._reports[event]))
        return self._views[event]

    def _is_recent(self, event: str, now: float) -> bool:
        last, view = self._reports[event][-1], self.quake(event)
        felt = (
            view.observed or view.long_period_observed or (view.forecast and view.forecast.warned)
        )
        # One that came late, as when a feed catches up, is as old as its date says.
        age_s = now - min(last.at, last.report.heading.issued.timestamp())
        return age_s < (FELT_SHOWN_S if felt else FORECAST_SHOWN_S)

    def present(self, levels: Mapping[str, TsunamiLevel], now: float) -> SituationView:
        causes = self.tsunami.events if levels else set()
        events = [e for e in reversed(self._reports) if e in causes or self._is_recent(e, now)]
        return SituationView(
            tsunami=self.tsunami.view(levels, now), quakes=list(map(self.quake, events))
        )

    def so_far(self, now: float) -> SituationView:
        """All that it has been told, however old."""
        return SituationView(
            tsunami=self.tsunami.view(self.tsunami.levels(now), now),
            quakes=list(map(self.quake, reversed(self._reports))),
        )
