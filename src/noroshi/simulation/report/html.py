"""`report.html`: one page that needs nothing else."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import jinja2
import numpy as np
import orjson

from noroshi.shaking.geodesy import Floats
from noroshi.simulation.model.situation import Situation
from noroshi.simulation.model.strategies import LABELS
from noroshi.simulation.model.study import SQUARE_M, Study
from noroshi.simulation.report import tables
from noroshi.simulation.report.map import MOST_PEOPLE, map_data

_WIDTH, _HEIGHT = 440, 200  # of a chart's plot
_LISTED_GAPS = 10
_LOG_TICKS_S = (0, 1, 3, 10, 30, 60, 180, 600, 1800, 3600, 10800, 36000)
_EVEN_STEPS_S = (1, 5, 10, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 21600)


@dataclass(frozen=True, slots=True)
class _Chart:
    title: str
    caption: str
    ticks: list[tuple[float, str]]
    paths: dict[str, str]


def _duration(seconds: float) -> str:
    return f"{seconds / 60:g} min" if seconds and seconds % 60 == 0 else f"{seconds:g} s"


def _chart(
    title: str, caption: str, moments_s: Floats, shares: Mapping[str, Floats], stretched: bool
) -> _Chart:
    span_s = moments_s[-1]
    step_s = next((s for s in _EVEN_STEPS_S if span_s / s <= 6), 3600 * (span_s // 21600 + 1))
    ticks_s = _LOG_TICKS_S if stretched else [step * step_s for step in range(7)]

    def scale(times_s: Floats) -> Floats:
        return np.log1p(times_s) if stretched else times_s

    def across(times_s: Floats) -> Floats:
        return np.asarray(_WIDTH * scale(times_s) / (scale(moments_s)[-1] or 1))

    def steps(share: Floats) -> str:
        points = zip(across(moments_s), _HEIGHT * (1 - share), strict=True)
        return f"M0 {_HEIGHT * (1 - share[0]):.1f}" + "".join(
            f"H{x:.1f}V{y:.1f}" for x, y in points
        )

    ticks_s = [tick for tick in ticks_s if tick <= span_s]
    places = across(np.array(ticks_s, np.float64)).round(1).tolist()
    ticks = list(zip(places, map(_duration, ticks_s), strict=True))
    return _Chart(title, caption, ticks, {name: steps(share) for name, share in shares.items()})


def _charts(study: Study) -> list[_Chart]:
    outcomes, moments_s = study.outcomes.items(), study.moments_s
    reached = {name: each.share_by(each.alerted_s, moments_s) for name, each in outcomes}
    caption = "The time axis is stretched at the start." if study.front_loaded else ""
    charts = [_chart("Reached", caption, moments_s - moments_s[0], reached, study.front_loaded)]
    if wave_s := study.outcomes[study.headline].wave_s:
        moments_s = np.linspace(0, wave_s, _WIDTH)
        safe = {name: each.share_by(each.sheltered_s, moments_s) for name, each in outcomes}
        caption = f"Up to the wave, at {_duration(wave_s)}."
        charts.append(_chart("In shelter", caption, moments_s, safe, False))
    return charts


def render_report(study: Study) -> str:
    situation = study.world if isinstance(study.world, Situation) else None

    def position(x: float, y: float) -> str:
        if situation is None:
            return f"x {x:,.0f} m, y {y:,.0f} m"
        lat, lon = situation.town.plane.to_degrees(np.array(x), np.array(y))
        return f"{lat:.4f}, {lon:.4f}"

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("page")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["grouped"] = "{:,}".format
    environment.policies["json.dumps_function"] = lambda value, **_: orjson.dumps(value).decode()
    return environment.get_template("report.html").render(
        study=study,
        situation=situation,
        labels=LABELS,
        headings=tables.headings(study),
        run_lines=tables.run_lines(study),
        swept_lines=tables.swept_lines(study),
        charts=_charts(study),
        width=_WIDTH,
        height=_HEIGHT,
        position=position,
        listed_gaps=_LISTED_GAPS,
        square_m=SQUARE_M,
        most_people=MOST_PEOPLE,
        settings=orjson.dumps(study.settings, option=orjson.OPT_INDENT_2).decode(),
        map_data=map_data(study),
    )
