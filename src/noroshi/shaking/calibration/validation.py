"""What a user's records gain, on events that the fit has not seen."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from noroshi.shaking.calibrated import CalibratedModel
from noroshi.shaking.calibration.coefficients import Calibration
from noroshi.shaking.calibration.fitting import fit_local
from noroshi.shaking.calibration.history import ObservedIntensities, Score, score
from noroshi.shaking.calibration.skill import brier_score
from noroshi.shaking.estimate import STATED_CLASSES, Estimate
from noroshi.shaking.models import JmaModel
from noroshi.shaking.scale import classes_of

_FOLDS = 10


@dataclass(frozen=True, slots=True)
class Trial:
    rms_error: float
    score: Score
    brier: dict[str, float]  # of the probability of each class or more, by the class's label


def try_on_events_left_out(
    history: ObservedIntensities, national: Calibration, progress: Callable[[int, int], None]
) -> dict[str, Trial]:
    """Whole events are left out in turn, since the records of one event share its errors."""
    events, event = np.unique(history.event, return_inverse=True)
    folds = min(len(events), _FOLDS)
    yours = Estimate(*np.empty((2, len(history))))
    for fold in range(folds):
        left_out = event % folds == fold
        local = fit_local(history.only(~left_out), national)
        estimate = history.only(left_out).estimated_by(CalibratedModel([national, local]))
        yours.intensity[left_out], yours.sigma[left_out] = estimate.intensity, estimate.sigma
        progress(fold + 1, folds)

    def trial(estimate: Estimate) -> Trial:
        error = np.sqrt(np.mean(np.square(estimate.intensity - history.unrounded())))
        seen = classes_of(history.intensity)
        brier = {c.label: brier_score(estimate.probability(c), seen >= c) for c in STATED_CLASSES}
        return Trial(float(error), score(estimate.intensity, history.intensity), brier)

    return {
        "jma": trial(history.estimated_by(JmaModel())),
        "calibrated": trial(history.estimated_by(CalibratedModel([national]))),
        "yours": trial(yours),
    }
