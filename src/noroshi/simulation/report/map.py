"""What the report's map draws, in whole metres and thinned to keep the page small."""

import math
from typing import Any

import numpy as np
import shapely

from noroshi.relay.zones import Zones
from noroshi.simulation.model.motion import Floats, Indices
from noroshi.simulation.model.situation import Situation
from noroshi.simulation.model.strategies import sendings
from noroshi.simulation.model.study import SQUARE_M, Study
from noroshi.simulation.model.trace import Trace

MOST_PEOPLE = 3000
_MOST_ROAD_EDGES = 60_000
_MOST_MARKS = 6000  # of stations, of shelters, and of unwarned squares
_MOST_TRACE_SAMPLES = 100_000


def _whole(values: Floats) -> list[Any]:
    return list(values.round().astype(np.int64).tolist())


def _walk_of(situation: Situation, person: int) -> list[int]:
    """Seconds since setting out, x and y, at each turn of one person's way."""
    town, way = situation.town, []
    point = situation.first_point[person]
    while point >= 0:
        way.append(point)
        point = town.routes.onward[point]
    xy = np.vstack([situation.xy[person], town.streets.points[way]])
    if len(xy) > 2:
        xy = shapely.get_coordinates(shapely.LineString(xy).simplify(2, preserve_topology=False))
    along_m = np.append(0, np.cumsum(np.hypot(*np.diff(xy, axis=0).T)))
    if along_m[-1]:
        along_m *= situation.way_m[person] / along_m[-1]
    return _whole(np.column_stack([along_m / situation.speed_ms, xy]).ravel())


def _tracks(trace: Trace, shown: Indices) -> list[list[float]]:
    every = math.ceil(len(trace.times_s) * len(shown) / _MOST_TRACE_SAMPLES)
    frames = np.array(
        [
            [np.full(len(shown), now_s - trace.times_s[0]), x[shown], y[shown]]
            for index, (now_s, x, y) in enumerate(trace.positions())
            if index % every == 0 or now_s == trace.times_s[-1]
        ]
    ).transpose(2, 0, 1)
    return [track[~np.isnan(track[:, 1])].round(1).ravel().tolist() for track in frames]


def _zone_picture(situation: Situation, zones: Zones) -> dict[str, Any]:
    west, south, east, north = zones.bounds
    box = situation.town.plane.to_xy([south, north], [west, east])
    rows = ["".join(map(str, row)) for row in zones.squares.tolist()]
    return {"box": _whole(box.ravel()), "rows": rows}


def _town_layers(situation: Situation) -> dict[str, Any]:
    town = situation.town
    plane, streets = town.plane, town.streets
    role = np.zeros(len(town.cells))  # as the page's script numbers them
    role[town.cells.rows_in(town.warned)] = 1
    for plan in situation.plans:
        role[plan.added] = 2
    role[situation.failed] = 3
    stations = np.unique(np.column_stack([role, town.discs]), axis=0)[::-1]
    borders = [
        _whole(plane.to_xy(*shapely.get_coordinates(ring).T[::-1]).ravel())
        for outline in (town.atlas.outlines if len(town.atlas.outlines) > 1 else ())
        for ring in shapely.get_rings(shapely.get_parts(shapely.simplify(outline, 1e-4)))
    ]
    drawable = len(streets.edges) <= _MOST_ROAD_EDGES
    return {
        "roads": _whole(streets.points[streets.edges].ravel()) if drawable else [],
        "borders": borders,
        "stations": _whole(stations[:_MOST_MARKS]),
        "shelters": _whole(town.shelters.xy[:_MOST_MARKS]),
        "zones": {
            name: [_zone_picture(situation, s.zones) for s in sendings(situation, name) if s.zones]
            for name in situation.scenario.strategies
        },
    }


def map_data(study: Study) -> dict[str, Any]:
    world, count = study.world, len(study.xy)
    shown = np.sort(np.random.default_rng(0).choice(count, min(count, MOST_PEOPLE), replace=False))
    if isinstance(world, Situation):
        layers = _town_layers(world)
        paths: list[Any] = [_walk_of(world, person) for person in shown]
        extent = np.vstack([study.xy, -world.town.plane.corner, world.town.plane.corner])
    else:
        layers, paths, extent = {}, _tracks(world, shown), world.xy
    return layers | {
        "box": [*extent.min(axis=0).tolist(), *extent.max(axis=0).tolist()],
        "span": study.span_s,
        "stretched": study.front_loaded,
        "square": SQUARE_M,
        "moments": study.moments_s.tolist(),
        "paths": paths,
        "concerned": study.outcomes[study.headline].concerned[shown].astype(int).tolist(),
        "strategies": {
            name: {
                # orjson writes infinity as null.
                "alerted": outcome.alerted_s[shown].tolist(),
                "leaves": outcome.leaves_s[shown].tolist(),
                "means": np.where(outcome.wrong, 4, outcome.means)[shown].tolist(),
                "reached": outcome.share_by(outcome.alerted_s, study.moments_s).tolist(),
                "gaps": [[gap.x, gap.y] for gap in study.gaps[name][:_MOST_MARKS]],
            }
            for name, outcome in study.outcomes.items()
        },
    }
