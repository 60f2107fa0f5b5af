"""Finds feed settings that load but would keep warnings out."""

import unicodedata
from collections.abc import Collection, Iterator
from functools import reduce

from noroshi.feeds.dmdata.codes import (
    CLASSIFICATION_OF,
    EARTHQUAKE_WARNINGS,
    OTHER_CLASSIFICATIONS,
    TSUNAMI_WARNINGS,
    TYPES,
    types_received,
)
from noroshi.feeds.dmdata.settings import DmdataSettings
from noroshi.feeds.p2pquake.settings import P2pquakeSettings
from noroshi.feeds.settings import FeedSettings
from noroshi.wording.feeds import DmdataText
from noroshi.wording.text import NO_TEXT, CodedText
from noroshi.wording.unofficial import UnofficialText


def feed_warnings(settings: FeedSettings) -> list[CodedText]:
    """One sentence for each mistake. Each begins with the feed's name."""
    if isinstance(settings, P2pquakeSettings) and "-sandbox.p2pquake.net" in settings.url:
        return [DmdataText.OF_FEED(feed=settings.name, cause=UnofficialText.SANDBOX())]
    if not isinstance(settings, DmdataSettings):
        return []
    found = (*_classifications(settings), *_types(settings), *_left_out(settings))
    return [DmdataText.OF_FEED(feed=settings.name, cause=each) for each in dict.fromkeys(found)]


def _classifications(settings: DmdataSettings) -> Iterator[CodedText]:
    for name in settings.classifications:
        if name in OTHER_CLASSIFICATIONS:
            yield DmdataText.IRRELEVANT_CLASSIFICATION(name=name)
        elif name not in TYPES:
            yield DmdataText.UNKNOWN_CLASSIFICATION(name=name, hint=_hint(name, TYPES))


def _types(settings: DmdataSettings) -> Iterator[CodedText]:
    for kind in settings.types:
        classification = CLASSIFICATION_OF.get(kind)
        if classification is None:
            yield (DmdataText.UNKNOWN_TYPE(kind=kind, hint=_hint(kind, CLASSIFICATION_OF)))
        elif classification not in settings.classifications:
            yield DmdataText.TYPE_NEEDS_CLASSIFICATION(kind=kind, classification=classification)


def _left_out(settings: DmdataSettings) -> Iterator[CodedText]:
    received = types_received(settings)
    if not received & TSUNAMI_WARNINGS:
        yield DmdataText.NO_TSUNAMI_WARNING(needed=_any_of(TSUNAMI_WARNINGS))
    if not received & EARTHQUAKE_WARNINGS:
        yield DmdataText.NO_EARTHQUAKE_WARNING(needed=_any_of(EARTHQUAKE_WARNINGS))


def _any_of(kinds: Collection[str]) -> CodedText:
    each = (
        DmdataText.TYPE_OF(kind=kind, classification=CLASSIFICATION_OF[kind])
        for kind in sorted(kinds)
    )
    return reduce(lambda first, second: DmdataText.EITHER(first=first, second=second), each)


def _hint(written: str, known: Collection[str]) -> CodedText:
    plain = unicodedata.normalize("NFKC", written).strip().casefold()
    return next(
        (DmdataText.WRITE_INSTEAD(name=each) for each in known if each.casefold() == plain), NO_TEXT
    )
