"""Samples in columns of text: JMA's strong-motion CSV, and plain CSV.

JMA's is a plain one under lines such as `UNIT = gal`, so one reader serves both.
"""

import csv
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from noroshi.errors import InputError
from noroshi.reports.model import JST
from noroshi.shaking import limits
from noroshi.shaking.formats.channel import ComponentTrace, Hints
from noroshi.shaking.geodesy import Floats
from noroshi.shaking.waveform import gal_per
from noroshi.tables.spelling import is_blank, parse_number, plain
from noroshi.wording.shaking import ShakingText
from noroshi.wording.tables import TablesText, all_of
from noroshi.wording.text import quoted

_TIME = -1
_NAMES = {
    0: r"n[-_ ]?s|north(?:[-_ ]south)?|南北|(?:[hbe]n)?[n1]|y",
    1: r"e[-_ ]?w|east(?:[-_ ]west)?|東西|(?:[hbe]n)?[e2]|x",
    2: r"u[-_ ]?d|up(?:[-_ ]down)?|vertical|上下|(?:[hbe]n)?z|u",
}
_ACCELERATION = r"(?:acceleration|accel|acc|a|加速度|成分|方向)"
_HEADINGS = {
    role: re.compile(rf"{_ACCELERATION}?[-_ ]?(?:{name})(?:[-_ ]?{_ACCELERATION})*([-_ (\[].*)?")
    for role, name in _NAMES.items()
}
_HEADINGS[_TIME] = re.compile(
    r"(?:t|time|timestamp|datetime|secs?|seconds?|elapsed|時刻|日時|(?:経過)?時間)([-_ (\[].*)?"
)
_SECONDS_PER = {"ms": 1e-3, "msec": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0}
_FACT = re.compile(r"[#\s\",;]*([A-Za-z][A-Za-z _.]{0,30}?)\s*[=:]\s*([^,;\t\"]*)")
# A spreadsheet's #N/A or #DIV/0! is a bad value, not a comment.
_COMMENT = re.compile(r"\s*#(?!N/A|#|[A-Z/0]+[!?])")


@dataclass(frozen=True, slots=True)
class _Layout:
    first: int  # the index of the first line of samples
    delimiter: str | None  # None for runs of blanks
    columns: dict[int, tuple[int, str]]  # by role: the column, and the unit in its heading
    width: int


def read_columns(text: str, source: str, hints: Hints) -> list[ComponentTrace]:
    lines = text.splitlines()
    layout = _find_layout(lines)
    facts = {
        " ".join(match[1].lower().replace("_", " ").split()): match[2].strip()
        for line in lines[: layout.first]
        if (match := _FACT.match(plain(line[:500])))
    }
    rows = dict(zip(layout.columns, _values(lines, layout, source), strict=True))
    stated = facts.get("sampling rate") or facts.get("sample rate")
    rate = _agreed_rate(hints.rate_hz, _parse_rate(stated) if stated else None)
    count = len(next(iter(rows.values())))
    start, places = _start(facts), np.arange(count)
    if (times := rows.pop(_TIME, None)) is not None:
        times *= _SECONDS_PER.get(layout.columns[_TIME][1].strip("()[]"), 1.0)
        rate, places = _spacing(times, rate)
        start = float(times[0]) if times[0] > 1e8 else start
    if rate is None:
        raise InputError(ShakingText.NO_RATE())

    channels = []
    for component, values in rows.items():
        gal = np.full(places[-1] + 1, np.nan)
        gal[places] = values * _gal_per_value(layout.columns[component][1], facts, hints)
        channels.append(
            ComponentTrace(source, component, gal, rate, start, facts.get("site code", ""))
        )
    return channels


def _split(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return line.split()
    return next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), [])


def _find_layout(lines: Sequence[str]) -> _Layout:
    for number, line in enumerate(lines[: limits.HEADER_LINES]):
        line = plain(line[:2000]).lstrip("# ")
        delimiter = next((mark for mark in "\t;,|" if mark in line), None)
        # A blank may part a heading from its unit, so it parts no columns there.
        spaced = line if delimiter else re.sub(r"\s+(?=[(\[])", "", line)
        fields = [field.strip().lower() for field in _split(spaced, delimiter)]
        while fields and not fields[-1]:
            fields.pop()
        columns: dict[int, tuple[int, str]] = {}
        for column, field in enumerate(fields):
            for role, heading in _HEADINGS.items():
                if "=" not in line and (match := heading.fullmatch(field)):
                    if role in columns and role != _TIME:
                        cause = ShakingText.COMPONENT_IN_TWO_COLUMNS(
                            first=columns[role][0] + 1, second=column + 1
                        )
                        raise InputError(cause, place=TablesText.LINE(line=number + 1))
                    columns.setdefault(role, (column, (match[1] or "").strip("-_ ")))
                    break
        named = len(columns.keys() - {_TIME})
        if named > 1 or (named and len(fields) <= 2):
            return _with_units_row(_Layout(number + 1, delimiter, columns, len(fields)), lines)
        if len(fields) > 1 and all(re.fullmatch(r"[-+]?[\d.,]+(e[-+]?\d+)?", f) for f in fields):
            if len(fields) not in (3, 4):
                break
            roles = (_TIME, 0, 1, 2)[-len(fields) :]
            columns = {role: (column, "") for column, role in enumerate(roles)}
            return _Layout(number, delimiter, columns, len(fields))
    raise InputError(ShakingText.NO_WAVEFORM())


def _with_units_row(layout: _Layout, lines: Sequence[str]) -> _Layout:
    """Loggers often put the units in a row of their own, under the headings."""
    below = plain("".join(lines[layout.first : layout.first + 1])[:2000])
    units = [unit.strip() for unit in _split(below, layout.delimiter)[: layout.width]]
    if len(units) < layout.width or any(
        is_blank(units[column]) or not re.match(r"[(\[]?(?!nan|inf)[^\W\d]", units[column].lower())
        for role, (column, _) in layout.columns.items()
        if role != _TIME
    ):
        return layout
    columns = {role: (at, unit or units[at]) for role, (at, unit) in layout.columns.items()}
    return replace(layout, first=layout.first + 1, columns=columns)


def _values(lines: Sequence[str], layout: _Layout, source: str) -> Floats:
    """A row for each of the layout's columns. An empty value is NaN."""
    body = lines[layout.first :]
    if not any(line.strip(" \t,;") for line in body):
        raise InputError(ShakingText.NO_SAMPLES())
    wanted = [column for column, _ in layout.columns.values()]
    with suppress(ValueError):
        table = np.loadtxt(body, delimiter=layout.delimiter, comments=None, ndmin=2)
        if table.shape[1] == layout.width and np.isfinite(table).all():
            return np.ascontiguousarray(table[:, wanted].T)

    rows = []
    for number, line in enumerate(body, layout.first + 1):
        fields = _split(line.replace("，", ","), layout.delimiter)
        if not "".join(fields).strip(" \t\u3000\xa0\x1a") or _COMMENT.match(line):
            continue
        try:
            if len(fields) <= max(wanted) or "".join(fields[layout.width :]).strip():
                raise ValueError(ShakingText.WRONG_VALUE_COUNT(count=layout.width, text=line))
            rows.append(
                [
                    _seconds(fields[column]) if role == _TIME else _sample(fields[column])
                    for role, (column, _) in layout.columns.items()
                ]
            )
        except ValueError as error:
            raise InputError(
                quoted(error), source=source, place=TablesText.LINE(line=number)
            ) from None
    if not rows:
        raise InputError(ShakingText.NO_SAMPLES())
    return np.array(rows, np.float64).T.copy()


def _sample(text: str) -> float:
    if is_blank(text) or text.strip().lower() == "nan":
        return np.nan
    # Nobody groups a sample's thousands, so a comma within a value is its decimal mark.
    return parse_number(text.replace(",", "."), -1e15, 1e15)


def _seconds(text: str) -> float:
    text = plain(text)
    if ":" not in text:
        return parse_number(text.replace(",", "."), -1e19, 1e19)
    dated = text if re.match(r"\d{4}", text) else f"1970-01-02 {text}"
    try:
        moment = datetime.fromisoformat(dated.replace("/", "-"))
    except ValueError:
        raise ValueError(ShakingText.BAD_TIME(text=text)) from None
    return moment.replace(tzinfo=moment.tzinfo or JST).timestamp()


def _parse_rate(text: str) -> float:
    if match := re.fullmatch(r"(\d{1,9}(?:\.\d*)?)\s*(?:hz)?", text.lower()):
        return float(match[1])
    raise InputError(ShakingText.BAD_RATE(text=text))


def _agreed_rate(given: float | None, found: float | None) -> float | None:
    if given and found and abs(found / given - 1) > 0.01:
        raise InputError(ShakingText.RATE_DISAGREES(found=found, given=given))
    return given or found


def _spacing(times: Floats, rate: float | None) -> tuple[float | None, NDArray[np.intp]]:
    """The sampling rate, and each row's place among evenly spaced samples."""
    steps = np.diff(times)
    if not len(steps):
        return rate, np.zeros(1, np.intp)
    if (steps <= 0).any():
        raise InputError(ShakingText.TIME_STANDS_STILL(sample=int((steps <= 0).argmax()) + 1))
    # Times are rounded as they are written, so their mean step is truer than any one.
    usual = steps[steps < 1.6 * np.median(steps)].mean()
    strides = np.maximum(np.rint(steps / usual), 1)
    if strides.sum() > limits.WAVEFORM_SAMPLES:
        raise InputError(ShakingText.LONG_GAP(seconds=steps.max()))
    found = float(f"{1 / usual:.5g}")
    return _agreed_rate(rate, found), np.append(0, np.cumsum(strides)).astype(np.intp)


def _start(facts: dict[str, str]) -> float | None:
    with suppress(KeyError, ValueError):
        return datetime.strptime(facts["initial time"] + "+0900", "%Y %m %d %H %M %S%z").timestamp()
    with suppress(KeyError, ValueError):
        return _seconds(facts["start"])
    return None


def _gal_per_value(heading_unit: str, facts: dict[str, str], hints: Hints) -> float:
    stated = [unit for unit in (heading_unit, facts.get("unit") or facts.get("units")) if unit]
    if hints.gain:
        if any("count" not in unit.lower() for unit in stated):
            raise InputError(ShakingText.GAIN_WITH_UNIT(unit=stated[0]))
        return gal_per(hints.unit or "m/s2") / hints.gain
    if any("count" in unit.lower() for unit in stated):
        raise InputError(ShakingText.COUNTS_NEED_GAIN())
    units = [*stated, hints.unit] if hints.unit else stated
    if not units:
        raise InputError(ShakingText.NO_UNIT())
    if len({gal_per(unit) for unit in units}) > 1:
        names = all_of([TablesText.NAME(name=unit) for unit in units])
        raise InputError(ShakingText.UNITS_DISAGREE(units=names))
    return gal_per(units[0])
