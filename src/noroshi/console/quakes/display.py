"""A site's full-screen display. Every frame is its whole state, so none can be missed."""

import asyncio
import time
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

from noroshi.console.accounts.visibility import Visibility
from noroshi.console.caller import Caller
from noroshi.console.event_buffer import HEARTBEAT_S
from noroshi.console.journal_views import SignalView
from noroshi.console.limits import MAX_DISPLAY_NEIGHBOURS
from noroshi.console.organisations.inventory import SiteRecord
from noroshi.console.quakes.drill_views import RunningTsunamiDrill
from noroshi.console.quakes.drills import running_tsunami_drills
from noroshi.console.quakes.forecast_views import (
    DisplayForecast,
    DisplayState,
    DisplayTsunamiDrill,
    SiteCard,
)
from noroshi.ipc.client import EngineUnavailableError
from noroshi.shaking.geodesy import distance_km
from noroshi.sites.site import Site
from noroshi.store.refusals import Missing, Unavailable
from noroshi.wording.console import MissingText


async def displayed_site(caller: Caller, site_id: str) -> Site:
    if caller.credential.site not in (None, site_id):
        raise Missing(MissingText.NO_SUCH_SITE(name=site_id))
    return (await caller.visibility()).site(site_id)


def _neighbours(visibility: Visibility, site: Site) -> list[Site]:
    groups = set(site.groups)
    others = [
        other
        for other in (visibility.sites if groups else ())
        if other.organisation == site.organisation
        and other.id != site.id
        and not groups.isdisjoint(other.groups)
    ]
    km = distance_km(site.lat, site.lon, [o.lat for o in others], [o.lon for o in others])
    return [others[row] for row in km.argsort()[:MAX_DISPLAY_NEIGHBOURS].tolist()]


@dataclass
class Display:
    """What one site's display shows, and what that was worked out from."""

    site: Site
    neighbours: list[Site]
    coasts: tuple[str, ...]
    regions: tuple[str, ...]
    stations: frozenset[str]  # those that may correct its figures
    made_from: tuple[object, ...]
    fed: bool = False  # a report could reach this node now
    unofficial_only: bool = False
    tsunami: dict[str, int] = field(default_factory=dict)
    unofficial_coasts: list[str] = field(default_factory=list)
    tsunami_drills: list[RunningTsunamiDrill] = field(default_factory=list)

    @staticmethod
    def _sources(caller: Caller) -> tuple[object, ...]:
        return caller.console.store.snapshot.all(SiteRecord), caller.console.tables, caller.account

    @classmethod
    async def of(cls, caller: Caller, site_id: str) -> "Display":
        sources, visibility = cls._sources(caller), await caller.visibility()
        site = await displayed_site(caller, site_id)
        (regions,) = await asyncio.to_thread(await caller.console.tables.locate(), [site])
        neighbours = await asyncio.to_thread(_neighbours, visibility, site)
        stations = frozenset(visibility.stations)
        return cls(site, neighbours, regions.tsunami, regions.quake, stations, sources)

    def stale(self, caller: Caller) -> bool:
        return any(a is not b for a, b in zip(self.made_from, self._sources(caller), strict=True))

    async def _ask(self, caller: Caller) -> None:
        try:
            parts = (await caller.console.health.status()).parts
            feeds = [part for part in parts if part.kind == "feed" and part.level != "down"]
            self.fed = bool(feeds)
            self.unofficial_only = self.fed and all(feed.unofficial for feed in feeds)
            in_force = await caller.console.in_force()
        except EngineUnavailableError:
            self.fed = False
            return
        levels = in_force.tsunami
        self.tsunami = {code: levels[code].value for code in self.coasts if levels.get(code)}
        self.unofficial_coasts = [c for c in self.coasts if c in in_force.unofficial_coasts]
        if not (self.coasts and in_force.tsunami_drills):
            self.tsunami_drills = []
            return
        with suppress(EngineUnavailableError, Unavailable):
            self.tsunami_drills = await running_tsunami_drills(caller, self.site.id)

    async def state(self, caller: Caller, *, timeout_s: float | None = None) -> DisplayState:
        event_buffer, corrections = caller.console.event_buffer, caller.console.corrections
        sites = [self.site, *self.neighbours]
        await asyncio.wait([asyncio.create_task(self._ask(caller))], timeout=timeout_s)
        return DisplayState(
            now=time.time(),
            heartbeat_s=HEARTBEAT_S,
            fed=self.fed,
            unofficial_only=self.unofficial_only,
            ended=time.time() >= self.site.ends_at,
            lab=caller.console.lab,
            demo=caller.console.demo,
            site=self._cards[0],
            neighbours=self._cards[1:],
            forecasts=[
                DisplayForecast.of(forecast.report, **dict(figures[0]), neighbours=figures[1:])
                for forecast in event_buffer.forecasts()
                if forecast.at(self.site.id)
                and (figures := corrections.at_each(forecast, sites, self.stations))
            ],
            tsunami=self.tsunami,
            unofficial_coasts=self.unofficial_coasts,
            tsunami_drills=list(map(DisplayTsunamiDrill.of, self.tsunami_drills)),
            regions=list(self.regions),
            hazards_version=event_buffer.versions.get("hazards", 0),
            alarms=list(map(SignalView.model_validate, event_buffer.alarms(self.site.id))),
        )

    @cached_property
    def _cards(self) -> list[SiteCard]:
        return list(map(SiteCard.model_validate, [self.site, *self.neighbours]))
