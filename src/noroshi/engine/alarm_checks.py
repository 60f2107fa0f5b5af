"""Every reason why a site's alarm could never fire, for `check`, the node and the console alike."""

import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice

from noroshi.config.model import Config
from noroshi.devices.terminals.settings import DialIn
from noroshi.engine.output_checks import Outputs, machine_findings, wiring_findings
from noroshi.feeds.atom.settings import AtomSettings
from noroshi.feeds.checks import feed_warnings
from noroshi.feeds.dmdata.codes import TSUNAMI_WARNINGS, types_received
from noroshi.feeds.dmdata.settings import DmdataSettings
from noroshi.feeds.settings import FeedSettings
from noroshi.findings import Finding, FindingKind, worst_first
from noroshi.sites.regions import Regions
from noroshi.sites.rules.checks import RuleScopes, alike_names, missed_sites, unknown_names
from noroshi.sites.rules.place_checks import unserved_sites
from noroshi.sites.rules.rule import Rule
from noroshi.sites.signals import Hazard
from noroshi.sites.site import Site

# Of each kind of check, so that one mistake repeated in every rule hides no other.
MAX_FINDINGS = 50

_EARLY_WARNINGS = frozenset(["VXSE43", "VXSE44", "VXSE45"])
_UNFED = {Hazard.QUAKE: FindingKind.NO_QUAKE_FEED, Hazard.TSUNAMI: FindingKind.NO_TSUNAMI_FEED}


def alarm_findings(
    config: Config,
    sites: Sequence[Site],
    rules: Sequence[Rule],
    outputs: Outputs,
    regions: Mapping[str, Regions],
) -> list[Finding]:
    """Of these sites, rules and outputs, which may be one organisation's share of the whole."""
    scopes = RuleScopes(rules, sites, outputs, time.time())
    stations = [(station.lat, station.lon) for station in config.stations]
    return _first_of_each(
        unknown_names(scopes),
        chain(_without_listener(config, outputs), wiring_findings(scopes, outputs)),
        missed_sites(scopes),
        unserved_sites(scopes, regions, stations),
        _without_feed(config.feeds, scopes),
        alike_names(scopes),
    )


def node_findings(config: Config) -> list[Finding]:
    """Of the feeds and this machine's files, which belong to no organisation."""
    causes = (cause for feed in config.feeds for cause in feed_warnings(feed))
    feeds = [Finding(FindingKind.FEED_SETTING, {"cause": cause}) for cause in causes]
    if config.feeds and all(isinstance(feed, AtomSettings) for feed in config.feeds):
        feeds.append(Finding(FindingKind.ONLY_ATOM))
    return _first_of_each(feeds, machine_findings(config.outputs))


def _first_of_each(*kinds: Iterable[Finding]) -> list[Finding]:
    found = [list(islice(kind, MAX_FINDINGS + 1)) for kind in kinds]
    more = [Finding(FindingKind.MORE)] * any(len(kind) > MAX_FINDINGS for kind in found)
    return worst_first(each for kind in found for each in kind[:MAX_FINDINGS]) + more


def _without_listener(config: Config, outputs: Outputs) -> Iterator[Finding]:
    dialling = tuple(each.site for each in outputs.values() if isinstance(each, DialIn))
    if dialling and config.terminals is None:
        yield Finding(FindingKind.NO_TERMINAL_LISTENER, sites=dialling)


def _brings(feed: FeedSettings, hazard: Hazard) -> bool:
    if isinstance(feed, DmdataSettings):
        wanted = _EARLY_WARNINGS if hazard is Hazard.QUAKE else TSUNAMI_WARNINGS
        return not wanted.isdisjoint(types_received(feed))
    # Atom is a minute late at best, by when the shaking has come.
    return not (isinstance(feed, AtomSettings) and hazard is Hazard.QUAKE)


def _without_feed(feeds: Sequence[FeedSettings], scopes: RuleScopes) -> Iterator[Finding]:
    """With no feed at all, that is said once, and not of each rule."""
    for hazard, problem in _UNFED.items():
        if feeds and not any(_brings(feed, hazard) for feed in feeds):
            for rule, rows in scopes.written:
                if rule.hazard is hazard and rows:
                    sites = tuple(scopes.sites[row].id for row in rows)
                    yield Finding(problem, rule=rule.name, sites=sites)
