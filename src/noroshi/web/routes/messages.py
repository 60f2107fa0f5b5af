"""Towns' disaster and evacuation messages."""

import secrets
import time
from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Header
from pydantic import BaseModel, Field

from noroshi.broadcast.compose import shown_text
from noroshi.broadcast.pages import MAX_PAGES, paginate
from noroshi.console.accounts.account import Scope
from noroshi.console.caller import Caller
from noroshi.console.forms import Form
from noroshi.console.messages import drafting
from noroshi.console.messages import town_message as messages
from noroshi.console.messages.drafting import Draft
from noroshi.console.messages.templates import CORRECTION, Template, templates
from noroshi.console.messages.town_message import (
    Approval,
    Content,
    Move,
    Point,
    Status,
    Step,
    Stop,
    TownMessage,
)
from noroshi.places.gazetteer import Places
from noroshi.reports.model import JST
from noroshi.store.records import Change
from noroshi.web.callers import Approving, Drafting, Stopping, Viewing
from noroshi.web.routes.forms import Limit

router = APIRouter(prefix="/api", tags=["messages"])

IdempotencyKey = Annotated[
    str | None,
    Header(max_length=200, description="A request repeated with the same key makes one message."),
]

_SCOPE_OF = dict.fromkeys(Move, Scope.DRAFT) | {
    Move.APPROVE: Scope.APPROVE,
    Move.REJECT: Scope.APPROVE,
    Move.STOP: Scope.STOP,
}


class NewMessage(Draft):
    submit: bool = Field(False, description="Ask for approval at once.")


class Edit(Draft):
    version: int


class Version(Form):
    version: int = Field(description="The version that was read. An edit makes a new one.")


class Rejection(Version):
    note: str = Field("", max_length=1000)


class Consent(Version):
    confirmation: str = Field(
        "", max_length=40, description="本番 or LIVE, typed by the person; empty for a drill."
    )


class Correction(Form):
    text: str | None = Field(None, max_length=100_000, description="Default: a retraction.")


class Preview(BaseModel):
    drill: bool
    shown: str = Field(description="The text as phones show it.")
    characters: int
    room: int
    pages: int
    max_pages: int = MAX_PAGES
    duration_s: int
    municipalities: list[str] = Field(description="Those that ring, whole or in part.")
    whole: list[str] = Field(description="Those that were asked for by name.")
    outline: list[list[Point]] = Field(description="What was drawn, after clipping.")
    clipped: bool = Field(description="Part of the drawing lay outside your municipalities.")
    cells: int
    people: int = Field(description="Residents; for a drawing, by its share of the land.")
    neighbours: list[str] = Field(description="Other municipalities that these cells also serve.")
    unserved: list[str] = Field(description="Municipalities in which no cell rings.")
    second_person: bool


class MessageView(Preview):
    id: str
    key: str = Field(description="Its name under /api/broadcasts, once approved.")
    status: Status
    version: int
    text: str
    template: str
    polygons: list[list[Point]] = Field(description="As drawn. Empty in a list of messages.")
    circles: list[tuple[float, float, float]]
    authors: list[str]
    steps: list[Step]
    lapses: float | None = Field(description="When it can no longer be approved.")
    approval: Approval | None
    replaces: list[str]
    moves: list[Move] = Field(description="What you may do with it now.")
    stop_is_local: bool = Field(description="The stop has yet to reach the other nodes.")


def _preview(caller: Caller, content: Content) -> Preview:
    shown, reach = shown_text(content.text, drill=content.drill), content.reach
    return Preview(
        **reach.model_dump(exclude={"cells"}),
        drill=content.drill,
        shown=shown,
        characters=len(content.text),
        room=drafting.room_for_text(drill=content.drill),
        pages=paginate(shown)[0],
        duration_s=content.duration_s,
        cells=reach.cell_count,
        second_person=not messages.waived(caller.console.store.snapshot, reach),
    )


def view(caller: Caller, message: TownMessage, *, brief: bool = False) -> MessageView:
    store, now = caller.console.store, time.time()
    snapshot, content = store.snapshot, message.content
    stop = snapshot.get(Stop, message.air_key)
    fields = dict(_preview(caller, content)) | dict(message)
    fields |= {
        "key": message.air_key,
        "status": messages.status_of(snapshot, message, now),
        "text": content.text,
        "template": content.template,
        "polygons": () if brief else content.polygons,
        "circles": content.circles,
        "steps": [
            *message.steps,
            *([Step(move=Move.STOP, by=stop.by, at=stop.at)] if stop else []),
        ],
        "lapses": message.lapses,
        "moves": [
            move
            for move in Move
            if _SCOPE_OF[move] in caller.scopes
            and not messages.obstacle(snapshot, caller.account, message, move, now)
        ],
        "stop_is_local": store.is_deferred(Stop.KIND, message.air_key),
    }
    return MessageView.model_validate(fields)


def _sender(places: Places, codes: tuple[str, ...]) -> tuple[str, str]:
    """How a body signs: as its town, its city of wards, or its prefecture."""
    towns = [places.municipalities[code] for code in codes if code in places.municipalities]
    if len(towns) == 1:
        return towns[0].name_ja, towns[0].name_en
    for city, name in places.former_names.items():
        if towns and set(codes) <= set(places.current(city)):
            return name, f"{towns[0].prefecture_en}: {name}"
    if len({town.prefecture_ja for town in towns}) == 1:
        return towns[0].prefecture_ja, towns[0].prefecture_en
    return "自治体", "local government"


async def _find(caller: Caller, number: str) -> TownMessage:
    store = caller.console.store
    if not store.snapshot.get(TownMessage, number):
        await store.catch_up(patiently=True)  # another node may have made it a moment ago
    return messages.find_message(store.snapshot, caller.account, number)


@router.get("/templates")
async def list_templates(caller: Drafting) -> list[Template]:
    places = await caller.console.tables.places()
    return templates(*_sender(places, caller.account.profile.municipalities))


@router.post("/messages/preview")
async def preview_message(draft: Draft, caller: Drafting) -> Preview:
    """What would be sent, and where. Nothing is kept."""
    return _preview(caller, await drafting.content_of(caller, draft))


@router.get("/messages")
async def list_messages(
    caller: Viewing, status: Status | None = None, limit: Limit = 100, mine: bool = False
) -> list[MessageView]:
    """Newest first. `mine` leaves out what other towns have sent."""
    snapshot, account, now = caller.console.store.snapshot, caller.account, time.time()
    own = set(account.profile.municipalities)
    found = [
        message
        for message in snapshot.all(TownMessage).values()
        if messages.may_see(account, message)
        and status in (None, messages.status_of(snapshot, message, now))
        and not (mine and own.isdisjoint(message.content.reach.municipalities))
    ]
    found.sort(key=lambda message: -message.steps[-1].at)
    return [view(caller, message, brief=True) for message in found[:limit]]


@router.post("/messages", status_code=201)
async def create_message(
    form: NewMessage, caller: Drafting, idempotency_key: IdempotencyKey = None
) -> MessageView:
    number = drafting.digest(caller.account.name, idempotency_key or secrets.token_hex())
    message = drafting.new_message(number, await drafting.content_of(caller, form))
    return view(
        caller, await caller.change(lambda c: drafting.keep(c, message, submit=form.submit))
    )


@router.get("/messages/{message}")
async def read_message(message: str, caller: Viewing) -> MessageView:
    return view(caller, await _find(caller, message))


@router.put("/messages/{message}")
async def edit_message(message: str, form: Edit, caller: Drafting) -> MessageView:
    """Takes it back to a draft, of a new version."""
    content = await drafting.content_of(caller, form)
    edited = await caller.change(lambda c: messages.edit(c, message, form.version, content))
    return view(caller, edited)


@router.post("/messages/{message}/submit")
async def submit_message(message: str, form: Version, caller: Drafting) -> MessageView:
    return view(caller, await caller.change(lambda c: messages.submit(c, message, form.version)))


@router.post("/messages/{message}/reject")
async def reject_message(message: str, form: Rejection, caller: Approving) -> MessageView:
    rejected = await caller.change(lambda c: messages.reject(c, message, form.version, form.note))
    return view(caller, rejected)


@router.post("/messages/{message}/approve")
async def approve_message(message: str, form: Consent, caller: Approving) -> MessageView:
    """This sends it. How far it has got is under /api/broadcasts/{key}."""
    approved = await caller.change(
        lambda change: messages.approve(change, message, form.version, form.confirmation)
    )
    return view(caller, approved)


@router.post("/messages/{message}/stop")
async def stop_message(message: str, caller: Stopping) -> MessageView:
    """Works in every status, on every node, and with the store down."""
    await _find(caller, message)
    store = caller.console.store
    await store.change_anyway(caller.actor, lambda change: messages.stop(change, message))
    return view(caller, await _find(caller, message))


@router.post("/messages/{message}/correct", status_code=201)
async def correct_message(
    message: str, form: Correction, caller: Drafting, idempotency_key: IdempotencyKey = None
) -> MessageView:
    """Stops the message, and submits a correction to the same cells. It needs approval too.
    While the message is on the air, this also needs the scope `stop`."""
    wrong = await _find(caller, message)
    text = form.text
    if text is None:
        sent = datetime.fromtimestamp(wrong.approval.at if wrong.approval else 0, JST)
        sender = _sender(
            await caller.console.tables.places(), caller.account.profile.municipalities
        )
        ready = next(t for t in templates(*sender, f"{sent:%H:%M}") if t.id == CORRECTION)
        english = caller.console.config.broadcast.languages != "ja"
        text = f"{ready.ja}\n\n{ready.en}" if english else ready.ja
    text = drafting.sendable_text(text, drill=wrong.content.drill)
    update = {"text": text, "template": CORRECTION, "not_after": None}
    content = wrong.content.model_copy(update=update)

    def correct(change: Change) -> TownMessage:
        current = messages.find_message(change.before, caller.account, message)
        on_air = messages.status_of(change.before, current, change.now) is Status.APPROVED
        if on_air:
            caller.require(Scope.STOP)
        # With no key, the same text is a repeat, unless that correction was withdrawn.
        number = drafting.digest(CORRECTION, message, idempotency_key or text)
        while (
            not idempotency_key
            and (earlier := change.before.get(TownMessage, number))
            and messages.status_of(change.before, earlier, change.now) is Status.WITHDRAWN
        ):
            number = drafting.digest(number)
        return messages.correct(change, message, drafting.new_message(number, content, [message]))

    return view(caller, await caller.change(correct))
