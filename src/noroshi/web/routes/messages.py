"""Towns' disaster and evacuation messages."""

import secrets
from typing import Annotated

from fastapi import APIRouter, Header
from pydantic import BaseModel, Field

from noroshi.console.forms import Form
from noroshi.console.messages import drafting
from noroshi.console.messages import town_message as messages
from noroshi.console.messages.drafting import Draft
from noroshi.console.messages.evacuation import EvacuationOrder
from noroshi.console.messages.order_views import (
    OrderView,
    TownAreasView,
    order_list,
    order_view,
    town_areas,
)
from noroshi.console.messages.templates import Template, sender_names, templates
from noroshi.console.messages.town_message import (
    MessageStatus,
)
from noroshi.console.messages.views import (
    MessageView,
    Preview,
    message_list,
    message_now,
    message_view,
    preview_now,
)
from noroshi.store.refusals import Missing
from noroshi.web.callers import Approving, Drafting, Stopping, Viewing
from noroshi.web.routes.forms import Limit
from noroshi.wording.evacuation import EvacuationText

router = APIRouter(prefix="/api", tags=["messages"])

IdempotencyKey = Annotated[
    str | None,
    Header(max_length=200, description="A request repeated with the same key makes one message."),
]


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
    retract: bool | None = Field(
        None,
        description="Undo what the message did to an evacuation order, if that is the order's "
        "last step. Default: only if there is no `text`.",
    )


class ReadyText(BaseModel):
    text: str


@router.get("/templates")
async def list_templates(caller: Drafting) -> list[Template]:
    places = await caller.console.tables.places()
    return templates(*sender_names(places, caller.account.profile.municipalities))


@router.post("/messages/preview")
async def preview_message(draft: Draft, caller: Drafting) -> Preview:
    """What would be sent, and where. Nothing is kept."""
    return await preview_now(caller, await drafting.content_of(caller, draft))


@router.post("/messages/text")
async def write_ready_text(draft: Draft, caller: Drafting) -> ReadyText:
    """The ready text for this `order` and area. It may have a ［blank］ to fill."""
    return ReadyText(text=await drafting.ready_text(caller, draft))


@router.get("/orders")
async def list_orders(
    caller: Viewing, standing: bool = True, mine: bool = False
) -> list[OrderView]:
    """Evacuation orders, the highest level first. With `standing=false`, the lifted ones too."""
    return order_list(caller, standing=standing, mine=mine)


@router.get("/orders/{order}")
async def read_order(order: str, caller: Viewing) -> OrderView:
    if not caller.console.store.snapshot.get(EvacuationOrder, order):
        await caller.console.store.catch_up(patiently=True)
    if (found := caller.console.store.snapshot.get(EvacuationOrder, order)) is None:
        raise Missing(EvacuationText.NO_SUCH_ORDER())
    return order_view(caller, found)


@router.get("/town-areas")
async def read_town_areas(caller: Viewing) -> TownAreasView:
    """What to paint on a map: towns' messages on the air, and the orders that stand."""
    return town_areas(caller)


@router.get("/messages")
async def list_messages(
    caller: Viewing, status: MessageStatus | None = None, limit: Limit = 100, mine: bool = False
) -> list[MessageView]:
    """Newest first. `mine` leaves out what other towns have sent."""
    return message_list(caller, status, limit, mine=mine)


@router.post("/messages", status_code=201)
async def create_message(
    form: NewMessage, caller: Drafting, idempotency_key: IdempotencyKey = None
) -> MessageView:
    number = drafting.digest(caller.account.name, idempotency_key or secrets.token_hex())
    message = drafting.new_message(number, await drafting.content_of(caller, form))
    return message_view(
        caller, await caller.change(lambda c: drafting.keep(c, message, submit=form.submit))
    )


@router.get("/messages/{message}")
async def read_message(message: str, caller: Viewing) -> MessageView:
    return await message_now(caller, await drafting.find(caller, message))


@router.put("/messages/{message}")
async def edit_message(message: str, form: Edit, caller: Drafting) -> MessageView:
    """Takes it back to a draft, of a new version."""
    content = await drafting.edited_content(caller, message, form)
    edited = await caller.change(lambda c: messages.edit(c, message, form.version, content))
    return message_view(caller, edited)


@router.post("/messages/{message}/preview")
async def preview_edit(message: str, draft: Draft, caller: Drafting) -> Preview:
    """What this edit would make of the message. Nothing is kept."""
    return await preview_now(caller, await drafting.edited_content(caller, message, draft))


@router.post("/messages/{message}/submit")
async def submit_message(message: str, form: Version, caller: Drafting) -> MessageView:
    return message_view(
        caller, await caller.change(lambda c: messages.submit(c, message, form.version))
    )


@router.post("/messages/{message}/reject")
async def reject_message(message: str, form: Rejection, caller: Approving) -> MessageView:
    rejected = await caller.change(lambda c: messages.reject(c, message, form.version, form.note))
    return message_view(caller, rejected)


@router.post("/messages/{message}/approve")
async def approve_message(message: str, form: Consent, caller: Approving) -> MessageView:
    """This sends it. How far it has got is under /api/broadcasts/{key}."""
    lab = caller.console.lab
    approved = await caller.change(
        lambda change: messages.approve(change, message, form.version, form.confirmation, lab=lab)
    )
    return message_view(caller, approved)


@router.post("/messages/{message}/stop")
async def stop_message(message: str, caller: Stopping) -> MessageView:
    """Works in every status, on every node, and with the store down."""
    await drafting.find(caller, message)
    store = caller.console.store
    await store.change_anyway(caller.actor, lambda change: messages.stop(change, message))
    return message_view(caller, await drafting.find(caller, message))


@router.post("/messages/{message}/correct", status_code=201)
async def correct_message(
    message: str, form: Correction, caller: Drafting, idempotency_key: IdempotencyKey = None
) -> MessageView:
    """Stops the message, and submits a correction to the same cells. It needs approval too.
    While the message is on the air, this also needs the scope `stop`."""
    given = (message, form.text, idempotency_key, form.retract)
    return message_view(caller, await drafting.submit_correction(caller, *given))
