"""Japan's municipalities, and which of them each of JMA's regions rings."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import orjson

from noroshi.errors import InputError
from noroshi.tables.spelling import name_key, plain
from noroshi.wording.places import PlacesText
from noroshi.wording.tables import either


@dataclass(frozen=True, slots=True)
class Municipality:
    """A city, town or village, or one ward of a designated city."""

    code: str
    name_ja: str  # without the prefecture: 輪島市, 札幌市中央区
    name_en: str
    lat: float  # of its office, or of a seismic station where the office stands elsewhere
    lon: float
    population: int
    prefecture_ja: str
    prefecture_en: str
    landmarks: tuple[tuple[float, float], ...] = ()  # that point, and its seismic stations


@dataclass(frozen=True, slots=True)
class Region:
    code: str
    name_ja: str
    name_en: str
    municipalities: frozenset[str]


@dataclass(frozen=True, slots=True)
class Candidate:
    """A municipality within 3 km of a tsunami region's coast, which that region does not ring."""

    region: str
    municipality: str
    km_to_coast: float


def _check_digit(code: str) -> str:
    """JIS X 0402's sixth digit: weights 6 to 2, modulo 11."""
    return str((11 - sum(int(digit) * (6 - i) for i, digit in enumerate(code)) % 11) % 10)


@dataclass(frozen=True, eq=False)
class Places:
    municipalities: Mapping[str, Municipality]
    tsunami_regions: Mapping[str, Region]
    quake_regions: Mapping[str, Region]
    near_coast: tuple[Candidate, ...] = ()
    # Codes that stand for others: a designated city, a former ward, a merged town.
    successors: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    former_names: Mapping[str, str] = field(default_factory=dict)  # of those codes, in Japanese
    # JMA's seven-digit code to its region, for the cities that lie in two.
    quake_parts: Mapping[str, str] = field(default_factory=dict)

    @staticmethod
    @cache
    def built_in() -> "Places":
        return _from_document(orjson.loads(Path(__file__).with_name("japan.json").read_bytes()))

    @cached_property
    def fingerprint(self) -> bytes:
        """Changes with anything that could place a cell in other municipalities."""
        facts = [dict(self.municipalities), dict(self.successors), dict(self.former_names)]
        return hashlib.sha256(orjson.dumps(facts)).digest()

    def current(self, code: str) -> tuple[str, ...]:
        """Today's municipalities for an exact five-digit code; none if it is unknown."""
        return (code,) if code in self.municipalities else self.successors.get(code, ())

    def readings(self, text: str) -> dict[str, tuple[str, ...]]:
        """What a code means in each form that fits it: "jis", "check digit" or "jma"."""
        digits = re.sub(r"\.0+$|-(?=\d+$)", "", plain(text))
        if not re.fullmatch("[0-9]{4,7}", digits):
            return {}
        codes = {}
        if len(digits) <= 5:
            codes["jis"] = digits.zfill(5)
        if len(digits) in (5, 6) and _check_digit(digits.zfill(6)[:5]) == digits[-1]:
            codes["check digit"] = digits.zfill(6)[:5]
        if len(digits) == 7 or (len(digits) == 6 and digits.endswith("00")):
            codes["jma"] = digits.zfill(7)[:5]
        return {form: found for form, code in codes.items() if (found := self.current(code))}

    @cached_property
    def _by_name(self) -> dict[str, set[str]]:
        prefectures = {code[:2]: town.prefecture_ja for code, town in self.municipalities.items()}
        japanese = {code: town.name_ja for code, town in self.municipalities.items()}
        found: dict[str, set[str]] = {}
        for code, name in {**self.former_names, **japanese}.items():
            for spelling in (name, prefectures.get(code[:2], "") + name):
                found.setdefault(name_key(spelling), set()).add(code)
        return found

    def resolve(self, text: str, *, prefer: str = "jis") -> tuple[str, ...]:
        """The municipalities meant by one code as people type it, or by a Japanese name.

        12106 is a ward of Chiba, and also Iwamizawa's 012106 without its zero. `prefer` names
        the form that wins in such a case. Raises InputError when there is no single meaning.
        """
        readings = self.readings(text)
        if prefer in readings:
            return readings[prefer]
        meanings = set(readings.values()) or set(
            map(self.current, self._by_name.get(name_key(text), ()))
        )
        if len(meanings) == 1:
            return meanings.pop()
        if meanings:
            choices = either(sorted(codes[0] for codes in meanings))
            raise InputError(PlacesText.AMBIGUOUS_MUNICIPALITY(text=text, choices=choices))
        raise InputError(PlacesText.UNKNOWN_MUNICIPALITY(text=text))


def _regions(entries: Mapping[str, Any]) -> dict[str, Region]:
    return {
        code: Region(code, name_ja, name_en, frozenset(members))
        for code, (name_ja, name_en, members) in entries.items()
    }


def _from_document(document: Mapping[str, Any]) -> Places:
    municipalities = {}
    for code, (name_ja, name_en, population, points) in document["municipalities"].items():
        lat, lon = points[0]
        prefecture_ja, prefecture_en = document["prefectures"][code[:2]]
        landmarks = tuple(map(tuple, points))
        municipalities[code] = Municipality(
            code, name_ja, name_en, lat, lon, population, prefecture_ja, prefecture_en, landmarks
        )
    cities = document["cities"]
    return Places(
        municipalities,
        _regions(document["tsunami"]),
        _regions(document["quake"]),
        near_coast=tuple(
            Candidate(region, code, km)
            for region, distances in document["near_coast"].items()
            for code, km in distances.items()
        ),
        successors={code: tuple(wards) for code, (_, wards) in cities.items()}
        | {code: tuple(wards) for code, wards in document["former_codes"].items()},
        former_names={code: name for code, (name, _) in cities.items()},
        quake_parts=document["quake_parts"],
    )
