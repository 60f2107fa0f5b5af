"""JMA intensity of a five-minute record against PySGM-jp, and the calibrated model's cost."""

import time
from statistics import median

import numpy as np
from PySGM.jsi import jsi

from benchmarks.sites import DEPTH_KM, LAT, LON, MAGNITUDE, SITES, formula, generate_sites
from noroshi.lab.seismometers.motion import generated_waveform
from noroshi.shaking import measurement
from noroshi.shaking.calibrated import load_calibrated
from noroshi.shaking.geodesy import Positions


def median_ms(rounds, *actions):
    """Each action's median time. They take turns, so that all meet the same machine."""
    times = [[] for _ in actions]
    for _ in range(rounds):
        for action, taken in zip(actions, times, strict=True):
            began = time.perf_counter()
            action()
            taken.append(time.perf_counter() - began)
    return [round(median(taken) * 1e3, 3) for taken in times]


def run(quick):
    rounds = 31 if quick else 301
    waveform = generated_waveform(5.5, seconds=300)

    def ours():
        # PySGM-jp builds its filter at each call, so ours may not keep one either.
        measurement._intensity_filter.cache_clear()
        return measurement.instrumental_intensity(measurement.centred(waveform.gal), 100.0)

    def theirs():
        return jsi(*waveform.gal, 0.01)

    np.testing.assert_allclose(ours(), theirs(), atol=1e-3)
    ours_ms, theirs_ms, whole_ms = median_ms(
        rounds, ours, theirs, lambda: measurement.measure(waveform)
    )
    yield {
        "name": "intensity_vs_pysgm",
        "ratio": round(ours_ms / theirs_ms, 3),
        "target": 1,
        "ours_ms": ours_ms,
        "pysgm_ms": theirs_ms,
        "with_peaks_and_checks_ms": whole_ms,
    }

    lat, lon, arv400 = generate_sites(SITES)
    predictor, positions = load_calibrated().at_sites(lat, lon, arv400), Positions(lat, lon)
    ours_ms, theirs_ms = median_ms(
        rounds,
        lambda: predictor.intensity(LAT, LON, DEPTH_KM, MAGNITUDE, positions.distance_km(LAT, LON)),
        lambda: formula(lat, lon, arv400),
    )
    yield {
        "name": "calibrated_vs_formula",
        "ratio": round(ours_ms / theirs_ms, 3),
        "target": 3,
        "sites": SITES,
        "ours_ms": ours_ms,
        "formula_ms": theirs_ms,
    }
