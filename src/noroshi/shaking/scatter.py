"""How far shaking strays from a prediction, and how much of that two places share."""

from dataclasses import dataclass

import numpy as np

from noroshi.shaking.geodesy import Floats


@dataclass(frozen=True, slots=True)
class Scatter:
    """Standard deviations, in intensity, of the independent parts of a prediction's error."""

    event: float  # the same everywhere
    decay: float  # for each tenfold of distance from 100 km
    regional: float
    regional_km: float  # over which its correlation falls to 1/e
    local: float
    local_km: float
    own: float  # shared with no other place

    def variance(self, log_distance: Floats) -> Floats:
        fixed = self.event**2 + self.regional**2 + self.local**2 + self.own**2
        return fixed + self.decay**2 * np.square(log_distance)


CALIBRATED = Scatter(0.23, 0.24, 0.35, 106, 0.16, 14, 0.21)
JMA_SIGMA = 0.65
