"""Towns' messages, as one account is shown them."""

import time
from collections.abc import Sequence

from pydantic import BaseModel, Field

from noroshi.broadcast.compose import shown_text
from noroshi.broadcast.pages import MAX_PAGES, paginate
from noroshi.console.accounts.account import Scope
from noroshi.console.caller import Caller
from noroshi.console.districts.people import Residents
from noroshi.console.log_search import shown_name
from noroshi.console.messages import drafting
from noroshi.console.messages import town_message as messages
from noroshi.console.messages.air_notes import air_notes
from noroshi.console.messages.area import AreaChoice, Point
from noroshi.console.messages.carrier_rules import rule_notes
from noroshi.console.messages.evacuation import order_obstacle
from noroshi.console.messages.order_views import OrderChangeView, change_view, order_notes
from noroshi.console.messages.phone_notes import PhoneNote, phone_notes
from noroshi.console.messages.town_message import (
    Approval,
    Content,
    MessageStatus,
    Move,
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
    exercise: bool = Field(description="It rings the public's phones, labelled as a drill.")
    lab: bool = Field(description="Its node's network is emulated, so it rings nobody.")
    shown: str = Field(description="The text as phones show it.")
    characters: int
    room: int
    pages: int
    max_pages: int = MAX_PAGES
    duration_s: int
    municipalities: list[str] = Field(description="Those that ring, whole or in part.")
    whole: list[str] = Field(description="Those that were asked for by name.")
    outline: list[list[Point]] = Field(description="Of what is not a whole municipality.")
    holes: list[list[Point]] = Field(description="Land within that outline which is not meant.")
    places: list[str] = Field(description="The names of its districts and saved areas.")
    clipped: bool = Field(description="Part of the drawing lay outside your municipalities.")
    cells: int
    people: int = Field(description="Residents who are meant; for a shape, by share of land.")
    meant: list[Residents] = Field(description="Those people by place. Empty in a list.")
    spill_people: int | None = Field(
        description="Residents who are not meant, and within range of its cells. "
        "Null for a message that an earlier release wrote."
    )
    spill: list[Residents] = Field(description="Those people by place. Empty in a list.")
    out_of_range: list[str] = Field(
        description="Places with land beyond every cell's range, for which the nearest is added."
    )
    also_whole: list[str] = Field(description="Chosen in part and whole too, so they ring whole.")
    order: OrderChangeView | None = Field(description="What it does to an evacuation order.")
    neighbours: list[str] = Field(description="Other municipalities that these cells also serve.")
    unserved: list[str] = Field(description="Municipalities in which no cell rings.")
    second_person: bool
    phone_notes: list[PhoneNote] = Field(
        description="The phones that will miss it or may ring again. Empty once it is approved."
    )
    rule_notes: list[PhoneNote] = Field(
        description="What the carriers' rules forbid. Empty once it is approved."
    )
    order_notes: list[PhoneNote] = Field(
        description="Where it may mislead about evacuation orders. Empty once it is approved."
    )
    air_notes: list[PhoneNote] = Field(
        [],
        description="Its cells that have failed, or carry another message. "
        "Only in a preview, and when one unsent message is read.",
    )


class Successor(BaseModel):
    id: str
    status: MessageStatus
    correction: bool = Field(description="Otherwise it is an update.")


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
    names: dict[str, str] = Field(description="Each account in its steps, with its full name.")
    steps: list[Step]
    lapses: float | None = Field(description="When it can no longer be approved.")
    approval: Approval | None
    replaces: list[str]
    replaced_by: list[Successor] = Field(description="Its corrections and updates, oldest first.")
    correction: bool
    chosen: AreaChoice = Field(description="What was asked for by name.")
    outdated: bool = Field(description="Its order has changed, so it cannot be approved.")
    moves: list[Move] = Field(description="What you may do with it now.")
    stop_is_local: bool = Field(description="The stop has yet to reach the other nodes.")


def preview_of(
    caller: Caller, content: Content, message: TownMessage | None = None, *, brief: bool = False
) -> Preview:
    settings, snapshot = caller.console.config.broadcast, caller.console.store.snapshot
    shown, reach = shown_text(content.text, drill=content.drill), content.reach
    approval = message.approval if message else None
    lab = caller.console.lab if approval is None or approval.lab is None else approval.lab
    given = {
        "drill": content.drill,
        "exercise": content.exercise,
        "lab": lab,
        "shown": shown,
        "characters": len(content.text),
        "room": drafting.room_for_text(drill=content.drill),
        "pages": paginate(shown)[0],
        "duration_s": content.duration_s,
        "cells": reach.cell_count,
        "meant": () if brief else reach.meant,
        "spill": () if brief else reach.spill or (),
        "spill_people": None if reach.spill is None else sum(each.people for each in reach.spill),
        "order": content.order and change_view(snapshot, content.order, message),
        "second_person": not messages.waived(snapshot, reach),
        "phone_notes": []
        if approval
        else list(phone_notes(content, settings, snapshot, time.time())),
        "rule_notes": [] if approval else list(rule_notes(content)),
        "order_notes": [] if approval or brief else list(order_notes(snapshot, content, lab=lab)),
    }
    return Preview.model_validate(dict(reach) | given)


async def preview_now(caller: Caller, content: Content) -> Preview:
    """With what the network's present state means for it."""
    notes = await air_notes(caller, content)
    return preview_of(caller, content).model_copy(update={"air_notes": notes})


async def message_now(caller: Caller, message: TownMessage) -> MessageView:
    view = message_view(caller, message)
    if not message.approval and view.status is not MessageStatus.WITHDRAWN:
        view.air_notes = await air_notes(caller, message.content)
    return view


def _replacing(caller: Caller) -> list[TownMessage]:
    """The messages that correct or update others, oldest first."""
    every = caller.console.store.snapshot.all(TownMessage).values()
    found = [each for each in every if each.replaces and messages.may_see(caller.account, each)]
    return sorted(found, key=lambda each: each.steps[0].at)


def message_view(
    caller: Caller,
    message: TownMessage,
    *,
    brief: bool = False,
    replacing: Sequence[TownMessage] | None = None,
) -> MessageView:
    store, now = caller.console.store, time.time()
    snapshot, content = store.snapshot, message.content
    stop = snapshot.get(Stop, message.air_key)
    steps = [*message.steps, *([Step(move=Move.STOP, by=stop.by, at=stop.at)] if stop else [])]
    mode = content.mode(lab=caller.console.lab)
    outdated = bool(
        content.order and not message.approval and order_obstacle(snapshot, content.order, mode)
    )
    fields = dict(preview_of(caller, content, message, brief=brief)) | dict(message)
    fields |= {
        "key": message.air_key,
        "status": messages.status_of(snapshot, message, now),
        "text": content.text,
        "template": content.template,
        "polygons": () if brief else content.polygons,
        "circles": content.circles,
        "chosen": content.chosen or AreaChoice(municipalities=content.reach.whole),
        "correction": content.is_correction,
        "replaced_by": [
            Successor(
                id=other.id,
                status=messages.status_of(snapshot, other, now),
                correction=other.content.is_correction,
            )
            for other in (_replacing(caller) if replacing is None else replacing)
            if message.id in other.replaces
        ],
        "outdated": outdated,
        "steps": steps,
        "names": {step.by: shown_name(caller, step.by) for step in steps},
        "lapses": message.lapses,
        "moves": [
            move
            for move in Move
            if _SCOPE_OF[move] in caller.scopes
            and not messages.obstacle(snapshot, caller.account, message, move, now)
            and not (outdated and move in (Move.SUBMIT, Move.APPROVE))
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
    replacing = _replacing(caller)
    return [
        message_view(caller, message, brief=True, replacing=replacing) for message in found[:limit]
    ]
