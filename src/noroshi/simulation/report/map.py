"""What the report's map draws, in whole metres and thinned to keep the page small."""

import math
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
import shapely

from noroshi.relay.zones import Zones
from noroshi.simulation.inputs.setting_types import Strategy
from noroshi.simulation.inputs.ways import WaterPicture
from noroshi.simulation.model.coverage import Floats, Indices
from noroshi.simulation.model.population import water_times
from noroshi.simulation.model.result import Escape
from noroshi.simulation.model.situation import Situation
from noroshi.simulation.model.strategies import sendings
from noroshi.simulation.model.study import SQUARE_M, Study
from noroshi.simulation.model.trace import Trace
from noroshi.simulation.report.tables import KINDS
from noroshi.simulation.report.tiles import tile_layers
from noroshi.wording.text import Language, quoted

_MOST_ROAD_EDGES = 60_000
_MOST_MARKS = 3000  # of stations, of shelters, and of squares
_MOST_TRACE_SAMPLES = 100_000
_DEPTH_CLASSES_M = (0.3, 1, 3)
_WRONG = 5  # after the means, as the page's script numbers them


def _whole(values: Floats) -> list[Any]:
    return list(values.round().astype(np.int64).tolist())


def _walks(study: Study, escape: Escape, leaves_s: Floats) -> list[tuple[int, ...]]:
    """For each person shown: seconds since setting out, x and y, at each turn of their way."""
    marks = escape.marks[np.argsort(escape.marks[:, 0], kind="stable")]
    ends = np.searchsorted(marks[:, 0], study.shown, side="right")
    walks = []
    for person, own in zip(study.shown, np.split(marks, ends)[:-1], strict=True):
        turns = own[:, [2, 3, 1]] - (0, 0, leaves_s[person])
        if len(turns) > 2:  # the time rides along as the height
            line = shapely.simplify(shapely.linestrings(turns), 2, preserve_topology=False)
            turns = shapely.get_coordinates(line, include_z=True)
        walks.append((0, *_whole(study.xy[person]), *_whole(turns[1:, [2, 0, 1]].ravel())))
    return walks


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


def _picture(box: Floats, *layers: Indices) -> dict[str, Any]:
    """Runs of equal pixels within each row: the length, then the value in each layer."""
    rows, columns = layers[0].shape
    pixels = np.column_stack([layer.ravel() for layer in layers])
    changes = np.append(True, (pixels[1:] != pixels[:-1]).any(axis=1))
    starts = np.flatnonzero(changes | (np.arange(len(pixels)) % columns == 0))
    runs = np.column_stack([np.diff(starts, append=len(pixels)), pixels[starts]])
    return {"box": _whole(box.ravel()), "rows": rows, "columns": columns, "runs": runs.tolist()}


def _zone_picture(situation: Situation, zones: Zones) -> dict[str, Any]:
    west, south, east, north = zones.bounds
    box = situation.town.plane.to_xy([south, north], [west, east])
    return _picture(box, zones.squares.astype(np.int64))


def _water_picture(situation: Situation, water: WaterPicture) -> dict[str, Any]:
    sample = water.sample
    depth = (1 + np.digitize(np.nan_to_num(sample.depth_m, nan=1), _DEPTH_CLASSES_M)) * sample.wet
    arrival_s = np.where(sample.wet, water_times(sample, situation.scenario).clip(0), 0) // 5 * 5
    layers = (layer.astype(np.int64).reshape(water.shape) for layer in (depth, arrival_s))
    return _picture(np.array([water.low, water.high]), *layers)


def _town_layers(study: Study, situation: Situation, language: Language) -> dict[str, Any]:
    town, equipment = situation.town, situation.scenario.equipment
    plane, streets = town.plane, town.streets

    def mark(kind: str, lat: float, lon: float) -> list[object]:
        return [*_whole(plane.to_xy(lat, lon)[0]), KINDS[kind]().in_language(language)]

    role = np.zeros(len(town.cells))  # as the page's script numbers them
    role[town.cells.rows_in(town.warned)] = 1
    for plan in situation.plans:
        role[plan.added] = 2
    role[situation.failed] = 3
    stations = np.unique(np.column_stack([role, town.discs[:, :3]]), axis=0)[::-1]
    borders = [
        _whole(plane.to_xy(*shapely.get_coordinates(ring).T[::-1]).ravel())
        for outline in (town.atlas.outlines if len(town.atlas.outlines) > 1 else ())
        for ring in shapely.get_rings(shapely.get_parts(shapely.simplify(outline, 1e-4)))
    ]
    drawable = len(streets.edges) <= _MOST_ROAD_EDGES
    shelters = zip(_whole(town.shelters.xy[:_MOST_MARKS]), town.shelters.names, strict=False)
    owned = {
        "relay": equipment.relays,
        "loudspeaker": equipment.loudspeakers,
        "portable_station": equipment.portable_stations,
    }
    bought = [each.purchase for each in study.advice.plan] if study.advice else []
    return {
        "origin": [
            plane.lat,
            plane.lon,
            *plane.to_xy(plane.lat + 1, plane.lon + 1)[0, ::-1].tolist(),
        ],
        "tiles": tile_layers(situation.scenario.report),
        "roads": _whole(streets.points[streets.edges].ravel()) if drawable else [],
        "borders": borders,
        "stations": _whole(stations[:_MOST_MARKS]),
        "shelters": [[*xy, quoted(name).in_language(language)] for xy, name in shelters],
        "equipment": [mark(kind, *point) for kind, points in owned.items() for point in points],
        "plan": [mark(each.kind, each.lat, each.lon) for each in bought],
        "water": town.water and _water_picture(situation, town.water.picture),
    }


def map_data(study: Study, language: Language) -> dict[str, Any]:
    world, shown = study.world, study.shown
    paths: dict[tuple[float, ...], int] = {}  # most people walk the same way under every strategy
    strategies = {}
    for name, outcome in study.outcomes.items():
        gaps = (study.caught_squares or study.gaps)[name][:_MOST_MARKS]
        run: dict[str, Any] = {
            # orjson writes infinity as null.
            "alerted": outcome.alerted_s[shown].tolist(),
            "leaves": outcome.leaves_s[shown].tolist(),
            "means": np.where(outcome.wrong[shown], _WRONG, outcome.means[shown]).tolist(),
            "reached": outcome.share_by(outcome.alerted_s, study.moments_s).tolist(),
            "gaps": [[gap.x, gap.y] for gap in gaps],
        }
        if isinstance(world, Situation):
            assert outcome.escape
            ways: Sequence[Sequence[float]] = _walks(study, outcome.escape, outcome.leaves_s)
            sent = sendings(world, cast(Strategy, name))
            run["zones"] = [_zone_picture(world, each.zones) for each in sent if each.zones]
            if study.mapped_water:
                run["caught"] = outcome.escape.caught_s[shown].round().tolist()
        else:
            ways = _tracks(world, shown)
        strategies[name] = run | {"paths": [paths.setdefault(tuple(w), len(paths)) for w in ways]}
    if isinstance(world, Situation):
        layers = _town_layers(study, world, language)
        extent = np.vstack([study.xy, -world.town.plane.corner, world.town.plane.corner])
    else:
        layers, extent = {}, world.xy
    return layers | {
        "box": [*extent.min(axis=0).tolist(), *extent.max(axis=0).tolist()],
        "span": (study.span_s[0], max(study.span_s[1], study.settled_s)),
        "stretched": study.front_loaded and not study.mapped_water,
        "square": SQUARE_M,
        "moments": study.moments_s.tolist(),
        "paths": list(paths),
        "concerned": study.outcomes[study.headline].concerned[shown].astype(int).tolist(),
        "strategies": strategies,
    }
