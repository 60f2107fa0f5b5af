"""This node's journal: each telegram, what was decided and why, and how its delivery went."""

from collections.abc import AsyncIterator
from functools import partial
from itertools import islice
from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import StreamingResponse

from noroshi.broadcast.decision import Action
from noroshi.console.caller import Caller
from noroshi.console.limits import MAX_PAGE
from noroshi.console.replies import worded
from noroshi.ipc.client import Data
from noroshi.journal.history import History
from noroshi.store.refusals import Missing
from noroshi.web.callers import Viewing
from noroshi.web.routes.forms import LARGEST_ID, Before, Limit, Number, Word, attachment, file_of
from noroshi.web.spreadsheet import BOM, CSV_TYPE, csv_lines
from noroshi.wording.console import MissingText

router = APIRouter(prefix="/api", tags=["history"])

_COLUMNS = (
    *("id", "received", "issued", "feed", "kind", "title", "status", "events", "action", "reason"),
    *("regions", "municipalities", "cells", "problems", "message", "identifier", "serial"),
)
_BYTES = "application/octet-stream"


@router.get("/telegrams")
async def list_telegrams(
    caller: Viewing, limit: Limit = 100, before: Before = None, action: Action | None = None
) -> list[Data]:
    """Newest first, each as `noroshi history --json` gives it."""
    return worded(await caller.console.journal(lambda h: h.latest_telegrams(limit, before, action)))


def _csv_page(after: int, history: History) -> tuple[int, bytes]:
    entries = list(islice(history.telegrams(after), 500))
    lines = csv_lines([entry.get(column) for column in _COLUMNS] for entry in entries)
    return (entries[-1]["id"] if entries else after), lines


@router.get("/telegrams.csv", **file_of(CSV_TYPE))
async def export_telegrams(caller: Viewing) -> Response:
    """All of them, oldest first."""
    after, first = await caller.console.journal(partial(_csv_page, 0))
    await caller.audit("history.export", caller.console.config.node.name)

    async def pages(after: int, lines: bytes) -> AsyncIterator[bytes]:
        yield BOM + csv_lines([_COLUMNS])
        while lines:
            yield lines
            after, lines = await caller.console.journal(partial(_csv_page, after))

    return StreamingResponse(pages(after, first), 200, attachment("telegrams.csv"), CSV_TYPE)


async def _telegram(caller: Caller, number: int) -> tuple[Data, bytes]:
    if found := await caller.console.journal(lambda history: history.telegram(number)):
        return found
    raise Missing(MissingText.TELEGRAM(name=number))


def _public(record: Data) -> Data:
    return {name: value for name, value in record.items() if name not in ("content", "cells")}


async def _broadcast(caller: Caller, key: str) -> Data | None:
    record, events = await caller.console.journal(
        lambda history: (history.message(key), history.events(about=key, limit=5 * MAX_PAGE))
    )
    timeline = list(filter((await caller.visibility()).sees_event, events))
    return record and _public(record) | {"timeline": timeline}


@router.get("/telegrams/{number}")
async def read_telegram(number: Number, caller: Viewing) -> Data:
    """The entry, with `broadcast`: as /api/broadcasts/{key} gives it, or null."""
    entry, _ = await _telegram(caller, number)
    return worded(
        entry | {"broadcast": entry["message"] and await _broadcast(caller, entry["message"])}
    )


@router.get("/telegrams/{number}/body", **file_of(_BYTES))
async def download_telegram(number: Number, caller: Viewing) -> Response:
    """The bytes as they arrived."""
    _, body = await _telegram(caller, number)
    ending = "gz" if body[:2] == b"\x1f\x8b" else "xml" if b"<" in body[:8] else "txt"
    return Response(body, 200, attachment(f"telegram-{number}.{ending}"), _BYTES)


@router.get("/broadcasts")
async def list_broadcasts(caller: Viewing, limit: Limit = 100) -> list[Data]:
    """Newest first: {key, subject, event, identifier, serial, text, drill, started, expires,
    municipalities, silenced, finished, delivery: {cells: {state: count}, total, peers}}."""
    return worded(
        list(map(_public, await caller.console.journal(lambda h: h.latest_messages(limit))))
    )


@router.get("/broadcasts/{key}")
async def read_broadcast(key: Word, caller: Viewing) -> Data:
    """One of those, with `timeline`: its events, oldest first."""
    if found := await _broadcast(caller, key):
        return worded(found)
    raise Missing(MissingText.BROADCAST(name=key))


@router.get("/events")
async def list_events(
    caller: Viewing,
    after: Annotated[int, Query(ge=0, le=LARGEST_ID)] = 0,
    about: Word | None = None,
    kind: Annotated[list[Word], Query(max_length=30)] = [],  # noqa: B006
    limit: Limit = 100,
    newest_first: bool = False,
) -> Data:
    """{events: [{id, at, kind, about, details}], last}. Others' events are left out after `limit`
    is applied, so go on from `last` until it is null."""
    events = await caller.console.journal(
        lambda h: h.events(after, about=about, kinds=kind, limit=limit, newest_first=newest_first)
    )
    visible = list(filter((await caller.visibility()).sees_event, events))
    return worded({"events": visible, "last": max((event["id"] for event in events), default=None)})
