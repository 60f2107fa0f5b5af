"""The alarms that can never fire, as far as one account may know of them."""

import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal
from weakref import WeakKeyDictionary

from pydantic import BaseModel, Field

from noroshi.config.model import Config
from noroshi.console.caller import Caller
from noroshi.console.organisations.inventory import SiteInventory
from noroshi.console.table_cache import LazyLoad, TableCache
from noroshi.engine.alarm_checks import alarm_findings, node_findings
from noroshi.engine.site_setup import with_own_devices
from noroshi.errors import InputError
from noroshi.findings import Finding, FindingKind, Severity, worst_first
from noroshi.sites.alarms.plan import sites_of_rules
from noroshi.sites.regions import Locate
from noroshi.sites.table import column_findings
from noroshi.store.records import Snapshot

# Of a configured rule, an organisation learns only what its sites lack. The rest may name others.
_OF_ITS_SITES = frozenset(
    [
        *(
            FindingKind.NO_TSUNAMI_REGION,
            FindingKind.NO_QUAKE_REGION,
            FindingKind.TERMINAL_DOES_NOT_WAIT,
        ),
        *(FindingKind.NO_STATIONS, FindingKind.TOO_FEW_STATIONS),
        *(FindingKind.NO_QUAKE_FEED, FindingKind.NO_TSUNAMI_FEED, FindingKind.CANCEL_IGNORED),
    ]
)
# A site's term ends on the hour, which changes its findings.
_KEPT_S = 3600


class FindingView(BaseModel):
    code: str
    level: Literal["error", "warning"]
    may_be_meant: bool = Field(description="Such as inland sites under a tsunami rule for all.")
    ja: str
    en: str


def views_of(
    findings: Iterable[Finding], site_name: Callable[[str], str] = str
) -> list[FindingView]:
    """The Japanese calls sites by name. The English has their ids, as `noroshi check` does."""
    return [
        FindingView(
            code=each.code,
            level=each.level,
            may_be_meant=each.severity is Severity.NOTICE,
            ja=replace(each, sites=tuple(map(site_name, each.sites))).coded.all_in_japanese(),
            en=each.text("en"),
        )
        for each in findings
    ]


def at_site(findings: Iterable[Finding], site: str) -> list[Finding]:
    return [replace(each, sites=(site,)) for each in findings if site in each.sites]


@dataclass
class _Cache:
    snapshot: Snapshot
    hour: float
    by_owner: dict[str | None, LazyLoad[list[Finding]]] = field(default_factory=dict)


# A reload makes a new TableCache, and so empties this.
_caches = WeakKeyDictionary[TableCache, _Cache]()


async def findings_for(caller: Caller) -> list[Finding]:
    console, profile = caller.console, caller.account.profile
    if not (profile.oversees or profile.organisation):
        return []
    tables, snapshot, hour = console.tables, console.store.snapshot, time.time() // _KEPT_S
    cache = _caches.get(tables)
    if not cache or cache.hour != hour or snapshot.inventory_changed(cache.snapshot):
        cache = _caches[tables] = _Cache(snapshot, hour)
    owner = None if profile.oversees else profile.organisation
    if owner not in cache.by_owner:
        find = partial(_find, console.config, snapshot, owner)
        cache.by_owner[owner] = LazyLoad(find, tables.configured, tables.locate)
    return await cache.by_owner[owner]()


def _find(
    config: Config, snapshot: Snapshot, owner: str | None, configured: SiteInventory, locate: Locate
) -> list[Finding]:
    whole = SiteInventory.stored(snapshot, config.web.output_addresses, configured) + configured
    sites = [site for site in whole.by_id.values() if owner in (None, site.organisation)]
    regions = dict(zip((site.id for site in sites), locate(sites), strict=True))
    if owner is None:
        outputs = with_own_devices(whole.outputs, sites)
        found = alarm_findings(config, sites, whole.rules, outputs, regions)
        if config.sites.table:
            with suppress(InputError):  # changed since it was loaded; the next reload will say so
                found += column_findings(config.sites.table)
        return worst_first([*found, *node_findings(config)])

    fixed = {rule.name for rule in configured.rules}
    rules = [
        rule
        for rule, rows in sites_of_rules(sites, whole.rules)[: len(whole.rules)]
        if (rows if rule.name in fixed else rule.organisation == owner)
    ]
    # An owner with no sites is told that its rules match none, not that its name is unknown.
    rules = (
        [rule.model_copy(update={"organisation": None}) for rule in rules] if not sites else rules
    )
    outputs = with_own_devices((each for each in whole.outputs if each.site in regions), sites)
    return [
        replace(each, rule=each.rule.removeprefix(f"{owner}:"))
        for each in alarm_findings(config, sites, rules, outputs, regions)
        if each.rule not in fixed or each.problem in _OF_ITS_SITES
    ]
