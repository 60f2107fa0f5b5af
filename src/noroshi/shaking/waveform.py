"""Three components of ground acceleration, and the units that they come in."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from noroshi.errors import InputError
from noroshi.shaking.geodesy import Floats
from noroshi.wording.shaking import ShakingText
from noroshi.wording.text import CodedText

COMPONENTS = ("NS", "EW", "UD")

_GAL_PER_UNIT = {
    "gal": 1.0,
    "ガル": 1.0,
    "mgal": 0.001,
    "cm/s2": 1.0,
    "mm/s2": 0.1,
    "m/s2": 100.0,
    "g": 980.665,
    "mg": 0.980665,
}


# SEED's orientation codes. Intensity is a vector's length, so 1 and 2 may point anywhere level.
_ORIENTATIONS = {"N": 0, "1": 0, "Y": 0, "E": 1, "2": 1, "X": 1, "Z": 2, "3": 2}


@dataclass(frozen=True, slots=True, eq=False)
class Waveform:
    gal: Floats  # a row for each of COMPONENTS; NaN where a sample is missing
    rate_hz: float
    start: float | None = None  # Unix seconds
    station: str = ""
    notes: tuple[CodedText, ...] = ()  # what the reader chose or left out

    @property
    def duration_s(self) -> float:
        return float(self.gal.shape[1] / self.rate_hz)

    def gaps(self) -> list[CodedText]:
        """Each component's missing samples, in words."""
        return [
            ShakingText.GAP(
                name=name,
                from_s=missing.argmax() / self.rate_hz,
                seconds=missing.sum() / self.rate_hz,
            )
            for name, missing in zip(COMPONENTS, np.isnan(self.gal), strict=True)
            if missing.any()
        ]


def gal_per(unit: str) -> float:
    """Gal in one of this unit, however its square is written."""
    text = unicodedata.normalize("NFKC", unit).lower().replace(" ", "").replace("sec", "s")
    text = re.sub(r"(?<=m)[/_](s/s|s_s|s\^2|s\*\*2|s2|ss)", "/s2", text)
    # JMA writes "gal(cm/s/s)": every spelling given must mean the same.
    factors = {_GAL_PER_UNIT.get(part) for part in re.split(r"[()\[\]]", text) if part}
    if len(factors) != 1 or (factor := factors.pop()) is None:
        raise InputError(ShakingText.UNKNOWN_UNIT(unit=unit[:40]))
    return factor


def component_of_channel(channel: str) -> int | None:
    """Which row a SEED channel such as HNZ belongs in."""
    return _ORIENTATIONS.get(channel[-1:].upper())
