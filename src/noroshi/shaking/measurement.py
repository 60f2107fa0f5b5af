"""JMA's instrumental intensity, peak acceleration, peak velocity and long-period class."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from noroshi.errors import InputError
from noroshi.reports.model import IntensityClass
from noroshi.shaking.geodesy import Floats
from noroshi.shaking.long_period import PERIODS_S, long_period_class, sva_spectrum
from noroshi.shaking.scale import class_of, jma_round
from noroshi.shaking.waveform import COMPONENTS, Waveform
from noroshi.wording.shaking import ShakingText
from noroshi.wording.text import CodedText

Samples = NDArray[np.floating[Any]]

# Intensity is the level that the filtered acceleration holds for this long in total.
SUSTAINED_S = 0.3
# What perfectly still samples read, in place of minus infinity.
STILL = -6.0
# Integration turns a sensor's slow drift into velocity, so longer periods are cut.
VELOCITY_LOW_CUT_HZ = 0.1

_HIGH_CUT = (0.000155, 0.00134, 0.009664, 0.0557, 0.241, 0.694, 1.0)


@dataclass(frozen=True, slots=True)
class Measurement:
    unrounded: float
    pga_gal: float  # the peak of the three-component vector, as is pgv_cm_s
    pgv_cm_s: float
    component_pga_gal: tuple[float, ...]
    component_pgv_cm_s: tuple[float, ...]
    peak_s: float  # when acceleration peaked, from the first sample
    sva_by_period_cm_s: tuple[float, ...]  # at each of PERIODS_S
    # Gaps, clipping and dead components: the ground may have shaken harder.
    problems: tuple[CodedText, ...]

    @property
    def intensity(self) -> float:
        return jma_round(self.unrounded)

    @property
    def intensity_class(self) -> IntensityClass:
        return class_of(self.unrounded)

    @property
    def sva_cm_s(self) -> float:
        return max(self.sva_by_period_cm_s)

    @property
    def sva_period_s(self) -> float:
        return float(PERIODS_S[self.sva_by_period_cm_s.index(self.sva_cm_s)])

    @property
    def long_period_class(self) -> int:
        return long_period_class(self.sva_cm_s)


def measure(waveform: Waveform) -> Measurement:
    if waveform.duration_s < SUSTAINED_S:
        raise InputError(ShakingText.RECORD_TOO_SHORT(seconds=waveform.duration_s))
    gal = centred(waveform.gal)
    speed = velocity(gal, waveform.rate_hz)
    power = _squared_length(gal)
    return Measurement(
        unrounded=instrumental_intensity(gal, waveform.rate_hz),
        pga_gal=math.sqrt(power.max()),
        pgv_cm_s=math.sqrt(_squared_length(speed).max()),
        component_pga_gal=tuple(np.abs(gal).max(axis=1).tolist()),
        component_pgv_cm_s=tuple(np.abs(speed).max(axis=1).tolist()),
        peak_s=int(power.argmax()) / waveform.rate_hz,
        sva_by_period_cm_s=tuple(sva_spectrum(waveform.gal[:2], waveform.rate_hz).tolist()),
        problems=(*waveform.gaps(), *_clipping(waveform), *_dead(waveform)),
    )


def offsets(gal: Samples) -> Samples:
    """A column of each row's mean, gravity included."""
    means = gal.mean(axis=1, keepdims=True)
    if np.isnan(means).any():
        present = np.maximum((~np.isnan(gal)).sum(axis=1, keepdims=True), 1)
        means = (np.nansum(gal, axis=1, keepdims=True) / present).astype(gal.dtype)
    return np.asarray(means)


def centred(gal: Samples, rest: Samples | None = None) -> Samples:
    """Each row less `rest`, its `offsets`. A missing sample counts as rest.

    Drawing a line across a gap would add a long pulse, just what the intensity filter favours.
    """
    moving: Samples = gal - (offsets(gal) if rest is None else rest)
    moving[np.isnan(moving)] = 0
    return moving


def instrumental_intensity(gal: Samples, rate_hz: float) -> float:
    """Unrounded intensity of `centred` samples that last at least SUSTAINED_S."""
    length = fft.next_fast_len(gal.shape[1], real=True)
    spectrum = fft.rfft(gal, length)
    spectrum *= _intensity_filter(length, rate_hz)
    power = _squared_length(fft.irfft(spectrum, length, overwrite_x=True))
    rank = length - max(round(SUSTAINED_S * rate_hz), 1)
    power.partition(rank)
    return max(math.log10(power[rank]) + 0.94, STILL) if power[rank] > 0 else STILL


def velocity(gal: Samples, rate_hz: float) -> Floats:
    """Velocity in cm/s of `centred` samples."""
    # The low cut rings for several periods, which must not wrap round to the other end.
    length = fft.next_fast_len(gal.shape[1] + round(3 * rate_hz / VELOCITY_LOW_CUT_HZ), real=True)
    spectrum = fft.rfft(gal, length)
    spectrum *= _integrator(length, rate_hz)
    return np.asarray(fft.irfft(spectrum, length, overwrite_x=True)[:, : gal.shape[1]], np.float64)


def clipped_samples(row: Samples) -> NDArray[np.intp]:
    """Where one component lies flat against a sensor's limit, though the limit is not known.

    Samples pile up on a limit and arrive there steeply. A rounded crest that happens to repeat
    its value arrives gently, and a steady tone arrives the same way each time.
    """
    found = [np.empty(0, np.intp)]
    high, low = np.fmax.reduce(row), np.fmin.reduce(row)
    rounding = (high - low) * 1e-7
    for extreme in (high, low):
        distance = np.abs(row - extreme)
        flat = np.flatnonzero(distance <= rounding)
        if len(flat) < 3 or not (distance > rounding).any():
            continue
        steps = np.abs(np.diff(row))
        resolution = np.min(steps, where=steps > rounding, initial=high - low)
        arrival = np.fmax.reduce(steps[np.maximum(flat - 1, 0)])
        ways = len(np.unique(np.rint(distance[flat - 1] * (1000 / (high - low)))))
        piled = (flat[2:] - flat[:-2] == 2).any() or (ways > 3 and resolution < (high - low) / 500)
        if piled and arrival > max(8 * resolution, (high - low) / 200):
            found.append(flat)
    return np.sort(np.concatenate(found))


def _clipping(waveform: Waveform) -> list[CodedText]:
    return [
        ShakingText.CLIPPED(
            name=name, gal=abs(row[flat[0]]), count=len(flat), from_s=flat[0] / waveform.rate_hz
        )
        for name, row in zip(COMPONENTS, waveform.gal, strict=True)
        if len(flat := clipped_samples(row))
    ]


def _dead(waveform: Waveform) -> list[CodedText]:
    still = np.fmax.reduce(waveform.gal, axis=1) == np.fmin.reduce(waveform.gal, axis=1)
    return [
        ShakingText.DEAD_COMPONENT(name=name)
        for name, dead in zip(COMPONENTS, still, strict=True)
        if dead
    ]


def _squared_length(rows: Samples) -> Samples:
    return np.asarray(np.einsum("ij,ij->j", rows, rows))


@lru_cache(maxsize=16)
def _intensity_filter(length: int, rate_hz: float) -> NDArray[np.float32]:
    hz = fft.rfftfreq(length, 1 / rate_hz)[1:]
    low_cut = -np.expm1(-((hz / 0.5) ** 3))
    high_cut = np.polyval(_HIGH_CUT, (hz / 10) ** 2)
    return np.append(0, np.sqrt(low_cut / (hz * high_cut))).astype(np.float32)


@lru_cache(maxsize=4)
def _integrator(length: int, rate_hz: float) -> NDArray[np.complex128]:
    hz = fft.rfftfreq(length, 1 / rate_hz)[1:]
    low_cut = 1 / np.sqrt(1 + (VELOCITY_LOW_CUT_HZ / hz) ** 8)
    return np.append(0, low_cut / (2j * np.pi * hz)).astype(np.complex128)
