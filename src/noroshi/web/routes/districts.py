"""Districts from e-Stat, and the areas that officers save beforehand."""

import asyncio
import time
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from noroshi.console.caller import Caller
from noroshi.console.districts import district_sets
from noroshi.console.districts.district_sets import DistrictSet
from noroshi.console.messages.outlines import district_layer
from noroshi.console.replies import Reply
from noroshi.places.districts import read_districts
from noroshi.store.refusals import Forbidden, Missing
from noroshi.web.callers import Drafting, Viewing
from noroshi.web.routes.forms import Limit, Word, file_body, file_of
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


@router.post("/district-imports", openapi_extra=file_body("application/zip"))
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
        raise Forbidden("not_your_area", DistrictText.NOT_YOURS())
    places = await caller.console.tables.places()
    await caller.change(lambda c: district_sets.remove_districts(c, places, municipality))
