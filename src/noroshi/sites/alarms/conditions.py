"""Whether a report's figures meet each forecast rule, and until when a rule can wait."""

import numpy as np

from noroshi.shaking.geodesy import Floats
from noroshi.shaking.scale import UNKNOWN_CLASS
from noroshi.sites.alarms.bindings import Bindings, Indices, Levels, Mask
from noroshi.sites.alarms.estimates import ReportEstimate

# Deadlines are brought forward to a tenth of a second, so that many sites share one timer.
_DEADLINES_A_SECOND = 10


def levels_of(bindings: Bindings, view: ReportEstimate) -> Levels:
    """What each row's trigger reads: a class, a long-period class, or 1 for a warned region."""
    level = view.classes.take(bindings.site)
    for rows, by_site in ((bindings.warned, view.warned), (bindings.long_period, view.long_period)):
        level[rows] = UNKNOWN_CLASS if by_site is None else by_site.take(bindings.site.take(rows))
    if bindings.probabilities and view.formula:
        rows, sigmas, bound = bindings.probabilities
        sites, floor = bindings.site.take(rows), bindings.floor.take(rows)
        likely = view.formula.intensity.take(sites) + sigmas * view.formula.sigma.take(sites)
        # A class from JMA has no probability, and is judged as by a plain rule.
        by_class = np.isnan(view.intensity.take(sites)) & (level[rows] >= floor)
        # Counting the rule's own class as reached spares a second alarm when the estimate does.
        reached = np.maximum(level[rows], floor)
        level[rows] = np.where((likely >= bound) | by_class, reached, UNKNOWN_CLASS)
    return level


def conditions_met(bindings: Bindings, view: ReportEstimate, level: Levels, now: float) -> Mask:
    meets = (level >= bindings.floor) & (level <= bindings.ceiling)
    if bindings.figure is not None:
        # Where only JMA's class is known the figure is NaN, and the class decides.
        meets &= ~(view.intensity.take(bindings.site) < bindings.figure)
    if bindings.min_left_s is not None:
        enough = view.arrival.take(bindings.site) - now >= bindings.min_left_s
        meets &= enough | np.isnan(bindings.min_left_s)
    return meets


def last_moments(
    bindings: Bindings, view: ReportEstimate, unfired: Mask, number: int, now: float
) -> tuple[Indices, Floats]:
    """Of these rows, those that can afford to wait for a better report, and until when."""
    rows = np.empty(0, np.intp) if view.report.final else np.flatnonzero(unfired & bindings.waits)
    if bindings.wait_for_report is not None:
        rows = rows[bindings.wait_for_report.take(rows) > number]
    due = view.arrival.take(bindings.site.take(rows))
    if bindings.needs_s is not None:
        due -= bindings.needs_s.take(rows)
    due = np.floor(due * _DEADLINES_A_SECOND) / _DEADLINES_A_SECOND
    later = due > now  # false where the arrival is unknown: there is no time to count on
    return rows[later], due[later]
