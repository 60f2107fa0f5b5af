"""Fitted coefficients, and the file that holds them: a NumPy archive of plain arrays."""

import hashlib
import io
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from noroshi.errors import InputError
from noroshi.shaking import limits
from noroshi.shaking.calibration.terms import EACH_EVENT, TERMS, Keys, StationTerms
from noroshi.shaking.geodesy import Floats
from noroshi.tables.packing import Packed
from noroshi.tables.text import read_bytes
from noroshi.wording.shaking import ShakingText
from noroshi.wording.tables import TablesText

VERSION = 1
# Coefficients are whole multiples of this.
STEP = 0.002


@dataclass(frozen=True, slots=True, eq=False)
class Calibration:
    stations: StationTerms
    terms: dict[str, tuple[Keys, Floats]]  # by name: ascending keys, and their coefficients
    adds_to: str = ""  # the `digest` of the calibration whose errors this one was fitted to

    def digest(self) -> str:
        digest = hashlib.sha256()
        for name in sorted(self.terms):
            digest.update(np.rint(self.terms[name][1] / STEP).astype("<i2").tobytes())
        return digest.hexdigest()[:16]


def write_calibration(calibration: Calibration, path: Path) -> None:
    arrays = {
        "version": np.array(VERSION),
        "adds_to": np.array(calibration.adds_to),
        "stations": calibration.stations.positions,
    }
    for name, (keys, values) in calibration.terms.items():
        arrays[f"keys.{name}"] = np.diff(keys, prepend=0)
        arrays[f"values.{name}"] = np.rint(values / STEP).astype(np.int16)
    partial = path.parent / f".{path.name}.partial"
    try:
        with partial.open("wb") as file:
            np.savez_compressed(file, allow_pickle=False, **arrays)
        partial.replace(path)
    except OSError as error:
        if partial.is_file():
            partial.unlink()
        raise InputError(TablesText.CANNOT_WRITE(error=error.strerror), source=path) from None


def read_calibration(path: Path) -> Calibration:
    packed = Packed(read_bytes(path, limits.CALIBRATION_BYTES), path, limits.CALIBRATION_BYTES)
    try:
        if not packed.zipped:
            raise ValueError
        packed.members("")  # refuses what unpacks past the limit
        with np.load(io.BytesIO(packed.data), allow_pickle=False) as arrays:
            if (version := int(arrays["version"])) != VERSION:
                raise InputError(
                    ShakingText.CALIBRATION_VERSION(version=version, supported=VERSION)
                )
            terms = {
                name: (np.cumsum(arrays[f"keys.{name}"], dtype=np.int64), arrays[key] * STEP)
                for key in arrays.files
                if (name := key.removeprefix("values.")) != key
            }
            calibration = Calibration(
                StationTerms(arrays["stations"]), terms, str(arrays["adds_to"])
            )
        if not len(calibration.stations.positions) or not all(
            TERMS[name].source != EACH_EVENT
            and keys.shape == values.shape == (len(keys),)
            and (np.diff(keys) > 0).all()
            and (np.abs(values) < 10).all()
            for name, (keys, values) in terms.items()
        ):
            raise ValueError
    except InputError as error:
        raise InputError(error.cause, source=path) from None
    except (
        zipfile.BadZipFile,
        zlib.error,
        LookupError,
        ValueError,
        TypeError,
        EOFError,
        MemoryError,
    ):
        cause = ShakingText.DAMAGED_CALIBRATION()
        raise InputError(cause, source=path) from None
    return calibration
