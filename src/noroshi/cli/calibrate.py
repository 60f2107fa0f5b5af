"""`noroshi calibrate`: add a user's own records to the calibrated model."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from rich.table import Table

from noroshi.cli.common.observed_table import read_observed
from noroshi.cli.common.output import JsonFlag, new_app, out, print_json, progress_bar, warn
from noroshi.errors import InputError
from noroshi.shaking.attenuation import why_no_formula
from noroshi.shaking.calibrated import national_calibration
from noroshi.shaking.calibration.coefficients import write_calibration
from noroshi.shaking.calibration.fitting import fit_local
from noroshi.shaking.calibration.history import ObservedIntensities
from noroshi.shaking.calibration.validation import Trial, try_on_events_left_out
from noroshi.sites.quake_table import load_quakes
from noroshi.sites.table import load_sites
from noroshi.wording.cli import CliText

app = new_app()

_NAMES = {"jma": "JMA's formula", "calibrated": "Calibrated", "yours": "With your records"}


@app.command()
def calibrate(
    records: Annotated[
        Path, typer.Option(metavar="CSV", help="Measured intensities: quake, site, intensity.")
    ],
    quakes: Annotated[Path, typer.Option(metavar="CSV", help="id, lat, lon, depth_km, magnitude.")],
    sites: Annotated[Path, typer.Option(metavar="CSV", help="The sites, as for predict.")],
    file: Annotated[
        Path, typer.Option("--out", metavar="FILE", help="Where to write the calibration.")
    ] = Path("calibration.npz"),
    json: JsonFlag = False,
) -> None:
    """Learn your sites' ground from their records, and report the gain on events left out."""
    history = _read_history(records, quakes, sites)
    if file.exists() and any(file.samefile(table) for table in (records, quakes, sites)):
        raise InputError(CliText.OUT_IS_A_TABLE(), source=file)
    events = len(np.unique(history.event))
    if events < 2:
        cause = CliText.TOO_FEW_QUAKES(events=events)
        raise InputError(cause, source=records)
    national = national_calibration()
    with progress_bar("Leaving events out") as progress:
        trials = try_on_events_left_out(history, national, progress)
    write_calibration(fit_local(history, national), file)
    gain = trials["calibrated"].rms_error - trials["yours"].rms_error
    if gain <= 0:
        warn(CliText.NO_IMPROVEMENT())
    if json:
        for name, trial in trials.items():
            about = {"model": name, "records": len(history), "events": events}
            brier = {label: round(value, 6) for label, value in trial.brier.items()}
            errors = {"rms_error": round(trial.rms_error, 4), "brier": brier}
            print_json({**about, **errors, **asdict(trial.score)})
        return
    out.print(f"{len(history):,} records of {events} events, each predicted without its own event:")
    out.print(_table(trials))
    out.print(f"Gain from your records: {gain:+.2f} in RMS error.")
    out.print(f"Use it with: --model calibrated --calibration {file}", soft_wrap=True)


def _table(trials: dict[str, Trial]) -> Table:
    table = Table("Model", box=None, pad_edge=False)
    for heading in ("RMS error", "Brier 4", "Within one", "Recall 5-", "Precision 5-"):
        table.add_column(heading, justify="right")
    for name, trial in trials.items():
        shares = (trial.score.within_one, trial.score.recall, trial.score.precision)
        cells = ("no cases" if share is None else f"{share:.1%}" for share in shares)
        table.add_row(_NAMES[name], f"{trial.rms_error:.2f}", f"{trial.brier['4']:.3f}", *cells)
    return table


def _read_history(records: Path, quake_table: Path, site_table: Path) -> ObservedIntensities:
    sites, quakes = load_sites(site_table), load_quakes(quake_table)
    rows, unusable = [], {}
    for number, row, intensity in read_observed(records, quakes, quake_table, sites, site_table):
        quake, site = quakes[number], sites[row]
        if reason := why_no_formula(quake.depth_km, quake.magnitude):
            unusable[quake.id] = reason
        else:
            rows.append((number, *quake[1:], site.lat, site.lon, site.amplification, intensity, 1))
    for quake_id, reason in unusable.items():
        warn(CliText.QUAKE_LEFT_OUT(id=quake_id, reason=reason))
    event, *columns = np.array(rows, np.float64).reshape(-1, 10).T
    return ObservedIntensities(event.astype(np.int64), *columns)
