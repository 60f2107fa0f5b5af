"""Probabilities, corrections from stations, and `predict --observed`."""

import numpy as np
import pytest
from scipy.stats import norm

from noroshi.shaking.correction import Shaken, corrected, corrected_estimate
from noroshi.shaking.estimate import FORMER_LEAN_PROBABILITY, STATED_CLASSES, Estimate
from noroshi.shaking.geodesy import distance_km
from noroshi.shaking.scale import classes_of
from noroshi.shaking.scatter import CALIBRATED
from tests.support import json_lines, noroshi

SIGMA = float(CALIBRATED.sigma(np.inf))


def test_probabilities_are_those_of_a_normal_distribution_from_jmas_rounded_bounds():
    estimate = Estimate(np.array([4.2, -3.0, 9.9, np.nan]), np.full(4, 0.498))
    for level, bound in zip(STATED_CLASSES, (3.495, 4.495, 4.995, 5.495), strict=True):
        expected = norm.sf(bound, estimate.intensity, 0.498)
        assert estimate.probability(level) == pytest.approx(expected, abs=1e-5, nan_ok=True)


@pytest.mark.parametrize("threshold", [0.02, 0.3, 0.5, 0.9])
def test_the_intensity_reached_with_a_probability_fires_when_that_probability_is_met(threshold):
    estimate = Estimate(*np.random.default_rng(0).uniform((2, 0.2), (7, 0.7), (500, 2)).T)
    for level in STATED_CLASSES:
        fires = classes_of(estimate.reached_with(threshold)) >= level
        assert (fires == (estimate.probability(level) >= threshold)).all()


@pytest.mark.parametrize("history_km", [0, np.inf])
def test_the_former_lean_is_matched_by_its_probabilities(history_km):
    best = np.arange(1, 6, 0.001)
    leaned = best + np.interp(best, (1.0, 2.215, 3.3, 4.255, 5.2), (0, 0.28, 0.195, 0.24, 0))
    estimate = Estimate(best, np.full(len(best), CALIBRATED.sigma(history_km)))
    for level, probability in FORMER_LEAN_PROBABILITY.items():
        then = best[classes_of(leaned) >= level][0]
        now = best[estimate.probability(level) >= probability][0]
        assert then - 0.05 < now <= then


def change(errors, settled=True):
    """What stations 5 km apart do to sites among them, 40 km away and 300 km away."""
    count = len(errors)
    lat, lon = 35 + np.arange(count) * 0.045, np.full(count, 137.0)
    shaken = Shaken(lat, lon, 4 + np.array(errors, float), np.full(count, 4.0), settled)
    plain = Estimate(np.zeros(3), np.full(3, SIGMA))
    return corrected_estimate(plain, np.array([35.02, 34.64, 32.3]), np.full(3, 137.0), shaken)


def test_stations_that_shook_harder_raise_and_narrow_their_neighbours_most():
    estimate = change([0.8] * 8)
    among, near, far = estimate.intensity
    assert 0.8 > among > near > far > 0.2
    assert among > 0.7
    assert (np.diff([CALIBRATED.own, *estimate.sigma, SIGMA]) > 0).all()


def test_a_station_still_shaking_raises_but_never_lowers_or_narrows():
    assert change([-1.5] * 4, settled=False).intensity.tolist() == [0, 0, 0]
    raised = change([1.0] * 4, settled=False)
    assert raised.intensity[0] > 0.8
    assert raised.sigma == pytest.approx(SIGMA)
    assert change([-1.0] * 4).intensity[0] < -0.8


def test_noise_at_one_station_does_not_move_the_whole_map_2016_08_01():
    assert change([3.0]).intensity[2] < 0.06
    assert change([3.0, 0, 0, 0]).intensity[2] < 0.15
    assert change([2.0] * 4).intensity[2] > 0.5


def test_a_sensor_on_the_site_says_more_than_one_down_the_road():
    shaken = Shaken(*np.array([[35.0], [137.0], [5.0], [4.0]]))
    plain = Estimate(np.full(2, 4.0), np.full(2, SIGMA))
    found = corrected_estimate(plain, np.array([35.0, 35.03]), np.full(2, 137.0), shaken)
    assert 5 > found.intensity[0] > 4.9 > 4.7 > found.intensity[1] > 4.5
    assert 0.1 < found.sigma[0] < 0.25 < found.sigma[1]


def test_a_higher_measurement_never_gives_its_neighbours_less():
    raised = [change([error, 0.1, -0.1, 0]).intensity[0] for error in np.arange(-4, 4, 0.25)]
    assert (np.diff(raised) > -0.005).all()


def test_no_stations_or_unknown_values_change_nothing():
    assert change([]).intensity.tolist() == change([np.nan]).intensity.tolist() == [0, 0, 0]


def test_many_stations_give_honest_sigmas_and_nearly_the_exact_answer():
    rng = np.random.default_rng(0)
    lat, lon = rng.uniform((34, 136), (37, 140), (1200, 2)).T
    covariance = CALIBRATED.covariance(distance_km(lat[:, None], lon[:, None], lat, lon))
    np.fill_diagonal(covariance, SIGMA**2)
    errors = np.linalg.cholesky(covariance) @ rng.normal(size=1200)
    shaken = Shaken(lat[:600], lon[:600], errors[:600], np.zeros(600))
    found = corrected_estimate(
        Estimate(np.zeros(600), np.full(600, SIGMA)), lat[600:], lon[600:], shaken
    )
    exact = covariance[600:, :600] @ np.linalg.solve(covariance[:600, :600], errors[:600])
    assert np.abs(found.intensity - exact).mean() < 0.01
    assert ((errors[600:] - found.intensity) / found.sigma).std() == pytest.approx(1, abs=0.08)
    assert corrected(np.zeros(1), lat[-1:], lon[-1:], shaken) == pytest.approx(found.intensity[-1])


@pytest.fixture
def predict(tmp_path):
    (tmp_path / "q.csv").write_text(
        "id,lat,lon,depth_km,magnitude\nq,34.5,137,20,7\nother,34.5,137,20,7\ndeep,34,137,400,7\n"
    )
    (tmp_path / "s.csv").write_text(
        "id,lat,lon,arv400\na,35,137,1.2\nb,35.05,137,1.2\n工場１,35,137.05,1.2\n", "utf-8"
    )

    def run(observed, *quakes):
        (tmp_path / "o.csv").write_text(observed, "cp932")
        options = ["--sites", "s.csv", "--model", "calibrated", "--observed", "o.csv", "--json"]
        return noroshi("predict", *(quakes or ("--quakes", "q.csv")), *options, cwd=tmp_path)

    return run


def test_observed_sites_correct_the_others_in_their_own_quake_alone(predict):
    done = predict("quake,site,intensity\nq,a,5.4\nq,工場１,５．５\ndeep,a,3.0\n")
    lines = {(line["quake"], line["site"]): line for line in json_lines(done.stdout)}
    measured, near, plain = lines["q", "a"], lines["q", "b"], lines["other", "b"]
    assert (measured["intensity"], measured["observed"], near["observed"]) == (5.4, True, False)
    assert measured["probability"] == {"4": 1, "5-": 1, "5+": 1, "6-": 0}
    assert plain["intensity"] + 0.3 < near["intensity"] < 5.5
    assert near["sigma"] < plain["sigma"] - 0.1
    assert near["probability"]["5+"] > plain["probability"]["5+"] + 0.2
    assert (lines["deep", "a"]["intensity"], lines["deep", "a"]["probability"]) == (None, None)

    flags = ("--lat", "34.5", "--lon", "137", "--depth", "20", "--magnitude", "7")
    by_flags = json_lines(predict("site,intensity\na,5.4\n工場１,5.5\n", *flags).stdout)
    assert by_flags[1] == near | {"quake": "quake"}


def test_bad_observations_are_named_and_nothing_is_printed(predict):
    done = predict("quake,site,intensity\nq,a,5弱\nq,z,3\nx,a,3\nq,b,45\n")
    assert (done.returncode, done.stdout) == (1, "")
    for cause in ("o.csv", "not its class", "'z' is not in s.csv", "'x' is not in q.csv", "line 5"):
        assert cause in done.stderr
