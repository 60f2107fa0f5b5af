"""The console's own copy of the node's tables. Each is loaded in a thread when first needed."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from functools import partial
from typing import Generic, TypeVar

from noroshi.carriers.routing import Routing
from noroshi.config.model import Config
from noroshi.console.maps.coasts import estimate_coastlines
from noroshi.console.maps.tiles import TileLayers
from noroshi.console.messages.outlines import MunicipalOutlines, read_coastlines
from noroshi.console.organisations.inventory import SiteInventory
from noroshi.console.situation.live import LiveSituation
from noroshi.engine.tables import load_inventory
from noroshi.errors import NoroshiError
from noroshi.places.gazetteer import load_places
from noroshi.places.locate import Locator
from noroshi.shaking.models import load_model
from noroshi.sites.alarms.plan import AvailableOutputs, SitePlan
from noroshi.sites.regions import Locate, regions_of
from noroshi.sites.site import Site
from noroshi.sites.table import load_sites
from noroshi.store.refusals import Unavailable
from noroshi.wording.console import ConsoleText

T = TypeVar("T")


class LazyLoad(Generic[T]):
    """Loads a table once, from the tables that it needs. After a failure, the next call retries."""

    def __init__(self, load: Callable[..., T], *needs: Callable[[], Awaitable[object]]) -> None:
        self._load, self._needs = load, needs
        self._task: asyncio.Task[T] | None = None

    def __call__(self) -> "asyncio.Future[T]":
        if self._task is None or (self._task.done() and self._task.exception()):
            self._task = asyncio.create_task(self._run())
        return self._task if self._task.done() else asyncio.shield(self._task)

    async def _run(self) -> T:
        given = [await need() for need in self._needs]
        try:
            return await asyncio.to_thread(self._load, *given)
        except NoroshiError as error:
            raise Unavailable("tables", ConsoleText.TABLE_UNUSABLE(cause=error)) from None


class TableCache:
    def __init__(self, config: Config) -> None:
        boundaries, sites = config.places.boundaries, config.sites
        self.places = LazyLoad(lambda: load_places(config.places.overrides))
        self.routing = LazyLoad(
            lambda places: Routing(load_inventory(config, places)[0], (), config.broadcast.target),
            self.places,
        )
        self.outlines = LazyLoad(lambda places: MunicipalOutlines(places, boundaries), self.places)
        self.coastlines = LazyLoad(lambda: read_coastlines(config.web.coastlines))
        self.estimated_coastlines = LazyLoad(estimate_coastlines, self.places)
        self.situation = LazyLoad(LiveSituation, self.places)
        self.tiles = TileLayers(config.web)
        self.model = LazyLoad(lambda: load_model(sites.model, sites.calibration))
        self.locate = LazyLoad[Locate](
            lambda places: partial(regions_of, places=places, locator=Locator(places, boundaries)),
            self.places,
        )
        self.configured = LazyLoad(
            lambda: SiteInventory(
                load_sites(sites.table) if sites.table else (), config.rules, config.outputs
            )
        )

    def warm(self) -> None:
        """Loads the cell table at log-in, so that an urgent message does not wait for it."""
        self.routing().add_done_callback(lambda done: done.cancelled() or done.exception())

    async def plan(self, sites: Sequence[Site], inventory: SiteInventory) -> SitePlan:
        """These sites as the warning process has them, to ask what a quake would do."""
        drills = [(output.site, output.name) for output in inventory.outputs if output.drills]
        given = (
            await self.model(),
            AvailableOutputs(inventory.output_keys, drills),
            await self.locate(),
        )
        return await asyncio.to_thread(SitePlan, sites, inventory.rules, *given)
