"""The purchases worth considering: each kind of equipment at each likely site."""

from dataclasses import dataclass

import numpy as np
import scipy

from noroshi.simulation.inputs.planning_settings import EquipmentKind
from noroshi.simulation.inputs.scenario import Scenario
from noroshi.simulation.inputs.setting_types import Strategy
from noroshi.simulation.inputs.town import Town
from noroshi.simulation.model.coverage import Floats
from noroshi.simulation.model.run import play
from noroshi.simulation.model.situation import draw_situation

_SQUARE_M = 50
_MOST_CHAINS = 30
# Someone whom a timely warning would not have saved still marks a place where people are at risk.
_OTHER_WEIGHT = 0.01


@dataclass(frozen=True, slots=True)
class Purchase:
    """One piece of equipment at one place."""

    kind: EquipmentKind
    lat: float
    lon: float
    cost: float
    cell: str = ""  # of the station to be hardened


def _need(
    scenario: Scenario, town: Town, strategy: Strategy, seeds: range
) -> tuple[Floats, Floats, Floats]:
    """Small squares with the weight of people caught there unwarned, and each cell's failures."""
    places, weights, failures = [], [], np.zeros(len(town.cells))
    for seed in seeds:
        situation = draw_situation(scenario, town, seed)
        outcome = play(situation, strategy, count_traffic=False)
        assert outcome.escape
        caught = outcome.escape.caught & outcome.concerned
        places.append(situation.xy[caught] // _SQUARE_M)
        weights.append(np.where(outcome.alerted_s[caught] > 0, 1, _OTHER_WEIGHT))
        failures += situation.failed
    squares, square_of = np.unique(np.concatenate(places), axis=0, return_inverse=True)
    totals = np.bincount(square_of, np.concatenate(weights)).astype(np.float64)
    return (squares + 0.5) * _SQUARE_M, totals, failures


def _likely_sites(xy: Floats, weights: Floats, radius_m: float, count: int) -> Floats:
    """One after another, the places with the most weight around them that no earlier one has."""
    tree = scipy.spatial.cKDTree(xy)
    near = tree.sparse_distance_matrix(tree, radius_m, output_type="ndarray")
    # Nearer counts for a little more, so that a site is in the middle of its people.
    pull, left = 1 - 0.1 * near["v"] / radius_m, weights.copy()
    sites: list[int] = []
    while len(sites) < count and left.any():
        site = int(np.bincount(near["i"], left[near["j"]] * pull).argmax())
        left[near["j"][near["i"] == site]] = 0
        sites.append(site)
    return np.asarray(xy[sites]).reshape(-1, 2)


def find_purchases(
    scenario: Scenario, town: Town, strategy: Strategy, seeds: range
) -> list[Purchase]:
    budget, cells = scenario.budget, town.cells
    assert budget.total
    costs = {kind: getattr(budget.costs, kind) for kind in budget.kinds}
    costs = {kind: cost for kind, cost in costs.items() if cost <= budget.total}
    if strategy == "etws":
        costs.pop("relay", None)
    xy, weights, failures = _need(scenario, town, strategy, seeds)
    sites = list(dict.fromkeys(budget.sites))
    if not sites and len(xy):
        radius_m = min(scenario.equipment.loudspeaker_radius_m, 500)
        spots, _ = town.streets.nearest(_likely_sites(xy, weights, radius_m, budget.site_count))
        lat, lon = np.round(town.plane.to_degrees(*town.streets.at(spots).T), 6).tolist()
        sites = list(dict.fromkeys(zip(lat, lon, strict=True)))
    purchases = [
        Purchase(kind, lat, lon, cost)
        for kind, cost in costs.items()
        if kind != "hardened_station"
        for lat, lon in sites
    ]
    if (cost := costs.get("hardened_station")) and len(xy):
        covered = scipy.spatial.cKDTree(xy).query_ball_point(town.discs[:, :2], town.discs[:, 2])
        promise = np.array([weights[rows].sum() + _OTHER_WEIGHT for rows in covered]) * failures
        stations: dict[int, int] = {}  # each by its most promising cell
        for row in np.argsort(-promise, kind="stable")[: np.count_nonzero(promise)].tolist():
            stations.setdefault(int(town.sites[row]), row)
        for row in list(stations.values())[: budget.site_count]:
            place = round(float(cells.lat[row]), 6), round(float(cells.lon[row]), 6)
            name = cells.names[row] if cells.generated else cells.label(row)
            purchases.append(Purchase("hardened_station", *place, cost, name))
    return purchases


def relay_chains(purchases: list[Purchase], town: Town, range_m: float) -> list[frozenset[int]]:
    """The fewest relays, each in range of the next, that join one site to another."""
    relays = [index for index, each in enumerate(purchases) if each.kind == "relay"]
    if len(relays) < 2:
        return []
    xy = town.plane.to_xy(*np.array([(purchases[i].lat, purchases[i].lon) for i in relays]).T)
    in_range = (scipy.spatial.distance.cdist(xy, xy) <= range_m).astype(np.float64)
    hops, before = scipy.sparse.csgraph.shortest_path(
        in_range, unweighted=True, return_predecessors=True
    )
    chains = []
    for start, end in np.argwhere(np.triu(np.isfinite(hops), 1)).tolist():
        chain = [end]
        while chain[-1] != start:
            chain.append(before[start, chain[-1]])
        chains.append(frozenset(relays[site] for site in chain))
    return sorted(chains, key=len)[:_MOST_CHAINS]
