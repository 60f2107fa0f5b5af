"""Every reason why a site's alarm could never fire, for `check`, the node and the console alike."""

import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice

from noroshi.config.model import Config
from noroshi.devices.chat.settings import Chat
from noroshi.devices.files.settings import File
from noroshi.devices.speech.settings import Speech
from noroshi.devices.terminals.settings import DialIn
from noroshi.engine.output_checks import Outputs, machine_findings, wiring_findings
from noroshi.feeds.atom.settings import AtomSettings
from noroshi.feeds.base_settings import UnofficialSettings
from noroshi.feeds.checks import feed_warnings
from noroshi.feeds.dmdata.codes import TSUNAMI_WARNINGS, types_received
from noroshi.feeds.dmdata.settings import DmdataSettings
from noroshi.feeds.jma_socket.settings import JmaSocketSettings
from noroshi.feeds.p2pquake.settings import P2pquakeSettings
from noroshi.feeds.settings import FeedSettings
from noroshi.feeds.wolfx.settings import WolfxSettings
from noroshi.findings import Finding, FindingKind, worst_first
from noroshi.sites.regions import Regions
from noroshi.sites.rules.checks import (
    RuleScopes,
    alike_names,
    missed_sites,
    unknown_names,
    without_lean,
)
from noroshi.sites.rules.place_checks import unserved_sites
from noroshi.sites.rules.rule import Rule
from noroshi.sites.signals import Trigger
from noroshi.sites.site import Site
from noroshi.wording.unofficial import UnofficialText

# Of each kind of check, so that one mistake repeated in every rule hides no other.
MAX_FINDINGS = 50

_EARLY_WARNINGS = frozenset(["VXSE43", "VXSE44", "VXSE45"])
_FORECAST = (Trigger.INTENSITY, Trigger.INSTRUMENTAL, Trigger.WARNED)
# The telegrams of which a trigger needs one, and what is said if no feed brings any.
_NEEDS = {
    **dict.fromkeys(_FORECAST, (_EARLY_WARNINGS, FindingKind.NO_QUAKE_FEED)),
    Trigger.LONG_PERIOD: (frozenset(["VXSE43", "VXSE45"]), FindingKind.NO_LONG_PERIOD_FEED),
    Trigger.TSUNAMI: (frozenset(TSUNAMI_WARNINGS), FindingKind.NO_TSUNAMI_FEED),
    Trigger.OBSERVED: (frozenset(["VXSE51", "VXSE53"]), FindingKind.NO_OBSERVED_FEED),
}
_BROUGHT_BY = {
    # Atom is a minute late at best, by when the shaking has come.
    AtomSettings: (Trigger.TSUNAMI, Trigger.OBSERVED),
    P2pquakeSettings: (*_FORECAST, Trigger.TSUNAMI, Trigger.OBSERVED),
    WolfxSettings: _FORECAST,
}
_FOR_PEOPLE = (Speech, Chat, File)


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
        _on_unofficial_feeds(config, scopes, outputs),
        without_lean(scopes, config.sites.model),
        alike_names(scopes),
    )


def node_findings(config: Config) -> list[Finding]:
    """Of the feeds and this machine's files, which belong to no organisation."""
    causes = (cause for feed in config.feeds for cause in feed_warnings(feed))
    feeds = [Finding(FindingKind.FEED_SETTING, {"cause": cause}) for cause in causes]
    if config.feeds and all(isinstance(feed, AtomSettings) for feed in config.feeds):
        feeds.append(Finding(FindingKind.ONLY_ATOM))
    unofficial = [isinstance(feed, UnofficialSettings) for feed in config.feeds]
    if config.peers and unofficial and all(unofficial):
        cause = UnofficialText.PHONES_NEED_OFFICIAL()
        feeds.append(Finding(FindingKind.FEED_SETTING, {"cause": cause}))
    return _first_of_each(feeds, machine_findings(config.outputs))


def _first_of_each(*kinds: Iterable[Finding]) -> list[Finding]:
    found = [list(islice(kind, MAX_FINDINGS + 1)) for kind in kinds]
    more = [Finding(FindingKind.MORE)] * any(len(kind) > MAX_FINDINGS for kind in found)
    return worst_first(each for kind in found for each in kind[:MAX_FINDINGS]) + more


def _without_listener(config: Config, outputs: Outputs) -> Iterator[Finding]:
    dialling = tuple(each.site for each in outputs.values() if isinstance(each, DialIn))
    if dialling and config.terminals is None:
        yield Finding(FindingKind.NO_TERMINAL_LISTENER, sites=dialling)


def _brings(feed: FeedSettings, trigger: Trigger) -> bool:
    if isinstance(feed, DmdataSettings):
        return not _NEEDS[trigger][0].isdisjoint(types_received(feed))
    if isinstance(feed, JmaSocketSettings):
        return True
    return trigger in _BROUGHT_BY[type(feed)]


def _without_feed(feeds: Sequence[FeedSettings], scopes: RuleScopes) -> Iterator[Finding]:
    """With no feed at all, that is said once, and not of each rule."""
    for trigger, (_, problem) in _NEEDS.items():
        if feeds and not any(_brings(feed, trigger) for feed in feeds):
            for rule, rows in scopes.written:
                if rule.trigger is trigger and rows:
                    sites = tuple(scopes.sites[row].id for row in rows)
                    yield Finding(problem, rule=rule.name, sites=sites)


def _on_unofficial_feeds(config: Config, scopes: RuleScopes, outputs: Outputs) -> Iterator[Finding]:
    """Equipment that neither an official feed nor a seismometer would act on."""
    unofficial = {
        trigger
        for trigger in _NEEDS
        if (feeds := [feed for feed in config.feeds if _brings(feed, trigger)])
        and all(isinstance(feed, UnofficialSettings) for feed in feeds)
    }
    rules = [*scopes.written, *scopes.defaults] if unofficial else []
    measured = {
        (row, name)
        for rule, rows in rules
        if rule.trigger is Trigger.MEASURED and config.stations
        for row in rows
        for name in rule.outputs
    }
    for rule, rows in rules:
        if rule.trigger not in unofficial:
            continue
        alone = [
            (scopes.sites[row].id, name)
            for row in rows
            for name in rule.outputs
            if rule.trigger is Trigger.TSUNAMI or (row, name) not in measured
        ]
        machines = [
            (site, name)
            for site, name in alone
            if rule.needs_seconds
            or not isinstance(outputs.get((site, name), outputs.get((None, name))), _FOR_PEOPLE)
        ]
        if machines:
            names = ", ".join(dict.fromkeys(name for _, name in machines))
            sites = tuple(dict.fromkeys(site for site, _ in machines))
            kind = FindingKind.ONLY_UNOFFICIAL_FEEDS
            yield Finding(kind, {"outputs": names}, rule=rule.name, sites=sites)
