"""`noroshi history`: what a node received, and what it decided."""

from dataclasses import asdict
from datetime import datetime
from typing import Annotated

import typer
from rich.text import Text

from noroshi.cli.common.loading import ConfigOption, DataOption, data_folder
from noroshi.cli.common.output import (
    ACTION_STYLES,
    JsonFlag,
    counted,
    new_app,
    out,
    print_json,
    warn,
)
from noroshi.journal.entries import DeliveryTotals, TelegramEntry
from noroshi.journal.reader import JournalReader
from noroshi.plain_data import to_plain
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
    with JournalReader(data_folder(data, config)) as journal:
        for entry in reversed(journal.latest_telegrams(last)) if last else journal.telegrams():
            message = journal.message(entry.message) if entry.message else None
            delivery = message.delivery if message else None
            if json:
                print_json(entry.to_json() | {"delivery": to_plain(delivery)})
            else:
                try:
                    _print(entry, delivery)
                except (TypeError, ValueError):  # format 1 had no checksums
                    journal.damaged.append(entry.id)
        for number in journal.damaged:
            warn(CliText.ENTRY_DAMAGED(number=number))


def _print(entry: TelegramEntry, delivery: DeliveryTotals | None) -> None:
    received = datetime.fromisoformat(entry.received).astimezone(JST)
    notes: list[str] = [entry.reason, *entry.problems]
    if entry.message:
        notes.append(counted(len(entry.municipalities), "municipality"))
    if delivery:
        states = (f"{n:,} {s.replace('_', ' ')}" for s, n in asdict(delivery.cells).items() if n)
        notes.append(f"cells: {', '.join(states)}")
    line = Text.assemble(
        (f"{entry.id:>5}  {received:%Y-%m-%d %H:%M:%S} JST  ", "dim"),
        f"{entry.kind or '?':<7} {entry.feed}  ",
        ("unofficial  " * entry.unofficial, "yellow"),
        (entry.action.value, ACTION_STYLES[entry.action]),
        f"  {'; '.join(notes)}",
    )
    out.print(line, soft_wrap=True)
