"""A finished simulation, in the one form that tables, maps and the report are made from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from noroshi.shaking.geodesy import Floats
from noroshi.simulation.inputs.people import ListedPeople
from noroshi.simulation.inputs.scenario import Scenario
from noroshi.simulation.inputs.town import build_town
from noroshi.simulation.model.coverage import Indices, Mask
from noroshi.simulation.model.population import water_times
from noroshi.simulation.model.purchases import Advice
from noroshi.simulation.model.result import Figures, RunResult
from noroshi.simulation.model.run import play
from noroshi.simulation.model.situation import Situation, draw_situation
from noroshi.simulation.model.sweep import SweepResult
from noroshi.simulation.model.trace import Trace, flood_trace
from noroshi.wording.simulation_report import SimulationReportText
from noroshi.wording.text import CodedText

SQUARE_M = 250
MOST_SHOWN = 3000  # people on the map
_CURVE_POINTS = 400


@dataclass(frozen=True, slots=True)
class Gap:
    """A square of the map with people left unwarned or caught, counted where they started."""

    x: float
    y: float
    lost: int
    people: int
    near: str  # the nearest shelter, for want of place names


@dataclass(eq=False)
class Study:
    """Each strategy's result for one scenario or trace, and any sweep."""

    name: str
    description: str
    settings: dict[str, Any]
    notes: list[CodedText]
    names: Sequence[object]  # in the order of `rows`
    rows: Indices  # the people, as the results list them
    shown: Indices  # those on the map
    xy: Floats
    span_s: tuple[float, float]
    outcomes: dict[str, RunResult]
    world: Situation | Trace
    sweep: list[SweepResult] = field(default_factory=list)
    pessimistic: dict[str, Figures] = field(default_factory=dict)  # of the same draw
    pessimistic_sweep: list[SweepResult] = field(default_factory=list)  # of the first case
    advice: Advice | None = None

    @property
    def mapped_water(self) -> bool:
        return isinstance(self.world, Situation) and self.world.town.water is not None

    @property
    def settled_s(self) -> float:
        """When the mapped water has come to the last road that it reaches; 0 if there is no map."""
        if not (isinstance(self.world, Situation) and (water := self.world.town.water)):
            return 0
        times_s = water_times(water.at_points, self.world.scenario)
        return float(np.ceil(times_s[times_s < np.inf].max(initial=0) / 60 + 1) * 60)

    def groups(self, strategy: str) -> list[dict[str, object]]:
        """Of each group, the people at risk and those caught."""
        escape = self.outcomes[strategy].escape
        if not (escape and isinstance(self.world, Situation)):
            return []
        people, groups = self.world.people, self.world.scenario.people.groups
        at_risk, caught = (
            np.bincount(people.group[people.concerned & mask], minlength=len(groups)).tolist()
            for mask in (people.at_risk, escape.caught)
        )
        return [
            {"name": group.name, "people": at_risk[index], "caught": caught[index]}
            for index, group in enumerate(groups)
        ]

    def nearest_shelters(self, xy: Floats) -> list[str]:
        """For want of place names. Empty where there is none."""
        if not (isinstance(self.world, Situation) and self.world.town.shelters.names):
            return [""] * len(xy)
        shelters = self.world.town.shelters
        return [
            shelters.names[i] for i in np.asarray(scipy.spatial.cKDTree(shelters.xy).query(xy)[1])
        ]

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
        return self._squares({name: each.unwarned for name, each in self.outcomes.items()})

    @cached_property
    def caught_squares(self) -> dict[str, list[Gap]]:
        escapes = {name: each.escape for name, each in self.outcomes.items() if self.mapped_water}
        return self._squares({name: escape.caught for name, escape in escapes.items() if escape})

    def _squares(self, lost_under: dict[str, Mask]) -> dict[str, list[Gap]]:
        """For each strategy, the worst first."""
        concerned = self.outcomes[self.headline].concerned
        square = self.xy[concerned] // SQUARE_M
        corners, square_of = np.unique(square[:, 0] + 1j * square[:, 1], return_inverse=True)
        middles = (np.column_stack([corners.real, corners.imag]) + 0.5) * SQUARE_M
        near = self.nearest_shelters(middles)
        people, xy = np.bincount(square_of).tolist(), middles.tolist()
        gaps = {}
        for name, mask in lost_under.items():
            lost = np.bincount(square_of[mask[concerned]])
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


def _some(count: int) -> Indices:
    return np.sort(np.random.default_rng(0).choice(count, min(count, MOST_SHOWN), replace=False))


def study_scenario(scenario: Scenario, progress: Callable[[int, int], None]) -> Study:
    town = build_town(scenario)
    situation = draw_situation(scenario, town, scenario.seed)
    count, strategies = len(situation.xy), scenario.strategies
    shown = _some(count)
    outcomes: dict[str, RunResult] = {}
    pessimistic: dict[str, Figures] = {}

    def advance(done: int, steps: int) -> None:
        runs = len(strategies) * (1 + scenario.pessimistic.enabled)
        progress((len(outcomes) + len(pessimistic)) * steps + done, runs * steps)

    for strategy in strategies:
        outcomes[strategy] = play(situation, strategy, advance, traced=shown)
    if scenario.pessimistic.enabled:
        worse = draw_situation(scenario.worsened(), town, scenario.seed)
        for strategy in strategies:
            pessimistic[strategy] = play(worse, strategy, advance).figures()
    rows = np.empty(count, np.int64)
    rows[situation.people.numbers] = np.arange(count)
    names = town.people.names if isinstance(town.people, ListedPeople) else None
    return Study(
        name=scenario.name,
        description=scenario.description,
        settings=scenario.model_dump(mode="json"),
        notes=situation.notes(),
        names=names or range(count),
        rows=rows,
        shown=shown,
        xy=situation.xy,
        span_s=(0, scenario.duration_s),
        outcomes=outcomes,
        world=situation,
        pessimistic=pessimistic,
    )


def study_trace(trace: Trace, name: str, source: str, range_m: float, hops: int | None) -> Study:
    limit = SimulationReportText.HOPS(hops=hops) if hops else SimulationReportText.UNLIMITED_HOPS()
    return Study(
        name=name,
        description=SimulationReportText.TRACE(source=source, range_m=range_m, limit=limit),
        settings={"source": source, "range_m": range_m, "hops_per_step": hops or "unlimited"},
        notes=trace.notes(),
        names=trace.names,
        rows=np.arange(len(trace.names)),
        shown=_some(len(trace.names)),
        xy=trace.xy[np.unique(trace.nodes, return_index=True)[1]],
        span_s=(float(trace.times_s[0]), float(trace.times_s[-1])),
        outcomes={"epidemic": flood_trace(trace, source, range_m, hops)},
        world=trace,
    )
