"""`noroshi districts`: e-Stat's districts and towns' saved areas, with the node up or down."""

import time
from pathlib import Path
from typing import Annotated

import typer
from rich.table import Table

from noroshi.cli.common.loading import ConfigOption, DataOption
from noroshi.cli.common.output import JsonFlag, new_app, out, print_json
from noroshi.cli.common.store import command_actor, configured, shared_store, tell
from noroshi.console.districts import district_sets, saved_areas
from noroshi.console.districts.district_sets import DistrictSet
from noroshi.console.messages.area_parts import OwnLand, resolve_codes
from noroshi.console.messages.evacuation import Disaster
from noroshi.console.messages.outlines import MunicipalOutlines
from noroshi.console.messages.reach import extent_of
from noroshi.errors import InputError
from noroshi.places.districts import read_districts
from noroshi.places.gazetteer import Places, load_places
from noroshi.places.polygon_files import polygon_file_bytes
from noroshi.wording.districts import DistrictText

app = new_app("Import e-Stat's districts, search them, and save a town's named areas.")

_TOWN_HELP = "A municipality, by code or name. Repeatable."
Towns = Annotated[list[str] | None, typer.Option("--municipality", help=_TOWN_HELP)]


def _tell_of(places: Places, found: DistrictSet, json: bool) -> None:
    code, count = found.municipality, len(found.districts)
    people = sum(district.people for district in found.districts)
    name = places.municipalities[code].name_ja if code in places.municipalities else ""
    words = f"{code} {name}: {count:,} districts, {people:,} people, from {found.source}"
    tell(json, words, municipality=code, districts=count, people=people, source=found.source)


@app.command("import")
def import_files(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="e-Stat's zip, as downloaded.")
    ],
    municipality: Towns = None,
    config: ConfigOption = None,
    data: DataOption = None,
    json: JsonFlag = False,
) -> None:
    """Import small-area boundaries (町丁・字等), in place of each municipality's earlier ones."""
    loaded, actor = configured(config, data), command_actor()
    places = load_places(loaded.places.overrides)
    only = resolve_codes(places, municipality) if municipality else None
    sets: list[DistrictSet] = []
    for file in files:
        found = read_districts(polygon_file_bytes(file), file, places, only)
        sets += district_sets.district_sets(found, file.name, actor.name, time.time())
    with shared_store(loaded, create=True) as store:
        store.change(actor, lambda change: district_sets.keep_districts(change, sets))
    for each in sets:
        _tell_of(places, each, json)


@app.command("list")
def list_imports(
    config: ConfigOption = None, data: DataOption = None, json: JsonFlag = False
) -> None:
    """List the municipalities that have districts."""
    loaded = configured(config, data)
    places = load_places(loaded.places.overrides)
    with shared_store(loaded) as store:
        sets = store.refresh().all(DistrictSet)
    for code in sorted(sets):
        _tell_of(places, sets[code], json)
    if not sets and not json:
        out.print("No districts have been imported.")


@app.command()
def search(
    words: Annotated[list[str], typer.Argument(help="Part of a name, a code, or an address.")],
    config: ConfigOption = None,
    data: DataOption = None,
    json: JsonFlag = False,
) -> None:
    """Find districts, with their codes, people and positions."""
    loaded = configured(config, data)
    places = load_places(loaded.places.overrides)
    with shared_store(loaded) as store:
        found = district_sets.search_districts(store.refresh(), places, " ".join(words))
    if not found:
        raise InputError(DistrictText.NO_MATCH(words=" ".join(words)))
    table = Table("code", "municipality", "district", "people", "lat", "lon", box=None)
    for each in found:
        if json:
            print_json(each.model_dump(exclude={"shape"}))
        town = places.municipalities[each.municipality].name_ja
        table.add_row(each.code, town, each.name, f"{each.people:,}", str(each.lat), str(each.lon))
    if not json:
        out.print(table)


@app.command()
def remove(
    municipality: Annotated[str, typer.Argument(help="By code or name.")],
    config: ConfigOption = None,
    data: DataOption = None,
    json: JsonFlag = False,
) -> None:
    """Remove a municipality's districts. Saved areas and orders keep their shapes."""
    loaded = configured(config, data)
    places = load_places(loaded.places.overrides)
    codes = places.resolve(municipality)
    with shared_store(loaded) as store:
        store.change(command_actor(), lambda c: district_sets.remove_districts(c, places, codes))
    tell(json, f"Removed the districts of {', '.join(codes)}.", municipalities=codes)


@app.command("save-area")
def save_area(
    name: Annotated[str, typer.Argument(help="What messages call it, such as 津波浸水想定区域.")],
    file: Annotated[Path, typer.Argument(help="A shapefile, GeoJSON or KML, zipped or not.")],
    municipality: Annotated[list[str], typer.Option(help=_TOWN_HELP)],
    hazard: Annotated[
        Disaster | None, typer.Option(help="Offer it as a prepared order for this.")
    ] = None,
    config: ConfigOption = None,
    data: DataOption = None,
    json: JsonFlag = False,
) -> None:
    """Save the polygons of a file, as far as they lie in these municipalities, as one area."""
    loaded = configured(config, data)
    places = load_places(loaded.places.overrides)
    name, codes = saved_areas.sendable_name(name), resolve_codes(places, municipality)
    polygons = polygon_file_bytes(file)
    with shared_store(loaded, create=True) as store:
        outlines = MunicipalOutlines(places, loaded.places.boundaries)
        own = OwnLand(codes, places, store.refresh(), outlines)
        part = saved_areas.joined_part([own.part_of_file(polygons, file)])
        store.change(
            command_actor(), lambda c: saved_areas.save_area(c, part, name, hazard, [file.name])
        )
    people = extent_of(own, [part]).people
    words = f"Saved {name}, where about {people:,} people live."
    tell(json, words, id=part.id, name=name, municipalities=part.partly, people=people)
