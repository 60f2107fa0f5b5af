"""A finished simulation, in the one form that tables, maps and the report are made from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from noroshi.shaking.geodesy import Floats
from noroshi.simulation.inputs.people import ListedPeople
from noroshi.simulation.inputs.scenario import Scenario
from noroshi.simulation.inputs.town import build_town
from noroshi.simulation.model.result import Figures, RunResult
from noroshi.simulation.model.run import play
from noroshi.simulation.model.situation import Situation, draw_situation
from noroshi.simulation.model.sweep import SweepResult
from noroshi.simulation.model.trace import Trace, flood_trace
from noroshi.wording.text import CodedText

SQUARE_M = 250
_CURVE_POINTS = 400


@dataclass(frozen=True, slots=True)
class Gap:
    """A square of the map with people left unwarned, counted where they started."""

    x: float
    y: float
    unwarned: int
    people: int
    near: str  # the nearest shelter, for want of place names


@dataclass(eq=False)
class Study:
    """Each strategy's result for one scenario or trace, and any sweep."""

    name: str
    description: str
    settings: dict[str, Any]
    notes: list[CodedText]
    names: Sequence[object]
    xy: Floats
    span_s: tuple[float, float]
    outcomes: dict[str, RunResult]
    world: Situation | Trace
    sweep: list[SweepResult] = field(default_factory=list)

    @property
    def headline(self) -> str:
        return list(self.outcomes)[-1]

    @property
    def front_loaded(self) -> bool:
        """Whether most alerts come in the first tenth of the time, so that it needs stretching."""
        times_s, (start_s, end_s) = self.outcomes[self.headline].alerted_s, self.span_s
        early = np.count_nonzero(times_s <= start_s + (end_s - start_s) / 10)
        return bool(2 * early >= np.count_nonzero(times_s < np.inf))

    @cached_property
    def figures(self) -> dict[str, Figures]:
        return {name: outcome.figures() for name, outcome in self.outcomes.items()}

    @cached_property
    def gaps(self) -> dict[str, list[Gap]]:
        """For each strategy, the worst first."""
        concerned = self.outcomes[self.headline].concerned
        square = self.xy[concerned] // SQUARE_M
        corners, square_of = np.unique(square[:, 0] + 1j * square[:, 1], return_inverse=True)
        middles = (np.column_stack([corners.real, corners.imag]) + 0.5) * SQUARE_M
        near = [""] * len(middles)
        if isinstance(self.world, Situation):
            shelters = self.world.town.shelters
            near = [shelters.names[i] for i in np.asarray(cKDTree(shelters.xy).query(middles)[1])]
        people, xy = np.bincount(square_of).tolist(), middles.tolist()
        gaps = {}
        for name, outcome in self.outcomes.items():
            lost = np.bincount(square_of[outcome.unwarned[concerned]])
            worst = np.argsort(-lost, kind="stable")[: np.count_nonzero(lost)].tolist()
            gaps[name] = [Gap(xy[i][0], xy[i][1], int(lost[i]), people[i], near[i]) for i in worst]
        return gaps

    @cached_property
    def moments_s(self) -> Floats:
        """Times at which to sample the reach: every change, unless there are very many."""
        times = [np.unique(outcome.alerted_s) for outcome in self.outcomes.values()]
        moments: Floats = np.unique(np.concatenate([*times, self.span_s]))
        moments = moments[np.isfinite(moments)]
        if len(moments) <= 2 * _CURVE_POINTS:
            return moments
        later = np.linspace(_CURVE_POINTS, len(moments) - 1, _CURVE_POINTS).astype(np.intp)
        return np.concatenate([moments[:_CURVE_POINTS], moments[later]])


def study_scenario(scenario: Scenario, progress: Callable[[int, int], None]) -> Study:
    town = build_town(scenario)
    situation = draw_situation(scenario, town, scenario.seed)
    outcomes: dict[str, RunResult] = {}

    def advance(done: int, steps: int) -> None:
        progress(len(outcomes) * steps + done, len(scenario.strategies) * steps)

    for strategy in scenario.strategies:
        outcomes[strategy] = play(situation, strategy, advance)
    names = town.people.names if isinstance(town.people, ListedPeople) else None
    return Study(
        scenario.name,
        scenario.description,
        scenario.model_dump(mode="json"),
        situation.notes(),
        names or range(len(situation.xy)),
        situation.xy,
        (0, scenario.duration_s),
        outcomes,
        situation,
    )


def study_trace(trace: Trace, name: str, source: str, range_m: float, hops: int | None) -> Study:
    return Study(
        name,
        f"A warning spreads from node {source} over an ideal radio of {range_m:g} m, "
        f"with {hops or 'unlimited'} hops a step.",
        {"source": source, "range_m": range_m, "hops_per_step": hops or "unlimited"},
        trace.notes(),
        trace.names,
        trace.xy[np.unique(trace.nodes, return_index=True)[1]],
        (float(trace.times_s[0]), float(trace.times_s[-1])),
        {"epidemic": flood_trace(trace, source, range_m, hops)},
        trace,
    )
