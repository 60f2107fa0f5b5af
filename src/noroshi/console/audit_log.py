"""Searches the audit log."""

import asyncio
from collections.abc import AsyncIterator, Collection

import orjson

from noroshi.console.caller import Caller
from noroshi.console.limits import MAX_PAGE
from noroshi.console.log_search import LogSearch, shown_name
from noroshi.store.records import AuditView
from noroshi.tables.spelling import folded


def _text_of(entry: AuditView) -> str:
    values = orjson.dumps(list(entry.details.values())).decode()
    return folded(" ".join([entry.action, entry.subject, entry.address, entry.node, values]))


async def search_audit_log(
    caller: Caller,
    search: LogSearch,
    before: int | None = None,
    subject: str | None = None,
    named_actions: Collection[str] = (),
) -> AsyncIterator[AuditView]:
    """Newest first. An entry whose action is among `named_actions` counts as having the words."""
    accounts = search.accounts(caller)

    def is_wanted(entry: AuditView) -> bool:
        if not search.since <= entry.at < search.until:
            return False
        if accounts is not None and entry.actor not in accounts:
            return False
        if not search.words or entry.action in named_actions:
            return True
        return all(map(_text_of(entry).__contains__, search.words))

    while page := await caller.console.store.audit_log(MAX_PAGE, before, subject):
        for entry in await asyncio.to_thread(list, filter(is_wanted, page)):
            yield entry.model_copy(update={"person": shown_name(caller, entry.actor)})
        before = page[-1].id
