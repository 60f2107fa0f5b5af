"""Towns' messages, as one account is shown them."""

import time

from pydantic import BaseModel, Field

from noroshi.broadcast.compose import shown_text
from noroshi.broadcast.pages import MAX_PAGES, paginate
from noroshi.console.accounts.account import Scope
from noroshi.console.caller import Caller
from noroshi.console.messages import drafting
from noroshi.console.messages import town_message as messages
from noroshi.console.messages.phone_notes import PhoneNote, phone_notes
from noroshi.console.messages.town_message import (
    Approval,
    Content,
    MessageStatus,
    Move,
    Point,
    Step,
    Stop,
    TownMessage,
)

_SCOPE_OF = dict.fromkeys(Move, Scope.DRAFT) | {
    Move.APPROVE: Scope.APPROVE,
    Move.REJECT: Scope.APPROVE,
    Move.STOP: Scope.STOP,
}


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
    phone_notes: list[PhoneNote] = Field(
        description="The phones that will miss it or may ring again. Empty once it is approved."
    )


class MessageView(Preview):
    id: str
    key: str = Field(description="Its name under /api/broadcasts, once approved.")
    status: MessageStatus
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


def preview_of(caller: Caller, content: Content, *, sent: bool = False) -> Preview:
    settings, snapshot = caller.console.config.broadcast, caller.console.store.snapshot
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
        second_person=not messages.waived(snapshot, reach),
        phone_notes=[] if sent else list(phone_notes(content, settings, snapshot, time.time())),
    )


def message_view(caller: Caller, message: TownMessage, *, brief: bool = False) -> MessageView:
    store, now = caller.console.store, time.time()
    snapshot, content = store.snapshot, message.content
    stop = snapshot.get(Stop, message.air_key)
    fields = dict(preview_of(caller, content, sent=message.approval is not None)) | dict(message)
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


def message_list(
    caller: Caller, status: MessageStatus | None, limit: int, *, mine: bool
) -> list[MessageView]:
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
    return [message_view(caller, message, brief=True) for message in found[:limit]]
