"""Where the land is, so that generated stations and streets stay out of the sea."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from noroshi.places.boundaries import default_outlines, read_boundaries
from noroshi.shaking.geodesy import Floats
from noroshi.simulation.inputs.plane import Plane
from noroshi.simulation.inputs.scenario import Boundaries
from noroshi.simulation.inputs.streets import Streets

_MARGIN_M = 10_000
# Outlines are simplified by about this much. It also closes the slivers between neighbours.
_SHORE_M = 50.0


@dataclass(frozen=True, eq=False)
class Land:
    """The municipalities as one shape in the town's metres, and any real roads."""

    shape: shapely.Geometry
    roads: Streets | None

    def holds(self, xy: Floats) -> NDArray[np.bool_]:
        return np.asarray(shapely.contains_xy(self.shape, *xy.T))

    def streets_on_it(self, grid: Streets) -> Streets:
        kept = np.asarray(self.holds(grid.points)[grid.edges].all(axis=1))
        return grid.only(kept).without_fragments() if kept.any() else grid

    def ashore(self, xy: Floats) -> Floats:
        """Each position, or the nearest place on land."""
        at_sea = np.flatnonzero(~self.holds(xy))
        inland = shapely.buffer(self.shape, -_SHORE_M)
        lines = shapely.shortest_line(
            shapely.points(xy[at_sea]), self.shape if inland.is_empty else inland
        )
        moved = xy.copy()
        moved[at_sea] = shapely.get_coordinates(lines)[1::2]
        if self.roads and len(at_sea):  # the outlines lack small islands, and newly made land
            spots, gaps_m = self.roads.nearest(xy[at_sea])
            missing = gaps_m + 10 * _SHORE_M < shapely.length(lines)
            moved[at_sea[missing]] = self.roads.at(spots[missing])
        return moved


def find_land(settings: Boundaries, plane: Plane, roads: Streets | None = None) -> Land | None:
    """None where the outlines show no land in the town, as outside Japan."""
    outlines = read_boundaries(settings.file) if settings.file else default_outlines()
    frame = shapely.box(*plane.bounds(_MARGIN_M))
    parts = shapely.get_parts([one for one in outlines.values() if frame.intersects(one.envelope)])
    whole = shapely.intersection(
        shapely.union_all(shapely.make_valid(parts, method="structure")), frame
    )
    if not whole.intersects(shapely.box(*plane.bounds())):
        return None
    flat = shapely.transform(whole, lambda lon_lat: plane.to_xy(*lon_lat.T[::-1]))
    shape = shapely.union(flat, flat.buffer(_SHORE_M / 5).buffer(-_SHORE_M / 5))
    shapely.prepare(shape)
    return Land(shape, roads)
