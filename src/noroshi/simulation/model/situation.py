"""One random draw in a town: who is where, and which stations are down."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from noroshi.errors import InputError
from noroshi.replanning.planner import RelayPlan, Replanner
from noroshi.simulation.inputs.network import fail_cells
from noroshi.simulation.inputs.scenario import Scenario
from noroshi.simulation.inputs.town import Town
from noroshi.simulation.model.motion import Coverage, Floats, Indices, Mask
from noroshi.wording.simulation import SimulationText
from noroshi.wording.text import CodedText

# Someone further than this from any road has no way to a shelter.
_OFF_ROAD_M = 1000


@dataclass(frozen=True, eq=False)
class Situation:
    """A town with its people placed and its failed cells chosen, for one seed."""

    scenario: Scenario
    town: Town
    seed: int
    xy: Floats
    concerned: Mask  # starts in a warned municipality
    relays: Mask
    leaves_unwarned: Mask
    first_point: Indices  # on the way to a shelter; -1 where there is no way
    way_m: Floats
    failed: Mask  # by cell

    @property
    def speed_ms(self) -> float:
        return self.scenario.people.speed_kmh / 3.6

    @cached_property
    def plans(self) -> list[RelayPlan]:
        town = self.town
        replanner = Replanner(town.cells, self.scenario.radio.range_m, town.atlas.locate)
        return replanner.plan(np.flatnonzero(self.failed), town.warned)

    def in_warned_town(self, x: Floats, y: Floats) -> Mask:
        return self.town.atlas.inside(self.town.warned, *self.town.plane.to_degrees(x, y))

    def notes(self) -> list[CodedText]:
        notes = list(self.town.notes)
        if len(lost := np.flatnonzero(self.first_point < 0)):
            lat, lon = self.town.plane.to_degrees(*self.xy[lost[0]])
            notes.append(
                SimulationText.STRANDED_PEOPLE(
                    stranded=len(lost), people=len(self.xy), lat=lat, lon=lon
                )
            )
        if any(name.startswith("geocast") for name in self.scenario.strategies):
            notes += self._geocast_notes()
        return notes

    def _geocast_notes(self) -> Iterator[CodedText]:
        warning = self.scenario.warning
        if not self.failed.any():
            yield SimulationText.GEOCAST_NO_FAILURE()
        elif not self.plans:
            yield SimulationText.GEOCAST_NO_NEIGHBOUR()
        elif warning.confirm_wait_s >= min(warning.lifetime_s, self.scenario.duration_s):
            yield SimulationText.GEOCAST_TOO_LATE()
        people = np.flatnonzero(self.concerned)
        x, y = (np.array(axis) for axis in self.xy.T)
        if beyond := len(people) - len(Coverage(self.town.discs).among(x, y, people)):
            yield (SimulationText.NEVER_COVERED(uncovered=beyond, people=len(people)))


def draw_situation(scenario: Scenario, town: Town, seed: int) -> Situation:
    # Separate streams, so that changing the failures moves nobody.
    placing, failing, habits = np.random.default_rng(seed).spawn(3)
    xy = town.people.place(town.streets, placing)
    concerned = town.atlas.inside(town.warned, *town.plane.to_degrees(xy[:, 0], xy[:, 1]))
    ends, gaps_m = town.streets.nearest_ends(xy)
    ways_m = np.where(gaps_m <= _OFF_ROAD_M, gaps_m + town.routes.left_m[ends], np.inf)
    way_m = ways_m.min(axis=1)
    if np.isinf(way_m).all():
        raise InputError(SimulationText.NOBODY_HAS_A_ROAD())
    if not concerned.any():
        raise InputError(SimulationText.NOBODY_WARNED(seed=seed))
    first_point = np.where(np.isinf(way_m), -1, ends[np.arange(len(xy)), ways_m.argmin(axis=1)])
    relays = habits.random(len(xy)) < scenario.people.relay_share
    leaves = habits.random(len(xy)) < scenario.people.leave_share
    failed = fail_cells(scenario.failures, town.cells, town.plane, failing)
    return Situation(
        scenario, town, seed, xy, concerned, relays, leaves, first_point, way_m, failed
    )
