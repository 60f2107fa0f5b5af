"""Sites, rules and outputs from the configuration and from the console, prepared together."""

import logging
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from typing import Any

from noroshi.devices.entered import EnteredSite, own_device, read_output
from noroshi.devices.outputs import load_drivers
from noroshi.devices.settings import DialIn, OutputSettings, Terminal
from noroshi.engine.config import Config
from noroshi.engine.tables import Tables
from noroshi.sites.plan import OutputKey, Plan, Wiring
from noroshi.sites.regions import regions_of
from noroshi.sites.rule_file import check_rules
from noroshi.sites.rules import Rule
from noroshi.sites.signals import Hazard
from noroshi.sites.site import Site

log = logging.getLogger(__name__)

# What was entered in the console: "sites", "rules" and "outputs", as the models' JSON dumps.
# An output's `secret` or `password` is the plain string itself.
Entered = Mapping[str, Sequence[Mapping[str, Any]]]

_MISTAKES_SHOWN = 20


@dataclass(frozen=True, slots=True)
class SiteBook:
    plan: Plan
    outputs: Sequence[OutputSettings]
    mistakes: tuple[str, ...]  # names that lead nowhere; the rest of the book works
    token_salts: Mapping[str, str]  # by site, for the console's


def _terminal_mistakes(
    config: Config, plan: Plan, outputs: Mapping[OutputKey, OutputSettings]
) -> Iterator[str]:
    dialling = next((each for each in outputs.values() if isinstance(each, DialIn)), None)
    if dialling and config.terminals is None:
        yield f"output {dialling.label!r} is dial-in, but there is no [terminals] to connect to"
    # Such a terminal would stop its machine on the first report, whatever the rule says.
    following = {
        key for key, each in outputs.items() if isinstance(each, Terminal | DialIn) and each.reports
    }
    bindings = plan.bindings[Hazard.QUAKE]
    for row in bindings.waits.nonzero()[0].tolist() if following else ():
        rule, name = bindings.slots[bindings.slot[row]]
        if (key := (plan.ids[bindings.site[row]], name)) in following:
            yield (
                f"rule {rule.name!r} waits, but the terminal {outputs[key].label!r} acts on"
                " every report by its own bands; give that output reports = false"
            )


def prepare_sites(config: Config, tables: Tables, entered: Entered | None = None) -> SiteBook:
    """Slow, and free of live state. Where a name is in both, the configuration's stands."""
    entered = entered or {}
    guests = map(EnteredSite.model_validate, entered.get("sites", ()))
    sites: dict[str, Site] = {site.id: site for site in (*guests, *tables.sites)}
    salts = {key: site.token_salt for key, site in sites.items() if isinstance(site, EnteredSite)}
    guest_rules = [Rule.model_validate(rule) for rule in entered.get("rules", ())]
    rules = [*config.rules, *guest_rules]
    now = time.time()
    outputs = {
        (output.site, output.name): output
        for output in (
            *map(read_output, entered.get("outputs", ())),
            *config.outputs,
            *(own_device(site) for site in sites.values() if site.device and site.ends_at > now),
        )
    }
    locate = partial(regions_of, places=tables.places)
    if config.places.boundaries and sites:
        from noroshi.places.locate import Locator

        locate = partial(locate, locator=Locator(tables.places, config.places.boundaries))
    wiring = Wiring(outputs, [key for key, output in outputs.items() if output.drills], guest_rules)
    load_drivers(outputs.values())
    listed = list(sites.values())
    plan = Plan(listed, rules, tables.model, wiring, locate)
    mistakes = chain(
        map(str, check_rules(rules, listed, outputs)), _terminal_mistakes(config, plan, outputs)
    )
    return SiteBook(plan, list(outputs.values()), tuple(islice(mistakes, _MISTAKES_SHOWN)), salts)


def log_mistakes(book: SiteBook) -> None:
    for mistake in book.mistakes:
        log.error("%s", mistake)
