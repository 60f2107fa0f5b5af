"""The operator's corrections to the built-in tables. docs/tables.md describes the file."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator, Field, ValidationError

from noroshi.errors import InputError
from noroshi.places.model import Candidate, Municipality, Places, Region
from noroshi.settings import Settings, validation_cause
from noroshi.tables.spelling import plain
from noroshi.tables.text import read_toml
from noroshi.wording.places import PlacesText
from noroshi.wording.settings import SettingsText

FORMAT_VERSION = 1

_Code = Annotated[
    str, BeforeValidator(lambda code: plain(str(code)) if isinstance(code, int | str) else code)
]


class _NewMunicipality(Settings):
    code: _Code = Field(pattern="^[0-9]{5}$")
    name_ja: str = Field(min_length=1)
    name_en: str = ""
    lat: float = Field(ge=20, le=46)
    lon: float = Field(ge=122, le=154)
    population: int = Field(default=0, ge=0, le=100_000_000)


class _Merge(Settings):
    former: list[_Code] = Field(alias="from", min_length=1)
    into: _Code


class _Change(Settings):
    add: list[_Code] = Field(default_factory=list)
    remove: list[_Code] = Field(default_factory=list)


class _Overrides(Settings):
    version: int = FORMAT_VERSION
    municipality: list[_NewMunicipality] = Field(default_factory=list)
    merge: list[_Merge] = Field(default_factory=list)
    tsunami: dict[_Code, _Change] = Field(default_factory=dict)
    quake: dict[_Code, _Change] = Field(default_factory=dict)


def _read(path: Path) -> _Overrides:
    document = read_toml(path)
    version = document.get("version", FORMAT_VERSION)
    if version not in (FORMAT_VERSION, str(FORMAT_VERSION)):
        cause = PlacesText.OVERRIDES_VERSION(version=version, supported=FORMAT_VERSION)
        raise InputError(cause, source=path)
    try:
        return _Overrides.model_validate(document)
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(str(key + 1) if isinstance(key, int) else key for key in fault["loc"])
        cause = (
            SettingsText.NO_SUCH_KEY()
            if fault["type"] == "extra_forbidden"
            else validation_cause(fault)
        )
        raise InputError(cause, source=path, place=place) from None


@contextmanager
def _at(path: Path, place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, source=path, place=place) from None


def _add(places: Places, new: _NewMunicipality) -> Places:
    if places.current(new.code):
        raise InputError(PlacesText.CODE_IN_USE(code=new.code))
    neighbour = next(
        (town for town in places.municipalities.values() if town.code[:2] == new.code[:2]), None
    )
    if neighbour is None:
        raise InputError(PlacesText.NO_SUCH_PREFECTURE(code=new.code))
    town = Municipality(
        code=new.code,
        name_ja=new.name_ja,
        name_en=new.name_en or new.name_ja,
        lat=new.lat,
        lon=new.lon,
        population=new.population,
        prefecture_ja=neighbour.prefecture_ja,
        prefecture_en=neighbour.prefecture_en,
        landmarks=((new.lat, new.lon),),
    )
    return replace(places, municipalities={**places.municipalities, new.code: town})


def _resolve_all(places: Places, codes: Iterable[str]) -> frozenset[str]:
    return frozenset(found for code in codes for found in places.resolve(code))


def _merge(places: Places, merge: _Merge) -> Places:
    into, *others = places.resolve(merge.into)
    if others:
        raise InputError(PlacesText.MERGE_INTO_WARDS(code=merge.into))
    towns = dict(places.municipalities)
    # A code that is older than our tables needs no more than a successor.
    unknown = {code for code in merge.former if len(code) == 5 and code.isdecimal()}
    unknown -= {code for code in unknown if places.current(code)}
    former = _resolve_all(places, set(merge.former) - unknown) - {into}
    gone = [towns.pop(code) for code in sorted(former)]
    towns[into] = replace(
        towns[into],
        population=towns[into].population + sum(town.population for town in gone),
        landmarks=towns[into].landmarks + tuple(point for old in gone for point in old.landmarks),
    )

    def renamed(codes: Iterable[str]) -> frozenset[str]:
        return frozenset(into if code in former else code for code in codes)

    def in_regions(regions: Mapping[str, Region]) -> dict[str, Region]:
        return {
            code: replace(region, municipalities=renamed(region.municipalities))
            for code, region in regions.items()
        }

    successors = {code: tuple(sorted(renamed(now))) for code, now in places.successors.items()}
    return replace(
        places,
        municipalities=towns,
        tsunami_regions=in_regions(places.tsunami_regions),
        quake_regions=in_regions(places.quake_regions),
        near_coast=tuple(
            replace(near, municipality=into) if near.municipality in former else near
            for near in places.near_coast
        ),
        successors=successors | dict.fromkeys(sorted(former | unknown), (into,)),
        former_names={**places.former_names, **{town.code: town.name_ja for town in gone}},
    )


def _changed(places: Places, region: Region, change: _Change) -> Region:
    added, removed = _resolve_all(places, change.add), _resolve_all(places, change.remove)
    if both := added & removed:
        raise InputError(PlacesText.ADDED_AND_REMOVED(code=min(both)))
    for code in change.remove:
        if region.municipalities.isdisjoint(places.resolve(code)):
            raise InputError(PlacesText.NOT_IN_REGION(code=code, region=region.name_ja))
    return replace(region, municipalities=(region.municipalities | added) - removed)


def apply_overrides(places: Places, path: Path) -> Places:
    """New municipalities first, then merges in order, then each region's changes."""
    overrides = _read(path)
    for number, new in enumerate(overrides.municipality, 1):
        with _at(path, f"municipality.{number}"):
            places = _add(places, new)
    for number, merge in enumerate(overrides.merge, 1):
        with _at(path, f"merge.{number}"):
            places = _merge(places, merge)
    tsunami, quake = dict(places.tsunami_regions), dict(places.quake_regions)
    for kind, regions, changes in (
        ("tsunami", tsunami, overrides.tsunami),
        ("quake", quake, overrides.quake),
    ):
        for code, change in changes.items():
            with _at(path, f"{kind}.{code}"):
                if code not in regions:
                    raise InputError(
                        PlacesText.NO_SUCH_TSUNAMI_REGION(code=code)
                        if kind == "tsunami"
                        else PlacesText.NO_SUCH_QUAKE_REGION(code=code)
                    )
                regions[code] = _changed(places, regions[code], change)
    new_codes = {new.code for new in overrides.municipality}
    rung = frozenset[str]().union(*(region.municipalities for region in quake.values()))
    if orphans := sorted(places.municipalities.keys() & (new_codes - rung)):
        raise InputError(
            PlacesText.IN_NO_QUAKE_REGION(code=orphans[0]),
            source=path,
        )
    near_coast = tuple(
        near
        for near in places.near_coast
        if near.municipality not in tsunami[near.region].municipalities
    )
    return replace(places, tsunami_regions=tsunami, quake_regions=quake, near_coast=near_coast)


def _comment(*parts: str) -> str:
    return "# " + " ".join(" ".join(parts).split())


def suggest_overrides(places: Places, candidates: Iterable[Candidate]) -> str:
    """An override file that adds these candidates to their tsunami regions."""
    lines = [
        "# Municipalities within 3 km of a tsunami region's coast. Check each against its",
        "# hazard map, delete those that should not ring, and add any that are missing.",
        f"version = {FORMAT_VERSION}",
    ]
    for code, group in groupby(candidates, key=lambda near: near.region):
        region = places.tsunami_regions[code]
        lines += ["", f"[tsunami.{code}]  {_comment(region.name_ja, region.name_en)}", "add = ["]
        for near in group:
            town = places.municipalities[near.municipality]
            remark = _comment(town.name_ja, f"{town.name_en}, {near.km_to_coast} km")
            lines.append(f'    "{town.code}",  {remark}')
        lines.append("]")
    return "\n".join(lines) + "\n"
