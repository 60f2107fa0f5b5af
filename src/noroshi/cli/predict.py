"""`noroshi predict`: intensity and S-wave time for each quake at each site."""

import math
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import orjson
import typer
from rich.cells import cell_len, set_cell_size

from noroshi.cli.common.output import JsonFlag, new_app, warn
from noroshi.errors import InputError
from noroshi.reports.model import IntensityClass
from noroshi.shaking.attenuation import DEFAULT_ARV400, why_no_formula
from noroshi.shaking.geodesy import Floats, Positions, from_tokyo_datum
from noroshi.shaking.models import IntensityModel, ModelName, load_model
from noroshi.shaking.scale import classes_of
from noroshi.shaking.travel_times import FARTHEST_KM, travel_times
from noroshi.sites.quake_table import DEPTH_RANGE_KM, MAGNITUDE_RANGE, TableQuake, load_quakes
from noroshi.sites.site import Site
from noroshi.sites.table import load_sites
from noroshi.tables.spelling import parse_degrees, parse_number
from noroshi.wording.cli import CliText
from noroshi.wording.text import quoted

app = new_app()

# The unknown class is -1, and so reads the last entry.
_LABELS = [*(level.label for level in IntensityClass), None]
_TOO_FAR = CliText.TOO_FAR(km=FARTHEST_KM)


class Prediction(NamedTuple):
    """One quake's figures at every site. `reason` says why there is no intensity."""

    quake: TableQuake
    distance_km: Floats
    intensity: Floats
    s_wave_s: Floats
    reason: str


class Predictor:
    """Predicts any number of quakes at one set of sites."""

    def __init__(self, sites: Sequence[Site], model: IntensityModel) -> None:
        lat, lon, ground = np.array([(s.lat, s.lon, s.amplification) for s in sites]).T
        self._positions = Positions(lat, lon)
        self._model = model.at_sites(lat, lon, ground)

    def __call__(self, quake: TableQuake) -> Prediction:
        _, lat, lon, depth_km, magnitude = quake
        distance_km = self._positions.distance_km(lat, lon)
        intensity = s_wave_s = np.full(len(distance_km), np.nan)
        reason = why_no_formula(depth_km, magnitude)
        if depth_km is not None:
            s_wave_s = travel_times("s").seconds(depth_km, distance_km)
            if magnitude is not None and not reason:
                intensity = self._model.intensity(lat, lon, depth_km, magnitude, distance_km)
        return Prediction(quake, distance_km, intensity, s_wave_s, reason)


def _json_numbers(values: Floats, digits: int) -> list[bytes]:
    return orjson.dumps(values.round(digits), option=orjson.OPT_SERIALIZE_NUMPY)[1:-1].split(b",")


def _json_lines(prediction: Prediction, site_ids: Sequence[bytes]) -> bytes:
    """Built a column at a time: a dictionary for each line would take most of the run."""
    quake = orjson.dumps(prediction.quake.id)
    labels = [orjson.dumps(label) for label in _LABELS]
    near = orjson.dumps(prediction.reason or None)
    far = orjson.dumps(prediction.reason or _TOO_FAR)
    line = (
        b'{"quake":%s,"site":%s,"intensity":%s,"class":%s,"s_wave_s":%s,'
        b'"distance_km":%s,"reason":%s}\n'
    )
    return b"".join(
        line % (quake, site, intensity, labels[level], s, km, far if s == b"null" else near)
        for site, intensity, level, s, km in zip(
            site_ids,
            _json_numbers(prediction.intensity, 4),
            classes_of(prediction.intensity).tolist(),
            _json_numbers(prediction.s_wave_s, 3),
            _json_numbers(prediction.distance_km, 2),
            strict=True,
        )
    )


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _site_column(sites: Sequence[Site]) -> list[str]:
    """The heading, then each site, padded to one width."""
    names = ["site", *(_printable(f"{site.id}  {site.name}") for site in sites)]
    width = min(max(map(cell_len, names)), 48)
    return [set_cell_size(name, width) for name in names]


def _figure(value: float | None, form: str) -> str:
    return "-" if value is None or math.isnan(value) else format(value, form)


def _page(prediction: Prediction, names: Sequence[str]) -> str:
    quake, distance_km, intensity, s_wave_s, reason = prediction
    lines = [
        f"{_printable(quake.id)}: M{_figure(quake.magnitude, '.1f')} at {quake.lat:.2f}, "
        f"{quake.lon:.2f}, {_figure(quake.depth_km, 'g')} km deep"
        + (f". No intensity: {reason}." if reason else ""),
        f"  {names[0]}  class  intensity  S wave, s  distance, km",
    ]
    classes = classes_of(intensity)
    lines += [
        f"  {names[row + 1]}  {_LABELS[classes[row]] or '-':<5}"
        f"  {_figure(intensity[row], '.2f'):>9}  {_figure(s_wave_s[row], '.1f'):>9}"
        f"  {distance_km[row]:>12.0f}"
        for row in np.argsort(distance_km, kind="stable").tolist()
    ]
    return "\n".join(lines) + "\n\n"


def _quake_from_flags(
    lat: str | None, lon: str | None, depth_km: str | None, magnitude: str | None
) -> TableQuake:
    if lat is None or lon is None or depth_km is None or magnitude is None:
        raise InputError(CliText.NO_QUAKE())
    try:
        quake = TableQuake(
            "quake",
            parse_degrees(lat, "NS"),
            parse_degrees(lon, "EW"),
            parse_number(depth_km, *DEPTH_RANGE_KM),
            parse_number(magnitude, *MAGNITUDE_RANGE),
        )
    except ValueError as error:
        raise InputError(quoted(error), place=CliText.QUAKE_FLAGS()) from None
    if abs(quake.lat) > 90:
        raise InputError(CliText.BAD_LATITUDE(lat=quake.lat), place="--lat")
    return quake


@app.command()
def predict(
    sites: Annotated[
        Path, typer.Option(metavar="CSV", help="id, name, lat, lon, and arv400, arv700 or avs30.")
    ],
    quakes: Annotated[
        Path | None, typer.Option(metavar="CSV", help="id, lat, lon, depth_km, magnitude.")
    ] = None,
    lat: Annotated[str | None, typer.Option(metavar="DEG", help="One quake's latitude.")] = None,
    lon: Annotated[str | None, typer.Option(metavar="DEG", help="Its longitude.")] = None,
    depth_km: Annotated[
        str | None, typer.Option("--depth-km", "--depth", metavar="KM", help="Its depth.")
    ] = None,
    magnitude: Annotated[str | None, typer.Option(metavar="MJ", help="Its magnitude.")] = None,
    model: Annotated[ModelName, typer.Option(help="How intensity is predicted.")] = ModelName.JMA,
    calibration: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A fit from `noroshi calibrate`.")
    ] = None,
    tokyo_datum: Annotated[
        bool, typer.Option("--tokyo-datum", help="The epicentres are in the old Tokyo datum.")
    ] = False,
    json: JsonFlag = False,
) -> None:
    """Predict intensity, and the S wave's time from the origin, at each site.

    A source deeper than 150 km, or of unknown magnitude, gets no intensity, and a reason.
    """
    if quakes is None:
        sources = [_quake_from_flags(lat, lon, depth_km, magnitude)]
    elif (lat, lon, depth_km, magnitude) == (None,) * 4:
        sources = load_quakes(quakes)
    else:
        raise InputError(CliText.QUAKES_TWICE())
    places = load_sites(sites)
    for path, rows in ((sites, places), (quakes, sources)):
        if not rows:
            raise InputError(CliText.NO_ROWS(), source=path)
    if bare := sum(not site.has_ground for site in places):
        warn(CliText.NO_GROUND(sites=bare, arv400=DEFAULT_ARV400))

    predictor = Predictor(places, load_model(model, calibration))
    site_ids = [orjson.dumps(site.id) for site in places]
    names = [] if json else _site_column(places)
    for quake in sources:
        if tokyo_datum:
            quake = TableQuake(quake.id, *from_tokyo_datum(quake.lat, quake.lon), *quake[3:])
        if json:
            sys.stdout.buffer.write(_json_lines(predictor(quake), site_ids))
        else:
            page = _page(predictor(quake), names)
            sys.stdout.buffer.write(page.encode(sys.stdout.encoding, "replace"))
    sys.stdout.flush()
