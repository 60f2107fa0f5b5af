"""Turns the area that an officer asks for into parts, each within the officer's own land."""

import hashlib
import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import shapely
from pydantic import Field
from shapely.geometry.base import BaseGeometry

from noroshi.console import limits
from noroshi.console.districts.district_sets import DistrictSet
from noroshi.console.districts.saved_areas import SavedArea
from noroshi.console.forms import Form
from noroshi.console.messages.area import AreaPart, PartKind, Point
from noroshi.console.messages.outlines import MunicipalOutlines
from noroshi.errors import InputError
from noroshi.places.districts import pack_shape, unpack_shape
from noroshi.places.gazetteer import Places
from noroshi.places.polygon_files import read_polygons, valid_polygons
from noroshi.store.records import Snapshot
from noroshi.store.refusals import Forbidden, Invalid
from noroshi.tables.spelling import plain
from noroshi.wording.console import MessageText
from noroshi.wording.districts import DistrictText

_KM_A_DEGREE = 111.2
# Outlines are simplified, so a town is given this much of the sea beyond its shore.
_SHORE_DEGREES = 0.01
# An inundation zone is published as 10 m squares, and is smoothed down to this many points.
_MOST_KEPT_POINTS = 20_000

Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]
Polygon = Annotated[tuple[tuple[Latitude, Longitude], ...], Field(min_length=3)]
Circle = tuple[Latitude, Longitude, Annotated[float, Field(ge=0, le=20_000)]]
Code = Annotated[str, Field(max_length=40)]


class AreaForm(Form):
    """The area is the union of all that is given."""

    municipalities: list[Code] = Field([], max_length=2000, description="Each is meant whole.")
    districts: list[Code] = Field([], max_length=5000, description="By code.")
    areas: list[Code] = Field([], max_length=200, description="Saved areas, by id.")
    polygons: tuple[Polygon, ...] = Field((), description="Each is [latitude, longitude] points.")
    circles: tuple[Circle, ...] = Field((), description="Each is [latitude, longitude, km].")
    drawing_name: str = Field(
        "", max_length=40, description="What an order's text calls the polygons and circles."
    )

    @property
    def has_area(self) -> bool:
        return any([self.municipalities, self.districts, self.areas, self.polygons, self.circles])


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
    radius = max(radius_km, 0.005) / _KM_A_DEGREE
    stretch = 1 / max(math.cos(math.radians(lat)), 0.01)
    disc = shapely.Point(0, 0).buffer(radius)
    return shapely.transform(disc, lambda xy: xy * (stretch, 1) + (lon, lat))


def thinned(area: BaseGeometry, most_points: int) -> BaseGeometry:
    """With no more points than this. It grows a little as it is smoothed, and loses nothing."""
    degrees = 0.0001
    while shapely.get_num_coordinates(area) > most_points:
        grown = shapely.buffer(shapely.get_parts(area), degrees, join_style="mitre", mitre_limit=2)
        area, degrees = shapely.union_all(grown).simplify(degrees), degrees * 2
    return area


@dataclass(frozen=True)
class OwnLand:
    """The municipalities for which somebody speaks, and what is known of their land."""

    codes: Collection[str]
    places: Places
    snapshot: Snapshot
    outlines: MunicipalOutlines | None = None  # needed only where a shape is no district's

    def land_of(self, code: str) -> BaseGeometry:
        """Imported districts are far more exact than the outlines."""
        if districts := self.snapshot.get(DistrictSet, code):
            return districts.shapes.land
        assert self.outlines
        return self.outlines.land_of(code)

    def _refuse_others(self, codes: Sequence[str], place: str) -> None:
        if others := [code for code in dict.fromkeys(codes) if code not in self.codes]:
            towns = self.places.municipalities
            names = ", ".join(f"{towns[c].name_ja} ({c})" if c in towns else c for c in others[:5])
            raise Forbidden("not_your_area", MessageText.OTHERS_AREA(names=names), place)

    def parts(self, form: AreaForm) -> list[AreaPart]:
        """What is named must be one's own, and a drawing is clipped to that. It blocks."""
        whole = resolve_codes(self.places, form.municipalities)
        self._refuse_others(whole, "municipalities")
        names = {code: self.places.municipalities[code].name_ja for code in whole}
        return [
            *(AreaPart(kind=PartKind.MUNICIPALITY, id=c, name=names[c], whole=(c,)) for c in whole),
            *self._saved(form.areas),
            *self._districts(form.districts),
            *self._drawing(form),
        ]

    def _saved(self, ids: Sequence[str]) -> Iterator[AreaPart]:
        for number in dict.fromkeys(ids):
            if (area := self.snapshot.get(SavedArea, number)) is None:
                raise Invalid("unknown_area", DistrictText.NO_SUCH_AREA(), "areas")
            self._refuse_others(area.municipalities, "areas")
            yield area.part

    def _districts(self, codes: Sequence[str]) -> Iterator[AreaPart]:
        wanted = set(map(plain, codes))
        sets = self.snapshot.all(DistrictSet).values() if wanted else ()
        found = {d.code: d for each in sets for d in each.districts if d.code in wanted}
        if missing := wanted - found.keys():
            cause = DistrictText.NO_SUCH_DISTRICT(code=min(missing))
            raise Invalid("unknown_district", cause, "districts")
        self._refuse_others([each.municipality for each in found.values()], "districts")
        for code, each in sorted(found.items()):
            partly = (each.municipality,)
            yield AreaPart(
                kind=PartKind.DISTRICT, id=code, name=each.name, partly=partly, shape=each.shape
            )

    def _drawing(self, form: AreaForm) -> Iterator[AreaPart]:
        polygons, circles = form.polygons, form.circles
        if len(polygons) + len(circles) > limits.MAX_AREA_SHAPES:
            raise Invalid("too_large", MessageText.TOO_MANY_SHAPES(most=limits.MAX_AREA_SHAPES))
        if sum(map(len, polygons)) > limits.MAX_AREA_POINTS:
            raise Invalid("too_large", MessageText.TOO_MANY_POINTS(most=limits.MAX_AREA_POINTS))
        if polygons or circles:
            drawn = shapely.union_all([*map(_polygon, polygons), *(_circle(*c) for c in circles)])
            if drawn.is_empty:
                raise Invalid("no_area", MessageText.EMPTY_POLYGON(), "polygons")
            if (part := self._clipped(drawn, form.drawing_name.strip())) is None:
                raise Forbidden("not_your_area", MessageText.DRAWN_OUTSIDE())
            if unpack_shape(part.shape).is_empty:
                raise Invalid("no_area", MessageText.EMPTY_POLYGON(), "polygons")
            yield part

    def part_of_file(self, data: bytes, source: object) -> AreaPart:
        """All of a file's polygons that lie in one's own land. It blocks."""
        if not self.codes:
            raise Invalid("no_area", DistrictText.NO_TOWNS())
        west, south, east, north = shapely.total_bounds([self.land_of(c) for c in self.codes])
        margin = _SHORE_DEGREES
        within = (west - margin, south - margin, east + margin, north + margin)
        outlines = [each.outline for each in read_polygons(data, source, within=within)]
        joined = shapely.union_all(outlines).simplify(0.00001)
        if joined.is_empty or (part := self._clipped(joined, "")) is None:
            raise InputError(DistrictText.FILE_OUTSIDE(), source=source)
        return part

    def _clipped(self, drawn: BaseGeometry, name: str) -> AreaPart | None:
        """What is left of a shape without others' land and the open sea, if anything."""
        assert self.outlines
        # Twice the shore, since imported districts may reach beyond a simplified outline.
        near = self.outlines.near(drawn.envelope.buffer(2 * _SHORE_DEGREES, quad_segs=1))
        lands = {code: self.land_of(code) for code in sorted(near) if code in self.codes}
        if not lands:
            return None
        shores = {
            code: land.simplify(0.001).buffer(_SHORE_DEGREES, quad_segs=2)
            for code, land in lands.items()
        }
        ours, reach = (shapely.union_all(list(each.values())) for each in (lands, shores))
        others = (code for code in self.outlines.near(reach) if code not in self.codes)
        theirs = shapely.union_all(list(map(self.land_of, others)))
        kept = valid_polygons(drawn.intersection(reach.difference(theirs.difference(ours))))
        if kept.area == 0:
            return None
        ashore = [c for c, land in lands.items() if land.intersection(kept).area > 1e-9 * land.area]
        shape = pack_shape(thinned(kept, _MOST_KEPT_POINTS))
        return AreaPart(
            kind=PartKind.DRAWING,
            id=hashlib.sha256(shape.encode()).hexdigest()[:12],
            name=name,
            partly=tuple(ashore or (c for c, shore in shores.items() if shore.intersects(kept))),
            shape=shape,
            clipped=kept.area < drawn.area * 0.999,
        )
