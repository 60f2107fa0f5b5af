"""Where the water goes, how deep it gets and when it arrives, from all of a scenario's files."""

from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from noroshi.errors import InputError
from noroshi.shaking.geodesy import Floats
from noroshi.simulation.inputs.plane import Plane
from noroshi.simulation.inputs.planning_settings import WaterSection
from noroshi.simulation.inputs.water.grids import ValueGrid
from noroshi.simulation.inputs.water.layers import LayerReader, WaterLayer
from noroshi.simulation.inputs.water.quantities import ARRIVAL, DEPTH, LEAST, Quantity
from noroshi.simulation.inputs.water.shapes import UNKNOWN_DEPTH
from noroshi.wording.simulation import SimulationText
from noroshi.wording.text import CodedText

_MARGIN_M = 1000
# A tsunami that had covered half a town in this many seconds was more likely timed in minutes.
_SUSPICIOUSLY_SOON_S = 180
# And one that stood this deep over a road was more likely measured in centimetres.
_SUSPICIOUSLY_DEEP_M = 60


class WaterSample(NamedTuple):
    """The water at some positions. A depth or time is NaN where no file gives it."""

    wet: NDArray[np.bool_]
    depth_m: Floats
    arrival_s: Floats  # from the earthquake


@dataclass(frozen=True, eq=False)
class Inundation:
    """Where files overlap, the deepest and the earliest count."""

    plane: Plane
    depths: list[WaterLayer]
    arrivals: list[WaterLayer]
    least_depth_m: float

    def at(self, xy: Floats) -> WaterSample:
        degrees, none = self.plane.to_degrees(*xy.T), np.full(len(xy), np.nan)
        depth_m = reduce(np.fmax, (layer.at(*degrees) for layer in self.depths), none)
        arrival_s = reduce(np.fmin, (layer.at(*degrees) for layer in self.arrivals), none)
        deep = (depth_m > 0) & (depth_m >= self.least_depth_m - 1e-6)
        # Either map may show water that the other lacks, unless the depth rules it out.
        wet = deep | (~np.isnan(arrival_s) & ~(depth_m < self.least_depth_m))
        return WaterSample(wet, np.where(depth_m == UNKNOWN_DEPTH, np.nan, depth_m), arrival_s)

    def is_cut_off_on(self, dry_xy: Floats) -> bool:
        """Whether any of these positions is dry only because a grid stops short of it."""
        degrees = self.plane.to_degrees(*dry_xy.T)
        return any(
            layer.content.beyond_wet_edge(layer.coordinates.from_degrees(*degrees))
            for layer in (*self.depths, *self.arrivals)
            if isinstance(layer.content, ValueGrid)
        )


def _check_units(settings: WaterSection, on_roads: WaterSample) -> None:
    """Refuse values that are plausible only in another unit than the one assumed."""
    times_s = on_roads.arrival_s[on_roads.arrival_s > LEAST]
    if not settings.arrival_unit and len(times_s):
        median = float(np.median(times_s))
        if median < _SUSPICIOUSLY_SOON_S:
            cause = SimulationText.MINUTES_OR_SECONDS(median=median)
            raise InputError(cause, source=settings.arrival[0])
    deepest = float(np.nanmax(on_roads.depth_m, initial=0))
    if not settings.depth_unit and deepest > _SUSPICIOUSLY_DEEP_M:
        cause = SimulationText.CENTIMETRES_OR_METRES(deepest=deepest)
        raise InputError(cause, source=settings.depth[0])


def read_inundation(
    settings: WaterSection, plane: Plane, roads_xy: Floats, notes: list[CodedText]
) -> Inundation:
    x, y = np.array([roads_xy.min(axis=0) - _MARGIN_M, roads_xy.max(axis=0) + _MARGIN_M]).T
    corners = plane.to_degrees(np.tile(x, 2), np.repeat(y, 2))

    def read(quantity: Quantity, paths: tuple[Path, ...]) -> list[WaterLayer]:
        reader = LayerReader(quantity, settings, *corners)
        layers = [layer for path in paths for layer in reader.read(path)]
        if paths and not layers:
            path, lat, lon = reader.elsewhere[0]
            raise InputError(SimulationText.WATER_ELSEWHERE(lat=lat, lon=lon), source=path)
        return layers

    depths, arrivals = read(DEPTH, settings.depth), read(ARRIVAL, settings.arrival)
    water = Inundation(plane, depths, arrivals, settings.least_depth_m)
    on_roads = water.at(roads_xy)
    times_s = on_roads.arrival_s[on_roads.wet]
    _check_units(settings, on_roads)
    if arrivals and np.isnan(times_s).any():
        notes.append(SimulationText.UNTIMED_WATER(share=float(np.isnan(times_s).mean())))
    if depths and len(times_s) and np.isnan(on_roads.depth_m).all():
        notes.append(SimulationText.NO_DEPTHS())
    return water
