"""The demo's closing summary. With the console's links below it, it fits 24 lines of 80."""

from collections.abc import Sequence
from typing import NamedTuple

from rich.table import Table
from rich.text import Text

from noroshi.broadcast.decision import Action
from noroshi.cli.common.output import ACTION_STYLES, local, out
from noroshi.cli.common.timeline import ACTION_WORDS, clock
from noroshi.engine.engine import Receipt
from noroshi.lab.rehearsal import LabObservations
from noroshi.lab.scenario import DemoStep
from noroshi.sites.signals import SignalKind
from noroshi.wording.cli import DemoText


class PlayedStep(NamedTuple):
    """A step's outcome, with what timers did before it and what it caused."""

    step: DemoStep
    receipt: Receipt
    before: LabObservations
    after: LabObservations


def _table(played: Sequence[PlayedStep]) -> Table:
    table = Table("JST", "", local(DemoText.COLUMN_DECISION()), box=None, padding=(0, 1, 0, 0))
    figures = (DemoText.COLUMN_TOWNS(), DemoText.COLUMN_CELLS(), "ms", DemoText.COLUMN_SITES())
    for heading in figures:
        table.add_column(local(heading), justify="right")
    for step, receipt, _, after in played:
        action, sent = receipt.decision.action, ["-"] * 3
        if action is Action.BROADCAST:
            towns, cells = len(receipt.decision.municipalities), receipt.journal_entry.cells
            sent = [f"{towns:,}", f"{cells:,}", f"{receipt.took_s * 1000:.1f}"]
        alarmed = {signal.site for signal in after.signals if signal.kind is SignalKind.ALARM}
        table.add_row(
            clock(step.issued.timestamp()),
            local(step.story),
            Text(local(ACTION_WORDS[action]), ACTION_STYLES[action]),
            *sent,
            str(len(alarmed) or "-"),
        )
    return table


def print_summary(played: Sequence[PlayedStep]) -> None:
    late = sum(len(each.before.rings) for each in played)
    rings = late + sum(len(each.after.rings) for each in played)
    notice_s: dict[str, float] = {}  # from each site's first alarm
    for signal in (signal for each in played for signal in each.after.signals):
        if signal.kind is SignalKind.ALARM and signal.arrival is not None:
            notice_s.setdefault(signal.site, signal.arrival - signal.at)
    out.print()
    out.rule(Text(local(DemoText.SUMMARY()), "bold"))
    out.print(_table(played))
    out.print(local(DemoText.PHONES_RANG(rings=rings, late=late)))
    least, most = min(notice_s.values()), max(notice_s.values())
    out.print(local(DemoText.SITES_ALARMED(sites=len(notice_s), least=least, most=most)))
    out.print(local(DemoText.NEXT_STEPS()), style="dim")
