"""A table of measured intensities, as `calibrate` and `predict --observed` read it."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from noroshi.errors import InputError
from noroshi.shaking.limits import CALIBRATION_ROWS
from noroshi.sites.quake_table import TableQuake
from noroshi.sites.site import Site, as_identifier
from noroshi.tables.table import Column, TableRow, read_table
from noroshi.wording.cli import CliText
from noroshi.wording.shaking import ShakingText

_QUAKE_NAMES = ("quake_id", "event", "event_id", "地震ID", "地震")
_COLUMNS = (
    Column("site", ("site_id", "station_code", "station_id", "station", "拠点ID", "地点")),
    Column("intensity", ("observed_intensity", "observed", "計測震度")),
)


class MeasuredIntensity(NamedTuple):
    quake: int  # a row of the quakes
    site: int  # a row of the sites
    intensity: float


def read_observed(
    path: Path,
    quakes: Sequence[TableQuake],
    quake_table: Path | None,
    sites: Sequence[Site],
    site_table: Path,
) -> list[MeasuredIntensity]:
    """With no `quake_table` there is one quake, which the rows may call anything or nothing."""
    site_rows = {site.id: number for number, site in enumerate(sites)}
    quake_rows: dict[str, int] = {}
    for number, quake in enumerate(quakes if quake_table else ()):
        if quake_rows.setdefault(quake.id, number) != number:
            raise InputError(CliText.ID_TWICE(id=quake.id), source=quake_table)
    lines: dict[tuple[str, str], int] = {}

    def read(row: TableRow) -> MeasuredIntensity:
        if len(lines) >= CALIBRATION_ROWS:
            raise row.error(CliText.TOO_MANY_RECORDS(limit=CALIBRATION_ROWS))
        quake, site = as_identifier(row.text("quake")), as_identifier(row.text("site"))
        if not quake_rows and quake_table is None:
            quake_rows[quake] = 0
        if quake not in quake_rows:
            if quake_table is None:
                raise row.error(ShakingText.SEVERAL_QUAKES_OBSERVED(), "quake")
            raise row.error(CliText.NOT_IN_TABLE(id=quake, table=quake_table), "quake")
        if site not in site_rows:
            raise row.error(CliText.NOT_IN_TABLE(id=site, table=site_table), "site")
        if (line := lines.setdefault((quake, site), row.line)) != row.line:
            raise row.error(CliText.RECORD_TWICE(line=line))
        if row.code("intensity").endswith(("-", "+", "弱", "強")):
            raise row.error(CliText.CLASS_FOR_INTENSITY(), "intensity")
        return MeasuredIntensity(quake_rows[quake], site_rows[site], row.number("intensity", -3, 8))

    quake_column = Column("quake", _QUAKE_NAMES, required=quake_table is not None)
    return read_table(path, (quake_column, *_COLUMNS)).parse(read)
