"""Fit the calibrated model to JMA's intensity bulletin, or validate it on later years.

    python scripts/fit_calibration.py FOLDER             # rewrites the shipped figures
    python scripts/fit_calibration.py FOLDER --validate  # prints the tables in docs/calibration.md

FOLDER holds two tables drawn from the bulletin:
    events.csv       id, origin_jst, lat, lon, depth_km, magnitude, hypocentres
    observed.csv.gz  event, lat, lon, arv400, observed_intensity
"""

import argparse
import csv
import gzip
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.spatial import KDTree

from noroshi.reports.model import IntensityClass
from noroshi.shaking.attenuation import DEEPEST_KM
from noroshi.shaking.calibrated import NATIONAL, CalibratedModel
from noroshi.shaking.calibration.coefficients import write_calibration
from noroshi.shaking.calibration.fitting import fit_bulletin
from noroshi.shaking.calibration.history import ObservedIntensities
from noroshi.shaking.calibration.skill import brier_score, precision_at_recall, reliability
from noroshi.shaking.correction import Shaken, corrected_estimate
from noroshi.shaking.estimate import STATED_CLASSES, Estimate
from noroshi.shaking.geodesy import distance_km, unit_vectors
from noroshi.shaking.models import JmaModel
from noroshi.shaking.scale import classes_of
from noroshi.shaking.scatter import Scatter

# Later years are kept for judging the model, and must never be fitted.
LAST_YEAR = 2015
# Each span is predicted by a fit to the years before it.
SPANS = ((2005, 2007), (2008, 2011), (2012, 2013), (2014, 2015))
# Shaking listed under several hypocentres may not belong to the one that we are given.
MIXED_SOURCE_WEIGHT = 0.3
# A closed station has no amplification; it borrows that of the nearest one that has.
BORROWED_GROUND_WEIGHT = 0.6
# Stations move and their instruments are replaced, so old records count for less.
HALF_LIFE_YEARS = 30
# Where more than this is predicted, hardly a station is missing from the bulletin.
FELT = 2.5

STRONG = IntensityClass.FIVE_LOWER
RECALLS = (0.6, 0.8)
BANDS = (0.02, 0.1, 0.3, 0.5, 0.7, 1)

FORMULA, RIVAL = "`jma`", "`jma` plus plain station terms"
UNSEEN, OURS = "`calibrated`, site without a history", "`calibrated`, at the stations"
CORRECTED = "corrected from a tenth of the stations"


@dataclass
class Bulletin:
    history: ObservedIntensities
    year: np.ndarray
    has_ground: np.ndarray


def read_bulletin(folder: Path) -> Bulletin:
    with (folder / "events.csv").open(encoding="utf-8") as file:
        events = {
            row["id"]: {**row, "number": number, "year": row["origin_jst"][:4]}
            for number, row in enumerate(csv.DictReader(file))
            if float(row["depth_km"]) <= DEEPEST_KM and int(row["origin_jst"][:4]) <= LAST_YEAR
        }
    with gzip.open(folder / "observed.csv.gz", "rt", encoding="utf-8") as file:
        rows = [
            row
            for row in csv.DictReader(file)
            if row["event"] in events and row["lat"] and row["observed_intensity"]
        ]
    lat, lon, arv400, intensity = (
        np.array([float(row[key] or "nan") for row in rows])
        for key in ("lat", "lon", "arv400", "observed_intensity")
    )
    number, year, hypocentres, *quake = (
        np.array([float(events[row["event"]][key]) for row in rows])
        for key in ("number", "year", "hypocentres", "lat", "lon", "depth_km", "magnitude")
    )
    known, points = np.isfinite(arv400), unit_vectors(lat, lon).T
    arv400[~known] = arv400[known][KDTree(points[known]).query(points[~known])[1]]
    weight = 0.5 ** ((LAST_YEAR - year) / HALF_LIFE_YEARS)
    weight *= np.where(hypocentres > 1, MIXED_SOURCE_WEIGHT, 1)
    weight *= np.where(known, 1, BORROWED_GROUND_WEIGHT)
    history = ObservedIntensities(
        number.astype(np.int64), *quake, lat, lon, arv400, intensity, weight
    )
    return Bulletin(history, year, known)


def station_terms(
    history: ObservedIntensities, place: np.ndarray, fitted: np.ndarray
) -> np.ndarray:
    """The plain rival: each station's mean error under the formula, less each event's, shrunk."""
    formula = history.predicted_by(JmaModel())
    rows = fitted & (formula >= 2)
    errors, event = (history.intensity - formula)[rows], history.event[rows]
    errors -= np.bincount(event, errors)[event] / np.bincount(event)[event]
    sums, counts = (np.bincount(place[rows], w, place.max() + 1) for w in (errors, None))
    return formula + (sums / (counts + 2))[place]


def with_neighbours(history: ObservedIntensities, plain: Estimate, tenth: np.ndarray) -> Estimate:
    """Each tenth of the stations, corrected by the final intensities of the next tenth."""
    result, observed = Estimate(*np.empty((2, len(history)))), history.unrounded()
    lat, lon = history.lat, history.lon
    for event in np.unique(history.event):
        rows = np.flatnonzero(history.event == event)
        for part in range(10):
            sites, seen = rows[tenth[rows] == part], rows[tenth[rows] == (part + 1) % 10]
            shaken = Shaken(
                lat[seen], lon[seen], observed[seen], plain.intensity[seen], sigma=plain.sigma[seen]
            )
            before = Estimate(plain.intensity[sites], plain.sigma[sites])
            after = corrected_estimate(before, lat[sites], lon[sites], shaken)
            result.intensity[sites], result.sigma[sites] = after.intensity, after.sigma
    return result


@dataclass
class Validation:
    """Records of later years, and what each method made of them from earlier years alone."""

    history: ObservedIntensities
    estimates: dict[str, Estimate]
    history_km: dict[str, np.ndarray]  # for OURS and UNSEEN: how far the nearest fitted station was


def validate(bulletin: Bulletin) -> Validation:
    everything = bulletin.history
    positions = np.column_stack([everything.lat, everything.lon])
    places, place = np.unique(positions, axis=0, return_inverse=True)
    tenth = np.random.default_rng(0).integers(10, size=len(places))[place]
    plain = np.empty(len(everything))
    columns = {name: np.empty((3, len(everything))) for name in (UNSEEN, OURS)}

    def predict(name: str, fitted: np.ndarray, rows: np.ndarray) -> None:
        fit, later = fit_bulletin(everything.only(fitted)), everything.only(rows)
        estimate = later.estimated_by(CalibratedModel([fit]))
        km = fit.stations.nearest_km(later.lat, later.lon)
        columns[name][:, rows] = estimate.intensity, estimate.sigma, km

    for first, last in SPANS:
        earlier = bulletin.year < first
        rows = ~earlier & (bulletin.year <= last) & bulletin.has_ground
        plain[rows] = station_terms(everything, place, earlier & bulletin.has_ground)[rows]
        predict(OURS, earlier, rows)
        # Half of the stations are left out of the fit, and are then predicted from the others.
        for half in (0, 1):
            predict(UNSEEN, earlier & (tenth % 2 != half), rows & (tenth % 2 == half))

    judged = (bulletin.year >= SPANS[0][0]) & bulletin.has_ground
    history = everything.only(judged)
    estimates = {FORMULA: (formula := history.estimated_by(JmaModel()))}
    estimates[RIVAL] = Estimate(plain[judged], formula.sigma)
    estimates |= {name: Estimate(*values[:2, judged]) for name, values in columns.items()}
    estimates[CORRECTED] = with_neighbours(history, estimates[OURS], tenth[judged])
    return Validation(history, estimates, {name: v[2, judged] for name, v in columns.items()})


def fit_scatter(validation: Validation) -> Scatter:
    """By maximum likelihood, from up to 200 records of each event. Half are of unseen stations."""
    history, rng = validation.history, np.random.default_rng(0)
    unseen = rng.random(len(history)) < 0.5
    predicted = np.where(unseen, *(validation.estimates[n].intensity for n in (UNSEEN, OURS)))
    history_km = np.where(unseen, *(validation.history_km[n] for n in (UNSEEN, OURS)))
    errors, parts = history.unrounded() - predicted, [Scatter(*row) for row in np.eye(5)]
    events = []
    for event in np.unique(history.event[predicted > FELT]):
        rows = rng.permutation(np.flatnonzero((history.event == event) & (predicted > FELT)))[:200]
        lat, lon = history.lat[rows], history.lon[rows]
        km = distance_km(lat[:, None], lon[:, None], lat, lon)
        covariances = np.array([part.covariance(km) for part in parts])
        for part, covariance in zip(parts, covariances, strict=True):
            np.fill_diagonal(covariance, part.sigma(history_km[rows]) ** 2)
        events.append((errors[rows], covariances))

    def misfit(sigmas: np.ndarray) -> tuple[float, np.ndarray]:
        total, slope = 0.0, np.zeros(len(sigmas))
        for errors, covariances in events:
            inverse = np.linalg.inv(np.tensordot(sigmas**2, covariances, 1))
            weights = inverse @ errors
            total += (errors @ weights - np.linalg.slogdet(inverse)[1]) / 2
            slope += sigmas * np.tensordot(covariances, inverse - np.outer(weights, weights))
        return total / len(events), slope / len(events)

    found = minimize(misfit, np.full(5, 0.2), jac=True, method="L-BFGS-B", bounds=[(0.01, 1)] * 5)
    return Scatter(*found.x.round(2).tolist())


def print_row(*cells: object, heading: bool = False) -> None:
    line = "| " + " | ".join(map(str, cells)) + " |"
    print(f"\n{line}\n{'|---' * len(cells)}|" if heading else line)


def print_scores(validation: Validation) -> None:
    history, seen = validation.history, classes_of(validation.history.intensity)
    briers = (f"Brier, {level.label}" for level in STATED_CLASSES)
    precisions = (f"Precision at {recall:.0%} recall" for recall in RECALLS)
    print_row("Events", "Model", "Bias", *briers, *precisions, heading=True)
    for events, rows in {
        "All but Tohoku": history.magnitude < 9,
        "Of those, M6.5 and up": (history.magnitude >= 6.5) & (history.magnitude < 9),
        "Tohoku, 2011 (M9.0)": history.magnitude >= 9,
    }.items():
        for model, estimate in validation.estimates.items():
            errors = (estimate.intensity - history.unrounded())[rows & (estimate.intensity >= 3.5)]
            cases = {c: (estimate.probability(c)[rows], seen[rows] >= c) for c in STATED_CLASSES}
            briers = (f"{1000 * brier_score(*case):.2f}" for case in cases.values())
            precisions = (f"{precision_at_recall(*cases[STRONG], r):.0%}" for r in RECALLS)
            print_row(events, model, f"{errors.mean():+.2f}", *briers, *precisions)
            events = ""


def print_reliability(validation: Validation, rows: np.ndarray) -> None:
    seen = classes_of(validation.history.intensity[rows])
    bands = (f"{low:.0%} to {high:.0%}" for low, high in pairwise(BANDS))
    print_row("Model", "Class", *bands, heading=True)
    for model, estimate in validation.estimates.items():
        for level in STATED_CLASSES[:3] if model == OURS else () if model == RIVAL else (STRONG,):
            found = reliability(estimate.probability(level)[rows], seen >= level, BANDS)
            cells = (f"{b.stated:.0%}: {b.happened:.0%} of {b.cases:,}" if b else "" for b in found)
            print_row(model, level.label, *cells)


def print_thresholds(validation: Validation, rows: np.ndarray) -> None:
    due = classes_of(validation.history.intensity[rows]) >= STRONG
    print_row("`probability`", "Strong shaking found", "Alarms that were right", heading=True)
    probability = validation.estimates[UNSEEN].probability(STRONG)[rows]
    for threshold in (0.05, 0.1, 0.2, 0.3, 0.5, 0.7):
        alarms = probability >= threshold
        print_row(threshold, f"{alarms[due].mean():.0%}", f"{due[alarms].mean():.0%}")


def print_margins(validation: Validation, rows: np.ndarray) -> None:
    """The 5th and 95th percentiles of our lead, over redrawn sets of whole events."""
    event, due = validation.history.event, classes_of(validation.history.intensity) >= STRONG
    ours, formula = (validation.estimates[name].probability(STRONG) for name in (OURS, FORMULA))
    counted = rows & (due | (np.maximum(ours, formula) > 0.005))
    events = [np.flatnonzero(counted & (event == number)) for number in np.unique(event[rows])]
    leads = []
    for draw in np.random.default_rng(0).integers(len(events), size=(1000, len(events))):
        drawn = np.concatenate([events[number] for number in draw])
        cases = [(probability[drawn], due[drawn]) for probability in (ours, formula)]
        precision = np.subtract(*(precision_at_recall(*case, RECALLS[0]) for case in cases))
        leads.append((1 - np.divide(*(brier_score(*case) for case in cases)), precision))
    brier, precision = np.percentile(leads, (5, 95), axis=0).T
    print("\nLead over the formula at 5-lower, all but Tohoku (90% intervals):")
    print("Brier score {:.0%} to {:.0%} lower, ".format(*brier), end="")
    print("precision {:+.0f} to {:+.0f} points".format(*100 * precision))


def report(validation: Validation) -> None:
    history, formula = validation.history, validation.estimates[FORMULA].intensity
    rows = history.magnitude < 9
    strong = classes_of(history.intensity[rows]) >= STRONG
    print(f"Without Tohoku: {len(np.unique(history.event[rows]))} events, ", end="")
    print(f"{rows.sum():,} records, {strong.sum():,} of them 5-lower or more")
    print_scores(validation)
    print_reliability(validation, rows)
    print_thresholds(validation, rows)
    print_margins(validation, rows)
    print(f"\nFor shaking/scatter.py: {fit_scatter(validation)}")
    print(f"JMA_SIGMA = {(history.intensity - formula)[rows & (formula >= 3.5)].std():.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--validate", action="store_true")
    arguments = parser.parse_args()
    bulletin = read_bulletin(arguments.folder)
    if arguments.validate:
        report(validate(bulletin))
    else:
        write_calibration(fit_bulletin(bulletin.history), NATIONAL)
        print(f"Wrote {NATIONAL}")


if __name__ == "__main__":
    main()
