"""Moves a telegram to another time, so that an old one can be tried on a live node."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import accumulate, pairwise

import orjson

from noroshi.reports.jma.code import read_clock, read_code_time
from noroshi.reports.jma.xml import read_time
from noroshi.reports.limits import YEARS
from noroshi.reports.read import read_report, telegram_text
from noroshi.reports.unpack import decode

# The reports of one earthquake follow each other within this time.
MAX_GAP_S = 60.0

_JSON_TIME = re.compile(r"\d{4}/\d\d/\d\d \d\d:", re.ASCII)
_XML_TIME = re.compile(r"(?<=>)(\s*)(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d)", re.ASCII)
_DECLARED_ENCODING = re.compile(r"""^(<\?xml[^>]{0,80}encoding\s*=\s*["'])[\w.-]+""")
_CODE_TIME = re.compile(r"(?<!\S)\d{12}(?!\S)", re.ASCII)
_CODE_ARRIVAL = re.compile(r"(\sS\S{4}\s+)(\d{6})(?!\S)", re.ASCII)


def retime(data: bytes, issued: datetime) -> bytes:
    """The telegram in UTF-8, issued at `issued`, with its other times moved by as much.

    Event ids stay, so that an update or a cancel still finds its event. Raises InputError.
    """
    was = read_report(data).heading.issued
    shift = timedelta(seconds=(issued - was) // timedelta(seconds=1))

    def xml_time(match: re.Match[str]) -> str:
        try:
            time = datetime.fromisoformat(match[2])
        except ValueError:
            return match[0]
        return match[1] + (time + shift).isoformat() if time.year in YEARS else match[0]

    def code_time(match: re.Match[str]) -> str:
        time = read_code_time(match[0])
        return f"{time + shift:%y%m%d%H%M%S}" if time else match[0]

    def code_arrival(match: re.Match[str]) -> str:
        time = read_clock(match[2], was)
        return f"{match[1]}{time + shift:%H%M%S}" if time else match[0]

    def code(text: str) -> str:
        text = unicodedata.normalize("NFKC", text)
        return _CODE_ARRIVAL.sub(code_arrival, _CODE_TIME.sub(code_time, text))

    def json(value: object, key: str = "") -> object:
        if isinstance(value, dict):
            return {name: json(each, name) for name, each in value.items()}
        if isinstance(value, list):
            return list(map(json, value))
        if not isinstance(value, str):
            return value
        if key == "OriginalText":
            return code(value)
        if key == "Time" and (time := read_clock(value, was)):
            return f"{time + shift:%H%M%S}"
        time = read_time(value.replace("/", "-")) if _JSON_TIME.match(value) else None
        return f"{time + shift:%Y/%m/%d %H:%M:%S}" if time else value

    text = decode(telegram_text(data))
    if text.startswith("<"):
        return _DECLARED_ENCODING.sub(r"\1UTF-8", _XML_TIME.sub(xml_time, text)).encode()
    return orjson.dumps(json(orjson.loads(text))) if text.startswith("{") else code(text).encode()


def schedule(issued: Sequence[datetime], max_gap_s: float = MAX_GAP_S) -> list[int]:
    """Seconds from the earliest telegram to each, with every long pause cut to one second.

    Between two pauses all move by the same amount, so an earthquake keeps its one origin time.
    """
    times = sorted({int(time.timestamp()) for time in issued})
    gaps = (b - a if b - a < max_gap_s else 1 for a, b in pairwise(times))
    seconds = dict(zip(times, accumulate(gaps, initial=0), strict=False))
    return [seconds[int(time.timestamp())] for time in issued]
