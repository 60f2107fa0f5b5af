"""The compiled core of walking: each person goes from one road point to the next.

Arrivals are events with exact times, so no result depends on the simulation's step. Where people
can hold each other up, the events are taken in order of time.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np

from noroshi.simulation.inputs.ways import DRY_GROUND
from noroshi.simulation.model.compiled import compiled
from noroshi.simulation.model.coverage import Floats, Indices, Mask


class WalkerArrays(NamedTuple):
    """Each person's present leg, and how their walk has gone."""

    from_x: Floats
    from_y: Floats
    from_s: Floats  # infinite until they set out
    point: Indices  # that they are heading for; -1 once they have stopped
    due_s: Floats  # when they set out or reach it
    first_edge: Indices
    speed_ms: Floats
    under_way: Mask
    indoors: Mask
    turned_away_s: Floats  # from the first full shelter
    traced: Mask
    goal: Indices  # where they became safe
    safe_s: Floats
    caught_s: Floats  # for anyone standing still, when the water will come


class RoadArrays(NamedTuple):
    """The graph by point, then by edge."""

    x: Floats
    y: Floats
    goal: Indices
    water_s: Floats
    via: Indices
    detour: Indices  # as `via`, to the places that still have room
    edges: Indices
    headway_s: Floats  # between one person entering the edge and the next; empty for no queues
    free_s: Floats


class ShelterArrays(NamedTuple):
    """One value for each shelter."""

    room: Floats
    avoided: Mask  # the detours allow for its being full
    climb_s: Floats
    headway_s: Floats
    free_s: Floats


@compiled
def advance(
    people: WalkerArrays, roads: RoadArrays, shelters: ShelterArrays, ordered: bool, until_s: float
) -> tuple[bool, Floats]:
    """Take every event up to this time, unless new detours are needed first.

    Gives whether it got there, and the traced people's marks: rows of person, time, x and y.
    """
    from_x, from_y, from_s, heading, due_s, first_edge, speed_ms = people[:7]
    under_way, indoors, turned_away_s, traced, reached, safe_s, caught_s = people[7:]
    road_x, road_y, goals, water_s, via, detour, edges, headway_s, free_s = roads
    room, avoided, climb_s, stairs_headway_s, stairs_free_s = shelters
    queue = [(due_s[person], person) for person in range(len(due_s)) if due_s[person] <= until_s]
    if ordered:
        heapq.heapify(queue)
    marks = [0.0][:0]
    finished = True
    while queue:
        now_s, person = heapq.heappop(queue) if ordered else queue.pop()
        point, edge = heading[person], -1
        if from_s[person] == math.inf:
            if now_s < caught_s[person]:
                edge, flooded_s = first_edge[person], caught_s[person]
                indoors[person] = False
        else:
            goal, flooded_s = goals[point], water_s[point]
            full = goal >= 0 and room[goal] < 1
            if full and now_s < flooded_s and ((room < 1) != avoided).any():
                finished = False
                break
            from_x[person], from_y[person] = road_x[point], road_y[point]
            caught_s[person] = max(flooded_s, from_s[person])
            if now_s >= flooded_s:
                pass
            elif goal == DRY_GROUND:
                reached[person], safe_s[person], caught_s[person] = goal, now_s, math.inf
            elif goal >= 0 and not full:
                room[goal] -= 1
                climbs_s = max(now_s, stairs_free_s[goal])
                if stairs_headway_s[goal] > 0:
                    stairs_free_s[goal] = climbs_s + stairs_headway_s[goal]
                top_s = climbs_s + climb_s[goal]
                if top_s < flooded_s:
                    reached[person], safe_s[person], caught_s[person] = goal, top_s, math.inf
            else:
                if full:
                    turned_away_s[person] = min(turned_away_s[person], now_s)
                edge = detour[point] if turned_away_s[person] <= now_s else via[point]
                if edge >= 0:
                    point = edges[edge, 0] + edges[edge, 1] - point
        start_s = now_s
        if edge >= 0 and len(headway_s):
            start_s = max(now_s, free_s[edge])
            free_s[edge] = start_s + headway_s[edge]
        if traced[person]:
            marks.extend((float(person), now_s, from_x[person], from_y[person]))
        under_way[person] = True
        if edge < 0 or start_s >= flooded_s:
            heading[person], due_s[person] = -1, math.inf
            continue
        dx, dy = road_x[point] - from_x[person], road_y[point] - from_y[person]
        heading[person], from_s[person], caught_s[person] = point, start_s, math.inf
        due_s[person] = start_s + math.sqrt(dx * dx + dy * dy) / speed_ms[person]
        if due_s[person] <= until_s:
            if ordered:
                heapq.heappush(queue, (due_s[person], person))
            else:
                queue.append((due_s[person], person))
    return finished, np.array(marks).reshape(-1, 4)


@compiled
def locate(
    people: WalkerArrays, roads: RoadArrays, x: Floats, y: Floats, moved: Mask, now_s: float
) -> None:
    """Update the positions, marking those who have moved."""
    from_x, from_y, from_s, heading, due_s = people[:5]
    under_way, road_x, road_y = people.under_way, roads.x, roads.y
    for person in range(len(under_way)):
        moved[person] = under_way[person]
        if under_way[person]:
            point, start_s = heading[person], from_s[person]
            x[person], y[person] = from_x[person], from_y[person]
            under_way[person] = point >= 0
            if point >= 0 and now_s > start_s:
                part = (now_s - start_s) / (due_s[person] - start_s)
                x[person] += part * (road_x[point] - from_x[person])
                y[person] += part * (road_y[point] - from_y[person])


@compiled
def latest_start(
    xy: Floats, first_point: Indices, speed_ms: Floats, roads: RoadArrays, climb_s: Floats
) -> Floats:
    """The last moment to set out and stay ahead of the water, with nobody in the way."""
    road_x, road_y, goals, water_s, via, _, edges, _, _ = roads
    latest_s = np.where(first_point < 0, -math.inf, math.inf)
    for person, point in enumerate(first_point):
        x, y, taken_s = xy[person, 0], xy[person, 1], 0.0
        while point >= 0:
            taken_s += math.hypot(road_x[point] - x, road_y[point] - y) / speed_ms[person]
            taken_s += climb_s[goals[point]] if goals[point] >= 0 else 0.0
            latest_s[person] = min(latest_s[person], water_s[point] - taken_s)
            x, y, edge = road_x[point], road_y[point], via[point]
            point = edges[edge, 0] + edges[edge, 1] - point if edge >= 0 else -1
    return latest_s
