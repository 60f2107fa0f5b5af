"""This node's journal: each telegram, what was decided and why, and how its delivery went."""

from collections.abc import AsyncIterator
from functools import partial
from itertools import islice
from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import StreamingResponse

from noroshi.broadcast.decision import Action
from noroshi.console import broadcasts
from noroshi.console.broadcasts import (
    CellReport,
    CellStateTable,
    Retried,
    broadcast_report,
    deliveries_in_force,
)
from noroshi.console.caller import Caller
from noroshi.console.history import (
    CURSOR_PATTERN,
    HistoryKind,
    HistoryPage,
    HistoryRow,
    HistorySearch,
)
from noroshi.console.journal_views import (
    BroadcastReport,
    BroadcastView,
    EventPage,
    EventView,
    TelegramReport,
    TelegramView,
)
from noroshi.console.limits import MAX_PAGE
from noroshi.journal.entries import TelegramEntry
from noroshi.journal.reader import JournalReader
from noroshi.store.refusals import Missing
from noroshi.web.callers import Operating, Viewing
from noroshi.web.exports import cell_columns, csv_file, history_columns
from noroshi.web.routes.forms import (
    LARGEST_ID,
    Before,
    Limit,
    Number,
    Searching,
    Word,
    attachment,
    file_of,
)
from noroshi.web.spreadsheet import BOM, CSV_TYPE, csv_lines
from noroshi.wording.console import MissingText
from noroshi.wording.text import Language

router = APIRouter(prefix="/api", tags=["history"])

_COLUMNS = (
    *("id", "received", "issued", "feed", "kind", "title", "status", "events", "action", "reason"),
    *("regions", "municipalities", "cells", "problems", "message", "identifier", "serial"),
    "unofficial",
)
_BYTES = "application/octet-stream"


@router.get("/history")
async def search_history(
    caller: Viewing,
    search: Searching,
    kind: HistoryKind | None = None,
    action: Action | None = None,
    limit: Limit = 100,
    before: Annotated[str | None, Query(pattern=CURSOR_PATTERN)] = None,
) -> HistoryPage:
    """Telegrams, and the towns' messages that were sent, newest first."""
    places, in_force = await caller.console.tables.places(), await deliveries_in_force(caller)
    history = HistorySearch(caller, places, in_force, search, kind, action)
    return await caller.console.journal(partial(history.page, before, limit))


@router.get("/history.csv", **file_of(CSV_TYPE))
async def export_history(
    caller: Viewing,
    search: Searching,
    kind: HistoryKind | None = None,
    action: Action | None = None,
    language: Language = "en",
) -> Response:
    """Every row that the same search finds."""
    console, places = caller.console, await caller.console.tables.places()
    history = HistorySearch(caller, places, await deliveries_in_force(caller), search, kind, action)

    async def rows() -> AsyncIterator[HistoryRow]:
        page = HistoryPage(rows=[], next="_")
        while page.next:
            page = await console.journal(partial(history.page, page.next, MAX_PAGE))
            for row in page.rows:
                yield row

    await caller.audit("history.export", console.config.node.name)
    return await csv_file("history.csv", history_columns(places, language), rows(), language)


@router.get("/telegrams")
async def list_telegrams(
    caller: Viewing, limit: Limit = 100, before: Before = None, action: Action | None = None
) -> list[TelegramView]:
    """Newest first, each as `noroshi history --json` gives it."""
    return await caller.console.journal(
        lambda reader: list(map(TelegramView.of, reader.latest_telegrams(limit, before, action)))
    )


def _csv_page(after: int, reader: JournalReader) -> tuple[int, bytes]:
    entries = list(islice(reader.telegrams(after), 500))
    lines = csv_lines([getattr(entry, column) for column in _COLUMNS] for entry in entries)
    return (entries[-1].id if entries else after), lines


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


async def _telegram(caller: Caller, number: int) -> tuple[TelegramEntry, bytes]:
    if found := await caller.console.journal(lambda reader: reader.telegram(number)):
        return found
    raise Missing(MissingText.NO_SUCH_TELEGRAM(name=number))


@router.get("/telegrams/{number}")
async def read_telegram(number: Number, caller: Viewing) -> TelegramReport:
    entry, _ = await _telegram(caller, number)
    broadcast = await broadcast_report(caller, entry.message) if entry.message else None
    return TelegramReport.of(entry, broadcast=broadcast)


@router.get("/telegrams/{number}/body", **file_of(_BYTES))
async def download_telegram(number: Number, caller: Viewing) -> Response:
    """The bytes as they arrived."""
    _, body = await _telegram(caller, number)
    ending = "gz" if body[:2] == b"\x1f\x8b" else "xml" if b"<" in body[:8] else "txt"
    return Response(body, 200, attachment(f"telegram-{number}.{ending}"), _BYTES)


@router.get("/broadcasts")
async def list_broadcasts(caller: Viewing, limit: Limit = 100) -> list[BroadcastView]:
    """Newest first."""
    return await caller.console.journal(
        lambda reader: list(map(BroadcastView.of_entry, reader.latest_messages(limit)))
    )


@router.get("/broadcasts/{key}")
async def read_broadcast(key: Word, caller: Viewing) -> BroadcastReport:
    if found := await broadcast_report(caller, key):
        return found
    raise Missing(MissingText.NO_SUCH_BROADCAST(name=key))


@router.get("/broadcasts/{key}/unconfirmed")
async def read_unconfirmed_cells(key: Word, caller: Viewing) -> CellReport:
    """The cells that have not confirmed it: now, or when it ended."""
    return await broadcasts.report_of(caller, await broadcasts.unconfirmed_cells(caller, key))


async def _export_cells(
    caller: Caller, table: CellStateTable, subject: str, language: Language
) -> Response:
    await caller.audit("cells.export", subject, cells=len(table.rows))
    return await csv_file(
        "cells.csv", cell_columns(table.places, language), table.views(), language
    )


@router.get("/broadcasts/{key}/unconfirmed.csv", **file_of(CSV_TYPE))
async def export_unconfirmed_cells(
    key: Word, caller: Operating, language: Language = "en"
) -> Response:
    """All of them, worst first."""
    table = await broadcasts.unconfirmed_cells(caller, key)
    return await _export_cells(caller, table, key, language)


@router.get("/cells.csv", **file_of(CSV_TYPE))
async def export_failed_cells(caller: Operating, language: Language = "en") -> Response:
    """Every cell that is reported failed now."""
    return await _export_cells(caller, await broadcasts.cells_in_force(caller, None), "", language)


@router.post("/broadcasts/{key}/retry")
async def retry_broadcast(key: Word, caller: Operating) -> Retried:
    """Send a message in force again, from this node, to the cells that have not confirmed it."""
    return await broadcasts.retry(caller, key)


@router.get("/events")
async def list_events(
    caller: Viewing,
    after: Annotated[int, Query(ge=0, le=LARGEST_ID)] = 0,
    about: Word | None = None,
    kind: Annotated[list[Word], Query(max_length=30)] = [],  # noqa: B006
    limit: Limit = 100,
    newest_first: bool = False,
) -> EventPage:
    """Others' events are left out after `limit` is applied: go on from `last` until it is null."""
    events = await caller.console.journal(
        lambda reader: reader.events(
            after, about=about, kinds=kind, limit=limit, newest_first=newest_first
        )
    )
    visible = filter((await caller.visibility()).sees_event, events)
    last = max((event.id for event in events), default=None)
    return EventPage(events=list(map(EventView.of_event, visible)), last=last)
