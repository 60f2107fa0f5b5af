"""What all of JMA's XML telegrams share: the safe parse, the heading, times and hypocentres."""

import math
import re
import threading
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, tzinfo
from functools import lru_cache
from typing import TypeAlias, cast

from lxml import etree

from noroshi.errors import InputError
from noroshi.reports.limits import MAX_VALUE_CHARS, MAX_XML_DEPTH, MAX_XML_TAGS, YEARS
from noroshi.reports.model import JST, Heading, IntensityClass, Source, Status
from noroshi.reports.unpack import decode
from noroshi.wording.reports import ReportsText

Element: TypeAlias = etree._Element

ROOT_NS = "http://xml.kishou.go.jp/jmaxml1/"
HEAD_NS = ROOT_NS + "informationBasis1/"
BODY_NS = ROOT_NS + "body/seismology1/"
BASIS_NS = ROOT_NS + "elementBasis1/"
ROOT, HEAD, BODY, BASIS = (f"{{{ns}}}" for ns in (ROOT_NS, HEAD_NS, BODY_NS, BASIS_NS))

# The type code is not in the XML, and Head/Title varies with the content. The older VXSE40 and
# VXSE41 have the titles of VXSE43 and VXSE44, and are read as those.
KINDS = {
    "津波警報・注意報・予報a": "VTSE41",
    "津波警報・注意報・予報": "VTSE40",
    "津波情報a": "VTSE51",
    "津波情報": "VTSE50",
    "沖合の津波観測に関する情報": "VTSE52",
    "緊急地震速報配信テスト": "VXSE42",
    "緊急地震速報（警報）": "VXSE43",
    "緊急地震速報（予報）": "VXSE44",
    "緊急地震速報（地震動予報）": "VXSE45",
    "リアルタイム震度": "VXSE47",
    "震度速報": "VXSE51",
    "震源に関する情報": "VXSE52",
    "震源・震度に関する情報": "VXSE53",
    "長周期地震動に関する観測情報": "VXSE62",
    "北海道・三陸沖後発地震注意情報": "VYSE60",
}
STATUSES = {"通常": Status.NORMAL, "訓練": Status.DRILL, "試験": Status.TEST}
CLASSES = {intensity.label: intensity for intensity in IntensityClass}
LONG_PERIOD_CLASSES = {str(number): number for number in range(5)}

# Control and the Head's own values take about a kilobyte.
_OPENING_BYTES = 16_384
_TITLE_SPELLING = str.maketrans("()ａ･", "（）a・")
_COORDINATE = re.compile(r"([+-]\d{1,2}(?:\.\d+)?)([+-]\d{1,3}(?:\.\d+)?)([+-]\d{1,7})?/")


class _PerThread(threading.local):
    """lxml locks a parser while in use, and a warning must not wait for the console's thread."""

    def __init__(self) -> None:
        self.parser = etree.XMLParser(
            encoding="utf-8",
            resolve_entities=False,
            no_network=True,
            remove_blank_text=True,
            remove_comments=True,
            remove_pis=True,
            collect_ids=False,
        )


_local = _PerThread()


def parse(data: bytes) -> Element:
    """Parse UTF-8 or Shift_JIS. With no DTD allowed, there is no entity or outside reference."""
    if b"!" in data and b"<!DOCTYPE" in data:
        raise InputError(ReportsText.XML_DOCTYPE())
    if len(data) > MAX_XML_TAGS and data.count(b"<") > MAX_XML_TAGS:
        raise InputError(ReportsText.XML_TOO_MANY_TAGS(limit=MAX_XML_TAGS))
    try:
        return etree.fromstring(data, _local.parser)
    except etree.XMLSyntaxError as error:
        recoded = decode(data).encode()
        if recoded != data:
            return parse(recoded)
        # libxml2 has no error code of its own for this in every version.
        if "Excessive depth" in error.msg:
            raise InputError(ReportsText.XML_TOO_DEEP(limit=MAX_XML_DEPTH)) from None
        raise InputError(ReportsText.MALFORMED_XML(message=error.msg)) from None


def parse_opening(data: bytes) -> Element:
    """The first elements only, which are enough for `read_heading`."""
    opening = decode(data[:_OPENING_BYTES].rpartition(b"<")[0]).encode()
    parser = etree.XMLParser(encoding="utf-8", recover=True, resolve_entities=False)
    with suppress(etree.XMLSyntaxError):
        if b"<!DOCTYPE" not in opening and (root := etree.fromstring(opening, parser)) is not None:
            return root
    raise InputError(ReportsText.TOO_LARGE_TO_READ())


def select(path: str) -> Callable[[Element], list[Element]]:
    """A compiled XPath to elements. `h:` is the Head's namespace and `s:` the Body's."""
    compiled = etree.XPath(path, namespaces={"h": HEAD_NS, "s": BODY_NS}, regexp=False)
    return cast(Callable[[Element], list[Element]], compiled)


def select_texts(path: str) -> Callable[[Element], list[str]]:
    """The same, to those elements' trimmed texts. It is quicker, since no element is made."""
    compiled = etree.XPath(
        f"{path}/text()[1]", namespaces={"s": BODY_NS}, regexp=False, smart_strings=False
    )
    return lambda parent: [text.strip() for text in compiled(parent)]


def child(parent: Element, tag: str) -> Element | None:
    return next(parent.iterchildren(tag), None)


def text_of(element: Element | None) -> str:
    return "" if element is None else (element.text or "").strip()[:MAX_VALUE_CHARS]


def fields_of(parent: Element | None) -> dict[object, str]:
    """The text of each child, by tag."""
    return {} if parent is None else {each.tag: text_of(each) for each in parent}


@lru_cache(maxsize=1024)
def read_time(text: str | None, zone: tzinfo = JST) -> datetime | None:
    """A time in JST, or None where it cannot be read. `zone` is for one that names none."""
    try:
        time = datetime.fromisoformat((text or "").strip())
    except ValueError:
        return None
    if time.year not in YEARS:
        return None
    return (time if time.tzinfo else time.replace(tzinfo=zone)).astimezone(JST)


def read_heading(root: Element) -> Heading:
    if root.tag != ROOT + "Report":
        raise InputError(ReportsText.WRONG_ROOT(tag=str(root.tag)))
    control = fields_of(child(root, ROOT + "Control"))
    head = fields_of(child(root, HEAD + "Head"))
    title = control.get(ROOT + "Title")
    if not title or not head:
        raise InputError(ReportsText.ELEMENT_MISSING(), place="Head" if title else "Title")
    status = control.get(ROOT + "Status", "")
    if status not in STATUSES:
        raise InputError(ReportsText.BAD_STATUS(status=status[:40]), place="Control/Status")
    issued = read_time(control.get(ROOT + "DateTime"), UTC) or read_time(
        head.get(HEAD + "ReportDateTime")
    )
    if issued is None:
        raise InputError(ReportsText.NO_ISSUE_TIME(), place="Control/DateTime")
    kind = KINDS.get(title) or KINDS.get(title.translate(_TITLE_SPELLING), title)
    serial = head.get(HEAD + "Serial", "")
    return Heading(
        kind=kind,
        title=title,
        status=STATUSES[status],
        issued=issued,
        event_ids=tuple(head.get(HEAD + "EventID", "").split()),
        serial=int(serial) if serial.isdecimal() and len(serial) < 10 else None,
        cancel=head.get(HEAD + "InfoType") == "取消",
        correction=head.get(HEAD + "InfoType") == "訂正",
    )


_SOURCE_TAGS = (
    BODY + "OriginTime",
    BODY + "Condition",
    BODY + "Name",
    BASIS + "Coordinate",
    BASIS + "Magnitude",
)


def read_source(earthquake: Element) -> Source:
    # Reversed, so that the first of each tag wins.
    parts = {part.tag: part for part in reversed(list(earthquake.iter(_SOURCE_TAGS)))}
    origin, condition, name, coordinate, magnitude = map(parts.get, _SOURCE_TAGS)
    lat = lon = depth_km = None
    place = _COORDINATE.match(text_of(coordinate))
    if place and abs(float(place[1])) <= 90 and abs(float(place[2])) <= 180:
        lat, lon = float(place[1]), float(place[2])
        depth_km = max(0, -int(place[3])) / 1000 if place[3] else None
    size = _magnitude(text_of(magnitude))
    return Source(
        origin=read_time(text_of(origin)),
        lat=lat,
        lon=lon,
        depth_km=depth_km,
        magnitude=size,
        name=text_of(name),
        # The level method gives neither an origin time nor a magnitude.
        placeholder=text_of(condition) == "仮定震源要素" or (origin is None and size is None),
        tokyo_datum=coordinate is not None and coordinate.get("datum") == "日本測地系",
        over_m8=magnitude is not None and "を超える" in magnitude.get("description", ""),
    )


def _magnitude(text: str) -> float | None:
    try:
        value = float(text)
    except ValueError:
        return None
    # JMA writes NaN for unknown, which would make every later comparison false.
    return value if math.isfinite(value) and abs(value) <= 12 else None
