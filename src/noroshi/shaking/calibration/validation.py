"""What a user's records gain, on events that the fit has not seen."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from noroshi.shaking.calibrated import CalibratedModel
from noroshi.shaking.calibration.coefficients import Calibration
from noroshi.shaking.calibration.fitting import fit_local
from noroshi.shaking.calibration.history import ObservedIntensities, Score, score
from noroshi.shaking.geodesy import Floats
from noroshi.shaking.models import JmaModel

_FOLDS = 10


@dataclass(frozen=True, slots=True)
class Trial:
    rms_error: float
    score: Score  # of the prediction as it is given out


def try_on_events_left_out(
    history: ObservedIntensities, national: Calibration, progress: Callable[[int, int], None]
) -> dict[str, Trial]:
    """Whole events are left out in turn, since the records of one event share its errors."""
    events, event = np.unique(history.event, return_inverse=True)
    folds = min(len(events), _FOLDS)
    yours = np.empty(len(history))
    for fold in range(folds):
        left_out = event % folds == fold
        local = fit_local(history.only(~left_out), national)
        model = CalibratedModel([national, local])
        yours[left_out] = history.only(left_out).predicted_by(model)
        progress(fold + 1, folds)

    def trial(likeliest: Floats, given_out: Floats) -> Trial:
        error = np.sqrt(np.mean(np.square(likeliest - history.unrounded())))
        return Trial(float(error), score(given_out, history.intensity))

    jma = history.predicted_by(JmaModel())
    shipped = history.predicted_by(CalibratedModel([national]))
    return {
        "jma": trial(jma, jma),
        "calibrated": trial(shipped, shipped),
        "yours": trial(yours, yours),
    }
