"""`noroshi intensity`: JMA intensity, long-period class and peaks of one record."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer
from rich.table import Table

from noroshi.cli.common.output import JsonFlag, new_app, out, print_json, warn
from noroshi.cli.common.waveform_options import GainOption, RateOption, SensorOption, UnitOption
from noroshi.errors import InputError
from noroshi.shaking import traces
from noroshi.shaking.formats.channel import Hints
from noroshi.shaking.formats.reader import read_waveform
from noroshi.shaking.long_period import PERIODS_S
from noroshi.shaking.measurement import Measurement, measure
from noroshi.shaking.waveform import COMPONENTS, Waveform
from noroshi.wording.cli import CliText

app = new_app()


@app.command()
def intensity(
    files: Annotated[
        list[Path], typer.Argument(help="One record, in one file or one a component.")
    ],
    unit: UnitOption = None,
    rate: RateOption = None,
    gain: GainOption = None,
    sensor: SensorOption = None,
    allow_gaps: Annotated[
        bool, typer.Option("--allow-gaps", help="Measure despite gaps, for a lower bound.")
    ] = False,
    plot: Annotated[
        Path | None, typer.Option(help="Draw acceleration and velocity to a .png, .svg or .pdf.")
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Measure JMA intensity and the long-period class of one record.

    It may be JMA's CSV, K-NET or KiK-net ASCII, miniSEED or plain CSV.
    """
    waveform = read_waveform(files, Hints(unit, rate, gain, sensor))
    source = ", ".join(map(str, files))
    if (gaps := waveform.gaps()) and not allow_gaps:
        raise InputError(CliText.RECORD_HAS_GAPS(gaps=gaps), source=source)
    try:
        measured = measure(waveform)
    except InputError as error:
        raise InputError(error.cause, source=source) from None
    for remark in (*waveform.notes, *measured.problems):
        warn(remark)
    at_least = "at least " if measured.problems else ""
    label = measured.intensity_class.label
    headline = f"Intensity {at_least}{measured.intensity:.1f} (class {label})"
    if plot:
        traces.plot(waveform, headline, plot)
    if json:
        print_json(_line(waveform, measured))
        return
    out.print(headline, style="bold")
    out.print(
        f"Long-period class {measured.long_period_class} "
        f"(Sva {measured.sva_cm_s:.1f} cm/s at {measured.sva_period_s:.1f} s)"
        + (", which may be high or low" if measured.problems else "")
    )
    about = (
        waveform.station,
        _start(waveform),
        f"{waveform.duration_s:g} s at {waveform.rate_hz:g} Hz",
    )
    out.print(", ".join(filter(None, about)))
    table = Table("Peak", box=None, pad_edge=False)
    for heading in ("Vector", *COMPONENTS):
        table.add_column(heading, justify="right")
    for name, peaks in (
        ("Acceleration (gal)", (measured.pga_gal, *measured.component_pga_gal)),
        ("Velocity (cm/s)", (measured.pgv_cm_s, *measured.component_pgv_cm_s)),
    ):
        table.add_row(name, *(f"{peak:.2f}" for peak in peaks))
    out.print(table)


def _start(waveform: Waveform) -> str | None:
    if waveform.start is None or not 0 <= waveform.start < 1e11:
        return None
    return datetime.fromtimestamp(waveform.start, UTC).isoformat(timespec="milliseconds")


def _line(waveform: Waveform, measured: Measurement) -> dict[str, object]:
    peaks = zip(COMPONENTS, measured.component_pga_gal, measured.component_pgv_cm_s, strict=True)
    return {
        "intensity": measured.intensity,
        "class": measured.intensity_class.label,
        "pga_gal": round(measured.pga_gal, 4),
        "pgv_cm_s": round(measured.pgv_cm_s, 4),
        "long_period_class": measured.long_period_class,
        "sva_cm_s": round(measured.sva_cm_s, 4),
        "sva_period_s": measured.sva_period_s,
        "sva_by_period_cm_s": {
            f"{period:.1f}": round(sva, 4)
            for period, sva in zip(PERIODS_S, measured.sva_by_period_cm_s, strict=True)
        },
        "unrounded": round(measured.unrounded, 4),
        "components": {
            name: {"pga_gal": round(pga, 4), "pgv_cm_s": round(pgv, 4)} for name, pga, pgv in peaks
        },
        "station": waveform.station,
        "start": _start(waveform),
        "duration_s": waveform.duration_s,
        "rate_hz": waveform.rate_hz,
        "lower_bound": bool(measured.problems),
        "problems": measured.problems,
        "notes": waveform.notes,
    }
