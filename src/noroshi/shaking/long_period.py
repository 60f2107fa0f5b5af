"""JMA's long-period ground motion class, from a whole record or from samples as they come.

Sva is the peak absolute velocity of a 5%-damped oscillator that stands on the ground, taken over
both horizontal components together. The largest among 32 periods gives the class.

Each filter here has one pair of complex poles, so each is a running sum with a complex decay.
That lets numpy advance all the oscillators at once, and by any number of samples.
"""

from bisect import bisect_right
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from noroshi.shaking.geodesy import Floats

Complexes = NDArray[np.complex128]
Precision = TypeVar("Precision", bound=np.floating[Any])

PERIODS_S = np.arange(16, 80, 2) / 10
# The lowest Sva, in cm/s, of classes 1 to 4.
SVA_FLOORS = (5.0, 15.0, 50.0, 100.0)
# A sensor's offset is first taken from this much of its samples.
OFFSET_S = 2.0
# A gap up to this long is filled, from this much on either side.
BRIDGE_S = 5.0

_DAMPING = 0.05
# JMA's high-pass, a second-order Butterworth near 20 s, in radians a second.
_HIGH_PASS = 0.322544346
# The offset, which stands in for missing samples, follows a sensor's drift this slowly.
_DRIFT_S = 60.0
# Samples advanced at once: 26 s at the slowest rate, over which no decay loses precision.
_BLOCK = 512
# Among more gaps than this, too little is left to fill one from.
_MOST_GAPS_AROUND = 10


def long_period_class(sva_cm_s: float) -> int:
    return bisect_right(SVA_FLOORS, sva_cm_s)


def sva_spectrum(horizontal_gal: Floats, rate_hz: float) -> Floats:
    """Sva at each of PERIODS_S, for a record's two horizontal rows."""
    meter = LongPeriodMeter(rate_hz)
    # The start of a record that begins in the shaking says nothing of the offset.
    start = horizontal_gal[:, : round(OFFSET_S * rate_hz)]
    if _swing(start) > _swing(horizontal_gal) / 20:
        meter.set_offset(horizontal_gal)
    return meter.advance(bridged(horizontal_gal, rate_hz))


def bridged(gal: NDArray[Precision], rate_hz: float) -> NDArray[Precision]:
    """A copy with each short gap filled, so that the ground's velocity has no step across it.

    Filled with rest, a gap in strong shaking leaves such a step, which sets every oscillator off.
    """
    filled, around = gal.copy(), round(BRIDGE_S * rate_hz)
    for row, samples in enumerate(gal):
        edges = np.flatnonzero(np.diff(np.isnan(samples), prepend=False, append=False))
        firsts, ends = edges[::2], edges[1::2]
        crowd = np.searchsorted(firsts, ends + around) - np.searchsorted(ends, firsts - around)
        inside = (firsts > 0) & (ends < len(samples))
        chosen = inside & (ends - firsts <= around) & (crowd <= _MOST_GAPS_AROUND)
        for first, end in zip(firsts[chosen], ends[chosen], strict=True):
            start = max(first - around, 0)
            near = samples[start : end + around]
            filled[row, first:end] = _filling(near, end - start, end - first)
    return filled


def _filling(gal: NDArray[np.floating[Any]], end: int, length: int) -> float:
    """The mean over the gap that ends at `end`, from a line with a step at each gap."""
    at = np.flatnonzero(~np.isnan(gal))
    rest = gal[at].mean(dtype=np.float64)
    resumed = at[1:][np.diff(at) > 1]
    terms = np.column_stack([at[:, None] >= resumed, np.ones(len(at)), at / len(gal)])
    steps = np.linalg.lstsq(terms, np.cumsum(gal[at] - rest))[0]
    return float(rest - steps[np.searchsorted(resumed, end)] / length)


class LongPeriodMeter:
    """The 32 oscillators of one sensor. Missing samples (NaN) count as rest."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz, self._filters = rate_hz, _filters(rate_hz)
        self._offset, self._last_gal = np.full((2, 2), np.nan)
        self._last_passed = np.zeros((2, 1))
        self._high_pass = np.zeros((2, 1), np.complex128)
        self._oscillators = np.zeros((len(PERIODS_S), 2, 1), np.complex128)

    def set_offset(self, gal: NDArray[np.floating[Any]]) -> None:
        """Take the mean of these samples as rest, for each component that has no offset yet."""
        for row in np.flatnonzero(np.isnan(self._offset)):
            if len(present := gal[row, ~np.isnan(gal[row])]):
                self._offset[row] = self._last_gal[row] = present.mean(dtype=np.float64)

    def advance(self, horizontal_gal: NDArray[np.floating[Any]]) -> Floats:
        """Take the next samples, and give the peak in cm/s at each period during them."""
        if np.isnan(self._offset).any():
            self.set_offset(horizontal_gal[:, : round(OFFSET_S * self._rate_hz)])
            self.set_offset(horizontal_gal)
        squared = np.zeros(len(PERIODS_S))
        for first in range(0, horizontal_gal.shape[1], _BLOCK):
            steps = self._steps(horizontal_gal[:, first : first + _BLOCK])
            np.maximum(squared, self._squared_peaks(steps), out=squared)
        return np.sqrt(squared)

    def _steps(self, gal: NDArray[np.floating[Any]]) -> Floats:
        """Each sample less the one before, which is the first of the high-pass's two zeros."""
        filled = np.where(np.isnan(gal), self._offset[:, None], gal)
        steps: Floats = filled - np.concatenate([self._last_gal[:, None], filled[:, :-1]], axis=1)
        self._last_gal = filled[:, -1].copy()
        self._offset += (filled - self._offset[:, None]).sum(axis=1) / (_DRIFT_S * self._rate_hz)
        steps[np.isnan(steps)] = 0  # a component that has never spoken
        return steps

    def _squared_peaks(self, steps: Floats) -> Floats:
        filters = self._filters
        summed = filters.high_pass.run(steps, self._high_pass)
        self._high_pass = summed[:, -1:].copy()
        passed = (summed * filters.high_pass_weight).imag
        before = np.concatenate([self._last_passed, passed[:, :-1]], axis=1)
        self._last_passed = passed[:, -1:].copy()
        # The second zero gives acceleration. Integrating that by trapezoids cancels the zero.
        gal, ground_cm_s = passed - before, (passed + before) / (2 * self._rate_hz)

        swinging = filters.oscillators.run(gal, self._oscillators)
        self._oscillators = swinging[..., -1:].copy()
        swinging *= filters.swing_weight
        cm_s = swinging.real + (filters.direct_weight * gal + ground_cm_s)
        return np.asarray(np.einsum("pcs,pcs->ps", cm_s, cm_s).max(axis=1))


class _DecayingSum:
    """y[n] = pole * y[n - 1] + x[n], along the last axis."""

    def __init__(self, log_pole: Complexes | complex) -> None:
        self._powers = np.exp(log_pole * np.arange(1, _BLOCK + 1))
        self._inverse = 1 / self._powers

    def run(self, x: Floats, last: Complexes) -> Complexes:
        y: Complexes = x * self._inverse[..., : x.shape[-1]]
        y[..., :1] += last
        np.cumsum(y, axis=-1, out=y)
        y *= self._powers[..., : x.shape[-1]]
        return y


class _Filters:
    """The coefficients for one sampling rate."""

    def __init__(self, rate_hz: float) -> None:
        log_pole = _HIGH_PASS * (-1 + 1j) / np.sqrt(2) / rate_hz
        pole = np.exp(log_pole)
        self.high_pass = _DecayingSum(log_pole)
        self.high_pass_weight = abs(1 + pole) ** 2 / 4 * pole / pole.imag

        # Relative velocity is the real part of residue / (s - root). Acceleration is taken to
        # run straight from each sample to the next, for which these weights are exact.
        root = 2 * np.pi / PERIODS_S[:, None, None] * (-_DAMPING + 1j * np.sqrt(1 - _DAMPING**2))
        residue, step = 1j * root / root.imag, root / rate_hz
        of_this = (np.expm1(step) - step) / (root * step)
        of_last = (np.expm1(step) / root - of_this) * np.exp(-step)
        self.oscillators = _DecayingSum(step)
        self.swing_weight = residue * (of_this + of_last)
        self.direct_weight = -(residue * of_last).real


_filters = lru_cache(maxsize=16)(_Filters)


def _swing(gal: Floats) -> float:
    return float(np.fmax.reduce(np.fmax.reduce(gal, axis=1) - np.fmin.reduce(gal, axis=1)))
