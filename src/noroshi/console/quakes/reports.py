"""What one earthquake's reports add up to, whatever their order and whichever feeds sent them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

from noroshi.console.quakes.review_views import QuakeHeading, SourceView
from noroshi.hazards.quakes import HeldQuake, QuakeTracker
from noroshi.reports.model import IntensityReport, LongPeriodReport, QuakeReport, Source

ShakingReport = QuakeReport | IntensityReport | LongPeriodReport
R = TypeVar("R", QuakeReport, IntensityReport, LongPeriodReport)


class Received(NamedTuple):
    telegram: int
    at: float
    report: ShakingReport


@dataclass(frozen=True)
class QuakeReports:
    event: str
    reports: Sequence[Received]  # as they arrived

    def _of(self, kind: type[R]) -> list[tuple[float, R]]:
        """JMA's own reports of this kind, or with none of those, the unofficial ones."""
        found = [(at, report) for _, at, report in self.reports if isinstance(report, kind)]
        return [each for each in found if not each[1].heading.unofficial] or found

    def _standing(self, kind: type[R]) -> list[R]:
        """In order of issue, from after the last cancel."""
        reports = [report for _, report in self._of(kind)]
        reports.sort(key=lambda report: (report.heading.issued, report.heading.cancel))
        cancels = [n for n, report in enumerate(reports) if report.heading.cancel]
        return reports[max(cancels, default=-1) + 1 :]

    @cached_property
    def forecasts(self) -> list[QuakeReport]:
        """Those that were news to the warning process, in order, up to any cancel."""
        tracker, held = QuakeTracker(), HeldQuake(self.reports[0].at)
        return [
            report
            for at, report in self._of(QuakeReport)
            if not tracker.take(held, report, at, (), None).not_news and not report.heading.cancel
        ]

    @property
    def warned(self) -> list[str]:
        regions = (report.regions_under_warning for _, report in self._of(QuakeReport))
        return sorted(set[str]().union(*regions))

    @property
    def forecasts_withdrawn(self) -> bool:
        return any(report.heading.cancel for _, report in self._of(QuakeReport))

    @property
    def cancelled(self) -> bool:
        """JMA withdrew it, and has reported no shaking that stands."""
        if self._of(QuakeReport):
            return self.forecasts_withdrawn and not self.observed
        return not self.observed and any(r.heading.cancel for _, r in self._of(IntensityReport))

    @cached_property
    def observed(self) -> IntensityReport | None:
        latest = [r for r in self._standing(IntensityReport)[::-1] if r.max_intensity is not None]
        return next((r for r in latest if r.municipalities), latest[0]) if latest else None

    @property
    def long_period(self) -> LongPeriodReport | None:
        return next(reversed(self._standing(LongPeriodReport)), None)

    @cached_property
    def _with_hypocentre(self) -> list[ShakingReport]:
        """The best first: the reports on the shaking, and then the forecasts, newest first."""
        ranked: list[ShakingReport] = [
            *self.forecasts,
            *self._standing(LongPeriodReport),
            *self._standing(IntensityReport),
        ]
        return [each for each in reversed(ranked) if each.source and not each.source.placeholder]

    @property
    def source(self) -> Source | None:
        return next((report.source for report in self._with_hypocentre), None)

    @property
    def sized_source(self) -> Source | None:
        """The best that has a magnitude. Of a huge earthquake, JMA at first says only "over 8"."""
        sources = (report.source for report in self._with_hypocentre)
        return next((each for each in sources if each and each.magnitude is not None), None)

    def heading(self) -> QuakeHeading:
        observed = self.observed
        strongest = observed.max_intensity if observed else None
        shown = [*self._with_hypocentre[:1], observed, *self.forecasts[-1:]]
        return QuakeHeading(
            event=self.event,
            at=self.reports[0].at,
            cancelled=self.cancelled,
            source=SourceView.of_source(self.source) if self.source else None,
            observed_class=None if strongest is None else strongest.label,
            unofficial=any(report.heading.unofficial for report in shown if report),
        )
