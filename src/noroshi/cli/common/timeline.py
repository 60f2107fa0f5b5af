"""A rehearsal as it is printed: each telegram, who rang, who did not and why."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import datetime

from rich.padding import Padding
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from noroshi.broadcast.decision import Action, counted
from noroshi.cli.common.output import ACTION_STYLES, out
from noroshi.engine.engine import Receipt
from noroshi.lab.rehearsal import LabObservations, Rehearsal
from noroshi.places.gazetteer import Municipality, Region
from noroshi.reports.model import JST, TsunamiLevel, TsunamiReport
from noroshi.sites.rows import forecast_rows, outcome_rows, signal_row
from noroshi.sites.signals import Signal

_NAMES_SHOWN = 3
_SITES_SHOWN = 6
_INDENT = 10


def clock(moment: float) -> str:
    return f"{datetime.fromtimestamp(moment, JST):%H:%M:%S}"


def _some(codes: Collection[str], known: Mapping[str, Region] | Mapping[str, Municipality]) -> str:
    names = [f"{known[c].name_ja} {known[c].name_en}" for c in list(codes)[:_NAMES_SHOWN]]
    more = len(codes) - len(names)
    return "; ".join(names) + (f"; and {more:,} more" if more else "")


def _print_rows(rows: Iterable[tuple[str, str | Panel]]) -> None:
    table = Table.grid(padding=(0, 1))
    table.add_column(style="dim", width=9)
    table.add_column(overflow="fold")
    for label, value in rows:
        table.add_row(label, Text(value) if isinstance(value, str) else value)
    if table.row_count:
        out.print(Padding(table, (0, 0, 0, _INDENT), expand=False))


def _signal(signal: Signal, timed: bool) -> str:
    left = "" if signal.arrival is None else f", {signal.arrival - signal.at:.0f} s left"
    state = f"{signal.kind.value}{left if signal.kind == 'alarm' else ''}"
    when = f"{clock(signal.at)} " if timed else ""
    return f"{when}{signal.site_name}: {signal.output} {state} ({signal.rule})"


def _signal_rows(signals: Sequence[Signal], timed: bool) -> list[tuple[str, str]]:
    lines = [_signal(signal, timed) for signal in signals[:_SITES_SHOWN]]
    lines += [f"and {len(signals) - _SITES_SHOWN:,} more"] if signals[_SITES_SHOWN:] else []
    return [("timer" if timed else "outputs", "\n".join(lines))] if lines else []


def json_line(
    rehearsal: Rehearsal, receipt: Receipt, before: LabObservations, after: LabObservations
) -> dict[str, object]:
    routing = rehearsal.tables.routing
    line = {**receipt.entry, "generated_cells": routing.exact.generated}
    line["handsets"] = len(after.rings)
    if receipt.entry["message"]:
        line["extra_cells"] = routing.extra_cells(receipt.decision.municipalities)
        line["text"] = rehearsal.engine.centre.messages[receipt.entry["message"]].text
        line["took_ms"] = round(receipt.took_s * 1000, 3)
    if receipt.sites:
        line |= outcome_rows(receipt.sites, rehearsal.now)
        line["signals_before"] = [signal_row(signal) for signal in before.signals]
    return line


def print_meanwhile(happenings: LabObservations) -> None:
    """What timers did between two telegrams."""
    rows = _signal_rows(happenings.signals, timed=True)
    if happenings.rings:
        late = counted(len(happenings.rings), "lab phone")
        rows.append(("later", f"{late} rang, from {clock(happenings.rings[0][1].time)}"))
    for event in happenings.events:
        if event["kind"] == "faults" and (faults := event["details"])["cells"]:
            down = f"{counted(faults['stations'], 'base station')} did not confirm"
            rows.append(("faults", f"{down}; about {faults['people']:,} people are unreached"))
    _print_rows(rows)


def print_telegram(
    rehearsal: Rehearsal, title: str, receipt: Receipt, happenings: LabObservations
) -> None:
    decision = receipt.decision
    style = ACTION_STYLES[decision.action]
    out.print(Text.assemble((clock(rehearsal.now) + "  ", "bold"), title), soft_wrap=True)
    verdict = Text.assemble((f"{decision.action.value:<9} ", style), decision.reason)
    out.print(Padding(verdict, (0, 0, 0, _INDENT), expand=False))
    rows = _broadcast_rows(rehearsal, receipt, happenings)
    rows += [("problem", problem) for problem in receipt.entry["problems"]]
    if receipt.sites and (forecasts := receipt.sites.forecasts):
        plan = rehearsal.engine.sites.alarms.plan
        lines = []
        for row in forecast_rows(forecasts, rehearsal.now, _SITES_SHOWN):
            site, left = plan.sites[plan.row_of[str(row["site"])]], row["seconds_left"]
            countdown = "no countdown"
            if isinstance(left, float):
                countdown = f"{left:.0f} s left" if left > 0 else "shaking has arrived"
            lines.append(f"{site.name or site.id}: intensity {row['class'] or '?'}, {countdown}")
        rows += [("sites", "\n".join(lines))] if lines else []
    _print_rows([*rows, *_signal_rows(happenings.signals, timed=False)])


def _broadcast_rows(
    rehearsal: Rehearsal, receipt: Receipt, happenings: LabObservations
) -> list[tuple[str, str | Panel]]:
    decision, report, places = receipt.decision, receipt.report, rehearsal.tables.places
    regions = places.tsunami_regions if isinstance(report, TsunamiReport) else places.quake_regions
    rows: list[tuple[str, str | Panel]] = []
    if decision.regions:
        rows.append(("warned", _some(decision.regions, regions)))
    if decision.action is Action.BROADCAST:
        towns = sorted(decision.municipalities)
        rang = f"{counted(len(towns), 'municipality')}, {counted(receipt.entry['cells'], 'cell')}"
        phones = counted(len(happenings.rings), "lab phone")
        rows.append(("rang", f"{rang}, {phones}: {_some(towns, places.municipalities)}"))
        if isinstance(report, TsunamiReport):
            advised = [r.region for r in report.regions if r.level is TsunamiLevel.ADVISORY]
            if advised := [code for code in advised if code in regions]:
                rows.append(("not rung", f"an advisory only: {_some(advised, regions)}"))
        if decision.continuing:
            rows.append(("not rung", f"warned before: {_some(decision.continuing, regions)}"))
        extra = rehearsal.tables.routing.extra_cells(towns)
        wider = [f"{n:,} by {kind.replace('-', ' ')}" for kind, n in extra.items() if n is not None]
        rows.append(("coarser", f"extra cells beyond the exact ones: {', '.join(wider)}"))
        took = f"{receipt.took_s * 1000:.1f} ms from telegram to last request, journal included"
        rows.append(("took", took))
    if decision.ended:
        rows.append(("ended", _some(decision.ended, regions)))
    for handset, alert in happenings.rings[:1]:
        town = places.municipalities[handset.municipality or ""]
        title = Text(f"a lab phone in {town.name_ja}")
        rows.append(("showed", Panel(Text(alert.text or ""), title=title, expand=False, width=56)))
    return rows
