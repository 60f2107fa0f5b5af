"""Numbers and names as people type them and spreadsheets rewrite them."""

import math
import re
import unicodedata
from decimal import Decimal

from noroshi.wording.tables import TablesText

_DASHES = str.maketrans(dict.fromkeys("−‐‑–—―", "-") | dict.fromkeys("\ufeff\u200b\u200e\u200f"))
_REMARK = re.compile(r"[(\[](度|°|deg|degrees?|10進数?|wgs ?84|jgd2011|世界測地系|必須|任意)[)\]]")
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([, ']\d{3})+(\.\d*)?", re.ASCII)
_GROUPED_BY_POINTS = re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+", re.ASCII)
_DECIMAL_COMMA = re.compile(r"[+-]?(\d+|[1-9]\d{0,2}([. ]\d{3})+),\d+", re.ASCII)
_ANGLE = re.compile(
    r"(?P<before>[NSEW+-]|[北南]緯|[東西]経)?(?P<degrees>\d+(\.\d+)?)"
    r"([°度]((?P<minutes>[0-5]?\d(\.\d+)?)['′’分]((?P<seconds>[0-5]?\d(\.\d+)?)(\"|”|′′|''|秒))?)?)?"
    r"(?P<after>[NSEW])?",
    re.ASCII,
)
_BLANKS = frozenset({"", "-", "--", "ー", "na", "n/a", "#n/a", "null", "none", "\\n", "なし"})


def plain(text: str) -> str:
    """Half-width and trimmed, without the ="01101" or '01101 that keeps Excel off a code."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_DASHES)
    text = text.strip()
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1].strip()
    return text.removeprefix("'")


def is_blank(text: str) -> bool:
    """Whether the text is one of the ways to write "no value"."""
    return plain(text).casefold() in _BLANKS


def name_key(text: str) -> str:
    """What is left of a name without its case, width, punctuation and spacing."""
    return "".join(filter(str.isalnum, _REMARK.sub("", plain(text).casefold())))


def folded(text: str) -> str:
    """A name without its case and width."""
    return plain(text).casefold()


def is_near_miss(typed: str, meant: str) -> bool:
    """Whether one `name_key` is a slip for another. Short names allow few: rac is not lac."""
    if typed in (meant + "code", meant + "コード"):
        return True
    if abs(len(typed) - len(meant)) > 2:
        return False
    if len(meant) >= 9:
        return _edits(typed, meant) <= 2
    if len(typed) == len(meant) and sorted(typed) != sorted(meant):
        return len(meant) >= (5 if meant.isascii() else 4) and _edits(typed, meant) == 1
    return min(len(typed), len(meant)) >= 3 and _edits(typed, meant) == 1


def _edits(a: str, b: str) -> int:
    """Letters to add, drop, change or swap with a neighbour, to make one text the other."""
    rows = [list(range(len(b) + 1))]
    for i, letter in enumerate(a, 1):
        row = [i]
        for j, other in enumerate(b, 1):
            row.append(min(rows[-1][j] + 1, row[-1] + 1, rows[-1][j - 1] + (letter != other)))
            if i > 1 and j > 1 and (letter, a[i - 2]) == (b[j - 2], other):
                row[j] = min(row[j], rows[-2][j - 2] + 1)
        rows.append(row)
    return rows[-1][-1]


def quoted(text: str) -> str:
    """A user's value, short and printable, for a message."""
    return repr(text if len(text) <= 40 else text[:40] + "…")


def _within(text: str, readings: list[float], low: float, high: float) -> list[float]:
    if not readings or not all(map(math.isfinite, readings)):
        raise ValueError(TablesText.NOT_A_NUMBER(text=text) if text else TablesText.EMPTY())
    if fitting := [value for value in readings if low <= value <= high]:
        return fitting
    raise ValueError(TablesText.OUT_OF_RANGE(text=text, low=low, high=high))


def parse_number(text: str, low: float, high: float, *, decimal_commas: bool = False) -> float:
    """Raises ValueError with the cause. `decimal_commas` says that the file may well use them."""
    text = plain(text)
    readings = []
    if _PLAIN.fullmatch(text):
        readings.append(float(text))
    if _GROUPED.fullmatch(text):
        readings.append(float(re.sub("[, ']", "", text)))
    if _DECIMAL_COMMA.fullmatch(text):
        readings.append(float(re.sub("[. ]", "", text).replace(",", ".")))
    if decimal_commas and _GROUPED_BY_POINTS.fullmatch(text):
        readings.append(float(text.replace(".", "")))
    first, *others = _within(text, readings, low, high)
    if others and decimal_commas:
        raise ValueError(TablesText.AMBIGUOUS_NUMBER(text=text, first=first, second=others[0]))
    return first


def parse_integer(text: str, low: float, high: float) -> int:
    text = plain(text)
    if re.fullmatch("0[xX][0-9a-fA-F]{1,16}", text):
        value = Decimal(int(text, 16))
    elif _GROUPED.fullmatch(text) or _PLAIN.fullmatch(text):
        value = Decimal(re.sub("[, ']", "", text))
    elif re.fullmatch("[0-9]+,0+", text):
        value = Decimal(text.partition(",")[0])
    else:
        raise ValueError(TablesText.NOT_A_WHOLE_NUMBER(text=text) if text else TablesText.EMPTY())
    if int(value.as_tuple().exponent) > 0:
        raise ValueError(TablesText.DIGITS_LOST(text=text))
    if value != value.to_integral_value():
        raise ValueError(TablesText.NOT_A_WHOLE_NUMBER(text=text))
    _within(text, [float(value)], low, high)
    return int(value)


def parse_degrees(text: str, hemispheres: str) -> float:
    """An angle in decimal degrees, or as 35°41'22"N or 北緯35度41分22秒. Give "NS" or "EW"."""
    found = _ANGLE.fullmatch(plain(text).upper().replace(" ", ""))
    if found is None:
        return parse_number(text, -180, 180)
    side = (found["after"] or found["before"] or "+")[0].translate(
        str.maketrans("北南東西", "NSEW")
    )
    if side not in hemispheres + "+-":
        raise ValueError(TablesText.ANGLE_SWAPPED(text=text))
    parts = [float(found[part] or 0) for part in ("degrees", "minutes", "seconds")]
    angle = parts[0] + parts[1] / 60 + parts[2] / 3600
    return _within(text, [-angle if side in "SW-" else angle], -180, 180)[0]
