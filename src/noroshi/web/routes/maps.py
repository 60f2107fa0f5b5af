"""Names, points and outlines for the pages' maps. None comes from outside the node."""

import asyncio
import gzip
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from noroshi.console.messages.outlines import Layer
from noroshi.ipc.client import Data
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


def _region(region: Region) -> Data:
    return {
        "ja": region.name_ja,
        "en": region.name_en,
        "municipalities": sorted(region.municipalities),
    }


@router.get("/places")
async def read_places(caller: Viewing) -> Data:
    """{municipalities: {code: {ja, en, lat, lon, people}}, prefectures: {code: {ja, en}},
    tsunami_regions and quake_regions: {code: {ja, en, municipalities}}, notice}"""
    places = await caller.console.tables.places()
    towns = places.municipalities
    return {
        "municipalities": {
            code: {
                "ja": t.name_ja,
                "en": t.name_en,
                "lat": t.lat,
                "lon": t.lon,
                "people": t.population,
            }
            for code, t in towns.items()
        },
        "prefectures": {
            c[:2]: {"ja": t.prefecture_ja, "en": t.prefecture_en} for c, t in towns.items()
        },
        "tsunami_regions": {code: _region(each) for code, each in places.tsunami_regions.items()},
        "quake_regions": {code: _region(each) for code, each in places.quake_regions.items()},
        "notice": TSUNAMI_TABLE_NOTICE,
    }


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
