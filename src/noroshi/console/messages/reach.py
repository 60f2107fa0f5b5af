"""From the area that an officer asks for to the cells that ring, kept within the officer's own."""

import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from noroshi.broadcast.audience import networks_of
from noroshi.carriers.routing import Routing
from noroshi.cells.inventory import CellInventory, Rows
from noroshi.console import limits
from noroshi.console.messages.outlines import MunicipalOutlines
from noroshi.console.messages.town_message import MessageReach, Point
from noroshi.errors import InputError
from noroshi.places.gazetteer import Places
from noroshi.store.refusals import Forbidden, Invalid
from noroshi.wording.console import MessageText

_KM_A_DEGREE = 111.2
# Outlines are simplified, so a town is given this much of the sea beyond its shore.
_SHORE_DEGREES = 0.01


def resolve_codes(places: Places, codes: Sequence[str]) -> tuple[str, ...]:
    try:
        return tuple(sorted({code for text in codes for code in places.resolve(text)}))
    except InputError as error:
        raise Invalid("unknown_municipality", error.cause, "municipalities") from None


def _polygon(points: Sequence[Point]) -> BaseGeometry:
    polygon = shapely.Polygon([(lon, lat) for lat, lon in points])
    if polygon.is_valid:
        return polygon
    # A few crossing edges are repaired. Many would take minutes, and mean no real area.
    corners = shapely.get_coordinates(polygon)
    edges = np.asarray(shapely.linestrings(np.stack([corners[:-1], corners[1:]], axis=1)))
    tree, crossings = shapely.STRtree(edges), 0
    for some in np.array_split(edges, len(points) // 16 + 1):
        crossings += tree.query(some, "crosses").shape[1] / 2
        if crossings > limits.MAX_CROSSINGS:
            raise Invalid("tangled", MessageText.TANGLED(), "polygons")
    return shapely.make_valid(polygon, method="structure", keep_collapsed=False)


def _circle(lat: float, lon: float, radius_km: float) -> BaseGeometry:
    radius = max(radius_km, 0.001) / _KM_A_DEGREE
    stretch = 1 / max(math.cos(math.radians(lat)), 0.01)
    disc = shapely.Point(0, 0).buffer(radius)
    return shapely.transform(disc, lambda xy: xy * (stretch, 1) + (lon, lat))


def _cells_touching(cells: CellInventory, rows: Rows, area: BaseGeometry) -> Rows:
    scale = np.array([math.cos(math.radians(area.centroid.y)), 1]) * _KM_A_DEGREE * 1000
    flat = shapely.transform(area, lambda xy: xy * scale)
    shapely.prepare(flat)
    masts = shapely.points(np.column_stack([cells.lon[rows], cells.lat[rows]]) * scale)
    radii: Any = cells.radius_m[rows]  # shapely takes one for each, though its types say not
    touching: Rows = rows[shapely.dwithin(flat, masts, radii)]
    return touching


def _rings(area: BaseGeometry) -> tuple[tuple[Point, ...], ...]:
    parts = shapely.get_parts(shapely.simplify(area, 0.0002))
    return tuple(
        tuple((round(lat, 5), round(lon, 5)) for lon, lat in part.exterior.coords)
        for part in parts
        if isinstance(part, shapely.Polygon) and not part.is_empty
    )


def find_reach(
    places: Places,
    routing: Routing,
    outlines: MunicipalOutlines | None,
    own: Collection[str],
    municipalities: Sequence[str],
    polygons: Sequence[Sequence[Point]] = (),
    circles: Sequence[tuple[float, float, float]] = (),
) -> MessageReach:
    """The union of all three. A municipality of others is refused; a shape is clipped."""
    whole = resolve_codes(places, municipalities)
    if others := [code for code in whole if code not in own]:
        names = ", ".join(f"{places.municipalities[c].name_ja} ({c})" for c in others[:5])
        raise Forbidden("not_your_area", MessageText.OTHERS_AREA(names=names), "municipalities")
    if len(polygons) + len(circles) > limits.MAX_AREA_SHAPES:
        raise Invalid("too_large", MessageText.TOO_MANY_SHAPES(most=limits.MAX_AREA_SHAPES))
    if sum(map(len, polygons)) > limits.MAX_AREA_POINTS:
        raise Invalid("too_large", MessageText.TOO_MANY_POINTS(most=limits.MAX_AREA_POINTS))
    if not (whole or polygons or circles):
        raise Invalid("no_area", MessageText.NO_AREA())

    cells = routing.exact
    shares = dict.fromkeys(whole, 1.0)
    identities, outline, clipped = None, _rings(shapely.Polygon()), False
    if polygons or circles:
        assert outlines
        drawn = shapely.union_all([*map(_polygon, polygons), *(_circle(*c) for c in circles)])
        if drawn.is_empty:
            raise Invalid("no_area", MessageText.EMPTY_POLYGON(), "polygons")
        kept, drawn_shares, clipped = _clip(drawn, outlines, own)
        if not drawn_shares:
            raise Forbidden("not_your_area", MessageText.DRAWN_OUTSIDE())
        rows = _cells_touching(cells, cells.rows_in(drawn_shares), kept)
        identities = tuple(cells.identity[np.union1d(rows, cells.rows_in(whole))].tolist())
        shares, outline = drawn_shares | shares, _rings(kept)

    ringing = routing.cells_of(shares, identities)
    if not ringing.any():
        raise Invalid("no_cells", MessageText.NO_CELLS())
    served = {c for n in np.unique(cells.footprint[ringing]).tolist() for c in cells.footprints[n]}
    return MessageReach(
        municipalities=tuple(sorted(shares)),
        whole=whole,
        outline=outline,
        cells=identities,
        cell_count=int(ringing.sum()),
        people=round(sum(places.municipalities[c].population * part for c, part in shares.items())),
        clipped=clipped,
        neighbours=tuple(sorted(served - shares.keys())),
        unserved=tuple(sorted(shares.keys() - served)),
        networks=networks_of(cells, ringing),
    )


def _clip(
    drawn: BaseGeometry, outlines: MunicipalOutlines, own: Collection[str]
) -> tuple[BaseGeometry, dict[str, float], bool]:
    """What is left of a drawing, the share of each town's land in it, and whether it lost any."""
    near = outlines.near(drawn.envelope.buffer(_SHORE_DEGREES, quad_segs=1))
    lands = {code: outlines.land_of(code) for code in near if code in own}
    if not lands:
        return drawn, {}, True
    shores = {code: land.buffer(_SHORE_DEGREES, quad_segs=2) for code, land in lands.items()}
    ours, reach = shapely.union_all(list(lands.values())), shapely.union_all(list(shores.values()))
    theirs = shapely.union_all([outlines.land_of(c) for c in outlines.near(reach) if c not in own])
    kept = drawn.intersection(reach.difference(theirs.difference(ours)))
    if kept.area == 0:
        return kept, {}, True
    shares = {code: land.intersection(kept).area / land.area for code, land in lands.items()}
    ashore = {code: share for code, share in shares.items() if share > 1e-9}
    offshore = {code: 0.0 for code, shore in shores.items() if shore.intersects(kept)}
    return kept, ashore or offshore, kept.area < drawn.area * 0.999
