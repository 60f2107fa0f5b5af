"""How far shaking strays from a prediction, and how much of that two places share."""

from dataclasses import dataclass

import numpy as np

from noroshi.shaking.geodesy import Floats

# The distances over which the regional and the local part's correlation falls to 1/e.
REGIONAL_KM, LOCAL_KM = 106.0, 14.0
# What a station's history says of the ground nearby fades over this distance.
HISTORY_KM = 1.0


@dataclass(frozen=True, slots=True)
class Scatter:
    """Standard deviations, in intensity, of the independent parts of a prediction's error."""

    event: float  # the same everywhere
    regional: float
    local: float
    own: float  # shared with no other place
    unknown_ground: float  # likewise, and only where no station has a history

    @property
    def shared_variance(self) -> float:
        return self.event**2 + self.regional**2 + self.local**2

    def sigma(self, history_km: Floats | float) -> Floats:
        """The whole error at places this far from the nearest station with a history."""
        unknown = -np.expm1(np.divide(history_km, -HISTORY_KM))
        variance = self.shared_variance + self.own**2 + self.unknown_ground**2 * unknown
        return np.asarray(np.sqrt(variance))

    def covariance(self, km: Floats) -> Floats:
        """Of the errors at two different places, this far apart."""
        regional = self.regional**2 * np.exp(km / -REGIONAL_KM)
        return np.asarray(self.event**2 + regional + self.local**2 * np.exp(km / -LOCAL_KM))


# Both are printed by `scripts/fit_calibration.py --validate`, from events left out of the fit.
CALIBRATED = Scatter(event=0.25, regional=0.41, local=0.14, own=0.21, unknown_ground=0.28)
JMA_SIGMA = 0.69
