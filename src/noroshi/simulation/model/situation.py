"""One random draw in a town: who is where, and which stations are down."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from noroshi.errors import InputError
from noroshi.simulation.inputs.draws import Keys, made_distinct, position_keys
from noroshi.simulation.inputs.network import fail_cells, some_cells
from noroshi.simulation.inputs.scenario import Scenario
from noroshi.simulation.inputs.town import Town
from noroshi.simulation.model.coverage import ANY_OPERATOR, Coverage, Floats, Indices, Mask
from noroshi.simulation.model.population import Population, draw_population
from noroshi.wording.simulation import SimulationText
from noroshi.wording.text import CodedText

if TYPE_CHECKING:
    from noroshi.replanning.planner import RelayPlan


@dataclass(frozen=True, eq=False)
class RadioNodes:
    """The people's phones, followed by the fixed relays."""

    xy: Floats
    keys: Keys
    operator: Indices
    indoors: Mask
    relays: Mask  # runs the protocol
    listening: Mask  # and is listening when the warning goes out


@dataclass(frozen=True, eq=False)
class Situation:
    """A town with its people placed and its failed cells chosen, for one seed."""

    scenario: Scenario
    town: Town
    seed: int
    people: Population
    failed: Mask  # by cell

    @property
    def xy(self) -> Floats:
        return self.people.xy

    @property
    def sampled_share(self) -> float:
        """Of the residents, those simulated. Roads and shelters shrink to match."""
        return self.scenario.people.mesh_share if self.scenario.people.mesh else 1.0

    def equipped(self, scenario: Scenario) -> "Situation":
        """The same draw, under a scenario that differs only in its equipment."""
        failed = fail_cells(scenario, self.town.cells, self.town.plane, self.seed)
        other = replace(self, scenario=scenario, failed=failed)
        if "plans" in vars(self) and np.array_equal(failed, self.failed):
            vars(other)["plans"] = self.plans
        return other

    @cached_property
    def plans(self) -> "list[RelayPlan]":
        """Each operator's centre plans with its own cells."""
        # Not at the top, since a trace would then load much of scipy for nothing.
        from noroshi.replanning.planner import RelayPlan, Replanner

        town, plans = self.town, []
        for operator in np.unique(town.operators.of_cell[self.failed]):
            rows = np.flatnonzero(town.operators.of_cell == operator)
            cells = some_cells(town.cells, rows)
            replanner = Replanner(cells, self.scenario.radio.range_m, town.atlas.locate)
            plans += [
                RelayPlan(own.zones, rows[own.failed], rows[own.shared], rows[own.added])
                for own in replanner.plan(np.flatnonzero(self.failed[rows]), town.warned)
            ]
        return plans

    @cached_property
    def covered_before(self) -> Mask:
        """The people whom their own operator covered before anything failed."""
        covered = np.zeros(len(self.xy), np.bool_)
        x, y = (np.array(axis) for axis in self.xy.T)
        everyone = np.arange(len(covered))
        covered[Coverage(self.town.discs).among(x, y, self.people.operator, everyone)] = True
        return covered

    @cached_property
    def nodes(self) -> RadioNodes:
        people, points = self.people, self.scenario.equipment.relays
        lat, lon = np.reshape(points, (-1, 2)).T
        mode, always = self.scenario.warning.listening, np.ones(len(points), np.bool_)
        listening = people.relays & (self.covered_before if mode == "covered" else mode == "all")
        return RadioNodes(
            np.concatenate([people.xy, self.town.plane.to_xy(lat, lon)]),
            np.append(people.keys, made_distinct(~position_keys(lat, lon))),
            np.append(people.operator, np.full(len(points), ANY_OPERATOR)),
            np.append(people.indoors, ~always),
            np.append(people.relays, always),
            np.append(listening, always),
        )

    @cached_property
    def furthest_m(self) -> Floats:
        """How far each of the nodes may go in a run."""
        people, furthest_m = self.people, np.zeros(len(self.nodes.xy))
        detours = np.isfinite(self.town.shelters.capacity).any()
        longest_s = self.scenario.warning.after_quake_s + self.scenario.duration_s
        way_m = people.speed_ms * longest_s if detours else people.way_m
        furthest_m[: len(way_m)] = np.where(people.first_point < 0, 0, way_m)
        return furthest_m

    def _discs(self, points: Sequence[tuple[float, float]], radius_m: float) -> Floats:
        """Equipment serves every operator's customers, and speaks only in a warned town."""
        xy = self.town.plane.to_xy(*np.reshape(points, (-1, 2)).T)
        discs = np.column_stack([xy, np.tile([radius_m, ANY_OPERATOR], (len(xy), 1))])
        return discs[self.in_warned_town(*xy.T)] if len(xy) else discs

    @cached_property
    def loudspeakers(self) -> Floats:
        equipment = self.scenario.equipment
        return self._discs(equipment.loudspeakers, equipment.loudspeaker_radius_m)

    @cached_property
    def portable_stations(self) -> Floats:
        equipment = self.scenario.equipment
        return self._discs(equipment.portable_stations, equipment.portable_radius_m)

    def in_warned_town(self, x: Floats, y: Floats) -> Mask:
        return self.town.atlas.inside(self.town.warned, *self.town.plane.to_degrees(x, y))

    def notes(self) -> list[CodedText]:
        notes, scenario, people = list(self.town.notes), self.scenario, self.people
        if len(lost := np.flatnonzero(np.isinf(people.way_m))):
            lat, lon = self.town.plane.to_degrees(*self.xy[lost[0]])
            notes.append(
                SimulationText.STRANDED_PEOPLE(
                    stranded=len(lost), people=len(self.xy), lat=lat, lon=lon
                )
            )
        if scenario.water.depth and not scenario.water.arrival:
            notes.append(SimulationText.ONE_ARRIVAL(minutes=scenario.warning.wave_s / 60))
        if self.town.water and (others := int((people.at_risk & ~people.concerned).sum())):
            notes.append(SimulationText.OTHERS_AT_RISK(count=others))
        if self.town.water and self.sampled_share < 1:
            notes.append(SimulationText.A_SAMPLE(times=1 / self.sampled_share))
        if scenario.warning.listening == "none" and scenario.strategies != ("etws",):
            notes.append(SimulationText.NOBODY_LISTENING())
        if any(name.startswith("geocast") for name in scenario.strategies):
            notes += self._geocast_notes()
        return notes

    def _geocast_notes(self) -> Iterator[CodedText]:
        warning, concerned = self.scenario.warning, self.people.concerned
        if not self.failed.any():
            yield SimulationText.GEOCAST_NO_FAILURE()
        elif not self.plans:
            yield SimulationText.GEOCAST_NO_NEIGHBOUR()
        elif warning.confirm_wait_s >= min(warning.lifetime_s, self.scenario.duration_s):
            yield SimulationText.GEOCAST_TOO_LATE()
        if beyond := int((concerned & ~self.covered_before).sum()):
            yield SimulationText.NEVER_COVERED(uncovered=beyond, people=int(concerned.sum()))


def draw_situation(scenario: Scenario, town: Town, seed: int) -> Situation:
    people = draw_population(scenario, town, seed)
    if np.isinf(people.way_m).all():
        raise InputError(SimulationText.NOBODY_HAS_A_ROAD())
    if not people.concerned.any():
        raise InputError(SimulationText.NOBODY_WARNED(seed=seed))
    failed = fail_cells(scenario, town.cells, town.plane, seed)
    return Situation(scenario, town, seed, people, failed)
