"""`noroshi lab stress` and `lab campaign`: seeded faults against a pair, simulated or real."""

import shutil
import sys
import tempfile
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.table import Table

from noroshi.cli.common.output import JsonFlag, err, new_app, out, print_json, progress_bar
from noroshi.cli.lab.pair import run_until_interrupted
from noroshi.errors import NoroshiError
from noroshi.wording.cli import CliText

if TYPE_CHECKING:
    from noroshi.lab.faults.report import FaultReport

app = new_app()

Seed = Annotated[int, typer.Option(help="It decides every fault and telegram.")]

_COUNTS = {
    "checked_on": "times that a cell or output had to be on",
    "checked_off": "times that one had to be off",
    "checked_calm": "times that one had to be exactly right",
    "checked_health": "times that a deaf node was asked its health",
    "rings": "phones rang",
    "repeated_rings": "  of which repeats",
    "site_alarms": "site alarms at the broker and the webhook",
    "alarm_copies": "  further copies, with the same id",
    "box_warnings": "earthquakes at the contact box",
    "repeated_box_warnings": "  acted on again",
}
_FINDINGS_SHOWN = 20


def _summary(seed: int | None, report: "FaultReport", *, real: bool) -> dict[str, Any]:
    from noroshi.lab.faults.breaches import Breach
    from noroshi.lab.faults.coverage import WarningState
    from noroshi.lab.faults.faults import PROFILES

    kinds = [k.value for k, p in PROFILES.items() if (p.real if real else p.simulated)]
    return {
        "seed": seed,
        "faults": report.faults.total(),
        "broken": len(report.broken),
        "digest": report.digest,
        "story_s": round(report.seconds),
        "by_fault": {kind: report.faults[kind] for kind in kinds},
        "most_at_once": report.most_at_once,
        "acts": dict(sorted(report.acts.items())),
        "met": {k: {s.value: report.meetings[k, s.value] for s in WarningState} for k in kinds},
        **{name: report.counts[name] for name in _COUNTS},
        "breaches": {b.value: sum(f.breach is b for f in report.broken) for b in Breach},
        "findings": [f"{p} (episode {f.episode})" for f in report.failures for p in f.broken],
        "timeline": report.failures[0].timeline if report.failures else None,
    }


def _show(summary: dict[str, Any]) -> None:
    met = Table(box=None, padding=(0, 1, 0, 0), title="Faults, by the state of a warning")
    met.add_column("Fault", no_wrap=True)
    for state in ("all", *next(iter(summary["met"].values()))):
        met.add_column(state, justify="right")
    for kind, states in summary["met"].items():
        counts = (summary["by_fault"][kind], *states.values())
        met.add_row(kind, *(f"{count:,}" for count in counts))
    out.print(met, "")
    sections = {
        "Meanwhile": summary["acts"],
        "The nodes logged": summary.get("symptoms", {}),
        "The judges saw": {words: summary[name] for name, words in _COUNTS.items()},
        "Promises broken": summary["breaches"],
    }
    table = Table(box=None, show_header=False)
    table.add_column()
    table.add_column(justify="right")
    for heading, numbers in sections.items():
        if numbers:
            table.add_row(heading, style="bold")
        for name, count in numbers.items():
            table.add_row(f"  {name}", f"{count:,}")
    out.print(table)
    for finding in summary["findings"][:_FINDINGS_SHOWN]:
        out.print(finding, style="red", soft_wrap=True)
    if summary["timeline"] and "symptoms" not in summary:
        out.print(f"\nThe first, to save for --timeline:\n{summary['timeline']}", soft_wrap=True)
    out.print(
        f"\n{summary['faults']:,} faults, up to {summary['most_at_once']} at once, in"
        f" {summary['story_s']:,} s of story: {summary['broken']:,} broken."
        f" Digest {summary['digest']}",
        soft_wrap=True,
    )


@app.command()
def stress(
    seed: Seed = 1,
    faults: Annotated[int, typer.Option(min=1, max=10**7, help="How many to strike.")] = 1000,
    workers: Annotated[
        int, typer.Option(min=1, max=256, help="Processes to share the episodes among.")
    ] = 1,
    timeline: Annotated[
        Path | None, typer.Option(help="Play this saved timeline, in place of a seed's.")
    ] = None,
    shrink: Annotated[bool, typer.Option(help="Cut the first failure down.")] = True,
    json: JsonFlag = False,
) -> None:
    """Run a pair of nodes through faults on simulated time, and check phones and devices.

    A seed repeats exactly. It exits 1 if a promise was broken.
    """
    from noroshi.lab.faults import stress as simulation
    from noroshi.lab.faults.timeline import FaultTimeline
    from noroshi.tables.text import read_text

    began = time.monotonic()
    if timeline:
        report = simulation.replay(FaultTimeline.read(read_text(timeline), str(timeline)))
    else:
        with progress_bar("Faults") as progress:
            report = simulation.stress(seed, faults, workers, progress, shrinks=shrink)
    err.print(f"It took {time.monotonic() - began:,.1f} s.", style="dim")
    (print_json if json else _show)(_summary(None if timeline else seed, report, real=False))
    if report.broken:
        raise typer.Exit(1)


@app.command()
def campaign(
    seed: Seed = 1,
    faults: Annotated[int, typer.Option(min=1, max=100_000, help="How many to strike.")] = 100,
    json: JsonFlag = False,
) -> None:
    """Do as `stress` does with real processes, sockets and time.

    It exits 1 if a promise was broken, and then keeps the journals, logs and timelines.
    """
    if sys.platform != "linux":
        raise NoroshiError(CliText.CAMPAIGN_NEEDS_LINUX())
    from noroshi.lab.faults.campaign import Campaign

    folder = Path(tempfile.mkdtemp(prefix="noroshi-campaign-"))
    failed, running = True, Campaign(folder, seed)
    try:
        with progress_bar("Faults") as progress:
            report = run_until_interrupted(running.run(faults, progress))
        failed = bool(report and report.broken)
        if report:
            summary = _summary(seed, report, real=True) | {"symptoms": dict(running.symptoms)}
            (print_json if json else _show)(summary)
    finally:
        if failed and any(folder.glob("*/*/log")):
            err.print(f"The timelines, the logs and the journals are in {folder}")
        else:
            shutil.rmtree(folder)
    if report is None or failed:
        raise typer.Exit(1 if failed else 130)
