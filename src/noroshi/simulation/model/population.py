"""The people of one draw: where each starts, how they walk, and what their phone can do."""

from dataclasses import dataclass

import numpy as np

from noroshi.simulation.inputs.draws import Keys, Stream, allot, chosen
from noroshi.simulation.inputs.people import ListedPeople
from noroshi.simulation.inputs.scenario import People, Scenario
from noroshi.simulation.inputs.starting_figures import NIGHT_DELAY_S, NIGHT_SPEED
from noroshi.simulation.inputs.town import Town
from noroshi.simulation.inputs.water.inundation import WaterSample
from noroshi.simulation.model.coverage import Floats, Indices, Mask

# Someone further than this from any road has no way to a shelter.
_OFF_ROAD_M = 1000


@dataclass(frozen=True, eq=False)
class Population:
    """One value for each person."""

    xy: Floats
    keys: Keys
    numbers: Indices  # each one's row in the results
    concerned: Mask  # starts in a warned municipality
    operator: Indices
    relays: Mask
    indoors: Mask  # until they set out
    leaves_unwarned: Mask
    group: Indices
    speed_ms: Floats
    delay_s: Floats  # infinite for those who wait for the water
    at_risk: Mask  # starts where the water comes; everyone, if it is not mapped
    water_s: Floats  # when it comes there
    depth_m: Floats  # NaN where unknown
    first_edge: Indices
    first_point: Indices  # on the way to safety; -1 where there is no way, or no need
    way_m: Floats


def water_times(sample: WaterSample, scenario: Scenario) -> Floats:
    """From the warning until the water comes: negative if it is first, infinite on dry ground."""
    warning = scenario.warning
    times_s = np.nan_to_num(sample.arrival_s - warning.after_quake_s, nan=warning.wave_s)
    return np.where(sample.wet, times_s, np.inf)


def _water_at_start(scenario: Scenario, town: Town, spots: Floats) -> tuple[Mask, Floats, Floats]:
    water, graph, count = town.water, town.ways.graph, len(spots)
    if water is None:
        return np.ones(count, np.bool_), np.full(count, np.inf), np.full(count, np.nan)
    if listed := water.at_listed:
        return listed.wet, water_times(listed, scenario), listed.depth_m
    wet, ends = water.wet_edges[spots.astype(np.int64)], graph.edges[spots.astype(np.int64)]

    def on_edge(values: Floats) -> Floats:
        """Between the two ends, or as at the one that has a value."""
        between = graph.between(values, spots)
        return np.where(np.isnan(between), np.fmax(*values[ends].T), between)

    depth_m, arrival_s = on_edge(water.at_points.depth_m), on_edge(water.at_points.arrival_s)
    return wet, water_times(WaterSample(wet, depth_m, arrival_s), scenario), depth_m


def _pace(settings: People, keys: Keys, seed: int) -> tuple[Indices, Floats, Floats]:
    """Each person's group, speed and delay."""
    groups, departures = settings.groups, settings.departures
    group = allot(seed, Stream.GROUP, keys, [each.share for each in groups])
    departure = allot(seed, Stream.DEPARTURE, keys, [each.share for each in departures])
    speeds_ms = np.array([each.speed_ms for each in groups] or [settings.speed_kmh / 3.6])
    delays_s = [np.inf if each.delay_s == "never" else each.delay_s for each in departures]
    extra_s = np.array([each.delay_s for each in groups] or [0.0]) + settings.night * NIGHT_DELAY_S
    return (
        group,
        (speeds_ms * (NIGHT_SPEED if settings.night else 1))[group],
        np.array(delays_s or [settings.delay_s], np.float64)[departure] + extra_s[group],
    )


def draw_population(scenario: Scenario, town: Town, seed: int) -> Population:
    settings, ways = scenario.people, town.ways
    if isinstance(people := town.people, ListedPeople):
        xy, keys, numbers = people.xy, people.keys, np.arange(len(people.xy))
        spots, off_road_m = ways.graph.nearest(xy)
    else:
        on_streets, keys, numbers = people.place(town.streets, seed)
        xy, spots, off_road_m = town.streets.at(on_streets), ways.spots(on_streets), np.zeros(1)
    edge = spots.astype(np.int64)
    ends = ways.graph.edges[edge].T
    by_start, by_end = (
        np.hypot(*(ways.graph.points[end] - xy).T) + ways.routes.left_m[end] for end in ends
    )
    at_risk, water_s, depth_m = _water_at_start(scenario, town, spots)
    way_m = np.where(off_road_m <= _OFF_ROAD_M, np.minimum(by_start, by_end), np.inf)
    # Someone standing at one end goes straight to the other, and so queues for the edge only once.
    nearer = ways.routes.left_m[ends[0]] < ways.routes.left_m[ends[1]]
    first_point = np.where(
        np.isclose(by_start, by_end, 0, 1e-3),
        np.where(nearer, *ends),
        np.where(by_start < by_end, *ends),
    )
    indoor_share = settings.indoor_share
    if settings.night and settings.night_indoor_share is not None:
        indoor_share = settings.night_indoor_share
    group, speed_ms, delay_s = _pace(settings, keys, seed)
    return Population(
        xy=xy,
        keys=keys,
        numbers=numbers,
        concerned=town.atlas.inside(town.warned, *town.plane.to_degrees(*xy.T)),
        operator=allot(seed, Stream.OPERATOR, keys, town.operators.shares),
        relays=chosen(seed, Stream.RELAYS, keys, settings.relay_share),
        indoors=chosen(seed, Stream.INDOORS, keys, indoor_share),
        leaves_unwarned=chosen(seed, Stream.LEAVES_UNWARNED, keys, settings.leave_share),
        group=group,
        speed_ms=speed_ms,
        delay_s=delay_s,
        at_risk=at_risk,
        water_s=water_s,
        depth_m=depth_m,
        first_edge=edge,
        first_point=np.where(at_risk & (way_m < np.inf), first_point, -1),
        way_m=np.where(at_risk, way_m, 0),
    )
