"""The hazard itself: tsunamis and earthquakes now, after one telegram, or replayed."""

import asyncio
from functools import partial

from fastapi import APIRouter

from noroshi.console.caller import Caller
from noroshi.console.quakes.display import displayed_site
from noroshi.console.situation.quakes import drill_situation
from noroshi.console.situation.replay import replay_of, situation_after
from noroshi.console.situation.views import PresentSituation, ReplayView, SituationView
from noroshi.journal.events import DrillStarted
from noroshi.web.callers import Displaying, Viewing
from noroshi.web.routes.forms import Number, Word

router = APIRouter(prefix="/api", tags=["hazards"])


async def _present(caller: Caller, site: str | None = None) -> PresentSituation:
    """With the drills that the caller may see, or that this site takes part in."""
    console, buffer = caller.console, caller.console.event_buffer
    newest, live = buffer.last_telegram, await console.tables.situation()
    present = await live.present(console.journal, newest, (await console.in_force()).tsunami)
    drills = []
    for forecast in buffer.forecasts():
        start = None if forecast.report.cancel else buffer.drill_starts.get(forecast.report.event)
        if start and isinstance(drill := start.details, DrillStarted):
            sites = [site] if site else (each.id for each in (await caller.visibility()).sites)
            if any(map(forecast.at, sites)):
                drills.append(
                    await asyncio.to_thread(drill_situation, start.about, start.at, drill)
                )
    return present.model_copy(update={"quakes": [*present.quakes, *drills]})


@router.get("/hazards")
async def read_hazards(caller: Viewing) -> PresentSituation:
    """The tsunami in force and the latest earthquakes. The stream's topic is `hazards`."""
    return await _present(caller)


@router.get("/sites/{site}/display/hazards")
async def read_hazards_for_display(site: Word, caller: Displaying) -> PresentSituation:
    """Ask again when the display's `hazards_version` changes."""
    return await _present(caller, (await displayed_site(caller, site)).id)


@router.get("/telegrams/{number}/hazards")
async def read_hazards_after(number: Number, caller: Viewing) -> SituationView:
    """This telegram's event, as it stood after it."""
    places = await caller.console.tables.places()
    return await caller.console.journal(partial(situation_after, number, places))


@router.get("/telegrams/{number}/replay")
async def read_replay(number: Number, caller: Viewing) -> ReplayView:
    """This telegram's whole event, with a step for each of its telegrams."""
    places = await caller.console.tables.places()
    return await caller.console.journal(partial(replay_of, number, places))
