"""A study's figures as tables of text, for the report and the terminal alike."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from noroshi.simulation.model.strategies import LABELS
from noroshi.simulation.model.study import Study


def _percent(share: float) -> str:
    # Rounding must not hide the one person left out.
    return "100%" if share == 1 else f"{min(share, 0.999):.1%}"


def _count(count: float) -> str:
    return f"{count:,.0f}" if count >= 100 or count == int(count) else f"{count:.1f}"


def _size(octets: float) -> str:
    return f"{octets / 1e6:,.1f} MB" if octets >= 1e6 else f"{_count(octets / 1e3)} kB"


_COLUMNS: dict[str, tuple[str, Callable[[float], str]]] = {
    "reached_share": ("Reached", _percent),
    "last_reached_s": ("Last reached", lambda seconds: f"{_count(seconds)} s"),
    "reached_by_carrying": ("By carrying", _count),
    "wrong_alerts": ("Wrong alerts", _count),
    "transmissions": ("Sends", _count),
    "bytes": ("Bytes", _size),
    "in_shelter_share": ("In shelter", _percent),
}


@dataclass(frozen=True, slots=True)
class TableLine:
    case: str
    strategy: str
    values: list[tuple[str, str]]  # each figure, and its interval if it has one

    @property
    def label(self) -> str:
        return LABELS[self.strategy]


def headings(study: Study) -> list[str]:
    return [title for name, (title, _) in _COLUMNS.items() if name in study.figures[study.headline]]


def _value(name: str, figure: Mapping[str, float | None]) -> tuple[str, str]:
    spell = _COLUMNS[name][1]
    mean, low, high = figure["mean"], figure.get("low"), figure.get("high")
    spread = "" if low is None or high is None or low == high else f"{spell(low)} – {spell(high)}"
    return "–" if mean is None else spell(mean), spread


def run_lines(study: Study) -> list[TableLine]:
    return [
        TableLine("", strategy, [_value(n, {"mean": figures[n]}) for n in _COLUMNS if n in figures])
        for strategy, figures in study.figures.items()
    ]


def swept_lines(study: Study) -> list[TableLine]:
    lines = []
    for swept in study.sweep:
        case = [f"{key} = {value}" for key, value in swept.settings.items()]
        intervals = swept.intervals()
        values = [_value(name, intervals[name]) for name in _COLUMNS]
        seeds = f"{len(swept.runs)} seed{'s' * (len(swept.runs) > 1)}"
        lines.append(TableLine(", ".join([*case, seeds]), swept.strategy, values))
    return lines
