"""Shelters: GSI's designated evacuation places, or any table or GeoJSON of points."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from noroshi.errors import InputError
from noroshi.shaking.geodesy import Floats
from noroshi.simulation.inputs.map_files import features, read_json
from noroshi.simulation.inputs.plane import Plane
from noroshi.simulation.inputs.scenario import Shelters
from noroshi.simulation.inputs.streets import Indices, Streets
from noroshi.tables.spelling import is_blank, plain
from noroshi.tables.table import LAT, LON, NAME, Column, TableRow, read_table
from noroshi.wording.simulation import SimulationText
from noroshi.wording.text import CodedText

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
_NO = frozenset({"0", "0.0", "false", "no", "×", "✕", "x", "不可", "否", "不適"})
# Steps of the R2 sequence, which covers a rectangle evenly for any count.
_EVEN_STEPS = np.array([0.7548776662466927, 0.5698402909980532])

_Shelter = tuple[str, float, float]


@dataclass(frozen=True, eq=False)
class PlacedShelters:
    """The shelters in use, each with the point at which it stands on the roads."""

    names: list[str]
    xy: Floats
    doors: Indices


def _marked(value: object) -> bool:
    text = "" if value is None else str(value)
    return not is_blank(text) and plain(text).casefold() not in _NO


def _read(path: Path, hazard: str, notes: list[CodedText]) -> list[_Shelter]:
    headings = _HAZARDS.get(hazard, ())
    mark = Column(hazard, (*headings, *(f"災害種別_{h}" for h in headings)), required=False)
    found: list[tuple[_Shelter, object]] = []
    if (document := read_json(path)) is None:
        table = read_table(path, [LAT, LON, _NAME, mark])

        def read(row: TableRow) -> tuple[_Shelter, object]:
            return (row.text(_NAME), *row.position()), row.text(mark)

        found, says = table.parse(read), table.has(mark)
    else:
        says = False
        for _, positions, properties in features(document, path):
            name = next(filter(None, map(properties.get, (_NAME.name, *_NAME.aliases))), "")
            marks = [properties[key] for key in (mark.name, *mark.aliases) if key in properties]
            lon, lat = positions.mean(axis=0)
            found.append(((str(name), lat, lon), marks[0] if marks else ""))
            says |= bool(marks) or any(numbered in properties for _, numbered in _HAZARDS.values())
    if not found:
        raise InputError(SimulationText.NO_SHELTER_LISTED(), source=path)
    if hazard != "any" and not says:
        notes.append(SimulationText.SHELTERS_UNMARKED(file=path.name, hazard=hazard))
    return [shelter for shelter, value in found if hazard == "any" or not says or _marked(value)]


def _spread_evenly(count: int, plane: Plane, streets: Streets) -> Floats:
    even = ((0.5 + np.arange(count)[:, None] * _EVEN_STEPS) % 1 * 2 - 1) * plane.corner
    return np.asarray(streets.points[streets.nearest_ends(even)[0][:, 0]])


def place_shelters(
    settings: Shelters, plane: Plane, streets: Streets, notes: list[CodedText]
) -> PlacedShelters:
    if settings.count:
        names, xy = [""] * settings.count, _spread_evenly(settings.count, plane, streets)
    else:
        listed = [("", *point) for point in settings.points]
        listed += [each for path in settings.file for each in _read(path, settings.hazard, notes)]
        if not listed:
            raise InputError(SimulationText.NO_SHELTER_FOR_HAZARD(hazard=settings.hazard))
        names, xy = [each[0] for each in listed], plane.to_xy(*np.array([s[1:] for s in listed]).T)
    names = [name or f"shelter {number}" for number, name in enumerate(names, 1)]
    ends, gaps_m = streets.nearest_ends(xy)
    gap_m = gaps_m.min(axis=1)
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
    doors = ends[np.arange(len(xy)), gaps_m.argmin(axis=1)]
    return PlacedShelters(
        [names[index] for index in np.flatnonzero(usable)], xy[usable], doors[usable]
    )
