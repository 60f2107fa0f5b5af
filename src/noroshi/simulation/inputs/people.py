"""Where people are when the warning comes: along the roads, at given positions, or by census."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from noroshi.errors import InputError
from noroshi.shaking.geodesy import Floats
from noroshi.simulation.inputs.draws import (
    Keys,
    Stream,
    draw,
    keys_of,
    made_distinct,
    name_keys,
    position_keys,
)
from noroshi.simulation.inputs.plane import Plane
from noroshi.simulation.inputs.scenario import People
from noroshi.simulation.inputs.streets import ALMOST_WHOLE, Indices, Streets
from noroshi.simulation.limits import MAX_PEOPLE
from noroshi.tables.table import LAT, LON, Column, TableRow, read_table
from noroshi.wording.simulation import SimulationText
from noroshi.wording.text import CodedText

_ID = Column("id", ("node", "person", "name", "番号"), required=False)
_MESH_CODE = Column("KEY_CODE", ("mesh", "mesh_code", "メッシュコード", "地域メッシュコード"))
# e-Stat names the total by its table: T001100001 for 2020's squares of 1 km.
_TOTAL = re.compile(r"T\d{6}001", re.IGNORECASE)
_MESH_SQUARE = re.compile(r"[0-9]{4}[0-7]{2}[0-9]{2}[1-4]{0,3}")


@dataclass(frozen=True, eq=False)
class ListedPeople:
    """People at fixed positions."""

    xy: Floats
    keys: Keys
    names: list[str]  # empty where people are only numbered


@dataclass(frozen=True, eq=False)
class ScatteredPeople:
    """Districts with so many people each, who are placed evenly along that district's roads."""

    expected: Floats
    codes: Indices  # of the districts
    edges: Indices  # district after district
    starts: Indices  # of each district among those edges, and the end of the last

    def place(self, streets: Streets, seed: int) -> tuple[Floats, Keys, Indices]:
        """Each person's spot, key and number. One more person moves none of the others."""
        # Rounding the running total keeps every district, and the whole, within one person.
        offset = draw(seed, Stream.ROUNDING, keys_of(np.zeros(1, np.int64)))
        totals = np.floor(np.cumsum(self.expected) + offset).astype(np.int64)
        counts = np.diff(totals, prepend=0)
        district = np.repeat(np.arange(len(totals)), counts)
        keys = keys_of(self.codes[district], np.arange(totals[-1]) - (totals - counts)[district])
        road_m = np.append(0, np.cumsum(streets.lengths_m[self.edges]))
        low_m, high_m = road_m[self.starts[district]], road_m[self.starts[district + 1]]
        at_m = low_m + (high_m - low_m) * draw(seed, Stream.PLACE, keys)
        # In the order of the roads, so that neighbours in the town are neighbours in memory.
        numbers = np.argsort(at_m)
        at_m = at_m[numbers]
        chosen = np.searchsorted(road_m[1:-1], at_m, side="right")
        edges = self.edges[chosen]
        spots = edges + ((at_m - road_m[chosen]) / streets.lengths_m[edges]).clip(0, ALMOST_WHOLE)
        return spots, keys[numbers], numbers


def mesh_square(code: str) -> tuple[int, int, int]:
    """A JIS X 0410 square's row from the equator, column from 100°E, and squares in 1 km's side."""
    row = int(code[:2]) * 80 + int(code[4]) * 10 + int(code[6])
    column = int(code[2:4]) * 80 + int(code[5]) * 10 + int(code[7])
    for quarter in (int(digit) - 1 for digit in code[8:]):
        row, column = 2 * row + quarter // 2, 2 * column + quarter % 2
    return row, column, 1 << len(code) - 8


def _read_mesh(path: Path) -> list[tuple[str, float]]:
    headings = read_table(path, [_MESH_CODE]).ignored
    total = Column(
        "population", (*filter(_TOTAL.fullmatch, headings), "人口総数", "総人口", "人口")
    )

    def read(row: TableRow) -> tuple[str, float]:
        code = row.code(_MESH_CODE).replace("-", "").removesuffix(".0")
        if not code and "人口" in row.text(total):  # e-Stat's second line of headings
            return "", 0
        if not _MESH_SQUARE.fullmatch(code):
            raise row.error(SimulationText.BAD_MESH_CODE(), _MESH_CODE)
        hidden = row.code(total) == "*"
        return code, 0 if hidden else row.optional_number(total, 0, MAX_PEOPLE) or 0

    return [each for each in read_table(path, [_MESH_CODE, total]).parse(read) if each[0]]


def _by_census(
    settings: People, plane: Plane, streets: Streets, notes: list[CodedText]
) -> ScatteredPeople:
    # A square on a prefecture's border is in both prefectures' files, with each one's part.
    counted = [each for path in settings.mesh for each in _read_mesh(path)]
    if len({len(code) for code, _ in counted}) != 1:
        raise InputError(SimulationText.MIXED_MESH(), source=settings.mesh[0])
    rows, columns, (fineness, *_) = np.array([mesh_square(code) for code, _ in counted]).T
    tall, wide = 1 / (120 * fineness), 1 / (80 * fineness)
    low = plane.to_xy(rows * tall, 100 + columns * wide)
    high = plane.to_xy((rows + 1) * tall, 100 + (columns + 1) * wide)
    overlap = (np.minimum(high, plane.corner) - np.maximum(low, -plane.corner)).clip(0)
    people = np.array([count for _, count in counted]) * (overlap / (high - low)).prod(axis=1)

    squares, square_of = np.unique(rows << 20 | columns, return_inverse=True)
    people = np.bincount(square_of, people)
    edges = np.flatnonzero(plane.holds(streets.middles))
    lat, lon = plane.to_degrees(*streets.middles[edges].T)
    key = (lat // tall).astype(np.int64) << 20 | ((lon - 100) // wide).astype(np.int64)
    order = np.argsort(key, kind="stable")
    order = order[np.isin(key[order], squares)]
    starts = np.append(np.searchsorted(key[order], squares), len(order))
    roadless = np.diff(starts) == 0
    if (lost := people[roadless].sum()) >= 1:
        notes.append(SimulationText.ROADLESS_RESIDENTS(people=lost))
    expected = np.where(roadless, 0, people) * settings.mesh_share
    if not 1 <= expected.sum() <= MAX_PEOPLE:
        raise InputError(
            SimulationText.BAD_POPULATION(people=expected.sum(), limit=MAX_PEOPLE),
            source=settings.mesh[0],
        )
    return ScatteredPeople(expected, squares, edges[order], starts)


def _listed(degrees: Floats, ids: list[str], plane: Plane) -> ListedPeople:
    """A person is known by their id, or else by their position; never by their row."""
    keys = position_keys(*degrees.T)
    if named := [row for row, text in enumerate(ids) if text]:
        keys[named] = name_keys(ids[row] for row in named)
    names = [text or str(row) for row, text in enumerate(ids)]
    return ListedPeople(plane.to_xy(*degrees.T), made_distinct(keys), names)


def _read_positions(path: Path) -> tuple[Floats, list[str]]:
    parts = []
    names: list[str] = []
    for batch in read_table(path, [LAT, LON, _ID]).batches():
        parts.append(np.column_stack(batch.positions()))
        names += [text.strip() for text in batch.texts(_ID)]
        if len(names) > MAX_PEOPLE:
            raise InputError(SimulationText.TOO_MANY_PEOPLE(limit=MAX_PEOPLE), source=path)
    if not names:
        raise InputError(SimulationText.NOBODY_LISTED(), source=path)
    return np.concatenate(parts), names


def find_people(
    settings: People, plane: Plane, streets: Streets, notes: list[CodedText]
) -> ListedPeople | ScatteredPeople:
    if settings.mesh:
        return _by_census(settings, plane, streets, notes)
    if settings.count:
        edges = np.flatnonzero(plane.holds(streets.middles))
        if not len(edges):
            raise InputError(SimulationText.NO_ROAD_IN_AREA())
        expected, starts = np.array([float(settings.count)]), np.array([0, len(edges)])
        return ScatteredPeople(expected, np.zeros(1, np.int64), edges, starts)
    if settings.file:
        return _listed(*_read_positions(settings.file), plane)
    return _listed(np.array(settings.points), [], plane)
