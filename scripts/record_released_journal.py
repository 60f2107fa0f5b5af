"""Writes the journal that tests/engine/test_upgrade.py opens, as SQL on standard output.

Run it from an unpacked copy of the release, so that the release's own code writes the journal:

    cd RELEASE && PYTHONPATH=src:. python PROJECT/scripts/record_released_journal.py
"""

import sqlite3
import tempfile
from pathlib import Path

from noroshi.reports.model import Source
from tests.engine.bench import T0, Bench, quake, tsunami

SITES = """id,lat,lon,tsunami_region,quake_region
kochi,33.56,133.53,610,631
tokushima,34.07,134.55,580,600
"""
RULES = [
    {"name": "flee", "outputs": ["log"], "tsunami": "warning"},
    {"name": "duck", "outputs": ["log"], "intensity": "1"},
    {"name": "stop", "outputs": ["log"], "intensity": "1", "needs_seconds": 10},
]


def sections(folder):
    (table := folder / "sites.csv").write_text(SITES)
    outputs = [{"kind": "file", "name": "log", "folder": folder / "log"}]
    return {"sites": {"table": table}, "rules": RULES, "outputs": outputs}


TELEGRAMS = [
    (0, quake(0, event="20260301110000")),
    (1, quake(1, event="20260301110000", cancel=True)),
    (60, tsunami(60, r610="00>51", r580="00>62")),
    (100, quake(100, source=Source(T0.replace(minute=1, second=38), 33.0, 135.5, 10.0, 7.0))),
]

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        with Bench(Path(name), **sections(Path(name))) as bench:
            for second, body in TELEGRAMS:
                bench.at(second, body)
        journal = sqlite3.connect(Path(name, "journal.sqlite"))
        journal.execute("DELETE FROM telegrams")  # they are large, and say nothing of the state
        for pragma in ("application_id", "user_version"):
            print(f"PRAGMA {pragma} = {journal.execute(f'PRAGMA {pragma}').fetchone()[0]};")
        print(*journal.iterdump(), sep="\n")
