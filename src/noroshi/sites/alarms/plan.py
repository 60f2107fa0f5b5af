"""Sites and rules, prepared as columns so that a report is judged for all of them in one pass.

Building a plan is the slow part, and touches no live state: do it off the warning's path.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import partial
from itertools import repeat

import numpy as np
import orjson

from noroshi.errors import InputError
from noroshi.seismometers.settings import StationSettings
from noroshi.shaking.geodesy import Floats, Positions
from noroshi.shaking.models import IntensityModel
from noroshi.shaking.travel_times import travel_times
from noroshi.sites.alarms.bindings import Bindings, Indices, Levels, Mask, objects
from noroshi.sites.alarms.reach import StationReach
from noroshi.sites.limits import MAX_BINDINGS
from noroshi.sites.regions import Locate, regions_of
from noroshi.sites.rules.rule import DEFAULT_RULES, Rule
from noroshi.sites.signals import Hazard, Trigger, in_ids
from noroshi.sites.site import OWN_DEVICE, Site
from noroshi.wording.alarms import AlarmsText
from noroshi.wording.text import Wording

# An output's site, or None if every site shares it, and its name.
OutputKey = tuple[str | None, str]


class AvailableOutputs:
    """Which outputs there are, and which have opted in to drills.

    `guest_rules` are organisations' own. They may drive a site's outputs, and never a shared one.
    """

    def __init__(
        self,
        outputs: Collection[OutputKey] | None,
        drill_outputs: Collection[OutputKey],
        guest_rules: Collection[Rule] = (),
    ) -> None:
        self._guest_rules = frozenset(guest_rules)
        self._outputs = None if outputs is None else frozenset(outputs)
        self._drills = frozenset(drill_outputs)

    def has(self, site: Site, name: str) -> bool:
        """True of every name, if the outputs are not known."""
        if self._outputs is None or (name == OWN_DEVICE and site.device):
            return True
        return (site.id, name) in self._outputs or (None, name) in self._outputs

    def rows_driven(
        self, rule: Rule, name: str, sites: Sequence[Site], rows: list[int]
    ) -> list[int]:
        """Of a rule's sites, those at which it drives the output of this name."""
        if self._outputs and (None, name) in self._outputs and rule in self._guest_rules:
            return [row for row in rows if (sites[row].id, name) in self._outputs]
        # A site with no device of its own has only its terminals, which need no rule.
        return [row for row in rows if self.has(sites[row], name)] if name == OWN_DEVICE else rows

    def takes_drills(self, site: Site, name: str) -> bool:
        if name == OWN_DEVICE and site.device:
            return site.device_drills
        own = (site.id, name)
        if self._outputs is not None and own in self._outputs:
            return own in self._drills
        return own in self._drills or (None, name) in self._drills


def sites_of_rules(sites: Sequence[Site], rules: Sequence[Rule]) -> list[tuple[Rule, list[int]]]:
    """Each rule with the rows of the sites that it is for, the default rules included."""
    row_of = {site.id: row for row, site in enumerate(sites)}
    members: defaultdict[str, list[int]] = defaultdict(list)
    naming: defaultdict[str, list[int]] = defaultdict(list)
    owned: defaultdict[str, list[int]] = defaultdict(list)
    for row, site in enumerate(sites):
        owned[site.organisation].append(row)
        for group in site.groups:
            members[group].append(row)
        for name in site.rules:
            naming[name].append(row)

    chosen = []
    unruled = set(range(len(sites)))
    # A rule for every site that drives something else must not silence a site's own device.
    undriven = {row for row, site in enumerate(sites) if site.device}
    for rule in rules:
        if rule.sites is None and rule.groups is None:
            rows = set(owned[rule.organisation] if rule.organisation else range(len(sites)))
        else:
            rows = {row_of[name] for name in rule.sites or () if name in row_of}
            rows.update(naming[rule.name], *(members[group] for group in rule.groups or ()))
            if rule.organisation:
                rows = {row for row in rows if sites[row].organisation == rule.organisation}
        unruled.difference_update(rows)
        if OWN_DEVICE in (*rule.outputs, *rule.cancel_outputs):
            undriven.difference_update(rows)
        chosen.append((rule, sorted(rows)))
    for rule in DEFAULT_RULES:
        if all(rule.name != own.name for own in rules):
            chosen.append((rule, sorted(unruled.union(undriven, naming[rule.name]))))
    return chosen


def needs_municipalities(rules: Iterable[Rule]) -> bool:
    return any(rule.observed is not None for rule in rules)


class Areas:
    """The regions, coasts or municipalities of each site. Sites share a few hundred sets."""

    def __init__(self, codes: Iterable[tuple[str, ...]]) -> None:
        sets: dict[tuple[str, ...], int] = {}
        self.of_site: Indices = np.array([sets.setdefault(c, len(sets)) for c in codes], np.intp)
        self.sets = tuple(sets)

    def worst(self, levels: Mapping[str, int], unknown: int) -> Levels:
        """Each site's level. One that lies in several areas takes the highest."""
        if not levels:
            return np.full(len(self.of_site), unknown, np.int8)
        by_set = [
            max((levels.get(c, unknown) for c in codes), default=unknown) for codes in self.sets
        ]
        return np.array(by_set, np.int8).take(self.of_site)


class SitePlan:
    """Sites and rules as columns, ready for a report to be judged at all of them."""

    def __init__(
        self,
        sites: Sequence[Site],
        rules: Sequence[Rule],
        model: IntensityModel,
        wiring: AvailableOutputs,
        locate: Locate | None = None,
        stations: Sequence[StationSettings] = (),
    ) -> None:
        self.sites = tuple(sites)
        self.rules = tuple(rules)
        self.wiring = wiring
        self.ids = tuple(site.id for site in sites)
        # Copies that lie side by side in memory, since signals pick them in order of urgency.
        self.id_column = objects(orjson.loads(orjson.dumps(self.ids)))
        names = orjson.loads(orjson.dumps([site.name for site in sites]))
        self.name_column = objects(
            name or id_ for name, id_ in zip(names, self.id_column, strict=True)
        )
        self.escaped_ids = objects(map(in_ids, self.id_column))
        self.row_of = {site_id: row for row, site_id in enumerate(self.ids)}
        _refuse_repeats(AlarmsText.REPEATED_SITE, self.ids)
        _refuse_repeats(AlarmsText.REPEATED_RULE, [rule.name for rule in rules])

        self.lat: Floats = np.array([site.lat for site in sites], dtype=np.float64)
        self.lon: Floats = np.array([site.lon for site in sites], dtype=np.float64)
        self.positions = Positions(self.lat, self.lon)
        ground = np.array([site.amplification for site in sites], dtype=np.float64)
        self.predictor = model.at_sites(self.lat, self.lon, ground)
        self.stations = tuple(stations)
        at_stations = np.array([(s.lat, s.lon, s.arv400) for s in stations], np.float64)
        self.station_predictor = model.at_sites(*at_stations.T) if stations else None
        self.s_wave = travel_times("s")
        self.jma_drills: Mask = np.array([site.jma_drills for site in sites], dtype=np.bool_)
        self._ends_at = np.array([site.ends_at for site in sites], dtype=np.float64)
        self._first_end = self._ends_at.min(initial=math.inf)

        if locate is None:
            locate = partial(regions_of, municipalities=needs_municipalities(rules))
        located = locate(self.sites)
        self.regions = Areas(at.quake for at in located)
        self.municipalities = Areas(at.municipalities for at in located)
        self.shores = Areas(at.tsunami for at in located)
        self.coast, self.coasts = self.shores.of_site, self.shores.sets

        chosen = sites_of_rules(self.sites, rules)
        count = sum(len(rows) * len(rule.outputs + rule.cancel_outputs) for rule, rows in chosen)
        if count > MAX_BINDINGS:
            raise InputError(AlarmsText.TOO_MANY_OUTPUTS(count=count, most=MAX_BINDINGS))
        forecasts = [trigger for trigger in Trigger if trigger.hazard is Hazard.QUAKE]
        self.forecast = quake = Bindings(forecasts, self.sites, chosen, wiring)
        self.tsunami = Bindings([Trigger.TSUNAMI], self.sites, chosen, wiring)
        self.measured = shaking = Bindings([Trigger.MEASURED], self.sites, chosen, wiring)
        self.observed = Bindings([Trigger.OBSERVED], self.sites, chosen, wiring)
        self.driven_outputs = frozenset(
            each.slots[slot][1]
            for each in (quake, self.tsunami, shaking, self.observed)
            for slot in np.unique(each.slot[~each.cancel_only]).tolist()
        )
        self.single_station: Mask = np.zeros(len(sites), dtype=np.bool_)
        self.single_station[quake.site[quake.single_station]] = True
        rules_by_slot = [rule for rule, _ in shaking.slots]
        lat, lon = self.lat[shaking.site], self.lon[shaking.site]
        self.reach = StationReach(lat, lon, shaking.slot, rules_by_slot)

    def open_at(self, now: float) -> Mask:
        """The sites whose end date has not passed."""
        if now < self._first_end:
            return np.ones(len(self.sites), dtype=np.bool_)
        return self._ends_at > now

    def rows_of(self, site_ids: Iterable[str]) -> Indices:
        """Each site's row, or -1."""
        return np.fromiter(map(self.row_of.get, site_ids, repeat(-1)), np.intp)


def _refuse_repeats(refusal: Wording, names: Iterable[str]) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(refusal(name=name))
        seen.add(name)
