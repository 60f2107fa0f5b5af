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
from noroshi.wording.shaking import ShakingText
from noroshi.wording.tables import TablesText, either
from noroshi.wording.text import CodedText, joined

# Version 2 has no magic number: a sequence number, a quality letter, and a year in either order.
_MINISEED = re.compile(rb"MS\x03|[0-9 \0]{6}[DRQM][ \0].{12,13}[\x07\x08]", re.DOTALL)
_ARCHIVES = (b"\x1f\x8b", b"PK\x03\x04")
# Components may begin and end apart, so long as nothing stronger than this share is left out.
_QUIET = 0.2


def read_waveform(paths: Sequence[Path], hints: Hints | None = None) -> Waveform:
    """Gaps come back as NaN, for the caller to refuse or to name. Other faults raise."""
    hints = hints or Hints()
    if len(paths) > limits.WAVEFORM_FILES:
        raise InputError(ShakingText.TOO_MANY_FILES(count=len(paths)))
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
            raise InputError(TablesText.EMPTY())
        if data.startswith(_ARCHIVES) or data[257:262] == b"ustar":
            raise InputError(ShakingText.ARCHIVE())
        if _MINISEED.match(data):
            from noroshi.shaking.formats.miniseed import read_miniseed

            return read_miniseed(data, str(path), hints)
        text = decode_text(data)
        # Counted first: as separate lines they would take many times the file's size.
        if max(text.count("\n"), text.count("\r")) > limits.WAVEFORM_SAMPLES:
            raise InputError(ShakingText.TOO_MANY_SAMPLES())
        if not is_knet(text):
            return read_columns(text, str(path), hints)
        if hints.gain:
            raise InputError(ShakingText.KNET_WITH_GAIN())
        return [read_knet(text, str(path))]
    except InputError as error:
        raise InputError(error.cause, source=error.source or path, place=error.place) from None


def _choose_sensor(
    channels: list[ComponentTrace], wanted: str | None
) -> tuple[list[ComponentTrace], list[CodedText]]:
    sensors = sorted({channel.sensor for channel in channels})
    if wanted:
        chosen = [
            channel for channel in channels if channel.sensor.lower().endswith(wanted.lower())
        ]
        if not chosen:
            there = ", ".join(filter(None, sensors)) or ShakingText.ONE_UNNAMED_SENSOR()
            raise InputError(ShakingText.NO_SUCH_SENSOR(name=wanted, sensors=there))
    else:
        chosen = [channel for channel in channels if channel.preferred] or channels
    if not chosen:
        raise InputError(ShakingText.NO_ACCELERATION())
    names = sorted({channel.sensor for channel in chosen})
    if len(names) > 1:
        raise InputError(ShakingText.SEVERAL_SENSORS(names=either(names)))
    if not wanted and not chosen[0].preferred and names != ["borehole"]:
        raise InputError(ShakingText.VELOCITY_SENSOR(name=names[0]))
    notes = []
    if others := [sensor for sensor in sensors if sensor not in names]:
        notes.append(ShakingText.SENSOR_CHOSEN(name=names[0], others=either(others)))
    if names == ["borehole"]:
        notes.append(ShakingText.BOREHOLE_SENSOR())
    return chosen, notes


def _assemble(channels: list[ComponentTrace], notes: list[CodedText]) -> Waveform:
    if len(stations := sorted({channel.station for channel in channels})) > 1:
        raise InputError(ShakingText.SEVERAL_STATIONS(stations=", ".join(stations)))
    channels = sorted(channels, key=lambda channel: channel.component)
    components = [channel.component for channel in channels]
    faults = [
        ShakingText.COMPONENT_REPEATED(name=name)
        if count
        else ShakingText.COMPONENT_MISSING(name=name)
        for row, name in enumerate(COMPONENTS)
        if (count := components.count(row)) != 1
    ]
    if faults:
        fault = joined(faults)
        if notes:
            fault = ShakingText.WITH_NOTE(cause=fault, note=notes[0])
        raise InputError(ShakingText.THREE_COMPONENTS_NEEDED(cause=fault))
    rate = channels[0].rate_hz
    if not limits.SLOWEST_RATE_HZ <= rate <= limits.FASTEST_RATE_HZ:
        raise InputError(
            ShakingText.RATE_OUT_OF_RANGE(
                rate=rate, low=limits.SLOWEST_RATE_HZ, high=limits.FASTEST_RATE_HZ
            )
        )
    if any(abs(channel.rate_hz / rate - 1) > 1e-3 for channel in channels):
        rates = ", ".join(f"{channel.rate_hz:g}" for channel in channels)
        raise InputError(ShakingText.RATES_DIFFER(rates=rates))
    for name, channel in zip(COMPONENTS, channels, strict=True):
        if np.isnan(channel.gal).all():
            raise InputError(ShakingText.COMPONENT_EMPTY(name=name))
        if (largest := np.nanmax(np.abs(channel.gal))) > limits.LARGEST_GAL:
            raise InputError(ShakingText.IMPLAUSIBLE_PEAK(name=name, gal=largest))

    start = min((channel.start for channel in channels if channel.start is not None), default=None)
    firsts = [round(((c.start or start or 0) - (start or 0)) * rate) for c in channels]
    ends = [first + len(channel.gal) for first, channel in zip(firsts, channels, strict=True)]
    low, high = max(firsts), min(ends)
    if low >= high:
        raise InputError(ShakingText.TIMES_DIFFER())
    gal = np.full((3, max(ends)), np.nan)
    for row, first, end, channel in zip(gal, firsts, ends, channels, strict=True):
        row[first:end] = channel.gal
    if high - low < gal.shape[1] and _quiet_outside(gal, low, high):
        notes.append(ShakingText.ENDS_LEFT_OUT(seconds=(gal.shape[1] - high + low) / rate))
        gal, start = gal[:, low:high], None if start is None else start + low / rate
    if rate < 50:
        notes.append(ShakingText.LOW_RATE(rate=rate))
    return Waveform(gal, rate, start, stations[0], tuple(notes))


def _quiet_outside(gal: Floats, low: int, high: int) -> bool:
    motion = np.nan_to_num(np.abs(gal - np.nanmean(gal, axis=1, keepdims=True))).max(axis=0)
    return bool(np.delete(motion, slice(low, high)).max() <= _QUIET * motion.max())
