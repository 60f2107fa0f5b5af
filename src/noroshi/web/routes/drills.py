"""Forecasts at sites: live, on a site's display, previewed and drilled."""

from fastapi import APIRouter, Request, Response

from noroshi.console.forms import Form
from noroshi.console.limits import MAX_PAGE
from noroshi.console.quakes import drills
from noroshi.console.quakes.display import Display
from noroshi.console.quakes.drill_records import drill_record, list_drills
from noroshi.console.quakes.drill_views import (
    DrillRecord,
    DrillSummary,
    RunningTsunamiDrill,
    ScenarioView,
    TsunamiDrillPreview,
)
from noroshi.console.quakes.forecast_views import (
    DisplayState,
    DrillPreviewView,
    ForecastView,
    StartedDrill,
    StoppedDrills,
)
from noroshi.console.quakes.forecasts import running_forecasts
from noroshi.sites.drills import VirtualQuake, VirtualTsunami
from noroshi.sites.site import Names, Text
from noroshi.web.callers import (
    DISPLAY_COOKIE_S,
    Displaying,
    Drilling,
    Viewing,
    display_cookie,
    set_cookie,
)
from noroshi.web.exports import DrillLine, csv_file, drill_columns
from noroshi.web.routes.forms import Before, Limit, Word, file_of
from noroshi.web.spreadsheet import CSV_TYPE
from noroshi.web.streams import EVENT_STREAM, EventStream, display_frames
from noroshi.wording.text import Language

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


class ScenarioRun(Form):
    name: Text = ""
    sites: Names | None = None


@router.get("/drill-scenarios")
async def list_drill_scenarios(
    caller: Viewing, site: Word | None = None, language: Language = "en"
) -> list[ScenarioView]:
    """Ready-made earthquakes. Two lie beside this site, or else beside your first."""
    return await drills.scenarios(caller, site, language)


@router.post("/drill-scenarios/{scenario}", status_code=201)
async def start_drill_scenario(scenario: Word, run: ScenarioRun, caller: Drilling) -> StartedDrill:
    return await drills.start_scenario(caller, scenario, run.sites, run.name)


@router.post("/tsunami-drills/preview")
async def preview_tsunami_drill(
    tsunami: VirtualTsunami, caller: Viewing, limit: Limit = MAX_PAGE
) -> TsunamiDrillPreview:
    return await drills.preview_tsunami(caller, tsunami, limit)


@router.post("/tsunami-drills", status_code=201)
async def start_tsunami_drill(tsunami: VirtualTsunami, caller: Drilling) -> StartedDrill:
    """It is stopped, and recorded, under /api/drills."""
    return await drills.start(caller, tsunami)


@router.get("/tsunami-drills")
async def list_tsunami_drills(caller: Viewing) -> list[RunningTsunamiDrill]:
    """Those that are running at your sites."""
    return await drills.running_tsunami_drills(caller)


@router.get("/drills")
async def list_drill_records(
    caller: Viewing, limit: Limit = 100, before: Before = None
) -> list[DrillSummary]:
    """Every drill that this node has run at your sites, newest first."""
    return await list_drills(caller, limit, before)


@router.get("/drills/{event}/record")
async def read_drill_record(event: Word, caller: Viewing) -> DrillRecord:
    """What should have fired at your sites, what did, and when; the first 1,000 sites."""
    return await drill_record(caller, event)


@router.get("/drills/{event}/record.csv", **file_of(CSV_TYPE))
async def export_drill_record(event: Word, caller: Viewing, language: Language = "en") -> Response:
    sites = (await drill_record(caller, event, None)).sites
    lines = (DrillLine(site, each) for site in sites for each in (*site.firings,) or (None,))
    return await csv_file(f"{event}.csv", drill_columns(language), lines, language)


@router.delete("/drills")
async def stop_drills(caller: Drilling) -> StoppedDrills:
    """Stop all of your drills."""
    return await drills.stop(caller)


@router.delete("/drills/{event}")
async def stop_drill(event: Word, caller: Drilling) -> StoppedDrills:
    return await drills.stop(caller, event)
