"""Small scenarios for the simulator's tests."""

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
