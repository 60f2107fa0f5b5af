"""CAP 1.2, in and out."""

import asyncio
from datetime import UTC, datetime
from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response
from pydantic import Field

from noroshi.console.messages.cap_feed import published
from noroshi.console.messages.cap_intake import take_cap
from noroshi.console.messages.views import MessageView, message_view
from noroshi.console.replies import WithReason
from noroshi.console.status import SharedAnswer
from noroshi.reports.cap.read import CapAlert, read_cap
from noroshi.reports.cap.write import CAP_TYPE, write_cap, write_feed
from noroshi.store.refusals import Missing
from noroshi.web.callers import Drafting, Node
from noroshi.web.routes.forms import file_body, file_of
from noroshi.wording.console import MissingText

router = APIRouter(tags=["cap"])

_ATOM_TYPE = "application/atom+xml"


class CapReceipt(WithReason):
    outcome: str = Field(description="submitted, repeat, unchanged, stopped or recorded.")
    messages: list[MessageView]


@router.post("/api/cap", openapi_extra=file_body(CAP_TYPE))
async def post_cap(request: Request, caller: Drafting) -> CapReceipt:
    """An Alert or an Update awaits approval like any message. A Cancel needs the scope `stop`."""
    intake = await take_cap(caller, await asyncio.to_thread(read_cap, await request.body()))
    shown = [message_view(caller, message, brief=True) for message in intake.messages]
    return CapReceipt(outcome=intake.outcome, reason=intake.reason, messages=shown)


async def _alerts(request: Request, console: Node) -> list[CapAlert]:
    async def read() -> list[CapAlert]:
        await console.started.wait()
        given = (
            console.config.web.cap_sender,
            await console.tables.places(),
            console.store.snapshot,
        )
        return await console.journal(lambda reader: published(reader, *given))

    if not console.config.web.cap_feed:
        raise Missing(MissingText.NO_SUCH_FEED(name=request.url.path))
    if not hasattr(request.app.state, "alerts"):
        request.app.state.alerts = SharedAnswer(
            read
        )  # anyone may ask, so they all share one reading
    alerts: list[CapAlert] = await request.app.state.alerts()
    return alerts


Alerts = Annotated[list[CapAlert], Depends(_alerts)]


@router.get("/cap/feed.atom", **file_of(_ATOM_TYPE))
async def read_cap_feed(request: Request, console: Node, alerts: Alerts) -> Response:
    settings = console.config.web
    base = f"{(settings.public_url or str(request.base_url)).rstrip('/')}/cap"
    links = [(alert, f"{base}/alerts/{alert.identifier}.xml") for alert in alerts]
    updated = alerts[0].sent if alerts else datetime.now(UTC)
    feed = write_feed(settings.cap_sender, f"{base}/feed.atom", links, updated)
    return Response(feed, media_type=_ATOM_TYPE)


@router.get("/cap/alerts/{identifier}.xml", **file_of(CAP_TYPE))
async def read_cap_alert(identifier: str, alerts: Alerts) -> Response:
    for alert in alerts:
        if alert.identifier == identifier:
            return Response(write_cap(alert), media_type=CAP_TYPE)
    raise Missing(MissingText.NO_SUCH_ALERT(name=identifier))
