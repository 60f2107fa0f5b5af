"""Tsunami regions as lines, estimated from the outlines where JMA's own lines are not imported."""

import numpy as np
import shapely
from shapely.geometry import mapping
from shapely.geometry.base import BaseGeometry

from noroshi.console.messages.outlines import Layer
from noroshi.places.boundaries import Outlines, default_outlines
from noroshi.places.gazetteer import Places
from noroshi.shaking.geodesy import Floats

# All in degrees.
_TOLERANCE = 0.002
_STEP = 0.03
_OFFSHORE = 0.004
_OPEN_SEA = 0.5
_ISLET = 0.01


def _out_to_sea(stretches: Floats, distance: float) -> Floats:
    """The point this far to the right of each stretch's middle."""
    along = stretches[:, 1] - stretches[:, 0]
    right = along[:, ::-1] * (1, -1) / np.hypot(*along.T)[:, None]
    return np.asarray(stretches.mean(axis=1) + distance * right)


def _shore(towns: list[BaseGeometry], land: list[BaseGeometry]) -> tuple[Floats, list[int]]:
    """The stretches of these towns' borders that have no land beyond, and whose each is."""
    # An outline that crosses itself, as Niigata's does, has no right side until it is mended.
    mended = shapely.make_valid(towns, method="structure", keep_collapsed=False)
    parts, owner = shapely.get_parts(shapely.simplify(mended, _TOLERANCE), return_index=True)
    rings = shapely.segmentize(shapely.get_exterior_ring(shapely.orient_polygons(parts)), _STEP)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    joined = (ring[:-1] == ring[1:]) & (points[:-1] != points[1:]).any(axis=1)
    stretches = np.stack([points[:-1], points[1:]], axis=1)[joined]
    beyond = shapely.STRtree(np.asarray(shapely.points(_out_to_sea(stretches, _OFFSHORE))))
    wet = np.ones(len(stretches), bool)
    wet[beyond.query(land, "intersects")[1]] = False
    return stretches[wet], owner[ring[:-1][joined]][wet].tolist()


def _coastal_towns(places: Places, outlines: Outlines) -> list[tuple[BaseGeometry, set[str]]]:
    """Each outline that is on a coast, with its regions."""
    regions_of: dict[str, set[str]] = {}
    for region in places.tsunami_regions.values():
        for code in region.municipalities:
            regions_of.setdefault(code, set()).add(region.code)
    towns: list[tuple[BaseGeometry, set[str]]] = []
    drawn = set[str]()
    for jma_code, outline in outlines.items():
        drawn.update(codes := places.current(jma_code[:5]))
        if regions := {region for code in codes for region in regions_of.get(code, ())}:
            towns.append((outline, regions))
    for code in sorted(regions_of.keys() - drawn):
        town = places.municipalities[code]
        towns.append((shapely.Point(town.lon, town.lat).buffer(_ISLET, 2), regions_of[code]))
    return towns


def estimate_coastlines(places: Places) -> Layer:
    """Each stretch of shore goes to the region of the municipality that it bounds."""
    outlines = default_outlines()
    towns, land = _coastal_towns(places, outlines), list[BaseGeometry](outlines.values())
    stretches, owners = _shore([outline for outline, _ in towns], land)
    middles = stretches.mean(axis=1)
    own: dict[str, list[int]] = {region: [] for region in places.tsunami_regions}
    shared: list[tuple[int, list[str]]] = []
    for n, owner in enumerate(owners):
        first, *others = regions = sorted(towns[owner][1])
        if others:
            shared.append((n, regions))
        else:
            own[first].append(n)
    certain = {region: middles[rows] for region, rows in own.items()}
    tree = shapely.STRtree(land)

    def remoteness(n: int, region: str) -> float:
        """In a town on two coasts, as Yakumo is, a stretch continues the nearer of them."""
        if len(certain[region]):
            return float(np.hypot(*(certain[region] - middles[n]).T).min())
        # Aichi's ocean coast has no town to itself. It is the side that faces the open sea.
        ray = [_out_to_sea(stretches[[n]], far)[0] for far in (_OFFSHORE, _OPEN_SEA)]
        return np.inf if len(tree.query(shapely.LineString(ray), "intersects")) else 0.0

    for n, regions in shared:
        own[min((remoteness(n, region), region) for region in regions)[1]].append(n)

    ends = stretches.round(3)

    def feature(region: str) -> dict[str, object]:
        lines = shapely.MultiLineString(list(np.asarray(shapely.linestrings(ends[own[region]]))))
        geometry = mapping(shapely.line_merge(lines).simplify(_TOLERANCE))
        return {"type": "Feature", "properties": {"code": region}, "geometry": geometry}

    return Layer.of([feature(region) for region, rows in own.items() if rows], "estimated")
