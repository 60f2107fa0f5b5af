"""From an area's parts to the people who are meant, the cells that ring, and who else they ring."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from noroshi.broadcast.audience import networks_of
from noroshi.carriers.routing import Routing
from noroshi.cells.inventory import CellInventory, Rows
from noroshi.console.districts.district_sets import DistrictSet
from noroshi.console.districts.people import (
    METRES_A_DEGREE,
    Residents,
    people_in_cells,
    residents_in,
)
from noroshi.console.messages.area import AreaPart, Extent, MessageReach, PartKind, Rings
from noroshi.console.messages.area_parts import OwnLand, thinned
from noroshi.places.districts import unpack_shape
from noroshi.store.refusals import Invalid
from noroshi.wording.console import MessageText

# Points in the outline that pages and CAP show.
_MOST_SHOWN_POINTS = 5_000


def _whole(parts: Sequence[AreaPart]) -> tuple[str, ...]:
    return tuple(sorted({code for part in parts for code in part.whole}))


def effective(parts: Sequence[AreaPart]) -> list[AreaPart]:
    """Each part once, without those that lie in a municipality which is meant whole."""
    whole = set(_whole(parts))
    distinct = {part.key: part for part in parts}.values()
    return [part for part in distinct if part.whole or not whole.issuperset(part.partly)]


def _shape(parts: Sequence[AreaPart]) -> BaseGeometry:
    shapes = [unpack_shape(part.shape) for part in parts if part.shape]
    return shapes[0] if len(shapes) == 1 else shapely.union_all(shapes)


def _rings(area: BaseGeometry) -> tuple[Rings, Rings]:
    """The outer rings, and the holes."""
    simple = thinned(shapely.simplify(area, 0.00005), _MOST_SHOWN_POINTS)
    polygons = [p for p in shapely.get_parts(simple) if isinstance(p, shapely.Polygon) and p.area]
    shells, holes = [p.exterior for p in polygons], [h for p in polygons for h in p.interiors]
    outer, inner = (
        tuple(tuple((round(lat, 5), round(lon, 5)) for lon, lat in r.coords) for r in rings)
        for rings in (shells, holes)
    )
    return outer, inner


def _meant(own: OwnLand, code: str, shape: BaseGeometry | None) -> Iterator[Residents]:
    """In one municipality; with no shape, all of it."""
    town = own.places.municipalities[code]
    if shape is not None and (districts := own.snapshot.get(DistrictSet, code)):
        yield from residents_in(districts, shape)
        return
    share = (
        1.0 if shape is None else (land := own.land_of(code)).intersection(shape).area / land.area
    )
    people = round(town.population * share)
    yield Residents(municipality=code, name=town.name_ja, people=people, whole=shape is None)


def extent_of(own: OwnLand, parts: Sequence[AreaPart]) -> Extent:
    """It blocks."""
    parts = effective(parts)
    whole, shape = _whole(parts), _shape(parts)
    codes = sorted({*whole, *(code for part in parts for code in part.partly)})
    meant = [
        each
        for code in codes
        if code in own.places.municipalities
        for each in _meant(own, code, None if code in whole else shape)
    ]
    outline, holes = _rings(shape)
    return Extent(
        municipalities=tuple(codes),
        whole=whole,
        outline=outline,
        holes=holes,
        places=tuple(part.name for part in parts if part.shape and part.name),
        people=sum(each.people for each in meant),
        meant=tuple(meant),
    )


def _pieces(own: OwnLand, part: AreaPart, area: BaseGeometry) -> list[BaseGeometry]:
    """What must each be served by some cell: the part's piece of each district, or else each of
    its polygons."""
    sets = [own.snapshot.get(DistrictSet, code) for code in part.partly]
    if part.kind is PartKind.DISTRICT:
        return [area]
    pieces = [piece for each in sets if each for piece in each.shapes.split(area)]
    return pieces if pieces and all(sets) else [*pieces, *shapely.get_parts(area)]


def _cells_for(own: OwnLand, cells: CellInventory, part: AreaPart) -> tuple[Rows, bool]:
    """The cells for a part's shape, and whether every piece of it touches some cell's range.

    A stated range is only nominal, and phones beyond every range use the nearest station. So
    such a piece gets that station's cells, unless it is only a drawing of empty land.
    """
    rows, area = cells.rows_in(part.partly), unpack_shape(part.shape)
    scale = np.array([math.cos(math.radians(area.centroid.y)), 1]) * METRES_A_DEGREE
    flat = shapely.transform(area, lambda xy: xy * scale)
    shapely.prepare(flat)
    masts = np.asarray(shapely.points(np.column_stack([cells.lon[rows], cells.lat[rows]]) * scale))
    radii: Any = cells.radius_m[rows]  # shapely takes one for each, though its types say not
    wanted = shapely.dwithin(flat, masts, radii)
    if part.kind is PartKind.DRAWING or not len(rows):
        return rows[wanted], True
    pieces = shapely.transform(np.array(_pieces(own, part, area)), lambda xy: xy * scale)
    served = shapely.STRtree(pieces).query(masts[wanted], "dwithin", radii[wanted])[1]
    if len(beyond := np.delete(pieces, served)):
        wanted[shapely.STRtree(masts).query_nearest(beyond)[1]] = True
    return rows[wanted], not len(beyond)


def _spill(
    own: OwnLand, cells: CellInventory, rows: Rows, extent: Extent, shape: BaseGeometry
) -> Iterator[Residents]:
    meant = {each.municipality: each.people for each in extent.meant if not each.district}
    given = (own.snapshot, own.places, cells, rows)
    for each in people_in_cells(*given, skip=extent.whole, outside=shape):
        # A municipality with no districts is counted with those who are meant in it.
        if each.district or each.municipality not in meant:
            yield each
        elif (more := each.people - meant[each.municipality]) > 0:
            yield each.model_copy(update={"people": more, "whole": False})


def find_reach(own: OwnLand, routing: Routing, chosen: Sequence[AreaPart]) -> MessageReach:
    """It blocks."""
    if not chosen:
        raise Invalid("no_area", MessageText.NO_AREA())
    cells, parts, extent = routing.exact, effective(chosen), extent_of(own, chosen)
    shaped = [(part, *_cells_for(own, cells, part)) for part in parts if part.shape]
    identities = None
    if shaped:
        rows = np.concatenate([cells.rows_in(extent.whole), *(rows for _, rows, _ in shaped)])
        identities = tuple(cells.identity[np.unique(rows)].tolist())
    ringing = routing.cells_of(extent.municipalities, identities)
    if not ringing.any():
        raise Invalid("no_cells", MessageText.NO_CELLS())
    served = {c for n in np.unique(cells.footprint[ringing]).tolist() for c in cells.footprints[n]}
    in_part = {code for part in chosen for code in part.partly}
    return MessageReach(
        **dict(extent),
        cells=identities,
        cell_count=int(ringing.sum()),
        clipped=any(part.clipped for part in parts),
        neighbours=tuple(sorted(served.difference(extent.municipalities))),
        unserved=tuple(code for code in extent.municipalities if code not in served),
        networks=networks_of(cells, ringing),
        spill=tuple(_spill(own, cells, np.flatnonzero(ringing), extent, _shape(parts))),
        out_of_range=tuple(part.name for part, _, reached in shaped if not reached),
        also_whole=tuple(code for code in extent.whole if code in in_part),
    )
