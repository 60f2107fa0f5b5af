"""Reads the Common Alerting Protocol, 1.2 and the 1.1 that it barely differs from.

Order of elements and `Z` for an offset are forgiven. Whatever leaves the area or the status in
doubt is refused. A signature is passed over: the sender is known by the account that posts.
"""

import codecs
import math
import re
from dataclasses import dataclass
from datetime import datetime

from lxml import etree

from noroshi.errors import InputError
from noroshi.reports.jma.xml import Element, parse
from noroshi.reports.limits import YEARS
from noroshi.reports.model import JST
from noroshi.reports.unpack import narrow, unpack
from noroshi.tables.spelling import plain
from noroshi.wording.reports import ReportsText
from noroshi.wording.text import NO_TEXT, CodedText, joined

NAMESPACE = "urn:oasis:names:tc:emergency:cap:1.2"
_NAMESPACES = (NAMESPACE, "urn:oasis:names:tc:emergency:cap:1.1")
_DECLARED = re.compile(rb"""<\?xml[^>]{0,80}encoding\s*=\s*["']([\w-]{1,30})""")
_WESTERN = ("iso8859-1", "iso8859-15", "cp1252")

Point = tuple[float, float]  # latitude, longitude


@dataclass(frozen=True, slots=True)
class CapArea:
    """The union of its parts."""

    description: str = ""
    polygons: tuple[tuple[Point, ...], ...] = ()
    circles: tuple[tuple[float, float, float], ...] = ()  # and the radius in km
    geocodes: tuple[tuple[str, str], ...] = ()  # the scheme's name, and the code


@dataclass(frozen=True, slots=True)
class CapInfo:
    language: str = "en-US"
    category: str = "Safety"
    event: str = ""
    urgency: str = "Unknown"
    severity: str = "Unknown"
    certainty: str = "Unknown"
    effective: datetime | None = None
    expires: datetime | None = None
    headline: str = ""
    description: str = ""
    instruction: str = ""
    areas: tuple[CapArea, ...] = ()

    @property
    def text(self) -> str:
        parts = filter(None, (self.headline, self.description, self.instruction))
        return "\n".join(dict.fromkeys(parts))


@dataclass(frozen=True, slots=True)
class CapReference:
    sender: str
    identifier: str
    sent: str


@dataclass(frozen=True, slots=True)
class CapAlert:
    identifier: str
    sender: str
    sent: datetime
    status: str
    type: str
    scope: str = "Public"
    references: tuple[CapReference, ...] = ()
    infos: tuple[CapInfo, ...] = ()


def _error(element: Element, cause: CodedText) -> InputError:
    line, name = element.sourceline, etree.QName(element).localname
    return InputError(cause, place=ReportsText.LINE_AND_ELEMENT(line=line, name=name))


def _all(parent: Element, name: str) -> list[Element]:
    return list(parent.iterchildren(f"{{{etree.QName(parent).namespace}}}{name}"))


def _one(parent: Element, name: str) -> Element | None:
    found = _all(parent, name)
    if len(found) > 1:
        raise _error(found[1], ReportsText.CAP_TWICE())
    return found[0] if found else None


def _content(element: Element | None) -> str:
    if element is not None and len(element):
        raise _error(element, ReportsText.CAP_NOT_TEXT())
    return "" if element is None else (element.text or "").strip()


def _text(parent: Element, name: str) -> str:
    """Without the indentation that the XML's layout adds to each line."""
    return "\n".join(line.strip(" \t") for line in _content(_one(parent, name)).split("\n"))


def _needed(parent: Element, name: str, choices: str = "") -> str:
    value = _text(parent, name)
    if not value:
        raise _error(parent, ReportsText.CAP_MISSING(name=name))
    if choices and value not in choices.split():
        raise _error(parent, ReportsText.CAP_BAD_CHOICE(name=name, value=value, choices=choices))
    return value


def _time(parent: Element, name: str) -> datetime | None:
    if not (value := _text(parent, name)):
        return None
    try:
        moment = datetime.fromisoformat(value)
        # We write times in JST, and must be able to read them again.
        if moment.tzinfo and moment.year in YEARS and moment.astimezone(JST).year in YEARS:
            return moment
    except ValueError:
        pass
    raise _error(parent, ReportsText.CAP_BAD_TIME(name=name, value=value))


def _words(element: Element) -> list[str]:
    return " ".join(plain(_content(element)).split()).replace(" ,", ",").replace(", ", ",").split()


def _point(element: Element, word: str) -> Point:
    try:
        lat, lon = map(float, word.split(","))
    except ValueError:
        raise _error(element, ReportsText.CAP_BAD_POINT(word=word)) from None
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        swapped = abs(lon) <= 90 and abs(lat) <= 180
        hint = ReportsText.CAP_LATITUDE_FIRST() if swapped else NO_TEXT
        raise _error(element, joined([ReportsText.CAP_POINT_OUT_OF_RANGE(word=word), hint]))
    return lat, lon


def _polygon(element: Element) -> tuple[Point, ...]:
    points = tuple(_point(element, word) for word in _words(element))
    if len(points) < 4 or points[0] != points[-1]:
        raise _error(element, ReportsText.CAP_BAD_POLYGON())
    return points


def _circle(element: Element) -> tuple[float, float, float]:
    try:
        centre, radius = _words(element)
        radius_km = float(radius)
    except ValueError:
        radius_km = math.nan
    if not 0 <= radius_km <= 20_000:
        raise _error(element, ReportsText.CAP_BAD_CIRCLE())
    return (*_point(element, centre), radius_km)


def _area(area: Element) -> CapArea:
    return CapArea(
        _text(area, "areaDesc"),
        tuple(_polygon(each) for each in _all(area, "polygon") if _content(each)),
        tuple(_circle(each) for each in _all(area, "circle") if _content(each)),
        tuple((_text(each, "valueName"), _text(each, "value")) for each in _all(area, "geocode")),
    )


def _info(info: Element) -> CapInfo:
    return CapInfo(
        language=_text(info, "language") or "en-US",
        category=next(map(_content, _all(info, "category")), "Other"),
        event=_text(info, "event"),
        urgency=_text(info, "urgency"),
        severity=_text(info, "severity"),
        certainty=_text(info, "certainty"),
        effective=_time(info, "effective"),
        expires=_time(info, "expires"),
        headline=_text(info, "headline"),
        description=_text(info, "description"),
        instruction=_text(info, "instruction"),
        areas=tuple(map(_area, _all(info, "area"))),
    )


def _references(alert: Element) -> tuple[CapReference, ...]:
    parts = [word.split(",") for word in _text(alert, "references").split()]
    if any(len(each) != 3 for each in parts):
        raise _error(alert, ReportsText.CAP_BAD_REFERENCES())
    return tuple(CapReference(*each) for each in parts)


def _as_utf8(data: bytes) -> bytes:
    """`parse` knows the Japanese encodings; other countries' feeds declare Western ones."""
    try:
        data.decode()
    except UnicodeDecodeError:
        if declared := _DECLARED.match(data):
            try:
                if (name := codecs.lookup(declared[1].decode()).name) in _WESTERN:
                    return data.decode(name).encode()
            except (LookupError, UnicodeDecodeError):
                raise InputError(ReportsText.CAP_WRONG_ENCODING()) from None
    return data


def read_cap(data: bytes) -> CapAlert:
    text = _as_utf8(narrow(unpack(data)).strip(b" \t\r\n\x00\x1a"))
    if b"<!DOCTYPE" in text:
        raise InputError(ReportsText.CAP_DOCTYPE())
    alert = parse(text)
    if alert.tag not in [f"{{{namespace}}}alert" for namespace in _NAMESPACES]:
        raise InputError(ReportsText.NOT_CAP(namespace=NAMESPACE))
    _needed(alert, "sent")
    sent = _time(alert, "sent")
    assert sent
    return CapAlert(
        identifier=_needed(alert, "identifier"),
        sender=_needed(alert, "sender"),
        sent=sent,
        status=_needed(alert, "status", "Actual Exercise System Test Draft"),
        type=_needed(alert, "msgType", "Alert Update Cancel Ack Error"),
        scope=_needed(alert, "scope", "Public Restricted Private"),
        references=_references(alert),
        infos=tuple(map(_info, _all(alert, "info"))),
    )
