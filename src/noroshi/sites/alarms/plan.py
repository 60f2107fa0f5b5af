"""Sites and rules, prepared as columns so that a report is judged for all of them in one pass.

Building a plan is the slow part, and touches no live state: do it off the warning's path.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence

import numpy as np
from numpy.typing import DTypeLike, NDArray

from noroshi.errors import InputError
from noroshi.reports.model import IntensityClass
from noroshi.shaking.geodesy import Floats, Positions
from noroshi.shaking.models import IntensityModel
from noroshi.shaking.travel_times import travel_times
from noroshi.sites.alarms.reach import StationReach
from noroshi.sites.limits import MAX_BINDINGS
from noroshi.sites.regions import Locate, regions_of
from noroshi.sites.rules.rule import DEFAULT_RULES, Rule
from noroshi.sites.signals import Hazard
from noroshi.sites.site import OWN_DEVICE, Site
from noroshi.wording.alarms import AlarmsText
from noroshi.wording.text import Wording

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Levels = NDArray[np.int8]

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


class Bindings:
    """Every (rule, output, site) of one hazard, one a row. A slot is a rule and an output."""

    def __init__(
        self,
        hazard: Hazard,
        sites: Sequence[Site],
        chosen: Iterable[tuple[Rule, list[int]]],
        wiring: AvailableOutputs,
    ) -> None:
        self.hazard = hazard
        self.sites = sites
        self.slots: list[tuple[Rule, str]] = []
        rows_of_slot = []
        for rule, rows in chosen:
            if rule.hazard is hazard and rows:
                for output in (*rule.outputs, *rule.cancel_outputs):
                    self.slots.append((rule, output))
                    wired = wiring.rows_driven(rule, output, sites, rows)
                    rows_of_slot.append(np.array(wired, dtype=np.intp))
        self.site: Indices = np.concatenate([np.empty(0, np.intp), *rows_of_slot])
        self.slot: Indices = np.repeat(np.arange(len(self.slots)), [*map(len, rows_of_slot)] or 0)

        self.floor: Levels = self._column(lambda rule: rule.floor, np.int8)
        self.ceiling: Levels = self._column(
            lambda rule: IntensityClass.SEVEN if rule.up_to is None else rule.up_to, np.int8
        )
        self.hold_s: Floats = self._column(lambda rule: rule.hold_s, np.float64)
        self.single_station: Mask = self._column(lambda rule: rule.single_station, np.bool_)
        self.waits: Mask = self._column(lambda rule: rule.waits, np.bool_)
        self.cancel_only: Mask = np.array(
            [output in rule.cancel_outputs for rule, output in self.slots], dtype=np.bool_
        )[self.slot]
        self.any_cancel_only = bool(self.cancel_only.any())
        # Most plans use few of these, and an absent column costs nothing on the warning's path.
        self.instrumental = self._if_used(lambda rule: rule.instrumental, -math.inf)
        self.min_left_s = self._if_used(lambda rule: rule.min_seconds_left, math.nan)
        self.needs_s = self._if_used(lambda rule: rule.needs_seconds, 0.0)
        self.wait_for_report = self._if_used(lambda rule: rule.wait_for_report, math.inf)

        self.takes_drills: Mask = np.array(
            [
                wiring.takes_drills(site, output)
                for (_, output), rows in zip(self.slots, rows_of_slot, strict=True)
                for site in map(sites.__getitem__, rows.tolist())
            ],
            dtype=np.bool_,
        )
        self.slot_names = [(r.name, output, output in r.cancel_outputs) for r, output in self.slots]
        self._slot_of = {(rule.name, output): n for n, (rule, output) in enumerate(self.slots)}

    def __len__(self) -> int:
        return len(self.site)

    def _column(self, value: Callable[[Rule], float], dtype: DTypeLike) -> NDArray:  # type: ignore[type-arg]
        return np.array([value(rule) for rule, _ in self.slots], dtype=dtype)[self.slot]

    def _if_used(self, value: Callable[[Rule], float | None], unset: float) -> Floats | None:
        given = [value(rule) for rule, _ in self.slots]
        if all(figure is None for figure in given):
            return None
        return np.array([unset if x is None else x for x in given], dtype=np.float64)[self.slot]

    def slot_named(self, rule: str, output: str) -> int:
        return self._slot_of.get((rule, output), -1)

    def find(self, slot: Indices, site: Indices) -> Indices:
        """The row of each slot and site; -1 where there is none, or either is -1."""
        if not len(self):
            return np.full(len(slot), -1, dtype=np.intp)
        keys = self.slot * len(self.sites) + self.site
        rows = np.searchsorted(keys, slot * len(self.sites) + site).clip(max=len(self) - 1)
        return np.where((self.slot[rows] == slot) & (self.site[rows] == site), rows, -1)


class SitePlan:
    """Sites and rules as columns, ready for a report to be judged at all of them."""

    def __init__(
        self,
        sites: Sequence[Site],
        rules: Sequence[Rule],
        model: IntensityModel,
        wiring: AvailableOutputs,
        locate: Locate = regions_of,
    ) -> None:
        self.sites = tuple(sites)
        self.rules = tuple(rules)
        self.wiring = wiring
        self.ids = tuple(site.id for site in sites)
        self.id_column: NDArray[np.object_] = np.array(self.ids, dtype=np.object_)
        self.row_of = {site_id: row for row, site_id in enumerate(self.ids)}
        _refuse_repeats(AlarmsText.REPEATED_SITE, self.ids)
        _refuse_repeats(AlarmsText.REPEATED_RULE, [rule.name for rule in rules])

        self.lat: Floats = np.array([site.lat for site in sites], dtype=np.float64)
        self.lon: Floats = np.array([site.lon for site in sites], dtype=np.float64)
        self.positions = Positions(self.lat, self.lon)
        ground = np.array([site.amplification for site in sites], dtype=np.float64)
        self.predictor = model.at_sites(self.lat, self.lon, ground)
        self.s_wave = travel_times("s")
        self.jma_drills: Mask = np.array([site.jma_drills for site in sites], dtype=np.bool_)
        self._ends_at = np.array([site.ends_at for site in sites], dtype=np.float64)
        self._first_end = self._ends_at.min(initial=math.inf)

        # Sites share a few hundred regions and coasts, so each holds an index into those.
        located = locate(self.sites)
        regions: dict[tuple[str, ...], int] = {}
        coasts: dict[tuple[str, ...], int] = {}
        self.region: Indices = np.array(
            [regions.setdefault(at.quake, len(regions)) for at in located], dtype=np.intp
        )
        self.coast: Indices = np.array(
            [coasts.setdefault(at.tsunami, len(coasts)) for at in located], dtype=np.intp
        )
        self.regions, self.coasts = tuple(regions), tuple(coasts)

        chosen = sites_of_rules(self.sites, rules)
        count = sum(len(rows) * len(rule.outputs + rule.cancel_outputs) for rule, rows in chosen)
        if count > MAX_BINDINGS:
            raise InputError(AlarmsText.TOO_MANY_OUTPUTS(count=count, most=MAX_BINDINGS))
        self.bindings = {
            hazard: Bindings(hazard, self.sites, chosen, wiring)
            for hazard in (Hazard.QUAKE, Hazard.TSUNAMI, Hazard.SHAKING)
        }
        self.driven_outputs = frozenset(
            each.slots[slot][1]
            for each in self.bindings.values()
            for slot in np.unique(each.slot[~each.cancel_only]).tolist()
        )
        quake = self.bindings[Hazard.QUAKE]
        self.single_station: Mask = np.zeros(len(sites), dtype=np.bool_)
        self.single_station[quake.site[quake.single_station]] = True
        shaking = self.bindings[Hazard.SHAKING]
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
        return np.array([self.row_of.get(site_id, -1) for site_id in site_ids], dtype=np.intp)


def _refuse_repeats(refusal: Wording, names: Iterable[str]) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(refusal(name=name))
        seen.add(name)
