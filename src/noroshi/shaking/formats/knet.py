"""NIED's K-NET and KiK-net ASCII: 17 header lines, then counts, one component a file."""

import re
from datetime import datetime, timedelta

import numpy as np

from noroshi.errors import InputError
from noroshi.shaking.formats.channel import ComponentTrace
from noroshi.shaking.waveform import gal_per
from noroshi.wording.shaking import ShakingText
from noroshi.wording.tables import TablesText

_HEADER_LINES = 17
# The logger stamps the moment of triggering, and keeps this much from before it.
_PRE_TRIGGER = timedelta(seconds=15)
_DIRECTIONS = {
    **{name: (row, "surface") for row, name in enumerate(("NS", "EW", "UD"))},
    **{name: (row, "borehole") for row, name in enumerate("123")},
    **{name: (row, "surface") for row, name in enumerate("456")},
}
_NUMBER = r"(\d{1,15}(?:\.\d*)?(?:[eE][-+]?\d{1,2})?)"


def is_knet(text: str) -> bool:
    return text.lstrip()[:11].lower() == "origin time"


def read_knet(text: str, source: str) -> ComponentTrace:
    lines = text.splitlines()
    filled = [number for number, line in enumerate(lines) if line.strip()]
    header = {number + 1: " ".join(lines[number].split()) for number in filled[:_HEADER_LINES]}

    def field(label: str, pattern: str, example: str) -> tuple[str, ...]:
        for number, line in header.items():
            if line.lower().startswith(label.lower()):
                if match := re.fullmatch(pattern, line[len(label) :].strip(), re.IGNORECASE):
                    return match.groups()
                cause = ShakingText.KNET_BAD_LINE(text=line[:60], label=label, example=example)
                raise InputError(cause, source=source, place=TablesText.LINE(line=number))
        raise InputError(ShakingText.KNET_LINE_MISSING(label=label), source=source)

    (station,) = field("Station Code", r"(.*)", "AIC004")
    (rate,) = field("Sampling Freq(Hz)", _NUMBER + " ?(?:Hz)?", "100Hz")
    (duration,) = field("Duration Time(s)", _NUMBER, "120")
    (direction,) = field("Dir.", r"(N-?S|E-?W|U-?D|[1-6])", "N-S")
    scale = field("Scale Factor", rf"{_NUMBER} ?\((.+)\) ?/ ?{_NUMBER}", "3920(gal)/6182761")
    stamp = field("Record Time", r"(\d{4})/(\d+)/(\d+) (\d+):(\d+):(\d+)", "2009/08/11 05:07:20")
    field("Memo.", r"(.*)", "")
    if not float(scale[0]) or not float(scale[2]):
        raise InputError(ShakingText.KNET_ZERO_SCALE(), source=source)
    try:
        triggered = datetime.strptime(" ".join(stamp) + "+0900", "%Y %m %d %H %M %S%z")
        start = (triggered - _PRE_TRIGGER).timestamp()
    except (ValueError, OverflowError):
        raise InputError(ShakingText.KNET_BAD_TIME(), source=source) from None

    counts: list[int] = []
    for number, line in enumerate(lines[max(header) :], max(header) + 1):
        # Columns are nine wide, so a count of eight digits and a sign touches its neighbour.
        words = line.replace("-", " -").split()
        if not all(word.removeprefix("-").isdecimal() and len(word) < 12 for word in words):
            cause = ShakingText.KNET_BAD_COUNTS(text=line.strip()[:80])
            raise InputError(cause, source=source, place=TablesText.LINE(line=number))
        counts += map(int, words)
    promised = float(duration) * float(rate)
    if len(counts) <= promised - float(rate):
        cause = ShakingText.KNET_CUT_SHORT(count=len(counts), expected=promised)
        raise InputError(cause, source=source)

    row, sensor = _DIRECTIONS[direction.upper().replace("-", "")]
    gal = np.array(counts, np.float64) * float(scale[0]) * gal_per(scale[1]) / float(scale[2])
    return ComponentTrace(
        source, row, gal, float(rate), start, station, sensor, sensor == "surface"
    )
