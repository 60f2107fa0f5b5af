"""Shelters: GSI's designated evacuation places, or any table or GeoJSON of points."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from noroshi.errors import InputError
from noroshi.shaking.geodesy import Floats
from noroshi.simulation.inputs.map_files import features, read_json
from noroshi.simulation.inputs.plane import Plane
from noroshi.simulation.inputs.scenario import Scenario
from noroshi.simulation.inputs.streets import Streets
from noroshi.simulation.limits import MAX_PEOPLE
from noroshi.tables.spelling import is_blank, parse_number, plain
from noroshi.tables.table import LAT, LON, NAME, Column, TableRow, read_table
from noroshi.wording.simulation import SimulationText
from noroshi.wording.text import CodedText, quoted

# GSI's headings. Its older GeoJSON and its map tiles number them instead.
_HAZARDS = {
    "flood": ("洪水", "disaster1"),
    "landslide": ("崖崩れ、土石流及び地滑り", "disaster2"),
    "surge": ("高潮", "disaster3"),
    "earthquake": ("地震", "disaster4"),
    "tsunami": ("津波", "disaster5"),
    "fire": ("大規模な火事", "disaster6"),
    "inland_flood": ("内水氾濫", "disaster7"),
    "volcano": ("火山現象", "disaster8"),
}
_NAME = Column("name", ("施設・場所名", "指定緊急避難場所", *NAME.aliases), required=False)
_CAPACITY = Column(
    "capacity",
    ("収容人数", "想定収容人数", "収容可能人数", "収容人員", "避難可能人数"),
    required=False,
)
_HEIGHT = Column("height_m", ("避難階の高さ", "避難場所の高さ"), required=False)
_KIND = Column("kind", (), required=False)
_OPEN_GROUND = frozenset({"exit", "ground", "高台"})  # kinds with no stairs and no limit
_NO = frozenset({"0", "0.0", "false", "no", "×", "✕", "x", "不可", "否", "不適"})
# Steps of the R2 sequence, which covers a rectangle evenly for any count.
_EVEN_STEPS = np.array([0.7548776662466927, 0.5698402909980532])


class _Shelter(NamedTuple):
    name: str
    lat: float
    lon: float
    capacity: float = math.nan
    height_m: float = math.nan


@dataclass(frozen=True, eq=False)
class PlacedShelters:
    """The shelters in use, each with the spot at which its path leaves the roads."""

    names: list[str]
    xy: Floats
    spots: Floats
    capacity: Floats  # infinite where there is no limit
    height_m: Floats  # NaN where it is to be as high as the water


def _marked(value: object) -> bool:
    text = "" if value is None else str(value)
    return not is_blank(text) and plain(text).casefold() not in _NO


def _amount(value: object, column: Column) -> float:
    """A capacity or a height, which lists write as 1,200人 or 約8m. NaN where there is none."""
    text = "" if value is None else plain(str(value))
    if is_blank(text):
        return math.nan
    try:
        text = text.removeprefix("約").rstrip("人名m ")
        # People come in whole numbers, so a point before three digits marks the thousands.
        if column is _CAPACITY and re.fullmatch(r"[1-9][0-9]?\.(?!000)[0-9]{3}", text):
            text = text.replace(".", "")
        return parse_number(text, 0, MAX_PEOPLE)
    except ValueError as error:
        raise InputError(quoted(error), place=column.name) from None


def _shelter(value: Callable[[Column], object], lat: float, lon: float, limits: bool) -> _Shelter:
    name = str(value(_NAME) or "")
    if plain(str(value(_KIND))).casefold() in _OPEN_GROUND:
        return _Shelter(name, lat, lon, math.inf, 0)
    amounts = [_amount(value(column), column) for column in (_CAPACITY, _HEIGHT) if limits]
    return _Shelter(name, lat, lon, *amounts)


def _property(properties: Mapping[str, object], column: Column) -> object:
    values = (properties.get(key) for key in (column.name, *column.aliases))
    return next((value for value in values if value not in (None, "")), None)


def _read(path: Path, hazard: str, limits: bool, notes: list[CodedText]) -> list[_Shelter]:
    headings = _HAZARDS.get(hazard, ())
    mark = Column(hazard, (*headings, *(f"災害種別_{h}" for h in headings)), required=False)
    found: list[tuple[_Shelter, object]] = []
    if (document := read_json(path)) is None:
        table = read_table(path, [LAT, LON, _NAME, mark, _KIND, _CAPACITY, _HEIGHT])

        def read(row: TableRow) -> tuple[_Shelter, object]:
            position = row.position()
            try:
                return _shelter(row.text, *position, limits), row.text(mark)
            except InputError as error:
                raise row.error(error.cause, error.place) from None

        found, says, has_capacity = table.parse(read), table.has(mark), table.has(_CAPACITY)
    else:
        says = has_capacity = False
        for number, (_, positions, properties) in enumerate(features(document, path), 1):
            lon, lat = positions.mean(axis=0)
            value = partial(_property, properties)
            try:
                found.append((_shelter(value, lat, lon, limits), value(mark)))
            except InputError as error:
                place = SimulationText.FEATURE(number=number)
                raise InputError(error.text, source=path, place=place) from None
            marks = (mark.name, *mark.aliases, *(numbered for _, numbered in _HAZARDS.values()))
            says |= any(key in properties for key in marks)
            has_capacity |= value(_CAPACITY) is not None
    if not found:
        raise InputError(SimulationText.NO_SHELTER_LISTED(), source=path)
    if hazard != "any" and not says:
        notes.append(SimulationText.SHELTERS_UNMARKED(file=path.name, hazard=hazard))
    if has_capacity and not limits:
        notes.append(SimulationText.CAPACITY_UNUSED(file=path.name))
    return [shelter for shelter, value in found if hazard == "any" or not says or _marked(value)]


def _spread_evenly(count: int, plane: Plane, streets: Streets) -> list[_Shelter]:
    even = ((0.5 + np.arange(count)[:, None] * _EVEN_STEPS) % 1 * 2 - 1) * plane.corner
    xy = streets.points[streets.edges[streets.nearest(even)[0].astype(np.int64), 0]]
    return [_Shelter("", lat, lon) for lat, lon in zip(*plane.to_degrees(*xy.T), strict=True)]


def place_shelters(
    scenario: Scenario, plane: Plane, streets: Streets, notes: list[CodedText]
) -> PlacedShelters:
    settings, mapped = scenario.shelters, scenario.water.mapped
    if not settings.has_source:
        return PlacedShelters([], np.zeros((0, 2)), *np.zeros((3, 0)))
    # A released scenario's file may hold capacities that were never used.
    limits = mapped or settings.capacity is not None if settings.limits is None else settings.limits
    listed = _spread_evenly(settings.count, plane, streets) if settings.count else []
    listed += [_Shelter("", *point) for point in settings.points]
    listed += [one for path in settings.file for one in _read(path, settings.hazard, limits, notes)]
    if not listed:
        raise InputError(SimulationText.NO_SHELTER_FOR_HAZARD(hazard=settings.hazard))
    names = [one.name or SimulationText.SHELTER(number=n) for n, one in enumerate(listed, 1)]
    lat, lon, capacity, height_m = np.array([one[1:] for one in listed]).T
    xy = plane.to_xy(lat, lon)
    spots, gap_m = streets.nearest(xy)
    usable = gap_m <= settings.reach_m
    if not usable.any():
        raise InputError(
            SimulationText.NO_SHELTER_IN_REACH(
                name=names[gap_m.argmin()], gap_m=math.ceil(gap_m.min()), reach_m=settings.reach_m
            )
        )
    # A city's list goes far beyond one district's roads, which is no surprise.
    if len(stranded := np.flatnonzero(~usable & (plane.holds(xy) | bool(settings.points)))):
        notes.append(
            SimulationText.SHELTERS_UNUSED(
                reach_m=settings.reach_m,
                count=len(stranded),
                names=[SimulationText.NAME(name=names[index]) for index in stranded[:5]],
            )
        )
    capacity[np.isnan(capacity)] = math.inf if settings.capacity is None else settings.capacity
    if settings.height_m != "water":
        height_m[np.isnan(height_m)] = settings.height_m
    columns = (column[usable] for column in (xy, spots, capacity, height_m))
    return PlacedShelters([names[index] for index in np.flatnonzero(usable)], *columns)
