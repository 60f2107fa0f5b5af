"""Sites, rules and outputs from the configuration and from the console, prepared together."""

import logging
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from noroshi.config.model import Config
from noroshi.devices.entered import EnteredSite, own_device, read_output
from noroshi.devices.settings import OutputSettings
from noroshi.engine.alarm_checks import alarm_findings, node_findings
from noroshi.engine.tables import Tables
from noroshi.findings import Finding, worst_first
from noroshi.sites.alarms.plan import AvailableOutputs, OutputKey, SitePlan, needs_municipalities
from noroshi.sites.regions import regions_of
from noroshi.sites.rules.rule import Rule
from noroshi.sites.site import Site
from noroshi.wording.text import CodedText

log = logging.getLogger(__name__)

# What was entered in the console: "sites", "rules" and "outputs", as the models' JSON dumps.
# An output's `secret` or `password` is the plain string itself.
Entered = Mapping[str, Sequence[Mapping[str, Any]]]
# The name under which the journal keeps a copy.
ENTERED_STATE = "console-sites"


@dataclass(frozen=True, slots=True)
class SiteSetup:
    """The sites' plan and outputs, ready to be put in force."""

    plan: SitePlan
    outputs: Sequence[OutputSettings]
    findings: tuple[Finding, ...]  # alarms that can never fire; the others still work
    token_salts: Mapping[str, str]  # by site, for the console's

    @property
    def mistakes(self) -> tuple[CodedText, ...]:
        return tuple(finding.coded for finding in self.findings)


def with_own_devices(
    outputs: Iterable[OutputSettings], sites: Iterable[Site]
) -> dict[OutputKey, OutputSettings]:
    """Of two with one name, the later stands."""
    now = time.time()
    devices = (own_device(site) for site in sites if site.device and site.ends_at > now)
    return {(output.site, output.name): output for output in (*outputs, *devices)}


def prepare_sites(config: Config, tables: Tables, entered: Entered | None = None) -> SiteSetup:
    """Slow, and free of live state. Where a name is in both, the configuration's stands."""
    entered = entered or {}
    entered_sites = map(EnteredSite.model_validate, entered.get("sites", ()))
    sites: dict[str, Site] = {site.id: site for site in (*entered_sites, *tables.sites)}
    salts = {key: site.token_salt for key, site in sites.items() if isinstance(site, EnteredSite)}
    entered_rules = [Rule.model_validate(rule) for rule in entered.get("rules", ())]
    rules = [*config.rules, *entered_rules]
    entered_outputs = map(read_output, entered.get("outputs", ()))
    outputs = with_own_devices((*entered_outputs, *config.outputs), sites.values())
    locate = partial(regions_of, places=tables.places, municipalities=needs_municipalities(rules))
    if config.places.boundaries and sites:
        from noroshi.places.locate import Locator

        locate = partial(locate, locator=Locator(tables.places, config.places.boundaries))
    available = AvailableOutputs(
        outputs, [key for key, output in outputs.items() if output.drills], entered_rules
    )
    listed = list(sites.values())
    located = locate(listed)
    plan = SitePlan(listed, rules, tables.model, available, lambda _: located, config.stations)
    regions = dict(zip(sites, located, strict=True))
    findings = (*alarm_findings(config, listed, rules, outputs, regions), *node_findings(config))
    return SiteSetup(plan, list(outputs.values()), tuple(worst_first(findings)), salts)


def log_mistakes(setup: SiteSetup) -> None:
    for finding in setup.findings:
        level = logging.ERROR if finding.level == "error" else logging.WARNING
        log.log(level, "%s", finding, extra={"details": {"code": finding.code}})
