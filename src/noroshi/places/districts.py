"""The census's districts (町丁・字等), read from e-Stat's boundary files and found by name."""

import base64
import re
import zlib
from collections.abc import Collection, Sequence

import numpy as np
import shapely
from pydantic import BaseModel, ConfigDict
from shapely.geometry.base import BaseGeometry

from noroshi.errors import InputError
from noroshi.places.limits import MAX_DISTRICTS_A_MUNICIPALITY
from noroshi.places.model import Places
from noroshi.places.polygon_files import Attributes, PolygonFeature, read_polygons, valid_polygons
from noroshi.tables.spelling import is_blank, plain
from noroshi.wording.districts import DistrictText

_WATER = "8154"  # HCODE
# In degrees: about 3 m, and how far a town's districts may be from its office.
_DETAIL, _FAR = 0.00003, 0.5
_KANJI_NUMBER = re.compile("[一二三四五六七八九十]+(?=丁|条|線|番町)")
_SPELLINGS = str.maketrans("ヶケヵがガノ之澤濱邊邉嶋龍﨑", "ケケケケケのの沢浜辺辺島竜崎")


class District(BaseModel):
    model_config = ConfigDict(frozen=True)

    code: str  # e-Stat's KEY_CODE
    name: str
    municipality: str
    people: int
    households: int
    lat: float  # of a point inside its largest part
    lon: float
    shape: str  # as `pack_shape` writes it


def pack_shape(geometry: BaseGeometry) -> str:
    """As short text, to the nearest metre."""
    text = shapely.to_wkt(geometry, rounding_precision=5)
    return base64.b64encode(zlib.compress(text.encode())).decode()


def unpack_shape(packed: str) -> BaseGeometry:
    return valid_polygons(shapely.from_wkt(zlib.decompress(base64.b64decode(packed)).decode()))


def _in_digits(number: re.Match[str]) -> str:
    tens, ten, units = number[0].rpartition("十")
    values = ["一二三四五六七八九".find(each) + 1 if each else 0 for each in (tens, units)]
    return str((values[0] or 1) * 10 * bool(ten) + values[1])


def search_key(name: str) -> str:
    """One spelling of a name: 銀座一丁目, 銀座１丁目 and 銀座1-2-3 all begin 銀座1丁目."""
    text = re.sub(r"\s|大字|字", "", plain(name).casefold()).translate(_SPELLINGS)
    return re.sub(r"(?<=\d)[-ー](?=\d)", "丁目", _KANJI_NUMBER.sub(_in_digits, text), count=1)


def _town_code(attributes: Attributes) -> str:
    """The 2020 edition names the prefecture PREF, and the 2015 edition KEN."""
    prefecture = plain(attributes.get("PREF") or attributes.get("KEN", ""))
    if prefecture and (city := plain(attributes.get("CITY", ""))):
        return prefecture.zfill(2) + city.zfill(3)
    return plain(attributes.get("KEY_CODE", ""))[:5]


def _name(attributes: Attributes) -> str:
    """On one line, and without what a fixed-width field was padded with."""
    name = " ".join((attributes.get("S_NAME") or attributes.get("MOJI", "")).split())
    return "".join(filter(str.isprintable, name))


def _count(parts: Sequence[PolygonFeature], field: str) -> int:
    total = 0
    for part in parts:
        text = plain(part.attributes.get(field, "")).replace(",", "")
        # Of a split district, the part marked E1 carries the figures. X hides a very small one.
        if re.fullmatch(r"E(?!1$)\d+", part.attributes.get("KIGO_E", "")):
            continue
        if re.fullmatch(r"[0-9]{1,8}(\.0*)?", text):
            total += int(float(text))
        elif not is_blank(text) and text.upper() != "X":
            name = part.attributes["KEY_CODE"]
            raise InputError(DistrictText.NOT_A_COUNT(field=field, text=text), place=name)
    return total


def _nearest_town(places: Places, codes: Sequence[str], point: BaseGeometry) -> str:
    """A former ward may have been divided between today's."""

    def distance(code: str) -> float:
        town = places.municipalities[code]
        marks = town.landmarks or [(town.lat, town.lon)]
        return point.distance(shapely.MultiPoint([(lon, lat) for lat, lon in marks]))

    return min(codes, key=distance)


def _districts(
    places: Places, town_code: str, by_key: dict[str, list[PolygonFeature]]
) -> list[District]:
    towns = places.current(town_code)
    town = places.municipalities[towns[0]]
    if len(by_key) > MAX_DISTRICTS_A_MUNICIPALITY:
        cause = DistrictText.TOO_MANY(town=town.name_ja, most=MAX_DISTRICTS_A_MUNICIPALITY)
        raise InputError(cause)
    whole = np.array([shapely.union_all([p.outline for p in parts]) for parts in by_key.values()])
    extent = shapely.box(*shapely.total_bounds(whole))
    if not shapely.dwithin(extent, shapely.Point(town.lon, town.lat), _FAR):
        raise InputError(DistrictText.FAR_AWAY(town=town.name_ja))
    found = []
    # Simplified together, so that neighbours still share their borders.
    simple = shapely.coverage_simplify(whole, _DETAIL)
    for (key, parts), exact, outline in zip(by_key.items(), whole, simple, strict=True):
        point = max(shapely.get_parts(exact), key=shapely.area).representative_point()
        names = (_name(part.attributes) for part in parts)
        found.append(
            District(
                code=key,
                name=next(filter(None, names), f"名称のない地区（{key}）")[:100],
                municipality=_nearest_town(places, towns, point),
                people=_count(parts, "JINKO"),
                households=_count(parts, "SETAI"),
                lat=round(point.y, 5),
                lon=round(point.x, 5),
                shape=pack_shape(outline),
            )
        )
    return found


def read_districts(
    data: bytes, source: object, places: Places, only: Collection[str] | None = None
) -> dict[str, list[District]]:
    """Districts by today's municipality, in order of their codes. Water is left out, and so are
    municipalities other than `only`."""
    passed_over: set[str] = set()

    def wanted(attributes: Attributes) -> bool:
        if "KEY_CODE" not in attributes and "HCODE" not in attributes:
            raise InputError(DistrictText.NOT_DISTRICTS())
        if not attributes.get("KEY_CODE") or plain(attributes.get("HCODE", "")) == _WATER:
            return False
        if not {"S_NAME", "MOJI", "JINKO"} & attributes.keys():
            raise InputError(DistrictText.NOT_DISTRICTS())
        towns = places.current(_town_code(attributes))
        if only is not None and towns and not any(code in only for code in towns):
            passed_over.update(towns)
            return False
        return bool(towns)

    parts: dict[str, dict[str, list[PolygonFeature]]] = {}
    for feature in read_polygons(data, source, wanted):
        town, key = _town_code(feature.attributes), plain(feature.attributes["KEY_CODE"])
        # A GIS that took the key for a number has dropped its leading zero.
        key = f"0{key}" if f"0{key}".startswith(town) and not key.startswith(town) else key
        if not feature.outline.is_empty:
            parts.setdefault(town, {}).setdefault(key[:20], []).append(feature)
    found: dict[str, list[District]] = {}
    try:
        for town, by_key in sorted(parts.items()):
            for district in _districts(places, town, dict(sorted(by_key.items()))):
                if only is None or district.municipality in only:
                    found.setdefault(district.municipality, []).append(district)
    except InputError as error:
        raise InputError(error.cause, source=source, place=error.place) from None
    if found:
        return found
    if passed_over:
        names = [places.municipalities[code].name_ja for code in sorted(passed_over)[:5]]
        raise InputError(DistrictText.OTHER_TOWNS(towns=names), source=source)
    raise InputError(DistrictText.NOT_DISTRICTS(), source=source)
