"""Reads a position as it is typed, or pasted from a map."""

import re
from urllib.parse import unquote

from noroshi.errors import InputError
from noroshi.tables.spelling import parse_degrees, plain
from noroshi.wording.site_setup import SiteSetupText

_MAX_CHARS = 2_000
_FIGURE = r"(-?\d+\.\d+)"
# In a map's address: Google's pin, then its centre or query, then GSI's and OpenStreetMap's centre.
_IN_ADDRESS = (
    re.compile(rf"!3d{_FIGURE}!4d{_FIGURE}"),
    re.compile(rf"[@=/]{_FIGURE},[ +]?{_FIGURE}"),
    re.compile(rf"#(?:map=)?[\d.]+/{_FIGURE}/{_FIGURE}"),
)
_ANGLE = re.compile(
    r"""(?:[北南]緯|[東西]経|(?<![A-Z])[NSEW+-])?\s*\d+(?:\.\d+)?
    (?:\s*[°度](?:\s*[\d.]+\s*['′’分](?:\s*[\d.]+\s*(?:"|”|′′|''|秒))?)?)?""",
    re.VERBOSE,
)
# Typed with Japanese input on, the full stop and the comma become these.
_KANA_MARKS = str.maketrans("。、", ".,")


def read_position(text: str) -> tuple[float, float]:
    """Latitude and longitude. In Japan the larger is the longitude, so either may come first."""
    text = plain(text[:_MAX_CHARS]).translate(_KANA_MARKS)
    if "://" in text:
        found = next(filter(None, (each.search(unquote(text)) for each in _IN_ADDRESS)), None)
        if found is None:
            raise InputError(SiteSetupText.NO_POSITION_IN_ADDRESS())
        angles = list(found.groups())
    else:
        angles = _angles(text.upper())
    if len(angles) != 2:
        raise InputError(SiteSetupText.NOT_A_POSITION(text=text))
    try:
        lat, lon = sorted((parse_degrees(angle, "NSEW") for angle in angles), key=abs)
    except ValueError:
        raise InputError(SiteSetupText.NOT_A_POSITION(text=text)) from None
    return round(lat, 6), round(lon, 6)


def _angles(text: str) -> list[str]:
    if text.rstrip(" )」』]").endswith(tuple("NSEW")):  # 35.68N 139.76E: the letters follow
        return re.findall(r"""\d[\d.\s°'′’"”]*[NSEW]""", text)
    return _ANGLE.findall(text)
