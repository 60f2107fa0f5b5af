"""`noroshi ground`: fill in sites' amplification from the user's own J-SHIS file."""

import os
import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from noroshi.cli.common.column_writer import as_csv, is_plain_text, with_column
from noroshi.cli.common.output import (
    JsonFlag,
    counted,
    new_app,
    out,
    print_json,
    progress_bar,
    warn,
)
from noroshi.errors import InputError
from noroshi.shaking.ground_map import NEAREST_KM, MappedGround, look_up_ground
from noroshi.sites.site import Site
from noroshi.sites.table import COLUMNS, load_sites
from noroshi.tables.limits import MAX_TABLE_BYTES
from noroshi.tables.table import LAT, read_table
from noroshi.tables.text import read_bytes
from noroshi.wording.cli import CliText
from noroshi.wording.shaking import ShakingText
from noroshi.wording.tables import TablesText

app = new_app()

# Sites named in warnings. With --json, every site has its line.
_WARNED = 20


@app.command()
def ground(
    jshis: Annotated[
        Path, typer.Argument(metavar="FILE", help="J-SHIS's surface ground file, zip or CSV.")
    ],
    sites: Annotated[Path, typer.Option(metavar="CSV", help="The table of sites to fill in.")],
    file: Annotated[
        Path | None, typer.Option("--out", metavar="CSV", help="Write here, not to the table.")
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Write arv400 into a table, for each site that states no ground.

    Everything else in the table stays as it is. Download Z-V4-JAPAN-AMP-VS400_M250.zip from
    J-SHIS yourself: its terms do not let it be passed on.
    """
    table, target = read_bytes(sites, MAX_TABLE_BYTES), file or sites
    places = load_sites(table, name=str(sites))
    in_place = target.exists() and target.samefile(sites)
    if target.exists() and jshis.exists() and target.samefile(jshis):
        raise InputError(CliText.OUT_IS_A_TABLE(), source=target)
    if not is_plain_text(table):
        if in_place:
            raise InputError(ShakingText.GROUND_NEEDS_OUT(), source=sites)
        table = as_csv(table, sites, LAT)

    bare = [site for site in places if not site.has_ground]
    with progress_bar("Reading") as progress:
        grounds = look_up_ground(jshis, [(site.lat, site.lon) for site in bare], progress)
    found = {site.id: each for site, each in zip(bare, grounds, strict=True) if each}
    if found or not in_place:
        _write(_filled(table, sites, places, found) if found else table, target)

    doubtful = [site for site in bare if site.id not in found or found[site.id].away_km]
    for site in doubtful[:_WARNED]:
        if near := found.get(site.id):
            warn(ShakingText.GROUND_FROM_NEARBY(id=site.id, km=near.away_km))
        else:
            warn(ShakingText.NO_GROUND_NEARBY(id=site.id, km=NEAREST_KM))
    if len(doubtful) > _WARNED:
        warn(ShakingText.MORE_GROUND_DOUBTS(count=len(doubtful) - _WARNED))
    if json:
        for site in places:
            print_json(_line(site, found.get(site.id)))
    else:
        out.print(
            f"{target}: filled in {counted(len(found), 'site')}; {len(places) - len(bare):,} "
            f"had their own ground, and {len(bare) - len(found):,} still have none.",
            soft_wrap=True,
        )


def _filled(
    table: bytes, source: Path, places: Sequence[Site], found: Mapping[str, MappedGround]
) -> bytes:
    """The new table, once it has been read back as the same sites with their ground."""
    rows = zip(read_table(table, COLUMNS), places, strict=True)
    by_line = {row.line: found[site.id].arv400 for row, site in rows if site.id in found}
    expected = [
        site.model_copy(update={"arv400": found[site.id].arv400}) if site.id in found else site
        for site in places
    ]
    with suppress(InputError, UnicodeError):
        filled = with_column(table, source, LAT, "arv400", by_line)
        if [*map(dict, load_sites(filled))] == [*map(dict, expected)]:
            return filled
    raise InputError(ShakingText.CANNOT_ADD_GROUND(), source=source)


def _write(data: bytes, path: Path) -> None:
    """Whole or not at all, through any link, and with the file's permissions."""
    real = path.resolve()
    partial = real.parent / f".{real.name}.partial"
    try:
        if real.exists() and not real.is_file():  # such as a pipe
            path.write_bytes(data)
            return
        with partial.open("wb") as file:
            if real.exists():
                shutil.copymode(real, partial)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(real)
    except OSError as error:
        with suppress(OSError):
            partial.unlink()
        raise InputError(TablesText.CANNOT_WRITE(error=error.strerror), source=path) from None


def _line(site: Site, found: MappedGround | None) -> dict[str, object]:
    if found is None:
        origin = "table" if site.has_ground else "none"
        arv400 = round(site.amplification, 4) if site.has_ground else None
        return {"site": site.id, "arv400": arv400, "from": origin, "mesh": None, "away_km": None}
    return {
        "site": site.id,
        "arv400": found.arv400,
        "from": "nearest_mesh" if found.away_km else "mesh",
        "mesh": found.mesh,
        "away_km": round(found.away_km, 2),
    }
