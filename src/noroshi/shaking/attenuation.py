"""Intensity from a hypocentre by JMA's method, after Si and Midorikawa (1999).

An amplification (ARV) means nothing without its reference rock. Inside Noroshi it is always
ARV400, relative to rock with an S-wave velocity of 400 m/s, as J-SHIS publishes it.
"""

import numpy as np
from numpy.typing import ArrayLike

from noroshi.shaking.geodesy import Floats
from noroshi.wording.shaking import ShakingText
from noroshi.wording.text import NO_TEXT, CodedText

# JMA makes no forecast from a deeper source; exactly this depth is forecast.
DEEPEST_KM = 150.0

# The median at JMA's intensity stations, which stand where people live and work.
DEFAULT_ARV400 = 1.15

# Peak velocity on rock of 400 and of 700 m/s, relative to rock of 600 m/s.
_ROCK_400 = 1.31
_ROCK_700 = 0.9


def arv400_from_arv700(arv700: float) -> float:
    return arv700 * _ROCK_700 / _ROCK_400


def arv400_from_avs30(avs30_m_s: float) -> float:
    """Midorikawa's log ARV = 1.83 - 0.66 log AVS30, which is relative to rock of 600 m/s."""
    return float(10**1.83 * avs30_m_s**-0.66 / _ROCK_400)


def moment_magnitude(magnitude: ArrayLike) -> Floats:
    return np.asarray(magnitude, dtype=np.float64) - 0.171


def fault_distance_km(
    magnitude: ArrayLike, depth_km: ArrayLike, epicentral_km: ArrayLike
) -> Floats:
    """Distance to a sphere as wide as the fault is long, and never under 3 km."""
    half_length = 10 ** (0.5 * moment_magnitude(magnitude) - 1.85) / 2
    hypocentral = np.sqrt(np.square(epicentral_km, dtype=np.float64) + np.square(depth_km))
    return np.asarray(np.maximum(hypocentral - half_length, 3.0))


def log_pgv600(magnitude: ArrayLike, depth_km: ArrayLike, epicentral_km: ArrayLike) -> Floats:
    """log10 of peak velocity in cm/s on rock of 600 m/s."""
    mw = moment_magnitude(magnitude)
    distance = fault_distance_km(magnitude, depth_km, epicentral_km)
    source = 0.58 * mw + np.multiply(0.0038, depth_km) - 1.29
    return np.asarray(source - np.log10(distance + 0.0028 * 10 ** (0.5 * mw)) - 0.002 * distance)


def ground_term(arv400: ArrayLike) -> Floats:
    """The part of the intensity that depends on the site alone."""
    return np.asarray(2.68 + 1.72 * np.log10(np.multiply(_ROCK_400, arv400)))


def source_term(magnitude: ArrayLike, depth_km: ArrayLike, epicentral_km: ArrayLike) -> Floats:
    """The part of the intensity that depends on the quake."""
    return 1.72 * log_pgv600(magnitude, depth_km, epicentral_km)


def jma_intensity(
    magnitude: ArrayLike, depth_km: ArrayLike, epicentral_km: ArrayLike, arv400: ArrayLike
) -> Floats:
    """Unrounded intensity for JMA's magnitude Mj. The arguments broadcast.

    The caller keeps out what the formula must never see: see `why_no_formula`.
    """
    return source_term(magnitude, depth_km, epicentral_km) + ground_term(arv400)


def why_no_formula(depth_km: float | None, magnitude: float | None) -> CodedText:
    """Why no intensity may be computed from this source, or "" when one may."""
    if magnitude is None:
        return ShakingText.NO_MAGNITUDE()
    if depth_km is None:
        return ShakingText.NO_DEPTH()
    if depth_km > DEEPEST_KM:
        return ShakingText.TOO_DEEP(deepest_km=DEEPEST_KM)
    return NO_TEXT
