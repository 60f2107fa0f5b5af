"""What a DMDATA feed keeps across a restart: its sockets' ids, and the telegrams that it has."""

import asyncio
import hashlib
import logging
from typing import Literal

from pydantic import BaseModel, ValidationError

from noroshi.feeds.limits import MAX_REMEMBERED_DMDATA_TELEGRAMS, MAX_REMEMBERED_SOCKETS
from noroshi.feeds.telegram import FeedMemory

log = logging.getLogger(__name__)

# A bad disk must not keep the feed from connecting.
_SAVE_TIMEOUT_S = 1.0


class _SavedDmdata(BaseModel, strict=True):
    version: Literal[1]
    account: str  # a digest of the URL and key: under others, the same ids are not ours
    sockets: list[int]
    telegrams: list[str]  # digests of ids, oldest first


class DmdataMemory:
    def __init__(self, memory: FeedMemory, feed: str, account: str) -> None:
        self.sockets: list[int] = []  # that we opened, and that may still hold a slot
        self._telegrams: dict[str, bool] = {}  # whether each is on disk
        self._memory, self._account = memory, _digest(account)
        if memory.saved is None:
            return
        try:
            saved = _SavedDmdata.model_validate_json(memory.saved)
        except ValidationError:
            log.warning("feed %s: its saved state cannot be read, so it starts without it", feed)
            return
        if saved.account == self._account:
            ids = [each for each in saved.sockets if 0 <= each < 2**63]
            self.sockets = ids[-MAX_REMEMBERED_SOCKETS:]
            self._telegrams = {} if memory.refetch else dict.fromkeys(saved.telegrams, True)

    async def add_socket(self, socket_id: int) -> None:
        """Call before connecting, so that no kill can leave a socket that we do not know of."""
        self.sockets = [*self.sockets, socket_id][-MAX_REMEMBERED_SOCKETS:]
        if saving := self._save():
            await asyncio.wait([saving], timeout=_SAVE_TIMEOUT_S)

    def forget_socket(self, socket_id: int | None) -> None:
        self.sockets = [each for each in self.sockets if each != socket_id]
        self._save()

    def has(self, telegram_id: str) -> bool:
        return _digest(telegram_id) in self._telegrams

    def add_telegram(self, telegram_id: str, stored: asyncio.Future[bool] | None) -> None:
        """Saved only once the telegram is on disk, or a restart would never fetch it again."""
        digest = _digest(telegram_id)
        self._telegrams.setdefault(digest, False)
        while len(self._telegrams) > MAX_REMEMBERED_DMDATA_TELEGRAMS:
            del self._telegrams[next(iter(self._telegrams))]

        def save(write: asyncio.Future[bool]) -> None:
            if not write.cancelled() and not write.exception() and write.result():
                self._telegrams[digest] = True
                self._save()

        if stored:
            stored.add_done_callback(save)

    def _save(self) -> asyncio.Future[bool] | None:
        telegrams = [digest for digest, on_disk in self._telegrams.items() if on_disk]
        saved = _SavedDmdata(
            version=1, account=self._account, sockets=self.sockets, telegrams=telegrams
        )
        return self._memory.save(saved.model_dump_json().encode())


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
