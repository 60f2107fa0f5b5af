"""Scores for probabilities, which no choice of threshold can flatter."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from noroshi.shaking.geodesy import Floats

Outcomes = NDArray[np.bool_]


class ReliabilityBand(NamedTuple):
    cases: int
    stated: float  # the mean probability
    happened: float


def brier_score(probability: Floats, happened: Outcomes) -> float:
    """The mean squared difference between the probability and the outcome. Lower is better."""
    return float(np.mean(np.square(probability - happened)))


def reliability(
    probability: Floats, happened: Outcomes, edges: Sequence[float]
) -> list[ReliabilityBand | None]:
    """For each band of probability, how often it came true. None where nothing was stated."""
    bands = ((probability > low) & (probability <= high) for low, high in pairwise(edges))
    return [
        ReliabilityBand(int(rows.sum()), probability[rows].mean(), happened[rows].mean())
        if rows.any()
        else None
        for rows in bands
    ]


def precision_at_recall(probability: Floats, happened: Outcomes, recall: float) -> float | None:
    """The share of alarms that are right, at the highest threshold that finds `recall` of cases."""
    if not happened.any():
        return None
    threshold = np.quantile(-probability[happened], recall, method="inverted_cdf")
    return float(happened[-probability <= threshold].mean())
