"""Previews, starts and stops drills, each at the caller's own sites."""

import asyncio
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from weakref import WeakKeyDictionary

from noroshi.console.caller import Caller
from noroshi.console.console import Console
from noroshi.console.limits import MAX_PAGE, MAX_RECORDED_SITES
from noroshi.console.organisations.inventory import SiteRecord
from noroshi.console.quakes.drill_plans import planned_sites
from noroshi.console.quakes.drill_views import (
    RunningTsunamiDrill,
    ScenarioView,
    TsunamiDrillPreview,
    TsunamiDrillSite,
)
from noroshi.console.quakes.figures import rehearse
from noroshi.console.quakes.forecast_views import (
    DrillPreviewView,
    DrillSite,
    StartedDrill,
    StoppedDrills,
)
from noroshi.errors import InputError
from noroshi.ipc.protocol import RecordDrillPlan, StartDrill, StartTsunamiDrill, StopDrill
from noroshi.journal.events import DrillPlanned, PlannedSite, TsunamiDrillStarted
from noroshi.sites.alarms.plan import SitePlan
from noroshi.sites.drill_scenarios import DRILL_SCENARIOS
from noroshi.sites.drills import TsunamiDrillInForce, VirtualQuake, VirtualTsunami
from noroshi.sites.site import Site
from noroshi.store.refusals import Conflict, Invalid, Missing, Unavailable
from noroshi.wording.console import InventoryText, MissingText
from noroshi.wording.drills import DrillText
from noroshi.wording.text import Language


async def _taking_part(caller: Caller, named: Sequence[str] | None) -> list[Site]:
    visibility = await caller.visibility()
    sites = visibility.sites if named is None else map(visibility.site, dict.fromkeys(named))
    if chosen := list(sites):
        return chosen
    raise Invalid("no_sites", InventoryText.NO_SITES())


async def _plan(caller: Caller, chosen: Sequence[Site]) -> SitePlan:
    inventory = await caller.inventory()
    sites = [inventory.by_id[site.id] for site in chosen if site.id in inventory.by_id]
    return await caller.console.tables.plan(sites, inventory)


@dataclass(frozen=True)
class _TsunamiDrillStart:
    name: str
    sites: frozenset[str]


# The warning process says which tsunami drills run. Their sites, which may be many, are kept here.
_starts = WeakKeyDictionary[Console, dict[str, _TsunamiDrillStart]]()


async def _find_start(console: Console, event: str) -> _TsunamiDrillStart | None:
    recent = (each.event for each in console.event_buffer.recent if each.event.about == event)
    pushed = [each for each in recent if isinstance(each.details, TsunamiDrillStarted)]
    # Or it began before this process did.
    for each in pushed or await console.journal(lambda reader: reader.events(about=event, limit=1)):
        if isinstance(started := each.details, TsunamiDrillStarted):
            return _TsunamiDrillStart(started.name, frozenset(started.sites or ()))
    return None


async def _tsunami_drills(console: Console) -> list[tuple[TsunamiDrillInForce, _TsunamiDrillStart]]:
    """Everyone's that are running."""
    known = _starts.get(console, {})
    found = [
        (drill, start)
        for drill in (await console.in_force()).tsunami_drills
        if (start := known.get(drill.event) or await _find_start(console, drill.event))
    ]
    _starts[console] = {drill.event: start for drill, start in found}
    return found


async def running_tsunami_drills(
    caller: Caller, site: str | None = None
) -> list[RunningTsunamiDrill]:
    """Those in which this site takes part, or else any of the caller's."""
    drills, visibility = await _tsunami_drills(caller.console), await caller.visibility()
    return [
        RunningTsunamiDrill.of(drill, name=start.name, level=drill.level.value)
        for drill, start in drills
        if (site in start.sites if site else any(map(visibility.find_site, start.sites)))
    ]


async def sites_of_running_drills(caller: Caller) -> dict[str, frozenset[str] | set[str]]:
    tsunamis = {drill.event: start.sites for drill, start in await _tsunami_drills(caller.console)}
    return {**caller.console.event_buffer.drills(), **tsunamis}


async def _own_drills(caller: Caller) -> list[str]:
    """Those at which none but the caller's sites take part. One since deleted is no one's."""
    visibility, drills = await caller.visibility(), await sites_of_running_drills(caller)
    everyones = visibility.snapshot.all(SiteRecord).keys() | visibility.configured.by_id.keys()
    return [
        event
        for event, sites in drills.items()
        if (left := sites & everyones) and all(map(visibility.find_site, left))
    ]


async def scenarios(caller: Caller, site: str | None, language: Language) -> list[ScenarioView]:
    """Those without a place of their own lie beside this site, or the caller's first."""
    first = (await _taking_part(caller, None if site is None else [site]))[0]
    return [
        ScenarioView(id=name, beside_site=not each.position, quake=each.quake(first, language))
        for name, each in DRILL_SCENARIOS.items()
    ]


async def preview(caller: Caller, quake: VirtualQuake, limit: int) -> DrillPreviewView:
    plan = await _plan(caller, await _taking_part(caller, quake.sites))
    rows = await asyncio.to_thread(rehearse, plan, quake.model_copy(update={"sites": None}))
    return DrillPreviewView(
        total=len(rows), sites=list(map(DrillSite.model_validate, rows[:limit]))
    )


async def preview_tsunami(
    caller: Caller, tsunami: VirtualTsunami, limit: int
) -> TsunamiDrillPreview:
    plan = await _plan(caller, await _taking_part(caller, tsunami.sites))
    rows = await asyncio.to_thread(planned_sites, plan, tsunami)
    return TsunamiDrillPreview(
        total=len(rows),
        coastal=sum(bool(row.coasts) for row in rows),
        sites=list(map(TsunamiDrillSite.model_validate, rows[:limit])),
    )


async def start(caller: Caller, drill: VirtualQuake | VirtualTsunami) -> StartedDrill:
    chosen, console = await _taking_part(caller, drill.sites), caller.console
    ids = tuple(site.id for site in chosen)
    drill = drill.model_copy(update={"sites": ids})
    console.drills.begin(caller.account.profile.organisation, time.monotonic())
    shown = console.event_buffer.displays.next
    try:
        event = await console.engine.ask(
            StartDrill(drill) if isinstance(drill, VirtualQuake) else StartTsunamiDrill(drill)
        )
    except InputError as error:
        raise Conflict("drill_refused", error.cause) from None
    console.in_force.forget()
    figures = drill.model_dump(mode="json", exclude={"sites"})
    await caller.audit("drill.start", event, **figures, sites=ids[:MAX_PAGE])
    planned: tuple[PlannedSite, ...] = ()
    with suppress(Unavailable):  # the drill is running, so its caller must not be told otherwise
        plan = await _plan(caller, chosen[:MAX_RECORDED_SITES])
        planned = await asyncio.to_thread(planned_sites, plan, drill)
    await console.engine.ask(RecordDrillPlan(event, DrillPlanned(caller.account.name, planned)))
    with suppress(TimeoutError):  # so that the caller's next request finds the forecast
        await asyncio.wait_for(shown.wait(), 1)
    return StartedDrill(event=event)


async def start_scenario(
    caller: Caller, scenario: str, sites: Sequence[str] | None, name: str
) -> StartedDrill:
    if scenario not in DRILL_SCENARIOS:
        raise Missing(DrillText.NO_SUCH_SCENARIO(name=scenario, names=list(DRILL_SCENARIOS)))
    quake = DRILL_SCENARIOS[scenario].quake((await _taking_part(caller, sites))[0])
    return await start(
        caller, quake.model_copy(update={"sites": sites, "name": name or quake.name})
    )


async def stop(caller: Caller, only: str | None = None) -> StoppedDrills:
    """That drill, or else all of the caller's."""
    own = await _own_drills(caller)
    if only is not None and only not in own:
        raise Missing(MissingText.NO_SUCH_DRILL(name=only))
    stopped = own if only is None else [only]
    for event in stopped:
        await caller.console.engine.ask(StopDrill(event, caller.account.name))
        caller.console.in_force.forget()
        await caller.audit("drill.stop", event)
    return StoppedDrills(stopped=stopped)
