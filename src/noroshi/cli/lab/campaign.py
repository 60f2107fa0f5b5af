"""`noroshi lab campaign`: seeded faults against a pair of real nodes."""

import shutil
import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.table import Table

from noroshi.cli.common.output import JsonFlag, err, new_app, out, print_json, progress_bar
from noroshi.cli.lab.pair import run_until_interrupted
from noroshi.errors import NoroshiError
from noroshi.wording.cli import CliText

if TYPE_CHECKING:
    from noroshi.lab.faults.campaign import CampaignResult

app = new_app()

_COUNTS = {
    "rings": "phones rang",
    "repeated_rings": "  of which repeats",
    "site_alarms": "site alarms at the broker",
    "alarm_copies": "  further copies, with the same id",
    "box_warnings": "earthquakes at the contact box",
    "repeated_box_warnings": "  acted on again",
}


def _summary(seed: int, result: "CampaignResult") -> dict[str, Any]:
    from noroshi.lab.faults.judges import Breach
    from noroshi.lab.faults.plan import FaultKind

    return {
        "seed": seed,
        "faults": result.faults.total(),
        "by_fault": {kind.value: result.faults[kind] for kind in FaultKind},
        "most_at_once": result.most_at_once,
        "acts": dict(sorted(result.acts.items())),
        "symptoms": result.symptoms,
        **result.counts,
        "breaches": {b.value: sum(f.breach is b for f in result.findings) for b in Breach},
        "findings": [f"{finding.breach}: {finding.detail}" for finding in result.findings],
    }


def _show(summary: dict[str, Any]) -> None:
    sections = {
        f"{summary['faults']:,} faults, up to {summary['most_at_once']} at once": summary[
            "by_fault"
        ],
        "Meanwhile": summary["acts"],
        "The nodes logged": summary["symptoms"],
        "The judges saw": {words: summary[name] for name, words in _COUNTS.items()},
        "Promises broken": summary["breaches"],
    }
    table = Table(box=None, show_header=False)
    table.add_column()
    table.add_column(justify="right")
    for heading, counts in sections.items():
        table.add_row(heading, style="bold")
        for name, count in counts.items():
            table.add_row(f"  {name}", f"{count:,}")
    out.print(table)
    for finding in summary["findings"]:
        out.print(finding, style="red", soft_wrap=True)


@app.command()
def campaign(
    seed: Annotated[int, typer.Option(help="It decides every fault and telegram.")] = 1,
    faults: Annotated[int, typer.Option(min=1, max=100_000, help="How many to strike.")] = 100,
    json: JsonFlag = False,
) -> None:
    """Inject faults into a pair of nodes while telegrams flow, and check phones and devices.

    It exits 1 if a promise was broken, and then keeps the journals, logs and a diary.
    """
    if sys.platform != "linux":
        raise NoroshiError(CliText.CAMPAIGN_NEEDS_LINUX())
    from noroshi.lab.faults.campaign import Campaign

    folder = Path(tempfile.mkdtemp(prefix="noroshi-campaign-"))
    failed = True
    try:
        with progress_bar("Faults") as progress:
            result = run_until_interrupted(Campaign(folder, seed).run(faults, progress))
        failed = bool(result and result.findings)
        if result:
            (print_json if json else _show)(_summary(seed, result))
    finally:
        if failed and (folder / "diary").exists():
            err.print(f"The diary, the logs and the journals are in {folder}")
        else:
            shutil.rmtree(folder)
    if result is None or failed:
        raise typer.Exit(1 if failed else 130)
