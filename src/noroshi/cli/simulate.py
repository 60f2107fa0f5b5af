"""`noroshi simulate`: who is reached when base stations fall."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.table import Table
from rich.text import Text

from noroshi.cli.common.output import JsonFlag, new_app, out, print_json, progress_bar, warn
from noroshi.errors import InputError
from noroshi.simulation.inputs.scenario_file import BUILT_IN, Case, load_scenario, parse_change
from noroshi.wording.cli import CliText

if TYPE_CHECKING:
    from noroshi.simulation.model.study import Study
    from noroshi.simulation.report.tables import TableLine

app = new_app()


def _changes(texts: list[str], files: dict[str, Any], others: dict[str, Any]) -> dict[str, Any]:
    def absolute(given: Path | list[Path]) -> object:
        return (
            [absolute(each) for each in given] if isinstance(given, list) else str(given.absolute())
        )

    paths = {f"{section}.file": absolute(given) for section, given in files.items() if given}
    numbers = {key: value for key, value in others.items() if value is not None}
    return paths | numbers | dict(map(parse_change, texts))


def _varied(text: str) -> tuple[str, list[Any]]:
    key, values = parse_change(text)
    if isinstance(values, list):
        return key, values
    return key, [parse_change(f"{key}={each}")[1] for each in text.partition("=")[2].split(",")]


def _run_scenario(cases: list[Case], workers: int | None, dask: str | None) -> "Study":
    from noroshi.simulation.model.study import study_scenario
    from noroshi.simulation.model.sweep import dask_workers, local_workers, sweep

    scenario = cases[0].scenario
    with progress_bar("Simulating") as progress:
        study = study_scenario(scenario, progress)
    if len(cases) > 1 or scenario.sweep.seeds > 1 or dask:
        pool = dask_workers(dask) if dask else local_workers(workers)
        with pool as (executor, count), progress_bar("Sweeping") as progress:
            study.sweep = sweep(cases, executor, count, progress)
    return study


def _run_trace(path: Path, source: str, range_m: float, hops: int | None) -> "Study":
    from noroshi.simulation.model.study import study_trace
    from noroshi.simulation.model.trace import read_trace

    with progress_bar("Reading") as progress:
        return study_trace(read_trace(path, progress), path.name, source, range_m, hops)


def _print_table(title: str, headings: list[str], lines: list["TableLine"]) -> None:
    table = Table(box=None, pad_edge=False, collapse_padding=True)
    table.add_column(no_wrap=True)
    for heading in headings:
        table.add_column(heading.replace(" ", "\n"), justify="right")
    for line in lines:
        table.add_row(line.label, *(value for value, _ in line.values))
    out.print(Text(title, style="bold"), table, "", sep="\n")


def _print_study(study: "Study", folder: Path, files: list[str], as_json: bool) -> None:
    from noroshi.simulation.report import tables
    from noroshi.simulation.report.files import sweep_lines

    for note in study.notes:
        warn(note)
    if as_json:
        for name, figures in study.figures.items():
            print_json({"kind": "run", "strategy": name, **figures})
        for line in sweep_lines(study):
            print_json({"kind": "sweep", **line})
        return
    headings, swept = tables.headings(study), tables.swept_lines(study)
    people = study.figures[study.headline]["people"]
    _print_table(f"{study.name}: one run, {people:,} to warn", headings, tables.run_lines(study))
    for case in dict.fromkeys(line.case for line in swept):
        _print_table(f"Means: {case}", headings, [line for line in swept if line.case == case])
    out.print(f"Open {folder / files[0]}. Beside it: {', '.join(files[1:])}.", soft_wrap=True)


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
    """Simulate who is reached when base stations fall, in a scenario or over a movement trace."""
    if show:
        if scenario not in BUILT_IN:
            raise InputError(CliText.SHOW_TAKES(names=list(BUILT_IN)))
        print(BUILT_IN[scenario].read_text(encoding="utf-8"), end="")
        return
    if (scenario is None) == (trace is None):
        raise InputError(CliText.SCENARIO_OR_TRACE(names=list(BUILT_IN)))
    if folder is None:
        raise InputError(CliText.NO_OUT_FOLDER())
    files = {"roads": roads, "shelters": shelters, "boundaries": boundaries}
    changes = _changes(change or [], files, {"seed": seed, "sweep.seeds": seeds})
    if scenario is not None:
        if (source, range_m, hops) != (None, None, None):
            raise InputError(CliText.TRACE_FLAGS_ONLY())
        cases = load_scenario(scenario, changes, dict(map(_varied, vary or ())))
    elif changes or vary or workers or dask:
        raise InputError(CliText.SCENARIO_FLAGS_ONLY())

    from noroshi.simulation.report.files import prepare_folder, write_outputs

    if trace is None:
        prepare_folder(folder)
        study = _run_scenario(cases, workers, dask)
    elif source is None or range_m is None or not 0 < range_m < math.inf:
        raise InputError(CliText.TRACE_NEEDS())
    else:
        prepare_folder(folder)
        study = _run_trace(trace, source, range_m, hops)
    _print_study(study, folder, write_outputs(study, folder), as_json)
