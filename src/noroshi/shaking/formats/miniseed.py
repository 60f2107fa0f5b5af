"""miniSEED 2 and 3. Samples are counts, so the user states the gain, except in our own files."""

from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import orjson
import pymseed
from numpy.typing import NDArray

from noroshi.errors import InputError
from noroshi.shaking import limits
from noroshi.shaking.formats.channel import ComponentTrace, Hints
from noroshi.shaking.waveform import Waveform, component_of_channel, gal_per
from noroshi.wording.reports import ReportsText
from noroshi.wording.shaking import ShakingText

KEPT_VERSION = 1
# SEED's instrument codes for seismometers and geophones, which give velocity.
_VELOCITY_INSTRUMENTS = "HP"

_codes_of = lru_cache(maxsize=16_384)(pymseed.sourceid2nslc)  # a stream repeats the same few


@dataclass(frozen=True, slots=True, eq=False)
class Block:
    """The samples of one miniSEED record."""

    station: str  # NET.STA
    location: str
    channel: str
    start: float
    rate_hz: float
    samples: NDArray[Any]


def block_of(record: Any) -> Block | None:
    """An unpacked pymseed record's samples, or None for logs and other records without any."""
    if record.sampletype not in ("i", "f", "d") or not record.numsamples or record.samprate <= 0:
        return None
    network, station, location, channel = _codes_of(record.sourceid)
    return Block(
        f"{network}.{station}",
        location,
        channel,
        record.starttime_seconds,
        record.samprate,
        record.np_datasamples.copy(),
    )


def read_miniseed(data: bytes, source: str, hints: Hints) -> list[ComponentTrace]:
    blocks: dict[tuple[str, str, str], list[Block]] = defaultdict(list)
    extra, read, samples = "", 0, 0
    try:
        for record in pymseed.MS3Record.from_buffer(data, unpack_data=True):
            extra = extra if read else record.extra
            read += record.reclen
            if (samples := samples + record.numsamples) > 4 * limits.WAVEFORM_SAMPLES:
                break
            if block := block_of(record):
                blocks[block.station, block.location, block.channel].append(block)
        kept = orjson.loads(extra)["Noroshi"] if '"Noroshi"' in extra else None
    except (pymseed.PymseedError, ValueError, KeyError, TypeError) as error:
        cause = ShakingText.DAMAGED_MINISEED(error=error)
        raise InputError(cause, source=source, place=ReportsText.BYTE(offset=read)) from None
    if samples > 4 * limits.WAVEFORM_SAMPLES:
        raise InputError(ShakingText.TOO_MANY_SAMPLES(), source=source)
    if read < len(data):
        raise InputError(
            ShakingText.MINISEED_CUT_SHORT(), source=source, place=ReportsText.BYTE(offset=read)
        )

    scale = _gal_per_count(kept, hints)
    channels = []
    for (station, location, channel), parts in blocks.items():
        if (row := component_of_channel(channel)) is None:
            continue
        sensor = f"{station}.{location}.{channel[:-1]}"
        is_velocity = channel[1:2] in _VELOCITY_INSTRUMENTS
        start, counts = _joined(parts, f"{source}, channel {channel}")
        name = str(kept.get("Station", "")) if kept else station
        rate = parts[0].rate_hz
        gal = counts * scale
        channels.append(
            ComponentTrace(source, row, gal, rate, start, name, sensor, not is_velocity)
        )
    return channels


def _gal_per_count(kept: Any, hints: Hints) -> float:
    if kept is not None:
        if not isinstance(kept, dict) or kept.get("Version") != KEPT_VERSION:
            raise InputError(ShakingText.NEWER_WAVEFORM())
        if hints.gain or (hints.unit and gal_per(hints.unit) != 1):
            raise InputError(ShakingText.ALREADY_IN_GAL())
        return 1.0
    if hints.gain:
        return gal_per(hints.unit or "m/s2") / hints.gain
    if hints.unit:
        return gal_per(hints.unit)
    raise InputError(ShakingText.MINISEED_NEEDS_UNIT())


def _joined(parts: list[Block], source: str) -> tuple[float, NDArray[np.float64]]:
    parts.sort(key=lambda part: part.start)
    start, rate = parts[0].start, parts[0].rate_hz
    if any(abs(part.rate_hz / rate - 1) > 1e-3 for part in parts):
        raise InputError(ShakingText.RATE_CHANGES(), source=source)
    # Each record is placed after the one before, so that a drifting clock opens no false gap.
    firsts = np.cumsum([0, *np.rint(np.diff([part.start for part in parts]) * rate)])
    length = max(first + len(part.samples) for first, part in zip(firsts, parts, strict=True))
    if length > limits.WAVEFORM_SAMPLES:
        cause = ShakingText.SPAN_TOO_LONG(seconds=length / rate)
        raise InputError(cause, source=source)
    joined = np.full(int(length), np.nan)
    for first, part in zip(firsts.astype(int), parts, strict=True):
        held = joined[first : first + len(part.samples)]
        if np.count_nonzero(np.abs(held - part.samples) > 0) > 1:
            cause = ShakingText.RECORDS_DISAGREE(seconds=first / rate)
            raise InputError(cause, source=source)
        held[:] = part.samples
    return start, joined


def to_miniseed(waveform: Waveform) -> bytes:
    """miniSEED 3 in gal, saying so in an extra header. Gaps stay gaps."""
    record = pymseed.MS3Record(reclen=65536, encoding=pymseed.DataEncoding.FLOAT32)
    record.samprate = waveform.rate_hz
    about = {"Version": KEPT_VERSION, "Unit": "gal", "Station": waveform.station}
    record.extra = orjson.dumps({"Noroshi": about}).decode()
    code = "".join(filter(str.isalnum, waveform.station.encode("ascii", "ignore").decode()))
    packed: list[bytes] = []
    for orientation, row in zip("NEZ", waveform.gal.astype(np.float32), strict=True):
        record.sourceid = f"FDSN:XX_{code[:8].upper() or 'STA'}__H_N_{orientation}"
        edges = np.flatnonzero(np.diff(np.isfinite(row), prepend=False, append=False))
        for first, end in edges.reshape(-1, 2).tolist():
            record.starttime = (
                round(((waveform.start or 0) + first / waveform.rate_hz) * 1e6) * 1000
            )
            packed += record.generate(row[first:end], "f")
    return b"".join(packed)
