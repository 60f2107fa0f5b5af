"""What one account may see of sites, stations, events and health. Other kinds are hidden."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import get_args

from noroshi.carriers.events import DispatchEvent
from noroshi.console.accounts.account import Account
from noroshi.console.organisations.inventory import SiteInventory, SiteRecord
from noroshi.console.organisations.organisation import Organisation
from noroshi.console.status import COMMON_PARTS, HealthPart, StatusView
from noroshi.health import Health
from noroshi.ipc.protocol import NodeStatus
from noroshi.journal.events import (
    ClockStepped,
    DeliveryFinished,
    DeliveryProgressed,
    DrillStarted,
    FaultsFound,
    JournalEvent,
    MessageEnded,
    MessageResumed,
    NeverSent,
    NodeStarted,
    NodeStopped,
    OrderTaken,
    OutputAnswered,
    RelaySent,
    RetriedByOperator,
    ShakingRecorded,
    SignalGiven,
    StoppedByOperator,
    TelegramDecided,
    TsunamiDrillStarted,
)
from noroshi.seismometers.settings import StationSettings
from noroshi.sites.site import Site
from noroshi.store.records import Snapshot
from noroshi.store.refusals import Missing
from noroshi.wording.console import MissingText

# Events of the broadcast side, which name no site and no station. Those of a reload may name both,
# and the node's files, so they are for operators and administrators.
_COMMON_EVENTS = (
    *(TelegramDecided, OrderTaken, MessageResumed, MessageEnded, StoppedByOperator, NeverSent),
    *(DeliveryProgressed, DeliveryFinished, FaultsFound, RelaySent, *get_args(DispatchEvent)),
    *(NodeStarted, NodeStopped, ClockStepped, RetriedByOperator),
)


@dataclass(frozen=True, eq=False)
class Visibility:
    snapshot: Snapshot
    configured: SiteInventory
    account: Account
    all_stations: Mapping[str, StationSettings]

    @property
    def oversees(self) -> bool:
        return self.account.profile.oversees

    def find_site(self, site_id: str, at: float = math.inf) -> Site | None:
        site = self.configured.by_id.get(site_id)
        if site is None and (record := self.snapshot.get(SiteRecord, site_id)):
            site = record.site if record.created <= at or self.oversees else None
        return site if site and self.account.profile.sees(site.organisation) else None

    def site(self, site_id: str) -> Site:
        if site := self.find_site(site_id):
            return site
        raise Missing(MissingText.NO_SUCH_SITE(name=site_id))

    @cached_property
    def sites(self) -> list[Site]:
        stored = {key: record.site for key, record in self.snapshot.all(SiteRecord).items()}
        every = (stored | self.configured.by_id).values()
        mine = (site for site in every if self.account.profile.sees(site.organisation))
        return sorted(mine, key=lambda site: site.id)

    @cached_property
    def stations(self) -> dict[str, StationSettings]:
        organisation = self.snapshot.get(Organisation, self.account.profile.organisation or "")
        groups = {organisation.id, *organisation.station_groups} if organisation else set()
        return {
            name: station
            for name, station in self.all_stations.items()
            if self.oversees or station.shared or station.group in groups
        }

    def sees_event(self, event: JournalEvent) -> bool:
        if self.oversees:
            return True
        match event.details:
            case SignalGiven(site=site) | OutputAnswered(site=site):
                return self.find_site(site, event.at) is not None
            case DrillStarted(sites=sites) | TsunamiDrillStarted(sites=sites):
                return bool(sites) and all(self.find_site(site, event.at) for site in sites or ())
            case ShakingRecorded(station=station):
                return station in self.stations
        return isinstance(event.details, _COMMON_EVENTS)

    def sees_part(self, part: Health) -> bool:
        if self.oversees or part.kind in COMMON_PARTS:
            return True
        if part.kind == "device":
            site, slash, _ = part.name.rpartition("/")
            return bool(slash) and self.find_site(site) is not None
        return part.kind == "seismometer" and part.name in self.stations

    def site_name(self, site_id: str) -> str:
        site = self.find_site(site_id)
        return site.name if site and site.name else site_id

    def _label(self, part: Health) -> str:
        if part.kind == "device" and "/" in part.name:
            site, _, output = part.name.rpartition("/")
            return f"{self.site_name(site)}/{output}"
        station = self.stations.get(part.name) if part.kind == "seismometer" else None
        return station.name if station else ""

    def status(self, status: NodeStatus) -> StatusView:
        seen = filter(self.sees_part, status.parts)
        parts = [HealthPart.of(part, label=self._label(part)) for part in seen]
        return StatusView.of(status, parts=parts)
