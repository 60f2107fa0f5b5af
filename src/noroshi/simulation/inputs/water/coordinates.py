"""A map file's coordinate system: Japan's plane zones, the Tokyo datum, or plain degrees."""

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from noroshi.errors import InputError, NoroshiError
from noroshi.shaking.geodesy import Floats
from noroshi.wording.simulation import SimulationText


def library(name: str) -> Any:
    """One of the `simulate` extra's, which only scenarios with water need."""
    try:
        return import_module(name)
    except ImportError:
        raise NoroshiError(SimulationText.NEEDS_LIBRARY(name=name)) from None


@dataclass(frozen=True, eq=False)
class MapCoordinates:
    """Converts between a file's easting and northing, and longitude and latitude on WGS 84."""

    transformer: Any

    def from_degrees(self, lat: Floats, lon: Floats) -> Floats:
        return np.column_stack(self.transformer.transform(lon, lat))

    def to_degrees(self, x: float, y: float) -> tuple[float, float]:
        lon, lat = self.transformer.transform(x, y, direction="INVERSE")
        return lat, lon


def find_coordinates(
    stated: str | None, setting: str | None, corners: Floats, path: Path
) -> MapCoordinates:
    """By what the file states; else by the scenario; else degrees, if its corners can be those."""
    pyproj = library("pyproj")
    pyproj.network.set_network_enabled(False)  # it could fetch correction grids
    if not (stated or setting or (abs(corners) <= (180, 90)).all()):
        raise InputError(SimulationText.NO_CRS(), source=path)
    try:
        system = pyproj.CRS(stated or setting or "EPSG:4326")
        return MapCoordinates(pyproj.Transformer.from_crs("EPSG:4326", system, always_xy=True))
    except pyproj.exceptions.ProjError:
        cause = SimulationText.UNKNOWN_CRS(name=stated or setting)
        raise InputError(cause, source=path if stated else "water.crs") from None
