"""Turns what an officer or a CAP sender wrote into a message that can be sent as it is."""

import asyncio
import hashlib
from collections.abc import Sequence
from datetime import datetime

from pydantic import Field, StrictBool

from noroshi.broadcast.compose import shown_text
from noroshi.broadcast.pages import MAX_CHARACTERS, paginate
from noroshi.console import limits
from noroshi.console.accounts.account import Scope
from noroshi.console.caller import Caller
from noroshi.console.districts.district_sets import DistrictSet
from noroshi.console.districts.saved_areas import SavedArea
from noroshi.console.messages import town_message as messages
from noroshi.console.messages.area import AreaChoice, AreaPart
from noroshi.console.messages.area_parts import AreaForm, OwnLand, resolve_codes
from noroshi.console.messages.evacuation import (
    EvacuationOrder,
    OrderAction,
    OrderMode,
    correction_to,
)
from noroshi.console.messages.order_drafting import OrderForm, OrderPlan, plan_order
from noroshi.console.messages.order_texts import order_text, what_stands
from noroshi.console.messages.reach import find_reach
from noroshi.console.messages.templates import (
    labelled,
    refuse_blanks,
    retraction,
    sender_names,
    signed,
)
from noroshi.console.messages.town_message import CORRECTION, Content, MessageStatus, TownMessage
from noroshi.errors import InputError
from noroshi.reports.model import JST
from noroshi.store.records import Change
from noroshi.store.refusals import Conflict, Invalid
from noroshi.wording.console import MessageText
from noroshi.wording.evacuation import EvacuationText

# What the first release's digest of a request covered. A repeat must still match it.
_FIRST_FIELDS = {"text", "drill", "duration_s", "template", "polygons", "circles", "not_after"}


class Draft(AreaForm):
    text: str | None = Field(
        None,
        max_length=100_000,
        description="Only an `order` may leave it out, for its ready text.",
    )
    drill: StrictBool = Field(description="It has no default, and can never be changed.")
    exercise: StrictBool = Field(
        False, description="It rings the public's phones, labelled and recorded as a drill."
    )
    duration_s: int | None = Field(None, ge=10, le=3600, description="Default: as configured.")
    template: str = Field("", max_length=40)
    order: OrderForm | None = Field(None, description="What its approval does to an order.")
    english: bool = Field(False, description="Add English to the ready text.")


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


def _labelled_text(text: str, sender: str, *, drill: bool, exercise: bool, correction: bool) -> str:
    # Checked without the labels first, so that a refusal's place is in the officer's own lines.
    text = sendable_text(text, drill=drill)
    text = labelled(text, sender, correction=correction, exercise=exercise)
    return sendable_text(text, drill=drill)


async def own_land(caller: Caller, *, outlines: bool) -> OwnLand:
    """The outlines take a while to load, so they are left out where they are not needed."""
    tables, codes = caller.console.tables, frozenset(caller.account.profile.municipalities)
    loaded = await tables.outlines() if outlines else None
    return OwnLand(codes, await tables.places(), caller.console.store.snapshot, loaded)


def _needs_outlines(caller: Caller, draft: Draft) -> bool:
    snapshot = caller.console.store.snapshot
    order = snapshot.get(EvacuationOrder, draft.order.order) if draft.order else None
    saved = filter(None, (snapshot.get(SavedArea, number) for number in draft.areas))
    parts = [*(order.state.parts if order else ()), *(area.part for area in saved)]
    bare = any(not snapshot.get(DistrictSet, code) for part in parts for code in part.partly)
    return bare or bool(draft.polygons or draft.circles)


async def _planned(
    caller: Caller, draft: Draft
) -> tuple[OwnLand, Sequence[AreaPart], OrderPlan | None]:
    """The caller's land, the parts that the message goes to, and what it does to an order."""
    if draft.drill and draft.exercise:
        raise Invalid("invalid", EvacuationText.DRILL_AND_EXERCISE(), "exercise")
    if draft.order or draft.areas or draft.districts:
        await caller.console.store.catch_up()  # another node may have changed them a moment ago
    own = await own_land(caller, outlines=_needs_outlines(caller, draft))
    chosen = await asyncio.to_thread(own.parts, draft)
    if draft.order is None:
        return own, chosen, None
    mode = OrderMode(drill=draft.drill, exercise=draft.exercise, lab=caller.console.lab)
    plan = plan_order(own, draft.order, mode, chosen)
    return own, plan.told, plan


def _sender(own: OwnLand, parts: Sequence[AreaPart]) -> tuple[str, str]:
    told = sorted({code for part in parts for code in (*part.whole, *part.partly)})
    return sender_names(own.places, sorted(own.codes), told)


def _ready_text(own: OwnLand, plan: OrderPlan | None, *, english: bool) -> str:
    if plan is None:
        raise Invalid("invalid", EvacuationText.NEEDS_TEXT(), "text")
    return signed(order_text(own.places, plan), _sender(own, plan.told), english=english)


async def ready_text(caller: Caller, draft: Draft) -> str:
    own, _, plan = await _planned(caller, draft)
    return _ready_text(own, plan, english=draft.english)


async def content_of(caller: Caller, draft: Draft) -> Content:
    console = caller.console
    if draft.text is not None:
        sendable_text(draft.text, drill=draft.drill)  # before the slower work on its area
    own, parts, plan = await _planned(caller, draft)
    sender = _sender(own, parts)[0]
    reach = await asyncio.to_thread(find_reach, own, await console.tables.routing(), parts)
    return Content(
        text=_labelled_text(
            _ready_text(own, plan, english=draft.english) if draft.text is None else draft.text,
            sender,
            drill=draft.drill,
            exercise=draft.exercise,
            correction=draft.template == CORRECTION,
        ),
        drill=draft.drill,
        duration_s=draft.duration_s or console.config.broadcast.town.duration_s,
        template=draft.template,
        polygons=draft.polygons,
        circles=draft.circles,
        reach=reach,
        exercise=draft.exercise,
        chosen=AreaChoice(
            municipalities=resolve_codes(own.places, draft.municipalities),
            districts=tuple(draft.districts),
            areas=tuple(draft.areas),
            drawing_name=draft.drawing_name,
        ),
        order=await asyncio.to_thread(plan.change, own) if plan else None,
        sender=sender,
    )


async def edited_content(caller: Caller, number: str, draft: Draft) -> Content:
    """A correction stays one. Given no area, it keeps that of the message which it corrects."""
    message = await find(caller, number)
    earlier = message.content
    if not (earlier.is_correction and message.replaces):
        return await content_of(caller, draft)
    order = earlier.order and correction_to(
        caller.console.store.snapshot,
        earlier.order,
        message.replaces[0],
        retract=earlier.order.action is OrderAction.RETRACT,
    )
    if draft.has_area:
        asked = draft.model_copy(update={"template": CORRECTION, "order": None})
        return (await content_of(caller, asked)).model_copy(update={"order": order})
    modes = {"drill": draft.drill, "exercise": draft.exercise}
    sender = (await _corrector(caller, earlier))[0]
    text = _labelled_text(draft.text or "", sender, correction=True, **modes)
    duration_s = draft.duration_s or earlier.duration_s
    update = {"text": text, "duration_s": duration_s, "order": order}
    return earlier.model_copy(update=update | modes)


def digest(*parts: object) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:16]


def _request_digest(content: Content) -> str:
    chosen, order = content.chosen or AreaChoice(), content.order
    asked = (order.action, order.order, order.hazard, order.after.level) if order else ()
    more = filter(None, [content.exercise, chosen.districts, chosen.areas, asked])
    return digest(content.model_dump_json(include=_FIRST_FIELDS), content.reach.whole, *more)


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
        request=_request_digest(content),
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


async def _corrector(caller: Caller, wrong: Content) -> tuple[str, str]:
    places, own = await caller.console.tables.places(), caller.account.profile.municipalities
    return sender_names(places, own, wrong.reach.municipalities)


async def _correction_of(
    caller: Caller, wrong: TownMessage, text: str | None, *, retract: bool
) -> Content:
    console, said = caller.console, wrong.content
    sender = await _corrector(caller, said)
    order = said.order and correction_to(
        console.store.snapshot, said.order, wrong.id, retract=retract
    )
    if text is None:
        sent = datetime.fromtimestamp(wrong.approval.at if wrong.approval else 0, JST)
        ja, en = retraction(f"{sent:%H:%M}")
        if order:
            stands = what_stands(await console.tables.places(), order)
            ja, en = ja + stands.ja, en + stands.en
        text = signed((ja, en), sender, english=console.config.broadcast.languages != "ja")
    text = _labelled_text(
        text, sender[0], drill=said.drill, exercise=said.exercise, correction=True
    )
    update = {"text": text, "template": CORRECTION, "order": order, "sender": sender[0]}
    return said.model_copy(update={**update, "not_after": None})


async def submit_correction(
    caller: Caller,
    message: str,
    text: str | None,
    idempotency_key: str | None,
    retract: bool | None = None,
) -> TownMessage:
    """`retract` undoes what the message did to an order; by default, if there is no `text`."""
    retract = text is None if retract is None else retract
    content = await _correction_of(caller, await find(caller, message), text, retract=retract)

    def correct(change: Change) -> TownMessage:
        current = messages.find_message(change.before, caller.account, message)
        on_air = messages.status_of(change.before, current, change.now) is MessageStatus.APPROVED
        if on_air:
            caller.require(Scope.STOP)
        # With no key, the same text is a repeat, unless that correction was withdrawn.
        undoes = content.order is not None and content.order.action is OrderAction.RETRACT
        number = digest(CORRECTION, message, idempotency_key or content.text, *[True] * undoes)
        while (
            not idempotency_key
            and (earlier := change.before.get(TownMessage, number))
            and messages.status_of(change.before, earlier, change.now) is MessageStatus.WITHDRAWN
        ):
            number = digest(number)
        return messages.correct(change, message, new_message(number, content, [message]))

    return await caller.change(correct)
