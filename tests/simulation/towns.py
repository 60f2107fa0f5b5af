"""Small scenarios for the simulator's tests."""

import json

from noroshi.simulation.inputs.scenario import Scenario
from noroshi.simulation.inputs.town import build_town
from noroshi.simulation.model.situation import draw_situation

METRE = 1 / 111_194.93  # in degrees; these towns stand on the equator


def at(east_m, north_m=0):
    return [north_m * METRE, east_m * METRE]


def situation(seed=1, **changes):
    """By default, 2 km square with a shelter and a station in the middle."""
    document = {
        "roads": {"grid_m": [2000, 2000], "centre": [0, 0]},
        "shelters": {"points": [at(0)]},
        "people": {"count": 20},
        "stations": {"points": [at(0)]},
    }
    scenario = Scenario.model_validate(document | changes)
    return draw_situation(scenario, build_town(scenario), seed)


def line(*points, **properties):
    geometry = {"type": "LineString", "coordinates": [point[::-1] for point in points]}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def band(west_m, east_m, **properties):
    """A polygon across the x axis."""
    corners = (west_m, -500), (east_m, -500), (east_m, 500), (west_m, 500), (west_m, -500)
    geometry = {"type": "Polygon", "coordinates": [[at(*corner)[::-1] for corner in corners]]}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def collection(path, *features):
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def road_town(folder, people_m, *, walkers=(), **changes):
    """One road, 3 km eastward, all under one station. People walk a metre a second."""
    parts = {
        "roads": {"file": collection(folder / "road.json", line(at(0), at(3000)))},
        "people": {"points": [at(m) for m in people_m], "speed_kmh": 3.6} | dict(walkers),
        "stations": {"points": [at(0)], "radius_m": 5000},
    }
    return situation(**parts | changes)
