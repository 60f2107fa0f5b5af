"""Forecasts at sites: live, on a site's display, previewed and drilled."""

import asyncio
import time
from contextlib import suppress

from fastapi import APIRouter, Request, Response

from noroshi.console.caller import Caller
from noroshi.console.limits import MAX_PAGE
from noroshi.console.organisations.inventory import SiteRecord
from noroshi.console.quakes.display import Display
from noroshi.console.quakes.figures import rehearse
from noroshi.errors import InputError
from noroshi.ipc.client import Data
from noroshi.sites.drills import VirtualQuake
from noroshi.store.refusals import Conflict, Invalid, Missing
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
from noroshi.wording.console import InventoryText, MissingText

router = APIRouter(prefix="/api", tags=["sites"])


def _strength(figures: Data) -> tuple[float, str]:
    shown = figures["corrected"] or figures
    return shown["intensity"] or -9, shown["class"] or ""


@router.get("/forecasts")
async def list_forecasts(caller: Viewing, limit: Limit = MAX_PAGE) -> list[Data]:
    """The latest report of each quake or drill of the last minutes, at your sites, strongest first:
    {event, report_number, issued, cancel, drill, epicentre, magnitude, total, sites: [{site,
    intensity, class, arrival, corrected: {intensity, class} by your seismometers, or null}]}"""
    visibility, forecasts = await caller.visibility(), caller.console.event_buffer.forecasts()

    def figures() -> list[Data]:
        found = []
        for forecast in forecasts:
            if sites := caller.console.corrections.at_each(
                forecast, visibility.sites, visibility.stations
            ):
                sites.sort(key=_strength, reverse=True)
                found.append(forecast.heading | {"total": len(sites), "sites": sites[:limit]})
        return found

    return await asyncio.to_thread(figures) if forecasts else []


@router.get("/sites/{site}/display")
async def read_display(
    site: Word, caller: Displaying, request: Request, response: Response
) -> Data:
    """{now, heartbeat_s, fed, ended, lab, demo, site, neighbours, forecasts, tsunami, alarms}"""
    if caller.credential.site == site and "authorization" not in request.headers:
        set_cookie(request, response, display_cookie(site), caller.secret, DISPLAY_COOKIE_S)
    return await (await Display.of(caller, site)).state(caller)


@router.get("/sites/{site}/display/stream", **file_of(EVENT_STREAM))
async def stream_display(site: Word, caller: Displaying) -> Response:
    """The same as a `display` event, on every report and at least every `heartbeat_s`."""
    display = await Display.of(caller, site)
    return EventStream(caller, lambda: display_frames(caller, display))


async def _taking_part(caller: Caller, quake: VirtualQuake) -> list[str]:
    visibility = await caller.visibility()
    sites = (
        visibility.sites
        if quake.sites is None
        else map(visibility.site, dict.fromkeys(quake.sites))
    )
    if chosen := [site.id for site in sites]:
        return chosen
    raise Invalid("no_sites", InventoryText.NO_SITES())


@router.post("/drills/preview")
async def preview_drill(quake: VirtualQuake, caller: Viewing, limit: Limit = MAX_PAGE) -> Data:
    """What the quake would do; nothing is driven. {total, sites: [{site, name, intensity, class,
    seconds_left, fires: [{rule, output, after_s, in_drill}]}]}"""
    chosen, inventory = await _taking_part(caller, quake), await caller.inventory()
    sites = [inventory.by_id[site] for site in chosen if site in inventory.by_id]
    plan = await caller.console.tables.plan(sites, inventory)
    rows = await asyncio.to_thread(rehearse, plan, quake.model_copy(update={"sites": None}))
    return {"total": len(rows), "sites": rows[:limit]}


@router.post("/drills", status_code=201)
async def start_drill(quake: VirtualQuake, caller: Drilling) -> Data:
    """Run it on this node, at the sites named or else all of yours. Gives {event}."""
    chosen, console = await _taking_part(caller, quake), caller.console
    console.drills.begin(caller.account.profile.organisation, time.monotonic())
    figures = quake.model_dump(mode="json", exclude={"sites"})
    shown = console.event_buffer.displays.next
    try:
        started = await console.engine.start_drill(figures, chosen)
    except InputError as error:
        raise Conflict("drill_refused", error.cause) from None
    await caller.audit("drill.start", started["event"], **figures, sites=chosen[:MAX_PAGE])
    with suppress(TimeoutError):
        await asyncio.wait_for(shown.wait(), 1)
    return started


async def _own_drills(caller: Caller) -> list[str]:
    """Those at which none but the caller's sites take part. One since deleted is no one's."""
    visibility, drills = await caller.visibility(), caller.console.event_buffer.drills()
    everyones = visibility.snapshot.all(SiteRecord).keys() | visibility.configured.by_id.keys()
    return [
        event
        for event, sites in drills.items()
        if (left := sites & everyones) and all(map(visibility.find_site, left))
    ]


async def _stop(caller: Caller, events: list[str]) -> Data:
    for event in events:
        await caller.console.engine.stop_drill(event)
        await caller.audit("drill.stop", event)
    return {"stopped": events}


@router.delete("/drills")
async def stop_drills(caller: Drilling) -> Data:
    """Stop all of your drills. Gives {stopped: [event]}."""
    return await _stop(caller, await _own_drills(caller))


@router.delete("/drills/{event}")
async def stop_drill(event: Word, caller: Drilling) -> Data:
    if event not in await _own_drills(caller):
        raise Missing(MissingText.DRILL(name=event))
    return await _stop(caller, [event])
