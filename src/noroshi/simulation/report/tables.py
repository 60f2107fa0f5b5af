"""A study's figures as tables of text, for the report and the terminal alike."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from noroshi.simulation.model.purchases import Saving
from noroshi.simulation.model.sites import Purchase
from noroshi.simulation.model.situation import Situation
from noroshi.simulation.model.study import Study
from noroshi.wording.simulation_report import SimulationReportText
from noroshi.wording.text import CodedText, Wording

LABELS = {
    "etws": SimulationReportText.ETWS,
    "one_hop": SimulationReportText.ONE_HOP,
    "epidemic": SimulationReportText.EPIDEMIC,
    "geocast": SimulationReportText.GEOCAST,
    "geocast_replan": SimulationReportText.GEOCAST_REPLAN,
}
KINDS = {
    "relay": SimulationReportText.RELAY,
    "loudspeaker": SimulationReportText.LOUDSPEAKER,
    "portable_station": SimulationReportText.PORTABLE_STATION,
    "hardened_station": SimulationReportText.HARDENED_STATION,
}


def percent(share: float) -> str:
    # Rounding must not hide the one person left out.
    return "100%" if share == 1 else f"{min(share, 0.999):.1%}"


def count(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 100 or number == int(number) else f"{number:.1f}"


def _size(octets: float) -> str:
    return f"{octets / 1e6:,.1f} MB" if octets >= 1e6 else f"{count(octets / 1e3)} kB"


def _seconds(seconds: float) -> str:
    return SimulationReportText.SECONDS(seconds=count(seconds))


_COLUMNS: dict[str, tuple[Wording, Callable[[float], str]]] = {
    "reached_share": (SimulationReportText.REACHED, percent),
    "last_reached_s": (SimulationReportText.LAST_REACHED, _seconds),
    "reached_by_carrying": (SimulationReportText.BY_CARRYING, count),
    "wrong_alerts": (SimulationReportText.WRONG_ALERTS, count),
    "transmissions": (SimulationReportText.SENDS, count),
    "bytes": (SimulationReportText.BYTES, _size),
    "hellos_per_phone": (SimulationReportText.HELLOS, count),
    "battery_share": (SimulationReportText.BATTERY, percent),
    "in_shelter_share": (SimulationReportText.IN_SHELTER, percent),
    "caught": (SimulationReportText.CAUGHT, count),
    "caught_never_warned": (SimulationReportText.NEVER_WARNED, count),
    "caught_left_late": (SimulationReportText.LEFT_LATE, count),
    "caught_too_far": (SimulationReportText.TOO_FAR, count),
    "caught_shelter_full": (SimulationReportText.SHELTER_FULL, count),
}
ESCAPE = ("caught", *(name for name in _COLUMNS if name.startswith("caught_")), "reached_share")
# What fits a terminal's width.
BRIEF = ("reached_share", "last_reached_s", "reached_by_carrying", "wrong_alerts", "transmissions")


@dataclass(frozen=True, slots=True)
class TableLine:
    case: str
    strategy: str
    values: list[tuple[str, str]]  # each figure, and its interval if it has one

    @property
    def label(self) -> CodedText:
        return LABELS[self.strategy]()


@dataclass(frozen=True, slots=True)
class FigureTable:
    headings: list[CodedText]
    lines: list[TableLine]


def radio_columns(study: Study) -> list[str]:
    left_out = {*ESCAPE[:-1], "in_shelter_share"} if study.mapped_water else {*ESCAPE[:-1]}
    return [n for n in _COLUMNS if n in study.figures[study.headline] and n not in left_out]


def _headings(study: Study, names: Sequence[str]) -> list[CodedText]:
    # With no map of the water, all that is known is who is still outside a shelter.
    caught = SimulationReportText.CAUGHT if study.mapped_water else SimulationReportText.OUTSIDE
    return [caught() if name == "caught" else _COLUMNS[name][0]() for name in names]


def _value(name: str, figure: Mapping[str, float | None]) -> tuple[str, str]:
    spell = _COLUMNS[name][1]
    mean, low, high = figure["mean"], figure.get("low"), figure.get("high")
    spread = ""
    if low is not None and high is not None and spell(low) != spell(high):
        spread = SimulationReportText.SPAN(low=spell(low), high=spell(high))
    return "–" if mean is None else spell(mean), spread


def case_table(
    study: Study,
    names: Sequence[str],
    cases: Mapping[str, Mapping[str, Mapping[str, float | None]]],
) -> FigureTable:
    """For each case by its title, each strategy's figures."""
    lines = [
        TableLine(title, strategy, [_value(name, {"mean": figures.get(name)}) for name in names])
        for title, case in cases.items()
        for strategy, figures in case.items()
    ]
    return FigureTable(_headings(study, names), lines)


def swept_table(study: Study, names: Sequence[str]) -> FigureTable:
    lines = []
    for swept in (*study.sweep, *study.pessimistic_sweep):
        case = [f"{key} = {value}" for key, value in swept.settings.items()]
        if any(swept is each for each in study.pessimistic_sweep):
            case.insert(0, SimulationReportText.PESSIMISTIC())
        title = SimulationReportText.LIST(
            items=[*case, SimulationReportText.SEEDS(count=len(swept.runs))]
        )
        intervals = swept.intervals()
        lines.append(TableLine(title, swept.strategy, [_value(n, intervals[n]) for n in names]))
    return FigureTable(_headings(study, names), lines)


@dataclass(frozen=True, slots=True)
class PurchaseLine:
    kind: CodedText
    place: str
    x: float
    y: float
    near: str
    cost: str
    saved: str
    interval: CodedText
    warned: str
    cost_each: str  # for each person saved


def _place(purchase: Purchase) -> str:
    if purchase.cell:
        return SimulationReportText.CELL(name=purchase.cell)
    return f"{purchase.lat:.4f}, {purchase.lon:.4f}"


def purchase_lines(study: Study, savings: Sequence[Saving]) -> list[PurchaseLine]:
    assert isinstance(study.world, Situation)
    degrees = np.reshape([(each.purchase.lat, each.purchase.lon) for each in savings], (-1, 2))
    xy = study.world.town.plane.to_xy(*degrees.T)
    return [
        PurchaseLine(
            KINDS[each.purchase.kind](),
            _place(each.purchase),
            x,
            y,
            near and SimulationReportText.NEAR(name=near),
            count(each.cost),
            count(each.saved),
            SimulationReportText.SPAN(low=count(each.low), high=count(each.high)),
            count(each.warned),
            count(each.cost / each.saved) if each.saved > 0 else "–",
        )
        for each, (x, y), near in zip(savings, xy.tolist(), study.nearest_shelters(xy), strict=True)
    ]
