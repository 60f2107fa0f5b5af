"""Finds the names in rules and sites that lead nowhere, and the rules that reach no site."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from difflib import get_close_matches
from functools import cached_property
from itertools import islice

from noroshi.findings import Finding, FindingKind, Severity
from noroshi.reports.model import IntensityClass
from noroshi.shaking.estimate import FORMER_LEAN_PROBABILITY
from noroshi.shaking.models import ModelName
from noroshi.sites.alarms.plan import OutputKey, sites_of_rules
from noroshi.sites.rules.rule import DEFAULT_RULES, Rule
from noroshi.sites.signals import Trigger
from noroshi.sites.site import OWN_DEVICE, Site
from noroshi.tables.spelling import folded

_NAMES_COMPARED = 2000


class KnownNames:
    """Names among which to look for the one that a mistyped name meant."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names = names

    @cached_property
    def _by_fold(self) -> dict[str, str]:
        return {folded(name): name for name in self._names}

    def nearest(self, name: str) -> str:
        """The one that was probably meant, or ""."""
        fold, known = folded(name), self._by_fold
        if fold in known:
            return known[fold]
        near = get_close_matches(fold, list(islice(known, _NAMES_COMPARED)), n=1)
        return known[near[0]] if near else ""


def ids_of(sites: Iterable[Site]) -> tuple[str, ...]:
    return tuple(site.id for site in sites)


def named_in(rule: Rule, sites: Iterable[Site]) -> list[Site]:
    """Those that were chosen for the rule one by one, and not by group."""
    ids = set(rule.sites or ())
    return [site for site in sites if site.id in ids or rule.name in site.rules]


class RuleScopes:
    """Rules with the sites that they reach. `outputs` is None where they are not known."""

    def __init__(
        self,
        rules: Sequence[Rule],
        sites: Sequence[Site],
        outputs: Collection[OutputKey] | None,
        now: float = 0.0,
    ) -> None:
        self.rules, self.sites = rules, sites
        self.outputs = None if outputs is None else frozenset(outputs)
        self.ended = {site.id for site in sites if site.ends and site.ends_at <= now}
        chosen = sites_of_rules(sites, rules)
        self.written, self.defaults = chosen[: len(rules)], chosen[len(rules) :]
        # By the rule's key, each name that sites have, with those sites.
        self.sites_by_name = {
            key: defaultdict[str, list[Site]](list) for key in ("groups", "organisation", "rules")
        }
        for site in sites:
            self.sites_by_name["organisation"][site.organisation].append(site)
            for name in site.groups:
                self.sites_by_name["groups"][name].append(site)
            for name in site.rules:
                self.sites_by_name["rules"][name].append(site)
        self.by_id = {site.id: site for site in sites}
        self.known = {key: KnownNames(names) for key, names in self.sites_by_name.items()}
        self.known["sites"] = KnownNames(self.by_id)

    def sites_with(self, key: str, name: str) -> Sequence[Site]:
        if key == "sites":
            return [self.by_id[name]] if name in self.by_id else []
        return self.sites_by_name[key].get(name, ())

    def has_output(self, site: Site, name: str) -> bool:
        if self.outputs is None or (name == OWN_DEVICE and site.device):
            return True
        return (site.id, name) in self.outputs or (None, name) in self.outputs

    @cached_property
    def spellings(self) -> dict[tuple[str, str], list[str]]:
        """The ways in which sites write each group and organisation, "a, b" for "a;b" included."""
        found = defaultdict(list)
        for key in ("groups", "organisation"):
            for name in self.sites_by_name[key]:
                for part in {folded(name), *map(str.strip, folded(name).split(","))}:
                    found[key, part].append(name)
        return dict(found)


def _names_in(rule: Rule) -> Iterator[tuple[str, str]]:
    owner = (rule.organisation,) if rule.organisation else ()
    for key, names in (("sites", rule.sites), ("groups", rule.groups), ("organisation", owner)):
        yield from ((key, name) for name in names or ())


def unknown_names(scopes: RuleScopes) -> Iterator[Finding]:
    """A typing mistake here would be an alarm that never sounds."""
    for rule, rows in scopes.written:
        for key, name in _names_in(rule):
            if not scopes.sites_with(key, name):
                near = scopes.known[key].nearest(name)
                yield Finding(
                    FindingKind.NO_SUCH_NAME, {"name": name}, rule.name, key, suggestion=near
                )
        for key in ("outputs", "cancel_outputs"):
            for name in getattr(rule, key):
                yield from _missing_output(scopes, rule, key, name, rows)

    defined = {rule.name: rule for rule in (*DEFAULT_RULES, *scopes.rules)}
    for name, sites in scopes.sites_by_name["rules"].items():
        if name not in defined:
            # An organisation is not told what the operator's rules are called.
            owner = sites[0].organisation or None
            own = (
                r.name for r in defined.values() if r.organisation == owner or r in DEFAULT_RULES
            )
            near = KnownNames(own).nearest(name)
            yield Finding(FindingKind.NO_SUCH_RULE, rule=name, sites=ids_of(sites), suggestion=near)


def _missing_output(
    scopes: RuleScopes, rule: Rule, key: str, name: str, rows: list[int]
) -> Iterator[Finding]:
    if scopes.outputs is None or (None, name) in scopes.outputs:
        return
    sites = map(scopes.sites.__getitem__, rows)
    lacking = [site for site in sites if not scopes.has_output(site, name)]
    # Among many sites some have only a terminal, so "device" is wrong only if none has one.
    if lacking and (name != OWN_DEVICE or len(lacking) == len(rows)):
        there = (each for site, each in scopes.outputs if site in (None, lacking[0].id))
        near = KnownNames(sorted(there)).nearest(name)
        yield Finding(
            FindingKind.NO_SUCH_OUTPUT, {"name": name}, rule.name, key, ids_of(lacking), near
        )
    elif named := ids_of(named_in(rule, lacking)):
        values = {"name": name}
        yield Finding(
            FindingKind.NO_SUCH_OUTPUT, values, rule.name, key, named, override=Severity.NOTICE
        )


def missed_sites(scopes: RuleScopes) -> Iterator[Finding]:
    """Sites that a rule was evidently meant for and does not reach, and rules that reach none."""
    for rule, rows in scopes.written:
        missed = [*_of_other_owners(scopes, rule), *_spelt_otherwise(scopes, rule, rows)]
        yield from missed
        if rows and scopes.ended and all(scopes.sites[row].id in scopes.ended for row in rows):
            ended = ids_of(map(scopes.sites.__getitem__, rows))
            yield Finding(FindingKind.SITES_ENDED, rule=rule.name, sites=ended)
        elif not (rows or missed) and all(scopes.sites_with(*each) for each in _names_in(rule)):
            problem = FindingKind.REACHES_NO_SITE if scopes.sites else FindingKind.NO_SITES
            yield Finding(problem, rule=rule.name)


def _of_other_owners(scopes: RuleScopes, rule: Rule) -> Iterator[Finding]:
    if rule.organisation:
        named = [site for name in rule.sites or () for site in scopes.sites_with("sites", name)]
        named += scopes.sites_with("rules", rule.name)
        if others := ids_of(site for site in named if site.organisation != rule.organisation):
            values = {"organisation": rule.organisation}
            yield Finding(FindingKind.OTHER_OWNER, values, rule.name, sites=others)


def _spelt_otherwise(scopes: RuleScopes, rule: Rule, rows: list[int]) -> Iterator[Finding]:
    for key, name in _names_in(rule):
        for written in scopes.spellings.get((key, folded(name)), ()):
            if written == name or not scopes.sites_with(key, name):
                continue
            reached = {scopes.sites[row].id for row in rows}
            owner = rule.organisation if key == "groups" else None
            if missed := ids_of(
                site
                for site in scopes.sites_with(key, written)
                if site.id not in reached and owner in (None, site.organisation)
            ):
                values = {"name": name, "written": written}
                yield Finding(FindingKind.OTHER_SPELLING, values, rule.name, key, missed)


def without_lean(scopes: RuleScopes, model: str) -> Iterator[Finding]:
    """Rules that fire less often than when the calibrated model leaned high."""
    if model != ModelName.CALIBRATED:
        return
    with_device = [(r, [n for n in rows if scopes.sites[n].device]) for r, rows in scopes.defaults]
    for rule, rows in (*scopes.written, *with_device):
        predicted = rule.trigger in (Trigger.INTENSITY, Trigger.INSTRUMENTAL)
        if not rows or not predicted or rule.probability is not None:
            continue
        if as_before := FORMER_LEAN_PROBABILITY.get(IntensityClass(rule.floor)):
            values = {"setting": f"probability = {as_before}", "plain": "probability = 0.5"}
            yield Finding(FindingKind.MODEL_NO_LONGER_LEANS, values, rule.name)


def alike_names(scopes: RuleScopes) -> Iterator[Finding]:
    """Names of one owner that a person would take for the same."""
    in_rules = {folded(name) for rule in scopes.rules for name in rule.groups or ()}
    groups = (
        (owner, name)
        for name, sites in scopes.sites_by_name["groups"].items()
        if folded(name) not in in_rules  # `missed_sites` has more to say of those
        for owner in {site.organisation for site in sites}
    )
    yield from _alike("id", ((site.organisation, site.id) for site in scopes.sites))
    yield from _alike("group", groups)
    yield from _alike("rules", ((rule.organisation, rule.name) for rule in scopes.rules))
    # Shared outputs come first, as a site's own stands in for one only under the very same name.
    outputs = sorted(scopes.outputs or (), key=lambda key: (key[0] or "", key[1]))
    yield from _alike("outputs", outputs)


def _alike(column: str, names: Iterable[tuple[str | None, str]]) -> Iterator[Finding]:
    first: dict[tuple[str | None, str], str] = {}
    told = set()
    for owner, name in names:
        fold = folded(name)
        other = first.get((None, fold)) or first.setdefault((owner, fold), name)
        if other != name and (other, name) not in told:
            told.add((other, name))
            yield Finding(FindingKind.ALIKE_NAMES, {"column": column, "name": other, "other": name})


def check_rules(
    rules: Sequence[Rule], sites: Sequence[Site], outputs: Collection[OutputKey] | None = None
) -> Iterator[Finding]:
    scopes = RuleScopes(rules, sites, outputs)
    yield from unknown_names(scopes)
    yield from missed_sites(scopes)
