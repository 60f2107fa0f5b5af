"""Whatever a bad line and restarts do to a story, phones and sites agree on what stands.

The story's own levels are the judge: none of the product's rules are used to work them out.
"""

import random
from datetime import timedelta
from functools import partial

import pytest

from noroshi.config.model import Config
from noroshi.engine.tables import load_tables
from noroshi.lab.network import LabNetwork
from noroshi.lab.rehearsal import Rehearsal, lab_peers
from noroshi.lab.telegrams.write import quake_telegram, tsunami_telegram
from noroshi.reports.model import Source
from tests.engine.bench import T0

# A town with its coast and its earthquake region. No two share either.
TOWNS = {"17204": ("360", "390"), "39202": ("610", "630"), "12202": ("310", "340")}
KINDS = ["00", "62", "51", "52"]
TSUNAMI, EARTHQUAKE = 0x1101, 0x1100
FORMS = ["VXSE43", "VXSE45", "code-47"]
PLUM = Source(T0, 35.0, 135.0, 10.0, 1.0, placeholder=True)


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    folder = tmp_path_factory.mktemp("world")
    cells = [f"440,10,{n + 1},{(n + 1) * 256},35,135,900,{town}" for n, town in enumerate(TOWNS)]
    (folder / "cells.csv").write_text(
        "\n".join(["mcc,mnc,tac,eci,lat,lon,radius_m,municipality", *cells])
    )
    sites = [f"{town},35,135,{coast},{region}" for town, (coast, region) in TOWNS.items()]
    (folder / "sites.csv").write_text("\n".join(["id,lat,lon,tsunami_region,quake_region", *sites]))
    config = Config.model_validate(
        {
            "cells": {"table": folder / "cells.csv"},
            "sites": {"table": folder / "sites.csv"},
            "broadcast": {"tsunami": {"period_s": 10, "duration_s": 3600}},
            "outputs": [{"kind": "file", "name": "log", "folder": folder}],
            "rules": [
                {"name": "flee", "outputs": ["log"], "tsunami": "warning"},
                {"name": "duck", "outputs": ["log"], "intensity": "4", "hold_seconds": 60},
            ],
        }
    )
    return config, load_tables(config, peers_for=partial(lab_peers, config))


class Watched:
    """An engine that can be killed, and what its cells and sites were last told."""

    def __init__(self, world, folder):
        self._parts = (*world, folder)
        self.network = LabNetwork(world[1].routing.exact)
        self.phones = {p.municipality: p for p in self.network.add_handsets_per_municipality()}
        self.live, self.alarms, self.now = {}, [], T0.timestamp()
        self._start()

    def _start(self):
        self.node = Rehearsal(*self._parts, now=self.now, network=self.network, live=True)
        for peer in self.node.tables.routing.peers:
            self.node.engine.centre.dispatcher.on_link(peer, True, self.now)
        self.node.run_deferred()
        self._observe()

    def _observe(self):
        for signal in self.node.take_observations().signals:
            self.node.engine.confirm(signal)
            if signal.kind != "alarm":
                self.live.pop(signal.alarm, None)
            else:
                self.live[signal.alarm] = signal
                self.alarms += [] if signal.resumed else [signal]

    def hear(self, second, body, *, killed=False):
        """If `killed`, it dies with only the decision saved, and no signal sent."""
        self.node.move_to(T0.timestamp() + second)
        self.now = self.node.now
        self._observe()
        self.node.run_deferred()
        if killed:
            self.node.run_deferred = lambda: None
            self.node.receive(body)
            self.node.engine.journal.close(60)
            self._start()
        else:
            self.node.receive(body)
            self._observe()

    def restart(self):
        self.node.__exit__()
        self._start()

    def on_air(self, identifier):
        air = {town: self.network.on_air(phone.row) for town, phone in self.phones.items()}
        return {town for town, sent in air.items() if sent and sent.identifier == identifier}

    def alarmed(self, hazard):
        return {signal.site for signal in self.live.values() if signal.hazard == hazard}


def at(second):
    return T0 + timedelta(seconds=second)


def tsunami_story(rng):
    """Writers of JMA's telegrams, a minute apart, each with the towns that are then warned."""
    levels, events, story = dict.fromkeys(TOWNS, 0), ["20260301115900"], []
    for number in range(rng.randint(2, 9)):
        if rng.random() < 0.3:
            events = [*events[-1:] * rng.randint(0, 1), f"202603011200{number:02}"]
        was, levels = (
            levels,
            {town: rng.choice([level, *range(4)]) for town, level in levels.items()},
        )
        items = {TOWNS[town][0]: (KINDS[levels[town]], KINDS[was[town]]) for town in TOWNS}
        write = partial(tsunami_telegram, event_id=" ".join(events), regions=items)
        warned = {town for town, level in levels.items() if level >= 2}
        story.append((write, warned))
        if rng.random() < 0.3:
            story.append((partial(write, kind="VTSE51"), warned))
        if rng.random() < 0.2:
            cancel = partial(tsunami_telegram, event_id=rng.choice(events), regions={}, cancel=True)
            story.append((cancel, None))
    return story


def bad_line(rng, story, apart_s):
    """Each telegram's arrival and body, in order of arrival: some lost, late, twice or misdated."""
    arrivals = []
    for number, (write, _) in enumerate(story):
        issued = number * apart_s
        body = write(at(issued + rng.choice([0] * 6 + [300, 9 * 3600, -9 * 3600])))
        delays = [
            rng.choice([0, 0, rng.uniform(0, 3 * apart_s)]) for _ in range(rng.choice([0, 1, 1, 2]))
        ]
        arrivals += [(issued + delay, body) for delay in delays]
    return sorted(arrivals)


def play(rng, watched, arrivals, check):
    for second, body in arrivals:
        watched.hear(second, body, killed=rng.random() < 0.1)
        if rng.random() < 0.1:
            watched.restart()
        check()


@pytest.mark.parametrize("seed", range(60))
def test_phones_and_sites_agree_on_each_tsunami_and_end_with_the_story(world, tmp_path, seed):
    rng, watched = random.Random(seed), Watched(world, tmp_path)
    story = tsunami_story(rng)

    def agree():
        assert watched.on_air(TSUNAMI) == watched.alarmed("tsunami")

    play(rng, watched, bad_line(rng, story, 60), agree)
    # The line recovers, and JMA restates the levels. Nothing that went before may block that.
    write, warned = next(told for told in reversed(story) if told[1] is not None)
    end = 60 * len(story) + 150
    watched.hear(end, write(at(end), kind="VTSE41"))
    assert watched.on_air(TSUNAMI) == watched.alarmed("tsunami") == warned
    watched.node.__exit__()


@pytest.mark.parametrize("seed", range(40))
def test_phones_and_sites_agree_on_an_earthquake_in_any_mix_of_forms(world, tmp_path, seed):
    rng, watched = random.Random(seed), Watched(world, tmp_path)
    towns = rng.sample(list(TOWNS), 3)
    # With no hypocentre to predict from, a site goes by JMA's class for its region.
    common = {"event_id": "20260301115950", "source": PLUM}
    story = [
        (partial(quake_telegram, serial=number, kind=kind, warned=regions, **common), None)
        for number in range(1, rng.randint(2, 4))
        if (regions := [TOWNS[town][1] for town in towns[:number]])
        for kind in rng.sample(FORMS, rng.randint(1, 3))
    ]

    def agree():
        assert watched.on_air(EARTHQUAKE) == watched.alarmed("quake")

    play(rng, watched, bad_line(rng, story, 1), agree)
    rings = [town for town, phone in watched.phones.items() for _ in phone.alerts]
    assert sorted(signal.site for signal in watched.alarms) == sorted(rings) == sorted(set(rings))
    cancel = quake_telegram(at(20), serial=1, kind=rng.choice(FORMS), cancel=True, **common)
    play(rng, watched, [(20, cancel), *((21, write(at(9))) for write, _ in story)], agree)
    assert not watched.live
    watched.node.__exit__()
