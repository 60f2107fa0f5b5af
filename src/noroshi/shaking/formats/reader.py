"""Reads one record from one file or several, whatever their format."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from noroshi.errors import InputError
from noroshi.shaking import limits
from noroshi.shaking.formats.channel import ComponentTrace, Hints
from noroshi.shaking.formats.columns import read_columns
from noroshi.shaking.formats.knet import is_knet, read_knet
from noroshi.shaking.geodesy import Floats
from noroshi.shaking.waveform import COMPONENTS, Waveform
from noroshi.tables.text import decode_text, read_bytes

# Version 2 has no magic number: a sequence number, a quality letter, and a year in either order.
_MINISEED = re.compile(rb"MS\x03|[0-9 \0]{6}[DRQM][ \0].{12,13}[\x07\x08]", re.DOTALL)
_ARCHIVES = (b"\x1f\x8b", b"PK\x03\x04")
# Components may begin and end apart, so long as nothing stronger than this share is left out.
_QUIET = 0.2


def read_waveform(paths: Sequence[Path], hints: Hints | None = None) -> Waveform:
    """Gaps come back as NaN, for the caller to refuse or to name. Other faults raise."""
    hints = hints or Hints()
    if len(paths) > limits.WAVEFORM_FILES:
        raise InputError(f"{len(paths)} files are more than one record: give one at a time")
    channels = [channel for path in paths for channel in _read_file(path, hints)]
    try:
        chosen, notes = _choose_sensor(channels, hints.sensor)
        return _assemble(chosen, notes)
    except InputError as error:
        raise InputError(error.cause, source=", ".join(map(str, paths))) from None


def _read_file(path: Path, hints: Hints) -> list[ComponentTrace]:
    data = read_bytes(path, limits.WAVEFORM_BYTES)
    try:
        if not data.strip():
            raise InputError("it is empty")
        if data.startswith(_ARCHIVES) or data[257:262] == b"ustar":
            raise InputError("it is an archive or a workbook: unpack it, or save it as CSV")
        if _MINISEED.match(data):
            from noroshi.shaking.formats.miniseed import read_miniseed

            return read_miniseed(data, str(path), hints)
        text = decode_text(data)
        # Counted first: as separate lines they would take many times the file's size.
        if max(text.count("\n"), text.count("\r")) > limits.WAVEFORM_SAMPLES:
            raise InputError("it holds too many samples: cut out the event first")
        if not is_knet(text):
            return read_columns(text, str(path), hints)
        if hints.gain:
            raise InputError("K-NET files state their own scale, so --gain does not apply")
        return [read_knet(text, str(path))]
    except InputError as error:
        raise InputError(error.cause, source=error.source or path, place=error.place) from None


def _choose_sensor(
    channels: list[ComponentTrace], wanted: str | None
) -> tuple[list[ComponentTrace], list[str]]:
    sensors = sorted({channel.sensor for channel in channels})
    if wanted:
        chosen = [
            channel for channel in channels if channel.sensor.lower().endswith(wanted.lower())
        ]
        if not chosen:
            there = ", ".join(filter(None, sensors)) or "one, unnamed"
            raise InputError(f"there is no sensor {wanted!r}; there is {there}")
    else:
        chosen = [channel for channel in channels if channel.preferred] or channels
    if not chosen:
        raise InputError("there is no channel of acceleration, such as HNZ, HNN and HNE")
    names = sorted({channel.sensor for channel in chosen})
    if len(names) > 1:
        raise InputError(f"there are several sensors: choose {' or '.join(names)} with --sensor")
    if not wanted and not chosen[0].preferred and names != ["borehole"]:
        raise InputError(
            f"by its name, {names[0]} measures velocity and not acceleration; "
            f"if that is wrong, insist with --sensor {names[0]}"
        )
    notes = []
    if others := [sensor for sensor in sensors if sensor not in names]:
        notes.append(f"measured the {names[0]} sensor, not {' or '.join(others)}")
    if names == ["borehole"]:
        notes.append("this is the borehole sensor; JMA's intensity is defined at the surface")
    return chosen, notes


def _assemble(channels: list[ComponentTrace], notes: list[str]) -> Waveform:
    if len(stations := sorted({channel.station for channel in channels})) > 1:
        raise InputError(f"these are different stations, not one record: {', '.join(stations)}")
    channels = sorted(channels, key=lambda channel: channel.component)
    components = [channel.component for channel in channels]
    faults = [
        f"the {name} component is " + ("given more than once" if count else "missing")
        for row, name in enumerate(COMPONENTS)
        if (count := components.count(row)) != 1
    ]
    if faults:
        aside = "".join(f" ({note})" for note in notes[:1])
        raise InputError(f"{'; '.join(faults)}{aside}: a record has NS, EW and UD, once each")
    rate = channels[0].rate_hz
    if not limits.SLOWEST_RATE_HZ <= rate <= limits.FASTEST_RATE_HZ:
        span = f"{limits.SLOWEST_RATE_HZ:g} to {limits.FASTEST_RATE_HZ:g} Hz"
        raise InputError(f"the sampling rate is {rate:g} Hz; intensity needs {span}")
    if any(abs(channel.rate_hz / rate - 1) > 1e-3 for channel in channels):
        rates = ", ".join(f"{channel.rate_hz:g}" for channel in channels)
        raise InputError(f"the components' sampling rates differ: {rates} Hz")
    for name, channel in zip(COMPONENTS, channels, strict=True):
        if np.isnan(channel.gal).all():
            raise InputError(f"the {name} component is missing: it has no samples")
        if (largest := np.nanmax(np.abs(channel.gal))) > limits.LARGEST_GAL:
            raise InputError(f"{name} reaches {largest:.3g} gal: check the unit or the gain")

    start = min((channel.start for channel in channels if channel.start is not None), default=None)
    firsts = [round(((c.start or start or 0) - (start or 0)) * rate) for c in channels]
    ends = [first + len(channel.gal) for first, channel in zip(firsts, channels, strict=True)]
    low, high = max(firsts), min(ends)
    if low >= high:
        raise InputError("the components cover different times, so they are not one record")
    gal = np.full((3, max(ends)), np.nan)
    for row, first, end, channel in zip(gal, firsts, ends, channels, strict=True):
        row[first:end] = channel.gal
    if high - low < gal.shape[1] and _quiet_outside(gal, low, high):
        notes.append(f"left out {(gal.shape[1] - high + low) / rate:.2f} s that a component lacks")
        gal, start = gal[:, low:high], None if start is None else start + low / rate
    if rate < 50:
        notes.append(f"at {rate:g} Hz, short peaks of acceleration are missed")
    return Waveform(gal, rate, start, stations[0], tuple(notes))


def _quiet_outside(gal: Floats, low: int, high: int) -> bool:
    motion = np.nan_to_num(np.abs(gal - np.nanmean(gal, axis=1, keepdims=True))).max(axis=0)
    return bool(np.delete(motion, slice(low, high)).max() <= _QUIET * motion.max())
