"""Depths and times as inundation maps write them, from 2.4 to "0.3m以上 ～ 0.5m未満"."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from noroshi.errors import InputError
from noroshi.tables.spelling import is_blank, name_key, parse_number
from noroshi.wording.simulation import SimulationText

A40_DEPTH = "A40_003"

_NUMBER = r"([0-9]+(?:\.[0-9]*)?|\.[0-9]+)"
_FROM = r"(?:以上|超|を超え|より)"
_UNDER = r"(?:未満|以下|以内|まで)"
_DASH = r"[-~〜‐–—−ー,、]"
_UNIT = r"(cm|m|秒|s|分|min|時間|h)?"
_BAND = re.compile(rf"{_NUMBER}{_UNIT}{_FROM}?{_DASH}?(?:(?<![0-9.]){_NUMBER}{_UNIT}{_UNDER}?)?")
_LOWEST_BAND = re.compile(rf"(?:{_DASH}|<=?){_NUMBER}{_UNIT}{_UNDER}?|{_NUMBER}{_UNIT}{_UNDER}")
# A time in several units, such as 1時間5分, which would otherwise read as a band from 1時間 to 5分.
_CLOCK = re.compile(r"(?:([0-9]+)(?:時間|h))?(?:([0-9]+)(?:分|min))?(?:([0-9]+)(?:秒|s))?")
# The first band starts just above nothing: 1 cm, or a hundredth of a second.
LEAST = 0.01


def _in_seconds(clock: re.Match[str]) -> str:
    if sum(map(bool, clock.groups())) < 2:
        return clock[0]
    hours, minutes, seconds = map(int, clock.groups("0"))
    return f"{3600 * hours + 60 * minutes + seconds}秒"


@dataclass(frozen=True)
class Quantity:
    """What a layer holds: depth in metres, or arrival in seconds."""

    setting: str
    usual_fields: tuple[str, ...]
    units: Mapping[str, float]
    most: float  # a larger value is a program's mark for "no data"

    def field_among(self, names: Iterable[str], given: str | None, path: Path) -> str | None:
        """The attribute to read. None where the file has none that could be it."""
        keyed = {name_key(name): name for name in names}
        wanted = [given] if given else self.usual_fields
        found = next((keyed[key] for key in map(name_key, wanted) if key in keyed), None)
        if found is None and (given or self is ARRIVAL):
            cause = SimulationText.NO_SUCH_FIELD(setting=self.setting, fields=list(keyed.values()))
            raise InputError(cause, source=path)
        return found

    def read(self, value: object, unit: float) -> float:
        """A band gives its lower end. NaN for no value. Raises ValueError for anything else."""
        text = "".join(unicodedata.normalize("NFKC", str(value)).casefold().split())
        if value is None or is_blank(text):
            return math.nan
        if re.fullmatch(rf"-?{_NUMBER}(e[-+]?[0-9]+)?", text):
            # "-0.3" is a sea level or a mark for no data, and not the lowest band.
            return float(text) * unit
        if re.fullmatch("[0-9.]+,[0-9,.]+", text):  # thousands, or a decimal comma
            return parse_number(text, 0, math.inf) * unit
        if self is ARRIVAL:
            text = _CLOCK.sub(_in_seconds, text)
        if _LOWEST_BAND.fullmatch(text):
            return LEAST
        band = _BAND.fullmatch(text.removeprefix(">=").removeprefix(">"))
        if not band or (named := band[2] or band[4] or "") not in ("", *self.units):
            raise ValueError(SimulationText.NOT_A_BAND(text=str(value)))
        return max(float(band[1]) * self.units.get(named, unit), LEAST)


DEPTH = Quantity(
    "water.depth_field",
    (
        A40_DEPTH,
        "depth",
        "depth_m",
        "max_depth",
        "max_depth_m",
        "浸水深",
        "最大浸水深",
        "津波浸水深",
    ),
    {"m": 1, "cm": 0.01},
    900,
)
ARRIVAL = Quantity(
    "water.arrival_field",
    (
        *("arrival", "arrival_s", "arrival_min", "arrival_time", "time"),
        *("到達時間", "津波到達時間", "浸水開始時間", "到達時刻"),
    ),
    {"s": 1, "秒": 1, "min": 60, "分": 60, "h": 3600, "時間": 3600},
    86_400,
)
