"""The models that predict intensity at sites, by name."""

from enum import StrEnum
from pathlib import Path
from typing import Protocol

import numpy as np

from noroshi.errors import InputError
from noroshi.shaking.attenuation import ground_term, source_term
from noroshi.shaking.estimate import Estimate
from noroshi.shaking.geodesy import Floats
from noroshi.shaking.scatter import JMA_SIGMA
from noroshi.wording.shaking import ShakingText
from noroshi.wording.tables import either


class ModelName(StrEnum):
    JMA = "jma"
    CALIBRATED = "calibrated"


class SitePredictor(Protocol):
    def intensity(
        self, lat: float, lon: float, depth_km: float, magnitude: float, epicentral_km: Floats
    ) -> Floats:
        """Unrounded intensity at each site, given the quake and each site's distance from it."""

    def estimate(
        self, lat: float, lon: float, depth_km: float, magnitude: float, epicentral_km: Floats
    ) -> Estimate:
        """The same intensity, with its uncertainty."""


class IntensityModel(Protocol):
    def at_sites(self, lat: Floats, lon: Floats, arv400: Floats) -> SitePredictor:
        """Do once, for a site table, whatever does not depend on the quake."""


class JmaPredictor:
    def __init__(self, arv400: Floats) -> None:
        self._ground = ground_term(arv400)

    def intensity(
        self, lat: float, lon: float, depth_km: float, magnitude: float, epicentral_km: Floats
    ) -> Floats:
        return source_term(magnitude, depth_km, epicentral_km) + self._ground

    def estimate(
        self, lat: float, lon: float, depth_km: float, magnitude: float, epicentral_km: Floats
    ) -> Estimate:
        intensity = self.intensity(lat, lon, depth_km, magnitude, epicentral_km)
        return Estimate(intensity, np.full(intensity.shape, JMA_SIGMA))


class JmaModel:
    def at_sites(self, lat: Floats, lon: Floats, arv400: Floats) -> SitePredictor:
        return JmaPredictor(arv400)


def load_model(name: str, calibration: Path | None = None) -> IntensityModel:
    if name == ModelName.CALIBRATED:
        from noroshi.shaking.calibrated import load_calibrated

        return load_calibrated(calibration)
    if name != ModelName.JMA:
        raise InputError(ShakingText.NO_SUCH_MODEL(name=name, choices=either(list(ModelName))))
    if calibration is not None:
        raise InputError(ShakingText.CALIBRATION_WITH_JMA())
    return JmaModel()
