"""Names, points and outlines for the pages' maps. None comes from outside the node."""

import asyncio
import gzip
from collections.abc import Mapping
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from noroshi.console.messages.outlines import Layer
from noroshi.console.replies import Reply
from noroshi.places.gazetteer import TSUNAMI_TABLE_NOTICE, Region
from noroshi.web.callers import Viewing
from noroshi.web.routes.forms import file_of

router = APIRouter(prefix="/api", tags=["maps"])

GEOJSON = "application/geo+json"


def _served(layer: Layer, request: Request) -> Response:
    headers = {"ETag": layer.etag, "Cache-Control": "private, no-cache", "Vary": "Accept-Encoding"}
    if request.headers.get("if-none-match") == layer.etag:
        return Response(status_code=304, headers=headers)
    if "gzip" in request.headers.get("accept-encoding", ""):
        return Response(layer.gzipped, 200, headers | {"Content-Encoding": "gzip"}, GEOJSON)
    return Response(gzip.decompress(layer.gzipped), 200, headers, GEOJSON)


class PlaceName(Reply):
    ja: str
    en: str


class MunicipalityView(PlaceName):
    lat: float
    lon: float
    people: int


class RegionView(PlaceName):
    municipalities: list[str]


class PlacesView(Reply):
    """Each is by its code."""

    municipalities: dict[str, MunicipalityView]
    prefectures: dict[str, PlaceName]
    tsunami_regions: dict[str, RegionView]
    quake_regions: dict[str, RegionView]
    notice: str


def _regions(regions: Mapping[str, Region]) -> dict[str, RegionView]:
    return {
        code: RegionView(ja=r.name_ja, en=r.name_en, municipalities=sorted(r.municipalities))
        for code, r in regions.items()
    }


@router.get("/places")
async def read_places(caller: Viewing) -> PlacesView:
    places = await caller.console.tables.places()
    towns = places.municipalities.items()
    return PlacesView(
        municipalities={
            code: MunicipalityView.of(
                town, ja=town.name_ja, en=town.name_en, people=town.population
            )
            for code, town in towns
        },
        prefectures={c[:2]: PlaceName(ja=t.prefecture_ja, en=t.prefecture_en) for c, t in towns},
        tsunami_regions=_regions(places.tsunami_regions),
        quake_regions=_regions(places.quake_regions),
        notice=TSUNAMI_TABLE_NOTICE,
    )


@router.get("/map/municipalities", **file_of(GEOJSON))
async def read_outlines(
    request: Request,
    caller: Viewing,
    prefecture: Annotated[
        str | None, Query(pattern="^[0-9]{2}$", description="This one alone, in finer detail.")
    ] = None,
) -> Response:
    """Each feature has `codes`: one municipality, or the wards of a city that is shown whole."""
    outlines = await caller.console.tables.outlines()
    return _served(await asyncio.to_thread(outlines.layer, prefecture), request)


@router.get("/map/coastlines", **file_of(GEOJSON))
async def read_coastlines(request: Request, caller: Viewing) -> Response:
    """Tsunami regions as lines, each with its `code`; empty unless `web.coastlines` is set."""
    return _served(await caller.console.tables.coastlines(), request)
