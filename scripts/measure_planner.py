"""Print the measured tables of docs/planner.md.

python scripts/measure_planner.py TOWNS [PART...]

TOWNS is a folder with hakodate/, arahama/ and ishinomaki/, whose files do not come with Noroshi.
"""

import statistics
import sys
from pathlib import Path

import numpy as np

from noroshi.simulation.inputs.planning_settings import PessimisticSection
from noroshi.simulation.inputs.scenario import Scenario
from noroshi.simulation.inputs.scenario_file import load_scenario
from noroshi.simulation.inputs.town import build_town
from noroshi.simulation.model.intervals import mean_and_margin
from noroshi.simulation.model.purchases import advise
from noroshi.simulation.model.result import Means
from noroshi.simulation.model.run import play
from noroshi.simulation.model.situation import draw_situation
from noroshi.simulation.model.sweep import local_workers


def outcomes(scenario, strategies, seeds):
    town = build_town(scenario)
    situations = [draw_situation(scenario, town, seed) for seed in range(1, seeds + 1)]
    return {name: [play(each, name) for each in situations] for name in strategies}


def values(runs, name):
    return [run.figures()[name] for run in runs]


def mean(runs, name):
    return statistics.fmean(values(runs, name))


def share(shares):
    middle, margin = mean_and_margin(shares, 0)
    return f"{100 * middle:.1f} ± {100 * margin:.1f}%" if margin else f"{middle:.0%}"


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def hakodate(towns, seeds=30):
    files = {
        "roads.file": str(towns / "hakodate/roads_west.geojson"),
        "shelters.file": str(towns / "hakodate/shelters_hakodate.geojson"),
    }
    for case in load_scenario("hakodate", files):
        runs = outcomes(case.scenario, ("etws", "one_hop", "epidemic"), seeds)
        epidemic = runs["epidemic"]
        flood_s = [run.alerted_s[np.isin(run.means, (Means.CELL, Means.RELAY))] for run in epidemic]
        carried_s = [run.alerted_s[run.means == Means.CARRIED] for run in epidemic]
        carried_s = [times.max() for times in carried_s if len(times)]
        low, middle, high = np.percentile([times.max() for times in flood_s], (5, 50, 95))
        row(
            ", ".join(map(str, case.settings.values())),
            *(share(values(each, "reached_share")) for each in runs.values()),
            f"{sum(values(epidemic, 'all_reached'))} of {seeds}",
            f"{middle:.1f} s ({low:.1f}-{high:.1f})",
            f"{len(carried_s)} of {seeds}",
            f"{statistics.median(carried_s):.0f} s" if carried_s else "",
        )


def border(towns, seeds=30):
    strategies = "etws", "epidemic", "geocast", "geocast_replan"
    for case in load_scenario("border", {"warning.listening": "covered", "step_s": 5}):
        runs = outcomes(case.scenario, strategies, seeds)
        for name, each in runs.items():
            row(
                ", ".join(map(str, case.settings.values())),
                name,
                share(values(each, "reached_share")),
                f"{mean(each, 'wrong_alerts'):.1f}",
                f"{mean(each, 'transmissions'):.0f}",
                f"{mean(each, 'bytes') / 1000:.0f}",
                f"{mean(each, 'hellos_per_phone'):.0f}",
            )
        reach = {name: np.array(values(each, "reached_share")) for name, each in runs.items()}
        for more, less in (("epidemic", "geocast"), ("geocast_replan", "geocast")):
            print(f"{more} less {less}:", share((reach[more] - reach[less]).tolist()))


def published_departures():
    """Minutes from the earthquake: Rayleigh, with a mean drawn from 14 to 67. By the minute."""
    minutes, means = np.arange(121)[:, None], np.arange(14, 68)
    left_by = (1 - np.exp(-np.pi / 4 * (minutes / means) ** 2)).mean(axis=1)
    shares = np.diff(left_by, append=1).tolist()
    return [{"share": share, "delay_s": 60 * minute} for minute, share in enumerate(shares)]


def arahama(towns, seeds=30):
    folder = towns / "arahama"
    town = {
        "version": 2,
        "roads": {"file": folder / "roads.geojson"},
        "shelters": {"file": [folder / "shelters.geojson"]},
        "water": {"depth": [folder / "max_depth_m.asc"], "arrival": [folder / "arrival_s.asc"]},
        "people": {"count": 2271},
        "stations": {"points": [[38.219, 140.98]], "radius_m": 3000},
    }

    def case(**people):
        return Scenario.model_validate(town | {"people": town["people"] | people})

    theirs = {"departures": published_departures(), "leave_share": 1}
    cars = [
        {"name": "on foot", "share": 631 / 2271, "speed_ms": 1.33},
        {"name": "by car", "share": 1640 / 2271, "speed_ms": 8.4},
    ]
    cases = {
        "hopeful": case(),
        "pessimistic split, by day": case(departures=case().pessimistic.departures),
        "their departures, our walkers": case(**theirs),
        "their departures and speeds": case(**theirs, groups=cars),
    }
    for name, scenario in cases.items():
        runs = outcomes(scenario, ["etws"], seeds)["etws"]
        building = [np.isin(run.escape.goal, (0, 1)).sum() for run in runs]  # its two entrances
        reasons = (f"caught_{reason}" for reason in ("left_late", "too_far", "shelter_full"))
        row(
            name,
            share([1 - each for each in values(runs, "caught_share")]),
            f"{np.mean(building):.0f}",
            *(f"{mean(runs, reason):.0f}" for reason in reasons),
        )


def ishinomaki(towns, seeds=10):
    folder = towns / "ishinomaki"
    hopeful = Scenario.model_validate(
        {
            "version": 2,
            "step_s": 10,
            "roads": {"file": folder / "roads.osm.pbf"},
            "shelters": {"file": [folder / "shelters.geojson"]},
            "people": {"count": 5000},
            "stations": {"spacing_m": 866},
            "failures": {"share": 0.5},
        }
    )
    outdoors = hopeful.people.model_copy(update={"indoor_share": 0})
    by_day = hopeful.model_copy(update={"people": outdoors, "pessimistic": PessimisticSection()})
    cases = {
        "hopeful": hopeful,
        "a tenth, 100 m": by_day.worsened(),
        "pessimistic": hopeful.worsened(),
    }
    for name, scenario in cases.items():
        runs = outcomes(scenario, ("etws", "geocast_replan"), seeds)
        before, after = (np.array(values(each, "reached_share")) for each in runs.values())
        relayed = runs["geocast_replan"]
        row(
            name,
            *(share(each.tolist()) for each in (before, after, after - before)),
            f"{mean(relayed, 'hellos_per_phone'):.0f}",
            f"{mean(relayed, 'battery_share'):.1%}",
        )


def search(towns, count=24):
    """The usual search against trying every combination, in small towns."""
    for seed in range(1, count + 1):
        document = {
            "seed": 100 * seed,
            "step_s": 60,
            "duration_s": 720,
            "strategies": ["epidemic"],
            "roads": {"grid_m": [2000, 1000]},
            "shelters": {"count": 3},
            "people": {"count": 60},
            "stations": {"spacing_m": 866},
            "failures": {"share": 0.7},
            "radio": {"range_m": 150},
            "warning": {"wave_s": 1200},
        }
        costs = {"relay": 1, "loudspeaker": 2, "portable_station": 4, "hardened_station": 3}
        found = []
        for way in ("greedy", "exhaustive"):
            budget = {"total": 4 + seed % 4, "costs": costs, "site_count": 3, "draws": 3}
            scenario = Scenario.model_validate(document | {"budget": budget | {"search": way}})
            with local_workers(1) as pool:
                found.append(advise(scenario, build_town(scenario), *pool, lambda *_: None))
        row(seed, *(f"{each.expected:.2f} of {each.combinations} tried" for each in found))


PARTS = {part.__name__: part for part in (hakodate, arahama, ishinomaki, border, search)}

if __name__ == "__main__":
    for name in sys.argv[2:] or PARTS:
        print(f"\n{name}")
        PARTS[name](Path(sys.argv[1]).absolute())
