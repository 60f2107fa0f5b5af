"""The recent telegrams from which a node that missed some can tell what is in force."""

import hashlib
from collections.abc import Collection
from dataclasses import dataclass, replace
from enum import Enum, auto

from noroshi.feeds.telegram import Telegram
from noroshi.partners.limits import (
    KEEP_CANCEL_S,
    KEEP_OTHER_S,
    KEEP_TSUNAMI_S,
    MAX_KEPT_BYTES,
    MAX_KEPT_TELEGRAMS,
)
from noroshi.partners.messages import DIGEST_BYTES, Copy
from noroshi.reports.model import (
    Heading,
    QuakeReport,
    Report,
    TsunamiForecast,
    TsunamiInformation,
    TsunamiReport,
)
from noroshi.reports.read import telegram_text

# A telegram dated further ahead than this is put in order by its arrival.
_MISDATED_S = 60.0


class Topic(Enum):
    TSUNAMI = auto()
    QUAKE = auto()
    OTHER = auto()


@dataclass(frozen=True, slots=True)
class KeptTelegram:
    """A telegram kept for partners, with what is needed to order and expire it."""

    copy: Copy
    heading: Heading
    topic: Topic
    regions: tuple[TsunamiForecast, ...]
    restates: bool  # VTSE51
    issued: float
    life_s: float  # for how long from its arrival it is of use

    @classmethod
    def of(cls, telegram: Telegram, report: Report) -> "KeptTelegram":
        """`report` has the status that the telegram was taken with."""
        heading, body, frame = report.heading, telegram.body, telegram.frame
        regions: tuple[TsunamiForecast, ...] = ()
        topic, life_s = Topic.OTHER, float(KEEP_OTHER_S)
        if heading.unofficial:
            pass  # a partner can ask that feed itself, and it must not crowd out an official one
        elif isinstance(report, TsunamiReport | TsunamiInformation):
            topic, life_s, regions = Topic.TSUNAMI, KEEP_TSUNAMI_S, report.regions
        elif isinstance(report, QuakeReport):
            topic, life_s = Topic.QUAKE, KEEP_CANCEL_S if heading.cancel else KEEP_OTHER_S
        issued, filed = heading.issued.timestamp(), telegram.filed or telegram.received
        if issued > telegram.received + _MISDATED_S:
            issued = filed
        if telegram.catch_up:  # or partners could keep one alive for ever between them
            life_s -= max(0.0, telegram.received - issued)
        # Of the text, since one feed compresses what another does not.
        digest = hashlib.sha256(heading.status.encode() + telegram_text(body)).digest()
        head = frame.removesuffix(body) if frame and frame.endswith(body) else b""
        copy = Copy(digest[:DIGEST_BYTES], telegram.test, telegram.catch_up, head, body, filed)
        restates = isinstance(report, TsunamiInformation)
        return cls(copy, heading, topic, regions, restates, issued, life_s)


class RecentTelegrams:
    """`now` is by a monotonic clock, so that a step of the time of day forgets nothing."""

    def __init__(self) -> None:
        self._kept: dict[bytes, KeptTelegram] = {}
        self._expires: dict[bytes, float] = {}
        self._bytes = 0

    def holds(self, digest: bytes, now: float) -> bool:
        return self._expires.get(digest, now) > now

    def add(self, telegram: KeptTelegram, now: float) -> None:
        digest = telegram.copy.digest
        if telegram.life_s <= 0 or self.holds(digest, now):
            return
        self._drop(digest)
        self._kept[digest], self._expires[digest] = telegram, now + telegram.life_s
        self._bytes += len(telegram.copy.body)
        while len(self._kept) > MAX_KEPT_TELEGRAMS or self._bytes > MAX_KEPT_BYTES:
            # So a warning goes before its lift or cancel, and a forecast before either.
            self._drop(min(self._expires, key=self._expires.__getitem__))

    def _drop(self, digest: bytes) -> None:
        if telegram := self._kept.pop(digest, None):
            del self._expires[digest]
            self._bytes -= len(telegram.copy.body)

    def digests(self, now: float) -> frozenset[bytes]:
        for digest in [digest for digest, at in self._expires.items() if at <= now]:
            self._drop(digest)
        return frozenset(self._kept)

    def lacking_from(self, held: Collection[bytes], now: float) -> list[Copy]:
        """Cancels, then the rest newest first, so that a warning comes after what ended it."""
        wanted = self.digests(now).difference(held)
        lacking = [each for digest, each in reversed(self._kept.items()) if digest in wanted]
        lacking.sort(key=lambda each: (not each.heading.cancel, -each.issued))
        return [replace(each.copy, catch_up=True) for each in lacking]

    def overtaken(self, telegram: KeptTelegram) -> bool:
        """Whether it is cancelled, or newer telegrams say all that it does."""
        heading = telegram.heading
        if heading.cancel:
            return False
        events, unsaid = set(heading.event_ids), {each.region for each in telegram.regions}
        for other in self._kept.values():
            if other.topic is not telegram.topic or other.heading.status is not heading.status:
                continue
            if other.heading.unofficial != heading.unofficial:
                continue
            same_event = not events.isdisjoint(other.heading.event_ids)
            newer = other.issued > telegram.issued
            if other.heading.cancel:
                final = telegram.topic is Topic.QUAKE or other.issued >= telegram.issued
                if same_event and final and (telegram.restates or not other.restates):
                    return True
            elif newer and telegram.regions:
                # VTSE51 lowers nothing, so it cannot stand in for the telegram that did.
                if telegram.restates or not other.restates:
                    unsaid -= {each.region for each in other.regions}
            elif newer and same_event and other.heading.kind == heading.kind:
                return True
        return bool(telegram.regions) and not unsaid
