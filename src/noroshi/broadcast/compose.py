"""From a decision or a town's order to the message that carries it."""

import zlib
from dataclasses import dataclass
from functools import lru_cache

from noroshi.broadcast.decision import Decision, Subject
from noroshi.broadcast.message import Message
from noroshi.broadcast.pages import DCS_UCS2, paginate
from noroshi.broadcast.serials import DUPLICATE_WINDOW_S, Serials
from noroshi.broadcast.settings import (
    DRILL_MARK,
    PLACEHOLDERS,
    REGIONS_CHARACTERS,
    BroadcastSettings,
    Repetition,
    WarningTemplate,
)
from noroshi.hazards.quakes import event_of
from noroshi.phone_kinds import ETWS_IDENTIFIERS
from noroshi.places.gazetteer import Places
from noroshi.reports.model import JST, QuakeReport, WarningReport

# TS 23.041 9.3.24
_WARNING_TYPES = {"earthquake": 0, "tsunami": 1, "test": 3, "town": 4}
_ALERT_AND_POPUP = 0x0180

_paginate = lru_cache(maxsize=16)(paginate)


@dataclass(frozen=True, slots=True)
class TownOrder:
    """An approved message of a town. Every node that is given it sends the same thing."""

    id: str
    text: str
    municipalities: tuple[str, ...]
    serial: int  # 12 bits, given out once at approval
    expires: float
    cells: tuple[int, ...] | None = None  # identities, where the officer drew a polygon
    drill: bool = False
    stopped: bool = False
    duration_s: float = DUPLICATE_WINDOW_S  # bounds it on a node whose clock is slow

    @property
    def key(self) -> str:
        return f"town-{self.id}"


def shown_text(text: str, *, drill: bool) -> str:
    """The text as phones show it."""
    return f"{DRILL_MARK}\n{text}" if drill else text


def compose_warning(
    report: WarningReport,
    decision: Decision,
    places: Places,
    settings: BroadcastSettings,
    serials: Serials,
    now: float,
    *,
    drill: bool,
) -> Message:
    issued = report.heading.issued
    if isinstance(report, QuakeReport):
        subject, event, source = Subject.EARTHQUAKE, event_of(report), report.source
        template, repetition = settings.templates.earthquake, settings.earthquake
        regions = places.quake_regions
        # The forms of one warning can differ in issue time and number, but never in these.
        wish = zlib.crc32(" ".join([event, *sorted(set(report.warned_regions))]).encode())
        key = f"earthquake-{event}-{wish:08x}"
    else:
        subject, event = Subject.TSUNAMI, " ".join(report.heading.event_ids)
        source = report.sources[0] if report.sources else None
        templates, repetition = settings.templates, settings.tsunami
        template = templates.major_tsunami if decision.major else templates.tsunami
        regions = places.tsunami_regions
        wish = int(issued.timestamp())
        key = f"tsunami-{wish}-{decision.regions[0]}"

    named = [regions[code] for code in decision.regions]
    epicentre = "".join(c for c in (source.name if source else "") if " " <= c < "\ud800")
    values = {
        "time": f"{issued.astimezone(JST):%H:%M}",
        "event_time": _event_time(event),
        "epicentre": epicentre[: PLACEHOLDERS["epicentre"]],
    }
    text = _fill(template, settings, values, [(r.name_ja, r.name_en) for r in named])
    return _message(
        f"drill-{key}" if drill else key,
        subject,
        event,
        shown_text(text, drill=drill),
        decision.municipalities,
        None,
        settings,
        repetition,
        serials,
        wish,
        now,
        now + repetition.duration_s,
        drill,
    )


def compose_order(
    order: TownOrder, settings: BroadcastSettings, serials: Serials, now: float
) -> Message:
    return _message(
        order.key,
        Subject.TOWN,
        order.id,
        shown_text(order.text, drill=order.drill),
        frozenset(order.municipalities),
        order.cells,
        settings,
        settings.town,
        serials,
        order.serial,
        now,
        min(order.expires, now + order.duration_s),
        order.drill,
    )


def _event_time(event: str) -> str:
    """The time of day in JMA's id of the earthquake, which alone is the same in all its telegrams.

    An id of another shape gives a number, so that texts still differ.
    """
    first = event.partition(" ")[0]
    if len(first) == 14 and first.isascii() and first.isdecimal():
        return f"{first[8:10]}:{first[10:12]}:{first[12:]}"
    return f"#{zlib.crc32(first.encode()) % 10**7:07}"


def _fill(
    template: WarningTemplate,
    settings: BroadcastSettings,
    values: dict[str, str],
    names: list[tuple[str, str]],
) -> str:
    text = template.ja.format(**values, regions=_listed([ja for ja, _ in names], "、", "ほか"))
    if settings.languages == "ja" or not template.en:
        return text
    english = template.en.format(**values, regions=_listed([en for _, en in names], "; ", " etc."))
    return f"{text}\n\n{english}"


def _listed(names: list[str], separator: str, more: str) -> str:
    whole = separator.join(names)
    if len(whole) <= REGIONS_CHARACTERS:
        return whole
    return whole[: REGIONS_CHARACTERS - len(more)].rsplit(separator, 1)[0] + more


def _message(
    key: str,
    subject: Subject,
    event: str,
    text: str,
    municipalities: frozenset[str],
    cells: tuple[int, ...] | None,
    settings: BroadcastSettings,
    repetition: Repetition,
    serials: Serials,
    wish: int,
    now: float,
    expires: float,
    drill: bool,
) -> Message:
    use = "test" if drill else subject.value
    identifier = settings.identifier(use)
    content = _paginate(text)
    warning_type = _WARNING_TYPES[use] << 9 | _ALERT_AND_POPUP
    return Message(
        key=key,
        subject=subject,
        event=event,
        identifier=identifier,
        serial=serials.claim(identifier, wish, now, expires),
        warning_type=warning_type if identifier in ETWS_IDENTIFIERS else None,
        dcs=DCS_UCS2,
        content=content,
        text=text,
        period_s=repetition.period_s,
        started=now,
        expires=expires,
        minimum_air_s=settings.minimum_air_s,
        municipalities=municipalities,
        cells=cells,
        drill=drill,
    )
