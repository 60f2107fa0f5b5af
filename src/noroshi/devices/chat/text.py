"""One readable message for the signals of one occasion."""

import hashlib
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from heapq import nsmallest
from typing import NamedTuple
from uuid import UUID

from noroshi.reports.model import JST, IntensityClass, TsunamiLevel
from noroshi.sites.signals import Hazard, Signal, SignalKind, Trigger
from noroshi.wording.chat import ChatText
from noroshi.wording.text import CodedText, Language, quoted

# These keep a message within Discord's 2,000 characters and ntfy's 4,096 bytes.
_SITES_NAMED = 10
_LONGEST_NAME = 30
_TSUNAMI = {
    TsunamiLevel.ADVISORY: ChatText.ADVISORY(),
    TsunamiLevel.WARNING: ChatText.WARNING(),
    TsunamiLevel.MAJOR_WARNING: ChatText.MAJOR_WARNING(),
}

# Makes a name from a table or a feed harmless in one service's markup.
Escape = Callable[[str], str]


class ChatMessage(NamedTuple):
    title: str  # our own words only
    lines: tuple[str, ...]
    id: UUID  # follows from the signals, so a retry and a second node give the same one
    urgent: bool

    @property
    def text(self) -> str:
        return "\n".join((self.title, *self.lines))


def _name(text: str, escape: Escape) -> str:
    """On one line, so that no name can pass for a line of ours."""
    plain = "".join(letter if letter.isprintable() else " " for letter in text[:_LONGEST_NAME])
    return escape(plain) + "…" * (len(text) > _LONGEST_NAME)


def _class(level: IntensityClass) -> CodedText:
    wordings = {"": ChatText.CLASS, "-": ChatText.CLASS_LOWER, "+": ChatText.CLASS_UPPER}
    return wordings[level.label[1:]](number=level.label[0])


def _rank(signal: Signal) -> tuple[int, int, float]:
    level = signal.tsunami or signal.intensity_class or 0
    return -level, -(signal.long_period or 0), signal.arrival or 0.0


def _facts(signals: Sequence[Signal]) -> Iterator[CodedText]:
    """Of one site, from all of its rules."""
    worst = min(signals, key=_rank)
    if worst.tsunami in _TSUNAMI:
        yield _TSUNAMI[worst.tsunami]
    if worst.intensity_class is not None:
        yield _class(worst.intensity_class)
    if worst.arrival is not None and not math.isnan(worst.arrival):
        form = "%H:%M" if worst.hazard is Hazard.TSUNAMI else "%H:%M:%S"
        yield ChatText.ARRIVAL(time=datetime.fromtimestamp(worst.arrival, JST).strftime(form))
    if any(signal.trigger is Trigger.WARNED for signal in signals):
        yield ChatText.WARNED()
    if long_period := max(signal.long_period or 0 for signal in signals):
        yield ChatText.LONG_PERIOD(level=long_period)
    for signal in signals:
        if signal.probability is not None and signal.probability_class is not None:
            percent = round(signal.probability * 100)
            yield ChatText.PROBABILITY(level=_class(signal.probability_class), percent=percent)
            break


def _title_and_note(worst: Signal) -> tuple[CodedText, CodedText | None]:
    tsunami = worst.hazard is Hazard.TSUNAMI
    if worst.kind is SignalKind.CANCEL:
        return (ChatText.TSUNAMI_CANCELLED if tsunami else ChatText.QUAKE_CANCELLED)(), None
    if worst.kind is SignalKind.CLEAR:
        return ChatText.TSUNAMI_ENDED(), ChatText.TSUNAMI_ENDED_NOTE()
    if tsunami:
        level = worst.tsunami or TsunamiLevel.WARNING
        advice = ChatText.EVACUATE if level >= TsunamiLevel.WARNING else ChatText.LEAVE_THE_SEA
        return _TSUNAMI[max(level, TsunamiLevel.ADVISORY)], advice()
    if worst.hazard is Hazard.TEST:
        return ChatText.TEST(), ChatText.TEST_NOTE()
    if worst.hazard is Hazard.SHAKING:
        observed = worst.trigger is Trigger.OBSERVED
        return (ChatText.OBSERVED if observed else ChatText.MEASURED)(), None
    return ChatText.QUAKE(), None


def _site_lines(signals: Sequence[Signal], escape: Escape) -> Iterator[CodedText]:
    by_site = defaultdict[str, list[Signal]](list)
    for signal in signals:
        by_site[signal.site].append(signal)
    for own in nsmallest(_SITES_NAMED, by_site.values(), key=lambda own: min(map(_rank, own))):
        site = _name(own[0].site_name, escape)
        facts = list(_facts(own)) if own[0].kind is SignalKind.ALARM else []
        yield ChatText.SITE_WITH(site=site, facts=facts) if facts else ChatText.SITE(site=site)
    if len(by_site) > _SITES_NAMED:
        yield ChatText.MORE_SITES(count=len(by_site) - _SITES_NAMED)


def compose(
    signals: Sequence[Signal], language: Language, escape: Escape, *, is_update: bool = False
) -> ChatMessage:
    """The signals are of one kind and occasion. Times are absolute, as chat may be read late."""
    worst, latest = min(signals, key=_rank), signals[-1]
    title, note = _title_and_note(worst)
    unofficial = any(signal.unofficial for signal in signals)
    if is_update:
        title = ChatText.UPDATE(title=title)
    if unofficial:
        title = ChatText.UNOFFICIAL_TITLE(title=title)
    if worst.drill:
        title = ChatText.DRILL(title=title)
    magnitude = "" if latest.magnitude is None else f"M{latest.magnitude:.1f}"
    source = f"{_name(latest.epicentre, escape)} {magnitude}".strip()
    lines = (
        ChatText.EPICENTRE(source=source) if latest.epicentre else quoted(source),
        *_site_lines(signals, escape),
        note,
        ChatText.UNOFFICIAL() if unofficial else None,
        ChatText.DRILL_NOTE() if worst.drill else None,
        ChatText.SENT(time=f"{datetime.fromtimestamp(latest.at, JST):%Y-%m-%d %H:%M:%S}"),
    )
    ids = "\n".join(sorted(signal.id for signal in signals))
    return ChatMessage(
        title.in_language(language),
        tuple(line.in_language(language) for line in lines if line),
        UUID(bytes=hashlib.sha256(ids.encode(errors="replace")).digest()[:16], version=4),
        worst.kind is SignalKind.ALARM and not worst.drill and worst.hazard is not Hazard.TEST,
    )
