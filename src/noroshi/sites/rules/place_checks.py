"""Finds the sites at which a rule cannot fire for want of a region or a seismometer."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from noroshi.findings import Finding, FindingKind, Severity
from noroshi.shaking.geodesy import EARTH_RADIUS_KM, unit_vectors
from noroshi.sites.regions import Regions
from noroshi.sites.rules.checks import RuleScopes, ids_of, named_in
from noroshi.sites.rules.rule import Rule
from noroshi.sites.signals import Trigger
from noroshi.sites.site import Site

Position = tuple[float, float]

_SITES_AT_ONCE = 2048


def unserved_sites(
    scopes: RuleScopes, regions: Mapping[str, Regions], stations: Sequence[Position]
) -> Iterator[Finding]:
    """A default rule counts only at the sites that name it."""
    reached = ((rule, map(scopes.sites.__getitem__, rows)) for rule, rows in scopes.written)
    asked = ((rule, scopes.sites_with("rules", rule.name)) for rule, _ in scopes.defaults)
    for pairs in (reached, asked):
        for rule, every in pairs:
            sites = [site for site in every if site.id not in scopes.ended]
            if rule.trigger is Trigger.TSUNAMI:
                yield from _without_coast(rule, sites, regions)
            elif rule.trigger is not Trigger.MEASURED:
                if lost := ids_of(site for site in sites if not regions[site.id].quake):
                    yield Finding(FindingKind.NO_QUAKE_REGION, rule=rule.name, sites=lost)
            elif not stations:
                yield Finding(FindingKind.NO_STATIONS, rule=rule.name, sites=ids_of(sites))
            else:
                yield from _without_stations(rule, sites, stations)


def _graded(finding: Finding, rule: Rule, lacking: Sequence[Site], of: int) -> Iterator[Finding]:
    """A rule for many sites is expected to be idle at some. A site that was named is not."""
    named = named_in(rule, lacking) if len(lacking) < of else lacking
    if ids := ids_of(named):
        yield replace(finding, sites=ids)
    told = set(ids)
    if others := ids_of(site for site in lacking if site.id not in told):
        yield replace(finding, sites=others, override=Severity.NOTICE)


def _without_coast(
    rule: Rule, sites: Sequence[Site], regions: Mapping[str, Regions]
) -> Iterator[Finding]:
    inland = [site for site in sites if site.tsunami_regions == ()]
    unknown = [s for s in sites if s.tsunami_regions is None and not regions[s.id].tsunami]
    if wrong := ids_of(inland if len(inland) == len(sites) else named_in(rule, inland)):
        yield Finding(FindingKind.MARKED_INLAND, rule=rule.name, sites=wrong)
    finding = Finding(FindingKind.NO_TSUNAMI_REGION, rule=rule.name)
    yield from _graded(finding, rule, unknown, len(sites) - len(inland))


def _without_stations(
    rule: Rule, sites: Sequence[Site], stations: Sequence[Position]
) -> Iterator[Finding]:
    few = np.flatnonzero(_stations_near(sites, stations, rule.within_km) < rule.stations)
    values = {"stations": rule.stations, "within_km": rule.within_km}
    finding = Finding(FindingKind.TOO_FEW_STATIONS, values, rule.name)
    yield from _graded(finding, rule, [sites[row] for row in few.tolist()], len(sites))


def _stations_near(
    sites: Sequence[Site], stations: Sequence[Position], within_km: float
) -> NDArray[np.intp]:
    towards = unit_vectors([lat for lat, _ in stations], [lon for _, lon in stations])
    places = unit_vectors([site.lat for site in sites], [site.lon for site in sites]).T
    least_cosine = np.cos(within_km / EARTH_RADIUS_KM)
    counts = np.zeros(len(sites), np.intp)
    for start in range(0, len(sites), _SITES_AT_ONCE):
        some = slice(start, start + _SITES_AT_ONCE)
        counts[some] = (np.einsum("ij,jk->ik", places[some], towards) >= least_cosine).sum(axis=1)
    return counts
