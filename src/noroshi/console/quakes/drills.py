"""Previews, starts and stops drills, each at the caller's own sites."""

import asyncio
import time
from contextlib import suppress

from noroshi.console.caller import Caller
from noroshi.console.limits import MAX_PAGE
from noroshi.console.organisations.inventory import SiteRecord
from noroshi.console.quakes.figures import rehearse
from noroshi.console.quakes.forecast_views import (
    DrillPreviewView,
    DrillSite,
    StartedDrill,
    StoppedDrills,
)
from noroshi.errors import InputError
from noroshi.ipc.protocol import StartDrill, StopDrill
from noroshi.sites.drills import VirtualQuake
from noroshi.store.refusals import Conflict, Invalid, Missing
from noroshi.wording.console import InventoryText, MissingText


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


async def _own_drills(caller: Caller) -> list[str]:
    """Those at which none but the caller's sites take part. One since deleted is no one's."""
    visibility, drills = await caller.visibility(), caller.console.event_buffer.drills()
    everyones = visibility.snapshot.all(SiteRecord).keys() | visibility.configured.by_id.keys()
    return [
        event
        for event, sites in drills.items()
        if (left := sites & everyones) and all(map(visibility.find_site, left))
    ]


async def preview(caller: Caller, quake: VirtualQuake, limit: int) -> DrillPreviewView:
    chosen, inventory = await _taking_part(caller, quake), await caller.inventory()
    sites = [inventory.by_id[site] for site in chosen if site in inventory.by_id]
    plan = await caller.console.tables.plan(sites, inventory)
    rows = await asyncio.to_thread(rehearse, plan, quake.model_copy(update={"sites": None}))
    return DrillPreviewView(
        total=len(rows), sites=list(map(DrillSite.model_validate, rows[:limit]))
    )


async def start(caller: Caller, quake: VirtualQuake) -> StartedDrill:
    chosen, console = await _taking_part(caller, quake), caller.console
    console.drills.begin(caller.account.profile.organisation, time.monotonic())
    shown = console.event_buffer.displays.next
    try:
        event = await console.engine.ask(
            StartDrill(quake.model_copy(update={"sites": tuple(chosen)}))
        )
    except InputError as error:
        raise Conflict("drill_refused", error.cause) from None
    figures = quake.model_dump(mode="json", exclude={"sites"})
    await caller.audit("drill.start", event, **figures, sites=chosen[:MAX_PAGE])
    with suppress(TimeoutError):  # so that the caller's next request finds the forecast
        await asyncio.wait_for(shown.wait(), 1)
    return StartedDrill(event=event)


async def stop(caller: Caller, only: str | None = None) -> StoppedDrills:
    """That drill, or else all of the caller's."""
    own = await _own_drills(caller)
    if only is not None and only not in own:
        raise Missing(MissingText.NO_SUCH_DRILL(name=only))
    stopped = own if only is None else [only]
    for event in stopped:
        await caller.console.engine.ask(StopDrill(event))
        await caller.audit("drill.stop", event)
    return StoppedDrills(stopped=stopped)
