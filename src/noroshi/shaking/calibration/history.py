"""Observed intensities, and how well predictions matched them."""

from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray

from noroshi.reports.model import IntensityClass
from noroshi.shaking.estimate import Estimate
from noroshi.shaking.geodesy import Floats, distance_km
from noroshi.shaking.models import IntensityModel
from noroshi.shaking.scale import classes_of, unrounded


@dataclass(frozen=True, slots=True, eq=False)
class ObservedIntensities:
    """One entry in each array for each record of a quake at a station."""

    event: NDArray[np.int64]
    quake_lat: Floats
    quake_lon: Floats
    depth_km: Floats
    magnitude: Floats
    lat: Floats
    lon: Floats
    arv400: Floats
    intensity: Floats  # as reported: cut to one decimal, or finer
    weight: Floats

    def __len__(self) -> int:
        return len(self.event)

    def only(self, rows: NDArray[np.bool_]) -> "ObservedIntensities":
        return replace(self, **{f.name: getattr(self, f.name)[rows] for f in fields(self)})

    def epicentral_km(self) -> Floats:
        return distance_km(self.quake_lat, self.quake_lon, self.lat, self.lon)

    def unrounded(self) -> Floats:
        return unrounded(self.intensity)

    def predicted_by(self, model: IntensityModel) -> Floats:
        return self.estimated_by(model).intensity

    def estimated_by(self, model: IntensityModel) -> Estimate:
        table = np.column_stack([self.lat, self.lon, self.arv400])
        sites, site = np.unique(table, axis=0, return_inverse=True)
        predictor, (predicted, sigma) = model.at_sites(*sites.T), np.empty((2, len(self)))
        for event in np.unique(self.event):
            rows = np.flatnonzero(self.event == event)
            columns = (self.quake_lat, self.quake_lon, self.depth_km, self.magnitude)
            lat, lon, depth_km, magnitude = (float(column[rows[0]]) for column in columns)
            km = distance_km(lat, lon, sites[:, 0], sites[:, 1])
            here = predictor.estimate(lat, lon, depth_km, magnitude, km)
            predicted[rows], sigma[rows] = here.intensity[site[rows]], here.sigma[site[rows]]
        return Estimate(predicted, sigma)


@dataclass(frozen=True, slots=True)
class Score:
    """Predicting low flatters the first share, so the three go together. None means no cases."""

    pairs: int  # where the observed or the predicted class is 4 or more
    within_one: float | None  # of those, the share that differ by at most one class
    recall: float | None  # of records of 5-lower or more, the share predicted so
    precision: float | None  # of predictions of 5-lower or more, the share that were


def score(predicted: Floats, observed: Floats) -> Score:
    said, seen = classes_of(predicted), classes_of(observed)
    strong = np.maximum(said, seen) >= IntensityClass.FOUR
    warned, due = said >= IntensityClass.FIVE_LOWER, seen >= IntensityClass.FIVE_LOWER
    near = np.abs(said - seen) <= 1
    return Score(int(strong.sum()), _share(near[strong]), _share(warned[due]), _share(due[warned]))


def _share(cases: NDArray[np.bool_]) -> float | None:
    return float(cases.mean()) if len(cases) else None
