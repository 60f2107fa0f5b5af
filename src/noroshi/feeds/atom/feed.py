"""JMA's Atom feed: a minute late at best, so a fallback, and a way to learn what is in force."""

import asyncio
import math
import re
import time
from dataclasses import dataclass
from typing import NamedTuple

import aiohttp
from yarl import URL

from noroshi.backoff import Backoff
from noroshi.errors import InputError
from noroshi.feeds.atom.settings import AtomSettings
from noroshi.feeds.downloads import (
    TSUNAMI_INFORMATION_KIND,
    TSUNAMI_WARNING_KINDS,
    DownloadFailures,
    look_back_s,
    require_telegram,
)
from noroshi.feeds.limits import (
    MAX_ATOM_FEED_BYTES,
    MAX_DOCUMENTS_PER_POLL,
    MAX_REMEMBERED_DOCUMENTS,
    MAX_RETRY_AFTER_S,
)
from noroshi.feeds.telegram import Deliver, FeedMemory, Telegram
from noroshi.feeds.web_feed import LinkError, WebFeed, link_error, read_body, retry_after_s
from noroshi.health import Health, Level
from noroshi.reports.jma.xml import KINDS, parse, read_time, text_of
from noroshi.reports.limits import MAX_TELEGRAM_BYTES
from noroshi.reports.unpack import narrow
from noroshi.wording.feeds import AtomText, FeedsText
from noroshi.wording.text import NO_TEXT, CodedText, joined

ATOM = "{http://www.w3.org/2005/Atom}"

_TSUNAMI = (*TSUNAMI_WARNING_KINDS, TSUNAMI_INFORMATION_KIND)
_WANTED = (*_TSUNAMI, "VXSE43", "VXSE44", "VXSE45", "VXSE51", "VXSE53")
_KIND_IN_LINK = re.compile(r"_(V[A-Z]{3}[0-9]{2})[_.]")
# The short feed is promised to hold this much. After a longer gap we may have missed something.
_SHORT_FEED_S = 600.0
# The long feed is rebuilt hourly, at a minute that we do not know. So after a gap it is read at
# intervals until it must have been rebuilt.
_LONG_FEED_LAG_S, _LONG_FEED_INTERVAL_S = 3720.0, 600.0
# A telegram delayed this much beyond a poll is marked as caught up: it says nothing of our clock.
_LATE_S = 120.0
_DOWN_AFTER_FAILURES = 3
_SLOW_ANSWER_S = 10.0
_VALIDATORS = {"ETag": "If-None-Match", "Last-Modified": "If-Modified-Since"}


class AtomEntry(NamedTuple):
    updated: float  # 0 where it cannot be read
    link: str
    kind: str


class AtomListing(NamedTuple):
    updated: float  # the latest time in it, of the feed or of any entry; 0 where there is none
    entries: list[AtomEntry]  # of kinds that we act on, oldest first


def read_listing(data: bytes) -> AtomListing:
    """Raises InputError."""
    root = parse(narrow(data).lstrip())
    if root.tag != ATOM + "feed":
        raise InputError(AtomText.NOT_ATOM())
    latest, entries = _seconds(text_of(root.find(ATOM + "updated"))), []
    for entry in root.iterchildren(ATOM + "entry"):
        links = entry.iterchildren(ATOM + "link")
        link = next((e.get("href") for e in links if e.get("rel", "alternate") == "alternate"), "")
        in_link = _KIND_IN_LINK.search(link or "")
        kind = KINDS.get(entry.findtext(ATOM + "title", "").strip()) or (in_link and in_link[1])
        updated = _seconds(text_of(entry.find(ATOM + "updated")))
        latest = max(latest, updated)
        if link and kind in _WANTED:
            entries.append(AtomEntry(updated, link, str(kind)))
    # Times are not unique. JMA lists the newest first, which settles a tie.
    entries.reverse()
    return AtomListing(latest, sorted(entries, key=lambda entry: entry.updated))


@dataclass(slots=True)
class _Unfetched:
    """A listed document that we do not have yet. It is kept even when it leaves the feed."""

    entry: AtomEntry
    listed_after: float  # monotonic, of the last poll that did not show it
    failures: DownloadFailures


class AtomFeed(WebFeed):
    is_polled = True

    def __init__(self, settings: AtomSettings, deliver: Deliver, memory: FeedMemory) -> None:
        super().__init__(settings.name, deliver, settings.proxy)
        self.settings = settings
        self._url = URL(settings.url)
        stem, dot, suffix = self._url.name.partition(".")
        self._long_url = self._url.with_name(f"{stem}_l{dot}{suffix}")
        self._conditions: dict[URL, dict[str, str]] = {}
        self._listing: AtomListing | None = None
        self._unfetched: dict[str, _Unfetched] = {}
        self._fetched: dict[str, None] = {}  # links, oldest first
        self._failures = 0
        self._long_feed_fault = NO_TEXT
        # Monotonic times.
        self._polled = self._answered = self._updated = -math.inf
        self._long_feed_due, self._long_feed_until = math.inf, -math.inf

    def health(self) -> Health:
        level, trouble = self._assess(time.monotonic())
        detail = joined([AtomText.POLLING(host=self._url.host), trouble])
        return Health(
            "feed", self.name, level, self.faults.explain(detail) if self._failures else detail
        )

    def hears(self) -> bool:
        return self._listing is not None and super().hears()

    def _assess(self, now: float) -> tuple[Level, CodedText]:
        if self._failures >= _DOWN_AFTER_FAILURES:
            return "down", NO_TEXT
        if self._listing is None:
            return "degraded", FeedsText.NOTHING_HEARD()
        if now - self._answered > _DOWN_AFTER_FAILURES * self.settings.interval_s + _SLOW_ANSWER_S:
            return "down", AtomText.STOPPED_ANSWERING()
        if self._polled - self._updated > self.settings.silence_s:
            return "down", AtomText.NOT_UPDATED(seconds=self.settings.silence_s)
        causes = (each.failures.cause for each in self._unfetched.values() if each.failures.count)
        trouble = next(causes, self._long_feed_fault)
        return "degraded" if trouble or self._failures else "ok", trouble

    async def run(self) -> None:
        interval_s = self.settings.interval_s
        while True:
            wait_s = 0.0
            try:
                await self._poll()
                self._failures = 0
            except Exception as error:
                failure = link_error(error)
                self.faults.report(failure.text)
                self._failures += 1
                doubled_s = Backoff(interval_s, 4 * interval_s).after(self._failures)
                wait_s = min(max(failure.wait_s, doubled_s), MAX_RETRY_AFTER_S)
            await asyncio.sleep(max(interval_s, wait_s))

    async def _poll(self) -> None:
        listing = await self._read_feed(self._url)
        now, wall = time.monotonic(), time.time()
        # The monotonic clock stands still while a machine is suspended.
        gap_s = max(now - self._polled, wall - (self.counters.last_heard or wall))
        stalled = now - self._updated > _SHORT_FEED_S
        if listing and listing != self._listing:
            age_s = max(0.0, wall - listing.updated) if listing.updated else 0.0
            self._updated = max(self._updated, now - age_s)
            if self._listing is None and not self.settings.catch_up:
                self._fetched = dict.fromkeys(entry.link for entry in listing.entries)
            self._listing = listing
            self._want(listing.entries, now - gap_s)
        resumed = stalled and now - self._updated <= _SHORT_FEED_S
        if self.settings.catch_up and (gap_s > _SHORT_FEED_S or resumed):
            self._long_feed_due, self._long_feed_until = now, now + _LONG_FEED_LAG_S
        self._polled = self._answered = now
        self.counters.last_heard = wall
        self.counters.connections += 1
        went_through = await self._fetch_wanted()
        # Last, because the long feed is large and up to an hour behind.
        if now >= self._long_feed_due and await self._read_long_feed() and went_through:
            await self._fetch_wanted()

    async def _read_feed(self, url: URL) -> AtomListing | None:
        """None if it has not changed."""
        conditions = self._conditions.get(url)
        async with self.session.get(url, headers=conditions, allow_redirects=False) as response:
            if response.status == 304 and conditions:
                return None
            data = await _body(response, MAX_ATOM_FEED_BYTES)
        try:
            listing = await asyncio.to_thread(read_listing, data)
        except InputError as error:
            raise LinkError(AtomText.FEED_UNREADABLE(cause=error)) from None
        self._conditions[url] = {
            condition: response.headers[name]
            for name, condition in _VALIDATORS.items()
            if name in response.headers
        }
        return listing

    async def _read_long_feed(self) -> bool:
        """Says whether it gave a listing."""
        try:
            listing = await self._read_feed(self._long_url)
        except (LinkError, aiohttp.ClientError, OSError) as error:
            listing, failure = None, link_error(error)
            if failure.code != 404 and not failure.final:  # a mirror need not have one
                self._long_feed_fault = AtomText.LONG_FEED_UNREADABLE(cause=failure)
                self.faults.report(self._long_feed_fault)
                self._long_feed_due = time.monotonic() + failure.wait_s
                return False
        now, self._long_feed_fault = time.monotonic(), NO_TEXT
        self._long_feed_due = (
            now + _LONG_FEED_INTERVAL_S if now < self._long_feed_until else math.inf
        )
        if listing:
            since = time.time() - look_back_s(TSUNAMI_INFORMATION_KIND)
            self._want(
                [
                    entry
                    for entry in listing.entries
                    if entry.kind in TSUNAMI_WARNING_KINDS
                    or (entry.kind == TSUNAMI_INFORMATION_KIND and not 0 < entry.updated < since)
                ],
                -math.inf,
            )
        return listing is not None

    def _want(self, entries: list[AtomEntry], listed_after: float) -> None:
        for entry in entries:
            if entry.link not in self._fetched and len(self._unfetched) < MAX_REMEMBERED_DOCUMENTS:
                document = _Unfetched(entry, listed_after, DownloadFailures(entry.kind))
                self._unfetched.setdefault(entry.link, document)

    def _is_late(self, document: _Unfetched) -> bool:
        return time.monotonic() - document.listed_after > self.settings.interval_s + _LATE_S

    def _due(self) -> list[_Unfetched]:
        """Tsunami first. News goes in order of issue. After any trouble the newest goes first, so
        that a warning since lifted is already out of date when it arrives."""
        now = time.monotonic()
        due = [each for each in self._unfetched.values() if now >= each.failures.next_try]
        due.sort(key=lambda each: each.entry.updated)
        if self._failures or any(each.failures.count or self._is_late(each) for each in due):
            due.reverse()
        due.sort(key=lambda each: _rank(each.entry.kind))
        return due[:MAX_DOCUMENTS_PER_POLL]

    async def _fetch_wanted(self) -> bool:
        """Says whether every document that was due had its turn."""
        slow = 0
        for document in self._due():
            entry, failures, began = document.entry, document.failures, time.monotonic()
            try:
                body = await self._get(self._resolve(entry.link))
                await require_telegram(body)
            except LinkError as error:
                if error.wait_s or error.code == 429:
                    raise
                now = time.monotonic()
                cause = AtomText.CANNOT_FETCH(link=repr(entry.link)[:200], cause=error)
                failures.add(cause, now)
                self.faults.report(cause)
                slow += now - began > _SLOW_ANSWER_S
                if error.final or now - failures.first > look_back_s(entry.kind):
                    self._finish(entry.link)
                elif slow > 1 or (failures.holds_back_older(now) and self._has_older(entry)):
                    return False
            else:
                self._answered = time.monotonic()
                self._finish(entry.link)
                late = self._is_late(document)
                self.hand_over(Telegram(body, self.name, False, time.time(), None, late))
        return True

    def _has_older(self, entry: AtomEntry) -> bool:
        others = (each.entry for each in self._unfetched.values() if each.entry is not entry)
        return any(other.kind in _TSUNAMI and other.updated <= entry.updated for other in others)

    def _finish(self, link: str) -> None:
        del self._unfetched[link]
        self._fetched[link] = None
        if len(self._fetched) > MAX_REMEMBERED_DOCUMENTS:
            del self._fetched[next(iter(self._fetched))]

    def _resolve(self, link: str) -> URL:
        try:
            url = self._url.join(URL(link))
            if (url.scheme, url.host, url.port) == (
                self._url.scheme,
                self._url.host,
                self._url.port,
            ):
                return url
        except ValueError:
            pass
        raise LinkError(AtomText.LINK_LEAVES_SITE(), final=True)

    async def _get(self, url: URL) -> bytes:
        try:
            async with self.session.get(url, allow_redirects=False) as response:
                return await _body(response, MAX_TELEGRAM_BYTES)
        except (aiohttp.ClientError, OSError) as error:
            raise link_error(error) from None


def _rank(kind: str) -> tuple[bool, bool]:
    return kind not in TSUNAMI_WARNING_KINDS, kind not in _TSUNAMI


def _seconds(text: str | None) -> float:
    updated = read_time(text)
    return updated.timestamp() if updated else 0.0


async def _body(response: aiohttp.ClientResponse, limit: int) -> bytes:
    if response.status != 200:
        cause = FeedsText.HTTP_STATUS(status=response.status)
        raise LinkError(cause, code=response.status, wait_s=retry_after_s(response))
    return await read_body(response, limit)
