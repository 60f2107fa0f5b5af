"""Districts from e-Stat, and the areas that officers save beforehand."""

import asyncio
import time
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from noroshi.console.caller import Caller
from noroshi.console.districts import district_sets, saved_areas
from noroshi.console.districts.district_sets import DistrictSet
from noroshi.console.districts.people import Residents
from noroshi.console.districts.saved_areas import SavedArea
from noroshi.console.forms import Form
from noroshi.console.messages.area_parts import AreaForm
from noroshi.console.messages.drafting import own_land
from noroshi.console.messages.evacuation import Disaster
from noroshi.console.messages.order_views import ExtentView
from noroshi.console.messages.outlines import district_layer
from noroshi.console.messages.reach import effective, extent_of
from noroshi.console.replies import Reply
from noroshi.places.districts import read_districts
from noroshi.store.records import Change, Snapshot
from noroshi.store.refusals import Invalid, Missing
from noroshi.web.callers import Drafting, Viewing
from noroshi.web.routes.forms import Limit, Word, file_body, file_of
from noroshi.wording.console import MessageText
from noroshi.wording.districts import DistrictText

router = APIRouter(prefix="/api", tags=["districts"])

GEOJSON = "application/geo+json"


class DistrictView(Reply):
    code: str = Field(description="e-Stat's KEY_CODE.")
    name: str
    municipality: str
    people: int
    households: int
    lat: float = Field(description="Of a point inside it.")
    lon: float


class DistrictSetView(Reply):
    municipality: str
    districts: int
    people: int
    source: str
    by: str
    at: float

    @classmethod
    def of_set(cls, found: DistrictSet) -> "DistrictSetView":
        people = sum(each.people for each in found.districts)
        return cls.of(found, districts=len(found.districts), people=people)


class AreaLabel(Form):
    name: str = Field(max_length=200, description="Messages call it this.")
    hazard: Disaster | None = Field(
        None, description="With one, it is offered as a prepared order."
    )


class NewArea(AreaLabel, AreaForm):
    pass


class SavedAreaView(Reply):
    id: str
    name: str
    hazard: Disaster | None
    municipalities: list[str]
    made_of: list[str] = Field(description="The names of its districts, or of its file.")
    by: str
    at: float

    @classmethod
    def of_area(cls, area: SavedArea) -> "SavedAreaView":
        return cls.of(area, id=area.key, name=area.part.name)


class SavedAreaReport(SavedAreaView, ExtentView):
    meant: list[Residents]


def _own(caller: Caller) -> tuple[str, ...] | None:
    """The municipalities whose districts the caller may change; None for all."""
    profile = caller.account.profile
    return None if profile.oversees else profile.municipalities


@router.get("/districts")
async def search_districts(
    caller: Viewing,
    q: Annotated[Word, Query(description="Part of a name, a code, or an address.")] = "",
    municipality: Word | None = None,
    mine: bool = False,
    limit: Limit = 50,
) -> list[DistrictView]:
    """The best match first. `mine` keeps to your own municipalities."""
    places = await caller.console.tables.places()
    only = caller.account.profile.municipalities if mine else None
    if municipality:
        only = tuple(c for c in places.resolve(municipality) if only is None or c in only)
    given = (caller.console.store.snapshot, places, q, only)
    found = await asyncio.to_thread(district_sets.search_districts, *given)
    return [DistrictView.of(each) for each in found[:limit]]


@router.get("/district-imports")
async def list_district_imports(caller: Viewing) -> list[DistrictSetView]:
    """The municipalities that have districts."""
    sets = caller.console.store.snapshot.all(DistrictSet)
    return [DistrictSetView.of_set(sets[code]) for code in sorted(sets)]


@router.post("/district-imports", openapi_extra=file_body("application/octet-stream"))
async def import_districts(
    request: Request,
    caller: Drafting,
    name: Annotated[Word, Query(description="The file's name, for the record.")] = "",
) -> list[DistrictSetView]:
    """e-Stat's small-area boundaries, as downloaded. Each of your municipalities in the file gets
    these districts in place of its earlier ones. An administrator imports all that it holds."""
    places, data = await caller.console.tables.places(), await request.body()

    def read() -> list[DistrictSet]:
        found = read_districts(data, name, places, _own(caller))
        return district_sets.district_sets(found, name, caller.account.name, time.time())

    sets = await asyncio.to_thread(read)
    await caller.change(lambda change: district_sets.keep_districts(change, sets))
    return [DistrictSetView.of_set(each) for each in sets]


@router.get("/district-imports/{municipality}", **file_of(GEOJSON))
async def read_district_outlines(municipality: str, caller: Viewing) -> Response:
    """Each feature has `code`, `name`, `municipality` and `people`."""
    if (found := caller.console.store.snapshot.get(DistrictSet, municipality)) is None:
        raise Missing(DistrictText.NONE_IMPORTED(town=municipality))
    return Response(await asyncio.to_thread(district_layer, found), media_type=GEOJSON)


@router.delete("/district-imports/{municipality}", status_code=204)
async def remove_districts(municipality: str, caller: Drafting) -> None:
    """Saved areas, orders and messages keep the shapes that they were made with."""
    if (own := _own(caller)) is not None and municipality not in own:
        raise Missing(DistrictText.NONE_IMPORTED(town=municipality))
    places = await caller.console.tables.places()
    await caller.change(lambda c: district_sets.remove_districts(c, places, [municipality]))


def _area(caller: Caller, snapshot: Snapshot, number: str) -> SavedArea:
    for area in saved_areas.areas_within(snapshot, _own(caller)):
        if area.key == number:
            return area
    raise Missing(DistrictText.NO_SUCH_AREA())


@router.get("/areas")
async def list_areas(caller: Drafting) -> list[SavedAreaView]:
    """The saved areas of your municipalities; for an administrator, of all."""
    found = saved_areas.areas_within(caller.console.store.snapshot, _own(caller))
    return [SavedAreaView.of_area(area) for area in found]


@router.post("/areas", status_code=201)
async def save_area(form: NewArea, caller: Drafting) -> SavedAreaView:
    own = await own_land(caller, outlines=bool(form.polygons or form.circles))
    if not (parts := effective(await asyncio.to_thread(own.parts, form))):
        raise Invalid("no_area", MessageText.NO_AREA())
    part = await asyncio.to_thread(saved_areas.joined_part, parts)
    given = (part, form.name, form.hazard, [each.name for each in parts])
    return SavedAreaView.of_area(await caller.change(lambda c: saved_areas.save_area(c, *given)))


@router.post("/area-files", status_code=201, openapi_extra=file_body("application/octet-stream"))
async def save_area_from_file(
    request: Request,
    caller: Drafting,
    name: Word,
    hazard: Disaster | None = None,
    file: Annotated[Word, Query(description="The file's name, for the record.")] = "",
) -> SavedAreaView:
    """Saves the polygons of a zipped shapefile, GeoJSON or KML, such as MLIT's inundation zones,
    as one area. What lies outside your municipalities is left out."""
    saved_areas.sendable_name(name)
    own, data = await own_land(caller, outlines=True), await request.body()
    part = await asyncio.to_thread(lambda: saved_areas.joined_part([own.part_of_file(data, file)]))
    area = await caller.change(lambda c: saved_areas.save_area(c, part, name, hazard, [file]))
    return SavedAreaView.of_area(area)


@router.get("/areas/{area}")
async def read_area(area: str, caller: Drafting) -> SavedAreaReport:
    """With its outline and people, by the districts as they are now."""
    own = await own_land(caller, outlines=True)
    found = _area(caller, own.snapshot, area)
    extent = await asyncio.to_thread(extent_of, own, [found.part])
    given = dict(SavedAreaView.of_area(found)) | dict(ExtentView.of_extent(extent))
    return SavedAreaReport.model_validate(given | {"meant": extent.meant})


@router.put("/areas/{area}")
async def rename_area(area: str, form: AreaLabel, caller: Drafting) -> SavedAreaView:
    def rename(change: Change) -> SavedArea:
        found = _area(caller, change.before, area)
        return saved_areas.save_area(change, found.part, form.name, form.hazard, found.made_of)

    return SavedAreaView.of_area(await caller.change(rename))


@router.delete("/areas/{area}", status_code=204)
async def delete_area(area: str, caller: Drafting) -> None:
    """An order that was issued for it goes on standing."""
    await caller.change(lambda c: saved_areas.delete_area(c, _area(caller, c.before, area)))
