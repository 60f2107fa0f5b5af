"""Writes the demo's telegrams and sites as files, for the guides' first commands."""

import csv
import io
from datetime import datetime, timedelta
from pathlib import Path

from noroshi.errors import InputError
from noroshi.lab import scenario
from noroshi.reports.model import JST
from noroshi.reports.read import read_report
from noroshi.wording.cli import CliText


def _write(path: Path, content: bytes, *, replace: bool) -> None:
    try:
        if not replace and path.exists() and path.read_bytes() != content:
            raise InputError(CliText.EXISTS_ALREADY(), source=path)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    except OSError as error:
        raise InputError(CliText.CANNOT_WRITE(cause=error.strerror), source=path) from None


def write_sites(path: Path) -> None:
    rows = [(s.id, s.name, s.lat, s.lon, s.arv400, "demo") for s in scenario.SITES]
    table = io.StringIO()
    csv.writer(table).writerows([("id", "name", "lat", "lon", "arv400", "group"), *rows])
    _write(path, table.getvalue().encode("utf-8-sig"), replace=False)  # the BOM is for Excel


def write_telegrams(folder: Path) -> list[Path]:
    """They are dated yesterday, so that a live node rings for them only through `send --now`."""
    origin = datetime.now(JST).replace(microsecond=0) - timedelta(days=1)
    paths = []
    for number, step in enumerate(scenario.scenario(origin), 1):
        paths.append(folder / f"demo-{number}-{read_report(step.telegram).heading.kind}.xml")
        _write(paths[-1], step.telegram, replace=True)
    return paths
