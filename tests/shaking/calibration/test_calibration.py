import zipfile

import numpy as np
import pytest
from scipy.stats import norm

from noroshi.errors import InputError
from noroshi.reports.model import IntensityClass
from noroshi.shaking.attenuation import jma_intensity
from noroshi.shaking.calibrated import NATIONAL, CalibratedModel, load_calibrated
from noroshi.shaking.calibrated import national_calibration as national
from noroshi.shaking.calibration.fitting import fit_bulletin, fit_local
from noroshi.shaking.calibration.history import ObservedIntensities, score
from noroshi.shaking.calibration.skill import brier_score, precision_at_recall, reliability
from noroshi.shaking.geodesy import distance_km
from noroshi.shaking.models import JmaModel
from scripts.fit_calibration import read_bulletin
from tests.support import SHARED, json_lines, needs_shared, noroshi

SURUGA = (34.79, 138.50, 23.0, 6.5)
# Two plants 4 km apart, as Ai-net's two stations were, and two others.
SITES = np.array([[35.05, 137.15], [35.05, 137.195], [35.3, 136.9], [34.9, 137.4]])
GROUND = np.array([0.4, -0.4, 0.0, 0.0])


def predict(model, quake, lat, lon, arv400=1.2):
    lat, lon = np.broadcast_arrays(np.array(lat, float, ndmin=1), np.array(lon, float, ndmin=1))
    predictor = model.at_sites(lat, lon, np.full(len(lat), arv400))
    return predictor.intensity(*quake, distance_km(*quake[:2], lat, lon))


def own_records(events=16):
    rng, rows = np.random.default_rng(1), []
    model = CalibratedModel([national()])
    for event in range(events):
        quake = tuple(rng.uniform((34, 136, 5, 5), (36, 138.5, 60, 7)).round(2))
        felt = predict(model, quake, *SITES.T) + GROUND + rng.normal(0, 0.2) + rng.normal(0, 0.1, 4)
        rows += [
            (event, *quake, *site, 1.2, value, 1) for site, value in zip(SITES, felt, strict=True)
        ]
    event, *columns = np.array(rows).T
    return ObservedIntensities(event.astype(int), *columns)


@pytest.fixture(scope="module")
def bulletin():
    return read_bulletin(SHARED / "shaking")


@needs_shared
def test_the_baseline_is_scored_as_it_was_apart_from_the_product(bulletin):
    history = bulletin.history.only(bulletin.has_ground)
    result = score(history.predicted_by(JmaModel()), history.intensity)
    assert result.pairs == pytest.approx(13_404, rel=0.015)
    shares = (result.within_one, result.recall, result.precision)
    assert shares == pytest.approx((0.856, 0.632, 0.596), abs=0.006)


@needs_shared
def test_a_fit_to_early_years_beats_the_formula_on_later_ones(bulletin):
    model = CalibratedModel([fit_bulletin(bulletin.history.only(bulletin.year <= 2004))])
    later = bulletin.history.only(
        bulletin.has_ground & (bulletin.year > 2004) & (bulletin.year < 2011)
    )
    estimates, strong = [later.estimated_by(m) for m in (model, JmaModel())], later.intensity >= 4.5
    ours, jma = (estimate.probability(IntensityClass.FIVE_LOWER) for estimate in estimates)
    assert brier_score(ours, strong) < 0.9 * brier_score(jma, strong)
    assert precision_at_recall(ours, strong, 0.6) > precision_at_recall(jma, strong, 0.6) + 0.05
    errors = (later.unrounded() - estimates[0].intensity)[estimates[0].intensity > 3]
    assert abs(errors.mean()) < 0.1
    four = estimates[0].probability(IntensityClass.FOUR)
    for band in reliability(four, later.intensity >= 3.5, (0.1, 0.3, 0.5, 0.7, 1)):
        assert band.happened == pytest.approx(band.stated, abs=0.1)


def test_the_scores_of_a_worked_example():
    stated, happened = np.array([0.9, 0.8, 0.4, 0.4, 0.1]), np.array([1, 0, 1, 0, 0], bool)
    assert brier_score(stated, happened) == pytest.approx((0.01 + 0.64 + 0.36 + 0.16 + 0.01) / 5)
    assert [precision_at_recall(stated, happened, recall) for recall in (0.5, 0.6)] == [1, 0.5]
    assert precision_at_recall(stated, happened & False, 0.5) is None
    low, middle, high = reliability(stated, happened, (0, 0.5, 0.7, 1))
    assert (*low, middle, *high) == pytest.approx((3, 0.3, 1 / 3, None, 2, 0.85, 0.5))


@needs_shared
def test_the_shipped_figures_fit_the_years_that_they_were_fitted_to(bulletin):
    history = bulletin.history.only(bulletin.has_ground & (bulletin.year >= 2012))
    likeliest = history.predicted_by(CalibratedModel([national()]))
    jma = history.predicted_by(JmaModel())
    ours, theirs = ((history.unrounded() - p)[jma > 2.5] for p in (likeliest, jma))
    assert np.abs(ours).mean() < 0.6 * np.abs(theirs).mean()


@pytest.mark.parametrize("place", [(32.8, 130.8), (35.7, 139.8), (38.3, 142.0), (10.0, -70.0)])
@pytest.mark.parametrize("depth_km", [0, 40, 150])
def test_anywhere_it_is_near_the_formula_and_grows_with_magnitude(place, depth_km):
    lat, lon = place[0] + np.array([0, 0.2, 0.7, 1.5]), place[1] - np.array([0, 0.2, 0.7, 1.5])
    km = distance_km(*place, lat, lon)
    predictor = load_calibrated(None).at_sites(lat, lon, np.full(4, 1.2))
    magnitudes = np.arange(3, 8.6, 0.25)
    table = np.array([predictor.intensity(*place, depth_km, m, km) for m in magnitudes])
    assert (np.diff(table, axis=0) > 0).all()
    assert (table[:, 0] > table[:, -1]).all()
    difference = table - jma_intensity(magnitudes[:, None], depth_km, km, 1.2)
    assert abs(difference[magnitudes >= 5]).max() < 2


def test_a_great_quake_saturates_and_an_empty_table_is_no_error():
    model = load_calibrated(None)
    great, greater = (predict(model, (38.1, 142.9, 24, m), 38.26, 140.9) for m in (8.5, 9.5))
    assert great == greater
    assert predict(model, SURUGA, [], []).shape == (0,)


def test_a_sites_prediction_does_not_depend_on_the_rest_of_the_table():
    model = load_calibrated(None)
    alone = [predict(model, SURUGA, *site)[0] for site in SITES]
    assert predict(model, SURUGA, *SITES.T) == pytest.approx(alone, abs=1e-9)


def test_own_records_teach_a_stations_ground_which_fades_with_distance():
    yours = CalibratedModel([national(), fit_local(own_records(), national())])
    shipped = CalibratedModel([national()])

    def learned(lat, lon):
        return predict(yours, SURUGA, lat, lon) - predict(shipped, SURUGA, lat, lon)

    assert learned(*SITES.T) == pytest.approx(GROUND, abs=0.16)
    away = learned(SITES[0, 0] + np.array([0, 0.1, 1, 2, 10]) / 111, SITES[0, 1])
    assert (np.diff(away) < 0).all()
    assert away[1] > 0.85 * away[0]
    assert away[-1] == pytest.approx(0, abs=1e-9)


@pytest.fixture
def tables(tmp_path):
    history = own_records(8)
    quakes = np.column_stack(
        [history.quake_lat, history.quake_lon, history.depth_km, history.magnitude]
    )
    lines = {
        "quakes": ["id,lat,lon,depth_km,magnitude", "deep,33,137,400,6.5"]
        + [f"q{n},{','.join(map(str, row))}" for n, row in enumerate(quakes[::4])],
        "sites": ["id,name,lat,lon,arv400"]
        + [f"s{n},Plant,{lat},{lon},1.2" for n, (lat, lon) in enumerate(SITES)],
        "records": ["quake,site,intensity", "deep,s0,2.0"]
        + [f"q{n // 4},s{n % 4},{value:.2f}" for n, value in enumerate(history.intensity)],
    }
    for name, rows in lines.items():
        (tmp_path / f"{name}.csv").write_text("\n".join([*rows, ""]))
    return ["--quakes", "quakes.csv", "--sites", "sites.csv"]


def test_calibrate_reports_its_gain_and_predict_uses_its_file(tmp_path, tables):
    done = noroshi("calibrate", *tables, "--records", "records.csv", "--json", cwd=tmp_path)
    errors = {line["model"]: line["rms_error"] for line in json_lines(done.stdout)}
    assert errors["yours"] < errors["calibrated"] - 0.05
    assert all(set(line["brier"]) == {"4", "5-", "5+", "6-"} for line in json_lines(done.stdout))
    assert "left out 'deep'" in done.stderr
    options = ["--model", "calibrated", "--calibration", "calibration.npz", "--json"]
    lines = json_lines(noroshi("predict", *tables, *options, cwd=tmp_path).stdout)
    soft = next(line for line in lines if (line["quake"], line["site"]) == ("q0", "s0"))
    quake = (tmp_path / "quakes.csv").read_text().splitlines()[2].split(",")[1:]
    assert soft["intensity"] > predict(load_calibrated(), [*map(float, quake)], *SITES[0]) + 0.1
    shipped = json_lines(noroshi("predict", *tables, *options[:2], "--json", cwd=tmp_path).stdout)
    before = shipped[lines.index(soft)]
    assert soft["sigma"] < before["sigma"]
    assert soft["probability"]["4"] == pytest.approx(
        norm.sf(3.495, soft["intensity"], soft["sigma"]), abs=0.001
    )


def test_calibrate_names_bad_rows_and_writes_nothing(tmp_path, tables):
    (tmp_path / "bad.csv").write_text("quake,site,intensity\nq0,s0,5-\nq0,s9,3.0\nq0,s0,3.0\n")
    done = noroshi("calibrate", *tables, "--records", "bad.csv", cwd=tmp_path)
    assert done.returncode == 1
    for cause in ("not its class", "'s9' is not in sites.csv", "line 2 already has"):
        assert cause in done.stderr
    assert not (tmp_path / "calibration.npz").exists()


def test_a_damaged_newer_or_huge_calibration_is_refused(tmp_path):
    (tmp_path / "cut.npz").write_bytes(NATIONAL.read_bytes()[:5000])
    np.savez(tmp_path / "newer.npz", version=2)
    np.savez(tmp_path / "other.npz", version=1, stations=[1.0])
    with zipfile.ZipFile(tmp_path / "huge.npz", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as huge:
        huge.writestr("version.npy", bytes(65 * 2**20))
    causes = {"cut": "damaged", "newer": "version 2", "other": "damaged", "huge": "unpacks to more"}
    for name, cause in causes.items():
        with pytest.raises(InputError, match=f"{name}.npz.*{cause}"):
            load_calibrated(tmp_path / f"{name}.npz")


def test_calibrations_written_by_the_first_release_still_add_to_the_shipped_one():
    assert national().digest() == "290eb2fa44ef8ed6"
