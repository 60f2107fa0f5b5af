"""Regular grids: ESRI ASCII and GeoTIFF."""

import io
import logging
import math
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from noroshi.errors import InputError
from noroshi.shaking.geodesy import Floats
from noroshi.simulation.inputs.water.coordinates import library
from noroshi.simulation.limits import MAX_GRID_CELLS
from noroshi.tables.spelling import plain
from noroshi.wording.simulation import SimulationText

_HEADER_LINE = re.compile(r"\s*([a-z_]+)[ \t,]+(\S+?)[ \t,]*(?:\n|$)", re.IGNORECASE)
_HEADER_KEYS = frozenset(
    {"ncols", "nrows", "cellsize", "dx", "dy", "nodata_value"}
    | {f"{axis}ll{where}" for axis in "xy" for where in ("corner", "center")}
)
_USER_DEFINED, _PIXEL_IS_POINT, _GDAL_NODATA = 32767, 2, 42113

# It logs what it finds odd in a file, and our own error follows if that matters.
logging.getLogger("tifffile").addHandler(logging.NullHandler())


@dataclass(frozen=True, eq=False)
class ValueGrid:
    """Values by row and column, NaN where there is none."""

    values: NDArray[np.floating[Any]]
    origin: Floats  # the outer corner of the first cell
    steps: Floats  # the moves in x and y for one column, and for one row
    crs: str | None

    @property
    def corners(self) -> Floats:
        rows, columns = self.values.shape
        cells = np.array([[0, 0], [columns, 0], [0, rows], [columns, rows]])
        return np.asarray(self.origin + cells @ self.steps)

    def _cells(self, xy: Floats) -> tuple[tuple[Any, Any], NDArray[np.bool_]]:
        """The nearest cell to each position, and whether the position is in it."""
        place = np.floor(np.nan_to_num(xy - self.origin, posinf=1e12) @ np.linalg.inv(self.steps))
        nearest = place.clip(0, np.array(self.values.shape[::-1]) - 1)
        column, row = nearest.astype(np.intp).T
        return (row, column), np.asarray((nearest == place).all(axis=1))

    def at(self, xy: Floats) -> Floats:
        cells, inside = self._cells(xy)
        return np.where(inside, self.values[cells].astype(np.float64), np.nan)

    def beyond_wet_edge(self, xy: Floats) -> bool:
        cells, inside = self._cells(xy)
        return bool((self.values[cells][~inside] > 0).any())


def _check_size(cells: float, path: Path) -> None:
    if cells > MAX_GRID_CELLS:
        raise InputError(SimulationText.GRID_TOO_LARGE(limit=MAX_GRID_CELLS), source=path)


def is_ascii_grid(text: str) -> bool:
    first = _HEADER_LINE.match(plain(text[:200]).replace("\r", "\n"))
    return bool(first and first[1].lower() in _HEADER_KEYS)


def _numbers(body: str, first_line: int, path: Path) -> NDArray[np.float32]:
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # an older numpy only warns of what it cannot read
        try:
            return np.fromstring(body, np.float32, sep=" ")
        except (ValueError, DeprecationWarning):
            pass
    for number, line in enumerate(body.split("\n"), first_line):
        for word in line.split():
            if not re.fullmatch(r"(?i)[-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?|nan)", word):
                cause, place = (
                    SimulationText.NOT_A_CELL(text=word),
                    SimulationText.LINE(line=number),
                )
                raise InputError(cause, source=path, place=place)
    raise InputError(SimulationText.NOT_A_CELL(text=body[:20]), source=path)


def read_ascii_grid(text: str, crs: str | None, path: Path) -> ValueGrid:
    text = re.sub(r"\r+\n?", "\n", plain(text)).rstrip("\x1a")
    header: dict[str, float] = {}
    at = 0
    try:
        while (line := _HEADER_LINE.match(text, at)) and line[1].lower() in _HEADER_KEYS:
            header[line[1].lower()], at = float(line[2].replace(",", ".")), line.end()
        columns, rows = int(header["ncols"]), int(header["nrows"])
        size = np.array([header.get(key) or header["cellsize"] for key in ("dx", "dy")])
        west, south = (
            header[f"{axis}llcorner"]
            if f"{axis}llcorner" in header
            else header[f"{axis}llcenter"] - side / 2
            for axis, side in zip("xy", size, strict=True)
        )
        usable = min(columns, rows, *size) > 0 and math.isfinite(west + south + size.sum())
    except (KeyError, ValueError, OverflowError):
        usable = False
    if not usable:
        raise InputError(SimulationText.BAD_GRID_HEADER(), source=path)
    _check_size(columns * rows, path)
    body = text[at:]
    if "," in body:  # between the cells, or else the decimal mark; the count tells which
        apart = body.replace(",", " ")
        body = apart if len(apart.split()) == columns * rows else body.replace(",", ".")
    values = _numbers(body, text.count("\n", 0, at) + 1, path) if body.strip() else np.zeros(0, "f")
    if len(values) != columns * rows:
        cause = SimulationText.WRONG_CELL_COUNT(found=len(values), columns=columns, rows=rows)
        raise InputError(cause, source=path)
    with np.errstate(over="ignore"):
        values[values == np.float32(header.get("nodata_value", -9999))] = np.nan
    origin = np.array([west, south + rows * size[1]])
    return ValueGrid(values.reshape(rows, columns), origin, np.diag(size * (1, -1)), crs)


def _placed(keys: dict[str, Any], world_file: str | None) -> tuple[Floats, Floats]:
    """A grid's origin and steps. Raises KeyError where nothing says."""
    centred = keys.get("GTRasterTypeGeoKey") == _PIXEL_IS_POINT
    if "ModelTransformation" in keys:
        matrix = np.array(keys["ModelTransformation"], np.float64).reshape(4, 4)
        origin, steps = matrix[:2, 3], matrix[:2, :2].T
    elif "ModelTiepoint" in keys or not world_file:
        tie = np.array(keys["ModelTiepoint"], np.float64).ravel()
        steps = np.diag(np.array(keys["ModelPixelScale"][:2]) * (1, -1))
        origin = tie[3:5] - tie[:2] @ steps
    else:
        numbers = np.array(world_file.split(), np.float64).reshape(3, 2)
        origin, steps, centred = numbers[2], numbers[:2], True
    np.linalg.inv(steps)  # raises for cells of no size
    return origin - centred * steps.sum(axis=0) / 2, steps


def _stated_crs(keys: dict[str, Any]) -> str | None:
    # A projection of the file's own still names its datum, which alone would be read as degrees.
    projected = keys.get("GTModelTypeGeoKey") == 1 or "ProjectedCSTypeGeoKey" in keys
    code = int(keys.get("ProjectedCSTypeGeoKey" if projected else "GeographicTypeGeoKey", 0))
    if 0 < code < _USER_DEFINED:
        return f"EPSG:{code}"
    return (
        str(keys.get("PCSCitationGeoKey", "")).partition("ESRI PE String = ")[2].strip("|") or None
    )


def read_geotiff(data: bytes, crs: str | None, world_file: str | None, path: Path) -> ValueGrid:
    tifffile = library("tifffile")
    try:
        with tifffile.TiffFile(io.BytesIO(data)) as file:
            page = file.pages[0]
            _check_size(page.size, path)
            if len(page.shape) != 2 or page.photometric == tifffile.PHOTOMETRIC.PALETTE:
                raise InputError(SimulationText.TIFF_IS_PICTURE(), source=path)
            keys, raw = page.geotiff_tags or {}, page.asarray().reshape(page.shape)
            if not raw.size:
                raise InputError(SimulationText.EMPTY_GRID(), source=path)
            no_data = float(page.tags.valueof(_GDAL_NODATA, "nan"))
    except InputError:
        raise
    except Exception as error:  # each codec has errors of its own
        raise InputError(SimulationText.BAD_TIFF(cause=error), source=path) from None
    try:
        (origin, steps), stated = _placed(keys, world_file), _stated_crs(keys)
    except (LookupError, TypeError, ValueError, OverflowError):
        raise InputError(SimulationText.TIFF_NOT_PLACED(), source=path) from None
    with np.errstate(over="ignore"):
        values = raw.astype(np.float32)
        values[values == np.float32(no_data)] = np.nan
    return ValueGrid(values, origin, steps, stated or crs)
