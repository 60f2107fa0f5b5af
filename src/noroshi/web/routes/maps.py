"""Names, points, outlines and tiles for the pages' maps. The node fetches none from elsewhere."""

import asyncio
import gzip
from collections.abc import Mapping
from typing import Annotated

from fastapi import APIRouter, Depends, Path, Query, Request, Response

from noroshi.config.tile_sources import LayerName
from noroshi.console.maps.tile_files import MAX_ZOOM
from noroshi.console.maps.tiles import TileLayerView
from noroshi.console.messages.outlines import Layer
from noroshi.console.quakes.display import displayed_site
from noroshi.console.replies import Reply
from noroshi.places.gazetteer import TSUNAMI_TABLE_NOTICE, Region
from noroshi.store.refusals import Missing
from noroshi.web.callers import Displaying, Node, Viewing
from noroshi.web.routes.forms import Word, file_of
from noroshi.wording.web import WebText

_routes = APIRouter(tags=["maps"])

GEOJSON = "application/geo+json"

TileIndex = Annotated[int, Path(ge=0, lt=2**MAX_ZOOM)]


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


@_routes.get("/places")
async def read_places(console: Node) -> PlacesView:
    places = await console.tables.places()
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


@_routes.get("/map/municipalities", **file_of(GEOJSON))
async def read_outlines(
    request: Request,
    console: Node,
    prefecture: Annotated[
        str | None, Query(pattern="^[0-9]{2}$", description="This one alone, in finer detail.")
    ] = None,
) -> Response:
    """Each feature has `codes`: one municipality, or the wards of a city that is shown whole."""
    outlines = await console.tables.outlines()
    return _served(await asyncio.to_thread(outlines.layer, prefecture), request)


@_routes.get("/map/coastlines", **file_of(GEOJSON))
async def read_coastlines(
    request: Request,
    console: Node,
    estimate: Annotated[
        bool, Query(description="With none set, estimate them from the outlines.")
    ] = False,
) -> Response:
    """Tsunami regions as lines, each with its `code`; empty unless `web.coastlines` is set."""
    tables, estimated = console.tables, estimate and not console.config.web.coastlines
    layer = await (tables.estimated_coastlines() if estimated else tables.coastlines())
    return _served(layer, request)


@_routes.get("/map/tiles")
async def read_tile_layers(console: Node) -> list[TileLayerView]:
    """The layers that `web.tiles` and `web.hazard_tiles` set, lowest first."""
    return await console.tables.tiles.views()


@_routes.get("/map/tiles/{layer}/{z}/{x}/{y}", **file_of("image/*"))
async def read_tile(
    console: Node,
    layer: LayerName,
    z: Annotated[int, Path(ge=0, le=MAX_ZOOM)],
    x: TileIndex,
    y: TileIndex,
) -> Response:
    """One tile from a layer's file."""
    if not (tile := await console.tables.tiles.tile(layer, z, x, y)):
        raise Missing(WebText.NOT_FOUND())
    return Response(tile.body, 200, {"Cache-Control": "private, max-age=3600"}, tile.media_type)


async def _viewer(caller: Viewing) -> None:
    """Lets in whoever may view."""


async def _display(site: Word, caller: Displaying) -> None:
    await displayed_site(caller, site)


router = APIRouter(prefix="/api", dependencies=[Depends(_viewer)])
router.include_router(_routes)

# A display's token opens only what is under its own site's address.
for_displays = APIRouter(prefix="/api/sites/{site}/display", dependencies=[Depends(_display)])
for_displays.include_router(
    _routes, generate_unique_id_function=lambda route: f"{route.name}_for_display"
)
