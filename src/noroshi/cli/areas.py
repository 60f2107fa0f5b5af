"""`noroshi areas`: which municipalities each region rings."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer
from pydantic import ValidationError
from rich.table import Table
from rich.text import Text

from noroshi.cli.common.output import JsonFlag, err, new_app, out, print_json, progress_bar, warn
from noroshi.errors import InputError
from noroshi.places.gazetteer import (
    TSUNAMI_TABLE_NOTICE,
    Candidate,
    Municipality,
    Places,
    Region,
    load_places,
)
from noroshi.places.overrides import suggest_overrides
from noroshi.places.settings import PlaceSettings
from noroshi.settings import validation_cause
from noroshi.tables.spelling import name_key
from noroshi.tables.text import read_toml
from noroshi.wording.cli import CliText
from noroshi.wording.text import CommonText

app = new_app()


class RegionKind(StrEnum):
    """Which of JMA's two sets of regions."""

    TSUNAMI = "tsunami"
    QUAKE = "quake"


@dataclass(frozen=True)
class _Entry:
    """A region, with as much of it as the search asked for."""

    kind: RegionKind
    region: Region
    towns: list[Municipality]
    candidates: list[Candidate]


def _settings(config: Path | None) -> PlaceSettings:
    if config is None:
        return PlaceSettings()
    try:
        section = read_toml(config).get("places", {})
        return PlaceSettings.model_validate(section, context={"folder": config.parent})
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, ("places", *fault["loc"])))
        raise InputError(validation_cause(fault), source=config, place=place) from None


def _towns_matching(places: Places, search: str) -> set[str]:
    key = name_key(search)
    by_code = {code for codes in places.readings(search).values() for code in codes}
    return by_code | {
        code
        for code, town in places.municipalities.items()
        if key in name_key(town.prefecture_ja + town.name_ja)
        or key in name_key(town.name_en)
        or key == name_key(town.prefecture_en)
    }


def _entries(places: Places, search: str, only: RegionKind | None) -> Iterator[_Entry]:
    key = name_key(search)
    wanted = _towns_matching(places, search)
    for kind, regions in (
        (RegionKind.TSUNAMI, places.tsunami_regions),
        (RegionKind.QUAKE, places.quake_regions),
    ):
        for region in regions.values() if only in (None, kind) else ():
            names = (name_key(region.name_ja), name_key(region.name_en))
            whole = key == region.code or any(key in name for name in names)
            codes = region.municipalities if whole else region.municipalities & wanted
            candidates = [
                near
                for near in places.near_coast
                if kind is RegionKind.TSUNAMI
                and near.region == region.code
                and (whole or near.municipality in wanted)
            ]
            if whole or codes or candidates:
                towns = [places.municipalities[code] for code in sorted(codes)]
                yield _Entry(kind, region, towns, candidates)


def _named(place: Municipality | Region) -> dict[str, str]:
    return {"code": place.code, "name_ja": place.name_ja, "name_en": place.name_en}


def _as_json(entry: _Entry, places: Places) -> dict[str, object]:
    return {
        "kind": entry.kind.value,
        **_named(entry.region),
        "derived": entry.kind is RegionKind.TSUNAMI,
        "municipalities": [_named(town) for town in entry.towns],
        "near_coast": [
            {**_named(places.municipalities[near.municipality]), "km_to_coast": near.km_to_coast}
            for near in entry.candidates
        ],
    }


def _label(place: Municipality | Region) -> str:
    return f"{place.code}  {place.name_ja}  {place.name_en}"


def _print_members(entry: _Entry, places: Places) -> None:
    total = len(entry.region.municipalities)
    count = f"{total}" if len(entry.towns) == total else f"{len(entry.towns)} of {total}"
    heading = Text(f"{entry.kind.capitalize()} region {_label(entry.region)}", "bold")
    out.print(Text.assemble(heading, f"  ({count} municipalities)"), soft_wrap=True)
    for town in entry.towns:
        out.print(f"  {_label(town)}", soft_wrap=True)
    for near in entry.candidates:
        label = _label(places.municipalities[near.municipality])
        remark = f"does not ring; a candidate, {near.km_to_coast} km from the coast"
        out.print(f"  {label}  ({remark})", style="yellow", soft_wrap=True)
    out.print()


def _print_summary(entries: list[_Entry]) -> None:
    table = Table("Kind", "Code", "Region", "In English", box=None, padding=(0, 1, 0, 0))
    table.add_column("Rings", justify="right")
    table.add_column("Near", justify="right")
    for entry in entries:
        counts = (str(len(entry.towns)), str(len(entry.candidates) or ""))
        table.add_row(entry.kind.value, *_named(entry.region).values(), *counts)
    out.print(table)
    out.print("\nGive a name or code to see municipalities, or --all for every region's.")


def _print_uncovered(
    cells: Path, places: Places, boundaries: Path | None, entries: list[_Entry], json: bool
) -> None:
    from noroshi.cells.table import load_cells, uncovered

    with progress_bar("Loading cells") as progress:
        inventory, notes = load_cells(cells, places, boundaries=boundaries, progress=progress)
    for note in notes:
        warn(CommonText.LOCATED(where=[cells], cause=note))
    asked = {town.code for entry in entries for town in entry.towns}
    towns = [places.municipalities[code] for code in uncovered(inventory, places) if code in asked]
    for town in towns:
        if json:
            print_json({"kind": "uncovered", **_named(town), "population": town.population})
        else:
            out.print(f"{_label(town)}, {town.prefecture_en}", soft_wrap=True)
    if not json:
        people = sum(town.population for town in towns)
        out.print(
            f"{len(towns):,} of {len(asked):,} municipalities, with {people:,} people, "
            f"have no cell among the table's {len(inventory):,}."
        )


@app.command()
def areas(
    search: Annotated[
        list[str] | None,
        typer.Argument(help="A region or municipality: its code, or part of its name."),
    ] = None,
    kind: Annotated[RegionKind | None, typer.Option(help="Only regions of this kind.")] = None,
    everything: Annotated[
        bool, typer.Option("--all", help="List the municipalities of every region.")
    ] = False,
    candidates: Annotated[
        bool, typer.Option("--candidates", help="List near-coast places that do not ring.")
    ] = False,
    suggest: Annotated[
        bool, typer.Option("--suggest", help="Print those candidates as an override file.")
    ] = False,
    overrides: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Apply this override file.")
    ] = None,
    config: Annotated[
        Path | None, typer.Option(metavar="TOML", help="Use this configuration's [places].")
    ] = None,
    cells: Annotated[
        Path | None, typer.Option(metavar="CSV", help="List municipalities with no cell in it.")
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Show which municipalities each of JMA's tsunami and earthquake regions rings."""
    if suggest and json:
        raise InputError(CliText.SUGGEST_IS_TOML())
    if cells and (suggest or candidates):
        raise InputError(CliText.CELLS_WITH_CANDIDATES())
    settings = _settings(config)
    places = load_places(overrides or settings.overrides)
    words = " ".join(search or ())
    entries = list(_entries(places, words, kind))
    if not entries:
        known = bool(_towns_matching(places, words))
        if not known:
            raise InputError(CliText.NO_SUCH_PLACE(words=words))
        if kind:
            raise InputError(CliText.IN_NO_REGION_OF_KIND(words=words, kind=kind))
        raise InputError(CliText.IN_NO_REGION(words=words))
    if cells:
        _print_uncovered(cells, places, settings.boundaries, entries, json)
        return
    if candidates or suggest:
        entries = [replace(entry, towns=[]) for entry in entries if entry.candidates]
    if suggest:
        offered = [near for entry in entries for near in entry.candidates]
        sys.stdout.buffer.write(suggest_overrides(places, offered).encode())
    elif json:
        for entry in entries:
            print_json(_as_json(entry, places))
    elif words or everything or candidates:
        for entry in entries:
            _print_members(entry, places)
    else:
        _print_summary(entries)
    if candidates and not entries and not json:
        out.print("There are no near-coast candidates here.")
    if kind is not RegionKind.QUAKE:
        offer = "" if suggest else " --candidates lists some; --suggest writes them as overrides."
        (err if json or suggest else out).print(TSUNAMI_TABLE_NOTICE + offer)
