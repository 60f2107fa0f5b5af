"""Forecasts at sites: live, on a site's display, previewed and drilled."""

from fastapi import APIRouter, Request, Response

from noroshi.console.limits import MAX_PAGE
from noroshi.console.quakes import drills
from noroshi.console.quakes.display import Display
from noroshi.console.quakes.forecast_views import (
    DisplayState,
    DrillPreviewView,
    ForecastView,
    StartedDrill,
    StoppedDrills,
)
from noroshi.console.quakes.forecasts import running_forecasts
from noroshi.sites.drills import VirtualQuake
from noroshi.web.callers import (
    DISPLAY_COOKIE_S,
    Displaying,
    Drilling,
    Viewing,
    display_cookie,
    set_cookie,
)
from noroshi.web.routes.forms import Limit, Word, file_of
from noroshi.web.streams import EVENT_STREAM, EventStream, display_frames

router = APIRouter(prefix="/api", tags=["sites"])


@router.get("/forecasts")
async def list_forecasts(caller: Viewing, limit: Limit = MAX_PAGE) -> list[ForecastView]:
    """The latest report of each quake or drill of the last minutes, at your sites."""
    return await running_forecasts(caller, limit)


@router.get("/sites/{site}/display")
async def read_display(
    site: Word, caller: Displaying, request: Request, response: Response
) -> DisplayState:
    if caller.credential.site == site and "authorization" not in request.headers:
        set_cookie(request, response, display_cookie(site), caller.secret, DISPLAY_COOKIE_S)
    return await (await Display.of(caller, site)).state(caller)


@router.get("/sites/{site}/display/stream", **file_of(EVENT_STREAM))
async def stream_display(site: Word, caller: Displaying) -> Response:
    """The same as a `display` event, on every report and at least every `heartbeat_s`."""
    display = await Display.of(caller, site)
    return EventStream(caller, lambda: display_frames(caller, display))


@router.post("/drills/preview")
async def preview_drill(
    quake: VirtualQuake, caller: Viewing, limit: Limit = MAX_PAGE
) -> DrillPreviewView:
    """What the quake would do; nothing is driven."""
    return await drills.preview(caller, quake, limit)


@router.post("/drills", status_code=201)
async def start_drill(quake: VirtualQuake, caller: Drilling) -> StartedDrill:
    """Run it on this node, at the sites named or else all of yours."""
    return await drills.start(caller, quake)


@router.delete("/drills")
async def stop_drills(caller: Drilling) -> StoppedDrills:
    """Stop all of your drills."""
    return await drills.stop(caller)


@router.delete("/drills/{event}")
async def stop_drill(event: Word, caller: Drilling) -> StoppedDrills:
    return await drills.stop(caller, event)
