"""`noroshi check`: find mistakes before they matter."""

from pathlib import Path
from typing import Annotated

import typer
from rich.text import Text

from noroshi.cli.common.loading import ConfigOption
from noroshi.cli.common.output import (
    JsonFlag,
    counted,
    local,
    new_app,
    out,
    print_json,
    progress_bar,
)
from noroshi.config.model import DEFAULT_CONFIG, load_config
from noroshi.console.maps.tile_files import unusable_tile_files
from noroshi.engine.tables import load_tables
from noroshi.errors import NoroshiError
from noroshi.findings import Finding
from noroshi.node import checks

app = new_app()

_SITES_LISTED = 100


def _as_json(finding: Finding) -> dict[str, object]:
    return {
        "level": finding.level,
        "text": finding.text(),
        "code": finding.code,
        "ja": finding.text("ja"),
        "rule": finding.rule or None,
        "sites": finding.sites[:_SITES_LISTED],
        "site_count": len(finding.sites),
        "values": finding.values,
    }


@app.command()
def check(
    file: Annotated[Path, typer.Argument(metavar="[TOML]")] = DEFAULT_CONFIG,
    config: ConfigOption = None,
    json: JsonFlag = False,
) -> None:
    """Check a configuration, its tables, secrets and saved state. Exits 1 on an error.

    It names every alarm that can never fire, and contacts nothing.
    """
    path, summary = config or file, ""
    try:
        loaded = load_config(path)
        with progress_bar("Loading cells") as progress:
            tables = load_tables(loaded, progress)
        findings = checks.check(loaded, tables)
        findings += map(checks.unusable, unusable_tile_files(loaded.web))
        inventory = tables.routing.exact
        counts = {
            "generated cell" if inventory.generated else "cell": len(inventory),
            "peer": len(loaded.peers),
            "feed": len(loaded.feeds),
            "site": len(tables.sites),
            "rule": len(loaded.rules),
            "output": len(loaded.outputs),
        }
        summary = ", ".join(counted(number, noun) for noun, number in counts.items())
    except NoroshiError as error:
        findings = [checks.unusable(error)]
    errors = sum(finding.level == "error" for finding in findings)
    for finding in findings:
        if json:
            print_json(_as_json(finding))
        else:
            label = (f"{finding.level}: ", "bold red" if finding.level == "error" else "yellow")
            for text in dict.fromkeys([local(finding.coded), finding.text()]):
                out.print(Text.assemble(label, text), soft_wrap=True)
    if not json and not errors:
        out.print(f"{path} is usable: {summary}.", style="green", soft_wrap=True)
    raise typer.Exit(1 if errors else 0)
