import csv
import math

import numpy as np
import pytest

from noroshi.errors import InputError
from noroshi.lab.seismometers.motion import generated_waveform
from noroshi.shaking.formats.reader import read_waveform
from noroshi.shaking.measurement import measure
from noroshi.shaking.traces import thinned
from noroshi.shaking.waveform import Waveform
from tests.shaking.records import circling, circling_intensity
from tests.support import SHARED, needs_shared

RECORDS = SHARED / "shaking" / "waveforms"


@needs_shared
def test_real_records_are_within_a_tenth_of_the_official_intensity():
    with (RECORDS / "expected.csv").open() as file:
        official = {row["file"]: float(row["official_intensity"]) for row in csv.DictReader(file)}
    assert len(official) == 4
    for name, intensity in official.items():
        measured = measure(read_waveform([RECORDS / name]))
        assert measured.intensity == pytest.approx(intensity, abs=0.1001)
        assert not measured.problems


@needs_shared
def test_jmas_worked_example_holds_127_85_gal():
    measured = measure(read_waveform([RECORDS / "AA06EA01.csv"]))
    assert 10 ** ((measured.unrounded - 0.94) / 2) == pytest.approx(127.85, rel=0.001)


@pytest.mark.parametrize("rate", [40, 50, 100, 200])
@pytest.mark.parametrize("hz", [0.5, 2.0, 10.0])
def test_steady_motion_gives_the_values_worked_out_on_paper(rate, hz):
    measured = measure(Waveform(circling(100, hz, rate, 60), rate))
    assert measured.unrounded == pytest.approx(circling_intensity(100, hz), abs=0.01)
    assert measured.pga_gal == pytest.approx(100, rel=0.002)
    assert measured.pgv_cm_s == pytest.approx(100 / (2 * math.pi * hz), rel=0.01)
    assert not measured.problems


def test_gravity_and_offsets_change_nothing():
    measured = measure(Waveform(circling() + np.array([[3.0], [-40.0], [980.665]]), 100))
    assert measured.unrounded == pytest.approx(circling_intensity(), abs=0.01)
    assert measured.pga_gal == pytest.approx(100, rel=0.002)


@pytest.mark.parametrize("share", [0.3, 0.7])
def test_clipping_is_named(share):
    gal = generated_waveform(6.0).gal
    limit = share * abs(gal[1]).max()
    gal[1] = gal[1].clip(-limit, limit)
    (problem,) = measure(Waveform(gal, 100)).problems
    assert problem.startswith(f"EW is clipped at {limit:.1f} gal")


@pytest.mark.parametrize("gal", [circling(10, 0.2), generated_waveform(0.0).gal])
def test_coarse_rounding_is_not_mistaken_for_clipping(gal):
    assert not measure(Waveform(gal.round(1), 100)).problems


def test_a_dead_component_is_named():
    gal = circling()
    gal[2] = 0
    assert "UD never changes" in measure(Waveform(gal, 100)).problems[0]


def test_a_record_shorter_than_the_definition_is_refused():
    with pytest.raises(InputError, match="too short"):
        measure(Waveform(circling()[:, :29], 100))


def test_thinning_keeps_the_peak_and_shows_the_gap():
    gal = circling()
    gal[0, 1234] = 900
    gal[1, 2000:2200] = np.nan
    traces = thinned(Waveform(gal, 100), 200)
    assert len(traces.seconds) == len(traces.velocity_cm_s["UD"]) == 200
    assert max(traces.acceleration_gal["NS"]) == pytest.approx(900, abs=1)
    pairs = zip(traces.seconds, traces.acceleration_gal["EW"], strict=True)
    blank = [second for second, value in pairs if value is None]
    assert 20 <= min(blank) < max(blank) < 22
