"""Scenarios that release da8f02d shipped or ran keep their meaning."""

import csv
import statistics
from pathlib import Path

import numpy as np
import pytest

from noroshi.simulation.inputs.scenario_file import load_scenario
from noroshi.simulation.inputs.town import build_town
from noroshi.simulation.model.run import play
from noroshi.simulation.model.situation import draw_situation

FOLDER = Path(__file__).with_name("released")


def draws(name, count, **changes):
    scenario = load_scenario(str(FOLDER / name), changes)[0].scenario
    town = build_town(scenario)
    return [draw_situation(scenario, town, seed) for seed in range(1, count + 1)]


def test_every_time_is_as_the_release_gave_it():
    [world] = draws("street.toml", 1)
    rows = list(csv.DictReader((FOLDER / "street.csv").read_text().splitlines()))

    def column(name):
        return pytest.approx([float(row[name] or "inf") for row in rows], abs=0.1)

    for strategy in world.scenario.strategies:
        outcome = play(world, strategy)
        assert outcome.alerted_s.tolist() == column(f"{strategy}_s")
    assert outcome.sheltered_s.tolist() == column("in_shelter_s")


def test_the_released_border_gives_the_figures_of_its_manual():
    worlds = draws("border.toml", 10, step_s=30)
    alone = [play(world, "etws").figures()["reached_share"] for world in worlds]
    assert statistics.fmean(alone) == pytest.approx(0.673, abs=0.025)
    epidemic = play(worlds[0], "epidemic").figures()
    assert (epidemic["reached_share"], epidemic["wrong_alerts"]) == (1, 600 - epidemic["people"])


def test_the_released_hakodate_keeps_its_ideal_walkers_and_three_stations():
    [world] = draws("hakodate.toml", 1)
    people = world.people
    assert np.allclose(people.speed_ms, 5 / 3.6)
    assert not (people.delay_s.any() or people.indoors.any())
    assert world.nodes.listening.all()
    assert (len(world.xy), (~world.failed).sum()) == (115, 3)
