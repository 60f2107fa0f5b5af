"""Finds feed settings that load but would keep warnings out."""

import unicodedata
from collections.abc import Collection, Iterator

from noroshi.feeds.dmdata.codes import (
    CLASSIFICATION_OF,
    EARTHQUAKE_WARNINGS,
    OTHER_CLASSIFICATIONS,
    TSUNAMI_WARNINGS,
    TYPES,
    types_received,
)
from noroshi.feeds.dmdata.settings import DmdataSettings
from noroshi.feeds.settings import FeedSettings


def feed_warnings(settings: FeedSettings) -> list[str]:
    """One sentence for each mistake. Each begins with the feed's name."""
    if not isinstance(settings, DmdataSettings):
        return []
    found = (*_classifications(settings), *_types(settings), *_left_out(settings))
    return [f"feed {settings.name}: {each}" for each in dict.fromkeys(found)]


def _classifications(settings: DmdataSettings) -> Iterator[str]:
    for name in settings.classifications:
        if name in OTHER_CLASSIFICATIONS:
            yield f"classifications has {name!r}, which carries no earthquake or tsunami telegram"
        elif name not in TYPES:
            yield f"classifications has {name!r}, which DMDATA does not know{_hint(name, TYPES)}"


def _types(settings: DmdataSettings) -> Iterator[str]:
    for kind in settings.types:
        classification = CLASSIFICATION_OF.get(kind)
        if classification is None:
            yield (
                f"types has {kind!r}, which is none of DMDATA's earthquake or tsunami types"
                + _hint(kind, CLASSIFICATION_OF)
            )
        elif classification not in settings.classifications:
            yield f"types has {kind!r}, which needs {classification!r} in classifications"


def _left_out(settings: DmdataSettings) -> Iterator[str]:
    received = types_received(settings)
    for hazard, kinds in (("tsunami", TSUNAMI_WARNINGS), ("earthquake", EARTHQUAKE_WARNINGS)):
        if not received & kinds:
            needed = " or ".join(f"{kind} of {CLASSIFICATION_OF[kind]}" for kind in sorted(kinds))
            yield f"no {hazard} warning can arrive: classifications and types leave out {needed}"


def _hint(written: str, known: Collection[str]) -> str:
    plain = unicodedata.normalize("NFKC", written).strip().casefold()
    return next((f"; write {each!r}" for each in known if each.casefold() == plain), "")
