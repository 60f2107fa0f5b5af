"""`noroshi predict`: intensity, its probabilities and S-wave time for each quake at each site."""

import math
import sys
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import orjson
import typer
from rich.cells import cell_len, set_cell_size

from noroshi.cli.common.observed_table import read_observed
from noroshi.cli.common.output import JsonFlag, new_app, warn
from noroshi.errors import InputError
from noroshi.reports.model import IntensityClass
from noroshi.shaking.attenuation import DEFAULT_ARV400, why_no_formula
from noroshi.shaking.correction import Shaken, corrected_estimate
from noroshi.shaking.estimate import STATED_CLASSES, Estimate
from noroshi.shaking.geodesy import Floats, Positions, from_tokyo_datum
from noroshi.shaking.models import IntensityModel, ModelName, load_model
from noroshi.shaking.scale import classes_of, unrounded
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
    estimate: Estimate
    s_wave_s: Floats
    reason: str
    measured: list[int]  # the rows whose intensity is a measurement

    def probability(self, level: IntensityClass) -> Floats:
        chances = self.estimate.probability(level)
        chances[self.measured] = classes_of(self.estimate.intensity[self.measured]) >= level
        return chances


class Predictor:
    """Predicts any number of quakes at one set of sites."""

    def __init__(self, sites: Sequence[Site], model: IntensityModel) -> None:
        self._lat, self._lon, ground = np.array([(s.lat, s.lon, s.amplification) for s in sites]).T
        self._positions = Positions(self._lat, self._lon)
        self._model = model.at_sites(self._lat, self._lon, ground)

    def __call__(self, quake: TableQuake, observed: Mapping[int, float]) -> Prediction:
        """`observed` has the intensities that were measured, by the site's row."""
        _, lat, lon, depth_km, magnitude = quake
        distance_km = self._positions.distance_km(lat, lon)
        s_wave_s = np.full(len(distance_km), np.nan)
        estimate, reason = Estimate(s_wave_s, s_wave_s), why_no_formula(depth_km, magnitude)
        if depth_km is not None:
            s_wave_s = travel_times("s").seconds(depth_km, distance_km)
            if magnitude is not None and not reason:
                estimate = self._model.estimate(lat, lon, depth_km, magnitude, distance_km)
        if measured := [] if reason else sorted(observed):
            values = np.array([observed[row] for row in measured])
            estimate = self._corrected(estimate, measured, values)
        return Prediction(quake, distance_km, estimate, s_wave_s, reason, measured)

    def _corrected(self, plain: Estimate, rows: list[int], values: Floats) -> Estimate:
        lat, lon = self._lat, self._lon
        predicted, sigma = plain.intensity[rows], plain.sigma[rows]
        shaken = Shaken(lat[rows], lon[rows], unrounded(values), predicted, sigma=sigma)
        estimate = corrected_estimate(plain, lat, lon, shaken)
        estimate.intensity[rows] = values
        return estimate


def _json_numbers(values: Floats, digits: int) -> list[bytes]:
    return orjson.dumps(values.round(digits), option=orjson.OPT_SERIALIZE_NUMPY)[1:-1].split(b",")


def _json_extras(prediction: Prediction, probability: bool, observed: bool) -> list[bytes]:
    """For each site, the keys that only some options add."""
    extras = [b""] * len(prediction.distance_km)
    if probability and prediction.reason:
        extras = [b',"sigma":null,"probability":null'] * len(extras)
    elif probability:
        keys = b",".join(b'"%s":%%s' % level.label.encode() for level in STATED_CLASSES)
        form, sigma = b',"sigma":%s,"probability":{' + keys + b"}", prediction.estimate.sigma.copy()
        sigma[prediction.measured] = 0
        chances = (_json_numbers(prediction.probability(level), 5) for level in STATED_CLASSES)
        extras = [form % row for row in zip(_json_numbers(sigma, 3), *chances, strict=True)]
    if observed:
        measured, flags = set(prediction.measured), (b',"observed":false', b',"observed":true')
        extras = [extra + flags[row in measured] for row, extra in enumerate(extras)]
    return extras


def _json_lines(
    prediction: Prediction, site_ids: Sequence[bytes], extras: Sequence[bytes]
) -> bytes:
    """Built a column at a time: a dictionary for each line would take most of the run."""
    quake = orjson.dumps(prediction.quake.id)
    labels = [orjson.dumps(label) for label in _LABELS]
    near = orjson.dumps(prediction.reason or None)
    far = orjson.dumps(prediction.reason or _TOO_FAR)
    line = (
        b'{"quake":%s,"site":%s,"intensity":%s,"class":%s,"s_wave_s":%s,'
        b'"distance_km":%s,"reason":%s%s}\n'
    )
    return b"".join(
        line % (quake, site, intensity, labels[level], s, km, far if s == b"null" else near, extra)
        for site, intensity, level, s, km, extra in zip(
            site_ids,
            _json_numbers(prediction.estimate.intensity, 4),
            classes_of(prediction.estimate.intensity).tolist(),
            _json_numbers(prediction.s_wave_s, 3),
            _json_numbers(prediction.distance_km, 2),
            extras,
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


def _page(prediction: Prediction, names: Sequence[str], probability: bool) -> str:
    quake, distance_km, estimate, s_wave_s, reason, _ = prediction
    intensity, measured = estimate.intensity, set(prediction.measured)
    chances = {c.label: prediction.probability(c) for c in STATED_CLASSES if probability}
    lines = [
        f"{_printable(quake.id)}: M{_figure(quake.magnitude, '.1f')} at {quake.lat:.2f}, "
        f"{quake.lon:.2f}, {_figure(quake.depth_km, 'g')} km deep"
        + (f". No intensity: {reason}." if reason else ""),
        f"  {names[0]}  class  intensity  S wave, s  distance, km"
        + "".join(f"  {'>=' + label:>4}" for label in chances),
    ]
    classes = classes_of(intensity)
    lines += [
        f"  {names[row + 1]}  {_LABELS[classes[row]] or '-':<5}"
        f"  {_figure(intensity[row], '.2f'):>9}  {_figure(s_wave_s[row], '.1f'):>9}"
        f"  {distance_km[row]:>12.0f}"
        + "".join(f"  {_figure(column[row], '.0%'):>4}" for column in chances.values())
        + ("  measured" if row in measured else "")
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
    observed: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="quake, site, intensity: these correct the other sites."),
    ] = None,
    probability: Annotated[
        bool, typer.Option("--probability", help="Give probabilities with the jma model too.")
    ] = False,
    tokyo_datum: Annotated[
        bool, typer.Option("--tokyo-datum", help="The epicentres are in the old Tokyo datum.")
    ] = False,
    json: JsonFlag = False,
) -> None:
    """Predict intensity, and the S wave's time from the origin, at each site.

    The calibrated model also gives the probability of at least classes 4, 5-, 5+ and 6-.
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

    measured: dict[int, dict[int, float]] = defaultdict(dict)
    for each in read_observed(observed, sources, quakes, places, sites) if observed else ():
        measured[each.quake][each.site] = each.intensity

    probability |= model is ModelName.CALIBRATED
    predictor = Predictor(places, load_model(model, calibration))
    site_ids = [orjson.dumps(site.id) for site in places]
    names = [] if json else _site_column(places)
    for number, quake in enumerate(sources):
        if tokyo_datum:
            quake = TableQuake(quake.id, *from_tokyo_datum(quake.lat, quake.lon), *quake[3:])
        prediction = predictor(quake, measured.get(number, {}))
        if json:
            extras = _json_extras(prediction, probability, observed is not None)
            sys.stdout.buffer.write(_json_lines(prediction, site_ids, extras))
        else:
            page = _page(prediction, names, probability)
            sys.stdout.buffer.write(page.encode(sys.stdout.encoding, "replace"))
    sys.stdout.flush()
