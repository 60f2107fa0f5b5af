"""From JMA's names for regions and stations to their codes. The free feeds give names only."""

import unicodedata
from functools import cache
from pathlib import Path
from typing import NamedTuple

import orjson

from noroshi.places.gazetteer import Places

FORMER_COASTS = {"奄美諸島・トカラ列島": "772"}


class StationPlace(NamedTuple):
    region: str
    municipality: str
    code: str  # empty if only its municipality is known


def _key(name: str) -> str:
    """JMA puts a star after a station that is not its own."""
    return "".join(unicodedata.normalize("NFKC", name).split()).rstrip("*")


@cache
def _regions(tsunami: bool) -> dict[str, str]:
    places = Places.built_in()
    regions = places.tsunami_regions if tsunami else places.quake_regions
    return {_key(region.name_ja): code for code, region in regions.items()}


def quake_region(name: str) -> str | None:
    return _regions(False).get(_key(name))


def tsunami_region(name: str) -> str | None:
    return _regions(True).get(_key(name))


@cache
def _stations() -> tuple[dict[str, StationPlace], dict[tuple[str, str], StationPlace]]:
    """By a station's name, and by a city's prefecture and name."""
    table = orjson.loads(Path(__file__).with_name("stations.json").read_bytes())
    prefectures = {
        c[:2]: town.prefecture_ja for c, town in Places.built_in().municipalities.items()
    }
    stations, cities = dict[str, StationPlace](), {}
    for region, city, city_name, names in table["cities"]:
        cities[prefectures[city[:2]], _key(city_name)] = StationPlace(region, city[:5], "")
        stations |= {_key(name): StationPlace(region, city[:5], c) for c, name in names.items()}
    return stations, cities


def station(name: str, prefecture: str) -> StationPlace | None:
    """Stations open and close every year, but a station's name begins with its city's."""
    (stations, cities), key = _stations(), _key(name)
    if key in stations:
        return stations[key]
    starts = ((prefecture, key[:length]) for length in range(min(len(key), 20), 1, -1))
    return next((cities[start] for start in starts if start in cities), None)
