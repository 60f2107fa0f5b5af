"""The municipalities of one town and its surroundings, small enough to send to a worker."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from noroshi.errors import InputError
from noroshi.places.boundaries import default_outlines, read_boundaries
from noroshi.places.gazetteer import Places
from noroshi.places.locate import Located
from noroshi.shaking.geodesy import Floats
from noroshi.simulation.inputs.plane import Plane
from noroshi.simulation.inputs.scenario import Boundaries
from noroshi.wording.simulation import SimulationText

_EVERYWHERE = "everywhere"
_MARGIN_M = 10_000


@dataclass(frozen=True, eq=False)
class TownAreas:
    """Says which municipality a position is in."""

    codes: list[tuple[str, ...]]  # an outline may stand for all the wards of a city
    outlines: list[shapely.Geometry]  # in degrees

    def locate(self, lat: Floats, lon: Floats) -> Located:
        """As the centre's own locator: a position in no outline takes the nearest."""
        which = np.full(len(lat), 0 if len(self.outlines) == 1 else -1, np.intp)
        for index, outline in enumerate(self.outlines):
            shapely.prepare(outline)
            open_ = np.flatnonzero(which < 0)
            which[open_[shapely.intersects_xy(outline, lon[open_], lat[open_])]] = index
        if (offshore := which < 0).any():
            points = shapely.points(lon[offshore], lat[offshore])
            tree = shapely.STRtree(self.outlines)
            which[offshore] = tree.query_nearest(points, all_matches=False)[1]
        return Located(self.codes, which, offshore)

    def inside(self, municipalities: frozenset[str], lat: Floats, lon: Floats) -> NDArray[np.bool_]:
        touches = np.array([not municipalities.isdisjoint(codes) for codes in self.codes])
        return np.asarray(touches[self.locate(lat, lon).which])


def make_atlas(
    settings: Boundaries, named: tuple[str, ...], plane: Plane
) -> tuple[TownAreas, frozenset[str]]:
    """The atlas, and the codes of the warned municipalities in it."""
    west, south, east, north = bounds = plane.bounds(_MARGIN_M)
    if settings.straight:
        if not {"west", "east"}.issuperset(named):
            raise InputError(SimulationText.WEST_OR_EAST())
        halves = [shapely.box(side, south, plane.lon, north) for side in (west, east)]
        return TownAreas([("west",), ("east",)], [*halves]), frozenset(named or ("west", "east"))
    if not named and not settings.file:
        return TownAreas([(_EVERYWHERE,)], [shapely.box(*bounds)]), frozenset([_EVERYWHERE])

    places = Places.built_in()
    try:
        warned = frozenset(code for name in named for code in places.resolve(name))
    except InputError as error:
        raise InputError(error.cause, place="warning.municipalities") from None
    outlines = read_boundaries(settings.file, places) if settings.file else default_outlines()
    frame = shapely.box(*bounds)
    near = {
        code: outline for code, outline in outlines.items() if frame.intersects(outline.envelope)
    }
    parts: dict[tuple[str, ...], list[shapely.Geometry]] = {}
    for code, outline in sorted(near.items()):
        valid = shapely.make_valid(shapely.get_parts(outline), method="structure")
        clipped = shapely.intersection(shapely.union_all(valid), frame)
        if clipped.area:
            parts.setdefault(places.current(code[:5]), []).append(clipped)
    here = sorted({code for codes in parts for code in codes})
    if not here:
        raise InputError(SimulationText.NO_MUNICIPALITY(), source=settings.file or "")
    if named and warned.isdisjoint(here):
        listed = ", ".join(f"{code} {places.municipalities[code].name_ja}" for code in here[:12])
        raise InputError(SimulationText.NONE_AT_TOWN(towns=listed), place="warning.municipalities")
    atlas = TownAreas(list(parts), [shapely.union_all(each) for each in parts.values()])
    return atlas, warned or frozenset(here)
