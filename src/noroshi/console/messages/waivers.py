"""Lets a municipality send without a second person, and takes that back."""

from collections.abc import Sequence

from noroshi.console.messages.town_message import Waiver
from noroshi.store.records import Change
from noroshi.store.refusals import Missing
from noroshi.wording.console import MissingText


def grant_waivers(change: Change, codes: Sequence[str], reason: str) -> list[Waiver]:
    for code in codes:
        change.audit("waiver.grant", code, reason=reason)
    by, at = change.actor.name, change.now
    return [change.put(Waiver(municipality=code, reason=reason, by=by, at=at)) for code in codes]


def withdraw_waiver(change: Change, code: str) -> None:
    if (waiver := change.before.get(Waiver, code)) is None:
        raise Missing(MissingText.NO_SUCH_WAIVER(name=code))
    change.audit("waiver.withdraw", code)
    change.delete(waiver)
