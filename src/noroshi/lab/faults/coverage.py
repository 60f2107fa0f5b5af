"""How often each kind of fault met each state of a warning, so that gaps in the testing show."""

import math
from collections import Counter
from enum import StrEnum

from noroshi.lab.faults import warnings, world
from noroshi.lab.faults.player import Played
from noroshi.lab.faults.spans import Spans

_ARRIVING_S, _ENDING_S = 0.5, 2.0


class WarningState(StrEnum):
    NONE = "none"
    ARRIVING = "arriving"
    EARTHQUAKE = "earthquake"
    TSUNAMI = "tsunami"
    TOWN = "town"
    SEVERAL = "several"  # in force in one town, so that one is displaced
    ENDING = "ending"


def _states(played: Played) -> dict[WarningState, Spans]:
    spans: dict[WarningState, list[tuple[float, float]]] = {state: [] for state in WarningState}
    of_hazard = {"quake": WarningState.EARTHQUAKE, "tsunami": WarningState.TSUNAMI}
    for town in (town for pair in world.TOWNS for town in pair):
        busy_until = -math.inf
        for each in sorted(warnings.for_town(played.told, town), key=lambda each: each.start):
            end = min(each.end, each.start + each.needed_s)
            spans[of_hazard.get(each.hazard, WarningState.TOWN)].append((each.start, end))
            spans[WarningState.ARRIVING].append((each.start, each.start + _ARRIVING_S))
            spans[WarningState.ENDING].append((end, end + _ENDING_S))
            spans[WarningState.SEVERAL].append((each.start, min(end, busy_until)))
            busy_until = max(busy_until, end)
    states = {state: Spans(parts) for state, parts in spans.items()}
    return states | {WarningState.NONE: ~Spans.union(states.values())}


def meetings(played: Played) -> Counter[tuple[str, str]]:
    """By kind of fault and state. A fault meets each state that holds at any time of it."""
    states = _states(played)
    return Counter(
        (fault.kind.value, state.value)
        for fault in played.faults
        for state, spans in states.items()
        if spans.first_from(fault.at) <= fault.end
    )
