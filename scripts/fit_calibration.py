"""Fit the calibrated model to JMA's intensity bulletin, or validate it on later years.

    python scripts/fit_calibration.py FOLDER             # rewrites the shipped figures
    python scripts/fit_calibration.py FOLDER --validate  # prints the table in docs/calibration.md

FOLDER holds two tables drawn from the bulletin:
    events.csv       id, origin_jst, lat, lon, depth_km, magnitude, hypocentres
    observed.csv.gz  event, lat, lon, arv400, observed_intensity
"""

import argparse
import csv
import gzip
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from noroshi.shaking.attenuation import DEEPEST_KM
from noroshi.shaking.calibrated import NATIONAL, CalibratedModel
from noroshi.shaking.calibration.coefficients import write_calibration
from noroshi.shaking.calibration.fitting import fit_bulletin
from noroshi.shaking.calibration.history import ObservedIntensities, score
from noroshi.shaking.correction import Shaken, corrected
from noroshi.shaking.geodesy import unit_vectors
from noroshi.shaking.models import JmaModel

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

OURS, RIVAL = "`calibrated`, at the stations", "`jma` plus plain station terms"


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


def with_neighbours(
    history: ObservedIntensities, predicted: np.ndarray, tenth: np.ndarray
) -> np.ndarray:
    """Each tenth of the stations, corrected by the final intensities of the next tenth."""
    result = predicted.copy()
    for event in np.unique(history.event):
        for part in range(10):
            sites = (history.event == event) & (tenth == part)
            seen = (history.event == event) & (tenth == (part + 1) % 10)
            observed = history.unrounded()[seen]
            shaken = Shaken(history.lat[seen], history.lon[seen], observed, predicted[seen])
            result[sites] = corrected(
                predicted[sites], history.lat[sites], history.lon[sites], shaken
            )
    return result


def validate(bulletin: Bulletin) -> dict[str, np.ndarray]:
    """Predictions for later events by each method, beside `observed`, `magnitude` and `event`."""
    everything = bulletin.history
    positions = np.column_stack([everything.lat, everything.lon])
    places, place = np.unique(positions, axis=0, return_inverse=True)
    tenth = np.random.default_rng(0).integers(10, size=len(places))[place]
    columns = defaultdict(list)
    for first, last in SPANS:
        earlier = bulletin.year < first
        judged = ~earlier & (bulletin.year <= last) & bulletin.has_ground
        later = everything.only(judged)
        predicted = later.predicted_by(CalibratedModel([fit_bulletin(everything.only(earlier))]))
        # Half of the stations are left out of the fit, and are then predicted from the others.
        unseen = np.empty(len(later))
        for half in (0, 1):
            model = CalibratedModel([fit_bulletin(everything.only(earlier & (tenth % 2 != half)))])
            rows = tenth[judged] % 2 == half
            unseen[rows] = later.only(rows).predicted_by(model)
        plain = station_terms(everything, place, earlier & bulletin.has_ground)
        for name, values in {
            "observed": later.intensity,
            "magnitude": later.magnitude,
            "event": later.event,
            "`jma`": later.predicted_by(JmaModel()),
            RIVAL: plain[judged],
            "`calibrated`, site without a history": unseen,
            OURS: predicted,
            "corrected from a tenth of the stations": with_neighbours(
                later, predicted, tenth[judged]
            ),
        }.items():
            columns[name].append(values)
    return {name: np.concatenate(parts) for name, parts in columns.items()}


def margins(
    ours: np.ndarray, rival: np.ndarray, observed: np.ndarray, event: np.ndarray
) -> np.ndarray:
    """The 5th and 95th percentiles of our lead in each share, over redrawn sets of whole events."""
    counted = np.maximum.reduce([ours, rival, observed]) > 3.4
    events = [np.flatnonzero(counted & (event == number)) for number in np.unique(event)]
    leads = []
    for draw in np.random.default_rng(0).integers(len(events), size=(2000, len(events))):
        rows = np.concatenate([events[number] for number in draw])
        scores = (score(predicted[rows], observed[rows]) for predicted in (ours, rival))
        leads.append(np.subtract(*((s.within_one, s.recall, s.precision) for s in scores)))
    return np.percentile(leads, (5, 95), axis=0).T


def print_table(columns: dict[str, np.ndarray]) -> None:
    observed, magnitude, event = map(columns.pop, ("observed", "magnitude", "event"))
    print("| Events | Model | Pairs | Within one class | Recall | Precision |\n" + "|---" * 6 + "|")
    for events, rows in {
        "All but Tohoku": magnitude < 9,
        "Of those, M6.5 and up": (magnitude >= 6.5) & (magnitude < 9),
        "Tohoku, 2011 (M9.0)": magnitude >= 9,
    }.items():
        for model, predicted in columns.items():
            result = score(predicted[rows], observed[rows])
            shares = (result.within_one, result.recall, result.precision)
            cells = " | ".join(f"{share:.1%}" for share in shares)
            print(f"| {events} | {model} | {result.pairs:,} | {cells} |")
            events = ""
    given = (columns[OURS], columns[RIVAL], observed, event)
    leads = 100 * margins(*(column[magnitude < 9] for column in given))
    print("\nLead over plain station terms, all but Tohoku, in points (90% intervals):")
    print(", ".join(f"{low:+.1f} to {high:+.1f}" for low, high in leads))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--validate", action="store_true")
    arguments = parser.parse_args()
    bulletin = read_bulletin(arguments.folder)
    if arguments.validate:
        print_table(validate(bulletin))
    else:
        write_calibration(fit_bulletin(bulletin.history), NATIONAL)
        print(f"Wrote {NATIONAL}")


if __name__ == "__main__":
    main()
