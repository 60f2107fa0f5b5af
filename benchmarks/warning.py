"""A warning to all 66 regions through a running node's socket, against the floor."""

import os
import tempfile
import time
from pathlib import Path

from benchmarks.sites import generate_sites
from benchmarks.warning_rig import MMES, ONE_LIST, Rig, percentiles
from noroshi.broadcast.generated import generate_japan, write_cell_table
from noroshi.journal.statements import telegram_row
from noroshi.journal.writer import Journal
from noroshi.places.gazetteer import Places
from noroshi.relay.keys import KeyRing, write_ring
from tests.engine.bench import Bench, tsunami


def cell_table(folder, cells, nr_share=0):
    path = folder / f"cells-{cells}-{nr_share}.csv"
    if not path.exists():
        write_cell_table(generate_japan(Places.built_in(), cells, MMES, nr_share=nr_share), path)
    return path


def fill_history(data, telegrams):
    data.mkdir(parents=True)
    body = tsunami(0, r610="00>62")
    with tempfile.TemporaryDirectory() as other, Bench(Path(other)) as bench:
        entry = bench.at(0, body)
    journal = Journal(data)
    journal.start(time.time())
    for _ in range(0, telegrams, 1000):
        numbers = [next(journal.telegram_numbers) for _ in range(1000)]
        journal.write(
            [telegram_row(n, time.time(), entry | {"id": n}, body) for n in numbers], wait=True
        )
    journal.close(patience_s=600)


def with_everything(folder, sites, history):
    """Configuration and preparation: sites, 200 of them with a tsunami rule; relay; history."""
    rows = enumerate(zip(*generate_sites(sites), strict=True))
    lines = (f"s{n},{lat:.4f},{lon:.4f},{arv:.2f}\n" for n, (lat, lon, arv) in rows)
    (folder / "sites.csv").write_text("id,lat,lon,arv400\n" + "".join(lines))
    write_ring(folder / "keys.json", KeyRing.generate())
    config = f"""
        [sites]
        table = "{folder / "sites.csv"}"
        [[rules]]
        name = "evacuate"
        sites = {[f"s{n}" for n in range(200)]}
        outputs = ["record"]
        tsunami = "warning"
        [[outputs]]
        kind = "file"
        name = "record"
        folder = "signals"
        reports = false
        [relay]
        enabled = true
        key_file = "{folder / "keys.json"}"
    """
    return config, lambda rig: fill_history(rig.node.data, history)


def against_floor(name, folder, table, rounds, more_config="", prepare=lambda rig: None, **peers):
    with Rig(folder / name / "first", table, **peers) as first:
        first_start_s = first.start()
    with Rig(folder / name, table, more_config, **peers) as rig:
        prepare(rig)
        start_s = rig.start()
        rig.wait_until_idle()
        first_ms = rig.warn()
        floor = rig.start_floor()
        floor()
        ours, theirs = zip(*[(rig.warn(), floor()) for _ in range(rounds)], strict=True)
        memory_mb, console_mb = rig.memory_mb()
        figures = percentiles(ours) | percentiles(theirs, "floor_")
        return {
            "name": name,
            "ratio": round(figures["p50_ms"] / figures["floor_p50_ms"], 3),
            **figures,
            "first_warning_ms": round(first_ms, 3),
            "rounds": rounds,
            "cells": rig.node.started["cells"],
            "requests": sum(map(len, rig.requests)),
            "request_bytes": sum(len(request) for each in rig.requests for request in each),
            "memory_mb": memory_mb,
            "console_memory_mb": console_mb,
            "start_s": round(start_s, 2),
            "first_start_s": round(first_start_s, 2),
        }


def scratch():
    """Beside the checkout, since /tmp may be in memory, where a commit costs nothing."""
    os.makedirs("build", exist_ok=True)
    return tempfile.TemporaryDirectory(dir=Path("build").absolute())


def run(quick):
    rounds = 20 if quick else 50
    with scratch() as name:
        folder = Path(name)
        table = cell_table(folder, 500_000)
        yield against_floor("warning_vs_floor", folder, table, rounds) | {"target": 2}
        yield against_floor(
            "warning_one_list_vs_floor", folder, table, rounds, peer_config=ONE_LIST
        )
        yield against_floor("warning_50k_vs_floor", folder, cell_table(folder, 50_000), rounds)
        if not quick:
            more = with_everything(folder, sites=100_000, history=10_000)
            all_on = against_floor("warning_all_on_vs_floor", folder, table, rounds, *more)
            yield all_on | {"target": 2.5}
            table = cell_table(folder, 500_000, nr_share=0.5)
            yield against_floor("warning_half_nr_vs_floor", folder, table, rounds, nr=True) | {
                "target": 2
            }
