"""Everybody's walk to safety in one run, and what became of those who did not get there."""

import sys

import numpy as np

from noroshi.simulation.inputs.starting_figures import LEVEL_FLOW, STAIRS_FLOW, STAIRS_RISE_MS
from noroshi.simulation.inputs.ways import DRY_GROUND, NO_GOAL
from noroshi.simulation.model import steps
from noroshi.simulation.model.coverage import Floats, Indices, Mask
from noroshi.simulation.model.population import water_times
from noroshi.simulation.model.result import Escape, Fate
from noroshi.simulation.model.situation import Situation


def _roads(situation: Situation) -> steps.RoadArrays:
    scenario, town = situation.scenario, situation.town
    graph, via = town.ways.graph, town.ways.routes.via
    # With no map of the water, nobody is stopped; `escape` then compares arrivals with the wave.
    water_s = np.full(len(graph.points), np.inf)
    if town.water:
        water_s = water_times(town.water.at_points, scenario)
    headway_s = np.zeros(0)
    if usual_m := scenario.roads.width_m:
        widths_m = np.where(np.isnan(graph.widths_m), usual_m, graph.widths_m)
        headway_s = 1 / (LEVEL_FLOW * widths_m * situation.sampled_share)
    x, y = (np.array(axis) for axis in graph.points.T)
    return steps.RoadArrays(
        x, y, town.ways.goal, water_s, via, via, graph.edges, headway_s, np.zeros(len(headway_s))
    )


def _shelters(situation: Situation) -> steps.ShelterArrays:
    town, share = situation.town, situation.sampled_share
    height_m, width_m = town.ways.height_m, situation.scenario.shelters.stairs_width_m
    headway_s = np.where(height_m > 0, 1 / (STAIRS_FLOW * width_m * share) if width_m else 0.0, 0.0)
    room, closed = (town.shelters.capacity * share).round(), town.shelters.capacity == 0
    return steps.ShelterArrays(
        room, closed, height_m / STAIRS_RISE_MS, headway_s, np.zeros(len(room))
    )


class Evacuation:
    """People set out when told, queue, are turned away, and are safe or caught.

    `indoors` is cleared in place as they go. The ways of the `traced` are kept for the map.
    """

    def __init__(self, situation: Situation, indoors: Mask, traced: Indices | None = None) -> None:
        people, count = situation.people, len(situation.xy)
        self._situation = situation
        self._roads, self._shelters = _roads(situation), _shelters(situation)
        self._ordered = bool(
            len(self._roads.headway_s)
            or self._shelters.headway_s.any()
            or (self._shelters.room < count).any()
        )
        self._marks = [np.zeros((0, 4))]
        self.leaves_s = np.full(count, np.inf)
        self._people = steps.WalkerArrays(
            from_x=np.array(people.xy[:, 0]),
            from_y=np.array(people.xy[:, 1]),
            from_s=np.full(count, np.inf),
            point=people.first_point.copy(),
            due_s=np.full(count, np.inf),
            first_edge=people.first_edge,
            speed_ms=people.speed_ms,
            under_way=np.zeros(count, np.bool_),
            indoors=indoors,
            turned_away_s=np.full(count, np.inf),
            traced=np.zeros(count, np.bool_),
            goal=np.full(count, NO_GOAL, np.int64),
            safe_s=np.where(people.at_risk, np.inf, 0),
            caught_s=people.water_s.copy(),
        )
        if traced is not None:
            self._people.traced[traced] = True
        # Those who need no warning count their delay from the earthquake, and may leave before 0.
        early = np.flatnonzero(people.leaves_unwarned)
        self.warn(early, np.full(len(early), -situation.scenario.warning.after_quake_s))

    @property
    def caught_s(self) -> Floats:
        return self._people.caught_s

    @property
    def next_move_s(self) -> float:
        """When somebody next moves: 0 if anybody is walking, infinite if nobody ever will."""
        return 0.0 if self._people.under_way.any() else float(self._people.due_s.min())

    def warn(self, people: Indices, times_s: Floats) -> None:
        leaves_s = times_s + self._situation.people.delay_s[people]
        sooner = (leaves_s < self.leaves_s[people]) & (self._people.point[people] >= 0)
        people = people[sooner]
        self.leaves_s[people] = self._people.due_s[people] = leaves_s[sooner]

    def _advance(self, until_s: float) -> None:
        ways, shelters = self._situation.town.ways, self._shelters
        while True:
            done, marks = steps.advance(self._people, self._roads, shelters, self._ordered, until_s)
            if len(marks):
                self._marks.append(marks)
            if done:
                return
            shelters.avoided[:] = shelters.room < 1
            closed = np.isin(ways.goal, [NO_GOAL, *np.flatnonzero(shelters.avoided)])
            detour = ways.graph.routes_to(np.flatnonzero(~closed)).via
            self._roads = self._roads._replace(detour=detour)

    def move(self, x: Floats, y: Floats, moved: Mask, now_s: float) -> None:
        self._advance(float(now_s))
        steps.locate(self._people, self._roads, x, y, moved, float(now_s))

    def _reasons(self, caught: Indices, caught_s: Floats, alerted_s: Floats) -> Indices:
        people, roads = self._situation.people, self._roads
        if not self._situation.town.water:
            wave_s = self._situation.scenario.warning.wave_s
            roads = roads._replace(water_s=np.full(len(roads.x), float(wave_s)))
        start = people.xy[caught], people.first_point[caught], people.speed_ms[caught]
        latest_s = np.minimum(
            steps.latest_start(*start, roads, self._shelters.climb_s), people.water_s[caught]
        )
        leaves_s = self.leaves_s[caught]
        return np.select(
            [
                np.minimum(alerted_s[caught], leaves_s) > caught_s[caught],
                self._people.turned_away_s[caught] <= caught_s[caught],
                (latest_s > 0) & (leaves_s >= latest_s),
            ],
            [Fate.NEVER_WARNED, Fate.SHELTER_FULL, Fate.LEFT_LATE],
            Fate.TOO_FAR,
        )

    def finish(self, alerted_s: Floats) -> Escape:
        """Let everyone who is going to walk do so, to the end."""
        self._advance(sys.float_info.max)
        situation, walkers = self._situation, self._people
        people, mapped = situation.people, situation.town.water is not None
        if mapped:
            # Someone left standing on a bridge is cut off, though it shows as dry.
            safe, caught_s = walkers.safe_s < np.inf, walkers.caught_s
            caught_s = np.where(safe | (caught_s < np.inf), caught_s, people.water_s)
        else:
            safe = walkers.safe_s <= situation.scenario.warning.wave_s
            caught_s = np.where(safe, np.inf, situation.scenario.warning.wave_s)
        fate = np.where(walkers.goal == DRY_GROUND, Fate.DRY_GROUND, Fate.SHELTER).astype(np.uint8)
        fate[~people.at_risk] = Fate.NOT_AT_RISK
        caught = np.flatnonzero(~safe)
        fate[caught] = self._reasons(caught, caught_s, alerted_s)
        depth_m = None
        if situation.town.water and not np.isnan(people.depth_m).all():
            depth_m = people.depth_m
        goal = np.where(safe, walkers.goal, NO_GOAL).astype(np.int32)
        marks = np.concatenate(self._marks)
        return Escape(mapped, fate, goal, walkers.safe_s, caught_s, depth_m, marks)
