"""Writes CAP 1.2 in the schema's order, and the Atom feed that lists the alerts."""

from collections.abc import Iterable
from datetime import datetime

from lxml import etree

from noroshi.reports.cap.read import NAMESPACE, CapAlert, CapArea, CapInfo
from noroshi.reports.jma.xml import Element
from noroshi.reports.model import JST

ATOM = "http://www.w3.org/2005/Atom"
CAP_TYPE = "application/cap+xml"


def cap_time(moment: datetime) -> str:
    """The schema takes neither `Z` nor fractions of a second."""
    return moment.astimezone(JST).isoformat(timespec="seconds")


def _add(parent: Element, name: str, value: str | datetime | None = None, **marks: str) -> Element:
    element = etree.SubElement(parent, f"{{{etree.QName(parent).namespace}}}{name}", marks)
    element.text = cap_time(value) if isinstance(value, datetime) else value
    return element


def _add_given(parent: Element, **values: str | datetime | None) -> None:
    for name, value in values.items():
        if value:
            _add(parent, name, value)


def _add_area(info: Element, area: CapArea) -> None:
    element = _add(info, "area")
    _add(element, "areaDesc", area.description)
    for polygon in area.polygons:
        _add(element, "polygon", " ".join(f"{lat},{lon}" for lat, lon in polygon))
    for lat, lon, radius_km in area.circles:
        _add(element, "circle", f"{lat},{lon} {radius_km}")
    for name, code in area.geocodes:
        _add_given(_add(element, "geocode"), valueName=name, value=code)


def _add_info(alert: Element, info: CapInfo) -> None:
    element = _add(alert, "info")
    _add_given(element, language=info.language, category=info.category)
    _add(element, "event", info.event)
    _add_given(
        element,
        urgency=info.urgency,
        severity=info.severity,
        certainty=info.certainty,
        effective=info.effective,
        expires=info.expires,
        headline=info.headline,
        description=info.description,
        instruction=info.instruction,
    )
    for area in info.areas:
        _add_area(element, area)


def _serialised(root: Element) -> bytes:
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)


def write_cap(alert: CapAlert) -> bytes:
    root = etree.Element(f"{{{NAMESPACE}}}alert", nsmap={None: NAMESPACE})
    _add_given(
        root,
        identifier=alert.identifier,
        sender=alert.sender,
        sent=alert.sent,
        status=alert.status,
        msgType=alert.type,
        scope=alert.scope,
        references=" ".join(f"{r.sender},{r.identifier},{r.sent}" for r in alert.references),
    )
    for info in alert.infos:
        _add_info(root, info)
    return _serialised(root)


def write_feed(
    sender: str, address: str, alerts: Iterable[tuple[CapAlert, str]], updated: datetime
) -> bytes:
    """An Atom feed at `address`, linking to each alert at its own."""
    feed = etree.Element(f"{{{ATOM}}}feed", nsmap={None: ATOM})
    _add_given(feed, id=f"urn:noroshi:{sender}", title=f"Alerts from {sender}", updated=updated)
    _add(_add(feed, "author"), "name", sender)
    _add(feed, "link", rel="self", href=address)
    for alert, link in alerts:
        entry = _add(feed, "entry")
        headline = alert.infos[0].headline if alert.infos else alert.references[0].identifier
        _add_given(
            entry,
            id=f"urn:noroshi:{sender}:{alert.identifier}",
            title=f"{alert.status} {alert.type}: {headline}",
            updated=alert.sent,
        )
        _add(entry, "link", rel="alternate", type=CAP_TYPE, href=link)
    return _serialised(feed)
