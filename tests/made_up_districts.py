"""Invented districts in e-Stat's form: a grid of four by three around a town's office."""

import io
import json
import zipfile

import shapefile

from noroshi.places.gazetteer import Places

SIDE = 0.01  # degrees
# From the south-west, a row at a time.
NAMES = [
    *["港町一丁目", "港町二丁目", "港町三丁目", "浜ノ宮"],
    *["本町", "栄町", "旭ケ丘", "大字川口"],
    *["山手町", "桜台", "緑町", "奥谷"],
]
PEOPLE = {name: 1200 - 100 * number for number, name in enumerate(NAMES)}
DEGREES = 'GEOGCS["GCS_JGD_2011",DATUM["D_JGD_2011",SPHEROID["GRS_1980",6378137.0,298.257222101]]]'


def point(town, east, north):
    """(longitude, latitude), so many districts from the grid's south-west corner."""
    office = Places.built_in().municipalities[town]
    return round(office.lon + (east - 2) * SIDE, 5), round(office.lat + (north - 1.5) * SIDE, 5)


def box(town, west, south, east, north):
    """Clockwise, as a shapefile has it."""
    corners = [(west, south), (west, north), (east, north), (east, south), (west, south)]
    return [point(town, *corner) for corner in corners]


def code(town, name):
    return f"{town}{NAMES.index(name) + 1:03}0"


def zipped_shapefile(rows, encoding="cp932", system=DEGREES):
    """`rows` are pairs of attributes and a ring."""
    files = {ending: io.BytesIO() for ending in ("shp", "shx", "dbf")}
    with shapefile.Writer(**files, encoding=encoding) as writer:
        for name, value in rows[0][0].items():
            writer.field(name, "N" if isinstance(value, int) else "C", 40)
        for attributes, ring in rows:
            writer.poly([ring])
            writer.record(**attributes)
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for ending, file in files.items():
            archive.writestr(f"districts.{ending}", file.getvalue())
        archive.writestr("districts.prj", system)
    return buffer.getvalue()


def district_rows(town):
    return [
        (
            {
                "KEY_CODE": code(town, name),
                "PREF": town[:2],
                "CITY": town[2:],
                "S_NAME": name,
                "HCODE": 8101,
                "KIGO_E": "",
                "JINKO": PEOPLE[name],
                "SETAI": PEOPLE[name] // 2,
            },
            box(town, n % 4, n // 4, n % 4 + 1, n // 4 + 1),
        )
        for n, name in enumerate(NAMES)
    ]


def districts_zip(town):
    return zipped_shapefile(district_rows(town))


def geojson(rows):
    features = [
        {"type": "Feature", "properties": p, "geometry": {"type": "Polygon", "coordinates": [ring]}}
        for p, ring in rows
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


def inundation_zone(town):
    """The southern half of the southern row, which holds 2,100 people, as GeoJSON."""
    return geojson([({}, box(town, n, 0, n + 1, 0.5)) for n in range(4)])
