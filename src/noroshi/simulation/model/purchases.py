"""What to buy: where each piece of equipment saves the most people, and the best for a budget.

Every combination meets the same draws of people and failures, so the comparisons are paired.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import islice

import numpy as np

from noroshi.errors import InputError
from noroshi.simulation.inputs.planning_settings import EquipmentKind
from noroshi.simulation.inputs.scenario import Scenario
from noroshi.simulation.inputs.setting_types import Strategy
from noroshi.simulation.inputs.town import Town
from noroshi.simulation.limits import MAX_COMBINATIONS
from noroshi.simulation.model.coverage import Floats
from noroshi.simulation.model.intervals import mean_and_margin
from noroshi.simulation.model.run import play
from noroshi.simulation.model.sites import Purchase, find_purchases, relay_chains
from noroshi.simulation.model.situation import draw_situation
from noroshi.simulation.model.sweep import seed_batches
from noroshi.wording.simulation import SimulationText

Combination = frozenset[int]  # of the candidates
Progress = Callable[[int, int], None]

_LISTS: dict[EquipmentKind, str] = {
    "relay": "relays",
    "loudspeaker": "loudspeakers",
    "portable_station": "portable_stations",
    "hardened_station": "hardened_stations",
}
_NOTHING: Combination = frozenset()


@dataclass(frozen=True, slots=True)
class Saving:
    """The people whom some purchases keep from the water: a mean over draws, and its interval."""

    purchase: Purchase
    cost: float
    saved: float
    low: float
    high: float
    warned: float  # more people than without


@dataclass(frozen=True, slots=True)
class Advice:
    """What a budget is best spent on."""

    strategy: Strategy
    ranking: list[Saving]  # each candidate by itself; those that save the most first
    plan: list[Saving]  # each with all those before it, on draws that played no part in the choice
    expected: float  # people that the plan saves on the draws on which it was chosen
    combinations: int  # that were tried
    caught: float  # with nothing bought: the mean over the plan's draws


def with_purchases(scenario: Scenario, purchases: Sequence[Purchase]) -> Scenario:
    lists = {name: list(getattr(scenario.equipment, name)) for name in _LISTS.values()}
    for each in purchases:
        lists[_LISTS[each.kind]].append(each.cell or (each.lat, each.lon))
    equipment = scenario.equipment.model_copy(update={k: tuple(v) for k, v in lists.items()})
    return scenario.model_copy(update={"equipment": equipment})


def _try_all(
    scenario: Scenario, town: Town, strategy: Strategy, sets: list[list[Purchase]], seeds: range
) -> Floats:
    """The people caught and the people warned, by set of purchases and by seed."""
    results = np.zeros((len(sets), len(seeds), 2))
    for column, seed in enumerate(seeds):
        situation = draw_situation(scenario, town, seed)
        known: dict[object, tuple[float | None, float | None]] = {}
        for row, purchases in enumerate(sets):
            situation = situation.equipped(with_purchases(scenario, purchases))
            # Hardening a station that stands in this draw changes nothing.
            key = situation.failed.tobytes(), *(each for each in purchases if not each.cell)
            if key not in known:
                figures = play(situation, strategy, count_traffic=False).figures()
                known[key] = figures["caught"], figures["reached"]
            results[row, column] = known[key]
    return results


class Trials:
    """Runs combinations of the candidates on one set of draws, each only once."""

    def __init__(
        self,
        run: Callable[[list[list[Purchase]], range], Floats],
        candidates: list[Purchase],
        seeds: range,
        chains: Sequence[Combination] = (),
    ) -> None:
        self.candidates, self.chains = candidates, chains
        self.results: dict[Combination, Floats] = {}
        self._run, self._seeds = run, seeds

    def measure(self, combinations: Sequence[Combination]) -> None:
        new = [
            each for each in dict.fromkeys([_NOTHING, *combinations]) if each not in self.results
        ]
        if new:
            sets = [[self.candidates[index] for index in sorted(each)] for each in new]
            self.results.update(zip(new, self._run(sets, self._seeds), strict=True))

    def cost(self, combination: Combination) -> float:
        return sum(self.candidates[index].cost for index in combination)

    def saved(self, combination: Combination) -> float:
        return float((self.results[_NOTHING] - self.results[combination])[:, 0].mean())

    def best(self, combinations: Sequence[Combination]) -> Combination:
        """That which saves the most; of those that save as many, the cheapest."""
        self.measure(combinations)
        return max(combinations, key=lambda each: (self.saved(each), -self.cost(each)))

    def saving(self, combination: Combination, last: int) -> Saving:
        change = self.results[combination] - self.results[_NOTHING]
        saved, margin = mean_and_margin((0 - change[:, 0]).tolist(), 1)
        figures = saved, saved - margin, saved + margin, float(change[:, 1].mean())
        return Saving(self.candidates[last], self.cost(combination), *figures)


def _with_one_more(trials: Trials, held: Combination, total: float) -> list[Combination]:
    larger = (held | {index} for index in range(len(trials.candidates)) if index not in held)
    return [each for each in larger if trials.cost(each) <= total]


def _with_chains(trials: Trials, held: Combination, total: float) -> list[Combination]:
    """Relays may help only together, so they are also tried as the rows that the sites allow."""
    larger = (held | chain for chain in trials.chains if not chain <= held)
    return [each for each in larger if trials.cost(each) <= total]


def _filled(trials: Trials, held: Combination, total: float) -> Combination:
    """Add what saves the most for its cost, for as long as something does."""
    while larger := _with_one_more(trials, held, total) + _with_chains(trials, held, total):
        trials.measure([held, *larger])
        value = {
            each: (trials.saved(each) - trials.saved(held)) / trials.cost(each - held)
            for each in larger
        }
        if max(value.values()) <= 0:
            break
        held = max(value, key=value.__getitem__)
    return held


def search_greedily(trials: Trials, total: float) -> Combination:
    """Fill the budget from the best of each kind, then exchange purchases while that helps."""
    kinds: dict[EquipmentKind, list[Combination]] = {}
    for index, each in enumerate(trials.candidates):
        kinds.setdefault(each.kind, []).append(frozenset([index]))
    starts = [_NOTHING, *map(trials.best, kinds.values())]
    held = trials.best([_filled(trials, start, total) for start in starts])
    while True:
        smaller = [held - {index} for index in sorted(held)]
        exchanged = [each for less in smaller for each in _with_one_more(trials, less, total)]
        if (better := trials.best([held, *smaller, *exchanged])) == held:
            return held
        held = _filled(trials, better, total)


def _affordable(trials: Trials, held: Combination, total: float) -> Iterator[Combination]:
    yield held
    for larger in _with_one_more(trials, held, total):
        if max(larger) not in held:  # so that each comes once
            yield from _affordable(trials, larger, total)


def search_exhaustively(trials: Trials, total: float) -> Combination:
    every = list(islice(_affordable(trials, _NOTHING, total), MAX_COMBINATIONS + 1))
    if len(every) > MAX_COMBINATIONS:
        raise InputError(SimulationText.TOO_MANY_COMBINATIONS(limit=MAX_COMBINATIONS))
    return trials.best(every)


def _in_order(trials: Trials, plan: Combination) -> list[int]:
    """The best value first, given those before it."""
    order: list[int] = []
    while left := sorted(plan.difference(order)):
        held = frozenset(order)
        trials.measure([held | {index} for index in left])
        gains = [trials.saved(held | {index}) - trials.saved(held) for index in left]
        order.append(left[np.argmax(np.divide(gains, [trials.candidates[i].cost for i in left]))])
    return order


def advise(
    scenario: Scenario, town: Town, executor: Executor, workers: int, progress: Progress
) -> Advice:
    budget = scenario.budget
    assert budget.total
    strategy = budget.strategy or scenario.strategies[-1]

    def run(sets: list[list[Purchase]], seeds: range) -> Floats:
        batches = seed_batches(seeds, workers)
        futures = [executor.submit(_try_all, scenario, town, strategy, sets, b) for b in batches]
        parts = []
        for future in futures:
            parts.append(future.result())
            progress(len(parts), len(futures))
        return np.concatenate(parts, axis=1)

    seeds = range(scenario.seed, scenario.seed + 2 * budget.draws)
    candidates = find_purchases(scenario, town, strategy, seeds[: budget.draws])
    chains = relay_chains(candidates, town, scenario.radio.range_m)
    trials = Trials(run, candidates, seeds[: budget.draws], chains)
    search = search_exhaustively if budget.search == "exhaustive" else search_greedily
    order = _in_order(trials, search(trials, budget.total))
    singles = [frozenset([index]) for index in range(len(candidates))]
    trials.measure(singles)
    ranking = [trials.saving(each, index) for index, each in enumerate(singles)]
    ranking.sort(key=lambda each: (-each.saved, -each.warned, each.cost))
    # The best of many has had luck on its side, which fresh draws take away.
    fresh = Trials(run, candidates, seeds[budget.draws :])
    stages = [frozenset(order[: count + 1]) for count in range(len(order))]
    fresh.measure(stages)
    plan = [fresh.saving(stage, last) for stage, last in zip(stages, order, strict=True)]
    expected, caught = trials.saved(frozenset(order)), float(fresh.results[_NOTHING][:, 0].mean())
    return Advice(strategy, ranking, plan, expected, len(trials.results) - 1, caught)
