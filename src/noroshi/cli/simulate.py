"""`noroshi simulate`: who is reached when base stations fall."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer
from rich.table import Table
from rich.text import Text

from noroshi.cli.common.output import JsonFlag, local, new_app, out, print_json, progress_bar, warn
from noroshi.errors import InputError
from noroshi.node.background import collector_paused
from noroshi.simulation.inputs.scenario_file import BUILT_IN, Case, load_scenario, parse_change
from noroshi.wording.cli import CliText
from noroshi.wording.simulation_report import SimulationReportText

if TYPE_CHECKING:
    from noroshi.simulation.model.study import Study
    from noroshi.simulation.report.tables import FigureTable

app = new_app()


def _changes(texts: list[str], files: dict[str, Any], others: dict[str, Any]) -> dict[str, Any]:
    def absolute(given: Path | list[Path]) -> object:
        return (
            [absolute(each) for each in given] if isinstance(given, list) else str(given.absolute())
        )

    paths = {key: absolute(given) for key, given in files.items() if given}
    numbers = {key: value for key, value in others.items() if value is not None}
    return paths | numbers | dict(map(parse_change, texts))


def _varied(text: str) -> tuple[str, list[Any]]:
    key, values = parse_change(text)
    if isinstance(values, list):
        return key, values
    return key, [parse_change(f"{key}={each}")[1] for each in text.partition("=")[2].split(",")]


def _run_scenario(cases: list[Case], workers: int | None, dask: str | None) -> "Study":
    from noroshi.simulation.model.purchases import advise
    from noroshi.simulation.model.situation import Situation
    from noroshi.simulation.model.study import study_scenario
    from noroshi.simulation.model.sweep import dask_workers, local_workers, sweep

    scenario = cases[0].scenario
    with progress_bar("Simulating") as progress:
        study = study_scenario(scenario, progress)
    swept = len(cases) > 1 or scenario.sweep.seeds > 1 or dask
    if not (swept or scenario.budget.total):
        return study
    assert isinstance(study.world, Situation)
    town = study.world.town
    with dask_workers(dask) if dask else local_workers(workers) as (executor, count):
        if swept:
            worse = [Case(cases[0].settings, scenario.worsened())] * scenario.pessimistic.enabled
            with progress_bar("Sweeping") as progress:
                results = sweep([*worse, *cases], town, executor, count, progress)
            split = len(study.pessimistic)
            study.pessimistic_sweep, study.sweep = results[:split], results[split:]
        if scenario.budget.total:
            with progress_bar("Trying purchases") as progress:
                study.advice = advise(scenario, town, executor, count, progress)
    return study


def _run_trace(path: Path, source: str, range_m: float, hops: int | None) -> "Study":
    from noroshi.simulation.model.study import study_trace
    from noroshi.simulation.model.trace import read_trace

    # numba loads the rest of itself at the first call, and a trace is held in arrays.
    with collector_paused(), progress_bar("Reading") as progress:
        return study_trace(read_trace(path, progress), path.name, source, range_m, hops)


def _print_table(title: str, headings: list[str], rows: list[list[str]]) -> None:
    table = Table(box=None, pad_edge=False, collapse_padding=True)
    table.add_column(no_wrap=True)
    for heading in headings:
        table.add_column(local(heading).replace(" ", "\n"), justify="right", overflow="fold")
    for row in rows:
        table.add_row(*map(local, row))
    out.print(Text(local(title), style="bold"), table, "", sep="\n")


def _print_figures(table: "FigureTable") -> None:
    for case in dict.fromkeys(line.case for line in table.lines):
        lines = (line for line in table.lines if line.case == case)
        rows = [[line.label, *(value for value, _ in line.values)] for line in lines]
        _print_table(case, [*table.headings], rows)


def _print_json(study: "Study") -> None:
    from noroshi.simulation.report.files import purchase_lines, sweep_lines

    for name, figures in study.figures.items():
        worse = {"pessimistic": study.pessimistic[name]} if study.pessimistic else {}
        print_json({"kind": "run", "strategy": name, **figures, **worse})
    for line in sweep_lines(study.sweep):
        print_json({"kind": "sweep", **line})
    for line in purchase_lines(study):
        print_json({"kind": "purchase", **line})


def _print_study(study: "Study", folder: Path, files: list[str]) -> None:
    from noroshi.simulation.report import tables
    from noroshi.simulation.report.answer import answer, titled_outlooks

    out.print(*map(local, answer(study)), "", sep="\n")
    people = study.figures[study.headline]["people"]
    title = SimulationReportText.ONE_RUN(name=study.name, people=people)
    columns = [name for name in tables.radio_columns(study) if name in tables.BRIEF]
    _print_figures(tables.case_table(study, columns, {title: study.figures}))
    if study.outcomes[study.headline].escape:
        _print_figures(tables.case_table(study, tables.ESCAPE, titled_outlooks(study)))
        _print_figures(tables.swept_table(study, ["caught", *columns]))
    if study.advice and (plan := tables.purchase_lines(study, study.advice.plan)):
        rows = [[each.kind, each.place, each.cost, each.saved, each.interval] for each in plan]
        headings = (
            SimulationReportText.PLACE(),
            SimulationReportText.COST(),
            SimulationReportText.SAVED(),
        )
        _print_table(SimulationReportText.PLAN(), [*headings, "95%"], rows)
    opening = SimulationReportText.OPEN(report=folder / files[0], others=files[1:])
    out.print(local(opening), soft_wrap=True)


@app.command()
def simulate(
    scenario: Annotated[
        str | None, typer.Argument(help=f"A TOML file, or one of: {', '.join(BUILT_IN)}.")
    ] = None,
    folder: Annotated[
        Path | None, typer.Option("--out", help="The folder for the results.")
    ] = None,
    roads: Annotated[Path | None, typer.Option(help="OSM PBF, Overpass JSON or GeoJSON.")] = None,
    shelters: Annotated[list[Path] | None, typer.Option(help="GSI's CSV or GeoJSON.")] = None,
    boundaries: Annotated[Path | None, typer.Option(help="N03 as GeoJSON.")] = None,
    depth: Annotated[
        list[Path] | None, typer.Option(help="The inundation: A40's polygons, or a grid of depths.")
    ] = None,
    arrival: Annotated[list[Path] | None, typer.Option(help="A grid of arrival times.")] = None,
    budget: Annotated[float | None, typer.Option(help="Say what this many yen best buy.")] = None,
    language: Annotated[
        Literal["en", "ja"] | None, typer.Option("--lang", help="The report's language.")
    ] = None,
    change: Annotated[
        list[str] | None, typer.Option("--set", help="Change a setting: people.count=500.")
    ] = None,
    vary: Annotated[
        list[str] | None, typer.Option(help="Sweep over a setting: radio.range_m=100,500.")
    ] = None,
    seed: Annotated[int | None, typer.Option(help="The first seed.")] = None,
    seeds: Annotated[int | None, typer.Option(help="Runs of each case.")] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, max=1024, help="Processes for a sweep; one a core.")
    ] = None,
    dask: Annotated[str | None, typer.Option(help="Sweep on the Dask cluster here.")] = None,
    show: Annotated[bool, typer.Option("--show", help="Print a built-in scenario's TOML.")] = False,
    trace: Annotated[Path | None, typer.Option(help="A table of t, node, x and y.")] = None,
    source: Annotated[str | None, typer.Option(help="The trace's node that starts.")] = None,
    range_m: Annotated[float | None, typer.Option("--range", help="In metres.")] = None,
    hops: Annotated[int | None, typer.Option(min=1, max=10**9, help="A step; unlimited.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Simulate who is warned when base stations fall, and who escapes the water."""
    if show:
        if scenario not in BUILT_IN:
            raise InputError(CliText.SHOW_TAKES(names=list(BUILT_IN)))
        print(BUILT_IN[scenario].read_text(encoding="utf-8"), end="")
        return
    if (scenario is None) == (trace is None):
        raise InputError(CliText.SCENARIO_OR_TRACE(names=list(BUILT_IN)))
    if folder is None:
        raise InputError(CliText.NO_OUT_FOLDER())
    files = {"roads.file": roads, "shelters.file": shelters, "boundaries.file": boundaries}
    water = {"water.depth": depth, "water.arrival": arrival}
    numbers = {"seed": seed, "sweep.seeds": seeds, "budget.total": budget}
    changes = _changes(change or [], files | water, numbers)
    if scenario is not None:
        if (source, range_m, hops) != (None, None, None):
            raise InputError(CliText.TRACE_FLAGS_ONLY())
        cases = load_scenario(scenario, changes, dict(map(_varied, vary or ())))
    elif changes or vary or workers or dask:
        raise InputError(CliText.SCENARIO_FLAGS_ONLY())

    with collector_paused():
        from noroshi.simulation.report.files import prepare_folder, write_outputs

    if trace is None:
        prepare_folder(folder)
        study = _run_scenario(cases, workers, dask)
    elif source is None or range_m is None or not 0 < range_m < math.inf:
        raise InputError(CliText.TRACE_NEEDS())
    else:
        prepare_folder(folder)
        study = _run_trace(trace, source, range_m, hops)
    written = write_outputs(study, folder, language)
    for note in study.notes:
        warn(note)
    if as_json:
        _print_json(study)
    else:
        _print_study(study, folder, written)
