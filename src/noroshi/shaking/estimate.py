"""A predicted intensity with its uncertainty, and the probabilities that follow from the two."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from noroshi.reports.model import IntensityClass
from noroshi.shaking.geodesy import Floats
from noroshi.shaking.scale import lowest_intensity

# The classes whose probabilities are printed and scored.
STATED_CLASSES = (
    IntensityClass.FOUR,
    IntensityClass.FIVE_LOWER,
    IntensityClass.FIVE_UPPER,
    IntensityClass.SIX_LOWER,
)

# Earlier releases raised the calibrated model's figure. A rule that names this probability beside
# its class fires wherever it did then, and in few places more.
FORMER_LEAN_PROBABILITY = {
    IntensityClass.THREE: 0.3,
    IntensityClass.FOUR: 0.35,
    IntensityClass.FIVE_LOWER: 0.32,
    IntensityClass.FIVE_UPPER: 0.44,
}

# A table, good to 0.00001, keeps the import of scipy off the warning's path.
_SIGMAS = np.linspace(-8, 8, 1001)
_NORMAL_CDF = np.array([*map(NormalDist().cdf, _SIGMAS.tolist())])


@dataclass(frozen=True, slots=True, eq=False)
class Estimate:
    """A normal distribution of intensity at each site. NaN stands for no prediction."""

    intensity: Floats  # the best estimate: the shaking is as likely to be above it as below
    sigma: Floats

    def probability(self, at_least: IntensityClass) -> Floats:
        """The probability of this class or a higher one."""
        sigmas = (self.intensity - lowest_intensity(at_least)) / self.sigma
        return np.asarray(np.interp(sigmas, _SIGMAS, _NORMAL_CDF))

    def reached_with(self, probability: float) -> Floats:
        """The intensity that the shaking reaches with this probability.

        Its class is the highest that has at least this probability, so a rule that names a
        probability treats it as other rules treat `intensity`.
        """
        return self.plus_sigmas(sigmas_for(probability))

    def plus_sigmas(self, sigmas: ArrayLike) -> Floats:
        return np.asarray(self.intensity + np.multiply(sigmas, self.sigma))


def sigmas_for(probability: float) -> float:
    """How many sigmas above the best estimate lies what is reached with this probability."""
    return -NormalDist().inv_cdf(probability)
