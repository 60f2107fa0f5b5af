"""The options that say what a waveform file does not."""

import math
from typing import Annotated

import typer


def _positive(value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise typer.BadParameter("it must be a number above zero")
    return value


UnitOption = Annotated[
    str | None,
    typer.Option(help="The samples' unit, if the file does not say: gal, m/s2, mm/s2, g or mg."),
]
RateOption = Annotated[
    float | None,
    typer.Option(metavar="HZ", callback=_positive, help="Samples a second, if it does not say."),
]
GainOption = Annotated[
    float | None,
    typer.Option(callback=_positive, help="Counts per m/s2, or per --unit, for a file of counts."),
]
SensorOption = Annotated[
    str | None,
    typer.Option(help="Which of several: surface, borehole, or the end of NET.STA.LOC.HN."),
]
