"""Sva and the long-period class, against JMA's own spectra and against scipy's filters."""

import csv

import numpy as np
import pytest
from scipy import signal

from noroshi.shaking.formats.reader import read_waveform
from noroshi.shaking.long_period import PERIODS_S, LongPeriodMeter, long_period_class, sva_spectrum
from tests.support import SHARED, json_lines, needs_shared, noroshi

FOLDER = SHARED / "shaking" / "long-period"
# A record, JMA's spectrum of it, and JMA's class.
NOTO = [
    ("acc20240101000147254.csv", "4725420240101161010_velsp.csv", 2),
    ("acc20240101000147274.csv", "4727420240101160950_velsp.csv", 4),
]


def jma_spectrum(name):
    rows = csv.DictReader((FOLDER / name).read_text("cp932").splitlines()[5:])
    by_period = {float(row["period"]): float(row["0.050_hz"]) for row in rows}
    return [by_period[period] for period in PERIODS_S]


def sine(gal, period_s, rate_hz=100.0, seconds=120):
    swing = gal * np.sin(2 * np.pi / period_s * np.arange(seconds * rate_hz) / rate_hz)
    return np.array([swing, np.zeros_like(swing)])


@needs_shared
@pytest.mark.parametrize(("record", "spectrum", "level"), NOTO)
def test_the_command_gives_jmas_spectrum_and_class(record, spectrum, level):
    (line,) = json_lines(noroshi("intensity", str(FOLDER / record), "--json").stdout)
    official = jma_spectrum(spectrum)
    assert list(line["sva_by_period_cm_s"].values()) == pytest.approx(official, rel=0.001)
    assert line["sva_cm_s"] == pytest.approx(max(official), rel=0.001)
    assert (line["long_period_class"], line["sva_period_s"]) == (level, 1.6)


@needs_shared
@pytest.mark.parametrize("rate_hz", [20, 50, 200])
def test_neither_the_rate_nor_an_offset_matters(rate_hz):
    gal = read_waveform([FOLDER / NOTO[0][0]]).gal[:2]
    gal = signal.resample_poly(gal, rate_hz, 100, axis=1) + np.array([[980.0], [-35.0]])
    assert sva_spectrum(gal, rate_hz) == pytest.approx(jma_spectrum(NOTO[0][1]), rel=0.01)


@pytest.mark.parametrize("rate_hz", [20.0, 100.0, 4000.0])
def test_resonance_is_as_theory_says_in_a_record_that_begins_in_the_shaking(rate_hz):
    spectrum = sva_spectrum(sine(10, 4.0, rate_hz, 80) + 50, rate_hz)
    ground_cm_s = 10 * 4.0 / (2 * np.pi)
    assert spectrum.max() == pytest.approx(ground_cm_s * np.hypot(1, 1 / 0.1), rel=0.005)
    assert PERIODS_S[spectrum.argmax()] == 4.0


def test_samples_in_any_pieces_give_what_jmas_recursive_filters_give():
    rng = np.random.default_rng(0)
    gal = rng.normal(0, 30, (2, 4000))
    high_pass = 0.997721867867 * np.array([1, -2, 1]), (1, -1.995438545842, 0.995448925627)
    passed = signal.lfilter(*high_pass, gal)
    ground = signal.lfilter((0.005, 0.005), (1, -1), passed)
    expected = []
    for w in 2 * np.pi / PERIODS_S:
        b, a, _ = signal.cont2discrete(([-1, 0], [1, 0.1 * w, w * w]), 0.01, "foh")
        expected.append(np.hypot(*signal.lfilter(b[0], a, passed) + ground).max())
    meter = LongPeriodMeter(100.0)
    meter.set_offset(np.zeros((2, 1)))
    pieces = np.split(gal, np.sort(rng.integers(4000, size=30)), axis=1)
    assert np.max([meter.advance(p) for p in pieces], axis=0) == pytest.approx(expected, rel=1e-5)


def test_a_gap_or_a_dead_component_on_a_tilted_sensor_is_no_motion():
    gal = np.full((2, 3000), 40.0)
    gal[0, :300] = gal[0, 1000:1500] = gal[1] = np.nan
    assert sva_spectrum(gal, 100.0).max() < 1e-6


@needs_shared
def test_a_quarter_second_lost_anywhere_in_the_strongest_shaking_hardly_moves_sva():
    gal = read_waveform([FOLDER / NOTO[1][0]]).gal[:2, :8000]
    peak, official = np.abs(gal[1]).argmax(), max(jma_spectrum(NOTO[1][1]))
    for first in range(peak - 200, peak + 200, 25):
        gapped = gal.copy()
        gapped[1, first : first + 25] = np.nan
        assert sva_spectrum(gapped, 100.0).max() == pytest.approx(official, rel=0.15)


def test_each_class_begins_at_its_floor():
    levels = [long_period_class(sva) for sva in (4.99, 5, 14.99, 15, 49.99, 50, 99.99, 100)]
    assert levels == [0, 1, 1, 2, 2, 3, 3, 4]
