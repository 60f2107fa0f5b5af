"""Fetches from DMDATA's list what its socket missed. Early warnings are never listed.

No record of the gap is kept. Each round lists all that is recent and downloads what we do not
have, so a round that fails, or is killed, is simply run again.
"""

import asyncio
import time
from collections import deque
from collections.abc import Collection, Sequence
from contextlib import suppress

from noroshi.backoff import Backoff
from noroshi.feeds.dmdata.api import DmdataApi, ListedTelegram
from noroshi.feeds.dmdata.memory import DmdataMemory
from noroshi.feeds.downloads import (
    TSUNAMI_INFORMATION_KIND,
    TSUNAMI_WARNING_KINDS,
    DownloadFailures,
    look_back_s,
    require_telegram,
)
from noroshi.feeds.feed import Feed
from noroshi.feeds.limits import MAX_DMDATA_DOWNLOADS, MAX_DMDATA_PAGES
from noroshi.feeds.telegram import Telegram
from noroshi.feeds.web_feed import LinkError, link_error
from noroshi.wording.feeds import DmdataText
from noroshi.wording.text import NO_TEXT, CodedText

# In the order in which they are fetched.
_GROUPS = (("VTSE41",), (TSUNAMI_INFORMATION_KIND,), ("VXSE51", "VXSE53"))
LISTED_KINDS = frozenset(kind for group in _GROUPS for kind in group)

_DOWNLOAD_WINDOW_S = 305.0  # DMDATA's five minutes, and a margin
_KEPT_FOR_WARNINGS = 10  # downloads, since another gap may follow
# DMDATA allows no sustained two requests a second.
_REQUEST_GAP_S, _BURST = 0.6, 5
_FIRST_WAIT_S, _LONGEST_WAIT_S = 1.0, 30.0
# These refuse every download, not just one.
_REFUSES_ALL = (401, 402, 403, 429)


class CatchUp:
    def __init__(
        self, feed: Feed, api: DmdataApi, memory: DmdataMemory, kinds: Collection[str]
    ) -> None:
        self.failure: LinkError | None = None  # of the latest round
        self._feed, self._api, self._memory = feed, api, memory
        self._groups = [chosen for g in _GROUPS if (chosen := [k for k in g if k in kinds])]
        self._asked = asyncio.Event()
        self._failures: dict[str, DownloadFailures] = {}
        self._downloads: deque[float] = deque()
        self._paced_until = 0.0

    def ask(self) -> None:
        """Call once a socket has started: from then on, nothing more is missed."""
        self._asked.set()

    async def run(self) -> None:
        while True:
            await self._asked.wait()
            wait_s = _FIRST_WAIT_S
            while failure := await self._try_round():
                self.failure = failure
                self._feed.faults.report(DmdataText.CANNOT_CATCH_UP(cause=failure))
                if failure.code == 429 or failure.wait_s:
                    await asyncio.sleep(max(wait_s, failure.wait_s))
                else:
                    with suppress(TimeoutError):
                        await asyncio.wait_for(self._asked.wait(), wait_s)
                        wait_s = _FIRST_WAIT_S / 2  # a new gap starts afresh
                longest_s = _DOWNLOAD_WINDOW_S if failure.code == 429 else _LONGEST_WAIT_S
                wait_s = Backoff(_FIRST_WAIT_S, longest_s).after_waiting(wait_s)
            self.failure = None
            self._failures.clear()

    async def _try_round(self) -> LinkError | None:
        self._asked.clear()
        problems: list[CodedText] = []
        try:
            for kinds in self._groups:
                await self._fetch_listed(kinds, problems)
        except Exception as error:
            return link_error(error)
        return LinkError(problems[0]) if problems else None

    async def _fetch_listed(self, kinds: Sequence[str], problems: list[CodedText]) -> None:
        """Newest first, so that a warning since lifted is already out of date when it arrives."""
        token = None
        for _ in range(MAX_DMDATA_PAGES):
            await self._pace()
            page = await self._api.list_page(kinds, token)
            if page.misshapen:
                problems.append(DmdataText.BAD_LIST_ITEM())
            now = page.answered or time.time()
            since = now - look_back_s(kinds[0])
            recent = [each for each in page.telegrams if (each.received or now) >= since]
            for listed in sorted(recent, key=lambda each: (each.test, -(each.received or now))):
                if listed.kind in kinds and not self._memory.has(listed.id):
                    if self._asked.is_set() and listed.kind not in TSUNAMI_WARNING_KINDS:
                        raise LinkError(DmdataText.ANOTHER_GAP())
                    if problem := await self._fetch(listed):
                        problems.append(problem)
            if not page.older or page.older == token or len(recent) < len(page.telegrams):
                return
            token = page.older

    async def _fetch(self, listed: ListedTelegram) -> CodedText:
        """Returns why the telegram is still missing. Raises where the round must not go on."""
        failures = self._failures.setdefault(listed.id, DownloadFailures(listed.kind))
        if time.monotonic() < failures.next_try:
            return failures.cause
        self._check_allowance(listed)
        await self._pace()
        try:
            await self._download(listed)
        except LinkError as error:
            if error.code in _REFUSES_ALL or error.wait_s:
                raise
            if error.final:
                self._memory.add_telegram(listed.id, None)
            now = time.monotonic()
            failures.add(DmdataText.CANNOT_DOWNLOAD(kind=listed.kind, cause=error), now)
            if not listed.test and failures.holds_back_older(now):
                raise LinkError(failures.cause) from None
            return failures.cause
        del self._failures[listed.id]
        return NO_TEXT

    async def _download(self, listed: ListedTelegram) -> None:
        if self._memory.has(listed.id):  # the socket brought it while we waited
            return
        url = self._api.download_url(listed.url)
        body = await self._api.download(url)
        self._downloads.append(time.monotonic())
        await require_telegram(body)
        if not self._memory.has(listed.id):
            telegram = Telegram(
                body, self._feed.name, listed.test, time.time(), None, True, filed=listed.received
            )
            self._memory.add_telegram(listed.id, self._feed.hand_over(telegram))

    def _check_allowance(self, listed: ListedTelegram) -> None:
        while self._downloads and self._downloads[0] < time.monotonic() - _DOWNLOAD_WINDOW_S:
            self._downloads.popleft()
        urgent = listed.kind in TSUNAMI_WARNING_KINDS and not listed.test
        if len(self._downloads) >= MAX_DMDATA_DOWNLOADS - (0 if urgent else _KEPT_FOR_WARNINGS):
            raise LinkError(DmdataText.DOWNLOAD_LIMIT())

    async def _pace(self) -> None:
        now = time.monotonic()
        self._paced_until = max(self._paced_until, now) + _REQUEST_GAP_S
        await asyncio.sleep(max(0.0, self._paced_until - now - _BURST * _REQUEST_GAP_S))
