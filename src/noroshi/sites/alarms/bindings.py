"""Every combination of rule, output and site, as columns."""

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import repeat
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import DTypeLike, NDArray

from noroshi.reports.model import IntensityClass
from noroshi.shaking.estimate import sigmas_for
from noroshi.shaking.geodesy import Floats
from noroshi.shaking.scale import lowest_intensity
from noroshi.sites.rules.rule import Rule
from noroshi.sites.signals import Trigger
from noroshi.sites.site import Site

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Levels = NDArray[np.int8]
Objects = NDArray[np.object_]


class OutputWiring(Protocol):
    """Where an output of a given name can be driven, and by drills."""

    def rows_driven(
        self, rule: Rule, name: str, sites: Sequence[Site], rows: list[int]
    ) -> list[int]: ...

    def takes_drills(self, site: Site, name: str) -> bool: ...


class SlotName(NamedTuple):
    """What is saved of a slot. The last two are missing from states saved before version 3."""

    rule: str
    output: str
    cancel_only: bool
    trigger: Trigger | None = None
    condition: str = ""


class Probabilities(NamedTuple):
    """The rows whose rule names one. Each fires when estimate + sigmas x sigma >= bound."""

    rows: Indices
    sigmas: Floats
    bound: Floats


def _lowest_intensity(rule: Rule) -> float:
    if rule.figure is None:
        return lowest_intensity(IntensityClass(rule.floor))
    # JMA rounds to two decimals, so 3.195 is 3.2. The last term allows for binary fractions.
    return rule.figure - 0.005 - 1e-11


def _lowest_figure(rule: Rule) -> float | None:
    return None if rule.figure is None or rule.probability else _lowest_intensity(rule)


def objects(values: Iterable[object]) -> Objects:
    """A column from which values can be picked in bulk."""
    return np.fromiter(values, np.object_)


class SlotColumns:
    """What a signal takes from its rule and output, with an entry a slot."""

    def __init__(self, slots: Sequence[tuple[Rule, str]]) -> None:
        rules = [rule for rule, _ in slots]
        self.rule = objects(rule.name for rule in rules)
        self.output = objects(output for _, output in slots)
        self.slash_output = "/" + self.output
        self.trigger = objects(rule.trigger for rule in rules)
        self.probability_class = objects(
            IntensityClass(r.floor) if r.probability else None for r in rules
        )
        # The class that a probability is of, or -1.
        self.probability_of = np.array([r.floor if r.probability else -1 for r in rules], np.int8)
        self.long_period = np.array([rule.long_period is not None for rule in rules], np.bool_)
        self.regional = self.long_period | np.array([bool(r.warned) for r in rules], np.bool_)


class Bindings:
    """Every (rule, output, site) of some triggers, one a row. A slot is a rule and an output."""

    def __init__(
        self,
        triggers: Collection[Trigger],
        sites: Sequence[Site],
        chosen: Iterable[tuple[Rule, list[int]]],
        wiring: OutputWiring,
    ) -> None:
        self.sites = sites
        self.slots: list[tuple[Rule, str]] = []
        rows_of_slot = []
        for rule, rows in chosen:
            if rows and rule.trigger in triggers:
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
        self.figure = self._if_used(_lowest_figure, -math.inf)
        self.min_left_s = self._if_used(lambda rule: rule.min_seconds_left, math.nan)
        self.needs_s = self._if_used(lambda rule: rule.needs_seconds, 0.0)
        self.wait_for_report = self._if_used(lambda rule: rule.wait_for_report, math.inf)
        self.warned = self._rows_where(lambda rule: rule.trigger is Trigger.WARNED)
        self.long_period = self._rows_where(lambda rule: rule.trigger is Trigger.LONG_PERIOD)
        self.probabilities = self._probabilities()

        self.takes_drills: Mask = np.array(
            [
                wiring.takes_drills(site, output)
                for (_, output), rows in zip(self.slots, rows_of_slot, strict=True)
                for site in map(sites.__getitem__, rows.tolist())
            ],
            dtype=np.bool_,
        )
        self.slot_names = [
            SlotName(rule.name, output, output in rule.cancel_outputs, rule.trigger, rule.condition)
            for rule, output in self.slots
        ]
        self.slot_columns = SlotColumns(self.slots)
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

    def _rows_where(self, holds: Callable[[Rule], bool]) -> Indices:
        return np.flatnonzero(self._column(holds, np.bool_))

    def _probabilities(self) -> Probabilities | None:
        if not len(rows := self._rows_where(lambda rule: rule.probability is not None)):
            return None
        sigmas = self._column(lambda rule: sigmas_for(rule.probability or 0.5), np.float64)
        return Probabilities(rows, sigmas[rows], self._column(_lowest_intensity, np.float64)[rows])

    def slots_named(self, names: Iterable[tuple[str, str]]) -> Indices:
        """The slot of each rule and output, or -1."""
        return np.fromiter(map(self._slot_of.get, names, repeat(-1)), np.intp)

    def find(self, slot: Indices, site: Indices) -> Indices:
        """The row of each slot and site; -1 where there is none, or either is -1."""
        if not len(self):
            return np.full(len(slot), -1, dtype=np.intp)
        keys = self.slot * len(self.sites) + self.site
        rows = np.searchsorted(keys, slot * len(self.sites) + site).clip(max=len(self) - 1)
        return np.where((self.slot[rows] == slot) & (self.site[rows] == site), rows, -1)
