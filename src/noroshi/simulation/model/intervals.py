"""Means over seeds, with 95% intervals."""

import math
import statistics
from collections.abc import Sequence

import scipy

Interval = dict[str, float | None]

_Z = statistics.NormalDist().inv_cdf(0.975)
# Figures that are not counts of people, so that agreement among runs is taken as it stands.
_NOT_PEOPLE = frozenset(
    {"people", "last_reached_s", "transmissions", "bytes", "hellos", "hellos_per_phone"}
    | {"battery_share", "most_battery_share"}
)
_OUTSIDERS = frozenset({"wrong_alerts", "wrong_alerts_by_relay"})  # not among the people to warn


def _wilson(successes: float, trials: int) -> tuple[float, float]:
    middle = (successes + _Z**2 / 2) / (trials + _Z**2)
    half = _Z * math.sqrt(successes * (trials - successes) / trials + _Z**2 / 4) / (trials + _Z**2)
    return (middle - half if successes else 0.0), (middle + half if successes < trials else 1.0)


def mean_and_margin(values: Sequence[float], least_change: float) -> tuple[float, float]:
    """By Student's t. Runs that all agree do not show that the next will.

    So there the margin allows for `least_change` in as many runs as may have been missed.
    """
    count = len(values)
    margin = (
        float(scipy.special.stdtrit(count - 1, 0.975)) * statistics.stdev(values) / math.sqrt(count)
    )
    return statistics.fmean(values), margin or least_change * _wilson(0, count)[1]


def interval(values: Sequence[float | None], name: str, people: float = 1) -> Interval:
    """A figure's mean and interval, held within what it can be. A yes or no has Wilson's."""
    known = [value for value in values if value is not None]
    if len(known) < 2:
        return {"mean": known[0] if known else None, "low": None, "high": None}
    if name == "all_reached":
        low, high = _wilson(sum(known), len(known))
        return {"mean": statistics.fmean(known), "low": low, "high": high}
    share = name.endswith("_share")
    mean, margin = mean_and_margin(known, 0 if name in _NOT_PEOPLE else 1 / people if share else 1)
    bounded = people > 1 and name not in _NOT_PEOPLE | _OUTSIDERS
    most = 1.0 if share else max(people, mean) if bounded else math.inf
    return {"mean": mean, "low": max(mean - margin, 0.0), "high": min(mean + margin, most)}
