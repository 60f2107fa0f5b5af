"""A study as files: CSV, GeoJSON, the summary and the report."""

import csv
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import orjson
import shapely
from shapely.geometry.base import BaseGeometry

from noroshi.errors import InputError
from noroshi.relay.zones import Zone, Zones
from noroshi.shaking.geodesy import Floats
from noroshi.simulation.model.result import Fate
from noroshi.simulation.model.situation import Situation
from noroshi.simulation.model.study import SQUARE_M, Gap, Study
from noroshi.simulation.model.sweep import SweepResult
from noroshi.simulation.report.answer import answer
from noroshi.simulation.report.html import render_report
from noroshi.wording.simulation import SimulationText
from noroshi.wording.text import Language

VERSION = 1
_BATCH = 20_000
_MOST_POINTS = 50_000  # past this, map programs do better with the positions in receptions.csv
_NOT_FROM_EVERY_RUN = (
    "sweep.csv",
    "runs.csv",
    "people.geojson",
    "unwarned.geojson",
    "network.geojson",
    "caught.geojson",
    "purchases.csv",
)
_FATES = np.array([fate.name.lower() for fate in Fate], object)
_FORMULA = re.compile(r"(?![+-]\d+$)[=+\-@\t\r]")

_Row = Sequence[object]
_Feature = tuple[dict[str, Any], dict[str, Any]]


def _as_text(value: object) -> object:
    """Keep a spreadsheet from running a user's name as a formula."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def _seconds(times_s: Floats) -> list[float | None]:
    return [None if t == math.inf else int(t) if t.is_integer() else t for t in times_s.tolist()]


def _write_csv(path: Path, rows: Iterable[_Row]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def _write_geojson(path: Path, features: Iterable[_Feature]) -> None:
    with path.open("wb") as file:
        file.write(b'{"type":"FeatureCollection","features":[')
        for index, (geometry, properties) in enumerate(features):
            feature = {"type": "Feature", "geometry": geometry, "properties": properties}
            file.write((b",\n" if index else b"\n") + orjson.dumps(feature))
        file.write(b"\n]}\n")


def _person_columns(study: Study) -> Iterator[dict[str, Sequence[Any]]]:
    headline, world = study.outcomes[study.headline], study.world
    names = world.town.shelters.names if isinstance(world, Situation) else []
    shelters = np.array([*(_as_text(str(name)) for name in names), None], object)
    for start in range(0, len(study.xy), _BATCH):
        part = study.rows[start : start + _BATCH]
        columns: dict[str, Sequence[Any]] = {
            "node": study.names[start : start + _BATCH],
            "received_s": _seconds(headline.alerted_s[part]),
        }
        if isinstance(world, Situation):
            lat, lon = world.town.plane.to_degrees(*study.xy[part].T)
            columns |= {"lat": lat.round(6).tolist(), "lon": lon.round(6).tolist()}
            columns["in_warned_area"] = headline.concerned[part].astype(int).tolist()
            columns["in_shelter_s"] = _seconds(headline.sheltered_s[part].round(1))
            for name, outcome in study.outcomes.items():
                columns[f"{name}_s"] = _seconds(outcome.alerted_s[part])
            assert headline.escape and headline.phone_use
            columns["outcome"] = _FATES[headline.escape.fate[part]].tolist()
            if study.mapped_water:
                columns["safe_s"] = _seconds(headline.escape.safe_s[part].round(1))
                columns["caught_s"] = _seconds(headline.escape.caught_s[part].round(1))
                columns["shelter"] = shelters[headline.escape.goal[part].clip(-1)].tolist()
            if groups := [_as_text(group.name) for group in world.scenario.people.groups]:
                columns["group"] = [groups[index] for index in world.people.group[part].tolist()]
            use = headline.phone_use
            columns["hellos"] = use.hellos[part].round().astype(int).tolist()
            columns["battery_share"] = use.battery_share[part].astype(float).round(5).tolist()
        yield columns


def _receptions(study: Study) -> Iterator[_Row]:
    for index, columns in enumerate(_person_columns(study)):
        if index == 0:
            yield list(columns)
        columns["node"] = [_as_text(name) for name in columns["node"]]
        yield from zip(*columns.values(), strict=True)


def _point(lat: float, lon: float) -> dict[str, Any]:
    return {"type": "Point", "coordinates": [round(float(lon), 6), round(float(lat), 6)]}


def _people(study: Study) -> Iterator[_Feature]:
    for columns in _person_columns(study):
        places = zip(columns.pop("lat"), columns.pop("lon"), strict=True)
        for (lat, lon), *values in zip(places, *columns.values(), strict=True):
            yield (
                {"type": "Point", "coordinates": [lon, lat]},
                dict(zip(columns, values, strict=True)),
            )


def _curves(study: Study) -> Iterator[_Row]:
    yield "t_s", *study.outcomes
    moments = study.moments_s
    shares = (each.share_by(each.alerted_s, moments).round(6) for each in study.outcomes.values())
    yield from zip(_seconds(moments), *shares, strict=True)


def _squares(
    by_strategy: dict[str, list[Gap]], lost: str, situation: Situation
) -> Iterator[_Feature]:
    around = np.array([[-1, 1, 1, -1, -1], [-1, -1, 1, 1, -1]]) * SQUARE_M / 2
    for name, gaps in by_strategy.items():
        for gap in gaps:
            lat, lon = situation.town.plane.to_degrees(gap.x + around[0], gap.y + around[1])
            ring = np.column_stack([lon, lat]).round(6).tolist()
            counts = {lost: gap.lost, "people": gap.people, "nearest_shelter": gap.near}
            yield {"type": "Polygon", "coordinates": [ring]}, {"strategy": name, **counts}


def _outline(zones: Zones, zone: Zone) -> BaseGeometry:
    edges = np.diff(np.pad(zones.squares == zone, ((0, 0), (1, 1))).astype(np.int8))
    (row, start), (_, stop) = np.nonzero(edges > 0), np.nonzero(edges < 0)
    whole = shapely.union_all(shapely.box(start, row, stop, row + 1)).simplify(0)
    placed = shapely.transform(whole, lambda xy: xy * zones.side_degrees + zones.bounds[:2])
    return shapely.orient_polygons(placed)


def _network(situation: Situation) -> Iterator[_Feature]:
    cells = situation.town.cells
    added = {row for plan in situation.plans for row in plan.added.tolist()}
    for row in range(len(cells)):
        yield (
            _point(cells.lat[row], cells.lon[row]),
            {
                "cell": cells.names.get(row) or cells.label(row),
                "radius_m": float(cells.radius_m[row]),
                "municipalities": " ".join(cells.footprints[cells.footprint[row]]),
                "failed": bool(situation.failed[row]),
                "added": row in added,
            },
        )
    for number, plan in enumerate(situation.plans, 1):
        for zone in (Zone.FORWARDING, Zone.DELIVERY):
            if not (outline := _outline(plan.zones, zone)).is_empty:
                yield dict(outline.__geo_interface__), {"plan": number, "zone": zone.name.lower()}


def _sweep_rows(study: Study, each_seed: bool) -> Iterator[_Row]:
    first = study.sweep[0]
    figures = list(study.figures[study.headline])
    yield (
        *first.settings,
        "strategy",
        *(("seed", *figures) if each_seed else ("figure", "seeds", "mean", "low", "high")),
    )
    for swept in study.sweep:
        case = *map(_as_text, swept.settings.values()), swept.strategy
        if each_seed:
            yield from ((*case, seed, *run.values()) for seed, run in swept.runs.items())
        else:
            for name, interval in swept.intervals().items():
                yield *case, name, len(swept.runs), *interval.values()


def purchase_lines(study: Study) -> list[dict[str, Any]]:
    """The plan, where each line includes those before it; then each candidate by itself."""
    lists = {"plan": study.advice.plan, "ranking": study.advice.ranking} if study.advice else {}
    return [
        {"list": name, "rank": rank, "equipment": each.purchase.kind, "cell": each.purchase.cell}
        | {"lat": each.purchase.lat, "lon": each.purchase.lon, "cost": each.cost}
        | {"saved": each.saved, "low": each.low, "high": each.high, "more_warned": each.warned}
        for name, savings in lists.items()
        for rank, each in enumerate(savings, 1)
    ]


def sweep_lines(sweep: list[SweepResult]) -> list[dict[str, Any]]:
    return [
        {"case": each.settings, "strategy": each.strategy, "seeds": len(each.runs)}
        | each.intervals()
        for each in sweep
    ]


def prepare_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            SimulationText.CANNOT_MAKE_FOLDER(cause=error.strerror), source=folder
        ) from None


def _left_by_last_run(folder: Path) -> list[str]:
    """Beside new results these would pass for part of them. A user's own files are not listed."""
    try:
        listed = orjson.loads((folder / "summary.json").read_bytes())["files"]
        return [name for name in _NOT_FROM_EVERY_RUN if name in listed]
    except (OSError, LookupError, TypeError, ValueError):
        return []


def write_outputs(study: Study, folder: Path, language: Language | None = None) -> list[str]:
    """Gives the names of the files."""
    tables = {"receptions.csv": _receptions(study), "curves.csv": _curves(study)}
    if study.sweep:
        tables |= {"sweep.csv": _sweep_rows(study, False), "runs.csv": _sweep_rows(study, True)}
    if purchases := purchase_lines(study):
        tables["purchases.csv"] = iter([list(purchases[0]), *(list(p.values()) for p in purchases)])
    maps = {}
    if isinstance(study.world, Situation):
        if len(study.xy) <= _MOST_POINTS:
            maps["people.geojson"] = _people(study)
        maps["unwarned.geojson"] = _squares(study.gaps, "unwarned", study.world)
        if study.mapped_water:
            maps["caught.geojson"] = _squares(study.caught_squares, "caught", study.world)
        maps["network.geojson"] = _network(study.world)
    files = ["report.html", "summary.json", *tables, *maps]
    summary = {
        "version": VERSION,
        "name": study.name,
        "nodes": len(study.xy),
        "strategy": study.headline,
        **study.figures[study.headline],
        "strategies": study.figures,
        "sweep": sweep_lines(study.sweep),
        "answer": answer(study),
        "groups": {name: study.groups(name) for name in study.outcomes},
        "pessimistic": {
            "strategies": study.pessimistic,
            "sweep": sweep_lines(study.pessimistic_sweep),
        },
        "purchases": purchases,
        "notes": study.notes,
        "settings": study.settings,
        "files": files,
    }
    try:
        for name in set(_left_by_last_run(folder)).difference(files):
            (folder / name).unlink(missing_ok=True)
        for name, rows in tables.items():
            _write_csv(folder / name, rows)
        for name, features in maps.items():
            _write_geojson(folder / name, features)
        layout = orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE
        (folder / "summary.json").write_bytes(orjson.dumps(summary, option=layout))
        (folder / "report.html").write_text(render_report(study, language), encoding="utf-8")
    except OSError as error:
        source = error.filename or folder
        raise InputError(SimulationText.CANNOT_WRITE(cause=error.strerror), source=source) from None
    return files
