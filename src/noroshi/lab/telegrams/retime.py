"""Moves a telegram to another time, so that an old one can be tried on a live node."""

import re
import unicodedata
from datetime import datetime, timedelta

from noroshi.reports.jma.code import read_clock, read_code_time
from noroshi.reports.limits import YEARS
from noroshi.reports.read import read_report, telegram_text
from noroshi.reports.unpack import decode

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

    text = decode(telegram_text(data))
    if text.startswith("<"):
        return _DECLARED_ENCODING.sub(r"\1UTF-8", _XML_TIME.sub(xml_time, text)).encode()
    text = unicodedata.normalize("NFKC", text)
    return _CODE_ARRIVAL.sub(code_arrival, _CODE_TIME.sub(code_time, text)).encode()
