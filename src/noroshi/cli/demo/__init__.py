"""`noroshi demo`: an invented earthquake through the real engine into the lab."""

import sys
import tempfile
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Annotated

import typer
from rich.panel import Panel
from rich.text import Text

from noroshi.broadcast.generated import LAB_NR_SHARE
from noroshi.cli.common.loading import load_tables_aloud
from noroshi.cli.common.output import JsonFlag, local, new_app, out, print_json
from noroshi.cli.common.timeline import TimelinePrinter, json_line
from noroshi.cli.demo.files import write_sites, write_telegrams
from noroshi.cli.demo.summary import PlayedStep, print_summary
from noroshi.config.model import Config
from noroshi.lab import scenario
from noroshi.lab.rehearsal import Rehearsal, lab_peers
from noroshi.reports.model import JST
from noroshi.wording.cli import DemoText
from noroshi.wording.text import locale_language

app = new_app()

# How long before a telegram the base stations fall, or come back.
_STATIONS_CHANGE_S = 15


def _config(folder: Path) -> Config:
    write_sites(folder / "sites.csv")
    document = {
        "node": {"name": "demo", "data": "node", "log_level": "warning"},
        "cells": {"generated_nr_share": LAB_NR_SHARE},
        "sites": {"table": "sites.csv"},
        "rules": scenario.RULES,
        "outputs": [
            {"kind": "file", "name": name, "folder": name, "reports": False, "drills": True}
            for name in scenario.OUTPUTS
        ],
        "feeds": [{"kind": "jma-socket", "name": "demo", "listen": "127.0.0.1:0"}],
        "web": {"listen": "127.0.0.1:0"},
    }
    return Config.model_validate(document, context={"folder": folder})


def _rehearse(config: Config, folder: Path, json: bool) -> list[PlayedStep]:
    tables = load_tables_aloud(config, partial(lab_peers, config))
    played = []
    with Rehearsal(config, tables, folder) as rehearsal:
        names = scenario.JAPANESE_NAMES if locale_language() == "ja" else scenario.ENGLISH_NAMES
        timeline = TimelinePrinter(rehearsal, names)
        network, town = rehearsal.network, tables.places.municipalities[scenario.FALLEN_TOWN]
        town_name = town.name_ja if locale_language() == "ja" else town.name_en
        stations = {network.station_of(row) for row in network.inventory.rows_in([town.code])}
        working = True
        for step in scenario.scenario(datetime.now(JST).replace(microsecond=0)):
            if step.stations_work != working:
                rehearsal.move_to(step.issued.timestamp() - _STATIONS_CHANGE_S)
                meanwhile = rehearsal.take_observations()
                working = step.stations_work
                for station in stations:
                    (network.restart_station if working else network.fail_station)(station)
                rehearsal.run_deferred()
                if not json:
                    timeline.meanwhile(meanwhile)
                    change = DemoText.STATIONS_BACK if working else DemoText.STATIONS_DOWN
                    timeline.heading(change(town=town_name, stations=len(stations)))
            rehearsal.move_to(step.issued.timestamp())
            before = rehearsal.take_observations()
            receipt = rehearsal.receive(step.telegram, "demo")
            after = rehearsal.take_observations()
            played.append(PlayedStep(step, receipt, before, after))
            if json:
                line = json_line(rehearsal, receipt, before, after)
                print_json({"demonstration": True, "story": str(step.story), **line})
            else:
                timeline.meanwhile(before)
                timeline.telegram(step.story, receipt, after)
    return played


def _write_files(folder: Path | None, table: Path | None, json: bool) -> None:
    files, notes = [], []
    if table:
        write_sites(table)
        files.append(table)
        notes.append(DemoText.WROTE_SITES(count=len(scenario.SITES), file=table))
    if folder:
        files += (telegrams := write_telegrams(folder))
        notes.append(DemoText.WROTE_TELEGRAMS(count=len(telegrams), folder=folder))
    if json:
        for file in files:
            print_json({"demonstration": True, "file": str(file)})
    else:
        out.print(*map(local, notes), sep="\n", soft_wrap=True)


def _run_console(config: Config, browser: bool) -> None:
    try:
        from noroshi.cli.demo.live import run_live_node
    except ModuleNotFoundError as error:  # a live node needs modules that Windows lacks
        out.print(local(DemoText.NO_CONSOLE_HERE(module=error.name)))
    else:
        run_live_node(config, browser)


@app.command()
def demo(
    console: Annotated[
        bool | None,
        typer.Option(help="Keep the console open afterwards. Default: only on a terminal."),
    ] = None,
    browser: Annotated[
        bool | None,
        typer.Option(help="Open the console in your browser. Default: only on a terminal."),
    ] = None,
    telegrams: Annotated[
        Path | None,
        typer.Option(
            "--write-telegrams",
            metavar="DIR",
            help="Only write the demo's telegrams here, for `replay` and `send --now`.",
        ),
    ] = None,
    sites: Annotated[
        Path | None,
        typer.Option("--write-sites", metavar="CSV", help="Only write the demo's table of sites."),
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Play an invented earthquake and tsunami through the real engine into the lab."""
    if telegrams or sites:
        _write_files(telegrams, sites, json)
        return
    with tempfile.TemporaryDirectory(prefix="noroshi-demo-") as scratch:
        config = _config(Path(scratch))
        if not json:
            out.print(Panel(Text(local(DemoText.BANNER())), style="bold", expand=False))
        played = _rehearse(config, Path(scratch), json)
        if json:
            return
        print_summary(played)
        on_terminal = sys.stdout.isatty() and sys.stdin.isatty()
        if on_terminal if console is None else console:
            _run_console(config, on_terminal if browser is None else browser)
