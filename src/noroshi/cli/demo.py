"""`noroshi demo`: an invented earthquake through the real engine into the lab."""

import asyncio
import csv
import sys
import tempfile
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Annotated

import typer
from rich.panel import Panel
from rich.text import Text

from noroshi.broadcast.decision import counted
from noroshi.cli.common.loading import load_tables_aloud
from noroshi.cli.common.output import JsonFlag, new_app, out, print_json
from noroshi.cli.common.timeline import clock, json_line, print_meanwhile, print_telegram
from noroshi.config.model import Config
from noroshi.lab import scenario
from noroshi.lab.rehearsal import Rehearsal, lab_peers
from noroshi.reports.model import JST

app = new_app()

BANNER = (
    "DEMONSTRATION  これはデモです\n"
    "The earthquake, the sites and the cells are invented; the network and phones are emulated. "
    "The engine, the journal and the bytes are the real ones. Nothing leaves this machine."
)


def _config(folder: Path) -> Config:
    with (folder / "sites.csv").open("w", encoding="utf-8", newline="") as table:
        rows = [(s.id, s.name, s.lat, s.lon, s.arv400, "demo") for s in scenario.SITES]
        csv.writer(table).writerows([("id", "name", "lat", "lon", "arv400", "group"), *rows])
    document = {
        "node": {"name": "demo", "data": "node", "log_level": "warning"},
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


def _rehearse(config: Config, folder: Path, json: bool) -> None:
    tables = load_tables_aloud(config, partial(lab_peers, config))
    with Rehearsal(config, tables, folder) as rehearsal:
        network, town = rehearsal.network, tables.places.municipalities[scenario.FALLEN_TOWN]
        stations = {network.station_of(row) for row in network.inventory.rows_in([town.code])}
        working = True
        for step in scenario.scenario(datetime.now(JST).replace(microsecond=0)):
            if step.stations_work != working:
                rehearsal.move_to(step.issued.timestamp() - 15)
                meanwhile = rehearsal.take_happenings()
                working = step.stations_work
                for station in stations:
                    (network.restart_station if working else network.fail_station)(station)
                rehearsal.settle()
                if not json:
                    print_meanwhile(meanwhile)
                    change = "back, and reloaded" if working else "down"
                    story = f"In {town.name_en}, {counted(len(stations), 'base station')} {change}"
                    out.print(Text.assemble((clock(rehearsal.now) + "  ", "bold"), story))
            rehearsal.move_to(step.issued.timestamp())
            before = rehearsal.take_happenings()
            receipt = rehearsal.receive(step.telegram, "demo")
            after = rehearsal.take_happenings()
            if json:
                line = json_line(rehearsal, receipt, before, after)
                print_json({"demonstration": True, "story": step.story, **line})
            else:
                print_meanwhile(before)
                print_telegram(rehearsal, step.story, receipt, after)


async def _keep_console(config: Config) -> None:
    """A live node in the lab, on which the same earthquake happens once more."""
    from noroshi.cli.serve import node_for
    from noroshi.console.accounts.links import demo_links
    from noroshi.lab.feeds.jma_provider import JmaProvider
    from noroshi.node.service import until_stopped

    async with node_for(config, lab=True, demo=True) as node:
        towns = [code for code in node.tables.places.municipalities if code.startswith("39")]
        links = await asyncio.to_thread(demo_links, config.node.data, node.console_url, towns)
        out.print(
            f"\nThe console is at {node.console_url}. Each link logs in once;"
            " to be both people, open the second in a private window."
        )
        for role, link in links.items():
            out.print(f"  {role:<14} {link}", soft_wrap=True)
        out.print(
            "The earthquake happens again there in 20 s. To send your own telegrams:\n"
            f"  ./run send --now --to {node.intake.feeds[0].address} FILE\nCtrl-C ends the demo."
        )
        loop, now = asyncio.get_running_loop(), datetime.now(JST)
        origin = (now + timedelta(seconds=12)).replace(microsecond=0)
        provider = JmaProvider(connect=node.intake.feeds[0].address)
        await provider.start()
        for step in scenario.scenario(origin, pace=0.2):
            loop.call_later((step.issued - now).total_seconds(), provider.publish, step.telegram)
        await until_stopped(node, lambda: config)
        await provider.close()


@app.command()
def demo(
    console: Annotated[
        bool | None,
        typer.Option(help="Keep the console open afterwards. Default: only on a terminal."),
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Play an invented earthquake and tsunami through the real engine into the lab."""
    with tempfile.TemporaryDirectory(prefix="noroshi-demo-") as scratch:
        config = _config(Path(scratch))
        if not json:
            out.print(Panel(Text(BANNER), style="bold", expand=False))
        _rehearse(config, Path(scratch), json)
        if json:
            return
        out.print("End of the demonstration. `./run --help` lists the commands.", style="dim")
        if console or (console is None and sys.stdout.isatty() and sys.stdin.isatty()):
            import uvloop

            uvloop.run(_keep_console(config))
