"""A rehearsal as it is printed: each telegram, who rang, who did not and why."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import datetime

from rich.cells import set_cell_size
from rich.padding import Padding
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from noroshi.broadcast.decision import Action
from noroshi.cli.common.output import ACTION_STYLES, local, out
from noroshi.engine.engine import Receipt
from noroshi.journal.events import FaultsFound
from noroshi.lab.rehearsal import LabObservations, Rehearsal
from noroshi.places.gazetteer import Municipality, Region
from noroshi.reports.model import JST, TsunamiLevel, TsunamiReport
from noroshi.sites.rows import forecast_rows, outcome_rows, signal_row
from noroshi.sites.signals import Signal, SignalKind
from noroshi.wording.cli import TimelineText
from noroshi.wording.text import CodedText, Wording, locale_language

ACTION_WORDS = {
    Action.BROADCAST: TimelineText.ACTION_BROADCAST(),
    Action.STOP: TimelineText.ACTION_STOP(),
    Action.NONE: TimelineText.ACTION_NONE(),
    Action.REJECTED: TimelineText.ACTION_REJECTED(),
}
_SIGNAL_WORDS = {
    SignalKind.ALARM: TimelineText.SIGNAL_ALARM(),
    SignalKind.CANCEL: TimelineText.SIGNAL_CANCEL(),
    SignalKind.CLEAR: TimelineText.SIGNAL_CLEAR(),
}
_COARSER_TARGETS = {
    "tracking-area": TimelineText.BY_TRACKING_AREA,
    "emergency-area": TimelineText.BY_EMERGENCY_AREA,
}
_JAPANESE_CLASSES = str.maketrans("-+", "弱強")
_NAMES_SHOWN = 3
_SITES_SHOWN = 6
_INDENT = 10
_LABEL_WIDTH = 9

_Row = tuple[Wording, str | Panel]


def clock(moment: float) -> str:
    return f"{datetime.fromtimestamp(moment, JST):%H:%M:%S}"


def json_line(
    rehearsal: Rehearsal, receipt: Receipt, before: LabObservations, after: LabObservations
) -> dict[str, object]:
    routing = rehearsal.tables.routing
    entry = receipt.journal_entry
    line: dict[str, object] = {**entry.to_json(), "generated_cells": routing.exact.generated}
    line["handsets"] = len(after.rings)
    if entry.message:
        line["extra_cells"] = routing.extra_cells(receipt.decision.municipalities)
        line["text"] = rehearsal.engine.messages[entry.message].text
        line["took_ms"] = round(receipt.took_s * 1000, 3)
    if receipt.sites:
        line |= outcome_rows(receipt.sites, rehearsal.now)
        line["signals_before"] = [signal_row(signal) for signal in before.signals]
    return line


def _print_rows(rows: Iterable[_Row]) -> None:
    table = Table.grid(padding=(0, 1))
    table.add_column(style="dim", width=_LABEL_WIDTH)
    table.add_column(overflow="fold")
    for label, value in rows:
        table.add_row(local(label()), Text(local(value)) if isinstance(value, str) else value)
    if table.row_count:
        out.print(Padding(table, (0, 0, 0, _INDENT), expand=False))


class TimelinePrinter:
    """Prints a rehearsal in the terminal's language.

    `names` translates the names of sites, rules and outputs; others are shown as given.
    """

    def __init__(self, rehearsal: Rehearsal, names: Mapping[str, str] | None = None) -> None:
        self._rehearsal = rehearsal
        self._japanese = locale_language() == "ja"
        self._names = names or {}

    def heading(self, title: str) -> None:
        time = clock(self._rehearsal.now)
        out.print(Text.assemble((f"{time}  ", "bold"), local(title)), soft_wrap=True)

    def meanwhile(self, seen: LabObservations) -> None:
        """What timers did between two telegrams."""
        rows = self._signal_rows(seen.signals, timed=True)
        if seen.rings:
            late = TimelineText.RANG_LATER(
                phones=len(seen.rings), time=clock(seen.rings[0][1].time)
            )
            rows.append((TimelineText.LABEL_LATER, late))
        for event in seen.events:
            if isinstance(faults := event.details, FaultsFound) and faults.cells:
                silent = TimelineText.STATIONS_SILENT(
                    stations=faults.stations, people=faults.people
                )
                rows.append((TimelineText.LABEL_FAULTS, silent))
        _print_rows(rows)

    def telegram(self, title: str, receipt: Receipt, seen: LabObservations) -> None:
        decision = receipt.decision
        self.heading(title)
        action = set_cell_size(local(ACTION_WORDS[decision.action]), _LABEL_WIDTH + 1)
        verdict = Text.assemble((action, ACTION_STYLES[decision.action]), local(decision.reason))
        out.print(Padding(verdict, (0, 0, 0, _INDENT), expand=False))
        rows = self._broadcast_rows(receipt, seen)
        rows += [
            (TimelineText.LABEL_PROBLEM, problem) for problem in receipt.journal_entry.problems
        ]
        _print_rows(rows + self._site_rows(receipt) + self._signal_rows(seen.signals, timed=False))

    def _name(self, name: str) -> str:
        return self._names.get(name, name)

    def _places(
        self, codes: Collection[str], known: Mapping[str, Region] | Mapping[str, Municipality]
    ) -> CodedText:
        shown = [known[code] for code in list(codes)[:_NAMES_SHOWN]]
        names = [p.name_ja if self._japanese else f"{p.name_ja} {p.name_en}" for p in shown]
        if more := len(codes) - len(names):
            return TimelineText.PLACES_AND_MORE(names=names, more=more)
        return TimelineText.PLACES(names=names)

    def _signal(self, signal: Signal, timed: bool) -> str:
        state = _SIGNAL_WORDS[signal.kind]
        if signal.kind is SignalKind.ALARM and signal.arrival is not None:
            state = TimelineText.SIGNAL_COUNTDOWN(seconds=signal.arrival - signal.at)
        site, output, rule = map(self._name, (signal.site_name, signal.output, signal.rule))
        line = local(TimelineText.SIGNAL(site=site, output=output, state=state, rule=rule))
        return f"{clock(signal.at)} {line}" if timed else line

    def _signal_rows(self, signals: Sequence[Signal], timed: bool) -> list[_Row]:
        lines = [self._signal(signal, timed) for signal in signals[:_SITES_SHOWN]]
        if more := len(signals) - len(lines):
            lines.append(local(TimelineText.AND_MORE(more=more)))
        label = TimelineText.LABEL_TIMER if timed else TimelineText.LABEL_OUTPUTS
        return [(label, "\n".join(lines))] if lines else []

    def _site_rows(self, receipt: Receipt) -> list[_Row]:
        if not receipt.sites or not (forecasts := receipt.sites.forecasts):
            return []
        plan = self._rehearsal.site_plan
        lines = []
        for row in forecast_rows(forecasts, self._rehearsal.now, _SITES_SHOWN):
            site, left = plan.sites[plan.row_of[str(row["site"])]], row["seconds_left"]
            if not isinstance(left, float):
                countdown = TimelineText.NO_COUNTDOWN()
            elif left > 0:
                countdown = TimelineText.SECONDS_LEFT(seconds=left)
            else:
                countdown = TimelineText.ARRIVED()
            level = str(row["class"] or "?").translate(_JAPANESE_CLASSES if self._japanese else {})
            name = self._name(site.name or site.id)
            lines.append(
                TimelineText.SITE_FORECAST(site=name, intensity=level, countdown=countdown)
            )
        return [(TimelineText.LABEL_SITES, "\n".join(map(local, lines)))] if lines else []

    def _broadcast_rows(self, receipt: Receipt, seen: LabObservations) -> list[_Row]:
        decision, report, tables = receipt.decision, receipt.report, self._rehearsal.tables
        places, tsunami = tables.places, report if isinstance(report, TsunamiReport) else None
        regions = places.tsunami_regions if tsunami else places.quake_regions
        rows: list[_Row] = []
        if decision.regions:
            rows.append((TimelineText.LABEL_WARNED, self._places(decision.regions, regions)))
        if decision.action is Action.BROADCAST:
            towns = sorted(decision.municipalities)
            rang = TimelineText.RANG(
                towns=len(towns),
                cells=receipt.journal_entry.cells,
                phones=len(seen.rings),
                names=self._places(towns, places.municipalities),
            )
            rows.append((TimelineText.LABEL_RANG, rang))
            advised = [
                each.region
                for each in (tsunami.regions if tsunami else ())
                if each.level is TsunamiLevel.ADVISORY and each.region in regions
            ]
            rows += [
                (TimelineText.LABEL_NOT_RUNG, why(names=self._places(codes, regions)))
                for why, codes in (
                    (TimelineText.ADVISORY_ONLY, advised),
                    (TimelineText.WARNED_BEFORE, decision.continuing),
                )
                if codes
            ]
            extra = tables.routing.extra_cells(towns)
            counts = [_COARSER_TARGETS[by](cells=n) for by, n in extra.items() if n is not None]
            rows.append((TimelineText.LABEL_COARSER, TimelineText.EXTRA_CELLS(counts=counts)))
            rows.append((TimelineText.LABEL_TOOK, TimelineText.TOOK(ms=receipt.took_s * 1000)))
        if decision.ended:
            rows.append((TimelineText.LABEL_ENDED, self._places(decision.ended, regions)))
        for phone, alert in seen.rings[:1]:
            town = places.municipalities[phone.municipality or ""]
            title = Text(local(TimelineText.LAB_PHONE(town=town.name_ja)))
            screen = Panel(Text(alert.text or ""), title=title, expand=False, width=56)
            rows.append((TimelineText.LABEL_SHOWED, screen))
        return rows
