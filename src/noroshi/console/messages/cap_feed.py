"""What this node has broadcast, as CAP alerts."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from itertools import chain

from noroshi.broadcast.decision import Action, Subject
from noroshi.broadcast.message import Message
from noroshi.console.limits import MAX_FEED_ALERTS
from noroshi.console.messages.cap_intake import GEOCODE_SCHEME
from noroshi.console.messages.town_message import Stop, TownMessage
from noroshi.journal.reader import JournalReader
from noroshi.places.gazetteer import Places
from noroshi.reports.cap.read import CapAlert, CapArea, CapInfo, CapReference
from noroshi.reports.cap.write import cap_time
from noroshi.store.records import Snapshot

CANCEL_SUFFIX = ".cancel"

# Category, event, urgency, severity, certainty. We know none of the last three for a town's text.
_CLASSES = {
    Subject.EARTHQUAKE: ("Geo", "緊急地震速報", "Immediate", "Severe", "Likely"),
    Subject.TSUNAMI: ("Geo", "津波警報", "Immediate", "Extreme", "Likely"),
    Subject.TOWN: ("Safety", "災害・避難情報", "Unknown", "Unknown", "Unknown"),
}


def _moment(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)


def _area(places: Places, message: Message, town: TownMessage | None) -> CapArea:
    codes = sorted(message.municipalities)
    towns = [places.municipalities[code] for code in codes if code in places.municipalities]
    names = [town.name_ja if len(towns) <= 20 else town.prefecture_ja for town in towns]
    return CapArea(
        "、".join(dict.fromkeys(names)),
        town.content.reach.outline if town else (),
        (),
        tuple((GEOCODE_SCHEME, code) for code in (town.content.reach.whole if town else codes)),
    )


def _alerts(
    message: Message, sender: str, places: Places, snapshot: Snapshot, withdrawals: list[float]
) -> Iterator[CapAlert]:
    town = snapshot.get(TownMessage, message.event) if message.subject is Subject.TOWN else None
    approval = town.approval if town else None
    category, event, urgency, severity, certainty = _CLASSES[message.subject]
    info = CapInfo(
        "ja-JP",
        category,
        event,
        urgency,
        severity,
        certainty,
        expires=_moment(approval.expires if approval else message.expires),
        headline=message.text.strip().partition("\n")[0][:160],
        description=message.text,
        areas=(_area(places, message, town),),
    )
    alert = CapAlert(
        identifier=re.sub(r"[^\w.-]", "_", message.key, flags=re.ASCII),
        sender=sender,
        sent=_moment(approval.at if approval else message.started),
        status="Exercise" if message.drill or (town and town.content.exercise) else "Actual",
        type="Alert",
        infos=(info,),
    )
    yield alert
    # A message that a telegram ended expires at the very moment that the telegram came.
    stop = snapshot.get(Stop, message.key)
    if stop or any(abs(at - message.expires) < 0.002 for at in withdrawals):
        yield replace(
            alert,
            identifier=alert.identifier + CANCEL_SUFFIX,
            sent=_moment(stop.at if stop else message.expires),
            type="Cancel",
            references=(CapReference(sender, alert.identifier, cap_time(alert.sent)),),
            infos=(),
        )


def published(
    reader: JournalReader, sender: str, places: Places, snapshot: Snapshot
) -> list[CapAlert]:
    """Newest first."""
    telegrams = chain.from_iterable(
        reader.latest_telegrams(MAX_FEED_ALERTS, action=action)
        for action in (Action.STOP, Action.BROADCAST)
    )
    withdrawals = [datetime.fromisoformat(entry.received).timestamp() for entry in telegrams]
    alerts = [
        alert
        for message in (entry.message for entry in reader.latest_messages(MAX_FEED_ALERTS))
        if message.subject in _CLASSES and message.expires > message.started
        for alert in _alerts(message, sender, places, snapshot, withdrawals)
    ]
    return sorted(alerts, key=lambda alert: alert.sent, reverse=True)
