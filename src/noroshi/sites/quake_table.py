"""A table of earthquakes, real or imagined, to predict shaking for."""

from pathlib import Path
from typing import NamedTuple

from noroshi.sites.limits import MAX_TABLE_QUAKES
from noroshi.sites.site import as_identifier
from noroshi.tables.table import LAT, LON, Column, TableRow, read_table
from noroshi.wording.sites import SitesText
from noroshi.wording.tables import TablesText

# Catalogues put some volcanic quakes above sea level.
DEPTH_RANGE_KM = (-5.0, 800.0)
MAGNITUDE_RANGE = (-3.0, 10.0)

_COLUMNS = (
    Column("id", ("quake", "quake_id", "event", "event_id", "地震ID")),
    LAT,
    LON,
    Column("depth_km", ("depth", "深さ", "深さkm")),
    Column("magnitude", ("mj", "mag", "m", "マグニチュード")),
)
_UNKNOWN = {"nan", "unknown", "?", "不明", "m不明"}


class TableQuake(NamedTuple):
    id: str
    lat: float
    lon: float
    depth_km: float | None
    magnitude: float | None


def _figure(row: TableRow, column: str, bounds: tuple[float, float]) -> float | None:
    return None if row.code(column).casefold() in _UNKNOWN else row.optional_number(column, *bounds)


def _quake(row: TableRow) -> TableQuake:
    if row.line > MAX_TABLE_QUAKES:
        raise row.error(SitesText.TOO_MANY_QUAKES(limit=MAX_TABLE_QUAKES))
    if not (name := as_identifier(row.text("id"))):
        raise row.error(TablesText.EMPTY(), "id")
    depth_km = _figure(row, "depth_km", DEPTH_RANGE_KM)
    return TableQuake(name, *row.position(), depth_km, _figure(row, "magnitude", MAGNITUDE_RANGE))


def load_quakes(source: Path | bytes) -> list[TableQuake]:
    return read_table(source, _COLUMNS).parse(_quake)
