"""What one account may see of sites, stations, events and health. The unknown stays hidden."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from noroshi.console.accounts.account import Account
from noroshi.console.organisations.inventory import SiteInventory, SiteRecord
from noroshi.console.organisations.organisation import Organisation
from noroshi.console.status import COMMON_PARTS
from noroshi.ipc.client import Data
from noroshi.seismometers.settings import StationSettings
from noroshi.sites.site import Site
from noroshi.store.records import Snapshot
from noroshi.store.refusals import Missing
from noroshi.wording.console import MissingText

# Events of the broadcast side, which name no site and no station. `reloaded` and `reload_failed`
# may name both, and the node's files, so they are for those who oversee it.
_COMMON_EVENTS = frozenset(
    [
        *("telegram", "order", "resumed", "ended", "finished", "stopped_by_operator", "relay"),
        *("sent", "accepted", "refused", "no_answer", "no_link", "progress", "faults"),
        *("stop_abandoned", "link", "peer_error", "cells_failed", "cells_restarted"),
        *("started", "stopped", "clock_step", "never_sent", "peer_reset"),
    ]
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
        raise Missing(MissingText.SITE(name=site_id))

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

    def sees_event(self, event: Data) -> bool:
        details = event["details"]
        if self.oversees:
            return True
        if "site" in details:
            return self.find_site(details["site"], event["at"]) is not None
        if event["kind"] == "drill":
            sites = details["sites"]
            return bool(sites) and all(self.find_site(site, event["at"]) for site in sites)
        if "station" in details and event["kind"] == "record":
            return details["station"] in self.stations
        return event["kind"] in _COMMON_EVENTS

    def sees_part(self, part: Data) -> bool:
        if self.oversees or part["kind"] in COMMON_PARTS:
            return True
        if part["kind"] == "device":
            site, slash, _ = part["name"].rpartition("/")
            return bool(slash) and self.find_site(site) is not None
        return part["kind"] == "seismometer" and part["name"] in self.stations

    def status(self, status: Data) -> Data:
        return status | {"parts": list(filter(self.sees_part, status["parts"]))}
