"""Turns what an officer or a CAP sender wrote into a message that can be sent as it is."""

import asyncio
import hashlib
from collections.abc import Sequence
from datetime import datetime
from typing import Annotated

from pydantic import Field, StrictBool

from noroshi.broadcast.compose import shown_text
from noroshi.broadcast.pages import MAX_CHARACTERS, paginate
from noroshi.console import limits
from noroshi.console.accounts.account import Scope
from noroshi.console.caller import Caller
from noroshi.console.forms import Form
from noroshi.console.messages import town_message as messages
from noroshi.console.messages.reach import find_reach
from noroshi.console.messages.templates import CORRECTION, refuse_blanks, sender_names, templates
from noroshi.console.messages.town_message import Content, MessageStatus, TownMessage
from noroshi.errors import InputError
from noroshi.reports.model import JST
from noroshi.store.records import Change
from noroshi.store.refusals import Conflict, Invalid
from noroshi.wording.console import MessageText

Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]
Polygon = Annotated[tuple[tuple[Latitude, Longitude], ...], Field(min_length=3)]
Circle = tuple[Latitude, Longitude, Annotated[float, Field(ge=0, le=20_000)]]


class Draft(Form):
    text: str = Field(max_length=100_000)
    drill: StrictBool = Field(description="It has no default, and can never be changed.")
    municipalities: list[Annotated[str, Field(max_length=40)]] = Field([], max_length=2000)
    polygons: tuple[Polygon, ...] = Field((), description="Each is [latitude, longitude] points.")
    circles: tuple[Circle, ...] = Field((), description="Each is [latitude, longitude, km].")
    duration_s: int | None = Field(None, ge=10, le=3600, description="Default: as configured.")
    template: str = Field("", max_length=40)


def room_for_text(*, drill: bool) -> int:
    return MAX_CHARACTERS - len(shown_text("", drill=drill))


def sendable_text(text: str, *, drill: bool) -> str:
    """The text with plain line ends, or a refusal whose place counts in the officer's own lines."""
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip()
    room = room_for_text(drill=drill)
    try:
        paginate(text[:room])
    except InputError as error:
        raise Invalid("unencodable" if error.place else "empty", error.cause, error.place) from None
    if len(text) > room:
        line, column = text.count("\n", 0, room) + 1, room - text.rfind("\n", 0, room)
        cause = MessageText.TOO_LONG(count=len(text), room=room)
        raise Invalid("too_long", cause, MessageText.PLACE_IN_TEXT(line=line, character=column))
    refuse_blanks(text)
    return text


async def content_of(caller: Caller, draft: Draft) -> Content:
    console = caller.console
    text = sendable_text(draft.text, drill=draft.drill)
    places, routing = await console.tables.places(), await console.tables.routing()
    outlines = await console.tables.outlines() if draft.polygons or draft.circles else None
    own = frozenset(caller.account.profile.municipalities)
    area = (draft.municipalities, draft.polygons, draft.circles)
    reach = await asyncio.to_thread(find_reach, places, routing, outlines, own, *area)
    return Content(
        text=text,
        drill=draft.drill,
        duration_s=draft.duration_s or console.config.broadcast.town.duration_s,
        template=draft.template,
        polygons=draft.polygons,
        circles=draft.circles,
        reach=reach,
    )


def digest(*parts: object) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:16]


def new_message(
    number: str,
    content: Content,
    replaces: Sequence[str] = (),
    cap: Sequence[tuple[str, str]] = (),
) -> TownMessage:
    return TownMessage(
        id=number,
        content=content,
        authors=(),
        steps=(),
        request=digest(content.model_dump_json(exclude={"reach"}), content.reach.whole),
        replaces=tuple(replaces),
        cap=tuple(cap),
    )


def keep(change: Change, message: TownMessage, *, submit: bool) -> TownMessage:
    every, now = change.before.all(TownMessage), change.now
    waiting = sum(
        messages.status_of(change.before, other, now)
        in (MessageStatus.DRAFT, MessageStatus.PENDING)
        for other in every.values()
        if other.authors[0] == change.actor.name
    )
    if waiting >= limits.MAX_OPEN_MESSAGES and message.id not in every:
        raise Conflict("too_many", MessageText.TOO_MANY_UNSENT(count=waiting))
    return messages.create(change, message, submit=submit)


async def find(caller: Caller, number: str) -> TownMessage:
    store = caller.console.store
    if not store.snapshot.get(TownMessage, number):
        await store.catch_up(patiently=True)  # another node may have made it a moment ago
    return messages.find_message(store.snapshot, caller.account, number)


async def submit_correction(
    caller: Caller, message: str, text: str | None, idempotency_key: str | None
) -> TownMessage:
    wrong = await find(caller, message)
    if text is None:
        sent = datetime.fromtimestamp(wrong.approval.at if wrong.approval else 0, JST)
        sender = sender_names(
            await caller.console.tables.places(), caller.account.profile.municipalities
        )
        ready = next(t for t in templates(*sender, f"{sent:%H:%M}") if t.id == CORRECTION)
        english = caller.console.config.broadcast.languages != "ja"
        text = f"{ready.ja}\n\n{ready.en}" if english else ready.ja
    text = sendable_text(text, drill=wrong.content.drill)
    update = {"text": text, "template": CORRECTION, "not_after": None}
    content = wrong.content.model_copy(update=update)

    def correct(change: Change) -> TownMessage:
        current = messages.find_message(change.before, caller.account, message)
        on_air = messages.status_of(change.before, current, change.now) is MessageStatus.APPROVED
        if on_air:
            caller.require(Scope.STOP)
        # With no key, the same text is a repeat, unless that correction was withdrawn.
        number = digest(CORRECTION, message, idempotency_key or text)
        while (
            not idempotency_key
            and (earlier := change.before.get(TownMessage, number))
            and messages.status_of(change.before, earlier, change.now) is MessageStatus.WITHDRAWN
        ):
            number = digest(number)
        return messages.correct(change, message, new_message(number, content, [message]))

    return await caller.change(correct)
