"""A waveform made ready to look at: thinned for a page, drawn to a file, or written as CSV."""

import io
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from noroshi.errors import InputError, NoroshiError
from noroshi.shaking.geodesy import Floats
from noroshi.shaking.measurement import centred, velocity
from noroshi.shaking.waveform import COMPONENTS, Waveform
from noroshi.wording.shaking import ShakingText
from noroshi.wording.tables import TablesText


@dataclass(frozen=True, slots=True)
class Traces:
    """Plain lists, ready for JSON. A value is None inside a gap."""

    seconds: list[float]  # from the first sample
    acceleration_gal: dict[str, list[float | None]]  # by component
    velocity_cm_s: dict[str, list[float | None]]


def thinned(waveform: Waveform, points: int = 1200) -> Traces:
    """At most `points` values a trace. Each stretch keeps its extremes, so no peak is lost."""
    gal = centred(waveform.gal)
    rows = np.vstack([gal, velocity(gal, waveform.rate_hz)])
    rows[np.tile(np.isnan(waveform.gal), (2, 1))] = np.nan
    count = rows.shape[1]
    seconds: Floats = np.arange(count) / waveform.rate_hz
    if count > points:
        edges = np.linspace(0, count, max(points // 2, 1) + 1).astype(np.intp)
        extremes = [pick.reduceat(rows, edges[:-1], axis=1) for pick in (np.fmin, np.fmax)]
        rows = np.stack(extremes, axis=-1).reshape(len(rows), -1)
        seconds = seconds[np.column_stack([edges[:-1], (edges[:-1] + edges[1:]) // 2]).ravel()]
    values = [[None if np.isnan(x) else round(x, 4) for x in row] for row in rows.tolist()]
    return Traces(
        seconds.round(3).tolist(),
        dict(zip(COMPONENTS, values[:3], strict=True)),
        dict(zip(COMPONENTS, values[3:], strict=True)),
    )


def to_csv(waveform: Waveform) -> str:
    """The samples for a spreadsheet, in a form that `noroshi intensity` reads. Gaps are empty."""
    text = io.StringIO()
    if waveform.start is not None:
        text.write(f"START = {datetime.fromtimestamp(waveform.start, UTC).isoformat()}\n")
    text.write(f"SAMPLING RATE = {waveform.rate_hz:g} Hz\ntime_s,ns_gal,ew_gal,ud_gal\n")
    seconds = np.arange(waveform.gal.shape[1]) / waveform.rate_hz
    np.savetxt(text, np.vstack([seconds, waveform.gal]).T, fmt="%.5f", delimiter=",")
    return text.getvalue().replace("nan", "")


def plot(waveform: Waveform, title: str, path: Path) -> None:
    """Draw acceleration and velocity in the format that the file's suffix names."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise NoroshiError(ShakingText.NO_PLOT_EXTRA()) from None
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(ShakingText.BAD_PLOT_NAME(), source=path)
    traces = thinned(waveform, 4000)
    figure = Figure(figsize=(12, 6.5), layout="constrained")
    figure.suptitle(title, parse_math=False)
    columns = figure.subplots(3, 2, sharex=True, sharey="col", squeeze=False).T
    kinds = (
        ("Acceleration", "gal", traces.acceleration_gal, "tab:blue"),
        ("Velocity", "cm/s", traces.velocity_cm_s, "tab:red"),
    )
    for column, (kind, unit, components, colour) in zip(columns, kinds, strict=True):
        column[0].set_title(kind)
        column[-1].set_xlabel("Seconds")
        for axes, (name, values) in zip(column, components.items(), strict=True):
            trace = np.array(values, dtype=np.float64)
            axes.plot(traces.seconds, trace, color=colour, linewidth=0.5)
            axes.set_ylabel(ShakingText.WITH_NOTE(cause=name, note=unit))
            peak = f"peak {np.fmax.reduce(np.abs(trace)):.4g}"
            axes.text(0.99, 0.95, peak, transform=axes.transAxes, ha="right", va="top")
    try:
        figure.savefig(path, dpi=120)
    except OSError as error:
        raise InputError(TablesText.CANNOT_WRITE(error=error.strerror), source=path) from None
