"""`noroshi history`: what a node received, and what it decided."""

from datetime import datetime
from typing import Annotated, Any

import typer
from rich.text import Text

from noroshi.broadcast.decision import counted
from noroshi.cli.common.loading import ConfigOption, DataOption, data_folder
from noroshi.cli.common.output import ACTION_STYLES, JsonFlag, new_app, out, print_json, warn
from noroshi.journal.history import History
from noroshi.reports.model import JST
from noroshi.wording.cli import CliText

app = new_app()


@app.command()
def history(
    data: DataOption = None,
    config: ConfigOption = None,
    last: Annotated[int | None, typer.Option(min=1, max=10**6, help="Only the last N.")] = None,
    json: JsonFlag = False,
) -> None:
    """List the telegrams in a journal, oldest first. The node may be running."""
    with History(data_folder(data, config)) as journal:
        for entry in reversed(journal.latest_telegrams(last)) if last else journal.telegrams():
            try:
                _print(entry, journal, json=json)
            except (LookupError, TypeError, ValueError):  # format 1 had no checksums
                journal.damaged.append(entry.get("id", 0))
        for number in journal.damaged:
            warn(CliText.ENTRY_DAMAGED(number=number))


def _print(entry: dict[str, Any], journal: History, *, json: bool) -> None:
    message = entry["message"] and journal.message(entry["message"])
    delivery = message["delivery"] if message else None
    if json:
        print_json(entry | {"delivery": delivery})
        return
    received = datetime.fromisoformat(entry["received"]).astimezone(JST)
    notes = [entry["reason"], *entry["problems"]]
    if entry["message"]:
        notes.append(counted(len(entry["municipalities"]), "municipality"))
    if delivery:
        states = (f"{n:,} {s.replace('_', ' ')}" for s, n in delivery["cells"].items() if n)
        notes.append(f"cells: {', '.join(states)}")
    line = Text.assemble(
        (f"{entry['id']:>5}  {received:%Y-%m-%d %H:%M:%S} JST  ", "dim"),
        f"{entry['kind'] or '?':<7} {entry['feed']}  ",
        (entry["action"], ACTION_STYLES[entry["action"]]),
        f"  {'; '.join(notes)}",
    )
    out.print(line, soft_wrap=True)
