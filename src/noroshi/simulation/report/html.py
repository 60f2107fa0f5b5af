"""`report.html`: one page that needs nothing else."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import orjson

from noroshi.shaking.geodesy import Floats
from noroshi.simulation.model.result import REASONS, reason_figure
from noroshi.simulation.model.situation import Situation
from noroshi.simulation.model.study import SQUARE_M, Study
from noroshi.simulation.report import tables
from noroshi.simulation.report.answer import answer, titled_outlooks
from noroshi.simulation.report.map import map_data
from noroshi.simulation.report.tiles import tile_layers
from noroshi.wording.text import CodedText, Language, locale_language

Words = Mapping[str, str]

_PAGE = Path(__file__).with_name("page")
_SCRIPT_WORDS = ("play", "pause", "zoom_in", "zoom_out", "clock", "clock_seconds", "clock_minutes")
_WIDTH, _HEIGHT = 440, 200  # of a chart's plot
_LISTED = 10  # squares, and purchases
_LOG_TICKS_S = (0, 1, 3, 10, 30, 60, 180, 600, 1800, 3600, 10800, 36000)
_EVEN_STEPS_S = (1, 5, 10, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 21600)


@dataclass(frozen=True, slots=True)
class _Chart:
    title: str
    caption: str
    ticks: list[tuple[float, str]]
    paths: dict[str, str]


def _duration(seconds: float, words: Words) -> str:
    if seconds and seconds % 60 == 0:
        return words["minutes"].format(count=seconds / 60)
    return words["seconds"].format(count=seconds)


def _chart(
    title: str,
    caption: str,
    moments_s: Floats,
    shares: Mapping[str, Floats],
    stretched: bool,
    words: Words,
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
    ticks = [(x, _duration(tick, words)) for x, tick in zip(places, ticks_s, strict=True)]
    return _Chart(title, caption, ticks, {name: steps(share) for name, share in shares.items()})


def _charts(study: Study, words: Words) -> list[_Chart]:
    outcomes, moments_s, stretched = study.outcomes.items(), study.moments_s, study.front_loaded
    reached = {name: each.share_by(each.alerted_s, moments_s) for name, each in outcomes}
    title, caption = words["chart_reached"], words["chart_stretched"] * stretched
    charts = [_chart(title, caption, moments_s - moments_s[0], reached, stretched, words)]
    if end_s := study.settled_s or study.outcomes[study.headline].wave_s:
        moments_s = np.linspace(0, end_s, _WIDTH)
        safe = {
            name: each.share_by(each.escape.safe_s, moments_s)
            for name, each in outcomes
            if each.escape
        }
        title, caption = words["chart_safe"], words["chart_safe_caption"]
        if not study.mapped_water:
            title = words["chart_sheltered"]
            caption = words["chart_wave"].format(time=_duration(end_s, words))
        charts.append(_chart(title, caption, moments_s, safe, False, words))
    return charts


def _as_json(value: object, **_: object) -> str:
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY).decode()


def _leaflet(ending: str) -> str:
    source = files("js_lib_leaflet") / "static" / "js_lib_leaflet" / f"leaflet.{ending}"
    return re.sub(r"(?m)^//# sourceMappingURL=.*", "", source.read_text(encoding="utf-8"))


def _of_town(study: Study, situation: Situation) -> dict[str, Any]:
    """What a scenario's page has, and a trace's has not."""
    scenario, advice, cases = situation.scenario, study.advice, titled_outlooks(study)
    rows = [figures for case in cases.values() for figures in case.values()]
    most = max(figures["caught"] for figures in rows) or 1
    columns = tables.radio_columns(study)
    return {
        "draws": scenario.sweep.seeds,
        "escape_table": tables.case_table(study, tables.ESCAPE, cases),
        "escape_bars": [
            [round(100 * figures[reason_figure(reason)] / most, 1) for reason in REASONS]
            for figures in rows
        ],
        "groups": study.groups(study.headline),
        "swept_table": tables.swept_table(study, ["caught", *columns]),
        "tiles": tile_layers(scenario.report),
        "plan": tables.purchase_lines(study, advice.plan) if advice else [],
        "ranking": tables.purchase_lines(study, advice.ranking) if advice else [],
        "guessed_costs": not scenario.budget.costs.model_fields_set.issuperset(
            scenario.budget.kinds
        ),
    }


def render_report(study: Study, language: Language | None = None) -> str:
    situation = study.world if isinstance(study.world, Situation) else None
    language = language or (situation.scenario.report.language if situation else None)
    chosen = language or locale_language()
    both = tomllib.loads((_PAGE / "words.toml").read_text(encoding="utf-8"))
    words = {name: pair[chosen == "ja"] for name, pair in both.items()}

    def position(x: float, y: float) -> str:
        if situation is None:
            return f"x {x:,.0f} m, y {y:,.0f} m"
        lat, lon = situation.town.plane.to_degrees(np.array(x), np.array(y))
        return f"{lat:.4f}, {lon:.4f}"

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_PAGE),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value.in_language(chosen) if isinstance(value, CodedText) else value,
    )
    environment.filters["grouped"] = "{:,}".format
    environment.policies["json.dumps_function"] = _as_json
    return environment.get_template("report.html").render(
        _of_town(study, situation) if situation else {"tiles": []},
        study=study,
        situation=situation,
        language=chosen,
        w=words,
        answer=answer(study),
        labels={name: label().in_language(chosen) for name, label in tables.LABELS.items()},
        run_table=tables.case_table(study, tables.radio_columns(study), {"": study.figures}),
        charts=_charts(study, words),
        width=_WIDTH,
        height=_HEIGHT,
        position=position,
        listed=_LISTED,
        square_m=SQUARE_M,
        leaflet=_leaflet,
        settings=orjson.dumps(study.settings, option=orjson.OPT_INDENT_2).decode(),
        map_data=map_data(study, chosen) | {"words": {key: words[key] for key in _SCRIPT_WORDS}},
    )
