"""A predicted intensity with its uncertainty, and the probabilities that follow from the two."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from noroshi.reports.model import IntensityClass
from noroshi.shaking.geodesy import Floats
from noroshi.shaking.scale import lowest_intensity


@dataclass(frozen=True, slots=True, eq=False)
class Estimate:
    """A normal distribution of intensity at each site. NaN stands for no prediction."""

    intensity: Floats  # the best estimate: the shaking is as likely to be above it as below
    sigma: Floats

    def probability(self, at_least: IntensityClass) -> Floats:
        """The probability of this class or a higher one."""
        from scipy.special import ndtr

        return np.asarray(ndtr((self.intensity - lowest_intensity(at_least)) / self.sigma))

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
