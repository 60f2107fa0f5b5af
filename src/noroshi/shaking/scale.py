"""JMA's seismic intensity scale: its rounding and its ten classes."""

import math
from bisect import bisect_right

import numpy as np
from numpy.typing import ArrayLike, NDArray

from noroshi.reports.model import IntensityClass

# The lowest rounded intensity of classes 1, 2, 3, 4, 5-, 5+, 6-, 6+ and 7.
CLASS_FLOORS = (0.5, 1.5, 2.5, 3.5, 4.5, 5.0, 5.5, 6.0, 6.5)

UNKNOWN_CLASS = -1

# 4.495 has no exact binary form, and must still round up.
_SLACK = 1e-9
_UNROUNDED_FLOORS = tuple(floor - 0.005 - _SLACK / 100 for floor in CLASS_FLOORS)


def jma_round(intensity: float) -> float:
    """Round half up to two decimals, then drop the second: 4.494 is 4.4, and 4.495 is 4.5."""
    if not math.isfinite(intensity):
        return intensity
    return math.floor(intensity * 100 + 0.5 + _SLACK) // 10 / 10


def unrounded(reported: NDArray[np.float64]) -> NDArray[np.float64]:
    """The likeliest values behind reported ones, which may all have been rounded by JMA's rule.

    That drops the second decimal, so 4.4 stands for anything from 4.395 to 4.495.
    """
    cut = np.isclose(reported, reported.round(1), rtol=0, atol=1e-9).all()
    return reported + (0.045 if cut else 0.0)


def lowest_intensity(level: IntensityClass) -> float:
    """The unrounded intensity at which a class begins: 4.495 for 5-lower."""
    return _UNROUNDED_FLOORS[level - 1] if level else -math.inf


def class_of(intensity: float) -> IntensityClass:
    """The class of an intensity, rounded or not."""
    if math.isnan(intensity):
        raise ValueError("an unknown intensity has no class")
    return IntensityClass(bisect_right(_UNROUNDED_FLOORS, intensity))


def classes_of(intensity: ArrayLike) -> NDArray[np.int8]:
    """`class_of` for an array. NaN gives UNKNOWN_CLASS."""
    values = np.asarray(intensity, dtype=np.float64)
    # Ten comparisons are several times quicker than a binary search, and NaN fails them all.
    classes = np.full(values.shape, UNKNOWN_CLASS, dtype=np.int8)
    for floor in (-np.inf, *_UNROUNDED_FLOORS):
        classes += np.asarray(values >= floor).view(np.int8)
    return classes
